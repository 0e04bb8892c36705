//! The bonds of an unstructured cloud of points, whose horizons may differ.

use super::bonds::{LANES, Lanes, Mask, Packets};
use super::domain::{Keep, stays_in};
use crate::geometry::{CellList, HORIZON_SLACK, Points, describe, rounding_at};
use crate::parallel;
use crate::{Error, Result};

/// Points closer than this many horizons are duplicates, whose bond would have no direction.
const COINCIDENT: f64 = 1e-9;

/// The packets of the first `owned` of `points`, which fill the slots from [`LANES`] on. A pair's
/// horizon is the mean of its two points'.
pub(super) fn bond(
    points: &Points,
    owned: usize,
    horizons: &[f64],
    keep: Option<&Keep>,
) -> Result<Vec<Packets>> {
    let families = families(points, horizons, keep);
    let points_before = |block: usize| (block.saturating_sub(1) * LANES).min(owned);
    let parts = parallel::ranges(points.len().div_ceil(LANES) + 2, 512, |blocks| {
        let mut packets = Packets::default();
        for block in blocks {
            let members = points_before(block)..points_before(block + 1);
            let count = families[members.clone()]
                .iter()
                .map(Vec::len)
                .max()
                .unwrap_or(0);
            for n in 0..count {
                let mut far = std::array::from_fn(|lane| (block * LANES + lane) as u32);
                let (mut inverse_lengths, mut present) = (Lanes([1.0; LANES]), 0);
                for (lane, i) in members.clone().enumerate() {
                    let Some(&j) = families[i].get(n) else {
                        continue;
                    };
                    let length = distance(points, i, j as usize);
                    if length <= COINCIDENT * horizons[i] + rounding_at(points.positions[i]) {
                        return Err(coincident(points, i));
                    }
                    (far[lane], inverse_lengths.0[lane]) = (j + LANES as u32, 1.0 / length);
                    present |= 1 << lane;
                }
                packets.ends.scattered.push(far);
                packets.ends.inverse_lengths.push(inverse_lengths);
                packets.masks.push(Mask {
                    present,
                    uncut: present,
                });
            }
            packets.counts.push(count);
        }
        Ok(packets)
    });
    parts.into_iter().collect()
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
