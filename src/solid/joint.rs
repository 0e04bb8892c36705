//! How the bonds between different materials fail, as the user gives it.

use super::Damage;
use super::graded::Graded;
use crate::geometry::Region;

/// The law of a bond that joins different materials, unless an [`Interface`] gives one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Joints {
    /// The lowest strength and the lowest fracture energy of the materials that it passes through.
    /// One that cannot fail does not protect it.
    #[default]
    Weakest,
    /// The law with the earlier onset, if both its ends have one. Decks of format 1 have this.
    BothEnds,
}

/// A damage law for the bonds that have one end in each of two regions.
#[derive(Clone, Debug)]
pub struct Interface {
    pub(super) sides: [Region; 2],
    pub(super) damage: Graded<Damage>,
}

impl Interface {
    /// It replaces whatever law the materials give those bonds, be that weaker, stronger or none.
    pub fn between(one: impl Into<Region>, other: impl Into<Region>, damage: Damage) -> Self {
        Self::of([one.into(), other.into()], Graded::uniform(damage))
    }

    /// The same with a law that depends on the position of a bond's middle. Its region must not.
    pub fn graded(
        one: impl Into<Region>,
        other: impl Into<Region>,
        damage: impl Fn([f64; 3]) -> Damage + Send + Sync + 'static,
    ) -> Self {
        Self::of([one.into(), other.into()], Graded::new(damage))
    }

    pub(crate) fn of(sides: [Region; 2], damage: Graded<Damage>) -> Self {
        Self { sides, damage }
    }
}
