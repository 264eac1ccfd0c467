//! Writes the certificate of a proved claim, by taking the checker's steps until no case is left.
//!
//! Nothing here is trusted. Symbolica supplies the factors, and the searches the multipliers.

use conserva_calculus::{Enclosure, Graph, Id, Node, Signs};
use conserva_syntax::{ExprKind, Statement};
use conserva_verify::Decision;
use conserva_verify::certificate::{
    Certificate, Context, Obligations, Proof, Rates, subexpressions,
};
use conserva_verify::criterion::generator;
use conserva_verify::witness::{Values, generic_points};

use crate::algebra::{Algebra, Result, Stop, opaque_nodes};
use crate::checks::proof::{Failure, Writer, close_all};
use crate::checks::simple_fraction;
use crate::searches::on_solutions;

/// A certificate for a statement with this decision. It is not checked here.
pub fn certify(
    algebra: &mut Algebra,
    statement: &Statement,
    decision: &Decision,
) -> Result<Certificate> {
    let budget = algebra.budget;
    let found = found(algebra, statement, decision)?;
    let trivial = matches!(decision, Decision::Proved { trivial: true, .. });
    let is_symmetry = matches!(statement, Statement::Symmetry { .. });
    // A new graph numbers its nodes as the checker's will.
    let graph = &mut Graph::with_limit(&algebra.graph.scheme(), budget.nodes);
    let obligations = Obligations::of(graph, statement, &found, trivial)
        .map_err(|rejection| Stop::Limit(rejection.to_string()))?;
    let has_derivatives = graph.contains(&obligations.roots, |it| {
        matches!(it, Node::Derivative { .. })
    });
    let (mut proofs, mut allowance) = (Vec::new(), budget.operations());
    for obligation in &obligations.list {
        // Of a symmetry, and of what stands under `D`, the checker asks more than the algebra does.
        let asks_more =
            is_symmetry || (has_derivatives && !obligations.roots.contains(&obligation.goal.test));
        let goal = graph.expand_divided_differences(obligation.goal.test);
        let (nodes, mut opaque) = (opaque_nodes(graph, goal), Vec::new());
        // An identity survives the loss of what is known about a subexpression, but a sign seldom does.
        let is_inequality =
            statement.comparison().is_some() && obligation.goal.signs != Signs::ZERO;
        if !nodes.is_empty() && !is_inequality {
            let places = subexpressions(graph, goal).into_iter().enumerate();
            opaque.extend(places.filter(|it| nodes.contains(&it.1)).map(|it| it.0));
        }
        let context = Context::new(graph, obligation, &opaque, allowance);
        let mut writer = Writer::new(context.map_err(Failure::from)?, budget.cases);
        let result = close_all(&mut writer);
        let (steps, left) = (writer.steps, writer.context.allowance);
        match result {
            // The algebra has then proved something false, and the checker's rejection leaves the claim undecided.
            Err(Failure::Counterexample) if opaque.is_empty() && !asks_more => {}
            result => result?,
        }
        allowance = left;
        proofs.push(Proof { opaque, steps });
    }
    let point = Values::admitting(graph, &obligations.roots)?;
    let no_point = || Stop::Limit("no point was found at which it has a value".into());
    Ok(Certificate {
        found,
        trivial,
        proofs,
        point: point.ok_or_else(no_point)?,
    })
}

/// The text of what the statement leaves open.
fn found(algebra: &mut Algebra, statement: &Statement, decision: &Decision) -> Result<Vec<String>> {
    let scheme = algebra.graph.scheme();
    let law = match decision {
        Decision::Proved { law, .. } => law.as_ref(),
        _ => None,
    };
    Ok(match (statement, statement.written_sides(), law) {
        (_, (Some(_), None), Some(law)) => vec![scheme.show(&law.combination)],
        (_, (None, Some(_)), Some(law)) => vec![scheme.show(&law.divergence.to_expr())],
        (Statement::Symmetry { axes, fields }, ..) => {
            let generator = generator(&mut algebra.graph, axes, fields);
            let (rates, mut found) = (Rates::of(&mut algebra.graph, &generator), Vec::new());
            for rate in rates.on_solutions {
                found.push(combination(algebra, rate)?);
            }
            for (test, rate) in rates.of_tests {
                found.push(ratio(&mut algebra.graph, rate, test)?);
            }
            found
        }
        _ => Vec::new(),
    })
}

fn combination(algebra: &mut Algebra, rate: Id) -> Result<String> {
    let combination = on_solutions::of_rate(algebra, rate)?;
    let missing = || Stop::Limit("a rate is no combination of the equations".into());
    Ok(algebra
        .graph
        .scheme()
        .show(&combination.ok_or_else(missing)?))
}

/// The number by which `test` is multiplied to give `rate`, as two points suggest it.
fn ratio(graph: &mut Graph, rate: Id, test: Id) -> Result<String> {
    let quotient = graph.div(rate, test);
    let ratios = generic_points(graph, &[quotient], 2)?.into_iter();
    let ratios = ratios
        .map(|point| simple_fraction(Enclosure::middle(point.evaluate(graph, &[quotient])[0])));
    match &Vec::from_iter(ratios)[..] {
        [Some(ratio), Some(other)] if ratio == other => {
            Ok(graph.scheme().show(&ExprKind::Number(ratio.clone()).into()))
        }
        _ => Err(Stop::Limit(
            "the flow does not simply scale a switch or a pole".into(),
        )),
    }
}
