//! The derivatives of residuals by grid values and by parameters.

use conserva_calculus::{Graph, GridValue, Id, Node};
use conserva_syntax::{Function, Scheme};

/// A derivative other than zero: of which residual, by what, and its value.
pub(crate) type Derivative<T> = (usize, T, Id);

/// The derivatives of each residual by those of its grid values that are `wanted`. It is `None` if they take more
/// than `limit` new nodes.
pub(crate) fn by_values(
    graph: &mut Graph,
    residuals: &[Id],
    wanted: impl Fn(&GridValue) -> bool,
    limit: usize,
) -> Option<Vec<Derivative<GridValue>>> {
    let pairs = residuals.iter().enumerate().flat_map(|(row, residual)| {
        let values = graph.grid_values(&[*residual]).into_iter();
        values.filter(&wanted).map(move |value| (row, value))
    });
    let pairs = pairs.collect();
    within(graph, limit, pairs, |graph, row, value| {
        let leaf = graph.value(value);
        graph.jacobian_entry(residuals[row], leaf)
    })
}

fn within<T: Copy>(
    graph: &mut Graph,
    limit: usize,
    pairs: Vec<(usize, T)>,
    derive: impl Fn(&mut Graph, usize, T) -> Id,
) -> Option<Vec<Derivative<T>>> {
    let (start, mut derivatives) = (graph.node_count(), Vec::new());
    for (row, by) in pairs {
        let value = derive(graph, row, by);
        if graph.node_count() - start > limit {
            return None;
        }
        derivatives.extend((value != Id::ZERO).then_some((row, by, value)));
    }
    Some(derivatives)
}

/// The derivatives by parameters of a scheme's defined functions, as further functions of that scheme.
///
/// A divided difference of such a function is as accurate as any other. Differentiating the quotient would lose all
/// digits where its points are close.
pub(crate) struct ParameterDerivatives(Vec<ByParameter>);

struct ByParameter {
    function: usize,
    param: usize,
    derivative: usize,
}

impl ParameterDerivatives {
    /// Adds those to `scheme` that its divided differences need.
    pub fn add_to(scheme: &mut Scheme) -> Self {
        let (mut graph, mut added) = (Graph::new(scheme), Vec::new());
        let residuals = graph.residuals();
        for function in 0..scheme.functions.len() {
            let is_divided = |node: &Node| matches!(node, Node::DivDiff { function: own, .. } if *own == function);
            let body = graph
                .contains(&residuals, is_divided)
                .then(|| graph.body(function, &[0]));
            let Some(body) = body.flatten() else {
                continue;
            };
            for param in 0..scheme.params.len() {
                let leaf = graph.insert(Node::Param(param));
                let value = graph.jacobian_entry(body, leaf);
                if value != Id::ZERO {
                    let (own, derivative) = (&scheme.functions[function], scheme.functions.len());
                    scheme.functions.push(Function {
                        name: format!("d{}_d{}", own.name, scheme.params[param].name),
                        body: Some(graph.to_expr(value)),
                        ..own.clone()
                    });
                    added.push(ByParameter {
                        function,
                        param,
                        derivative,
                    });
                }
            }
        }
        ParameterDerivatives(added)
    }

    /// Like [`by_values`], by every parameter.
    pub fn by_params(
        &self,
        graph: &mut Graph,
        residuals: &[Id],
        limit: usize,
    ) -> Option<Vec<Derivative<usize>>> {
        let params = graph.scheme().params.len();
        let pairs = (0..residuals.len()).flat_map(|row| (0..params).map(move |it| (row, it)));
        within(graph, limit, pairs.collect(), |graph, row, param| {
            self.by_param(graph, residuals[row], param)
        })
    }

    /// Moves the parameter and each divided difference by a multiple of one change, and differentiates by that.
    fn by_param(&self, graph: &mut Graph, root: Id, param: usize) -> Id {
        let change = graph.insert(Node::Argument(0));
        let mut placeholders = vec![(change, Id::ZERO)];
        let moved = graph.rewrite(root, |graph, node| {
            let rate = match *node {
                Node::Param(own) if own == param => Id::ONE,
                Node::DivDiff {
                    function,
                    points,
                    counts,
                } => {
                    let mut known = self.0.iter();
                    let function = known
                        .find(|it| (it.function, it.param) == (function, param))?
                        .derivative;
                    let points = points.map(|point| graph.substitute(point, &placeholders));
                    let rate = graph.insert(Node::DivDiff {
                        function,
                        points,
                        counts,
                    });
                    let placeholder = graph.insert(Node::Argument(placeholders.len()));
                    placeholders.push((placeholder, rate));
                    placeholder
                }
                _ => return None,
            };
            let (value, gain) = (graph.insert(node.clone()), graph.mul(change, rate));
            Some(graph.add(value, gain))
        });
        let derivative = graph.jacobian_entry(moved, change);
        graph.substitute(derivative, &placeholders)
    }
}
