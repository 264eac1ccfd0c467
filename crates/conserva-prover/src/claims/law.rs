//! Laws in their three forms: with both sides written, with `0` on the right, and with `?` on the left.

use conserva_calculus::{Id, Node};
use conserva_syntax::{Divergence, Expr, Law};
use conserva_verify::Decision;

use super::multipliers::singularity;
use super::on_solutions::{self, Finding, Multipliers};
use super::{Outcome, continuity, identity, undecided};
use crate::algebra::{Algebra, Mode, Result};
use crate::discovery::conservation_form::read_off;
use crate::discovery::divergence::rebuild;
use crate::discovery::euler::euler;
use crate::evidence::{Evidence, generic_points, is_nonzero, sample_interior};
use crate::stencil_context::facts;
use crate::zero::vanishes;

/// Decides the identity `left = right`, and then that the multipliers on the right are regular.
pub fn decide_sides(algebra: &mut Algebra, left: Id, right: Id) -> Result<Outcome> {
    let difference = algebra.graph.sub(left, right);
    let verdict = identity::decide(algebra, difference)?;
    if !matches!(verdict, Decision::Proved { .. }) {
        return Ok(verdict.into());
    }
    Ok(match singularity(algebra, left, right)? {
        Some(found) if found.is_certain => Outcome::SingularMultiplier(found.condition),
        Some(found) => {
            let reason = format!(
                "the identity holds, but a multiplier has a value only where {}",
                found.condition
            );
            undecided(reason, Some(format!("add `assume {};`", found.condition))).into()
        }
        None => verdict.into(),
    })
}

/// `law n: divergence = combination;`
pub fn decide(algebra: &mut Algebra, law: &Law) -> Result<Outcome> {
    let (left, right) = (
        algebra.graph.divergence(&law.divergence),
        algebra.graph.flatten(&law.combination),
    );
    let outcome = decide_sides(algebra, left, right)?;
    if !outcome.is_proved() {
        return Ok(outcome);
    }
    let points = generic_points(&mut algebra.graph, &[left], 1)?;
    let trivial = !points
        .iter()
        .any(|point| is_nonzero(point.evaluate(&mut algebra.graph, &[left])[0]))
        && {
            let facts = facts(&mut algebra.graph, &[left])?;
            vanishes(algebra, left, &facts)?
        };
    Ok(Decision::Proved {
        law: Some(law.clone()),
        trivial,
    }
    .into())
}

/// `law n: divergence = 0;`
pub fn decide_on_solutions(algebra: &mut Algebra, divergence: &Divergence) -> Result<Decision> {
    let left = algebra.graph.divergence(divergence);
    let proved = |combination, trivial| Decision::Proved {
        law: Some(Law {
            divergence: divergence.clone(),
            combination,
        }),
        trivial,
    };
    Ok(
        match on_solutions::decide(
            algebra,
            [left; 2],
            "the left side is not zero on a solution of the scheme",
            Multipliers::Any,
        )? {
            Finding::Trivial => proved(Expr::integer(0), true),
            Finding::Combination(combination) => proved(combination, false),
            Finding::Other(verdict) => *verdict,
        },
    )
}

/// `law n: ? = combination;`
pub fn decide_divergence(algebra: &mut Algebra, combination: &Expr) -> Result<Outcome> {
    let right = algebra.graph.flatten(combination);
    if let Some(verdict) = continuity::obstacle(algebra, right)? {
        return Ok(verdict.into());
    }
    // A wrong left side of our own making says nothing about the claim.
    let judge = |algebra: &mut Algebra, found: Option<Divergence>| -> Result<Option<Outcome>> {
        let law = found.map(|divergence| Law {
            divergence,
            combination: combination.clone(),
        });
        let outcome = law.map(|law| decide(algebra, &law)).transpose()?;
        Ok(outcome.filter(|it| !matches!(it, Outcome::Decided(verdict) if matches!(**verdict, Decision::Refuted { .. }))))
    };
    let written = read_off(algebra, combination);
    if let Some(outcome) = judge(algebra, written)? {
        return Ok(outcome);
    }
    if let Some(verdict) = euler_refutation(algebra, right)? {
        return Ok(verdict.into());
    }
    for mode in Mode::all_for(&algebra.graph, &[right]) {
        let rebuilt = rebuild(algebra, right, mode)?;
        if let Some(outcome) = judge(algebra, rebuilt)? {
            return Ok(outcome);
        }
    }
    let reason = "no density and fluxes were found, and no grid function on which the Euler operator is not zero";
    Ok(undecided(reason, Some("write the left side".into())).into())
}

fn euler_refutation(algebra: &mut Algebra, right: Id) -> Result<Option<Decision>> {
    let graph = &mut algebra.graph;
    let domain = graph.conditions(right);
    let has_branches = graph.contains(&[right], Node::is_piecewise);
    for (field, defect) in euler(graph, right).into_iter().enumerate() {
        // The operator reads the right side at each point from which the field's central value is seen.
        let mut conditions = Vec::new();
        for value in graph
            .grid_values(&[right])
            .into_iter()
            .filter(|value| value.field == field)
        {
            for condition in &domain {
                let test = graph.shift(condition.test, value.shift.map(|steps| -steps));
                conditions.push(conserva_calculus::Condition { test, ..*condition });
            }
        }
        if let Evidence::Against(witness) = sample_interior(
            graph,
            defect,
            &conditions,
            if has_branches { 30 } else { 3 },
        )? {
            let name = &graph.scheme().fields[field].name;
            let reason = format!(
                "the right side is no divergence: its Euler operator by {name} is not zero"
            );
            return Ok(Some(Decision::Refuted {
                reason,
                witness: Some(witness),
                remainder: identity::remainder_text(algebra, defect),
            }));
        }
    }
    Ok(None)
}
