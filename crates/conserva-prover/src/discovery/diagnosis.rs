//! Tells why a law is refuted: a wrong multiplier, a small slip, or parameters that must take special values.

use conserva_calculus::{Condition, Id, Node, Signs};
use conserva_syntax::{Claim, Law, Statement};
use conserva_verify::{Decision, Diagnosis, Repair};

use super::combination::{attempts, candidates};
use super::euler::euler;
use super::repair::repairs;
use crate::algebra::{Algebra, Fraction, Mode, Poly, Result};
use crate::claims::{self, Outcome, law};
use crate::evidence::{Evidence, sample};
use crate::notation::Notation;
use crate::stencil_context::facts;
use crate::zero::remainders;

/// The terms that a remainder may have for its factors to be looked at.
const MAX_TERMS: usize = 6_000;

pub fn diagnose(algebra: &mut Algebra, claim: &Claim) -> Result<Diagnosis> {
    let (scheme, mut diagnosis) = (algebra.graph.scheme(), Diagnosis::default());
    match &claim.statement {
        Statement::Law(Law { divergence, .. }) => {
            match law::decide_on_solutions(algebra, divergence) {
                Ok(Decision::Proved { law: Some(law), .. }) => {
                    let right = scheme.show(&law.combination);
                    let change = format!("write the right side as `{right}`");
                    diagnosis.repairs.push(Repair {
                        change,
                        statement: scheme.show_law(&claim.name, &law),
                    });
                    (diagnosis.is_law, diagnosis.right_side) = (Some(true), Some(right));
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
    // The slip may be on the left, and the multiplier have been made to match it.
    if let (Statement::Law(law), true) = (&claim.statement, diagnosis.repairs.is_empty()) {
        diagnosis.repairs = repairs(
            algebra,
            claim,
            &Statement::LawOnSolutions(law.divergence.clone()),
        )
        .unwrap_or_default();
    }
    if let (Statement::Law(law), true) = (&claim.statement, diagnosis.repairs.is_empty()) {
        diagnosis
            .repairs
            .extend(rebuilt_left_side(algebra, claim, law).unwrap_or_default());
    }
    diagnosis.special_values = special_values(algebra, &claim.statement).unwrap_or_default();
    Ok(diagnosis)
}

/// Where no small change helps but the right side is a divergence: the left side that goes with it.
fn rebuilt_left_side(
    algebra: &mut Algebra,
    claim: &Claim,
    written: &Law,
) -> Result<Option<Repair>> {
    let Outcome::Decided(verdict) = law::decide_divergence(algebra, &written.combination)? else {
        return Ok(None);
    };
    let Decision::Proved {
        law: Some(law),
        trivial: false,
    } = *verdict
    else {
        return Ok(None);
    };
    let change = "keep the right side, and take the density and fluxes that it has".into();
    Ok(Some(Repair {
        change,
        statement: algebra.graph.scheme().show_law(&claim.name, &law),
    }))
}

/// The conditions on the constants, each of which makes the statement true.
fn special_values(algebra: &mut Algebra, statement: &Statement) -> Result<Vec<String>> {
    let mut found = Vec::new();
    let Some(defect) = defect(algebra, statement)? else {
        return Ok(found);
    };
    let given = facts(&mut algebra.graph, &[defect])?;
    let conditions = algebra.in_mode(Mode::GENERIC, MAX_TERMS, |algebra| {
        algebra.enter(&given)?;
        let value = algebra.value_by_parts(defect)?;
        let mut factors = if value.is_zero() {
            Vec::new()
        } else {
            algebra.factor(&value).powers
        };
        factors.retain(|(factor, power)| {
            *power > 0
                && factor
                    .variables()
                    .into_iter()
                    .all(|variable| algebra.is_constant(variable))
        });
        Ok(factors
            .iter()
            .map(|(factor, _)| (algebra.node_of_poly(factor), solved(algebra, factor)))
            .collect::<Vec<_>>())
    })?;
    for (test, text) in conditions {
        let special = [Condition {
            test,
            signs: Signs::ZERO,
        }];
        let is_possible = algebra
            .restarting(|algebra| algebra.enter(&[&special[..], &given].concat()))
            .is_ok();
        if is_possible
            && !matches!(
                sample(&mut algebra.graph, [defect; 2], &special, 1)?,
                Evidence::Against(_)
            )
            && holds_if(algebra, statement, defect, special[0], &given)?
        {
            found.push(text);
        }
    }
    Ok(found)
}

/// What is left of the statement in general.
fn defect(algebra: &mut Algebra, statement: &Statement) -> Result<Option<Id>> {
    Ok(match statement {
        Statement::LawOnSolutions(divergence) => {
            let left = algebra.graph.divergence(divergence);
            let attempt = attempts(&mut algebra.graph, false)[0];
            let Some(nearest) = candidates(algebra, left, attempt)?.into_iter().next() else {
                return Ok(None);
            };
            let right = algebra.graph.flatten(&nearest.combination);
            Some(algebra.graph.sub(left, right))
        }
        Statement::LawOfMultipliers(combination) => {
            let right = algebra.graph.flatten(combination);
            euler(&mut algebra.graph, right)
                .into_iter()
                .find(|part| *part != Id::ZERO)
        }
        _ => claims::difference(&mut algebra.graph, statement),
    })
}

/// Whether the statement is proved under `special`, as a pair of assumptions that pin its test to zero.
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
    for comparison in [
        conserva_syntax::Comparison::GreaterEqual,
        conserva_syntax::Comparison::LessEqual,
    ] {
        let (left, right) = (
            algebra.graph.to_expr(special.test),
            conserva_syntax::Expr::integer(0),
        );
        scheme.assumptions.push(conserva_syntax::Assumption {
            left,
            comparison,
            right,
            span: Default::default(),
        });
    }
    let mut pinned = Algebra::new(&scheme, algebra.budget);
    Ok(
        claims::decide(&mut pinned, statement).is_ok_and(|outcome| outcome.is_proved())
            && pinned.graph.check().is_ok(),
    )
}

/// `factor = 0`, solved for a parameter or step in which it is linear.
fn solved(algebra: &mut Algebra, factor: &Poly) -> String {
    let (scheme, notation) = (algebra.graph.scheme(), Notation::plain());
    let mut variables = factor.variables();
    variables.retain(|variable| {
        factor.degree(*variable) == 1
            && algebra.graph[algebra.generator_node(*variable)].is_variable()
    });
    variables.sort_by_key(|variable| {
        !matches!(
            algebra.graph[algebra.generator_node(*variable)],
            Node::Param(_)
        )
    });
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
    format!(
        "{} = {}",
        scheme.show(&notation.write(algebra, &left)),
        scheme.show(&notation.write(algebra, &right))
    )
}
