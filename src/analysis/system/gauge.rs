//! A gauge as a vector, whose product with the displacement is its reading.

use super::System;
use crate::analysis::Gauge;
use crate::{Error, Result};

impl System {
    /// Without the gauge's offset.
    pub(in crate::analysis) fn gauge_vector(&self, gauge: &Gauge) -> Result<Vec<f64>> {
        let refuse = |cause: String, cure: &str| Err(Error::input("analysis.control", cause, cure));
        let (body, mut vector) = (self.body(), vec![0.0; self.len()]);
        for (weight, name, axis) in &gauge.terms {
            let Some((_, slots)) = self.solid.sets.iter().find(|set| set.0 == *name) else {
                let cause = format!("there is no set `{name}`");
                return refuse(cause, "define it, or correct the name");
            };
            if *axis >= body.dimension() {
                let cause = format!("a body in {}D has no such axis", body.dimension());
                return refuse(cause, "use a displacement along one that it has");
            }
            let has_volume = body.sum_over(slots, |slot| body.volumes[slot]) > 0.0;
            let size = |slot: usize| if has_volume { body.volumes[slot] } else { 1.0 };
            let total = body.sum_over(slots, size);
            for &slot in slots {
                vector[axis * body.slots() + slot] += weight * size(slot) / total;
            }
        }
        if !(self.halo().norm(&vector).is_normal() && gauge.offset.is_finite()) {
            return refuse(
                "this gauge does not change with the displacement, or is not finite".into(),
                "check its factors, and that its sets are not the same points",
            );
        }
        Ok(vector)
    }
}
