//! The coarse space of a network of springs: aggregates of its points that move rigidly.

use super::aggregation::{Aggregates, NONE};
use super::coarse::Numbering;
use super::dense::{self, rigid_count, rigid_motion};
use super::network::Network;
use super::vector::{CHUNK, vectorized};
use super::{BlockMatrix, Modes, Penalty};
use crate::parallel;
use crate::parallel::Halo;
use rustc_hash::FxHashMap;

/// Rigid motions of aggregates. Lengths are in units of [`Network::scale`].
pub(super) struct Interpolation {
    dimension: usize,
    aggregates: Aggregates,
    /// Those of this process's aggregates, and then of the others that its ghosts are in.
    centres: Vec<[f64; 3]>,
    pub numbering: Numbering,
    /// Each point's position about its aggregate's centre.
    arms: Vec<[f64; 3]>,
}

/// The row-major matrix that takes a rigid motion about `from` to the same one about `to`.
fn shift(dimension: usize, from: [f64; 3], to: [f64; 3]) -> [f64; 36] {
    let (m, mut matrix) = (rigid_count(dimension), [0.0; 36]);
    for mode in 0..m {
        matrix[mode * m + mode] = 1.0;
        let motion = rigid_motion(dimension, mode, [0, 1, 2].map(|a| to[a] - from[a]));
        (0..dimension).for_each(|a| matrix[a * m + mode] = motion[a]);
    }
    matrix
}

/// The resultant and the moment of `force` at `arm`.
#[inline(always)]
fn wrench<const D: usize, const M: usize>(force: [f64; 3], arm: [f64; 3]) -> [f64; M] {
    let moment = dense::cross(arm, force);
    std::array::from_fn(|n| if n < D { force[n] } else { moment[n + 3 - M] })
}

impl Interpolation {
    pub(super) fn new(network: &impl Network) -> Self {
        let (d, free) = (network.dimension(), network.free());
        let points = free.len() / d;
        let moves =
            |i: usize| network.halo().owns(i) && (0..d).any(|a| free[a * points + i] != 0.0);
        let aggregates = Aggregates::new(points, moves, |i| network.close(i));
        let position = |i: usize| network.position(i).map(|x| x / network.scale());
        let mut arms = vec![[0.0; 3]; points];
        let centre = |aggregate: usize| {
            let members = aggregates.members(aggregate);
            members.clone().for_each(|i| arms[i] = position(i));
            let centre = [0, 1, 2].map(|a| {
                members.clone().map(|i| arms[i][a]).sum::<f64>() / members.clone().count() as f64
            });
            members.for_each(|i| arms[i] = [0, 1, 2].map(|a| arms[i][a] - centre[a]));
            centre
        };
        let centres = (0..aggregates.len()).map(centre).collect();
        let (comm, count) = (network.halo().comm, aggregates.len());
        let counts = comm.all(count);
        let first = counts[..comm.rank].iter().sum();
        let numbering = Numbering {
            numbers: (first..first + count).collect(),
            first,
            total: counts.iter().sum(),
        };
        let mut interpolation = Self {
            dimension: d,
            aggregates,
            centres,
            numbering,
            arms,
        };
        if !comm.is_alone() {
            interpolation.aggregate_ghosts(network.halo());
        }
        interpolation
    }

    /// Puts the ghosts into the aggregates that their owners chose.
    fn aggregate_ghosts(&mut self, halo: &Halo) {
        let (of, points) = (&mut self.aggregates.of, self.arms.len());
        // Each point's aggregate, counted from one, and the centre of that.
        let mut field = vec![0.0; 4 * points];
        for i in (0..points).filter(|&i| of[i] != NONE) {
            field[i] = (self.numbering.numbers[of[i] as usize] + 1) as f64;
            (0..3).for_each(|a| field[(a + 1) * points + i] = self.centres[of[i] as usize][a]);
        }
        halo.exchange(&mut field);
        let mut known = FxHashMap::default();
        for i in (0..points).filter(|&i| !halo.owns(i) && field[i] > 0.0) {
            of[i] = *known
                .entry(field[i] as usize - 1)
                .or_insert_with_key(|&number| {
                    self.numbering.numbers.push(number);
                    self.centres.push([1, 2, 3].map(|n| field[n * points + i]));
                    self.centres.len() as u32 - 1
                });
        }
    }

    /// The Galerkin matrix of `network`, whose diagonal blocks are `diagonal`.
    pub(super) fn matrix(
        &self,
        network: &impl Network,
        diagonal: &[f64],
        diagonal_shift: f64,
    ) -> BlockMatrix {
        match self.dimension {
            1 => self.coarsen::<1, 1>(network, diagonal, diagonal_shift),
            2 => self.coarsen::<2, 3>(network, diagonal, diagonal_shift),
            _ => self.coarsen::<3, 6>(network, diagonal, diagonal_shift),
        }
    }

    /// The Galerkin `matrix` with that of `penalty` added, but for what couples it to other processes.
    pub(super) fn add_penalty(
        &self,
        network: &impl Network,
        penalty: &Penalty,
        matrix: BlockMatrix,
    ) -> BlockMatrix {
        if penalty.is_empty() {
            return matrix;
        }
        let (d, of, free) = (self.dimension, &self.aggregates.of, network.free());
        let shape = [penalty.rows.len(), self.centres.len()];
        let root = BlockMatrix::from_rows(shape, [1, rigid_count(d)], |n, row| {
            for &(point, gradient) in penalty
                .rows
                .terms(n)
                .iter()
                .filter(|term| of[term.0] != NONE)
            {
                for (mode, entry) in row.block(of[point] as usize).iter_mut().enumerate() {
                    let motion = rigid_motion(d, mode, self.arms[point]);
                    let work: f64 = (0..d)
                        .map(|a| gradient[a] * free[a * of.len() + point] * motion[a])
                        .sum();
                    *entry += penalty.stiffnesses[n].sqrt() * work;
                }
            }
        });
        matrix.plus(&root.transpose().times(&root))
    }

    /// The rigid motions of the whole network, as motions of this process's aggregates.
    pub(super) fn modes(&self, network: &impl Network) -> Modes {
        let (count, origin) = (
            rigid_count(self.dimension),
            network.position(0).map(|x| x / network.scale()),
        );
        let about = |&centre: &[f64; 3]| {
            shift(self.dimension, origin, centre)
                .into_iter()
                .take(count * count)
        };
        Modes {
            count,
            values: self.centres[..self.aggregates.len()]
                .iter()
                .flat_map(about)
                .collect(),
        }
    }

    /// The Galerkin matrix in `D` dimensions, with `M` modes to an aggregate. A point that is
    /// prescribed along only some axes is held along them by a penalty.
    fn coarsen<const D: usize, const M: usize>(
        &self,
        network: &impl Network,
        diagonal: &[f64],
        diagonal_shift: f64,
    ) -> BlockMatrix {
        let (count, of, free) = (self.aggregates.len(), &self.aggregates.of, network.free());
        let add_outer = |block: &mut [f64], stiffness: f64, g: [f64; M]| {
            for (row, &entry) in block.as_chunks_mut::<M>().0[..M].iter_mut().zip(&g) {
                (0..M).for_each(|n| row[n] += stiffness * entry * g[n]);
            }
        };
        // Both ends of a spring lie on its axis, so one moment serves both, and each pair of
        // aggregates needs a single sum about the first one's centre.
        let shape = [count, self.centres.len()];
        let upper = BlockMatrix::from_rows(shape, [M; 2], |own, row| {
            vectorized(
                #[inline(always)]
                || {
                    let mut trace = f64::MIN_POSITIVE.sqrt();
                    for i in self.aggregates.members(own) {
                        network.springs(
                            i,
                            |j| of[j] > own as u32,
                            #[inline(always)]
                            |spring| {
                                let column = if of[spring.far] == NONE {
                                    own
                                } else {
                                    of[spring.far] as usize
                                };
                                add_outer(
                                    row.block(column),
                                    spring.stiffness,
                                    wrench::<D, M>(spring.vector, self.arms[i]),
                                );
                            },
                        );
                        for a in 0..D {
                            let stiffness = diagonal[a * (D + 1) * of.len() + i];
                            trace += diagonal_shift * stiffness;
                            if free[a * of.len() + i] == 0.0 {
                                add_outer(
                                    row.block(own),
                                    stiffness,
                                    wrench::<D, M>(rigid_motion(D, a, [0.0; 3]), self.arms[i]),
                                );
                            }
                        }
                    }
                    row.block(own)
                        .iter_mut()
                        .step_by(M + 1)
                        .for_each(|entry| *entry += trace);
                },
            )
        });
        let lower = upper.transpose();
        BlockMatrix::from_rows(shape, [M; 2], |own, row| {
            for (other, sum) in upper.row(own) {
                row.block(own)
                    .iter_mut()
                    .zip(sum)
                    .for_each(|(entry, sum)| *entry += sum);
                if other != own {
                    let to_own =
                        shift(D, self.centres[other], self.centres[own]).map(|entry| -entry);
                    dense::multiply_add(row.block(other), sum, &to_own, [M; 3]);
                }
            }
            for (other, sum) in lower.row(own).filter(|&(other, _)| other != own) {
                let to_other = shift(D, self.centres[own], self.centres[other]);
                let back: [f64; 36] = std::array::from_fn(|n| -to_other[(n % M * M + n / M) % 36]);
                let mut coupling = [0.0; 36];
                dense::multiply_add(&mut coupling, &back, sum, [M; 3]);
                row.block(other).copy_from_slice(&coupling[..M * M]);
                dense::multiply_add(
                    row.block(own),
                    &coupling,
                    &to_other.map(|entry| -entry),
                    [M; 3],
                );
            }
        })
    }

    pub(super) fn restrict(&self, fine: &[f64]) -> Vec<f64> {
        match self.dimension {
            1 => self.resultants::<1, 1>(fine),
            2 => self.resultants::<2, 3>(fine),
            _ => self.resultants::<3, 6>(fine),
        }
    }

    fn resultants<const D: usize, const M: usize>(&self, fine: &[f64]) -> Vec<f64> {
        let points = self.arms.len();
        let mut coarse = vec![[0.0; M]; self.aggregates.len()];
        parallel::fill(&mut coarse, CHUNK / 64, |aggregate| {
            self.aggregates.members(aggregate).fold([0.0; M], |sum, i| {
                let force = std::array::from_fn(|a| if a < D { fine[a * points + i] } else { 0.0 });
                let wrench = wrench::<D, M>(force, self.arms[i]);
                std::array::from_fn(|n| sum[n] + wrench[n])
            })
        });
        coarse.into_flattened()
    }

    pub(super) fn prolong(&self, coarse: &[f64], fine: &mut [f64]) {
        match self.dimension {
            1 => self.motions::<1, 1>(coarse, fine),
            2 => self.motions::<2, 3>(coarse, fine),
            _ => self.motions::<3, 6>(coarse, fine),
        }
    }

    fn motions<const D: usize, const M: usize>(&self, coarse: &[f64], fine: &mut [f64]) {
        let coarse = coarse.as_chunks::<M>().0;
        let mut components = fine.chunks_mut(self.arms.len());
        let mut components =
            [(); D].map(|()| components.next().unwrap_or_default().chunks_mut(CHUNK / 4));
        let tasks = self
            .arms
            .chunks(CHUNK / 4)
            .zip(self.aggregates.of.chunks(CHUNK / 4));
        let tasks = tasks.map(|task| {
            (
                task,
                components
                    .each_mut()
                    .map(|chunks| chunks.next().unwrap_or_default()),
            )
        });
        parallel::map(tasks, |((arms, of), fine)| {
            for (i, (&arm, &aggregate)) in arms.iter().zip(of).enumerate() {
                let Some(motion) = coarse.get(aggregate as usize) else {
                    continue;
                };
                let spin = std::array::from_fn(|a| {
                    if a + M >= D + 3 {
                        motion[a + M - 3]
                    } else {
                        0.0
                    }
                });
                let turn = dense::cross(spin, arm);
                (0..D).for_each(|a| fine[a][i] += motion[a] + turn[a]);
            }
        });
    }
}
