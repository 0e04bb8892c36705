//! A drawing as a PNG of indexed colour.

use std::collections::HashMap;

use ab_glyph::{Font, FontRef, ScaleFont};

use super::{
    colour::{INK, PAPER, Rgb, mix},
    drawing::{Anchor, Drawing, Mark, Pixel, Rect},
    raster::Raster,
};

/// The steps from paper to full colour that smooth an edge.
const TINTS: usize = 8;
/// The palette's index of each.
type Tints = [u8; TINTS];

impl Drawing {
    /// The bytes of a PNG file. Dashed lines come out solid.
    pub(crate) fn png(&self) -> Vec<u8> {
        let mut bitmap = Bitmap {
            raster: Raster::blank(self.size[0] as usize, self.size[1] as usize),
            palette: self.palette.clone(),
            tints: Vec::new(),
        };
        let mut glyphs = Glyphs::new();
        // Text is given its palette entries first, while there is sure to be room.
        let ink = bitmap.tints(INK);
        for mark in &self.marks {
            match mark {
                Mark::Line {
                    path,
                    width,
                    colour,
                    ..
                } => {
                    let tints = bitmap.tints(*colour);
                    path.windows(2)
                        .for_each(|ends| bitmap.stroke(ends[0], ends[1], width / 2.0, &tints));
                }
                Mark::Area { path, colour } => {
                    let tints = bitmap.tints(*colour);
                    (path.windows(2)).for_each(|ends| bitmap.stroke(ends[0], ends[1], 0.5, &tints));
                }
                Mark::Dot {
                    centre,
                    radius,
                    colour,
                } => {
                    let tints = bitmap.tints(*colour);
                    bitmap.stroke(*centre, *centre, *radius, &tints);
                }
                Mark::Block { rect, colour } => {
                    let level = bitmap.index(*colour);
                    bitmap.raster.fill(
                        [rect.left, rect.top],
                        [rect.width, 0.0],
                        [0.0, rect.height],
                        level,
                    );
                }
                Mark::Text {
                    at,
                    text,
                    size,
                    anchor,
                } => {
                    glyphs.draw(*at, text, *size, *anchor, |x, y, cover| {
                        bitmap.cover(x, y, cover, &ink)
                    });
                }
                Mark::Image { rect, raster } => bitmap.image(rect, raster),
            }
        }
        bitmap.raster.png(&bitmap.palette)
    }
}

struct Bitmap {
    raster: Raster,
    palette: Vec<Rgb>,
    tints: Vec<(Rgb, Tints)>,
}

impl Bitmap {
    /// The palette's entry for a colour: a new one, or the nearest once it is full.
    fn index(&mut self, colour: Rgb) -> u8 {
        let distance = |entry: &Rgb| {
            (0..3)
                .map(|c| u32::from(entry[c].abs_diff(colour[c])))
                .sum::<u32>()
        };
        if self.palette.len() < 256 && !self.palette.contains(&colour) {
            self.palette.push(colour);
        }
        (0..self.palette.len())
            .min_by_key(|&entry| distance(&self.palette[entry]))
            .unwrap_or(0) as u8
    }

    fn tints(&mut self, colour: Rgb) -> Tints {
        if let Some((_, tints)) = self.tints.iter().find(|(known, _)| *known == colour) {
            return *tints;
        }
        let tints = std::array::from_fn(|step| {
            self.index(mix(PAPER, colour, (step + 1) as f64 / TINTS as f64))
        });
        self.tints.push((colour, tints));
        tints
    }

    /// Covers a fraction of one pixel. Partial cover is blended with the background alone, not with
    /// other colours.
    fn cover(&mut self, x: i32, y: i32, fraction: f32, tints: &Tints) {
        let step = ((fraction * TINTS as f32 + 0.5) as usize).min(TINTS);
        let (x, y) = (x as usize, y as usize);
        if step == 0 || x >= self.raster.width || y >= self.raster.height {
            return;
        }
        let pixel = &mut self.raster.pixels[y * self.raster.width + x];
        if *pixel == 0 || tints[..step].contains(pixel) {
            *pixel = tints[step - 1];
        } else if 2 * step >= TINTS && !tints.contains(pixel) {
            *pixel = tints[TINTS - 1];
        }
    }

    /// Covers whatever is within `radius` of a segment.
    fn stroke(&mut self, from: Pixel, to: Pixel, radius: f64, tints: &Tints) {
        let along = [to[0] - from[0], to[1] - from[1]];
        let length_squared = (along[0] * along[0] + along[1] * along[1]).max(f64::MIN_POSITIVE);
        let (major, minor) = if along[0].abs() >= along[1].abs() {
            (0, 1)
        } else {
            (1, 0)
        };
        let slope = if along[major] == 0.0 {
            0.0
        } else {
            along[minor] / along[major]
        };
        let reach = radius * (1.0 + slope.abs());
        let size = [self.raster.width, self.raster.height];
        let span = |low: f64, high: f64, axis: usize| {
            (low as i32).max(0)..(high as i32).min(size[axis] as i32 - 1) + 1
        };
        for i in span(
            from[major].min(to[major]) - radius,
            from[major].max(to[major]) + radius,
            major,
        ) {
            let middle = from[minor] + (f64::from(i) + 0.5 - from[major]) * slope;
            for j in span(middle - reach, middle + reach, minor) {
                let (x, y) = if major == 0 { (i, j) } else { (j, i) };
                let (dx, dy) = (f64::from(x) + 0.5 - from[0], f64::from(y) + 0.5 - from[1]);
                let foot = ((dx * along[0] + dy * along[1]) / length_squared).clamp(0.0, 1.0);
                let distance =
                    ((dx - foot * along[0]).powi(2) + (dy - foot * along[1]).powi(2)).sqrt();
                self.cover(x, y, (radius + 0.5 - distance) as f32, tints);
            }
        }
    }

    fn image(&mut self, rect: &Rect, source: &Raster) {
        let [left, top, width, height] =
            [rect.left, rect.top, rect.width, rect.height].map(|v| v as usize);
        let columns: Vec<_> = (0..width)
            .map(|x| (2 * x + 1) * source.width / (2 * width))
            .collect();
        let mut scaled = vec![0; width];
        let mut scaled_row = usize::MAX;
        for y in 0..height {
            let row = (2 * y + 1) * source.height / (2 * height);
            if row != scaled_row {
                let levels = &source.pixels[row * source.width..];
                scaled
                    .iter_mut()
                    .zip(&columns)
                    .for_each(|(pixel, &x)| *pixel = levels[x]);
                scaled_row = row;
            }
            self.raster.pixels[(top + y) * self.raster.width + left..][..width]
                .copy_from_slice(&scaled);
        }
    }
}

/// The pixels that a glyph covers, from its origin, and how far it moves the pen.
struct Glyph {
    pixels: Vec<(i32, i32, f32)>,
    advance: f32,
}

/// Outlines each glyph once.
struct Glyphs {
    font: FontRef<'static>,
    cache: HashMap<(char, u64), Glyph>,
}

impl Glyphs {
    fn new() -> Self {
        let font =
            FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is sound");
        Self {
            font,
            cache: HashMap::new(),
        }
    }

    fn get(&mut self, c: char, size: f64) -> &Glyph {
        self.cache.entry((c, size.to_bits())).or_insert_with(|| {
            // ab_glyph scales by the height of a line, not of an em.
            let line = self.font.height_unscaled() / self.font.units_per_em().unwrap_or(2048.0);
            let font = self.font.as_scaled(size as f32 * line);
            let mut pixels = Vec::new();
            if let Some(outline) = font.outline_glyph(font.scaled_glyph(c)) {
                let corner = outline.px_bounds().min;
                outline.draw(|x, y, fraction| {
                    pixels.push((
                        corner.x as i32 + x as i32,
                        corner.y as i32 + y as i32,
                        fraction,
                    ))
                });
            }
            Glyph {
                pixels,
                advance: font.h_advance(font.glyph_id(c)).round(),
            }
        })
    }

    fn draw(
        &mut self,
        at: Pixel,
        text: &str,
        size: f64,
        anchor: Anchor,
        mut cover: impl FnMut(i32, i32, f32),
    ) {
        let width: f32 = text.chars().map(|c| self.get(c, size).advance).sum();
        let mut pen = match anchor {
            Anchor::Start => 0,
            Anchor::Middle | Anchor::Upright => -(width / 2.0) as i32,
            Anchor::End => -width as i32,
        };
        let [x, y] = at.map(|v| v.round() as i32);
        for c in text.chars() {
            let glyph = self.get(c, size);
            for &(right, down, fraction) in &glyph.pixels {
                match anchor {
                    Anchor::Upright => cover(x + down, y - pen - right, fraction),
                    _ => cover(x + pen + right, y + down, fraction),
                }
            }
            pen += glyph.advance as i32;
        }
    }
}
