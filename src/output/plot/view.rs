//! Pictures of a field over a cloud of points.

use std::ops::RangeInclusive;

use super::{
    Chart, Curve, Drawing,
    axis::{Axis, BELOW, range_of},
    colour::{self, FRAME, INK, LEVELS, Rgb},
    drawing::{Anchor, Mark, Rect, crisp, shorten},
    grid::Grid,
    panel::{self, BESIDE, Depth, Frame, Panel},
    raster::Raster,
    rigid::{self, Rigid},
};
use crate::geometry::Points;

/// What kind of field a picture shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shading {
    /// From 0 to 1, and of interest where it is high: a 3D body is seen through.
    Damage,
    /// Over its own range: a 3D body shows its surface and its middle sections.
    Smooth,
}

/// What every picture of one cloud has in common. Build it once.
#[derive(Clone, Debug)]
pub(crate) struct View {
    pub(super) dimension: usize,
    pub(super) count: usize,
    pub(super) grid: Grid,
    pub(super) cracks: Vec<Vec<[f64; 3]>>,
    pub(super) rigids: Vec<Rigid>,
    /// The body of each point, or nothing.
    bodies: Vec<usize>,
    /// In 1D, each point and its coordinate, from left to right.
    line: Vec<(usize, f64)>,
}

impl View {
    pub(crate) fn new(points: &Points) -> Self {
        Self::on(points, Grid::new(points))
    }

    /// For the points of a graded lattice, with the centre and the edges of each one's cell.
    pub(crate) fn of_cells(points: &Points, cells: &[[[f64; 3]; 2]]) -> Self {
        Self::on(points, Grid::of_boxes(cells))
    }

    /// For points that move within the box between these `corners`, all of which is shown.
    pub(crate) fn within(points: &Points, corners: [[f64; 3]; 2]) -> Self {
        Self::on(points, Grid::within(points, corners))
    }

    pub(super) fn on(points: &Points, grid: Grid) -> Self {
        let dimension = points.dimension();
        let mut line = Vec::new();
        if dimension == 1 {
            line.extend(points.positions().iter().map(|x| x[0]).enumerate());
            line.sort_by(|a, b| a.1.total_cmp(&b.1));
        }
        Self {
            dimension,
            count: points.len(),
            grid,
            cracks: Vec::new(),
            rigids: Vec::new(),
            bodies: Vec::new(),
            line,
        }
    }

    /// With the outline of each initial crack: a point, a segment's ends or a polygon's corners.
    pub(crate) fn with_cracks(self, cracks: Vec<Vec<[f64; 3]>>) -> Self {
        Self { cracks, ..self }
    }

    /// With rigid parts, in a frame that is widened to show them.
    pub(crate) fn with_rigids(self, rigids: Vec<Rigid>) -> Self {
        Self { rigids, ..self }
    }

    /// With the number of each point's body. In 2D, a line then parts bodies that touch.
    pub(crate) fn with_bodies(self, bodies: Vec<usize>) -> Self {
        Self { bodies, ..self }
    }

    /// The view of its `points` after `magnification` times their `displacement`. Cracks show as the
    /// gaps that they open, and not by their outlines. A bar stays as it is, since it has a chart.
    pub(crate) fn deformed(
        &self,
        points: &Points,
        displacement: &[[f64; 3]],
        magnification: f64,
    ) -> Self {
        if self.dimension == 1 {
            return self.clone();
        }
        let moves = displacement.iter().map(|u| u.map(|u| magnification * u));
        Self {
            grid: self.grid.moved(points, moves),
            cracks: Vec::new(),
            rigids: self.rigids.clone(),
            bodies: self.bodies.clone(),
            line: Vec::new(),
            ..*self
        }
    }

    /// The box that pictures show.
    pub(super) fn frame(&self) -> Frame {
        rigid::widened(self.grid.frame(), &self.rigids, self.dimension)
    }

    /// A value at each point, named by `label`: as a curve in 1D, and otherwise in colour.
    pub(crate) fn field(
        &self,
        title: &str,
        label: &str,
        values: &[f64],
        shading: Shading,
    ) -> Drawing {
        if self.dimension == 1 {
            let (x, y): (Vec<_>, Vec<_>) = self
                .line
                .iter()
                .map(|&(point, x)| (x, values[point]))
                .unzip();
            return Chart::new(title, "x", label)
                .curve(Curve::new("", &x, &y))
                .draw()
                .0;
        }
        let (stops, [low, high]) = match shading {
            Shading::Damage => (colour::DAMAGE, [0.0, 1.0]),
            Shading::Smooth => (colour::VIRIDIS, range_of(values.iter().copied())),
        };
        let scale = f64::from(LEVELS) / (high - low);
        let levels: Vec<_> = values
            .iter()
            .map(|value| (((value - low) * scale) as u8).min(LEVELS - 1) + 1)
            .collect();
        let depth = match shading {
            // The core of a crack, or the worst of the damage before there is one.
            Shading::Damage => {
                let worst = levels.iter().copied().max().unwrap_or(0);
                Depth::Translucent(vec![(worst / 2).clamp(2, LEVELS / 4)])
            }
            Shading::Smooth => Depth::Opaque,
        };
        let (panels, all) = panel::layout(&self.frame(), self.dimension, 6.0);
        let bar = Rect::new(
            [all.right() + 28.0, all.top],
            [16.0, all.height.clamp(140.0, 420.0)],
        );
        let axis = Axis::linear(label, [low, high], (bar.height / 28.0).min(8.0));
        let size = [
            bar.right() + axis.room().max(72.0) + 4.0,
            (all.bottom() + BELOW).max(bar.bottom() + 24.0),
        ];
        let mut drawing = self.draw_body(size, &panels, &levels, &depth, colour::ramp(&stops));
        drawing.title(BESIDE, title);
        draw_colour_bar(&mut drawing, bar, &axis, 1..=LEVELS);
        drawing
    }

    /// The points at their `levels`, the cracks and the rigid parts, in each panel.
    pub(super) fn draw_body(
        &self,
        size: [f64; 2],
        panels: &[Panel],
        levels: &[u8],
        depth: &Depth,
        colours: impl Fn(usize) -> Rgb,
    ) -> Drawing {
        let mut drawing = Drawing {
            palette: colour::palette(colours),
            ..Drawing::new(size)
        };
        let cells = self.grid.paint(levels);
        let (low, extent) = (self.grid.low, self.grid.extent());
        for panel in panels {
            panel.draw(&mut drawing, &self.grid, &cells, self.dimension, depth);
            if self.dimension == 2 && !self.bodies.is_empty() {
                for ends in self.grid.borders(&self.bodies) {
                    drawing.line(ends.map(|x| panel.place(x)), 1.0, FRAME);
                }
            }
            for crack in &self.cracks {
                let outline = match crack[..] {
                    [[x, ..]] => vec![[x, low[1], 0.0], [x, low[1] + extent[1], 0.0]],
                    [_, _] | [] => crack.clone(),
                    [first, ..] => [&crack[..], &[first]].concat(),
                };
                for (from, to) in outline
                    .windows(2)
                    .filter_map(|ends| clip(ends[0], ends[1], low, extent))
                {
                    drawing.line([panel.place(from), panel.place(to)], 2.0, INK);
                }
            }
        }
        let frames = [&self.frame(), &self.grid.frame()];
        for &part in &self.rigids {
            rigid::draw(&mut drawing, panels, part, frames, self.dimension);
        }
        drawing
    }
}

/// The part of a segment that is in a box. One that passes beside the box is moved onto its face,
/// so that a crack drawn larger than the body still has an outline.
fn clip(
    from: [f64; 3],
    to: [f64; 3],
    low: [f64; 3],
    extent: [f64; 3],
) -> Option<([f64; 3], [f64; 3])> {
    let [mut enter, mut leave] = [0.0f64, 1.0f64];
    for a in (0..3).filter(|&a| from[a] != to[a]) {
        let [s, t] = [low[a], low[a] + extent[a]].map(|wall| (wall - from[a]) / (to[a] - from[a]));
        [enter, leave] = [enter.max(s.min(t)), leave.min(s.max(t))];
    }
    let at = |s: f64| {
        [0, 1, 2].map(|a| {
            (from[a] + s * (to[a] - from[a]))
                .max(low[a])
                .min(low[a] + extent[a])
        })
    };
    (enter <= leave).then(|| (at(enter), at(leave)))
}

pub(super) fn draw_colour_bar(
    drawing: &mut Drawing,
    rect: Rect,
    axis: &Axis,
    levels: RangeInclusive<u8>,
) {
    let raster = Raster {
        width: 1,
        height: levels.len(),
        pixels: levels.rev().collect(),
    };
    drawing.marks.push(Mark::Image { rect, raster });
    drawing.line(rect.grown(0.5).outline(), 1.0, FRAME);
    for (value, text) in &axis.ticks {
        let y = crisp(rect.bottom() - axis.fraction(*value) * rect.height);
        drawing.rule([rect.right() + 0.5, y], [rect.right() + 4.5, y]);
        drawing.text([rect.right() + 9.0, y], text, Anchor::Start);
    }
    let middle = rect.top + rect.height / 2.0;
    let label = shorten(&axis.label, 2.0 * middle);
    drawing.text(
        [rect.right() + axis.room() - 16.0, middle],
        &label,
        Anchor::Upright,
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block(shape: [usize; 3], dimension: usize) -> Points {
        let positions: Vec<_> = (0..shape.iter().product())
            .map(|n: usize| {
                [
                    n % shape[0],
                    n / shape[0] % shape[1],
                    n / shape[0] / shape[1],
                ]
                .map(|i| i as f64)
            })
            .collect();
        Points {
            dimension,
            volumes: vec![1.0; positions.len()],
            positions,
        }
    }

    #[test]
    fn a_buried_crack_shows_in_every_panel() {
        let points = block([12, 9, 9], 3);
        let buried = |x: &[f64; 3]| x[0] == 2.0 && (x[1] - 2.0).hypot(x[2] - 2.0) < 1.5;
        let damage: Vec<_> = points
            .positions()
            .iter()
            .map(|x| f64::from(buried(x)) / 2.0)
            .collect();
        let drawing = View::new(&points).field("", "damage", &damage, Shading::Damage);
        let shows_crack = |mark: &&Mark| {
            matches!(mark, Mark::Image { raster, .. }
                if raster.width > 1 && raster.pixels.iter().any(|level| level % LEVELS == LEVELS / 2 + 1))
        };
        assert_eq!(drawing.marks.iter().filter(shows_crack).count(), 4);
    }

    fn rig(dimension: usize) -> Vec<Rigid> {
        let z = if dimension == 3 { 4.0 } else { 0.0 };
        vec![
            Rigid::Sphere {
                centre: [15.0, 15.5, z],
                radius: 6.0,
            },
            Rigid::Cylinder {
                centre: [4.0, -2.5, 0.0],
                radius: 2.0,
                axis: [0.0, 0.0, 2.0],
            },
            Rigid::HalfSpace {
                point: [29.5, 0.0, 0.0],
                normal: [-1.0, 0.0, 0.0],
            },
            Rigid::Box {
                centre: [22.0, -4.0, z],
                half_sizes: [3.0, 2.0, z],
                rotation: [0.0, 0.0, 0.5],
            },
        ]
    }

    /// The box around each outline of a rigid part: left, top, right and bottom.
    fn outlines(drawing: &Drawing) -> Vec<[f64; 4]> {
        let around = |mark: &Mark| match mark {
            Mark::Line {
                path,
                colour: colour::RIGID,
                ..
            } => {
                let [[left, right], [top, bottom]] =
                    [0, 1].map(|c| range_of(path.iter().map(|x| x[c])));
                Some([left, top, right, bottom])
            }
            _ => None,
        };
        drawing.marks.iter().filter_map(around).collect()
    }

    #[test]
    fn rigid_parts_are_drawn_to_scale_and_touch_the_body() {
        let points = block([30, 10, 1], 2);
        let view = View::new(&points).with_rigids(rig(2));
        let drawing = view.field("", "u", &[0.0; 300], Shading::Smooth);
        let Some(Mark::Image { rect, .. }) = drawing.marks.first() else {
            panic!("the body comes first");
        };
        let ([ball, roller, wall, _], unit) = (
            <[_; 4]>::try_from(outlines(&drawing)).unwrap(),
            rect.width / 30.0,
        );
        for (found, expected) in [
            (ball[2] - ball[0], 12.0 * unit),
            (ball[3] - ball[1], 12.0 * unit),
            (ball[3], rect.top),
            (roller[1], rect.bottom()),
            (wall[0], rect.right()),
        ] {
            assert!((found - expected).abs() < 1.5, "{found} for {expected}");
        }
    }

    #[test]
    fn a_deformed_view_moves_each_point_with_its_colour_and_loses_no_other_to_a_stray_one() {
        let points = block([30, 10, 1], 2);
        let mut moves: Vec<_> = (points.positions().iter())
            .map(|x| [f64::from(x[0] > 14.5), 0.0, 0.0])
            .collect();
        (moves[0], moves[1]) = ([1e30; 3], [f64::NAN; 3]);
        let grid = View::new(&points).deformed(&points, &moves, 5.0).grid;
        let right: Vec<bool> = points.positions().iter().map(|x| x[0] > 14.5).collect();
        let [low, high] = range_of(grid.centres_of(&right).iter().map(|x| x[0]));
        assert!(
            (low - 19.5).abs() < 0.3 && (high - 34.5).abs() < 0.3,
            "{low} {high}"
        );
    }

    #[test]
    fn bodies_of_any_proportions_give_a_png() {
        let shapes = [
            ([1, 1, 1], 1),
            ([50, 1, 1], 1),
            ([1, 1, 1], 2),
            ([3000, 2, 1], 2),
            ([1, 900, 1], 2),
        ];
        for (shape, dimension) in
            shapes
                .into_iter()
                .chain([([1, 1, 1], 3), ([2, 1, 400], 3), ([30, 30, 1], 3)])
        {
            let points = block(shape, dimension);
            let (view, values) = (View::new(&points), vec![f64::NAN; points.len()]);
            let still = vec![[0.0; 3]; points.len()];
            let rigged = view
                .deformed(&points, &still, 1.0)
                .with_rigids(rig(dimension));
            for drawing in [
                rigged.field("t", "u", &values, Shading::Smooth),
                rigged.setup("t", &[], &[]),
                view.field("t", "u", &values, Shading::Smooth),
                view.setup("t", &[], &[]),
            ] {
                let reader = png::Decoder::new(std::io::Cursor::new(drawing.png()))
                    .read_info()
                    .unwrap();
                let (width, height) = reader.info().size();
                assert!(
                    (200..1300).contains(&width) && (100..1000).contains(&height),
                    "{shape:?}"
                );
            }
        }
    }
}
