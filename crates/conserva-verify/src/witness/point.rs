//! Values for every variable and arbitrary function.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Enclosure, Graph, Id, Node, Tape};
use num_rational::BigRational;

use super::function::{Shapes, TestFunction};
use crate::arithmetic::Real;

/// A real point. A variable that it was not asked for has a fixed positive value.
#[derive(Clone, Debug)]
pub struct Point {
    pub(crate) values: BTreeMap<Id, Enclosure>,
    pub(crate) functions: Vec<TestFunction>,
}

/// A tape whose variables are independent of each other.
pub(crate) fn tape_of<N: Arithmetic>(graph: &mut Graph, roots: &[Id]) -> Tape<N> {
    let mut roots = roots.to_vec();
    if graph.contains(
        &roots,
        |node| matches!(node, Node::Coordinate { shift, .. } if *shift != 0),
    ) {
        roots
            .iter_mut()
            .for_each(|root| *root = graph.expand_coordinates(*root));
    }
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

    /// Names and values as text: first of all that the roots read, then of the rest.
    pub fn describe(&self, graph: &mut Graph, roots: &[Id]) -> [Vec<(String, String)>; 2] {
        let scheme = graph.scheme();
        let roots: Vec<_> = roots
            .iter()
            .map(|root| graph.expand_divided_differences(*root))
            .collect();
        let read = tape_of::<f64>(graph, &roots).variables().to_vec();
        let mut variables: Vec<Id> = self.values.keys().copied().collect();
        variables.sort_by_key(|id| match graph[*id] {
            Node::Step(axis) => (0, axis, None),
            Node::Coordinate { axis, .. } => (1, axis, None),
            Node::Param(param) => (2, param, None),
            Node::Value(value) => (3, 0, Some(value)),
            _ => (4, 0, None),
        });
        let mut lists = [Vec::new(), Vec::new()];
        for variable in variables {
            let entry = (
                scheme.show(&graph.to_expr(variable)),
                Self::text(self.value(variable)),
            );
            lists[usize::from(!read.contains(&variable))].push(entry);
        }
        for (index, function) in scheme
            .functions
            .iter()
            .enumerate()
            .filter(|(_, function)| function.body.is_none())
        {
            let is_read = graph.contains(
                &roots,
                |node| matches!(node, Node::Apply { function, .. } if *function == index),
            );
            let name = format!("{}({})", function.name, function.args.join(", "));
            lists[usize::from(!is_read)].push((name, self.functions[index].formula(function)));
        }
        lists
    }

    /// A fraction, or `~` and the digits that are certain to within the last.
    pub fn text(value: Enclosure) -> String {
        match value {
            Enclosure::Exact(fraction) => fraction.to_string(),
            Enclosure::Between(low, high) => {
                let (middle, error) = (value.middle(), (high - low).max(f64::MIN_POSITIVE));
                let last_place = (error.log10().ceil()).max(middle.abs().log10().floor() - 9.0);
                if (1e-4..1e6).contains(&middle.abs()) || middle.abs() <= error {
                    format!("~{middle:.*}", (-last_place).clamp(0.0, 17.0) as usize)
                } else {
                    format!(
                        "~{middle:.*e}",
                        (middle.abs().log10().floor() - last_place).max(0.0) as usize
                    )
                }
            }
            Enclosure::Unknown => "undefined".into(),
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
