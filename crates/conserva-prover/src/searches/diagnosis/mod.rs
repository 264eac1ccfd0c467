//! Tells why a law is refuted: a wrong multiplier, a small mistake, or parameters that must take special values.

mod mutation;
mod repair;

use conserva_calculus::{Condition, Id, Node};
use conserva_syntax::{Assumption, Claim, Comparison, Expr, Law, Statement};
use conserva_verify::criterion::difference;
use conserva_verify::stencil_context::facts;
use conserva_verify::witness::{Evidence, sample};
use conserva_verify::{Decision, Diagnosis, Repair};

use super::multipliers::{Reach, candidates, policies};
use super::{claim, open_law};
use crate::algebra::zero::remainders;
use crate::algebra::{Algebra, Fraction, Policy, Poly, Result};
use crate::notation::Notation;
use repair::repairs;

/// The terms that a remainder may have for its factors to be looked at.
const MAX_TERMS: usize = 6_000;

pub fn diagnose(algebra: &mut Algebra, claim: &Claim) -> Result<Diagnosis> {
    let (scheme, mut diagnosis) = (algebra.graph.scheme(), Diagnosis::default());
    match &claim.statement {
        Statement::Law(Law { divergence, .. }) => {
            match open_law::decide_on_solutions(algebra, divergence) {
                Ok(Decision::Proved { law: Some(law), .. }) => {
                    let right = scheme.show(&law.combination);
                    let change = format!("write the right side as `{right}`");
                    diagnosis.is_law = Some(true);
                    diagnosis.right_side = Some(law.combination.clone());
                    diagnosis.repairs.push(Repair { change, law });
                }
                Ok(Decision::Refuted { .. }) => diagnosis.is_law = Some(false),
                _ => {}
            }
        }
        Statement::LawOnSolutions(_) => diagnosis.is_law = Some(false),
        Statement::LawOfMultipliers(_) => {}
        _ => return Ok(diagnosis),
    }
    if diagnosis.repairs.is_empty() {
        diagnosis.repairs = repairs(algebra, claim, &claim.statement).unwrap_or_default();
    }
    // The mistake may be on the left, and the multiplier have been made to match it.
    if let Statement::Law(law) = &claim.statement
        && diagnosis.repairs.is_empty()
    {
        let open = Statement::LawOnSolutions(law.divergence.clone());
        diagnosis.repairs = repairs(algebra, claim, &open).unwrap_or_default();
    }
    // Where no small change helps, the right side may still be a divergence.
    if let Statement::Law(law) = &claim.statement
        && diagnosis.repairs.is_empty()
        && let Ok(conclusion) = open_law::decide_divergence(algebra, &law.combination)
        && let Some(law) = conclusion.nontrivial_law()
    {
        let change = "keep the right side, and take the density and fluxes that it has".into();
        diagnosis.repairs.push(Repair { change, law });
    }
    diagnosis.special_values = special_values(algebra, &claim.statement).unwrap_or_default();
    Ok(diagnosis)
}

/// The conditions on the constants, each of which makes the statement true.
fn special_values(algebra: &mut Algebra, statement: &Statement) -> Result<Vec<(Expr, Expr)>> {
    let mut found = Vec::new();
    let Some(defect) = defect(algebra, statement)? else {
        return Ok(found);
    };
    let given = facts(&mut algebra.graph, &[defect])?;
    let conditions = algebra.under(Policy::Generic, MAX_TERMS, |algebra| {
        algebra.enter(&given)?;
        let value = algebra.value_by_parts(defect)?;
        let mut factors = algebra.factor_powers(&value);
        factors.retain(|(factor, power)| *power > 0 && algebra.are_constant(&factor.variables()));
        Ok(factors
            .iter()
            .map(|(factor, _)| (algebra.node_of_poly(factor), solved(algebra, factor)))
            .collect::<Vec<_>>())
    })?;
    for (test, equation) in conditions {
        let special = [Condition::zero(test)];
        let is_possible = algebra
            .restarting(|algebra| algebra.enter(&[&special[..], &given].concat()))
            .is_ok();
        if is_possible
            && !matches!(
                sample(&mut algebra.graph, defect, None, &special, 1)?,
                Evidence::Against(_)
            )
            && holds_if(algebra, statement, defect, special[0], &given)?
        {
            found.push(equation);
        }
    }
    Ok(found)
}

/// What is left of the statement in general.
fn defect(algebra: &mut Algebra, statement: &Statement) -> Result<Option<Id>> {
    Ok(match statement {
        Statement::LawOnSolutions(divergence) => {
            let left = algebra.graph.divergence(divergence);
            let policy = policies(&mut algebra.graph)[0];
            let Some(nearest) = candidates(algebra, left, Reach::Stencil, policy)?
                .into_iter()
                .next()
            else {
                return Ok(None);
            };
            let right = algebra.graph.flatten(&nearest.combination);
            Some(algebra.graph.sub(left, right))
        }
        Statement::LawOfMultipliers(combination) => {
            let right = algebra.graph.flatten(combination);
            algebra
                .graph
                .euler(right)
                .into_iter()
                .find(|part| *part != Id::ZERO)
        }
        _ => difference(&mut algebra.graph, statement),
    })
}

/// Whether the statement is proved under `special`, as a pair of assumptions that make its test zero.
fn holds_if(
    algebra: &mut Algebra,
    statement: &Statement,
    defect: Id,
    special: Condition,
    given: &[Condition],
) -> Result<bool> {
    if !remainders(algebra, defect, &[&[special], given].concat())?.is_empty() {
        return Ok(false);
    }
    let mut scheme = (*algebra.graph.scheme()).clone();
    for comparison in [Comparison::GreaterEqual, Comparison::LessEqual] {
        scheme.assumptions.push(Assumption {
            left: algebra.graph.to_expr(special.test),
            comparison,
            right: Expr::integer(0),
            span: Default::default(),
        });
    }
    let mut special_case = Algebra::new(&scheme, algebra.budget);
    Ok(
        claim::decide(&mut special_case, statement).is_ok_and(|conclusion| conclusion.is_proved())
            && special_case.graph.check().is_ok(),
    )
}

/// `factor = 0`, solved for a parameter or step in which it is linear.
fn solved(algebra: &mut Algebra, factor: &Poly) -> (Expr, Expr) {
    let mut variables = factor.variables();
    variables.retain(|variable| {
        factor.degree(*variable) == 1 && algebra.definition(*variable).is_variable()
    });
    variables.sort_by_key(|variable| !matches!(*algebra.definition(*variable), Node::Param(_)));
    let (left, right) = match variables.first() {
        Some(&variable) => {
            let alone = Fraction::variable(variable);
            (
                alone.clone(),
                alone - Fraction::from(factor) / Fraction::from(factor.leading_in(variable)),
            )
        }
        None => (factor.into(), 0.into()),
    };
    [left, right]
        .map(|side| Notation::plain().write(algebra, &side))
        .into()
}
