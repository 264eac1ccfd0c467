//! What derivatives an equation stands for, read off its linearisation about a smooth state as the steps shrink.
//!
//! This looks at coefficients, so it does not matter whether a difference is written with `Dp` or by hand.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Graph, Id, Node};
use conserva_kernel::{MAX_SPACE_AXES, PerAxis, Shift};
use num_traits::ToPrimitive;

use crate::scheme::{in_space, parameters};

/// The time step, and the step of every space axis.
#[derive(Clone, Copy)]
pub(super) struct Steps {
    pub time: f64,
    pub space: f64,
}

/// The steps at which time differences outweigh all other terms, and at which space differences do.
const SHORT_IN_TIME: Steps = Steps {
    time: 1e-20,
    space: 1.0,
};
const SHORT_IN_SPACE: Steps = Steps {
    time: 1.0,
    space: 1e-6,
};
/// No higher derivative is told apart.
const MAX_DERIVATIVE: usize = 6;

/// The highest derivatives of one field in one equation: in time, and along any one space axis.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Derivatives {
    pub time: usize,
    pub space: usize,
}

/// The coefficient of each grid value, by its field, its time shift and its space shift.
pub(super) type Coefficients = BTreeMap<(usize, i32, Shift), f64>;

/// An equation, ready to be linearised.
pub(super) struct Linearization<'a> {
    graph: &'a Graph,
    params: &'a [f64],
    /// Each comes after its operands, so the residual is the last.
    nodes: Vec<Id>,
}

/// A number between 0 and 1 that has no simple relation to those of other indices.
pub(super) fn generic(index: usize) -> f64 {
    (0.618_033_988_749_895 * (index + 1) as f64).fract()
}

/// The distance of a shift along a direction that is oblique to the grid, so that the differences along two axes do
/// not cancel.
fn oblique(PerAxis([x, y, z]): Shift) -> i32 {
    x + 2 * y + 4 * z
}

/// Values for the parameters. A default from 0.01 to 1 may be a weight such as θ, and is kept. A far larger or smaller
/// one would hide which terms dominate.
pub(super) fn typical_params(graph: &mut Graph) -> Vec<f64> {
    let params = parameters(graph).into_iter().enumerate();
    params
        .map(|(index, param)| {
            let weight = param.default.filter(|value| (0.01..1.0).contains(value));
            weight.unwrap_or(0.05 + 0.1 * generic(index))
        })
        .collect()
}

impl<'a> Linearization<'a> {
    pub fn new(graph: &'a Graph, params: &'a [f64], residual: Id) -> Self {
        Linearization {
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
        // Each grid line through the stencil is a stencil in one dimension.
        let mut stencils: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for ((field, layer, shift), value) in self.coefficients(SHORT_IN_SPACE) {
            for axis in 0..MAX_SPACE_AXES {
                let line = (layer, axis, shift - Shift::along(axis, shift.0[axis]));
                let stencil = stencils.entry((field, line)).or_default();
                stencil.push((shift.0[axis], value));
            }
        }
        // A stencil of mixed signs holds a difference, whatever is added at its centre.
        for ((field, _), stencil) in stencils {
            let space = &mut derivatives[field].space;
            *space = order(&stencil, 0.999).max(*space);
        }
        derivatives
    }

    /// The linearisation about a state that is constant in time and rises gently in space, by reverse differentiation.
    pub fn coefficients(&self, steps: Steps) -> Coefficients {
        let place = |id: &Id| self.nodes.partition_point(|node| node < id);
        let (mut values, mut partials) = (Vec::new(), Vec::new());
        for id in &self.nodes {
            let node = &self.graph[*id];
            let operands: Vec<usize> = node.operands().iter().map(place).collect();
            let args: Vec<f64> = operands.iter().map(|operand| values[*operand]).collect();
            let (value, own) = self.linearize(node, &args, steps);
            values.push(value);
            partials.push((operands, own));
        }
        let (mut weights, mut coefficients) = (vec![0.0; values.len()], Coefficients::new());
        weights[values.len() - 1] = 1.0;
        for (index, (operands, derivatives)) in partials.iter().enumerate().rev() {
            let weight = weights[index];
            for (operand, derivative) in operands.iter().zip(derivatives) {
                weights[*operand] += weight * derivative;
            }
            if let Node::Value(at) = self.graph[self.nodes[index]] {
                let key = (at.field, at.shift[0], in_space(at.shift));
                *coefficients.entry(key).or_default() += weight;
            }
        }
        coefficients.retain(|_, value| value.is_normal());
        coefficients
    }

    /// A node's value and its derivative by each operand. Every branch counts, and an operation outside its domain is
    /// replaced by one that passes its operands on.
    fn linearize(&self, node: &Node, args: &[f64], steps: Steps) -> (f64, Vec<f64>) {
        let value = |args: &[f64]| self.value(node, args, steps);
        let derivatives = match *node {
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
        if value.is_finite() && derivatives.iter().all(|derivative| derivative.is_finite()) {
            (value, derivatives)
        } else {
            (1.0, vec![1.0; args.len()])
        }
    }

    fn value(&self, node: &Node, args: &[f64], steps: Steps) -> f64 {
        match *node {
            Node::Number(ref number) => number.to_f64().unwrap_or(f64::NAN),
            Node::Pi => std::f64::consts::PI,
            Node::Param(param) => self.params[param],
            Node::Step(0) => steps.time,
            Node::Step(_) => steps.space,
            Node::Coordinate { .. } => 0.7,
            Node::Value(at) => {
                let distance = f64::from(oblique(in_space(at.shift)));
                (0.6 + 0.2 * generic(at.field)) * (1.0 + 0.01 * steps.space * distance)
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
        let term = value * Arithmetic::powi(ratio, oblique(shift));
        let layers = fields.entry(field).or_default();
        match layers.last_mut() {
            Some((last, sum)) if *last == layer => *sum += term,
            _ => layers.push((layer, term)),
        }
    }
    fields
}

/// The derivative that a stencil stands for: its first moment that does not cancel. It is 0, for a mean, if the sum of
/// the coefficients is at least `share` of the sum of their sizes.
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
