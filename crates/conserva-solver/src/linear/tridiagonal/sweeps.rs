//! The vector loops that eliminate stored rows.
//!
//! A subdomain holds consecutive equations `a x[i-1] + b x[i] + c x[i+1] = r`. With `left` the unknown before the
//! subdomain, elimination brings each to the form `x[i] + upper x[i+1] + spike left = value`.

use crate::linear::solver::Norms;
use crate::runtime::{Elimination, Growth, Real, Task};
use crate::storage::{LANES, Lanes};

/// What a solve knows of the subdomains of one segment.
#[derive(Default)]
pub(super) struct Segment {
    pub front: Front,
    pub growth: Growth,
    /// For how many of its points the spike matters.
    pub coupled: usize,
    /// `[r, a, b, c]` of the first equation of a periodic grid, if it lies here.
    pub set_aside: [f64; 4],
    /// The solution before each subdomain, and in its last row.
    pub left: Lanes,
    pub last: Lanes,
    pub norms: Norms,
}

/// The state of the elimination in every subdomain of a segment.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Front {
    /// The latest equation.
    pub upper: Lanes,
    pub value: Lanes,
    pub spike: Lanes,
    /// The subdomain's first unknown is `first_value + first_left * left + first_next * x[i]`.
    pub first_value: Lanes,
    pub first_left: Lanes,
    pub first_next: Lanes,
}

/// Eliminates stored rows while the two ends of a subdomain are still coupled.
pub(super) struct Coupled<'a> {
    /// `r`, `a`, `b` and `c`.
    pub rows: [&'a [f64]; 4],
    /// Whether the rows start the segment.
    pub first: bool,
    pub front: &'a mut Front,
    pub growth: &'a mut Growth,
    /// `upper`, `value` and `spike`.
    pub arrays: [&'a mut [f64]; 3],
}

impl Task for Coupled<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let count = self.rows[0].len() / LANES;
        let ([r, a, b, c], [uppers, values, spikes]) = (self.rows, self.arrays);
        let rows = |array| rows_of(array, count);
        let (r, a, b, c) = (rows(r), rows(a), rows(b), rows(c));
        let rows = |array| rows_of_mut(array, count);
        let (uppers, values, spikes) = (rows(uppers), rows(values), rows(spikes));
        // A local copy stays in registers. Before the first row stands the equation `x[-1] = left`.
        let mut front = match self.first {
            true => Front {
                spike: [-1.0; LANES],
                first_next: [1.0; LANES],
                ..Front::default()
            },
            false => *self.front,
        };
        let Front {
            upper,
            value,
            spike,
            first_value,
            first_left,
            first_next,
        } = &mut front;
        let mut growth = Growth::<V>::none();
        for row in 0..count {
            for lane in (0..LANES / V::LANES).map(|vector| vector * V::LANES) {
                let before = load::<V, 3>([upper, value, spike], lane);
                if row > 0 || !self.first {
                    let [own, left, next] =
                        load::<V, 3>([first_value, first_left, first_next], lane);
                    let first = [
                        next.mul_add(before[1], own),
                        (-next).mul_add(before[2], left),
                        -next * before[0],
                    ];
                    store(first, [first_value, first_left, first_next], lane);
                }
                let equation = load([&r[row], &a[row], &b[row], &c[row]], lane);
                let mut own = growth.eliminate(equation, [before[0], before[1]]);
                own[2] = -equation[1] * before[2] * own[2];
                growth.coefficient = growth.coefficient.at_least(own[0].abs() + own[2].abs());
                store(
                    own,
                    [&mut uppers[row], &mut values[row], &mut spikes[row]],
                    lane,
                );
                store(own, [upper, value, spike], lane);
            }
        }
        *self.front = front;
        growth.add_to(self.growth);
    }
}

#[inline(always)]
fn rows_of(array: &[f64], count: usize) -> &[Lanes] {
    &array.as_chunks().0[..count]
}

#[inline(always)]
fn rows_of_mut(array: &mut [f64], count: usize) -> &mut [Lanes] {
    &mut array.as_chunks_mut().0[..count]
}

#[inline(always)]
fn load<V: Real, const N: usize>(arrays: [&[f64]; N], at: usize) -> [V; N] {
    let mut vectors = [V::splat(0.0); N];
    for (vector, array) in vectors.iter_mut().zip(arrays) {
        *vector = V::load(&array[at..]);
    }
    vectors
}

#[inline(always)]
fn store<V: Real, const N: usize>(vectors: [V; N], arrays: [&mut [f64]; N], at: usize) {
    for (vector, array) in vectors.into_iter().zip(arrays) {
        vector.store(&mut array[at..]);
    }
}

/// Eliminates stored rows `r`, `a`, `b` and `c`, once the spike is negligible.
pub(super) struct Uncoupled<'a, 'b>(pub [&'a [f64]; 4], pub &'a mut Elimination<'b>);

impl Task for Uncoupled<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let Uncoupled([r, a, b, c], into) = self;
        let (count, [uppers, values]) = (r.len() / LANES, &mut into.arrays);
        let rows = |array| rows_of(array, count);
        let (r, a, b, c) = (rows(r), rows(a), rows(b), rows(c));
        let (uppers, values) = (
            rows_of_mut(uppers, count + 1),
            rows_of_mut(values, count + 1),
        );
        // The next row waits for these, and gets them sooner from registers.
        let (mut upper, mut value, mut growth) = (uppers[0], values[0], Growth::<V>::none());
        for row in 0..count {
            for lane in (0..LANES / V::LANES).map(|vector| vector * V::LANES) {
                let equation = load([&r[row], &a[row], &b[row], &c[row]], lane);
                let [own @ .., _] = growth.eliminate(equation, load([&upper, &value], lane));
                store(own, [&mut upper, &mut value], lane);
                store(own, [&mut uppers[row + 1], &mut values[row + 1]], lane);
            }
        }
        growth.add_to(into.growth);
    }
}
