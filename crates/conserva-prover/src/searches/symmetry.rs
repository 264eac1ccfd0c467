//! Point symmetries, by Lie's criterion: the prolonged generator gives zero on solutions, for the scheme and its mesh.

use conserva_calculus::{Condition, Id, Node, Signs, VectorField};
use conserva_syntax::{Elementary, Expr};
use conserva_verify::Decision;
use conserva_verify::criterion::{
    equation_conditions, generator, mesh_conditions, rate_of_equation, tilts, where_it_refutes,
};
use conserva_verify::stencil_context::assumed_around;
use conserva_verify::witness::{Evidence, sample};

use super::on_solutions::{self, Finding, Origin};
use super::singular::{special_parameters, with_explicit_roots, with_guarded_roots};
use crate::algebra::{Algebra, Policy, Result, Stop};
use crate::checks::continuity::possible_jumps;
use crate::checks::{identity, law, proved, undecided};
use crate::notation::messages::condition_text;

/// The zeros of a test are followed through at most so many switches, since each doubles the work.
const MAX_SWITCHES: usize = 6;

pub fn decide(
    algebra: &mut Algebra,
    axes: &[Option<Expr>],
    fields: &[Option<Expr>],
) -> Result<Decision> {
    let generator = generator(&mut algebra.graph, axes, fields);
    let mut open = None;
    for (rate, failure) in mesh_conditions(&mut algebra.graph, &generator) {
        match vanishing(algebra, &generator, rate, &failure)? {
            Vanishing::Proved(_) => {}
            Vanishing::Refuted(verdict) => return Ok(verdict),
            Vanishing::Open(verdict) => open = open.or(Some(verdict)),
        }
    }
    match open.or(mixing(algebra, &generator)?) {
        Some(verdict) => Ok(verdict),
        None => keeps_equations(algebra, &generator),
    }
}

/// The verdict for a generator that keeps the mesh.
fn keeps_equations(algebra: &mut Algebra, generator: &VectorField) -> Result<Decision> {
    let (mut open, mut with_roots) = (None, Vec::new());
    let conditions = equation_conditions(&mut algebra.graph, generator);
    for (residual, (rate, failure)) in algebra.graph.residuals().into_iter().zip(conditions) {
        match (
            vanishing(algebra, generator, rate, &failure)?,
            with_guarded_roots(algebra, residual)?,
        ) {
            (Vanishing::Refuted(verdict), _) => return Ok(verdict),
            (found, Some(guarded)) => with_roots.push((guarded, found, failure)),
            (Vanishing::Open(verdict), None) => open = open.or(Some(verdict)),
            (Vanishing::Proved(_), None) => {}
        }
    }
    if let Some(verdict) = open {
        return Ok(verdict);
    }
    if let Some(verdict) = obstacle(algebra, generator)? {
        return Ok(verdict);
    }
    // Those rates have no value at the zeros of roots. The flow keeps these, so the guarded forms give the rest.
    for (guarded, found, failure) in with_roots {
        let rate = rate_of_equation(&mut algebra.graph, generator, guarded);
        if let Vanishing::Proved(combination) = found
            && law::decide_sides(algebra, rate, combination)?.is_proved()
        {
            continue;
        }
        match vanishing(algebra, generator, rate, &failure)? {
            Vanishing::Proved(_) => {}
            Vanishing::Refuted(verdict) => return Ok(verdict),
            Vanishing::Open(verdict) => open = open.or(Some(verdict)),
        }
    }
    Ok(open.unwrap_or_else(proved))
}

/// Whether a rate of change is zero on solutions.
enum Vanishing {
    /// It equals this combination of the equations.
    Proved(Id),
    Refuted(Decision),
    Open(Decision),
}

fn vanishing(
    algebra: &mut Algebra,
    generator: &VectorField,
    rate: Id,
    failure: &str,
) -> Result<Vanishing> {
    let sampled = where_it_refutes(&mut algebra.graph, generator, rate)?;
    // Any generator gives zero on solutions for the square of an equation; a flow keeps them only with bounded
    // multipliers.
    let decide = |algebra: &mut Algebra, [rate, sampled]: [Id; 2]| {
        on_solutions::decide(algebra, rate, Some(sampled), failure, Origin::Rate)
    };
    let verdict = match decide(algebra, [rate, sampled])? {
        Finding::Trivial => return Ok(Vanishing::Proved(Id::ZERO)),
        Finding::Combination(combination) => {
            return Ok(Vanishing::Proved(algebra.graph.flatten(&combination)));
        }
        Finding::Other(verdict) => *verdict,
    };
    if matches!(verdict, Decision::Refuted { .. }) {
        return Ok(Vanishing::Refuted(verdict));
    }
    for test in special_parameters(algebra) {
        let special = [Condition::zero(test)];
        let roots = [rate, sampled].map(|root| algebra.graph.restricted(root, &special));
        if let Ok(Finding::Other(verdict)) = decide(algebra, roots)
            && matches!(*verdict, Decision::Refuted { .. })
        {
            return Ok(Vanishing::Refuted(*verdict));
        }
    }
    Ok(Vanishing::Open(verdict))
}

/// The verdict for a generator that was not shown to move each axis along itself alone.
fn mixing(algebra: &mut Algebra, generator: &VectorField) -> Result<Option<Decision>> {
    for tilt in tilts(&mut algebra.graph, generator) {
        if !matches!(identity::decide(algebra, tilt)?, Decision::Proved { .. }) {
            let reason = "it mixes the axes, and a scheme is given only on a mesh along them";
            return Ok(Some(undecided(reason, None)));
        }
    }
    Ok(None)
}

/// Why the infinitesimal criterion is not enough, if it is not.
fn obstacle(algebra: &mut Algebra, generator: &VectorField) -> Result<Option<Decision>> {
    let components = algebra
        .graph
        .sum(generator.axes.iter().chain(&generator.fields).copied());
    if !possible_jumps(algebra, components)?.is_empty() {
        let reason = "a component was not shown to be continuous";
        return Ok(Some(undecided(reason, None)));
    }
    if let Evidence::NoPoint = sample(&mut algebra.graph, components, None, &[], 1)? {
        return Ok(Some(identity::no_point()));
    }
    // Derivatives cannot see a jump, so the symmetry must keep each one where it is.
    for residual in algebra.graph.residuals() {
        let residual = with_explicit_roots(&mut algebra.graph, residual);
        let mut tests = possible_jumps(algebra, residual)?;
        // Branches, roots and logarithms can also change a sign across a pole.
        if algebra.graph.contains(&[residual], |node| {
            node.is_piecewise()
                || matches!(
                    node,
                    Node::Pow(..) | Node::Call(Elementary::Sqrt | Elementary::Ln, _)
                )
        }) {
            tests.extend(algebra.graph.conditions(residual).iter().map(|it| it.test));
        }
        for test in tests {
            if !keeps_zeros(algebra, generator, test)? {
                let place = condition_text(algebra, Condition::zero(test));
                return Ok(Some(undecided(
                    format!(
                        "the scheme may jump where {place}, and the symmetry was not shown to keep that place"
                    ),
                    None,
                )));
            }
        }
    }
    Ok(None)
}

/// Whether the flow keeps the zeros of `test`: as a whole, or its switches and its zeros on each side of them.
fn keeps_zeros(algebra: &mut Algebra, generator: &VectorField, test: Id) -> Result<bool> {
    if keeps_factors(algebra, generator, test)? {
        return Ok(true);
    }
    let graph = &mut algebra.graph;
    let mut switches = graph.reachable(&[test]);
    switches.retain(|id| graph[*id].is_piecewise());
    let Some(&innermost) = switches.first().filter(|_| switches.len() <= MAX_SWITCHES) else {
        return Ok(false);
    };
    let sides = match graph[innermost] {
        Node::If {
            then: a,
            otherwise: b,
            ..
        }
        | Node::Max(a, b)
        | Node::Min(a, b) => [a, b],
        Node::Call(_, a) => [a, graph.neg(a)],
        _ => return Ok(false),
    };
    let switch = graph.switch(innermost).map(|switch| switch.test);
    let sides = sides.map(|side| graph.substitute(test, &[(innermost, side)]));
    for part in switch.into_iter().chain(sides) {
        match keeps_zeros(algebra, generator, part) {
            // A side that has no value has no zeros.
            Ok(true) | Err(Stop::Empty) => {}
            other => return other,
        }
    }
    Ok(true)
}

/// Whether each factor of `test` that the assumptions allow to vanish divides its own rate of change.
fn keeps_factors(algebra: &mut Algebra, generator: &VectorField, test: Id) -> Result<bool> {
    if generator.apply(&mut algebra.graph, test) == Id::ZERO {
        return Ok(true);
    }
    let given = assumed_around(&mut algebra.graph, &[test])?;
    algebra.under(Policy::Generic, usize::MAX, |algebra| {
        algebra.enter(&given)?;
        let (mut pending, mut seen) = (vec![test], vec![test]);
        while let Some(test) = pending.pop() {
            let value = algebra.value(test)?;
            for (factor, _) in algebra.factor_powers(&value) {
                if !algebra.poly_signs(&factor).meets(Signs::ZERO) {
                    continue;
                }
                let node = algebra.node_of_poly(&factor);
                let rate = generator.apply(&mut algebra.graph, node);
                if algebra
                    .value(rate)?
                    .numerator()
                    .divided_exactly(&factor)
                    .is_some()
                {
                    continue;
                }
                // A root has the zeros of its base.
                match algebra.graph[node] {
                    Node::Pow(base, _) | Node::Call(Elementary::Sqrt | Elementary::Abs, base)
                        if !seen.contains(&base) =>
                    {
                        seen.push(base);
                        pending.push(base);
                    }
                    _ => return Ok(false),
                }
            }
        }
        Ok(true)
    })
}
