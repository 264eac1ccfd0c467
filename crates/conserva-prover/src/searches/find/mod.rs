//! The direct method: multipliers are the combinations whose product with the scheme has Euler operator zero.

mod branch_patterns;
mod dependencies;
mod equivalence;
mod family;

use conserva_calculus::Id;
use conserva_syntax::{Claim, Expr, ExprKind};
use conserva_verify::stencil_context::assumed_in;
use conserva_verify::{Decision, Findings, FoundLaw, Search};

use super::open_law::decide_divergence;
use crate::algebra::{Algebra, Fraction, Policy, Result, Stop};
use crate::checks::Conclusion;
use crate::notation::Notation;
use crate::notation::build::{sum, times};
use dependencies::Columns;
use equivalence::select_independent;
use family::{MAX_UNKNOWNS, monomials};

/// One multiplier for each equation.
type Multipliers = Vec<Expr>;

/// The laws in a family. They get names that none of `claims` has.
pub fn find(algebra: &mut Algebra, search: &Search, claims: &[Claim]) -> Result<Findings> {
    let scheme = algebra.graph.scheme();
    if scheme.equations.is_empty() {
        return Err(Stop::Limit(format!(
            "scheme {} has no equation",
            scheme.name
        )));
    }
    let (basis, family) = match search {
        Search::Family(family) => monomials(&mut algebra.graph, family)?,
        Search::Basis(exprs) => {
            let (count, nodes) = (
                exprs.len(),
                exprs.iter().map(|it| algebra.graph.flatten(it)),
            );
            let family =
                format!("multipliers that are combinations of the {count} given expressions");
            (nodes.collect(), family)
        }
    };
    let unknowns = basis.len() * scheme.equations.len();
    if unknowns > MAX_UNKNOWNS {
        return Err(Stop::Limit(format!(
            "the search has more than {MAX_UNKNOWNS} unknown coefficients"
        )));
    }
    let searched = format!("{family}, with coefficients in the parameters and steps");
    let mut findings = Findings {
        laws: Vec::new(),
        searched,
        unknowns,
        trivial: Vec::new(),
        unproved: Vec::new(),
    };
    let equations = algebra.graph.residuals();
    let region = algebra.graph.stencil(&[&basis[..], &equations].concat());
    let given = assumed_in(
        &mut algebra.graph,
        &region.grown(std::array::from_fn(|axis| region.width(axis))),
    )?;
    let (candidates, lost) = algebra.under(Policy::Generic, usize::MAX, |algebra| {
        algebra.enter(&given)?;
        candidates(algebra, &basis)
    })?;
    findings.unproved = vec![(Vec::new(), "its exact coefficients were not found".into()); lost];
    // The generic policy would write a divided difference as its quotient, which is 0/0 on flat data.
    let exprs = algebra.under(Policy::Exact, usize::MAX, |algebra| {
        algebra.enter(&given)?;
        let exprs = candidates.iter().map(|nodes| written(algebra, nodes));
        exprs.collect::<Result<Vec<_>>>()
    })?;
    let selection = select_independent(algebra, candidates, &basis)?;
    if !selection.is_complete {
        findings.searched += "; the multipliers were too long to compare on solutions, so some laws may be trivial or equivalent";
    }
    for (index, multipliers) in exprs.into_iter().enumerate() {
        if selection.kept.contains(&index) {
            prove(algebra, multipliers, &mut findings)
        } else {
            findings.trivial.push(multipliers)
        }
    }
    let names = (1..).map(|number| format!("found_{number}"));
    let names = names.filter(|name| claims.iter().all(|claim| claim.name != *name));
    for (law, name) in findings.laws.iter_mut().zip(names) {
        law.name = name;
    }
    Ok(findings)
}

/// The multipliers that pass the test in the finite field, and how many of those could not be made exact.
fn candidates(algebra: &mut Algebra, basis: &[Id]) -> Result<(Vec<Vec<Id>>, usize)> {
    let equations = algebra.graph.residuals();
    let basis = distinct_functions(algebra, basis)?;
    let products = basis
        .iter()
        .flat_map(|member| equations.iter().map(move |equation| (*member, *equation)));
    let columns = products.map(|(member, equation)| {
        let product = algebra.graph.mul(member, equation);
        algebra.graph.euler(product)
    });
    let columns: Vec<Vec<Id>> = columns.collect();
    let dependencies = Columns::new(algebra, &columns)?.exact_dependencies(algebra)?;
    let mut found = Vec::new();
    for dependency in dependencies.iter().flatten() {
        // A coefficient's denominator would make the law fail for special parameter values.
        let common = dependency
            .iter()
            .fold(Fraction::from(1), |common, (_, weight)| {
                Fraction::from((&common * weight).denominator()) * common
            });
        let mut multipliers = vec![Id::ZERO; equations.len()];
        for (column, weight) in dependency {
            let weight = algebra.node_of(&(weight * &common));
            let term = algebra.graph.mul(weight, basis[column / equations.len()]);
            let multiplier = &mut multipliers[column % equations.len()];
            *multiplier = algebra.graph.add(*multiplier, term);
        }
        found.push(multipliers);
    }
    let lost = dependencies.len() - found.len();
    Ok((found, lost))
}

/// The basis without the members that earlier ones make up.
fn distinct_functions(algebra: &mut Algebra, basis: &[Id]) -> Result<Vec<Id>> {
    let columns: Vec<Vec<Id>> = basis.iter().map(|member| vec![*member]).collect();
    let repeated = Columns::new(algebra, &columns)?.repeated(algebra)?;
    let kept = (0..basis.len()).filter(|index| !repeated.contains(index));
    Ok(kept.map(|index| basis[index]).collect())
}

/// The multipliers as expressions, scaled so that the first term has no factor of numbers and steps.
fn written(algebra: &mut Algebra, multipliers: &[Id]) -> Result<Multipliers> {
    let multipliers = algebra.values(multipliers)?;
    let notation = Notation::new(algebra);
    let first = multipliers.iter().find(|multiplier| !multiplier.is_zero());
    let scale = first.map_or(Ok(1.into()), |first| notation.scale(algebra, first))?;
    Ok(multipliers
        .iter()
        .map(|multiplier| notation.write(algebra, &(multiplier / &scale)))
        .collect())
}

/// Hands a candidate to the prover, and records it under its verdict.
fn prove(algebra: &mut Algebra, multipliers: Multipliers, findings: &mut Findings) {
    let terms = multipliers
        .iter()
        .enumerate()
        .filter(|(_, multiplier)| **multiplier != Expr::integer(0));
    let combination = sum(terms.map(|(equation, multiplier)| {
        times(multiplier.clone(), ExprKind::Equation(equation).into())
    }));
    let scheme = algebra.graph.scheme();
    let mut own = Algebra::new(&scheme, algebra.budget);
    let conclusion = decide_divergence(&mut own, &combination);
    let reason = match own.graph.check().map_err(Stop::from).and(conclusion) {
        Ok(Conclusion::Decided(verdict)) => match *verdict {
            Decision::Proved {
                law: Some(law),
                trivial: false,
            } => {
                return findings.laws.push(FoundLaw {
                    name: String::new(),
                    multipliers,
                    law,
                });
            }
            Decision::Proved { .. } => return findings.trivial.push(multipliers),
            Decision::Refuted { reason, .. } | Decision::Undecided { reason, .. } => reason,
        },
        Ok(Conclusion::SingularMultiplier(condition)) => {
            format!("it has a value only where {condition}, which no solution meets")
        }
        Err(stop) => stop.reason(),
    };
    findings.unproved.push((multipliers, reason));
}
