//! The gas-kinetic flux of Xu (2001), as Han, Hu, Xiao and Zhang use it.
//!
//! At a face the BGK equation is solved through one time step. The molecules that arrive from either
//! side relax, within the collision time `tau`, to the equilibrium that they form together. That gives
//! the Navier-Stokes flux with a viscosity of `tau p` and a Prandtl number of one, to second order in
//! time, where the flow is smooth, and an upwind flux at a shock.

use pulp::{Arch, Simd, WithSimd};

use super::maxwellian::{Lanes, Maxwellian};
use super::reconstruction::Cell;
use super::state::{Conserved, GasState, Primitive};
use crate::parallel::{self, LANES, Wide};

/// The least collision time, in time steps, which damps what the grid cannot resolve.
const LEAST_COLLISION_TIME: f64 = 0.05;

/// The equilibrium's density and pressure are at least this part of the two sides', whose molecules may
/// all move away from the face.
const RAREST: f64 = 1e-10;

/// The Courant number C at which C + C^2 = 1. Where the limiter removes the slopes, the upwind flux and
/// the equilibrium's rate both diffuse the shortest wave, by these two amounts.
const STABLE_COURANT: f64 = 0.618;

/// Faces per parallel task.
const CHUNK: usize = 1024;

/// An ideal gas with a constant dynamic viscosity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KineticFlux {
    pub(crate) gamma: f64,
    pub(crate) viscosity: f64,
}

impl KineticFlux {
    /// Sets each of `fluxes` to the mean over `dt` of what crosses a face along `axis`, per area and
    /// time. `face` gives the cells below and above the face of that index, if there is such a face.
    pub(crate) fn fill<'a, const D: usize>(
        self,
        fluxes: &mut [Conserved],
        axis: usize,
        dt: f64,
        face: &(dyn Fn(usize) -> Option<[&'a Cell<D>; 2]> + Sync),
    ) {
        parallel::chunks(fluxes, CHUNK, |start, fluxes| {
            Arch::new().dispatch(Faces {
                gas: self,
                axis,
                dt,
                start,
                fluxes,
                face,
            })
        });
    }

    /// The flux if no molecule collides (Pullin, 1980). It is of first order, and keeps density and
    /// pressure positive.
    pub(crate) fn collisionless(self, axis: usize, sides: [&Primitive; 2]) -> Conserved {
        let (splat, order) = (|value| Wide::splat(pulp::Scalar, value), order::<3>(axis));
        let mut flux = [0.0; 5];
        for (state, sign) in sides.into_iter().zip([1.0, -1.0]) {
            let half = Maxwellian::half(order.map(|k| splat(state[k])), self.gamma, sign);
            let part = half.transport(&[[splat(0.0); 5]; 3], [1.0, 0.0, 0.0].map(splat));
            (0..5).for_each(|k| flux[order[k]] += part[k].sum());
        }
        flux
    }

    /// The speed that limits the step in a cell of this `width` along `axis`. The longest stable step is
    /// one over the sum, for all axes, of speed over width.
    #[inline]
    pub(crate) fn signal_speed(self, gas: &GasState, axis: usize, width: f64) -> f64 {
        // Normal stress diffuses with 3 - gamma times the kinematic viscosity, and heat with gamma times.
        let diffusivity = self.gamma.max(3.0 - self.gamma) * self.viscosity;
        (gas.velocity[axis].abs() + gas.sound_speed(self.gamma)) * STABLE_COURANT.recip()
            + 2.0 * diffusivity / (gas.density * width)
    }

    #[inline(always)]
    fn mean_flux<S: Simd, const D: usize>(self, sides: &[Side<S, D>; 2], dt: f64) -> Lanes<S> {
        let [left, right] = sides;
        let (mut at_left, mut at_right, mut slopes) = (left.mean, right.mean, left.slopes);
        let per_distance = (left.reach + right.reach).recip();
        for k in 0..5 {
            at_left[k] += left.slopes[0][k] * left.reach;
            at_right[k] = at_right[k] - right.slopes[0][k] * right.reach;
            slopes[0][k] = (right.mean[k] - left.mean[k]) * per_distance;
            for a in 1..D {
                slopes[a][k] = (left.slopes[a][k] + right.slopes[a][k]) * 0.5;
            }
        }
        let forward = Maxwellian::<S, D>::half(at_left, self.gamma, 1.0);
        let backward = Maxwellian::<S, D>::half(at_right, self.gamma, -1.0);

        let (mut state, other) = (forward.conserved(), backward.conserved());
        state[0] = (state[0] + other[0]).max((at_left[0] + at_right[0]) * RAREST);
        state[4] += other[4];
        let per_density = state[0].recip();
        for k in 1..=D {
            let momentum = state[k] + other[k];
            state[k] = momentum * per_density;
            state[4] = state[4] - momentum * state[k] * 0.5;
        }
        let pressures = at_left[4] + at_right[4];
        state[4] = (state[4] * (self.gamma - 1.0)).max(pressures * RAREST);
        let equilibrium = Maxwellian::<S, D>::whole(state, self.gamma);

        // Times are in steps from here. A jump in pressure widens a shock to the size of a cell.
        let jump = (at_left[4] - at_right[4]).abs() / pressures;
        let physical = jump.constant(self.viscosity / dt) / state[4];
        let tau = physical.max(jump.constant(LEAST_COLLISION_TIME)) + jump;
        let collided = -tau.recip().decay();
        let (free, left_over) = (tau * collided, -collided + 1.0);
        let of_equilibrium = [
            -free + 1.0,
            tau * (free * 2.0 - left_over - 1.0) * dt,
            (tau * (free - 1.0) + 0.5) * dt,
        ];
        let of_sides = [free, tau * (left_over - free * 2.0) * dt, -tau * free * dt];

        let mut flux = equilibrium.transport(&slopes, of_equilibrium);
        let from_left = forward.transport(&left.slopes, of_sides);
        let from_right = backward.transport(&right.slopes, of_sides);
        for k in 0..5 {
            flux[k] += from_left[k] + from_right[k];
        }
        flux
    }
}

/// The places of the variables in the frame of a face across `axis`.
#[inline(always)]
fn order<const D: usize>(axis: usize) -> [usize; 5] {
    let mut order = [0, 1, 2, 3, 4];
    for a in 0..D {
        order[1 + a] = 1 + (axis + a) % D;
    }
    order
}

/// The cells on one side of a face in each lane, in the face's frame.
struct Side<S: Simd, const D: usize> {
    mean: Lanes<S>,
    slopes: [Lanes<S>; D],
    /// From the centre to the face.
    reach: Wide<S>,
}

impl<S: Simd, const D: usize> Side<S, D> {
    #[inline(always)]
    fn gather(simd: S, cells: &[&Cell<D>; LANES], axis: usize) -> Self {
        let (zeros, order) = ([Wide::splat(simd, 0.0); 5], order::<D>(axis));
        let mut side = Self {
            mean: zeros,
            slopes: [zeros; D],
            reach: Wide::from_lanes(simd, |lane| cells[lane].widths[axis]) * 0.5,
        };
        for k in 0..5 {
            if k > D && k < 4 {
                continue;
            }
            side.mean[k] = Wide::from_lanes(simd, |lane| cells[lane].mean[order[k]]);
            for a in 0..D {
                let along = (axis + a) % D;
                side.slopes[a][k] =
                    Wide::from_lanes(simd, |lane| cells[lane].slopes[along][order[k]]);
            }
        }
        side
    }
}

/// One task of [`KineticFlux::fill`].
struct Faces<'t, 'a, const D: usize> {
    gas: KineticFlux,
    axis: usize,
    dt: f64,
    start: usize,
    fluxes: &'t mut [Conserved],
    face: &'t (dyn Fn(usize) -> Option<[&'a Cell<D>; 2]> + Sync),
}

impl<const D: usize> WithSimd for Faces<'_, '_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (idle, order) = (Cell::uniform([1.0; 5], [1.0; D]), order::<D>(self.axis));
        let mut next = 0;
        while next < self.fluxes.len() {
            let (mut cells, mut places, mut count) = ([[&idle; LANES]; 2], [0; LANES], 0);
            while count < Wide::<S>::LANES && next < self.fluxes.len() {
                if let Some([left, right]) = (self.face)(self.start + next) {
                    (cells[0][count], cells[1][count], places[count]) = (left, right, next);
                    count += 1;
                }
                next += 1;
            }
            let sides = [
                Side::gather(simd, &cells[0], self.axis),
                Side::gather(simd, &cells[1], self.axis),
            ];
            let flux = self.gas.mean_flux(&sides, self.dt);
            for k in 0..5 {
                let values = flux[k].to_array();
                for lane in 0..count {
                    self.fluxes[places[lane]][order[k]] = values[lane];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    const GAMMA: f64 = 1.4;

    fn euler_flux(gas: GasState, axis: usize) -> Conserved {
        let mut flux = gas.conserved(GAMMA).map(|q| q * gas.velocity[axis]);
        flux[1 + axis] += gas.pressure;
        flux[4] += gas.pressure * gas.velocity[axis];
        flux
    }

    fn flux_between(cells: [&Cell<3>; 2], axis: usize, viscosity: f64, dt: f64) -> Conserved {
        let mut flux = [[0.0; 5]];
        let gamma = GAMMA;
        KineticFlux { gamma, viscosity }.fill(&mut flux, axis, dt, &|_| Some(cells));
        flux[0]
    }

    #[test]
    fn a_uniform_gas_has_the_flux_of_euler_at_any_mach_number() {
        let gas = KineticFlux {
            gamma: GAMMA,
            viscosity: 0.0,
        };
        for (axis, speed) in [(0, -9.0), (1, -0.7), (2, 0.0), (0, 0.3), (2, 5.0)] {
            let cell = Cell::uniform([1.3, speed, 0.4 * speed, -speed, 0.9], [0.1; 3]);
            let (colliding, free) = (
                flux_between([&cell; 2], axis, 0.01, 0.01),
                gas.collisionless(axis, [&cell.mean; 2]),
            );
            for (k, exact) in euler_flux(cell.mean.into(), axis).into_iter().enumerate() {
                assert_abs_diff_eq!(colliding[k], exact, epsilon = 1e-11);
                assert_abs_diff_eq!(free[k], exact, epsilon = 1e-11);
            }
        }
    }

    // The Chapman-Enskog expansion of the BGK equation, for collision times far below and above a step.
    #[test]
    fn linear_profiles_have_the_stress_and_the_heat_flux_of_navier_and_stokes() {
        let state = [1.3, 0.5, -0.2, 0.3, 0.9];
        let slopes = [
            [0.3, 0.7, -0.4, 0.2, 0.5],
            [-0.6, 0.1, 0.8, -0.3, 0.4],
            [0.2, -0.9, 0.6, 0.5, -0.7],
        ];
        let divergence: f64 = (0..3).map(|a| slopes[a][1 + a]).sum();
        let (viscosity, dt) = (1e-3, 1e-3);
        for (axis, ratio) in [(0, 1.0), (1, 0.1), (2, 30.0)] {
            let [left, right] = [-0.05, 0.05].map(|x| Cell {
                mean: std::array::from_fn(|k| state[k] + x * slopes[axis][k]),
                slopes,
                widths: [0.1; 3],
            });
            // Per viscosity. The difference of two fluxes leaves out what does not depend on it.
            let mut viscous = [0.0; 5];
            for a in 0..3 {
                let bulk = f64::from(a == axis) * (GAMMA - 1.0) * divergence;
                viscous[1 + a] = bulk - slopes[axis][1 + a] - slopes[a][1 + axis];
                viscous[4] += viscous[1 + a] * state[1 + a];
            }
            let warming = (slopes[axis][4] - state[4] / state[0] * slopes[axis][0]) / state[0];
            viscous[4] -= GAMMA / (GAMMA - 1.0) * warming;
            let [once, twice] =
                [1.0, 2.0].map(|n| flux_between([&left, &right], axis, n * ratio * viscosity, dt));
            for k in 0..5 {
                let found = (twice[k] - once[k]) / (ratio * viscosity);
                assert_abs_diff_eq!(found, viscous[k], epsilon = 1e-7);
            }
        }
    }
}
