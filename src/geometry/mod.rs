//! Points, the regions and cracks drawn on them, and the bonds between them.

mod grid;
pub(crate) mod mesh;
mod neighbours;
mod nodes;
mod outline;
mod points;
mod section;

pub use grid::Grid;
pub(crate) use grid::indices;
pub use mesh::Mesh;
pub(crate) use neighbours::CellList;
pub use nodes::Nodes;
pub(crate) use nodes::describe;
pub use points::Points;
