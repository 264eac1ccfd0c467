//! From systems of equations to the schemes of their real solutions.

mod defaults;
mod radicals;
mod scheme;
mod solution;
mod stencil;
mod substitution;

use conserva_syntax::{Expectation, Scheme, Statement};
use conserva_verify::{Decision, Design, Designs};

use super::ansatz::Ansatz;
use super::ring::Ring;
use super::solve::{System, triangular_systems, unless_empty};
use crate::algebra::{Algebra, Result};
use crate::checks::Conclusion;
use crate::notation::messages::node_text;
use crate::searches::claim::decide;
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
    solutions.sort_by_key(|it| (std::cmp::Reverse(it.free.len()), it.conditions.len()));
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
            for equation in real.unsolved {
                let text = match ring.reads_auxiliary(equation) {
                    true => "an equation for the multipliers".to_owned(),
                    false => format!("`{} = 0`", node_text(&mut ring.algebra, equation)),
                };
                unsolved.push(format!(
                    "the real roots of {text} were not found in radicals"
                ));
            }
        }
    }
    Ok(solutions)
}

/// Why a family does not count. The conditions of an order allow a higher one, so those claims are decided here.
fn objection(ring: &Ring, design: &mut Design) -> Result<Option<String>> {
    let budget = ring.algebra.budget;
    if !defaults::meets_assumptions(design, budget)? {
        return Ok(Some("the assumptions fail".into()));
    }
    for claim in &design.scheme.claims {
        if matches!(
            claim.statement,
            Statement::Order { .. } | Statement::Limit { .. }
        ) && claim.expectation != Expectation::Refuted
            && let Ok(Conclusion::Decided(decision)) =
                decide(&mut Algebra::new(&design.scheme, budget), &claim.statement)
            && let Decision::Refuted { reason, .. } = *decision
        {
            return Ok(Some(format!("`{}` fails: {reason}", claim.name)));
        }
    }
    Ok(None)
}
