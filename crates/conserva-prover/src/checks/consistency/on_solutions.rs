//! An equation's error on solutions of the scheme's limit.

use conserva_calculus::Id;
use conserva_syntax::Order;
use conserva_verify::order::Refinement;

use super::branches::{Branch, ZeroTest, branches};
use super::modified_equation::{Rules, no_solutions};
use super::pieces::{Piece, Pieces};
use super::piecewise::selected;
use super::{Consistency, MAX_BRANCHES, conditional, highest_order, unconfirmed};
use crate::algebra::{Algebra, Policy, Result, Stop};
use crate::checks::exponents;

/// How much work may go into the error on solutions.
#[derive(Clone, Copy)]
pub enum Effort {
    /// It is claimed, so the whole budget.
    Full,
    /// It is a remark, which is left out if it takes many terms or branches.
    Slight,
}

const FEW_BRANCHES: usize = 16;
const FEW_TERMS: usize = 1_000;

/// Like [`super::expand`], on the solutions of the limits of all equations.
pub fn on_solutions(
    algebra: &mut Algebra,
    equation: usize,
    claimed: &[Order],
    effort: Effort,
) -> Result<Consistency> {
    let (terms, most) = match effort {
        Effort::Full => (usize::MAX, MAX_BRANCHES),
        Effort::Slight => (FEW_TERMS, FEW_BRANCHES),
    };
    let residuals = algebra.graph.residuals();
    exponents::confirm(algebra)?;
    algebra.under(Policy::Exact, terms, |algebra| {
        let branches = branches(algebra, &residuals, most)?;
        let limits = (0..residuals.len()).map(|index| Limit::of(algebra, &branches, index));
        let limits = limits.collect::<Result<Vec<_>>>()?;
        let whole = Vec::from_iter(limits.iter().map(|limit| limit.whole));
        let mut pieces = Vec::new();
        for (at, branch) in branches.into_iter().enumerate() {
            let own = Vec::from_iter(limits.iter().map(|limit| limit.on_branches[at]));
            let Some(piece) = solved(algebra, branch, &own, equation)? else {
                continue;
            };
            if limits[equation].conditional.contains(&at) {
                return conditional(algebra, residuals[equation], piece, Some(&whole));
            }
            pieces.push(piece);
        }
        if let Some(index) = limits.iter().position(|it| !it.conditional.is_empty()) {
            let name = &algebra.graph.scheme().equations[index].name;
            return Err(Stop::Limit(format!(
                "the limit of `{name}` depends on the ratio of the steps"
            )));
        }
        if pieces.iter().all(|piece| piece.branch.point.is_none()) {
            return Err(no_solutions());
        }
        let mut pieces = Pieces::new(pieces);
        let expansion = pieces.regular(algebra, highest_order(claimed))?;
        pieces.confirm(algebra, residuals[equation], &expansion, Some(&whole))?;
        Ok(Consistency::Regular(expansion))
    })
}

/// The leading term of an equation.
struct Limit {
    on_branches: Vec<Id>,
    /// Those as one expression.
    whole: Id,
    /// The branches on which it leads only if the steps fall in a certain relation.
    conditional: Vec<usize>,
}

impl Limit {
    /// If it always leads, that is checked by refinement.
    fn of(algebra: &mut Algebra, branches: &[Branch], index: usize) -> Result<Self> {
        let (mut on_branches, mut conditional, mut pieces) = (Vec::new(), Vec::new(), Vec::new());
        for (at, branch) in branches.iter().enumerate() {
            let mut piece = Piece::new(algebra, branch.clone(), index)?;
            let (powers, term) = piece.leading(algebra)?;
            conditional.extend((powers != piece.expander.lowest).then_some(at));
            on_branches.push(term);
            pieces.push(piece);
        }
        let formulas = Vec::from_iter(branches.iter().zip(on_branches.iter().copied()));
        let whole = selected(&mut algebra.graph, &formulas);
        if conditional.is_empty() {
            let (scale, graph) = (Pieces::new(pieces).lowest()?, &mut algebra.graph);
            let points = branches.iter().filter_map(|it| it.point.clone()).collect();
            let residual = graph.equation(index);
            if !Refinement::of_gap(graph, residual, scale, whole, points).vanishes() {
                return Err(unconfirmed());
            }
        }
        Ok(Self {
            on_branches,
            whole,
            conditional,
        })
    }
}

/// The expansion of an equation on those functions of a branch that solve its `limits`, unless there are none.
fn solved(
    algebra: &mut Algebra,
    branch: Branch,
    limits: &[Id],
    equation: usize,
) -> Result<Option<Piece>> {
    branch.enter(algebra)?;
    let mut rules = Rules::new(algebra, limits)?;
    let divisors = rules.divisors.clone();
    let mut rewrite = |algebra: &mut Algebra, node| {
        let value = rules.apply(algebra, node)?;
        Ok(algebra.node_of(&value))
    };
    let divisors = divisors.into_iter().map(|it| rewrite(algebra, it));
    let divisors = divisors.collect::<Result<Vec<_>>>()?;
    let Some(branch) = branch.restated(algebra, rewrite)? else {
        return Ok(None);
    };
    for divisor in divisors {
        let is_nonzero = match branch.point {
            Some(_) => matches!(branch.examine(algebra, divisor)?, ZeroTest::Nonzero(_)),
            None => divisor != Id::ZERO,
        };
        if !is_nonzero {
            return Err(Stop::Limit(
                "the coefficient of a highest derivative may vanish on solutions of the limit"
                    .into(),
            ));
        }
    }
    let mut piece = Piece::new(algebra, branch, equation)?;
    piece.rules = Some(rules);
    Ok(Some(piece))
}
