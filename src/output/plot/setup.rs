//! The picture of a problem before it is solved: its sets, cracks, supports and loads.

use super::{
    Drawing, View,
    axis::BELOW,
    colour::{self, BODY, INK, LEVELS, PAPER, Rgb},
    drawing::{Anchor, Mark, Pixel, Rect, shorten},
    panel::{self, BESIDE, Depth, Panel},
    rigid,
};

const ARROW: f64 = 30.0;
const LEGEND_ROW: f64 = 24.0;
const LEGEND_WIDTH: f64 = 260.0;
/// The most sets, and the most loads, that the legend has room for.
const MOST: usize = 20;

/// A support or a load, as far as a picture shows it.
#[derive(Clone, Debug)]
pub(crate) struct Load<'a> {
    pub(crate) label: String,
    /// Whether it acts on each point.
    pub(crate) members: &'a [bool],
    /// Which way it pushes or moves them; zero for no arrow.
    pub(crate) direction: [f64; 3],
    /// The axes along which it holds them still.
    pub(crate) held: [bool; 3],
}

impl View {
    /// Each named set in its own colour, the smaller over the larger, with cracks and loads.
    pub(crate) fn setup(&self, title: &str, sets: &[(&str, &[bool])], loads: &[Load]) -> Drawing {
        let (sets, loads) = (
            &sets[..sets.len().min(MOST)],
            &loads[..loads.len().min(MOST)],
        );
        let size_of = |set: usize| sets[set].1.iter().filter(|&&member| member).count();
        let mut order: Vec<_> = (0..sets.len()).collect();
        order.sort_by_cached_key(|&set| std::cmp::Reverse(size_of(set)));
        let mut levels = vec![1; self.count];
        for (&set, level) in order.iter().zip(2..=LEVELS) {
            levels
                .iter_mut()
                .zip(sets[set].1)
                .filter(|(_, member)| **member)
                .for_each(|(point, _)| *point = level);
        }
        // Pale, so that the loads stand out on them.
        let tint = |set: usize| colour::mix(colour::series(set), PAPER, 0.4);
        let colours = |level: usize| {
            order
                .get(level.wrapping_sub(1))
                .map_or(BODY, |&set| tint(set))
        };
        let depth = Depth::Translucent((2..2 + sets.len() as u8).collect());

        let (panels, all) = panel::layout(
            &self.frame(),
            self.dimension,
            if self.dimension == 3 {
                24.0
            } else {
                ARROW + 8.0
            },
        );
        let rows = sets.len() + loads.len() + 1 + usize::from(!self.rigids.is_empty());
        let size = [
            all.right() + LEGEND_WIDTH,
            (all.bottom() + BELOW).max(all.top + rows as f64 * LEGEND_ROW + 12.0),
        ];
        let mut drawing = self.draw_body(size, &panels, &levels, &depth, colours);
        drawing.title(BESIDE, title);

        let mut legend = (0..).map(|row| {
            [
                all.right() + 36.0,
                all.top + (f64::from(row) + 0.5) * LEGEND_ROW,
            ]
        });
        let mut entry = |drawing: &mut Drawing, label: &str| {
            let [x, y] = legend.next().unwrap_or_default();
            drawing.text(
                [x + 22.0, y],
                &shorten(label, LEGEND_WIDTH - 60.0),
                Anchor::Start,
            );
            [x, y]
        };
        for (set, (name, _)) in sets.iter().enumerate() {
            let [x, y] = entry(&mut drawing, name);
            drawing.marks.push(Mark::Block {
                rect: Rect::new([x - 12.0, y - 7.0], [24.0, 14.0]),
                colour: tint(set),
            });
        }
        if !self.cracks.is_empty() {
            let [x, y] = entry(&mut drawing, "crack");
            drawing.line([[x - 12.0, y], [x + 12.0, y]], 2.0, INK);
        }
        if !self.rigids.is_empty() {
            let [x, y] = entry(&mut drawing, "rigid");
            rigid::draw_sample(&mut drawing, Rect::new([x - 12.0, y - 7.0], [24.0, 14.0]));
        }
        for (index, load) in loads.iter().enumerate() {
            // A load on a whole set takes that set's colour.
            let set = sets
                .iter()
                .position(|(_, members)| *members == load.members);
            let colour = colour::mix(colour::series(set.unwrap_or(sets.len() + index)), INK, 0.35);
            let [x, y] = entry(&mut drawing, &load.label);
            if load.direction != [0.0; 3] {
                draw_arrow(&mut drawing, [x - 12.0, y], [x + 12.0, y], colour);
            } else if load.held.contains(&true) {
                draw_support(&mut drawing, [x, y - 6.0], [0.0, 1.0], colour);
            } else {
                drawing.marks.push(Mark::Dot {
                    centre: [x, y],
                    radius: 3.0,
                    colour,
                });
            }
            let centres = self.grid.centres_of(load.members);
            for panel in &panels {
                self.draw_load(&mut drawing, panel, load, &centres, colour);
            }
        }
        drawing
    }

    fn draw_load(
        &self,
        drawing: &mut Drawing,
        panel: &Panel,
        load: &Load,
        centres: &[[f64; 3]],
        colour: Rgb,
    ) {
        let (frame, origin) = (panel.frame(), panel.place(self.grid.low));
        // Which way a vector points on the paper, unless that is nearly at the eye.
        let on_paper = |vector: [f64; 3]| {
            let length = vector.iter().map(|v| v * v).sum::<f64>().sqrt();
            let longest = self.grid.extent().into_iter().fold(0.0, f64::max);
            let tip =
                panel.place([0, 1, 2].map(|a| self.grid.low[a] + vector[a] / length * longest));
            let [right, down] = [tip[0] - origin[0], tip[1] - origin[1]];
            let pixels = right.hypot(down);
            (pixels > 20.0).then(|| [right / pixels, down / pixels])
        };
        for at in spread(centres.iter().map(|&x| panel.place(x)).collect()) {
            let from_middle = [
                at[0] - frame.left - frame.width / 2.0,
                at[1] - frame.top - frame.height / 2.0,
            ];
            let outward = |way: Pixel| way[0] * from_middle[0] + way[1] * from_middle[1] >= 0.0;
            for axis in (0..self.dimension).filter(|&axis| load.held[axis]) {
                if let Some(way) = on_paper([0, 1, 2].map(|a| f64::from(a == axis))) {
                    draw_support(
                        drawing,
                        at,
                        if outward(way) { way } else { way.map(|v| -v) },
                        colour,
                    );
                }
            }
            match on_paper(load.direction) {
                Some(way) if outward(way) => {
                    draw_arrow(drawing, at, step(at, way, ARROW, 0.0), colour)
                }
                Some(way) => draw_arrow(drawing, step(at, way, -ARROW, 0.0), at, colour),
                None if load.direction == [0.0; 3] && load.held.contains(&true) => {}
                None => drawing.marks.push(Mark::Dot {
                    centre: at,
                    radius: 3.0,
                    colour,
                }),
            }
        }
    }
}

/// A few places, far apart, that between them stand for all of `pixels`.
fn spread(mut pixels: Vec<Pixel>) -> Vec<Pixel> {
    const APART: f64 = 56.0;
    let mut places = Vec::new();
    while let Some(&seed) = pixels.first() {
        let near = |pixel: &Pixel| {
            (pixel[0] - seed[0]).abs() < APART && (pixel[1] - seed[1]).abs() < APART
        };
        let group: Vec<_> = pixels
            .extract_if(.., |pixel| near(pixel) || !near(&seed))
            .collect();
        places.push(
            [0, 1].map(|c| group.iter().map(|pixel| pixel[c]).sum::<f64>() / group.len() as f64),
        );
    }
    places
}

/// The point so far along the unit vector `way`, and so far to its side.
fn step(from: Pixel, way: Pixel, along: f64, aside: f64) -> Pixel {
    [
        from[0] + along * way[0] - aside * way[1],
        from[1] + along * way[1] + aside * way[0],
    ]
}

fn draw_arrow(drawing: &mut Drawing, tail: Pixel, tip: Pixel, colour: Rgb) {
    let length = (tip[0] - tail[0]).hypot(tip[1] - tail[1]);
    let way = [0, 1].map(|c| (tip[c] - tail[c]) / length);
    drawing.line([tail, tip], 2.0, colour);
    drawing.line(
        [step(tip, way, -8.0, 4.0), tip, step(tip, way, -8.0, -4.0)],
        2.0,
        colour,
    );
}

/// A triangle with its apex on the point, standing on ground that lies `way` from it.
fn draw_support(drawing: &mut Drawing, apex: Pixel, way: Pixel, colour: Rgb) {
    drawing.line(
        [
            step(apex, way, 13.0, 5.0),
            apex,
            step(apex, way, 13.0, -5.0),
        ],
        1.6,
        colour,
    );
    drawing.line(
        [step(apex, way, 13.0, 7.5), step(apex, way, 13.0, -7.5)],
        1.6,
        colour,
    );
}
