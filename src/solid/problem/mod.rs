//! A solid as the user describes it, and the checks and the set-up that make it ready to solve.

mod memory;

use super::composition::Composition;
use super::history::History;
use super::loading::loads::{Load, Loads, Term};
use super::material::Theory;
use super::{Material, Solid, Traction, model, springs};
use crate::geometry::{Body, Domain, Region, SurfaceCorrection};
use crate::parallel::Communicator;
use crate::{Diagnostic, Error, Result};
use std::sync::Arc;

/// A domain with its materials, named sets and loads.
#[derive(Clone, Debug)]
pub struct Problem {
    domain: Domain,
    materials: Vec<Material>,
    sets: Vec<(String, Region)>,
    displacements: Vec<Load>,
    forces: Vec<Load>,
    body_forces: Vec<Load>,
    tractions: Vec<Traction>,
    velocities: Vec<Load>,
}

impl Problem {
    /// A problem on `domain`, with no material yet.
    pub fn new(domain: Domain) -> Self {
        Self {
            domain,
            materials: Vec::new(),
            sets: Vec::new(),
            displacements: Vec::new(),
            forces: Vec::new(),
            body_forces: Vec::new(),
            tractions: Vec::new(),
            velocities: Vec::new(),
        }
    }

    /// Adds a material. Where materials overlap, the later one wins.
    pub fn material(mut self, material: Material) -> Self {
        self.materials.push(material);
        self
    }

    /// Names a region, so that every step reports its mean displacement and the force on it.
    pub fn set(mut self, name: impl Into<String>, region: impl Into<Region>) -> Self {
        self.sets.push((name.into(), region.into()));
        self
    }

    /// Prescribes the given components of the displacement. Later entries win.
    pub fn displacement(mut self, load: Load) -> Self {
        self.displacements.push(load);
        self
    }

    /// Adds a total force, which is divided among the points of its region by volume.
    pub fn force(mut self, load: Load) -> Self {
        self.forces.push(load);
        self
    }

    /// Adds a force per volume.
    pub fn body_force(mut self, load: Load) -> Self {
        self.body_forces.push(load);
        self
    }

    /// Adds a traction or a pressure.
    pub fn traction(mut self, traction: Traction) -> Self {
        self.tractions.push(traction);
        self
    }

    /// Sets the velocity with which a dynamic run starts. Later entries win.
    pub fn initial_velocity(mut self, load: Load) -> Self {
        self.velocities.push(load);
        self
    }

    /// Checks everything, and builds the points and bonds.
    ///
    /// # Errors
    /// [`Error::Input`] for a value out of range, a region with no point, or a model that would not
    /// fit in memory.
    pub fn build(&self) -> Result<Solid> {
        self.domain.check()?;
        if self.materials.is_empty() {
            return Err(Error::input(
                "material",
                "the body has no material",
                "add one, with at least its `youngs_modulus`",
            ));
        }
        let comm = Communicator::current();
        let bytes = comm.agree(self.check_memory(comm))?;
        let mut warnings = Vec::new();
        let body = Body::new(&self.domain, &mut warnings)?;
        let composition = Composition::new(&self.materials, &body, &mut warnings)?;
        if body.surface_correction == SurfaceCorrection::Volume && self.is_state_based() {
            warnings.push(Diagnostic::new(
                "domain.surface_correction",
                "state-based models normalise by their family's volume anyway, so \"volume\" does nothing for them",
                "use \"energy\" or \"none\"",
            ));
        }
        let set = |(name, region): &(String, Region)| {
            Ok((
                name.clone(),
                body.select_some(region, format!("sets.{name}"))?,
            ))
        };
        let sets = self.sets.iter().map(set).collect::<Result<_>>()?;
        let loads = comm.agree(self.loads(&body))?;
        let (laws, law_of) = comm.agree(composition.laws(&body))?;
        let can_fail = comm.any(!laws.is_empty());
        let springs = Arc::new(springs::springs(&body, &composition));
        let finite = self.materials.iter().any(Material::is_finite);
        let models = model::build(&body, &composition, &springs);
        warnings.extend(models.iter().filter_map(|model| model.warning(&body)));
        Ok(Solid {
            history: History::new(laws, law_of, springs.clone(), finite, can_fail),
            models,
            pending: 0.0,
            body,
            composition,
            springs,
            finite,
            loads,
            sets,
            warnings,
            bytes,
        })
    }

    fn loads(&self, body: &Body) -> Result<Loads> {
        let terms = |loads: &[Load],
                     table: &str,
                     weights: &dyn Fn(&[usize]) -> Vec<f64>|
         -> Result<Vec<Term>> {
            let each = (1..)
                .zip(loads)
                .map(|(number, load)| load.terms(body, &format!("{table}.{number}"), weights));
            Ok(each.collect::<Result<Vec<_>>>()?.concat())
        };
        let ones = |slots: &[usize]| vec![1.0; slots.len()];
        let volumes = |slots: &[usize]| slots.iter().map(|&slot| body.volumes[slot]).collect();
        let fractions = |slots: &[usize]| {
            let whole = body.sum_over(slots, |slot| body.volumes[slot]);
            slots
                .iter()
                .map(|&slot| body.volumes[slot] / whole)
                .collect()
        };
        let forces = [
            terms(&self.forces, "force", &fractions)?,
            terms(&self.body_forces, "body_force", &volumes)?,
            Traction::all_terms(&self.tractions, body)?,
        ]
        .concat();
        Loads::new(
            body,
            terms(&self.displacements, "displacement", &ones)?,
            forces,
            terms(&self.velocities, "initial_velocity", &ones)?,
        )
    }

    fn is_state_based(&self) -> bool {
        self.materials
            .iter()
            .any(|material| !matches!(material.theory, Theory::BondBased | Theory::Rnp(_)))
    }
}
