//! Divides the solutions of polynomial equations among triangular systems.
//!
//! Linear equations go first. Then an equation with several factors, or one that is linear in an unknown whose
//! coefficient may vanish, splits the system into cases. Gröbner bases serve where neither does.

mod coverage;
mod linear;
mod system;

use std::collections::{BTreeMap, BTreeSet, HashMap};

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
            match self.best_pivot(&system)? {
                Some((pivot, false)) => system.eliminate(self.ring, pivot)?,
                _ if is_overdetermined && !system.tried.graded_basis => {
                    self.replace_by_basis(&mut system, Poly::graded_basis)?;
                    system.tried.graded_basis = true;
                }
                Some((pivot, true)) => {
                    self.split_off(&system, [pivot.coefficient.clone(), pivot.rest.clone()])?;
                    system.eliminate(self.ring, pivot)?;
                }
                None if system.equations.len() > 1 && !system.tried.lexicographic_basis => {
                    self.replace_by_basis(&mut system, Poly::lexicographic_basis)?;
                    (system.tried.graded_basis, system.tried.lexicographic_basis) = (true, true);
                }
                None => return self.with_lowest_equations(system),
            }
        }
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
            if candidate.is_zero() || system.tried.factored.contains(&candidate) {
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
        system.tried.factored.insert(candidate);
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

    /// The simplest way to solve an equation for an unknown, and whether its coefficient may vanish.
    fn best_pivot(&mut self, system: &System) -> Result<Option<(Pivot, bool)>> {
        let mut pivots = Vec::new();
        for equation in system.equations.iter().take(MAX_FACTORED) {
            let unknowns = self.ring.solvable(equation).into_iter();
            pivots.extend(unknowns.filter_map(|it| Pivot::of(equation, it)));
        }
        let ring = &self.ring;
        let rank = |it: &Pivot| {
            (
                ring.degree(&it.coefficient),
                it.coefficient.len(),
                ring.degree(&it.rest),
                it.rest.len(),
                it.unknown,
            )
        };
        let Some(best) = pivots.into_iter().min_by_key(rank) else {
            return Ok(None);
        };
        let may_vanish = !self.open_factors(system, &best.coefficient)?.is_empty();
        Ok(Some((best, may_vanish)))
    }

    fn replace_by_basis(
        &mut self,
        system: &mut System,
        basis: fn(&[Poly]) -> Vec<Poly>,
    ) -> Result<()> {
        let equations = std::mem::take(&mut system.equations);
        let order = self.ring.elimination_order(&equations);
        let basis = basis(&Vec::from_iter(
            equations.iter().map(|it| it.to_dense(&order)),
        ));
        let basis = basis
            .iter()
            .map(|it| Polynomial::from_dense(it, |it| order[it]));
        system.require(self.ring, basis)
    }

    /// Of a lexicographic basis, the equation of lowest degree in each unknown says all wherever it keeps that degree
    /// (Gianni and Kalkbrener). The other points are left for later.
    fn with_lowest_equations(&mut self, mut system: System) -> Result<System> {
        let mut lowest: BTreeMap<usize, (i32, Polynomial)> = BTreeMap::new();
        for equation in &system.equations {
            let unknown = self.ring.leading_unknown(equation);
            let degree = equation.degree(|it| it == unknown);
            if lowest.get(&unknown).is_none_or(|known| degree < known.0) {
                lowest.insert(unknown, (degree, equation.clone()));
            }
        }
        for (unknown, (_, equation)) in &lowest {
            let (_, leading, _) = equation.split_leading(*unknown).ok_or(Stop::Empty)?;
            for factor in self.open_factors(&system, &leading)? {
                self.split_off(&system, [factor.clone()])?;
                system.nonzero.push(factor);
            }
        }
        let order = self
            .ring
            .elimination_order(&system.equations)
            .into_iter()
            .rev();
        system.equations = order.filter_map(|it| Some(lowest.remove(&it)?.1)).collect();
        Ok(system)
    }
}
