//! Points, the regions and cracks drawn on them, and the bonds between them.

mod collar;
mod grading;
mod grid;
pub(crate) mod mesh;
mod mesh_nodes;
mod neighbours;
mod nodes;
mod outline;
mod points;
mod region;
mod section;
mod triangles;

pub(crate) use collar::Collar;
pub use grading::Cluster;
pub use grid::Grid;
pub(crate) use grid::indices;
pub use mesh::Mesh;
pub(crate) use neighbours::CellList;
pub use nodes::Nodes;
pub(crate) use nodes::{Sites, describe};
pub use points::Points;
pub use region::{Field, Region};
pub(crate) use region::Site;
pub use triangles::Diagonal;
pub(crate) use triangles::Triangles;
