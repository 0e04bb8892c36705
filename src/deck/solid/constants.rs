//! The numbers of a material or of a damage law, each of which may depend on position.

use crate::{
    Result,
    deck::{Expr, Table},
    solid::Graded,
};

/// Makes a material, or a part of one, at a position.
pub(super) type Maker<T> = Box<dyn Fn([f64; 3]) -> T + Send + Sync>;

/// One number.
#[derive(Clone)]
pub(super) struct Constant(Expr);

impl From<f64> for Constant {
    fn from(value: f64) -> Self {
        Self(value.into())
    }
}

impl Constant {
    pub(super) fn at(&self, position: [f64; 3]) -> f64 {
        self.0.at(position, 0.0)
    }
}

/// Reads constants, and remembers whether any of them varies.
#[derive(Default)]
pub(super) struct Constants {
    vary: bool,
}

impl Constants {
    pub(super) fn optional(&mut self, table: &Table, key: &str) -> Result<Option<Constant>> {
        let Some(expr) = table.field(key)? else {
            return Ok(None);
        };
        if expr.mentions_time() {
            let cure = "write it in the parameters, the sets and x, y and z";
            return Err(table.error(key, "a material's constant cannot change with t", cure));
        }
        self.vary |= expr.as_constant().is_none();
        Ok(Some(Constant(expr)))
    }

    pub(super) fn required(&mut self, table: &Table, key: &str) -> Result<Constant> {
        self.optional(table, key)?.ok_or_else(|| table.missing(key))
    }

    pub(super) fn or(&mut self, table: &Table, key: &str, default: f64) -> Result<Constant> {
        Ok(self.optional(table, key)?.unwrap_or(default.into()))
    }

    /// Which of two ways of giving the same constants the table takes, and their values.
    pub(super) fn either<const N: usize>(
        &mut self,
        table: &Table,
        ways: [[&str; N]; 2],
    ) -> Result<(usize, [Constant; N])> {
        let given = ways.map(|keys| keys.into_iter().find(|key| table.has(key)));
        let [first, second] = ways.map(|keys| format!("`{}`", keys.join("` and `")));
        let cure = format!("give either {first}, or {second}");
        let way = match given {
            [Some(one), Some(other)] => {
                let cause = format!("`{other}` and `{one}` cannot both be given");
                return Err(table.error(other, cause, cure));
            }
            [None, None] => {
                let mut keys = ways.iter().flatten();
                let misspelt = keys.find_map(|key| table.misspelling(key));
                let absent = || table.error(ways[0][0], "the constants are missing", cure);
                return Err(misspelt.unwrap_or_else(absent));
            }
            [Some(_), None] => 0,
            [None, Some(_)] => 1,
        };
        let mut values = [0.0; N].map(Constant::from);
        for (value, key) in values.iter_mut().zip(ways[way]) {
            *value = self.required(table, key)?;
        }
        Ok((way, values))
    }

    /// What `maker` makes of the constants that have been read.
    pub(super) fn finish<T: Clone + 'static>(self, maker: Maker<T>) -> Graded<T> {
        match self.vary {
            true => Graded::new(maker),
            false => Graded::uniform(maker([0.0; 3])),
        }
    }
}
