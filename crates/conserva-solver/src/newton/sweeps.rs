//! The two vector loops of the partitioned tridiagonal solve.
//!
//! Each lane of a segment is a chunk of consecutive equations `a x[i-1] + b x[i] + c x[i+1] = r`. With `left` the
//! unknown before the chunk, elimination brings each to the form `x[i] + upper x[i+1] + spike left = value`.

use conserva_kernel::{Real, Task};

use crate::mesh::MAX_LANES;

/// One number for each lane.
pub(super) type Lanes = [f64; MAX_LANES];

/// The state of the elimination in every chunk of a segment.
#[derive(Default)]
#[repr(C, align(64))]
pub(super) struct Front {
    /// The latest equation.
    pub upper: Lanes,
    pub spike: Lanes,
    pub value: Lanes,
    /// The chunk's first unknown is `first_value + first_left * left + first_next * x[i+1]`.
    pub first_value: Lanes,
    pub first_left: Lanes,
    pub first_next: Lanes,
    /// The greatest `|upper| + |spike|`. Diagonal dominance keeps it at most 1, and then no pivoting is needed.
    pub growth: f64,
    /// The greatest pivot; an infinite one would pass for a zero correction.
    pub pivot: f64,
}

/// Calls `$method` with the number of vectors that are worked on side by side.
macro_rules! side_by_side {
    ($task:ident . $method:ident) => {
        match $task.lanes / V::LANES {
            1 => $task.$method::<V, 1>(),
            2 => $task.$method::<V, 2>(),
            _ => $task.$method::<V, 4>(),
        }
    };
}

#[inline(always)]
fn load<V: Real, const K: usize>(from: &[f64], start: usize) -> [V; K] {
    let (from, mut vectors) = (&from[start..start + K * V::LANES], [V::splat(0.0); K]);
    for (k, vector) in vectors.iter_mut().enumerate() {
        *vector = V::load(&from[k * V::LANES..]);
    }
    vectors
}

#[inline(always)]
fn store<V: Real, const K: usize>(vectors: [V; K], to: &mut [f64], start: usize) {
    let to = &mut to[start..start + K * V::LANES];
    for (k, vector) in vectors.into_iter().enumerate() {
        vector.store(&mut to[k * V::LANES..]);
    }
}

/// Eliminates the rows of one tile.
pub(super) struct Forward<'a> {
    pub lanes: usize,
    /// `r`, `a`, `b` and `c`.
    pub rows: [&'a [f64]; 4],
    /// Whether the tile starts the segment.
    pub first: bool,
    /// Whether the tile ends the segment, whose last row stays an unknown of the reduced system.
    pub last: bool,
    pub front: &'a mut Front,
    pub upper: &'a mut [f64],
    pub value: &'a mut [f64],
    /// `None` once the ends of the chunks no longer feel each other.
    pub spike: Option<&'a mut [f64]>,
}

impl Task for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        side_by_side!(self.eliminate)
    }
}

impl Forward<'_> {
    #[inline(always)]
    fn eliminate<V: Real, const K: usize>(mut self) {
        let (len, front) = (self.rows[0].len(), self.front);
        let [r, a, b, c] = [
            &self.rows[0][..len],
            &self.rows[1][..len],
            &self.rows[2][..len],
            &self.rows[3][..len],
        ];
        let (uppers, values) = (&mut self.upper[..len], &mut self.value[..len]);
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let (mut growth, mut largest) = (zero, zero);
        for lane in (0..self.lanes).step_by(K * V::LANES) {
            // Before the first row stands the equation `x[-1] = left`.
            let (mut upper, mut value, mut spike) = ([zero; K], [zero; K], [-one; K]);
            let (mut first_value, mut first_left, mut next) = ([zero; K], [zero; K], [one; K]);
            if !self.first {
                (upper, value) = (load(&front.upper, lane), load(&front.value, lane));
            }
            // Eliminates the row at an index, and gives its `a` and its inverse pivots.
            macro_rules! eliminate {
                ($at:expr) => {{
                    let (r, a, b, c) = (
                        load::<V, K>(r, $at),
                        load::<V, K>(a, $at),
                        load::<V, K>(b, $at),
                        load::<V, K>(c, $at),
                    );
                    let mut inverse = [zero; K];
                    for k in 0..K {
                        let pivot = b[k] - a[k] * upper[k];
                        (inverse[k], largest) = (one / pivot, largest.at_least(pivot.abs()));
                        (upper[k], value[k]) =
                            (c[k] * inverse[k], (r[k] - a[k] * value[k]) * inverse[k]);
                    }
                    store(upper, uppers, $at);
                    store(value, values, $at);
                    (a, inverse)
                }};
            }
            let starts = (0..len / self.lanes).map(|row| row * self.lanes + lane);
            if let Some(spikes) = &mut self.spike {
                if !self.first {
                    (spike, next) = (load(&front.spike, lane), load(&front.first_next, lane));
                    (first_value, first_left) = (
                        load(&front.first_value, lane),
                        load(&front.first_left, lane),
                    );
                }
                for at in starts {
                    let (a, inverse) = eliminate!(at);
                    for k in 0..K {
                        spike[k] = -a[k] * spike[k] * inverse[k];
                        growth = growth.at_least(upper[k].abs() + spike[k].abs());
                        if !self.last || at + self.lanes < len {
                            first_value[k] = first_value[k] + next[k] * value[k];
                            (first_left[k], next[k]) =
                                (first_left[k] - next[k] * spike[k], -next[k] * upper[k]);
                        }
                    }
                    store(spike, spikes, at);
                }
                store(spike, &mut front.spike, lane);
                store(next, &mut front.first_next, lane);
                store(first_value, &mut front.first_value, lane);
                store(first_left, &mut front.first_left, lane);
            } else {
                for at in starts {
                    eliminate!(at);
                    for upper in upper {
                        growth = growth.at_least(upper.abs());
                    }
                }
            }
            store(upper, &mut front.upper, lane);
            store(value, &mut front.value, lane);
        }
        let before = if self.first {
            [0.0; 2]
        } else {
            [front.growth, front.pivot]
        };
        (front.growth, front.pivot) = (
            before[0].at_least(growth.largest()),
            before[1].at_least(largest.largest()),
        );
    }
}

/// Substitutes back through a segment and subtracts the solution from the iterate.
pub(super) struct Backward<'a> {
    pub lanes: usize,
    pub upper: &'a [f64],
    pub value: &'a [f64],
    /// The rows in which the spike matters.
    pub spike: &'a [f64],
    pub left: &'a Lanes,
    /// The solution in the last row.
    pub last: &'a Lanes,
    pub iterate: &'a mut [f64],
}

impl Task for Backward<'_> {
    /// The largest correction and the largest corrected value.
    type Output = [f64; 2];

    #[inline(always)]
    fn run<V: Real>(self) -> [f64; 2] {
        side_by_side!(self.substitute)
    }
}

impl Backward<'_> {
    #[inline(always)]
    fn substitute<V: Real, const K: usize>(self) -> [f64; 2] {
        let len = self.iterate.len();
        let (uppers, values) = (&self.upper[..len], &self.value[..len]);
        let (mut change, mut size) = ([V::splat(0.0); K], [V::splat(0.0); K]);
        for lane in (0..self.lanes).step_by(K * V::LANES) {
            let (left, mut x) = (load::<V, K>(self.left, lane), load::<V, K>(self.last, lane));
            let mut at = len - self.lanes + lane;
            loop {
                let mut iterate = load::<V, K>(self.iterate, at);
                for k in 0..K {
                    iterate[k] = iterate[k] - x[k];
                    (change[k], size[k]) = (
                        change[k].at_least(x[k].abs()),
                        size[k].at_least(iterate[k].abs()),
                    );
                }
                store(iterate, self.iterate, at);
                let Some(above) = at.checked_sub(self.lanes) else {
                    break;
                };
                at = above;
                let (upper, mut value) = (load::<V, K>(uppers, at), load::<V, K>(values, at));
                if at < self.spike.len() {
                    let spike = load::<V, K>(self.spike, at);
                    for k in 0..K {
                        value[k] = value[k] - spike[k] * left[k];
                    }
                }
                for k in 0..K {
                    x[k] = value[k] - upper[k] * x[k];
                }
            }
        }
        for k in 1..K {
            (change[0], size[0]) = (change[0].at_least(change[k]), size[0].at_least(size[k]));
        }
        [change[0].largest(), size[0].largest()]
    }
}
