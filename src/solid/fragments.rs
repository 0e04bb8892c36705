//! The fragments of a body: the connected components of its unbroken bonds.

use crate::geometry::bonds::{Bond, LANES, lanes_in};
use crate::geometry::{Body, DisjointSets};
use crate::parallel;

const BLOCKS_PER_TASK: usize = 512;

/// Whether a bond of the point in a slot is unbroken.
type Holds<'a> = &'a (dyn Fn(usize, &Bond) -> bool + Sync);

/// This process's slots, ghosts included, in each piece that unbroken bonds hold together. All
/// processes list the same pieces in the same order.
pub(super) fn pieces(body: &Body, holds: Holds) -> Vec<Vec<usize>> {
    let labels = labels(body, holds);
    let distinct = |mut labels: Vec<usize>| {
        labels.dedup();
        labels.sort_unstable();
        labels.dedup();
        labels
    };
    let label = |slot: usize| labels[slot] as usize;
    let all = distinct(
        body.halo
            .comm
            .all(distinct(body.occupied().map(label).collect()))
            .concat(),
    );
    let mut pieces = vec![Vec::new(); all.len()];
    for slot in body.known() {
        pieces[all.partition_point(|&other| other < label(slot))].push(slot);
    }
    pieces
}

/// The groups of `pieces` that `joints` hold together, but for those that one holds to a rigid part.
pub(super) fn loose_groups(
    body: &Body,
    pieces: Vec<Vec<usize>>,
    joints: &[(usize, Option<usize>)],
) -> Vec<Vec<usize>> {
    let mut piece_of = vec![0; body.slots()];
    for (piece, slots) in pieces.iter().enumerate() {
        slots.iter().for_each(|&slot| piece_of[slot] = piece);
    }
    let (mut groups, mut supports) = (DisjointSets::new(pieces.len()), vec![0.0; pieces.len()]);
    for (slot, other) in joints
        .iter()
        .filter_map(|&(slot, other)| Some((slot, other?)))
    {
        groups.join(piece_of[slot], piece_of[other]);
    }
    for (slot, _) in joints.iter().filter(|joint| joint.1.is_none()) {
        supports[groups.find(piece_of[*slot])] += 1.0;
    }
    body.halo.comm.sum(&mut supports);
    let mut members = vec![Vec::new(); pieces.len()];
    for (piece, mut slots) in pieces.into_iter().enumerate() {
        members[groups.find(piece)].append(&mut slots);
    }
    let is_loose = |group: usize| groups.find(group) == group && supports[group] == 0.0;
    let loose: Vec<bool> = (0..members.len()).map(is_loose).collect();
    members
        .into_iter()
        .zip(loose)
        .filter_map(|(slots, is_loose)| is_loose.then_some(slots))
        .collect()
}

/// For each slot, the lowest index of any point in its piece.
fn labels(body: &Body, holds: Holds) -> Vec<f64> {
    let mut sets = join_bonded(body, holds);
    let mut labels = vec![0.0; body.slots()];
    body.known()
        .for_each(|slot| labels[slot] = body.site(slot).index as f64);
    // Each round carries the lowest label across one more boundary between processes.
    loop {
        for slot in body.known() {
            let root = sets.find(slot);
            labels[root] = labels[root].min(labels[slot]);
        }
        body.known()
            .for_each(|slot| labels[slot] = labels[sets.find(slot)]);
        body.halo.exchange(&mut labels);
        let mut ghosts = body.occupied().end..body.known().end;
        if !body
            .halo
            .comm
            .any(ghosts.any(|slot| labels[slot] != labels[sets.find(slot)]))
        {
            return labels;
        }
    }
}

/// The slots that this process's unbroken bonds join.
fn join_bonded(body: &Body, holds: Holds) -> DisjointSets {
    let (bonds, ghosts) = (&body.bonds, body.occupied().end);
    let (mut sets, mut count) = (DisjointSets::new(body.slots()), body.points.len());
    // Short bonds are tried first. They are few, and nearly always connect all owned points, which
    // spares the pass over the rest.
    for cells in [1.01, 2.3, f64::INFINITY] {
        let (apart, last) = (
            count > 1,
            cells == f64::INFINITY && body.known().end > ghosts,
        );
        if !(apart || last) {
            continue;
        }
        // Most packets join points that earlier rounds have, which a look at these tells.
        let roots: Vec<u32> = (0..body.slots())
            .map(|slot| sets.find(slot) as u32)
            .collect();
        let add_joining = |block: usize, pairs: &mut Vec<[u32; 2]>| {
            let first = block * LANES;
            for packet in bonds.packets(block) {
                let to_ghosts = last && bonds.reaches(packet, ghosts);
                if !(to_ghosts || apart && bonds.length(packet, 0) <= cells * body.sizes[first]) {
                    continue;
                }
                for lane in lanes_in(bonds.masks()[packet].uncut) {
                    let (near, far) = (first + lane, bonds.far(packet, lane));
                    let wanted = if far < ghosts { far < near } else { to_ghosts };
                    if wanted && roots[near] != roots[far] && holds(near, &bonds.bond(near, packet))
                    {
                        pairs.push([near as u32, far as u32]);
                    }
                }
            }
        };
        let lists = parallel::ranges(bonds.blocks(), BLOCKS_PER_TASK, |blocks| {
            let mut pairs = Vec::new();
            blocks.for_each(|block| add_joining(block, &mut pairs));
            pairs
        });
        for [near, far] in lists.iter().flatten().map(|pair| pair.map(|n| n as usize)) {
            count -= usize::from(sets.join(near, far) && far < ghosts);
        }
    }
    sets
}
