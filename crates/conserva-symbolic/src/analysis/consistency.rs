//! An equation's continuum limit, its best expansion point, and its error terms.

use conserva_calculus::{Node, Region, unit_offset};
use conserva_syntax::{Expr, ExprKind, MAX_AXES, Offset, Order};

use super::expander::{Expander, check_denominators, enter};
use super::series::Series;
use super::solutions::Rules;
use crate::algebra::{Algebra, Fraction, Mode, Result, Stop};
use crate::evidence::{generic_points, simple_fraction};
use crate::notation::Notation;
use crate::surroundings::residuals;
use crate::written::{subscripted, sum, times};

/// Error terms are looked for up to this order, or up to the claimed one if that is higher.
const MAX_ORDER: u32 = 8;

/// The highest order that may be claimed.
const MAX_CLAIMED_ORDER: u32 = 40;

/// Errors on solutions are given up past so many terms, since each time derivative brings more.
const MAX_TERMS_ON_SOLUTIONS: usize = 1_000;

pub enum Consistency {
    Regular(Expansion),
    /// The error has a `term` that vanishes only if the steps fall in a certain relation.
    Conditional {
        limit: String,
        term: String,
    },
}

pub struct Expansion {
    pub centre: Vec<String>,
    pub limit: String,
    /// `None` where no error term was found, yet the equation was not shown to be exact.
    pub orders: Vec<Option<Order>>,
    /// The leading error terms along the axes.
    pub error: Option<String>,
    /// A term in several steps that outweighs those.
    pub mixed: Option<String>,
}

/// Expands an equation; `claimed` orders only widen the search.
pub fn expand(algebra: &mut Algebra, equation: usize, claimed: &[Order]) -> Result<Consistency> {
    let residual = algebra.graph.equation(equation);
    algebra.restarting(|algebra| {
        enter(algebra, residual)?;
        check_denominators(algebra, residual)?;
        let vanishes =
            || Stop::Limit("the expansion of the equation vanishes as far as it was taken".into());
        let mut expander = Expander::new(algebra, residual)?.ok_or_else(vanishes)?;
        match expander.term(algebra, expander.lowest)? {
            Some(limit) => expander.regular(algebra, &limit, highest_order(claimed)),
            None => expander.conditional(algebra),
        }
    })
}

fn highest_order(claimed: &[Order]) -> u32 {
    let powers = claimed.iter().map(|order| {
        if let Order::Power(power) = order {
            *power
        } else {
            0
        }
    });
    powers
        .max()
        .unwrap_or(0)
        .clamp(MAX_ORDER, MAX_CLAIMED_ORDER)
}

/// The orders and the leading error of a consistent equation on solutions of the scheme's limit, if they can be told.
pub fn on_solutions(
    algebra: &mut Algebra,
    equation: usize,
    claimed: &[Order],
) -> Option<(Vec<Order>, String)> {
    let found = algebra.in_mode(Mode::EXACT, MAX_TERMS_ON_SOLUTIONS, |algebra| {
        let (mut expanders, mut limits) = (Vec::new(), Vec::new());
        for residual in residuals(&mut algebra.graph) {
            enter(algebra, residual)?;
            check_denominators(algebra, residual)?;
            let Some(mut expander) = Expander::new(algebra, residual)? else {
                return Ok(None);
            };
            let Some(limit) = expander.term(algebra, expander.lowest)? else {
                return Ok(None);
            };
            limits.push(algebra.node_of(&limit));
            expanders.push(expander);
        }
        let mut expander = expanders.swap_remove(equation);
        enter(algebra, expander.residual)?;
        let Some(rules) = Rules::new(algebra, &limits)? else {
            return Ok(None);
        };
        expander.rules = Some(rules);
        let limit = algebra.value(limits[equation])?;
        expander
            .regular(algebra, &limit, highest_order(claimed))
            .map(Some)
    });
    let Ok(Some(Consistency::Regular(Expansion {
        orders,
        error,
        mixed: None,
        ..
    }))) = found
    else {
        return None;
    };
    Some((orders.into_iter().collect::<Option<_>>()?, error?))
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

fn plus(a: Offset, b: Offset) -> Offset {
    std::array::from_fn(|axis| a[axis] + b[axis])
}

impl Expander {
    fn regular(
        &mut self,
        algebra: &mut Algebra,
        limit: &Fraction,
        highest: u32,
    ) -> Result<Consistency> {
        let axes = self.series.len();
        let mut centre = Vec::new();
        for axis in 0..axes {
            let best = self.best_centre(algebra, limit, axis)?;
            centre.push(best.clone());
            self.series[axis] = Series::new(axis, best);
        }
        let (mut orders, mut errors) = (Vec::new(), Vec::new());
        for (axis, centre) in centre.iter().enumerate() {
            let mut order = self
                .is_exact(algebra, axis, self.lowest[axis], centre)?
                .then_some(Order::Exact);
            for power in 1..=highest {
                let powers = unit_offset(axis, power as i32);
                if order.is_none()
                    && let Some(term) = self.term(algebra, plus(self.lowest, powers))?
                {
                    errors.push(written(algebra, &term, powers)?);
                    order = Some(Order::Power(power));
                }
            }
            orders.push(order);
        }
        let mixed = self.mixed_term(algebra, &orders)?;
        let (scheme, notation) = (algebra.graph.scheme(), Notation::plain());
        Ok(Consistency::Regular(Expansion {
            centre: centre
                .iter()
                .map(|centre| subscripted(&scheme, &notation.write(algebra, centre)))
                .collect(),
            limit: subscripted(&scheme, &notation.write(algebra, limit)),
            error: (!errors.is_empty()).then(|| subscripted(&scheme, &sum(errors))),
            mixed: mixed.map(|term| subscripted(&scheme, &term)),
            orders,
        }))
    }

    /// Moving the point by θ steps takes θ D(limit) from the first-order term, which can remove a multiple of that.
    fn best_centre(
        &mut self,
        algebra: &mut Algebra,
        limit: &Fraction,
        axis: usize,
    ) -> Result<Fraction> {
        let first = self.coefficient(algebra, plus(self.lowest, unit_offset(axis, 1)))?;
        let limit = algebra.node_of(limit);
        let slope = algebra
            .graph
            .derive(limit, |graph, leaf| graph.rate_along(leaf, axis));
        let slope = algebra.value(slope)?;
        if first.is_zero() || slope.is_zero() {
            return Ok(0.into());
        }
        if let Some(ratio) =
            algebra.constant_combination(&[vec![slope.clone()]], std::slice::from_ref(&first))?
        {
            return Ok(ratio[0].clone());
        }
        // Branches hide the ratio from the algebra, so a value suggests it. The expansion about it is then exact.
        let nodes = [&first, &slope].map(|fraction| algebra.node_of(fraction));
        let mut ratios = Vec::new();
        for point in generic_points(&mut algebra.graph, &nodes, 6)? {
            let values = point.evaluate(&mut algebra.graph, &nodes);
            ratios.push(simple_fraction(values[0].middle() / values[1].middle()));
        }
        ratios.dedup();
        Ok(match &ratios[..] {
            [Some(ratio)] => ratio.into(),
            _ => 0.into(),
        })
    }

    /// Whether the equation reads one place along the axis, and has its step as an overall factor at most.
    fn is_exact(
        &mut self,
        algebra: &mut Algebra,
        axis: usize,
        power: i32,
        centre: &Fraction,
    ) -> Result<bool> {
        let (step, coordinate, centre_node) = (
            algebra.graph.step(axis),
            algebra.graph.coordinate(axis),
            algebra.node_of(centre),
        );
        let graph = &mut algebra.graph;
        let distance = graph.mul(centre_node, step);
        let node_place = graph.sub(coordinate, distance);
        let written = graph.expand_coordinates(self.residual);
        let recentred = graph.substitute(written, &[(coordinate, node_place)]);
        let scale = graph.powi(step, power);
        let scaled = graph.div(recentred, scale);
        let scaled = algebra.value(scaled)?;
        let scaled = algebra.node_of(&scaled);
        let scaled = algebra.graph.expand_divided_differences(scaled);
        let scheme = algebra.graph.scheme();
        Ok(!algebra.graph.contains(&[scaled], |node| match node {
            Node::Step(own) => *own == axis,
            Node::Value(value) => {
                let place = Fraction::from(i64::from(value.shift[axis]))
                    + Fraction::from(&scheme.fields[value.field].at[axis]);
                !(place - centre).is_zero()
            }
            _ => false,
        }))
    }

    /// Π step^a is within the error Σ step^p exactly if Σ a/p >= 1.
    fn mixed_term(
        &mut self,
        algebra: &mut Algebra,
        orders: &[Option<Order>],
    ) -> Result<Option<Expr>> {
        let finite: [i32; MAX_AXES] = std::array::from_fn(|axis| match orders.get(axis) {
            Some(Some(Order::Power(power))) => *power as i32,
            _ => 0,
        });
        let common: i32 = finite.iter().map(|order| order.max(&1)).product();
        for powers in increments(orders.len(), finite.into_iter().max().unwrap_or(0)) {
            let used: Vec<usize> = (0..MAX_AXES).filter(|axis| powers[*axis] > 0).collect();
            if used.len() > 1
                && used.iter().all(|axis| finite[*axis] > 0)
                && used
                    .iter()
                    .map(|axis| powers[*axis] * common / finite[*axis])
                    .sum::<i32>()
                    < common
                && let Some(term) = self.term(algebra, plus(self.lowest, powers))?
            {
                return written(algebra, &term, powers).map(Some);
            }
        }
        Ok(None)
    }

    /// The limit is the term of lowest total degree; another one has a lower power of some step.
    fn conditional(&mut self, algebra: &mut Algebra) -> Result<Consistency> {
        let mut candidates: Vec<Offset> = increments(self.series.len(), MAX_ORDER as i32)
            .into_iter()
            .map(|more| plus(self.lowest, more))
            .collect();
        candidates.sort_by_key(|powers| (total(powers), total(&powers.map(i32::abs))));
        let mut limit: Option<(Offset, Fraction)> = None;
        for powers in candidates {
            let relative = limit
                .as_ref()
                .map(|(base, _)| plus(powers, base.map(|power| -power)));
            if relative.is_some_and(|relative| relative.iter().all(|power| *power >= 0)) {
                continue;
            }
            let Some(term) = self.term(algebra, powers)? else {
                continue;
            };
            let (Some(relative), Some((_, limit))) = (relative, &limit) else {
                limit = Some((powers, term));
                continue;
            };
            let scheme = algebra.graph.scheme();
            let (limit, term) = (
                Notation::plain().write(algebra, limit),
                written(algebra, &term, relative)?,
            );
            return Ok(Consistency::Conditional {
                limit: subscripted(&scheme, &limit),
                term: subscripted(&scheme, &term),
            });
        }
        Err(Stop::Limit(
            "no single term of its expansion leads as the steps fall".into(),
        ))
    }
}

/// A coefficient times its powers of the steps.
fn written(algebra: &mut Algebra, coefficient: &Fraction, powers: Offset) -> Result<Expr> {
    let mut scale = Fraction::from(1);
    for (axis, power) in powers
        .into_iter()
        .enumerate()
        .filter(|(_, power)| *power != 0)
    {
        let step = algebra.graph.step(axis);
        scale = scale * algebra.value(step)?.power(power);
    }
    let notation = Notation::plain();
    Ok(match notation.write(algebra, coefficient) {
        long if matches!(long.kind, ExprKind::Sum(_)) => {
            times(notation.factored(algebra, &scale), long)
        }
        _ => notation.factored(algebra, &(scale * coefficient)),
    })
}
