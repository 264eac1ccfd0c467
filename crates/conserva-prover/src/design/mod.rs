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

use conserva_calculus::Node;
use conserva_syntax::{Expectation, Scheme};
use conserva_verify::certificate::{Number, Polynomial, Term};
use conserva_verify::{Answer, Budget, Designs};

use crate::algebra::{Algebra, Result};
use ansatz::{Ansatz, Fault};
use conditions::{Dependence, SeriesClaims};
use ring::{Ring, Role};
use solve::{System, triangular_systems, unless_empty};
use sparse::Sparse;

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
    let claims =
        || (ansatz.scheme.claims.iter()).filter(|it| it.expectation != Expectation::Refuted);
    let (mut equations, mut covered) = (consistency(ring, ansatz), Vec::new());
    for claim in claims() {
        let conditions = ring.exact_conditions(&claim.statement)?;
        equations.extend(conditions.equations);
        covered.extend(conditions.multiplier_degree.map(|degree| match degree {
            0 => format!("`{}` with constant multipliers", claim.name),
            _ => format!(
                "`{}` with multipliers of degree {degree} at most",
                claim.name
            ),
        }));
    }
    let (series, systems) = (
        SeriesClaims::new(ring, claims())?,
        exact_systems(ring, equations)?,
    );
    let dependences = series.dependences(ring, &systems)?;
    let (mut first, mut found) = (None::<Designs>, None);
    for &dependence in &dependences {
        let imposed = systems
            .iter()
            .map(|it| series.imposed(ring, it.clone(), dependence));
        let imposed = imposed.collect::<Result<Vec<_>>>()?.concat();
        let designs = families::families(ring, problem, ansatz, imposed)?;
        if !designs.families.is_empty() || !designs.unsolved.is_empty() {
            (first, found) = (Some(designs), Some(dependence));
            break;
        }
        first.get_or_insert(designs);
    }
    let mut designs = first.unwrap_or_default();
    if designs.families.is_empty() {
        (designs.unsolved).extend(ring.doubts.iter().map(|it| (*it).to_owned()));
    }
    covered.extend((dependences.len() > 1).then(|| match found {
        Some(Dependence::Vanishing) => {
            "limits and orders by weights that are constant unless they vanish in the limit".into()
        }
        _ => {
            "limits and orders by constant weights, or else by ones that depend on the steps".into()
        }
    }));
    let unknowns = ring.with_roles(&[Role::Declared, Role::Coefficient]).len();
    Ok(Designs {
        unknowns,
        covered,
        ..designs
    })
}

/// The exact conditions, solved as far as an expansion in the steps needs: it must see how values depend on those.
fn exact_systems(ring: &mut Ring, equations: Vec<Polynomial>) -> Result<Vec<System>> {
    let mut system = System::default();
    if unless_empty(
        system
            .require(ring, equations)
            .and_then(|()| system.solve_linear(ring)),
    )?
    .is_none()
    {
        return Ok(Vec::new());
    }
    let variables = system.equations.iter().flat_map(Sparse::variables);
    let nodes = Vec::from_iter(variables.map(|it| ring.node(it)));
    match ring
        .algebra
        .graph
        .contains(&nodes, |it| matches!(it, Node::Step(_)))
    {
        true => triangular_systems(ring, system),
        false => Ok(vec![system]),
    }
}

/// The equations that make the approximations tend to their targets.
fn consistency(ring: &mut Ring, ansatz: &Ansatz) -> Vec<Polynomial> {
    let equations = ansatz.consistency.iter().map(|condition| {
        let mut equation = Polynomial::from(-&condition.value);
        for (param, weight) in &condition.weights {
            let node = ring.algebra.graph.insert(Node::Param(*param));
            equation
                .add(Term::power(ring.variable(node), Number::ONE).times(&weight.clone().into()));
        }
        equation
    });
    equations.collect()
}
