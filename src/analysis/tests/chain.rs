//! A chain of equal springs, each of unit length, whose equilibria are known in closed form.
//!
//! Its first point is held, and its last is pulled. One spring in the middle may soften linearly, from
//! the stretch `ONSET` to `critical`. With `n` springs of stiffness `k`, of which that one has the stretch
//! `s`, the force is `f = k ONSET (critical - s) / (critical - ONSET)`, and the end has moved by
//! `s + (n - 1) f / k`. So the path snaps back if `critical < n ONSET`.

use crate::analysis::system::System;
use crate::geometry::{Domain, Field, Region, SurfaceCorrection, VolumeCorrection};
use crate::solid::{Damage, Kinematics, Limits, Load, Material, Problem, Solid};

pub(in crate::analysis) const SPRINGS: f64 = 5.0;
pub(in crate::analysis) const ONSET: f64 = 0.01;

/// What acts on the last point, at t = 1.
#[derive(Clone, Copy)]
pub(in crate::analysis) enum Pull {
    Displacement(f64),
    Force(f64),
}

pub(in crate::analysis) fn elastic() -> Material {
    Material::bond_based(100.0)
        .kinematics(Kinematics::Small)
        .density(1.0)
}

pub(in crate::analysis) fn softening(critical: f64) -> Material {
    let limits = Limits::Stretches {
        onset: ONSET,
        critical,
    };
    let middle = Region::new(|x| (2.0..4.0).contains(&x[0]));
    elastic().damage(Damage::bilinear(limits).within(middle))
}

pub(in crate::analysis) fn solid(material: Material, springs: f64, pull: Pull) -> Solid {
    let domain = Domain::lattice([0.0], [springs + 1.0], 1.0)
        .horizon(1.5)
        .surface_correction(SurfaceCorrection::None)
        .volume_correction(VolumeCorrection::None);
    let end = Region::new(move |x| x[0] > springs);
    let problem = Problem::new(domain)
        .material(material)
        .set("end", end.clone())
        .displacement(Load::on(Region::new(|x| x[0] < 1.0)).x(0.0));
    let problem = match pull {
        Pull::Displacement(u) => problem.displacement(Load::on(end).x(Field::ramp(u))),
        Pull::Force(f) => problem.force(Load::on(end).x(Field::ramp(f))),
    };
    problem.build().unwrap()
}

pub(in crate::analysis) fn system(material: Material, pull: Pull) -> System {
    let mut system = System::new(solid(material, SPRINGS, pull));
    system.rest(false);
    system
}

/// That of one spring, from the force that stretches it.
pub(in crate::analysis) fn stiffness() -> f64 {
    solid(elastic(), 1.0, Pull::Force(0.0)).internal_force(&[0.0, 1.0])[1]
}

/// The force on the softening branch when the end has moved by `travel`.
pub(in crate::analysis) fn softening_force(critical: f64, travel: f64) -> f64 {
    stiffness() * ONSET * (critical - travel) / (critical - SPRINGS * ONSET)
}

/// The displacement of the end and the force on it, in the trial state at `displacement`.
pub(in crate::analysis) fn end(system: &System, displacement: &[f64]) -> [f64; 2] {
    [displacement, &system.forces().external].map(|vector| system.flatten(vector).pop().unwrap())
}

/// Applies the loads of `t`, and returns a uniform stretch up to the prescribed displacement of the end.
pub(in crate::analysis) fn uniform_guess(system: &mut System, t: f64) -> Vec<f64> {
    let mut guess = vec![0.0; system.len()];
    system.load_to(t, &mut guess).unwrap();
    let travel = end(system, &guess)[0];
    for (point, slot) in system.body().occupied().enumerate() {
        guess[slot] = travel * (point as f64 / SPRINGS);
    }
    guess
}
