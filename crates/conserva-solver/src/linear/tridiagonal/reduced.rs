//! The tridiagonal system for the last unknown of every subdomain.

use super::sweeps::Segment;
use crate::problem::Problem;
use crate::runtime::{InstructionSet, Real, Task};
use crate::storage::{Buffer, LANES, Lanes, Layout};

/// Below this inverse of a pivot the subdomains count as weakly coupled.
const WEAK_INVERSE: f64 = 10.0;

/// `constant + factor * first`, where `first` is the first unknown of a periodic grid.
#[derive(Clone, Copy)]
struct Affine {
    constant: f64,
    factor: f64,
}

impl Affine {
    const FIRST: Self = Affine {
        constant: 0.0,
        factor: 1.0,
    };

    /// `self - weight * other`.
    fn minus(self, weight: f64, other: Affine) -> Self {
        Affine {
            constant: self.constant - weight * other.constant,
            factor: self.factor - weight * other.factor,
        }
    }
}

/// For each subdomain in the order of the grid: the upper coefficient and the solution.
pub(super) struct ReducedSystem(Vec<(f64, Affine)>);

impl ReducedSystem {
    pub fn new(layout: &Layout) -> Self {
        ReducedSystem(vec![(0.0, Affine::FIRST); layout.segments * LANES])
    }

    /// Sets `left` and `last` in every segment, and gives the largest inverse of a pivot.
    /// It gives `None` if the system is not finite or may be singular, which a solver that pivots then decides.
    pub fn solve(
        &mut self,
        problem: &Problem,
        instruction_set: InstructionSet,
        segments: &mut [Segment],
        arrays: &[Buffer; 3],
        negligible: f64,
    ) -> Option<f64> {
        let (grid, layout, count) = (&problem.grid, &problem.layout, segments.len());
        if let [only] = segments
            && !grid.periodic
            && instruction_set.run(WeaklyCoupled(only, negligible))
        {
            return Some(1.0);
        }
        let mut growth = self.solve_for_any_first(segments);
        let mut first = 0.0;
        if grid.periodic {
            let [r, a, b, c] = segments[layout.segment_of(layout.place(0).1)].set_aside;
            let [before, after] = [grid.cells as isize - 1, 1]
                .map(|point| self.unknown(layout, segments, arrays, point));
            let pivot = b + a * before.factor + c * after.factor;
            if !pivot.is_finite() {
                return None;
            }
            first = (r - a * before.constant - c * after.constant) / pivot;
            growth = growth.max((b / pivot).abs());
        } else {
            growth = growth.max(1.0);
        }
        // Each row adds its rounding error to the last pivot.
        let noise = 64.0 * f64::EPSILON * grid.cells as f64;
        let (mut left, mut finite) = (first, growth * noise < 1.0);
        for (lane, subdomains) in self.0.chunks_exact(count).enumerate() {
            for (segment, (_, solution)) in segments.iter_mut().zip(subdomains) {
                let last = solution.constant + solution.factor * first;
                (segment.left[lane], segment.last[lane], left) = (left, last, last);
                finite &= last.is_finite();
            }
        }
        finite.then_some(growth)
    }

    /// The Thomas algorithm, with the first unknown of the grid as a parameter. Gives the largest inverse of a pivot.
    fn solve_for_any_first(&mut self, segments: &[Segment]) -> f64 {
        let (mut upper, mut solution, mut growth) = (0.0, Affine::FIRST, 0.0f64);
        let (mut segment, mut lane) = (0, 0);
        for reduced in &mut self.0 {
            let own = &segments[segment].front;
            let (coupling, spike, own_value) = (own.upper[lane], own.spike[lane], own.value[lane]);
            segment += 1;
            if segment == segments.len() {
                (segment, lane) = (0, lane + 1);
            }
            // The next subdomain's first unknown; past the last subdomain it is the parameter.
            let next = &segments[segment].front;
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
            solution = Affine {
                constant: (own_value - coupling * value - spike * solution.constant) * inverse,
                factor: -spike * solution.factor * inverse,
            };
            (*reduced, growth) = ((upper, solution), growth.at_least(inverse.abs()));
        }
        let mut next = Affine::FIRST;
        for (upper, solution) in self.0.iter_mut().rev() {
            next = solution.minus(*upper, next);
            *solution = next;
        }
        growth
    }

    /// Substitutes back within one subdomain, down to one point.
    fn unknown(
        &self,
        layout: &Layout,
        segments: &[Segment],
        arrays: &[Buffer; 3],
        point: isize,
    ) -> Affine {
        let (lane, row) = layout.place(point);
        let index = layout.segment_of(row);
        let (coupled, subdomain) = (segments[index].coupled, lane * segments.len() + index);
        let before = subdomain.checked_sub(1);
        let left = before.map_or(Affine::FIRST, |before| self.0[before].1);
        let std::ops::Range { start: first, end } = layout.segment(index);
        let [uppers, values, spikes] = arrays.each_ref().map(|it| &it[layout.start_of(first)..]);
        let rows = (row - first..end - first - 1).rev();
        rows.fold(self.0[subdomain].1, |next, row| {
            let at = row * LANES + lane;
            let spike = if at < coupled { spikes[at] } else { 0.0 };
            let own = Affine {
                constant: values[at] - spike * left.constant,
                factor: -spike * left.factor,
            };
            own.minus(uppers[at], next)
        })
    }
}

/// Where the square of the coupling between the subdomains of the only segment is negligible, one Jacobi sweep replaces
/// the recurrence, which would take much of a step on a small grid.
struct WeaklyCoupled<'a>(&'a mut Segment, f64);

impl Task for WeaklyCoupled<'_> {
    /// Whether the coupling is that weak, and the solution finite.
    type Output = bool;

    #[inline(always)]
    fn run<V: Real>(self) -> bool {
        let WeaklyCoupled(segment, negligible) = self;
        let (front, left, last) = (&segment.front, &mut segment.left, &mut segment.last);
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
