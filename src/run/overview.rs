//! The points of all processes as the root draws them: each one, or bins if there are too many.

use crate::{geometry::Points, parallel::Communicator};

/// About as many points as a picture can tell apart.
const MOST: f64 = (1 << 18) as f64;

pub(super) struct Overview {
    comm: Communicator,
    /// The bins of this process's points, and on the root those of every process's bins.
    own: Bins,
    all: Bins,
}

/// For each of some items, the place of its key among the distinct ones.
struct Bins {
    places: Vec<usize>,
    count: usize,
}

impl Bins {
    fn new(keys: &[usize]) -> Self {
        let mut distinct = keys.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let place = |key: &usize| distinct.partition_point(|other| other < key);
        Self {
            places: keys.iter().map(place).collect(),
            count: distinct.len(),
        }
    }

    fn merge<T: Copy + Default>(
        &self,
        values: impl IntoIterator<Item = T>,
        merge: impl Fn(T, T) -> T,
    ) -> Vec<T> {
        let mut merged = vec![T::default(); self.count];
        self.places
            .iter()
            .zip(values)
            .for_each(|(&bin, value)| merged[bin] = merge(merged[bin], value));
        merged
    }
}

impl Overview {
    /// Also returns the points to draw, of which only the root has any.
    pub(super) fn new(comm: Communicator, points: &Points, numbers: &[usize]) -> (Self, Points) {
        let mut count = [points.len() as f64];
        comm.sum(&mut count);
        let (keys, centres) = match count[0] > MOST {
            true => cells(comm, points),
            false => (numbers.to_vec(), points.positions().to_vec()),
        };
        let join =
            |sum: (usize, [f64; 3], f64), (key, centre, volume)| (key, centre, sum.2 + volume);
        let own = Bins::new(&keys);
        let bins = own.merge(
            (0..keys.len()).map(|n| (keys[n], centres[n], points.volumes()[n])),
            join,
        );
        let bins: Vec<_> = comm.in_turn(bins).flatten().collect();
        let all = Bins::new(&bins.iter().map(|bin| bin.0).collect::<Vec<_>>());
        let (positions, volumes) = all
            .merge(bins, join)
            .into_iter()
            .map(|bin| (bin.1, bin.2))
            .unzip();
        (
            Self { comm, own, all },
            Points {
                dimension: points.dimension(),
                positions,
                volumes,
            },
        )
    }

    /// The values to draw. A bin shows its largest, so that no crack is averaged away.
    pub(super) fn gather(&self, values: &[f64]) -> Vec<f64> {
        let larger = |a: f64, b: f64| if a.abs() > b.abs() { a } else { b };
        let parts: Vec<_> = self
            .comm
            .in_turn(self.own.merge(values.iter().copied(), larger))
            .collect();
        self.all.merge(parts.concat(), larger)
    }
}

/// The number and the centre of each point's cell in a coarse grid over all processes' points.
fn cells(comm: Communicator, points: &Points) -> (Vec<usize>, Vec<[f64; 3]>) {
    let ([low, high], d) = (comm.bounds(points.bounds()), points.dimension());
    // A whole number of a lattice's spacings gives every cell as many points.
    let gaps = points
        .positions()
        .windows(2)
        .map(|pair| pair[1][0] - pair[0][0]);
    let fine = 1e-9 * (high[0] - low[0]);
    let spacing = comm.min(gaps.filter(|&gap| gap > fine).fold(f64::MAX, f64::min));
    let measure: f64 = (0..d).map(|a| high[a] - low[a] + spacing).product();
    let edge = spacing * ((measure / MOST).powf(1.0 / d as f64) / spacing).ceil();
    let cell = |x: &[f64; 3]| [0, 1, 2].map(|a| ((x[a] - low[a] + 0.5 * spacing) / edge) as usize);
    let [nx, ny, _] = cell(&high).map(|last| last + 1);
    let centre = |n: usize, a: usize| {
        if a < d {
            low[a] - 0.5 * spacing + (n as f64 + 0.5) * edge
        } else {
            0.0
        }
    };
    let describe = |[i, j, k]: [usize; 3]| {
        (
            i + nx * (j + ny * k),
            [centre(i, 0), centre(j, 1), centre(k, 2)],
        )
    };
    points.positions().iter().map(cell).map(describe).unzip()
}
