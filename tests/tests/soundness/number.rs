//! Real numbers that know how well they are known: small fractions exactly, all else within a radius.

use std::cmp::Ordering;

/// Why an expression has no value at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// It is certainly not defined there.
    Undefined,
    /// The precision does not suffice to tell.
    Unsure,
    /// It reads a grid value that the point does not give.
    Missing,
}

#[derive(Clone, Copy, Debug)]
pub enum Number {
    Fraction(i64, i64),
    Ball { centre: f64, radius: f64 },
}

use Number::{Ball, Fraction};

const ROUNDING: f64 = 4.0 * f64::EPSILON;

impl Number {
    pub const fn whole(value: i64) -> Self {
        Fraction(value, 1)
    }

    pub fn fraction(top: i128, bottom: i128) -> Self {
        let (mut common, mut rest) = (top.abs(), bottom.abs());
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        let (top, bottom) = (top * bottom.signum() / common, bottom.abs() / common);
        match (i64::try_from(top), i64::try_from(bottom)) {
            (Ok(top), Ok(bottom)) if top != i64::MIN => Fraction(top, bottom),
            _ => Self::near(top as f64 / bottom as f64, 0.0),
        }
    }

    /// Within `radius` of `centre`, which was itself rounded.
    pub fn near(centre: f64, radius: f64) -> Self {
        let radius = radius * (1.0 + 1e-9) + ROUNDING * centre.abs() + f64::MIN_POSITIVE;
        Ball { centre, radius }
    }

    /// The ratio of two integers of any length, from their digits.
    pub fn from_digits(top: &str, bottom: &str) -> Option<Self> {
        Some(match (top.parse::<i64>(), bottom.parse::<i64>()) {
            (Ok(top), Ok(bottom)) => Self::fraction(top.into(), bottom.into()),
            _ => Self::near(top.parse::<f64>().ok()? / bottom.parse::<f64>().ok()?, 0.0),
        })
    }

    fn ball(self) -> (f64, f64) {
        match self {
            Fraction(top, bottom) => {
                let centre = top as f64 / bottom as f64;
                (centre, ROUNDING * centre.abs())
            }
            Ball { centre, radius } => (centre, radius),
        }
    }

    pub fn centre(self) -> f64 {
        self.ball().0
    }

    pub fn sign(self) -> Result<Ordering, Fault> {
        match self {
            Fraction(top, _) => Ok(top.cmp(&0)),
            Ball { centre, radius } if centre.abs() > radius => Ok(centre.total_cmp(&0.0)),
            Ball { .. } => Err(Fault::Unsure),
        }
    }

    pub fn is_surely_nonzero(self) -> bool {
        self.sign().is_ok_and(Ordering::is_ne)
    }

    pub fn add(self, other: Self) -> Self {
        if let (Fraction(a, b), Fraction(c, d)) = (self, other) {
            let [a, b, c, d] = [a, b, c, d].map(i128::from);
            return Self::fraction(a * d + c * b, b * d);
        }
        let ((a, da), (b, db)) = (self.ball(), other.ball());
        Self::near(a + b, da + db)
    }

    pub fn mul(self, other: Self) -> Self {
        match (self, other) {
            (Fraction(0, _), _) | (_, Fraction(0, _)) => Self::whole(0),
            (Fraction(a, b), Fraction(c, d)) => {
                Self::fraction(i128::from(a) * i128::from(c), i128::from(b) * i128::from(d))
            }
            _ => {
                let ((a, da), (b, db)) = (self.ball(), other.ball());
                Self::near(a * b, a.abs() * db + b.abs() * da + da * db)
            }
        }
    }

    pub fn sub(self, other: Self) -> Self {
        self.add(other.mul(Self::whole(-1)))
    }

    pub fn reciprocal(self) -> Result<Self, Fault> {
        match (self, self.sign()?) {
            (_, Ordering::Equal) => Err(Fault::Undefined),
            (Fraction(top, bottom), _) => Ok(Self::fraction(bottom.into(), top.into())),
            _ => Ok(self.monotone(f64::recip)),
        }
    }

    pub fn exp(self) -> Self {
        match self {
            Fraction(0, _) => Self::whole(1),
            _ => self.monotone(f64::exp),
        }
    }

    pub fn ln(self) -> Result<Self, Fault> {
        match (self, self.sign()?) {
            (Fraction(1, 1), _) => Ok(Self::whole(0)),
            (_, Ordering::Greater) => Ok(self.monotone(f64::ln)),
            _ => Err(Fault::Undefined),
        }
    }

    pub fn sin_cos(self) -> (Self, Self) {
        if let Fraction(0, _) = self {
            return (Self::whole(0), Self::whole(1));
        }
        let (centre, radius) = self.ball();
        (
            Self::near(centre.sin(), radius),
            Self::near(centre.cos(), radius),
        )
    }

    pub fn monotone(self, function: fn(f64) -> f64) -> Self {
        let (centre, radius) = self.ball();
        let [low, middle, high] = [centre - radius, centre, centre + radius].map(function);
        Self::near(middle, 2.0 * (high - low).abs())
    }
}
