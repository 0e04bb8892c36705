use approx::assert_relative_eq;

use super::{Explosive, ParticleGas};
use crate::equation::gas::solver::GasSolver;
use crate::geometry::{Field, Obstacle, Points, Region, indices, length};

/// A solid on the unit lattice, whose cells have these centres and velocities.
fn solid(dimension: usize, cells: impl Iterator<Item = [[f64; 3]; 2]>) -> Obstacle {
    let (positions, velocities): (Vec<_>, Vec<_>) = cells.map(|[x, v]| (x, v)).unzip();
    Obstacle {
        reference: Points {
            dimension,
            volumes: vec![1.0; positions.len()],
            positions: positions.clone(),
        },
        section: 1.0,
        is_lattice: true,
        positions,
        velocities,
        cells: None,
    }
}

/// Walls three cells thick about a box of these `sides`, whose low end along x moves in at `speed`.
fn cylinder(sides: [isize; 3], speed: f64) -> Obstacle {
    let axes = sides.map(|side| side > 0);
    let first = axes.map(|exists| if exists { -3 } else { 0 });
    let last = [0, 1, 2].map(|a| if axes[a] { sides[a] + 2 } else { 0 });
    let cells = indices(first, last).filter_map(|cell| {
        let is_inside = |a: usize| !axes[a] || (0..sides[a]).contains(&cell[a]);
        let in_bore = is_inside(1) && is_inside(2);
        let centre = [0, 1, 2].map(|a| cell[a] as f64 + 0.5 * f64::from(axes[a]));
        let velocity = [speed * f64::from(in_bore && cell[0] < 0), 0.0, 0.0];
        (!(in_bore && is_inside(0))).then_some([centre, velocity])
    });
    solid(2 + usize::from(axes[2]), cells)
}

fn air() -> ParticleGas {
    ParticleGas::ideal(Region::everywhere(), 1.4, 1.0, 1.0)
}

/// Steps to t = `end`. Returns each point's impulse.
fn run(gas: &mut impl GasSolver, solid: &mut Obstacle, end: f64) -> Vec<[f64; 3]> {
    let (mut t, mut impulses) = (0.0, vec![[0.0; 3]; solid.positions.len()]);
    while t < end {
        let dt = gas.stable_step().min(end - t);
        gas.advance(solid, t, dt, &mut impulses).unwrap();
        for (x, v) in solid.positions.iter_mut().zip(&solid.velocities) {
            (0..3).for_each(|a| x[a] += dt * v[a]);
        }
        t += dt;
    }
    impulses
}

/// On JWL's isentrope `p = a exp(-r1 v) + b exp(-r2 v) + c / v^(1 + omega)`, with `c` from the initial energy.
#[test]
fn a_uniform_expansion_follows_the_isentrope_in_every_particle() {
    let charge = Explosive::new(1601.0, 8.7e9, [5.98e11, 1.38e9, 4.5, 1.5, 0.32]);
    let far_away = solid(3, [[[1e3; 3], [0.0; 3]]].into_iter());
    let outwards = [0, 1, 2].map(|a| Field::new(move |x, _| x[a]));
    let gas = ParticleGas::explosive(Region::everywhere(), charge).within([-3.0; 3], [3.0; 3]);
    let (mut gas, mut t) = (gas.velocity(outwards).start(&far_away).unwrap(), 0.0);
    for (volume, expected) in [(1.0, 9.197e9), (2.0, 1.0421e9), (4.0, 0.3637e9)] {
        let end = f64::cbrt(volume) - 1.0;
        (0..20).for_each(|_| gas.coast(&far_away, (end - t) / 20.0));
        t = end;
        let fields = gas.fields();
        for (&pressure, &density) in fields.pressure.iter().zip(&fields.density) {
            assert_relative_eq!(pressure, expected, max_relative = 2e-3);
            assert_relative_eq!(density, 1601.0 / volume, max_relative = 2e-4);
        }
    }
}

#[test]
fn a_uniform_gas_is_at_rest_beside_a_flat_wall_and_gives_it_its_pressure() {
    // The particles in the corners settle a little, which the middle of a wall learns of later.
    for (end, tolerance) in [(0.1, 1e-12), (40.0, 0.01)] {
        let mut walls = cylinder([12, 24, 0], 0.0);
        let mut gas = air().start(&walls).unwrap();
        let impulses = run(&mut gas, &mut walls, end);
        let (fields, is_middle) = (gas.fields(), |x: &[f64; 3]| (9.0..15.0).contains(&x[1]));
        let mut particles = fields.points.positions().iter().zip(fields.velocity);
        assert!(particles.all(|(x, v)| !is_middle(x) || length(v) < tolerance));
        let on_walls = walls.positions.iter().zip(impulses);
        let on_middle = on_walls.filter(|(x, _)| x[0] > 12.0 && is_middle(x));
        let impulse: f64 = on_middle.map(|(_, impulse)| impulse[0]).sum();
        assert_relative_eq!(impulse, 6.0 * end, max_relative = tolerance);
    }
}

#[test]
fn a_piston_at_five_times_the_speed_of_sound_drives_no_particle_into_the_walls() {
    for (sides, spacing) in [([40, 8, 0], 0.5), ([24, 6, 6], 1.0)] {
        let (mut walls, end) = (cylinder(sides, 6.0), 0.11 * sides[0] as f64);
        let mut gas = air().spacing(spacing).start(&walls).unwrap();
        let before = gas.totals();
        let impulses = run(&mut gas, &mut walls, end);
        let low = [6.0 * end, 0.0, 0.0];
        for x in gas.fields().points.positions() {
            // The centres of the walls' first cells lie half a spacing deep.
            assert!(
                (0..3).all(|a| low[a] - 0.5 < x[a] && x[a] < sides[a] as f64 + 0.5),
                "{x:?}"
            );
        }
        let (after, pairs) = (gas.totals(), impulses.iter().zip(&walls.velocities));
        let work: f64 = pairs.map(|(impulse, v)| impulse[0] * v[0]).sum();
        assert_relative_eq!(after.energy + work, before.energy, max_relative = 1e-11);
        let on_walls: f64 = impulses.iter().map(|impulse| impulse[0]).sum();
        assert_relative_eq!(after.momentum[0], -on_walls, max_relative = 1e-12);
    }
}

/// With these constants the first term of the equation of state is negative below 0.8 of the volume.
#[test]
fn a_negative_pressure_ends_the_run_with_the_place_and_the_time() {
    let charge = Explosive::new(1.0, 1.0, [1e3, 1e-9, 0.5, 1.0, 0.4]);
    let walls = cylinder([8, 8, 0], 0.5);
    let gas = ParticleGas::explosive(Region::everywhere(), charge);
    let (mut gas, mut impulses) = (
        gas.start(&walls).unwrap(),
        vec![[0.0; 3]; walls.positions.len()],
    );
    let message = gas
        .advance(&walls, 2.0, 8.0, &mut impulses)
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("pressure is negative") && message.contains(") when t = "),
        "{message}"
    );
}
