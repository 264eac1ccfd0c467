//! Signs of some special polynomials: `exp` and `ln` are increasing, and a quadratic may have no zero.

use conserva_calculus::Signs;

use super::{Algebra, Fraction, Kind, Monomial, Poly};

/// The discriminant of a longer polynomial costs more than it is likely to tell.
const MAX_QUADRATIC_TERMS: usize = 8;

impl Algebra {
    pub(super) fn signs_by_rules(&mut self, poly: &Poly) -> Signs {
        let by_rule = match &poly.terms()[..] {
            [_] => self.logarithm_signs(poly),
            // exp(a) - exp(b) has the sign of a - b.
            [(lower, minus), (upper, plus)] if plus.is_one() && (-minus).is_one() => {
                self.exponent_gap(upper, lower).map(|gap| self.signs(&gap))
            }
            terms if terms.len() <= MAX_QUADRATIC_TERMS => self.quadratic_signs(poly),
            _ => None,
        };
        by_rule.unwrap_or(Signs::ANY)
    }

    /// ln|f| has the sign of f² - 1.
    fn logarithm_signs(&mut self, poly: &Poly) -> Option<Signs> {
        let Kind::Logarithm(base) = self.generators[poly.as_variable()?].kind.clone() else {
            return None;
        };
        let base = Fraction::from(base);
        Some(self.signs(&(&base - Fraction::from(1))) * self.signs(&(base + Fraction::from(1))))
    }

    /// The logarithm of the ratio of two monomials in exponentials.
    fn exponent_gap(&self, upper: &Monomial, lower: &Monomial) -> Option<Fraction> {
        let exponent = |monomial: &Monomial| {
            let terms =
                monomial
                    .iter()
                    .map(|(variable, power)| match &self.generators[*variable].kind {
                        Kind::Exponential(exponent) => {
                            Some(exponent * Fraction::from(i64::from(*power)))
                        }
                        _ => None,
                    });
            terms.sum::<Option<Fraction>>()
        };
        Some(exponent(upper)? - exponent(lower)?)
    }

    /// 4a (a v² + b v + c) = (2a v + b)² + (4ac - b²), for a variable v whose square has a number a beside it.
    fn quadratic_signs(&mut self, poly: &Poly) -> Option<Signs> {
        let mut expansions = poly
            .variables()
            .into_iter()
            .map(|variable| poly.by_powers_of(variable));
        let powers = expansions
            .find(|powers| matches!(&powers[..], [(_, 0), (_, 1), (a, 2)] if a.is_constant()))?;
        let [c, b, a] = [0, 1, 2].map(|power| Fraction::from(&powers[power].0));
        let gap = Fraction::from(4) * &a * c - b.power(2);
        Some(self.signs(&a) * (Signs::NONNEGATIVE + self.signs(&gap)))
    }
}
