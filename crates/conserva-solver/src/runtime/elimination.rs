//! Gaussian elimination of tridiagonal rows.
//!
//! A row `a x[i-1] + b x[i] + c x[i+1] = r` is brought to the form `x[i] + upper x[i+1] = value`.

use crate::runtime::Real;

/// Maxima over the eliminated rows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growth<V = f64> {
    /// Of the coefficients beside the diagonal. Diagonal dominance keeps it at most 1, and then elimination without
    /// pivoting is safe.
    pub coefficient: V,
    /// Of the right sides.
    pub residual: V,
}

impl<V: Real> Growth<V> {
    /// Before the first row.
    #[inline(always)]
    pub fn none() -> Self {
        Growth {
            coefficient: V::splat(0.0),
            residual: V::splat(0.0),
        }
    }

    /// Gives `upper`, `value` and the inverse pivot of the row `[r, a, b, c]`, from those of the row before.
    #[inline(always)]
    pub fn eliminate(&mut self, [r, a, b, c]: [V; 4], [upper, value]: [V; 2]) -> [V; 3] {
        let pivot = (-a).mul_add(upper, b);
        let inverse = pivot.recip();
        let upper = c * inverse;
        self.coefficient = self.coefficient.at_least(upper.abs());
        self.residual = self.residual.at_least(r.abs());
        // An infinite pivot would pass for a zero correction. This makes it a NaN, which all later rows inherit.
        #[allow(clippy::eq_op)]
        let value = (-a).mul_add(value, r).mul_add(inverse, pivot - pivot);
        [upper, value, inverse]
    }

    /// Joins its lanes to `total`.
    #[inline(always)]
    pub fn add_to(self, total: &mut Growth) {
        total.coefficient = total.coefficient.at_least(self.coefficient.largest());
        total.residual = total.residual.at_least(self.residual.largest());
    }
}

/// Where eliminated rows go.
pub struct Elimination<'a> {
    /// `upper` and `value`, from the rows that precede the first to be eliminated.
    pub arrays: [&'a mut [f64]; 2],
    /// Takes in these rows.
    pub growth: &'a mut Growth,
}
