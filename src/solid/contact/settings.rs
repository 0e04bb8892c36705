//! Rigid parts and contact, as the user describes them.

use super::Vector;
use super::shape::Shape;
use crate::geometry::{Field, Region};
use crate::{Error, Result};

/// Makes crack faces, fragments and bodies touch: see [`Problem::contact`](crate::solid::Problem::contact).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Contact {
    pub(super) friction: f64,
    pub(super) damping: f64,
}

impl Contact {
    /// Without friction or damping.
    pub fn new() -> Self {
        Self::default()
    }

    /// Coulomb's coefficient.
    pub fn friction(self, friction: f64) -> Self {
        Self { friction, ..self }
    }

    /// In dynamics, a dashpot at each contact, with this fraction of its critical damping.
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        check_friction("contact.friction", self.friction)?;
        if !(0.0..=1.0).contains(&self.damping) {
            let cause = format!("{} is no fraction of the critical damping", self.damping);
            return Err(Error::input(
                "contact.damping",
                cause,
                "give a number from 0 to 1",
            ));
        }
        Ok(())
    }
}

pub(super) fn check_friction(place: &str, friction: f64) -> Result<()> {
    if friction >= 0.0 && friction.is_finite() {
        return Ok(());
    }
    let cause = format!("a coefficient of friction cannot be {friction}");
    Err(Error::input(place, cause, "give zero or more"))
}

/// One of the six ways in which a [`Rigid`] part can move. In 2D it turns about z alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say all")]
pub enum Freedom {
    X,
    Y,
    Z,
    AboutX,
    AboutY,
    AboutZ,
}

impl Freedom {
    pub(crate) const ALL: [Self; 6] = [
        Self::X,
        Self::Y,
        Self::Z,
        Self::AboutX,
        Self::AboutY,
        Self::AboutZ,
    ];
}

/// What is given of one freedom.
#[derive(Clone, Debug, Default)]
pub(super) struct Drive {
    pub motion: Option<Field>,
    pub is_free: bool,
    pub force: Option<Field>,
    pub velocity: Option<f64>,
}

#[derive(Clone, Debug)]
pub(super) enum Form {
    /// With its reference point.
    Shape(Shape, Vector),
    Glued(Region),
}

/// A platen, roller, pin, punch or grip. It stays where it is, but for the freedoms that are moved or
/// set free. Each step reports its displacement and its force on the solid, as for a named set.
///
/// ```
/// use peristat::analysis::Analysis;
/// use peristat::geometry::{Domain, Field};
/// use peristat::solid::{Freedom, Material, Problem, Rigid};
///
/// let base = Rigid::plane("base", [0.0, 0.0], [0.0, 1.0]);
/// let platen = Rigid::plane("platen", [0.0, 20.0], [0.0, -1.0]).moved(Freedom::Y, Field::ramp(-0.002));
/// let solid = Problem::new(Domain::lattice([0.0, 0.0], [10.0, 20.0], 1.0))
///     .material(Material::bond_based(1e4))
///     .rigid(base)
///     .rigid(platen)
///     .build()?;
/// let step = Analysis::default().start(solid)?.last().unwrap()?;
///
/// // The modulus times the strain and the width.
/// assert!((step.set("platen").unwrap().force[1] + 10.0).abs() < 0.1);
/// # Ok::<(), peristat::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Rigid {
    pub(super) name: String,
    pub(super) form: Form,
    pub(super) drives: [Drive; 6],
    pub(super) friction: f64,
    pub(super) mass: Option<f64>,
}

impl Rigid {
    /// The region that it is glued to, if it is.
    pub(in crate::solid) fn glued(&self) -> Option<&Region> {
        match &self.form {
            Form::Shape(..) => None,
            Form::Glued(region) => Some(region),
        }
    }

    /// Whether it has a shape, and that starts within `distance` of `x`.
    pub(in crate::solid) fn is_within(&self, distance: f64, x: [f64; 3]) -> bool {
        matches!(&self.form, Form::Shape(shape, origin) if shape.distance(Vector::from(x) - origin).0 < distance)
    }
}

fn padded<const D: usize>(x: [f64; D]) -> Vector {
    Vector::from_fn(|a, _| x.get(a).copied().unwrap_or(0.0))
}

impl Rigid {
    fn new(name: impl Into<String>, form: Form) -> Self {
        Self {
            name: name.into(),
            form,
            drives: Default::default(),
            friction: 0.0,
            mass: None,
        }
    }

    /// A sphere, which in 2D is a circle.
    pub fn sphere<const D: usize>(name: impl Into<String>, centre: [f64; D], radius: f64) -> Self {
        Self::new(name, Form::Shape(Shape::Sphere { radius }, padded(centre)))
    }

    /// A cylinder without ends, through `centre` and along `axis`.
    pub fn cylinder(
        name: impl Into<String>,
        centre: [f64; 3],
        radius: f64,
        axis: [f64; 3],
    ) -> Self {
        let axis = Vector::from(axis).normalize();
        Self::new(
            name,
            Form::Shape(Shape::Cylinder { radius, axis }, centre.into()),
        )
    }

    /// All that lies behind a plane through `point`, whose `normal` points towards the solid.
    pub fn plane<const D: usize>(
        name: impl Into<String>,
        point: [f64; D],
        normal: [f64; D],
    ) -> Self {
        let normal = padded(normal).normalize();
        Self::new(name, Form::Shape(Shape::Plane { normal }, padded(point)))
    }

    /// A box between its `low` and its `high` corner.
    pub fn cuboid<const D: usize>(name: impl Into<String>, low: [f64; D], high: [f64; D]) -> Self {
        let (low, high) = (padded(low), padded(high));
        let half = 0.5 * (high - low);
        Self::new(name, Form::Shape(Shape::Box { half }, low + half))
    }

    /// A grip to which the points of `region` are glued. It turns about their centroid.
    pub fn holding(name: impl Into<String>, region: impl Into<Region>) -> Self {
        Self::new(name, Form::Glued(region.into()))
    }

    /// Prescribes a displacement, or a rotation in radians.
    pub fn moved(mut self, freedom: Freedom, motion: impl Into<Field>) -> Self {
        let drive = &mut self.drives[freedom as usize];
        (drive.motion, drive.is_free) = (Some(motion.into()), false);
        self
    }

    /// Leaves a freedom to the forces.
    pub fn free(mut self, freedom: Freedom) -> Self {
        let drive = &mut self.drives[freedom as usize];
        (drive.motion, drive.is_free) = (None, true);
        self
    }

    /// Applies a force or a moment to a freedom that is [free](Self::free).
    pub fn force(mut self, freedom: Freedom, force: impl Into<Field>) -> Self {
        self.drives[freedom as usize].force = Some(force.into());
        self
    }

    /// The velocity with which a freedom that is [free](Self::free) starts in dynamics.
    pub fn velocity(mut self, freedom: Freedom, velocity: f64) -> Self {
        self.drives[freedom as usize].velocity = Some(velocity);
        self
    }

    /// Coulomb's coefficient between it and the solid.
    pub fn friction(self, friction: f64) -> Self {
        Self { friction, ..self }
    }

    /// Its mass in dynamics. By default it is as dense as the solid.
    pub fn mass(self, mass: f64) -> Self {
        Self {
            mass: Some(mass),
            ..self
        }
    }
}
