//! Points, the regions and cracks drawn on them, and the bonds between them.

mod points;

pub use points::Points;
