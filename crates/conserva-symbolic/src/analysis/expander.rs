//! The terms of an expression's expansion in all steps.

use conserva_calculus::{Graph, Id, Node, Region};
use conserva_protocol::Decision;
use conserva_syntax::{Elementary, Offset};

use super::series::Series;
use super::solutions::Rules;
use crate::algebra::{Algebra, Fraction, Result, Stop};
use crate::claims::identity;
use crate::evidence::off_switches;
use crate::surroundings::{assumed_in, stencil};

/// The expansion of one residual in all steps.
pub struct Expander {
    pub residual: Id,
    pub series: Vec<Series>,
    /// The lowest power of each step.
    pub lowest: Offset,
    /// For each axis, whether its step stands under a root, a power or a logarithm.
    under_roots: Vec<bool>,
    /// With these, error terms are taken on solutions of the limit.
    pub rules: Option<Rules>,
}

/// Whether the step of an axis stands under a function that the algebra splits into factors.
fn is_under_root(graph: &Graph, residual: Id, axis: usize) -> bool {
    let arguments = graph
        .reachable(&[residual])
        .into_iter()
        .filter_map(|id| match graph[id] {
            Node::Pow(base, _) | Node::Call(Elementary::Sqrt | Elementary::Ln, base) => Some(base),
            _ => None,
        });
    graph.contains(&arguments.collect::<Vec<_>>(), |node| {
        *node == Node::Step(axis)
    })
}

/// Enters the assumptions, which settle the signs under roots.
pub fn enter(algebra: &mut Algebra, residual: Id) -> Result<()> {
    let graph = &mut algebra.graph;
    let region = stencil(graph, &[residual]);
    let region = Region::around([region.low, region.high, Offset::default()]).unwrap_or(region);
    let given = assumed_in(graph, &region)?;
    algebra.enter(&given)
}

/// Expanding one step after another is right only if no denominator, such as `tau + h`, weighs them against each other.
pub fn check_denominators(algebra: &mut Algebra, residual: Id) -> Result<()> {
    let graph = &mut algebra.graph;
    let switches: Vec<_> = graph
        .reachable(&[residual])
        .into_iter()
        .filter_map(|id| graph.switch(id))
        .collect();
    for condition in [graph.conditions(residual), switches].concat() {
        if let Some(mut expander) = Expander::new(algebra, condition.test)?
            && expander.coefficient(algebra, expander.lowest)?.is_zero()
        {
            return Err(Stop::Limit(
                "the limit of a denominator, a root or a condition depends on the ratio of the steps".into(),
            ));
        }
    }
    Ok(())
}

impl Expander {
    /// `None` if the expansion along an axis vanishes as far as it is taken.
    pub fn new(algebra: &mut Algebra, residual: Id) -> Result<Option<Self>> {
        let mut series: Vec<Series> = (0..algebra.graph.scheme().axes.len())
            .map(|axis| Series::new(axis, 0.into()))
            .collect();
        let mut lowest = Offset::default();
        for (lowest, series) in lowest.iter_mut().zip(&mut series) {
            let Some(power) = series.valuation(algebra, residual)? else {
                return Ok(None);
            };
            *lowest = power;
        }
        let written = algebra.graph.expand_divided_differences(residual);
        Ok(Some(Self {
            under_roots: (0..series.len())
                .map(|axis| is_under_root(&algebra.graph, written, axis))
                .collect(),
            rules: None,
            residual,
            series,
            lowest,
        }))
    }

    pub fn coefficient(&mut self, algebra: &mut Algebra, powers: Offset) -> Result<Fraction> {
        // A leading term is the smallest, so the axes along which one is wanted go first.
        let mut axes: Vec<usize> = (0..self.series.len()).collect();
        axes.sort_by_key(|axis| powers[*axis] - self.lowest[*axis]);
        match self.coefficient_along(algebra, powers, &axes) {
            // A step under a root has to go first, before the algebra parts it from its difference.
            Err(Stop::Limit(_) | Stop::Empty)
                if !axes.is_sorted_by_key(|axis| !self.under_roots[*axis]) =>
            {
                axes.sort_by_key(|axis| !self.under_roots[*axis]);
                self.coefficient_along(algebra, powers, &axes)
            }
            coefficient => coefficient,
        }
    }

    /// Expands along one axis after another.
    fn coefficient_along(
        &mut self,
        algebra: &mut Algebra,
        powers: Offset,
        axes: &[usize],
    ) -> Result<Fraction> {
        let (mut node, mut coefficient) = (self.residual, Fraction::from(0));
        for &axis in axes {
            coefficient = self.series[axis].coefficient(algebra, node, powers[axis])?;
            node = algebra.node_of_poly(&coefficient.numerator());
            let below = algebra.factor_poly(&coefficient.denominator());
            let number = algebra.graph.number(below.number);
            node = algebra.graph.div(node, number);
            for (factor, power) in below.powers {
                let factor = algebra.node_of_poly(&factor);
                let factor = algebra.graph.powi(factor, power);
                node = algebra.graph.div(node, factor);
            }
        }
        Ok(coefficient)
    }

    /// The coefficient if a witness shows that it is not zero, and `None` if it is proved to be.
    pub fn term(&mut self, algebra: &mut Algebra, powers: Offset) -> Result<Option<Fraction>> {
        let mut coefficient = self.coefficient(algebra, powers)?;
        if let Some(rules) = &self.rules {
            coefficient = rules.apply(algebra, coefficient)?;
        }
        if coefficient.is_zero() {
            return Ok(None);
        }
        let node = algebra.node_of(&coefficient);
        let node = off_switches(&mut algebra.graph, node);
        let verdict = identity::decide(algebra, node)?;
        enter(algebra, self.residual)?;
        match verdict {
            Decision::Proved { .. } => Ok(None),
            Decision::Refuted { .. } => Ok(Some(coefficient)),
            Decision::Undecided { reason, .. } => Err(Stop::Limit(format!(
                "a term of its expansion is undecided: {reason}"
            ))),
        }
    }
}
