//! Tells trivial and equivalent laws apart, by exact algebra on their multipliers.
//!
//! A law is trivial if its multipliers vanish on solutions, or are those of an identity between the equations.

use std::collections::BTreeSet;

use conserva_calculus::{Graph, Id, Node, Region, Residue, Signs};
use conserva_syntax::Operator;
use conserva_verify::stencil_context::{Instance, facts, instances};

use super::dependencies::Columns;
use super::substitution::substitute_solved;
use crate::algebra::{Algebra, Fraction, Pivots, Policy, Result, Stop, useful};

/// The terms that the elimination within the multipliers' stencil may pass through.
const MAX_TERMS: usize = 20_000;

/// The same for eliminations that seldom find anything, and the equations that they may use.
const FEW_TERMS: usize = 400;
const FEW_EQUATIONS: usize = 40;

/// Identities are sought in a box of twice the equations' width, if it holds at most this many of them.
const MAX_WIDE_EQUATIONS: usize = 300;

/// One multiplier for each equation.
type Multipliers = Vec<Id>;

/// Shifted equations with their cofactors.
type Combination = Vec<(Instance, Id)>;

/// The candidates that were not shown to be trivial or to follow from earlier ones.
pub struct Selection {
    pub kept: Vec<usize>,
    /// False if the multipliers could not be compared on solutions.
    pub is_complete: bool,
}

/// Selects among the multipliers of some laws, which are combinations of `basis`.
pub fn select_independent(
    algebra: &mut Algebra,
    mut candidates: Vec<Multipliers>,
    basis: &[Id],
) -> Result<Selection> {
    let mut kept: Vec<usize> = (0..candidates.len()).collect();
    if candidates.is_empty() {
        return Ok(Selection {
            kept,
            is_complete: true,
        });
    }
    let mut equations: Vec<usize> = (0..candidates[0].len()).collect();
    // An equation that follows from the others hands its multiplier over to them.
    for equation in equations.clone().into_iter().rev() {
        let others = Vec::from_iter(equations.iter().copied().filter(|it| *it != equation));
        if let Some(combination) = within_limits(consequence(algebra, equation, &others))?.flatten()
        {
            for multipliers in &mut candidates {
                let own = std::mem::replace(&mut multipliers[equation], Id::ZERO);
                add_adjoint(&mut algebra.graph, multipliers, &combination, own);
            }
            equations = others;
        }
    }
    let identities = within_limits(identities(algebra, &equations))?.unwrap_or_default();
    let trivial = trivial_multipliers(&mut algebra.graph, &identities, basis);
    let graph = &mut algebra.graph;
    let roots = [candidates.concat(), graph.residuals()].concat();
    let (region, order) = (graph.stencil(&roots), graph.jet_order(&roots));
    let axes = graph.scheme().axes.len();
    let wide = region.grown(std::array::from_fn(|axis| i32::from(axis < axes)));
    let near = members(graph, &equations, &roots, &region, order)?;
    // Equations a step further out show the constraints that the scheme implies without stating them.
    let far =
        within_limits(members(graph, &equations, &roots, &wide, order + 1))?.unwrap_or_default();
    let mut attempt = |members: &[Instance], terms: usize, order: u64| {
        let vectors = trivial.iter().chain(kept.iter().map(|it| &candidates[*it]));
        let vectors: Vec<&Multipliers> = vectors.collect();
        let repeated = algebra.under(Policy::Generic, terms, |algebra| {
            let remainders = remainders(algebra, &vectors, members, order)?;
            Columns::new(algebra, &remainders)?.repeated(algebra)
        });
        let repeated = within_limits(repeated)?;
        let mut columns = trivial.len()..;
        kept.retain(|_| {
            columns
                .next()
                .is_some_and(|it| repeated.iter().all(|set| !set.contains(&it)))
        });
        Result::Ok(repeated.is_some())
    };
    let is_complete = attempt(&near, MAX_TERMS, 0)? || attempt(&near, MAX_TERMS, 1)?;
    if !is_complete {
        attempt(&[], usize::MAX, 0)?;
    } else if far.len() <= FEW_EQUATIONS {
        attempt(&far, FEW_TERMS, 1)?;
    }
    Ok(Selection { kept, is_complete })
}

/// `None` for work that was given up.
pub fn within_limits<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Stop::Limit(_) | Stop::Empty) => Ok(None),
        result => result.map(Some),
    }
}

/// The instances of some equations inside `region`.
fn members(
    graph: &mut Graph,
    equations: &[usize],
    roots: &[Id],
    region: &Region,
    order: u32,
) -> Result<Vec<Instance>> {
    let mut all = instances(graph, roots, region, order)?;
    all.retain(|member| equations.contains(&member.equation));
    Ok(all)
}

/// Those that can take part in a combination that equals the sum of `targets`.
fn relevant(graph: &Graph, mut members: Vec<Instance>, targets: &[Id]) -> Vec<Instance> {
    let reads = |roots: &[Id]| BTreeSet::from_iter(graph.grid_values(roots));
    let own: Vec<_> = members.iter().map(|it| reads(&[it.residual])).collect();
    let mut kept = useful(&own, &reads(targets)).into_iter();
    members.retain(|_| kept.next() == Some(true));
    members
}

/// Enters the case in which `roots` and `members` have values, and gives those of the members.
fn enter(algebra: &mut Algebra, roots: &[Id], members: &[Instance]) -> Result<Vec<Fraction>> {
    let residuals: Vec<Id> = members.iter().map(|member| member.residual).collect();
    let given = facts(&mut algebra.graph, &[roots, &residuals].concat())?;
    algebra.enter(&given)?;
    residuals
        .iter()
        .map(|it| algebra.value_by_parts(*it))
        .collect()
}

/// An equation as a combination of `others` whose cofactors have no poles, if one is found.
fn consequence(
    algebra: &mut Algebra,
    equation: usize,
    others: &[usize],
) -> Result<Option<Combination>> {
    let graph = &mut algebra.graph;
    let target = [graph.equation(equation)];
    let (region, order) = (graph.stencil(&target), graph.jet_order(&target));
    let members = members(graph, others, &target, &region, order)?;
    let members = relevant(graph, members, &target);
    algebra.under(Policy::Generic, FEW_TERMS, |algebra| {
        let values = enter(algebra, &target, &members)?;
        let goal = algebra.value_by_parts(target[0])?;
        let division = algebra.divide(&goal, &values, Pivots::Regular(0))?;
        let mut is_regular = |cofactor: &Fraction| {
            let poles = algebra.poles(cofactor);
            poles
                .iter()
                .all(|(pole, _)| !algebra.poly_signs(pole).meets(Signs::ZERO))
        };
        let holds =
            division.remainder.is_zero() && division.cofactors.values().all(&mut is_regular);
        let terms = division
            .cofactors
            .iter()
            .map(|(index, it)| (members[*index], algebra.node_of(it)));
        Ok(holds.then(|| terms.collect()))
    })
}

/// The combinations of shifted equations with constant cofactors that vanish for all grid functions, as the
/// divergence of Faraday's law does with the rate of the magnetic constraint. Each ends in an unshifted equation.
fn identities(algebra: &mut Algebra, equations: &[usize]) -> Result<Vec<Combination>> {
    let graph = &mut algebra.graph;
    let roots = graph.residuals();
    let (region, order) = (graph.stencil(&roots), 2 * graph.jet_order(&roots));
    let high = std::array::from_fn(|axis| region.high[axis] + region.width(axis));
    let mut all = members(graph, equations, &roots, &Region { high, ..region }, order)?;
    if all.len() > MAX_WIDE_EQUATIONS {
        all = members(graph, equations, &roots, &region, order)?;
    }
    let mut all = relevant(graph, all, &[]);
    all.sort_by_key(|member| (member.jet, member.shift));
    algebra.under(Policy::Generic, usize::MAX, |algebra| {
        algebra.enter(&[])?;
        let columns =
            |members: &[Instance]| Vec::from_iter(members.iter().map(|it| vec![it.residual]));
        let (mut found, mut ends) = (Vec::new(), Vec::<Instance>::new());
        for dependency in Columns::new(algebra, &columns(&all))?.dependencies(algebra, 0)? {
            let support = all
                .iter()
                .zip(dependency)
                .filter(|(_, it)| *it != Residue::ZERO);
            let support: Vec<Instance> = support.map(|(member, _)| *member).collect();
            let end = support[support.len() - 1];
            let is_beyond = |earlier: &Instance| {
                earlier.equation == end.equation
                    && (0..end.shift.len()).all(|it| {
                        earlier.shift[it] <= end.shift[it] && earlier.jet[it] <= end.jet[it]
                    })
            };
            if ends.iter().any(is_beyond) {
                continue;
            }
            ends.push(end);
            let exact = Columns::new(algebra, &columns(&support))?.exact_dependencies(algebra)?;
            for dependency in exact.into_iter().flatten() {
                let terms = dependency.iter().map(|(index, cofactor)| {
                    let member = support[*index];
                    let shift = std::array::from_fn(|axis| member.shift[axis] - end.shift[axis]);
                    (Instance { shift, ..member }, algebra.node_of(cofactor))
                });
                found.push(terms.collect());
            }
        }
        Ok(found)
    })
}

/// The multipliers of each identity times each member of the basis. A difference lowers the degree in the
/// coordinates, so the members are also taken times those.
fn trivial_multipliers(
    graph: &mut Graph,
    identities: &[Combination],
    basis: &[Id],
) -> Vec<Multipliers> {
    let scheme = graph.scheme();
    let mut factors = BTreeSet::from_iter(basis.iter().copied().chain([Id::ONE]));
    for round in (0..2).filter(|_| !identities.is_empty()) {
        for factor in factors.clone() {
            if round == 0 || graph.grid_values(&[factor]).is_empty() {
                factors.extend((0..scheme.axes.len()).map(|axis| {
                    let coordinate = graph.coordinate(axis);
                    graph.mul(coordinate, factor)
                }));
            }
        }
    }
    let pairs = identities
        .iter()
        .flat_map(|it| factors.iter().map(move |factor| (it, *factor)));
    let multipliers = pairs.map(|(identity, factor)| {
        let mut multipliers = vec![Id::ZERO; scheme.equations.len()];
        add_adjoint(graph, &mut multipliers, identity, factor);
        multipliers
    });
    multipliers.collect()
}

/// Adds the multipliers that `factor * combination` has after summation by parts.
fn add_adjoint(graph: &mut Graph, multipliers: &mut [Id], combination: &Combination, factor: Id) {
    for (member, cofactor) in combination {
        let mut term = graph.mul_or_zero(factor, *cofactor);
        for (axis, order) in member.jet.into_iter().enumerate() {
            for _ in 0..order {
                let derivative = graph.along(Operator::D, term, axis);
                term = graph.neg(derivative);
            }
        }
        let term = graph.shift(term, member.shift.map(|steps| -steps));
        multipliers[member.equation] = graph.add(multipliers[member.equation], term);
    }
}

/// Expressions with the constant dependencies that `row` has on solutions, and whether they have all of those.
pub fn on_solutions(algebra: &mut Algebra, mut row: Vec<Id>) -> Result<(Vec<Id>, bool)> {
    let graph = &mut algebra.graph;
    let (region, order) = (graph.stencil(&row), graph.jet_order(&row));
    let members = instances(graph, &row, &region, order)?;
    let mut members = relevant(graph, members, &row);
    substitute_solved(graph, &mut members, &mut row);
    if members.is_empty() {
        return Ok((row, true));
    }
    let vectors = Vec::from_iter(row.iter().map(|entry| vec![*entry]));
    for order in 0..2 {
        let divided = algebra.under(Policy::Generic, MAX_TERMS, |algebra| {
            remainders(algebra, &Vec::from_iter(&vectors), &members, order)
        });
        if let Some(remainders) = within_limits(divided)? {
            return Ok((remainders.concat(), true));
        }
    }
    Ok((row, false))
}

/// What is left of the vectors modulo `members`, each entry over a denominator that all of them share.
fn remainders(
    algebra: &mut Algebra,
    vectors: &[&Multipliers],
    members: &[Instance],
    order: u64,
) -> Result<Vec<Vec<Id>>> {
    let roots: Vec<Id> = vectors.iter().copied().flatten().copied().collect();
    let members = relevant(&algebra.graph, members.to_vec(), &roots);
    let values = enter(algebra, &roots, &members)?;
    // All vectors must meet the same eliminations, so they are divided as the coefficients of one polynomial.
    let marker = algebra.graph.insert(Node::Argument(0));
    let marker = algebra.value(marker)?;
    let mut columns = vec![Vec::new(); vectors.len()];
    for equation in 0..vectors.first().map_or(0, |it| it.len()) {
        let mut goal = Fraction::from(0);
        for vector in vectors.iter().rev() {
            goal = goal * &marker + algebra.value(vector[equation])?;
        }
        let remainder = algebra
            .divide(&goal, &values, Pivots::Regular(order))?
            .remainder;
        let mut entries = vec![Id::ZERO; vectors.len()];
        for (part, power) in remainder.numerator().by_powers_of(marker.variables()[0]) {
            entries[usize::from(power)] = algebra.node_of_poly(&part);
        }
        columns
            .iter_mut()
            .zip(entries)
            .for_each(|(column, entry)| column.push(entry));
    }
    Ok(columns)
}
