//! An equation's expansion on each of its branches.

use conserva_calculus::{Condition, Id, Node, unit_offset};
use conserva_syntax::{Expr, Offset};
use conserva_verify::witness::{Point, generic_points};

use super::branches::{Branch, ZeroTest};
use super::expander::Expander;
use super::modified_equation::Rules;
use super::piecewise::{Formula, written};
use super::series::Series;
use super::{MAX_ORDER, increments, total};
use crate::algebra::{Algebra, Fraction, Result, Stop};
use crate::checks::simple_fraction;

/// The expansion on one branch.
pub struct Piece {
    pub branch: Branch,
    pub expander: Expander,
    /// With these, terms are taken on solutions of the limit.
    pub rules: Option<Rules>,
    /// The expansion point along the axes for which it has been chosen.
    centre: Vec<Id>,
}

/// The expansions of one equation.
pub struct Pieces {
    pub pieces: Vec<Piece>,
    /// The points at which terms were found not to vanish.
    pub witnesses: Vec<Point>,
}

impl Piece {
    /// The expansion of the residual with this index about the node.
    pub fn new(algebra: &mut Algebra, branch: Branch, index: usize) -> Result<Self> {
        branch.enter(algebra)?;
        let residual = branch.residuals[index];
        let expander = match Expander::new(algebra, residual)? {
            Some(expander) => expander,
            None if algebra.value(residual)?.is_zero() => Expander::of_zero(algebra),
            None => return Err(vanishes()),
        };
        Ok(Self {
            branch,
            expander,
            rules: None,
            centre: Vec::new(),
        })
    }

    /// Whether every function of the branch solves the equation.
    pub fn is_zero(&self) -> bool {
        self.expander.residual == Id::ZERO
    }

    /// The coefficient of these powers of the steps, whatever the rules.
    pub fn coefficient(&mut self, algebra: &mut Algebra, powers: Offset) -> Result<Fraction> {
        self.branch.enter(algebra)?;
        self.expander.coefficient(algebra, powers)
    }

    /// That coefficient under the rules, and whether it vanishes.
    pub fn term(&mut self, algebra: &mut Algebra, powers: Offset) -> Result<(Id, ZeroTest)> {
        let mut coefficient = self.coefficient(algebra, powers)?;
        if let Some(rules) = &mut self.rules {
            let node = algebra.node_of(&coefficient);
            coefficient = rules.apply(algebra, node)?;
        }
        let node = algebra.node_of(&coefficient);
        Ok(match self.branch.examine(algebra, node)? {
            ZeroTest::Zero => (Id::ZERO, ZeroTest::Zero),
            finding => (node, finding),
        })
    }

    /// The powers of the steps that its first terms may have, by their total degree.
    pub fn candidates(&self) -> Vec<Offset> {
        let increments = increments(self.expander.series.len(), MAX_ORDER as i32).into_iter();
        let mut all = Vec::from_iter(increments.map(|more| plus(self.expander.lowest, more)));
        all.sort_by_key(|powers| (total(powers), total(&powers.map(i32::abs))));
        all
    }

    /// The first term that is not zero, whatever the rules: its powers of the steps, and its coefficient.
    pub fn leading(&mut self, algebra: &mut Algebra) -> Result<(Offset, Id)> {
        if self.is_zero() {
            return Ok((self.expander.lowest, Id::ZERO));
        }
        for powers in self.candidates() {
            let coefficient = self.coefficient(algebra, powers)?;
            let node = algebra.node_of(&coefficient);
            match self.branch.examine(algebra, node)? {
                ZeroTest::Zero => {}
                ZeroTest::Open if self.branch.point.is_some() => return Err(undecided_term()),
                _ => return Ok((powers, node)),
            }
        }
        Err(no_leading_term())
    }

    /// Moving the point by θ steps takes θ D(limit) from the first-order term, which can remove a multiple of that.
    /// `None` if the point makes no difference.
    fn best_centre(
        &mut self,
        algebra: &mut Algebra,
        lowest: Offset,
        axis: usize,
    ) -> Result<Option<Id>> {
        let limit = self.coefficient(algebra, lowest)?;
        let limit = algebra.node_of(&limit);
        let first = self.coefficient(algebra, plus(lowest, unit_offset(axis, 1)))?;
        let derivative = algebra.graph.formal_derivative(limit, axis);
        let derivative = algebra.value(derivative)?;
        if first.is_zero() || derivative.is_zero() {
            return Ok((!derivative.is_zero()).then_some(Id::ZERO));
        }
        if let Some(ratio) = algebra
            .constant_combination(&[vec![derivative.clone()]], std::slice::from_ref(&first))?
        {
            return Ok(Some(algebra.node_of(&ratio[0])));
        }
        // Generators that depend on each other hide the ratio, so a value suggests it. The expansion about it is exact.
        let nodes = [&first, &derivative].map(|fraction| algebra.node_of(fraction));
        let mut ratios = Vec::new();
        for point in generic_points(&mut algebra.graph, &nodes, 6)? {
            let values = point.evaluate(&mut algebra.graph, &nodes);
            ratios.push(simple_fraction(values[0].middle() / values[1].middle()));
        }
        ratios.dedup();
        Ok(Some(match &ratios[..] {
            [Some(ratio)] => algebra.graph.number(ratio.clone()),
            _ => Id::ZERO,
        }))
    }

    /// Whether the equation reads one place along the axis, and has its step as an overall factor at most.
    pub fn is_exact(&self, algebra: &mut Algebra, axis: usize, power: i32) -> Result<bool> {
        self.branch.enter(algebra)?;
        let centre = algebra.value(self.centre[axis])?;
        let graph = &mut algebra.graph;
        let (step, coordinate) = (graph.step(axis), graph.coordinate(axis));
        let distance = graph.mul(self.centre[axis], step);
        let node_place = graph.sub(coordinate, distance);
        let written = graph.expand_coordinates(self.expander.residual);
        let recentred = graph.substitute(written, &[(coordinate, node_place)]);
        let scale = graph.powi(step, power);
        let scaled = graph.div(recentred, if power == 0 { Id::ONE } else { scale });
        let scheme = graph.scheme();
        let is_inexact = |node: &Node| match node {
            Node::Step(own) => *own == axis,
            Node::Value(value) => {
                let place = Fraction::from(i64::from(value.shift[axis]))
                    + Fraction::from(&scheme.fields[value.field].at[axis]);
                !(place - &centre).is_zero()
            }
            _ => false,
        };
        // Some equations are long to expand, and most show the answer without that.
        if !graph.contains(&[scaled], is_inexact) {
            return Ok(true);
        }
        let change = graph.partial(scaled, step);
        if Point::fixed(graph).evaluate(graph, &[change])[0].is_nonzero() {
            return Ok(false);
        }
        let scaled = algebra.value(scaled)?;
        let scaled = algebra.node_of(&scaled);
        Ok(!algebra.graph.contains(&[scaled], is_inexact))
    }

    /// Its choices that read parameters alone.
    fn constant_splits(&self, algebra: &Algebra) -> Vec<Condition> {
        let splits = self.branch.splits.iter().copied();
        splits
            .filter(|split| algebra.graph.region(&[split.test]).is_none())
            .collect()
    }
}

pub fn plus(a: Offset, b: Offset) -> Offset {
    std::array::from_fn(|axis| a[axis] + b[axis])
}

fn vanishes() -> Stop {
    Stop::Limit("the expansion of the equation vanishes as far as it was taken".into())
}

pub fn no_leading_term() -> Stop {
    Stop::Limit("no single term of its expansion leads as the steps fall".into())
}

pub fn undecided_term() -> Stop {
    Stop::Limit("a term of its expansion was not shown to be zero, and no point was found at which it is not".into())
}

impl Pieces {
    pub fn new(pieces: Vec<Piece>) -> Self {
        Self {
            pieces,
            witnesses: Vec::new(),
        }
    }

    /// The powers of the steps that are an overall factor.
    pub fn lowest(&self) -> Result<Offset> {
        let pieces = self.pieces.iter().filter(|piece| !piece.is_zero());
        let mut lowest: Vec<Offset> = pieces.map(|piece| piece.expander.lowest).collect();
        lowest.dedup();
        match lowest[..] {
            [] => Err(vanishes()),
            [common] => Ok(common),
            _ => Err(Stop::Limit(
                "its branches have different powers of the steps as their overall factors".into(),
            )),
        }
    }

    /// The coefficient on each branch if a witness shows that one is not zero, and `None` if all are proved to be.
    pub fn term(&mut self, algebra: &mut Algebra, powers: Offset) -> Result<Option<Vec<Id>>> {
        let (mut coefficients, mut witness, mut is_open) = (Vec::new(), None, false);
        for piece in &mut self.pieces {
            let (coefficient, finding) = piece.term(algebra, powers)?;
            coefficients.push(coefficient);
            match finding {
                ZeroTest::Zero => {}
                ZeroTest::Nonzero(point) => witness = witness.or(Some(point)),
                ZeroTest::Open => is_open = true,
            }
        }
        match witness {
            Some(point) => self.witnesses.push(point),
            None if is_open => return Err(undecided_term()),
            None => return Ok(None),
        }
        Ok(Some(coefficients))
    }

    /// The coefficient of some `powers` of the steps, written with the powers `shown`, unless it is zero.
    pub fn written_term(
        &mut self,
        algebra: &mut Algebra,
        powers: Offset,
        shown: Offset,
    ) -> Result<Option<Expr>> {
        let term = self.term(algebra, powers)?;
        term.map(|it| self.written(algebra, &it, shown)).transpose()
    }

    /// Moves the expansions to the best point along the next axis, and gives it for each branch.
    /// The point may depend on the parameters, but not on the fields.
    pub fn recentre(
        &mut self,
        algebra: &mut Algebra,
        lowest: Offset,
        axis: usize,
    ) -> Result<Vec<Id>> {
        let mut preferred = Vec::new();
        for piece in self
            .pieces
            .iter_mut()
            .filter(|piece| piece.branch.point.is_some())
        {
            let best = piece.best_centre(algebra, lowest, axis)?;
            preferred.extend(best.map(|best| (piece.constant_splits(algebra), best)));
        }
        let mut centres = Vec::new();
        for piece in &mut self.pieces {
            let excludes = |theirs: &Condition| {
                let mut own = piece.branch.splits.iter();
                own.any(|own| own.test == theirs.test && own.signs != theirs.signs)
            };
            let compatible = preferred
                .iter()
                .filter(|(splits, _)| !splits.iter().any(excludes));
            let mut own_best: Vec<Id> = compatible.map(|(_, best)| *best).collect();
            own_best.dedup();
            let centre = if let [best] = own_best[..] {
                best
            } else {
                Id::ZERO
            };
            piece.branch.enter(algebra)?;
            piece.expander.series[axis] = Series::new(axis, centre);
            piece.centre.push(centre);
            centres.push(centre);
        }
        Ok(centres)
    }

    /// The expansion point along an axis, as one expression in the parameters.
    pub fn centre(&self, algebra: &mut Algebra, axis: usize) -> Id {
        self.pieces
            .iter()
            .fold(self.pieces[0].centre[axis], |elsewhere, piece| {
                let splits = piece.constant_splits(algebra).into_iter();
                splits.fold(piece.centre[axis], |here, split| {
                    algebra
                        .graph
                        .select(split.test, split.signs, here, elsewhere)
                })
            })
    }

    /// A coefficient for each branch, times these powers of the steps.
    pub fn written(
        &self,
        algebra: &mut Algebra,
        coefficients: &[Id],
        powers: Offset,
    ) -> Result<Expr> {
        let branches = self.pieces.iter().map(|piece| &piece.branch);
        let formulas: Vec<Formula> = branches.zip(coefficients.iter().copied()).collect();
        written(algebra, &formulas, powers)
    }
}
