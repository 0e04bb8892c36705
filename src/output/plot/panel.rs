//! The body as seen from one direction, and the layout of several such panels.

use super::{
    axis::{Axes, Axis, BELOW},
    colour::{FRAME, LEVELS},
    drawing::{Anchor, Drawing, Mark, Pixel, Rect},
    grid::Grid,
    raster::Raster,
};

const NAMES: [&str; 3] = ["x", "y", "z"];
/// The most that the panels of one picture take together, and the least of one side.
const ROOM: Pixel = [940.0, 640.0];
const THINNEST: f64 = 28.0;
/// The room for a panel's y axis, and for what is written above it.
pub(super) const BESIDE: f64 = 84.0;
const ABOVE: f64 = 22.0;
const TOP: f64 = 44.0;

/// Where a step along each axis goes, right and down, in the oblique view: from 30 degrees to the
/// right of the z axis and 22 above it.
const OBLIQUE: [Pixel; 3] = [[0.866, 0.187], [0.0, -0.927], [-0.5, 0.324]];

/// How the depth of a 3D body is shown.
#[derive(Clone, Debug)]
pub(super) enum Depth {
    /// By its surface, and by sections through its middle.
    Opaque,
    /// By sections `through` a point, and by the surface of the cells from the level `floor` up.
    Sections { through: [f64; 3], floor: u8 },
    /// By the highest level on each line of sight. In the oblique view, the cells from each of
    /// these levels up are drawn in front of the others.
    Translucent(Vec<u8>),
}

#[derive(Clone, Copy, Debug)]
enum Sight {
    /// These axes run right and up.
    Square(usize, usize),
    Oblique,
}

impl Sight {
    /// The width and height, in the model's units, of a box seen this way.
    fn span(self, extent: [f64; 3]) -> Pixel {
        match self {
            Self::Square(right, up) => [extent[right], extent[up]],
            Self::Oblique => [0, 1].map(|c| (0..3).map(|a| OBLIQUE[a][c].abs() * extent[a]).sum()),
        }
    }
}

/// A box in the model's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub(super) low: [f64; 3],
    pub(super) extent: [f64; 3],
}

impl Frame {
    /// Each of the three `bits` says whether it is at the high end of that axis.
    pub(super) fn corner(&self, bits: usize) -> [f64; 3] {
        [0, 1, 2].map(|a| self.low[a] + (bits >> a & 1) as f64 * self.extent[a])
    }

    pub(super) fn middle(&self) -> [f64; 3] {
        [0, 1, 2].map(|a| self.low[a] + 0.5 * self.extent[a])
    }
}

#[derive(Clone, Debug)]
pub(super) struct Panel {
    sight: Sight,
    /// What the box that it shows covers.
    rect: Rect,
    /// The paper between that and the axes.
    padding: f64,
    low: [f64; 3],
    extent: [f64; 3],
}

/// The panels that show `frame`, all to one scale, and the rectangle that their frames fill.
pub(super) fn layout(frame: &Frame, dimension: usize, padding: f64) -> (Vec<Panel>, Rect) {
    let sights: &[Sight] = match dimension {
        3 => &[
            Sight::Square(0, 1),
            Sight::Square(2, 1),
            Sight::Square(0, 2),
            Sight::Oblique,
        ],
        _ => &[Sight::Square(0, 1)],
    };
    let above = if dimension == 3 { ABOVE } else { 0.0 };
    let arrange = |columns: usize, scale: f64| {
        let size = |sight: &Sight| {
            sight
                .span(frame.extent)
                .map(|span| (span * scale).round().max(THINNEST))
        };
        let mut panels = Vec::new();
        let mut corner = [0.0, TOP - BELOW];
        for row in sights.chunks(columns) {
            let (mut left, top) = (0.0, corner[1] + BELOW + above + padding);
            for (column, sight) in row.iter().enumerate() {
                let rect = Rect::new([left + BESIDE + padding, top], size(sight));
                let widths = sights
                    .iter()
                    .skip(column)
                    .step_by(columns)
                    .map(|sight| size(sight)[0]);
                left = rect.left + widths.fold(0.0, f64::max) + padding;
                corner = [left.max(corner[0]), corner[1].max(rect.bottom() + padding)];
                panels.push(Panel {
                    sight: *sight,
                    rect,
                    padding,
                    low: frame.low,
                    extent: frame.extent,
                });
            }
        }
        (
            panels,
            Rect::new(
                [BESIDE, TOP + above],
                [corner[0] - BESIDE, corner[1] - TOP - above],
            ),
        )
    };
    let height = if dimension == 3 {
        1.3 * ROOM[1]
    } else {
        ROOM[1]
    };
    let mut scale = (ROOM[0] - BESIDE) / frame.extent.into_iter().fold(0.0, f64::max);
    // Bounded, for a body whose size is beyond what arithmetic can scale.
    for _ in 0..200 {
        let mut layouts = [2, 1, 4].into_iter().map(|columns| arrange(columns, scale));
        if let Some(layout) =
            layouts.find(|(_, all)| all.right() <= ROOM[0] && all.bottom() <= height)
        {
            return layout;
        }
        scale *= 0.97;
    }
    arrange(2, 0.0)
}

impl Panel {
    pub(super) fn place(&self, x: [f64; 3]) -> Pixel {
        let fraction = |a: usize| (x[a] - self.low[a]) / self.extent[a];
        let [right, down] = match self.sight {
            Sight::Square(right, up) => [fraction(right), 1.0 - fraction(up)],
            Sight::Oblique => [0, 1].map(|c| {
                let step = |a: usize| OBLIQUE[a][c] * self.extent[a];
                (0..3)
                    .map(|a| step(a) * fraction(a) - step(a).min(0.0))
                    .sum::<f64>()
                    / self.sight.span(self.extent)[c]
            }),
        };
        [
            self.rect.left + right * self.rect.width,
            self.rect.top + down * self.rect.height,
        ]
    }

    pub(super) fn frame(&self) -> Rect {
        self.rect.grown(self.padding)
    }

    pub(super) fn is_oblique(&self) -> bool {
        matches!(self.sight, Sight::Oblique)
    }

    /// The whole pixels that a box covers, unless the view is oblique.
    pub(super) fn rect_of(&self, frame: &Frame) -> Rect {
        let [[left, bottom], [right, top]] =
            [0, 7].map(|bits| self.place(frame.corner(bits)).map(f64::round));
        Rect::new(
            [left, top],
            [right - left, bottom - top].map(|side| side.max(1.0)),
        )
    }

    /// Draws the grid's `cells`, with axes.
    pub(super) fn draw(
        &self,
        drawing: &mut Drawing,
        grid: &Grid,
        cells: &[u8],
        dimension: usize,
        depth: &Depth,
    ) {
        let Sight::Square(right, up) = self.sight else {
            drawing.marks.push(Mark::Image {
                rect: self.rect,
                raster: self.oblique(grid, cells, depth),
            });
            return self.draw_box(drawing, depth);
        };
        let along = 3 - right - up;
        let middle = grid.shape[along] / 2;
        let (layers, caption) = match depth {
            Depth::Opaque => (middle..middle + 1, format!("mid-{} section", NAMES[along])),
            Depth::Sections { through, .. } => {
                let layer = grid.index(along, through[along]);
                let decimals = (-grid.cell[along].log10()).ceil().max(0.0);
                // Adding zero drops the sign of a zero.
                let at =
                    (through[along] * 10f64.powf(decimals)).round() / 10f64.powf(decimals) + 0.0;
                (layer..layer + 1, format!("{} = {at}", NAMES[along]))
            }
            Depth::Translucent(_) => (0..grid.shape[along], format!("through {}", NAMES[along])),
        };
        let strides = grid.strides();
        let mut raster = Raster::blank(grid.shape[right], grid.shape[up]);
        for layer in layers {
            for (j, row) in raster
                .pixels
                .chunks_exact_mut(raster.width)
                .rev()
                .enumerate()
            {
                let cells = cells[layer * strides[along] + j * strides[up]..]
                    .iter()
                    .step_by(strides[right]);
                row.iter_mut()
                    .zip(cells)
                    .for_each(|(pixel, &level)| *pixel = level.max(*pixel));
            }
        }
        let rect = self.rect_of(&grid.frame());
        let raster = raster.shrunk_to(rect.width as usize, rect.height as usize);
        drawing.marks.push(Mark::Image { rect, raster });

        let axis = |a: usize, pixels: f64, apart: f64| {
            let padding = self.padding / pixels * self.extent[a];
            let range = [
                self.low[a] - padding,
                self.low[a] + self.extent[a] + padding,
            ];
            let mut axis = Axis::linear(
                NAMES[a],
                range,
                ((pixels + 2.0 * self.padding) / apart).clamp(1.5, 10.0),
            );
            // A scale needs two ticks, where there is room for them.
            if axis.ticks.len() < 2 && pixels > 0.8 * apart {
                axis = Axis::linear(NAMES[a], range, 3.5);
                if let [first, .., last] = &axis.ticks[..] {
                    axis.ticks = vec![first.clone(), last.clone()];
                }
            }
            if a >= dimension {
                axis.ticks.clear();
                axis.label.clear();
            }
            axis
        };
        let rect = self.frame();
        Axes {
            rect,
            x: axis(right, self.rect.width, 62.0),
            y: axis(up, self.rect.height, 36.0),
        }
        .draw(drawing);
        if dimension == 3 {
            drawing.text([rect.left, rect.top - 11.0], &caption, Anchor::Start);
        }
    }

    /// Paints the faces of the cells that look at the eye, from the back to the front.
    fn oblique(&self, grid: &Grid, cells: &[u8], depth: &Depth) -> Raster {
        const SHADES: [u8; 3] = [2 * LEVELS, 0, LEVELS];
        let mut raster = Raster::blank(self.rect.width as usize, self.rect.height as usize);
        let origin = self.place(grid.low);
        let edges = [0, 1, 2].map(|a| {
            let mut next = grid.low;
            next[a] += grid.cell[a];
            [0, 1].map(|c| self.place(next)[c] - origin[c])
        });
        let origin = [origin[0] - self.rect.left, origin[1] - self.rect.top];
        let (shape, strides) = (grid.shape, grid.strides());
        let floors = match depth {
            Depth::Opaque => vec![1],
            Depth::Sections { floor, .. } => vec![*floor],
            Depth::Translucent(floors) => [&[1], &floors[..]].concat(),
        };
        for floor in floors {
            for (row, levels) in cells.chunks_exact(shape[0]).enumerate() {
                let (j, k) = (row % shape[1], row / shape[1]);
                for (i, &level) in levels
                    .iter()
                    .enumerate()
                    .filter(|(_, level)| **level >= floor)
                {
                    let index = [i, j, k];
                    let open = |a: usize| {
                        index[a] + 1 == shape[a] || cells[row * shape[0] + i + strides[a]] < floor
                    };
                    for a in (0..3).filter(|&a| open(a)) {
                        let offset =
                            |c: usize| (0..3).map(|b| index[b] as f64 * edges[b][c]).sum::<f64>();
                        let corner = [0, 1].map(|c| origin[c] + offset(c) + edges[a][c]);
                        raster.fill(
                            corner,
                            edges[(a + 1) % 3],
                            edges[(a + 2) % 3],
                            level + SHADES[a],
                        );
                    }
                }
            }
        }
        raster
    }

    /// The edges of the box around the body, with the name of each axis at the high end of one.
    fn draw_box(&self, drawing: &mut Drawing, depth: &Depth) {
        let (low, extent) = (self.low, self.extent);
        let corner = |bits: usize| self.place(Frame { low, extent }.corner(bits));
        for a in 0..3 {
            // The three edges from the low corner are behind the body.
            let hidden = usize::from(!matches!(depth, Depth::Translucent(_)));
            for bits in (hidden..8).filter(|bits| bits >> a & 1 == 0) {
                drawing.line([corner(bits), corner(bits | 1 << a)], 1.0, FRAME);
            }
            let [tip, name] =
                [16.0, 26.0].map(|far| [0, 1].map(|c| corner(1 << a)[c] + far * OBLIQUE[a][c]));
            drawing.rule(corner(1 << a), tip);
            drawing.text(name, NAMES[a], Anchor::Middle);
        }
    }
}
