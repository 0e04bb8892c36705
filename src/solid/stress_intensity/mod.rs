//! J, K_I and K_II at the tips of cracks in 2D.

mod growth;
mod integrals;
mod opening;
mod ring;
mod tips;
mod williams;

use super::Solid;
use crate::geometry::{Body, describe};
use crate::linear::vector;
use crate::{Diagnostic, Error, Result, WarningKind};
use growth::{Growth, Integrity};
use integrals::Integrals;
use opening::Opening;
use ring::Ring;
use tips::{Neighbourhood, Obstacles, Tip};

type Vector = nalgebra::Vector2<f64>;

/// The key that asks for them.
const PLACE: &str = "output.stress_intensity";

/// The loading of one crack tip. J and the factors are NaN if they cannot be had there.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StressIntensity {
    /// The J-integral: the energy that flows to the tip, per area of crack.
    pub j: f64,
    /// The factor of opening. It is negative if the faces overlap.
    pub k_i: f64,
    /// The factor of sliding. It is positive if, looking ahead, the left face slides forward.
    pub k_ii: f64,
    /// Where the tip now is, in the reference configuration.
    pub position: [f64; 2],
}

/// The ends of a solid's cracks that lie inside it, ready to be measured in one state after another.
///
/// They are in the order of the cracks, with each start before its end.
pub struct CrackTips {
    tips: Vec<Tip>,
    obstacles: Obstacles,
    opening: Option<Opening>,
    warnings: Vec<Diagnostic>,
}

impl CrackTips {
    /// Finds the tips of `solid`.
    ///
    /// # Errors
    /// [`Error::Input`] unless the solid is in 2D and has a tip.
    pub fn new(solid: &Solid) -> Result<Self> {
        let dimension = solid.body.dimension();
        if dimension != 2 {
            let cause = format!("J and K are computed in 2D, and this body is in {dimension}D");
            return Err(Error::input(
                PLACE,
                cause,
                "remove it, or model a section of the body",
            ));
        }
        if solid.field_load_place().is_some() || solid.corrodes() {
            let cause = "J and K are not computed under a thermal strain, a pressure in cracks or corrosion";
            return Err(Error::input(
                PLACE,
                cause,
                "remove it, and read the crack's `opening` instead",
            ));
        }
        let (tips, obstacles) = (tips::find(solid), Obstacles::new(solid));
        if tips.is_empty() {
            let cure = "add a [[crack]] that ends in the material; a slot or a mesh's seam needs one at its end";
            return Err(Error::input(
                PLACE,
                "no crack has an end inside the body",
                cure,
            ));
        }
        let warning = |(number, tip): (usize, &Tip)| {
            let Neighbourhood { horizon, hooke, .. } = Neighbourhood::of(solid, tip.ends[1]);
            let room = obstacles.room(solid, tip, tip.ends[1], &hooke) / horizon;
            let needed = ring::OUTER[0] + ring::MARGIN;
            (room < needed).then(|| WarningKind::CrowdedTip.at(
                format!("crack.{}", tip.crack + 1),
                format!(
                    "tip{number} at {} is {room:.1} horizons from a surface, a support, another crack or material, or its crack's other end, so its J and K are NaN",
                    describe(tip.ends[1].as_slice())
                ),
                format!("refine the points until {needed} horizons fit there"),
            ))
        };
        Ok(Self {
            warnings: (1..).zip(&tips).filter_map(warning).collect(),
            opening: Opening::new(solid)?,
            tips,
            obstacles,
        })
    }

    /// The number of tips, which is at least one.
    pub fn count(&self) -> usize {
        self.tips.len()
    }

    /// One for each tip that has too little room around it.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Each tip's loading under `displacement`, where the damage that `solid` has accepted has taken it.
    ///
    /// # Panics
    /// Unless `displacement` has [`Solid::unknowns`] entries. It may if `solid` is another than the
    /// one whose tips these are.
    pub fn measure(&self, solid: &mut Solid, displacement: &[f64]) -> Vec<StressIntensity> {
        let (displacement, mut force) = (solid.unflatten(displacement), vec![0.0; solid.len()]);
        solid.evaluate_bonds(&displacement, &mut force);
        self.of_bonds(solid, &displacement, &force)
    }

    /// The same for the trial state, which is at `displacement`, and whose internal `force` includes
    /// that of contact. Both are on slots. All processes must call this, and all get the same.
    pub(crate) fn read(
        &self,
        solid: &Solid,
        displacement: &[f64],
        force: &[f64],
    ) -> Vec<StressIntensity> {
        let (mut of_bonds, mut of_contact) = (force.to_vec(), vec![0.0; force.len()]);
        (solid.contacts.iter()).for_each(|contacts| contacts.add_trial_force(&mut of_contact));
        vector::axpy(&mut of_bonds, -1.0, &of_contact);
        self.of_bonds(solid, displacement, &of_bonds)
    }

    /// The same where the bonds alone resist with `force`.
    fn of_bonds(&self, solid: &Solid, displacement: &[f64], force: &[f64]) -> Vec<StressIntensity> {
        let integrity = Integrity::new(solid, displacement);
        let growth = Growth::new(&integrity, displacement);
        let opened = (self.opening.as_ref())
            .and_then(|opening| opening.apply(solid, &integrity, displacement));
        let integrals = Integrals {
            solid,
            integrity: &integrity,
            displacement: opened.as_deref().unwrap_or(displacement),
            force,
        };
        let measure = |tip: &Tip| {
            let path = growth.path(tip.ends, |x| Neighbourhood::of(solid, x).horizon);
            let end = path[path.len() - 1];
            let Neighbourhood { horizon, hooke, .. } = Neighbourhood::of(solid, end);
            let ring = Ring::find(
                &path,
                self.obstacles.room(solid, tip, end, &hooke),
                horizon,
                &growth,
            );
            ring.and_then(|ring| integrals.over(&ring, &hooke))
                .unwrap_or(StressIntensity {
                    j: f64::NAN,
                    k_i: f64::NAN,
                    k_ii: f64::NAN,
                    position: end.into(),
                })
        };
        self.tips.iter().map(measure).collect()
    }
}

impl std::fmt::Debug for CrackTips {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("CrackTips");
        fields.field("tips", &self.tips).finish_non_exhaustive()
    }
}

impl Solid {
    /// J, K_I and K_II at each of its [`CrackTips`] under `displacement`. For many states, build
    /// those once.
    ///
    /// # Errors
    /// As [`CrackTips::new`].
    ///
    /// # Panics
    /// Unless `displacement` has [`Solid::unknowns`] entries.
    pub fn stress_intensities(&mut self, displacement: &[f64]) -> Result<Vec<StressIntensity>> {
        Ok(CrackTips::new(self)?.measure(self, displacement))
    }
}

/// The value at `slot` of a vector field.
fn at(body: &Body, field: &[f64], slot: usize) -> Vector {
    Vector::new(field[slot], field[body.slots() + slot])
}

fn position(body: &Body, slot: usize) -> Vector {
    at(body, body.bonds.positions(), slot)
}

fn lifted(x: Vector) -> [f64; 3] {
    [x.x, x.y, 0.0]
}
