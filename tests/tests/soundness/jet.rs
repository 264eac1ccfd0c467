//! Dual numbers nested to any depth, which give exact derivatives without any algebra.

use std::cmp::Ordering;

use conserva_syntax::Elementary;

use crate::number::{Fault, Number};

/// A number, or `value + slope * ε` for the infinitesimal of one level. Both parts hold lower levels alone.
#[derive(Clone, Debug)]
pub enum Jet {
    Plain(Number),
    Dual(usize, Box<(Jet, Jet)>),
}

pub type Value = Result<Jet, Fault>;

impl Jet {
    pub fn whole(value: i64) -> Self {
        Self::Plain(Number::whole(value))
    }

    pub fn dual(level: usize, value: Self, slope: Self) -> Self {
        Self::Dual(level, Box::new((value, slope)))
    }

    fn level(&self) -> Option<usize> {
        match self {
            Self::Plain(_) => None,
            Self::Dual(level, _) => Some(*level),
        }
    }

    /// The value and the slope at a level that is no lower than its own.
    pub fn split(&self, level: usize) -> (Self, Self) {
        match self {
            Self::Dual(own, parts) if *own == level => (**parts).clone(),
            _ => (self.clone(), Self::whole(0)),
        }
    }

    pub fn number(&self) -> Number {
        match self {
            Self::Plain(number) => *number,
            Self::Dual(_, parts) => parts.0.number(),
        }
    }

    /// Its sign. On a switch that is being differentiated across there is no answer.
    pub fn sign(&self) -> Result<Ordering, Fault> {
        match (self, self.number().sign()?) {
            (Self::Dual(..), Ordering::Equal) => Err(Fault::Unsure),
            (_, sign) => Ok(sign),
        }
    }

    pub fn add(&self, other: &Self) -> Self {
        let Some(level) = self.level().max(other.level()) else {
            return Self::Plain(self.number().add(other.number()));
        };
        let ((a, da), (b, db)) = (self.split(level), other.split(level));
        Self::dual(level, a.add(&b), da.add(&db))
    }

    pub fn mul(&self, other: &Self) -> Self {
        let Some(level) = self.level().max(other.level()) else {
            return Self::Plain(self.number().mul(other.number()));
        };
        let ((a, da), (b, db)) = (self.split(level), other.split(level));
        Self::dual(level, a.mul(&b), a.mul(&db).add(&da.mul(&b)))
    }

    pub fn neg(&self) -> Self {
        self.mul(&Self::whole(-1))
    }

    pub fn sub(&self, other: &Self) -> Self {
        self.add(&other.neg())
    }

    pub fn div(&self, other: &Self) -> Value {
        let slope = |x: &Self| Self::whole(-1).div(&x.mul(x));
        Ok(self.mul(&other.chain(&Number::reciprocal, &slope)?))
    }

    /// The chain rule: f(x + ε dx) = f(x) + ε f'(x) dx.
    fn chain(
        &self,
        plain: &dyn Fn(Number) -> Result<Number, Fault>,
        slope: &dyn Fn(&Self) -> Value,
    ) -> Value {
        Ok(match self {
            Self::Plain(number) => Self::Plain(plain(*number)?),
            Self::Dual(level, parts) => Self::dual(
                *level,
                parts.0.chain(plain, slope)?,
                slope(&parts.0)?.mul(&parts.1),
            ),
        })
    }

    pub fn apply(&self, function: Elementary) -> Value {
        use Elementary::*;
        let (one, two) = (Self::whole(1), Self::whole(2));
        match function {
            Sqrt => self.power(&Self::whole(1).div(&two)?),
            Exp => self.chain(&|x| Ok(x.exp()), &|x| x.apply(Exp)),
            Ln => self.chain(&Number::ln, &|x| Self::whole(1).div(x)),
            Sin => self.chain(&|x| Ok(x.sin_cos().0), &|x| x.apply(Cos)),
            Cos => self.chain(&|x| Ok(x.sin_cos().1), &|x| Ok(x.apply(Sin)?.neg())),
            Tan => self.apply(Sin)?.div(&self.apply(Cos)?),
            Sinh => self.apply(Exp)?.sub(&self.neg().apply(Exp)?).div(&two),
            Cosh => self.apply(Exp)?.add(&self.neg().apply(Exp)?).div(&two),
            Tanh => self.apply(Sinh)?.div(&self.apply(Cosh)?),
            Atan => self.chain(&|x| Ok(x.monotone(f64::atan)), &|x| {
                one.div(&one.add(&x.mul(x)))
            }),
            Asinh => self.add(&one.add(&self.mul(self)).apply(Sqrt)?).apply(Ln),
            Acosh => {
                self.sub(&one).apply(Sqrt)?;
                self.add(&self.mul(self).sub(&one).apply(Sqrt)?).apply(Ln)
            }
            Atanh => one
                .add(self)
                .apply(Ln)?
                .sub(&one.sub(self).apply(Ln)?)
                .div(&two),
            Asin => {
                let cosine = |x: &Self| one.sub(&x.mul(x)).apply(Sqrt);
                cosine(self)?;
                self.chain(&|x| Ok(x.monotone(f64::asin)), &|x| one.div(&cosine(x)?))
            }
            Acos => Ok(one.apply(Atan)?.mul(&two).sub(&self.apply(Asin)?)),
            Erf => self.chain(&|x| Ok(x.monotone(libm::erf)), &|x| {
                x.mul(x)
                    .neg()
                    .apply(Exp)?
                    .div(&one.apply(Atan)?.apply(Sqrt)?)
            }),
            Abs if self.sign()?.is_lt() => Ok(self.neg()),
            Abs => Ok(self.clone()),
        }
    }

    pub fn power(&self, exponent: &Self) -> Value {
        if let Self::Plain(Number::Fraction(count, 1)) = *exponent {
            let product = self.repeated(count.unsigned_abs());
            return if count < 0 {
                Self::whole(1).div(&product)
            } else {
                Ok(product)
            };
        }
        self.real_power(exponent)
    }

    /// A power that is not whole needs a base of at least zero, and above zero unless the exponent is too.
    pub fn real_power(&self, exponent: &Self) -> Value {
        if self.sign()?.is_eq() && exponent.sign()?.is_gt() {
            return Ok(Self::whole(0));
        }
        exponent
            .mul(&self.apply(Elementary::Ln)?)
            .apply(Elementary::Exp)
    }

    fn repeated(&self, count: u64) -> Self {
        match count {
            0 => Self::whole(1),
            1 => self.clone(),
            _ => self
                .mul(self)
                .repeated(count / 2)
                .mul(&self.repeated(count % 2)),
        }
    }
}
