//! `[gauges]`: further columns of the history, which are expressions of the others.

use super::{
    Deck, Formula,
    expr::{COORDINATES, Scope, is_name},
};
use crate::{Error, Result, output::Cell};

/// The most gauges in one deck.
const MAX_GAUGES: usize = 1_000;

#[derive(Clone, Debug)]
pub(crate) struct Gauges {
    /// In the order written.
    gauges: Vec<(String, Formula)>,
    /// Their indices, each after those that it uses.
    order: Vec<usize>,
}

/// A constant, and the factor on each of some columns.
#[derive(Clone, Debug, Default)]
pub(super) struct Affine {
    pub(super) constant: f64,
    pub(super) terms: Vec<(String, f64)>,
}

impl Gauges {
    pub(crate) fn read(deck: &Deck) -> Result<Self> {
        let mut gauges = Vec::new();
        for (name, item) in deck.root().table("gauges")?.entries() {
            if !is_name(name) || name.contains('.') {
                return Err(item.error(
                    format!("`{name}` cannot be the name of a gauge"),
                    "use letters, digits and `_`, start with a letter, and avoid `and`, `or` and `not`",
                ));
            } else if deck.scope().has_meaning(name) {
                let cause =
                    format!("`{name}` is already a parameter, a set, a coordinate or a constant");
                return Err(item.error(cause, "give the gauge another name"));
            } else if gauges.len() == MAX_GAUGES {
                let cause = format!("there are more than {MAX_GAUGES} gauges");
                return Err(item.error(cause, "define fewer"));
            }
            gauges.push((name.to_owned(), Formula::read(&item, deck.scope())?));
        }
        let mut all = Self {
            gauges,
            order: Vec::new(),
        };
        for index in 0..all.gauges.len() {
            all.put_in_order(index, &mut Vec::new())?;
        }
        Ok(all)
    }

    fn index_of(&self, name: &str) -> Option<usize> {
        self.gauges.iter().position(|gauge| gauge.0 == name)
    }

    /// Adds a gauge to the order, after those that it uses. The `open` ones wait for it.
    fn put_in_order(&mut self, index: usize, open: &mut Vec<usize>) -> Result<()> {
        if let Some(first) = open.iter().position(|&other| other == index) {
            let cycle = open[first..].iter().chain([&index]);
            let names: Vec<&str> = cycle.map(|&i| self.gauges[i].0.as_str()).collect();
            return Err(Error::input(
                &self.gauges[index].1.place,
                format!("the gauges form a cycle: {}", names.join(" -> ")),
                "write one of them in other columns of the history",
            ));
        }
        if !self.order.contains(&index) {
            let names = self.gauges[index].1.names.iter();
            let used: Vec<usize> = names.filter_map(|name| self.index_of(name)).collect();
            open.push(index);
            for other in used {
                self.put_in_order(other, open)?;
            }
            open.pop();
            self.order.push(index);
        }
        Ok(())
    }

    /// Adds the gauges to the simulation's `columns`, and finds in those what they use.
    pub(crate) fn bind(&mut self, columns: &mut Vec<String>, scope: &Scope) -> Result<()> {
        for (name, formula) in &self.gauges {
            if columns.contains(name) {
                let cause = format!("the history has a column `{name}` already");
                return Err(Error::input(
                    &formula.place,
                    cause,
                    "give the gauge another name",
                ));
            }
            columns.push(name.clone());
        }
        let mut formulas = self.gauges.iter_mut();
        formulas.try_for_each(|(_, formula)| formula.bind(columns, scope))
    }

    /// Adds their values to the simulation's `cells`. One that is not finite leaves its cell empty.
    pub(crate) fn extend(&self, cells: &mut Vec<Cell>) {
        let first = cells.len();
        cells.resize(first + self.gauges.len(), Cell::Empty);
        for &index in &self.order {
            let value = self.gauges[index].1.value(|column| cells[column].number());
            cells[first + index] = value.is_finite().then_some(value).into();
        }
    }

    /// `formula` in columns that are no gauges, if it is affine in them and does not depend on t.
    pub(super) fn expand(&self, formula: &Formula) -> Option<Affine> {
        let mut expanded = vec![None; self.gauges.len()];
        for &index in &self.order {
            expanded[index] = self.substitute(&self.gauges[index].1, &expanded);
        }
        self.substitute(formula, &expanded)
    }

    /// The same, from the gauges that it uses.
    fn substitute(&self, formula: &Formula, expanded: &[Option<Affine>]) -> Option<Affine> {
        let Formula { expr, names, .. } = formula;
        (expr.is_affine() && !expr.mentions_time()).then_some(())?;
        let zeros = vec![0.0; COORDINATES.len() + names.len()];
        let mut sum = Affine {
            constant: expr.eval(&zeros),
            terms: Vec::new(),
        };
        for (slot, name) in (COORDINATES.len()..).zip(names) {
            let factor = expr.derivative(slot).eval(&zeros);
            let Some(index) = self.index_of(name) else {
                sum.add(name, factor);
                continue;
            };
            let inner = expanded[index].as_ref()?;
            sum.constant += factor * inner.constant;
            for (name, weight) in &inner.terms {
                sum.add(name, factor * weight);
            }
        }
        Some(sum)
    }

    /// The error for a `name` that `formula` uses, itself or through a gauge, and that is no column.
    pub(super) fn unknown(
        &self,
        name: &str,
        formula: &Formula,
        columns: &[String],
        scope: &Scope,
    ) -> Error {
        let mut users = self.gauges.iter().map(|gauge| &gauge.1);
        let user = users.find(|user| user.mentions(name) && !formula.mentions(name));
        let mut known = columns.to_vec();
        known.extend(self.gauges.iter().map(|gauge| gauge.0.clone()));
        user.unwrap_or(formula).unknown(name, &known, scope)
    }
}

impl Affine {
    fn add(&mut self, name: &str, weight: f64) {
        match self.terms.iter_mut().find(|term| term.0 == name) {
            Some(term) => term.1 += weight,
            None => self.terms.push((name.to_owned(), weight)),
        }
    }
}
