//! Sines and cosines, by the addition theorems, in generators with sin² = 1 − cos².

use conserva_calculus::Node;
use conserva_syntax::Elementary;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::powers::small;
use super::{Algebra, Fraction, Kind, Result, UnitKind};

/// The cosine and the sine of one angle.
type Rotation = (Fraction, Fraction);

impl Algebra {
    pub(super) fn cosine_and_sine(&mut self, angle: &Fraction) -> Result<Rotation> {
        let mut total = (1.into(), 0.into());
        for (amount, base) in Self::summands(angle) {
            let base_node = self.node_of(&base);
            let part = match self.graph[base_node] {
                Node::Pi => self.known_rotation(&amount)?,
                Node::Call(Elementary::Atan, tangent) if amount.is_integer() => {
                    let tangent = self.value(tangent)?;
                    let hypotenuse = self.hypotenuse(&tangent)?;
                    let cosine = self.power(&hypotenuse, -1)?;
                    let sine = self.product(&tangent, &cosine)?;
                    Some(((cosine, sine), small(&amount)?))
                }
                _ => None,
            };
            let (step, multiple) = match part {
                Some(known) => known,
                None => {
                    let (unit, multiple) =
                        self.in_units(UnitKind::Trigonometric, base_node, &amount)?;
                    (
                        self.rotation_generators(&(base * Fraction::from(&unit))),
                        multiple,
                    )
                }
            };
            let part = self.repeated(&step, multiple)?;
            total = self.composed(&total, &part)?;
        }
        Ok(total)
    }

    /// For `turns` times π, where that has a closed form: a rotation and how often it is repeated.
    fn known_rotation(&mut self, turns: &BigRational) -> Result<Option<(Rotation, i32)>> {
        // Four times the squares of the cosine and the sine of π/n.
        let (cosine, sine) = match turns.denom().to_u8() {
            Some(1) => {
                return Ok(Some((
                    ((-1).into(), 0.into()),
                    small(&(turns % BigInt::from(2)))?,
                )));
            }
            Some(2) => (0, 4),
            Some(3) => (1, 3),
            Some(4) => (2, 2),
            Some(6) => (3, 1),
            _ => return Ok(None),
        };
        let mut half_root =
            |square: i64| Ok(self.call(Elementary::Sqrt, &square.into())? / Fraction::from(2));
        let step: Result<Rotation> =
            half_root(cosine).and_then(|cosine| Ok((cosine, half_root(sine)?)));
        Ok(Some((
            step?,
            small(&(turns % BigInt::from(2) * turns.denom()))?,
        )))
    }

    fn rotation_generators(&mut self, angle: &Fraction) -> Rotation {
        let angle = self.node_of(angle);
        let [cosine, sine] = [Elementary::Cos, Elementary::Sin].map(|function| {
            let node = self.graph.call(function, angle);
            self.generator(node, Kind::Trigonometric)
        });
        self.relate(
            sine,
            2,
            Fraction::from(1) - Fraction::variable(cosine).power(2),
        );
        (Fraction::variable(cosine), Fraction::variable(sine))
    }

    fn composed(&mut self, a: &Rotation, b: &Rotation) -> Result<Rotation> {
        let cosine = self.product(&a.0, &b.0)? - self.product(&a.1, &b.1)?;
        let sine = self.product(&a.1, &b.0)? + self.product(&a.0, &b.1)?;
        Ok((cosine, sine))
    }

    fn repeated(&mut self, step: &Rotation, times: i32) -> Result<Rotation> {
        Self::check_degree(u64::from(times.unsigned_abs()) * 16)?;
        match times {
            0 => Ok((1.into(), 0.into())),
            1 => Ok(step.clone()),
            ..0 => self.repeated(&(step.0.clone(), -step.1.clone()), -times),
            _ => {
                let half = self.repeated(step, times / 2)?;
                let even = self.composed(&half, &half)?;
                if times % 2 == 0 {
                    Ok(even)
                } else {
                    self.composed(&even, step)
                }
            }
        }
    }
}
