//! The laws of a semi-discrete scheme over one step, and whether the method keeps them exactly.

use conserva_calculus::{Graph, Id, Node};
use conserva_syntax::{Divergence, DivergenceTerm, Expr, ExprKind, Operator, Scheme};

use super::Definitions;
use super::first_order::FirstOrder;
use super::stages::Stages;
use crate::laws::NamedLaw;

/// A law with the change of its density over a step, and with the means of its fluxes and its source over the stages.
/// It is `None` if it reads what a step does not compute. The flag tells whether it holds exactly.
pub(super) fn over_a_step(
    law: &NamedLaw,
    scheme: &Scheme,
    stages: &mut Stages,
    definitions: &mut Definitions,
) -> Option<(NamedLaw, bool)> {
    let (mut terms, mut density) = (Vec::new(), Id::ZERO);
    for term in &law.divergence.terms {
        let operand = stages.system.read(&term.operand)?;
        let (operator, value) = match (term.operator, term.axis) {
            (Operator::D, 0) if stages.system.derivatives(operand).is_empty() => {
                density = stages.system.graph.add(density, operand);
                (Operator::Dp, operand)
            }
            (Operator::D, _) | (_, 0) => return None,
            (operator, _) => (operator, stages.mean(operand)),
        };
        let factor = stages.system.read(&term.factor)?;
        terms.push(DivergenceTerm {
            factor: definitions.name("factor", factor),
            operator,
            axis: term.axis,
            operand: definitions.name(&law.name, value),
        });
    }
    let source = match &law.source {
        Some(source) => Some(stages.system.read(source).map(|it| stages.mean(it))?),
        None => None,
    };
    let stepped = NamedLaw {
        divergence: Divergence { terms },
        source: source.map(|it| definitions.name("source", it)),
        ..law.clone()
    };
    // Every Runge–Kutta method keeps linear invariants, and Gauss's keep quadratic ones too.
    let most = 1 + u32::from(stages.is_implicit);
    let is_exact = degree(&stages.system, density).is_some_and(|it| it <= most)
        || (stages.system.is_conservative() && has_constant_multipliers(scheme, &law.name));
    Some((stepped, is_exact))
}

/// The degree of a density in the quantities that the method advances, if its fields are linear in those.
fn degree(system: &FirstOrder, density: Id) -> Option<u32> {
    let is_affine = |id: Id| system.degree(id).is_some_and(|it| it <= 1);
    let reads = system.graph.grid_values(&[density]);
    let (mut needs_constraints, mut are_constraints_affine) = (false, true);
    for equation in &system.equations {
        let derivatives = system.derivatives(equation.residual);
        let is_read = reads.iter().any(|it| it.field == equation.field);
        let is_differential = system.is_differential(equation.field);
        if derivatives.is_empty() {
            needs_constraints |= is_read || is_differential;
            are_constraints_affine &= is_affine(equation.residual);
        } else if !derivatives.iter().all(|it| is_affine(it.1)) || (is_read && !is_differential) {
            return None;
        }
    }
    (system.degree(density)).filter(|_| are_constraints_affine || !needs_constraints)
}

/// Then the density is a linear combination of what the method advances.
fn has_constant_multipliers(scheme: &Scheme, law: &str) -> bool {
    let claim = scheme.claims.iter().find(|it| it.name == law);
    let Some(combination) = claim.and_then(|it| it.statement.written_sides().1) else {
        return false;
    };
    // Each equation becomes a field of its own, after the scheme's.
    let mut open = scheme.without_claims();
    for (index, equation) in open.equations.iter_mut().enumerate() {
        equation.expr = Expr::from(ExprKind::Field(scheme.fields.len() + index));
    }
    let graph = &mut Graph::new(&open);
    let root = graph.flatten(combination);
    !graph.contains(&[root], |node| match node {
        Node::Value(value) => value.field < scheme.fields.len() || value.order() > 0,
        node => matches!(node, Node::Coordinate { axis: 0, .. }),
    })
}
