//! Groups the nodes of a graph into small connected aggregates (Vaněk, Mandel and Brezina, 1996).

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
    /// Aggregates the nodes that `include` admits. `strong` lists a node's strong neighbours, the
    /// strongest first.
    pub(super) fn new(
        nodes: usize,
        include: impl Fn(usize) -> bool,
        mut strong: impl FnMut(usize, &mut Vec<u32>),
    ) -> Self {
        let mut of = vec![NONE; nodes];
        let mut count = 0;
        let mut near = Vec::new();
        let mut look = |i: usize, near: &mut Vec<u32>| {
            near.clear();
            strong(i, near);
            near.retain(|&j| include(j as usize));
        };
        for i in (0..nodes).filter(|&i| include(i)) {
            if of[i] != NONE {
                continue;
            }
            look(i, &mut near);
            if near.iter().all(|&j| of[j as usize] == NONE) {
                of[i] = count;
                near.iter().for_each(|&j| of[j as usize] = count);
                count += 1;
            }
        }
        // Every node that was passed over has a neighbour in a seeded aggregate.
        let seeded = of.clone();
        for i in (0..nodes).filter(|&i| include(i) && seeded[i] == NONE) {
            look(i, &mut near);
            of[i] = near
                .iter()
                .map(|&j| seeded[j as usize])
                .find(|&a| a != NONE)
                .unwrap_or(NONE);
        }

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
