use approx::{assert_abs_diff_eq, assert_relative_eq};

use super::step::GridSolver;
use super::*;
use crate::geometry::{Field, JoinedCells, Points, Region};

const AIR: [f64; 4] = [1.2, 0.0, 0.0, 101e3];
const REST: [f64; 4] = [1.0, 0.0, 0.0, 1.0];
const UNIT: [[f64; 2]; 2] = [[0.0; 2], [1.0; 2]];

/// The cells of a lattice whose centres `keep` accepts. Two are joined if they are in the same `piece`.
fn solid(
    [low, high]: [[f64; 2]; 2],
    spacing: f64,
    keep: impl Fn([f64; 2]) -> bool,
    piece: impl Fn([f64; 2]) -> i32,
) -> Obstacle {
    let counts = [0, 1].map(|a| ((high[a] - low[a]) / spacing).round() as usize);
    let centre = |index: [usize; 3]| [0, 1].map(|a| low[a] + spacing * (index[a] as f64 + 0.5));
    let all = (0..counts[0]).flat_map(|i| (0..counts[1]).map(move |j| [i, j, 0]));
    let indices: Vec<_> = all.filter(|&index| keep(centre(index))).collect();
    let joints = |&index: &[usize; 3]| {
        [0, 1, 2].map(|a| {
            [-1, 1].map(|step| {
                let mut other = index;
                other[a] = other[a].checked_add_signed(step)?;
                let found = indices.binary_search(&other).ok()?;
                (piece(centre(other)) == piece(centre(index))).then_some(found as u32)
            })
        })
    };
    let positions: Vec<_> = (indices.iter().map(|&index| centre(index)))
        .map(|[x, y]| [x, y, 0.0])
        .collect();
    Obstacle {
        reference: Points {
            dimension: 2,
            positions: positions.clone(),
            volumes: vec![spacing * spacing; indices.len()],
        },
        section: 1.0,
        is_lattice: true,
        velocities: vec![[0.0; 3]; indices.len()],
        positions,
        cells: Some(JoinedCells {
            spacing,
            joined: indices.iter().map(joints).collect(),
            indices,
            revision: 0,
        }),
    }
}

fn block(corners: [[f64; 2]; 2], spacing: f64) -> Obstacle {
    solid(corners, spacing, |_| true, |_| 0)
}

fn disc(centre: [f64; 2], radius: f64, spacing: f64, piece: impl Fn([f64; 2]) -> i32) -> Obstacle {
    let corners = [-radius, radius].map(|r| centre.map(|c| c + r));
    let keep = |x: [f64; 2]| (x[0] - centre[0]).hypot(x[1] - centre[1]) < radius;
    solid(corners, spacing, keep, piece)
}

fn uniform(state: [f64; 4]) -> [Field; 4] {
    state.map(Field::from)
}

fn parted(at: f64, left: [f64; 4], right: [f64; 4]) -> [Field; 4] {
    [0, 1, 2, 3].map(|k| Field::new(move |x, _| if x[0] < at { left[k] } else { right[k] }))
}

fn closed(mut gas: GridGas) -> GridGas {
    gas.boundary(Region::everywhere(), GridSide::Wall);
    gas
}

/// A gas beside a solid whose points keep their velocities.
struct Rig {
    gas: GridSolver,
    solid: Obstacle,
    t: f64,
    initial_mass: f64,
}

impl Rig {
    fn new(gas: GridGas, solid: Obstacle) -> Self {
        let gas = GridSolver::new(gas, &solid).unwrap();
        Self {
            initial_mass: gas.totals().mass,
            gas,
            solid,
            t: 0.0,
        }
    }

    fn set_velocity(&mut self, velocity: impl Fn([f64; 3]) -> [f64; 2]) {
        let of = |&x: &[f64; 3]| [velocity(x)[0], velocity(x)[1], 0.0];
        self.solid.velocities = self.solid.reference.positions.iter().map(of).collect();
    }

    /// The mean force on the solid until `end`.
    fn run(&mut self, end: f64) -> [f64; 2] {
        let (start, mut impulses) = (self.t, vec![[0.0; 3]; self.solid.positions.len()]);
        while self.t < end {
            let dt = self.gas.stable_step().min(end - self.t);
            self.gas
                .advance(&self.solid, self.t, dt, &mut impulses)
                .unwrap();
            for (x, v) in self.solid.positions.iter_mut().zip(&self.solid.velocities) {
                (0..2).for_each(|a| x[a] += dt * v[a]);
            }
            self.t += dt;
        }
        [0, 1].map(|a| impulses.iter().map(|impulse| impulse[a]).sum::<f64>() / (end - start))
    }

    /// The density, velocity and pressure of the cells whose centres are `within`.
    fn states(&self, within: impl Fn([f64; 3]) -> bool) -> Vec<[f64; 4]> {
        let gas = self.gas.fields();
        let state = |n: usize| {
            [
                gas.density[n],
                gas.velocity[n][0],
                gas.velocity[n][1],
                gas.pressure[n],
            ]
        };
        let cells = (0..gas.points.len()).filter(|&n| within(gas.points.positions[n]));
        cells.map(state).collect()
    }

    fn mass_error(&self) -> f64 {
        let totals = self.gas.totals();
        (totals.mass - totals.inflow) / self.initial_mass - 1.0
    }
}

/// A tube of two rows of cells of 1 mm, across which stands a plate.
fn tube(initial: [Field; 4], at: f64, thickness: f64) -> Rig {
    let mut gas = closed(GridGas::new([[0.0; 2], [0.16, 0.002]], 0.001, initial));
    gas.boundary(|x: [f64; 3]| x[0] == 0.0, GridSide::Open);
    Rig::new(gas, block([[at, -0.001], [at + thickness, 0.003]], 5e-5))
}

// The reflected pressure follows from the jump conditions.
#[test]
fn a_shock_reflects_from_a_plate_of_any_place_and_thickness_and_nothing_passes() {
    let shocked = [1.631, 109.7, 0.0, 155.7e3];
    for (at, thickness) in [
        (0.0803, 3e-3),
        (0.0805, 3e-3),
        (0.0807, 1e-3),
        (0.0806, 1e-4),
    ] {
        let mut rig = tube(parted(0.05, shocked, AIR), at, thickness);
        rig.run(1.2e-4);
        let pressure = rig.run(1.5e-4)[0] / 0.002 + AIR[3];
        assert_relative_eq!(pressure, 233.97e3, max_relative = 1e-3);
        for behind in rig.states(|x| x[0] > at + thickness) {
            assert_relative_eq!(behind[3], AIR[3], max_relative = 1e-10);
        }
    }
}

// By the jump conditions in front, and the isentropic fan behind. The thin plate passes over centres
// without ever covering them.
#[test]
fn a_piston_drives_a_shock_and_draws_an_expansion() {
    let sound = (1.4 * AIR[3] / AIR[0]).sqrt();
    let behind = AIR[3] * (1.0 - 0.2 * 100.0 / sound).powi(7);
    for thickness in [3e-3, 5e-5] {
        let mut rig = tube(uniform(AIR), 0.0803, thickness);
        rig.set_velocity(|_| [100.0, 0.0]);
        rig.run(1e-4);
        for n in 1..10 {
            let force = rig.run(1e-4 + 2e-6 * f64::from(n))[0];
            assert_relative_eq!(behind - force / 0.002, 150.02e3, max_relative = 1e-3);
        }
        assert!(rig.mass_error().abs() < 1e-4);
    }
}

#[test]
fn a_piston_that_starts_far_faster_than_sound_gets_the_steps_that_it_needs() {
    let mut rig = tube(uniform(AIR), 0.02, 3e-3);
    rig.set_velocity(|_| [3000.0, 0.0]);
    rig.run(2.6e-5);
    // The shock's speed and the pressure behind it, by the jump conditions.
    let speed = 0.6 * 3000.0 + (0.6f64 * 3000.0).hypot((1.4 * AIR[3] / AIR[0]).sqrt());
    let pressure = -rig.run(3.6e-5)[0] / 0.002;
    assert_relative_eq!(
        pressure,
        AIR[3] + AIR[0] * speed * 3000.0,
        max_relative = 0.01
    );
}

#[test]
fn a_uniform_pressure_gives_no_net_force_and_stirs_nothing() {
    let mut turned = block([[0.3, 0.45], [0.7, 0.46]], 0.01);
    for x in &mut turned.positions {
        *x = [
            0.8 * x[0] - 0.6 * x[1] + 0.4,
            0.6 * x[0] + 0.8 * x[1] - 0.2,
            0.0,
        ];
    }
    let ring = |x: [f64; 2]| (0.15..0.3).contains(&(x[0] - 0.47).hypot(x[1] - 0.52));
    for obstacle in [
        disc([0.513, 0.47], 0.27, 0.01, |_| 0),
        disc([0.513, 0.47], 0.27, 0.06, |_| 0),
        block([[0.41, 0.42], [0.42, 0.43]], 0.01),
        solid(UNIT, 0.01, ring, |_| 0),
        turned,
    ] {
        let mut gas = closed(GridGas::new(UNIT, 0.03, uniform(REST)));
        gas.fine = Some([[0.3, 0.4], [0.5, 0.8]]);
        let mut rig = Rig::new(gas, obstacle);
        let force = rig.run(0.1);
        assert!(force[0].hypot(force[1]) < 1e-12, "{force:?}");
        assert!(
            rig.states(|_| true)
                .iter()
                .all(|gas| gas[1].hypot(gas[2]) < 1e-12)
        );
    }
}

// Archimedes: the force is the area times the gradient.
#[test]
fn a_gradient_of_pressure_pushes_a_disc_by_its_area() {
    let mut initial = uniform(REST);
    initial[3] = Field::new(|x, _| 2.0 - 0.6 * x[0] - 0.8 * x[1]);
    let obstacle = disc([0.513, 0.47], 0.3, 0.01, |_| 0);
    let area: f64 = obstacle.reference.volumes.iter().sum();
    let force = Rig::new(GridGas::new(UNIT, 0.005, initial), obstacle).run(1e-6);
    assert_relative_eq!(force[0], 0.6 * area, max_relative = 0.02);
    assert_relative_eq!(force[1], 0.8 * area, max_relative = 0.02);
}

/// A wall across a channel, with a pressure of 2 before it and 1 behind, and a crack along a row of centres.
fn cracked_wall(is_cut: bool) -> Rig {
    let initial = parted(0.5, [2.0, 0.0, 0.0, 2.0], REST);
    let piece = |x: [f64; 2]| i32::from(is_cut && x[1] > 0.51);
    let wall = solid([[0.4, -0.2], [0.6, 1.2]], 0.01, |_| true, piece);
    Rig::new(closed(GridGas::new(UNIT, 0.02, initial)), wall)
}

#[test]
fn gas_passes_a_crack_once_it_has_opened_and_not_before() {
    let highest_behind = |rig: &Rig| {
        let behind = rig.states(|x| x[0] > 0.6);
        behind.iter().fold(0.0, |most, gas| gas[3].max(most))
    };
    let in_crack = |rig: &Rig| rig.states(|x| (0.4..0.6).contains(&x[0])).len();
    // The wall breaks while the gas runs.
    let mut rig = cracked_wall(false);
    rig.run(0.1);
    rig.solid.cells = cracked_wall(true).solid.cells;
    rig.solid.cells.as_mut().unwrap().revision += 1;
    assert_relative_eq!(rig.run(0.2)[0], 1.0, epsilon = 1e-10);
    rig.set_velocity(|x| [0.0, 0.04 * (x[1] - 0.51).signum()]);
    rig.run(0.3);
    assert_eq!(in_crack(&rig), 0, "the gap is 0.4 cells");
    assert_relative_eq!(highest_behind(&rig), 1.0, epsilon = 1e-10);
    rig.run(1.2);
    assert_eq!(in_crack(&rig), 30);
    assert!(highest_behind(&rig) > 1.05);
    assert!(rig.mass_error().abs() < 1e-3);
}

#[test]
fn a_crack_that_opens_within_a_solid_stays_empty() {
    let mut rig = cracked_wall(true);
    // Only the middle of the crack opens.
    rig.set_velocity(|x| {
        [
            0.0,
            (0.06 - (x[0] - 0.5).abs()).max(0.0) * (x[1] - 0.51).signum(),
        ]
    });
    rig.run(1.0);
    assert!(rig.states(|x| (0.4..0.6).contains(&x[0])).is_empty());
}

/// A blast in a closed box, and a disc whose fragments of this `size` fly apart.
fn shattered(size: f64) -> Rig {
    let tile =
        move |x: [f64; 2]| [x[0] + 0.3 * x[1], x[1] - 0.3 * x[0]].map(|c| (c / size).floor());
    let piece = |x: [f64; 2]| (1000.0 * tile(x)[0] + tile(x)[1]) as i32;
    let gas = GridGas::new(UNIT, 0.02, parted(0.2, [10.0, 0.0, 0.0, 10.0], REST));
    let mut rig = Rig::new(closed(gas), disc([0.5, 0.5], 0.25, 0.0125, piece));
    rig.set_velocity(|x| {
        let [a, b] = tile([x[0], x[1]]).map(|c| (c + 0.5) * size / 1.09);
        [a - 0.3 * b - 0.5, b + 0.3 * a - 0.5]
    });
    rig
}

// The last size is a dust of single points, each smaller than a cell: the limit that the manual names.
#[test]
fn fragments_keep_the_mass_of_a_closed_box() {
    for (size, most) in [(0.2, 0.01), (0.025, 0.01), (0.005, 0.02)] {
        let mut rig = shattered(size);
        for n in 1..=100 {
            rig.run(0.005 * f64::from(n));
            assert!(
                rig.mass_error().abs() < most,
                "{size}: {}",
                rig.mass_error()
            );
        }
    }
}

#[test]
fn a_restored_gas_gives_the_same_digits_on_any_number_of_threads() {
    let mut rig = shattered(0.1);
    rig.run(0.2);
    let mut twin = shattered(0.1);
    (twin.solid, twin.t) = (rig.solid.clone(), rig.t);
    let saved = rig.gas.save();
    assert!(twin.gas.restore(&saved[5..], &twin.solid).is_none());
    twin.gas.restore(&saved, &twin.solid).unwrap();
    let pool = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
    };
    assert_eq!(
        pool(1).install(|| rig.run(0.3)),
        pool(3).install(|| twin.run(0.3))
    );
    assert_eq!(rig.gas.save(), twin.gas.save());
}

// A stream along a wall is not slowed by the staircase of the solid or of the cells.
#[test]
fn an_inviscid_gas_slips_along_a_slanted_wall() {
    let below = |x: [f64; 2]| x[1] < 0.2 + 0.5 * x[0];
    let stream = [1.0, 0.8, 0.4, 1.0];
    let mut gas = GridGas::new(UNIT, 0.02, uniform(stream));
    gas.boundary(Region::everywhere(), GridSide::State(uniform(stream)));
    let mut rig = Rig::new(gas, solid([[-0.3; 2], [1.3; 2]], 0.013, below, |_| 0));
    rig.run(1.0);
    for gas in rig.states(|_| true) {
        (0..4).for_each(|k| assert_abs_diff_eq!(gas[k], stream[k], epsilon = 0.02));
    }
}

#[test]
fn a_solid_that_leaves_an_open_side_lets_gas_in() {
    let mut gas = GridGas::new([[0.0; 2], [1.0, 0.02]], 0.02, uniform(REST));
    gas.boundary(|x: [f64; 3]| x[0] == 0.0, GridSide::State(uniform(REST)));
    let mut rig = Rig::new(gas, block([[-0.1, -0.1], [0.1, 0.1]], 0.02));
    rig.set_velocity(|_| [0.1, 0.0]);
    rig.run(4.0);
    let behind = rig.states(|x| x[0] < 0.3);
    assert_eq!(behind.len(), 15);
    assert!(
        behind.iter().all(|gas| (gas[1] - 0.1).abs() < 0.01),
        "{behind:?}"
    );
}

// The gas parts faster than it can expand, which leaves a vacuum.
#[test]
fn streams_that_part_keep_a_positive_pressure() {
    let initial = parted(0.08, [1.2, -3000.0, 0.0, 101e3], [1.2, 3000.0, 0.0, 101e3]);
    let mut rig = tube(initial, 0.2, 1e-3);
    rig.run(1.5e-5);
    let middle = rig.states(|x| (x[0] - 0.08).abs() < 0.002);
    assert!(
        middle.iter().all(|gas| gas[0] < 0.01 && gas[3] > 0.0),
        "{middle:?}"
    );
}

#[test]
fn a_cell_that_no_flux_can_keep_positive_is_named_with_the_time() {
    // The pressure is lost in the rounding of the kinetic energy.
    let initial = parted(0.08, [1.0, -1.0, 0.0, 1e-30], [1.0, 1.0, 0.0, 1e-30]);
    let Rig { mut gas, solid, .. } = tube(initial, 0.2, 1e-3);
    let mut impulses = vec![[0.0; 3]; solid.positions.len()];
    let message = gas
        .advance(&solid, 2.0, 1e-4, &mut impulses)
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("the gas's pressure is") && message.contains("at t = 2.0001"),
        "{message}"
    );
    assert!(message.contains(", 0.0005"), "{message}");
}
