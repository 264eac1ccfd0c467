//! Differentiating a piecewise expression branch by branch is right only if it does not jump.

use conserva_calculus::{Condition, Id, Node, Signs};
use conserva_syntax::Elementary;
use conserva_verify::Decision;
use conserva_verify::stencil_context::{assumed_around, facts};

use super::undecided;
use crate::algebra::zero::{follows, remainders};
use crate::algebra::{Algebra, Fraction, Policy, Result, Stop};
use crate::notation::messages::condition_text;

/// The verdict for a claim that takes `D` of something that was not shown to be continuous.
pub fn obstacle(algebra: &mut Algebra, root: Id) -> Result<Option<Decision>> {
    for id in algebra.graph.reachable(&[root]) {
        if let Node::Derivative { operand, .. } = algebra.graph[id]
            && let Some(&test) = possible_jumps(algebra, operand)?.first()
        {
            let switch = condition_text(algebra, Condition::zero(test));
            let reason = format!(
                "a derivative is taken of an expression that was not shown to be continuous where {switch}"
            );
            return Ok(Some(undecided(
                reason,
                Some("use a difference, or make the branches meet there".into()),
            )));
        }
    }
    Ok(None)
}

/// The tests of the switches across which `root` was not shown to be continuous. Parameters alone move none.
pub fn possible_jumps(algebra: &mut Algebra, root: Id) -> Result<Vec<Id>> {
    let mut choices = algebra.graph.reachable(&[root]);
    choices.extend(implicit_magnitudes(algebra, root));
    for choice in &mut choices {
        // The divided difference of a smooth function is smooth; that of any other is examined as written.
        if let Node::DivDiff { function, .. } = algebra.graph[*choice]
            && algebra
                .graph
                .body(function, &[0])
                .is_some_and(|body| algebra.graph.has_branches(body))
        {
            *choice = algebra.graph.expand_divided_differences(*choice);
        }
    }
    // ln(abs(u)) is one smooth formula wherever it has a value.
    let under_logarithm = choices.iter().filter_map(|id| match algebra.graph[*id] {
        Node::Call(Elementary::Ln, inner) => Some(inner),
        _ => None,
    });
    let under_logarithm: Vec<Id> = under_logarithm.collect();
    let mut tests = Vec::new();
    for id in choices {
        let Some(Condition { test, .. }) = algebra.graph.switch(id) else {
            continue;
        };
        if !algebra.graph.contains(&[test], |node| {
            node.is_variable() && !matches!(node, Node::Param(_))
        }) {
            continue;
        }
        let is_continuous = match algebra.graph[id] {
            Node::If {
                otherwise: Id::UNDEFINED,
                ..
            } => true,
            Node::If {
                then, otherwise, ..
            } => {
                has_values_throughout(algebra, test)?
                    && !is_undefined_on_switch(algebra, root, test)?
                    && branches_meet(algebra, root, test, [then, otherwise])?
            }
            _ => under_logarithm.contains(&id) || !is_undefined_on_switch(algebra, root, test)?,
        };
        tests.extend((!is_continuous).then_some(test));
    }
    Ok(tests)
}

/// Whether the assumptions keep a test from its poles, where it could change sign without being zero.
fn has_values_throughout(algebra: &mut Algebra, test: Id) -> Result<bool> {
    let given = assumed_around(&mut algebra.graph, &[test])?;
    for condition in algebra.graph.conditions(test) {
        let is_pole =
            condition.signs == Signs::NONZERO && algebra.graph.region(&[condition.test]).is_some();
        if is_pole && !follows(algebra, condition, &given)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The absolute values that roots such as `sqrt(u^2)` come to.
fn implicit_magnitudes(algebra: &mut Algebra, root: Id) -> Vec<Id> {
    let mut roots = algebra.graph.reachable(&[root]);
    roots.retain(|id| {
        matches!(
            algebra.graph[*id],
            Node::Pow(..) | Node::Call(Elementary::Sqrt | Elementary::Exp, _)
        )
    });
    let generators = algebra.under(Policy::Exact, usize::MAX, |algebra| {
        let values = algebra.values(&roots)?;
        let variables = Vec::from_iter(values.iter().flat_map(Fraction::variables));
        Ok(algebra.nodes(&variables))
    });
    let mut magnitudes = generators.unwrap_or_default();
    magnitudes.retain(|id| matches!(algebra.graph[*id], Node::Call(Elementary::Abs, _)));
    magnitudes
}

/// Whether the assumptions allow the switch, but `root` has no value on it, as `abs(u) / u` has none.
fn is_undefined_on_switch(algebra: &mut Algebra, root: Id, test: Id) -> Result<bool> {
    let mut on_switch = |root| {
        let given = facts(&mut algebra.graph, &[root]);
        given.map(|given| [vec![Condition::zero(test)], given].concat())
    };
    let (alone, within) = (on_switch(test)?, on_switch(root)?);
    let mut is_empty = |given: &[Condition]| {
        matches!(
            algebra.restarting(|algebra| algebra.enter(given)),
            Err(Stop::Empty)
        )
    };
    Ok(is_empty(&within) && !is_empty(&alone))
}

/// Whether both branches have values on the switch, and the same ones.
fn branches_meet(
    algebra: &mut Algebra,
    root: Id,
    test: Id,
    [then, otherwise]: [Id; 2],
) -> Result<bool> {
    let mut on_switch = vec![Condition::zero(test)];
    on_switch.extend(facts(&mut algebra.graph, &[root])?);
    let jump = algebra.graph.sub(then, otherwise);
    for condition in algebra.graph.conditions(jump) {
        if !follows(algebra, condition, &on_switch)? {
            return Ok(false);
        }
    }
    Ok(remainders(algebra, jump, &on_switch)?.is_empty())
}
