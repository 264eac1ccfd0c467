//! Linearised equations, and their solutions.

use std::collections::BTreeMap;

use conserva_calculus::{Graph, GridValue, Id, unit_offset};
use conserva_syntax::Offset;

use super::Derivation;
use crate::structure::TimeLevels;

/// An expression that is affine in the changes of some unknowns.
pub(super) struct Affine {
    pub constant: Id,
    pub coefficients: BTreeMap<GridValue, Id>,
}

impl Affine {
    /// The linearised equation of `field`, in the unknown layers of `fields`.
    pub fn row(work: &mut Derivation, levels: &TimeLevels, field: usize, fields: &[usize]) -> Self {
        let equation = levels.pairing.equation[field];
        let (symbol, when) = (
            work.residuals[equation],
            unit_offset(0, levels.advance[equation]),
        );
        let residual = work.graph.shift(work.definitions[&symbol], when);
        let mut unknowns = work.variables(residual);
        unknowns.retain(|it| fields.contains(&it.field) && it.shift[0] == levels.new[it.field]);
        let derivatives = unknowns.into_iter();
        let derivatives = derivatives.map(|unknown| (unknown, work.derivative(residual, unknown)));
        Self {
            coefficients: derivatives.filter(|it| it.1 != Id::ZERO).collect(),
            constant: work.graph.value(GridValue::at(symbol, when)),
        }
    }

    /// The expression at another point.
    pub fn shifted(&self, graph: &mut Graph, by: Offset) -> Self {
        let coefficients = self.coefficients.iter();
        let coefficients = coefficients.map(|(it, id)| (it.moved(by), graph.shift(*id, by)));
        Self {
            coefficients: coefficients.collect(),
            constant: graph.shift(self.constant, by),
        }
    }

    /// Removes the terms of one field, and gives them.
    pub fn take(&mut self, field: usize) -> Vec<(GridValue, Id)> {
        let terms = std::mem::take(&mut self.coefficients).into_iter();
        let (own, others): (Vec<_>, _) = terms.partition(|(unknown, _)| unknown.field == field);
        self.coefficients = others.into_iter().collect();
        own
    }

    /// Writes each change of `field` as `solution` at its point.
    pub fn substitute(&mut self, graph: &mut Graph, field: usize, solution: &Self) {
        for (unknown, factor) in self.take(field) {
            let solution = solution.shifted(graph, in_space(unknown));
            let mut add = |sum: &mut Id, term| {
                let term = graph.mul(factor, term);
                *sum = graph.add(*sum, term);
            };
            add(&mut self.constant, solution.constant);
            for (unknown, term) in solution.coefficients {
                add(self.coefficients.entry(unknown).or_insert(Id::ZERO), term);
            }
        }
    }
}

/// The shift of a grid value within its layer.
pub(super) fn in_space(value: GridValue) -> Offset {
    let [_, x, y, z] = value.shift;
    [0, x, y, z]
}
