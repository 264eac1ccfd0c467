//! The conditions of limits and orders: terms of an equation's expansion in the steps must vanish.

mod dependence;

use std::collections::BTreeMap;

use conserva_calculus::{Id, Region};
use conserva_syntax::{Claim, MAX_AXES, Offset, Order, Statement};
use conserva_verify::certificate::Polynomial;

pub use dependence::Dependence;
use dependence::scaling;

use super::weights::Weights;
use crate::algebra::{Result, Stop};
use crate::checks::consistency::OpenTerms;
use crate::design::ring::{Ring, Role};
use crate::design::solve::{System, triangular_systems, unless_empty};
use crate::design::sparse::Sparse;

/// Along an axis that is claimed to be exact, the terms up to this power must vanish.
const EXACT_POWERS: i32 = 4;

/// The highest order that a design may ask for.
const MAX_ORDER: u32 = 16;

/// The claims of limits and orders.
#[derive(Clone)]
pub struct SeriesClaims {
    /// The claimed limit of each equation, if any.
    limits: Vec<Option<Id>>,
    orders: Vec<OrderClaim>,
    /// The unknowns that are written as polynomials in the steps, with those.
    polynomials: Vec<(Id, Id)>,
}

#[derive(Clone)]
struct OrderClaim {
    equation: usize,
    orders: Vec<Order>,
    on_solutions: bool,
}

impl SeriesClaims {
    pub fn new<'a>(ring: &mut Ring, claims: impl Iterator<Item = &'a Claim>) -> Result<Self> {
        let graph = &mut ring.algebra.graph;
        let mut all = Self {
            limits: vec![None; graph.scheme().equations.len()],
            orders: Vec::new(),
            polynomials: Vec::new(),
        };
        for claim in claims {
            match claim.statement.clone() {
                Statement::Limit { equation, value } => {
                    all.limits[equation] = Some(graph.flatten(&value))
                }
                Statement::Order {
                    equation,
                    orders,
                    on_solutions,
                } => {
                    if orders
                        .iter()
                        .any(|it| matches!(it, Order::Power(power) if *power > MAX_ORDER))
                    {
                        return Err(Stop::Limit(format!(
                            "`{}` passes the limit of order {MAX_ORDER}",
                            claim.name
                        )));
                    }
                    all.orders.push(OrderClaim {
                        equation,
                        orders,
                        on_solutions,
                    });
                }
                _ => {}
            }
        }
        Ok(all)
    }

    fn is_empty(&self) -> bool {
        self.orders.is_empty() && self.limits.iter().all(Option::is_none)
    }

    /// Whether the equation's leading term matters.
    fn concerns(&self, equation: usize) -> bool {
        self.limits[equation].is_some()
            || self
                .orders
                .iter()
                .any(|it| it.on_solutions || it.equation == equation)
    }

    /// The systems in which the claims hold too.
    pub fn imposed(
        &self,
        ring: &mut Ring,
        mut system: System,
        dependence: Dependence,
    ) -> Result<Vec<System>> {
        if self.is_empty() {
            return Ok(vec![system]);
        }
        if !matches!(dependence, Dependence::None | Dependence::Growing(_)) {
            return self.with_polynomials(ring, system, dependence);
        }
        let mut factors = vec![Offset::default(); self.limits.len()];
        for equation in (0..factors.len()).filter(|it| self.concerns(*it)) {
            let with_leading_term = match self.limits[equation] {
                None => self.with_overall_factor(ring, &system, equation)?,
                Some(_) if dependence != Dependence::None => continue,
                Some(_) => self
                    .with_leading_term(ring, &system, equation, Offset::default())?
                    .map(|it| (it, Offset::default())),
            };
            let Some(found) = with_leading_term else {
                return Ok(Vec::new());
            };
            (system, factors[equation]) = found;
        }
        // Solutions of the limits are known only once the limits are.
        let systems =
            match self.orders.iter().any(|it| it.on_solutions) && self.limits.contains(&None) {
                true => triangular_systems(ring, system)?,
                false => vec![system],
            };
        let mut imposed = Vec::new();
        for mut system in systems {
            let equations = self.error_conditions(ring, &system, &factors, dependence)?;
            imposed.extend(unless_empty(system.require(ring, equations))?.map(|()| system));
        }
        Ok(imposed)
    }

    /// The declared unknowns that are left to determine, or only those of them that the limits make zero.
    fn open_unknowns(
        &self,
        ring: &mut Ring,
        system: &System,
        dependence: Dependence,
    ) -> Result<Vec<usize>> {
        let mut open = ring.with_roles(&[Role::Declared]);
        open.retain(|it| system.pivots.iter().all(|pivot| pivot.unknown != *it));
        if dependence == Dependence::Vanishing {
            let mut system = system.clone();
            for equation in (0..self.limits.len()).filter(|it| self.limits[*it].is_some()) {
                let found = self.with_leading_term(ring, &system, equation, Offset::default())?;
                system = found.unwrap_or(system);
            }
            open.retain(|it| (system.pivots.iter()).any(|p| p.unknown == *it && p.rest.is_zero()));
        }
        Ok(open)
    }

    /// The powers of the steps with which the terms that an unknown multiplies fall, beside their equation's leading term.
    fn scale(&self, ring: &mut Ring, system: &System, unknown: usize) -> Result<Offset> {
        let mut all = Vec::new();
        for equation in (0..self.limits.len()).filter(|it| self.concerns(*it)) {
            let factor = match self.limits[equation] {
                None => self
                    .with_overall_factor(ring, system, equation)?
                    .map(|it| it.1),
                Some(_) => None,
            };
            let factor = factor.unwrap_or_default();
            for branch in self.on_branches(ring, system, &[])? {
                let node = ring.node(unknown);
                let terms = ring.algebra.graph.partial(branch.roots()[equation], node);
                let lowest = branch.lowest(&mut ring.algebra, terms)?;
                all.extend(lowest.map(|it| std::array::from_fn(|axis| it[axis] - factor[axis])));
            }
        }
        Ok(Region::around(all).unwrap_or_default().low)
    }

    /// The systems in which the claims hold with some unknowns as polynomials in the steps.
    fn with_polynomials(
        &self,
        ring: &mut Ring,
        system: System,
        dependence: Dependence,
    ) -> Result<Vec<System>> {
        let unknowns = self.open_unknowns(ring, &system, dependence)?;
        let powers = self.orders.iter().flat_map(OrderClaim::powers_of_weights);
        let (is_small, is_scaled) = match dependence {
            Dependence::Polynomial {
                is_small,
                is_scaled,
            } => (is_small, is_scaled),
            _ => (true, false),
        };
        let mut scales = BTreeMap::new();
        for unknown in unknowns {
            let scale = is_scaled
                .then(|| self.scale(ring, &system, unknown))
                .transpose()?;
            scales.insert(unknown, scale.unwrap_or_default());
        }
        if is_scaled && scales.values().all(|it| *it == Offset::default()) {
            return Ok(Vec::new());
        }
        let constant = (!is_small).then_some(Offset::default());
        let weights = Weights::new(ring, &scales, powers.chain(constant).collect());
        if weights.is_empty() {
            return self.imposed(ring, system, Dependence::None);
        }
        let expanded = Self {
            polynomials: weights.substitution(ring),
            ..self.clone()
        };
        let mut settled = Vec::new();
        for system in expanded.imposed(ring, system, Dependence::None)? {
            for system in triangular_systems(ring, system)? {
                settled.extend(unless_empty(weights.settled(ring, system))?);
            }
        }
        Ok(settled)
    }

    /// The residuals and then the claimed limits, with a system's values, on each branch.
    fn on_branches(
        &self,
        ring: &mut Ring,
        system: &System,
        scaled: &[(Id, Id)],
    ) -> Result<Vec<OpenTerms>> {
        let (values, graph) = (system.values(ring), &mut ring.algebra.graph);
        let residuals = graph.residuals().into_iter().enumerate();
        let residuals =
            residuals.map(|(index, it)| if self.concerns(index) { it } else { Id::ZERO });
        let mut roots =
            Vec::from_iter(residuals.chain(self.limits.iter().map(|it| it.unwrap_or(Id::ZERO))));
        for root in &mut roots {
            // The values of the other unknowns may read these, and their coefficients have values too.
            for pairs in [&values, &self.polynomials, &values, scaled] {
                *root = graph.substitute(*root, pairs);
            }
        }
        let branches = OpenTerms::on_branches(&mut ring.algebra, &roots)?;
        let tests = Vec::from_iter(branches.iter().flat_map(OpenTerms::switches));
        ring.note_switches(&tests);
        match tests.into_iter().find(|it| ring.reads_unknown(*it)) {
            Some(test) => Err(ring.inside_function(test)),
            None => Ok(branches),
        }
    }

    /// The system in which these powers of the steps are the lowest of an equation, and their coefficient its limit.
    fn with_leading_term(
        &self,
        ring: &mut Ring,
        system: &System,
        equation: usize,
        powers: Offset,
    ) -> Result<Option<System>> {
        let mut conditions = Vec::new();
        for branch in self.on_branches(ring, system, &[])? {
            let (residual, limit) = (
                branch.roots()[equation],
                branch.roots()[self.limits.len() + equation],
            );
            let mut zeros = branch.below(&mut ring.algebra, residual, powers)?;
            if self.limits[equation].is_some() {
                let leading = branch.terms(&mut ring.algebra, residual, &[], &[], &[powers])?[0];
                zeros.push(ring.algebra.graph.sub(leading, limit));
            }
            for zero in zeros {
                conditions.extend(ring.conditions_of(zero)?);
            }
        }
        let mut system = system.clone();
        let solved = system
            .require(ring, conditions)
            .and_then(|()| system.solve_linear(ring));
        Ok(unless_empty(solved)?.map(|()| system))
    }

    /// Without a claimed limit, the overall factor is the highest that one of the written terms has and the unknowns
    /// allow. So `u[1] + a * u = tau * f(u)` gets the factor `tau`, and terms over a step must cancel.
    fn with_overall_factor(
        &self,
        ring: &mut Ring,
        system: &System,
        equation: usize,
    ) -> Result<Option<(System, Offset)>> {
        let mut lowest = vec![Offset::default()];
        for branch in self.on_branches(ring, system, &[])? {
            let sides = ring
                .algebra
                .graph
                .terms(branch.roots()[equation])
                .into_iter();
            for (term, _) in Vec::from_iter(sides.flat_map(|it| ring.algebra.graph.terms(it.0))) {
                lowest.extend(branch.lowest(&mut ring.algebra, term)?);
            }
        }
        let mut candidates = Vec::from_iter(Region::around(lowest).unwrap_or_default().points());
        candidates.sort_by_key(|it| -it.iter().sum::<i32>());
        for powers in candidates {
            let Some(system) = self.with_leading_term(ring, system, equation, powers)? else {
                continue;
            };
            for branch in self.on_branches(ring, &system, &[])? {
                if branch.terms(
                    &mut ring.algebra,
                    branch.roots()[equation],
                    &[],
                    &[],
                    &[powers],
                )? != [Id::ZERO]
                {
                    return Ok(Some((system, powers)));
                }
            }
        }
        Ok(None)
    }

    /// The conditions on the terms beside the leading ones, whose powers are the `factors`.
    fn error_conditions(
        &self,
        ring: &mut Ring,
        system: &System,
        factors: &[Offset],
        dependence: Dependence,
    ) -> Result<Vec<Polynomial>> {
        let axes = ring.algebra.graph.scheme().axes.len();
        let (scaled, unscaled) = scaling(ring, dependence);
        // Where terms cancel each other, a limit is an order of one.
        let unordered = (0..factors.len()).filter(|it| {
            self.limits[*it].is_some() && self.orders.iter().all(|claim| claim.equation != *it)
        });
        let unordered = unordered.filter(|_| dependence != Dependence::None);
        let unordered = Vec::from_iter(unordered.map(|equation| OrderClaim {
            equation,
            orders: vec![Order::Power(1); axes],
            on_solutions: false,
        }));
        let (branches, mut conditions) = (self.on_branches(ring, system, &scaled)?, Vec::new());
        for claim in self.orders.iter().chain(&unordered) {
            // On solutions, and at the first order, the point of expansion makes no difference.
            let is_centred =
                |order: &Order| !claim.on_solutions && !matches!(order, Order::Power(..=1));
            let centre = claim.orders.iter().map(|order| match is_centred(order) {
                true => {
                    let unknown = ring.auxiliary();
                    ring.node(unknown)
                }
                false => Id::ZERO,
            });
            let centre = Vec::from_iter(centre);
            for branch in &branches {
                for zero in self.errors(ring, branch, claim, &centre, factors, dependence)? {
                    let polynomial = ring.expanded(&[zero])?.remove(0).substituted(&unscaled);
                    conditions.extend(ring.coefficients(polynomial)?);
                }
            }
        }
        Ok(conditions)
    }

    /// What must vanish on one branch for an order to hold.
    fn errors(
        &self,
        ring: &mut Ring,
        branch: &OpenTerms,
        claim: &OrderClaim,
        centre: &[Id],
        factors: &[Offset],
        dependence: Dependence,
    ) -> Result<Vec<Id>> {
        let (algebra, (residuals, claimed)) =
            (&mut ring.algebra, branch.roots().split_at(factors.len()));
        let (residual, factor, mut limits) = (
            residuals[claim.equation],
            factors[claim.equation],
            Vec::new(),
        );
        for index in (0..factors.len()).filter(|_| claim.on_solutions) {
            limits.push(match self.limits[index] {
                Some(_) => claimed[index],
                None => branch.terms(algebra, residuals[index], &[], &[], &[factors[index]])?[0],
            });
        }
        let lowest = match dependence {
            Dependence::Growing(_) => branch.lowest(algebra, residual)?.unwrap_or(factor),
            _ => factor,
        };
        let excesses = claim.below_order(std::array::from_fn(|axis| {
            (lowest[axis] - factor[axis]).min(0)
        }));
        let powers = Vec::from_iter(
            excesses
                .iter()
                .map(|it| std::array::from_fn(|axis| it[axis] + factor[axis])),
        );
        let terms = branch.terms(algebra, residual, centre, &limits, &powers)?;
        if dependence == Dependence::None {
            return Ok(terms);
        }
        let mut sum = Id::ZERO;
        if self.limits[claim.equation].is_some() {
            let leading = branch.terms(algebra, residual, centre, &[], &[factor])?[0];
            sum = algebra.graph.sub(leading, claimed[claim.equation]);
        }
        let graph = &mut algebra.graph;
        for (term, excess) in terms.into_iter().zip(excesses) {
            let term = (0..centre.len()).fold(term, |term, axis| {
                let step = graph.step(axis);
                let power = graph.powi(step, excess[axis]);
                graph.mul(term, power)
            });
            sum = graph.add(sum, term);
        }
        Ok(vec![sum])
    }
}

impl OrderClaim {
    /// The powers of the steps in a weight that can bear on this order.
    fn powers_of_weights(&self) -> Vec<Offset> {
        let mut all = self.below_order(Offset::default());
        let is_exact = |axis: usize| self.orders.get(axis) == Some(&Order::Exact);
        all.retain(|it| (0..MAX_AXES).all(|axis| it[axis] == 0 || !is_exact(axis)));
        all
    }

    /// The powers from `lowest` on that are neither the limit's nor within the orders, which `Σ a/p >= 1` are.
    fn below_order(&self, lowest: Offset) -> Vec<Offset> {
        let order = |axis: usize| match self.orders.get(axis) {
            Some(Order::Power(power)) => Some((*power as i32).max(1)),
            _ => None,
        };
        let spare: i32 = lowest.iter().map(|it| -it).sum();
        let high = std::array::from_fn(|axis| match self.orders.get(axis) {
            Some(_) => order(axis).map_or(EXACT_POWERS, |it| it - 1) + spare + lowest[axis],
            None => 0,
        });
        let common: i32 = (0..MAX_AXES).filter_map(order).product();
        let weight = |powers: &Offset| {
            (0..MAX_AXES)
                .filter_map(|it| Some(powers[it] * common / order(it)?))
                .sum::<i32>()
        };
        let all = Region { low: lowest, high }.points();
        all.filter(|it| *it != Offset::default() && weight(it) < common)
            .collect()
    }
}
