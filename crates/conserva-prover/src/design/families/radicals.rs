//! The real roots of a triangular system's equations, in radicals.

use conserva_calculus::{Arithmetic, Condition, Id, Node, Signs};
use conserva_syntax::Elementary;
use conserva_verify::certificate::Polynomial;
use conserva_verify::witness::{Point, Sampler};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::sturm::real_roots;
use crate::algebra::zero::follows;
use crate::algebra::{Fraction, Result, from_integer};
use crate::design::ring::Ring;
use crate::design::sparse::{Sparse, whole};
use crate::notation::Notation;
use crate::notation::build::join_square_roots;
use crate::notation::messages::node_text;

/// The points that are tried for a sign.
const ATTEMPTS: usize = 60;

/// Powers of numbers below this are taken out of a radical.
const SMALL_FACTORS: i64 = 200;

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
    /// A sentence on each equation whose real roots were not found.
    pub unsolved: Vec<String>,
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
                None => found
                    .unsolved
                    .push(unsolved(ring, equation, &coefficients)?),
            }
        }
    }
    Ok(found)
}

fn unsolved(ring: &mut Ring, equation: &Polynomial, coefficients: &[Id]) -> Result<String> {
    let node = ring.node_of(equation);
    if ring.reads_auxiliary(node) {
        return Ok("the multipliers were not found in real radicals".into());
    }
    let algebra = &mut ring.algebra;
    let above = algebra.value(node)?.numerator();
    let (node, coefficients) = (algebra.node_of_poly(&above), algebra.values(coefficients)?);
    let roots = numerical_roots(&coefficients).map(|roots| {
        let roots = Vec::from_iter(roots.iter().map(|it| format!("{it:.6}")));
        format!("; they lie near {}", roots.join(", "))
    });
    Ok(format!(
        "the real roots of `{} = 0` were not found in real radicals{}",
        node_text(algebra, node),
        roots.unwrap_or_default()
    ))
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
        if given[degree].is_zero() {
            // Another system covers this.
            return Ok(Some(Vec::new()));
        }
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
            _ => numerical_roots(&centred)
                .filter(Vec::is_empty)
                .map(|_| Vec::new()),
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
        // The denominator is a positive number. It is taken out, and so are small whole powers.
        let mut scale = Fraction::from(radicand.denominator());
        let mut content = from_integer(&(radicand * scale.power(n)).numerator().primitive().0);
        for base in 2..SMALL_FACTORS {
            let power = BigInt::from(base).pow(n as u32);
            while (&content % &power).is_zero() {
                (content, scale) = (content / &power, scale / Fraction::from(base));
            }
        }
        let above = radicand * scale.power(n);
        let is_evident = algebra.signs(&above).within(Signs::NONNEGATIVE);
        let mut written = Notation::plain().write(algebra, &above);
        join_square_roots(&mut written);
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
            // The algebra cannot tell the sign of a sum of roots, so the scheme states even that of a number.
            let signs = match graph.contains(&[base], Node::is_variable) {
                true => Signs::NONNEGATIVE,
                false => Signs::POSITIVE,
            };
            choices
                .conditions
                .extend((!is_evident).then_some(Condition { test: base, signs }));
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

/// The real roots, if the coefficients are numbers.
fn numerical_roots(coefficients: &[Fraction]) -> Option<Vec<f64>> {
    let numbers = coefficients.iter().map(Fraction::as_number);
    numbers.collect::<Option<_>>().map(real_roots)
}
