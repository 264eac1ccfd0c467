//! The rules for roots, logarithms, exponentials, sines and cosines.

use conserva_calculus::Signs;
use conserva_syntax::Elementary;

use super::case::Result;
use super::{Case, End, Generator, Monomial, Number, Polynomial, Term};

/// The cosine and the sine of one angle.
pub(super) type Rotation = [Polynomial; 2];

impl Case {
    /// Generators and exponents whose product has the magnitude of a term that is not the number zero.
    fn magnitudes(&mut self, term: &Term) -> Result<Vec<(usize, Number)>> {
        self.spend(term.coefficient.size().pow(2) * 32)?;
        let mut powers = term.monomial.0.clone();
        for (prime, exponent) in term.coefficient.prime_powers() {
            powers.push((self.factor(prime.into())?, exponent.into()));
        }
        Ok(powers)
    }

    /// |Π gᵉ|ʳ = Π |g|ᵉʳ. The exponent is positive, or the term is not zero.
    pub(super) fn magnitude(&mut self, term: &Term, exponent: &Number) -> Result<Term> {
        if term.coefficient == Number::ZERO {
            return Ok(0.into());
        }
        let mut product = Term::from(1);
        for (generator, power) in self.magnitudes(term)? {
            let (signs, power) = (self.signs_of(generator), &power * exponent);
            let is_even = power.whole().is_some_and(|whole| whole % 2 == 0);
            let base = match signs.within(Signs::NONNEGATIVE) || is_even {
                true => generator,
                false => self.absolute_value(generator)?,
            };
            product = product.times(&Term::power(base, power));
        }
        Ok(product)
    }

    /// |g|² = g², and |g| = −g if g is not positive.
    fn absolute_value(&mut self, generator: usize) -> Result<usize> {
        let signs = self.signs_of(generator);
        let magnitude = self.intern(Generator::Abs(generator), signs.power(2))?;
        let (degree, sign) = match signs.within(Signs::NONPOSITIVE) {
            true => (1, -1),
            false => (2, 1),
        };
        let value = Term::power(generator, degree.into()).times(&sign.into());
        self.relate(magnitude, degree.into(), value.into());
        Ok(magnitude)
    }

    /// ln |Π gᵉ| = Σ e ln |g| for a term that is not zero, and ln exp m = m.
    pub(super) fn logarithm(&mut self, term: &Term) -> Result<Polynomial> {
        let mut sum = Polynomial::default();
        for (generator, exponent) in self.magnitudes(term)? {
            let logarithm = match &*self.generator(generator) {
                Generator::Exp(monomial) => monomial.clone().into(),
                Generator::Abs(inner) => self.logarithm_of(*inner)?,
                _ => self.logarithm_of(generator)?,
            };
            sum.add(logarithm.times(&exponent.into()));
        }
        Ok(sum)
    }

    fn logarithm_of(&mut self, generator: usize) -> Result<Term> {
        let logarithm = self.intern(Generator::Ln(generator), Signs::ANY)?;
        Ok(Term::power(logarithm, Number::ONE))
    }

    /// An argument as a polynomial plus a proper fraction, so that its terms do not depend on how it was written.
    fn summands(&mut self, argument: &Polynomial) -> Result<Polynomial> {
        if argument.lowest().0.iter().all(|it| it.1 > Number::ZERO) {
            return Ok(argument.clone());
        }
        let factored = self.factored(argument)?;
        let poles = Term::from(factored.monomial.map(|it| it.floor().min(Number::ZERO)));
        let above = self.reduce(factored.times(&poles.inverse()).into())?;
        let below = self.reduce(poles.inverse().into())?;
        let (whole, proper) = self.divide(above, &below)?;
        self.sum(&whole, 1, &proper.times(&poles))
    }

    /// exp(Σ c m) = Π exp(m)ᶜ, and exp(c ln |g|) = |g|ᶜ.
    pub(super) fn exponential(&mut self, argument: &Polynomial) -> Result<Term> {
        let mut product = Term::from(1);
        for term in self.summands(argument)?.terms() {
            self.spend(product.monomial.0.len())?;
            let factor = if let [(generator, Number::Small(1, 1))] = term.monomial.0[..]
                && let Generator::Ln(base) = *self.generator(generator)
            {
                self.magnitude(&Term::power(base, Number::ONE), &term.coefficient)?
            } else {
                let exponential = self.intern(Generator::Exp(term.monomial), Signs::POSITIVE)?;
                Term::power(exponential, term.coefficient)
            };
            product = product.times(&factor);
        }
        Ok(product)
    }

    /// `atan` or `erf`, each of which is odd and has the sign of its argument. atan 1 = π/4.
    pub(super) fn odd(&mut self, function: Elementary, argument: Term, pi: usize) -> Result<Term> {
        if argument.coefficient < Number::ZERO {
            let opposite = self.odd(function, argument.times(&(-1).into()), pi)?;
            return Ok(opposite.times(&(-1).into()));
        }
        if function == Elementary::Atan && argument == 1.into() {
            return Ok(Term::power(pi, Number::ONE).times(&Number::ratio(1, 4).into()));
        }
        let signs = self.signs(&argument);
        if signs == Signs::ZERO {
            return Ok(0.into());
        }
        let value = self.intern(Generator::Odd(function, argument), signs)?;
        Ok(Term::power(value, Number::ONE))
    }

    /// asinh a = ln(a + √(1 + a²)), and that sum is positive.
    pub(super) fn inverse_sinh(&mut self, argument: &Polynomial) -> Result<Polynomial> {
        let root = self.hypotenuse(argument)?;
        let sum = self.sum(argument, 1, &root.into())?;
        let sum = self.positive(sum)?;
        self.logarithm(&sum)
    }

    /// √(1 + a²)
    fn hypotenuse(&mut self, side: &Polynomial) -> Result<Term> {
        let square = self.product(side, side)?;
        let sum = self.sum(&square, 1, &1.into())?;
        let sum = self.positive(sum)?;
        self.magnitude(&sum, &Number::ratio(1, 2))
    }

    /// The term of a polynomial that is positive at every point.
    fn positive(&mut self, polynomial: Polynomial) -> Result<Term> {
        let reduced = self.reduce(polynomial)?;
        let term = self.factored(&reduced)?;
        self.learn(&term, Signs::POSITIVE).map(|()| term)
    }

    /// The tangent of an angle that is the generator `atan`.
    fn known_tangent(&self, angle: &Monomial) -> Option<Polynomial> {
        let [(generator, Number::Small(1, 1))] = angle.0[..] else {
            return None;
        };
        match &*self.generator(generator) {
            Generator::Odd(Elementary::Atan, tangent) => Some(tangent.clone().into()),
            _ => None,
        }
    }

    /// The cosine and sine by the addition theorems. `pi` is the generator of π.
    pub(super) fn rotation(&mut self, angle: &Polynomial, pi: usize) -> Result<Rotation> {
        let mut total = [1.into(), 0.into()];
        for term in self.summands(angle)?.terms() {
            let times = |unit: &Number| (&term.coefficient * &unit.inverse()).whole();
            let is_pi = term.monomial.0 == [(pi, Number::ONE)];
            let part = if let Some(times) = times(&Number::ratio(1, 12)).filter(|_| is_pi) {
                let step = self.twelfth_of_pi()?;
                self.repeated(&step, times.rem_euclid(24).into())?
            } else if let Some((tangent, times)) =
                self.known_tangent(&term.monomial).zip(times(&Number::ONE))
            {
                let tangent = self.reduce(tangent)?;
                let cosine = self.hypotenuse(&tangent)?.inverse().into();
                let sine = self.product(&tangent, &cosine)?;
                self.repeated(&[cosine, sine], times.into())?
            } else {
                let unit = self.units.get(&term.monomial).cloned();
                let unit = unit.filter(|unit| times(unit).is_some());
                let coefficient = unit.unwrap_or(term.coefficient.abs());
                let times = times(&coefficient).ok_or(End::Limit)?;
                let step = self.cosine_and_sine(Term {
                    coefficient,
                    ..term
                })?;
                self.repeated(&step, times.into())?
            };
            total = self.composed(&total, &part)?;
        }
        Ok(total)
    }

    /// cos(π/12) = (√6 + √2) / 4, and sin(π/12) = (√6 − √2) / 4.
    fn twelfth_of_pi(&mut self) -> Result<Rotation> {
        let mut quarter_root = |number: i32| {
            let root = self.magnitude(&number.into(), &Number::ratio(1, 2))?;
            Ok(Polynomial::from(root.times(&Number::ratio(1, 4).into())))
        };
        let (six, two) = (quarter_root(6)?, quarter_root(2)?);
        Ok([self.sum(&six, 1, &two)?, self.sum(&six, -1, &two)?])
    }

    /// sin² = 1 − cos².
    fn cosine_and_sine(&mut self, angle: Term) -> Result<Rotation> {
        let cosine = self.intern(Generator::Cos(angle.clone()), Signs::ANY)?;
        let sine = self.intern(Generator::Sin(angle), Signs::ANY)?;
        let square = self.sum(&1.into(), -1, &Term::power(cosine, 2.into()).into())?;
        self.relate(sine, 2.into(), square);
        Ok([cosine, sine].map(|it| Term::power(it, Number::ONE).into()))
    }

    fn composed(&mut self, [a, b]: &Rotation, [c, d]: &Rotation) -> Result<Rotation> {
        let (ac, bd) = (self.product(a, c)?, self.product(b, d)?);
        let (bc, ad) = (self.product(b, c)?, self.product(a, d)?);
        Ok([self.sum(&ac, -1, &bd)?, self.sum(&bc, 1, &ad)?])
    }

    fn repeated(&mut self, step: &Rotation, times: i64) -> Result<Rotation> {
        match times {
            ..0 => self.repeated(&[step[0].clone(), step[1].times(&(-1).into())], -times),
            0 => Ok([1.into(), 0.into()]),
            _ => {
                let half = self.repeated(step, times / 2)?;
                let even = self.composed(&half, &half)?;
                match times % 2 {
                    0 => Ok(even),
                    _ => self.composed(&even, step),
                }
            }
        }
    }
}
