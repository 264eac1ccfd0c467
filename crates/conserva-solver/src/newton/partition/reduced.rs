//! The tridiagonal system for the last unknown of every chunk.

use super::{Lanes, Partition, Segment};
use crate::mesh::{LANES, Mesh};
use crate::runtime::{Real, Task};

/// Below this inverse of a pivot the chunks count as weakly coupled.
const WEAK_INVERSE: f64 = 10.0;

/// A number that depends on the first unknown of a periodic grid: a constant and a slope.
pub(super) type Affine = [f64; 2];

impl Partition {
    /// Gives every chunk its last unknown and the one before it. Gives the largest inverse of a pivot,
    /// or `None` if the system is not finite or may be singular, which the solver that pivots then decides.
    pub(super) fn solve_reduced(&mut self, mesh: &Mesh, negligible: f64) -> Option<f64> {
        let count = self.segments.len();
        if let [only] = &mut self.segments[..]
            && !mesh.grid.periodic
            && mesh.level.run(WeaklyCoupled(only, negligible))
        {
            return Some(1.0);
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
            let [value, left, right] = if lane < LANES {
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
        let (first, inverse) = if mesh.grid.periodic {
            self.first_unknown(mesh)
        } else {
            (0.0, 1.0)
        };
        // Each row adds its rounding error to the last pivot.
        let (growth, noise) = (
            growth.max(inverse),
            64.0 * f64::EPSILON * mesh.grid.cells as f64,
        );
        let (mut left, mut finite) = (first, growth * noise < 1.0);
        for (lane, chunks) in self.reduced.chunks_exact(count).enumerate() {
            for (segment, (_, [constant, slope])) in self.segments.iter_mut().zip(chunks) {
                let last = constant + slope * first;
                (segment.left[lane], segment.last[lane], left) = (left, last, last);
                finite &= last.is_finite();
            }
        }
        finite.then_some(growth)
    }

    /// The first unknown of a periodic grid, and its diagonal entry over its pivot.
    fn first_unknown(&self, mesh: &Mesh) -> (f64, f64) {
        let [r, a, b, c] = self.segments[mesh.layout.segment_of(mesh.layout.place(0).1)].set_aside;
        let (before, after) = (
            self.unknown(mesh, mesh.grid.cells as isize - 1),
            self.unknown(mesh, 1),
        );
        let pivot = b + a * before[1] + c * after[1];
        let first = (r - a * before[0] - c * after[0]) / pivot;
        (
            if pivot.is_finite() { first } else { f64::NAN },
            (b / pivot).abs(),
        )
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
                let at = row * LANES + lane;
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

/// Where the square of the coupling between the chunks of the only segment is negligible, one Jacobi sweep replaces
/// the recurrence, which would take much of a step on a small grid.
struct WeaklyCoupled<'a>(&'a mut Segment, f64);

impl Task for WeaklyCoupled<'_> {
    /// Whether the coupling is that weak, and the solution finite.
    type Output = bool;

    #[inline(always)]
    fn run<V: Real>(self) -> bool {
        let WeaklyCoupled(
            Segment {
                front, left, last, ..
            },
            negligible,
        ) = self;
        let next_value = from_next(&front.first_value);
        let next_left = from_next(&front.first_left);
        let next_last = from_next(&front.first_next);
        let [mut guess, mut below, mut above] = [[0.0; LANES]; 3];
        let mut holds = true;
        for lane in 0..LANES {
            let inverse = 1.0 / (1.0 + front.upper[lane] * next_left[lane]);
            guess[lane] = (front.value[lane] - front.upper[lane] * next_value[lane]) * inverse;
            below[lane] = front.spike[lane] * inverse;
            above[lane] = front.upper[lane] * next_last[lane] * inverse;
            holds &= inverse.abs() < WEAK_INVERSE;
        }
        let (before, after) = (from_previous(&guess), from_next(&guess));
        for lane in 0..LANES {
            let coupling = below[lane].abs() + above[lane].abs();
            last[lane] = guess[lane] - below[lane] * before[lane] - above[lane] * after[lane];
            holds &= (coupling * coupling < negligible) & last[lane].is_finite();
        }
        *left = from_previous(last);
        holds
    }
}

/// What the next lane holds; 0 past the last.
#[inline(always)]
fn from_next(lanes: &Lanes) -> Lanes {
    let mut moved = [0.0; LANES];
    moved[..LANES - 1].copy_from_slice(&lanes[1..]);
    moved
}

/// What the lane before holds; 0 before the first.
#[inline(always)]
fn from_previous(lanes: &Lanes) -> Lanes {
    let mut moved = [0.0; LANES];
    moved[1..].copy_from_slice(&lanes[..LANES - 1]);
    moved
}
