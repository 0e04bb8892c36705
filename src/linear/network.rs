//! Multigrid for a network of axial springs, whose finest level is never assembled.
//!
//! Points that short, sound springs join are aggregated, so no aggregate straddles a crack, and each
//! aggregate moves rigidly. Such an interpolation jumps, which would ruin a finite element method;
//! but a network whose springs are as long as an aggregate hardly feels it. The assembled coarse
//! matrix goes on to smoothed aggregation.

use super::aggregation::{Aggregates, NONE};
use super::coarse::{Coarse, Numbering};
use super::dense::{self, rigid_count, rigid_motion};
use super::vector::{CHUNK, multiply, update, vectorized};
use super::{BlockMatrix, Breakdown, Modes, Operator, Team, parallel};
use std::collections::BTreeMap;

/// A spring whose matrix is `stiffness` times the outer product of `vector` with itself.
pub(crate) struct Spring {
    pub far: usize,
    pub vector: [f64; 3],
    pub stiffness: f64,
}

/// Points joined by springs. Vectors hold one whole component after another, and the product with
/// one need not respect the constraints.
pub(crate) trait Network: Operator + Sync {
    fn team(&self) -> &Team;
    fn dimension(&self) -> usize;
    /// One for each unknown that is free, else zero.
    fn free(&self) -> &[f64];
    /// That of point zero is the same on all processes.
    fn position(&self, point: usize) -> [f64; 3];
    /// The length of a typical spring.
    fn scale(&self) -> f64;
    /// Each entry of the diagonal blocks in turn, for all points.
    fn diagonal(&self) -> Vec<f64>;
    /// Visits the springs of `point` whose far ends are `wanted`.
    fn springs(&self, point: usize, wanted: impl Fn(usize) -> bool, visit: impl FnMut(Spring));
    /// The points that `point` may share an aggregate with, and how far each is.
    fn close(&self, point: usize) -> impl Iterator<Item = (usize, f64)>;
}

/// The inverse of each point's diagonal block, on its free unknowns.
pub(crate) struct Jacobi {
    dimension: usize,
    inverse: Vec<f64>,
}

impl Jacobi {
    fn new(d: usize, free: &[f64], diagonal: &[f64], weight: f64) -> Self {
        let points = free.len() / d;
        let mut inverse = vec![0.0; diagonal.len()];
        let mut entries: Vec<_> = inverse
            .chunks_mut(points)
            .map(|entry| entry.chunks_mut(CHUNK / 4))
            .collect();
        let tasks = (0..points).step_by(CHUNK / 4).map(|start| {
            (
                start,
                entries
                    .iter_mut()
                    .filter_map(Iterator::next)
                    .collect::<Vec<_>>(),
            )
        });
        parallel::map(tasks, |(start, mut entries)| {
            for i in start..start + entries[0].len() {
                let mut block = [0.0; 9];
                for (a, b) in (0..d).flat_map(|a| (0..d).map(move |b| (a, b))) {
                    block[a * d + b] = diagonal[(a * d + b) * points + i]
                        * free[a * points + i]
                        * free[b * points + i];
                }
                dense::invert(&mut block, d);
                entries
                    .iter_mut()
                    .zip(block)
                    .for_each(|(entry, value)| entry[i - start] = weight * value);
            }
        });
        Self {
            dimension: d,
            inverse,
        }
    }

    pub(crate) fn of(network: &impl Network) -> Self {
        Self::new(
            network.dimension(),
            network.free(),
            &network.diagonal(),
            1.0,
        )
    }

    /// `z += D^-1 r`
    fn add(&self, r: &[f64], z: &mut [f64]) {
        let (d, points) = (self.dimension, r.len() / self.dimension);
        for (a, z) in z.chunks_mut(points).enumerate() {
            let (m, r) = (
                |b: usize| &self.inverse[(a * d + b) * points..],
                |b: usize| &r[b * points..],
            );
            match d {
                1 => update(z, [m(0), r(0)], |z, [a, x]| z + a * x),
                2 => update(z, [m(0), r(0), m(1), r(1)], |z, [a, x, b, y]| {
                    z + a * x + b * y
                }),
                _ => update(
                    z,
                    [m(0), r(0), m(1), r(1), m(2), r(2)],
                    |z, [a, x, b, y, c, w]| z + a * x + b * y + c * w,
                ),
            }
        }
    }
}

impl Operator for Jacobi {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        self.add(x, y);
    }
}

/// A symmetric, positive V-cycle. It stays so as long as no spring stiffens.
pub(crate) struct NetworkMultigrid {
    smoother: Jacobi,
    interpolation: Interpolation,
    coarse: Coarse,
}

/// Whether a cycle smooths before the coarse correction too. Conjugate gradients need that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cycle {
    Symmetric,
    Half,
}

/// Below one, a block Jacobi sweep converges on any network.
const SMOOTHING: f64 = 0.9;
/// Rigid aggregates overstate the energy of a smooth field, and so fall short in correcting it.
const OVERCORRECTION: f64 = 1.5;

impl NetworkMultigrid {
    /// `tether` is the share of its stiffness that ties each aggregate down, so that loose ones can
    /// be factorised.
    pub(crate) fn new(
        network: &impl Network,
        tether: f64,
        previous: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let (d, diagonal) = (network.dimension(), network.diagonal());
        let interpolation = Interpolation::new(network);
        let matrix = match d {
            1 => interpolation.coarsen::<1, 1>(network, &diagonal, tether),
            2 => interpolation.coarsen::<2, 3>(network, &diagonal, tether),
            _ => interpolation.coarsen::<3, 6>(network, &diagonal, tether),
        };
        let centres = &interpolation.centres[..interpolation.aggregates.len()];
        let origin = network.position(0).map(|x| x / network.scale());
        let modes = centres.iter().flat_map(|&centre| {
            shift(d, origin, centre)
                .into_iter()
                .take(rigid_count(d).pow(2))
        });
        let modes = Modes {
            count: rigid_count(d),
            values: modes.collect(),
        };
        let previous = previous.map(|old| old.coarse);
        let coarse = Coarse::new(
            network.team().world,
            matrix,
            &interpolation.numbering,
            modes,
            previous,
        )?;
        Ok(Self {
            smoother: Jacobi::new(d, network.free(), &diagonal, SMOOTHING),
            interpolation,
            coarse,
        })
    }

    /// Applies the approximate inverse to `r`, whose constrained entries are zero.
    pub(crate) fn apply(
        &self,
        network: &impl Network,
        cycle: Cycle,
        r: &[f64],
        z: &mut [f64],
        scratch: &mut [f64],
    ) {
        let residual = |z: &[f64], rest: &mut [f64]| {
            network.apply(z, rest);
            update(rest, [r, network.free()], |product, [r, free]| {
                free * (r - product)
            });
        };
        if cycle == Cycle::Symmetric {
            self.smoother.apply(r, z);
            residual(z, scratch);
        } else {
            z.fill(0.0);
            scratch.copy_from_slice(r);
        }
        let coarse_r = self.interpolation.restrict(scratch);
        let mut coarse_z = vec![0.0; coarse_r.len()];
        self.coarse.apply(&coarse_r, &mut coarse_z);
        super::vector::scale(&mut coarse_z, OVERCORRECTION);
        self.interpolation.prolong(&coarse_z, z);
        multiply(z, network.free());
        network.team().share(z);
        residual(z, scratch);
        self.smoother.add(scratch, z);
    }
}

/// Rigid motions of aggregates. Lengths are in units of [`Network::scale`].
struct Interpolation {
    dimension: usize,
    aggregates: Aggregates,
    /// Those of this process's aggregates, and then of the others that its ghosts are in.
    centres: Vec<[f64; 3]>,
    numbering: Numbering,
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
    fn new(network: &impl Network) -> Self {
        let (d, free) = (network.dimension(), network.free());
        let points = free.len() / d;
        let moves =
            |i: usize| network.team().owns(i) && (0..d).any(|a| free[a * points + i] != 0.0);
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
        let (world, count) = (network.team().world, aggregates.len());
        let counts = world.all(count);
        let first = counts[..world.rank].iter().sum();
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
        if !world.is_alone() {
            interpolation.meet_neighbours(network.team());
        }
        interpolation
    }

    /// Puts the ghosts into the aggregates that their owners chose.
    fn meet_neighbours(&mut self, team: &Team) {
        let (of, points) = (&mut self.aggregates.of, self.arms.len());
        // Each point's aggregate, counted from one, and the centre of that.
        let mut field = vec![0.0; 4 * points];
        for i in (0..points).filter(|&i| of[i] != NONE) {
            field[i] = (self.numbering.numbers[of[i] as usize] + 1) as f64;
            (0..3).for_each(|a| field[(a + 1) * points + i] = self.centres[of[i] as usize][a]);
        }
        team.share(&mut field);
        let mut known = BTreeMap::new();
        for i in (0..points).filter(|&i| !team.owns(i) && field[i] > 0.0) {
            of[i] = *known
                .entry(field[i] as usize - 1)
                .or_insert_with_key(|&number| {
                    self.numbering.numbers.push(number);
                    self.centres.push([1, 2, 3].map(|n| field[n * points + i]));
                    self.centres.len() as u32 - 1
                });
        }
    }

    /// The Galerkin matrix. Where a point is held along some axes only, a penalty stands for that.
    fn coarsen<const D: usize, const M: usize>(
        &self,
        network: &impl Network,
        diagonal: &[f64],
        tether: f64,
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
                            trace += tether * stiffness;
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

    fn restrict(&self, fine: &[f64]) -> Vec<f64> {
        match self.dimension {
            1 => self.resultants::<1, 1>(fine),
            2 => self.resultants::<2, 3>(fine),
            _ => self.resultants::<3, 6>(fine),
        }
    }

    fn resultants<const D: usize, const M: usize>(&self, fine: &[f64]) -> Vec<f64> {
        let points = self.arms.len();
        let mut coarse = vec![[0.0; M]; self.aggregates.len()];
        parallel::chunks(&mut coarse, CHUNK / 64, |start, coarse| {
            for (aggregate, sum) in (start..).zip(coarse) {
                *sum = self.aggregates.members(aggregate).fold([0.0; M], |sum, i| {
                    let force =
                        std::array::from_fn(|a| if a < D { fine[a * points + i] } else { 0.0 });
                    let wrench = wrench::<D, M>(force, self.arms[i]);
                    std::array::from_fn(|n| sum[n] + wrench[n])
                });
            }
        });
        coarse.into_flattened()
    }

    fn prolong(&self, coarse: &[f64], fine: &mut [f64]) {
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
