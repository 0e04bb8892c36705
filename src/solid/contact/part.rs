//! A rigid part on the unknowns: its two reference nodes, their loads, and its placement.
//!
//! The first node holds its translation. The second holds its rotation vector times its radius of
//! gyration, so that all unknowns are lengths and all have the part's mass.

use super::settings::{Drive, Form, Rigid, check_friction};
use super::shape::Shape;
use super::{Matrix, Vector};
use crate::geometry::{Body, Field, describe};
use crate::solid::loads::{AXES, Loads, Term};
use crate::{Error, Result};
use nalgebra::Rotation3;

/// Below this angle the Jacobian of a rotation is taken from its series.
const SMALL_ANGLE: f64 = 1e-4;

pub(crate) struct Part {
    pub name: String,
    /// Where the user gave it.
    pub(super) place: String,
    /// `None` if it is glued.
    pub shape: Option<Shape>,
    /// The slots that are glued to it, ghosts included.
    pub glued: Vec<usize>,
    pub origin: Vector,
    /// The slot of its first node.
    pub node: usize,
    pub(super) gyration: f64,
    pub(super) friction: f64,
    pub(super) mass: Option<f64>,
    pub(super) is_free: bool,
    /// For each axis about which it may turn, that and the names of its two columns.
    pub(super) turns: Vec<(usize, [&'static str; 2])>,
}

/// Where a part is.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    pub translation: Vector,
    pub rotation: Matrix,
    /// The spin for a unit change of each unknown of the second node.
    pub(super) spin: Matrix,
}

/// The loads on the nodes of the parts.
#[derive(Default)]
pub(in crate::solid) struct NodeLoads {
    pub displacements: Vec<Term>,
    pub forces: Vec<Term>,
    pub velocities: Vec<Term>,
    /// The axis and the slot of each of their unknowns.
    pub unknowns: Vec<(usize, usize)>,
}

impl Part {
    /// Checks the `rigids`, and gives `body` their nodes.
    pub(in crate::solid) fn all(
        rigids: &[Rigid],
        body: &mut Body,
    ) -> Result<(Vec<Self>, NodeLoads)> {
        let (mut parts, mut loads) = (Vec::new(), NodeLoads::default());
        for (number, rigid) in rigids.iter().enumerate() {
            let place = format!("rigid.{}", number + 1);
            let mut part = Self::new(rigid, place, body.slots() + 2 * number, body)?;
            for (freedom, drive) in rigid.drives.iter().enumerate() {
                part.drive(freedom, drive, body.dimension(), &mut loads)?;
            }
            parts.push(part);
        }
        let origins = parts.iter().flat_map(|part| [part.origin.into(); 2]);
        body.add_nodes(&origins.collect::<Vec<_>>());
        Ok((parts, loads))
    }

    fn new(rigid: &Rigid, place: String, node: usize, body: &Body) -> Result<Self> {
        check_friction(&format!("{place}.friction"), rigid.friction)?;
        if let Some(mass) = rigid.mass {
            Error::positive(format!("{place}.mass"), mass)?;
        }
        let (shape, glued, origin, gyration) = match &rigid.form {
            Form::Shape(shape, origin) => {
                let shape = checked(*shape, origin, &place, body.dimension())?;
                let gyration = shape.measures(body.dimension(), body.extent())[0];
                (Some(shape), Vec::new(), *origin, gyration)
            }
            Form::Glued(_) if rigid.friction > 0.0 => {
                let cause = "a part that is glued on cannot slide";
                return Err(Error::input(
                    format!("{place}.friction"),
                    cause,
                    "remove it",
                ));
            }
            Form::Glued(region) => {
                let slots = body.select_some(region, format!("{place}.holds"))?;
                let mean = |value: &dyn Fn(Vector) -> f64| {
                    let weighted = |slot| body.volumes[slot] * value(body.position(slot).into());
                    body.sum_over(&slots, weighted)
                        / body.sum_over(&slots, |slot| body.volumes[slot])
                };
                let centroid = Vector::from_fn(|a, _| mean(&|x| x[a]));
                let gyration = mean(&|x| (x - centroid).norm_squared()).sqrt();
                (None, slots, centroid, gyration.max(body.sizes[0]))
            }
        };
        Ok(Self {
            name: rigid.name.clone(),
            place,
            shape,
            glued,
            origin,
            node,
            gyration,
            friction: rigid.friction,
            mass: rigid.mass,
            is_free: rigid.drives.iter().any(|drive| drive.is_free),
            turns: Vec::new(),
        })
    }

    /// Adds what is given of one of the six freedoms to `loads`.
    fn drive(
        &mut self,
        freedom: usize,
        drive: &Drive,
        d: usize,
        loads: &mut NodeLoads,
    ) -> Result<()> {
        let (is_rotation, axis) = (freedom >= 3, freedom % 3);
        let key = if is_rotation { "rotation" } else { AXES[axis] };
        let place = |key: &str| format!("{}.{key}", self.place);
        let is_given = drive.is_free || drive.motion.is_some();
        let force_key = if is_rotation { "moment" } else { "force" };
        let on_free = [
            (force_key, drive.force.is_some()),
            ("velocity", drive.velocity.is_some()),
        ];
        if let Some((what, _)) = on_free
            .iter()
            .find(|(_, is_given)| *is_given && !drive.is_free)
        {
            let cause = format!("`{key}` is prescribed, so a {what} on it would have no effect");
            return Err(Error::input(
                place(what),
                cause,
                format!("write {key} = \"free\""),
            ));
        }
        let exists = if is_rotation {
            d == 3 || (d, axis) == (2, 2)
        } else {
            axis < d
        };
        if !exists {
            let verb = if is_rotation {
                "turn about"
            } else {
                "move along"
            };
            let cause = format!("in {d}D nothing can {verb} {}", AXES[axis]);
            return if is_given {
                Err(Error::input(place(key), cause, "remove it"))
            } else {
                Ok(())
            };
        }
        let length = if is_rotation { self.gyration } else { 1.0 };
        let unknown = (
            if is_rotation && d == 2 { 0 } else { axis },
            self.node + usize::from(is_rotation),
        );
        loads.unknowns.push(unknown);
        let term = |key: &str, weight: f64, field: Field| Term {
            place: place(key),
            axis: unknown.0,
            entries: vec![(unknown.1, weight)],
            spreads: Vec::new(),
            field,
        };
        if !drive.is_free {
            let motion = drive.motion.clone().unwrap_or(0.0.into());
            loads.displacements.push(term(key, length, motion));
        }
        let force = drive.force.clone();
        (loads.forces).extend(force.map(|force| term(force_key, length.recip(), force)));
        (loads.velocities).extend(drive.velocity.map(|v| term("velocity", length, v.into())));
        if is_rotation && is_given {
            // A step's figures have names that last as long as the program.
            let column = |symbol| &*format!("{}.{symbol}{}", self.name, AXES[axis]).leak();
            self.turns.push((axis, ['r', 'm'].map(column)));
        }
        Ok(())
    }

    /// Makes it one of the named `sets`. A grip takes the place of the set that it holds and is named after.
    pub(in crate::solid) fn add_to(&self, sets: &mut Vec<(String, Vec<usize>)>) -> Result<()> {
        sets.retain(|set| self.shape.is_some() || (&set.0, &set.1) != (&self.name, &self.glued));
        if sets.iter().any(|set| set.0 == self.name) {
            let cause = format!(
                "a set or another part is called `{}` too, and they would share their columns",
                self.name
            );
            return Err(Error::input(
                format!("{}.name", self.place),
                cause,
                "rename one of them",
            ));
        }
        sets.push((self.name.clone(), vec![self.node]));
        Ok(())
    }

    /// Refuses a glued point whose displacement is prescribed as well.
    pub(in crate::solid) fn check_glue(&self, body: &Body, loads: &Loads) -> Result<()> {
        let is_glued = |entry: &&(usize, f64)| self.glued.binary_search(&entry.0).is_ok();
        let both = loads
            .displacements
            .iter()
            .find_map(|term| Some((term, term.entries.iter().find(is_glued)?.0)));
        both.map_or(Ok(()), |(term, slot)| {
            let at = describe(&body.position(slot)[..body.dimension()]);
            let cause = format!(
                "the point {at} is glued to `{}`, and also held by {}",
                self.name, term.place
            );
            Err(Error::input(
                format!("{}.holds", self.place),
                cause,
                "leave the glued points out of that displacement",
            ))
        })
    }

    /// What a field holds in its second node, as a vector in space.
    pub(super) fn about_axes(&self, body: &Body, field: &[f64]) -> Vector {
        let stored = body.bonds.vector(field, self.node + 1);
        match body.dimension() {
            3 => stored.into(),
            _ => Vector::z() * stored[0],
        }
    }

    /// Its translation and its rotation vector under `displacement`.
    pub(crate) fn motion(&self, body: &Body, displacement: &[f64]) -> [Vector; 2] {
        [
            body.bonds.vector(displacement, self.node).into(),
            self.about_axes(body, displacement) / self.gyration,
        ]
    }

    /// Where `displacement` puts it. Unless `is_finite`, its rotation is linearised.
    pub(crate) fn placement(
        &self,
        body: &Body,
        displacement: &[f64],
        is_finite: bool,
    ) -> Placement {
        let [translation, angles] = self.motion(body, displacement);
        let (angle, cross) = (angles.norm(), angles.cross_matrix());
        let (rotation, jacobian) = match angle {
            _ if !is_finite => (Matrix::identity() + cross, Matrix::identity()),
            ..SMALL_ANGLE => (
                Rotation3::new(angles).into_inner(),
                Matrix::identity() + 0.5 * cross,
            ),
            _ => {
                let factors = [
                    (1.0 - angle.cos()) / angle.powi(2),
                    (angle - angle.sin()) / angle.powi(3),
                ];
                let jacobian = Matrix::identity() + factors[0] * cross + factors[1] * cross * cross;
                (Rotation3::new(angles).into_inner(), jacobian)
            }
        };
        let spin = match body.dimension() {
            3 => jacobian,
            _ => Vector::z() * Vector::x().transpose(),
        };
        Placement {
            translation,
            rotation,
            spin: spin / self.gyration,
        }
    }
}

/// `shape` for a body in `d` dimensions, unless it or its `origin` is out of range.
fn checked(shape: Shape, origin: &Vector, place: &str, d: usize) -> Result<Shape> {
    let refuse = |key: &str, cause: &str, cure: &str| {
        Err(Error::input(format!("{place}.{key}"), cause, cure))
    };
    let is_in_space = |x: &Vector| x.sum().is_finite() && x.iter().skip(d).all(|&x| x == 0.0);
    if !is_in_space(origin) {
        let cause = format!("its position is no point in {d}D");
        return Err(Error::input(
            place,
            cause,
            format!("give {d} finite coordinates"),
        ));
    }
    match shape {
        Shape::Sphere { radius } => {
            Error::positive(format!("{place}.radius"), radius).map(|_| shape)
        }
        Shape::Cylinder { axis, .. } if !axis.sum().is_finite() => refuse(
            "axis",
            "this is no direction",
            "give a vector that is not zero",
        ),
        Shape::Cylinder { axis, .. } if d == 1 || d == 2 && axis.xy().norm() > 0.0 => refuse(
            "axis",
            "this cylinder does not stand across the body",
            "use a sphere, or in 2D the axis [0, 0, 1]",
        ),
        Shape::Cylinder { radius, .. } => {
            Error::positive(format!("{place}.radius"), radius).map(|_| shape)
        }
        Shape::Plane { normal } if !is_in_space(&normal) => refuse(
            "normal",
            "this is no direction",
            "give a vector that points towards the solid",
        ),
        Shape::Plane { .. } => Ok(shape),
        Shape::Box { half } if half.iter().take(d).all(|&half| half > 0.0) => Ok(Shape::Box {
            half: Vector::from_fn(|a, _| if a < d { half[a] } else { f64::INFINITY }),
        }),
        Shape::Box { .. } => refuse(
            "box",
            "the box has no extent",
            "give its low corner, and then its high one",
        ),
    }
}
