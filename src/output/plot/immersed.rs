//! A picture of a solid in a gas, each with a field and a colour bar of its own.

use std::ops::RangeInclusive;

use super::{
    Drawing, Rigid, Shading, View,
    axis::{Axis, BELOW, range_of},
    colour::{self, LEVELS},
    drawing::Rect,
    grid::Grid,
    panel::{self, BESIDE, Depth},
    view::draw_colour_bar,
};
use crate::geometry::Points;

/// The two share one palette. The solid has the higher levels, which a shrunk picture keeps.
const GAS_LEVELS: RangeInclusive<u8> = 1..=40;
const SOLID_LEVELS: RangeInclusive<u8> = 41..=LEVELS;
/// A fragment that has flown farther from the solid than this fraction of its longest side is not shown.
const FARTHEST: f64 = 0.5;
/// The gas is shown for this fraction of that distance around the solid.
const BORDER: f64 = 0.1;

pub(crate) struct Immersed<'a> {
    /// At rest, and how far each point is drawn from there.
    pub(crate) solid: &'a Points,
    pub(crate) moves: Vec<[f64; 3]>,
    /// The label, the values and the kind of the solid's field.
    pub(crate) field: (&'a str, &'a [f64], Shading),
    pub(crate) rigids: Vec<Rigid>,
    /// Each point of the gas fills a box with these edges.
    pub(crate) gas: &'a Points,
    pub(crate) widths: &'a [[f64; 3]],
    pub(crate) pressure: &'a [f64],
    /// A box that is always shown.
    pub(crate) corners: [[f64; 3]; 2],
}

impl Immersed<'_> {
    pub(crate) fn draw(self, title: &str) -> Drawing {
        let (dimension, (label, values, shading)) = (self.solid.dimension(), self.field);
        if dimension == 1 {
            return View::new(self.gas).field(title, "pressure", self.pressure, Shading::Smooth);
        }
        let mut moved = self.solid.clone();
        for (x, step) in moved.positions.iter_mut().zip(&self.moves) {
            (0..3).for_each(|a| x[a] += step[a]);
        }
        let grid = Grid::of_solid_over_boxes(
            [self.solid, &moved],
            self.gas,
            self.widths,
            self.frame(&moved),
        );
        let view = View::on(&moved, grid).with_rigids(self.rigids.clone());

        let of_gas = range_of(self.pressure.iter().copied());
        let of_solid = match shading {
            Shading::Damage => [0.0, 1.0],
            Shading::Smooth => range_of(values.iter().copied()),
        };
        let levels = [
            to_levels(values, of_solid, &SOLID_LEVELS),
            to_levels(self.pressure, of_gas, &GAS_LEVELS),
        ];
        let (panels, all) = panel::layout(&view.frame(), dimension, 6.0);
        let (mut right, height) = (all.right() + 28.0, all.height.clamp(140.0, 420.0));
        let bars = [("gas pressure", of_gas), (label, of_solid)].map(|(label, range)| {
            let axis = Axis::linear(label, range, (height / 28.0).min(8.0));
            let bar = Rect::new([right, all.top], [16.0, height]);
            right = bar.right() + axis.room().max(72.0) + 4.0;
            (bar, axis)
        });
        let size = [right, (all.bottom() + BELOW).max(all.top + height + 24.0)];
        let depth = Depth::Sections {
            through: middle(self.corners),
            floor: *SOLID_LEVELS.start(),
        };
        let mut drawing = view.draw_body(size, &panels, &levels.concat(), &depth, colour_of);
        drawing.title(BESIDE, title);
        for ((bar, axis), levels) in bars.iter().zip([GAS_LEVELS, SOLID_LEVELS]) {
            draw_colour_bar(&mut drawing, *bar, axis, levels);
        }
        drawing
    }

    /// The corners of the box that is shown, for the solid where it has `moved` to.
    fn frame(&self, moved: &Points) -> [[f64; 3]; 2] {
        let ([low, high], dimension) = (self.solid.bounds(), self.solid.dimension());
        let margin = FARTHEST * (0..3).map(|a| high[a] - low[a]).fold(0.0, f64::max);
        let border = BORDER * margin;
        let ([mut from, mut to], [least, most]) = (self.corners, moved.bounds());
        for a in 0..dimension {
            if least[a] < from[a] {
                from[a] = from[a].min(least[a].max(low[a] - margin) - border);
            }
            if most[a] > to[a] {
                to[a] = to[a].max(most[a].min(high[a] + margin) + border);
            }
        }
        [from, to]
    }
}

fn middle([low, high]: [[f64; 3]; 2]) -> [f64; 3] {
    [0, 1, 2].map(|a| 0.5 * (low[a] + high[a]))
}

fn to_levels(values: &[f64], [low, high]: [f64; 2], levels: &RangeInclusive<u8>) -> Vec<u8> {
    let (first, last) = (*levels.start(), levels.end() - levels.start());
    let scale = f64::from(last + 1) / (high - low);
    let level = |value: &f64| first + (((value - low) * scale) as u8).min(last);
    values.iter().map(level).collect()
}

/// The colour of a level, counted from 0.
fn colour_of(level: usize) -> colour::Rgb {
    let (stops, levels) = match GAS_LEVELS.contains(&(level as u8 + 1)) {
        true => (&colour::GAS[..], GAS_LEVELS),
        false => (&colour::DAMAGE[..], SOLID_LEVELS),
    };
    let [first, last] = [levels.start(), levels.end()].map(|&level| usize::from(level));
    colour::ramp(stops)((level + 1 - first) * usize::from(LEVELS - 1) / (last - first))
}
