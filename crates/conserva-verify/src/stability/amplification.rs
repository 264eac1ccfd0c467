//! The amplification polynomial, with numbers for everything but the time step and the mode.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, float::FloatCore};

/// The values of some functions at a time step, up to a common positive factor; `None` if one has none.
pub type StepFunctions = Box<dyn Fn(f64) -> Option<Vec<BigInt>>>;

/// A polynomial whose roots g are the growth per step of the modes gⁿ exp(i j·θ).
pub struct Amplification {
    /// The number of space axes, at most 3.
    pub axes: usize,
    /// The terms of each factor. No coefficient is zero.
    pub factors: Vec<Vec<Term>>,
    /// The functions that terms refer to, if the time step enters by more than its powers.
    pub functions: Option<StepFunctions>,
    /// The binary digits to which irrational numbers are rounded, if there are any.
    pub rounding: Option<usize>,
}

/// A whole number times powers of g, of the time step and of exp(iθ) along each axis, and times a function of the step.
#[derive(Clone, Debug, Default)]
pub struct Term {
    /// The whole number.
    pub coefficient: BigInt,
    /// The power of g.
    pub growth: usize,
    /// The power of the time step.
    pub step: usize,
    /// The powers of exp(iθ).
    pub phases: [usize; 3],
    /// The index of the function; 0 if there are none.
    pub function: usize,
}

impl Amplification {
    /// The highest value of something over all terms.
    pub(super) fn highest(&self, of: impl Fn(&Term) -> usize) -> usize {
        self.factors.iter().flatten().map(of).max().unwrap_or(0)
    }

    /// The highest power of exp(iθ) along each axis.
    pub(super) fn widths(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.highest(|term| term.phases[axis]))
    }

    /// What the step makes of a term with each power of it and each function, up to a common positive factor.
    pub(super) fn weights(&self, step: f64, degree: usize) -> Option<Vec<Vec<BigInt>>> {
        let functions = match &self.functions {
            Some(functions) => functions(step)?,
            None => vec![1.into()],
        };
        let [above, below] = as_fraction(step);
        let weights = (0..=degree as u32).map(|power| {
            let weight =
                above.pow(power) << ((below.bits() - 1) * (degree as u64 - u64::from(power)));
            functions.iter().map(|value| value * &weight).collect()
        });
        Some(weights.collect())
    }
}

/// The numerator of a finite float, and its denominator, which is a power of two.
pub(super) fn as_fraction(value: f64) -> [BigInt; 2] {
    if value == 0.0 {
        return [0.into(), 1.into()];
    }
    let (mantissa, exponent, sign) = FloatCore::integer_decode(value);
    let zeros = mantissa.trailing_zeros();
    let exponent = i32::from(exponent) + zeros as i32;
    [
        (BigInt::from(mantissa >> zeros) * sign) << exponent.max(0),
        BigInt::from(1) << (-exponent).max(0),
    ]
}

/// `number / 2^bits` as a float, however long the number is.
pub(super) fn scaled(number: &BigInt, bits: i64) -> f64 {
    let dropped = number.bits().saturating_sub(64);
    let head = (number >> dropped).to_f64().unwrap_or(f64::NAN);
    if head == 0.0 {
        return 0.0;
    }
    head * ((dropped as i64 - bits) as f64).exp2()
}

/// The coefficients of (1 + w)^power (1 − w)^(degree − power), by rising powers.
pub(super) fn expansion(power: usize, degree: usize) -> Vec<BigInt> {
    let mut coefficients = vec![BigInt::ZERO; degree + 1];
    coefficients[0] = 1.into();
    for round in 0..degree {
        for index in (1..=degree).rev() {
            let carried = &coefficients[index - 1] * if round < power { 1 } else { -1 };
            coefficients[index] += carried;
        }
    }
    coefficients
}
