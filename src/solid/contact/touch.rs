//! A place where a point touches something or nearly does, and all that the search for those looks at.

use super::connectivity::Connectivity;
use super::part::{Part, Placement};
use super::surface::Surface;
use super::{Matrix, Vector};
use crate::geometry::Body;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// What a point touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Partner {
    /// The rigid part of this number, with that of the point's facet.
    Part(usize, usize),
    /// The part that it is glued to.
    Glue(usize),
    CrackFace,
    Points,
}

impl Partner {
    pub(super) fn part(self) -> Option<usize> {
        match self {
            Self::Part(number, _) | Self::Glue(number) => Some(number),
            _ => None,
        }
    }
}

/// The part that the displacement in one slot has in a contact.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub slot: usize,
    /// Its derivative of the point's motion against its partner.
    pub weight: Matrix,
    /// What it adds to the derivative of the gap, beyond the normal part of that.
    pub swelling: Vector,
}

impl Term {
    pub(super) fn new(slot: usize, weight: Matrix) -> Self {
        Self {
            slot,
            weight,
            swelling: Vector::zeros(),
        }
    }

    pub(super) fn scalar(slot: usize, weight: f64) -> Self {
        Self::new(slot, Matrix::identity() * weight)
    }
}

pub(super) struct Touch {
    pub slot: usize,
    pub partner: Partner,
    /// A point of the partner, unless that is rigid.
    pub other: Option<usize>,
    /// The direction in which the point is pushed.
    pub normal: Vector,
    pub gap: f64,
    /// The gap in the accepted state, where the derivatives would not give it well enough.
    pub earlier_gap: Option<f64>,
    /// Whether it may overlap as it comes into being, as a crack lays points bare.
    pub may_start_closed: bool,
    /// Along the normal, and across it.
    pub stiffness: [f64; 2],
    pub friction: f64,
    pub terms: Vec<Term>,
}

/// The penalty stiffnesses, in units of `E A / h`: that of a layer of the solid one point thick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Penalties {
    /// Along the normal and across it.
    pub rigid: [f64; 2],
    pub points: [f64; 2],
    pub glue: f64,
    /// Whether the surface moves with its facets. It otherwise moves with the points beneath, which
    /// is less exact, but keeps the highest frequency lower.
    pub follows_facets: bool,
}

impl Penalties {
    /// A contact is as compliant as a twentieth of a layer. Sticking needs less, and converges faster so.
    pub(super) const STATIC: Self = Self {
        rigid: [20.0, 2.0],
        points: [20.0, 2.0],
        glue: 1e3,
        follows_facets: true,
    };
    /// These leave the stable time step most of its length. The penalty of a rigid part is as compliant as
    /// what lies between a point and the surface, so that a block between platens has its stiffness.
    pub(super) const DYNAMIC: Self = Self {
        rigid: [1.4, 0.7],
        points: [1.0, 0.5],
        glue: 4.0,
        follows_facets: false,
    };
}

/// The body and its parts at one displacement.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub body: &'a Body,
    pub surface: &'a Surface,
    pub connectivity: &'a Connectivity,
    pub parts: &'a [Part],
    pub placements: &'a [Placement],
    /// How far each point and facet has overlapped each part from the start.
    pub overlaps: &'a FxHashMap<(usize, Partner), f64>,
    /// Young's modulus in each slot.
    pub moduli: &'a [f64],
    pub penalties: Penalties,
    /// That between points.
    pub friction: f64,
    pub is_finite: bool,
    pub displacement: &'a [f64],
    /// The widest gap that is of interest, in point sizes.
    pub margin: f64,
}

impl Scene<'_> {
    #[inline]
    pub(super) fn moved(&self, slot: usize) -> Vector {
        self.body.bonds.vector(self.displacement, slot).into()
    }

    /// The area of the side of a point's cell.
    pub(super) fn side(&self, slot: usize) -> f64 {
        self.body.volumes[slot] / self.body.sizes[slot]
    }

    /// The unit of [`Penalties`] for `area` of the point in `slot`.
    pub(super) fn layer_stiffness(&self, slot: usize, area: f64) -> f64 {
        self.moduli[slot] * area / self.body.sizes[slot]
    }
}
