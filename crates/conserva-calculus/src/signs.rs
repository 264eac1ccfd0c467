//! Sets of signs, and their arithmetic.

use std::ops::{Add, BitAnd, BitOr, Mul, Neg, Not};

use conserva_syntax::Comparison;

/// A subset of {negative, zero, positive}.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Signs(u8);

impl Signs {
    /// No sign: a contradiction.
    pub const NONE: Signs = Signs(0);
    /// `< 0`.
    pub const NEGATIVE: Signs = Signs(1);
    /// `= 0`.
    pub const ZERO: Signs = Signs(2);
    /// `<= 0`.
    pub const NONPOSITIVE: Signs = Signs(3);
    /// `> 0`.
    pub const POSITIVE: Signs = Signs(4);
    /// `!= 0`.
    pub const NONZERO: Signs = Signs(5);
    /// `>= 0`.
    pub const NONNEGATIVE: Signs = Signs(6);
    /// Every sign.
    pub const ANY: Signs = Signs(7);

    /// The sign of a number; none for NaN.
    pub fn of(value: f64) -> Signs {
        value.partial_cmp(&0.0).map_or(Signs::NONE, Signs::from)
    }

    /// Whether every sign of this set is in `other`.
    pub fn within(self, other: Signs) -> bool {
        self & other == self
    }

    /// Whether the sets share a sign.
    pub fn meets(self, other: Signs) -> bool {
        self & other != Signs::NONE
    }

    /// Its signs one by one.
    pub fn each(self) -> impl Iterator<Item = Signs> {
        [Signs::POSITIVE, Signs::NEGATIVE, Signs::ZERO]
            .into_iter()
            .filter(move |sign| self.meets(*sign))
    }

    /// The signs of a whole positive power.
    pub fn power(self, exponent: u32) -> Signs {
        if exponent % 2 == 1 {
            self
        } else {
            (self | -self) & Signs::NONNEGATIVE
        }
    }

    /// The comparison with zero that says the same, if the language has one.
    pub fn comparison(self) -> Option<Comparison> {
        use Comparison::*;
        [Less, LessEqual, Greater, GreaterEqual, NotEqual]
            .into_iter()
            .find(|&c| Signs::from(c) == self)
    }

    fn pairwise(self, other: Signs, rule: impl Fn(Signs, Signs) -> Signs) -> Signs {
        self.each()
            .flat_map(|a| other.each().map(move |b| (a, b)))
            .fold(Signs::NONE, |all, (a, b)| all | rule(a, b))
    }
}

impl From<Comparison> for Signs {
    fn from(comparison: Comparison) -> Self {
        match comparison {
            Comparison::Less => Signs::NEGATIVE,
            Comparison::LessEqual => Signs::NONPOSITIVE,
            Comparison::Greater => Signs::POSITIVE,
            Comparison::GreaterEqual => Signs::NONNEGATIVE,
            Comparison::NotEqual => Signs::NONZERO,
        }
    }
}

impl From<std::cmp::Ordering> for Signs {
    fn from(ordering: std::cmp::Ordering) -> Self {
        Signs(1 << (ordering as i8 + 1))
    }
}

impl BitAnd for Signs {
    type Output = Signs;
    fn bitand(self, other: Signs) -> Signs {
        Signs(self.0 & other.0)
    }
}

impl BitOr for Signs {
    type Output = Signs;
    fn bitor(self, other: Signs) -> Signs {
        Signs(self.0 | other.0)
    }
}

impl Not for Signs {
    type Output = Signs;
    fn not(self) -> Signs {
        Signs(self.0 ^ Signs::ANY.0)
    }
}

impl Neg for Signs {
    type Output = Signs;
    fn neg(self) -> Signs {
        Signs(self.0.reverse_bits() >> 5)
    }
}

impl Add for Signs {
    type Output = Signs;
    fn add(self, other: Signs) -> Signs {
        self.pairwise(other, |a, b| match (a, b) {
            (Signs::ZERO, sign) | (sign, Signs::ZERO) => sign,
            _ if a == b => a,
            _ => Signs::ANY,
        })
    }
}

impl Mul for Signs {
    type Output = Signs;
    fn mul(self, other: Signs) -> Signs {
        self.pairwise(other, |a, b| match (a, b) {
            (Signs::ZERO, _) | (_, Signs::ZERO) => Signs::ZERO,
            _ if a == b => Signs::POSITIVE,
            _ => Signs::NEGATIVE,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sign_arithmetic_encloses_that_of_numbers() {
        let numbers = [-2.0, -1.0, 0.0, 1.0, 2.0];
        for (a, b) in numbers.iter().flat_map(|a| numbers.map(|b| (*a, b))) {
            assert!(Signs::of(a + b).within(Signs::of(a) + Signs::of(b)));
            assert_eq!(Signs::of(a * b), Signs::of(a) * Signs::of(b));
            assert_eq!(Signs::of(-a), -Signs::of(a));
            assert_eq!(Signs::of(a * a), Signs::of(a).power(2));
        }
        assert_eq!(Signs::NONNEGATIVE + Signs::POSITIVE, Signs::POSITIVE);
    }
}
