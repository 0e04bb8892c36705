//! Finds the values of t at which an expression turns or jumps.
//!
//! Tables, `abs`, `min`, `max`, `floor` and comparisons are smooth on each of their pieces. Where the
//! arguments depend on t alone, bisection finds the t at which one piece gives way to the next. Inner
//! operations come first, so an argument is smooth between the values found so far.

use super::{
    Expr, TIME,
    graph::{Id, Node},
    operation::{Binary, Unary},
};
use crate::corners::Increments;

/// An argument that is not monotone, such as `sin(t)`, is looked at in this many intervals too.
const SAMPLES: usize = 1021;
/// A jump becomes two corners, this fraction of the run apart.
const JUMP_WIDTH: f64 = 1e-6;
/// More than the rows of any table that fits in a deck. `floor(1e9 * t)` is not followed.
const MOST_CORNERS: usize = 1 << 20;

impl Expr {
    /// The values of t that steps must land on beside the planned ones, in rising order. Corners that
    /// come at another t at each position are not among them.
    pub(crate) fn corners(&self, increments: Increments) -> Vec<f64> {
        let mut of_time_alone = Vec::new();
        for node in self.nodes.iter() {
            let mut holds = !matches!(*node, Node::Variable(slot) if slot != TIME);
            node.for_each_operand(|id| holds &= of_time_alone[id]);
            of_time_alone.push(holds);
        }
        // The largest parts that depend on t alone: the whole, or the operands of the other parts.
        let mut is_part = vec![false; self.nodes.len()];
        is_part[self.nodes.len() - 1] = true;
        for (node, _) in self.nodes.iter().zip(&of_time_alone).filter(|n| !n.1) {
            node.for_each_operand(|id| is_part[id] = true);
        }
        let parts = (0..self.nodes.len()).filter(|&id| is_part[id] && of_time_alone[id]);
        let corners = parts.map(|id| self.part(id)).flat_map(|part| {
            increments.needed(part.changes_of_piece(increments), |t| part.at([0.0; 3], t))
        });
        increments.inside(corners.collect())
    }

    /// The expression whose result is one of this one's nodes.
    fn part(&self, root: Id) -> Self {
        let mut graph = super::Graph::default();
        let nodes = self.nodes[..=root].into();
        let root = graph.import(&Self { nodes });
        graph.finish(root)
    }

    /// Where any operation changes its piece within `increments`, in a function of t alone.
    fn changes_of_piece(&self, increments: Increments) -> Vec<f64> {
        let (start, span) = (increments.start, increments.span());
        let (mut corners, mut values) = (Vec::new(), vec![0.0; self.nodes.len()]);
        let samples = (0..=SAMPLES).map(|n| start + span * n as f64 / SAMPLES as f64);
        let mut grid: Vec<f64> = samples.collect();
        for (id, node) in self.nodes.iter().enumerate() {
            let Some((_, jumps)) = piece(node, &values) else {
                continue;
            };
            let mut piece_at = |t: f64| {
                for (n, earlier) in self.nodes[..id].iter().enumerate() {
                    values[n] = earlier.value(&[0.0, 0.0, 0.0, t], |operand| values[operand]);
                }
                piece(node, &values).map_or(0, |piece| piece.0)
            };
            for [before, after] in bisect(&grid, &mut piece_at).unwrap_or_default() {
                grid.extend([before, after]);
                let t = without_rounding(after);
                corners.push(t);
                // The first step takes a jump at the start as it takes any load that is there already.
                if jumps && t > start + JUMP_WIDTH * span {
                    let is_after = piece_at(t) == piece_at(after);
                    corners.push(t + JUMP_WIDTH * if is_after { -span } else { span });
                }
            }
            grid.sort_unstable_by(f64::total_cmp);
            grid.truncate(2 * MOST_CORNERS + SAMPLES);
        }
        corners
    }
}

/// If `node` has pieces: the number of the one that it is on, and whether it jumps between them.
fn piece(node: &Node, values: &[f64]) -> Option<(i64, bool)> {
    use Binary::{Greater, GreaterOrEqual, Less, LessOrEqual, Max, Min};
    Some(match *node {
        Node::Unary(Unary::Abs, a) => ((values[a] < 0.0).into(), false),
        Node::Unary(Unary::Floor, a) => (values[a].floor() as i64, true),
        Node::Binary(Min | Max, a, b) => ((values[a] < values[b]).into(), false),
        Node::Binary(test @ (Less | LessOrEqual | Greater | GreaterOrEqual), a, b) => {
            (test.apply(values[a], values[b]) as i64, true)
        }
        Node::Native(ref native, [a, ..]) => {
            (native.table.as_ref()?.piece(values[a]) as i64, false)
        }
        _ => return None,
    })
}

/// The adjacent numbers between which `piece` changes, in each interval of `grid` whose ends differ.
/// `None` if there are too many.
fn bisect(grid: &[f64], piece: &mut impl FnMut(f64) -> i64) -> Option<Vec<[f64; 2]>> {
    let ends: Vec<(f64, i64)> = grid.iter().map(|&t| (t, piece(t))).collect();
    let mut intervals: Vec<_> = ends.windows(2).map(|pair| [pair[0], pair[1]]).collect();
    let count = intervals.iter().map(|[a, b]| a.1.abs_diff(b.1));
    if count.fold(0, u64::saturating_add) > MOST_CORNERS as u64 {
        return None;
    }
    let mut changes = Vec::new();
    while let Some([a, b]) = intervals.pop().filter(|_| changes.len() < MOST_CORNERS) {
        let t = 0.5 * (a.0 + b.0);
        if a.1 != b.1 && a.0 < t && t < b.0 {
            let middle = (t, piece(t));
            intervals.extend([[a, middle], [middle, b]]);
        } else if a.1 != b.1 {
            changes.push([a.0, b.0]);
        }
    }
    Some(changes)
}

/// 0.3 for 0.30000000000000004, so that a row has the t that the user wrote.
fn without_rounding(t: f64) -> f64 {
    let short: f64 = format!("{t:.11e}").parse().unwrap_or(t);
    match (short - t).abs() <= 8.0 * f64::EPSILON * t {
        true => short,
        false => t,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::deck::expr::Scope;
    use approx::assert_relative_eq;
    use std::f64::consts::PI;

    /// The expected values are the roots of the arguments, by hand.
    #[test]
    fn every_operation_with_pieces_gives_its_corners() {
        let mut scope = Scope::default();
        scope.define_table("spike", vec![[0.2, 0.0], [0.2001, 1.0], [0.2002, 0.0]]);
        let cases: [(&str, &[f64]); 11] = [
            ("x * spike(t) + t", &[0.2, 0.2001, 0.2002]),
            ("spike(1 - 2 * t)", &[0.3999, 0.39995, 0.4]),
            ("spike(t * t)", &[0.2, 0.2001, 0.2002].map(f64::sqrt)),
            ("max(0, 1 - 1e4 * abs(t - 0.3))", &[0.2999, 0.3, 0.3001]),
            ("min(t, 0.7) * y", &[0.7]),
            ("if(t < 0.7, t, 0.7)", &[0.7]),
            ("if(t < 0.7, t, 0)", &[0.7 - JUMP_WIDTH, 0.7]),
            (
                "2 * t - floor(2 * t)",
                &[0.5 - JUMP_WIDTH, 1.0 - JUMP_WIDTH],
            ),
            ("abs(sin(7 * t))", &[PI / 7.0, 2.0 * PI / 7.0]),
            ("if(t > 0, 1, 0) + sin(t) + abs(t - x)", &[]),
            ("floor(1e12 * t)", &[]),
        ];
        for (text, expected) in cases {
            let expr = scope.compile(text, "", &[]).unwrap();
            let found = expr.corners(Increments::new(1.0, 2));
            assert_eq!(found.len(), expected.len(), "{text}: {found:?}");
            assert_relative_eq!(&found[..], expected, epsilon = 1e-14);
        }
    }
}
