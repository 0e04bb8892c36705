//! Points, the regions and cracks drawn on them, and the bonds between them.

// `body` discretises a solid and `nodes` an equation. `mesh` reads the files that can give either.
// Imports run from `nodes` to `mesh` to `body`, and from all three to the other modules here.
mod body;
mod crack;
mod disjoint_sets;
mod element;
mod facet;
mod grains;
pub(crate) mod mesh;
mod neighbours;
mod nodes;
mod noise;
mod obstacle;
mod points;
mod quadratic;
pub(crate) mod random;
mod region;
pub(crate) mod stencil;
mod tessellation;

pub(crate) use body::{
    Body, Cell, Face, Features, Grading, Lattice, PartlyCut, SizeEstimate, bonds, family_offsets,
    unit_ball,
};
pub use body::{CoarseStencil, Domain, Plane, SurfaceCorrection, VolumeCorrection};
pub use crack::Crack;
pub(crate) use disjoint_sets::DisjointSets;
pub use grains::{GrainShape, Grains};
pub use mesh::Mesh;
pub(crate) use neighbours::{CellList, DEFAULT_HORIZON, HORIZON_SLACK, indices};
pub use nodes::{Cluster, Diagonal, Grid, Nodes};
pub(crate) use nodes::{Collar, Sites, Triangles};
pub use noise::Noise;
pub(crate) use obstacle::{JoinedCells, Obstacle};
pub use points::Points;
pub(crate) use points::{describe, length, rounding_at};
pub(crate) use quadratic::QuadraticFit;
pub(crate) use region::Site;
pub use region::{Field, Region};
