//! Grains as the user describes them, and where that puts each.

mod packing;
mod shape;

pub(super) use shape::Grain;
pub use shape::GrainShape;

use super::{describe, random, unit_ball};
use crate::{Error, Result};
use packing::{Container, Packing};

/// The radii of a packing lie within this fraction of their mean. Equal discs would crystallise.
const USUAL_SPREAD: f64 = 0.2;
/// The finest length of a grain spans at least this many spacings, as the patch test needs.
const LEAST_SPACINGS: f64 = 3.0;
/// A little more of a box than a random packing fills, in 2D and 3D. The search starts from there.
const MOST_FILLED: [f64; 2] = [0.85, 0.64];
/// A packing's box may reach this many spacings beyond the lattice, whose side is rounded to whole cells.
const OVERHANG: f64 = 0.501;

/// One grain, or a packing of them, for [`Domain::grains`](super::Domain::grains). A grain's radius
/// is that of the circle or the sphere around it.
#[derive(Clone, Debug, PartialEq)]
pub struct Grains {
    shape: GrainShape,
    centre: Option<[f64; 3]>,
    radius: Option<f64>,
    angle: Option<f64>,
    count: Option<usize>,
    bounds: Option<[[f64; 3]; 2]>,
    gap: Option<f64>,
    spread: Option<f64>,
    seed: u64,
}

/// The lattice that grains are cut from.
#[derive(Clone, Copy)]
pub(super) struct Stock {
    pub dimension: usize,
    pub bounds: [[f64; 3]; 2],
    pub spacing: f64,
}

fn padded<const D: usize>(x: [f64; D]) -> [f64; 3] {
    std::array::from_fn(|a| x.get(a).copied().unwrap_or(0.0))
}

impl Grains {
    /// A random packing that fills the domain's box. Give it a [`count`](Self::count), a
    /// [`radius`](Self::radius) or both.
    pub fn packed(shape: GrainShape) -> Self {
        Self {
            shape,
            centre: None,
            radius: None,
            angle: None,
            count: None,
            bounds: None,
            gap: None,
            spread: None,
            seed: 1,
        }
    }

    /// One grain.
    pub fn single<const D: usize>(shape: GrainShape, centre: [f64; D], radius: f64) -> Self {
        Self {
            centre: Some(padded(centre)),
            ..Self::packed(shape).radius(radius)
        }
    }

    /// The number of packed grains. Without a radius, they are as large as will fit.
    pub fn count(self, count: usize) -> Self {
        Self {
            count: Some(count),
            ..self
        }
    }

    /// The mean radius. Without a count, there are as many grains as will fit.
    pub fn radius(self, radius: f64) -> Self {
        Self {
            radius: Some(radius),
            ..self
        }
    }

    /// The turn about z, in radians. By default a single grain has none, and packed ones a random one.
    pub fn angle(self, angle: f64) -> Self {
        Self {
            angle: Some(angle),
            ..self
        }
    }

    /// The part of the domain's box that a packing fills.
    pub fn within<const D: usize>(self, low: [f64; D], high: [f64; D]) -> Self {
        Self {
            bounds: Some([low, high].map(padded)),
            ..self
        }
    }

    /// The least distance between the circles around two packed grains. The default is 0.
    pub fn gap(self, gap: f64) -> Self {
        Self {
            gap: Some(gap),
            ..self
        }
    }

    /// Packed grains' radii are spread evenly within this fraction of their mean. The default is 0.2.
    pub fn spread(self, spread: f64) -> Self {
        Self {
            spread: Some(spread),
            ..self
        }
    }

    /// What the places, the angles and the corners of polygons are drawn from. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(super) fn is_packed(&self) -> bool {
        self.centre.is_none()
    }

    /// The box that a packing fills.
    pub(super) fn bounds(&self, stock: &Stock) -> [[f64; 3]; 2] {
        let bounds = self.bounds.unwrap_or(stock.bounds);
        bounds.map(|x| [0, 1, 2].map(|a| if a < stock.dimension { x[a] } else { 0.0 }))
    }

    /// The grains of the entry with this `number`.
    pub(super) fn place(&self, stock: &Stock, number: usize) -> Result<Vec<Grain>> {
        let (place, seed) = (
            format!("grains.{number}"),
            random::mix(self.seed, number as u64),
        );
        self.check(stock, &place)?;
        let (balls, angle) = match self.centre.zip(self.radius) {
            Some((mut centre, radius)) => {
                self.check_resolved(radius, stock, &place)?;
                centre[stock.dimension..].fill(0.0);
                (vec![(centre, radius)], self.angle.or(Some(0.0)))
            }
            None => (self.pack(stock, &place, seed)?, self.angle),
        };
        let grain = |(n, ball)| {
            Grain::new(
                self.shape,
                stock.dimension,
                ball,
                angle,
                random::mix(seed, n),
            )
        };
        Ok((0..).zip(balls).map(grain).collect())
    }

    fn check(&self, stock: &Stock, place: &str) -> Result<()> {
        self.shape.check(stock.dimension, place)?;
        let refuse = |key: &str, cause: &str, cure: &str| {
            Err(Error::input(format!("{place}.{key}"), cause, cure))
        };
        if let Some(radius) = self.radius {
            Error::positive(format!("{place}.radius"), radius)?;
        }
        let of_packings = [
            ("count", self.count.is_some()),
            ("box", self.bounds.is_some()),
            ("gap", self.gap.is_some()),
            ("spread", self.spread.is_some()),
        ];
        let ([low, high], d) = (self.bounds(stock), stock.dimension);
        let fits = |a: usize| {
            let [first, last] = stock.bounds.map(|x| x[a]);
            low[a] < high[a] && (first - low[a]).max(high[a] - last) < OVERHANG * stock.spacing
        };
        if let Some((key, _)) = of_packings.iter().find(|key| key.1 && !self.is_packed()) {
            refuse(
                key,
                "this is for a packing, but `centre` places one grain",
                "remove one of the two",
            )
        } else if self.angle.is_some_and(|angle| !angle.is_finite()) {
            refuse("angle", "the angle is not finite", "give it in radians")
        } else if self.count == Some(0) {
            refuse("count", "a packing cannot have 0 grains", "give 1 or more")
        } else if self.gap.is_some_and(|gap| !(gap >= 0.0 && gap.is_finite())) {
            refuse(
                "gap",
                "the gap is negative or not finite",
                "give a length of 0 or more",
            )
        } else if self
            .spread
            .is_some_and(|spread| !(0.0..1.0).contains(&spread))
        {
            refuse(
                "spread",
                "this leaves some grains no radius",
                "give a fraction of the mean radius, from 0 to below 1",
            )
        } else if !(0..d).all(fits) {
            let [low, high] = stock.bounds.map(|x| describe(&x[..d]));
            let cure =
                format!("give the low corner and then the high one, both between {low} and {high}");
            refuse("box", "this is no box within the domain's", &cure)
        } else {
            Ok(())
        }
    }

    /// Refuses a grain of this `radius` if the lattice is too coarse for it.
    fn check_resolved(&self, radius: f64, stock: &Stock, place: &str) -> Result<()> {
        let (fraction, name) = self.shape.finest_length();
        let (length, spacing) = (fraction * radius, stock.spacing);
        if length * super::HORIZON_SLACK >= LEAST_SPACINGS * spacing {
            return Ok(());
        } else if length <= 0.0 {
            return Err(Error::input(
                format!("{place}.gap"),
                "the gaps leave no room for the grains",
                "narrow them, or pack fewer grains",
            ));
        }
        let (key, remedy) = match self.radius {
            Some(_) => ("radius", "larger"),
            None => ("count", "fewer"),
        };
        Err(Error::input(
            format!("{place}.{key}"),
            format!(
                "the grains are too small for the spacing: the {name} of the smallest is {:.2} spacings, and needs {LEAST_SPACINGS}",
                length / spacing
            ),
            format!(
                "use {remedy} grains, or a spacing under {:.3e}",
                length / LEAST_SPACINGS
            ),
        ))
    }

    /// The centre and the radius of each ball of a packing.
    fn pack(&self, stock: &Stock, place: &str, seed: u64) -> Result<Vec<([f64; 3], f64)>> {
        let ([low, high], d) = (self.bounds(stock), stock.dimension);
        let (gap, spread) = (self.gap.unwrap_or(0.0), self.spread.unwrap_or(USUAL_SPREAD));
        let size = [0, 1, 2].map(|a| high[a] - low[a]);
        let container = Container {
            dimension: d,
            size,
            gap,
        };
        let radius_of =
            |n: usize, count: usize| 1.0 + spread * ((2.0 * n as f64 + 1.0) / count as f64 - 1.0);
        // The most that the count times the mean radius to the power d can be.
        let capacity = MOST_FILLED[d - 2] * size[..d].iter().product::<f64>() / unit_ball(d);
        let attempt = |count: usize| {
            // In single precision, so that the last digit of a platform's root decides nothing.
            let most = f64::from(
                (capacity / count as f64 / stock.spacing.powi(d as i32)).powf(1.0 / d as f64)
                    as f32,
            ) * stock.spacing;
            // This bounds the count by the cells, before any work is done.
            self.check_resolved(
                self.radius.unwrap_or(most) * radius_of(0, count),
                stock,
                place,
            )?;
            let radii: Vec<f64> = (0..count).map(|n| radius_of(n, count)).collect();
            Ok::<Packing, Error>(container.pack(&radii, most, seed))
        };
        let (packing, scale) = match (self.count, self.radius) {
            (None, None) => {
                let cause = "a packing needs its `count` or its `radius`";
                return Err(Error::input(
                    place,
                    cause,
                    "give either or both, or place one grain by `centre` and `radius`",
                ));
            }
            (Some(count), None) => {
                let packing = attempt(count)?;
                let scale = packing.scale;
                self.check_resolved(scale * radius_of(0, count), stock, place)?;
                (packing, scale)
            }
            (wanted, Some(radius)) => {
                let room = |radius: f64| (radius.max(0.0) + 0.5 * gap).powi(d as i32);
                let no_room = |count: usize| {
                    Error::input(
                        format!("{place}.radius"),
                        format!("the box has no room for {count} grain(s) of this radius"),
                        "use a smaller radius or a larger box; without `count` or `radius`, the other is as large as will fit",
                    )
                };
                let most = (capacity / MOST_FILLED[d - 2] / radius.powi(d as i32)) as usize;
                let mut count = wanted.unwrap_or(((capacity / room(radius)) as usize).max(1));
                loop {
                    if count > most {
                        return Err(no_room(count));
                    }
                    let packing = attempt(count)?;
                    if packing.scale >= radius {
                        break (packing, radius);
                    } else if wanted.is_some() || count == 1 {
                        return Err(no_room(count));
                    }
                    count = ((count as f64 * room(packing.scale) / room(radius)) as usize)
                        .clamp(1, count - 1);
                }
            }
        };
        let count = packing.centres.len();
        let ball = |(n, x): (usize, &[f64; 3])| {
            (
                [0, 1, 2].map(|a| low[a] + x[a]),
                scale * radius_of(n, count),
            )
        };
        Ok(packing.centres.iter().enumerate().map(ball).collect())
    }
}
