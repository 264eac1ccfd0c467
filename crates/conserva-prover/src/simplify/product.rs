//! The form of every formula: a number times powers of atoms and of sums of such products.

use std::collections::BTreeMap;
use std::rc::Rc;

use conserva_syntax::Expr;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::atom::{Atom, Kind, Rank};
use crate::notation::build;

/// The effort of reading a bracket with fractions in it, inside a fraction.
const NESTING_COST: usize = 2;

pub type Powers = BTreeMap<Base, i32>;

/// Equal factors are merged, and no exponent is zero.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Product {
    pub powers: Powers,
    pub number: BigRational,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Base {
    Atom(Rc<Atom>),
    /// Two or more unlike terms, in order.
    Sum(Rc<[Product]>),
}

impl From<BigRational> for Product {
    fn from(number: BigRational) -> Self {
        let powers = Powers::new();
        Self { powers, number }
    }
}

impl Base {
    pub fn power(self, exponent: i32) -> Product {
        Product {
            powers: Powers::from([(self, exponent)]),
            number: BigRational::one(),
        }
    }

    pub fn rank(&self) -> Option<Rank> {
        match self {
            Self::Atom(atom) => Some(atom.rank),
            Self::Sum(_) => None,
        }
    }

    pub fn radicand(&self) -> Option<&Product> {
        match self {
            Self::Atom(atom) => match &atom.kind {
                Kind::Root(radicand) => Some(radicand),
                _ => None,
            },
            Self::Sum(_) => None,
        }
    }

    /// The terms of a sum; an atom has none.
    fn terms(&self) -> &[Product] {
        match self {
            Self::Atom(_) => &[],
            Self::Sum(terms) => terms,
        }
    }

    /// Brackets cost as much as a name.
    fn cost(&self) -> usize {
        match self {
            Self::Atom(atom) => atom.cost,
            Self::Sum(terms) => 1 + terms.iter().map(Product::cost).sum::<usize>(),
        }
    }
}

impl Product {
    pub fn is_zero(&self) -> bool {
        self.number.is_zero()
    }

    pub fn is_negative(&self) -> bool {
        self.number.is_negative()
    }

    pub fn negated(mut self) -> Self {
        self.number = -self.number;
        self
    }

    pub fn times(mut self, other: &Self) -> Self {
        self.number *= &other.number;
        for (base, exponent) in &other.powers {
            *self.powers.entry(base.clone()).or_default() += exponent;
        }
        let is_zero = self.is_zero();
        self.powers.retain(|_, exponent| *exponent != 0 && !is_zero);
        self
    }

    /// `None` for a divisor of zero.
    pub fn over(&self, other: &Self) -> Option<Self> {
        Some(other.power(-1)?.times(self))
    }

    /// `None` for a negative power of zero.
    pub fn power(&self, exponent: i32) -> Option<Self> {
        if self.is_zero() && exponent < 0 {
            return None;
        }
        let powers = self.powers.iter().filter(|_| exponent != 0);
        Some(Self {
            powers: powers
                .map(|(it, own)| (it.clone(), own * exponent))
                .collect(),
            number: self.number.pow(exponent),
        })
    }

    /// Its number and its powers of the steps, which never vanish and always have a value.
    pub fn scale(&self) -> Self {
        let mut scale = self.clone();
        (scale.powers).retain(|base, _| matches!(base.rank(), Some(Rank::Step(_))));
        scale
    }

    /// The factors that [`Self::scale`] leaves.
    pub fn varying(&self) -> Powers {
        self.over(&self.scale())
            .map_or_else(Powers::new, |it| it.powers)
    }

    /// The terms of the sum that it is, if it is one up to its sign; else itself.
    pub fn terms(&self) -> Vec<Self> {
        match Vec::from_iter(&self.powers)[..] {
            [(Base::Sum(terms), 1)] if self.number.abs().is_one() => {
                let sign = Self::from(self.number.clone());
                terms.iter().map(|it| it.clone().times(&sign)).collect()
            }
            _ => vec![self.clone()],
        }
    }

    /// The effort of reading it: its names, numbers, exponents, brackets and fractions within a fraction.
    pub fn cost(&self) -> usize {
        let has_numerator = self.powers.values().any(|exponent| *exponent > 0);
        let above = !has_numerator || !self.number.numer().abs().is_one();
        let numbers = usize::from(above) + usize::from(!self.number.is_integer());
        let cost = |(base, exponent): &(&Base, &i32)| {
            let is_nested = self.is_fraction() && base.terms().iter().any(Self::is_fraction);
            base.cost() + usize::from(exponent.abs() > 1) + NESTING_COST * usize::from(is_nested)
        };
        match Vec::from_iter(&self.powers)[..] {
            [(sum @ Base::Sum(_), 1)] if numbers == 0 => sum.cost() - 1,
            ref powers => numbers + powers.iter().map(cost).sum::<usize>(),
        }
    }

    fn is_fraction(&self) -> bool {
        !self.number.is_integer() || self.powers.values().any(|exponent| *exponent < 0)
    }

    /// Whether it is a sum of monomials, times numbers and steps.
    pub fn is_flat(&self) -> bool {
        let is_monomial = |powers: &Powers| powers.keys().all(|base| base.terms().is_empty());
        let varying = self.varying();
        match Vec::from_iter(&varying)[..] {
            [(base, 1)] => base.terms().iter().all(|term| is_monomial(&term.powers)),
            _ => is_monomial(&varying),
        }
    }

    pub fn to_expr(&self) -> Expr {
        match &self.terms()[..] {
            [only] => only.written(Sign::Absorbed),
            terms => sum_to_expr(terms),
        }
    }

    fn written(&self, sign: Sign) -> Expr {
        let (mut number, mut powers) = (self.number.clone(), Vec::new());
        for (base, &exponent) in &self.powers {
            let expr = match base {
                Base::Atom(atom) => atom.expr.clone(),
                Base::Sum(terms) => {
                    let negative = terms.iter().filter(|it| it.is_negative()).count();
                    let is_balanced = exponent % 2 != 0 && 2 * negative == terms.len();
                    if sign == Sign::Absorbed && is_balanced && exponent > 0 && number.is_negative()
                    {
                        number = -number;
                        sum_to_expr(&Vec::from_iter(terms.iter().cloned().map(Self::negated)))
                    } else {
                        sum_to_expr(terms)
                    }
                }
            };
            powers.push((expr, exponent));
        }
        build::product(&number, powers)
    }
}

/// What becomes of a minus before a product.
#[derive(Clone, Copy, PartialEq)]
enum Sign {
    /// It stays, as in a sum.
    Kept,
    /// A difference takes it: `(b - a) / h` reads better than `-(a - b) / h`.
    Absorbed,
}

/// Terms that are added come first, and constants first among those.
fn sum_to_expr(terms: &[Product]) -> Expr {
    let mut terms = terms.to_vec();
    terms.sort_by_cached_key(|term| {
        let is_constant = |base: &Base| base.rank().is_some_and(|rank| rank <= Rank::Constant);
        let (constant, varying): (Powers, Powers) =
            (term.powers.clone().into_iter()).partition(|it| is_constant(&it.0));
        (term.is_negative(), varying, constant)
    });
    build::sum(terms.iter().map(|term| term.written(Sign::Kept)))
}
