//! Floats of many digits, in which differences over tiny steps do not cancel to nothing.

use std::cell::RefCell;

use astro_float_num::{BigFloat, Consts, NAN, RoundingMode, Sign, WORD_BIT_SIZE, Word};
use conserva_calculus::{Arithmetic, Signs};
use conserva_syntax::Elementary;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

const NEAREST: RoundingMode = RoundingMode::ToEven;

thread_local! {
    static CONSTANTS: RefCell<Consts> = RefCell::new(Consts::new().expect("there is memory for π"));
}

/// The machine words that hold so many binary digits.
pub const fn words(bits: usize) -> usize {
    bits / WORD_BIT_SIZE
}

/// A float whose mantissa has `WORDS` machine words, or no value.
#[derive(Clone, Copy)]
pub struct Precise<const WORDS: usize>(Option<([Word; WORDS], Sign, i32)>);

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

    /// The fraction that it is, if it has a value. Its length grows with the exponent.
    pub fn to_fraction(self) -> Option<BigRational> {
        let (words, sign, exponent) = self.0?;
        let append = |whole, word| (whole << WORD_BIT_SIZE) + word;
        let whole = words.iter().rfold(BigInt::ZERO, append) * sign.to_int();
        let shift = exponent - Self::BITS as i32;
        let below = BigInt::from(1) << (-shift).max(0);
        Some(BigRational::new(whole << shift.max(0), below))
    }

    /// The same number with a mantissa of another length.
    pub(crate) fn resized<const OTHER: usize>(self) -> Precise<OTHER> {
        Precise::pack(self.unpack())
    }

    /// 2 to the power `exponent`.
    pub(crate) fn power_of_two(exponent: i32) -> Self {
        let mut value = BigFloat::from_word(1, Self::BITS);
        value.set_exponent(exponent + 1);
        Self::pack(value)
    }

    /// 2 exp(−x²) / √π times Σ x (2x²)ⁿ / (2n + 1)!!, whose terms have one sign.
    fn erf(self) -> Self {
        let (square, bits) = (self.times(self), Self::BITS as f64);
        if square.log2() > bits.log2() {
            return self.over(self.call(Elementary::Abs));
        }
        let (mut sum, mut term, mut divisor) = (self, self, 1.0);
        while term.log2() > sum.log2() - bits {
            divisor += 2.0;
            term = term.times(square).over(Self::float(divisor / 2.0));
            sum = sum.plus(term);
        }
        let bell = square.negated().call(Elementary::Exp);
        let root = Self::pi().call(Elementary::Sqrt);
        sum.plus(sum).times(bell).over(root)
    }

    /// The binary logarithm of its magnitude, which is -∞ for zero and NaN for no value.
    pub fn log2(self) -> f64 {
        self.0.map_or(f64::NAN, |(words, _, exponent)| {
            (words[WORDS - 1] as f64).log2() - WORD_BIT_SIZE as f64 + f64::from(exponent)
        })
    }
}

impl<const WORDS: usize> Arithmetic for Precise<WORDS> {
    const NONE: Self = Self(None);

    fn number(number: &BigRational) -> Self {
        if number.is_zero() {
            return Self::float(0.0);
        }
        let [above, below] = [number.numer(), number.denom()].map(|whole| {
            let words: Vec<Word> = whole.iter_u64_digits().collect();
            let sign = if whole.is_negative() {
                Sign::Neg
            } else {
                Sign::Pos
            };
            BigFloat::from_words(&words, sign, (words.len() * WORD_BIT_SIZE) as i32)
        });
        Self::pack(above.div(&below, Self::BITS, NEAREST))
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

    fn call(self, function: Elementary) -> Self {
        if function == Elementary::Erf {
            return self.erf();
        }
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
            Elementary::Atan => value.atan(bits, mode, constants),
            Elementary::Asinh => value.asinh(bits, mode, constants),
            // No node calls the other inverse functions.
            _ => NAN,
        }))
    }

    fn larger(self, other: Self) -> Self {
        match self.minus(other).signs() {
            Signs::NONE => Self::NONE,
            Signs::NEGATIVE => other,
            _ => self,
        }
    }

    fn signs(&self) -> Signs {
        match self.0 {
            None => Signs::NONE,
            Some((words, ..)) if words[WORDS - 1] == 0 => Signs::ZERO,
            Some((_, Sign::Pos, _)) => Signs::POSITIVE,
            Some((_, Sign::Neg, _)) => Signs::NEGATIVE,
        }
    }
}
