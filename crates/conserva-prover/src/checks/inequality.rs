//! Inequalities, and dissipation laws with both sides written.

use conserva_calculus::{Condition, Graph};
use conserva_syntax::Statement;
use conserva_verify::Decision;
use conserva_verify::certificate::{Context, End, Obligation};
use conserva_verify::criterion::{WRONG_ORDER, claimed_signs, difference, sides_of_law};
use conserva_verify::stencil_context::assumed_around;
use conserva_verify::witness::{Evidence, violation};

use super::identity::no_point;
use super::proof::{Failure, Writer, close_all};
use super::{Conclusion, continuity, law, proved, refuted, undecided};
use crate::algebra::{Algebra, Result};
use crate::notation::messages::condition_text;

/// The efforts of the search for a witness: before the proof, and after it has failed.
const FIRST_EFFORT: usize = 3;
const FURTHER_EFFORT: usize = 28;

/// The conditions of a case are listed up to this many characters.
const MAX_CASE_LENGTH: usize = 300;

fn goal(graph: &mut Graph, statement: &Statement) -> Condition {
    Condition {
        test: difference(graph, statement).expect("both sides are written"),
        signs: claimed_signs(statement),
    }
}

/// Decides how the two written sides of a statement compare.
pub fn decide(algebra: &mut Algebra, statement: &Statement) -> Result<Decision> {
    let own = goal(&mut algebra.graph, statement);
    if let Some(verdict) = continuity::obstacle(algebra, own.test)? {
        return Ok(verdict);
    }
    match violation(&mut algebra.graph, own, &[], FIRST_EFFORT)? {
        Evidence::Against(witness) => return Ok(refuted(WRONG_ORDER, witness)),
        Evidence::NoPoint => return Ok(no_point()),
        Evidence::Consistent | Evidence::Local => {}
    }
    // A new graph numbers its nodes as that of the certificate will, so the same steps are found again.
    let (budget, algebra) = (
        algebra.budget,
        &mut Algebra::new(&algebra.graph.scheme(), algebra.budget),
    );
    let goal = goal(&mut algebra.graph, statement);
    let given = assumed_around(&mut algebra.graph, &[goal.test])?;
    let context = Context::new(
        &mut algebra.graph,
        &Obligation { given, goal },
        &[],
        budget.operations(),
    );
    let mut writer = Writer::new(context.map_err(Failure::from)?, budget.cases);
    let Err(failure) = close_all(&mut writer) else {
        return Ok(proved());
    };
    let (case, mut fails_locally) = (writer.last_case, false);
    algebra.graph.check()?;
    let failing = [
        &case[..],
        &[Condition {
            signs: !goal.signs,
            ..goal
        }],
    ]
    .concat();
    for hints in [&case[..], &failing, &[]] {
        match violation(&mut algebra.graph, goal, hints, FURTHER_EFFORT)? {
            Evidence::Against(witness) if algebra.graph.check().is_ok() => {
                return Ok(refuted(WRONG_ORDER, witness));
            }
            evidence => fails_locally |= matches!(evidence, Evidence::Local),
        }
    }
    Ok(match failure {
        _ if fails_locally => undecided(
            "it fails at values that meet the assumptions nearby, but those were not shown to extend to the whole grid",
            Some("if the assumptions imply more from afar, state that with `assume`".into()),
        ),
        Failure::End(End::Limit) => undecided(
            "its proof would pass the limit of terms or of cases, and no point was found at which it fails",
            None,
        ),
        _ => without_proof(algebra, &case),
    })
}

fn without_proof(algebra: &mut Algebra, case: &[Condition]) -> Decision {
    let conditions =
        Vec::from_iter(case.iter().map(|it| condition_text(algebra, *it))).join(" and ");
    let place = match conditions.len() {
        0 => String::new(),
        1..=MAX_CASE_LENGTH => format!(" where {conditions}"),
        _ => " in one of its cases".into(),
    };
    undecided(
        format!("no sum of squares and no bound on the elementary functions shows it{place}, and no point was found at which it fails"),
        Some("state a part of it as an inequality of its own, or give a rough bound that it needs with `assume`".into()),
    )
}

/// Decides a dissipation law with both sides, and then that its multipliers are regular.
pub fn decide_law(algebra: &mut Algebra, statement: &Statement) -> Result<Conclusion> {
    let (left, right) =
        sides_of_law(&mut algebra.graph, statement).expect("both sides are written");
    let verdict = decide(algebra, statement)?;
    let conclusion = law::if_regular(algebra, verdict, left, right)?;
    Ok(conclusion.with_law(statement.law()))
}
