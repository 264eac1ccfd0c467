//! Checks that no solutions were lost, by Gauss–Newton iteration on the equations as they were given.
//!
//! It shares nothing with the splits, factors and Gröbner bases that it checks. It sees only solutions of moderate
//! size to which the iteration converges fast, so it can fail to notice a loss.

use std::collections::BTreeSet;

use conserva_verify::certificate::Polynomial;
use num_traits::ToPrimitive;

use super::System;
use crate::algebra::{Result, Stop};
use crate::design::ring::{Ring, Role};
use crate::design::sparse::{Sparse, whole};

/// The most starts, and the operations that the iterations from all of them may take.
const MAX_STARTS: usize = 40;
const OPERATIONS: usize = 30_000_000;

const ITERATIONS: usize = 30;

/// A solution is one to which the last step was shorter than this, and that lies within the bound.
const LAST_STEP: f64 = 1e-11;
const BOUND: f64 = 30.0;

/// A value counts as zero below these shares of its terms: in the given equations, and in those that were derived.
const SOLVED: f64 = 1e-12;
const COVERED: f64 = 1e-5;

/// A polynomial in floats: each term's number and powers.
struct Floats(Vec<(f64, Vec<(usize, i32)>)>);

/// Fails if a solution of `given` is found that solves none of the systems `found`.
pub fn confirm(ring: &Ring, given: &System, found: &[System]) -> Result<()> {
    let variables = BTreeSet::from_iter(given.equations.iter().flat_map(Sparse::variables));
    let has = |role| variables.iter().any(|it| ring.role(*it) == role);
    // Floats know no relation between constants, and cannot tell whether a coefficient depends on them.
    if !variables.iter().all(|it| ring.is_leaf(*it))
        || (has(Role::Coefficient) && has(Role::Constant))
    {
        return Ok(());
    }
    let unknowns = Vec::from_iter(variables.iter().copied().filter(|it| ring.is_unknown(*it)));
    let equations = Vec::from_iter(given.equations.iter().map(Floats::new));
    let nonzero = Vec::from_iter(given.nonzero.iter().map(Floats::new));
    let derived = found.iter().map(|system| {
        let pivots = system.pivots[given.pivots.len()..]
            .iter()
            .map(|it| it.equation());
        Vec::from_iter(
            pivots
                .chain(system.equations.clone())
                .map(|it| Floats::new(&it)),
        )
    });
    let derived = Vec::from_iter(derived);
    let terms: usize = given.equations.iter().map(Sparse::len).sum();
    let cost =
        ITERATIONS * (1 + 10 * terms + unknowns.len().pow(2) * (equations.len() + unknowns.len()));
    let mut rng = fastrand::Rng::with_seed(0);
    for _ in 0..(OPERATIONS / cost).clamp(1, MAX_STARTS) {
        let mut point = vec![0.0; variables.last().map_or(0, |it| it + 1)];
        for &variable in &variables {
            point[variable] = match ring.is_unknown(variable) {
                true => 4.0 * rng.f64() - 2.0,
                false => 0.5 + rng.f64(),
            };
        }
        let solves = |system: &[Floats], point: &[f64], share| {
            system.iter().all(|it| it.vanishes(point, share))
        };
        if converges(&equations, &unknowns, &mut point)
            && solves(&equations, &point, SOLVED)
            && !nonzero.iter().any(|it| it.vanishes(&point, COVERED))
            && !derived.iter().any(|system| solves(system, &point, COVERED))
        {
            return Err(Stop::Limit(
                "Newton's method found a solution that the exact search lacks".into(),
            ));
        }
    }
    Ok(())
}

impl Floats {
    fn new(polynomial: &Polynomial) -> Self {
        let terms = polynomial.0.iter().map(|(monomial, number)| {
            let powers = monomial.0.iter().map(|it| (it.0, whole(&it.1)));
            (
                number.to_big().to_f64().unwrap_or(f64::NAN),
                powers.collect(),
            )
        });
        Self(terms.collect())
    }

    /// The sum of the terms, each as `term` gives it from its number and powers.
    fn sum(&self, term: impl Fn(f64, &[(usize, i32)]) -> f64) -> f64 {
        self.0
            .iter()
            .map(|(number, powers)| term(*number, powers))
            .sum()
    }

    fn value(&self, point: &[f64]) -> f64 {
        self.sum(|number, powers| {
            powers
                .iter()
                .fold(number, |product, it| product * at(point, it.0).powi(it.1))
        })
    }

    fn vanishes(&self, point: &[f64], share: f64) -> bool {
        let size = |it: &(usize, i32)| at(point, it.0).abs().max(1.0).powi(it.1);
        let scale =
            self.sum(|number, powers| number.abs() * powers.iter().map(size).product::<f64>());
        self.value(point).abs() <= share * scale
    }

    /// The derivative by each variable.
    fn gradient(&self, point: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; point.len()];
        for (number, powers) in &self.0 {
            for &(by, power) in powers {
                let factors = powers
                    .iter()
                    .map(|it| point[it.0].powi(it.1 - i32::from(it.0 == by)));
                gradient[by] += number * f64::from(power) * factors.product::<f64>();
            }
        }
        gradient
    }
}

/// A variable that the equations lack may have any value.
fn at(point: &[f64], variable: usize) -> f64 {
    point.get(variable).copied().unwrap_or(0.0)
}

/// Iterates with a damping that falls with the residual, so that solutions need not be isolated.
fn converges(equations: &[Floats], unknowns: &[usize], point: &mut [f64]) -> bool {
    let count = unknowns.len();
    for _ in 0..ITERATIONS {
        // The normal equations, with the right side as the last column.
        let (mut rows, mut residual) = (vec![vec![0.0; count + 1]; count], 0.0);
        for equation in equations {
            let (gradient, value) = (equation.gradient(point), equation.value(point));
            let full = Vec::from_iter(unknowns.iter().map(|it| gradient[*it]).chain([-value]));
            for (row, weight) in rows.iter_mut().zip(&full).filter(|it| *it.1 != 0.0) {
                row.iter_mut()
                    .zip(&full)
                    .for_each(|(entry, it)| *entry += weight * it);
            }
            residual = value.hypot(residual);
        }
        for (index, row) in rows.iter_mut().enumerate() {
            row[index] += 0.1 * residual + 1e-10 * (1.0 + row[index]);
        }
        for index in 0..count {
            let pivot = rows[index].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|it| it.0 != index) {
                let factor = row[index] / pivot[index];
                row.iter_mut()
                    .zip(&pivot)
                    .for_each(|(entry, it)| *entry -= factor * it);
            }
        }
        let steps = Vec::from_iter((0..count).map(|index| rows[index][count] / rows[index][index]));
        unknowns
            .iter()
            .zip(&steps)
            .for_each(|(it, step)| point[*it] += step);
        if steps.iter().all(|step| step.abs() < LAST_STEP) {
            return point.iter().all(|it| it.abs() < BOUND);
        }
    }
    false
}
