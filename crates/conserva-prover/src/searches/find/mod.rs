//! The direct method: multipliers are the combinations whose product with the scheme has Euler operator zero.
//! Symmetries and special values of the parameters are found by the same linear algebra.

mod branch_patterns;
mod dependencies;
mod equivalence;
mod family;
mod noether;
mod space;
mod special_values;
mod substitution;
mod symmetries;

use conserva_syntax::{Claim, Expr, ExprKind};
use conserva_verify::{Decision, Findings, FoundLaw, Search};

use super::open_law::decide_divergence;
use crate::algebra::{Algebra, Result, Stop};
use crate::checks::Conclusion;
use crate::notation::build::{sum, times};
use equivalence::select_independent;
use space::Space;

pub use special_values::special_values;
pub use symmetries::symmetries;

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
    let space = Space::of(algebra, search)?;
    let (candidates, lost) = space.candidates(algebra)?;
    let mut findings = Findings {
        laws: Vec::new(),
        searched: format!(
            "{}, with coefficients in the parameters and steps",
            space.description
        ),
        unknowns: space.basis.len() * scheme.equations.len(),
        trivial: Vec::new(),
        unproved: vec![(Vec::new(), "its exact coefficients were not found".into()); lost],
    };
    let exprs = candidates.iter().map(|nodes| space.written(algebra, nodes));
    let exprs = exprs.collect::<Result<Vec<_>>>()?;
    let selection = select_independent(algebra, candidates, &space.basis)?;
    if !selection.is_complete {
        findings.searched += "; the multipliers were too long to compare on solutions, so some laws may be trivial or equivalent";
    }
    for (index, multipliers) in exprs.into_iter().enumerate() {
        let is_kept = selection.kept.contains(&index);
        match is_kept.then(|| prove(algebra, &multipliers)) {
            Some(Ok(Some(law))) => findings.laws.push(law),
            Some(Err(reason)) => findings.unproved.push((multipliers, reason)),
            Some(Ok(None)) | None => findings.trivial.push(multipliers),
        }
    }
    for (law, name) in findings.laws.iter_mut().zip(free_names("found", claims)) {
        law.name = name;
    }
    Ok(findings)
}

/// `stem_1`, `stem_2` and so on, without the names of the claims.
fn free_names(stem: &str, claims: &[Claim]) -> impl Iterator<Item = String> {
    let names = (1..).map(move |number| format!("{stem}_{number}"));
    names.filter(|name| claims.iter().all(|claim| claim.name != *name))
}

/// Hands a candidate to the prover. It gives a law without a name, `None` for a trivial one, or why it is not proved.
fn prove(algebra: &Algebra, multipliers: &[Expr]) -> std::result::Result<Option<FoundLaw>, String> {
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
    match own.graph.check().map_err(Stop::from).and(conclusion) {
        Ok(Conclusion::Decided(verdict)) => match *verdict {
            Decision::Proved { law, trivial } => Ok(law.filter(|_| !trivial).map(|law| FoundLaw {
                name: String::new(),
                multipliers: multipliers.to_vec(),
                law,
            })),
            Decision::Refuted { reason, .. } | Decision::Undecided { reason, .. } => Err(reason),
        },
        Ok(Conclusion::SingularMultiplier(condition)) => Err(format!(
            "it has a value only where {condition}, which no solution meets"
        )),
        Err(stop) => Err(stop.reason()),
    }
}
