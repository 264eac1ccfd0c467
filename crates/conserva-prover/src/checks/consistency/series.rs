//! Laurent series in the step of one axis, with the other steps held. Coefficients are computed when asked for.
//!
//! They are nodes, which stay unexpanded. One that vanishes is always [`Id::ZERO`].

use std::collections::HashMap;

use conserva_calculus::{Arithmetic, Graph, GridValue, Id, Node, NodeMap, Residue, Signs};
use conserva_syntax::Elementary;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::algebra::{Algebra, Residues, Result, Stop, with_opaque_nodes};

/// How many vanishing coefficients are passed over in the search for a leading one.
const LOOKAHEAD: i32 = 10;

/// Expands nodes about a point on one axis. In the coefficients, no shift along it means "at that point".
/// The only switches left in the nodes are the absolute values that the algebra makes of roots.
pub struct Series {
    axis: usize,
    /// The expansion point, in steps from the node.
    centre: Id,
    coefficients: HashMap<(Id, i32), Id>,
    floors: NodeMap<i32>,
    /// The value modulo a prime of each rational node that has been met.
    residues: NodeMap<Option<Residue>>,
}

fn unsupported(what: &str) -> Stop {
    Stop::Limit(format!(
        "{what} has no expansion in whole powers of the steps"
    ))
}

impl Series {
    pub fn new(axis: usize, centre: Id) -> Self {
        Self {
            axis,
            centre,
            coefficients: HashMap::new(),
            floors: NodeMap::default(),
            residues: NodeMap::default(),
        }
    }

    /// The power of the leading term; `None` if all that were looked at vanish.
    pub fn valuation(&mut self, algebra: &mut Algebra, id: Id) -> Result<Option<i32>> {
        let floor = self.floor(algebra, id)?;
        for power in floor..floor + LOOKAHEAD {
            if self.coefficient(algebra, id, power)? != Id::ZERO {
                return Ok(Some(power));
            }
        }
        Ok(None)
    }

    fn residue(&mut self, graph: &Graph, id: Id) -> Option<Residue> {
        if let Some(known) = self.residues.get(&id) {
            return *known;
        }
        let mut is_rational = graph[id].is_rational();
        graph[id].for_each_operand(|it| is_rational &= self.residue(graph, it).is_some());
        let at = |operand| self.residues[&operand].unwrap_or(Residue::ZERO);
        let value = is_rational.then(|| Residues { seed: 0 }.of(&graph[id], at));
        self.residues.insert(id, value);
        value
    }

    /// A value other than zero shows that a rational function is not zero. Anything else takes algebra.
    fn vanishes(&mut self, algebra: &mut Algebra, id: Id) -> Result<bool> {
        let signs = self.residue(&algebra.graph, id).map(|it| it.signs());
        if signs == Some(Signs::NONZERO) && !algebra.has_equalities() {
            return Ok(false);
        }
        let opaque = signs.map(|_| with_opaque_nodes(&mut algebra.graph, id));
        let value = match opaque {
            Some(id) => algebra.value_by_parts(id)?,
            None => algebra.value(id)?,
        };
        Ok(value.is_zero())
    }

    /// A power below which every coefficient vanishes, as high as can be told cheaply.
    fn lowest(&mut self, algebra: &mut Algebra, id: Id) -> Result<i32> {
        let mut power = self.floor(algebra, id)?;
        while power < 0 && self.coefficient(algebra, id, power)? == Id::ZERO {
            power += 1;
        }
        Ok(power)
    }

    fn leading(&mut self, algebra: &mut Algebra, id: Id) -> Result<(i32, Id)> {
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
    pub fn coefficient(&mut self, algebra: &mut Algebra, id: Id, power: i32) -> Result<Id> {
        if let Some(known) = self.coefficients.get(&(id, power)) {
            return Ok(*known);
        }
        let mut coefficient = match self.simpler(algebra, id)? {
            Some(simpler) => self.coefficient(algebra, simpler, power)?,
            None if power < self.floor(algebra, id)? => Id::ZERO,
            None => self.compute(algebra, id, power)?,
        };
        if coefficient != Id::ZERO && self.vanishes(algebra, coefficient)? {
            coefficient = Id::ZERO;
        }
        self.coefficients.insert((id, power), coefficient);
        Ok(coefficient)
    }

    fn compute(&mut self, algebra: &mut Algebra, id: Id, power: i32) -> Result<Id> {
        Ok(match algebra.graph[id].clone() {
            Node::Step(axis) if axis == self.axis => algebra.graph.integer((power == 1).into()),
            Node::Coordinate { axis, .. } if axis == self.axis && power == 0 => {
                algebra.graph.coordinate(axis)
            }
            Node::Coordinate { axis, shift } if axis == self.axis && power == 1 => {
                let shift = algebra.graph.integer(shift.into());
                algebra.graph.sub(shift, self.centre)
            }
            Node::Value(value) => self.taylor_term(&mut algebra.graph, value, power)?,
            Node::Neg(a) => {
                let a = self.coefficient(algebra, a, power)?;
                algebra.graph.neg(a)
            }
            node @ (Node::Add(a, b) | Node::Sub(a, b)) => {
                let a = self.coefficient(algebra, a, power)?;
                let b = self.coefficient(algebra, b, power)?;
                match node {
                    Node::Add(..) => algebra.graph.add(a, b),
                    _ if a == b => Id::ZERO,
                    _ => algebra.graph.sub(a, b),
                }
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
                let whole = self.coefficient(algebra, a, power + lead)?;
                let rest = algebra.graph.sub(whole, known);
                algebra.graph.div_or_zero(rest, leading)
            }
            // For small steps the leading term of the test picks the branch, except on a switch.
            Node::If {
                test,
                signs,
                then,
                otherwise,
            } => {
                let test = self.leading(algebra, test)?.1;
                let then = self.coefficient(algebra, then, power)?;
                let otherwise = self.coefficient(algebra, otherwise, power)?;
                let gap = algebra.graph.sub(then, otherwise);
                match self.vanishes(algebra, gap)? {
                    true => then,
                    false => algebra.graph.select(test, signs, then, otherwise),
                }
            }
            node @ (Node::Call(..) | Node::Pow(..) | Node::Apply { .. }) => {
                self.of_function(algebra, &node, power)?
            }
            _ if power == 0 => id,
            _ => Id::ZERO,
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
    ) -> Result<Id> {
        let mut sum = Id::ZERO;
        for power in powers {
            let left = self.coefficient(algebra, a, power)?;
            if left != Id::ZERO {
                let right = self.coefficient(algebra, b, total - power)?;
                let graph = &mut algebra.graph;
                let (weight, product) = (
                    graph.integer(weight(power).into()),
                    graph.mul_or_zero(left, right),
                );
                let term = graph.mul_or_zero(weight, product);
                sum = graph.add(sum, term);
            }
        }
        Ok(sum)
    }

    fn taylor_term(&self, graph: &mut Graph, mut value: GridValue, power: i32) -> Result<Id> {
        let staggering = &graph.scheme().fields[value.field].at[self.axis];
        let place = graph.number(staggering + BigInt::from(value.shift[self.axis]));
        let distance = graph.sub(place, self.centre);
        value.shift[self.axis] = 0;
        value.jet[self.axis] = u8::try_from(i32::from(value.jet[self.axis]) + power)
            .map_err(|_| unsupported("a derivative"))?;
        let weight = (1..=power).fold(Id::ONE, |weight, k| {
            let (higher, k) = (graph.mul_or_zero(weight, distance), graph.integer(k.into()));
            graph.div_or_zero(higher, k)
        });
        let derivative = graph.value(value);
        Ok(graph.mul_or_zero(weight, derivative))
    }

    /// For y = f(a): y₀ = f(a₀), and y' = f'(a) a' gives k y_k = Σ j a_j f'(a)_(k − j).
    fn of_function(&mut self, algebra: &mut Algebra, node: &Node, power: i32) -> Result<Id> {
        let args = node.operands();
        if power == 0 {
            let mut limits = HashMap::new();
            for arg in args {
                if self.lowest(algebra, arg)? < 0 {
                    return Err(unsupported("a function of a quotient by a step"));
                }
                limits.insert(arg, self.coefficient(algebra, arg, 0)?);
            }
            let limit = algebra.graph.insert(node.map(|arg| limits[&arg]));
            return match algebra.value(limit) {
                Err(Stop::Empty) => Err(unsupported("a function that has no value in the limit")),
                value => value.map(|_| limit),
            };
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
        let mut sum = Id::ZERO;
        for (stand_in, arg) in &pairs {
            let derivative = algebra.graph.partial(general, *stand_in);
            let derivative = algebra.graph.substitute(derivative, &pairs);
            let term = self.convolution(algebra, [*arg, derivative], 1..=power, power, |j| j)?;
            sum = algebra.graph.add(sum, term);
        }
        let power = algebra.graph.integer(power.into());
        Ok(algebra.graph.div_or_zero(sum, power))
    }
}
