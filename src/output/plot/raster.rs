//! Images of one byte a pixel.

use super::colour::Rgb;

/// Indices into a palette, row by row from the top.
#[derive(Clone, Debug)]
pub(super) struct Raster {
    pub(super) width: usize,
    pub(super) height: usize,
    pub(super) pixels: Vec<u8>,
}

impl Raster {
    pub(super) fn blank(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            pixels: vec![0; width * height],
        }
    }

    /// At most this size. A pixel keeps the highest level under it, so a thin crack survives.
    pub(super) fn shrunk_to(self, width: usize, height: usize) -> Self {
        if self.width <= width && self.height <= height {
            return self;
        }
        let mut small = Self::blank(width.min(self.width), height.min(self.height));
        let columns: Vec<_> = (0..self.width)
            .map(|x| x * small.width / self.width)
            .collect();
        for (y, row) in self.pixels.chunks_exact(self.width).enumerate() {
            let target = &mut small.pixels[y * small.height / self.height * small.width..];
            for (&level, &x) in row.iter().zip(&columns) {
                target[x] = target[x].max(level);
            }
        }
        small
    }

    /// Paints the pixels whose centres lie in the parallelogram that `u` and `v` span.
    pub(super) fn fill(&mut self, corner: [f64; 2], u: [f64; 2], v: [f64; 2], level: u8) {
        /// Closes the seams that rounding would leave between neighbours.
        const OVERLAP: f64 = 1e-6;
        let area = u[0] * v[1] - u[1] * v[0];
        let span = |axis: usize, size: usize| {
            let low = corner[axis] + u[axis].min(0.0) + v[axis].min(0.0) - OVERLAP;
            let high = corner[axis] + u[axis].max(0.0) + v[axis].max(0.0) + OVERLAP;
            (low + 0.5) as usize..((high + 0.5) as usize).min(size)
        };
        let ([u0, u1], [v0, v1]) = (u.map(|c| c / area), v.map(|c| c / area));
        let within = |fraction: f64| (fraction - 0.5).abs() <= 0.5 + OVERLAP;
        for y in span(1, self.height) {
            for x in span(0, self.width) {
                let (dx, dy) = (x as f64 + 0.5 - corner[0], y as f64 + 0.5 - corner[1]);
                if within(dx * v1 - dy * v0) && within(dy * u0 - dx * u1) {
                    self.pixels[y * self.width + x] = level;
                }
            }
        }
    }

    pub(super) fn png(&self, palette: &[Rgb]) -> Vec<u8> {
        let used = usize::from(self.pixels.iter().fold(0, |top, &level| level.max(top))) + 1;
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette[..used].as_flattened());
        // Most rows repeat the one above, and the fastest compression is made for runs of zeros.
        encoder.set_compression(png::Compression::Fastest);
        encoder.set_filter(png::Filter::Up);
        (encoder.write_header())
            .and_then(|mut writer| writer.write_image_data(&self.pixels))
            .expect("a raster is never empty, and memory takes any write");
        bytes
    }
}
