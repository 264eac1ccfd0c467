//! The values of single parameters at which a scheme has more laws than in general.

use conserva_calculus::{Id, Node};
use conserva_syntax::{Claim, Expr, ExprKind};
use conserva_verify::{FoundLaw, Search, SpecialValue, SpecialValues};

use super::dependencies::Columns;
use super::equivalence::select_independent;
use super::{Multipliers, Space, free_names, prove};
use crate::algebra::{Algebra, Fraction, Result, Stop};
use crate::notation::Notation;

/// The most laws that are proved for one value. A parameter that is zero can leave a scheme with a great many.
const MAX_FURTHER_LAWS: usize = 4;

/// Searches each parameter with the others general. `known` are the laws that hold for all values.
pub fn special_values(
    algebra: &mut Algebra,
    search: &Search,
    known: &[FoundLaw],
    claims: &[Claim],
) -> Result<SpecialValues> {
    let space = Space::of(algebra, search)?;
    let (values, mut result) =
        space.with_columns(algebra, |algebra, columns, _| candidates(algebra, columns))?;
    for (param, value) in values {
        match further_laws(algebra, search, known, param, value) {
            Ok(found) => result.values.extend(found),
            // The value breaks an assumption, or leaves an equation without a value.
            Err(Stop::Empty) => {}
            Err(stop) => result.uncovered.push((param, stop.reason())),
        }
    }
    let is_new = |name: &String| known.iter().all(|law| law.name != *name);
    let laws = result.values.iter_mut().flat_map(|it| &mut it.laws);
    for (law, name) in laws.zip(free_names("found", claims).filter(is_new)) {
        law.name = name;
    }
    Ok(result)
}

/// The parameters and values at which more multipliers pass the test in the finite field, and what was left out.
fn candidates(
    algebra: &mut Algebra,
    columns: &mut Columns,
) -> Result<(Vec<(usize, Expr)>, SpecialValues)> {
    let (mut values, mut result, mut relations) =
        (Vec::new(), SpecialValues::default(), Vec::new());
    let generators = algebra.nodes(&Vec::from_iter(0..algebra.generator_count()));
    for param in 0..algebra.graph.scheme().params.len() {
        let node = algebra.graph.insert(Node::Param(param));
        let others = Vec::from_iter(generators.iter().copied().filter(|it| *it != node));
        let found = match generators.iter().position(|it| *it == node) {
            _ if algebra.graph.reachable(&others).contains(&node) => Err(Stop::Limit(
                "it stands in a function, an exponent or a condition".into(),
            )),
            Some(variable) => columns.special_values(algebra, variable),
            None => Ok(Vec::new()),
        };
        let found = match found {
            Err(Stop::Limit(reason)) => {
                result.uncovered.push((param, reason));
                continue;
            }
            found => found?,
        };
        for value in found {
            let Some(value) = value else {
                let reason = "a further value was seen, but its formula was not found";
                result.uncovered.push((param, reason.into()));
                continue;
            };
            // `a = b` is also `b = a`.
            let gap: Fraction = algebra.value(node)? - &value;
            let relation = gap.numerator().primitive().1.terms();
            if !relations.contains(&relation) {
                relations.push(relation);
                values.push((param, Notation::plain().write(algebra, &value)));
            }
        }
    }
    result.uncovered.dedup();
    Ok((values, result))
}

fn put_in(expr: &mut Expr, param: usize, value: &Expr) {
    match expr.kind {
        ExprKind::Param(own) if own == param => *expr = value.clone(),
        _ => expr.for_each_child_mut(|child| put_in(child, param, value)),
    }
}

/// The laws beyond the `known` ones of the scheme with one value put in, if it has any.
fn further_laws(
    general: &Algebra,
    search: &Search,
    known: &[FoundLaw],
    param: usize,
    value: Expr,
) -> Result<Option<SpecialValue>> {
    let (mut scheme, mut search) = (general.graph.scheme().without_claims(), search.clone());
    let mut known: Vec<Multipliers> = known.iter().map(|it| it.multipliers.clone()).collect();
    let mut specialise = |expr: &mut Expr| put_in(expr, param, &value);
    scheme.for_each_expr_mut(&mut specialise);
    known.iter_mut().flatten().for_each(&mut specialise);
    if let Search::Basis(basis) = &mut search {
        basis.iter_mut().for_each(specialise);
    }
    let algebra = &mut Algebra::new(&scheme, general.budget);
    let space = Space::of(algebra, &search)?;
    let mut flatten = |it: &Multipliers| it.iter().map(|it| algebra.graph.flatten(it)).collect();
    let mut all: Vec<Vec<Id>> = known.iter().map(&mut flatten).collect();
    all.extend(space.candidates(algebra)?.0);
    let selection = select_independent(algebra, all.clone(), &space.basis)?;
    if selection.kept.len() <= known.len() {
        return Ok(None);
    }
    let mut further = selection.kept.iter().filter(|index| **index >= known.len());
    let (mut laws, mut not_shown) = (Vec::new(), 0);
    for index in further.by_ref().take(MAX_FURTHER_LAWS) {
        let multipliers = space.written(algebra, &all[*index])?;
        match prove(algebra, &multipliers) {
            Ok(law) => laws.extend(law),
            Err(_) => not_shown += 1,
        }
    }
    not_shown += further.count();
    algebra.graph.check()?;
    Ok((laws.len() + not_shown > 0).then_some(SpecialValue {
        param,
        value,
        scheme,
        laws,
        not_shown,
    }))
}
