//! Expressions of the history's columns.
//!
//! The columns are known only once the model is built. So a formula is read with every name that the
//! deck does not define as a variable, and is bound to the columns afterwards.

use super::{
    Expr, Item,
    expr::{COORDINATES, Scope, TIME},
    suggest,
};
use crate::{Error, Result};

/// The one column that holds words.
const METHOD: &str = "method";

#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub(crate) place: String,
    pub(crate) text: String,
    pub(super) expr: Expr,
    /// Its variables after `x y z t`.
    pub(super) names: Vec<String>,
    /// Once it is bound, the column of t and of each name.
    columns: Vec<usize>,
}

impl Formula {
    pub(super) fn read(item: &Item, scope: &Scope) -> Result<Self> {
        let (text, names, expr) = match item.text() {
            Ok(text) => {
                let names = scope.other_names(text);
                let expr = scope.compile(text, item.place(), &names)?;
                (text, names, expr)
            }
            Err(_) => ("", Vec::new(), item.field()?),
        };
        if expr.mentions_position() {
            return Err(item.error(
                "this depends on position, which a row of the history does not have",
                "use the columns of a set, such as `top.uy`, in place of x, y, z or the set itself",
            ));
        }
        Ok(Self {
            place: item.place().to_owned(),
            text: text.to_owned(),
            expr,
            names: names.into_iter().map(String::from).collect(),
            columns: Vec::new(),
        })
    }

    /// The column of this name, whatever characters that has.
    pub(super) fn column(name: &str, place: &str) -> Self {
        Self {
            place: place.to_owned(),
            text: name.to_owned(),
            expr: Expr::variable(COORDINATES.len()),
            names: vec![name.to_owned()],
            columns: Vec::new(),
        }
    }

    /// Finds its names among `columns`. Of two with one name, the first counts.
    pub(crate) fn bind(&mut self, columns: &[String], scope: &Scope) -> Result<()> {
        let find = |name: &str| match columns.iter().position(|column| column == name) {
            Some(_) if name == METHOD => Err(Error::input(
                &self.place,
                "the column `method` holds words, and no number",
                "use another column",
            )),
            Some(index) => Ok(index),
            None => Err(self.unknown(name, columns, scope)),
        };
        let names = self.names.iter().map(String::as_str);
        let found = [COORDINATES[TIME]].into_iter().chain(names).map(find);
        self.columns = found.collect::<Result<_>>()?;
        Ok(())
    }

    /// The error for a `name` of it that is none of `columns`.
    pub(super) fn unknown(&self, name: &str, columns: &[String], scope: &Scope) -> Error {
        let mut known: Vec<&str> = columns.iter().map(String::as_str).collect();
        known.extend(scope.parameters());
        let is_of = |set: &str| {
            known
                .iter()
                .any(|c| c.rsplit_once('.').is_some_and(|c| c.0 == set))
        };
        let cure = match (name.rsplit_once('.'), suggest::nearest(name, &known)) {
            (Some((set, _)), Some(nearest)) if !is_of(set) => {
                format!("did you mean `{nearest}`? Otherwise define `{set}` under [sets]")
            }
            _ => suggest::one_of(name, &known),
        };
        let cause = format!("the history has no column `{name}`");
        Error::input(&self.place, cause, cure)
    }

    pub(crate) fn mentions(&self, name: &str) -> bool {
        self.names.iter().any(|own| own == name)
    }

    /// Its value in a row, which gives the number in each column.
    pub(crate) fn value(&self, row: impl Fn(usize) -> f64) -> f64 {
        let mut variables = vec![0.0; TIME];
        variables.extend(self.columns.iter().map(|&column| row(column)));
        self.expr.eval(&variables)
    }
}
