//! Small questions about a scheme and its expressions, which every stage asks.

use conserva_calculus::{Graph, Id, Node, Tape};
use conserva_kernel::{Parameter, PerAxis, Shift};
use conserva_syntax::{Field, Offset, Scheme};
use num_rational::BigRational;

/// The offset of so many steps in time and a shift in space.
pub(crate) fn offset(time: i32, PerAxis([x, y, z]): Shift) -> Offset {
    [time, x, y, z]
}

/// The part of an offset that lies in space.
pub(crate) fn in_space([_, space @ ..]: Offset) -> Shift {
    PerAxis(space)
}

/// Where a field lives relative to its node, in steps.
pub(crate) fn position(field: &Field) -> PerAxis<BigRational> {
    PerAxis::from_fn(|axis| field.at.get(1 + axis).cloned().unwrap_or_default())
}

/// The residual of each equation.
pub(crate) fn residuals(graph: &mut Graph) -> Vec<Id> {
    let equations = 0..graph.scheme().equations.len();
    equations.map(|index| graph.equation(index)).collect()
}

/// The parameters with their defaults.
pub(crate) fn parameters(graph: &mut Graph) -> Vec<Parameter> {
    let scheme = graph.scheme();
    let params = scheme.params.iter().map(|param| Parameter {
        name: param.name.clone(),
        default: param.default.as_ref().map(|default| {
            let root = graph.flatten(default);
            Tape::<f64>::new(graph, &[root]).evaluate(&[])[0]
        }),
    });
    params.collect()
}

/// The names of the constants that precede the derived ones: the parameters, the steps and the time.
pub fn given_constants(scheme: &Scheme) -> Vec<String> {
    let params = scheme.params.iter().map(|param| &param.name);
    let steps = scheme.axes.iter().map(|axis| &axis.step);
    let time = scheme.axes.first().map(|axis| &axis.name);
    let spelt = |name: &String| name.trim_matches(['(', ')']).replace(' ', "_");
    params.chain(steps).chain(time).map(spelt).collect()
}

/// Whether the roots hold an exact derivative `D` of a field.
pub(crate) fn has_derivatives(graph: &Graph, roots: &[Id]) -> bool {
    let is_derivative = |node: &Node| matches!(node, Node::Value(value) if value.jet != [0; 4]);
    graph.contains(roots, is_derivative)
}
