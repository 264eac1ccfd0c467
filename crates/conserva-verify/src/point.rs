//! Values for every variable and arbitrary function.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Enclosure, Graph, Id, Node, Tape};

use crate::function::TestFunction;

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

impl Point {
    /// The point at which every variable has its fixed value.
    pub fn fixed(graph: &Graph) -> Self {
        let (scheme, mut rng) = (graph.scheme(), fastrand::Rng::with_seed(0));
        let functions = scheme
            .functions
            .iter()
            .map(|function| TestFunction::random(function.args.len(), true, &mut rng));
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

    /// Takes over the parameters, steps and functions of another point.
    pub fn adopt_constants(&mut self, graph: &Graph, other: &Point) {
        self.values.extend(
            other
                .values
                .iter()
                .filter(|(id, _)| matches!(graph[**id], Node::Param(_) | Node::Step(_))),
        );
        self.functions.clone_from(&other.functions);
    }

    /// The values of expressions.
    pub fn evaluate(&self, graph: &mut Graph, roots: &[Id]) -> Vec<Enclosure> {
        self.run(&mut tape_of(graph, roots))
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
