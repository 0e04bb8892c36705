//! How much water a soil holds and how well it conducts, as functions of the matric head.

use crate::equation::transient::schedule::positive;
use crate::{Error, Result};

/// For `n` below 2 Mualem's conductivity has an unbounded slope at saturation. It is bridged by a
/// straight line from where `alpha` times the suction is this.
const BRIDGE: f64 = 0.01;

/// The curves of a soil.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Soil {
    /// The water content that no suction removes.
    pub residual_water_content: f64,
    /// The water content at zero suction.
    pub saturated_water_content: f64,
    /// The inverse of a typical suction head.
    pub alpha: f64,
    /// The hydraulic conductivity at saturation.
    pub conductivity: f64,
    /// Van Genuchten's exponent, or none for Gardner's exponential curves.
    pub n: Option<f64>,
}

/// The state of a soil at one head, with slopes with respect to that head.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moisture {
    pub(super) saturation: f64,
    pub(super) content: f64,
    pub(super) capacity: f64,
    pub(super) conductivity: f64,
    pub(super) conductivity_slope: f64,
}

impl Soil {
    /// The curves of van Genuchten (1980) and Mualem (1976), between the residual and the
    /// saturated water content.
    pub fn van_genuchten(contents: [f64; 2], alpha: f64, n: f64, conductivity: f64) -> Self {
        Self {
            n: Some(n),
            ..Self::gardner(contents, alpha, conductivity)
        }
    }

    /// Saturation and relative conductivity are both `exp(alpha h)` (Gardner, 1958).
    pub fn gardner(contents: [f64; 2], alpha: f64, conductivity: f64) -> Self {
        Self {
            residual_water_content: contents[0],
            saturated_water_content: contents[1],
            alpha,
            conductivity,
            n: None,
        }
    }

    /// The head at which the soil holds this water content; not finite if it never does.
    pub fn head(&self, water_content: f64) -> f64 {
        let saturation = (water_content - self.residual_water_content) / self.range();
        if saturation > 1.0 + 1e-12 {
            f64::NAN
        } else {
            self.head_at(saturation.min(1.0))
        }
    }

    pub(super) fn head_at(&self, saturation: f64) -> f64 {
        match self.n {
            _ if saturation <= 0.0 => f64::NAN,
            Some(n) => -(saturation.powf(n / (1.0 - n)) - 1.0).powf(1.0 / n) / self.alpha,
            None => saturation.ln() / self.alpha,
        }
    }

    pub(super) fn range(&self) -> f64 {
        self.saturated_water_content - self.residual_water_content
    }

    pub(super) fn at(&self, head: f64) -> Moisture {
        let suction = -self.alpha * head;
        let [saturation, saturation_slope, relative, relative_slope] = match self.n {
            _ if suction <= 0.0 => [1.0, 0.0, 1.0, 0.0],
            Some(n) if n < 2.0 && suction < BRIDGE => {
                let ([saturation, slope, ..], [.., relative, _]) =
                    (mualem(suction, n), mualem(BRIDGE, n));
                let fall = (relative - 1.0) / BRIDGE;
                [saturation, slope, 1.0 + fall * suction, fall]
            }
            Some(n) => mualem(suction, n),
            None => [1.0, -1.0, 1.0, -1.0].map(|sign| sign * (-suction).exp()),
        };
        Moisture {
            saturation,
            content: self.residual_water_content + self.range() * saturation,
            capacity: -self.alpha * self.range() * saturation_slope,
            conductivity: self.conductivity * relative,
            conductivity_slope: -self.alpha * self.conductivity * relative_slope,
        }
    }

    /// Refuses curves that no soil has. `place` is the soil's path in a deck.
    pub(super) fn check(&self, place: &str) -> Result<()> {
        positive(&format!("{place}.alpha"), self.alpha)?;
        positive(&format!("{place}.conductivity"), self.conductivity)?;
        let (dry, wet) = (self.residual_water_content, self.saturated_water_content);
        if !(0.0 <= dry && dry < wet && wet <= 1.0) {
            return Err(Error::input(
                format!("{place}.saturated_water_content"),
                format!("the water content cannot run from {dry} to {wet}"),
                "give fractions of the volume, the saturated one above the residual one",
            ));
        }
        match self.n {
            Some(n) if !(n > 1.0 && n.is_finite()) => Err(Error::input(
                format!("{place}.n"),
                format!("van Genuchten's curves do not exist for n = {n}"),
                "give an exponent above 1",
            )),
            _ => Ok(()),
        }
    }
}

/// Effective saturation and relative conductivity at a scaled `suction`, each with its slope.
fn mualem(suction: f64, n: f64) -> [f64; 4] {
    let m = 1.0 - 1.0 / n;
    let power = suction.powf(n);
    let y = 1.0 / (1.0 + power);
    let saturation = y.powf(m);
    // 1 - (1 - y)^m, without the cancellation that dry soil would suffer.
    let b = -(-m * power.recip().ln_1p()).exp_m1();
    let relative = saturation.sqrt() * b * b;
    let rate = -m * n * y / suction;
    [
        saturation,
        saturation * rate * power,
        relative,
        relative * rate * (0.5 * power + 2.0 * (1.0 - b) / b),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    fn soils() -> [Soil; 3] {
        [
            Soil::van_genuchten([0.075, 0.287], 0.036, 1.56, 0.00094),
            Soil::van_genuchten([0.0286, 0.3658], 0.028, 2.239, 0.0063),
            Soil::gardner([0.05, 0.4], 0.05, 1e-3),
        ]
    }

    #[test]
    fn the_curves_of_sand_and_berino_loam_match_an_independent_prototype() {
        for (soil, (head, conductivity)) in soils()
            .iter()
            .zip([(-60.3650, 5.76462e-6), (-52.7707, 1.38323e-4)])
        {
            assert_relative_eq!(soil.head(0.2), head, max_relative = 1e-5);
            let moisture = soil.at(soil.head(0.2));
            assert_relative_eq!(moisture.content, 0.2, max_relative = 1e-12);
            assert_relative_eq!(moisture.conductivity, conductivity, max_relative = 1e-5);
        }
    }

    #[test]
    fn slopes_match_central_differences_from_wet_to_dry() {
        for soil in soils() {
            for head in [-0.1, -3.0, -60.0, -200.0] {
                let step = 1e-4 * head;
                let (here, ahead, behind) =
                    (soil.at(head), soil.at(head + step), soil.at(head - step));
                assert_relative_eq!(
                    here.capacity,
                    (ahead.content - behind.content) / (2.0 * step),
                    max_relative = 1e-6
                );
                assert_relative_eq!(
                    here.conductivity_slope,
                    (ahead.conductivity - behind.conductivity) / (2.0 * step),
                    max_relative = 1e-6
                );
            }
        }
    }
}
