//! A solid as the gas around it sees it.

use super::Points;

/// The points of a solid where they are now, and which of them still hang together.
#[derive(Clone, Debug)]
pub(crate) struct Obstacle {
    /// At rest. Their volumes include the section.
    pub(crate) reference: Points,
    /// The thickness in 2D, the area in 1D, and one in 3D.
    pub(crate) section: f64,
    /// Whether each point is the centre of a cube, all of one size.
    pub(crate) is_lattice: bool,
    pub(crate) positions: Vec<[f64; 3]>,
    pub(crate) velocities: Vec<[f64; 3]>,
    /// If the points stand for the cells of a lattice, and the gas is on a grid.
    pub(crate) cells: Option<JoinedCells>,
}

/// The cubic cells of a solid, and the faces at which they are joined.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct JoinedCells {
    pub(crate) spacing: f64,
    /// Each point's cell, counted along the axes.
    pub(crate) indices: Vec<[usize; 3]>,
    /// For each point, axis and side (low, high): the point beyond that face, unless there is none or
    /// the bond to it is cut or has failed.
    pub(crate) joined: Vec<[[Option<u32>; 2]; 3]>,
    /// Changes whenever `joined` does.
    pub(crate) revision: usize,
}
