//! Differentiating a piecewise expression branch by branch is right only if it does not jump.

use conserva_calculus::{Condition, Id, Node, Signs};
use conserva_protocol::Decision;

use super::{condition_text, undecided};
use crate::algebra::{Algebra, Result};
use crate::surroundings::facts;
use crate::zero::{follows, remainders};

/// The verdict for a claim that takes `D` of something that was not shown to be continuous.
pub fn obstacle(algebra: &mut Algebra, root: Id) -> Result<Option<Decision>> {
    for id in algebra.graph.reachable(&[root]) {
        if let Node::Derivative { operand, .. } = algebra.graph[id]
            && let Some(&test) = possible_jumps(algebra, operand)?.first()
        {
            let switch = condition_text(
                algebra,
                Condition {
                    test,
                    signs: Signs::ZERO,
                },
            );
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

/// The tests of the `if` expressions under `root` whose branches were not shown to meet.
pub fn possible_jumps(algebra: &mut Algebra, root: Id) -> Result<Vec<Id>> {
    let mut choices = algebra.graph.reachable(&[root]);
    for index in 0..choices.len() {
        // The divided difference of a smooth function is smooth; that of any other is examined as written.
        if let Node::DivDiff { function, .. } = algebra.graph[choices[index]]
            && algebra
                .graph
                .body(function, &[0])
                .is_some_and(|body| algebra.graph.has_branches(body))
        {
            choices[index] = algebra.graph.expand_divided_differences(choices[index]);
        }
    }
    let mut tests = Vec::new();
    for id in choices {
        if let Node::If {
            test,
            then,
            otherwise,
            ..
        } = algebra.graph[id]
            && otherwise != Id::UNDEFINED
            && !branches_meet(algebra, root, test, [then, otherwise])?
        {
            tests.push(test);
        }
    }
    Ok(tests)
}

/// Whether both branches have values on the switch, and the same ones.
fn branches_meet(
    algebra: &mut Algebra,
    root: Id,
    test: Id,
    [then, otherwise]: [Id; 2],
) -> Result<bool> {
    let mut on_switch = vec![Condition {
        test,
        signs: Signs::ZERO,
    }];
    on_switch.extend(facts(&mut algebra.graph, &[root])?);
    let jump = algebra.graph.sub(then, otherwise);
    for condition in algebra.graph.conditions(jump) {
        if !follows(algebra, condition, &on_switch)? {
            return Ok(false);
        }
    }
    Ok(remainders(algebra, jump, &on_switch)?.is_empty())
}
