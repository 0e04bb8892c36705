//! Corrosion as diffusion with a dissolving solid.
//!
//! A bond conducts by the diffusivity of the liquid if both its ends are liquid, by that of dissolution if
//! one is, and otherwise not at all. A liquid point has no bond that bears a force.

mod settings;

pub use settings::Corrosion;

use super::Solid;
use super::consistency::Consistent;
use super::diffusion::{Diffusion, Supply, UnitConductances, outflows};
use super::kernel::{Bond, BondField, Formula, Wide};
use super::loads::{Loads, Term, finite_value};
use crate::geometry::{Body, Field, describe};
use crate::interrupt::Interrupt;
use crate::linear::Effort;
use crate::linear::time_stepping::{Accuracy, FirstOrderSystem};
use crate::{Error, Result};
use pulp::Simd;

/// No solid point loses more than this fraction of its concentration in one time step, during which the
/// phases stay as they are. The rate of its decay then errs by under 0.4%.
const MOST_LOSS: f64 = 0.15;
/// The [`Accuracy`] of a time step, which that loss keeps within.
const ACCURACY: f64 = 1e-2;

pub(super) struct Dissolution {
    solid_concentration: f64,
    saturation: f64,
    unit: BondField,
    /// The diffusivities of each slot as a liquid, and as a solid.
    diffusivities: [Vec<f64>; 2],
    held: Vec<Term>,
    /// One in the slots that are liquid from the start, and in those that are so by now.
    electrolyte: Vec<f64>,
    pub liquid: Vec<f64>,
    pub concentration: Vec<f64>,
    /// The unknowns that would be free, were all points solid.
    free: Vec<f64>,
}

impl Dissolution {
    /// It cuts the bonds of the liquid in `body`, and takes the liquid out of the unknowns of `loads`.
    pub(super) fn new(
        settings: &Corrosion,
        body: &mut Body,
        loads: &mut Loads,
        fit: Option<&Consistent>,
    ) -> Result<Self> {
        settings.check()?;
        let mut liquid = vec![0.0; body.slots()];
        for slot in body.select_some(&settings.liquid, "corrosion.liquid".into())? {
            liquid[slot] = 1.0;
        }
        if !body
            .halo
            .comm
            .any(body.occupied().any(|slot| liquid[slot] == 0.0))
        {
            let cure = "leave the metal out of it";
            return Err(Error::input(
                "corrosion.liquid",
                "this takes in the whole body",
                cure,
            ));
        }
        let diffusivities = [
            ("diffusivity", &settings.diffusivity),
            ("dissolution", &settings.dissolution),
        ]
        .map(|(key, field)| body.halo.comm.agree(sample(body, key, field)));
        let [in_liquid, of_solid] = diffusivities;
        let solid = settings.solid_concentration;
        let mut dissolution = Self {
            solid_concentration: solid,
            saturation: settings.saturation,
            unit: UnitConductances::new(body, fit).of_bonds,
            diffusivities: [in_liquid?, of_solid?],
            held: Term::of_scalars(body, "concentration", &settings.held, |_| 1.0)?,
            concentration: liquid.iter().map(|liquid| solid * (1.0 - liquid)).collect(),
            electrolyte: liquid.clone(),
            liquid,
            free: loads.free.clone(),
        };
        let start = |term: &Term| {
            term.each(body, 0.0, |slot, value| {
                if dissolution.liquid[slot] > 0.0 {
                    dissolution.concentration[slot] = value;
                }
            })
        };
        body.halo
            .comm
            .agree(dissolution.held.iter().try_for_each(start))?;
        body.isolate(&dissolution.liquid);
        dissolution.hold_liquid(loads);
        Ok(dissolution)
    }

    /// All that was given as a function of t.
    pub(super) fn data(&self) -> impl Iterator<Item = &Field> {
        self.held.iter().map(|term| &term.field)
    }

    fn hold_liquid(&self, loads: &mut Loads) {
        let liquid = self.liquid.iter().cycle();
        for ((free, as_solid), liquid) in loads.free.iter_mut().zip(&self.free).zip(liquid) {
            *free = as_solid * (1.0 - liquid);
        }
    }

    /// Gives the liquid points of `displacement` the one that they have in `accepted`.
    pub(super) fn pin_liquid(&self, accepted: &[f64], displacement: &mut [f64]) {
        let liquid = self.liquid.iter().cycle().zip(&self.free);
        for ((u, &accepted), (liquid, free)) in displacement.iter_mut().zip(accepted).zip(liquid) {
            if liquid * free > 0.0 {
                *u = accepted;
            }
        }
    }

    /// One in the slots whose concentration is solved for.
    fn unknowns(&self, body: &Body) -> Vec<f64> {
        let mut free: Vec<f64> = body
            .volumes
            .iter()
            .map(|&volume| f64::from(volume > 0.0))
            .collect();
        for &(slot, _) in self.held.iter().flat_map(|term| &term.entries) {
            free[slot] = 1.0 - self.liquid[slot];
        }
        free
    }

    /// Makes liquid the points whose concentration is `below` the saturation. Returns whether there were any.
    fn dissolve(&mut self, body: &Body, below: impl Fn(&Self, usize) -> bool) -> bool {
        let slots: Vec<usize> = (body.occupied())
            .filter(|&slot| self.liquid[slot] == 0.0 && below(self, slot))
            .collect();
        slots.iter().for_each(|&slot| self.liquid[slot] = 1.0);
        body.halo.exchange(&mut self.liquid);
        body.halo.comm.any(!slots.is_empty())
    }

    /// Advances over a span of t. Returns whether any point has dissolved.
    fn advance(
        &mut self,
        body: &Body,
        [mut t, end]: [f64; 2],
        interrupt: &Interrupt,
        effort: &mut Effort,
    ) -> Result<bool> {
        let phases = |own: &Self| (BondField::on_whole_families(body, own), own.unknowns(body));
        let ((mut conductances, mut free), mut has_dissolved) = (phases(self), false);
        while t < end {
            if body.halo.comm.any(interrupt.is_raised()) {
                return Err(Error::Interrupted);
            }
            let outflows = outflows(body, &conductances, &self.concentration);
            let rate = |slot: usize| outflows[slot] / body.volumes[slot];
            let solid = body.occupied().filter(|&slot| self.liquid[slot] == 0.0);
            let fastest = solid
                .map(|slot| rate(slot) / self.concentration[slot])
                .fold(0.0, f64::max);
            let count = ((end - t) * body.halo.max(fastest) / MOST_LOSS)
                .ceil()
                .max(1.0);
            let dt = (end - t) / count;
            // A point changes its phase at the nearer end of the step, so the front is neither late nor early.
            if self.dissolve(body, |own, slot| {
                own.concentration[slot] - 0.5 * dt * rate(slot) < own.saturation
            }) {
                ((conductances, free), has_dissolved) = (phases(self), true);
            }
            let mut diffusion = Diffusion {
                body,
                conductances: &conductances,
                capacities: &body.volumes,
                free: &free,
                held: &self.held,
                supply: &Supply::default(),
                effort,
            };
            let accuracy = Accuracy {
                fraction: ACCURACY,
                scale: self.solid_concentration,
            };
            diffusion.advance_within(accuracy, t, dt, &mut self.concentration)?;
            t = if count == 1.0 { end } else { t + dt };
        }
        Ok(
            self.dissolve(body, |own, slot| own.concentration[slot] < own.saturation)
                || has_dissolved,
        )
    }

    /// The fraction of the metal that has left the solid, and the volume that has become liquid.
    pub(super) fn figures(&self, body: &Body) -> [(&'static str, f64); 2] {
        let fields = [
            &body.volumes[..],
            &self.electrolyte,
            &self.liquid,
            &self.concentration,
        ];
        let whole = body.halo.total(fields, |[volume, electrolyte, ..]| {
            volume * (1.0 - electrolyte)
        });
        let lost = body.halo.total(fields, |[volume, electrolyte, liquid, c]| {
            volume * (1.0 - electrolyte - (1.0 - liquid) * c / self.solid_concentration)
        });
        let dissolved = body.halo.total(fields, |[volume, electrolyte, liquid, _]| {
            volume * (liquid - electrolyte)
        });
        [("mass_loss", lost / whole), ("dissolved_volume", dissolved)]
    }
}

/// The conductances with the present phases.
impl Formula for Dissolution {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        let ([in_liquid, of_solid], group) = (&self.diffusivities, &bond.group);
        let (near, far) = (group.near(&self.liquid, 0), bond.far(&self.liquid, 0));
        let across = far * (-near + 1.0) * group.near(of_solid, 0)
            + near * (-far + 1.0) * bond.far(of_solid, 0);
        bond.of(&self.unit) * (near * far * bond.mean(in_liquid, 0) + across)
    }
}

/// A diffusivity at each slot.
fn sample(body: &Body, key: &str, field: &Field) -> Result<Vec<f64>> {
    let (place, mut values) = (format!("corrosion.{key}"), vec![0.0; body.slots()]);
    for slot in body.known() {
        values[slot] = finite_value(field, &place, body, &body.site(slot), 0.0)?;
        if values[slot] < 0.0 {
            let at = describe(&body.position(slot)[..body.dimension()]);
            return Err(Error::input(
                place,
                format!("this is negative at {at}"),
                "give a diffusivity of zero or more",
            ));
        }
    }
    Ok(values)
}

impl Solid {
    /// Lets it corrode over a span of t, for good. Returns whether any point has dissolved.
    pub(super) fn corrode(
        &mut self,
        span: [f64; 2],
        interrupt: &Interrupt,
        effort: &mut Effort,
    ) -> Result<bool> {
        let Some(corrosion) = &mut self.corrosion else {
            return Ok(false);
        };
        let has_dissolved = corrosion.advance(&self.body, span, interrupt, effort)?;
        if has_dissolved {
            self.unload_liquid();
        }
        Ok(has_dissolved)
    }

    /// Takes the bonds and the unknowns of all liquid points away.
    pub(super) fn unload_liquid(&mut self) {
        if let Some(corrosion) = &self.corrosion {
            corrosion.hold_liquid(&mut self.loads);
            self.history.dissolve(&self.body, &corrosion.liquid);
        }
    }

    /// Whether any point that was solid is liquid.
    pub(crate) fn has_dissolved(&self) -> bool {
        (self.corrosion.as_ref())
            .is_some_and(|own| self.body.halo.comm.any(own.liquid != own.electrolyte))
    }
}
