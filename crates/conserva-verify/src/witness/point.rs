//! Values for every variable and arbitrary function.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Enclosure, Graph, Id, Node, Tape};
use num_rational::BigRational;

use super::function::{Shapes, TestFunction};
use crate::arithmetic::Real;
use crate::{Assignment, Witness};

/// A real point. A variable that it was not asked for has a fixed positive value.
#[derive(Clone, Debug)]
pub struct Point {
    pub(crate) values: BTreeMap<Id, Enclosure>,
    pub(crate) functions: Vec<TestFunction>,
}

/// A tape whose variables are independent of each other.
pub(crate) fn tape_of<N: Arithmetic>(graph: &mut Graph, roots: &[Id]) -> Tape<N> {
    let roots = Vec::from_iter(roots.iter().map(|root| graph.expand_coordinates(*root)));
    Tape::new(graph, &roots)
}

/// An exact value in another arithmetic.
pub(crate) fn exact<N: Arithmetic>(value: Enclosure) -> Option<N> {
    let Enclosure::Exact(value) = value else {
        return None;
    };
    let (above, below) = value.into_raw();
    Some(N::number(&BigRational::new_raw(above.into(), below.into())))
}

impl Point {
    /// The point at which every variable has its fixed value.
    pub fn fixed(graph: &Graph) -> Self {
        let (scheme, mut rng) = (graph.scheme(), fastrand::Rng::with_seed(0));
        let functions = scheme
            .functions
            .iter()
            .map(|function| TestFunction::random(function.args.len(), Shapes::Cubic, &mut rng));
        Self {
            values: BTreeMap::new(),
            functions: functions.collect(),
        }
    }

    /// The value of a variable.
    pub fn value(&self, variable: Id) -> Enclosure {
        let fixed = || {
            Enclosure::fraction(
                fastrand::Rng::with_seed(variable.index() as u64).i64(8..40),
                16,
            )
        };
        self.values.get(&variable).copied().unwrap_or_else(fixed)
    }

    /// The values of expressions.
    pub fn evaluate(&self, graph: &mut Graph, roots: &[Id]) -> Vec<Enclosure> {
        self.run(&mut tape_of(graph, roots))
    }

    /// The value of an expression at an exact point: in fractions of any size, or else to some 300 decimal places.
    pub(crate) fn evaluate_precisely(&self, graph: &mut Graph, root: Id) -> Enclosure {
        let convert = |value| exact(value).unwrap_or(Real::NONE);
        let values = self.run_as(&mut tape_of(graph, &[root]), convert);
        values[0].enclosure().unwrap_or(Enclosure::Unknown)
    }

    pub(crate) fn run(&self, tape: &mut Tape<Enclosure>) -> Vec<Enclosure> {
        self.run_as(tape, |value| value)
    }

    pub(crate) fn run_as<N: Arithmetic>(
        &self,
        tape: &mut Tape<N>,
        convert: impl Fn(Enclosure) -> N,
    ) -> Vec<N> {
        let values: Vec<N> = tape
            .variables()
            .iter()
            .map(|variable| convert(self.value(*variable)))
            .collect();
        tape.evaluate_with(&values, |function, orders, args| {
            self.functions[function].evaluate(orders, args)
        })
    }

    /// The witness that this point is, where `difference` has this value. It does not claim to solve the scheme.
    pub(crate) fn witness(&self, graph: &mut Graph, difference: Id, value: Enclosure) -> Witness {
        let roots = [graph.expand_divided_differences(difference)];
        let read = tape_of::<f64>(graph, &roots).variables().to_vec();
        let mut variables: Vec<Id> = self.values.keys().copied().collect();
        variables.sort_by_key(|id| match graph[*id] {
            Node::Step(axis) => (0, axis, None),
            Node::Coordinate { axis, .. } => (1, axis, None),
            Node::Param(param) => (2, param, None),
            Node::Value(value) => (3, 0, Some(value)),
            _ => (4, 0, None),
        });
        let (mut values, mut margin) = (Vec::new(), Vec::new());
        let mut record = |assignment, is_read| match is_read {
            true => values.push(assignment),
            false => margin.push(assignment),
        };
        for variable in variables {
            let assignment = Assignment::Variable(graph.to_expr(variable), self.value(variable));
            record(assignment, read.contains(&variable));
        }
        for (index, function) in graph.scheme().functions.iter().enumerate() {
            let is_own =
                |node: &Node| matches!(node, Node::Apply { function, .. } if *function == index);
            if function.body.is_none() {
                let assignment = Assignment::Function(index, self.functions[index].clone());
                record(assignment, graph.contains(&roots, is_own));
            }
        }
        Witness {
            values,
            margin,
            difference: value,
            on_solutions: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use conserva_calculus::Signs;

    use super::*;

    fn value(expression: &str) -> Enclosure {
        let text = format!(
            "scheme S {{ grid t: tau; field u, v; function f(y, z); equation e: {expression} = 0; }}"
        );
        let mut graph = Graph::new(&conserva_syntax::parse_file(&text).unwrap()[0]);
        let root = graph.equation(0);
        let point = Point::fixed(&graph);
        let (rough, precise) = (
            point.evaluate(&mut graph, &[root])[0],
            point.evaluate_precisely(&mut graph, root),
        );
        assert!(
            rough == precise || rough.minus(precise).signs().meets(Signs::ZERO),
            "{expression}: {rough:?} {precise:?}"
        );
        precise
    }

    #[test]
    fn a_true_identity_is_not_confirmed_and_a_tiny_fault_in_it_is() {
        for zero in [
            "(u + 1e40)^2 - u^2 - 2e40 * u - 1e80",
            "exp(u + v) - exp(u) * exp(v)",
            "ln(300 * u) - ln(u) - ln(300)",
            "sin(pi / 6) - 1 / 2",
            "tan(u) * cos(u) - sin(u + 20 * pi)",
            "sqrt(u + 7)^2 - max(u, -1) - min(7, 9)",
            "tanh(u) * cosh(u) - sinh(u)",
            "u^v - exp(v * ln(u))",
        ] {
            assert!(value(zero).signs().meets(Signs::ZERO), "{zero}");
            let faulty = value(&format!("{zero} + 1e-200")).middle();
            assert!((faulty / 1e-200 - 1.0).abs() < 1e-12, "{zero}: {faulty}");
        }
    }

    #[test]
    fn it_agrees_with_intervals_on_functions_and_domains() {
        for expression in ["f(u, v) + f_z(t[2], u)", "cos(9 * u) / ln(u + 5)", "u^-3"] {
            assert_eq!(value(expression).signs().each().count(), 1);
        }
        for undefined in ["ln(-u)", "0 * sqrt(-u)", "1 / (u - u)", "f(u, ln(-u))"] {
            assert_eq!(value(undefined), Enclosure::Unknown);
        }
    }
}
