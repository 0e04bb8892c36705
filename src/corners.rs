//! The corners of a function of t, at which steps must end so as not to pass over a peak.

/// Values of t within this fraction of a run's end are the same but for rounding.
const ROUNDING: f64 = 1e-12;
/// Up to this many corners are taken as written by hand, and more as measured.
const FEW: usize = 64;
/// A corner is left out if it is this near to the chord between its neighbours, over the function's
/// range. Measured data get a little less than the accuracy of a peak load, which passes over their noise.
const OFF_CHORD_IF_FEW: f64 = 1e-5;
const OFF_CHORD_IF_MANY: f64 = 5e-3;
/// Longer stretches are halved, since thinning takes quadratic time at worst.
const LONGEST_STRETCH: usize = 4096;

/// The planned steps: equal parts of t.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Increments {
    pub start: f64,
    pub end: f64,
    pub steps: usize,
}

impl Increments {
    /// From t = 0.
    pub(crate) fn new(end: f64, steps: usize) -> Self {
        Self {
            start: 0.0,
            end,
            steps,
        }
    }

    /// The length of all steps together.
    pub(crate) fn span(self) -> f64 {
        self.end - self.start
    }

    /// The length of one.
    pub(crate) fn length(self) -> f64 {
        self.span() / self.steps as f64
    }

    /// The number of steps that lead to `t`, which need not be whole.
    pub(crate) fn count_to(self, t: f64) -> f64 {
        (t - self.start) / self.length()
    }

    /// The value of t at the end of step `number`. The last is `end` exactly.
    pub(crate) fn t(self, number: usize) -> f64 {
        if number == self.steps {
            self.end
        } else {
            self.start + self.span() * number as f64 / self.steps as f64
        }
    }

    /// Those of `corners` that lie inside a planned step, each once and in rising order.
    pub(crate) fn inside(self, mut corners: Vec<f64>) -> Vec<f64> {
        let same = |a: f64, b: f64| (a - b).abs() <= ROUNDING * self.end.abs().max(self.span());
        let nearest = |t: f64| self.t(self.count_to(t).round() as usize);
        corners.retain(|&t| self.start < t && t < self.end && !same(t, nearest(t)));
        corners.sort_unstable_by(f64::total_cmp);
        corners.dedup_by(|a, b| same(*a, *b));
        corners
    }

    /// Those of the `corners` of `function` that the planned steps need in order to follow it.
    pub(crate) fn needed(self, corners: Vec<f64>, function: impl Fn(f64) -> f64) -> Vec<f64> {
        let corners = self.inside(corners);
        let step_of = |t: f64| self.count_to(t) as usize;
        let polygon = |corners: &[f64]| {
            let [from, to] = [0, 1].map(|n| self.t(step_of(corners[0]) + n));
            let times = [&[from], corners, &[to]].concat();
            times.into_iter().map(|t| [t, function(t)]).collect()
        };
        let steps = corners.chunk_by(|&a, &b| step_of(a) == step_of(b));
        let polygons: Vec<Vec<[f64; 2]>> = steps.map(polygon).collect();
        let values = || polygons.iter().flatten().map(|point| point[1]);
        let range = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let fraction = match corners.len() {
            ..=FEW => OFF_CHORD_IF_FEW,
            _ => OFF_CHORD_IF_MANY,
        };
        let kept = polygons.iter().flat_map(|p| thin(p, fraction * range));
        self.inside(kept.collect())
    }
}

/// The t of the inner vertices that keep a polygon within `tolerance` of this one (Douglas and
/// Peucker, 1973).
fn thin(polygon: &[[f64; 2]], tolerance: f64) -> Vec<f64> {
    let (mut kept, mut stretches) = (Vec::new(), vec![polygon]);
    while let Some(stretch) = stretches.pop() {
        let last = stretch.len() - 1;
        let [[t0, y0], [t1, y1]] = [stretch[0], stretch[last]];
        let off_chord = |[t, y]: [f64; 2]| (y - y0 - (y1 - y0) * (t - t0) / (t1 - t0)).abs();
        let distances = (1..last).map(|n| (n, off_chord(stretch[n])));
        let farthest = distances.max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((n, _)) = farthest.filter(|farthest| farthest.1 > tolerance) {
            let split = if last > LONGEST_STRETCH { last / 2 } else { n };
            kept.push(stretch[split][0]);
            stretches.extend([&stretch[..=split], &stretch[split..]]);
        }
    }
    kept
}

/// The first of the rising `corners` after `t`, or else `goal` if that comes sooner.
pub(crate) fn next_stop(corners: &[f64], t: f64, goal: f64) -> f64 {
    let next = corners.get(corners.partition_point(|&corner| corner <= t));
    next.map_or(goal, |corner| corner.min(goal))
}

/// A function that is linear between its rows and level beyond them. There is at least one row, and
/// their first column rises strictly.
#[derive(Debug)]
pub(crate) struct PiecewiseLinear(pub Vec<[f64; 2]>);

impl PiecewiseLinear {
    /// The number of rows at or before `t`.
    pub(crate) fn piece(&self, t: f64) -> usize {
        self.0.partition_point(|row| row[0] <= t)
    }

    /// The row at or before `t`, and the slope from there on.
    fn segment(&self, t: f64) -> ([f64; 2], f64) {
        let next = self.piece(t);
        let from = self.0[next.saturating_sub(1)];
        let to = self.0.get(next).filter(|_| next > 0);
        (
            from,
            to.map_or(0.0, |to| (to[1] - from[1]) / (to[0] - from[0])),
        )
    }

    pub(crate) fn slope(&self, t: f64) -> f64 {
        self.segment(t).1
    }

    pub(crate) fn at(&self, t: f64) -> f64 {
        let (from, slope) = self.segment(t);
        from[1] + slope * (t - from[0])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn needed(rows: Vec<[f64; 2]>, steps: usize) -> Vec<f64> {
        let (times, table) = (
            rows.iter().map(|row| row[0]).collect(),
            PiecewiseLinear(rows),
        );
        Increments::new(1.0, steps).needed(times, |t| table.at(t))
    }

    #[test]
    fn rows_on_a_line_on_a_planned_step_or_beyond_the_run_are_no_corners() {
        let rows = [
            [-1., 0.],
            [0., 0.],
            [0.1, 1.],
            [0.2, 2.],
            [0.5, 0.],
            [0.7, 1.],
            [2., 0.],
        ];
        assert_eq!(needed(rows.into(), 2), [0.2, 0.7]);
    }

    #[test]
    fn noisy_data_keep_their_spike_and_no_other_row() {
        let row = |n: u32| {
            let (t, noise) = (f64::from(n) / 4000.0, 1e-3 * f64::from(n * n).sin());
            [t, (3.0 * t).sin() + noise + f64::from(n == 1210)]
        };
        let corners = needed((0..=4000).map(row).collect(), 100);
        assert_eq!(corners, [1209, 1210, 1211].map(|n| row(n)[0]));
    }
}
