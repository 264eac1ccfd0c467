//! Gaussian elimination of tridiagonal rows.
//!
//! A row `a x[i-1] + b x[i] + c x[i+1] = r` is brought to the form `x[i] + upper x[i+1] = value`.

use crate::Real;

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
        // The next row waits for this, and a division ends sooner than `recip` may.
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
    /// `upper` and `value`, from the rows that precede the first to be eliminated.
    pub arrays: [&'a mut [f64]; 2],
    /// Takes in these rows.
    pub growth: &'a mut Growth,
    /// The addresses of arrays that are soon needed. While the arithmetic leaves memory idle, one point of each is
    /// fetched into the caches for each row.
    pub upcoming: &'a [usize],
    /// How many of their points to pass over.
    pub fetched: usize,
}
