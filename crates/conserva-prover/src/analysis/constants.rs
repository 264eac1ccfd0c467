//! Values of constant expressions as fractions: exact where they are rational, and else to many digits.

use std::collections::HashMap;

use astro_float::{BigFloat, Consts, RoundingMode, Sign, Word};
use conserva_calculus::{Graph, Id, Node, Signs};
use conserva_syntax::Elementary;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

/// Correct rounding does not end on exact results, and is not needed.
const ROUNDING: RoundingMode = RoundingMode::None;

/// A function whose argument or value has a binary exponent beyond this is taken to have no value.
const MAX_EXPONENT: u32 = 4_096;

/// The number that was meant by a float: a short decimal such as 0.1, or else a simple fraction such as 1/3.
pub fn intended(value: f64) -> Option<BigRational> {
    let exact = BigRational::from_float(value)?;
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let decimals = mantissa.split_once('.').map_or(0, |(_, it)| it.len()) as i32;
    if decimals < 14 {
        let digits: BigInt = mantissa.replace('.', "").parse().ok()?;
        let scale =
            BigRational::from_integer(10.into()).pow(exponent.parse::<i32>().ok()? - decimals);
        return Some(scale * digits);
    }
    let (mut rest, mut terms) = (exact, Vec::new());
    loop {
        let convergent = terms
            .iter()
            .rfold(rest.floor(), |tail, term| tail.recip() + term);
        if convergent.to_f64() == Some(value) {
            return Some(convergent);
        }
        terms.push(rest.floor());
        rest = (&rest - rest.floor()).recip();
    }
}

/// Evaluates expressions whose variables have been given values.
pub struct Evaluator {
    nodes: HashMap<Id, Node>,
    given: HashMap<Id, BigRational>,
    bits: usize,
    consts: Consts,
    /// Whether an irrational operation has been met.
    pub has_rounded: bool,
}

impl Evaluator {
    /// An evaluator of `roots` that rounds to so many binary digits.
    pub fn new(graph: &Graph, roots: &[Id], bits: usize) -> Option<Self> {
        let ids = graph.reachable(roots).into_iter();
        Some(Self {
            nodes: ids.map(|id| (id, graph[id].clone())).collect(),
            given: HashMap::new(),
            bits,
            consts: Consts::new().ok()?,
            has_rounded: false,
        })
    }

    /// Gives a value to a variable, or to a value of an arbitrary function.
    pub fn set(&mut self, id: Id, value: BigRational) {
        self.given.insert(id, value);
    }

    /// The value of one of the roots, if it has one.
    pub fn value(&mut self, id: Id) -> Option<BigRational> {
        if let Some(value) = self.given.get(&id) {
            return Some(value.clone());
        }
        let nonzero = |value: BigRational| Some(value).filter(|value| !value.is_zero());
        Some(match self.nodes[&id].clone() {
            Node::Number(number) => number,
            Node::Neg(a) => -self.value(a)?,
            Node::Add(a, b) => self.value(a)? + self.value(b)?,
            Node::Sub(a, b) => self.value(a)? - self.value(b)?,
            Node::Mul(a, b) => self.value(a)? * self.value(b)?,
            Node::Div(a, b) => self.value(a)? / nonzero(self.value(b)?)?,
            Node::PowInt(a, power @ 0..) => self.value(a)?.pow(power),
            Node::PowInt(a, power) => nonzero(self.value(a)?)?.pow(power),
            Node::Max(a, b) => self.value(a)?.max(self.value(b)?),
            Node::Min(a, b) => self.value(a)?.min(self.value(b)?),
            Node::Call(Elementary::Abs, a) => num_traits::abs(self.value(a)?),
            Node::Derivative { value, .. } => self.value(value)?,
            Node::If {
                test,
                signs,
                then,
                otherwise,
            } => {
                let sign = Signs::from(self.value(test)?.cmp(&BigRational::zero()));
                self.value(if sign.within(signs) { then } else { otherwise })?
            }
            node => {
                self.has_rounded = true;
                fraction(&self.rounded(&node)?)?
            }
        })
    }

    fn rounded(&mut self, node: &Node) -> Option<BigFloat> {
        let bits = self.bits;
        let operands = node
            .operands()
            .into_iter()
            .map(|id| float(&self.value(id)?, bits));
        let (operands, consts) = (operands.collect::<Option<Vec<_>>>()?, &mut self.consts);
        Some(match (node, &operands[..]) {
            (Node::Pi, _) => consts.pi(bits, ROUNDING),
            (Node::Pow(..), [base, exponent]) => base.pow(exponent, bits, ROUNDING, consts),
            (Node::Call(Elementary::Sqrt, _), [a]) => a.sqrt(bits, ROUNDING),
            (Node::Call(function, _), [a]) => {
                let function = match function {
                    Elementary::Exp => BigFloat::exp,
                    Elementary::Ln => BigFloat::ln,
                    Elementary::Sin => BigFloat::sin,
                    Elementary::Cos => BigFloat::cos,
                    Elementary::Tan => BigFloat::tan,
                    Elementary::Sinh => BigFloat::sinh,
                    Elementary::Cosh => BigFloat::cosh,
                    Elementary::Tanh => BigFloat::tanh,
                    Elementary::Sqrt | Elementary::Abs => return None,
                };
                function(a, bits, ROUNDING, consts)
            }
            _ => return None,
        })
    }
}

fn float(value: &BigRational, bits: usize) -> Option<BigFloat> {
    let [above, below] = [value.numer(), value.denom()].map(|whole| {
        let words: Vec<Word> = whole.iter_u64_digits().collect();
        let sign = if *whole < BigInt::ZERO {
            Sign::Neg
        } else {
            Sign::Pos
        };
        BigFloat::from_words(&words, sign, (words.len() as u32 * Word::BITS) as i32)
    });
    let quotient = if value.is_zero() {
        BigFloat::new(bits)
    } else {
        above.div(&below, bits, ROUNDING)
    };
    (quotient.exponent()?.unsigned_abs() <= MAX_EXPONENT).then_some(quotient)
}

fn fraction(value: &BigFloat) -> Option<BigRational> {
    let (words, _, sign, exponent, _) = value.as_raw_parts()?;
    if exponent.unsigned_abs() > MAX_EXPONENT {
        return None;
    }
    let whole = words
        .iter()
        .rfold(BigInt::ZERO, |whole, word| (whole << Word::BITS) + word);
    let shift = exponent - (words.len() as u32 * Word::BITS) as i32;
    let whole = if sign == Sign::Neg { -whole } else { whole };
    Some(BigRational::new(
        whole << shift.max(0),
        BigInt::from(1) << (-shift).max(0),
    ))
}
