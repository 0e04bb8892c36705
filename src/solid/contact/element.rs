//! The law of one contact: a penalty on the gap, and an elastic-plastic spring for Coulomb friction.
//!
//! With the gap g, the elastic trial slip s and a bound F on the friction force, its potential is
//!
//! ```text
//! k min(g, 0)^2 / 2  +  kt |s|^2 / 2         while kt |s| <= F
//!                    +  F |s| - F^2 / (2 kt)   beyond
//! ```
//!
//! That is convex for a fixed F. Coulomb's law holds once F is the friction coefficient times the
//! normal force, which a minimiser reaches by updating F between its iterations.

use super::touch::Partner;
use serde::{Deserialize, Serialize};

/// The gap and the slip along both tangents, or the forces that do work on them.
pub(super) type Local = [f64; 3];

/// A gap within this many point sizes is closed but for rounding.
const CLOSED: f64 = 1e-9;
/// A specimen that nothing else holds gets at least this friction. Without it, the least tilt of a
/// smooth roller would push the specimen off.
pub(super) const LEAST_FRICTION: f64 = 1e-3;
/// Nothing stiffens a contact along its slip, though its secant says so. A preconditioner takes this
/// fraction of that, since with none it would shoot the contact back to where it sticks.
const SLIDING_SPRING: f64 = 0.1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Element {
    /// The `Site::index` of its point.
    pub point: usize,
    /// The slots of that point and of one that it touches, on the process that owns it.
    #[serde(skip)]
    pub ends: Option<(usize, Option<usize>)>,
    pub partner: Partner,
    /// The normal and the tangents.
    pub frame: [[f64; 3]; 3],
    /// The gap and the slip, less their linear parts in the displacement.
    pub base: Local,
    pub stiffness: [f64; 2],
    pub friction: f64,
    /// F.
    pub bound: f64,
    /// The dashpot's force for a unit change of the gap in one time step.
    pub viscosity: f64,
    /// The gap and the friction force in the accepted state.
    pub earlier: Local,
    /// The force of the dashpot then.
    pub earlier_drag: f64,
    /// What was added to the geometric gap, and the number of terms that this was found with.
    pub offset: f64,
    pub terms: usize,
    pub size: f64,
}

/// What an element adds to the energies.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Energies {
    pub stored: f64,
    /// Since the accepted state, by the trapezoidal rule.
    pub dissipated: f64,
    /// What the potential has in place of that.
    pub sliding: f64,
}

impl Element {
    pub(super) fn is_glued(&self) -> bool {
        matches!(self.partner, Partner::Glue(_))
    }

    pub(super) fn is_closed(&self, [gap, ..]: Local) -> bool {
        gap <= CLOSED * self.size || self.is_glued()
    }

    pub(super) fn is_pressed(&self, [gap, ..]: Local) -> bool {
        gap < -CLOSED * self.size
    }

    /// Whether the force has no kink between two sets of values.
    pub(super) fn is_smooth_between(&self, one: Local, other: Local) -> bool {
        let sticks = |values: Local| self.secant_under(values, self.bound) == self.stiffness[1];
        let keeps_sliding =
            || !sticks(one) && !sticks(other) && one[1] * other[1] + one[2] * other[2] > 0.0;
        (one[0] < 0.0) == (other[0] < 0.0)
            && (self.bound == 0.0 || sticks(one) && sticks(other) || keeps_sliding())
    }

    fn normal_force(&self, gap: f64) -> f64 {
        match gap < 0.0 || self.is_glued() {
            true => self.stiffness[0] * gap + self.drag(gap),
            false => 0.0,
        }
    }

    /// The force of the dashpot.
    pub(super) fn drag(&self, gap: f64) -> f64 {
        f64::from(gap < 0.0) * self.viscosity * (gap - self.earlier[0])
    }

    /// Coulomb's bound at this gap.
    pub(super) fn bound_at(&self, [gap, ..]: Local) -> f64 {
        match self.is_glued() {
            true => f64::MAX,
            false => self.friction * (-self.normal_force(gap)).max(0.0),
        }
    }

    /// The friction force over the slip, under `bound`.
    fn secant_under(&self, [_, s, t]: Local, bound: f64) -> f64 {
        let slip = (s * s + t * t).sqrt();
        if self.stiffness[1] * slip <= bound {
            self.stiffness[1]
        } else {
            bound / slip
        }
    }

    pub(super) fn forces_under(&self, values: Local, bound: f64) -> Local {
        let secant = self.secant_under(values, bound);
        [
            self.normal_force(values[0]),
            secant * values[1],
            secant * values[2],
        ]
    }

    /// The gradient of the potential.
    pub(super) fn forces(&self, values: Local) -> Local {
        self.forces_under(values, self.bound)
    }

    /// What the bound of Coulomb's law would add to that.
    pub(super) fn lag(&self, values: Local) -> Local {
        let (held, coulomb) = (
            self.forces(values),
            self.forces_under(values, self.bound_at(values)),
        );
        [0, 1, 2].map(|a| coulomb[a] - held[a])
    }

    /// The secant stiffness along the normal and across it.
    pub(super) fn secant(&self, values: Local) -> [f64; 2] {
        let is_closed = self.is_closed(values);
        let has_friction = self.bound > 0.0 || is_closed && self.friction > 0.0;
        let across = if has_friction {
            self.secant_under(values, self.bound)
        } else {
            0.0
        };
        [if is_closed { self.stiffness[0] } else { 0.0 }, across]
    }

    /// The same as a preconditioner has it.
    pub(super) fn springs(&self, values: Local) -> [f64; 2] {
        let [normal, across] = self.secant(values);
        let slides = across < self.stiffness[1] && self.friction > LEAST_FRICTION;
        [
            normal,
            if slides {
                SLIDING_SPRING * across
            } else {
                across
            },
        ]
    }

    /// The derivative of each force by each value. It includes that of the bound if `is_coupled`, and
    /// is otherwise symmetric.
    pub(super) fn tangent(&self, values: Local, is_coupled: bool) -> [Local; 3] {
        let [normal, across] = self.secant(values);
        let mut tangent = [[normal, 0.0, 0.0], [0.0, across, 0.0], [0.0, 0.0, across]];
        if is_coupled && 0.0 < across && across < self.stiffness[1] {
            let direction = values.map(|value| value * across / self.bound);
            for a in 1..3 {
                tangent[a][0] = -self.friction * normal * direction[a];
                (1..3).for_each(|b| tangent[a][b] -= across * direction[a] * direction[b]);
            }
        }
        tangent
    }

    /// The energy of springs of this `stiffness`, at an `overlap` and under a squared friction force.
    pub(super) fn energy_of([k, kt]: [f64; 2], overlap: f64, friction_squared: f64) -> f64 {
        0.5 * (k * overlap * overlap + friction_squared / kt.max(f64::MIN_POSITIVE))
    }

    /// What it held of that in the accepted state, unless it is glued.
    pub(super) fn earlier_energy(&self) -> f64 {
        let [gap, s, t] = self.earlier;
        f64::from(!self.is_glued()) * Self::energy_of(self.stiffness, gap.min(0.0), s * s + t * t)
    }

    pub(super) fn potential(&self, values: Local) -> f64 {
        let energies = self.energies(values);
        energies.stored + energies.sliding
    }

    pub(super) fn energies(&self, values: Local) -> Energies {
        let (forces, kt) = (self.forces(values), self.stiffness[1]);
        let gap = if self.is_glued() {
            values[0]
        } else {
            values[0].min(0.0)
        };
        let mut energies = Energies {
            stored: Self::energy_of(
                self.stiffness,
                gap,
                forces[1] * forces[1] + forces[2] * forces[2],
            ),
            dissipated: 0.5
                * (self.earlier_drag + self.drag(values[0]))
                * (values[0] - self.earlier[0]),
            sliding: 0.0,
        };
        if kt > 0.0 {
            let sum = |term: &dyn Fn(usize) -> f64| term(1) + term(2);
            let plastic = |a: usize| values[a] - forces[a] / kt;
            energies.sliding = sum(&|a| forces[a] * plastic(a));
            // A contact that has opened has lost what its spring held, however far it has flown.
            energies.dissipated += match self.bound > 0.0 {
                true => 0.5 * sum(&|a| (self.earlier[a] + forces[a]) * plastic(a)).max(0.0),
                false => 0.5 * sum(&|a| self.earlier[a] * self.earlier[a]) / kt,
            };
        }
        energies
    }
}
