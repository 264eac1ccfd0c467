//! Guesses the multipliers of a dissipation law, by solving each equation for a value in which it is affine.
//!
//! What remains of the left side then reads free values only, so it has the sign that the left side has on solutions.

use conserva_calculus::{Graph, Id, Node, Region, unit_offset};
use conserva_syntax::{Expr, ExprKind};
use conserva_verify::stencil_context::{Instance, instances};

use crate::algebra::{Algebra, Fraction, Policy, Result, guarded};
use crate::notation::Notation;
use crate::notation::build::{shifted, sum, times};

/// Elimination is dense, so no more equations than this take part.
const MAX_EQUATIONS: usize = 24;

/// An expression plus a combination of the equations.
#[derive(Clone)]
struct Row {
    value: Id,
    weights: Vec<Fraction>,
}

/// Which value each equation is solved for, and how that is removed.
#[derive(Clone, Copy, PartialEq)]
enum Strategy {
    /// The oldest, but to first order only, about the next layer. This gives the entropy variables.
    Tangent,
    /// The newest, as suits an explicit scheme.
    Newest,
    /// The oldest, as suits an implicit one.
    Oldest,
}

/// Right sides, from the equations within the stencil of `left` and from those a step beyond it in space.
pub fn candidates(algebra: &mut Algebra, left: Id) -> Vec<Expr> {
    let (own, axes) = (
        algebra.graph.stencil(&[left]),
        algebra.graph.scheme().axes.len(),
    );
    let wider = own.grown(std::array::from_fn(|axis| {
        i32::from((1..axes).contains(&axis))
    }));
    let mut all = Vec::new();
    for region in [own, wider] {
        for strategy in [Strategy::Tangent, Strategy::Newest, Strategy::Oldest] {
            let work = |algebra: &mut Algebra| eliminated(algebra, left, &region, strategy);
            let found =
                guarded(|| algebra.under(Policy::Exact, usize::MAX, work)).unwrap_or_default();
            all.extend(found.filter(|it| !all.contains(it)));
        }
    }
    all
}

fn eliminated(
    algebra: &mut Algebra,
    left: Id,
    region: &Region,
    strategy: Strategy,
) -> Result<Option<Expr>> {
    let equations = instances(&mut algebra.graph, &[], region, 0)?;
    if equations.len() > MAX_EQUATIONS {
        return Ok(None);
    }
    let row = |(index, value)| Row {
        value,
        weights: (0..equations.len())
            .map(|it| i64::from(it + 1 == index).into())
            .collect(),
    };
    let values = [left]
        .into_iter()
        .chain(equations.iter().map(|it| it.residual));
    let mut rows = Vec::from_iter(values.enumerate().map(row));
    while rows.len() > 1
        && let Some(pivot) = rows.pop()
    {
        let Some((variable, solved)) = solution(algebra, pivot.value, strategy)? else {
            continue;
        };
        let divisor = algebra.value(pivot.value)?;
        for row in &mut rows {
            let before = algebra.value(row.value)?;
            let factor = match strategy {
                Strategy::Tangent => {
                    let slopes = [row.value, pivot.value]
                        .map(|it| slope_ahead(&mut algebra.graph, it, variable));
                    Fraction::from(0) - algebra.value(slopes[0])? / algebra.value(slopes[1])?
                }
                _ => {
                    let after = algebra.graph.substitute(row.value, &[(variable, solved)]);
                    (algebra.value(after)? - &before) / divisor.clone()
                }
            };
            for (weight, other) in row.weights.iter_mut().zip(&pivot.weights) {
                *weight = &*weight + &factor * other;
            }
            row.value = algebra.node_of(&(before + &factor * &divisor));
        }
    }
    let notation = Notation::new(algebra);
    let used = rows[0]
        .weights
        .iter()
        .zip(&equations)
        .filter(|it| !it.0.is_zero());
    let term = |(
        weight,
        Instance {
            equation, shift, ..
        },
    ): (&Fraction, &Instance)| {
        let multiplier = notation.write(algebra, &(Fraction::from(0) - weight.clone()));
        times(
            multiplier,
            shifted(ExprKind::Equation(*equation).into(), *shift),
        )
    };
    Ok(Some(sum(used.map(term))))
}

/// The preferred grid value that has a constant coefficient in `zero`, and what it must then be.
fn solution(algebra: &mut Algebra, zero: Id, strategy: Strategy) -> Result<Option<(Id, Id)>> {
    let mut values = algebra.graph.grid_values(&[zero]);
    let direction = if strategy == Strategy::Newest { 1 } else { -1 };
    values.sort_by_key(|it| (it.order(), direction * it.shift[0]));
    for value in values.into_iter().rev() {
        let variable = algebra.graph.value(value);
        let slope = algebra.graph.partial(zero, variable);
        let slope = algebra.value(slope)?;
        if !slope.is_zero() && algebra.are_constant(&slope.variables()) {
            let rest = algebra.graph.substitute(zero, &[(variable, Id::ZERO)]);
            let solved = (Fraction::from(0) - algebra.value(rest)?) / slope;
            return Ok(Some((variable, algebra.node_of(&solved))));
        }
    }
    Ok(None)
}

/// The derivative of `root` by a grid value, where the layer of that value equals the next.
fn slope_ahead(graph: &mut Graph, root: Id, variable: Id) -> Id {
    let (slope, layer) = (
        graph.partial(root, variable),
        graph.stencil(&[variable]).low[0],
    );
    let is_stepped = graph.stencil(&[root]).high[0] > layer;
    graph.rewrite(slope, |graph, node| match node {
        Node::Value(value) if is_stepped && value.shift[0] == layer => {
            Some(graph.value(value.moved(unit_offset(0, 1))))
        }
        _ => None,
    })
}
