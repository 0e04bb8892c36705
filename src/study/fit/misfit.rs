//! How far a computed curve lies from a measured one.

use crate::{
    Diagnostic, Error, Result,
    simulation::{Trace, extreme},
};

/// The fraction of its peak that a load loses from one row to the next, if it drops suddenly.
const SUDDEN_DROP: f64 = 0.25;

/// The gap in y at each of the data's x, scaled so that their [`norm`] is the misfit: the root mean
/// square of the gaps, over the data's largest |y|.
///
/// Where the curve passes an x more than once, as in a cycle or a snap-back, the nearest pass counts;
/// where it never does, the end nearest in x.
pub(super) fn residuals(curve: &Trace, data: &Trace) -> Vec<f64> {
    let points: Vec<[f64; 2]> = curve
        .x
        .iter()
        .zip(&curve.y)
        .map(|(&x, &y)| [x, y])
        .collect();
    let gap = |(&x, &y): (&f64, &f64)| {
        let passes = points.windows(2).filter_map(|pair| {
            let [[x0, y0], [x1, y1]] = [pair[0], pair[1]];
            let fraction = (x - x0) / (x1 - x0);
            (0.0..=1.0)
                .contains(&fraction)
                .then_some(y0 + fraction * (y1 - y0) - y)
        });
        passes
            .min_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or_else(|| {
                let nearest = points
                    .iter()
                    .min_by(|a, b| (a[0] - x).abs().total_cmp(&(b[0] - x).abs()));
                nearest.map_or(y, |point| point[1] - y)
            })
    };
    let scale = (data.x.len() as f64).sqrt() * extreme(&data.y).abs();
    data.x
        .iter()
        .zip(&data.y)
        .map(|point| gap(point) / scale)
        .collect()
}

/// The sum of the `gaps` up to each, over their number.
pub(super) fn running_sums(gaps: &[f64]) -> Vec<f64> {
    let add = |sum: &mut f64, gap: &f64| {
        *sum += gap / gaps.len() as f64;
        Some(*sum)
    };
    gaps.iter().scan(0.0, add).collect()
}

/// Whether the load falls at once, as when a brittle crack runs, and not by unloading.
pub(super) fn has_sudden_drop(Trace { x, y, .. }: &Trace) -> bool {
    let least = SUDDEN_DROP * extreme(y).abs();
    (1..y.len()).any(|n| y[n - 1].abs() - y[n].abs() > least && x[n].abs() >= x[n - 1].abs())
}

pub(super) fn norm(residuals: &[f64]) -> f64 {
    residuals.iter().map(|gap| gap * gap).sum::<f64>().sqrt()
}

/// Mirrors the data where they count in the other direction than `curve`, as a testing machine does
/// in compression, and refuses data in other units.
pub(super) fn align(data: &mut Trace, curve: &Trace) -> Result<Vec<Diagnostic>> {
    let mut warnings = Vec::new();
    let axes = [("x", &mut data.x, &curve.x), ("y", &mut data.y, &curve.y)];
    for ((axis, measured, computed), label) in axes.into_iter().zip(&curve.labels) {
        let (theirs, ours) = (extreme(measured), extreme(computed));
        let flag = format!("--{axis}-scale");
        if !(1.0 / 300.0..300.0).contains(&(theirs / ours).abs()) {
            return Err(Error::input(
                "--data",
                format!(
                    "the data's {axis} reaches {theirs:.3e}, but the computed {label} {ours:.3e}"
                ),
                format!(
                    "convert the data's units with {flag} (1e-3 for mm to m, 1e3 for kN to N), or choose other columns"
                ),
            ));
        }
        if theirs * ours < 0.0 {
            measured.iter_mut().for_each(|value| *value = -*value);
            warnings.push(Diagnostic::new(
                "--data",
                format!(
                    "the data's {axis} and {label} have opposite signs, so the data are mirrored"
                ),
                format!("a negative {flag} does the same without this warning"),
            ));
        }
    }
    Ok(warnings)
}

/// A warning if the data go on well beyond the end of the curve.
pub(super) fn overhang(data: &Trace, curve: &Trace) -> Option<Diagnostic> {
    let (theirs, ours) = (extreme(&data.x), extreme(&curve.x));
    (theirs.abs() > 1.02 * ours.abs()).then(|| {
        Diagnostic::new(
            "--data",
            format!("the data reach x = {theirs:.3e} but the curve only {ours:.3e}; its last value stands in beyond that"),
            "load the deck further, or shorten the data",
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trace(x: &[f64], y: &[f64]) -> Trace {
        Trace {
            labels: Default::default(),
            x: x.to_vec(),
            y: y.to_vec(),
        }
    }

    #[test]
    fn the_gap_is_taken_at_the_nearest_pass() {
        let cycle = trace(&[0.0, 2.0, 0.0], &[0.0, 4.0, -4.0]);
        assert_eq!(
            residuals(&cycle, &trace(&[1.0, 1.0], &[2.0, 0.0])),
            [0.0; 2]
        );
        // Gaps of 3 and, beyond the curve's reach, 4.
        let gaps = residuals(&cycle, &trace(&[1.0, 3.0], &[5.0, 8.0]));
        approx::assert_relative_eq!(norm(&gaps), 12.5f64.sqrt() / 8.0);
    }
}
