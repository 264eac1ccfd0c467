//! Divides the smooth functions into branches, on each of which a residual is one formula once the steps are small.
//!
//! For small steps an expression has the sign of the leading term of its expansion. So a branch is a set of strict
//! inequalities in the fields' derivatives at one point: the switches, the domain and the assumptions, in the limit.

use std::collections::HashMap;

use conserva_calculus::{Condition, Graph, Id, Node, Region, Signs};
use conserva_syntax::{Elementary, Offset};
use conserva_verify::stencil_context::{assumed_in, distinct};
use conserva_verify::witness::{Point, Sampler, off_switches};

use super::expander::Expander;
use crate::algebra::zero::remainders;
use crate::algebra::{Algebra, Result, Stop};

/// Starts that are tried for a point of a branch.
const ATTEMPTS: usize = 40;

/// A point this far inside its branch is good enough.
const MARGIN: f64 = 0.02;

/// Some smooth functions, and what some residuals are on them.
#[derive(Clone, Default)]
pub struct Branch {
    /// The choices that led here. Two branches share theirs up to a test on whose sign they differ.
    pub splits: Vec<Condition>,
    /// The residuals, without switches.
    pub residuals: Vec<Id>,
    /// A point of it. A branch without one may be empty.
    pub point: Option<Point>,
    /// All that its points must meet.
    conditions: Vec<Condition>,
    /// The assumptions on the stencil, which settle signs while only some steps are expanded.
    assumed: Vec<Condition>,
    resolved: HashMap<Id, Id>,
}

/// What an expression in the derivatives at a point is on a branch.
pub enum ZeroTest {
    Zero,
    /// It is not zero at this point.
    Nonzero(Point),
    Open,
}

/// Why the switches of a residual were not all resolved.
enum Interruption {
    /// The sign of this test is needed.
    Split(Id),
    /// No function of the branch gives the residual a value.
    Empty,
    Stop(Stop),
}

impl From<Stop> for Interruption {
    fn from(stop: Stop) -> Self {
        Interruption::Stop(stop)
    }
}

type Resolving<T> = std::result::Result<T, Interruption>;

fn limit<T>(reason: &str) -> Resolving<T> {
    Err(Stop::Limit(reason.into()).into())
}

/// Up to `most` branches that hold all functions on which `residuals` have values, but for those on a switch.
pub fn branches(algebra: &mut Algebra, residuals: &[Id], most: usize) -> Result<Vec<Branch>> {
    let region = algebra.graph.stencil(residuals);
    let region = Region::around([region.low, region.high, Offset::default()]).unwrap_or(region);
    let mut pending = vec![Branch {
        assumed: assumed_in(&mut algebra.graph, &region)?,
        ..Branch::default()
    }];
    let mut found = Vec::new();
    while let Some(mut branch) = pending.pop() {
        if found.len() + pending.len() >= most {
            return Err(Stop::Limit(format!("it has more than {most} branches")));
        }
        match branch.resolve_all(algebra, residuals) {
            Ok(()) => found.extend(branch.with_point(algebra)?),
            Err(Interruption::Empty) => {}
            Err(Interruption::Split(test))
                if branch.splits.iter().all(|split| split.test != test) =>
            {
                for signs in [Signs::NEGATIVE, Signs::POSITIVE] {
                    let mut side = branch.clone();
                    side.splits.push(Condition { test, signs });
                    side.conditions.push(Condition { test, signs });
                    pending.push(side);
                }
            }
            Err(Interruption::Split(_)) => {
                return Err(Stop::Limit("the sign of a condition did not settle".into()));
            }
            Err(Interruption::Stop(stop)) => return Err(stop),
        }
    }
    if found.iter().all(|branch| branch.point.is_none()) {
        return Err(Stop::Limit(
            "no smooth function was found that meets the assumptions and gives the equation a value".into(),
        ));
    }
    Ok(found)
}

/// Makes the conditions that the branches have in common the algebra's case.
pub fn enter_all(algebra: &mut Algebra, branches: &[&Branch]) -> Result<()> {
    let mut shared = branches[0].facts();
    shared.retain(|fact| {
        let knows =
            |branch: &&Branch| branch.assumed.contains(fact) || branch.conditions.contains(fact);
        branches.iter().all(knows)
    });
    algebra.enter(&shared)
}

impl Branch {
    fn facts(&self) -> Vec<Condition> {
        let signed = self
            .conditions
            .iter()
            .filter(|condition| condition.signs != Signs::NONZERO);
        distinct(self.assumed.iter().chain(signed).copied().collect())
    }

    pub fn enter(&self, algebra: &mut Algebra) -> Result<()> {
        algebra.enter(&self.facts())
    }

    /// The part of it on which its conditions also hold as `rewrite` restates them, unless that is empty.
    pub fn restated(
        mut self,
        algebra: &mut Algebra,
        mut rewrite: impl FnMut(&mut Algebra, Id) -> Result<Id>,
    ) -> Result<Option<Self>> {
        for condition in self.conditions.clone() {
            let test = rewrite(algebra, condition.test)?;
            if test == Id::ZERO && !condition.signs.meets(Signs::ZERO) {
                return Err(Stop::Limit("its solutions lie on a switch".into()));
            }
            self.conditions.push(Condition { test, ..condition });
        }
        self.conditions = distinct(self.conditions);
        self.with_point(algebra)
    }

    /// Whether `term` is zero throughout. This leaves the branch's case.
    pub fn examine(&self, algebra: &mut Algebra, term: Id) -> Result<ZeroTest> {
        if term == Id::ZERO {
            return Ok(ZeroTest::Zero);
        }
        let term = off_switches(&mut algebra.graph, term);
        let witness = |graph: &mut Graph, further| {
            self.point
                .as_ref()
                .and_then(|_| self.sample(graph, term, further))
        };
        if let Some(point) = witness(&mut algebra.graph, Vec::new()) {
            return Ok(ZeroTest::Nonzero(point));
        }
        let facts = [self.facts(), algebra.graph.conditions(term)].concat();
        let cases = remainders(algebra, term, &facts)?;
        if cases.is_empty() {
            return Ok(ZeroTest::Zero);
        }
        let point = cases
            .into_iter()
            .find_map(|case| witness(&mut algebra.graph, case.conditions));
        Ok(point.map_or(ZeroTest::Open, ZeroTest::Nonzero))
    }

    /// A point at which `term` is certainly not zero, as far from the branch's edge as can be found.
    fn sample(&self, graph: &mut Graph, term: Id, further: Vec<Condition>) -> Option<Point> {
        let conditions = [self.conditions.clone(), further, graph.conditions(term)].concat();
        let strict = conditions
            .iter()
            .filter(|condition| !condition.signs.meets(Signs::ZERO));
        let roots: Vec<Id> = std::iter::once(term)
            .chain(strict.map(|condition| condition.test))
            .collect();
        let mut sampler = Sampler::new(graph, &[term], &conditions);
        let mut best: Option<(f64, Point)> = None;
        for point in (0..ATTEMPTS).filter_map(|number| sampler.generic_attempt(number)) {
            let values = point.evaluate(graph, &roots);
            let margin = values[1..]
                .iter()
                .map(|value| value.middle().abs())
                .fold(MARGIN, f64::min);
            if values[0].is_nonzero() && best.as_ref().is_none_or(|(widest, _)| margin > *widest) {
                best = Some((margin, point));
                if margin >= MARGIN {
                    break;
                }
            }
        }
        best.map(|(_, point)| point)
    }

    /// The branch with a point if one is found, and `None` if it is shown to have none.
    fn with_point(mut self, algebra: &mut Algebra) -> Result<Option<Self>> {
        self.point = self.sample(&mut algebra.graph, Id::ONE, Vec::new());
        let is_empty =
            self.point.is_none() && remainders(algebra, Id::ONE, &self.facts())?.is_empty();
        Ok((!is_empty).then_some(self))
    }

    fn resolve_all(&mut self, algebra: &mut Algebra, residuals: &[Id]) -> Resolving<()> {
        self.reenter(algebra)?;
        for assumption in algebra.graph.assumptions() {
            match self.assume(algebra, assumption) {
                // One that has no limit, such as a bound on `tau / h`, is left to the check by refinement.
                Err(Interruption::Stop(Stop::Limit(_) | Stop::Empty)) => {}
                other => other?,
            }
        }
        self.residuals.clear();
        for residual in residuals {
            let written = algebra.graph.expand_divided_differences(*residual);
            let resolved = self.resolve(algebra, written)?;
            self.residuals.push(resolved);
        }
        Ok(())
    }

    fn reenter(&self, algebra: &mut Algebra) -> Resolving<()> {
        match self.enter(algebra) {
            Err(Stop::Empty) => Err(Interruption::Empty),
            entered => Ok(entered?),
        }
    }

    fn add(&mut self, algebra: &mut Algebra, test: Id, signs: Signs) -> Resolving<()> {
        let condition = Condition { test, signs };
        let is_constant = algebra.graph.as_number(test).is_some();
        if is_constant && algebra.graph.select(test, signs, Id::ONE, Id::ZERO) == Id::ONE
            || self.conditions.contains(&condition)
        {
            return Ok(());
        }
        self.conditions.push(condition);
        if signs == Signs::NONZERO {
            Ok(())
        } else {
            self.reenter(algebra)
        }
    }

    fn assume(
        &mut self,
        algebra: &mut Algebra,
        Condition { test, signs }: Condition,
    ) -> Resolving<()> {
        let test = algebra.graph.expand_divided_differences(test);
        let reads_steps = algebra
            .graph
            .contains(&[test], |node| matches!(node, Node::Step(_)));
        if !reads_steps && algebra.graph.region(&[test]).is_none() {
            return self.add(algebra, test, signs);
        }
        let test = self.resolve(algebra, test)?;
        match self.leading(algebra, test)? {
            Some(lead) => self.add(algebra, lead, signs & Signs::NONZERO),
            None if signs.meets(Signs::ZERO) => Ok(()),
            None => Err(Interruption::Empty),
        }
    }

    /// `id` with each switch replaced by the side that is taken. Its domain joins the conditions.
    fn resolve(&mut self, algebra: &mut Algebra, id: Id) -> Resolving<Id> {
        if let Some(resolved) = self.resolved.get(&id) {
            return Ok(*resolved);
        }
        let resolved = match algebra.graph[id].clone() {
            Node::Undefined => {
                algebra.graph.check().map_err(Stop::from)?;
                return Err(Interruption::Empty);
            }
            Node::If {
                test,
                signs,
                then,
                otherwise,
            } => {
                let test = self.resolve(algebra, test)?;
                let taken = self.choose(algebra, Condition { test, signs }, [then, otherwise])?;
                self.resolve(algebra, taken)?
            }
            node => {
                for operand in node.operands() {
                    self.resolve(algebra, operand)?;
                }
                let node = node.map(|operand| self.resolved[&operand]);
                self.operation(algebra, node)?
            }
        };
        self.resolved.insert(id, resolved);
        Ok(resolved)
    }

    /// One operation on resolved operands.
    fn operation(&mut self, algebra: &mut Algebra, node: Node) -> Resolving<Id> {
        if let Node::Call(Elementary::Sqrt, square) = node
            && let Node::PowInt(a, 2) = algebra.graph[square]
        {
            return self.operation(algebra, Node::Call(Elementary::Abs, a));
        }
        let positive = |test| Condition {
            test,
            signs: Signs::POSITIVE,
        };
        let (test, signs) = match node {
            Node::Derivative { value, .. } => return Ok(value),
            Node::Call(Elementary::Abs, a) => {
                let opposite = algebra.graph.neg(a);
                return self.choose(algebra, positive(a), [a, opposite]);
            }
            Node::Max(a, b) | Node::Min(a, b) => {
                let gap = algebra.graph.sub(a, b);
                let sides = if matches!(node, Node::Max(..)) {
                    [a, b]
                } else {
                    [b, a]
                };
                return self.choose(algebra, positive(gap), sides);
            }
            Node::Div(_, divisor) | Node::PowInt(divisor, ..0) => (divisor, Signs::NONZERO),
            Node::Call(Elementary::Tan, angle) => {
                (algebra.graph.call(Elementary::Cos, angle), Signs::NONZERO)
            }
            Node::Call(Elementary::Sqrt | Elementary::Ln, base) | Node::Pow(base, _) => {
                (base, Signs::POSITIVE)
            }
            _ => return Ok(algebra.graph.insert(node)),
        };
        match (self.leading(algebra, test)?, &node) {
            (Some(lead), _) => self
                .add(algebra, lead, signs)
                .map(|()| algebra.graph.insert(node)),
            (None, Node::Call(Elementary::Sqrt, _)) => Ok(Id::ZERO),
            (None, Node::Pow(_, exponent)) => {
                let value = self.choose(algebra, positive(*exponent), [Id::ZERO, Id::UNDEFINED])?;
                self.resolve(algebra, value)
            }
            (None, _) => Err(Interruption::Empty),
        }
    }

    /// The first side if the condition holds for small steps, and else the second.
    fn choose(
        &mut self,
        algebra: &mut Algebra,
        condition: Condition,
        [then, otherwise]: [Id; 2],
    ) -> Resolving<Id> {
        if then == otherwise {
            return Ok(then);
        }
        let side = |sign: Signs| {
            if sign.within(condition.signs) {
                then
            } else {
                otherwise
            }
        };
        let Some(lead) = self.leading(algebra, condition.test)? else {
            return Ok(side(Signs::ZERO));
        };
        self.add(algebra, lead, Signs::NONZERO)?;
        if side(Signs::POSITIVE) == side(Signs::NEGATIVE) {
            return Ok(side(Signs::POSITIVE));
        }
        let lead = algebra.value(lead)?;
        if let sign @ (Signs::POSITIVE | Signs::NEGATIVE) = algebra.signs(&lead) & Signs::NONZERO {
            return Ok(side(sign));
        }
        // The algebra keeps signs factor by factor.
        let mut factors = algebra.factor(&lead).powers.into_iter();
        match factors.find(|(factor, power)| {
            power % 2 != 0 && Signs::NONZERO.within(algebra.poly_signs(factor))
        }) {
            Some((factor, _)) => Err(Interruption::Split(algebra.node_of_poly(&factor))),
            None => limit("the sign of a condition did not settle"),
        }
    }

    /// The leading coefficient of a resolved expression, or `None` if the expression is zero on the branch.
    fn leading(&mut self, algebra: &mut Algebra, test: Id) -> Resolving<Option<Id>> {
        let Some(mut expander) = Expander::new(algebra, test)? else {
            return if algebra.value(test)?.is_zero() {
                Ok(None)
            } else {
                limit(
                    "the expansion of a denominator, a root or a condition vanishes as far as it was taken",
                )
            };
        };
        // Expanding one step after another is right only if nothing, such as `tau + h`, weighs them against each other.
        let lead = expander.coefficient(algebra, expander.lowest)?;
        if lead.is_zero() {
            return limit(
                "the limit of a denominator, a root or a condition depends on the ratio of the steps",
            );
        }
        // A root may hide a switch: `u + sqrt(u * u)` is zero for all negative `u`.
        match algebra.split(&lead)?.as_deref() {
            Some([part, ..]) => Err(Interruption::Split(part.test)),
            _ => Ok(Some(algebra.node_of(&lead))),
        }
    }
}
