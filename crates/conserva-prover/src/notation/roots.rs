//! Writes exponentials and powers that are not whole, with the scheme's names for their bases.

use conserva_calculus::{Id, Node};
use conserva_syntax::{Elementary, Expr, ExprKind};
use num_traits::{One, Signed};

use super::Notation;
use super::build::{power, size};
use crate::algebra::{Algebra, Fraction, Poly};

/// The roots, real powers and exponentials among the factors of a fraction.
struct Roots {
    /// Magnitudes, each with its exponent.
    powers: Vec<(Id, Fraction)>,
    exponent_of_e: Fraction,
}

impl Roots {
    /// Takes them out of a fraction, with the whole powers of their bases.
    pub fn take(algebra: &mut Algebra, rest: &mut Fraction) -> Roots {
        let mut roots = Roots {
            powers: Vec::new(),
            exponent_of_e: 0.into(),
        };
        let factors = algebra.factor(rest).powers;
        for (factor, times) in factors.iter().filter(|(factor, _)| factor.len() == 1) {
            let (node, amount) = (
                algebra.node_of_poly(factor),
                Fraction::from(i64::from(*times)),
            );
            match algebra.graph[node] {
                Node::Call(Elementary::Exp, inner) => match algebra.value(inner) {
                    Ok(inner) => roots.exponent_of_e = &roots.exponent_of_e + inner * amount,
                    Err(_) => continue,
                },
                Node::Call(Elementary::Sqrt, inner) => roots.add(inner, amount / Fraction::from(2)),
                Node::Pow(inner, unit) => match algebra.graph.as_number(unit) {
                    Some(unit) => roots.add(inner, Fraction::from(unit) * amount),
                    None => continue,
                },
                _ => continue,
            }
            *rest = &*rest / Fraction::from(factor).power(*times);
        }
        // exp(a + m ln u) is u^m exp(a).
        for variable in roots.exponent_of_e.variables() {
            let power = roots.exponent_of_e.derivative(variable);
            if let Node::Call(Elementary::Ln, base) = *algebra.definition(variable)
                && power.degree(variable) == 0
            {
                roots.exponent_of_e = &roots.exponent_of_e - &power * Fraction::variable(variable);
                roots.add(base, power);
            }
        }
        for (magnitude, exponent) in &mut roots.powers {
            let Some(base) = algebra.value(*magnitude).ok().filter(|base| base.len() > 1) else {
                continue;
            };
            let is_base = |factor: &Poly| (&base / Fraction::from(factor)).as_number().is_some();
            if let Some((_, times)) = factors.iter().find(|(factor, _)| is_base(factor)) {
                (*rest, *exponent) = (
                    &*rest / base.power(*times),
                    &*exponent + Fraction::from(i64::from(*times)),
                );
            }
        }
        roots
    }

    fn add(&mut self, magnitude: Id, exponent: Fraction) {
        match self.powers.iter_mut().find(|it| it.0 == magnitude) {
            Some((_, total)) => *total = &*total + exponent,
            None => self.powers.push((magnitude, exponent)),
        }
    }

    /// Each as a factor, with 1 for one that multiplies and -1 for one that divides.
    /// Whole powers of steps go to `rest`, and those of their bases come from `named`.
    pub fn written(
        mut self,
        notation: &Notation,
        algebra: &mut Algebra,
        rest: &mut Fraction,
        named: &mut Vec<(Expr, i32)>,
    ) -> Vec<(Expr, i32)> {
        let mut powers = Vec::new();
        // Steps come last, since a name such as `Dp(x, s)` takes up some of their power.
        self.powers
            .sort_by_key(|(magnitude, _)| algebra.graph.grid_values(&[*magnitude]).is_empty());
        while !self.powers.is_empty() {
            let (magnitude, mut exponent) = self.powers.remove(0);
            if exponent.is_zero() {
                continue;
            }
            let base = self.named(notation, algebra, magnitude, &exponent);
            let base = base.unwrap_or_else(|| notation.generator(algebra, magnitude));
            for (_, times) in named.extract_if(.., |(name, _)| *name == base) {
                exponent = exponent + Fraction::from(i64::from(times));
            }
            let Some(number) = exponent.as_number() else {
                powers.push((power(base, notation.write(algebra, &exponent)), 1));
                continue;
            };
            let (sign, amount) = (if number.is_negative() { -1 } else { 1 }, number.abs());
            let whole = i32::try_from(amount.numer()).ok();
            powers.push(match (whole, u8::try_from(amount.denom())) {
                (Some(whole), Ok(1)) if matches!(base.kind, ExprKind::Step(_)) => {
                    if let Ok(step) = algebra.value(magnitude) {
                        *rest = &*rest * step.power(sign * whole);
                        continue;
                    }
                    (base, sign * whole)
                }
                (Some(whole), Ok(1)) => (base, sign * whole),
                (Some(whole), Ok(2)) => {
                    let root: Expr = ExprKind::Call(Elementary::Sqrt, Box::new(base)).into();
                    (notation.shortest_name(algebra, root), sign * whole)
                }
                _ => (
                    notation.shortest_name(algebra, power(base, ExprKind::Number(amount).into())),
                    sign,
                ),
            });
        }
        if !self.exponent_of_e.is_zero() {
            let exponent = notation.write(algebra, &self.exponent_of_e);
            powers.push((
                ExprKind::Call(Elementary::Exp, Box::new(exponent)).into(),
                1,
            ));
        }
        powers
    }

    /// A name that equals the magnitude up to steps, whose powers it adds.
    fn named(
        &mut self,
        notation: &Notation,
        algebra: &mut Algebra,
        magnitude: Id,
        exponent: &Fraction,
    ) -> Option<Expr> {
        let own = algebra.value(magnitude).ok()?;
        let mut placed = notation.known.placed(algebra, magnitude);
        placed.sort_by_key(|(expr, _)| size(expr));
        let (name, ratio) = placed.into_iter().find_map(|(expr, node)| {
            let ratio = &own / algebra.value(node).ok().filter(|value| !value.is_zero())?;
            let factors = algebra.factor(&ratio);
            let is_step =
                |factor: &(Poly, i32)| factor.0.as_variable().is_some_and(|it| algebra.is_step(it));
            (factors.number.is_one() && factors.powers.iter().all(is_step))
                .then_some((expr, factors.powers))
        })?;
        for (step, power) in ratio {
            let step = algebra.node_of_poly(&step);
            let step = algebra.graph.call(Elementary::Abs, step);
            self.add(step, exponent * Fraction::from(i64::from(power)));
        }
        Some(name)
    }
}

impl Notation {
    /// Takes the roots, real powers and exponentials out of `rest`, and writes them as factors.
    pub(super) fn take_roots(
        &self,
        algebra: &mut Algebra,
        rest: &mut Fraction,
        named: &mut Vec<(Expr, i32)>,
    ) -> Vec<(Expr, i32)> {
        Roots::take(algebra, rest).written(self, algebra, rest, named)
    }

    /// A `let` name that has the value of an expression, or else the expression.
    fn shortest_name(&self, algebra: &mut Algebra, expr: Expr) -> Expr {
        let node = algebra.graph.flatten(&expr);
        let Ok(value) = algebra.value(node) else {
            return expr;
        };
        let mut placed = self.known.placed(algebra, node).into_iter();
        let mut is_same = |node: Id| {
            algebra
                .value(node)
                .is_ok_and(|other| (other - &value).is_zero())
        };
        placed
            .find(|(name, node)| size(name) < size(&expr) && is_same(*node))
            .map_or(expr, |(name, _)| name)
    }
}
