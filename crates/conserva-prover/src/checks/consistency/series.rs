//! Laurent series in the step of one axis, with the other steps held. Coefficients are computed when asked for.

use std::collections::HashMap;

use conserva_calculus::{GridValue, Id, Node, Residue, Signs};
use conserva_syntax::Elementary;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::algebra::{Algebra, Fraction, Poly, Residues, Result, Stop};

/// How many vanishing coefficients are passed over in the search for a leading one.
const LOOKAHEAD: i32 = 10;

/// A divisor with so many terms is long.
const LONG_DIVISOR: usize = 4;

/// Expands nodes about a point on one axis. In the coefficients, no shift along it means "at that point".
/// The only switches left in the nodes are the absolute values that the algebra makes of roots.
pub struct Series {
    axis: usize,
    /// The expansion point, in steps from the node.
    centre: Fraction,
    coefficients: HashMap<(Id, i32), Fraction>,
    floors: HashMap<Id, i32>,
}

fn unsupported(what: &str) -> Stop {
    Stop::Limit(format!(
        "{what} has no expansion in whole powers of the steps"
    ))
}

/// While other steps are still to be expanded, the inverse of a long coefficient is a generator. Otherwise a sum
/// over neighbouring cells would come over the product of all their denominators.
fn inverse(algebra: &mut Algebra, coefficient: &Fraction) -> Result<Fraction> {
    let above = coefficient.numerator();
    let region = algebra.graph.stencil(&algebra.nodes(&above.variables()));
    if above.len() < LONG_DIVISOR || region.count() == 1 {
        return algebra.power(coefficient, -1);
    }
    let (content, divisor) = above.primitive();
    let divisor = algebra.node_of_poly(&divisor);
    let inverse = algebra.graph.div(Id::ONE, divisor);
    let scale = Fraction::from(coefficient.denominator()) / Fraction::from(Poly::constant(content));
    Ok(algebra.opaque(inverse) * scale)
}

impl Series {
    pub fn new(axis: usize, centre: Fraction) -> Self {
        Self {
            axis,
            centre,
            coefficients: HashMap::new(),
            floors: HashMap::new(),
        }
    }

    /// The power of the leading term; `None` if all that were looked at vanish.
    pub fn valuation(&mut self, algebra: &mut Algebra, id: Id) -> Result<Option<i32>> {
        let floor = self.floor(algebra, id)?;
        for power in floor..floor + LOOKAHEAD {
            if !self.vanishes(algebra, id, power)? {
                return Ok(Some(power));
            }
        }
        Ok(None)
    }

    /// Whether a coefficient is zero, with the inverses among its generators opened if its values do not tell.
    fn vanishes(&mut self, algebra: &mut Algebra, id: Id, power: i32) -> Result<bool> {
        let coefficient = self.coefficient(algebra, id, power)?;
        let is_inverse = |it: &usize| matches!(algebra.definition(*it), Node::Div(..));
        if !coefficient.variables().iter().any(is_inverse) {
            return Ok(coefficient.is_zero());
        }
        let node = algebra.node_of(&coefficient);
        let may_vanish = algebra.graph.contains(&[node], |it| !it.is_rational())
            || Residues { seed: 0 }.evaluate(&algebra.graph, &[node]) == [Residue::ZERO];
        Ok(may_vanish && algebra.value_by_parts(node)?.is_zero())
    }

    /// A power below which every coefficient vanishes, as high as can be told cheaply.
    fn lowest(&mut self, algebra: &mut Algebra, id: Id) -> Result<i32> {
        let mut power = self.floor(algebra, id)?;
        while power < 0 && self.vanishes(algebra, id, power)? {
            power += 1;
        }
        Ok(power)
    }

    fn leading(&mut self, algebra: &mut Algebra, id: Id) -> Result<(i32, Fraction)> {
        let power = self
            .valuation(algebra, id)?
            .ok_or_else(|| unsupported("a quotient or a branch"))?;
        Ok((power, self.coefficient(algebra, id, power)?))
    }

    /// A power below which every coefficient vanishes.
    fn floor(&mut self, algebra: &mut Algebra, id: Id) -> Result<i32> {
        if let Some(floor) = self.floors.get(&id) {
            return Ok(*floor);
        }
        let floor = match (self.simpler(algebra, id)?, algebra.graph[id].clone()) {
            (Some(simpler), _) => self.floor(algebra, simpler)?,
            (_, Node::Step(axis)) => i32::from(axis == self.axis),
            (_, Node::Neg(a)) => self.floor(algebra, a)?,
            (
                _,
                Node::Add(a, b)
                | Node::Sub(a, b)
                | Node::If {
                    then: a,
                    otherwise: b,
                    ..
                },
            ) => self.floor(algebra, a)?.min(self.floor(algebra, b)?),
            (_, Node::Mul(a, b)) => self.lowest(algebra, a)? + self.lowest(algebra, b)?,
            (_, Node::Div(a, b)) => self.lowest(algebra, a)? - self.leading(algebra, b)?.0,
            _ => 0,
        };
        self.floors.insert(id, floor);
        Ok(floor)
    }

    /// The same value in operations that have a rule of their own here.
    fn simpler(&mut self, algebra: &mut Algebra, id: Id) -> Result<Option<Id>> {
        let graph = &mut algebra.graph;
        Ok(Some(match graph[id].clone() {
            Node::PowInt(_, 0) => Id::ONE,
            Node::PowInt(base, exponent @ ..0) => {
                let power = graph.powi(base, -exponent);
                graph.div(Id::ONE, power)
            }
            Node::PowInt(base, exponent) => {
                let (half, rest) = (
                    graph.powi(base, exponent / 2),
                    graph.powi(base, exponent - exponent / 2),
                );
                graph.mul(half, rest)
            }
            Node::Call(Elementary::Abs, a) => {
                let opposite = graph.neg(a);
                graph.select(a, Signs::POSITIVE, a, opposite)
            }
            Node::Call(Elementary::Sqrt, base) => {
                let half = graph.number((BigInt::from(1), BigInt::from(2)).into());
                graph.insert(Node::Pow(base, half))
            }
            Node::Pow(base, exponent) => {
                return self.without_leading_power(algebra, base, exponent);
            }
            _ => return Ok(None),
        }))
    }

    /// (step^v a)^r = step^(v r) a^r, and a^b = exp(b ln a) unless b is a number.
    fn without_leading_power(
        &mut self,
        algebra: &mut Algebra,
        base: Id,
        exponent: Id,
    ) -> Result<Option<Id>> {
        let Some(number) = algebra.graph.as_number(exponent).cloned() else {
            let logarithm = algebra.graph.call(Elementary::Ln, base);
            let product = algebra.graph.mul(exponent, logarithm);
            return Ok(Some(algebra.graph.call(Elementary::Exp, product)));
        };
        let power = self.leading(algebra, base)?.0;
        if power == 0 {
            return Ok(None);
        }
        let total = Some(number * BigInt::from(power))
            .filter(|total| total.is_integer())
            .and_then(|total| total.to_i32());
        let (graph, total) = (
            &mut algebra.graph,
            total.ok_or_else(|| unsupported("a root"))?,
        );
        let step = graph.step(self.axis);
        let (inner, outer) = (graph.powi(step, power), graph.powi(step, total));
        let regular = graph.div(base, inner);
        let root = graph.insert(Node::Pow(regular, exponent));
        Ok(Some(graph.mul(outer, root)))
    }

    /// The coefficient of `step^power`.
    pub fn coefficient(&mut self, algebra: &mut Algebra, id: Id, power: i32) -> Result<Fraction> {
        if let Some(known) = self.coefficients.get(&(id, power)) {
            return Ok(known.clone());
        }
        let coefficient = match self.simpler(algebra, id)? {
            Some(simpler) => self.coefficient(algebra, simpler, power)?,
            None if power < self.floor(algebra, id)? => 0.into(),
            None => self.compute(algebra, id, power)?,
        };
        let coefficient = algebra.reduce(coefficient)?;
        self.coefficients.insert((id, power), coefficient.clone());
        Ok(coefficient)
    }

    fn compute(&mut self, algebra: &mut Algebra, id: Id, power: i32) -> Result<Fraction> {
        Ok(match algebra.graph[id].clone() {
            Node::Step(axis) if axis == self.axis => i64::from(power == 1).into(),
            Node::Coordinate { axis, shift } if axis == self.axis && power < 2 => {
                let central = algebra.graph.coordinate(axis);
                if power == 0 {
                    algebra.value(central)?
                } else {
                    Fraction::from(i64::from(shift)) - &self.centre
                }
            }
            Node::Value(value) => self.taylor_term(algebra, value, power)?,
            Node::Neg(a) => -self.coefficient(algebra, a, power)?,
            Node::Add(a, b) => {
                self.coefficient(algebra, a, power)? + self.coefficient(algebra, b, power)?
            }
            Node::Sub(a, b) => {
                self.coefficient(algebra, a, power)? - self.coefficient(algebra, b, power)?
            }
            Node::Mul(a, b) => {
                let powers = self.lowest(algebra, a)?..=power - self.lowest(algebra, b)?;
                self.convolution(algebra, [a, b], powers, power, |_| 1)?
            }
            // From a = b q: the newest coefficient of q stands only beside the leading one of b.
            Node::Div(a, b) => {
                let (lead, leading) = self.leading(algebra, b)?;
                let powers = lead + 1..=power + lead - self.floor(algebra, id)?;
                let known = self.convolution(algebra, [b, id], powers, power + lead, |_| 1)?;
                let rest = self.coefficient(algebra, a, power + lead)? - known;
                let inverse = inverse(algebra, &leading)?;
                algebra.product(&rest, &inverse)?
            }
            // For small steps the leading term of the test picks the branch, except on a switch.
            Node::If {
                test,
                signs,
                then,
                otherwise,
            } => {
                let parts = [
                    self.leading(algebra, test)?.1,
                    self.coefficient(algebra, then, power)?,
                    self.coefficient(algebra, otherwise, power)?,
                ];
                let [test, then, otherwise] = parts.map(|part| algebra.node_of(&part));
                let choice = if then == otherwise {
                    then
                } else {
                    algebra.graph.select(test, signs, then, otherwise)
                };
                algebra.value(choice)?
            }
            node @ (Node::Call(..) | Node::Pow(..) | Node::Apply { .. }) => {
                self.of_function(algebra, &node, power)?
            }
            _ if power == 0 => algebra.value(id)?,
            _ => 0.into(),
        })
    }

    /// Σ weight(j) a_j b_(total − j).
    fn convolution(
        &mut self,
        algebra: &mut Algebra,
        [a, b]: [Id; 2],
        powers: std::ops::RangeInclusive<i32>,
        total: i32,
        weight: impl Fn(i32) -> i32,
    ) -> Result<Fraction> {
        let mut sum = Fraction::from(0);
        for power in powers {
            let left = self.coefficient(algebra, a, power)?;
            if !left.is_zero() {
                let right = self.coefficient(algebra, b, total - power)?;
                sum = sum
                    + algebra.product(&left, &right)? * Fraction::from(i64::from(weight(power)));
            }
        }
        Ok(sum)
    }

    fn taylor_term(
        &mut self,
        algebra: &mut Algebra,
        mut value: GridValue,
        power: i32,
    ) -> Result<Fraction> {
        let staggering = Fraction::from(&algebra.graph.scheme().fields[value.field].at[self.axis]);
        let distance =
            Fraction::from(i64::from(value.shift[self.axis])) + staggering - &self.centre;
        value.shift[self.axis] = 0;
        value.jet[self.axis] = u8::try_from(i32::from(value.jet[self.axis]) + power)
            .map_err(|_| unsupported("a derivative"))?;
        let derivative = algebra.graph.value(value);
        Ok((1..=power).fold(algebra.value(derivative)?, |term, k| {
            term * &distance / Fraction::from(i64::from(k))
        }))
    }

    /// For y = f(a): y₀ = f(a₀), and y' = f'(a) a' gives k y_k = Σ j a_j f'(a)_(k − j).
    fn of_function(&mut self, algebra: &mut Algebra, node: &Node, power: i32) -> Result<Fraction> {
        let args = node.operands();
        if power == 0 {
            let mut limits = HashMap::new();
            for arg in args {
                if self.lowest(algebra, arg)? < 0 {
                    return Err(unsupported("a function of a quotient by a step"));
                }
                let limit = self.coefficient(algebra, arg, 0)?;
                limits.insert(arg, algebra.node_of(&limit));
            }
            let limit = algebra.graph.insert(node.map(|arg| limits[&arg]));
            return algebra.value(limit);
        }
        let held: Vec<Id> = (0..args.len())
            .map(|index| algebra.graph.insert(Node::Argument(index)))
            .collect();
        let mut numbered = held.iter();
        let general = node.map(|arg| {
            *numbered
                .next()
                .filter(|_| algebra.graph.as_number(arg).is_none())
                .unwrap_or(&arg)
        });
        let general = algebra.graph.insert(general);
        let pairs: Vec<(Id, Id)> = held.into_iter().zip(args).collect();
        let mut sum = Fraction::from(0);
        for (stand_in, arg) in &pairs {
            let derivative = algebra.graph.partial(general, *stand_in);
            let derivative = algebra.graph.substitute(derivative, &pairs);
            sum = sum + self.convolution(algebra, [*arg, derivative], 1..=power, power, |j| j)?;
        }
        Ok(sum / Fraction::from(i64::from(power)))
    }
}
