//! Cancels denominators that divide their numerator only by way of a root's relation.

use super::{Algebra, Fraction, Kind, Poly, Result};

/// The product of the conjugates grows quickly with the degree and the number of the roots.
const MAX_CONJUGATES: u32 = 36;

/// Longer numerators are left as they are.
const MAX_TERMS: usize = 400;

impl Algebra {
    /// Cancels one factor if it can, turning `(p - q) / (sqrt(p) + sqrt(q))` into `sqrt(p) - sqrt(q)`.
    /// The two may differ where a conjugate of the denominator vanishes, so only a search may use it.
    pub fn cancel_roots(&mut self, fraction: &Fraction) -> Result<Option<Fraction>> {
        if fraction.len() > MAX_TERMS || self.roots_in(&fraction.denominator()).is_empty() {
            return Ok(None);
        }
        for (factor, _) in self.factor_poly(&fraction.denominator()).powers {
            let roots = self.roots_in(&factor);
            let conjugates = roots.iter().try_fold(1u32, |count, (_, degree)| {
                count.checked_mul((*degree).into())
            });
            if factor.len() == 1
                || !conjugates.is_some_and(|count| (2..=MAX_CONJUGATES).contains(&count))
            {
                continue;
            }
            let (factor, mut others) = (Fraction::from(factor), Fraction::from(1));
            let mut norm = factor.clone();
            for &(root, degree) in &roots {
                let cofactor = self.other_conjugates(&norm, root, degree)?;
                (norm, others) = (
                    self.product(&norm, &cofactor)?,
                    self.product(&others, &cofactor)?,
                );
            }
            if norm.is_zero() {
                continue;
            }
            let rest = fraction * &factor;
            let shorter = self.product(&rest, &others)? / &norm;
            let new_poles =
                Fraction::from(rest.denominator()) / Fraction::from(shorter.denominator());
            let poles = self.poles(&new_poles);
            // A root that divides turns into its base when it is cleared.
            let is_base = |pole: &Poly| {
                let mut kinds = roots.iter().map(|(root, _)| &self.generators[*root].kind);
                kinds
                    .any(|kind| matches!(kind, Kind::Root(base, _) if base.terms() == pole.terms()))
            };
            if poles
                .iter()
                .all(|(pole, _)| pole.len() == 1 || is_base(pole))
            {
                return Ok(Some(shorter));
            }
        }
        Ok(None)
    }

    /// The roots in a polynomial that have a relation, the newest first, with its degree.
    fn roots_in(&self, poly: &Poly) -> Vec<(usize, u16)> {
        let related = self.case.relations.iter().rev().filter(|relation| {
            matches!(self.generators[relation.variable].kind, Kind::Root(_, 2..))
                && poly.degree(relation.variable) > 0
        });
        related
            .map(|relation| (relation.variable, relation.degree))
            .collect()
    }

    /// A multiplier that frees `value` of a root, by the recurrence of Faddeev and LeVerrier. The trace of an element
    /// is the degree times its part without the root.
    fn other_conjugates(&mut self, value: &Fraction, root: usize, degree: u16) -> Result<Fraction> {
        let mut multiplier = Fraction::from(1);
        for step in 1..degree {
            let product = self.product(value, &multiplier)?;
            let parts = product.numerator().by_powers_of(root).into_iter();
            let free: Fraction = parts
                .filter(|(_, power)| *power == 0)
                .map(|(part, _)| Fraction::from(part))
                .sum();
            let trace =
                free * Fraction::from(i64::from(degree)) / Fraction::from(product.denominator());
            multiplier = product - trace / Fraction::from(i64::from(step));
        }
        Ok(multiplier)
    }
}
