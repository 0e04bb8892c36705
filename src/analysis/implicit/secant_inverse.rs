//! An approximate inverse of the secant stiffness in one state, whose smoother follows the contacts.

use super::factors::{Deflation, Factors, shift_for};
use super::free_parts::FreeParts;
use crate::analysis::system::System;
use crate::linear::network::{Cycle, Jacobi, NetworkMultigrid};
use crate::linear::{Breakdown, Operator, Penalty, Preconditioner, Symmetry, vector};
use crate::solid::{ContactSprings, Pose};
use std::{
    cell::RefCell,
    sync::{Arc, Weak},
};

/// The escalated secant has the geometric stiffness of springs at this fraction of their typical
/// stretch. That is about what resists a mechanism.
const PRESTRETCH: f64 = 0.3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// Factors of the secant in the deformed geometry, with the tangent if the model is state-based.
    Escalated,
    Direct,
    Iterative(Preconditioner),
}

enum Inverse {
    Multigrid(Box<NetworkMultigrid>),
    /// With a smoother for the contacts that have changed since, if there is any contact.
    Factors(Box<Factors>, Option<Jacobi>),
    Jacobi(Jacobi),
    Identity,
}

impl Inverse {
    /// It reuses what it can of an `earlier` one.
    fn new(
        system: &System,
        (displacement, pose, penalty): (&[f64], &Pose, &Penalty),
        method: Method,
        shift: f64,
        earlier: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let (factors, multigrid) = match earlier {
            Some(Self::Factors(factors, _)) => (Some(*factors), None),
            Some(Self::Multigrid(multigrid)) => (None, Some(*multigrid)),
            _ => (None, None),
        };
        let secant = system.secant(pose);
        let prestretch = match method {
            Method::Escalated => PRESTRETCH * secant.stretch_at(system.trial().in_bonds.abs()),
            Method::Direct => 0.0,
            Method::Iterative(Preconditioner::Multigrid) => {
                let new =
                    NetworkMultigrid::new(&secant, penalty, shift_for(system, shift), multigrid)?;
                return Ok(Self::Multigrid(Box::new(new)));
            }
            Method::Iterative(Preconditioner::Jacobi) => {
                return Ok(Self::Jacobi(Jacobi::of(&secant)));
            }
            Method::Iterative(Preconditioner::None) => return Ok(Self::Identity),
        };
        let matrix = secant.assemble(prestretch);
        let new = if method == Method::Escalated && !system.properties.bounded_by_springs {
            Factors::of_tangent(system, displacement, matrix, penalty, shift, factors)
        } else {
            Factors::new(
                system,
                penalty.added_to(matrix),
                Symmetry::Symmetric,
                shift,
                factors,
            )
        };
        let smoother = system
            .properties
            .has_contact
            .then(|| Jacobi::damped(&secant));
        Ok(Self::Factors(Box::new(new?), smoother))
    }

    fn smoother(&mut self) -> Option<&mut Jacobi> {
        match self {
            Self::Multigrid(multigrid) => Some(&mut multigrid.smoother),
            Self::Jacobi(jacobi) | Self::Factors(_, Some(jacobi)) => Some(jacobi),
            _ => None,
        }
    }
}

pub(super) struct SecantInverse {
    pub pose: Pose,
    inverse: Inverse,
    deflation: Deflation,
    free_parts: FreeParts,
    /// The stiffness that a free part has at least.
    least_stiffness: f64,
    /// The states of the contacts that it was built with.
    pub contacts: Vec<u64>,
    /// Those that the smoother has, and the accepted state in whose step it got them.
    smoothed_contacts: (Vec<u64>, Weak<Vec<f64>>),
}

impl SecantInverse {
    /// At `displacement`, with its diagonal raised by the fraction `shift`.
    pub(super) fn new(
        system: &mut System,
        displacement: &[f64],
        method: Method,
        shift: f64,
        earlier: Option<Self>,
        scratch: &RefCell<Vec<f64>>,
    ) -> Result<Self, Breakdown> {
        let mut pose = system.pose(displacement);
        if method == Method::Escalated && system.properties.finite_kinematics {
            pose.displacement = Some(displacement.to_vec());
        }
        let earlier = earlier.map(|earlier| earlier.inverse);
        let ContactSprings { penalty, states } = system.contact_springs_at(displacement, &mut pose);
        let inverse = Inverse::new(
            system,
            (displacement, &pose, &penalty),
            method,
            shift,
            earlier,
        )?;
        let is_direct = matches!(inverse, Inverse::Factors(..));
        system.work.factorizations +=
            usize::from(is_direct || matches!(inverse, Inverse::Multigrid(_)));
        let mut new = Self {
            deflation: Deflation::new(system, &pose),
            pose,
            inverse,
            free_parts: FreeParts::default(),
            least_stiffness: shift_for(system, shift) * system.properties.stiffest,
            contacts: states,
            smoothed_contacts: Default::default(),
        };
        let needs_parts = !(system.free_parts().is_empty() || is_direct);
        if let Some(smoother) = new.inverse.smoother().filter(|_| needs_parts) {
            smoother.set_penalty(system.halo(), penalty.clone())?;
            let solve = |r: &[f64], z: &mut [f64]| {
                new.solve(
                    system,
                    None,
                    Cycle::Symmetric,
                    r,
                    z,
                    &mut scratch.borrow_mut(),
                );
            };
            new.free_parts = FreeParts::new(system, &system.secant(&new.pose), &penalty, &solve);
            new.free_parts
                .set_penalty(system, &penalty, new.least_stiffness);
        }
        Ok(new)
    }

    pub(super) fn is_deflated(&self) -> bool {
        !self.deflation.is_empty()
    }

    /// Gives the smoother these `contacts`, unless it has them from the same step.
    pub(super) fn follow(
        &mut self,
        system: &System,
        contacts: ContactSprings,
    ) -> Result<(), Breakdown> {
        let (step, (states, last_step)) =
            (Arc::downgrade(&system.start()), &self.smoothed_contacts);
        if *states == contacts.states && last_step.ptr_eq(&step) {
            return Ok(());
        }
        self.smoothed_contacts = (contacts.states, step);
        self.free_parts
            .set_penalty(system, &contacts.penalty, self.least_stiffness);
        self.inverse.smoother().map_or(Ok(()), |smoother| {
            smoother.set_penalty(system.halo(), contacts.penalty)
        })
    }

    /// Applies it to `r`. Multigrid may take a cheaper `product` in place of the secant's.
    pub(super) fn apply(
        &self,
        system: &System,
        product: Option<&dyn Operator>,
        cycle: Cycle,
        r: &[f64],
        z: &mut [f64],
        scratch: &mut [f64],
    ) {
        self.solve(system, product, cycle, r, z, scratch);
        self.free_parts.add(system, r, z);
    }

    /// The same with all rigid parts held, unless it is a factorisation.
    fn solve(
        &self,
        system: &System,
        product: Option<&dyn Operator>,
        cycle: Cycle,
        r: &[f64],
        z: &mut [f64],
        scratch: &mut [f64],
    ) {
        let inverse = |r: &[f64], z: &mut [f64]| match &self.inverse {
            Inverse::Multigrid(multigrid) => {
                let secant = system.secant(&self.pose);
                multigrid.apply(&secant, product.unwrap_or(&secant), cycle, r, z, scratch);
            }
            Inverse::Factors(factors, Some(smoother))
                if self.contacts != self.smoothed_contacts.0 =>
            {
                let solve = |r: &[f64], z: &mut [f64]| factors.solve(system, r, z);
                smoother.around(
                    system.halo(),
                    system.free(),
                    [&system.secant(&self.pose), &solve],
                    r,
                    z,
                );
            }
            Inverse::Factors(factors, _) => factors.solve(system, r, z),
            Inverse::Jacobi(jacobi) => jacobi.apply(system.halo(), r, z),
            Inverse::Identity => {
                let compliance = 1.0 / system.properties.stiffest;
                vector::update(z, [r], move |_, [r]| compliance * r);
            }
        };
        self.deflation.solve(system.halo(), r, z, inverse);
    }
}
