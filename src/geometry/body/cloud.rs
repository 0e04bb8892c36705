//! The bonds of points whose horizons may differ: those of a cloud, or of a graded lattice.

use super::bonds::{LANES, Offset, Packets, lanes_in};
use super::domain::{Keep, stays_in};
use crate::geometry::{CellList, HORIZON_SLACK, Points, describe, rounding_at};
use crate::parallel;
use crate::{Error, Result};
use rustc_hash::FxHashMap;

/// Points closer than this many horizons are duplicates, whose bond would have no direction.
const COINCIDENT: f64 = 1e-9;

/// Parallel bonds with a coarse end make a run if they fill this many lanes. A scattered packet
/// takes about as long as that many runs.
const LEAST_LANES: usize = 3;

/// The points of a graded lattice lie on multiples of `half_spacing`, and the `fine` ones come first.
#[derive(Clone, Copy)]
pub(super) struct Regular {
    pub half_spacing: f64,
    pub fine: usize,
}

/// The stencil, and the packets of the first `owned` of `points`, which fill the slots from
/// [`LANES`] on. A pair's horizon is the mean of its two points'.
pub(super) fn bond(
    points: &Points,
    owned: usize,
    horizons: &[f64],
    keep: Option<&Keep>,
    regular: Option<Regular>,
) -> Result<(Vec<Offset>, Vec<Packets>)> {
    let families = families(points, horizons, keep);
    let points_before = |block: usize| (block.saturating_sub(1) * LANES).min(owned);
    let parts = parallel::ranges(points.len().div_ceil(LANES) + 2, 128, |blocks| {
        let (mut packets, mut vectors) = (Packets::default(), Vec::new());
        for block in blocks {
            let members = points_before(block)..points_before(block + 1);
            let (before, mut lanes) = (packets.masks.len(), families[members.clone()].to_vec());
            for (far, vector, present) in regular.map_or_else(Vec::new, |own| {
                own.take_runs(points, members.start, &mut lanes)
            }) {
                packets.push_run(far, vectors.len() as u32, present);
                vectors.push(vector);
            }
            let bond = |i: usize, j: u32| match distance(points, i, j as usize) {
                length if length <= COINCIDENT * horizons[i] + rounding_at(points.positions[i]) => {
                    Err(coincident(points, i))
                }
                length => Ok((j + LANES as u32, length)),
            };
            let of_lane =
                |(i, family): (usize, Vec<u32>)| family.iter().map(|&j| bond(i, j)).collect();
            let scattered: Result<Vec<_>> = members.zip(lanes).map(of_lane).collect();
            packets.push_scattered(block, &scattered?);
            packets.counts.push(packets.masks.len() - before);
        }
        Ok((packets, vectors))
    });
    // Runs along the same vector share their entry in the stencil.
    let (mut stencil, mut numbers) = (Vec::new(), FxHashMap::default());
    let unit = regular.map_or(0.0, |own| own.half_spacing);
    let share = |part: Result<(Packets, Vec<[i32; 3]>)>| {
        let (mut packets, vectors) = part?;
        for run in packets
            .ends
            .runs
            .iter_mut()
            .filter(|run| !run.is_scattered())
        {
            let vector = vectors[run.offset as usize];
            run.offset = *numbers.entry(vector).or_insert_with(|| {
                stencil.push(Offset::new(vector.map(|n| f64::from(n) * unit)));
                stencil.len() as u32 - 1
            });
        }
        Ok(packets)
    };
    let parts = parts.into_iter().map(share).collect::<Result<_>>()?;
    Ok((stencil, parts))
}

impl Regular {
    /// Takes the runs out of the families in the `lanes` of the block that begins with point `first`.
    /// Each is its first slot, its vector in half spacings, and its lanes.
    ///
    /// A bond between fine points is in a run from both ends, which then soften it bit for bit alike.
    fn take_runs(
        self,
        points: &Points,
        first: usize,
        lanes: &mut [Vec<u32>],
    ) -> Vec<(u32, [i32; 3], u8)> {
        let (mut runs, mut rest) = (Vec::new(), vec![Vec::new(); lanes.len()]);
        let mut next = [0; LANES];
        // Families ascend, so merging them brings up the bonds of each run together.
        let start_of =
            |lane: usize, n: usize| lanes[lane].get(n).map(|&j| j + (LANES - lane) as u32);
        while let Some(start) = (0..lanes.len())
            .filter_map(|lane| start_of(lane, next[lane]))
            .min()
        {
            let found = runs.len();
            for lane in 0..lanes.len() {
                if start_of(lane, next[lane]) != Some(start) {
                    continue;
                }
                let [x, y] =
                    [first + lane, start as usize + lane - LANES].map(|n| points.positions[n]);
                let vector = [0, 1, 2].map(|a| nearest((y[a] - x[a]) / self.half_spacing));
                match runs[found..]
                    .iter_mut()
                    .find(|run: &&mut (u32, _, u8)| run.1 == vector)
                {
                    Some(run) => run.2 |= 1 << lane,
                    None => runs.push((start, vector, 1 << lane)),
                }
                next[lane] += 1;
            }
        }
        runs.retain(|&(start, _, present)| {
            let far = |lane: usize| start as usize + lane - LANES;
            let stays = present.count_ones() as usize >= LEAST_LANES
                || lanes_in(present).any(|lane| (first + lane).max(far(lane)) < self.fine);
            if !stays {
                lanes_in(present).for_each(|lane| rest[lane].push(far(lane) as u32));
            }
            stays
        });
        lanes.swap_with_slice(&mut rest);
        runs
    }
}

/// The whole number that `x` is but for rounding.
fn nearest(x: f64) -> i32 {
    (x + 0.5f64.copysign(x)) as i32
}

fn distance(points: &Points, i: usize, j: usize) -> f64 {
    let (x, y) = (points.positions[i], points.positions[j]);
    (0..3).map(|a| (y[a] - x[a]).powi(2)).sum::<f64>().sqrt()
}

/// Each point's neighbours, in ascending order.
fn families(points: &Points, horizons: &[f64], keep: Option<&Keep>) -> Vec<Vec<u32>> {
    let typical =
        (horizons.iter().map(|horizon| horizon.ln()).sum::<f64>() / horizons.len() as f64).exp();
    let cells = CellList::new(points, typical);
    let mut families = vec![Vec::new(); points.len()];
    // The end with the larger horizon is sure to see the other, so it finds the pair for both.
    parallel::chunks(&mut families, 256, |start, families| {
        for (i, family) in (start..).zip(families) {
            let x = points.positions[i];
            cells.for_each_within(x, horizons[i] * HORIZON_SLACK, |j, _| {
                let horizon = 0.5 * (horizons[i] + horizons[j]);
                if (horizons[j], j) < (horizons[i], i)
                    && distance(points, i, j) <= horizon * HORIZON_SLACK + rounding_at(x)
                    && keep.is_none_or(|keep| stays_in(keep, x, points.positions[j]))
                {
                    family.push(j as u32);
                }
            });
        }
    });
    let found: Vec<usize> = families.iter().map(Vec::len).collect();
    for (i, &count) in found.iter().enumerate() {
        for n in 0..count {
            let j = families[i][n] as usize;
            families[j].push(i as u32);
        }
    }
    parallel::chunks(&mut families, 256, |_, families| {
        families
            .iter_mut()
            .for_each(|family| family.sort_unstable())
    });
    families
}

fn coincident(points: &Points, i: usize) -> Error {
    Error::input(
        "domain.file",
        format!(
            "two points coincide at {}",
            describe(&points.positions[i][..points.dimension])
        ),
        "remove the duplicate point or element",
    )
}
