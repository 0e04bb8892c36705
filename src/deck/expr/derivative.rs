//! Exact differentiation, by the chain rule from the first node to the last.

use std::f64::consts::{FRAC_2_SQRT_PI, LOG10_E};

use super::{
    Expr,
    graph::{Graph, Id, Node},
    operation::{
        Binary::{self, Add, Div, Mul, Pow, Sub},
        Unary,
    },
};

/// A derivative; `None` if it is zero everywhere, so that such terms drop out.
type Rate = Option<Id>;

pub(super) fn derivative(expr: &Expr, slot: usize) -> Expr {
    let mut g = Graph::default();
    let (mut ids, mut rates): (Vec<Id>, Vec<Rate>) = (Vec::new(), Vec::new());
    for node in expr.nodes.iter() {
        let result = g.add(node.map(|operand| ids[operand]));
        let rate = match *node {
            Node::Constant(_) => None,
            Node::Variable(other) => (other == slot).then(|| g.constant(1.0)),
            Node::Unary(operation, a) => {
                rates[a].and_then(|da| unary(&mut g, operation, ids[a], da, result))
            }
            Node::Binary(operation, a, b) => binary(
                &mut g,
                operation,
                (ids[a], rates[a]),
                (ids[b], rates[b]),
                result,
            ),
            Node::If(c, a, b) => either(&mut g, ids[c], rates[a], rates[b]),
            Node::Native(ref native, arguments) => (0..3).fold(None, |total, k| {
                let term = rates[arguments[k]].and_then(|rate| {
                    let partial =
                        g.add(Node::Native(native.partial(k)?, arguments.map(|a| ids[a])));
                    scaled(&mut g, Some(rate), partial)
                });
                sum(&mut g, Add, total, term)
            }),
        };
        ids.push(result);
        rates.push(rate.filter(|&rate| g.value(rate) != Some(0.0)));
    }
    match rates[rates.len() - 1] {
        Some(root) => g.finish(root),
        None => Expr::constant(0.0),
    }
}

fn unary(g: &mut Graph, operation: Unary, a: Id, da: Id, result: Id) -> Rate {
    let one = g.constant(1.0);
    let (factor, outer) = match operation {
        Unary::Not | Unary::Floor => return None,
        Unary::Neg => (-1.0, one),
        Unary::Sin => (1.0, g.unary(Unary::Cos, a)),
        Unary::Cos => (-1.0, g.unary(Unary::Sin, a)),
        Unary::Tan => (1.0, one_and_square(g, Add, result)),
        Unary::Tanh => (1.0, one_and_square(g, Sub, result)),
        Unary::Asin | Unary::Acos => {
            let square = one_and_square(g, Sub, a);
            let root = g.unary(Unary::Sqrt, square);
            let sign = if operation == Unary::Asin { 1.0 } else { -1.0 };
            (sign, g.binary(Div, one, root))
        }
        Unary::Atan => {
            let square = one_and_square(g, Add, a);
            (1.0, g.binary(Div, one, square))
        }
        Unary::Sinh => (1.0, g.unary(Unary::Cosh, a)),
        Unary::Cosh => (1.0, g.unary(Unary::Sinh, a)),
        Unary::Exp => (1.0, result),
        Unary::Ln => (1.0, g.binary(Div, one, a)),
        Unary::Log10 => (LOG10_E, g.binary(Div, one, a)),
        Unary::Sqrt => (0.5, g.binary(Div, one, result)),
        Unary::Abs => {
            let zero = g.constant(0.0);
            let above = g.binary(Binary::Greater, a, zero);
            let below = g.binary(Binary::Less, a, zero);
            (1.0, g.binary(Sub, above, below))
        }
        Unary::Erf | Unary::Erfc => {
            let square = g.binary(Mul, a, a);
            let exponent = g.unary(Unary::Neg, square);
            let sign = if operation == Unary::Erf { 1.0 } else { -1.0 };
            (sign * FRAC_2_SQRT_PI, g.unary(Unary::Exp, exponent))
        }
    };
    let factor = g.constant(factor);
    let inner = g.binary(Mul, factor, da);
    scaled(g, Some(inner), outer)
}

fn binary(
    g: &mut Graph,
    operation: Binary,
    (a, da): (Id, Rate),
    (b, db): (Id, Rate),
    result: Id,
) -> Rate {
    match operation {
        Add | Sub => sum(g, operation, da, db),
        Mul => {
            let (left, right) = (scaled(g, da, b), scaled(g, db, a));
            sum(g, Add, left, right)
        }
        Div => {
            let right = scaled(g, db, result);
            sum(g, Sub, da, right).map(|top| g.binary(Div, top, b))
        }
        Pow => {
            let one = g.constant(1.0);
            let lower = g.binary(Sub, b, one);
            let power = g.binary(Pow, a, lower);
            let by_base = g.binary(Mul, b, power);
            let ln = g.unary(Unary::Ln, a);
            let by_exponent = g.binary(Mul, result, ln);
            let (left, right) = (scaled(g, da, by_base), scaled(g, db, by_exponent));
            sum(g, Add, left, right)
        }
        Binary::Atan2 => {
            let (left, right) = (scaled(g, da, b), scaled(g, db, a));
            let (aa, bb) = (g.binary(Mul, a, a), g.binary(Mul, b, b));
            let square = g.binary(Add, aa, bb);
            sum(g, Sub, left, right).map(|top| g.binary(Div, top, square))
        }
        Binary::Min | Binary::Max => {
            let first = g.binary(Binary::Equal, result, a);
            either(g, first, da, db)
        }
        _ => None,
    }
}

/// `1 + a^2` or `1 - a^2`.
fn one_and_square(g: &mut Graph, operation: Binary, a: Id) -> Id {
    let (one, square) = (g.constant(1.0), g.binary(Mul, a, a));
    g.binary(operation, one, square)
}

fn scaled(g: &mut Graph, rate: Rate, factor: Id) -> Rate {
    let rate = rate.filter(|_| g.value(factor) != Some(0.0))?;
    Some(g.binary(Mul, rate, factor))
}

fn sum(g: &mut Graph, operation: Binary, left: Rate, right: Rate) -> Rate {
    let [left, right] = both(g, left, right)?;
    Some(g.binary(operation, left, right))
}

fn either(g: &mut Graph, condition: Id, then: Rate, otherwise: Rate) -> Rate {
    let [then, otherwise] = both(g, then, otherwise)?;
    Some(g.add(Node::If(condition, then, otherwise)))
}

/// Two rates as nodes, unless both are zero.
fn both(g: &mut Graph, a: Rate, b: Rate) -> Option<[Id; 2]> {
    a.or(b)?;
    Some([a, b].map(|rate| rate.unwrap_or_else(|| g.constant(0.0))))
}
