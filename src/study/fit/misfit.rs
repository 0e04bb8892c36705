//! How far a computed curve lies from a measured one.

use crate::{Diagnostic, Error, Result, simulation::Trace};

/// The root mean square of the gap in y at the data's x, over the data's largest |y|.
///
/// Where the curve passes an x more than once, as in a cycle or a snap-back, the nearest pass counts;
/// where it never does, the end nearest in x.
pub(super) fn misfit(curve: &Trace, data: &Trace) -> f64 {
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
            ((0.0..=1.0).contains(&fraction)).then(|| (y0 + fraction * (y1 - y0) - y).abs())
        });
        passes.min_by(f64::total_cmp).unwrap_or_else(|| {
            let nearest = points
                .iter()
                .min_by(|a, b| (a[0] - x).abs().total_cmp(&(b[0] - x).abs()));
            nearest.map_or(y, |point| point[1] - y)
        })
    };
    let squares: f64 = data.x.iter().zip(&data.y).map(gap).map(|g| g * g).sum();
    (squares / data.x.len() as f64).sqrt() / extreme(&data.y).abs()
}

/// The value of largest magnitude.
fn extreme(values: &[f64]) -> f64 {
    let largest = values
        .iter()
        .copied()
        .max_by(|a, b| a.abs().total_cmp(&b.abs()));
    largest.unwrap_or(0.0)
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
        assert_eq!(misfit(&cycle, &trace(&[1.0, 1.0], &[2.0, 0.0])), 0.0);
        // Gaps of 3 and, beyond the curve's reach, 4.
        let gaps = misfit(&cycle, &trace(&[1.0, 3.0], &[5.0, 8.0]));
        assert_eq!(gaps, 12.5f64.sqrt() / 8.0);
    }
}
