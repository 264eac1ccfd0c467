//! Whether a family's scheme can meet its assumptions, and values of the free unknowns with which it does.

use conserva_calculus::{Arithmetic, Condition, Graph, Id, Node, Signs};
use conserva_syntax::{Expr, ExprKind, Law, Statement};
use conserva_verify::witness::Point;
use conserva_verify::{Budget, Design};
use num_rational::BigRational;

use crate::algebra::zero::remainders;
use crate::algebra::{Algebra, Result};

/// The defaults that are tried: each for all free unknowns, and then so many mixtures.
const CANDIDATES: [(i64, i64); 12] = [
    (0, 1),
    (1, 1),
    (1, 2),
    (1, 4),
    (3, 4),
    (2, 1),
    (-1, 1),
    (-1, 2),
    (1, 10),
    (3, 2),
    (10, 1),
    (-10, 1),
];
const MIXTURES: usize = 400;

/// Drops the problem's assumptions that only compare numbers. It is false if some are shown to fail.
pub fn meets_assumptions(design: &mut Design, budget: Budget) -> Result<bool> {
    let mut algebra = Algebra::new(&design.scheme, budget);
    let (graph, mut is_settled) = (&mut algebra.graph, Vec::new());
    let assumptions = graph.assumptions();
    for Condition { test, signs } in &assumptions {
        let is_number = !graph.contains(&[*test], |it| {
            it.is_variable() || matches!(it, Node::Apply { .. })
        });
        let own = match is_number {
            true => Point::fixed(graph).evaluate(graph, &[*test])[0].signs(),
            false => Signs::ANY,
        };
        if !own.meets(*signs) {
            return Ok(false);
        }
        is_settled.push(own.within(*signs));
    }
    let mut is_settled = is_settled.into_iter();
    (design.scheme.assumptions)
        .retain(|it| is_settled.next() != Some(true) || design.conditions.contains(it));
    Ok(!remainders(&mut algebra, Id::ONE, &assumptions)?.is_empty())
}

/// Gives the free unknowns defaults at which the assumptions on constants hold and no equation or law vanishes, if some are
/// found. Other parameters take their defaults, and the steps 1.
pub fn choose(design: &mut Design) {
    let (graph, scheme) = (&mut Graph::new(&design.scheme), &mut design.scheme);
    let first_free = scheme.params.len() - design.free.len();
    let mut fixed = Vec::from_iter((0..scheme.axes.len()).map(|axis| (graph.step(axis), Id::ONE)));
    for (index, param) in scheme.params.iter().enumerate() {
        fixed.extend(
            param
                .default
                .as_ref()
                .map(|it| (graph.insert(Node::Param(index)), graph.flatten(it))),
        );
    }
    let mut conditions = graph.assumptions();
    conditions.retain(|it| graph.region(&[it.test]).is_none());
    let mut residuals = graph.residuals();
    for claim in &scheme.claims {
        if let Statement::LawOfMultipliers(right)
        | Statement::Law(Law {
            combination: right, ..
        }) = &claim.statement
        {
            residuals.push(graph.flatten(right));
        }
    }
    // Without a claimed limit, an equation that loses a term may lose its meaning.
    let claims = |keyword| {
        scheme
            .claims
            .iter()
            .any(|it| it.statement.keyword() == keyword)
    };
    for residual in graph
        .residuals()
        .into_iter()
        .filter(|_| claims("order") && !claims("limit"))
    {
        for value in graph.grid_values(&[residual]) {
            let leaf = graph.value(value);
            let weight = graph.partial(residual, leaf);
            if Point::fixed(graph).evaluate(graph, &[weight])[0].signs() != Signs::ZERO {
                residuals.push(weight);
            }
        }
    }
    let mut rng = fastrand::Rng::with_seed(0);
    let trials = (0..CANDIDATES.len() + MIXTURES).map(|trial| {
        let pick = |_| {
            CANDIDATES
                .get(trial)
                .copied()
                .unwrap_or_else(|| CANDIDATES[rng.usize(..CANDIDATES.len())])
        };
        Vec::from_iter(
            design
                .free
                .iter()
                .map(pick)
                .map(|it| BigRational::new(it.0.into(), it.1.into())),
        )
    });
    let mut serves = |values: &Vec<BigRational>| {
        let mut pairs = fixed.clone();
        for (index, value) in (first_free..).zip(values) {
            pairs.push((
                graph.insert(Node::Param(index)),
                graph.number(value.clone()),
            ));
        }
        let mut signs_of = |root: Id| {
            let root = graph.substitute(root, &pairs);
            Point::fixed(graph).evaluate(graph, &[root])[0].signs()
        };
        let holds = |own: Signs, wanted| own != Signs::NONE && own.within(wanted);
        conditions
            .iter()
            .all(|it| holds(signs_of(it.test), it.signs))
            && residuals.iter().all(|it| signs_of(*it) != Signs::ZERO)
    };
    let values = trials.take_while(|it| !it.is_empty()).find(|it| serves(it));
    for (param, value) in scheme.params[first_free..]
        .iter_mut()
        .zip(values.unwrap_or_default())
    {
        param.default = Some(Expr::from(ExprKind::Number(value)));
    }
}
