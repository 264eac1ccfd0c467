//! From a node to its fraction.

use std::collections::HashMap;

use conserva_calculus::{Id, Node, Signs};
use conserva_syntax::{Elementary, Offset};
use num_rational::BigRational;
use num_traits::Signed;

use super::{Algebra, Fraction, Kind, Policy, Result, Stop};

impl Algebra {
    /// The fraction of an expression in the current case.
    pub fn value(&mut self, id: Id) -> Result<Fraction> {
        if let Some(value) = self.case.values.get(&id) {
            return Ok(value.clone());
        }
        let value = self.compute(id)?;
        let value = self.reduce(value)?;
        if value.len() > self.budget.terms {
            return Err(self.too_many_terms());
        }
        self.case.values.insert(id, value.clone());
        Ok(value)
    }

    pub fn values(&mut self, ids: &[Id]) -> Result<Vec<Fraction>> {
        ids.iter().map(|id| self.value(*id)).collect()
    }

    /// A fraction at another grid point, if each of its generators is again one there.
    pub fn with_shifted_variables(
        &mut self,
        fraction: &Fraction,
        by: Offset,
    ) -> Result<Option<Fraction>> {
        let (variables, mut new) = (fraction.variables(), HashMap::new());
        let shifted = self.graph.shift_all(&self.nodes(&variables), by);
        for (variable, value) in variables.into_iter().zip(self.values(&shifted)?) {
            let is_whole = value.denominator().is_one();
            let Some(other) = value.numerator().as_variable().filter(|_| is_whole) else {
                return Ok(None);
            };
            new.insert(variable, other);
        }
        let [above, below] = [fraction.numerator(), fraction.denominator()]
            .map(|it| Fraction::from(it.renamed(|it| new[&it])));
        self.quotient(&above, &below).map(Some)
    }

    /// The step of an axis.
    pub fn step(&mut self, axis: usize) -> Result<Fraction> {
        let step = self.graph.step(axis);
        self.value(step)
    }

    fn compute(&mut self, id: Id) -> Result<Fraction> {
        Ok(match self.graph[id].clone() {
            Node::Number(number) => (&number).into(),
            Node::Pi | Node::Step(_) => Fraction::variable(self.generator(id, Kind::Positive)),
            Node::Coordinate { shift, .. } if shift != 0 => {
                let expanded = self.graph.expand_coordinates(id);
                self.value(expanded)?
            }
            Node::Param(_) | Node::Coordinate { .. } | Node::Value(_) | Node::Argument(_) => {
                self.leaf(id)?
            }
            Node::Undefined => {
                // A graph that has passed its limit is full of these, and they prove nothing.
                self.graph.check()?;
                return Err(Stop::Empty);
            }
            Node::Unspecified(_) => self.opaque(id),
            Node::Div(a, b) if self.policy.keeps_inverse(&self.graph, b) => {
                let inverse = self.graph.div(Id::ONE, b);
                self.value(a)? * self.opaque(inverse)
            }
            Node::Neg(a) => -self.value(a)?,
            Node::Add(..) | Node::Sub(..) => self.sum_of(&self.graph.terms(id))?,
            Node::Mul(a, b) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                self.product(&a, &b)?
            }
            Node::Div(a, b) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                self.quotient(&a, &b)?
            }
            Node::PowInt(base, exponent) => {
                let base = self.value(base)?;
                self.power(&base, exponent)?
            }
            Node::Pow(base, exponent) => match self.graph.as_number(exponent).cloned() {
                Some(exponent) => {
                    let base = self.value(base)?;
                    self.real_power(&base, &exponent)?
                }
                None => self.choice(id)?,
            },
            Node::Call(function, a) => {
                let a = self.value(a)?;
                self.call(function, &a)?
            }
            // max(a, b) = (a + b + |a - b|) / 2
            Node::Max(a, b) | Node::Min(a, b) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                let gap = self.call(Elementary::Abs, &(&a - &b))?;
                let is_max = matches!(self.graph[id], Node::Max(..));
                (a + b + if is_max { gap } else { -gap }) / Fraction::from(2)
            }
            Node::If { .. } | Node::DivDiff { .. } => self.choice(id)?,
            Node::Apply {
                function,
                orders,
                args,
            } => {
                let args = args
                    .iter()
                    .map(|arg| self.value(*arg).map(|arg| self.node_of(&arg)))
                    .collect::<Result<_>>()?;
                let node = self.graph.insert(Node::Apply {
                    function,
                    orders,
                    args,
                });
                self.opaque(node)
            }
            Node::Derivative { value, .. } => self.value(value)?,
        })
    }

    /// A long sum is added in halves, since each addition copies both of its sides.
    fn sum_of(&mut self, terms: &[(Id, bool)]) -> Result<Fraction> {
        if let [(id, is_subtracted)] = *terms {
            return self
                .value(id)
                .map(|it| if is_subtracted { -it } else { it });
        }
        let (first, second) = terms.split_at(terms.len().div_ceil(2));
        let (first, second) = (self.sum_of(first)?, self.sum_of(second)?);
        self.sum(&first, &second)
    }

    /// The `if` that a node stands for: a divided difference or a power has its own value where a base is zero.
    pub(super) fn as_choice(&mut self, id: Id) -> Id {
        match self.graph[id] {
            Node::DivDiff { .. } => self.graph.expand_divided_differences(id),
            Node::Pow(base, exponent) if self.graph.as_number(exponent).is_none() => {
                let logarithm = self.graph.call(Elementary::Ln, base);
                let product = self.graph.mul(exponent, logarithm);
                let power = self.graph.call(Elementary::Exp, product);
                self.graph.select(base, Signs::NONZERO, power, Id::ZERO)
            }
            _ => id,
        }
    }

    /// The branch that the case takes, or else a generator.
    fn choice(&mut self, id: Id) -> Result<Fraction> {
        let written = self.as_choice(id);
        let Node::If {
            test,
            signs,
            then,
            otherwise,
        } = self.graph[written]
        else {
            return self.value(written);
        };
        if otherwise == Id::UNDEFINED {
            return self.value(then);
        }
        let test = self.value(test)?;
        let possible = self.signs(&test);
        if possible.within(signs)
            || (self.policy == Policy::Generic && signs == Signs::NONZERO && !test.is_zero())
        {
            self.value(then)
        } else if possible.meets(signs) {
            Ok(self.opaque(id))
        } else {
            self.value(otherwise)
        }
    }

    /// An elementary function of a fraction.
    pub fn call(&mut self, function: Elementary, a: &Fraction) -> Result<Fraction> {
        use Elementary::*;
        let value = match function {
            Abs => self.magnitude_to(a, &BigRational::from_integer(1.into()))?,
            Sqrt => self.real_power(a, &BigRational::new(1.into(), 2.into()))?,
            Exp => self.exponential(a)?,
            Ln => self.logarithm(a)?,
            Cos => self.cosine_and_sine(a)?.0,
            Sin => self.cosine_and_sine(a)?.1,
            Tan => {
                let (cosine, sine) = self.cosine_and_sine(a)?;
                self.quotient(&sine, &cosine)?
            }
            Sinh | Cosh | Tanh => {
                let rising = self.exponential(a)?;
                let falling = self.power(&rising, -1)?;
                let (odd, even) = (&rising - &falling, rising + falling);
                match function {
                    Sinh => odd / Fraction::from(2),
                    Cosh => even / Fraction::from(2),
                    _ => self.quotient(&odd, &even)?,
                }
            }
            Atan | Erf => self.odd(function, a)?,
            Asinh => {
                let root = self.hypotenuse(a)?;
                let sum = self.reduce(a + &root)?;
                self.logarithm(&sum)?
            }
            Asin | Acos | Acosh | Atanh => {
                let argument = self.node_of(a);
                let definition = self.graph.call(function, argument);
                self.value(definition)?
            }
        };
        self.reduce(value)
    }

    /// `atan` or `erf`, as a generator of whichever of `a` and `-a` has a positive first term.
    fn odd(&mut self, function: Elementary, a: &Fraction) -> Result<Fraction> {
        let Some((first, _)) = Self::summands(a).into_iter().next() else {
            return Ok(0.into());
        };
        if first.is_negative() {
            return Ok(-self.odd(function, &-a.clone())?);
        }
        if function == Elementary::Atan && (a - &Fraction::from(1)).is_zero() {
            let pi = self.graph.insert(Node::Pi);
            return Ok(self.value(pi)? / Fraction::from(4));
        }
        let argument = self.node_of(a);
        let node = self.graph.call(function, argument);
        Ok(self.opaque(node))
    }

    /// √(1 + a²)
    pub(super) fn hypotenuse(&mut self, a: &Fraction) -> Result<Fraction> {
        let square = self.product(a, a)?;
        let sum = self.reduce(square + Fraction::from(1))?;
        self.call(Elementary::Sqrt, &sum)
    }
}
