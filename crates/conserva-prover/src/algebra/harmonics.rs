//! Exact division of trigonometric polynomials.
//!
//! With z = cos + i sin they are Laurent polynomials in z, among which division needs no relation but i² = −1.

use std::collections::BTreeMap;

use conserva_calculus::Node;
use conserva_syntax::Elementary;

use super::{Algebra, Division, Fraction, Kind, Poly, Result};

/// The real and the imaginary part.
type Complex = [Fraction; 2];

/// Re((a + ib) exp(iθ)) = a cos θ − b sin θ.
const REAL_PART: [(Elementary, i64); 2] = [(Elementary::Cos, 1), (Elementary::Sin, -1)];

fn multiply(a: &Complex, b: &Complex) -> Complex {
    [&a[0] * &b[0] - &a[1] * &b[1], &a[0] * &b[1] + &a[1] * &b[0]]
}

/// The variables of the cosine and the sine of one angle. The cosine's also serves for z.
#[derive(Clone, Copy)]
struct Angle {
    cosine: usize,
    sine: usize,
}

/// A polynomial in z and 1/z.
fn on_circle(poly: &Poly, angles: &[Angle]) -> Complex {
    let angle_of = |variable| {
        angles
            .iter()
            .find(|angle| angle.cosine == variable || angle.sine == variable)
    };
    let mut total = [Fraction::from(0), Fraction::from(0)];
    for (monomial, coefficient) in poly.collect(|it| angle_of(it).is_some()) {
        let mut term = [Fraction::from(coefficient), 0.into()];
        for (variable, power) in monomial {
            let angle = angle_of(variable).expect("it was collected");
            let z = Fraction::variable(angle.cosine);
            // cos = (z + 1/z)/2 and sin = i (1/z - z)/2
            let half = |sign: i64| (z.power(-1) + &z * Fraction::from(sign)) / Fraction::from(2);
            let factor = if variable == angle.cosine {
                [half(1), 0.into()]
            } else {
                [0.into(), half(-1)]
            };
            term = (0..power).fold(term, |term, _| multiply(&term, &factor));
        }
        total = [&total[0] + &term[0], &total[1] + &term[1]];
    }
    total
}

impl Algebra {
    /// `target` as a multiple of the only member, where sines and cosines of fields hide that from plain division.
    pub fn divide_on_circle(
        &mut self,
        target: &Fraction,
        members: &[Fraction],
    ) -> Result<Option<Division>> {
        let [member] = members else { return Ok(None) };
        let angles = self.angles(&[target, member]);
        if member.is_zero() || !angles.iter().any(|angle| self.reads_fields(angle.sine)) {
            return Ok(None);
        }
        let [above, below] =
            [target, member].map(|fraction| on_circle(&fraction.numerator(), &angles));
        let norm = below[0].power(2) + below[1].power(2);
        let quotient =
            multiply(&above, &[below[0].clone(), -below[1].clone()]).map(|part| part / &norm);
        let mut cofactor = Fraction::from(0);
        // The quotient is real, so it equals its real part.
        for (part, (function, sign)) in quotient.iter().zip(REAL_PART) {
            let Some(laurent_terms) = self.laurent_terms(part, &angles)? else {
                return Ok(None);
            };
            for (angle, amplitude) in laurent_terms {
                cofactor =
                    cofactor + self.call(function, &angle)? * amplitude * Fraction::from(sign);
            }
        }
        let cofactor =
            cofactor * Fraction::from(member.denominator()) / Fraction::from(target.denominator());
        Ok(Some(Division {
            cofactors: BTreeMap::from([(0, cofactor)]),
            remainder: 0.into(),
        }))
    }

    /// A trigonometric polynomial as a sum of amplitudes times the cosine or the sine of one angle each.
    pub fn harmonics(
        &mut self,
        fraction: &Fraction,
    ) -> Result<Vec<(Fraction, Elementary, Fraction)>> {
        let mut harmonics = Vec::new();
        let angles = self.angles(&[fraction]);
        let parts = on_circle(&fraction.numerator(), &angles);
        for (part, (function, sign)) in parts.iter().zip(REAL_PART) {
            for (angle, amplitude) in self.laurent_terms(part, &angles)?.unwrap_or_default() {
                // Opposite angles come in pairs that give the same term.
                let copies = if angle.is_zero() { 1 } else { 2 };
                if angle.is_zero() || !angle.numerator().primitive().0.is_negative() {
                    let amplitude = amplitude * Fraction::from(sign * copies)
                        / Fraction::from(fraction.denominator());
                    harmonics.push((amplitude, function, angle));
                }
            }
        }
        Ok(harmonics)
    }

    /// The sine or cosine generators among the variables of some fractions, in pairs.
    fn angles(&self, fractions: &[&Fraction]) -> Vec<Angle> {
        let circular =
            |variable: &usize| matches!(self.generators[*variable].kind, Kind::Trigonometric);
        // A sine is always made right after its cosine.
        let cosine = |variable: usize| match *self.definition(variable) {
            Node::Call(Elementary::Sin, _) => variable - 1,
            _ => variable,
        };
        let cosines: std::collections::BTreeSet<usize> = fractions
            .iter()
            .flat_map(|f| f.variables())
            .filter(circular)
            .map(cosine)
            .collect();
        cosines
            .into_iter()
            .map(|cosine| Angle {
                cosine,
                sine: cosine + 1,
            })
            .collect()
    }

    /// The angle and the coefficient of each monomial in z; `None` unless it is a Laurent polynomial.
    fn laurent_terms(
        &mut self,
        laurent: &Fraction,
        angles: &[Angle],
    ) -> Result<Option<Vec<(Fraction, Fraction)>>> {
        let is_z = |variable| angles.iter().any(|angle| angle.cosine == variable);
        let mut below = laurent.denominator().collect(is_z);
        let Some((lowest, divisor)) = below.pop_first().filter(|_| below.is_empty()) else {
            return Ok(None);
        };
        let mut laurent_terms = Vec::new();
        for (monomial, coefficient) in laurent.numerator().collect(is_z) {
            let mut total = Fraction::from(0);
            let powers = monomial.iter().map(|(z, power)| (*z, i64::from(*power)));
            for (z, power) in powers.chain(lowest.iter().map(|(z, power)| (*z, -i64::from(*power))))
            {
                let angle = self.definition(z).operands()[0];
                total = total + self.value(angle)? * Fraction::from(power);
            }
            laurent_terms.push((
                total,
                Fraction::from(coefficient) / Fraction::from(&divisor),
            ));
        }
        Ok(Some(laurent_terms))
    }
}
