//! A time step of the particles: half a drift, a kick, and half a drift.
//!
//! The internal energy loses the work of the kick's own forces on the mean velocity, so the total changes by
//! the work on the solid alone (Caramana and others, 1998).

use bytemuck::{Pod, Zeroable};

use super::family::{Bond, Family, HORIZON, Member, Neighbourhood, Vector, whole_family};
use super::search::Search;
use super::state_equation::StateEquation;
use crate::equation::gas::solver::{GasFields, GasSolver, Totals};
use crate::geometry::{CellList, Obstacle, Points, describe, length};
use crate::operator::pddo::lanes::WholeFamily;
use crate::{Error, Result, parallel};

const PARTICLES_PER_TASK: usize = 64;
/// A time step that turns out this much longer than the safe one is split, as when a piston starts at once.
const MOST_OVERSHOOT: f64 = 1.5;
/// A cold particle that a hot one strikes can lose more than its energy. Its time step is halved this often.
const MOST_HALVINGS: usize = 6;

/// It is part of a checkpoint, so the order of its fields is part of the format.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Particle {
    pub(super) position: [f64; 3],
    pub(super) velocity: [f64; 3],
    pub(super) mass: f64,
    pub(super) volume: f64,
    /// Internal, per unit mass.
    pub(super) energy: f64,
    /// Of the velocity, in the last time step.
    pub(super) divergence: f64,
}

impl Particle {
    fn density(&self) -> f64 {
        self.mass / self.volume
    }
}

/// The families of consecutive particles, in one time step.
#[derive(Default)]
struct Block {
    bonds: Vec<Bond>,
    /// For each particle, where its bonds end, and its pressure.
    ends: Vec<(usize, f64)>,
    stable_step: f64,
    room: Vec<u32>,
}

impl Block {
    fn families(&self) -> impl Iterator<Item = (&[Bond], f64)> {
        let starts = [0].into_iter().chain(self.ends.iter().map(|end| end.0));
        (starts.zip(&self.ends))
            .map(|(start, &(end, pressure))| (&self.bonds[start..end], pressure))
    }
}

pub(in crate::equation::gas) struct ParticleSolver {
    equation: StateEquation,
    particles: Vec<Particle>,
    stable_step: f64,
    search: Search,
    whole: WholeFamily,
    blocks: Vec<Block>,
}

impl ParticleSolver {
    /// `spacings` are those of the solid and of the particles.
    pub(super) fn new(
        equation: StateEquation,
        particles: Vec<Particle>,
        solid: &Obstacle,
        spacings: [f64; 2],
    ) -> Result<Self> {
        let (dimension, mut blocks) = (solid.reference.dimension(), Vec::new());
        blocks.resize_with(particles.len().div_ceil(PARTICLES_PER_TASK), Block::default);
        let mut solver = Self {
            equation,
            particles,
            stable_step: 0.0,
            search: Search::new(solid, spacings),
            whole: whole_family(dimension),
            blocks,
        };
        solver.check(0.0)?;
        solver.bond(solid, [0.0; 2]);
        Ok(solver)
    }

    /// Finds the families, their forces and the next stable step, `half` a time step ahead. The solid stood
    /// as given the time `elapsed` ago.
    fn bond(&mut self, solid: &Obstacle, [elapsed, half]: [f64; 2]) {
        let particles = self.particles.iter().map(|own| {
            let volume = own.volume * (half * own.divergence).exp();
            Member::ahead(half, [own.position, own.velocity], volume)
        });
        let (list, fastest) = self.search.sort(particles, solid, elapsed + half);
        let mut blocks = std::mem::take(&mut self.blocks);
        let around = Neighbourhood {
            members: &self.search.members,
            particles: self.particles.len(),
            dimension: self.search.dimension,
            section: self.search.section,
            whole: &self.whole,
        };
        parallel::chunks(&mut blocks, 1, |number, block| {
            let (block, first) = (&mut block[0], number * PARTICLES_PER_TASK);
            block.bonds.clear();
            block.ends.clear();
            block.stable_step = f64::INFINITY;
            for index in first..around.particles.min(first + PARTICLES_PER_TASK) {
                self.bond_particle(index, block, (&around, &list), [half, fastest]);
            }
        });
        let steps = blocks.iter().map(|block| block.stable_step);
        self.stable_step = steps.fold(f64::INFINITY, f64::min);
        self.blocks = blocks;
    }

    fn bond_particle(
        &self,
        index: usize,
        block: &mut Block,
        (around, list): (&Neighbourhood, &CellList),
        [half, fastest]: [f64; 2],
    ) {
        let (particle, own, start) = (
            &self.particles[index],
            &self.search.members[index],
            block.bonds.len(),
        );
        let size = self.search.family_size(own.volume);
        let near = list.within(own.position.into(), HORIZON * size, &mut block.room);
        let others = near.iter().filter(|&&far| far as usize != index);
        block.bonds.extend(others.map(|&far| Bond {
            far: far as usize,
            area: Vector::zeros(),
            viscous: Vector::zeros(),
        }));
        let family = Family::new(around, (index, size), &mut block.bonds[start..]);

        let work = self.equation.pressure(particle.density(), particle.energy) * family.expansion();
        let density = particle.mass / own.volume;
        let energy = particle.energy - half * work / particle.mass;
        let state = [density, self.equation.sound_speed(density, energy)];
        let step = family.add_viscosity(state, own.velocity.norm() + fastest);
        block.stable_step = block.stable_step.min(step);
        let pressure = self.equation.pressure(density, energy);
        block.ends.push((block.bonds.len(), pressure));
    }

    /// The force on each member.
    fn forces(&self) -> Vec<Vector> {
        let mut forces = vec![Vector::zeros(); self.search.members.len()];
        let families = self.blocks.iter().flat_map(Block::families);
        for (index, (bonds, pressure)) in families.enumerate() {
            let mut reaction = Vector::zeros();
            for bond in bonds {
                let force = pressure * bond.area + bond.viscous;
                forces[bond.far] += force;
                reaction -= force;
            }
            forces[index] += reaction;
        }
        forces
    }

    /// Takes a time step of up to `dt`, which starts the time `elapsed` after `t`. Returns its length.
    fn step(
        &mut self,
        solid: &Obstacle,
        t: f64,
        [elapsed, mut dt]: [f64; 2],
        impulses: &mut [[f64; 3]],
    ) -> Result<f64> {
        let (start, mut halvings) = (self.particles.clone(), 0);
        let forces = loop {
            self.bond(solid, [elapsed, 0.5 * dt]);
            if dt > MOST_OVERSHOOT * self.stable_step {
                dt /= (dt / self.stable_step).ceil();
                continue;
            }
            let forces = self.forces();
            self.kick(dt, &forces);
            self.expand(dt);
            match self.check(t + elapsed + dt) {
                Ok(()) => break forces,
                Err(error) if halvings == MOST_HALVINGS => return Err(error),
                Err(_) => (dt, halvings) = (0.5 * dt, halvings + 1),
            }
            self.particles.copy_from_slice(&start);
        };
        for (&point, force) in self.search.reached.iter().zip(&forces[start.len()..]) {
            (0..3).for_each(|a| impulses[point][a] += dt * force[a]);
        }
        Ok(dt)
    }

    /// Moves the particles over `dt`, and leaves the members their mean velocities.
    fn kick(&mut self, dt: f64, forces: &[Vector]) {
        for ((particle, own), force) in self
            .particles
            .iter_mut()
            .zip(&mut self.search.members)
            .zip(forces)
        {
            let half_kick = 0.5 * dt / particle.mass * force;
            own.velocity += half_kick;
            particle.position = (Vector::from(particle.position) + dt * own.velocity).into();
            particle.velocity = (own.velocity + half_kick).into();
        }
    }

    /// Changes the volumes and the energies over `dt`, at the members' velocities.
    fn expand(&mut self, dt: f64) {
        let (members, blocks) = (&self.search.members, &self.blocks);
        parallel::chunks(
            &mut self.particles,
            PARTICLES_PER_TASK,
            |first, particles| {
                let families = blocks[first / PARTICLES_PER_TASK].families();
                for ((particle, own), (bonds, pressure)) in
                    particles.iter_mut().zip(&members[first..]).zip(families)
                {
                    let [mut expansion, mut viscous_work] = [0.0; 2];
                    for bond in bonds {
                        let relative = members[bond.far].velocity - own.velocity;
                        expansion += bond.area.dot(&relative);
                        viscous_work += bond.viscous.dot(&relative);
                    }
                    particle.energy -= dt * (pressure * expansion + viscous_work) / particle.mass;
                    particle.divergence = expansion / own.volume;
                    particle.volume *= (dt * particle.divergence).exp();
                }
            },
        );
    }

    /// Takes a time step in which no force changes a velocity.
    #[cfg(test)]
    pub(super) fn coast(&mut self, solid: &Obstacle, dt: f64) {
        self.bond(solid, [0.0, 0.5 * dt]);
        self.expand(dt);
        for own in &mut self.particles {
            (0..3).for_each(|a| own.position[a] += dt * own.velocity[a]);
        }
    }

    fn check(&self, t: f64) -> Result<()> {
        for particle in &self.particles {
            let density = particle.density();
            let pressure = self.equation.pressure(density, particle.energy);
            let mut values = [("density", density), ("pressure", pressure)].into_iter();
            if let Some((name, value)) = values.find(|own| !(own.1 > 0.0 && own.1.is_finite())) {
                let place = describe(&particle.position[..self.search.dimension]);
                let sign = if value < 0.0 { "negative, " } else { "" };
                return Err(Error::solver(
                    format!("the gas's {name} is {sign}{value:.3e} at {place} when t = {t:.4e}"),
                    "check the constants of the gas, and whether the solid has crushed it there",
                ));
            }
        }
        Ok(())
    }
}

impl GasSolver for ParticleSolver {
    fn stable_step(&self) -> f64 {
        self.stable_step
    }

    fn advance(
        &mut self,
        solid: &Obstacle,
        t: f64,
        dt: f64,
        impulses: &mut [[f64; 3]],
    ) -> Result<()> {
        let mut left = dt;
        while left > 0.0 {
            left -= self.step(solid, t, [dt - left, left], impulses)?;
        }
        Ok(())
    }

    fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        for own in &self.particles {
            totals.mass += own.mass;
            (0..3).for_each(|a| totals.momentum[a] += own.mass * own.velocity[a]);
            totals.energy += own.mass * (own.energy + 0.5 * length(own.velocity).powi(2));
        }
        totals
    }

    fn fields(&self) -> GasFields {
        let all = || self.particles.iter();
        let pressure = |own: &Particle| self.equation.pressure(own.density(), own.energy);
        let width = |own: &Particle| self.search.size(own.volume);
        GasFields {
            points: Points {
                dimension: self.search.dimension,
                positions: all().map(|own| own.position).collect(),
                volumes: all().map(|own| own.volume).collect(),
            },
            widths: all().map(|own| [width(own); 3]).collect(),
            density: all().map(Particle::density).collect(),
            velocity: all().map(|own| own.velocity).collect(),
            pressure: all().map(pressure).collect(),
        }
    }

    fn save(&self) -> Vec<f64> {
        [&[self.stable_step], bytemuck::cast_slice(&self.particles)].concat()
    }

    fn restore(&mut self, saved: &[f64], _solid: &Obstacle) -> Option<()> {
        let (&stable_step, particles) = saved.split_first()?;
        let particles: &[Particle] = bytemuck::try_cast_slice(particles).ok()?;
        (particles.len() == self.particles.len()).then(|| {
            self.particles.copy_from_slice(particles);
            self.stable_step = stable_step;
        })
    }
}
