//! Values of constant expressions as fractions: exact where they are rational, and else to many digits.

use std::collections::HashMap;

use conserva_calculus::{Arithmetic, Graph, Id, Node, Signs};
use conserva_syntax::Elementary;
use conserva_verify::arithmetic::Precise;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

/// A function whose argument or value has a binary exponent beyond this is taken to have no value.
const MAX_EXPONENT: f64 = 4_096.0;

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

/// Evaluates expressions whose variables have been given values. Irrational operations are rounded to `WORDS` words.
pub struct Evaluator<const WORDS: usize> {
    nodes: HashMap<Id, Node>,
    given: HashMap<Id, BigRational>,

    /// Whether an irrational operation has been met.
    pub has_rounded: bool,
}

impl<const WORDS: usize> Evaluator<WORDS> {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let ids = graph.reachable(roots).into_iter();
        Self {
            nodes: ids.map(|id| (id, graph[id].clone())).collect(),
            given: HashMap::new(),
            has_rounded: false,
        }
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
                self.rounded(&node)?.to_fraction()?
            }
        })
    }

    fn rounded(&mut self, node: &Node) -> Option<Precise<WORDS>> {
        let in_range = |value: Precise<WORDS>| {
            (value.signs() == Signs::ZERO || value.log2().abs() <= MAX_EXPONENT).then_some(value)
        };
        let mut operand = |id: &Id| in_range(Precise::number(&self.value(*id)?));
        in_range(match node {
            Node::Pi => Precise::pi(),
            Node::Pow(base, exponent) => operand(base)?.pow(operand(exponent)?),
            Node::Call(function, a) => operand(a)?.call(*function),
            _ => return None,
        })
    }
}
