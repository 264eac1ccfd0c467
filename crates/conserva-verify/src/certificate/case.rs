//! What is known at the points of one case: generators, their signs, and rules that rewrite their powers.
//!
//! Each generator is a real number at each point. Every polynomial keeps one invariant: only a generator that is not
//! zero in the case has a negative exponent, and only one that is not negative has a fractional exponent.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use conserva_calculus::{Id, Signs};
use conserva_syntax::Elementary;

use super::{Monomial, Number, Polynomial, Term};

/// What a variable of the polynomials stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Generator {
    /// A variable, or a subexpression to which no rule applies.
    Node(Id),
    /// A polynomial with whole coefficients and no negative exponent, or a whole number above 1.
    Factor(Polynomial),
    /// The absolute value of a generator.
    Abs(usize),
    /// The logarithm of the absolute value of a generator that is not zero.
    Ln(usize),
    /// The exponential of a monomial.
    Exp(Monomial),
    /// The cosine of a term.
    Cos(Term),
    /// The sine of a term.
    Sin(Term),
    /// `atan` or `erf` of a term with a positive coefficient.
    Odd(Elementary, Term),
    /// An arbitrary function with the orders of its derivative and its arguments.
    Apply(usize, Vec<u8>, Vec<Term>),
}

/// A generator to the power `degree` equals `value`.
#[derive(Debug)]
pub(super) struct Rule {
    pub degree: Number,
    pub value: Polynomial,
}

/// Why the work on a case ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The case has no point, which is what a proof must show.
    Empty,
    /// The work has passed its limit.
    Limit,
    /// A step does not apply, for this reason.
    Invalid(&'static str),
}

pub(super) type Result<T> = std::result::Result<T, End>;

/// The knowledge of one case. It holds in all of its subcases too.
#[derive(Clone, Debug, Default)]
pub struct Case {
    generators: Vec<(Rc<Generator>, Signs)>,
    indices: HashMap<Rc<Generator>, usize>,
    /// For each generator, the rule of the lowest degree that is known.
    pub(super) rules: BTreeMap<usize, Rc<Rule>>,
    /// The products that some factors are known to be.
    pub(super) products: HashMap<usize, Term>,
    /// For a monomial, the angle of which the others are taken as whole multiples.
    pub(super) units: HashMap<Monomial, Number>,
    /// How often something was learnt.
    pub(super) changes: usize,
    /// The operations on terms that are still allowed.
    pub(super) allowance: usize,
}

impl Case {
    /// How many generators there are.
    pub fn count(&self) -> usize {
        self.generators.len()
    }

    /// What a generator stands for.
    pub fn generator(&self, index: usize) -> Rc<Generator> {
        Rc::clone(&self.generators[index].0)
    }

    /// A count that grows whenever a generator, a sign or a rule is added.
    pub fn changes(&self) -> usize {
        self.changes
    }

    /// The signs that a generator may have.
    pub fn signs_of(&self, generator: usize) -> Signs {
        self.generators[generator].1
    }

    /// The signs that a term may have.
    pub fn signs(&self, term: &Term) -> Signs {
        term_signs(term, |generator| self.signs_of(generator))
    }

    /// The number of a generator, which is known to have one of `signs`.
    pub(super) fn intern(&mut self, generator: Generator, signs: Signs) -> Result<usize> {
        let index = *(self.indices.entry(Rc::new(generator))).or_insert_with_key(|generator| {
            self.generators.push((Rc::clone(generator), Signs::ANY));
            self.changes += 1;
            self.generators.len() - 1
        });
        self.restrict(index, signs).map(|()| index)
    }

    fn restrict(&mut self, generator: usize, signs: Signs) -> Result<()> {
        let known = &mut self.generators[generator].1;
        self.changes += usize::from(!known.within(signs));
        *known = *known & signs;
        (*known != Signs::NONE).then_some(()).ok_or(End::Empty)
    }

    /// Learns that a term has one of `signs`. Each of its generators keeps the signs that make this possible.
    pub(super) fn learn(&mut self, term: &Term, signs: Signs) -> Result<()> {
        if !self.signs(term).meets(signs) {
            return Err(End::Empty);
        }
        self.spend(term.monomial.0.len().pow(2))?;
        for &(generator, _) in &term.monomial.0 {
            let possible = self.signs_of(generator).each().filter(|&sign| {
                let supposed = |it| {
                    if it == generator {
                        sign
                    } else {
                        self.signs_of(it)
                    }
                };
                term_signs(term, supposed).meets(signs)
            });
            self.restrict(generator, possible.fold(Signs::NONE, |all, it| all | it))?;
        }
        Ok(())
    }

    /// Adds the rule `generator^degree = value`, unless the generator has one of no higher degree.
    pub(super) fn relate(&mut self, generator: usize, degree: Number, value: Polynomial) {
        if (self.rules.get(&generator)).is_none_or(|known| known.degree > degree) {
            self.rules
                .insert(generator, Rc::new(Rule { degree, value }));
            self.changes += 1;
        }
    }

    pub(super) fn spend(&mut self, work: usize) -> Result<()> {
        self.allowance = self.allowance.saturating_sub(work);
        (self.allowance > 0).then_some(()).ok_or(End::Limit)
    }
}

fn term_signs(term: &Term, signs_of: impl Fn(usize) -> Signs) -> Signs {
    let powers = term.monomial.0.iter().map(|(generator, exponent)| {
        let signs = signs_of(*generator);
        match (exponent * &Number::ratio(1, 2)).floor() == exponent * &Number::ratio(1, 2) {
            true => signs.power(2),
            false => signs,
        }
    });
    powers.fold(term.coefficient.sign(), |product, signs| product * signs)
}
