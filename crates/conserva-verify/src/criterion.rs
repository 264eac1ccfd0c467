//! The expressions that must vanish for a claim to hold.

use conserva_calculus::{Condition, Graph, Id, Node, Signs, VectorField};
use conserva_syntax::{Expr, Operator, Statement};

use crate::stencil_context::{Result, throughout};

/// How an identity or a written law fails.
pub const SIDES_DIFFER: &str = "the two sides differ";

/// How an inequality or a written dissipation law fails.
pub const WRONG_ORDER: &str = "the two sides are not in this order";

/// How a dissipation law with `0` on the right fails.
pub const WRONG_SIGN: &str = "the left side has the other sign on a solution of the scheme";

/// How a law with `0` on the right fails.
pub const NOT_CONSERVED: &str = "the left side is not zero on a solution of the scheme";

/// The left side minus the right, for a statement that has both written.
pub fn difference(graph: &mut Graph, statement: &Statement) -> Option<Id> {
    let (left, right) = match statement {
        Statement::Identity(left, right) | Statement::Inequality(left, _, right) => {
            (graph.flatten(left), graph.flatten(right))
        }
        _ => sides_of_law(graph, statement)?,
    };
    Some(graph.sub(left, right))
}

/// The two sides of a law or a balance that leaves none open.
pub fn sides_of_law(graph: &mut Graph, statement: &Statement) -> Option<(Id, Id)> {
    let law = statement.law()?;
    let mut left = graph.divergence(&law.divergence);
    if let Statement::Balance { source, .. } = statement {
        let source = graph.flatten(source);
        left = graph.add(left, source);
    }
    Some((left, graph.flatten(&law.combination)))
}

/// The signs that a statement allows its left side minus its right.
pub fn claimed_signs(statement: &Statement) -> Signs {
    statement.comparison().map_or(Signs::ZERO, Signs::from)
}

/// Whether a coordinate stands in the roots.
pub fn reads_coordinates(graph: &Graph, roots: &[Id]) -> bool {
    graph.contains(roots, |node| matches!(node, Node::Coordinate { .. }))
}

/// `value` where it lacks the `allowed` signs, and zero elsewhere.
pub fn excess(graph: &mut Graph, value: Id, allowed: Signs) -> Id {
    graph.select(value, allowed, Id::ZERO, value)
}

/// The Euler operator by one field. It is zero if its operand is a divergence.
pub struct EulerDefect {
    /// Its value.
    pub value: Id,
    /// The domain of the operand, at each point from which the field's central value is seen.
    pub domain: Vec<Condition>,
    /// The words for its failure.
    pub failure: String,
}

/// One defect for each field.
pub fn euler_defects(graph: &mut Graph, right: Id) -> Vec<EulerDefect> {
    let (scheme, own) = (graph.scheme(), graph.conditions(right));
    let mut defects = Vec::new();
    for (field, value) in graph.euler(right).into_iter().enumerate() {
        let (mut domain, name) = (Vec::new(), &scheme.fields[field].name);
        let read = graph.grid_values(&[right]);
        for value in read.iter().filter(|it| it.field == field) {
            let back = value.shift.map(|steps| -steps);
            domain.extend(own.iter().map(|it| graph.shift_condition(*it, back)));
        }
        let failure =
            format!("the right side is no divergence: its Euler operator by {name} is not zero");
        defects.push(EulerDefect {
            value,
            domain,
            failure,
        });
    }
    defects
}

/// The generator with these components; a missing one is zero.
pub fn generator(graph: &mut Graph, axes: &[Option<Expr>], fields: &[Option<Expr>]) -> VectorField {
    let mut flatten = |components: &[Option<Expr>]| {
        let node = |it: &Option<Expr>| it.as_ref().map_or(Id::ZERO, |it| graph.flatten(it));
        components.iter().map(node).collect()
    };
    VectorField {
        axes: flatten(axes),
        fields: flatten(fields),
    }
}

/// `rate`, with a value only where it tells how the flow starts: in the generator's domain, and on no switch
/// that the flow may leave.
pub fn where_it_refutes(graph: &mut Graph, generator: &VectorField, rate: Id) -> Result<Id> {
    let domain = graph.domain(&[&generator.axes[..], &generator.fields].concat());
    let region = graph.stencil(&[rate]);
    let mut needed = throughout(graph, &domain, &region)?;
    for id in graph.reachable(&[rate]) {
        if let Some(Condition { test, signs }) = graph.switch(id)
            && ![Signs::ZERO, Signs::NONZERO].contains(&signs)
            && generator.apply(graph, test) != Id::ZERO
        {
            needed.push(Condition::nonzero(test));
        }
    }
    Ok(graph.restricted(rate, &needed))
}

/// The rate of change of a residual, which keeps the domain of the terms that do not change.
pub fn rate_of_equation(graph: &mut Graph, generator: &VectorField, residual: Id) -> Id {
    let rate = generator.apply(graph, residual);
    let (mut lost, kept) = (graph.conditions(residual), graph.conditions(rate));
    lost.retain(|condition| rate != Id::ZERO && !kept.contains(condition));
    graph.restricted(rate, &lost)
}

/// What must vanish for the mesh to stay uniform and orthogonal, each with the words for its failure.
pub fn mesh_conditions(graph: &mut Graph, generator: &VectorField) -> Vec<(Id, String)> {
    let (scheme, mut conditions) = (graph.scheme(), Vec::new());
    for (a, axis) in scheme.axes.iter().enumerate() {
        let stretch = graph.along(Operator::Dp, generator.axes[a], a);
        conditions.push((
            graph.along(Operator::Dm, stretch, a),
            format!("it does not keep the mesh uniform along {}", axis.name),
        ));
        for (b, other) in scheme.axes.iter().enumerate().take(a) {
            let tilts = [
                graph.along(Operator::Dp, generator.axes[a], b),
                graph.along(Operator::Dp, generator.axes[b], a),
            ];
            conditions.push((
                graph.sum(tilts),
                format!(
                    "it does not keep the axes {} and {} orthogonal",
                    other.name, axis.name
                ),
            ));
        }
    }
    conditions
}

/// The rate of each equation, with the words for its failure.
pub fn equation_conditions(graph: &mut Graph, generator: &VectorField) -> Vec<(Id, String)> {
    let scheme = graph.scheme();
    let equations = graph.residuals().into_iter().zip(&scheme.equations);
    let conditions = equations.map(|(residual, equation)| {
        let name = &equation.name;
        let failure = format!("it does not map solutions of `{name}` to solutions");
        (rate_of_equation(graph, generator, residual), failure)
    });
    conditions.collect()
}

/// What must vanish for each axis to move along itself alone.
pub fn tilts(graph: &mut Graph, generator: &VectorField) -> Vec<Id> {
    let equations = graph.residuals();
    let (values, mut tilts) = (graph.grid_values(&equations), Vec::new());
    for (a, component) in generator.axes.iter().enumerate() {
        for b in (0..generator.axes.len()).filter(|b| *b != a && *component != Id::ZERO) {
            let is_continuous = values.iter().any(|value| value.jet[b] > 0);
            let operator = if is_continuous {
                Operator::D
            } else {
                Operator::Dp
            };
            tilts.push(graph.along(operator, *component, b));
        }
    }
    tilts
}
