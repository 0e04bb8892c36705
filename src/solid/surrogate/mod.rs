//! A cheap local model of a cracking solid, bond-based or `lps`, valid near one state.
//!
//! Almost all bonds are far from failing, and are taken as linear springs along the directions that
//! they have in that state. The few near their threshold follow their law, one by one. A minimiser
//! can take most of the iterations of a crack's advance on this model, and evaluate the true force
//! only to correct it.

mod coefficients;
mod dilatation;
mod kernels;
mod network;

use super::history::BondState;
use super::law::Softening;
use super::model::Dilatation;
use super::{ContactLine, Solid};
use crate::geometry::Body;
use crate::geometry::bonds::LANES;
use crate::linear::vector;
use dilatation::{Pressures, Weakened};
use network::SpringNetwork;

/// A bond follows its damage law, and is no longer taken as linear, from this fraction of its
/// threshold.
const CRITICAL_RATIO: f64 = 0.6;
/// The same for cohesive laws. They soften gradually, so a bond that is missed does little harm.
const COHESIVE_CRITICAL_RATIO: f64 = 0.85;
/// Bonds within this fraction of their threshold above that ratio are sentinels.
const SENTINEL_BAND: f64 = 0.05;
/// Below this relative change of a stretch, a difference of energies has lost too many digits.
const SMALL_INCREMENT: f64 = 1e-4;

/// A bond that may be damaged further before the next evaluation of the true force.
struct CriticalBond {
    ends: [usize; 2],
    packet: u32,
    /// The derivative of its stretch by the displacement of its far end.
    gradient: [f64; 3],
    /// `k L`: the unit of its energies.
    weight: f64,
    accepted: BondState,
    stretch: f64,
    /// The change of the stretch along the current step.
    rate: f64,
    correction: Correction,
    /// Whether it only just passed the critical ratio. If such a bond softens, bonds that are not
    /// listed may be softening too.
    sentinel: bool,
}

impl CriticalBond {
    /// Just after a `fraction` of the current step, `before` which it had that correction.
    fn weakened(&self, body: &Body, before: Correction, fraction: f64) -> Weakened {
        let bond = body.bonds.bond(self.ends[0], self.packet as usize);
        let stretch = [self.stretch - fraction * self.rate, self.stretch];
        let forces = [before.force, self.correction.force];
        Weakened {
            near: self.ends[0],
            direction: self.gradient.map(|g| g * bond.length),
            excess: [0, 1].map(|n| forces[n] / stretch[n].max(self.accepted.threshold)),
            stretch,
            bond,
        }
    }
}

/// What trial damage adds to a linear spring, in units of [`CriticalBond::weight`].
#[derive(Clone, Copy, Default)]
struct Correction {
    /// The change of the stored and dissipated energy, and its derivative by the stretch.
    energy: f64,
    force: f64,
    dissipated: f64,
}

impl Correction {
    #[inline]
    fn of(accepted: &BondState, tables: &[Softening], stretch: f64) -> Self {
        let BondState {
            law,
            threshold,
            integrity,
            spent,
        } = *accepted;
        if stretch <= threshold {
            return Self::default();
        }
        let state = law.at(tables, stretch);
        let force = (state.integrity - integrity) * stretch;
        let dissipated = (state.dissipated - spent).max(0.0);
        Self {
            energy: 0.5 * force * stretch + dissipated,
            force,
            dissipated,
        }
    }
}

/// The linear springs, and storage that serves one [`Anchored`] state after another.
pub(crate) struct Surrogate {
    network: SpringNetwork,
    pressures: Option<Pressures>,
    image: Vec<f64>,
    residual: Vec<f64>,
}

/// The surrogate made to agree with a solid at one displacement, and since moved on from there.
pub(crate) struct Anchored<'a> {
    solid: &'a Solid,
    network: &'a SpringNetwork,
    dilatation: Option<(&'a mut Pressures, Dilatation<'a>)>,
    critical: Vec<CriticalBond>,
    /// The critical bonds that are beyond their threshold, or that the current step may take there.
    active: Vec<u32>,
    contacts: Option<ContactLine<'a>>,
    /// The product of the springs and that step.
    image: &'a mut [f64],
    /// The internal less the applied force, on the free unknowns.
    pub residual: &'a mut [f64],
    /// What has been dissipated since it was anchored.
    pub dissipated: f64,
    /// Whether damage has spread towards bonds that are taken as linear, so that the model must be
    /// anchored again.
    pub overrun: bool,
}

impl Surrogate {
    pub(crate) fn new(solid: &Solid) -> Self {
        Self {
            network: SpringNetwork::new(solid),
            pressures: dilatation_of(solid).map(|own| Pressures::new(solid, own)),
            image: vec![0.0; solid.len()],
            residual: vec![0.0; solid.len()],
        }
    }

    /// Copies the damage that `solid` has accepted.
    pub(crate) fn update_damage(&mut self, solid: &Solid) {
        self.network.update_damage(solid);
        (self.pressures.iter_mut()).for_each(|pressures| pressures.update_damage(solid));
    }

    /// The residual that it has last predicted.
    pub(crate) fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// Makes it agree with `solid` at `displacement`, where that has this `residual`.
    pub(crate) fn anchor<'a>(
        &'a mut self,
        solid: &'a Solid,
        displacement: &[f64],
        residual: &[f64],
    ) -> Anchored<'a> {
        self.network.update_closure(solid);
        self.network.set_geometry(solid, displacement);
        self.residual.copy_from_slice(residual);
        let (body, history, network) = (&solid.body, &solid.history, &self.network);
        let direction = network.directions(body.slots());
        let ratio = match solid.is_cohesive() {
            true => COHESIVE_CRITICAL_RATIO,
            false => CRITICAL_RATIO,
        };
        let list = |near: usize, packet: usize| {
            let ends = [near, body.bonds.far(packet, near % LANES)];
            let bond = (ends[0] < ends[1]).then(|| body.bonds.bond(near, packet))?;
            let accepted = history.bond_state(body, near, &bond)?;
            let stretch = solid.effective_stretch(displacement, near, &bond);
            (stretch > CRITICAL_RATIO * accepted.threshold).then(|| CriticalBond {
                ends,
                packet: packet as u32,
                gradient: direction(ends).map(|n| n / bond.length),
                weight: solid.springs.at(&bond) * bond.length * bond.length,
                accepted,
                stretch,
                rate: 0.0,
                correction: Correction::of(&accepted, history.tables(), stretch),
                sentinel: stretch < (ratio + SENTINEL_BAND) * accepted.threshold,
            })
        };
        let offsets = history.eigenstrain.largest_offsets(body);
        let critical = network.stretched(
            solid,
            displacement,
            |slot| ratio * history.onset(slot) - offsets.get(slot).unwrap_or(&0.0),
            list,
        );
        let mut dilatation = self.pressures.as_mut().zip(dilatation_of(solid));
        if let Some((pressures, dilatation)) = &mut dilatation {
            pressures.anchor(body, network, *dilatation);
        }
        Anchored {
            solid,
            network,
            dilatation,
            critical,
            active: Vec::new(),
            contacts: solid.contacts.as_ref().map(|contacts| contacts.line()),
            image: &mut self.image,
            residual: &mut self.residual,
            dissipated: 0.0,
            overrun: false,
        }
    }
}

impl Anchored<'_> {
    /// The product of the linear springs and `x`.
    pub(crate) fn multiply(&self, x: &[f64], product: &mut [f64]) {
        self.network.multiply(&self.solid.body, x, product);
    }

    /// Rounds `step` to single precision, and makes it the current step. Returns the largest
    /// fraction of it that takes no bond through its softening range at once, and the second
    /// derivative of the linear part's energy along it.
    pub(crate) fn aim(&mut self, step: &mut [f64]) -> [f64; 2] {
        let (body, tables) = (&self.solid.body, self.solid.history.tables());
        SpringNetwork::round(step);
        self.network.multiply(body, step, self.image);
        self.contacts
            .iter_mut()
            .for_each(|line| line.aim(body, step));
        self.active.clear();
        let mut overshoot = 1.0f64;
        for (n, bond) in self.critical.iter_mut().enumerate() {
            let [near, far] = bond.ends;
            let components = step.chunks(body.slots()).zip(bond.gradient);
            bond.rate = components.map(|(x, g)| g * (x[far] - x[near])).sum();
            if bond.stretch + bond.rate.max(0.0) > bond.accepted.threshold {
                self.active.push(n as u32);
                let allowed_increment = bond.accepted.law.allowed_increment(
                    tables,
                    bond.accepted.threshold,
                    bond.stretch,
                );
                overshoot = overshoot.max(bond.rate / allowed_increment);
            }
        }
        let of_dilatation = (self.dilatation.as_mut()).map_or(0.0, |(pressures, dilatation)| {
            pressures.aim(body, self.network, *dilatation, step)
        });
        [
            1.0 / body.halo.max(overshoot),
            body.halo.dot(step, self.image) + of_dilatation,
        ]
    }

    /// The contacts along that step.
    pub(crate) fn contacts(&self) -> Option<&ContactLine<'_>> {
        self.contacts.as_ref()
    }

    /// See [`ContactLine::renew_bounds`].
    pub(crate) fn renew_friction(&mut self) -> f64 {
        let jump = (self.contacts.as_mut()).map_or(0.0, |line| line.renew_bounds(self.residual));
        self.solid.confine(self.residual);
        jump
    }

    /// What damage adds to the change of the energy over a `fraction` of the step, beyond its slope.
    pub(crate) fn softening(&self, fraction: f64) -> f64 {
        let change = |&n: &u32| {
            let bond = &self.critical[n as usize];
            let (before, rise) = (bond.correction, fraction * bond.rate);
            let after = Correction::of(
                &bond.accepted,
                self.solid.history.tables(),
                bond.stretch + rise,
            );
            // For a small increment the difference of the energies cancels, so the trapezoidal rule
            // on the forces is used.
            let change = if rise.abs() < SMALL_INCREMENT * bond.stretch {
                0.5 * (after.force - before.force) * rise
            } else {
                after.energy - before.energy - before.force * rise
            };
            owned_fraction(self.solid, bond) * bond.weight * change
        };
        self.solid
            .body
            .halo
            .sum([self.active.iter().map(change).sum()])[0]
    }

    /// Takes a `fraction` of the step.
    pub(crate) fn advance(&mut self, fraction: f64) {
        let (body, mut dissipated, mut overrun) = (&self.solid.body, 0.0, 0.0);
        vector::axpy(self.residual, fraction, self.image);
        if let Some(line) = &mut self.contacts {
            line.advance(fraction, self.residual);
        }
        for bond in &mut self.critical {
            bond.stretch += fraction * bond.rate;
        }
        let mut weakened = Vec::new();
        for &n in &self.active {
            let bond = &mut self.critical[n as usize];
            let (before, after) = (
                bond.correction,
                Correction::of(&bond.accepted, self.solid.history.tables(), bond.stretch),
            );
            bond.correction = after;
            if self.dilatation.is_some() && (before.force != 0.0 || after.force != 0.0) {
                weakened.push(bond.weakened(body, before, fraction));
            }
            let force = bond.weight * (after.force - before.force);
            for (residual, g) in self.residual.chunks_mut(body.slots()).zip(bond.gradient) {
                residual[bond.ends[0]] -= force * g;
                residual[bond.ends[1]] += force * g;
            }
            dissipated += owned_fraction(self.solid, bond)
                * bond.weight
                * (after.dissipated - before.dissipated);
            overrun += f64::from(bond.sentinel && after.force != 0.0);
        }
        if let Some((pressures, dilatation)) = &mut self.dilatation {
            let parts = (self.network, *dilatation);
            pressures.advance(body, parts, fraction, &weakened, self.residual);
        }
        self.solid.confine(self.residual);
        let [dissipated, overrun] = body.halo.sum([dissipated, overrun]);
        self.dissipated += dissipated;
        self.overrun |= overrun > 0.0;
    }
}

fn dilatation_of(solid: &Solid) -> Option<Dilatation<'_>> {
    solid.models[0].dilatation()
}

/// The fraction of a bond's energy that this process counts: a bond to a ghost is listed by two.
fn owned_fraction(solid: &Solid, bond: &CriticalBond) -> f64 {
    if solid.body.halo.owns(bond.ends[1]) {
        1.0
    } else {
        0.5
    }
}
