//! Pictures of a field over a cloud of points.

use super::{
    Chart, Curve, Drawing,
    axis::{Axis, BELOW, range_of},
    colour::{self, FRAME, INK, LEVELS, Rgb},
    drawing::{Anchor, Mark, Rect, crisp, shorten},
    grid::Grid,
    panel::{self, BESIDE, Depth, Panel},
    raster::Raster,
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
    /// In 1D, each point and its coordinate, from left to right.
    line: Vec<(usize, f64)>,
}

impl View {
    pub(crate) fn new(points: &Points) -> Self {
        let dimension = points.dimension();
        let mut line = Vec::new();
        if dimension == 1 {
            line.extend(points.positions().iter().map(|x| x[0]).enumerate());
            line.sort_by(|a, b| a.1.total_cmp(&b.1));
        }
        Self {
            dimension,
            count: points.len(),
            grid: Grid::new(points),
            cracks: Vec::new(),
            line,
        }
    }

    /// With the outline of each initial crack: a point, a segment's ends or a polygon's corners.
    pub(crate) fn with_cracks(self, cracks: Vec<Vec<[f64; 3]>>) -> Self {
        Self { cracks, ..self }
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
        let (panels, all) = panel::layout(&self.grid, self.dimension, 6.0);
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
        draw_colour_bar(&mut drawing, bar, &axis);
        drawing
    }

    /// The points at their `levels`, and the cracks, in each panel.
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

fn draw_colour_bar(drawing: &mut Drawing, rect: Rect, axis: &Axis) {
    let raster = Raster {
        width: 1,
        height: LEVELS.into(),
        pixels: (1..=LEVELS).rev().collect(),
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
            for drawing in [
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
