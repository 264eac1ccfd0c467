//! The two vector loops of the partitioned tridiagonal solve.
//!
//! Each lane of a segment is a chunk of consecutive equations `a x[i-1] + b x[i] + c x[i+1] = r`. With `left` the
//! unknown before the chunk, elimination brings each to the form `x[i] + upper x[i+1] + spike left = value`.

use conserva_kernel::{Elimination, Growth, Real, Task};

use crate::mesh::MAX_LANES;

/// One number for each lane.
pub(super) type Lanes = [f64; MAX_LANES];

/// The state of the elimination in every chunk of a segment.
#[derive(Default)]
#[repr(C, align(64))]
pub(super) struct Front {
    /// The latest equation.
    pub upper: Lanes,
    pub value: Lanes,
    pub spike: Lanes,
    /// The chunk's first unknown is `first_value + first_left * left + first_next * x[i]`.
    pub first_value: Lanes,
    pub first_left: Lanes,
    pub first_next: Lanes,
}

impl Front {
    #[inline(always)]
    fn parts(&mut self) -> [&mut Lanes; 6] {
        [
            &mut self.upper,
            &mut self.value,
            &mut self.spike,
            &mut self.first_value,
            &mut self.first_left,
            &mut self.first_next,
        ]
    }
}

/// Eliminates stored rows of `LANES` lanes while the ends of the chunks still feel each other.
pub(super) struct Coupled<'a, const LANES: usize> {
    /// `r`, `a`, `b` and `c`.
    pub rows: [&'a [f64]; 4],
    /// Whether the rows start the segment.
    pub first: bool,
    pub front: &'a mut Front,
    pub growth: &'a mut Growth,
    /// `upper`, `value` and `spike`.
    pub arrays: [&'a mut [f64]; 3],
}

impl<const LANES: usize> Task for Coupled<'_, LANES> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let count = self.rows[0].len() / LANES;
        let ([r, a, b, c], [uppers, values, spikes]) = (self.rows, self.arrays);
        let rows = |array| rows_of::<LANES>(array, count);
        let (r, a, b, c) = (rows(r), rows(a), rows(b), rows(c));
        let rows = |array| rows_of_mut::<LANES>(array, count);
        let (uppers, values, spikes) = (rows(uppers), rows(values), rows(spikes));
        // A local copy stays in registers. Before the first row stands the equation `x[-1] = left`.
        let zeros = [0.0; LANES];
        let mut front = [zeros, zeros, [-1.0; LANES], zeros, zeros, [1.0; LANES]];
        if !self.first {
            for (own, lanes) in front.iter_mut().zip(self.front.parts()) {
                own.copy_from_slice(&lanes[..LANES]);
            }
        }
        let [upper, value, spike, first_value, first_left, first_next] = &mut front;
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
                growth.0 = growth.0.at_least(own[0].abs() + own[2].abs());
                store(
                    own,
                    [&mut uppers[row], &mut values[row], &mut spikes[row]],
                    lane,
                );
                store(own, [upper, value, spike], lane);
            }
        }
        for (own, lanes) in front.iter().zip(self.front.parts()) {
            lanes[..LANES].copy_from_slice(own);
        }
        growth.add_to(self.growth);
    }
}

#[inline(always)]
fn rows_of<const LANES: usize>(array: &[f64], count: usize) -> &[[f64; LANES]] {
    &array.as_chunks().0[..count]
}

#[inline(always)]
fn rows_of_mut<const LANES: usize>(array: &mut [f64], count: usize) -> &mut [[f64; LANES]] {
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

/// Eliminates stored rows `r`, `a`, `b` and `c` of so many lanes, once the spike has died away.
pub(super) struct Uncoupled<'a, 'b>(pub [&'a [f64]; 4], pub usize, pub &'a mut Elimination<'b>);

impl Task for Uncoupled<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let Uncoupled([r, a, b, c], lag, into) = self;
        let (len, [uppers, values]) = (r.len(), &mut into.arrays);
        let rows = [r, &a[..len], &b[..len], &c[..len]];
        let (uppers, values) = (&mut uppers[..lag + len], &mut values[..lag + len]);
        let mut growth = Growth::<V>::none();
        for at in (0..len / V::LANES).map(|vector| vector * V::LANES) {
            let [upper, value, _] = growth.eliminate(load(rows, at), load([uppers, values], at));
            store([upper, value], [uppers, values], lag + at);
        }
        growth.add_to(into.growth);
    }
}

/// Substitutes back through a segment with `LANES` lanes, and subtracts the solution from the iterate.
pub(super) struct Backward<'a, const LANES: usize> {
    /// `upper`, `value`, and `spike` as far as it matters.
    pub rows: [&'a [f64]; 3],
    /// `left`, and the solution in the last row.
    pub ends: [&'a Lanes; 2],
    pub iterate: &'a mut [f64],
    /// The rows at each end that do not count in the result.
    pub spare: usize,
}

impl<const LANES: usize> Task for Backward<'_, LANES> {
    /// The largest correction and the largest corrected value.
    type Output = [f64; 2];

    #[inline(always)]
    fn run<V: Real>(self) -> [f64; 2] {
        let iterates = self.iterate.as_chunks_mut::<LANES>().0;
        let rows = iterates.len();
        let ([uppers, values, spikes], [left, last]) = (
            self.rows.map(|array| array.as_chunks::<LANES>().0),
            self.ends,
        );
        let (uppers, values) = (&uppers[..rows], &values[..rows]);
        let (mut change, mut size, mut x) = (V::splat(0.0), V::splat(0.0), *last);
        for row in (0..rows).rev() {
            let (mut own_change, mut own_size) = (V::splat(0.0), V::splat(0.0));
            for lane in (0..LANES / V::LANES).map(|vector| vector * V::LANES) {
                let mut own = V::load(&x[lane..]);
                if row + 1 < rows {
                    let mut value = V::load(&values[row][lane..]);
                    if let Some(spike) = spikes.get(row) {
                        value = (-V::load(&spike[lane..])).mul_add(V::load(&left[lane..]), value);
                    }
                    own = (-V::load(&uppers[row][lane..])).mul_add(own, value);
                    own.store(&mut x[lane..]);
                }
                let iterate = V::load(&iterates[row][lane..]) - own;
                iterate.store(&mut iterates[row][lane..]);
                (own_change, own_size) = match lane {
                    0 => (own.abs(), iterate.abs()),
                    _ => (
                        own_change.at_least(own.abs()),
                        own_size.at_least(iterate.abs()),
                    ),
                };
            }
            if (self.spare..rows - self.spare).contains(&row) {
                (change, size) = (change.at_least(own_change), size.at_least(own_size));
            }
        }
        [change.largest(), size.largest()]
    }
}
