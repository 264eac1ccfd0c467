//! From the expression graph to shared operations.

use std::collections::{HashMap, HashSet};

use conserva_calculus::{Graph, Id, Node, Signs};
use conserva_kernel::{Array, Binary, Unary};
use conserva_syntax::Elementary;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::address::{Address, Addressing};
use super::dag::{Dag, Edge, Kind};
use super::scaled::{Algebra, Scaled};

/// Rewrites what kernels have no operation for. Afterwards every branch is `If` with the sign `NEGATIVE`.
pub(super) fn simplify(graph: &mut Graph, root: Id) -> Id {
    graph.rewrite(root, |graph, node| match *node {
        Node::Derivative { value, .. } => Some(value),
        // A derivative that the chain rule leaves undefined, such as that of a root at zero in a branch, counts as 0.
        Node::Unspecified(_) => Some(Id::ZERO),
        Node::Min(a, b) | Node::Max(a, b) => {
            let test = graph.sub(a, b);
            let test = without_steps(graph, test);
            let (less, rest) = if matches!(node, Node::Min(..)) {
                (a, b)
            } else {
                (b, a)
            };
            Some(graph.select(test, Signs::NEGATIVE, less, rest))
        }
        Node::If {
            test,
            signs,
            then,
            otherwise,
        } => Some(branch(graph, test, signs, then, otherwise)),
        // x^(k + 1/2) = x^k sqrt(x)
        Node::Pow(base, exponent) => {
            let twice = graph.as_number(exponent)? * BigRational::from_integer(2.into());
            let twice = twice
                .is_integer()
                .then(|| twice.to_i16())?
                .filter(|twice| twice % 2 != 0)?;
            let root = graph.call(Elementary::Sqrt, base);
            let whole = graph.powi(base, i32::from(twice / 2).abs());
            let power = if twice.abs() == 1 {
                root
            } else {
                graph.mul(whole, root)
            };
            Some(if twice < 0 {
                graph.div(Id::ONE, power)
            } else {
                power
            })
        }
        _ => None,
    })
}

fn branch(graph: &mut Graph, test: Id, signs: Signs, then: Id, otherwise: Id) -> Id {
    if signs.meets(Signs::ZERO) {
        return branch(graph, test, !signs, otherwise, then);
    }
    let test = match (signs, &graph[test]) {
        (Signs::NONE, _) => return otherwise,
        (Signs::NEGATIVE, _) => test,
        (Signs::POSITIVE, &Node::Sub(a, b)) => graph.sub(b, a),
        (Signs::POSITIVE, _) => graph.neg(test),
        _ => {
            let size = graph.call(Elementary::Abs, test);
            graph.neg(size)
        }
    };
    let test = without_steps(graph, test);
    graph.select(test, Signs::NEGATIVE, then, otherwise)
}

/// An expression of the same sign that does not divide by a step, as a difference quotient does.
fn without_steps(graph: &mut Graph, test: Id) -> Id {
    let quotient = |id: Id| match graph[id] {
        Node::Div(above, step) if matches!(graph[step], Node::Step(_)) => Some((above, step)),
        _ => None,
    };
    let shorter = match graph[test] {
        Node::Neg(a) => {
            let a = without_steps(graph, a);
            return match graph[a] {
                Node::Sub(left, right) => graph.sub(right, left),
                _ => graph.neg(a),
            };
        }
        Node::Sub(a, b) => match (quotient(a), quotient(b)) {
            (Some((a, step)), Some((b, other))) if step == other => graph.sub(a, b),
            _ => return test,
        },
        _ => match quotient(test) {
            Some((above, _)) => above,
            None => return test,
        },
    };
    without_steps(graph, shorter)
}

/// The two sides of the condition `test < 0`.
fn sides(graph: &Graph, test: Id) -> [Id; 2] {
    match graph[test] {
        Node::Sub(left, right) => [left, right],
        Node::Neg(right) => [Id::ZERO, right],
        _ => [test, Id::ZERO],
    }
}

/// A node as one operation on other nodes, or `None` for a variable or a whole power.
pub(super) fn operation(graph: &Graph, id: Id) -> Option<(Kind, Vec<Id>)> {
    let kind = match &graph[id] {
        Node::Number(number) => Kind::Number(number.clone()),
        Node::Pi => Kind::Pi,
        Node::Undefined => Kind::Undefined,
        Node::Neg(_) => Kind::Unary(Unary::Neg),
        Node::Add(..) => Kind::Binary(Binary::Add),
        Node::Sub(..) => Kind::Binary(Binary::Sub),
        Node::Mul(..) => Kind::Binary(Binary::Mul),
        Node::Div(..) => Kind::Binary(Binary::Div),
        Node::Pow(..) => Kind::Binary(Binary::Pow),
        Node::Call(function, _) => Kind::Unary(unary(*function)),
        Node::Apply {
            function, orders, ..
        } => Kind::Call(*function, orders.clone()),
        Node::DivDiff {
            function, counts, ..
        } => Kind::Divided(*function, *counts),
        Node::If {
            test,
            then,
            otherwise,
            ..
        } => {
            let [left, right] = sides(graph, *test);
            return Some((Kind::SelectKeepingNan, vec![left, right, *then, *otherwise]));
        }
        _ => return None,
    };
    Some((kind, graph[id].operands()))
}

fn unary(function: Elementary) -> Unary {
    match function {
        Elementary::Sqrt => Unary::Sqrt,
        Elementary::Exp => Unary::Exp,
        Elementary::Ln => Unary::Ln,
        Elementary::Sin => Unary::Sin,
        Elementary::Cos => Unary::Cos,
        Elementary::Tan => Unary::Tan,
        Elementary::Sinh => Unary::Sinh,
        Elementary::Cosh => Unary::Cosh,
        Elementary::Tanh => Unary::Tanh,
        Elementary::Abs => Unary::Abs,
        Elementary::Atan => Unary::Atan,
        Elementary::Asinh => Unary::Asinh,
        Elementary::Erf => Unary::Erf,
        Elementary::Asin | Elementary::Acos | Elementary::Acosh | Elementary::Atanh => {
            unreachable!("no node calls `{}`", function.name())
        }
    }
}

/// The nodes that simplified roots are computed from, operands first.
pub(super) fn nodes(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    graph.reachable(&[roots, &[Id::ZERO]].concat())
}

/// The place of a parameter or a step in the table of constants.
pub(super) fn scalar(graph: &Graph, node: &Node) -> Option<usize> {
    match *node {
        Node::Param(param) => Some(param),
        Node::Step(axis) => Some(graph.scheme().params.len() + axis),
        _ => None,
    }
}

/// Imports simplified roots operation by operation, as they were written. `inputs` gets the other variables.
pub(super) fn as_written(
    graph: &Graph,
    dag: &mut Dag,
    roots: &[Id],
    inputs: &mut Vec<Id>,
) -> Vec<Edge> {
    let mut edges: HashMap<Id, Edge> = HashMap::new();
    for id in nodes(graph, roots) {
        let edge = if let Some((kind, operands)) = operation(graph, id) {
            let operands: Vec<Edge> = operands.iter().map(|operand| edges[operand]).collect();
            dag.insert(kind, &operands)
        } else if let Node::PowInt(base, exponent) = graph[id] {
            let one = dag.integer(1);
            let power = dag.power(edges[&base], exponent.unsigned_abs());
            match exponent {
                0 => one,
                1.. => power,
                _ => dag.binary(Binary::Div, one, power),
            }
        } else if let Some(scalar) = scalar(graph, &graph[id]) {
            dag.insert(Kind::Scalar(scalar), &[])
        } else {
            inputs.push(id);
            dag.insert(Kind::Array(Array::Local(inputs.len() - 1)), &[])
        };
        edges.insert(id, edge);
    }
    roots.iter().map(|root| edges[root]).collect()
}

/// Imports simplified roots with factors merged and divisions shared. With `lead` they are all divided by a uniform
/// factor of that root, which it gives too.
pub(super) fn optimized(
    graph: &Graph,
    addressing: &dyn Addressing,
    algebra: Algebra,
    roots: &[Id],
    lead: Option<usize>,
) -> (Vec<Edge>, Option<Edge>) {
    let nodes = nodes(graph, roots);
    let divisor = |id: &Id| match graph[*id] {
        Node::Div(_, divisor) | Node::PowInt(divisor, ..0) => Some(divisor),
        _ => None,
    };
    let divisors = nodes.iter().filter_map(divisor).collect();
    let mut importer = Importer {
        graph,
        addressing,
        algebra,
        divisors,
        values: HashMap::new(),
    };
    for id in nodes {
        let value = importer.node(id);
        importer.values.insert(id, value);
    }
    let (mut algebra, values) = (importer.algebra, importer.values);
    let mut roots: Vec<Scaled> = roots.iter().map(|root| values[root].clone()).collect();
    let divisor = lead.map(|lead| algebra.normalize(&mut roots, lead));
    let edges = roots.iter().map(|root| algebra.edge(root));
    (edges.collect(), divisor)
}

struct Importer<'a> {
    graph: &'a Graph,
    addressing: &'a dyn Addressing,
    algebra: Algebra<'a>,
    divisors: HashSet<Id>,
    values: HashMap<Id, Scaled>,
}

impl Importer<'_> {
    fn node(&mut self, id: Id) -> Scaled {
        let Some((kind, operands)) = operation(self.graph, id) else {
            return self.variable_or_power(id);
        };
        if let Node::Div(a, b) = self.graph[id] {
            let reciprocal = self.reciprocal(b);
            return self.algebra.mul(&self.values[&a], &reciprocal);
        }
        let operands: Vec<&Scaled> = operands.iter().map(|id| &self.values[id]).collect();
        match (kind, &operands[..]) {
            (Kind::Number(number), _) => Scaled::number(number),
            (Kind::Unary(Unary::Neg), [a]) => a.negated(),
            (Kind::Binary(Binary::Add), [a, b]) => self.algebra.add(a, b),
            (Kind::Binary(Binary::Sub), [a, b]) => self.algebra.add(a, &b.negated()),
            (Kind::Binary(Binary::Mul), [a, b]) => self.algebra.mul(a, b),
            (Kind::SelectKeepingNan, &[left, right, then, otherwise]) => {
                self.algebra.select([left, right, then, otherwise])
            }
            (kind, operands) => self.algebra.opaque(kind, operands),
        }
    }

    /// A product or a power of other divisors needs no division of its own.
    fn reciprocal(&mut self, id: Id) -> Scaled {
        match self.graph[id] {
            Node::Mul(a, b) if self.divisors.contains(&a) && self.divisors.contains(&b) => {
                let (a, b) = (self.reciprocal(a), self.reciprocal(b));
                self.algebra.mul(&a, &b)
            }
            Node::PowInt(base, exponent @ 1..) => {
                let base = self.reciprocal(base);
                self.algebra.power(&base, exponent.unsigned_abs())
            }
            _ => self.algebra.reciprocal(&self.values[&id]),
        }
    }

    fn variable_or_power(&mut self, id: Id) -> Scaled {
        let (node, steps) = (&self.graph[id], self.algebra.steps.clone());
        if let Node::PowInt(base, exponent) = *node {
            let base = if exponent < 0 {
                self.reciprocal(base)
            } else {
                self.values[&base].clone()
            };
            return self.algebra.power(&base, exponent.unsigned_abs());
        }
        match self.addressing.address(node) {
            Some(Address::Array(array, shift)) => {
                let edge = self.algebra.dag.insert(Kind::Array(array), &[]);
                self.algebra.plain(Edge { shift, ..edge })
            }
            Some(Address::Time(ahead)) => {
                let time = self.algebra.opaque(Kind::Scalar(steps.end), &[]);
                let step = self.algebra.opaque(Kind::Scalar(steps.start), &[]);
                let distance = self.algebra.mul(&Scaled::integer(ahead), &step);
                self.algebra.add(&time, &distance)
            }
            None => {
                let kind = scalar(self.graph, node).map_or(Kind::Undefined, Kind::Scalar);
                self.algebra.opaque(kind, &[])
            }
        }
    }
}
