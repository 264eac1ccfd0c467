//! From systems of equations to the schemes of their real solutions.

mod centring;
mod defaults;
mod radicals;
mod scheme;
mod solution;
mod stencil;
mod sturm;
mod substitution;

use std::cmp::Reverse;

use conserva_calculus::{Graph, Signs};
use conserva_syntax::{Expectation, Order, Scheme, Statement};
use conserva_verify::{Design, Designs};
use num_traits::Zero;

use super::ansatz::Ansatz;
use super::ring::Ring;
use super::solve::{System, triangular_systems, unless_empty};
use crate::algebra::{Algebra, Result};
use crate::checks::consistency::{Consistency, Effort, Expansion, expand, on_solutions};
use radicals::real_solutions;
use scheme::Writer;
use solution::Solution;

/// The real families of some systems, the largest first, without those that lie inside others.
pub fn families(
    ring: &mut Ring,
    problem: &Scheme,
    ansatz: &Ansatz,
    systems: Vec<System>,
) -> Result<Designs> {
    let mut designs = Designs::default();
    let mut solutions = solutions(ring, systems, &mut designs.unsolved)?;
    solutions.sort_by_key(|it| (Reverse(it.free.len()), it.conditions.len()));
    let (mut writer, mut larger) = (Writer::new(ring, problem, ansatz), Vec::new());
    'solutions: for solution in solutions {
        for other in &larger {
            if solution.lies_inside(ring, other)? {
                continue 'solutions;
            }
        }
        let mut design = writer.design(ring, &solution)?;
        match objection(ring, &mut design)? {
            Some(reason) => designs.left_out.push((design, reason)),
            None => {
                defaults::choose(&mut design);
                designs.families.push(design);
                larger.push(solution);
            }
        }
    }
    // Symbolica gives factors in a random order, and a family must keep its number from run to run.
    let order = |it: &Design| (Reverse(it.free.len()), it.conditions.len(), it.describe());
    designs.families.sort_by_cached_key(order);
    designs.left_out.sort_by_cached_key(|it| order(&it.0));
    designs.left_out.dedup();
    Ok(designs)
}

fn solutions(
    ring: &mut Ring,
    mut pending: Vec<System>,
    unsolved: &mut Vec<String>,
) -> Result<Vec<Solution>> {
    let mut solutions = Vec::new();
    pending.reverse();
    while let Some(system) = pending.pop() {
        for system in triangular_systems(ring, system)? {
            let mut real = real_solutions(ring, &system.equations)?;
            for roots in real.roots {
                solutions.extend(unless_empty(Solution::new(ring, &system, roots))?);
            }
            real.special.dedup();
            for node in real.special {
                let (mut case, zero) = (system.clone(), ring.expanded(&[node])?);
                pending.extend(unless_empty(case.require(ring, zero))?.map(|()| case));
            }
            unsolved.append(&mut real.unsolved);
        }
    }
    Ok(solutions)
}

/// Why no member of a family counts, if that shows before its claims are checked.
fn objection(ring: &Ring, design: &mut Design) -> Result<Option<String>> {
    let budget = ring.algebra.budget;
    if !defaults::meets_assumptions(design, budget)? {
        return Ok(Some("the assumptions fail".into()));
    }
    let graph = &mut Graph::new(&design.scheme);
    let residuals = graph.residuals();
    for condition in graph.domain(&residuals) {
        if graph.as_number(condition.test).is_some_and(Zero::is_zero)
            && !condition.signs.meets(Signs::ZERO)
        {
            return Ok(Some("a denominator is zero".into()));
        }
    }
    let claims = design.scheme.claims.iter();
    for claim in claims.filter(|it| it.expectation != Expectation::Refuted) {
        let Statement::Order {
            equation,
            orders,
            on_solutions: is_on_solutions,
        } = &claim.statement
        else {
            continue;
        };
        // The conditions of an order allow a higher one, but the claim does not.
        let algebra = &mut Algebra::new(&design.scheme, budget);
        let expansion = match is_on_solutions {
            true => on_solutions(algebra, *equation, orders, Effort::Full),
            false => expand(algebra, *equation, orders),
        };
        let Ok(Consistency::Regular(Expansion { orders: found, .. })) = expansion else {
            continue;
        };
        let is_higher = |(found, claimed): (&Option<Order>, &Order)| match (found, claimed) {
            (Some(Order::Power(found)), Order::Power(claimed)) => found > claimed,
            (found, claimed) => *found == Some(Order::Exact) && *claimed != Order::Exact,
        };
        if found.iter().zip(orders).any(is_higher) {
            let found = Vec::from_iter(
                found
                    .iter()
                    .map(|it| it.map_or("?".into(), |it| it.to_string())),
            );
            return Ok(Some(format!(
                "it has the orders [{}], which are higher than `{}` claims",
                found.join(", "),
                claim.name
            )));
        }
    }
    Ok(None)
}
