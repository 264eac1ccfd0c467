//! Guesses the multipliers of a dissipation law, by solving each equation for a value in which it is affine.
//!
//! What remains of the left side then reads free values only, so it has the sign that the left side has on solutions.

use conserva_calculus::{GridValue, Id, Region};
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

/// An explicit scheme is solved for its newest values, and an implicit one for its oldest.
const PREFERENCES: [fn(&GridValue) -> (u32, i32); 2] = [
    |it| (it.order(), it.shift[0]),
    |it| (it.order(), -it.shift[0]),
];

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
        for preference in PREFERENCES {
            let work = |algebra: &mut Algebra| eliminated(algebra, left, &region, preference);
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
    preference: fn(&GridValue) -> (u32, i32),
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
        let Some((variable, solved)) = solution(algebra, pivot.value, preference)? else {
            continue;
        };
        let divisor = algebra.value(pivot.value)?;
        for row in &mut rows {
            let after = algebra.graph.substitute(row.value, &[(variable, solved)]);
            let (before, after) = (algebra.value(row.value)?, algebra.value(after)?);
            let factor = (&after - &before) / divisor.clone();
            for (weight, other) in row.weights.iter_mut().zip(&pivot.weights) {
                *weight = &*weight + &factor * other;
            }
            row.value = algebra.node_of(&after);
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
fn solution(
    algebra: &mut Algebra,
    zero: Id,
    preference: fn(&GridValue) -> (u32, i32),
) -> Result<Option<(Id, Id)>> {
    let mut values = algebra.graph.grid_values(&[zero]);
    values.sort_by_key(preference);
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
