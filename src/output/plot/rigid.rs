//! Rigid parts in a picture. Each is convex, so it is drawn as the hull of what lies in the frame.

use super::{
    Drawing,
    colour::{FRAME, RIGID},
    drawing::{Pixel, Rect},
    panel::{Frame, Panel},
};
use nalgebra::{Matrix3, Vector3};
use std::f64::consts::{PI, TAU};

type Vector = Vector3<f64>;
type Polygon = Vec<Vector>;

/// The frame grows by at most this fraction of the body's longest side, each way.
const MOST_WIDENING: f64 = 0.6;
/// It shows this much, likewise, of a half-space.
const DEPTH: f64 = 0.06;
/// The sides of a circle, and those around a sphere.
const CIRCLE: usize = 240;
const SPHERE: usize = 64;
/// The pixels between the lines of a hatching, along a row.
const HATCH: f64 = 11.0;

/// A rigid part where it is now. Coordinates beyond the dimension are zero, and no direction needs a
/// unit length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rigid {
    /// In 2D, a circle.
    Sphere { centre: [f64; 3], radius: f64 },
    /// It has no ends.
    Cylinder {
        centre: [f64; 3],
        radius: f64,
        axis: [f64; 3],
    },
    /// The normal points out of it.
    HalfSpace { point: [f64; 3], normal: [f64; 3] },
    /// It is turned about its centre by a rotation vector, which in 2D is `[0, 0, angle]`.
    Box {
        centre: [f64; 3],
        half_sizes: [f64; 3],
        rotation: [f64; 3],
    },
}

/// A unit vector along `direction`, after two that are at right angles to it.
fn basis(direction: [f64; 3]) -> [Vector; 3] {
    let along = Vector::from(direction).normalize();
    let across = along.cross(&Vector::ith(along.iamin(), 1.0)).normalize();
    [across, along.cross(&across), along]
}

fn turned(rotation: [f64; 3]) -> Matrix3<f64> {
    nalgebra::Rotation3::new(Vector::from(rotation)).into_inner()
}

impl Rigid {
    /// The same, drawn out along the axes that do not exist, to beyond `frame`.
    fn extruded(self, frame: &Frame, dimension: usize) -> Self {
        match self {
            Self::Sphere { centre, radius } if dimension < 3 => Self::Cylinder {
                centre,
                radius,
                axis: [0.0, 0.0, 1.0],
            },
            Self::Box {
                centre,
                mut half_sizes,
                rotation,
            } => {
                half_sizes[dimension..].copy_from_slice(&frame.extent[dimension..]);
                Self::Box {
                    centre,
                    half_sizes,
                    rotation,
                }
            }
            other => other,
        }
    }

    fn contains(&self, x: Vector) -> bool {
        match *self {
            Self::Sphere { centre, radius } => (x - Vector::from(centre)).norm() < radius,
            Self::Cylinder {
                centre,
                radius,
                axis,
            } => (x - Vector::from(centre)).cross(&basis(axis)[2]).norm() < radius,
            Self::HalfSpace { point, normal } => {
                (x - Vector::from(point)).dot(&Vector::from(normal)) < 0.0
            }
            Self::Box {
                centre,
                half_sizes,
                rotation,
            } => {
                let own = turned(rotation).tr_mul(&(x - Vector::from(centre)));
                (0..3).all(|a| own[a].abs() < half_sizes[a])
            }
        }
    }

    /// Its surface. Where it has no end, that goes to `reach` from the foot of `middle`.
    fn faces(&self, middle: Vector, reach: f64) -> Vec<Polygon> {
        let patches = |counts: [usize; 2], at: &dyn Fn(f64, f64) -> Vector| {
            let patch = |n: usize| {
                let corner = |[i, j]: [usize; 2]| {
                    at(
                        (n % counts[0] + i) as f64 / counts[0] as f64,
                        (n / counts[0] + j) as f64 / counts[1] as f64,
                    )
                };
                [[0, 0], [1, 0], [1, 1], [0, 1]].map(corner).to_vec()
            };
            (0..counts[0] * counts[1]).map(patch).collect::<Vec<_>>()
        };
        let signed = |fraction: f64| 2.0 * fraction - 1.0;
        match *self {
            Self::Sphere { centre, radius } => patches([SPHERE, SPHERE / 2], &|s, t| {
                let ((sin, cos), (girth, height)) = ((TAU * s).sin_cos(), (PI * t).sin_cos());
                Vector::from(centre) + Vector::new(girth * cos, girth * sin, height) * radius
            }),
            Self::Cylinder {
                centre,
                radius,
                axis,
            } => {
                let ([u, v, along], centre) = (basis(axis), Vector::from(centre));
                let foot = centre + along * along.dot(&(middle - centre));
                patches([CIRCLE, 1], &|s, t| {
                    foot + (u * (TAU * s).cos() + v * (TAU * s).sin()) * radius
                        + along * (reach * signed(t))
                })
            }
            Self::HalfSpace { point, normal } => {
                let [u, v, normal] = basis(normal);
                let foot = middle - normal * normal.dot(&(middle - Vector::from(point)));
                patches([1, 1], &|s, t| {
                    foot + (u * signed(s) + v * signed(t)) * reach
                })
            }
            Self::Box {
                centre,
                half_sizes,
                rotation,
            } => {
                let edges = turned(rotation) * Matrix3::from_diagonal(&half_sizes.into());
                let side = |n: usize| {
                    let [w, u, v] = [0, 1, 2].map(|shift| edges.column((n + shift) % 3));
                    patches([1, 1], &|s, t| {
                        Vector::from(centre)
                            + w * signed((n / 3) as f64)
                            + u * signed(s)
                            + v * signed(t)
                    })
                };
                (0..6).flat_map(side).collect()
            }
        }
    }
}

/// The frame that shows the `body`, and the parts or what of them is near it.
pub(super) fn widened(body: Frame, rigids: &[Rigid], dimension: usize) -> Frame {
    let longest = body.extent.into_iter().fold(0.0, f64::max);
    let (mut before, mut after) = ([0.0f64; 3], [0.0f64; 3]);
    for rigid in rigids {
        let behind = match *rigid {
            Rigid::HalfSpace { normal, .. } => basis(normal)[2] * (DEPTH * longest),
            _ => Vector::zeros(),
        };
        for x in rigid
            .extruded(&body, dimension)
            .faces(body.middle().into(), 0.0)
            .concat()
        {
            for a in 0..dimension {
                let offset = x[a] - behind[a] - body.low[a];
                before[a] = before[a].max(-offset).min(MOST_WIDENING * longest);
                after[a] = after[a]
                    .max(offset - body.extent[a])
                    .min(MOST_WIDENING * longest);
            }
        }
    }
    Frame {
        low: [0, 1, 2].map(|a| body.low[a] - before[a]),
        extent: [0, 1, 2].map(|a| body.extent[a] + before[a] + after[a]),
    }
}

/// Draws `rigid` in each of the `panels`, which show `frame` and in it the `body`.
pub(super) fn draw(
    drawing: &mut Drawing,
    panels: &[Panel],
    rigid: Rigid,
    [frame, body]: [&Frame; 2],
    dimension: usize,
) {
    let rigid = rigid.extruded(frame, dimension);
    let faces = rigid.faces(frame.middle().into(), Vector::from(frame.extent).norm());
    let faces: Vec<Polygon> = faces.into_iter().map(|face| clipped(face, frame)).collect();
    let corners = (0..8).map(|bits| Vector::from(frame.corner(bits)));
    let vertices: Vec<_> = (corners.filter(|&x| rigid.contains(x)).chain(faces.concat())).collect();
    for panel in panels {
        let on_paper = |points: &[Vector]| points.iter().map(|&x| panel.place(x.into())).collect();
        if panel.is_oblique() && matches!(rigid, Rigid::HalfSpace { .. } | Rigid::Box { .. }) {
            faces
                .iter()
                .for_each(|face| outline(drawing, &hull(on_paper(face))));
            continue;
        }
        let silhouette = hull(on_paper(&vertices));
        // In 3D, a part that is in front of the body or behind it must not hide it.
        if dimension < 3 || !panel.is_oblique() && !is_over(&silhouette, panel.rect_of(body)) {
            hatch(drawing, &silhouette);
        }
        outline(drawing, &silhouette);
    }
}

/// Sutherland and Hodgman's clipping of a convex polygon.
fn clipped(mut polygon: Polygon, frame: &Frame) -> Polygon {
    for (a, wall, sign) in (0..3).flat_map(|a| {
        [
            (a, frame.low[a], 1.0),
            (a, frame.low[a] + frame.extent[a], -1.0),
        ]
    }) {
        let mut kept = Vec::new();
        for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let [here, there] = [from, to].map(|x| sign * (x[a] - wall));
            kept.extend((here >= 0.0).then_some(*from));
            kept.extend((here * there < 0.0).then(|| from + (to - from) * (here / (here - there))));
        }
        polygon = kept;
    }
    polygon
}

/// The convex hull, by Andrew's monotone chain. Its first corner is also its last.
fn hull(mut pixels: Vec<Pixel>) -> Vec<Pixel> {
    pixels.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let chain = |pixels: &mut dyn Iterator<Item = &Pixel>| {
        let mut chain: Vec<Pixel> = Vec::new();
        for &c in pixels {
            while let [.., a, b] = chain[..]
                && (b[0] - a[0]) * (c[1] - a[1]) <= (b[1] - a[1]) * (c[0] - a[0])
            {
                chain.pop();
            }
            chain.push(c);
        }
        chain
    };
    let mut hull = [chain(&mut pixels.iter()), chain(&mut pixels.iter().rev())].concat();
    hull.dedup();
    hull
}

/// Whether the middle of `polygon` lies in `rect`.
fn is_over(polygon: &[Pixel], rect: Rect) -> bool {
    let [x, y] = [0, 1]
        .map(|c| span(polygon.iter().map(|pixel| pixel[c])))
        .map(|[low, high]| 0.5 * (low + high));
    (rect.left..rect.right()).contains(&x) && (rect.top..rect.bottom()).contains(&y)
}

fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| {
        [low.min(x), high.max(x)]
    })
}

fn outline(drawing: &mut Drawing, polygon: &[Pixel]) {
    if polygon.len() > 1 {
        drawing.line(polygon, 1.5, RIGID);
    }
}

/// Fills a convex polygon with the lines on which x + y is a multiple of [`HATCH`].
fn hatch(drawing: &mut Drawing, polygon: &[Pixel]) {
    let level = |pixel: &Pixel| (pixel[0] + pixel[1]) / HATCH;
    let [low, high] = span(polygon.iter().map(level));
    for line in (low.ceil() as i32..=high.floor() as i32).map(f64::from) {
        let crossing = |edge: &[Pixel]| {
            let [from, to] = [0, 1].map(|end| level(&edge[end]) - line);
            ((from < 0.0) != (to < 0.0)).then(|| {
                [0, 1].map(|c| edge[0][c] + (edge[1][c] - edge[0][c]) * from / (from - to))
            })
        };
        if let [from, .., to] = polygon.windows(2).filter_map(crossing).collect::<Vec<_>>()[..] {
            drawing.line([from, to], 1.0, FRAME);
        }
    }
}

/// The legend's sample, in `rect`.
pub(super) fn draw_sample(drawing: &mut Drawing, rect: Rect) {
    hatch(drawing, &rect.outline());
    outline(drawing, &rect.outline());
}
