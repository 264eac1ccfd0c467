//! The tridiagonal system for the last unknown of every chunk.

use conserva_kernel::Real;

use super::{Partition, Segment};
use crate::mesh::{MAX_LANES, Mesh};

/// Past this inverse of a pivot the system counts as singular, and is left to the solver that pivots.
const MAX_INVERSE: f64 = 1e12;

/// A number that depends on the first unknown of a periodic grid: a constant and a slope.
pub(super) type Affine = [f64; 2];

impl Partition {
    /// Gives every chunk its last unknown and the one before it. Tells whether all are finite.
    pub(super) fn solve_reduced(&mut self, mesh: &Mesh, negligible: f64) -> bool {
        let (count, lanes) = (self.segments.len(), mesh.layout.lanes);
        if let [only] = &mut self.segments[..]
            && !mesh.grid.periodic
            && only.solve_weakly_coupled(lanes, negligible)
        {
            return true;
        }
        let (mut upper, mut solution, mut growth) = (0.0, [0.0, 1.0], 0.0f64);
        let (mut segment, mut lane) = (0, 0);
        for reduced in &mut self.reduced {
            let own = &self.segments[segment].front;
            let (coupling, spike, own_value) = (own.upper[lane], own.spike[lane], own.value[lane]);
            (segment, lane) = if segment + 1 < count {
                (segment + 1, lane)
            } else {
                (0, lane + 1)
            };
            // The next chunk's first unknown; past the last chunk it is the parameter.
            let next = &self.segments[segment].front;
            let [value, left, right] = if lane < lanes {
                [
                    next.first_value[lane],
                    next.first_left[lane],
                    next.first_next[lane],
                ]
            } else {
                [0.0, 0.0, 1.0]
            };
            let inverse = 1.0 / (1.0 + coupling * left - spike * upper);
            upper = coupling * right * inverse;
            solution = [
                (own_value - coupling * value - spike * solution[0]) * inverse,
                -spike * solution[1] * inverse,
            ];
            (*reduced, growth) = ((upper, solution), growth.at_least(inverse.abs()));
        }
        let mut next = [0.0, 1.0];
        for (upper, solution) in self.reduced.iter_mut().rev() {
            next = [
                solution[0] - *upper * next[0],
                solution[1] - *upper * next[1],
            ];
            *solution = next;
        }
        let first = if mesh.grid.periodic {
            self.first_unknown(mesh)
        } else {
            0.0
        };
        let (mut left, mut finite) = (first, growth < MAX_INVERSE);
        for (lane, chunks) in self.reduced.chunks_exact(count).enumerate() {
            for (segment, (_, [constant, slope])) in self.segments.iter_mut().zip(chunks) {
                let last = constant + slope * first;
                (segment.left[lane], segment.last[lane], left) = (left, last, last);
                finite &= last.is_finite();
            }
        }
        finite
    }

    fn first_unknown(&self, mesh: &Mesh) -> f64 {
        let [r, a, b, c] = self.segments[mesh.layout.segment_of(mesh.layout.place(0).1)].set_aside;
        let (before, after) = (
            self.unknown(mesh, mesh.grid.cells as isize - 1),
            self.unknown(mesh, 1),
        );
        let pivot = b + a * before[1] + c * after[1];
        let regular = pivot.is_finite() && pivot.abs() > 1e-12 * b.abs();
        if regular {
            (r - a * before[0] - c * after[0]) / pivot
        } else {
            f64::NAN
        }
    }

    /// Substitutes back within one chunk, down to one point.
    fn unknown(&self, mesh: &Mesh, point: isize) -> Affine {
        let layout = &mesh.layout;
        let (lane, row) = layout.place(point);
        let index = layout.segment_of(row);
        let (segment, chunk) = (&self.segments[index], lane * self.segments.len() + index);
        let left = chunk
            .checked_sub(1)
            .map_or([0.0, 1.0], |chunk| self.reduced[chunk].1);
        let std::ops::Range { start: first, end } = layout.segment(index);
        let [uppers, values, spikes] = self
            .arrays
            .each_ref()
            .map(|array| &array[layout.start_of(first)..]);
        (row - first..end - first - 1)
            .rev()
            .fold(self.reduced[chunk].1, |next, row| {
                let at = row * layout.lanes + lane;
                let (upper, spike) = (
                    uppers[at],
                    if at < segment.coupled {
                        spikes[at]
                    } else {
                        0.0
                    },
                );
                [
                    values[at] - spike * left[0] - upper * next[0],
                    -spike * left[1] - upper * next[1],
                ]
            })
    }
}

impl Segment {
    /// Where the square of the coupling between chunks is negligible, one Jacobi sweep replaces the recurrence, which
    /// would take much of a step on a small grid. Tells whether that holds, and the solution is finite.
    fn solve_weakly_coupled(&mut self, lanes: usize, negligible: f64) -> bool {
        let (front, lanes) = (&self.front, lanes.min(MAX_LANES));
        // Both are padded with a zero at each end.
        let (mut guess, mut last) = ([0.0; MAX_LANES + 2], [0.0; MAX_LANES + 2]);
        let (mut below, mut above) = ([0.0; MAX_LANES], [0.0; MAX_LANES]);
        let mut holds = true;
        for lane in 0..lanes - 1 {
            let inverse = 1.0 / (1.0 + front.upper[lane] * front.first_left[lane + 1]);
            guess[lane + 1] =
                (front.value[lane] - front.upper[lane] * front.first_value[lane + 1]) * inverse;
            holds &= inverse.abs() < MAX_INVERSE;
            below[lane] = front.spike[lane] * inverse;
            above[lane] = front.upper[lane] * front.first_next[lane + 1] * inverse;
        }
        (guess[lanes], below[lanes - 1]) = (front.value[lanes - 1], front.spike[lanes - 1]);
        for lane in 0..lanes {
            let coupling = below[lane].abs() + above[lane].abs();
            last[lane + 1] =
                guess[lane + 1] - below[lane] * guess[lane] - above[lane] * guess[lane + 2];
            holds &= (coupling * coupling < negligible) & last[lane + 1].is_finite();
        }
        self.left.copy_from_slice(&last[..MAX_LANES]);
        self.last.copy_from_slice(&last[1..=MAX_LANES]);
        holds
    }
}
