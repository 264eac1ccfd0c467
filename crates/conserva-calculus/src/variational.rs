//! The Euler operator, and the prolongation of vector fields.

use crate::{Graph, GridValue, Id, Node, unit_offset};

impl Graph {
    /// The discrete Euler operator, which is zero on every divergence.
    /// For each field it gives Σ (−D)^jet shift⁻¹ ∂root/∂value over the grid values of that field.
    pub fn euler(&mut self, root: Id) -> Vec<Id> {
        let mut sums = vec![Id::ZERO; self.scheme().fields.len()];
        for value in self.grid_values(&[root]) {
            let variable = self.value(value);
            let mut term = self.partial(root, variable);
            for (axis, order) in value.jet.into_iter().enumerate() {
                for _ in 0..order {
                    let derivative = self.formal_derivative(term, axis);
                    term = self.neg(derivative);
                }
            }
            let term = self.shift(term, value.shift.map(|steps| -steps));
            sums[value.field] = self.add(sums[value.field], term);
        }
        sums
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
