//! Linear profiles of the primitive variables, with van Leer's (1977) limiter.

use super::state::Primitive;

/// The gas in a cell with `D` axes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell<const D: usize> {
    pub(crate) mean: Primitive,
    pub(crate) slopes: [Primitive; D],
    pub(crate) widths: [f64; D],
}

impl<const D: usize> Cell<D> {
    pub(crate) fn uniform(mean: Primitive, widths: [f64; D]) -> Self {
        Self {
            mean,
            slopes: [[0.0; 5]; D],
            widths,
        }
    }

    /// Sets the slopes along `axis` from the neighbours below and above, whose centres are so far away.
    #[inline]
    pub(crate) fn limit(&mut self, axis: usize, beside: [&Primitive; 2], distances: [f64; 2]) {
        // Beside a narrower cell the harmonic mean alone would overshoot that cell's value.
        let least = self.widths[axis];
        for k in 0..5 {
            if k > D && k < 4 {
                continue;
            }
            let (below, above) = (self.mean[k] - beside[0][k], beside[1][k] - self.mean[k]);
            let (b, a) = (below.abs(), above.abs());
            let spread = (b * distances[1] + a * distances[0]).max(least * b.max(a));
            self.slopes[axis][k] = (below * a + above * b) / (spread + f64::MIN_POSITIVE);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn a_line_keeps_its_slope_and_no_face_overshoots_a_neighbour() {
        let mut cell = Cell::uniform([1.0; 5], [1.0]);
        let (below, above) = ([-0.6, 0.0, 0.0, 0.0, 0.99], [3.4, 0.5, 0.0, 0.0, 100.0]);
        cell.limit(0, [&below, &above], [0.8, 1.2]);
        let [line, peak, _, _, steep] = cell.slopes[0];
        assert_relative_eq!(line, 2.0, epsilon = 1e-14);
        assert_eq!(peak, 0.0);
        assert_relative_eq!(1.0 - 0.5 * steep, 0.99, epsilon = 1e-14);
    }
}
