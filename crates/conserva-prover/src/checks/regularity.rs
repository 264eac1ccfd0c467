//! A law holds on every solution only if its multipliers have values wherever the equations and its left side do.

use conserva_calculus::{Condition, Id, Node, Signs};
use conserva_syntax::Expr;
use conserva_verify::stencil_context::{assumed_in, distinct, instances};

use crate::algebra::zero::{follows, not_evident};
use crate::algebra::{Algebra, Fraction, Result};
use crate::notation::Notation;
use crate::notation::messages::condition_text;

/// A condition that a multiplier needs and that does not follow.
pub struct Singularity {
    /// The condition as text, without the factors that are known not to vanish.
    pub condition: String,
    /// Whether it was shown to fail on every solution.
    pub is_certain: bool,
}

/// The first condition of `combination` that does not follow from the assumptions and from `left` and the
/// equations having values.
pub fn singularity(
    algebra: &mut Algebra,
    left: Id,
    combination: Id,
) -> Result<Option<Singularity>> {
    let graph = &mut algebra.graph;
    let (of_left, mut needed) = (graph.conditions(left), graph.conditions(combination));
    if needed.is_empty() {
        return Ok(None);
    }
    let region = graph.stencil(&[left, combination]);
    let residuals: Vec<Id> = instances(graph, &[], &region, 0)?
        .iter()
        .map(|found| found.residual)
        .collect();
    let mut given = assumed_in(graph, &region)?;
    given.extend(graph.domain(&residuals));
    needed.retain(|condition| !given.contains(condition));
    // A left side that has no value on any solution must not make such a multiplier acceptable.
    for condition in &needed {
        if fails_on_solutions(algebra, *condition, &given, &residuals) {
            return Ok(Some(Singularity {
                condition: essential_text(algebra, *condition, &given),
                is_certain: true,
            }));
        }
    }
    needed.retain(|condition| !of_left.contains(condition));
    let given = distinct([given, of_left].concat());
    for condition in not_evident(algebra, needed, &given) {
        if !follows(algebra, condition, &given)? {
            return Ok(Some(Singularity {
                condition: essential_text(algebra, condition, &given),
                is_certain: false,
            }));
        }
    }
    Ok(None)
}

/// Whether one equation alone rules the condition out.
fn fails_on_solutions(
    algebra: &mut Algebra,
    condition: Condition,
    given: &[Condition],
    residuals: &[Id],
) -> bool {
    let opposite = Condition {
        signs: !condition.signs,
        ..condition
    };
    let reads = algebra.graph.grid_values(&[condition.test]);
    residuals.iter().any(|residual| {
        let solved = [given, &[Condition::zero(*residual)]].concat();
        let own = algebra.graph.grid_values(&[*residual]);
        own.iter().all(|value| reads.contains(value))
            && follows(algebra, opposite, &solved).unwrap_or(false)
    })
}

/// The condition as an `assume` would state it.
fn essential_text(algebra: &mut Algebra, mut condition: Condition, given: &[Condition]) -> String {
    // A condition from inside a branch is asked for everywhere.
    while let Node::If {
        then,
        otherwise: Id::ONE,
        ..
    } = algebra.graph[condition.test]
    {
        condition.test = then;
    }
    let essential: Result<Expr> = algebra.restarting(|algebra| {
        algebra.enter(given)?;
        let test = algebra.value(condition.test)?;
        let mut doubtful = Fraction::from(i64::from(!test.is_zero()));
        for (factor, power) in algebra.factor_powers(&test) {
            if power > 0 && algebra.poly_signs(&factor).meets(Signs::ZERO) {
                doubtful = doubtful * Fraction::from(factor);
            }
        }
        let notation = Notation::new(algebra);
        let scale = if doubtful.is_zero() {
            1.into()
        } else {
            notation.scale(algebra, &doubtful)?
        };
        Ok(notation.write(algebra, &(doubtful / scale)))
    });
    let written = condition_text(algebra, condition);
    let shortened = essential.ok().filter(|_| condition.signs == Signs::NONZERO);
    let shortened = shortened.map(|expr| format!("{} != 0", algebra.graph.scheme().show(&expr)));
    shortened
        .filter(|text| text.len() < written.len())
        .unwrap_or(written)
}
