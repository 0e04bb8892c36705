//! Multigrid for a network of axial springs, whose finest level is never assembled.
//!
//! Points that are joined by short, unbroken springs are aggregated, so no aggregate straddles a
//! crack, and each aggregate moves rigidly. This interpolation is discontinuous, which would be
//! poor for finite elements. It costs little energy here, because the springs are as long as an
//! aggregate. The assembled coarse matrix goes on to smoothed aggregation.

use super::coarse::Coarse;
use super::interpolation::Interpolation;
pub(crate) use super::multigrid::Cycle;
use super::penalty::{Penalty, Woodbury};
use super::vector::{CHUNK, multiply, update};
use super::{Breakdown, Operator, dense};
use crate::parallel;
use crate::parallel::Halo;

/// A spring whose matrix is `stiffness` times the outer product of `vector` with itself.
pub(crate) struct Spring {
    pub far: usize,
    pub vector: [f64; 3],
    pub stiffness: f64,
}

/// Points joined by springs. Vectors hold one whole component after another, and the product with
/// one need not respect the constraints.
pub(crate) trait Network: Operator + Sync {
    fn halo(&self) -> &Halo;
    fn dimension(&self) -> usize;
    /// One for each unknown that is free, else zero.
    fn free(&self) -> &[f64];
    /// The position of a point. That of point zero is the same on all processes.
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

/// The inverse of each point's diagonal block, on its free unknowns, and of any penalties with them.
pub(crate) struct Jacobi {
    dimension: usize,
    inverse: Vec<f64>,
    penalty: Penalty,
    woodbury: Option<Woodbury>,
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
            penalty: Penalty::default(),
            woodbury: None,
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

    /// The same, damped so that it converges as an iteration.
    pub(crate) fn damped(network: &impl Network) -> Self {
        Self::new(
            network.dimension(),
            network.free(),
            &network.diagonal(),
            SMOOTHING,
        )
    }

    /// Applies `inverse` between two sweeps with the `matrix` and the penalty, on the `free` unknowns.
    /// That mends an inverse which was made for other penalties.
    pub(crate) fn around(
        &self,
        halo: &Halo,
        free: &[f64],
        [matrix, inverse]: [&dyn Operator; 2],
        r: &[f64],
        z: &mut [f64],
    ) {
        let [mut rest, mut more] = [(); 2].map(|()| vec![0.0; r.len()]);
        self.apply(halo, r, z);
        self.residual(halo, free, matrix, [r, z], &mut rest);
        inverse.apply(&rest, &mut more);
        super::vector::axpy(z, 1.0, &more);
        self.residual(halo, free, matrix, [r, z], &mut rest);
        self.add(halo, &rest, z);
    }

    /// `rest = r - (matrix + penalty) z`, on the `free` unknowns.
    fn residual(
        &self,
        halo: &Halo,
        free: &[f64],
        matrix: &dyn Operator,
        [r, z]: [&[f64]; 2],
        rest: &mut [f64],
    ) {
        matrix.apply(z, rest);
        self.penalty.add_product(halo, z, rest);
        update(rest, [r, free], |product, [r, free]| free * (r - product));
    }

    /// Makes `penalty` part of the matrix, in place of any earlier one.
    pub(crate) fn set_penalty(&mut self, halo: &Halo, penalty: Penalty) -> Result<(), Breakdown> {
        let (d, previous) = (self.dimension, self.woodbury.take());
        let points = self.inverse.len() / (d * d);
        let inverse = |point: usize, x: [f64; 3]| {
            let row = |a: usize| {
                (0..d)
                    .map(|b| self.inverse[(a * d + b) * points + point] * x[b])
                    .sum()
            };
            std::array::from_fn(|a| if a < d { row(a) } else { 0.0 })
        };
        if !penalty.is_empty() {
            self.woodbury = Some(Woodbury::new(&penalty, halo, points, inverse, previous)?);
        }
        self.penalty = penalty;
        Ok(())
    }

    /// `z = D^-1 r`
    pub(crate) fn apply(&self, halo: &Halo, r: &[f64], z: &mut [f64]) {
        z.fill(0.0);
        self.add(halo, r, z);
    }

    /// `z += D^-1 r`
    fn add(&self, halo: &Halo, r: &[f64], z: &mut [f64]) {
        self.woodbury
            .iter()
            .for_each(|woodbury| woodbury.add(halo, r, z));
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

/// A symmetric, positive V-cycle. It stays so as long as no spring stiffens.
pub(crate) struct NetworkMultigrid {
    pub smoother: Jacobi,
    interpolation: Interpolation,
    coarse: Coarse,
}

/// The damping of the block Jacobi smoother. Below one, it converges on any network.
const SMOOTHING: f64 = 0.9;
/// Rigid aggregates overstate the energy of a smooth field, and so fall short in correcting it.
const OVERCORRECTION: f64 = 1.5;

impl NetworkMultigrid {
    /// `diagonal_shift` is the fraction of each aggregate's stiffness that is added to its
    /// diagonal, so that unsupported fragments can be factorised. The coarse levels get the
    /// `penalty`. The smoother has yet to be given it, or a later one.
    pub(crate) fn new(
        network: &impl Network,
        penalty: &Penalty,
        diagonal_shift: f64,
        previous: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let (d, diagonal) = (network.dimension(), network.diagonal());
        let interpolation = Interpolation::new(network);
        let matrix = interpolation.matrix(network, &diagonal, diagonal_shift);
        let matrix = interpolation.add_penalty(network, penalty, matrix);
        let modes = interpolation.modes(network);
        let previous = previous.map(|old| old.coarse);
        let coarse = Coarse::new(
            network.halo().comm,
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

    /// Applies the approximate inverse to `r`, whose constrained entries are zero. It smooths with
    /// `product`, which is that of the `network` or near it.
    pub(crate) fn apply(
        &self,
        network: &impl Network,
        product: &dyn Operator,
        cycle: Cycle,
        r: &[f64],
        z: &mut [f64],
        scratch: &mut [f64],
    ) {
        let residual = |z: &[f64], rest: &mut [f64]| {
            self.smoother
                .residual(network.halo(), network.free(), product, [r, z], rest)
        };
        let coarse_r = if cycle == Cycle::Symmetric {
            self.smoother.apply(network.halo(), r, z);
            residual(z, scratch);
            self.interpolation.restrict(scratch)
        } else {
            z.fill(0.0);
            self.interpolation.restrict(r)
        };
        let mut coarse_z = vec![0.0; coarse_r.len()];
        self.coarse.solve(cycle, &coarse_r, &mut coarse_z);
        super::vector::scale(&mut coarse_z, OVERCORRECTION);
        self.interpolation.prolong(&coarse_z, z);
        multiply(z, network.free());
        network.halo().exchange(z);
        residual(z, scratch);
        self.smoother.add(network.halo(), scratch, z);
    }
}
