//! The first guess of Newton's method. Each way to make one also computes the block's hoisted invariants.

use conserva_kernel::{Block, Space};

use super::line_search::violation;
use super::step::Step;
use crate::Cause;
use crate::equations::Equations;
use crate::error::Failure;
use crate::problem::Problem;
use crate::system::System;

/// The weights of one, two and three layers in a guess at the next.
const EXTRAPOLATION: [&[f64]; 3] = [&[1.0], &[2.0, -1.0], &[3.0, -3.0, 1.0]];

/// The most layers of each unknown that [`extrapolate`] uses.
pub(crate) fn extrapolated_layers(block: &Block<Space>) -> usize {
    if block.linear { 1 } else { EXTRAPOLATION.len() }
}

/// Extrapolates the unknowns from their stored layers.
pub(crate) fn extrapolate(step: &mut Step, block: &Block<Space>) -> Result<(), Failure> {
    let (system, executor) = (&mut *step.system, &mut *step.executor);
    executor.store_invariants(system, &block.prepare);
    block.unknowns.iter().try_for_each(|&field| {
        if system.problem.is_frozen(field) {
            return Ok(());
        }
        let mut layers = system.earlier_layers(field).min(extrapolated_layers(block));
        if step.hints.hard {
            layers = layers.min(system.problem.schedule.fields[field].depth.clamp(1, 2));
        }
        executor.predict(system, field, EXTRAPOLATION[layers - 1])
    })?;
    impose_together(system, block)
}

/// A condition may have read a field before that had its guess.
fn impose_together(system: &mut System, block: &Block<Space>) -> Result<(), Failure> {
    match system.problem.rules {
        Some(_) if block.unknowns.len() > 1 => system.impose(&block.unknowns),
        _ => Ok(()),
    }
}

/// Finds a guess that meets the assumptions, and gives the norm of its residual.
///
/// It tries the previous layer, then ever smaller multiples of it, since a velocity is safest at rest. Last, it moves
/// all points along with the prescribed ends, which may have passed their neighbours.
pub(super) fn feasible(step: &mut Step, equations: &Equations) -> Result<f64, Failure> {
    let (system, executor, block) = (&mut *step.system, &mut *step.executor, &equations.block);
    executor.store_invariants(system, &block.prepare);
    let mut first_failure = None;
    let scaled = [1.0, 0.5, 0.125, 0.0].map(|factor| (factor, false));
    for (factor, moves_with_ends) in scaled.into_iter().chain([(1.0, true), (0.0, true)]) {
        for &field in &block.unknowns {
            if system.problem.is_frozen(field) {
                continue;
            }
            executor.predict(system, field, &[factor])?;
            if moves_with_ends && let [layer, previous, ..] = &mut system.storage.layers[field][..]
            {
                move_with_ends(&system.problem, field, layer, previous, factor);
                system.impose(&[field])?;
            }
        }
        impose_together(system, block)?;
        let scratch = executor.scratch();
        let norm = equations.residual_norm(system, scratch);
        let failure = match violation(system, scratch, block, None) {
            None if norm.is_finite() => return Ok(norm),
            Some(violation) if norm.is_finite() || !violation.value.is_nan() => violation,
            _ => equations.worst_residual(system, scratch, Cause::NotFinite),
        };
        first_failure.get_or_insert(failure);
    }
    first_failure.map_or(Ok(f64::NAN), Err)
}

/// Adds to `factor * previous` what `layer` differs from it at the prescribed ends, interpolated linearly along one
/// axis after another. The result replaces `layer`.
fn move_with_ends(
    problem: &Problem,
    field: usize,
    layer: &mut [f64],
    previous: &[f64],
    factor: f64,
) {
    let (layout, points) = (&problem.layout, problem.points(field));
    let mut moved: Vec<f64> = previous.iter().map(|value| factor * value).collect();
    // A slab does not reach both ends of the first axis.
    let axes = problem.axes.iter().enumerate();
    for (along, axis) in axes.skip(usize::from(problem.slab.is_some())) {
        let ends = &axis.ends[field];
        for mut node in points.section(along, 0).nodes() {
            let mut index = |point| {
                node[along] = point;
                layout.index_of(node)
            };
            let [left, right] = [0, 1].map(|side| {
                let end = index(ends.last(side));
                f64::from(ends.held[side]) * (layer[end] - moved[end])
            });
            for point in 0..ends.len {
                let share = point as f64 / (ends.len - 1).max(1) as f64;
                moved[index(point)] += left + (right - left) * share;
            }
        }
    }
    layer.copy_from_slice(&moved);
}
