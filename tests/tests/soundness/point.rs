//! Values for everything that a claim reads: drawn from a seed, or taken from a witness.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use conserva_syntax::{Expr, Function, MAX_AXES, Offset, Scheme};
use conserva_verify::Witness;

use crate::number::{Fault, Number};
use crate::prover::parse;

/// A parameter, step, coordinate or grid value: its name, shift and derivative orders.
pub type Key = (String, Offset, Offset);

pub const ORIGIN: Offset = [0; MAX_AXES];

#[derive(Clone)]
pub struct Point {
    pub seed: u64,
    pub given: BTreeMap<Key, Number>,
    /// Whether a grid value that is not given is a fault, rather than drawn.
    pub closed: bool,
    /// The body of each function, arbitrary ones included.
    pub bodies: Vec<Expr>,
}

impl Point {
    pub fn drawn(scheme: &Scheme, seed: u64) -> Self {
        let bodies = scheme
            .functions
            .iter()
            .enumerate()
            .map(|(index, function)| {
                let (first, last) = (&function.args[0], &function.args[function.args.len() - 1]);
                let sample = || {
                    format!(
                        "sin({first} + {index}) + {last}^3 * cos({first} / 2) / 5 + {}",
                        seed % 3 + 1
                    )
                };
                function
                    .body
                    .clone()
                    .unwrap_or_else(|| body(function, &sample()))
            });
        Self {
            seed,
            given: BTreeMap::new(),
            closed: false,
            bodies: bodies.collect(),
        }
    }

    pub fn of_witness(scheme: &Scheme, witness: &Witness) -> Self {
        let mut point = Self::drawn(scheme, 0);
        for assignment in witness.values.iter().chain(&witness.margin) {
            // The text is what users are given, so that is what is judged.
            let (name, value) = &assignment.show(scheme);
            let callee = name.split('(').next();
            match scheme
                .functions
                .iter()
                .position(|function| Some(&*function.name) == callee)
            {
                Some(index) => point.bodies[index] = body(&scheme.functions[index], value),
                None => {
                    let value =
                        number(value).unwrap_or_else(|| panic!("`{name} = {value}` is no number"));
                    point.given.insert(key(scheme, name), value);
                }
            }
        }
        point
    }

    pub fn grid_value(&self, key: Key) -> Result<Number, Fault> {
        if self.closed && !self.given.contains_key(&key) {
            return Err(Fault::Missing);
        }
        // The generated schemes assume that `p` is positive.
        let positive = key.0 == "p" && key.2 == ORIGIN;
        Ok(self.value(key, positive))
    }

    pub fn constant(&self, name: &str, positive: bool) -> Number {
        self.value((name.to_owned(), ORIGIN, ORIGIN), positive)
    }

    fn value(&self, key: Key, positive: bool) -> Number {
        if let Some(value) = self.given.get(&key) {
            return *value;
        }
        let mut hasher = DefaultHasher::new();
        (self.seed, key).hash(&mut hasher);
        let bits = hasher.finish();
        let sign = if positive || self.seed.is_multiple_of(4) || bits.is_multiple_of(2) {
            1
        } else {
            -1
        };
        // One point in three has small whole numbers, which land on the switches of branches.
        let (top, bottom) = match self.seed % 3 {
            2 => (((bits >> 8) % 3).max(positive.into()), 1),
            _ => (1 + (bits >> 8) % 40, 16),
        };
        Number::fraction(sign * i128::from(top), bottom)
    }
}

fn body(function: &Function, formula: &str) -> Expr {
    let source = format!(
        "scheme W {{ grid t0: dt0; function f0({}) = {formula}; }}",
        function.args.join(", ")
    );
    let scheme =
        parse(&source).unwrap_or_else(|error| panic!("`{formula}` is no formula: {error}"));
    scheme.functions[0]
        .body
        .clone()
        .expect("it was given a body")
}

/// Reads `3`, `-3/2` or `~1.25e-3`, the last as correct to one unit of its last digit.
pub fn number(text: &str) -> Option<Number> {
    let Some(rounded) = text.strip_prefix('~') else {
        let (top, bottom) = text.split_once('/').unwrap_or((text, "1"));
        return Number::from_digits(top.trim(), bottom.trim());
    };
    let (digits, exponent) = rounded.split_once('e').unwrap_or((rounded, "0"));
    let decimals = digits
        .split_once('.')
        .map_or(0, |(_, decimals)| decimals.len() as i32);
    let unit = 10f64.powi(exponent.parse::<i32>().ok()? - decimals);
    Some(Number::near(rounded.parse().ok()?, unit))
}

/// Reads `u`, `u[1, 0]` or `D(D(u[1, 0], t), s)`.
fn key(scheme: &Scheme, text: &str) -> Key {
    let text = text.replace("D(", "");
    let name = text.split(['[', ',']).next().unwrap_or_default();
    let (mut shift, mut orders) = (ORIGIN, ORIGIN);
    if let Some(steps) = text.split(['[', ']']).nth(1) {
        for (slot, count) in shift.iter_mut().zip(steps.split(',')) {
            *slot = count.trim().parse().expect("a shift is whole");
        }
    }
    for (order, axis) in orders.iter_mut().zip(&scheme.axes) {
        *order = text.matches(&format!(", {})", axis.name)).count() as i32;
    }
    (name.to_owned(), shift, orders)
}
