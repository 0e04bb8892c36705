//! Minimises a costly, slightly rough function over the unit box, without derivatives.

use std::cell::RefCell;

use argmin::{
    core::{CostFunction, Executor},
    solver::{brent::BrentOpt, neldermead::NelderMead},
};

/// How closely one parameter is located, as a fraction of its range.
const RESOLUTION: f64 = 5e-4;
/// The spread of costs over a simplex at which it has settled.
const SPREAD: f64 = 2e-5;
/// The gain below which another restart is not worth its runs.
const GAIN: f64 = 2e-4;
/// The values tried across a single parameter's range before the search narrows.
const SCAN: usize = 4;

/// The cost at a point of the box, or `None` to end the search.
type Cost<'a> = dyn FnMut(&[f64]) -> Option<f64> + 'a;

struct Search<'a> {
    cost: &'a mut Cost<'a>,
    /// Every point tried, with its cost.
    tried: Vec<(Vec<f64>, f64)>,
    ended: bool,
}

impl Search<'_> {
    /// Beyond the box the cost is that of the nearest point within, and rises outwards.
    fn at(&mut self, point: &[f64]) -> f64 {
        let inside: Vec<f64> = point.iter().map(|u| u.clamp(0.0, 1.0)).collect();
        let outside: f64 = point.iter().zip(&inside).map(|(a, b)| (a - b).abs()).sum();
        if let Some((_, cost)) = self.tried.iter().find(|tried| tried.0 == inside) {
            return cost + outside;
        }
        match (!self.ended).then(|| (self.cost)(&inside)).flatten() {
            Some(cost) => {
                self.tried.push((inside, cost));
                cost + outside
            }
            // argmin cannot be stopped from within, but it stops on level ground.
            None => {
                self.ended = true;
                -1.0
            }
        }
    }

    fn best(&self) -> Option<(Vec<f64>, f64)> {
        let best = self.tried.iter().min_by(|a, b| a.1.total_cmp(&b.1));
        best.cloned()
    }
}

struct Line<'a, 'b>(&'a RefCell<Search<'b>>);
struct Space<'a, 'b>(&'a RefCell<Search<'b>>);

impl CostFunction for Line<'_, '_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, u: &f64) -> Result<f64, argmin::core::Error> {
        Ok(self.0.borrow_mut().at(&[*u]))
    }
}

impl CostFunction for Space<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.0.borrow_mut().at(point))
    }
}

/// The best point found from `start`, and whether the search settled before `cost` ended it.
pub(super) fn minimise<'a>(start: &[f64], cost: &'a mut Cost<'a>) -> Option<(Vec<f64>, bool)> {
    let search = RefCell::new(Search {
        cost,
        tried: Vec::new(),
        ended: false,
    });
    search.borrow_mut().at(start);
    let finished = match start.len() {
        1 => along_line(&search),
        _ => by_simplex(&search),
    };
    let search = search.into_inner();
    Some((search.best()?.0, finished.is_some() && !search.ended))
}

/// A scan, since the misfit is flat where nothing fails, and then Brent's method around its best.
fn along_line(search: &RefCell<Search>) -> Option<()> {
    for k in 0..=SCAN {
        search.borrow_mut().at(&[k as f64 / SCAN as f64]);
    }
    let (best, step) = (search.borrow().best()?.0[0], 1.0 / SCAN as f64);
    let brent = BrentOpt::new((best - step).max(0.0), (best + step).min(1.0));
    let executor = Executor::new(Line(search), brent.set_tolerance(1e-8, RESOLUTION));
    executor
        .configure(|s| s.max_iters(100))
        .run()
        .ok()
        .map(drop)
}

/// Nelder and Mead's method, restarted until that gains nothing, since a simplex can collapse early.
fn by_simplex(search: &RefCell<Search>) -> Option<()> {
    let mut edge = 0.2;
    loop {
        let (best, before) = search.borrow().best()?;
        let mut simplex = vec![best.clone(); best.len() + 1];
        for (axis, corner) in simplex[1..].iter_mut().enumerate() {
            corner[axis] += if corner[axis] > 0.5 { -edge } else { edge };
        }
        let method = NelderMead::new(simplex).with_sd_tolerance(SPREAD).ok()?;
        let executor = Executor::new(Space(search), method);
        executor.configure(|s| s.max_iters(2000)).run().ok()?;
        let after = search.borrow().best()?.1;
        if search.borrow().ended || after < GAIN || before - after < GAIN {
            return Some(());
        }
        edge = 0.05;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_minimum_within_the_box_or_on_its_wall() {
        for target in [vec![0.83], vec![0.3, 0.8], vec![0.2, 1.0, 0.6]] {
            let mut cone = |u: &[f64]| {
                assert!(u.iter().all(|u| (0.0..=1.0).contains(u)));
                let squares = u.iter().zip(&target).map(|(u, c)| (u - c).powi(2));
                Some(squares.sum::<f64>().sqrt())
            };
            let (best, settled) = minimise(&vec![0.5; target.len()], &mut cone).unwrap();
            assert!(settled && best.iter().zip(&target).all(|(u, c)| (u - c).abs() < 2e-3));
        }
    }

    #[test]
    fn a_search_that_is_cut_short_says_so() {
        let mut runs = 0;
        let mut budget = |u: &[f64]| {
            runs += 1;
            (runs <= 5).then_some(u[0] + u[1])
        };
        assert!(!minimise(&[0.5, 0.5], &mut budget).unwrap().1);
        assert_eq!(runs, 6);
    }
}
