//! Floats of many digits, in which differences over tiny steps do not cancel to nothing.

use std::cell::RefCell;

use astro_float_num::{BigFloat, Consts, NAN, RoundingMode, Sign, WORD_BIT_SIZE, Word};
use conserva_calculus::{Arithmetic, Signs};
use conserva_syntax::Elementary;
use num_rational::BigRational;

const NEAREST: RoundingMode = RoundingMode::ToEven;

thread_local! {
    static CONSTANTS: RefCell<Consts> = RefCell::new(Consts::new().expect("there is memory for π"));
}

/// A `BigFloat` of `WORDS` words that can be copied, or no value.
#[derive(Clone, Copy)]
pub(crate) struct Precise<const WORDS: usize>(Option<([Word; WORDS], Sign, i32)>);

impl<const WORDS: usize> Precise<WORDS> {
    const BITS: usize = WORDS * WORD_BIT_SIZE;

    fn pack(mut value: BigFloat) -> Self {
        let fits = value.set_precision(Self::BITS, NEAREST).is_ok();
        let parts = value.as_raw_parts().filter(|_| fits);
        Self(parts.and_then(|(words, _, sign, exponent, _)| {
            Some((words.try_into().ok()?, sign, exponent))
        }))
    }

    fn unpack(self) -> BigFloat {
        self.0.map_or(NAN, |(words, sign, exponent)| {
            BigFloat::from_words(&words, sign, exponent)
        })
    }

    /// 2 to the power `exponent`.
    pub(crate) fn power_of_two(exponent: i32) -> Self {
        let mut value = BigFloat::from_word(1, Self::BITS);
        value.set_exponent(exponent + 1);
        Self::pack(value)
    }

    /// The binary logarithm of its magnitude, which is -∞ for zero and NaN for no value.
    pub(crate) fn log2(self) -> f64 {
        self.0.map_or(f64::NAN, |(words, _, exponent)| {
            (words[WORDS - 1] as f64).log2() - WORD_BIT_SIZE as f64 + f64::from(exponent)
        })
    }
}

impl<const WORDS: usize> Arithmetic for Precise<WORDS> {
    const NONE: Self = Self(None);

    fn number(number: &BigRational) -> Self {
        let [above, below] = [number.numer(), number.denom()].map(|whole| {
            let digits = whole
                .iter_u32_digits()
                .rev()
                .map(|digit| Self::float(digit.into()));
            let size = digits.reduce(|sum, digit| sum.times(Self::power_of_two(32)).plus(digit));
            size.unwrap_or(Self::float(0.0))
        });
        let size = above.over(below);
        if *number < BigRational::default() {
            size.negated()
        } else {
            size
        }
    }

    fn float(number: f64) -> Self {
        Self::pack(BigFloat::from_f64(number, Self::BITS))
    }

    fn pi() -> Self {
        Self::pack(CONSTANTS.with_borrow_mut(|constants| constants.pi(Self::BITS, NEAREST)))
    }

    fn negated(self) -> Self {
        Self(
            self.0
                .map(|(words, sign, exponent)| (words, sign.invert(), exponent)),
        )
    }

    fn plus(self, other: Self) -> Self {
        Self::pack(self.unpack().add(&other.unpack(), Self::BITS, NEAREST))
    }

    fn times(self, other: Self) -> Self {
        Self::pack(self.unpack().mul(&other.unpack(), Self::BITS, NEAREST))
    }

    fn over(self, other: Self) -> Self {
        Self::pack(self.unpack().div(&other.unpack(), Self::BITS, NEAREST))
    }

    fn powi(self, exponent: i32) -> Self {
        match exponent {
            _ if self.0.is_none() => self,
            ..0 => Self::float(1.0).over(self.powi(-exponent)),
            0 => Self::float(1.0),
            1 => self,
            _ => {
                let half = self.powi(exponent / 2);
                let even = half.times(half);
                if exponent % 2 == 0 {
                    even
                } else {
                    even.times(self)
                }
            }
        }
    }

    fn pow(self, exponent: Self) -> Self {
        if self.signs() == Signs::ZERO && exponent.signs() == Signs::POSITIVE {
            return self;
        }
        self.call(Elementary::Ln)
            .times(exponent)
            .call(Elementary::Exp)
    }

    fn call(self, function: Elementary) -> Self {
        // Correct rounding would cost more, and need not end where the result is exact.
        let (value, bits, mode) = (self.unpack(), Self::BITS, RoundingMode::None);
        Self::pack(CONSTANTS.with_borrow_mut(|constants| match function {
            Elementary::Abs => value.abs(),
            Elementary::Sqrt if value.is_zero() => value,
            Elementary::Sqrt => value.sqrt(bits, mode),
            Elementary::Exp => value.exp(bits, mode, constants),
            Elementary::Ln => value.ln(bits, mode, constants),
            Elementary::Sin => value.sin(bits, mode, constants),
            Elementary::Cos => value.cos(bits, mode, constants),
            Elementary::Tan => value.tan(bits, mode, constants),
            Elementary::Sinh => value.sinh(bits, mode, constants),
            Elementary::Cosh => value.cosh(bits, mode, constants),
            Elementary::Tanh => value.tanh(bits, mode, constants),
        }))
    }

    fn larger(self, other: Self) -> Self {
        match self.plus(other.negated()).signs() {
            Signs::NONE => Self::NONE,
            Signs::NEGATIVE => other,
            _ => self,
        }
    }

    fn signs(self) -> Signs {
        match self.0 {
            None => Signs::NONE,
            Some((words, ..)) if words[WORDS - 1] == 0 => Signs::ZERO,
            Some((_, Sign::Pos, _)) => Signs::POSITIVE,
            Some((_, Sign::Neg, _)) => Signs::NEGATIVE,
        }
    }
}
