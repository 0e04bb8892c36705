//! The expression language of decks.
//!
//! Written by hand because no permissively licensed crate offers chained comparisons together with
//! exact derivatives. An expression is a list of operations in which each refers to earlier ones and
//! none occurs twice, so that neither definitions that build on each other nor repeated derivatives
//! can blow up, and evaluation is one loop.

mod corners;
mod derivative;
mod graph;
mod lexer;
mod operation;
mod parser;
mod scope;
#[cfg(test)]
mod tests;

use std::{ops, sync::Arc};

use graph::{Graph, Node};
use operation::{Binary, Unary};
pub(crate) use scope::{Kind, Scope};

/// The variables of every expression, in the order of their slots. Any others follow them.
pub(crate) const COORDINATES: [&str; 4] = ["x", "y", "z", "t"];
/// The slot of `t`.
pub(crate) const TIME: usize = 3;

/// Whether an expression reads `text` as one name.
pub(crate) fn is_name(text: &str) -> bool {
    lexer::token(text) == (lexer::Token::Name(text), text.len())
}

/// A function of `x`, `y`, `z`, `t` and any further variables, with its constants folded.
///
/// Truth is 1 and falsehood 0. NaN passes through comparisons, so that a condition cannot hide it.
#[derive(Clone, Debug)]
pub(crate) struct Expr {
    /// Never empty; the last is the result.
    nodes: Arc<[Node]>,
}

impl Expr {
    pub(crate) fn constant(value: f64) -> Self {
        Self {
            nodes: Arc::new([Node::Constant(value.to_bits())]),
        }
    }

    pub(crate) fn variable(slot: usize) -> Self {
        Self {
            nodes: Arc::new([Node::Variable(slot)]),
        }
    }

    /// The value for `[x, y, z, t, further variables...]`.
    #[inline]
    pub(crate) fn eval(&self, variables: &[f64]) -> f64 {
        match self.nodes.len() {
            ..=16 => self.run(variables, &mut [0.0; 16]),
            17..=96 => self.run(variables, &mut [0.0; 96]),
            n => self.run(variables, &mut vec![0.0; n]),
        }
    }

    /// The value at a position and time, of an expression without further variables.
    #[inline]
    pub(crate) fn at(&self, [x, y, z]: [f64; 3], t: f64) -> f64 {
        self.eval(&[x, y, z, t])
    }

    fn run(&self, variables: &[f64], values: &mut [f64]) -> f64 {
        for (i, node) in self.nodes.iter().enumerate() {
            values[i] = node.value(variables, |operand| values[operand]);
        }
        values[self.nodes.len() - 1]
    }

    /// The value, if it depends on nothing.
    pub(crate) fn as_constant(&self) -> Option<f64> {
        self.nodes.last().and_then(Node::as_constant)
    }

    /// Whether the variable in this slot occurs.
    pub(crate) fn mentions(&self, slot: usize) -> bool {
        self.nodes.contains(&Node::Variable(slot))
    }

    pub(crate) fn mentions_time(&self) -> bool {
        self.mentions(TIME)
    }

    pub(crate) fn mentions_position(&self) -> bool {
        (0..TIME).any(|slot| self.mentions(slot))
    }

    /// Whether it is a constant plus a constant times each variable.
    pub(crate) fn is_affine(&self) -> bool {
        let is_constant = |id: usize| self.nodes[id].as_constant().is_some();
        self.nodes.iter().all(|node| match *node {
            Node::Constant(_) | Node::Variable(_) => true,
            Node::Unary(Unary::Neg, _) | Node::Binary(Binary::Add | Binary::Sub, ..) => true,
            Node::Binary(Binary::Mul, a, b) => is_constant(a) || is_constant(b),
            Node::Binary(Binary::Div, _, b) => is_constant(b),
            _ => false,
        })
    }

    /// The exact derivative by the variable in this slot. Jumps count as flat.
    pub(crate) fn derivative(&self, slot: usize) -> Self {
        derivative::derivative(self, slot)
    }

    /// The piecewise linear function of this expression through `rows`, which are not empty and
    /// rise strictly in their first column. It is level beyond them.
    pub(crate) fn through_table(&self, rows: Vec<[f64; 2]>) -> Self {
        let mut graph = Graph::default();
        let argument = graph.import(self);
        let root = graph.add(Node::Native(graph::Native::table(rows), [argument; 3]));
        graph.finish(root)
    }

    fn combine(&self, operation: Binary, other: &Self) -> Self {
        let mut graph = Graph::default();
        let (a, b) = (graph.import(self), graph.import(other));
        let root = graph.binary(operation, a, b);
        graph.finish(root)
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl From<&Expr> for Expr {
    fn from(value: &Expr) -> Self {
        value.clone()
    }
}

macro_rules! arithmetic {
    ($($operation:ident $method:ident),*) => {$(
        impl<T: Into<Expr>> ops::$operation<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.combine(Binary::$operation, &other.into())
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl ops::Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        let mut graph = Graph::default();
        let a = graph.import(&self);
        let root = graph.unary(Unary::Neg, a);
        graph.finish(root)
    }
}
