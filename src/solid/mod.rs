//! Peridynamic solids: materials, damage laws and loads, and the forces and tangents they give.
//!
//! Describe one as a [`Problem`], build it into a [`Solid`], and hand that to an
//! [`Analysis`](crate::analysis::Analysis) or drive it with a loop of your own.

mod bulk;
mod calibration;
mod composition;
mod consistency;
mod contact;
mod corrosion;
mod coupled;
mod cracks;
mod damage;
mod diffusion;
mod fields;
mod fragments;
mod graded;
mod heat;
mod history;
mod history_variables;
mod joined_cells;
mod joint;
mod kernel;
mod law;
mod loading;
mod material;
mod mechanics;
mod model;
mod modes;
mod problem;
mod refinement;
mod released;
mod rigid_body_modes;
mod secant;
mod series;
mod springs;
mod stress_intensity;
mod surrogate;
mod unknowns;

pub use contact::{Contact, Freedom, Rigid};
pub(crate) use contact::{ContactLine, ContactSprings, Shape};
pub use corrosion::Corrosion;
pub(crate) use coupled::{FieldLoads, ThermalForces, ThermalScales};
pub use damage::{Calibration, Damage, Limits};
pub use fields::Fields;
pub(crate) use graded::Graded;
pub(crate) use history::LargestStretch;
pub(crate) use history_variables::HistoryVariables;
pub(crate) use joined_cells::FaceBonds;
pub use joint::{Interface, Joints};
pub use law::BondLaw;
pub(crate) use loading::loads;
pub use loading::{Faces, Load, Traction};
pub use material::{Kinematics, Material};
pub(crate) use mechanics::Trial;
#[cfg(test)]
pub(crate) use model::tests::table as test_models;
pub use model::{Cap, Correspondence, ElasticLaw, Hardening, Meridian, Plasticity, Stabilization};
pub use problem::Problem;
pub(crate) use refinement::Transfer;
pub(crate) use released::{EarlierDamage, Origin, Release};
pub(crate) use rigid_body_modes::RigidBodyModes;
pub(crate) use secant::{Pose, Secant};
pub use stress_intensity::{CrackTips, StressIntensity};
pub(crate) use surrogate::{Anchored, Surrogate};

use crate::Diagnostic;
use crate::geometry::{Body, Points};
use std::{fmt, sync::Arc};

/// A built body, with its loads and the damage that it has accepted.
///
/// In the methods that take or return a flat vector, the unknowns run x, y, z within each of the
/// [`Solid::points`] in turn.
pub struct Solid {
    pub(crate) body: Body,
    composition: composition::Composition,
    springs: Arc<kernel::BondField>,
    /// Those of the secant stiffness, before any damage.
    secant_springs: Arc<kernel::BondField>,
    models: Vec<Box<dyn model::Model>>,
    history: history::History,
    /// What the trial damage of this process's points would dissipate.
    pending: f64,
    /// Whether any material has finite kinematics.
    pub(crate) finite: bool,
    pub(crate) loads: loads::Loads,
    pub(crate) contacts: Option<contact::Contacts>,
    heat: Option<heat::Heat>,
    crack_pressure: Option<loading::CrackPressure>,
    corrosion: Option<corrosion::Dissolution>,
    /// The named sets as slots, and then each rigid part as that of its first node.
    pub(crate) sets: Vec<(String, Vec<usize>)>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// The estimated peak memory of a run.
    pub(crate) bytes: f64,
    /// What it was built from, if it has coarse cells that may have to be split.
    problem: Option<Arc<Problem>>,
    /// Whether it has taken the place of one with wider cells.
    is_refined: bool,
    /// Whether its coarse cells were to have the least-squares stencil.
    pub(crate) has_stencil: bool,
}

impl Solid {
    /// The material points.
    pub fn points(&self) -> &Points {
        &self.body.points
    }

    /// The number of bonded pairs that no initial crack cuts.
    pub fn bonds(&self) -> usize {
        self.body.halo.count(self.body.bonds.directed()) / 2
    }

    /// For each point, the number of the [body](crate::geometry::Domain::body) or the grain that it
    /// belongs to. They count from zero: the points in neither, if any, then bodies, then grains.
    pub fn bodies(&self) -> Vec<usize> {
        let slots = self.body.occupied();
        slots.map(|slot| self.body.part_of(slot)).collect()
    }

    /// What was accepted but may not be what was meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Its rigid parts.
    pub(crate) fn parts(&self) -> &[contact::Part] {
        self.contacts
            .as_ref()
            .map_or(&[], |contacts| &contacts.parts)
    }

    /// Whether kernels use the processor's vector instructions, as they do unless told otherwise.
    pub fn set_vectorized(&mut self, vectorized: bool) {
        self.body.arch = if vectorized {
            pulp::Arch::new()
        } else {
            pulp::Arch::Scalar
        };
    }
}

impl fmt::Debug for Solid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solid")
            .field("points", &self.points().len())
            .finish_non_exhaustive()
    }
}
