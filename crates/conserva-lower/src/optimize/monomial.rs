//! Names for constants, from the parameters and steps that they are made of, such as `two_nu_over_h2`.

use std::collections::BTreeMap;

use conserva_kernel::{Binary, Op};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::listing::Listing;

/// A longer name says less than a number would.
const MAX_LENGTH: usize = 40;

const NUMERALS: [&str; 11] = [
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten",
];

/// A number times powers of named values.
#[derive(Clone)]
pub(super) struct Monomial {
    pub number: BigRational,
    pub powers: BTreeMap<String, i32>,
}

impl Monomial {
    pub fn number(number: BigRational) -> Self {
        let powers = BTreeMap::new();
        Monomial { number, powers }
    }

    fn named(name: String) -> Option<Self> {
        (name.len() <= MAX_LENGTH).then(|| Monomial {
            number: BigRational::one(),
            powers: BTreeMap::from([(name, 1)]),
        })
    }

    /// Its product with `other`, or with a `sign` of -1 its quotient.
    fn times(mut self, other: &Self, sign: i32) -> Option<Self> {
        self.number *= (!other.number.is_zero()).then(|| other.number.pow(sign))?;
        for (name, power) in &other.powers {
            let own = self.powers.entry(name.clone()).or_default();
            *own = own.checked_add(sign * power)?;
        }
        self.words("").map(|_| self)
    }

    /// Its name, with `factor` as the last factor above the line unless that is empty.
    pub fn words(&self, factor: &str) -> Option<String> {
        let side = |sign: i32| {
            let powers = self.powers.iter().filter(move |it| it.1.signum() == sign);
            powers.map(|(name, power)| match power.unsigned_abs() {
                1 => name.clone(),
                power if name.ends_with(|it: char| it.is_numeric()) => format!("{name}_pow{power}"),
                power => format!("{name}{power}"),
            })
        };
        let mut words = Vec::from_iter(side(1));
        words.extend((!factor.is_empty()).then(|| factor.to_owned()));
        let above = self.number.numer().abs().to_usize()?;
        if above != 1 || words.is_empty() {
            let numeral = NUMERALS.get(above).map(|it| it.to_string());
            words.insert(0, numeral.unwrap_or_else(|| format!("n{above}")));
        }
        let number = Some(self.number.denom()).filter(|it| !it.is_one());
        let below = Vec::from_iter(number.map(ToString::to_string).into_iter().chain(side(-1)));
        if !below.is_empty() {
            words.push(format!("over_{}", below.join("_")));
        }
        if self.number.is_negative() {
            words.insert(0, "minus".into());
        }
        Some(words.join("_")).filter(|name| name.len() <= MAX_LENGTH)
    }
}

/// A name for each output of a program of constants. `given` names the constants that it reads, and `known` gives the
/// scheme's own name for the value of an operation.
pub(super) fn constant_names(
    listing: &Listing,
    given: &[String],
    known: impl Fn(usize) -> Option<String>,
) -> Vec<String> {
    let mut values: Vec<Option<Monomial>> = Vec::new();
    for (position, op) in listing.program.ops.iter().enumerate() {
        let words = |operand: usize| values[operand].as_ref()?.words("");
        let joined = |a, word: &str, b| Monomial::named([words(a)?, words(b)?].join(word));
        let product =
            |a: usize, b: usize, sign| values[a].clone()?.times(values[b].as_ref()?, sign);
        let value = match *op {
            Op::Constant(constant) => Monomial::named(given[constant].clone()),
            Op::Number(value) => match listing.numbers.get(&position) {
                Some(number) => Some(Monomial::number(number.clone())),
                None if value.is_nan() => None,
                None => Monomial::named("pi".into()),
            },
            _ if known(position).is_some() => known(position).and_then(Monomial::named),
            Op::Binary(Binary::Mul, a, b) => product(a, b, 1),
            Op::Binary(Binary::Div, a, b) => product(a, b, -1),
            Op::Binary(Binary::Add, a, b) => joined(a, "_plus_", b),
            Op::Binary(Binary::Sub, a, b) => joined(a, "_less_", b),
            Op::Binary(Binary::Pow, a, b) => joined(a, "_to_", b),
            Op::Unary(function, a) => words(a).and_then(|argument| {
                let function = format!("{function:?}").to_lowercase();
                Monomial::named(format!("{function}_{argument}"))
            }),
            _ => None,
        };
        values.push(value);
    }
    let name = |(place, output): (usize, &usize)| {
        let words = values[*output].as_ref().and_then(|it| it.words(""));
        words.unwrap_or_else(|| format!("constant{place}"))
    };
    let outputs = listing.program.outputs.iter();
    outputs.enumerate().map(name).collect()
}
