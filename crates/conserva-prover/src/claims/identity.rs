//! Whether an expression is zero for all grid functions.

use conserva_calculus::{Id, Node};
use conserva_verify::{Decision, Witness};

use super::{continuity, proved, undecided};
use crate::algebra::{Algebra, Mode, Parts, Result};
use crate::evidence::{Evidence, sample};
use crate::notation::Notation;
use crate::stencil_context::facts;
use crate::written::{size, sum};
use crate::zero::{is_plainly_zero, remainders};

/// Points looked at before the algebra, for an expression without branches and with them.
const FIRST_POINTS: [usize; 2] = [2, 14];

/// Points looked at in each case that the algebra leaves open.
const FURTHER_POINTS: usize = 140;

/// A remainder that takes more terms than this on the way is not worth the wait.
const MAX_SHOWN_TERMS: usize = 4_000;

/// Nor is one that comes to more terms, nodes or characters than these.
const MAX_FACTORED_TERMS: usize = 600;
const MAX_SHOWN_NODES: usize = 20_000;
const MAX_SHOWN_LENGTH: usize = 2_400;

/// A product with more nodes than this gives way to a sum of products, if that is shorter.
const READABLE_SIZE: usize = 24;

/// The conditions of a case are listed up to this many characters.
const MAX_CASE_LENGTH: usize = 300;

/// Decides `difference = 0`.
pub fn decide(algebra: &mut Algebra, difference: Id) -> Result<Decision> {
    if let Some(verdict) = continuity::obstacle(algebra, difference)? {
        return Ok(verdict);
    }
    let has_branches = algebra.graph.contains(&[difference], Node::is_piecewise);
    match sample(
        &mut algebra.graph,
        [difference; 2],
        &[],
        FIRST_POINTS[usize::from(has_branches)],
    )? {
        Evidence::Against(witness) => return Ok(refuted(witness)),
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
        let (equals, conditions) = (
            [difference, case.value],
            [&case.conditions[..], &facts].concat(),
        );
        match sample(&mut algebra.graph, equals, &conditions, FURTHER_POINTS)? {
            Evidence::Against(witness) => return Ok(refuted(witness)),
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
    let remainder = remainder_text(algebra, case.value)
        .map_or("a remainder".into(), |text| format!("`{text}`"));
    let conditions: Vec<_> = case
        .conditions
        .iter()
        .map(|condition| super::condition_text(algebra, *condition))
        .collect();
    let is_specified = !algebra.graph.contains(
        &case
            .conditions
            .iter()
            .map(|condition| condition.test)
            .collect::<Vec<_>>(),
        |node| matches!(node, Node::Unspecified(_)),
    );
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

fn refuted(witness: Witness) -> Decision {
    Decision::Refuted {
        reason: "the two sides differ".into(),
        witness: Some(witness),
        remainder: None,
    }
}

/// An expression factored, if that is quick and short.
pub fn remainder_text(algebra: &mut Algebra, root: Id) -> Option<String> {
    let expr = algebra.in_mode(Mode::GENERIC, MAX_SHOWN_TERMS, |algebra| {
        let is_rational = !algebra.graph.contains(&[root], |node| !node.is_rational());
        let facts = if is_rational {
            Vec::new()
        } else {
            facts(&mut algebra.graph, &[root])?
        };
        algebra.enter(&facts)?;
        let parts = Parts::of(algebra, root)?;
        let value = parts.clone().total(algebra)?;
        let node = algebra.node_of(&value);
        if value.is_zero()
            || value.len() > MAX_FACTORED_TERMS
            || algebra.graph.written_size(node) > MAX_SHOWN_NODES
        {
            return Ok(None);
        }
        let notation = Notation::with_equations(algebra);
        let product = notation.factored(algebra, &value);
        if size(&product) <= READABLE_SIZE {
            return Ok(Some(product));
        }
        let apart = sum(parts
            .into_terms()
            .iter()
            .map(|part| notation.write(algebra, part)));
        Ok([product, apart].into_iter().min_by_key(size))
    });
    Some(algebra.graph.scheme().show(&expr.ok()??)).filter(|text| text.len() <= MAX_SHOWN_LENGTH)
}
