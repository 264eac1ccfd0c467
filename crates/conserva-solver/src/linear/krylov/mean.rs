//! Fixes the constant of each field that its equations determine only up to one.

use super::{Unknown, Vector};
use crate::grid::Region;
use crate::problem::Problem;
use crate::system::System;

/// Adds to a correction the constants that give each floating field its mean: zero, or if its equation advances
/// it in time, the mean that it had or that its rate leads to.
pub(super) fn fix_means(system: &System, unknowns: &[Unknown], correction: &mut Vector) {
    let (problem, pairs) = (&system.problem, unknowns.iter().zip(correction));
    for (&Unknown { field, .. }, change) in pairs.filter(|(it, _)| it.floats) {
        let layers = &system.storage.layers[field];
        let mean = |values: &[f64]| mean(problem, field, values);
        let kept = match problem.structure.evolutions[field].derivative {
            0 => 0.0,
            1 => mean(&layers[1]),
            _ => 2.0 * mean(&layers[1]) - mean(&layers[2]),
        };
        let excess = mean(&layers[0]) - mean(change) - kept;
        let stored = problem.layout.indices(&problem.layout.stored());
        stored.for_each(|index| change[index] += excess);
    }
}

/// The mean of a field over the box, in which a point on a side counts half.
pub(super) fn mean(problem: &Problem, field: usize, values: &[f64]) -> f64 {
    // The trapezoidal rule is the mean of the two rectangle rules.
    let mut rules = vec![problem.all_points(field)];
    for (along, axis) in problem.axes.iter().enumerate() {
        let len = axis.ends[field].len;
        if len as usize > axis.grid.cells {
            let both = |rule: &Region| [0..len - 1, 1..len].map(|points| rule.with(along, points));
            rules = rules.iter().flat_map(both).collect();
        }
    }
    let runs = rules
        .iter()
        .flat_map(|rule| problem.layout.runs(&problem.layout.own(rule)));
    let sums = runs.map(|run| run.indices().map(|index| values[index]).sum::<f64>());
    let mut sum = [sums.sum::<f64>()];
    problem.ranks.sum(&mut sum);
    sum[0] / (rules.len() * rules[0].count()) as f64
}
