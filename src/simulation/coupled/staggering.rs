//! The staggered coupling of a solid and a gas (Han and others; Fan and Li, 2017).
//!
//! The gas goes first, beside a solid that keeps its velocity. The solid then takes one or more time steps
//! under the constant force that gives it the momentum which the gas has lost.

use crate::analysis::{Motion, Run, Step, Surroundings};
use crate::equation::gas::{Gas, GasFields, GasSolver, Totals};
use crate::geometry::Obstacle;
use crate::solid::{FaceBonds, Solid};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;

/// A span that is a whole number of the gas's time steps but for rounding gets no extra one.
const ROUNDING: f64 = 1e-9;
/// A gas that needs more time steps than this for one of the solid's has collapsed somewhere.
const MOST_GAS_STEPS: f64 = 1e5;

/// A gas that loads the solid of a [`Run`], and takes its steps together with it.
///
/// ```
/// use peristat::analysis::{Analysis, Method};
/// use peristat::equation::gas::ParticleGas;
/// use peristat::geometry::{Domain, Region};
/// use peristat::run::Coupling;
/// use peristat::solid::{Material, Problem};
///
/// let in_pocket = |[x, y, _]: [f64; 3]| (x - 0.08).hypot(y - 0.1) < 0.03;
/// let block = Domain::lattice([0.0, 0.0], [0.2, 0.2], 0.01).keep(move |x| !in_pocket(x));
/// let solid = Problem::new(block).material(Material::bond_based(1e8).density(1800.0));
/// let mut run = Analysis::new(Method::Dynamic).end(2e-4).steps(4).start(solid.build()?)?;
///
/// let air = ParticleGas::ideal(Region::new(in_pocket), 1.4, 12.0, 1e6);
/// let mut coupling = Coupling::new(air, &mut run)?;
/// let energy = coupling.totals().energy;
/// while let Some(step) = coupling.step(&mut run) {
///     step?;
/// }
/// // The gas has done work on the block.
/// assert!(coupling.totals().energy < energy);
/// # Ok::<(), peristat::Error>(())
/// ```
pub struct Coupling {
    gas: Box<dyn GasSolver>,
    obstacle: Obstacle,
    faces: Option<FaceBonds>,
    /// The solid's mass at each point.
    masses: Vec<f64>,
    /// The fraction of the gas's time step for which a force may stand.
    lag: f64,
    /// What each point of the solid has received since the last step, and its mean force in that step.
    impulses: Vec<[f64; 3]>,
    forces: Vec<[f64; 3]>,
    time_steps: u64,
}

/// What a checkpoint holds beside the solid's own record. The order and the type of its fields are part
/// of the format.
#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    gas: Vec<f64>,
    time_steps: u64,
    /// On the solid in its last time step, unknown by unknown.
    force: Vec<f64>,
}

impl Coupling {
    /// Puts `gas` beside the solid of `run`, which must not have taken a step.
    ///
    /// # Errors
    /// [`Error::Input`] for a setting of the gas that is out of range, an analysis that is not dynamic,
    /// or a solid that has coarse cells or is spread over several processes.
    pub fn new(gas: impl Into<Gas>, run: &mut Run) -> Result<Self> {
        run.admit_gas()?;
        let (gas, solid) = (gas.into(), run.solid());
        let (faces, cells) = (gas.is_on_grid().then(|| FaceBonds::new(solid)).flatten()).unzip();
        let mut obstacle = Obstacle {
            reference: solid.points().clone(),
            section: solid.body.section,
            is_lattice: solid.body.lattice.is_some(),
            positions: solid.points().positions().to_vec(),
            velocities: on_points(solid, &run.velocity()).collect(),
            cells,
        };
        update_cells(&mut obstacle, faces.as_ref(), solid);
        Ok(Self {
            gas: gas.start(&obstacle)?,
            obstacle,
            faces,
            masses: solid.lumped_masses()?[solid.body.occupied()].to_vec(),
            lag: 1.0,
            impulses: Vec::new(),
            forces: vec![[0.0; 3]; solid.points().len()],
            time_steps: 0,
        })
    }

    /// Takes the next step of `run`, in place of [`Run::next`]. After an error both the solid and the gas
    /// stand at the step before.
    pub fn step(&mut self, run: &mut Run) -> Option<Result<Step>> {
        let (start, saved, time_steps) = (run.t(), self.gas.save(), self.time_steps);
        self.lag = self.density_ratio().min(1.0);
        self.impulses = vec![[0.0; 3]; self.masses.len()];
        let step = run.next_beside(self)?;
        match &step {
            Ok(step) if step.t > start => {
                let mean = |impulse: &[f64; 3]| impulse.map(|part| part / (step.t - start));
                self.forces = self.impulses.iter().map(mean).collect();
            }
            Ok(_) => {}
            Err(_) => {
                self.time_steps = time_steps;
                let restored = self.restore_gas(&saved, run);
                restored.expect("a gas can take its own state");
            }
        }
        Some(step)
    }

    /// The gas at the last step.
    pub fn fields(&self) -> GasFields {
        self.gas.fields()
    }

    /// Its mass, momentum and energy.
    pub fn totals(&self) -> Totals {
        self.gas.totals()
    }

    /// The force of the gas on each point of the solid, as a mean over the last step.
    pub fn forces(&self) -> &[[f64; 3]] {
        &self.forces
    }

    /// The momentum of the free points of the solid, at the last step of `run`.
    pub fn solid_momentum(&self, run: &Run) -> [f64; 3] {
        let velocity = run.velocity();
        let points = on_points(run.solid(), &velocity).zip(&self.masses);
        points.fold([0.0; 3], |sum, (v, mass)| {
            [0, 1, 2].map(|a| sum[a] + mass * v[a])
        })
    }

    pub(super) fn time_steps(&self) -> u64 {
        self.time_steps
    }

    pub(super) fn stable_step(&self) -> f64 {
        self.gas.stable_step()
    }

    /// The solid's least density over the gas's greatest. A lighter solid answers the gas faster than that
    /// moves itself, and a force that lagged by a whole step of the gas would overshoot.
    fn density_ratio(&self) -> f64 {
        let points = self.masses.iter().zip(self.obstacle.reference.volumes());
        let solid = points.fold(f64::INFINITY, |least, (m, v)| least.min(m / v));
        solid / self.fields().density.into_iter().fold(0.0, f64::max)
    }

    fn follow(&mut self, motion: Motion) {
        let (solid, obstacle) = (motion.solid, &mut self.obstacle);
        let moves = on_points(solid, motion.displacement).zip(solid.points().positions());
        for (position, (u, x)) in obstacle.positions.iter_mut().zip(moves) {
            *position = [0, 1, 2].map(|a| x[a] + u[a]);
        }
        obstacle.velocities.clear();
        (obstacle.velocities).extend(on_points(solid, motion.velocity));
        update_cells(obstacle, self.faces.as_ref(), solid);
    }

    fn restore_gas(&mut self, saved: &[f64], run: &Run) -> Option<()> {
        self.follow(Motion {
            solid: run.solid(),
            displacement: run.accepted(),
            velocity: &run.velocity(),
        });
        self.gas.restore(saved, &self.obstacle)
    }

    pub(super) fn save(&self, run: &Run) -> Record {
        Record {
            gas: self.gas.save(),
            time_steps: self.time_steps,
            force: run.solid().flatten(run.surrounding_force()),
        }
    }

    /// Takes over `record` once `run` is restored. Fails if it is of another gas.
    pub(super) fn restore(&mut self, record: &Record, run: &Run) -> Option<()> {
        self.time_steps = record.time_steps;
        self.restore_gas(&record.gas, run)
    }
}

impl Record {
    /// Puts the gas's force on the solid, before `run` is restored. Fails if it is of another solid.
    pub(super) fn load(&self, run: &mut Run) -> Option<()> {
        (self.force.len() == run.solid().unknowns())
            .then(|| run.set_surrounding_force(run.solid().unflatten(&self.force)))
    }
}

impl Surroundings for Coupling {
    fn interval(&self) -> f64 {
        self.lag * self.gas.stable_step()
    }

    fn advance(&mut self, motion: Motion, [mut t, end]: [f64; 2]) -> Result<Vec<f64>> {
        self.follow(motion);
        let mut impulses = vec![[0.0; 3]; self.masses.len()];
        loop {
            let stable = self.gas.stable_step();
            let steps = ((end - t) / stable - ROUNDING).ceil();
            if steps.is_nan() || steps > MOST_GAS_STEPS {
                return Err(Error::solver(
                    format!("at t = {t:.4e} the time step of the gas has fallen to {stable:.3e}"),
                    "look at the last frame for gas that the solid has crushed, and end the run before that",
                ));
            }
            let dt = (end - t) / steps.max(1.0);
            self.gas.advance(&self.obstacle, t, dt, &mut impulses)?;
            self.time_steps += 1;
            if steps <= 1.0 {
                break;
            }
            t += dt;
            let obstacle = &mut self.obstacle;
            for (x, v) in obstacle.positions.iter_mut().zip(&obstacle.velocities) {
                (0..3).for_each(|a| x[a] += dt * v[a]);
            }
        }
        let (body, mut on_slots) = (&motion.solid.body, vec![0.0; motion.displacement.len()]);
        for ((slot, impulse), sum) in body.occupied().zip(impulses).zip(&mut self.impulses) {
            for a in 0..body.dimension() {
                on_slots[a * body.slots() + slot] = impulse[a];
                sum[a] += impulse[a];
            }
        }
        Ok(on_slots)
    }
}

impl fmt::Debug for Coupling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coupling")
            .field("totals", &self.totals())
            .finish_non_exhaustive()
    }
}

fn update_cells(obstacle: &mut Obstacle, faces: Option<&FaceBonds>, solid: &Solid) {
    if let Some((cells, faces)) = obstacle.cells.as_mut().zip(faces) {
        faces.update(cells, solid, &obstacle.positions);
    }
}

/// The value at each point of a `vector` on slots.
pub(super) fn on_points(solid: &Solid, vector: &[f64]) -> impl Iterator<Item = [f64; 3]> {
    let body = &solid.body;
    body.occupied().map(|slot| body.bonds.vector(vector, slot))
}
