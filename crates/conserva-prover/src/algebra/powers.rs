//! Exponentials, logarithms, roots and absolute values, split into generators that are as independent as we can tell.

use conserva_calculus::{Id, Node, Signs};
use conserva_syntax::Elementary;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::rational::{from_integer, to_integer};
use super::{Algebra, Fraction, Kind, Poly, Result, Stop, UnitKind};

/// Numbers are split into primes below this; what remains is one generator.
const TRIAL_DIVISORS: u32 = 1_000;

fn prime_powers(number: &BigInt) -> Vec<(Poly, i32)> {
    let (mut rest, mut powers) = (number.abs(), Vec::new());
    for prime in 2..TRIAL_DIVISORS {
        if rest.is_one() {
            return powers;
        }
        let mut count = 0;
        while (&rest % prime).is_zero() {
            (rest, count) = (rest / prime, count + 1);
        }
        powers.extend((count > 0).then(|| (Poly::constant(i64::from(prime).into()), count)));
    }
    powers.extend((!rest.is_one()).then(|| (Poly::constant(to_integer(&rest)), 1)));
    powers
}

pub(super) fn small(number: &BigRational) -> Result<i32> {
    number
        .to_integer()
        .to_i32()
        .ok_or_else(|| Stop::Limit("an exponent or a multiple of an angle is too large".into()))
}

impl Algebra {
    /// The unit of which `amount` is a whole multiple, and that multiple.
    pub(super) fn in_units(
        &mut self,
        unit_kind: UnitKind,
        base: Id,
        amount: &BigRational,
    ) -> Result<(BigRational, i32)> {
        let first = if unit_kind == UnitKind::Root {
            BigRational::one()
        } else {
            amount.abs()
        };
        let unit = self.units.entry((unit_kind, base)).or_insert(first);
        let multiple = amount / &*unit;
        if multiple.is_integer() {
            return Ok((unit.clone(), small(&multiple)?));
        }
        *unit = BigRational::new(
            unit.numer().gcd(amount.numer()),
            unit.denom().lcm(amount.denom()),
        );
        Err(Stop::Refined)
    }

    /// A fraction as a sum of rational multiples of simplest fractions.
    pub(super) fn summands(fraction: &Fraction) -> Vec<(BigRational, Fraction)> {
        let (scale, below) = fraction.denominator().primitive();
        let (whole, proper) = fraction.numerator().divided(&below);
        let parts = [(whole, Fraction::from(1)), (proper, Fraction::from(below))];
        let terms = parts
            .iter()
            .flat_map(|(above, below)| above.terms().into_iter().map(move |term| (term, below)));
        terms
            .map(|((monomial, coefficient), below)| {
                (
                    BigRational::new(from_integer(&coefficient), from_integer(&scale)),
                    Fraction::from(&monomial) / below,
                )
            })
            .collect()
    }

    fn kind_of(&self, poly: &Poly) -> Kind {
        poly.as_variable().map_or(Kind::Opaque, |variable| {
            self.generators[variable].kind.clone()
        })
    }

    /// exp(Σ c m) = Π exp(m)^c.
    pub(super) fn exponential(&mut self, exponent: &Fraction) -> Result<Fraction> {
        let mut product = Fraction::from(1);
        for (amount, base) in Self::summands(exponent) {
            let factor = match self.kind_of(&base.numerator()) {
                Kind::Logarithm(inner) if base.denominator().is_constant() => {
                    self.root(&inner, &amount)?
                }
                _ => {
                    let base_node = self.node_of(&base);
                    let (unit, multiple) =
                        self.in_units(UnitKind::Exponential, base_node, &amount)?;
                    let argument = base * Fraction::from(&unit);
                    let node = self.node_of(&argument);
                    let node = self.graph.call(Elementary::Exp, node);
                    let generator = self.generator(node, Kind::Exponential(argument));
                    self.power(&Fraction::variable(generator), multiple)?
                }
            };
            product = self.product(&product, &factor)?;
        }
        Ok(product)
    }

    /// The irreducible factors of a nonzero fraction, the primes of its number among them.
    fn all_factors(&mut self, fraction: &Fraction) -> Vec<(Poly, i32)> {
        let factors = self.factor(fraction);
        let mut all = prime_powers(factors.number.numer());
        let below = prime_powers(factors.number.denom()).into_iter();
        all.extend(below.map(|(prime, power)| (prime, -power)));
        [all, factors.powers].concat()
    }

    /// ln(Π f^n) = Σ n ln|f| wherever the left side has a value, whatever the signs of the factors.
    pub(super) fn logarithm(&mut self, argument: &Fraction) -> Result<Fraction> {
        if !self.signs(argument).meets(Signs::POSITIVE) {
            return Err(Stop::Empty);
        }
        let factors = self.all_factors(argument);
        Ok(factors
            .iter()
            .map(|(factor, power)| self.log_magnitude(factor) * Fraction::from(i64::from(*power)))
            .sum())
    }

    fn log_magnitude(&mut self, base: &Poly) -> Fraction {
        match self.kind_of(base) {
            Kind::Exponential(exponent) => exponent,
            Kind::Root(inner, degree) => {
                self.log_magnitude(&inner) / Fraction::from(i64::from(degree))
            }
            _ => {
                let magnitude = self.magnitude_node(base);
                let node = self.graph.call(Elementary::Ln, magnitude);
                Fraction::variable(self.generator(node, Kind::Logarithm(base.clone())))
            }
        }
    }

    fn magnitude_node(&mut self, base: &Poly) -> Id {
        let node = self.node_of_poly(base);
        self.graph.call(Elementary::Abs, node)
    }

    /// A power that needs a base that is not negative.
    pub(super) fn real_power(
        &mut self,
        base: &Fraction,
        exponent: &BigRational,
    ) -> Result<Fraction> {
        if self.signs(base) == Signs::NEGATIVE {
            Err(Stop::Empty)
        } else {
            self.magnitude_to(base, exponent)
        }
    }

    /// |Π f^n|^r = Π |f|^(n r).
    pub(super) fn magnitude_to(
        &mut self,
        base: &Fraction,
        exponent: &BigRational,
    ) -> Result<Fraction> {
        if base.is_zero() {
            return if exponent.is_positive() {
                Ok(0.into())
            } else {
                Err(Stop::Empty)
            };
        }
        self.all_factors(base)
            .iter()
            .try_fold(Fraction::from(1), |product, (factor, power)| {
                let root = self.root(factor, &(exponent * BigInt::from(*power)))?;
                self.product(&product, &root)
            })
    }

    /// |base|^exponent for an irreducible base.
    fn root(&mut self, base: &Poly, exponent: &BigRational) -> Result<Fraction> {
        match self.kind_of(base) {
            Kind::Exponential(inner) => self.exponential(&(inner * Fraction::from(exponent))),
            Kind::Root(inner, degree) => self.root(&inner, &(exponent / BigInt::from(degree))),
            _ if exponent.is_integer() => {
                let whole = small(exponent)?;
                let magnitude = if whole % 2 == 0 {
                    base.into()
                } else {
                    self.magnitude(base)
                };
                self.power(&magnitude, whole)
            }
            _ => {
                let node = self.node_of_poly(base);
                let (unit, multiple) = self.in_units(UnitKind::Root, node, exponent)?;
                let root = self.root_generator(base, &unit)?;
                self.power(&root, multiple)
            }
        }
    }

    fn root_generator(&mut self, base: &Poly, unit: &BigRational) -> Result<Fraction> {
        let degree = small(&unit.recip())?;
        Self::check_degree(degree as u64)?;
        let (magnitude, exponent) = (self.magnitude_node(base), self.graph.number(unit.clone()));
        let node = match degree {
            2 => self.graph.call(Elementary::Sqrt, magnitude),
            _ => self.graph.insert(Node::Pow(magnitude, exponent)),
        };
        let root = self.generator(node, Kind::Root(base.clone(), degree as u32));
        match base
            .as_variable()
            .filter(|variable| self.is_nonnegative_leaf(*variable))
        {
            // Writing p as the power of its root leaves the generators independent.
            Some(leaf) => self.relate(leaf, 1, Fraction::variable(root).power(degree)),
            None => {
                let magnitude = self.magnitude(base);
                self.relate(root, degree as u16, magnitude);
            }
        }
        Ok(Fraction::variable(root))
    }

    fn is_nonnegative_leaf(&mut self, variable: usize) -> bool {
        matches!(*self.definition(variable), Node::Value(_) | Node::Param(_))
            && self
                .poly_signs(&Poly::variable(variable))
                .within(Signs::NONNEGATIVE)
    }

    /// The fraction of a variable of the scheme.
    pub(super) fn leaf(&mut self, id: Id) -> Result<Fraction> {
        let variable = self.generator(id, Kind::Opaque);
        if let Some(unit) = self.units.get(&(UnitKind::Root, id)).cloned()
            && self.is_nonnegative_leaf(variable)
        {
            self.root_generator(&Poly::variable(variable), &unit)?;
        }
        Ok(Fraction::variable(variable))
    }

    fn magnitude(&mut self, base: &Poly) -> Fraction {
        let (signs, plain) = (self.poly_signs(base), Fraction::from(base));
        if signs.within(Signs::NONNEGATIVE) {
            return plain;
        }
        if signs.within(Signs::NONPOSITIVE) {
            return -plain;
        }
        let node = self.magnitude_node(base);
        let magnitude = self.generator(node, Kind::Root(base.clone(), 1));
        self.relate(magnitude, 2, plain.power(2));
        Fraction::variable(magnitude)
    }
}
