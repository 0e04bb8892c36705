//! Makes the shape functions of a coarse face as accurate as those of the fine faces that it stands for.
//!
//! The conditions on the stiffnesses conserve the flux of some quadratic fields: see
//! [`compatibility`](super::compatibility). One is a beam's bending stiffness, which is then the same
//! in every cross-section, and is set by how the end faces are spread. Coarse ends would stiffen a
//! fine ligament by several per cent.
//!
//! Along a tangent t of a face with the normal n, such a field curves as `t^2 + n^2 / 3`. So the weights
//! get the least change that integrates this, and the mixed products, as fine faces do.

use super::PAIRS;
use super::shape_functions::Support;
use crate::geometry::{Body, Face};
use crate::linear::{dense, vector};
use nalgebra::Vector3;

/// By how much the weights of a fine face overestimate the mean of that function, in squared spacings.
const FINE_EXCESS: f64 = 0.45;

/// Changes the `weights` of the points of `support`, if `face` is that of a coarse cell.
pub(super) fn cancel_curvature(body: &Body, face: &Face, support: &Support, weights: &mut [f64]) {
    let Some(grading) = body
        .grading
        .as_ref()
        .filter(|_| body.coarse().contains(&face.slot))
    else {
        return;
    };
    let ([_, edges], normal) = (
        grading.extents(body.site(face.slot).index),
        face.area.iamax(),
    );
    let pairs = PAIRS
        .into_iter()
        .filter(|pair| pair[1] < body.dimension() && *pair != [normal; 2]);
    let (mut misses, mut curvatures) = (Vec::new(), Vec::new());
    for [p, q] in pairs {
        let is_square = f64::from(p == q);
        let function = |x: Vector3<f64>| x[p] * x[q] + is_square * x[normal].powi(2) / 3.0;
        let mut values: Vec<f64> = support.offsets().map(function).collect();
        let mean = is_square * (edges[p].powi(2) / 12.0 + FINE_EXCESS * body.sizes[0].powi(2));
        misses.push(mean - vector::dot(weights, &values));
        support.detrend(&mut values);
        curvatures.push(values);
    }
    let (windows, n): (Vec<f64>, _) = (support.windows().collect(), misses.len());
    let product = |entry: usize| {
        vector::sum(
            [&windows, &curvatures[entry / n], &curvatures[entry % n]],
            |[w, a, b]| w * a * b,
        )
    };
    let mut inverse: Vec<f64> = (0..n * n).map(product).collect();
    dense::invert(&mut inverse, n);
    for (m, curvature) in curvatures.iter().enumerate() {
        let multiplier = vector::dot(&inverse[m * n..][..n], &misses);
        vector::update(
            weights,
            [&windows, curvature],
            move |weight, [window, curvature]| weight + multiplier * window * curvature,
        );
    }
}
