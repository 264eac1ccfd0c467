//! Whether a residual tends to a given differential expression, however the steps go to zero.

use conserva_calculus::Id;
use conserva_syntax::{Expr, Offset};
use conserva_verify::order::Refinement;

use super::branches::{ZeroTest, branches};
use super::pieces::{Piece, Pieces, undecided_term};
use super::{MAX_BRANCHES, unconfirmed};
use crate::algebra::{Algebra, Result};
use crate::checks::exponents;

/// How a residual behaves beside its claimed limit.
pub enum Convergence {
    /// It tends to it.
    Agrees,
    /// It tends to `limit`, which exceeds the claimed one by `gap`.
    Differs {
        limit: Expr,
        gap: Expr,
        /// The leading term, if the limit is zero for a factor of steps.
        leading: Option<Expr>,
    },
    /// It has a `term` that divides by a step.
    Diverges {
        term: Expr,
        /// What it tends to if the steps fall so that such terms vanish, where they can.
        limit: Option<Expr>,
    },
}

/// Compares the two on each branch of either, and checks the result by refinement.
pub fn convergence(algebra: &mut Algebra, residual: Id, claimed: Id) -> Result<Convergence> {
    exponents::confirm(algebra)?;
    algebra.restarting(|algebra| {
        let mut pieces = Vec::new();
        for branch in branches(algebra, &[residual, claimed], MAX_BRANCHES)? {
            let piece = Piece::new(algebra, branch, 0)?;
            if piece.expander.lowest.iter().any(|power| *power < 0) {
                return divergence(algebra, residual, piece);
            }
            pieces.push(piece);
        }
        let (mut limits, mut gaps, mut witnesses) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_open = false;
        for piece in &mut pieces {
            let limit = piece.coefficient(algebra, Offset::default())?;
            let gap = &limit - algebra.value(piece.branch.residuals[1])?;
            let (limit, gap) = (algebra.node_of(&limit), algebra.node_of(&gap));
            match piece.branch.examine(algebra, gap)? {
                ZeroTest::Zero => {}
                ZeroTest::Nonzero(point) => witnesses.push(point),
                ZeroTest::Open => is_open = true,
            }
            limits.push(limit);
            gaps.push(gap);
        }
        let (graph, unscaled) = (&mut algebra.graph, Offset::default());
        if witnesses.is_empty() {
            let points = pieces.into_iter().filter_map(|it| it.branch.point);
            let mut gap = Refinement::of_gap(graph, residual, unscaled, claimed, points.collect());
            return match is_open {
                true => Err(undecided_term()),
                false if gap.vanishes() => Ok(Convergence::Agrees),
                false => Err(unconfirmed()),
            };
        }
        if !Refinement::of_gap(graph, residual, unscaled, claimed, witnesses).persists() {
            return Err(unconfirmed());
        }
        let mut pieces = Pieces::new(pieces);
        let leading = match pieces.lowest().ok().filter(|it| *it != unscaled) {
            Some(factor) => pieces.written_term(algebra, factor, factor)?,
            None => None,
        };
        Ok(Convergence::Differs {
            limit: pieces.written(algebra, &limits, unscaled)?,
            gap: pieces.written(algebra, &gaps, unscaled)?,
            leading,
        })
    })
}

/// The first term that divides by a step, on a branch that has one.
fn divergence(algebra: &mut Algebra, residual: Id, piece: Piece) -> Result<Convergence> {
    let (axes, unscaled) = (piece.expander.series.len(), Offset::default());
    let mut candidates = piece.candidates();
    candidates.retain(|powers| powers.iter().any(|power| *power < 0));
    let mut pieces = Pieces::new(vec![piece]);
    for powers in candidates {
        let Some(term) = pieces.written_term(algebra, powers, powers)? else {
            continue;
        };
        let limit = match powers.iter().any(|power| *power > 0) {
            true => pieces.written_term(algebra, unscaled, unscaled)?,
            false => None,
        };
        let (graph, node) = (&mut algebra.graph, vec![Id::ZERO; axes]);
        return Refinement::new(graph, residual, unscaled, &node, pieces.witnesses)
            .diverges(powers)
            .then_some(Convergence::Diverges { term, limit })
            .ok_or_else(unconfirmed);
    }
    Err(undecided_term())
}
