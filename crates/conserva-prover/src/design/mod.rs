//! Designs: the values of a scheme's unknowns for which its claims hold.
//!
//! The claims give polynomial equations that are necessary. Each family of their real solutions becomes a scheme of
//! its own, whose claims are then proved like any others.

mod ansatz;
mod conditions;
mod families;
mod ring;
mod solve;
mod sparse;

use conserva_syntax::{Expectation, Scheme};
use conserva_verify::certificate::{Number, Polynomial, Term};
use conserva_verify::{Answer, Budget, Designs};

use crate::algebra::{Algebra, Result};
use ansatz::{Ansatz, Fault};
use ring::{Ring, Role};
use solve::{System, unless_empty};

pub fn design(problem: &Scheme, budget: Budget) -> Result<Answer> {
    let ansatz = match Ansatz::new(problem, budget) {
        Ok(ansatz) => ansatz,
        Err(Fault::Invalid(error)) => return Ok(Answer::Invalid(vec![error])),
        Err(Fault::Stop(stop)) => return Err(stop),
    };
    let params = ansatz.scheme.params.iter().enumerate();
    let unknowns = params.filter_map(|(index, param)| match index >= ansatz.first_coefficient {
        true => Some((index, Role::Coefficient)),
        false => param.is_unknown.then_some((index, Role::Declared)),
    });
    let ring = &mut Ring::new(Algebra::new(&ansatz.scheme, budget), unknowns);
    let designs = search(ring, problem, &ansatz);
    ring.algebra.graph.check()?;
    designs.map(Answer::Designed)
}

fn search(ring: &mut Ring, problem: &Scheme, ansatz: &Ansatz) -> Result<Designs> {
    let (mut equations, mut limits) = (consistency(ring, ansatz), Vec::new());
    let claims = ansatz
        .scheme
        .claims
        .iter()
        .filter(|it| it.expectation != Expectation::Refuted);
    for claim in claims {
        let conditions = ring.exact_conditions(&claim.statement)?;
        equations.extend(conditions.equations);
        limits.extend(conditions.multiplier_degree.map(|degree| match degree {
            0 => format!("`{}` may have constant multipliers", claim.name),
            _ => format!(
                "`{}` may have multipliers of degree {degree} at most",
                claim.name
            ),
        }));
    }
    let mut system = System::default();
    let systems = unless_empty(system.require(ring, equations))?.map(|()| system);
    let designs = families::families(ring, problem, ansatz, Vec::from_iter(systems))?;
    let unknowns = ring.with_roles(&[Role::Declared, Role::Coefficient]).len();
    Ok(Designs {
        unknowns,
        covered: limits,
        ..designs
    })
}

/// The equations that make the approximations tend to their targets.
fn consistency(ring: &mut Ring, ansatz: &Ansatz) -> Vec<Polynomial> {
    let equations = ansatz.consistency.iter().map(|condition| {
        let mut equation = Polynomial::from(-&condition.value);
        for (param, weight) in &condition.weights {
            let node = ring
                .algebra
                .graph
                .insert(conserva_calculus::Node::Param(*param));
            equation
                .add(Term::power(ring.variable(node), Number::ONE).times(&weight.clone().into()));
        }
        equation
    });
    equations.collect()
}
