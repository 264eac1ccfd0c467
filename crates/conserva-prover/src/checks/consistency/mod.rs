//! An equation's continuum limit, its best expansion point, and its error terms.

mod branches;
mod convergence;
mod expander;
mod modified_equation;
mod on_solutions;
mod open_terms;
mod pieces;
mod piecewise;
mod series;

use std::cmp::Ordering;

use conserva_calculus::{Id, Region, Signs, unit_offset};
use conserva_syntax::{Comparison, Expr, MAX_AXES, Offset, Order};
use conserva_verify::order::Refinement;

use crate::algebra::{Algebra, Result, Stop};
use crate::checks::exponents;
use crate::notation::build::sum;
use branches::{ZeroTest, branches};
use pieces::{Piece, Pieces, no_leading_term, plus, undecided_term};

pub use convergence::{Convergence, convergence};
pub use on_solutions::{Effort, on_solutions};
pub use open_terms::OpenTerms;

/// The most branches of one equation, and of a whole scheme whose errors are taken on solutions.
const MAX_BRANCHES: usize = 256;

/// Error terms are looked for up to this order, or up to the claimed one if that is higher.
const MAX_ORDER: u32 = 8;

/// The highest order that may be claimed.
const MAX_CLAIMED_ORDER: u32 = 40;

pub enum Consistency {
    Regular(Expansion),
    /// The error has a `term` that vanishes only if the steps fall in a certain relation.
    Conditional {
        limit: Expr,
        /// The expressions that are compared with zero on the branch that has this limit.
        branch: Vec<(Expr, Comparison)>,
        term: Expr,
    },
}

pub struct Expansion {
    pub centre: Vec<Expr>,
    pub limit: Expr,
    /// `None` where no error term was found, yet the equation was not shown to be exact.
    pub orders: Vec<Option<Order>>,
    /// The leading error terms: those along the axes, and the mixed ones of their size.
    pub error: Option<Expr>,
    /// A term in several steps that outweighs those.
    pub mixed: Option<Expr>,
}

impl Consistency {
    /// The orders and the leading error, if they tell all.
    pub fn orders_and_error(self) -> Option<(Vec<Order>, Expr)> {
        match self {
            Self::Regular(it) if it.mixed.is_none() => {
                Some((it.orders.into_iter().collect::<Option<_>>()?, it.error?))
            }
            _ => None,
        }
    }
}

/// Expands an equation on each branch, and checks the result by refinement. `claimed` orders only widen the search.
pub fn expand(algebra: &mut Algebra, equation: usize, claimed: &[Order]) -> Result<Consistency> {
    let residual = algebra.graph.equation(equation);
    exponents::confirm(algebra)?;
    algebra.restarting(|algebra| {
        let mut pieces = Vec::new();
        for branch in branches(algebra, &[residual], MAX_BRANCHES)? {
            let mut piece = Piece::new(algebra, branch, 0)?;
            if piece.branch.point.is_some() && !piece.is_zero() {
                match piece.term(algebra, piece.expander.lowest)?.1 {
                    ZeroTest::Zero => return conditional(algebra, residual, piece, None),
                    ZeroTest::Open => return Err(undecided_term()),
                    ZeroTest::Nonzero(_) => {}
                }
            } else if !piece.is_zero()
                && piece.coefficient(algebra, piece.expander.lowest)?.is_zero()
            {
                return Err(undecided_term());
            }
            pieces.push(piece);
        }
        let mut pieces = Pieces::new(pieces);
        let expansion = pieces.regular(algebra, highest_order(claimed))?;
        pieces.confirm(algebra, residual, &expansion, None)?;
        Ok(Consistency::Regular(expansion))
    })
}

fn unconfirmed() -> Stop {
    Stop::Limit("evaluating the equation on ever finer grids did not confirm its expansion".into())
}

fn highest_order(claimed: &[Order]) -> u32 {
    let powers = claimed.iter().map(|order| match order {
        Order::Power(power) => *power,
        Order::Exact => 0,
    });
    powers.fold(MAX_ORDER, u32::max).min(MAX_CLAIMED_ORDER)
}

/// A refinement on solutions of `limits` if those are given, and else on any smooth functions.
fn restricted<'a>(
    refinement: Refinement<'a>,
    limits: Option<&[Id]>,
    orders: &[Option<Order>],
) -> Result<Refinement<'a>> {
    let Some(limits) = limits else {
        return Ok(refinement);
    };
    refinement.on_solutions(limits, orders).ok_or_else(|| {
        Stop::Limit(
            "no power series that solves the limit was found, on which to check the expansion"
                .into(),
        )
    })
}

/// Every way to add at most `most` to the powers along the first `axes` axes, smallest total first.
fn increments(axes: usize, most: i32) -> Vec<Offset> {
    let region = Region {
        low: Offset::default(),
        high: std::array::from_fn(|axis| if axis < axes { most } else { 0 }),
    };
    let mut all: Vec<Offset> = region
        .points()
        .filter(|powers| total(powers) <= most)
        .collect();
    all.sort_by_key(total);
    all
}

fn total(powers: &Offset) -> i32 {
    powers.iter().sum()
}

impl Pieces {
    fn regular(&mut self, algebra: &mut Algebra, highest: u32) -> Result<Expansion> {
        let (scheme, lowest) = (algebra.graph.scheme(), self.lowest()?);
        let mut limits = Vec::new();
        for piece in &mut self.pieces {
            let limit = piece.coefficient(algebra, lowest)?;
            limits.push(algebra.node_of(&limit));
        }
        let mut centre = Vec::new();
        for axis in 0..scheme.axes.len() {
            let best = self.recentre(algebra, lowest, axis)?;
            centre.push(self.written(algebra, &best, Offset::default())?);
        }
        let (mut orders, mut errors) = (Vec::new(), Vec::new());
        for axis in 0..scheme.axes.len() {
            let mut order = Some(Order::Exact);
            for piece in &self.pieces {
                if order.is_some() && !piece.is_exact(algebra, axis, lowest[axis])? {
                    order = None;
                }
            }
            for power in 1..=highest {
                let powers = unit_offset(axis, power as i32);
                if order.is_none()
                    && let Some(term) = self.written_term(algebra, plus(lowest, powers), powers)?
                {
                    errors.push(term);
                    order = Some(Order::Power(power));
                }
            }
            orders.push(order);
        }
        let mut mixed = None;
        for (powers, size) in mixed_powers(&orders) {
            if mixed.is_none() {
                let term = self.written_term(algebra, plus(lowest, powers), powers)?;
                match size {
                    Ordering::Greater => mixed = term,
                    _ => errors.extend(term),
                }
            }
        }
        Ok(Expansion {
            centre,
            limit: self.written(algebra, &limits, Offset::default())?,
            error: (!errors.is_empty()).then(|| sum(errors)),
            mixed,
            orders,
        })
    }

    /// Fails unless the equation as written shows these orders, at a point of each branch and at the witnesses.
    fn confirm(
        self,
        algebra: &mut Algebra,
        residual: Id,
        expansion: &Expansion,
        limits: Option<&[Id]>,
    ) -> Result<()> {
        let (orders, lowest) = (&expansion.orders, self.lowest()?);
        let centre: Vec<Id> = (0..orders.len())
            .map(|axis| self.centre(algebra, axis))
            .collect();
        let mut points = self.witnesses;
        points.extend(self.pieces.into_iter().filter_map(|it| it.branch.point));
        let refinement = Refinement::new(&mut algebra.graph, residual, lowest, &centre, points);
        let mut refinement = restricted(refinement, limits, orders)?;
        let agrees = refinement.has_orders(orders)
            && match expansion.mixed {
                Some(_) => refinement.exceeds(orders),
                None => refinement.is_within(orders),
            };
        agrees.then_some(()).ok_or_else(unconfirmed)
    }
}

/// The powers of several steps that outweigh the error `Σ step^p`, and then those of its size, which have `Σ a/p = 1`.
fn mixed_powers(orders: &[Option<Order>]) -> Vec<(Offset, Ordering)> {
    let finite: [i32; MAX_AXES] = std::array::from_fn(|axis| match orders.get(axis) {
        Some(Some(Order::Power(power))) => *power as i32,
        _ => 0,
    });
    let common: i32 = finite.iter().map(|order| order.max(&1)).product();
    let sized = |powers: Offset| {
        let used = Vec::from_iter((0..MAX_AXES).filter(|axis| powers[*axis] > 0));
        let weights = used
            .iter()
            .map(|it| (powers[*it] * common).checked_div(finite[*it]));
        let size = common.cmp(&weights.sum::<Option<i32>>()?);
        (used.len() > 1 && size.is_ge()).then_some((powers, size))
    };
    let all = increments(orders.len(), finite.into_iter().max().unwrap_or(0));
    let mut all = Vec::from_iter(all.into_iter().filter_map(sized));
    all.sort_by_key(|it| it.1.is_eq());
    all
}

/// The limit on a branch is the term of lowest total degree; another one has a lower power of some step.
fn conditional(
    algebra: &mut Algebra,
    residual: Id,
    mut piece: Piece,
    limits: Option<&[Id]>,
) -> Result<Consistency> {
    let sides = piece.branch.splits.iter().map(|split| {
        let side = match split.signs {
            Signs::POSITIVE => Comparison::Greater,
            _ => Comparison::Less,
        };
        (algebra.graph.to_expr(split.test), side)
    });
    let (branch, axes) = (sides.collect(), piece.expander.series.len());
    let ((base, limit), candidates) = (piece.leading(algebra)?, piece.candidates());
    let mut pieces = Pieces::new(vec![piece]);
    for powers in candidates {
        let relative = plus(powers, base.map(|power| -power));
        if relative.iter().all(|power| *power >= 0) {
            continue;
        }
        let Some(term) = pieces.written_term(algebra, powers, relative)? else {
            continue;
        };
        let limit = pieces.written(algebra, &[limit], Offset::default())?;
        let (node, depth) = (vec![Id::ZERO; axes], total(&relative.map(i32::abs)));
        let refinement =
            Refinement::new(&mut algebra.graph, residual, base, &node, pieces.witnesses);
        return restricted(
            refinement,
            limits,
            &vec![Some(Order::Power(depth as u32)); axes],
        )?
        .diverges(relative)
        .then_some(Consistency::Conditional {
            limit,
            branch,
            term,
        })
        .ok_or_else(unconfirmed);
    }
    Err(no_leading_term())
}
