//! `[analysis] control`: the gauge that is prescribed in place of t.

use crate::{
    Error, Result,
    analysis::Gauge,
    deck::{Deck, Formula, Gauges, Table, gauges::Affine},
    solid::{Solid, loads::AXES},
};

const LINEAR: &str = "use a sum of sets' displacements with constant factors, such as \"right_lip.ux - left_lip.ux\"; `end` may be negative";

pub(super) struct Control {
    formula: Formula,
    gauges: Gauges,
    sum: Affine,
}

impl Control {
    /// That of one analysis, if it has any.
    pub(super) fn read(table: &Table) -> Result<Option<Self>> {
        let Some(item) = table.get("control") else {
            return Ok(None);
        };
        item.text()?;
        let formula = Formula::read(&item, table.deck().scope())?;
        let gauges = Gauges::read(table.deck())?;
        let Some(sum) = gauges.expand(&formula) else {
            let cause = format!("`{}` is not linear in the displacement", formula.text);
            return Err(item.error(cause, LINEAR));
        };
        if !table.has("end") {
            let cause = "control by a gauge needs `end`";
            return Err(table.error("end", cause, "give the value at which the gauge ends"));
        }
        Ok(Some(Self {
            formula,
            gauges,
            sum,
        }))
    }

    /// The gauge, unless it uses anything but the displacements of the sets of `solid`.
    pub(super) fn gauge(&self, deck: &Deck, solid: &Solid) -> Result<Gauge> {
        let axes = &AXES[..solid.body.dimension()];
        let sets = solid.sets.iter();
        let parts: Vec<_> = sets
            .flat_map(|set| (0..axes.len()).map(move |axis| (&set.0, axis)))
            .collect();
        let column = |&(set, axis): &(&String, usize)| format!("{set}.u{}", axes[axis]);
        let columns: Vec<String> = parts.iter().map(column).collect();
        let mut gauge = Gauge::default().offset(self.sum.constant);
        for (name, weight) in &self.sum.terms {
            let Some(index) = columns.iter().position(|column| column == name) else {
                return Err(self.refuse(deck, name, &columns));
            };
            gauge = gauge.plus(*weight, parts[index].0, parts[index].1);
        }
        Ok(gauge)
    }

    /// The error for a `name` that is none of the `columns` of displacements.
    fn refuse(&self, deck: &Deck, name: &str, columns: &[String]) -> Error {
        let unknown = self
            .gauges
            .unknown(name, &self.formula, columns, deck.scope());
        match (name.rsplit_once('.'), unknown) {
            (Some((_, reading)), unknown) if reading.starts_with('u') => unknown,
            (reading, Error::Input(unknown)) => {
                let cause = format!("`{name}` is neither a gauge nor the displacement of a set");
                let is_near = reading.is_none() && unknown.cure.starts_with("did you mean");
                let cure = if is_near { &unknown.cure } else { LINEAR };
                Error::input(&self.formula.place, cause, cure)
            }
            (_, other) => other,
        }
    }
}
