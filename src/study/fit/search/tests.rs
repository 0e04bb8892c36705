//! The search on functions whose least point is known.

use super::*;
use crate::study::fit::misfit::running_sums;

/// The search in a box of side 2, and the number of its evaluations. Long residuals may jump.
fn search(
    start: &[f64],
    budget: usize,
    residuals: impl Fn(&[f64]) -> Option<Vec<f64>>,
) -> (Found, usize) {
    let (mut count, spans) = (0, vec![2.0; start.len()]);
    let mut evaluate = |points: &[Vec<f64>]| {
        assert!(
            points
                .iter()
                .flatten()
                .all(|u| (-1e-15..=2.0 + 1e-15).contains(u))
        );
        count += points.len();
        let whole = |gaps: Vec<f64>| Residuals {
            sums: running_sums(&gaps),
            may_jump: gaps.len() > 10,
            gaps,
        };
        Ok(points
            .iter()
            .map(|point| residuals(point).map(whole))
            .collect())
    };
    let found = minimise(start, &spans, budget, &mut evaluate).unwrap();
    (found, count)
}

#[track_caller]
fn assert_settles_at((found, count): (Found, usize), minimum: &[f64], most: usize) {
    assert!(found.is_settled && count <= most, "{count}");
    approx::assert_abs_diff_eq!(found.best.unwrap()[..], minimum, epsilon = 5e-3);
}

#[test]
fn the_end_of_rosenbrock_s_valley_is_found() {
    let valley = |u: &[f64]| Some(vec![10.0 * (u[1] - u[0] * u[0]), 1.0 - u[0]]);
    assert_settles_at(search(&[0.1, 1.5], 200, valley), &[1.0, 1.0], 90);
}

#[test]
fn a_minimum_beyond_the_box_is_found_on_its_wall() {
    let bowl = |u: &[f64]| Some(vec![u[0] - 0.4, u[1] - 3.0, u[2] - u[0]]);
    assert_settles_at(search(&[1.0; 3], 200, bowl), &[0.4, 2.0, 0.4], 35);
}

#[test]
fn level_ground_and_points_without_residuals_are_left_behind() {
    let plateau = |u: &[f64]| Some(vec![u[0] - 1.2, u[1].min(1.0) - 0.3]);
    assert_settles_at(search(&[1.0, 1.8], 200, plateau), &[1.2, 0.3], 30);
    let cliff = |u: &[f64]| (u[0] < 1.25).then(|| vec![u[0] - 1.2, u[1] - 0.3]);
    assert_settles_at(search(&[1.8, 1.8], 200, cliff), &[1.2, 0.3], 35);
    let (found, _) = search(&[1.0, 1.0], 200, |u| Some(vec![u[0] - 0.5]));
    assert_eq!(found.level, [1]);
}

#[test]
fn a_search_that_is_cut_short_says_so() {
    let (found, count) = search(&[1.0, 1.0], 5, |u| Some(vec![u[0] + u[1]]));
    assert!(!found.is_settled && found.best.is_some() && count == 5);
}

#[test]
fn a_load_that_drops_at_once_is_matched_from_afar() {
    // A line whose slope is a modulus, up to where its energy reaches a toughness.
    let load =
        |u: &[f64], x: f64| (u[0].exp() * x * x < 0.1 * u[1].exp()).then_some(u[0].exp() * x);
    for truth in [[0.4, 1.8], [1.7, 0.3]] {
        let gap =
            |u: &[f64], x: f64| (load(u, x).unwrap_or(0.0) - load(&truth, x).unwrap_or(0.0)) / 20.0;
        let (found, _) = search(&[1.0, 1.0], 300, |u| {
            Some((0..400).map(|n| gap(u, f64::from(n) / 400.0)).collect())
        });
        assert!(found.is_settled);
        approx::assert_abs_diff_eq!(found.best.unwrap()[..], truth, epsilon = 0.05);
    }
}
