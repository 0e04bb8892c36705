//! Scales with round ticks, and the frame that a pair of them makes.

use super::{
    colour::{FRAME, GRID},
    drawing::{Anchor, Drawing, Pixel, Rect, crisp, shorten, text_width},
};

const TICK: f64 = 5.0;
/// The room that an axis takes below its frame.
pub(super) const BELOW: f64 = 52.0;

#[derive(Clone, Debug)]
pub(super) struct Axis {
    /// The values at the two ends.
    range: [f64; 2],
    logarithmic: bool,
    pub(super) ticks: Vec<(f64, String)>,
    pub(super) label: String,
}

impl Axis {
    /// An even scale with about `count` intervals. A power of a thousand that all its
    /// ticks share goes into the label.
    pub(super) fn linear(label: &str, [low, high]: [f64; 2], count: f64) -> Self {
        let rough = (high - low) / count.max(1.0);
        let decade = rough.log10().floor() as i32;
        let (digit, decade) = [(1, decade), (2, decade), (5, decade)]
            .into_iter()
            .find(|&(digit, _)| f64::from(digit) * 10f64.powi(decade) >= 0.8 * rough)
            .unwrap_or((1, decade.saturating_add(1)));
        let step = f64::from(digit) * 10f64.powi(decade);
        let magnitude = low.abs().max(high.abs()).log10().floor() as i32;
        let power = if (-2..4).contains(&magnitude) {
            0
        } else {
            magnitude.div_euclid(3).saturating_mul(3)
        };
        let decimals = power.saturating_sub(decade).clamp(0, 16) as usize;
        let ticks = ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64)
            .take(2 * count as usize + 2)
            .map(|multiple| multiple as f64 * step)
            .map(|value| {
                (
                    value,
                    format!("{:.decimals$}", value / 10f64.powi(power)).replace('-', "−"),
                )
            })
            .collect();
        let label = if power == 0 {
            label.into()
        } else {
            format!("{label}  (×{})", power_of_ten(power))
        };
        Self {
            range: [low, high],
            logarithmic: false,
            ticks,
            label,
        }
    }

    /// A scale of positive values, ticked at powers of ten and, if it is short, between them.
    pub(super) fn logarithmic(label: &str, [low, high]: [f64; 2]) -> Self {
        let decades = high.log10() - low.log10();
        if decades < 0.7 {
            return Self {
                logarithmic: true,
                ..Self::linear(label, [low, high], 6.0)
            };
        }
        let digits: &[u8] = if decades < 2.5 { &[1, 2, 5] } else { &[1] };
        let ticks = (low.log10().floor() as i32..=high.log10().ceil() as i32)
            .step_by((decades / 9.0) as usize + 1)
            .flat_map(|power| digits.iter().map(move |&digit| (digit, power)))
            .map(|(digit, power)| {
                let value = f64::from(digit) * 10f64.powi(power);
                let text = match digit {
                    _ if low > 5e-4 && high < 2e4 => {
                        format!("{value:.*}", (-power).max(0) as usize)
                    }
                    1 => power_of_ten(power),
                    _ => format!("{digit}×{}", power_of_ten(power)),
                };
                (value, text)
            })
            .filter(|(value, _)| (low..=high).contains(value))
            .collect();
        Self {
            range: [low, high],
            logarithmic: true,
            ticks,
            label: label.into(),
        }
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let [low, high] = self.range;
        if self.logarithmic {
            (value / low).ln() / (high / low).ln()
        } else {
            (value - low) / (high - low)
        }
    }

    /// The room that its ticks and label take beside a frame.
    pub(super) fn room(&self) -> f64 {
        let widest = self
            .ticks
            .iter()
            .map(|(_, text)| text_width(text))
            .fold(0.0, f64::max);
        (widest + 44.0).round()
    }
}

/// The least and greatest of the finite values, moved apart if they are as good as equal.
pub(super) fn range_of(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let [low, high] = (values.filter(|value| value.abs() < 1e300))
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
            [low.min(value), high.max(value)]
        });
    let size = low.abs().max(high.abs());
    if low > high || size < 1e-290 {
        [0.0, 1.0]
    } else if high - low < 1e-9 * size {
        [low - 0.1 * size, high + 0.1 * size]
    } else {
        [low, high]
    }
}

fn power_of_ten(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    "10".chars()
        .chain(power.to_string().chars().map(raised))
        .collect()
}

/// A rectangle with a scale along its bottom and another up its left side.
#[derive(Clone, Debug)]
pub(super) struct Axes {
    pub(super) rect: Rect,
    pub(super) x: Axis,
    pub(super) y: Axis,
}

impl Axes {
    pub(super) fn place(&self, [x, y]: [f64; 2]) -> Pixel {
        [self.across(x), self.down(y)]
    }

    fn across(&self, x: f64) -> f64 {
        self.rect.left + self.x.fraction(x) * self.rect.width
    }

    fn down(&self, y: f64) -> f64 {
        self.rect.bottom() - self.y.fraction(y) * self.rect.height
    }

    pub(super) fn draw_grid(&self, drawing: &mut Drawing) {
        let rect = &self.rect;
        for x in self.x.ticks.iter().map(|tick| crisp(self.across(tick.0))) {
            drawing.line([[x, rect.top], [x, rect.bottom()]], 1.0, GRID);
        }
        for y in self.y.ticks.iter().map(|tick| crisp(self.down(tick.0))) {
            drawing.line([[rect.left, y], [rect.right(), y]], 1.0, GRID);
        }
    }

    pub(super) fn draw(&self, drawing: &mut Drawing) {
        let frame = self.rect.grown(0.5);
        drawing.line(frame.outline(), 1.0, FRAME);
        for (value, text) in &self.x.ticks {
            let x = crisp(self.across(*value));
            drawing.rule([x, frame.bottom()], [x, frame.bottom() + TICK]);
            drawing.text([x, frame.bottom() + 16.0], text, Anchor::Middle);
        }
        for (value, text) in &self.y.ticks {
            let y = crisp(self.down(*value));
            drawing.rule([frame.left - TICK, y], [frame.left, y]);
            drawing.text([frame.left - TICK - 4.0, y], text, Anchor::End);
        }
        let middle = [
            frame.left + frame.width / 2.0,
            frame.top + frame.height / 2.0,
        ];
        let [width, height] = drawing.size;
        drawing.text(
            [middle[0], frame.bottom() + 36.0],
            &shorten(&self.x.label, width),
            Anchor::Middle,
        );
        let label = shorten(&self.y.label, height);
        drawing.text(
            [frame.left - self.y.room() + 18.0, middle[1]],
            &label,
            Anchor::Upright,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(axis: &Axis) -> Vec<&str> {
        axis.ticks.iter().map(|(_, text)| text.as_str()).collect()
    }

    #[test]
    fn ticks_are_round_and_share_their_power_of_a_thousand() {
        let axis = Axis::linear("uy", [-4.1e-3, 0.0], 5.0);
        assert_eq!(texts(&axis), ["−4", "−3", "−2", "−1", "0"]);
        assert_eq!(axis.label, "uy  (×10⁻³)");
        assert_eq!(
            texts(&Axis::linear("x", [0.0, 0.06], 3.0)),
            ["0.00", "0.02", "0.04", "0.06"]
        );
        assert_eq!(
            texts(&Axis::logarithmic("h", [0.015, 0.13])),
            ["0.02", "0.05", "0.1"]
        );
        assert_eq!(
            texts(&Axis::logarithmic("e", [5e-7, 2e-4])),
            ["10⁻⁶", "10⁻⁵", "10⁻⁴"]
        );
    }
}
