//! Nodes on a line that crowd towards its ends or its middle.

use super::{Grid, Nodes};
use crate::{Error, Result};

/// Where the nodes of a graded line are closest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cluster {
    /// At both ends, as for a boundary layer.
    #[default]
    Ends,
    /// In the middle, as for a jump there.
    Middle,
}

impl Grid {
    /// The nodes of a 1D grid, moved so that their distance from the cluster grows as their number
    /// to the power `exponent`.
    pub fn graded(&self, exponent: f64, cluster: Cluster) -> Result<Nodes> {
        if self.dimension != 1 || self.periodic[0] {
            let cure = "in 2D and 3D, read a graded mesh with `file`";
            return Err(Error::input(
                "domain.grading",
                "only a line with two ends can be graded",
                cure,
            ));
        }
        let (low, high) = (self.low[0], self.high[0]);
        let half = 0.5 * (high - low);
        let place = |x: &[f64; 3]| {
            let (end, side) = if x[0] - low <= half {
                (low, 1.0)
            } else {
                (high, -1.0)
            };
            let inward = (x[0] - end).abs() / half;
            end + side
                * half
                * match cluster {
                    Cluster::Ends => inward.powf(exponent),
                    Cluster::Middle => 1.0 - (1.0 - inward).max(0.0).powf(exponent),
                }
        };
        let x: Vec<f64> = self.nodes().positions().iter().map(place).collect();
        if !x.is_sorted_by(|a, b| a < b) {
            let cause = format!("a grading of {exponent} makes nodes coincide");
            return Err(Error::input(
                "domain.grading",
                cause,
                "use an exponent nearer to 1",
            ));
        }
        let last = x.len() - 1;
        let gaps = |i: usize| [x[i] - x[i.saturating_sub(1)], x[last.min(i + 1)] - x[i]];
        let volumes = (0..=last)
            .map(gaps)
            .map(|[left, right]| 0.5 * (left + right))
            .collect();
        let mut nodes = Nodes::scattered(1, x.iter().map(|&x| [x, 0.0, 0.0]).collect(), volumes)?;
        nodes.spacings = (0..=last)
            .map(gaps)
            .map(|[left, right]| left.max(right))
            .collect();
        nodes.add_face(0, [-1.0, 0.0, 0.0]);
        nodes.add_face(last, [1.0, 0.0, 0.0]);
        Ok(nodes)
    }
}
