//! Lets the estimate of the condition work with an [`Iteration`]. Its vectors are laid out like the solution.

use super::iteration::Iteration;
use super::jacobian::diagonal;
use super::lanes::{Processor, rows, rows_mut};
use crate::linear::condition::Factored;
use crate::storage::LANES;

/// The fraction of the right side that a solve may leave. A singular matrix leaves far more, unless its solution is huge.
const NEGLIGIBLE: f64 = 1e-9;

impl Factored for (&mut Iteration, &mut Processor<'_>) {
    fn terms(&self, x: &[f64], sums: &mut [f64]) {
        let (jacobian, shape) = (&self.0.jacobian, &self.0.jacobian.shape);
        let (layout, x) = (&shape.layout, rows(x));
        sums.fill(0.0);
        for (field, terms) in self.0.terms.iter().enumerate() {
            let Some(array) = shape.array(diagonal(field)) else {
                continue;
            };
            for segment in 0..layout.segments {
                let (first, matrix) = (layout.segment(segment).start, jacobian.segment(segment));
                let start = (field * layout.len() + layout.start_of(first)) / LANES;
                for (row, entry) in jacobian.array(segment, array).iter().enumerate() {
                    let mut sum = [0.0; LANES];
                    for term in terms {
                        let (entry, x) =
                            (&matrix[term.entry + row], &x[term.unknown + first + row]);
                        sum = std::array::from_fn(|lane| sum[lane] + (entry[lane] * x[lane]).abs());
                    }
                    let own = &x[start + row];
                    rows_mut(sums)[start + row] =
                        std::array::from_fn(|lane| sum[lane].copysign(entry[lane] * own[lane]));
                }
            }
        }
    }

    fn solve(&mut self, rhs: &mut [f64]) -> Result<(), usize> {
        let (iteration, processor) = self;
        iteration
            .solve(processor, Some(rhs), NEGLIGIBLE)
            .ok_or(0usize)?;
        rhs.copy_from_slice(&iteration.solution);
        Ok(())
    }
}
