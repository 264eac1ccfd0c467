//! The obligations of a symmetry: Lie's criterion, and what makes the criterion enough.

use conserva_calculus::{Condition, Graph, Id, Node, VectorField};
use conserva_syntax::{Elementary, Expr, Scheme};

use super::obligations::{Result, choices, stays_near};
use super::{Obligations, Rejection};
use crate::criterion::{generator, mesh_conditions, tilts};
use crate::stencil_context::throughout;

/// The expressions whose rates of change a certificate gives, in its order.
pub struct Rates {
    /// Each must be a combination of the equations: those of the mesh, then one for each equation.
    pub on_solutions: Vec<Id>,
    /// Tests with their rates. Each rate must be a number times its test, so that the flow keeps the test's sign.
    pub of_tests: Vec<(Id, Id)>,
}

impl Rates {
    /// Those under a generator.
    pub fn of(graph: &mut Graph, generator: &VectorField) -> Self {
        let mesh = mesh_conditions(graph, generator).into_iter();
        let (mut on_solutions, mut of_tests) = (Vec::from_iter(mesh.map(|it| it.0)), Vec::new());
        for residual in graph.residuals() {
            on_solutions.push(generator.apply(graph, residual));
            for test in tests(graph, residual) {
                let rate = generator.apply(graph, test);
                of_tests.extend((rate != Id::ZERO).then_some((test, rate)));
            }
        }
        Self {
            on_solutions,
            of_tests,
        }
    }
}

/// Where an equation may jump: on a switch, or at a pole across which a branch, root or logarithm changes.
fn tests(graph: &mut Graph, residual: Id) -> Vec<Id> {
    let jumps = choices(graph, residual).into_iter();
    let mut tests: Vec<Condition> = jumps.filter_map(|id| graph.switch(id)).collect();
    let written = graph.expand_divided_differences(residual);
    let is_root = |node: &Node| {
        matches!(
            node,
            Node::Pow(..) | Node::Call(Elementary::Sqrt | Elementary::Ln, _)
        )
    };
    if graph.has_branches(residual) || graph.contains(&[written], is_root) {
        tests.extend(graph.conditions(residual));
    }
    tests.into_iter().map(|condition| condition.test).collect()
}

pub(super) fn require(
    all: &mut Obligations,
    graph: &mut Graph,
    axes: &[Option<Expr>],
    fields: &[Option<Expr>],
    found: &[String],
) -> Result<()> {
    let (scheme, generator) = (graph.scheme(), generator(graph, axes, fields));
    let components = graph.sum(generator.axes.iter().chain(&generator.fields).copied());
    let rates = Rates::of(graph, &generator);
    if !choices(graph, components).is_empty() {
        return Err(Rejection::Unfit("a component has branches"));
    }
    if found.len() != rates.on_solutions.len() + rates.of_tests.len() {
        return Err(Rejection::Unfit("it has the wrong number of rates"));
    }
    all.roots.push(components);
    for tilt in tilts(graph, &generator) {
        all.equal(graph, tilt, Id::ZERO)?;
    }
    let (combinations, numbers) = found.split_at(rates.on_solutions.len());
    let mut sides = Vec::new();
    for (rate, text) in rates.on_solutions.into_iter().zip(combinations) {
        let combination = scheme.parse_combination(text)?;
        if has_branching_multipliers(&scheme, &combination) {
            return Err(Rejection::Unfit("a multiplier has branches"));
        }
        sides.push([rate, graph.flatten(&combination)]);
    }
    for ((test, rate), text) in rates.of_tests.into_iter().zip(numbers) {
        let number = graph.flatten(&scheme.parse_expr(text)?);
        (graph.as_number(number)).ok_or(Rejection::Unfit("a test's rate needs a number"))?;
        sides.push([rate, graph.mul(number, test)]);
    }
    let domain = graph.conditions(components);
    for [left, right] in sides {
        stays_near(graph, &[right], &[left, components])?;
        all.equal(graph, left, right)?;
        // The rate too must have a value on every solution on which the generator has one.
        let mut everywhere = throughout(graph, &domain, &graph.stencil(&[left, right]))?;
        everywhere.extend(&domain);
        let defined = graph.restricted(Id::ZERO, &everywhere);
        all.defined_on_solutions(graph, &[left, right], &[defined])?;
    }
    Ok(())
}

/// A multiplier with branches need not be bounded near solutions, and then the flow may leave them.
fn has_branching_multipliers(scheme: &Scheme, combination: &Expr) -> bool {
    let mut alone = scheme.clone();
    (alone.equations.iter_mut()).for_each(|equation| equation.expr = Expr::integer(1));
    let mut graph = Graph::new(&alone);
    let multipliers = graph.flatten(combination);
    !choices(&mut graph, multipliers).is_empty() || graph.check().is_err()
}
