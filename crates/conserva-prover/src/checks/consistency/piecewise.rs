//! Writes a term that has a formula for each branch.

use conserva_calculus::{Graph, Id, Signs};
use conserva_syntax::{Comparison, Elementary, Expr, ExprKind, Offset};

use super::branches::{Branch, enter_all};
use crate::algebra::{Algebra, Fraction, Result};
use crate::notation::Notation;
use crate::notation::build::times;

/// A branch, and the formula on it.
pub type Formula<'a> = (&'a Branch, Id);

/// The formulas as one expression, times these powers of the steps.
pub fn written(algebra: &mut Algebra, formulas: &[Formula], powers: Offset) -> Result<Expr> {
    let (notation, single) = (Notation::plain(), merged(algebra, formulas)?);
    enter(algebra, formulas)?;
    let mut scale = Fraction::from(1);
    for (axis, power) in powers.into_iter().enumerate().filter(|it| it.1 != 0) {
        scale = scale * algebra.step(axis)?.power(power);
    }
    if let Some(node) = single {
        let coefficient = algebra.value(node)?;
        return Ok(match notation.write(algebra, &coefficient) {
            whole if powers == Offset::default() => whole,
            long if matches!(long.kind, ExprKind::Sum(_)) => {
                times(notation.factored(algebra, &scale), long)
            }
            _ => notation.factored(algebra, &(scale * coefficient)),
        });
    }
    let (test, [above, below]) = first_split(formulas);
    let test = algebra.value(test)?;
    Ok(ExprKind::If {
        left: notation.write(algebra, &test).into(),
        comparison: Comparison::Greater,
        right: Expr::integer(0).into(),
        then: written(algebra, above, powers)?.into(),
        otherwise: written(algebra, below, powers)?.into(),
    }
    .into())
}

/// The formulas as one node, which chooses among them by the branches' tests.
pub fn selected(graph: &mut Graph, formulas: &[Formula]) -> Id {
    if formulas.iter().all(|(_, node)| *node == formulas[0].1) {
        return formulas[0].1;
    }
    let (test, sides) = first_split(formulas);
    let [above, below] = sides.map(|side| selected(graph, side));
    graph.select(test, Signs::POSITIVE, above, below)
}

fn enter(algebra: &mut Algebra, formulas: &[Formula]) -> Result<()> {
    let branches: Vec<&Branch> = formulas.iter().map(|(branch, _)| *branch).collect();
    enter_all(algebra, &branches)
}

/// The first test on which several branches differ, with those on its positive and its negative side.
fn first_split<'a>(formulas: &'a [Formula<'a>]) -> (Id, [&'a [Formula<'a>]; 2]) {
    let (first, last) = (formulas[0].0, formulas[formulas.len() - 1].0);
    let depth = first
        .splits
        .iter()
        .zip(&last.splits)
        .take_while(|(a, b)| a == b)
        .count();
    let count =
        formulas.partition_point(|(branch, _)| branch.splits[depth].signs == Signs::POSITIVE);
    (first.splits[depth].test, formulas.split_at(count).into())
}

/// One formula for all branches, if `abs` is enough for that: `a + b z` and `a - b z` are `a + b |z|`.
fn merged(algebra: &mut Algebra, formulas: &[Formula]) -> Result<Option<Id>> {
    if formulas.iter().all(|(_, node)| *node == formulas[0].1) {
        return Ok(Some(formulas[0].1));
    }
    let (test, [above, below]) = first_split(formulas);
    let (Some(above), Some(below)) = (merged(algebra, above)?, merged(algebra, below)?) else {
        return Ok(None);
    };
    enter(algebra, formulas)?;
    let [above, below, test] = [
        algebra.value(above)?,
        algebra.value(below)?,
        algebra.value(test)?,
    ];
    let half_jump = (&above - &below) / Fraction::from(2);
    if half_jump
        .numerator()
        .divided_exactly(&test.numerator())
        .is_none()
    {
        return Ok(None);
    }
    let (factor, size) = (
        algebra.quotient(&half_jump, &test)?,
        algebra.call(Elementary::Abs, &test)?,
    );
    let whole = below + half_jump + algebra.product(&factor, &size)?;
    Ok(Some(algebra.node_of(&whole)))
}
