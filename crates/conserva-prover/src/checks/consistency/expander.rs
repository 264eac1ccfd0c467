//! The terms of an expression's expansion in all steps.

use conserva_calculus::{Graph, Id, Node};
use conserva_syntax::{Elementary, Offset};

use super::series::Series;
use crate::algebra::{Algebra, Fraction, Result, Stop};

/// A coefficient with more nodes than this is expanded apart from the generators of the whole stencil.
const MANY_NODES: usize = 200;

/// The expansion of one residual in all steps.
pub struct Expander {
    pub residual: Id,
    pub series: Vec<Series>,
    /// The lowest power of each step.
    pub lowest: Offset,
    /// For each axis, whether its step stands under a root, a power or a logarithm.
    under_roots: Vec<bool>,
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

impl Expander {
    /// Expands an expression without switches. `None` if it vanishes along an axis as far as it is taken.
    pub fn new(algebra: &mut Algebra, residual: Id) -> Result<Option<Self>> {
        let mut expander = Self {
            residual,
            ..Self::of_zero(algebra)
        };
        for (axis, series) in expander.series.iter_mut().enumerate() {
            let Some(power) = series.valuation(algebra, residual)? else {
                return Ok(None);
            };
            expander.lowest[axis] = power;
            expander.under_roots[axis] = is_under_root(&algebra.graph, residual, axis);
        }
        Ok(Some(expander))
    }

    pub fn of_zero(algebra: &Algebra) -> Self {
        let axes = algebra.graph.scheme().axes.len();
        Self {
            residual: Id::ZERO,
            series: (0..axes).map(|axis| Series::new(axis, Id::ZERO)).collect(),
            lowest: Offset::default(),
            under_roots: vec![false; axes],
        }
    }

    pub fn coefficient(&mut self, algebra: &mut Algebra, powers: Offset) -> Result<Fraction> {
        // A leading term is the smallest, so the axes along which one is wanted go first.
        let mut axes: Vec<usize> = (0..self.series.len()).collect();
        axes.sort_by_key(|axis| powers[*axis] - self.lowest[*axis]);
        match self.coefficient_along(algebra, powers, &axes) {
            // A step under a root has to go first, before the algebra separates it from the difference that it divides.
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
        let mut node = self.residual;
        for &axis in axes {
            node = self.series[axis].coefficient(algebra, node, powers[axis])?;
            // A rational coefficient keeps its differences, whose terms would otherwise be expanded only to cancel.
            if !is_rational(&algebra.graph, node) {
                node = simplified(algebra, node)?;
            }
        }
        if algebra.graph.reachable(&[node]).len() > MANY_NODES && is_rational(&algebra.graph, node)
        {
            node = algebra.apart(|algebra| simplified(algebra, node))?;
        }
        algebra.value(node)
    }
}

fn is_rational(graph: &Graph, root: Id) -> bool {
    !graph.contains(&[root], |node| !node.is_rational())
}

/// An expression as a polynomial over powers of irreducible ones.
fn simplified(algebra: &mut Algebra, node: Id) -> Result<Id> {
    let value = algebra.value(node)?;
    let above = algebra.node_of_poly(&value.numerator());
    let below = algebra.factor_poly(&value.denominator());
    let number = algebra.graph.number(below.number);
    let mut node = algebra.graph.div(above, number);
    for (factor, power) in below.powers {
        let factor = algebra.node_of_poly(&factor);
        let factor = algebra.graph.powi(factor, power);
        node = algebra.graph.div(node, factor);
    }
    Ok(node)
}
