//! Estimates the thickness that a cloud's volumes include.

use std::f64::consts::PI;

use super::Points;

const SAMPLES: usize = 15;
/// Squared distances within this ratio are equal, but for the rounding of printed coordinates.
const EQUALLY_NEAR: f64 = 1.002;
/// Likewise, a bond lies along an axis if that holds this fraction of its squared length.
const ALONG_AXIS: f64 = 0.999;

impl Points {
    /// The volume of the points over the length, area or volume that their spacing implies: a
    /// thickness in 2D, an area in 1D and one in 3D. It is exact on a lattice, and otherwise good
    /// to some tens of per cent.
    pub(crate) fn apparent_section(&self) -> f64 {
        let samples = (0..self.len()).step_by((self.len() / SAMPLES) | 1);
        let mut sections: Vec<_> = samples
            .map(|point| self.section_at(point))
            .filter(|s| s.0.is_normal())
            .collect();
        if sections.iter().any(|&(_, exact)| exact) {
            sections.retain(|&(_, exact)| exact);
        }
        sections.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        // Samples at an edge come out too thin.
        sections
            .get(2 * sections.len() / 3)
            .map_or(1.0, |&(section, _)| section)
    }

    /// The section near one point, and whether the point sits in a lattice.
    fn section_at(&self, point: usize) -> (f64, bool) {
        let (d, centre) = (self.dimension, self.positions[point]);
        let offset = |i: usize| [0, 1, 2].map(|a| self.positions[i][a] - centre[a]);
        let mut near: Vec<_> = (0..self.len())
            .map(|i| (offset(i).iter().map(|v| v * v).sum::<f64>(), i))
            .collect();
        let by_distance = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
        let count = (5 * d).min(self.len() - 1);
        near.select_nth_unstable_by(count, by_distance);
        near.truncate(count + 1);
        near.sort_by(by_distance);

        // In a lattice each of the nearest points lies along an axis, and every axis has one.
        let square = near.get(1).map_or(0.0, |nearest| nearest.0);
        let nearest = near
            .iter()
            .skip(1)
            .take_while(|other| other.0 < EQUALLY_NEAR * square);
        let axes: Option<Vec<_>> = nearest
            .map(|&(_, i)| offset(i).iter().position(|v| v * v > ALONG_AXIS * square))
            .collect();
        if d > 1 && axes.is_some_and(|axes| (0..d).all(|a| axes.contains(&a))) {
            return (self.volumes[point] / square.sqrt().powi(d as i32), true);
        }
        if d == 1 {
            let span =
                |pick: fn(f64, f64) -> f64| near.iter().map(|&(_, i)| offset(i)[0]).fold(0.0, pick);
            let mean = near.iter().map(|&(_, i)| self.volumes[i]).sum::<f64>() / near.len() as f64;
            return (
                mean * count as f64 / (span(f64::max) - span(f64::min)),
                false,
            );
        }
        let ball = if d == 2 { PI } else { 4.0 / 3.0 * PI } * near[count].0.sqrt().powi(d as i32);
        (
            near[..count]
                .iter()
                .map(|&(_, i)| self.volumes[i])
                .sum::<f64>()
                / ball,
            false,
        )
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn a_plate_shows_its_thickness() {
        // Square cells, then the nodes of equilateral triangles.
        for (shear, height, tolerance) in [(0.0, 1.0, 1e-12), (0.5, 0.75f64.sqrt(), 0.2)] {
            let sites = (0..900).map(|n| [f64::from(n % 30), f64::from(n / 30)]);
            let positions = sites
                .map(|[i, j]| [i + shear * j, height * j, 0.0])
                .collect();
            let points = Points {
                dimension: 2,
                positions,
                volumes: vec![0.01 * height; 900],
            };
            assert_relative_eq!(points.apparent_section(), 0.01, max_relative = tolerance);
        }
    }
}
