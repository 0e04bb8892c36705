//! Points, the regions and cracks drawn on them, and the bonds between them.

mod grid;
mod neighbours;
mod nodes;
mod outline;
mod points;

pub use grid::Grid;
pub(crate) use grid::indices;
pub(crate) use neighbours::CellList;
pub use nodes::Nodes;
pub(crate) use nodes::describe;
pub use points::Points;
