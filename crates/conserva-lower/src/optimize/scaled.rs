//! Arithmetic that carries uniform factors beside the values instead of multiplying by them at every point.
//!
//! Factors such as `1/h`, `tau/2` and signs then merge, and `∂Q/∂u` and `∂Q/∂u[0, 1]` turn out to be one vertex.
//! Sums are never reordered or multiplied out, so differences cancel exactly as they were written.

use std::collections::BTreeMap;
use std::ops::Range;

use conserva_kernel::{Binary, Unary};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::dag::{Dag, Edge, Kind};

/// A coefficient whose number or exponents grow past this many bits is evaluated and becomes one factor.
const MAX_BITS: u64 = 256;

/// A number times powers of uniform vertices.
#[derive(Clone, Debug, PartialEq)]
struct Coefficient {
    number: BigRational,
    powers: BTreeMap<usize, i32>,
}

impl Coefficient {
    fn of(number: BigRational) -> Self {
        Coefficient {
            number,
            powers: BTreeMap::new(),
        }
    }

    fn one() -> Self {
        Self::of(BigRational::one())
    }

    fn is_unit(&self) -> bool {
        self.powers.is_empty() && self.number.abs().is_one()
    }

    fn abs(&self) -> Self {
        Coefficient {
            number: self.number.abs(),
            powers: self.powers.clone(),
        }
    }

    fn times(&self, other: &Self) -> Self {
        let mut powers = self.powers.clone();
        for (vertex, power) in &other.powers {
            *powers.entry(*vertex).or_default() += power;
        }
        powers.retain(|_, power| *power != 0);
        Coefficient {
            number: &self.number * &other.number,
            powers,
        }
    }

    /// The number must not be zero.
    fn inverse(&self) -> Self {
        let powers = self.powers.iter().map(|(vertex, power)| (*vertex, -power));
        Coefficient {
            number: self.number.recip(),
            powers: powers.collect(),
        }
    }

    fn is_large(&self) -> bool {
        let bits = self.number.numer().bits().max(self.number.denom().bits());
        let mut exponents = self.powers.values().map(|power| power.unsigned_abs());
        bits > MAX_BITS || exponents.any(|size| u64::from(size) > MAX_BITS)
    }
}

fn is_dyadic(number: &BigRational) -> bool {
    number.denom().magnitude().count_ones() == 1
}

/// A coefficient, times a varying value if there is one.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scaled {
    coefficient: Coefficient,
    value: Option<Edge>,
}

impl Scaled {
    pub fn number(number: BigRational) -> Self {
        Scaled {
            coefficient: Coefficient::of(number),
            value: None,
        }
    }

    pub fn integer(number: i32) -> Self {
        Self::number(BigRational::from_integer(number.into()))
    }

    fn is_zero(&self) -> bool {
        self.coefficient.number.is_zero()
    }

    pub fn negated(&self) -> Self {
        self.times(&Coefficient::of(-BigRational::one()))
    }

    fn times(&self, factor: &Coefficient) -> Self {
        let coefficient = self.coefficient.times(factor);
        if coefficient.number.is_zero() {
            Self::integer(0)
        } else {
            Scaled {
                coefficient,
                value: self.value,
            }
        }
    }

    fn abs(&self) -> Self {
        Scaled {
            coefficient: self.coefficient.abs(),
            value: self.value,
        }
    }
}

/// Builds vertices from scaled values.
pub(super) struct Algebra<'a> {
    pub dag: &'a mut Dag,
    /// The places of the steps in the table of constants. They are positive, so they may be divided by.
    pub steps: Range<usize>,
    /// Whether `x / 3` stays a division. Multiplying by a rounded third would bias a stored field at every step.
    pub exact_fractions: bool,
}

impl Algebra<'_> {
    pub fn plain(&self, edge: Edge) -> Scaled {
        let vertex = &self.dag[edge.vertex];
        let mut coefficient = Coefficient::one();
        if vertex.uniform {
            coefficient.powers.insert(edge.vertex, 1);
        }
        Scaled {
            coefficient,
            value: (!vertex.uniform).then_some(edge),
        }
    }

    /// The vertex of a value with its coefficient applied.
    pub fn edge(&mut self, scaled: &Scaled) -> Edge {
        let Scaled { coefficient, value } = scaled;
        let Some(value) = *value else {
            return self.uniform(coefficient);
        };
        let Coefficient { number, powers } = coefficient;
        if coefficient.is_unit() {
            return if number.is_one() {
                value
            } else {
                self.dag.insert(Kind::Unary(Unary::Neg), &[value])
            };
        }
        if self.exact_fractions
            && powers.is_empty()
            && !is_dyadic(number)
            && number.denom().bits() < 32
        {
            let denominator = BigRational::from_integer(number.denom().clone());
            let multiple = self.edge(&scaled.times(&Coefficient::of(denominator.clone())));
            let denominator = self.dag.number(denominator);
            return self.dag.binary(Binary::Div, multiple, denominator);
        }
        let factor = self.uniform(coefficient);
        self.dag.binary(Binary::Mul, factor, value)
    }

    fn uniform(&mut self, Coefficient { number, powers }: &Coefficient) -> Edge {
        let product = |first: Option<Edge>, sign: i32, dag: &mut Dag| {
            powers
                .iter()
                .filter(|(_, power)| power.signum() == sign)
                .fold(first, |product, (&vertex, power)| {
                    let factor = dag.power(Edge::central(vertex), power.unsigned_abs());
                    Some(product.map_or(factor, |product| dag.binary(Binary::Mul, product, factor)))
                })
        };
        let first = (!number.is_one()).then(|| self.dag.number(number.clone()));
        let above = product(first, 1, self.dag).unwrap_or_else(|| self.dag.integer(1));
        product(None, -1, self.dag)
            .map_or(above, |below| self.dag.binary(Binary::Div, above, below))
    }

    /// An operation through which no factor can be drawn.
    pub fn opaque(&mut self, kind: Kind, operands: &[&Scaled]) -> Scaled {
        let operands: Vec<Edge> = operands.iter().map(|operand| self.edge(operand)).collect();
        let edge = self.dag.insert(kind, &operands);
        self.plain(edge)
    }

    pub fn mul(&mut self, a: &Scaled, b: &Scaled) -> Scaled {
        let mut product = a.times(&b.coefficient);
        if product.coefficient.is_large() {
            return self.opaque(Kind::Binary(Binary::Mul), &[a, b]);
        }
        if !product.is_zero() {
            product.value = match (a.value, b.value) {
                (Some(a), Some(b)) => Some(self.dag.binary(Binary::Mul, a, b)),
                (a, b) => a.or(b),
            };
        }
        product
    }

    /// `1 / a`. Every division by the same value shares it.
    pub fn reciprocal(&mut self, a: &Scaled) -> Scaled {
        if a.is_zero() {
            return self.opaque(Kind::Undefined, &[]);
        }
        let one = self.dag.integer(1);
        let value = a
            .value
            .map(|value| self.dag.binary(Binary::Div, one, value));
        Scaled {
            coefficient: a.coefficient.inverse(),
            value,
        }
    }

    pub fn power(&mut self, base: &Scaled, exponent: u32) -> Scaled {
        match exponent {
            0 => Scaled::integer(1),
            1 => base.clone(),
            _ => {
                let half = self.power(base, exponent / 2);
                let square = self.mul(&half, &half);
                if exponent % 2 == 1 {
                    self.mul(&square, base)
                } else {
                    square
                }
            }
        }
    }

    pub fn add(&mut self, a: &Scaled, b: &Scaled) -> Scaled {
        if a.is_zero() || b.is_zero() {
            return if a.is_zero() { b.clone() } else { a.clone() };
        }
        if a.value == b.value && a.coefficient.powers == b.coefficient.powers {
            let ratio = &b.coefficient.number / &a.coefficient.number;
            return a.times(&Coefficient::of(ratio + BigRational::one()));
        }
        // A fixed order, with the varying operand first, makes `a - b` and `b - a` one vertex.
        let (a, b) = if a.value >= b.value { (a, b) } else { (b, a) };
        let mut factor = if a.coefficient.abs() == b.coefficient.abs() {
            a.coefficient.abs()
        } else if a.value.is_some() && b.value.is_none() {
            self.safe_factor(&a.coefficient, &b.coefficient)
        } else if a.coefficient.is_unit() || b.coefficient.is_unit() || b.value.is_none() {
            Coefficient::one()
        } else {
            self.safe_factor(&b.coefficient, &a.coefficient)
        };
        if a.coefficient.number.is_negative() {
            factor.number = -factor.number;
        }
        let (a, b) = (a.times(&factor.inverse()), b.times(&factor.inverse()));
        let function = if b.coefficient.number.is_negative() {
            Binary::Sub
        } else {
            Binary::Add
        };
        self.opaque(Kind::Binary(function), &[&a, &b.abs()])
            .times(&factor)
    }

    /// The positive part of `own` that can be neither zero nor infinite, and leaves the number of `other` exact.
    fn safe_factor(&self, own: &Coefficient, other: &Coefficient) -> Coefficient {
        let mut factor = own.abs();
        let is_step = |vertex: usize| matches!(self.dag[vertex].kind, Kind::Scalar(at) if self.steps.contains(&at));
        factor.powers.retain(|vertex, _| is_step(*vertex));
        if !is_dyadic(&(&other.number / &own.number)) {
            factor.number = BigRational::one();
        }
        factor
    }

    /// Divides a row by as much of the coefficient of `row[lead]` as is safe, and gives that divisor.
    pub fn normalize(&mut self, row: &mut [Scaled], lead: usize) -> Edge {
        let own = &row[lead].coefficient;
        let divisor = match own.number.is_zero() {
            true => Coefficient::one(),
            false => Coefficient {
                number: own.number.clone(),
                ..self.safe_factor(own, own)
            },
        };
        row.iter_mut()
            .for_each(|value| *value = value.times(&divisor.inverse()));
        self.uniform(&divisor)
    }

    /// `then` where `left < right`, and `otherwise` elsewhere.
    pub fn select(&mut self, [left, right, then, otherwise]: [&Scaled; 4]) -> Scaled {
        // `0 < -a` is `a < 0`, which needs no negation.
        if [(left, right), (right, left)]
            .iter()
            .any(|(a, b)| a.is_zero() && b.coefficient.number.is_negative())
        {
            return self.select([&right.negated(), &left.negated(), then, otherwise]);
        }
        let (lead, other) = if then.is_zero() {
            (otherwise, then)
        } else {
            (then, otherwise)
        };
        let mut factor = Coefficient::one();
        if !lead.is_zero() && (other.is_zero() || lead.coefficient.abs() == other.coefficient.abs())
        {
            factor = self.safe_factor(&lead.coefficient, &other.coefficient);
        }
        if lead.coefficient.number.is_negative() {
            factor.number = -factor.number;
        }
        let [then, otherwise] = [then, otherwise].map(|branch| branch.times(&factor.inverse()));
        let edges = [left, right, &then, &otherwise].map(|operand| self.edge(operand));
        let edge = self
            .bounded(edges)
            .unwrap_or_else(|| self.dag.insert(Kind::SelectKeepingNan, &edges));
        self.plain(edge).times(&factor)
    }

    /// A selection between its own two sides, as a minimum or a maximum. One side must be a number: then only the other
    /// can be NaN, and the operation keeps that.
    fn bounded(&mut self, [left, right, then, otherwise]: [Edge; 4]) -> Option<Edge> {
        // `a < b` is `a - b < 0`, and `0 < b - a`.
        let zero = self.dag.integer(0);
        let gap = |edge: Edge| {
            (self.dag[edge.vertex].kind == Kind::Binary(Binary::Sub))
                .then(|| self.dag.operands(edge))
        };
        let (left, right) = [then, otherwise]
            .into_iter()
            .find_map(|branch| match gap(branch)? {
                sides if sides == [left, right] => Some((branch, zero)),
                sides if sides == [right, left] => Some((zero, branch)),
                _ => None,
            })
            .unwrap_or((left, right));
        let function = match [then, otherwise] {
            sides if sides == [left, right] => Binary::AtMost,
            sides if sides == [right, left] => Binary::AtLeast,
            _ => return None,
        };
        let is_number = |edge: Edge| matches!(self.dag[edge.vertex].kind, Kind::Number(_));
        let (value, bound) = [(left, right), (right, left)]
            .into_iter()
            .find(|(_, bound)| is_number(*bound))?;
        Some(self.dag.binary(function, value, bound))
    }
}
