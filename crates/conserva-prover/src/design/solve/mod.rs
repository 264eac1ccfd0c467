//! Divides the solutions of polynomial equations among triangular systems.
//!
//! Linear equations go first. Then an equation with several factors, or one that is linear in an unknown whose
//! coefficient may vanish, splits the system into cases. Equations that outnumber their unknowns are
//! first replaced by a Gröbner basis, and where none is linear they are divided by each other.

mod coverage;
mod linear;
mod system;

use std::collections::{BTreeSet, HashMap};

use conserva_verify::certificate::Polynomial;

use super::ring::Ring;
use super::sparse::Sparse;
use crate::algebra::{Poly, Result, Stop};
use system::Pivot;

pub use system::System;

/// Only so many of the shortest equations are factored at each step.
const MAX_FACTORED: usize = 60;

/// A graded basis is computed before any split on a coefficient if the equations outnumber at most so many unknowns.
const MAX_UNKNOWNS_OF_BASIS: usize = 12;

/// Systems that together have the solutions of `system`. In each, no two equations have the same leading unknown.
pub fn triangular_systems(ring: &mut Ring, mut system: System) -> Result<Vec<System>> {
    if unless_empty(system.solve_linear(ring))?.is_none() {
        return Ok(Vec::new());
    }
    let mut solver = Solver {
        ring,
        pending: vec![system.clone()],
        factors: HashMap::new(),
    };
    let (mut found, limit) = (Vec::new(), solver.ring.algebra.budget.cases);
    for count in 1.. {
        let Some(next) = solver.pending.pop() else {
            break;
        };
        if count > limit {
            return Err(Stop::Limit(format!(
                "its equations pass the limit of {limit} cases; raise it with CONSERVA_LIMITS=cases=N"
            )));
        }
        found.extend(unless_empty(solver.triangular(next))?);
    }
    coverage::confirm(ring, &system, &found)?;
    Ok(found)
}

/// `None` in place of [`Stop::Empty`].
pub fn unless_empty<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Stop::Empty) => Ok(None),
        result => result.map(Some),
    }
}

impl Ring {
    /// The variables of some equations, those that are eliminated first before the others.
    fn elimination_order(&self, equations: &[Polynomial]) -> Vec<usize> {
        let variables = BTreeSet::from_iter(equations.iter().flat_map(Sparse::variables));
        let mut order = Vec::from_iter(variables);
        order.sort_by_key(|it| std::cmp::Reverse(self.role(*it)));
        order
    }

    /// The unknown for which an equation of a triangular system is solved.
    pub fn leading_unknown(&self, equation: &Polynomial) -> usize {
        self.elimination_order(std::slice::from_ref(equation))[0]
    }
}

struct Solver<'a> {
    ring: &'a mut Ring,
    /// The cases that have been split off.
    pending: Vec<System>,
    factors: HashMap<Polynomial, Vec<Polynomial>>,
}

impl Solver<'_> {
    /// Follows one case to its end.
    fn triangular(&mut self, mut system: System) -> Result<System> {
        loop {
            system.solve_linear(self.ring)?;
            let rows = system.reduced_rows(self.ring);
            if self.add_linear_rows(&mut system, &rows)?
                || self.split_on_factors(&mut system, rows)?
            {
                continue;
            }
            let unknowns = self.ring.elimination_order(&system.equations);
            let unknowns = unknowns
                .iter()
                .filter(|it| self.ring.is_unknown(**it))
                .count();
            let is_overdetermined =
                unknowns < system.equations.len() && unknowns <= MAX_UNKNOWNS_OF_BASIS;
            match self.best_pivot(&system) {
                Some(pivot) if self.open_factors(&system, &pivot.coefficient)?.is_empty() => {
                    system.eliminate(self.ring, pivot)?
                }
                _ if is_overdetermined && !system.has_basis => {
                    self.replace_by_basis(&mut system)?
                }
                Some(pivot) => {
                    self.split_on_initial(&mut system, &pivot.equation(), pivot.unknown)?;
                    system.eliminate(self.ring, pivot)?;
                }
                None if self.divide(&mut system)? => {}
                None => break,
            }
        }
        for equation in system.equations.clone() {
            self.split_on_initial(&mut system, &equation, self.ring.leading_unknown(&equation))?;
        }
        let order = self.ring.elimination_order(&system.equations);
        let place = |equation: &Polynomial| {
            order
                .iter()
                .rev()
                .position(|it| *it == self.ring.leading_unknown(equation))
        };
        system.equations.sort_by_cached_key(place);
        Ok(system)
    }

    /// Goes on where the coefficient of an equation's highest power is not zero, and leaves the rest for later.
    fn split_on_initial(
        &mut self,
        system: &mut System,
        equation: &Polynomial,
        unknown: usize,
    ) -> Result<()> {
        let (_, initial, rest) = equation.split_leading(unknown).ok_or(Stop::Empty)?;
        for factor in self.open_factors(system, &initial)? {
            let mut case = system.clone();
            case.equations.retain(|it| it != equation);
            self.split_off(&case, [factor.clone(), rest.clone()])?;
            system.nonzero.push(factor);
        }
        Ok(())
    }

    /// Replaces an equation by its pseudo-remainder by another, in the last unknown in which there is one to take.
    fn divide(&mut self, system: &mut System) -> Result<bool> {
        for unknown in self
            .ring
            .elimination_order(&system.equations)
            .into_iter()
            .rev()
        {
            let degree = |equation: &Polynomial| equation.degree(|it| it == unknown);
            let led =
                (system.equations.iter()).filter(|it| self.ring.leading_unknown(it) == unknown);
            let Some(divisor) = led.min_by_key(|it| (degree(it), it.len())).cloned() else {
                continue;
            };
            let is_dividend = |it: &Polynomial| *it != divisor && degree(it) >= degree(&divisor);
            if let Some(at) = system.equations.iter().position(is_dividend) {
                self.split_on_initial(system, &divisor, unknown)?;
                let remainder = system
                    .equations
                    .remove(at)
                    .pseudo_remainder(&divisor, unknown);
                self.ring.check_size(remainder.len())?;
                return system.require(self.ring, [remainder]).map(|()| true);
            }
        }
        Ok(false)
    }

    /// Leaves for later the case in which these vanish too.
    fn split_off(
        &mut self,
        system: &System,
        zeros: impl IntoIterator<Item = Polynomial>,
    ) -> Result<()> {
        let mut case = system.clone();
        let required = unless_empty(case.require(self.ring, zeros))?;
        self.pending.extend(required.map(|()| case));
        Ok(())
    }

    /// Adds the combinations that are linear, unless equations that are linear give them already.
    fn add_linear_rows(&mut self, system: &mut System, rows: &[Polynomial]) -> Result<bool> {
        let is_linear = |it: &&Polynomial| self.ring.degree(it) <= 1;
        let linear = Vec::from_iter(rows.iter().filter(is_linear).cloned());
        let is_new = linear.len() > system.equations.iter().filter(is_linear).count();
        if is_new {
            system.require(self.ring, linear)?;
        }
        Ok(is_new)
    }

    /// The irreducible factors that read an unknown.
    fn factors(&mut self, polynomial: &Polynomial) -> Result<Vec<Polynomial>> {
        if let Some(known) = self.factors.get(polynomial) {
            return Ok(known.clone());
        }
        let order = Vec::from_iter(polynomial.variables());
        let (_, powers, rest) = polynomial.to_dense(&order).without_monomial();
        let mut factors = Vec::new();
        for (factor, _) in [powers, rest.irreducible_factors()].concat() {
            factors.push(
                self.ring
                    .monic(Polynomial::from_dense(&factor, |it| order[it]))?,
            );
        }
        factors.retain(|it| self.ring.degree(it) > 0);
        self.factors.insert(polynomial.clone(), factors.clone());
        Ok(factors)
    }

    /// The factors of a polynomial that may vanish in a system.
    fn open_factors(
        &mut self,
        system: &System,
        polynomial: &Polynomial,
    ) -> Result<Vec<Polynomial>> {
        let polynomial = self.ring.monic(polynomial.clone())?;
        let mut factors = self.factors(&polynomial)?;
        for nonzero in &system.nonzero {
            let known = self.factors(nonzero)?;
            factors.retain(|it| !known.contains(it));
        }
        Ok(factors)
    }

    /// Replaces an equation, or one of the `rows` that follow, by its factors: the first here, the others later.
    fn split_on_factors(&mut self, system: &mut System, rows: Vec<Polynomial>) -> Result<bool> {
        let mut candidates = [system.equations.clone(), rows].concat();
        candidates.sort_by_key(Sparse::len);
        let mut best: Option<(Polynomial, Vec<Polynomial>)> = None;
        for candidate in candidates.into_iter().take(MAX_FACTORED) {
            let candidate = self.ring.monic(candidate)?;
            if candidate.is_zero() || system.factored.contains(&candidate) {
                continue;
            }
            let factors = self.open_factors(system, &candidate)?;
            if factors != [candidate.clone()]
                && best
                    .as_ref()
                    .is_none_or(|best| factors.len() < best.1.len())
            {
                best = Some((candidate, factors));
            }
        }
        let Some((candidate, mut factors)) = best else {
            return Ok(false);
        };
        system.equations.retain(|it| *it != candidate);
        system.factored.insert(candidate);
        if factors.iter().any(|it| system.equations.contains(it)) {
            return Ok(true);
        }
        let last = factors.pop().ok_or(Stop::Empty)?;
        for factor in factors {
            self.split_off(system, [factor.clone()])?;
            system.nonzero.push(factor);
        }
        system.require(self.ring, [last]).map(|()| true)
    }

    /// The simplest way to solve an equation for an unknown.
    fn best_pivot(&self, system: &System) -> Option<Pivot> {
        let ring = &*self.ring;
        let pivots = system
            .equations
            .iter()
            .take(MAX_FACTORED)
            .flat_map(|equation| {
                let unknowns = ring.solvable(equation).into_iter();
                unknowns.filter_map(|it| Pivot::of(equation, it))
            });
        let size = |part: &Polynomial| (ring.degree(part), part.len());
        pivots.min_by_key(|it| (size(&it.coefficient), size(&it.rest), it.unknown))
    }

    fn replace_by_basis(&mut self, system: &mut System) -> Result<()> {
        let equations = std::mem::take(&mut system.equations);
        let order = self.ring.elimination_order(&equations);
        let basis = Poly::groebner_basis(&Vec::from_iter(
            equations.iter().map(|it| it.to_dense(&order)),
        ));
        system.has_basis = true;
        system.require(
            self.ring,
            basis
                .iter()
                .map(|it| Polynomial::from_dense(it, |it| order[it])),
        )
    }
}
