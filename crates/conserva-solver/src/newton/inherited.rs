//! The rounding errors that rows inherit from the conditions which they read.
//!
//! A stiff condition, such as `1e6 * (v - u)`, gives a ghost a far larger error than its value suggests. To see how much
//! of that reaches a row, each such condition is moved by a multiple of its own error.

use super::step::Step;
use crate::equations::Equations;
use crate::executor::TileLoop;

/// That multiple of the machine epsilon. It stands out from the rows' own rounding.
const DISTURBANCE: f64 = 1024.0 * f64::EPSILON;

/// For each equation, what the conditions add to the size of each row's terms, indexed like a layer.
pub(super) fn inherited_sizes(step: &mut Step, equations: &Equations) -> Vec<Vec<f64>> {
    let block = &equations.block;
    let mut sizes = vec![vec![0.0; step.system.problem.layout.len()]; block.unknowns.len()];
    // The second pass puts the conditions back.
    for disturbance in [DISTURBANCE, 0.0] {
        step.system.disturb_conditions(&block.unknowns, disturbance);
        TileLoop::new(step.system, step.executor.scratch(), &block.floor).for_each(|mut tile| {
            for (equation, (sizes, mask)) in sizes.iter_mut().zip(&equations.masks).enumerate() {
                let sizes = &mut sizes[tile.indices.clone()];
                for (size, residual) in sizes.iter_mut().zip(tile.masked(2 * equation, mask, 0.0)) {
                    *size = residual / DISTURBANCE - *size;
                }
            }
        });
    }
    let magnitude = |size: &mut f64| *size = if size.is_finite() { size.abs() } else { 0.0 };
    sizes.iter_mut().flatten().for_each(magnitude);
    sizes
}
