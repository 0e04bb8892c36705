//! Groups the nodes of a graph into small connected aggregates (Vaněk, Mandel and Brezina, 1996).

use crate::parallel;

/// The aggregate of a node that is in none.
pub(super) const NONE: u32 = u32::MAX;

/// A partition of some of the nodes.
pub(super) struct Aggregates {
    /// The aggregate of each node, or [`NONE`].
    pub of: Vec<u32>,
    starts: Vec<usize>,
    members: Vec<u32>,
}

impl Aggregates {
    /// Aggregates the nodes that `include` admits. `strong` lists a node's strong neighbours, each
    /// with a measure of how far it is.
    pub(super) fn new<I: Iterator<Item = (usize, f64)>>(
        nodes: usize,
        include: impl Fn(usize) -> bool + Sync,
        strong: impl Fn(usize) -> I + Sync,
    ) -> Self {
        let (mut seeded, mut count) = (vec![NONE; nodes], 0);
        for i in 0..nodes {
            if seeded[i] == NONE && include(i) && strong(i).all(|(j, _)| seeded[j] == NONE) {
                seeded[i] = count;
                strong(i)
                    .filter(|&(j, _)| include(j))
                    .for_each(|(j, _)| seeded[j] = count);
                count += 1;
            }
        }
        // Every node that was passed over has a neighbour in a seeded aggregate.
        let mut of = seeded.clone();
        parallel::chunks(&mut of, 1 << 12, |start, of| {
            for (i, of) in (start..)
                .zip(of)
                .filter(|(i, of)| **of == NONE && include(*i))
            {
                let nearest = strong(i)
                    .filter(|&(j, _)| seeded[j] != NONE)
                    .min_by(|a, b| a.1.total_cmp(&b.1));
                *of = nearest.map_or(NONE, |(j, _)| seeded[j]);
            }
        });

        let mut starts = vec![0; count as usize + 1];
        of.iter()
            .filter(|&&a| a != NONE)
            .for_each(|&a| starts[a as usize + 1] += 1);
        (0..count as usize).for_each(|a| starts[a + 1] += starts[a]);
        let (mut next, mut members) = (starts.clone(), vec![0; starts[count as usize]]);
        for (i, &a) in of.iter().enumerate().filter(|(_, a)| **a != NONE) {
            members[next[a as usize]] = i as u32;
            next[a as usize] += 1;
        }
        Self {
            of,
            starts,
            members,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn members(&self, aggregate: usize) -> impl Iterator<Item = usize> + Clone {
        self.members[self.starts[aggregate]..self.starts[aggregate + 1]]
            .iter()
            .map(|&i| i as usize)
    }
}
