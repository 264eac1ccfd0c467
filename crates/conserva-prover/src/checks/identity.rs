//! Whether an expression is zero for all grid functions.

use conserva_calculus::{Id, Node};
use conserva_verify::Decision;
use conserva_verify::criterion::SIDES_DIFFER;
use conserva_verify::stencil_context::facts;
use conserva_verify::witness::{Evidence, sample};

use super::{continuity, proved, refuted, undecided};
use crate::algebra::zero::{is_plainly_zero, remainders};
use crate::algebra::{Algebra, Result};
use crate::notation::messages::{condition_text, readable_remainder};

/// Points looked at before the algebra, for an expression without branches and with them.
const FIRST_POINTS: [usize; 2] = [2, 14];

/// Points looked at in each case that the algebra leaves open.
const FURTHER_POINTS: usize = 140;

/// The conditions of a case are listed up to this many characters.
const MAX_CASE_LENGTH: usize = 300;

/// Decides `difference = 0`.
pub fn decide(algebra: &mut Algebra, difference: Id) -> Result<Decision> {
    if let Some(verdict) = continuity::obstacle(algebra, difference)? {
        return Ok(verdict);
    }
    let has_branches = algebra.graph.contains(&[difference], Node::is_piecewise);
    let wanted = FIRST_POINTS[usize::from(has_branches)];
    match sample(&mut algebra.graph, difference, None, &[], wanted)? {
        Evidence::Against(witness) => return Ok(refuted(SIDES_DIFFER, witness)),
        Evidence::NoPoint => return Ok(no_point()),
        Evidence::Consistent | Evidence::Local => {}
    }
    if is_plainly_zero(algebra, difference)? {
        return Ok(proved());
    }
    let facts = facts(&mut algebra.graph, &[difference])?;
    let open = remainders(algebra, difference, &facts)?;
    let mut fails_locally = false;
    for case in &open {
        let (graph, remainder) = (&mut algebra.graph, Some(case.value));
        let conditions = [&case.conditions[..], &facts].concat();
        match sample(graph, difference, remainder, &conditions, FURTHER_POINTS)? {
            Evidence::Against(witness) => return Ok(refuted(SIDES_DIFFER, witness)),
            evidence => fails_locally |= matches!(evidence, Evidence::Local),
        }
    }
    if fails_locally {
        let reason = "the two sides differ at values that meet the assumptions nearby, but those were not shown to extend to the whole grid";
        let hint = "if the assumptions imply more from afar, state that with `assume`";
        return Ok(undecided(reason, Some(hint.into())));
    }
    let Some(case) = open.first() else {
        return Ok(proved());
    };
    let is_unspecified = |node: &Node| matches!(node, Node::Unspecified(_));
    let remainder = match readable_remainder(algebra, case.value) {
        Some(expr) if !algebra.graph.contains(&[case.value], is_unspecified) => {
            format!("`{}`", algebra.graph.scheme().show(&expr))
        }
        _ => "a remainder".into(),
    };
    let conditions: Vec<_> = case
        .conditions
        .iter()
        .map(|condition| condition_text(algebra, *condition))
        .collect();
    let tests = Vec::from_iter(case.conditions.iter().map(|it| it.test));
    let is_specified = !algebra.graph.contains(&tests, is_unspecified);
    let place = match conditions.join(" and ") {
        text if text.is_empty() => text,
        text if is_specified && text.len() <= MAX_CASE_LENGTH => format!(" where {text}"),
        _ => " on one of the branches".into(),
    };
    Ok(undecided(
        format!(
            "the algebra leaves {remainder}{place}, but no point was found at which the two sides certainly differ"
        ),
        None,
    ))
}

pub fn no_point() -> Decision {
    let reason = "no real point was found that meets the assumptions and gives both sides a value";
    undecided(reason, Some("look for assumptions that contradict each other, or a root or logarithm of a negative value".into()))
}
