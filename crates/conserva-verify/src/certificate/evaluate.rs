//! From a node to the polynomial that equals it throughout a case.
//!
//! Here every node has a value, which is the true one wherever that exists. A root or a logarithm is that of the
//! absolute value. A node to which no rule applies, such as a quotient whose divisor may be zero, is a generator.

use std::collections::HashMap;
use std::rc::Rc;

use conserva_calculus::{Graph, Id, Node, Signs};
use conserva_syntax::Elementary;

use super::case::Result;
use super::{Case, End, Generator, Number, Polynomial, Term};

/// The recursion stays within the big stack on which schemes are handled.
const MAX_DEPTH: usize = 10_000;

/// The nodes that one step has evaluated.
#[derive(Clone, Debug, Default)]
pub struct Evaluated {
    /// Each as a reduced polynomial.
    pub expanded: HashMap<Id, Rc<Polynomial>>,
    /// Some as one term.
    pub factored: HashMap<Id, Term>,
}

pub(super) struct Evaluator<'a> {
    pub graph: &'a mut Graph,
    pub case: &'a mut Case,
    pub known: &'a mut Evaluated,
    pub depth: usize,
}

impl Evaluator<'_> {
    fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.case.spend(1)?;
        if self.depth == MAX_DEPTH {
            return Err(End::Limit);
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// The reduced polynomial of a node.
    pub fn expanded(&mut self, id: Id) -> Result<Rc<Polynomial>> {
        if !self.known.expanded.contains_key(&id) {
            let value = self.nested(|this| this.expand(id))?;
            let value = self.case.reduce(value)?;
            self.known.expanded.insert(id, Rc::new(value));
        }
        Ok(Rc::clone(&self.known.expanded[&id]))
    }

    /// A node as one term. A written product is not expanded.
    pub fn factored(&mut self, id: Id) -> Result<Term> {
        if !self.known.factored.contains_key(&id) {
            let term = self.nested(|this| this.factor(id))?;
            self.known.factored.insert(id, term);
        }
        Ok(self.known.factored[&id].clone())
    }

    fn factor(&mut self, id: Id) -> Result<Term> {
        let product = match self.graph[id].clone() {
            Node::Neg(a) => Some(self.factored(a)?.times(&(-1).into())),
            Node::Mul(a, b) => Some(self.factored(a)?.times(&self.factored(b)?)),
            Node::Div(a, b) => match self.nonzero(b)? {
                Some(divisor) => Some(self.factored(a)?.times(&divisor.inverse())),
                None => None,
            },
            Node::PowInt(a, exponent) if exponent >= 0 || self.nonzero(a)?.is_some() => {
                let base = self.factored(a)?.into();
                self.case.power(&base, exponent.into())?.as_term()
            }
            _ => None,
        };
        match product {
            Some(product) => {
                self.case.spend(product.coefficient.size().pow(2))?;
                Ok(product)
            }
            None => self.expanded(id).and_then(|it| self.case.factored(&it)),
        }
    }

    /// The term of a node, if it is known not to be zero.
    fn nonzero(&mut self, id: Id) -> Result<Option<Term>> {
        let term = self.factored(id)?;
        Ok((!self.case.signs(&term).meets(Signs::ZERO)).then_some(term))
    }

    fn generator(&mut self, generator: Generator, signs: Signs) -> Result<Polynomial> {
        Ok(Term::power(self.case.intern(generator, signs)?, Number::ONE).into())
    }

    fn pi(&mut self) -> Result<usize> {
        let pi = self.graph.insert(Node::Pi);
        self.case.intern(Generator::Node(pi), Signs::POSITIVE)
    }

    fn same_as(&mut self, id: Id) -> Result<Polynomial> {
        self.expanded(id).map(Rc::unwrap_or_clone)
    }

    fn expand(&mut self, id: Id) -> Result<Polynomial> {
        if let Some(written) = self.definition(id) {
            return self.same_as(written);
        }
        match self.graph[id].clone() {
            Node::Number(number) => Ok(Number::from(number).into()),
            Node::Pi | Node::Step(_) => self.generator(Generator::Node(id), Signs::POSITIVE),
            Node::Neg(a) => {
                let a = self.expanded(a)?;
                self.case.sum(&0.into(), -1, &a)
            }
            node @ (Node::Add(a, b) | Node::Sub(a, b)) => {
                let (a, b) = (self.expanded(a)?, self.expanded(b)?);
                let sign = if matches!(node, Node::Add(..)) { 1 } else { -1 };
                self.case.sum(&a, sign, &b)
            }
            Node::Mul(a, b) => {
                let (a, b) = (self.expanded(a)?, self.expanded(b)?);
                self.case.product(&a, &b)
            }
            Node::Div(a, b) if self.nonzero(b)?.is_some() => {
                let (a, inverse) = (self.expanded(a)?, self.factored(b)?.inverse());
                self.case.product(&a, &inverse.into())
            }
            Node::PowInt(a, exponent @ 0..) => {
                let base = self.expanded(a)?;
                self.case.power(&base, exponent.into())
            }
            Node::PowInt(a, _) if self.nonzero(a)?.is_some() => Ok(self.factored(id)?.into()),
            Node::Pow(base, exponent) => self.real_power(id, base, exponent),
            Node::Call(function, a) => self.call(id, function, a),
            Node::If {
                test,
                signs,
                then,
                otherwise,
            } => match self.factored(test).map(|it| self.case.signs(&it))? {
                possible if possible.within(signs) => self.same_as(then),
                possible if possible.within(!signs) => self.same_as(otherwise),
                _ => self.generator(Generator::Node(id), Signs::ANY),
            },
            Node::Apply {
                function,
                orders,
                args,
            } => {
                let mut argument = |arg| self.expanded(arg).and_then(|it| self.case.factored(&it));
                let args = args.into_iter().map(&mut argument).collect::<Result<_>>()?;
                self.generator(Generator::Apply(function, orders, args), Signs::ANY)
            }
            _ => self.generator(Generator::Node(id), Signs::ANY),
        }
    }

    /// The node by which another is defined.
    fn definition(&mut self, id: Id) -> Option<Id> {
        use Elementary::*;
        let graph = &mut *self.graph;
        let two = graph.integer(2);
        Some(match graph[id] {
            Node::Coordinate { shift, .. } if shift != 0 => graph.expand_coordinates(id),
            Node::DivDiff { .. } => graph.expand_divided_differences(id),
            Node::Derivative { value, .. } => value,
            // This has no other value.
            Node::If {
                then,
                otherwise: Id::UNDEFINED,
                ..
            } => then,
            // max(a, b) = (a + b + |a − b|) / 2, and min(a, b) = (a + b − |a − b|) / 2.
            Node::Max(a, b) | Node::Min(a, b) => {
                let (sum, gap) = (graph.add(a, b), graph.sub(a, b));
                let distance = graph.call(Abs, gap);
                let twice = match graph[id] {
                    Node::Max(..) => graph.add(sum, distance),
                    _ => graph.sub(sum, distance),
                };
                graph.div(twice, two)
            }
            Node::Call(Tan, a) => {
                let (sine, cosine) = (graph.call(Sin, a), graph.call(Cos, a));
                graph.div(sine, cosine)
            }
            Node::Call(function @ (Sinh | Cosh | Tanh), a) => {
                let rising = graph.call(Exp, a);
                let falling = graph.powi(rising, -1);
                let (odd, even) = (graph.sub(rising, falling), graph.add(rising, falling));
                match function {
                    Sinh => graph.div(odd, two),
                    Cosh => graph.div(even, two),
                    _ => graph.div(odd, even),
                }
            }
            _ => return None,
        })
    }

    /// |b|ᵉ = exp(e ln |b|), and 0 where b is zero.
    fn real_power(&mut self, id: Id, base: Id, exponent: Id) -> Result<Polynomial> {
        let base = self.factored(base)?;
        let signs = self.case.signs(&base);
        match self.graph.as_number(exponent).cloned().map(Number::from) {
            _ if signs == Signs::ZERO => Ok(0.into()),
            Some(number) if number > Number::ZERO => {
                Ok(self.case.magnitude(&base, &number)?.into())
            }
            _ if signs.meets(Signs::ZERO) => {
                self.generator(Generator::Node(id), Signs::NONNEGATIVE)
            }
            _ => {
                let (logarithm, exponent) = (self.case.logarithm(&base)?, self.expanded(exponent)?);
                let product = self.case.product(&logarithm, &exponent)?;
                Ok(self.case.exponential(&product)?.into())
            }
        }
    }

    fn call(&mut self, id: Id, function: Elementary, a: Id) -> Result<Polynomial> {
        use Elementary::*;
        match function {
            Abs | Sqrt => {
                let exponent = Number::ratio(1, if function == Abs { 1 } else { 2 });
                let base = self.factored(a)?;
                Ok(self.case.magnitude(&base, &exponent)?.into())
            }
            Ln if self.nonzero(a)?.is_some() => {
                self.factored(a).and_then(|it| self.case.logarithm(&it))
            }
            Exp => {
                let argument = self.expanded(a)?;
                Ok(self.case.exponential(&argument)?.into())
            }
            Cos | Sin => {
                let (angle, pi) = (self.expanded(a)?, self.pi()?);
                let [cosine, sine] = self.case.rotation(&angle, pi)?;
                Ok(if function == Cos { cosine } else { sine })
            }
            Atan | Erf => {
                let (argument, pi) = (self.expanded(a)?, self.pi()?);
                let argument = self.case.factored(&argument)?;
                Ok(self.case.odd(function, argument, pi)?.into())
            }
            Asinh => self.expanded(a).and_then(|it| self.case.inverse_sinh(&it)),
            _ => self.generator(Generator::Node(id), Signs::ANY),
        }
    }
}
