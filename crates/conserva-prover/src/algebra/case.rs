//! A case: the real points that meet some conditions, and what follows there for signs.

use conserva_calculus::{Condition, Node, Signs};
use num_rational::BigRational;
use num_traits::Zero;

use super::inequalities::{Inequality, may_hold};
use super::rational::Terms;
use super::{Algebra, Case, Factors, Fraction, Kind, Monomial, Poly, Result, Stop};

/// Each pass over the conditions uses the signs that the one before has learnt.
const MAX_PASSES: usize = 4;

impl Algebra {
    /// Makes the points that meet `conditions` the current case. Fails with [`Stop::Empty`] if there are none.
    pub fn enter(&mut self, conditions: &[Condition]) -> Result<()> {
        if self.case.conditions.as_deref() == Some(conditions) {
            return Ok(());
        }
        self.case = Case::default();
        for _ in 0..MAX_PASSES {
            let before = self.case.facts.clone();
            self.forget_values();
            for condition in conditions {
                let test = self.value(condition.test)?;
                self.learn(&test, condition.signs)?;
            }
            if self.case.facts == before {
                break;
            }
        }
        self.case.conditions = Some(conditions.to_vec());
        Ok(())
    }

    /// Narrows the signs of each factor to those with which the whole can have one of `signs`.
    pub(super) fn learn(&mut self, fraction: &Fraction, signs: Signs) -> Result<()> {
        if fraction.is_zero() {
            return if signs.meets(Signs::ZERO) {
                Ok(())
            } else {
                Err(Stop::Empty)
            };
        }
        let factors = self.factor(fraction);
        let mut known = self.signs_of_each(&factors);
        if !product_signs(&factors, &known).meets(signs) {
            return Err(Stop::Empty);
        }
        for (index, (factor, _)) in factors.powers.iter().enumerate() {
            let possible = known[index].each().filter(|sign| {
                let mut trial = known.clone();
                trial[index] = *sign;
                product_signs(&factors, &trial).meets(signs)
            });
            known[index] = possible.fold(Signs::NONE, |all, sign| all | sign);
            if known[index] != Signs::ANY
                && self.case.facts.insert(factor.terms(), known[index]) != Some(known[index])
            {
                self.case.derived.clear();
            }
        }
        match known.iter().position(|signs| *signs == Signs::ZERO) {
            Some(index) => self.solve_for_a_variable(&factors.powers[index].0),
            None => Ok(()),
        }
    }

    fn signs_of_each(&mut self, factors: &Factors) -> Vec<Signs> {
        let signs = factors.powers.iter().map(|(factor, power)| {
            // Where a fraction has a value its denominator is not zero.
            self.poly_signs(factor)
                & if *power < 0 {
                    Signs::NONZERO
                } else {
                    Signs::ANY
                }
        });
        signs.collect()
    }

    /// The signs that a fraction may have in this case.
    pub fn signs(&mut self, fraction: &Fraction) -> Signs {
        if fraction.is_zero() {
            return Signs::ZERO;
        }
        let factors = self.factor(fraction);
        let known = self.signs_of_each(&factors);
        product_signs(&factors, &known)
    }

    /// The signs that an irreducible polynomial may have in this case.
    pub fn poly_signs(&mut self, poly: &Poly) -> Signs {
        let terms = poly.terms();
        if let Some(signs) = self.case.derived.get(&terms) {
            return *signs;
        }
        let stated = self.case.facts.get(&terms).copied().unwrap_or(Signs::ANY);
        let by_terms = terms
            .iter()
            .fold(Signs::ZERO, |sum, (monomial, coefficient)| {
                let signs = self.monomial_signs(monomial);
                sum + if coefficient.is_negative() {
                    -signs
                } else {
                    signs
                }
            });
        let mut signs = self.narrowed_by_inequalities(&terms, stated & by_terms);
        if signs.each().count() > 1 {
            signs = signs & self.signs_by_rules(poly);
        }
        self.case.derived.insert(terms, signs);
        signs
    }

    fn monomial_signs(&self, monomial: &Monomial) -> Signs {
        let signs = monomial
            .iter()
            .map(|(variable, power)| self.variable_signs(*variable).power((*power).into()));
        signs.fold(Signs::POSITIVE, |product, signs| product * signs)
    }

    fn variable_signs(&self, variable: usize) -> Signs {
        let stated = |poly: &Poly| *self.case.facts.get(&poly.terms()).unwrap_or(&Signs::ANY);
        let by_kind = match &self.generators[variable].kind {
            Kind::Positive | Kind::Exponential(_) => Signs::POSITIVE,
            Kind::Root(base, _) | Kind::Logarithm(base) if base.is_constant() => Signs::POSITIVE,
            Kind::Root(base, _) => stated(base).power(2),
            _ => Signs::ANY,
        };
        by_kind & stated(&Poly::variable(variable))
    }

    /// Drops the signs that linear consequences of the facts rule out, each monomial taken as an unknown.
    fn narrowed_by_inequalities(&self, terms: &Terms, signs: Signs) -> Signs {
        if signs.each().count() <= 1 {
            return signs;
        }
        fn unknowns(terms: &Terms) -> impl Iterator<Item = &Monomial> {
            terms.iter().map(|term| &term.0).filter(|it| !it.is_empty())
        }
        let mut monomials = Vec::from_iter(unknowns(terms));
        let mut unused = Vec::from_iter(&self.case.facts);
        unused.retain(|(fact, _)| fact.len() > 1 && *fact != terms);
        // A monomial that nothing bounds gives the whole any sign.
        let is_free = |monomial: &&Monomial| {
            let mut others = unused.iter().flat_map(|(fact, _)| unknowns(fact));
            let is_circular =
                |it: &(usize, u16)| matches!(self.generators[it.0].kind, Kind::Trigonometric);
            self.monomial_signs(monomial) == Signs::ANY
                && !monomial.iter().all(is_circular)
                && others.all(|other| other != *monomial)
        };
        if monomials.iter().any(is_free) {
            return signs;
        }
        let mut system = Vec::new();
        while let Some(linked) = unused
            .iter()
            .position(|(fact, _)| fact.iter().any(|term| monomials.contains(&&term.0)))
        {
            let (fact, signs) = unused.swap_remove(linked);
            let stated = Inequality::stating(fact, *signs);
            if !stated.is_empty() {
                monomials.extend(unknowns(fact));
                system.extend(stated);
            }
        }
        monomials.sort();
        monomials.dedup();
        for monomial in &monomials {
            if monomial
                .iter()
                .all(|(variable, _)| matches!(self.generators[*variable].kind, Kind::Trigonometric))
            {
                for sign in [1, -1] {
                    let bound = vec![(Vec::new(), 1.into()), ((*monomial).clone(), sign.into())];
                    system.extend(Inequality::stating(&bound, Signs::NONNEGATIVE));
                }
            }
        }
        if system.is_empty() {
            return signs;
        }
        for monomial in monomials {
            system.extend(Inequality::stating(
                &vec![(monomial.clone(), 1.into())],
                self.monomial_signs(monomial),
            ));
        }
        let possible = signs
            .each()
            .filter(|sign| may_hold([system.clone(), Inequality::stating(terms, *sign)].concat()));
        possible.fold(Signs::NONE, |all, sign| all | sign)
    }

    /// Conditions that divide this case so that a branch which `fraction` reads comes nearer to being resolved.
    pub fn split(&mut self, fraction: &Fraction) -> Result<Option<Vec<Condition>>> {
        let nodes = self.nodes(&fraction.variables());
        // A condition inside a branch may have no value outside it, so it waits until the branch is taken.

        for id in self.graph.always_evaluated(&nodes) {
            let id = self.as_choice(id);
            let Some(switch) = self.graph.switch(id) else {
                continue;
            };
            let test = self.value(switch.test)?;
            let signs = self.signs(&test);
            let is_continuous = !matches!(self.graph[id], Node::If { .. });
            let other = if is_continuous {
                Signs::NONPOSITIVE
            } else {
                !switch.signs
            };
            if !signs.within(switch.signs) && !signs.within(other) {
                return Ok(self.split_by_factor(&test, switch.signs));
            }
        }
        Ok(None)
    }

    /// Conditions that divide this case so that one of its equalities comes nearer to being solved for a variable.
    pub fn split_for_solving(&mut self) -> Option<Vec<Condition>> {
        let obstacle = Fraction::from(self.case.obstacles.first()?);
        let factors = self.factor(&obstacle).powers;
        let (factor, _) = factors
            .into_iter()
            .find(|(factor, _)| self.poly_signs(factor).meets(Signs::ZERO))?;
        let test = self.node_of_poly(&factor);
        Some(vec![Condition::nonzero(test), Condition::zero(test)])
    }

    fn split_by_factor(&mut self, test: &Fraction, wanted: Signs) -> Option<Vec<Condition>> {
        let factors = self.factor(test);
        let mut known = self.signs_of_each(&factors);
        let index = known.iter().position(|signs| signs.each().count() > 1)?;
        let (mut taken, mut left, mut open) = (Signs::NONE, Signs::NONE, Vec::new());
        for sign in known[index].each() {
            known[index] = sign;
            match product_signs(&factors, &known) {
                signs if signs.within(wanted) => taken = taken | sign,
                signs if signs.meets(wanted) => open.push(sign),
                _ => left = left | sign,
            }
        }
        let test = self.node_of_poly(&factors.powers[index].0);
        let parts = open
            .into_iter()
            .chain([taken, left])
            .filter(|signs| *signs != Signs::NONE);
        Some(parts.map(|signs| Condition { test, signs }).collect())
    }
}

fn product_signs(factors: &Factors, known: &[Signs]) -> Signs {
    let number = Signs::from(factors.number.cmp(&BigRational::zero()));
    factors
        .powers
        .iter()
        .zip(known)
        .fold(number, |product, ((_, power), signs)| {
            product * signs.power(power.unsigned_abs())
        })
}
