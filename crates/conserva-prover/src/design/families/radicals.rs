//! The real roots of a triangular system's equations, in radicals.

use conserva_calculus::{Arithmetic, Condition, Id, Node, Signs};
use conserva_syntax::Elementary;
use conserva_verify::certificate::Polynomial;
use conserva_verify::witness::{Point, Sampler};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use crate::algebra::zero::follows;
use crate::algebra::{Fraction, Result};
use crate::design::ring::Ring;
use crate::design::sparse::{Sparse, whole};
use crate::notation::Notation;

/// The points that are tried for a sign.
const ATTEMPTS: usize = 60;

/// One choice of a root for each equation so far.
#[derive(Clone, Default)]
pub struct Roots {
    /// The node of each leading unknown, with its value.
    pub values: Vec<(Id, Id)>,
    /// The radical for which each [`Node::Argument`] stands there. The algebra would split it into factors.
    pub radicals: Vec<(Id, Id)>,
    /// What makes them real.
    pub conditions: Vec<Condition>,
}

/// The real solutions of some equations.
#[derive(Default)]
pub struct RealSolutions {
    pub roots: Vec<Roots>,
    /// Where one of these vanishes there may be further ones.
    pub special: Vec<Id>,
    /// The equations whose real roots were not found.
    pub unsolved: Vec<Id>,
}

/// Each equation is solved for its leading unknown, and reads only those of earlier ones.
pub fn real_solutions(ring: &mut Ring, equations: &[Polynomial]) -> Result<RealSolutions> {
    let mut found = RealSolutions {
        roots: vec![Roots::default()],
        ..RealSolutions::default()
    };
    for equation in equations {
        let unknown = ring.leading_unknown(equation);
        for earlier in std::mem::take(&mut found.roots) {
            let mut coefficients = vec![Id::ZERO; equation.degree(|it| it == unknown) as usize + 1];
            for (monomial, coefficient) in equation.collect(|it| it == unknown) {
                let node = ring.node_of(&coefficient);
                coefficients[whole(monomial.exponent(unknown)) as usize] =
                    ring.algebra.graph.substitute(node, &earlier.values);
            }
            let mut search = Search {
                ring,
                special: &mut found.special,
            };
            match search.roots(&coefficients, earlier)? {
                Some(roots) => found
                    .roots
                    .extend(roots.into_iter().map(|(value, mut roots)| {
                        roots.values.push((ring.node(unknown), value));
                        roots
                    })),
                None => found.unsolved.push(ring.node_of(equation)),
            }
        }
    }
    Ok(found)
}

/// Values, each with the choices that it rests on; `None` if they were not found.
type Values = Option<Vec<(Id, Roots)>>;

struct Search<'a> {
    ring: &'a mut Ring,
    special: &'a mut Vec<Id>,
}

impl Search<'_> {
    fn value(&mut self, node: Id) -> Result<Fraction> {
        self.ring.algebra.restarting(|algebra| {
            algebra
                .enter(&self.ring.facts)
                .and_then(|()| algebra.value(node))
        })
    }

    fn node(&mut self, fraction: &Fraction) -> Id {
        self.ring.algebra.node_of(fraction)
    }

    /// The roots of `Σ coefficients[k] x^k`. About their mean it may be a polynomial in a power of `x`.
    fn roots(&mut self, coefficients: &[Id], earlier: Roots) -> Result<Values> {
        coefficients
            .iter()
            .try_for_each(|it| self.value(*it).map(drop))?;
        let given = self.ring.algebra.values(coefficients)?;
        let degree = given.len() - 1;
        let monic = Vec::from_iter(given.iter().map(|it| it / &given[degree]));
        let mean = -(&monic[degree - 1] / Fraction::from(degree as i64));
        let mut centred = monic;
        for low in 0..degree {
            for k in (low..degree).rev() {
                centred[k] = self
                    .ring
                    .algebra
                    .reduce(&centred[k] + &centred[k + 1] * &mean)?;
            }
        }
        let powers = (1..=degree).filter(|k| !centred[*k].is_zero());
        let step = powers.fold(0, |step: usize, k| step.gcd(&k));
        let in_power = Vec::from_iter(centred.iter().step_by(step).map(|it| self.node(it)));
        let mean = self.node(&mean);
        let powers = match in_power[..] {
            [constant, _] => Some(vec![(self.ring.algebra.graph.neg(constant), earlier)]),
            _ if step > 1 => self.roots(&in_power, earlier)?,
            [q, p, _, _] => self.cardano(p, q, earlier)?,
            _ => has_no_real_root(&centred).then(Vec::new),
        };
        let mut roots = Vec::new();
        let Some(powers) = powers else {
            return Ok(None);
        };
        for (power, choices) in powers {
            let Some(values) = self.nth_roots(power, step as i32, choices)? else {
                return Ok(None);
            };
            roots.extend(
                values
                    .into_iter()
                    .map(|(it, choices)| (self.ring.algebra.graph.add(mean, it), choices)),
            );
        }
        Ok(Some(roots))
    }

    /// The real root of `x^3 + p x + q`, if it never has three. Those have no form in real radicals.
    fn cardano(&mut self, p: Id, q: Id, earlier: Roots) -> Result<Values> {
        let (p, q) = (
            self.value(p)? / Fraction::from(3),
            self.value(q)? / Fraction::from(2),
        );
        let [discriminant, p, q] = [q.power(2) + p.power(3), p, q].map(|it| self.node(&it));
        if !self.always(discriminant, Signs::POSITIVE, &earlier)? {
            return Ok(None);
        }
        // Either square root serves. Of the two sums the greater in magnitude has a sign that is plain to see.
        let takes_negative = self.always(q, Signs::POSITIVE, &earlier)?;
        let Some((root, choices)) = self
            .nth_roots(discriminant, 2, earlier)?
            .and_then(|mut it| match takes_negative {
                true => it.into_iter().next(),
                false => it.pop(),
            })
        else {
            return Ok(None);
        };
        let cube = self.ring.algebra.graph.sub(root, q);
        let roots = self.nth_roots(cube, 3, choices)?;
        let graph = &mut self.ring.algebra.graph;
        let value = |(u, choices)| {
            let other = graph.div(p, u);
            (graph.sub(u, other), choices)
        };
        Ok(roots.map(|it| it.into_iter().map(value).collect()))
    }

    /// The real `y` with `y^n = power`, the one with the negative radical first.
    fn nth_roots(&mut self, power: Id, n: i32, earlier: Roots) -> Result<Values> {
        let value = self.value(power)?;
        if n == 1 || value.is_zero() {
            return Ok(Some(vec![(self.node(&value), earlier)]));
        }
        // power = outer^n * inner
        let (factors, mut outer) = (self.ring.algebra.factor(&value), Fraction::from(1));
        for (factor, times) in factors.powers.iter().filter(|it| it.1.div_euclid(n) != 0) {
            outer = outer * Fraction::from(factor).power(times.div_euclid(n));
            let factor = self.ring.algebra.node_of_poly(factor);
            if *times > 0 && !self.add_special(factor) {
                return Ok(None);
            }
        }
        let inner = value / outer.power(n);
        let (outer, mut roots) = (self.node(&outer), Vec::new());
        for sign in [-1, 1] {
            let radicand = if n % 2 == 1 {
                &inner * Fraction::from(sign)
            } else {
                inner.clone()
            };
            let node = self.node(&radicand);
            let mut choices = earlier.clone();
            if self.may_be(node, Signs::POSITIVE, &choices) {
                let radical = self.radical(&radicand, n, &mut choices);
                let graph = &mut self.ring.algebra.graph;
                let root = graph.mul(outer, radical);
                roots.push((if sign < 0 { graph.neg(root) } else { root }, choices));
            } else if !(self.always(node, Signs::NEGATIVE, &choices)?
                || (self.always(node, Signs::NONPOSITIVE, &choices)? && self.add_special(node)))
            {
                return Ok(None);
            }
        }
        Ok(Some(roots))
    }

    /// Has the zeros of a polynomial searched apart. That fails if it reads a radical.
    fn add_special(&mut self, node: Id) -> bool {
        let is_plain =
            !(self.ring.algebra.graph).contains(&[node], |it| matches!(it, Node::Argument(_)));
        self.special
            .extend((is_plain && self.ring.reads_unknown(node)).then_some(node));
        is_plain
    }

    fn radical(&mut self, radicand: &Fraction, n: i32, choices: &mut Roots) -> Id {
        let algebra = &mut self.ring.algebra;
        // The denominator is a positive number, and is taken out.
        let scale = Fraction::from(radicand.denominator());
        let above = radicand * scale.power(n);
        let written = Notation::plain().write(algebra, &above);
        let (scale, graph) = (algebra.node_of(&scale), &mut algebra.graph);
        let base = graph.flatten(&written);
        let base = graph.substitute(base, &choices.radicals);
        let exponent = graph.number(BigRational::new(BigInt::one(), n.into()));
        let mut radical = graph.insert(match n {
            2 => Node::Call(Elementary::Sqrt, base),
            _ => Node::Pow(base, exponent),
        });
        if above.as_number().is_none() {
            let placeholder = graph.insert(Node::Argument(choices.radicals.len()));
            choices.radicals.push((placeholder, radical));
            choices.conditions.push(Condition {
                test: base,
                signs: Signs::NONNEGATIVE,
            });
            radical = placeholder;
        }
        graph.div(radical, scale)
    }

    /// Whether a point is found at which `node` has such a sign.
    fn may_be(&mut self, node: Id, signs: Signs, choices: &Roots) -> bool {
        let graph = &mut self.ring.algebra.graph;
        let test = graph.substitute(node, &choices.radicals);
        let conditions = [
            &self.ring.facts[..],
            &choices.conditions,
            &[Condition { test, signs }],
        ]
        .concat();
        let mut sampler = Sampler::new(graph, &[], &conditions);
        (0..ATTEMPTS).any(|number| sampler.attempt(number).is_some())
    }

    /// Whether `node` is shown to have such a sign.
    fn always(&mut self, node: Id, signs: Signs, choices: &Roots) -> Result<bool> {
        let test = self.ring.algebra.graph.substitute(node, &choices.radicals);
        let facts = [&self.ring.facts[..], &choices.conditions].concat();
        self.ring.shows(Condition { test, signs }, &facts)
    }
}

impl Ring {
    /// Whether a condition on the constants and unknowns is shown to follow from the facts.
    pub fn shows(&mut self, condition: Condition, facts: &[Condition]) -> Result<bool> {
        let graph = &mut self.algebra.graph;
        if !graph.contains(&[condition.test], Node::is_variable) {
            let signs = Point::fixed(graph).evaluate(graph, &[condition.test])[0].signs();
            if signs.each().count() == 1 {
                return Ok(signs.within(condition.signs));
            }
        }
        follows(&mut self.algebra, condition, facts)
    }
}

/// Whether Sturm's chain shows that a polynomial has no real root. Its coefficients, lowest first, must be numbers.
fn has_no_real_root(coefficients: &[Fraction]) -> bool {
    let Some(mut upper) = coefficients
        .iter()
        .map(Fraction::as_number)
        .collect::<Option<Vec<_>>>()
    else {
        return false;
    };
    let derivative = upper
        .iter()
        .zip(0..)
        .skip(1)
        .map(|(it, k)| it * BigInt::from(k));
    let (mut lower, mut roots) = (Vec::from_iter(derivative), 0);
    while let (Some(a), Some(b)) = (upper.last(), lower.last().cloned()) {
        // Only neighbours whose degrees differ by an odd number change their signs differently at the two ends.
        if (upper.len() - lower.len()) % 2 == 1 {
            roots += if a.is_positive() == b.is_positive() {
                1
            } else {
                -1
            };
        }
        while let Some(top) = upper
            .last()
            .filter(|it| it.is_zero() || upper.len() >= lower.len())
        {
            let factor = top / &b;
            (upper.iter_mut().rev().zip(lower.iter().rev()))
                .for_each(|(own, it)| *own -= &factor * it);
            upper.pop();
        }
        (upper, lower) = (lower, upper.into_iter().map(|it| -it).collect());
    }
    roots == 0
}
