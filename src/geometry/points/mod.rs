//! A cloud of points with volumes.

mod section;

/// A position takes a few operations, and a bond that meets a plane at a shallow angle magnifies their
/// errors. At 1e8 spacings from the origin this comes to 7e-7 of one.
const ROUNDINGS: f64 = 32.0;

/// Material points in one, two or three dimensions.
#[derive(Clone, Debug, PartialEq)]
pub struct Points {
    pub(crate) dimension: usize,
    /// Coordinates beyond the dimension are zero.
    pub(crate) positions: Vec<[f64; 3]>,
    pub(crate) volumes: Vec<f64>,
}

impl Points {
    /// The number of axes: 1, 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    /// Reference positions. Coordinates beyond the dimension are zero.
    pub fn positions(&self) -> &[[f64; 3]] {
        &self.positions
    }

    /// The volume that each point stands for.
    pub fn volumes(&self) -> &[f64] {
        &self.volumes
    }

    /// The low and high corners of the box around the positions.
    pub(crate) fn bounds(&self) -> [[f64; 3]; 2] {
        let mut bounds = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
        for x in &self.positions {
            for a in 0..3 {
                bounds[0][a] = bounds[0][a].min(x[a]);
                bounds[1][a] = bounds[1][a].max(x[a]);
            }
        }
        bounds
    }
}

/// The Euclidean length of a vector.
pub(crate) fn length([x, y, z]: [f64; 3]) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

/// How far rounding may have moved what is computed from positions near `x`. A tolerance that is a
/// fraction of the spacing needs this added, or it is lost far from the origin.
pub(crate) fn rounding_at(x: [f64; 3]) -> f64 {
    ROUNDINGS * f64::EPSILON * x.into_iter().fold(0.0, |most, x| x.abs().max(most))
}

/// Coordinates in brackets, to six significant digits but at least three decimals. One that is no more than
/// the rounding of another is zero.
pub(crate) fn describe(x: &[f64]) -> String {
    let noise = rounding_at([0, 1, 2].map(|a| x.get(a).copied().unwrap_or(0.0)));
    let rounded = |x: &f64| {
        let text = match x.abs() {
            size if size < noise && noise.is_finite() => "0".to_owned(),
            1e3..1e15 => format!("{x:.3}"),
            _ => format!("{x:.5e}"),
        };
        text.parse().unwrap_or(*x).to_string()
    };
    format!("({})", x.iter().map(rounded).collect::<Vec<_>>().join(", "))
}
