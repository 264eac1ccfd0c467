//! Fourier modes in the algebra: the growth factor g, and an angle θ for each space axis.

use conserva_calculus::{Id, Node};
use conserva_syntax::{Elementary, Expr, ExprKind, Scheme};

use crate::algebra::{Algebra, Fraction, Poly, Result};
use crate::notation::Notation;
use crate::notation::build::{product, sum, times};

/// The names that the analysis adds to the scheme, as parameters.
pub struct Modes {
    pub growth: usize,
    pub imaginary: usize,
    /// For each space axis, θ and a stand-in for exp(iθ).
    pub angles: Vec<usize>,
    pub phases: Vec<usize>,
}

pub fn param(algebra: &mut Algebra, index: usize) -> Result<Fraction> {
    let node = algebra.graph.insert(Node::Param(index));
    algebra.value(node)
}

pub fn variable(algebra: &mut Algebra, index: usize) -> Result<usize> {
    Ok(param(algebra, index)?.variables()[0])
}

/// Adds a parameter under `name`, or a variation of it that is still free.
pub fn fresh(scheme: &mut Scheme, name: &str) -> usize {
    let is_free = |name: &String| {
        scheme.parse_expr(name).is_err() && scheme.functions.iter().all(|it| it.name != *name)
    };
    let name = (0..)
        .map(|count| format!("{name}{}", "_".repeat(count)))
        .find(is_free)
        .unwrap_or_default();
    scheme.add_param(&name)
}

impl Modes {
    pub fn add_to(scheme: &mut Scheme) -> Self {
        let axes = scheme.axes[1..].to_vec();
        let mut each = |stem: &str| match &axes[..] {
            [_] => vec![fresh(scheme, stem)],
            axes => axes
                .iter()
                .map(|axis| fresh(scheme, &format!("{stem}_{}", axis.name)))
                .collect(),
        };
        let (angles, phases) = (each("theta"), each("phase"));
        Self {
            growth: fresh(scheme, "g"),
            imaginary: fresh(scheme, "i"),
            angles,
            phases,
        }
    }

    pub fn phase_variables(&self, algebra: &mut Algebra) -> Result<Vec<usize>> {
        let phases = self.phases.iter();
        phases.map(|phase| variable(algebra, *phase)).collect()
    }

    /// The complex conjugate, since 1/z is that of z = exp(iθ).
    pub fn conjugate(&self, algebra: &mut Algebra, value: &Fraction) -> Result<Fraction> {
        let node = algebra.node_of(value);
        let node = algebra.graph.rewrite(node, |graph, node| match node {
            Node::Param(index) if self.phases.contains(index) => {
                let phase = graph.insert(node.clone());
                Some(graph.div(Id::ONE, phase))
            }
            _ => None,
        });
        algebra.value(node)
    }

    /// The real and imaginary parts of a Laurent polynomial in the phases, in sines and cosines.
    pub fn parts(&self, algebra: &mut Algebra, value: &Fraction) -> Result<[Fraction; 2]> {
        let phases = self.phase_variables(algebra)?;
        let mut parts = [Fraction::from(0), Fraction::from(0)];
        let below = value.denominator();
        let divisor: Fraction = below
            .collect(|variable| phases.contains(&variable))
            .into_values()
            .map(Fraction::from)
            .sum();
        for (monomial, coefficient) in value
            .numerator()
            .collect(|variable| phases.contains(&variable))
        {
            let mut angle = Fraction::from(0);
            for (phase, theta) in phases.iter().zip(&self.angles) {
                let above = monomial
                    .iter()
                    .find(|(variable, _)| variable == phase)
                    .map_or(0, |(_, power)| *power);
                angle = angle
                    + param(algebra, *theta)?
                        * Fraction::from(i64::from(above) - i64::from(below.degree(*phase)));
            }
            for (part, function) in parts.iter_mut().zip([Elementary::Cos, Elementary::Sin]) {
                *part = &*part
                    + algebra.call(function, &angle)? * Fraction::from(&coefficient) / &divisor;
            }
        }
        Ok(parts)
    }

    /// The coefficients of a factor by rising powers of g, with its phases centred on θ = 0.
    pub fn coefficients(&self, algebra: &mut Algebra, factor: &Poly) -> Result<Vec<Fraction>> {
        let growth = variable(algebra, self.growth)?;
        let mut centring = Fraction::from(1);
        for phase in &self.phases {
            let phase = variable(algebra, *phase)?;
            let leading = factor.leading_in(growth).by_powers_of(phase);
            let middle = (leading[0].1 + leading[leading.len() - 1].1) / 2;
            centring = centring * Fraction::variable(phase).power(middle.into());
        }
        let mut coefficients = vec![Fraction::from(0); usize::from(factor.degree(growth)) + 1];
        factor
            .by_powers_of(growth)
            .into_iter()
            .for_each(|(part, power)| {
                coefficients[usize::from(power)] = Fraction::from(part) / &centring
            });
        Ok(coefficients)
    }

    /// One factor as a sum over the powers of g.
    pub fn written(&self, algebra: &mut Algebra, parts: &[[Fraction; 2]]) -> Result<Expr> {
        let (notation, unit) = (Notation::plain(), param(algebra, self.imaginary)?);
        let terms = parts
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, [real, imaginary])| !(real.is_zero() && imaginary.is_zero()));
        let terms = terms.map(|(power, [real, imaginary])| {
            let nonzero = [real.clone(), imaginary * &unit]
                .into_iter()
                .filter(|part| !part.is_zero());
            let coefficient = sum(nonzero.map(|part| notation.write(algebra, &part)));
            let growth = product(
                &num_traits::One::one(),
                vec![(ExprKind::Param(self.growth).into(), power as i32)],
            );
            if power == 0 {
                coefficient
            } else {
                times(coefficient, growth)
            }
        });
        Ok(sum(terms))
    }
}
