//! What derivatives an equation stands for, read off its linearisation about a smooth state as the steps shrink.
//!
//! This looks at coefficients, so it does not matter whether a difference is written with `Dp` or by hand.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Graph, Id, Node};
use num_traits::ToPrimitive;

/// The steps at which time differences outweigh all other terms, and at which space differences do.
const SHORT_IN_TIME: [f64; 2] = [1e-20, 1.0];
const SHORT_IN_SPACE: [f64; 2] = [1.0, 1e-6];
/// No higher derivative is told apart.
const MAX_DERIVATIVE: usize = 6;

/// The highest derivatives of one field in one equation.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Derivatives {
    pub time: usize,
    pub space: usize,
}

/// The coefficient of each grid value, by its field, its time shift and its space shift.
pub(super) type Coefficients = BTreeMap<(usize, i32, i32), f64>;

/// An equation, ready to be linearised.
pub(super) struct Symbol<'a> {
    graph: &'a Graph,
    params: &'a [f64],
    /// Each comes after its operands, so the residual is the last.
    nodes: Vec<Id>,
}

/// A number between 0 and 1 that has no simple relation to those of other indices.
pub(super) fn generic(index: usize) -> f64 {
    (0.618_033_988_749_895 * (index + 1) as f64).fract()
}

/// Values for the parameters. A default that could be a weight is kept; one at a physical scale would hide the limits.
pub(super) fn typical_params(graph: &mut Graph) -> Vec<f64> {
    let params = crate::assemble::parameters(graph).into_iter().enumerate();
    params
        .map(|(index, param)| {
            let weight = param.default.filter(|value| (0.01..1.0).contains(value));
            weight.unwrap_or(0.05 + 0.1 * generic(index))
        })
        .collect()
}

impl<'a> Symbol<'a> {
    pub fn new(graph: &'a Graph, params: &'a [f64], residual: Id) -> Self {
        Symbol {
            graph,
            params,
            nodes: graph.reachable(&[residual]),
        }
    }

    /// The derivatives of every field.
    pub fn derivatives(&self) -> Vec<Derivatives> {
        let mut derivatives = vec![Derivatives::default(); self.graph.scheme().fields.len()];
        for (field, layers) in by_layer(&self.coefficients(SHORT_IN_TIME), 1.01) {
            derivatives[field].time = order(&layers, 0.1);
        }
        let mut stencils: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for ((field, layer, shift), value) in self.coefficients(SHORT_IN_SPACE) {
            stencils
                .entry((field, layer))
                .or_default()
                .push((shift, value));
        }
        // A stencil of mixed signs holds a difference, whatever is added at its centre.
        for ((field, _), stencil) in stencils {
            let space = &mut derivatives[field].space;
            *space = order(&stencil, 0.999).max(*space);
        }
        derivatives
    }

    /// The linearisation about a state that is constant in time and rises gently in space, by reverse differentiation.
    pub fn coefficients(&self, steps: [f64; 2]) -> Coefficients {
        let place = |id: &Id| self.nodes.partition_point(|node| node < id);
        let (mut values, mut slopes) = (Vec::new(), Vec::new());
        for id in &self.nodes {
            let node = &self.graph[*id];
            let operands: Vec<usize> = node.operands().iter().map(place).collect();
            let args: Vec<f64> = operands.iter().map(|operand| values[*operand]).collect();
            let (value, own) = self.linearize(node, &args, steps);
            values.push(value);
            slopes.push((operands, own));
        }
        let (mut weights, mut coefficients) = (vec![0.0; values.len()], Coefficients::new());
        weights[values.len() - 1] = 1.0;
        for (index, (operands, slopes)) in slopes.iter().enumerate().rev() {
            let weight = weights[index];
            for (operand, slope) in operands.iter().zip(slopes) {
                weights[*operand] += weight * slope;
            }
            if let Node::Value(at) = self.graph[self.nodes[index]] {
                *coefficients
                    .entry((at.field, at.shift[0], at.shift[1]))
                    .or_default() += weight;
            }
        }
        coefficients.retain(|_, value| value.is_normal());
        coefficients
    }

    /// A node's value and its slope by each operand. Every branch counts, and an operation outside its domain is
    /// replaced by one that passes its operands on.
    fn linearize(&self, node: &Node, args: &[f64], steps: [f64; 2]) -> (f64, Vec<f64>) {
        let value = |args: &[f64]| self.value(node, args, steps);
        let slopes = match *node {
            Node::Neg(_) => vec![-1.0],
            Node::Add(..) => vec![1.0, 1.0],
            Node::Sub(..) => vec![1.0, -1.0],
            Node::Mul(..) => vec![args[1], args[0]],
            Node::Div(..) => vec![1.0 / args[1], -value(args) / args[1]],
            Node::Min(..) | Node::Max(..) => vec![0.6, 0.4],
            Node::If { .. } => vec![0.0, 0.6, 0.4],
            Node::Derivative { .. } => vec![1.0, 0.0],
            _ => (0..args.len())
                .map(|arg| {
                    let nudge = 1e-4 * args[arg].abs().max(1e-6);
                    let [above, below] = [nudge, -nudge].map(|nudge| {
                        let mut moved = args.to_vec();
                        moved[arg] += nudge;
                        value(&moved)
                    });
                    (above - below) / (2.0 * nudge)
                })
                .collect(),
        };
        let value = value(args);
        if value.is_finite() && slopes.iter().all(|slope| slope.is_finite()) {
            (value, slopes)
        } else {
            (1.0, vec![1.0; args.len()])
        }
    }

    fn value(&self, node: &Node, args: &[f64], steps: [f64; 2]) -> f64 {
        match *node {
            Node::Number(ref number) => number.to_f64().unwrap_or(f64::NAN),
            Node::Pi => std::f64::consts::PI,
            Node::Param(param) => self.params[param],
            Node::Step(axis) => steps[axis.min(1)],
            Node::Coordinate { .. } => 0.7,
            Node::Value(at) => {
                (0.6 + 0.2 * generic(at.field)) * (1.0 + 0.01 * steps[1] * f64::from(at.shift[1]))
            }
            Node::Neg(_) => -args[0],
            Node::Add(..) => args[0] + args[1],
            Node::Sub(..) => args[0] - args[1],
            Node::Mul(..) => args[0] * args[1],
            Node::Div(..) => args[0] / args[1],
            Node::PowInt(_, exponent) => Arithmetic::powi(args[0], exponent),
            Node::Pow(..) => Arithmetic::pow(args[0], args[1]),
            Node::Call(function, _) => Arithmetic::call(args[0], function),
            Node::Min(..) | Node::Max(..) => 0.6 * args[0] + 0.4 * args[1],
            Node::If { .. } => 0.6 * args[1] + 0.4 * args[2],
            Node::Derivative { .. } => args[0],
            _ => 1.0 + args.iter().sum::<f64>() / 2.0,
        }
    }
}

/// The coefficient of each layer of each field, for a mode that grows by `ratio` from point to point.
pub(super) fn by_layer(
    coefficients: &Coefficients,
    ratio: f64,
) -> BTreeMap<usize, Vec<(i32, f64)>> {
    let mut fields: BTreeMap<usize, Vec<(i32, f64)>> = BTreeMap::new();
    for (&(field, layer, shift), value) in coefficients {
        let term = value * Arithmetic::powi(ratio, shift);
        let layers = fields.entry(field).or_default();
        match layers.last_mut() {
            Some((last, sum)) if *last == layer => *sum += term,
            _ => layers.push((layer, term)),
        }
    }
    fields
}

/// The derivative that a stencil stands for: its first moment that does not cancel. It is a mean if its sum keeps this
/// share of its terms.
fn order(stencil: &[(i32, f64)], share: f64) -> usize {
    let moment = |centre: f64, power: usize| {
        let terms = stencil
            .iter()
            .map(|(at, value)| value * Arithmetic::powi(f64::from(*at) - centre, power as i32));
        terms.fold((0.0, 0.0), |(sum, size), term| {
            (sum + term, size + term.abs())
        })
    };
    let (sum, size) = moment(0.0, 0);
    if sum.abs() >= share * size {
        return 0;
    }
    let weighted = stencil
        .iter()
        .map(|(at, value)| f64::from(*at) * value.abs());
    let centre = weighted.sum::<f64>() / size;
    let remains = |power: &usize| {
        let (sum, size) = moment(centre, *power);
        sum.abs() > 0.005 * size
    };
    (1..MAX_DERIVATIVE).find(remains).unwrap_or(MAX_DERIVATIVE)
}
