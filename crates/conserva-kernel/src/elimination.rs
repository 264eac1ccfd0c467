//! Gaussian elimination of tridiagonal rows as they are assembled, so that they are never stored.
//!
//! A row `a x[i-1] + b x[i] + c x[i+1] = r` is brought to the form `x[i] + upper x[i+1] = value`.

use std::marker::PhantomData;

use crate::frame::Sources;
use crate::simd::{read, write};
use crate::{Frame, Pointwise, Real, Task};

/// What tells whether elimination without pivoting is safe.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growth<V = f64> {
    /// The greatest coefficient beside the diagonal. Diagonal dominance keeps it at most 1.
    pub coupling: V,
    /// The sum of the pivots. An infinite pivot would pass for a zero correction.
    pub pivots: V,
}

impl<V: Real> Growth<V> {
    /// Before the first row.
    #[inline(always)]
    pub fn none() -> Self {
        Growth {
            coupling: V::splat(0.0),
            pivots: V::splat(0.0),
        }
    }

    /// Gives `upper`, `value` and the inverse pivot of the row `[r, a, b, c]`, from those of the row before.
    #[inline(always)]
    pub fn eliminate(&mut self, [r, a, b, c]: [V; 4], [upper, value]: [V; 2]) -> [V; 3] {
        let pivot = (-a).mul_add(upper, b);
        let inverse = V::splat(1.0) / pivot;
        let upper = c * inverse;
        self.coupling = self.coupling.at_least(upper.abs());
        self.pivots = self.pivots + pivot;
        [upper, (-a).mul_add(value, r) * inverse, inverse]
    }

    /// Joins its lanes to `total`.
    #[inline(always)]
    pub fn add_to(self, total: &mut Growth) {
        total.coupling = total.coupling.at_least(self.coupling.largest());
        total.pivots += self.pivots.total();
    }
}

/// Where eliminated rows go.
pub struct Elimination<'a> {
    /// How many points before a row the one that precedes it lies; a multiple of the level's lanes.
    pub lag: usize,
    /// `upper` and `value`, from `lag` points before the frame's first.
    pub arrays: [&'a mut [f64]; 2],
    /// Takes in these rows.
    pub growth: &'a mut Growth,
}

impl Frame<'_, '_> {
    /// Runs a compiled stage that gives `[r, a, b, c]`, and eliminates them instead of storing them.
    #[inline(never)]
    pub fn eliminate<S: Pointwise<I, 4>, const I: usize>(&self, into: &mut Elimination) {
        assert!(
            into.arrays
                .iter()
                .all(|array| array.len().checked_sub(into.lag) >= Some(self.len))
        );
        self.level.run(Rows::<S, I> {
            sources: &self.sources(),
            into,
            stage: PhantomData,
        });
    }
}

struct Rows<'a, 'b, S, const I: usize> {
    sources: &'a Sources<'a, I>,
    into: &'a mut Elimination<'b>,
    stage: PhantomData<S>,
}

impl<S: Pointwise<I, 4>, const I: usize> Task for Rows<'_, '_, S, I> {
    type Output = ();

    #[inline(always)]
    #[allow(unsafe_code)]
    fn run<V: Real>(self) {
        let (sources, lag) = (*self.sources, self.into.lag);
        let (uppers, values) = (
            self.into.arrays[0].as_mut_ptr(),
            self.into.arrays[1].as_mut_ptr(),
        );
        assert!(sources.len.is_multiple_of(V::LANES));
        let (mut growth, mut point) = (Growth::<V>::none(), 0);
        while point < sources.len {
            // SAFETY: `Frame::eliminate` has checked that each input holds `len` points, a whole number of vectors,
            // and each array `lag` more.
            unsafe {
                let row = S::at(&sources.env, sources.load(point));
                let [upper, value, _] =
                    growth.eliminate(row, [read(uppers.add(point)), read(values.add(point))]);
                write(upper, uppers.add(lag + point));
                write(value, values.add(lag + point));
            }
            point += V::LANES;
        }
        growth.add_to(self.into.growth);
    }
}
