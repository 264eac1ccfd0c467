//! The Euler operator, and the prolongation of vector fields.

mod written;

use crate::{Graph, GridValue, Id, Node, NodeMap, unit_offset};

impl Graph {
    /// The discrete Euler operator, which is zero on every divergence.
    /// For each field it gives Σ (−D)^jet shift⁻¹ ∂root/∂value over the grid values of that field.
    pub fn euler(&mut self, root: Id) -> Vec<Id> {
        let mut sums = vec![Id::ZERO; self.scheme().fields.len()];
        for value in self.grid_values(&[root]) {
            let variable = self.value(value);
            let slope = self.partial(root, variable);
            let term = self.adjoint(value, slope, Self::formal_derivative);
            sums[value.field] = self.add(sums[value.field], term);
        }
        sums
    }

    /// `vary(root, field)`. Like `D`, it has a value only where the terms that it differentiates have derivatives.
    pub(crate) fn variation(&mut self, root: Id, field: usize) -> Id {
        let mut sum = Id::ZERO;
        for term in self.summands(root) {
            let values = self.grid_values(&[term]).into_iter();
            for value in values.filter(|value| value.field == field) {
                let variable = self.value(value);
                let mut rates =
                    |_: &mut Graph, leaf| if leaf == variable { Id::ONE } else { Id::ZERO };
                let mut slope = self.derive(term, &mut rates);
                if !self.is_exact(term, slope) {
                    slope = self.exact_derivative(term, &mut rates);
                }
                let part = self.adjoint(value, slope, |graph, operand, axis| {
                    match graph.formal_derivative(operand, axis) {
                        formal if graph.is_exact(operand, formal) => formal,
                        _ => graph.total_derivative(operand, axis),
                    }
                });
                sum = self.add(sum, part);
            }
        }
        sum
    }

    /// Whether a formal derivative has a value only where the true one exists. That of `ln(u)` has one at `u = -1`.
    fn is_exact(&mut self, operand: Id, formal: Id) -> bool {
        let kept = self.conditions(formal);
        !self.has_branches(operand) && self.conditions(operand).iter().all(|it| kept.contains(it))
    }

    /// (−D)^jet shift⁻¹ `term`, for the jet and the shift of `value`.
    fn adjoint(&mut self, value: GridValue, mut term: Id, d: fn(&mut Self, Id, usize) -> Id) -> Id {
        for (axis, order) in value.jet.into_iter().enumerate() {
            for _ in 0..order {
                let derivative = d(self, term, axis);
                term = self.neg(derivative);
            }
        }
        self.shift(term, value.shift.map(|steps| -steps))
    }

    /// The terms of `root` that read fields, once sums and constant factors are opened.
    fn summands(&mut self, root: Id) -> Vec<Id> {
        let (mut weights, mut terms) = (NodeMap::from_iter([(root, Id::ONE)]), Vec::new());
        for id in self.reachable(&[root]).into_iter().rev() {
            let Some(&weight) = weights.get(&id).filter(|_| self.reads_fields(id)) else {
                continue;
            };
            let is_constant = |node| self.region(&[node]).is_none();
            let parts = match self[id] {
                Node::Add(a, b) => vec![(a, weight), (b, weight)],
                Node::Sub(a, b) => vec![(a, weight), (b, self.neg(weight))],
                Node::Neg(a) => vec![(a, self.neg(weight))],
                Node::Mul(a, factor) | Node::Mul(factor, a) if is_constant(factor) => {
                    vec![(a, self.mul(weight, factor))]
                }
                Node::Div(a, divisor) if is_constant(divisor) => {
                    vec![(a, self.div(weight, divisor))]
                }
                _ => {
                    terms.push(self.mul(weight, id));
                    continue;
                }
            };
            for (part, more) in parts {
                let total = weights.entry(part).or_insert(Id::ZERO);
                *total = self.add(*total, more);
            }
        }
        terms.reverse();
        terms
    }
}

/// The generator of a point transformation.
#[derive(Clone, Debug)]
pub struct VectorField {
    /// Its component ξ along each axis.
    pub axes: Vec<Id>,
    /// Its component η along each field.
    pub fields: Vec<Id>,
}

impl VectorField {
    /// Its prolongation applied to `root`. A step changes as the distance between neighbours does.
    pub fn apply(&self, graph: &mut Graph, root: Id) -> Id {
        graph.derive(root, |graph, leaf| match graph[leaf] {
            Node::Coordinate { axis, shift } => {
                graph.shift(self.axes[axis], unit_offset(axis, shift))
            }
            Node::Step(axis) if graph.region(&[self.axes[axis]]).is_some() => {
                let next = graph.shift(self.axes[axis], unit_offset(axis, 1));
                graph.sub(next, self.axes[axis])
            }
            Node::Value(mut value) => {
                let shift = std::mem::take(&mut value.shift);
                let central = self.prolonged(graph, value);
                graph.shift(central, shift)
            }
            _ => Id::ZERO,
        })
    }

    /// η for D(w, a) is D(η for w, a) − D(w, a) D(ξ for a, a), when no axes mix.
    fn prolonged(&self, graph: &mut Graph, value: GridValue) -> Id {
        let Some(axis) = value.jet.iter().position(|order| *order > 0) else {
            return self.fields[value.field];
        };
        let mut lower = value;
        lower.jet[axis] -= 1;
        let lower = self.prolonged(graph, lower);
        let [change, stretch] =
            [lower, self.axes[axis]].map(|component| graph.total_derivative(component, axis));
        let value = graph.value(value);
        let loss = graph.mul_or_zero(value, stretch);
        graph.sub(change, loss)
    }
}
