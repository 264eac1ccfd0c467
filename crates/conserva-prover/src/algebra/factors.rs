//! Factoring, with a cache. Most polynomials are products of factors met before, and dividing by those is quick.

use super::rational::from_integer;
use super::{Algebra, Factors, Fraction, Poly};

impl Algebra {
    /// The factors of a nonzero fraction; those of the denominator have negative powers.
    pub fn factor(&mut self, fraction: &Fraction) -> Factors {
        let [above, below] =
            [fraction.numerator(), fraction.denominator()].map(|poly| self.factor_poly(&poly));
        let inverted = below
            .powers
            .into_iter()
            .map(|(factor, power)| (factor, -power));
        Factors {
            number: above.number / below.number,
            powers: above.powers.into_iter().chain(inverted).collect(),
        }
    }

    /// The powers of [`Algebra::factor`]; none for zero.
    pub fn factor_powers(&mut self, fraction: &Fraction) -> Vec<(Poly, i32)> {
        if fraction.is_zero() {
            return Vec::new();
        }
        self.factor(fraction).powers
    }

    /// The factors of a nonzero polynomial, short ones first.
    pub fn factor_poly(&mut self, poly: &Poly) -> Factors {
        let terms = poly.terms();
        if let Some(known) = self.factorisations.get(&terms) {
            return known.clone();
        }
        let (number, mut powers, mut rest) = poly.without_monomial();
        powers.extend(self.divide_out_known(&mut rest));
        for (factor, power) in rest.irreducible_factors() {
            self.irreducible.push(factor.clone());
            powers.push((factor, power));
        }
        powers.sort_by_cached_key(|(factor, _)| (factor.len(), factor.terms()));
        let factors = Factors {
            number: from_integer(&number).into(),
            powers,
        };
        self.factorisations.insert(terms, factors.clone());
        factors
    }

    /// Takes the factors that were met before out of `rest`.
    pub(super) fn divide_out_known(&self, rest: &mut Poly) -> Vec<(Poly, i32)> {
        let mut found = Vec::new();
        for factor in &self.irreducible {
            let mut power = 0;
            while !rest.is_constant()
                && let Some(quotient) = rest.divided_exactly(factor)
            {
                (*rest, power) = (quotient, power + 1);
            }
            found.extend((power > 0).then(|| (factor.clone(), power)));
        }
        found
    }
}
