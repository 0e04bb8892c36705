//! Builds expressions, folding constants and sharing repeated parts.

use std::{
    collections::HashMap,
    fmt,
    hash::{Hash, Hasher},
    sync::Arc,
};

use super::{
    Expr,
    operation::{Binary, Unary, select},
};
use crate::{corners::PiecewiseLinear, geometry::Noise};

/// The index of an earlier node.
pub(super) type Id = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The number's bits, which can be hashed.
    Constant(u64),
    Variable(usize),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    If(Id, Id, Id),
    Native(Native, [Id; 3]),
}

impl Node {
    #[inline]
    pub(super) fn value(&self, variables: &[f64], operand: impl Fn(Id) -> f64) -> f64 {
        match *self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Variable(slot) => variables[slot],
            Self::Unary(operation, a) => operation.apply(operand(a)),
            Self::Binary(operation, a, b) => operation.apply(operand(a), operand(b)),
            Self::If(c, a, b) => select(operand(c), operand(a), operand(b)),
            Self::Native(ref native, arguments) => (native.function)(arguments.map(operand)),
        }
    }

    pub(super) fn as_constant(&self) -> Option<f64> {
        match *self {
            Self::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The same operation on other operands.
    pub(super) fn map(&self, mut f: impl FnMut(Id) -> Id) -> Self {
        match *self {
            Self::Constant(_) | Self::Variable(_) => self.clone(),
            Self::Unary(operation, a) => Self::Unary(operation, f(a)),
            Self::Binary(operation, a, b) => Self::Binary(operation, f(a), f(b)),
            Self::If(c, a, b) => Self::If(f(c), f(a), f(b)),
            Self::Native(ref native, arguments) => Self::Native(native.clone(), arguments.map(f)),
        }
    }

    pub(super) fn for_each_operand(&self, mut f: impl FnMut(Id)) {
        self.map(|id| {
            f(id);
            id
        });
    }
}

type Function = Arc<dyn Fn([f64; 3]) -> f64 + Send + Sync>;

/// The derivative by the argument with this index, unless it is zero.
type Partial = Arc<dyn Fn(usize) -> Option<Native> + Send + Sync>;

/// A function given by data: a table, a mesh's group, or a random field.
#[derive(Clone)]
pub(super) struct Native {
    function: Function,
    partial: Partial,
    /// The table that it interpolates in, if it is one.
    pub(super) table: Option<Arc<PiecewiseLinear>>,
}

impl Native {
    fn piecewise_constant(function: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            function: Arc::new(function),
            partial: Arc::new(|_| None),
            table: None,
        }
    }

    pub(super) fn indicator(holds: impl Fn([f64; 3]) -> bool + Send + Sync + 'static) -> Self {
        Self::piecewise_constant(move |position| f64::from(holds(position)))
    }

    pub(super) fn noise(noise: Noise) -> Self {
        let field = noise.clone();
        Self {
            function: Arc::new(move |position| field.at(position)),
            partial: Arc::new(move |axis| Some(Self::noise(noise.derivative(axis)))),
            table: None,
        }
    }

    pub(super) fn table(rows: Vec<[f64; 2]>) -> Self {
        let table = Arc::new(PiecewiseLinear(rows));
        let [values, slopes] = [(); 2].map(|()| Arc::clone(&table));
        let slope = Self::piecewise_constant(move |[t, ..]| slopes.slope(t));
        Self {
            function: Arc::new(move |[t, ..]| values.at(t)),
            partial: Arc::new(move |argument| (argument == 0).then(|| slope.clone())),
            table: Some(table),
        }
    }

    pub(super) fn partial(&self, argument: usize) -> Option<Self> {
        (self.partial)(argument)
    }
}

impl PartialEq for Native {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.function, &other.function)
    }
}

impl Eq for Native {}

impl Hash for Native {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.function).cast::<()>().hash(state);
    }
}

impl fmt::Debug for Native {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Native")
    }
}

#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    known: HashMap<Node, Id>,
}

impl Graph {
    pub(super) fn constant(&mut self, value: f64) -> Id {
        self.intern(Node::Constant(value.to_bits()))
    }

    pub(super) fn unary(&mut self, operation: Unary, a: Id) -> Id {
        self.add(Node::Unary(operation, a))
    }

    pub(super) fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        self.add(Node::Binary(operation, a, b))
    }

    /// `function` of `x`, `y` and `z`.
    pub(super) fn at_position(&mut self, function: Native) -> Id {
        let position = [0, 1, 2].map(|slot| self.add(Node::Variable(slot)));
        self.add(Node::Native(function, position))
    }

    pub(super) fn value(&self, id: Id) -> Option<f64> {
        self.nodes[id].as_constant()
    }

    /// Adds a node, or something simpler with the same value. `0 * a` stays: `a` may be NaN.
    pub(super) fn add(&mut self, node: Node) -> Id {
        let mut constant = !matches!(node, Node::Variable(_));
        node.for_each_operand(|id| constant &= self.value(id).is_some());
        if constant {
            return self.constant(node.value(&[], |id| self.value(id).unwrap_or(f64::NAN)));
        }
        match node {
            Node::If(c, a, b) => match self.value(c) {
                Some(0.0) => b,
                Some(c) if !c.is_nan() => a,
                _ => self.intern(node),
            },
            Node::Binary(operation, a, b) => match (operation, self.value(a), self.value(b)) {
                (Binary::Add | Binary::Sub, _, Some(0.0))
                | (Binary::Mul | Binary::Div | Binary::Pow, _, Some(1.0)) => a,
                (Binary::Add, Some(0.0), _) | (Binary::Mul, Some(1.0), _) => b,
                (Binary::Pow, _, Some(0.0)) => self.constant(1.0),
                (Binary::Pow, _, Some(2.0)) => self.binary(Binary::Mul, a, a),
                _ => self.intern(node),
            },
            _ => self.intern(node),
        }
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        })
    }

    pub(super) fn import(&mut self, expr: &Expr) -> Id {
        let mut ids = Vec::with_capacity(expr.nodes.len());
        for node in expr.nodes.iter() {
            ids.push(self.add(node.map(|operand| ids[operand])));
        }
        ids[ids.len() - 1]
    }

    /// The expression whose result is `root`, without the nodes that it does not need.
    pub(super) fn finish(&self, root: Id) -> Expr {
        let mut needed = vec![false; root + 1];
        needed[root] = true;
        for id in (0..=root).rev() {
            if needed[id] {
                self.nodes[id].for_each_operand(|operand| needed[operand] = true);
            }
        }
        let mut renumbered = vec![0; root + 1];
        let mut nodes = Vec::new();
        for id in (0..=root).filter(|&id| needed[id]) {
            renumbered[id] = nodes.len();
            nodes.push(self.nodes[id].map(|operand| renumbered[operand]));
        }
        Expr {
            nodes: nodes.into(),
        }
    }
}
