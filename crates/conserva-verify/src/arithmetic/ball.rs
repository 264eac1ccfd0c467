//! Ball arithmetic in fixed point, with far more digits than a float has.

use conserva_calculus::Signs;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

/// Binary digits after the point.
const PLACES: u64 = 1024;

/// A series ends at a term below this many units in the last place.
const LAST_TERM: u32 = 1 << 16;

/// The numbers within `radius` of `middle`, both in units of the last place.
#[derive(Clone, Debug)]
pub(crate) struct Ball {
    middle: BigInt,
    radius: BigInt,
}

impl Ball {
    pub(crate) fn around(number: &BigRational) -> Self {
        Self {
            middle: (number.numer() << PLACES) / number.denom(),
            radius: u8::from(!number.is_integer()).into(),
        }
    }

    pub(crate) fn whole(number: i64) -> Self {
        Self::around(&BigRational::from_integer(number.into()))
    }

    /// Machin's formula.
    pub(crate) fn pi() -> Self {
        let arctangent = |inverse| {
            let x = Self::whole(1).divided_by(inverse);
            x.odd_series(&x.times(&x).negated())
        };
        let quarter = arctangent(5).times(&Self::whole(4));
        quarter.minus(&arctangent(239)).times(&Self::whole(4))
    }

    /// The lower and the upper end.
    pub(crate) fn ends(&self) -> [BigRational; 2] {
        [&self.middle - &self.radius, &self.middle + &self.radius]
            .map(|end| BigRational::new_raw(end, BigInt::from(1) << PLACES))
    }

    fn magnitude(&self) -> BigInt {
        self.middle.abs() + &self.radius
    }

    /// The binary digits before the point.
    pub(crate) fn digits(&self) -> u64 {
        self.magnitude().bits().saturating_sub(PLACES)
    }

    pub(crate) fn signs(&self) -> Signs {
        if self.middle.abs() > self.radius {
            self.middle.cmp(&BigInt::zero()).into()
        } else {
            Signs::ANY
        }
    }

    pub(crate) fn negated(&self) -> Self {
        Self {
            middle: -&self.middle,
            radius: self.radius.clone(),
        }
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    pub(crate) fn abs(&self) -> Self {
        Self {
            middle: self.middle.abs(),
            radius: self.radius.clone(),
        }
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self {
            middle: &self.middle + &other.middle,
            radius: &self.radius + &other.radius,
        }
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let spread = self.magnitude() * &other.radius + other.middle.abs() * &self.radius;
        Self {
            middle: (&self.middle * &other.middle) >> PLACES,
            radius: (spread >> PLACES) + 2,
        }
    }

    pub(crate) fn inverse(&self) -> Option<Self> {
        let nearest = Some(self.middle.abs() - &self.radius).filter(Signed::is_positive)?;
        Some(Self {
            middle: (BigInt::from(1) << (2 * PLACES)) / &self.middle,
            radius: (&self.radius << (2 * PLACES)) / (&nearest * &nearest) + 2,
        })
    }

    fn divided_by(&self, divisor: u64) -> Self {
        Self {
            middle: &self.middle / divisor,
            radius: &self.radius / divisor + 2,
        }
    }

    /// Allows for the rest of a series whose terms at least halve from `last` on.
    fn with_tail(&self, last: &Self) -> Self {
        Self {
            middle: self.middle.clone(),
            radius: &self.radius + last.magnitude() * 2,
        }
    }

    /// Σ x ratioᵏ / (2k + 1), for a ratio within ±1/4.
    fn odd_series(&self, ratio: &Self) -> Self {
        let (mut sum, mut power, mut divisor) = (Self::whole(0), self.clone(), 1);
        while power.magnitude() > LAST_TERM.into() {
            sum = sum.plus(&power.divided_by(divisor));
            (power, divisor) = (power.times(ratio), divisor + 2);
        }
        sum.with_tail(&power)
    }

    /// For x = self / 2ʰ, within ±1/256: the sums of xⁿ / n! by n modulo 4, and h.
    fn exponential_series(&self) -> Option<([Self; 4], u64)> {
        let halvings = Some(self.digits() + 8).filter(|halvings| *halvings <= 22)?;
        let x = self.divided_by(1 << halvings);
        let (mut sums, mut term, mut n) = ([0; 4].map(Self::whole), Self::whole(1), 0);
        while term.magnitude() > LAST_TERM.into() {
            sums[n % 4] = sums[n % 4].plus(&term);
            n += 1;
            term = term.times(&x).divided_by(n as u64);
        }
        Some((sums.map(|sum| sum.with_tail(&term)), halvings))
    }

    pub(crate) fn exp(&self) -> Option<Self> {
        let ([a, b, c, d], halvings) = self.exponential_series()?;
        let small = a.plus(&b).plus(&c).plus(&d);
        Some((0..halvings).fold(small, |power, _| power.times(&power)))
    }

    pub(crate) fn cosine_and_sine(&self) -> Option<(Self, Self)> {
        let ([a, b, c, d], halvings) = self.exponential_series()?;
        let small = (a.minus(&c), b.minus(&d));
        Some((0..halvings).fold(small, |(cosine, sine), _| {
            (
                cosine.times(&cosine).minus(&sine.times(&sine)),
                cosine.times(&sine.plus(&sine)),
            )
        }))
    }

    /// atan x = y + atan((x cos y − sin y) / (cos y + x sin y)), with a float for y.
    pub(crate) fn atan(&self) -> Option<Self> {
        let guess = Self::around(&BigRational::from_float(self.ends()[0].to_f64()?.atan())?);
        let (cosine, sine) = guess.cosine_and_sine()?;
        let below = cosine.plus(&self.times(&sine));
        let z = self.times(&cosine).minus(&sine).times(&below.inverse()?);
        let is_near = below.signs() == Signs::POSITIVE && z.magnitude().bits() < PLACES - 1;
        is_near.then(|| guess.plus(&z.odd_series(&z.times(&z).negated())))
    }

    /// Σ x (2x²)ⁿ / (2n + 1)!!, which is erf x times exp(x²) √π / 2.
    pub(crate) fn erf_series(&self) -> Option<Self> {
        // From this divisor on the terms at least halve.
        let halving = 4 << (2 * Some(self.digits()).filter(|it| *it <= 5)?);
        let ratio = self.times(&self.plus(self));
        let (mut sum, mut term, mut divisor) = (Self::whole(0), self.clone(), 1);
        while divisor < halving || term.magnitude() > LAST_TERM.into() {
            sum = sum.plus(&term);
            divisor += 2;
            term = term.times(&ratio).divided_by(divisor);
        }
        Some(sum.with_tail(&term))
    }

    /// ln x = y + 2 artanh((x − eʸ) / (x + eʸ)), with a float for y.
    pub(crate) fn ln(&self) -> Option<Self> {
        let guess = Self::around(&BigRational::from_float(self.ends()[0].to_f64()?.ln())?);
        let near = guess.exp()?;
        let z = self.minus(&near).times(&self.plus(&near).inverse()?);
        let half = (z.magnitude().bits() < PLACES - 1).then(|| z.odd_series(&z.times(&z)))?;
        Some(guess.plus(&half).plus(&half))
    }
}
