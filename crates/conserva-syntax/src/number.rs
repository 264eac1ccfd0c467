//! Decimal literals as exact rationals, and back.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Pow, Signed, Zero};

use crate::limits::exceeded;
use crate::{Diagnostic, Limits, Span};

/// The length of the literal at the start of `text`: digits, a fraction and an exponent.
pub(crate) fn literal_length(text: &str) -> usize {
    let digits = |from: usize| {
        from + text[from..]
            .bytes()
            .take_while(|b| b.is_ascii_digit() || *b == b'_')
            .count()
    };
    let mut end = digits(0);
    if let Some(after) = text[end..].strip_prefix('.')
        && !after.starts_with(|c: char| c == '.' || c == '_' || c.is_alphabetic())
    {
        end = digits(end + 1);
    }
    if let Some(after) = text[end..].strip_prefix(['e', 'E']) {
        let unsigned = after.strip_prefix(['+', '-', '−', '–']).unwrap_or(after);
        if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            end = digits(text.len() - unsigned.len());
        }
    }
    end
}

/// The value of a literal that [`literal_length`] has delimited.
pub(crate) fn value(literal: &str, span: Span, limits: &Limits) -> Result<BigRational, Diagnostic> {
    let too_long = || {
        exceeded(
            span,
            "this number has too many digits",
            "digits",
            limits.digits,
        )
    };
    let literal = literal.replace('_', "").replace(['−', '–'], "-");
    let (mantissa, exponent) = literal.split_once(['e', 'E']).unwrap_or((&literal, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent: i32 = exponent.parse().map_err(|_| too_long())?;
    if whole.len() + fraction.len() + exponent.unsigned_abs() as usize > limits.digits {
        return Err(too_long());
    }
    let digits: BigInt = format!("{whole}{fraction}")
        .parse()
        .map_err(|_| too_long())?;
    let scale = i64::from(exponent) - fraction.len() as i64;
    let power: BigInt = Pow::pow(BigInt::from(10), scale.unsigned_abs());
    Ok(if scale < 0 {
        BigRational::new(digits, power)
    } else {
        (digits * power).into()
    })
}

/// The magnitude of `value` as a fraction, or as a decimal where that is exact and shorter.
pub(crate) fn show_magnitude(value: &BigRational) -> String {
    let fraction = value.abs().to_string();
    if value.is_integer() {
        return fraction;
    }
    let mut scaled = value.numer().abs();
    for places in 1..fraction.len() {
        scaled *= 10;
        if (&scaled % value.denom()).is_zero() {
            let digits = format!("{:0>1$}", (scaled / value.denom()).to_string(), places + 1);
            let (whole, decimals) = digits.split_at(digits.len() - places);
            let decimal = format!("{whole}.{decimals}");
            return if decimal.len() < fraction.len() {
                decimal
            } else {
                fraction
            };
        }
    }
    fraction
}
