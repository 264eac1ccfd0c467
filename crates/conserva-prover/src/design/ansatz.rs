//! Writes each `approx` out as polynomials with unknown coefficients.
//!
//! A grid value is a sum of forward differences at the corner of the box, and a product of differences falls as the
//! steps that they span. So a polynomial over `tau^m h^n` tends to a term exactly if its products that span fewer
//! steps along some axis cancel, and those that span just `m` and `n` make up the term.

use std::collections::BTreeMap;

use conserva_calculus::{GridValue, Id, Node, Region};
use conserva_syntax::{Diagnostic, Expr, ExprKind, MAX_AXES, Offset, Scheme};
use conserva_verify::Budget;
use conserva_verify::certificate::Number;
use num_rational::BigRational;

use crate::algebra::{Algebra, Fraction, Stop};
use crate::notation::Notation;
use crate::notation::build::{product, shifted, sum, times};

/// The most coefficients of all approximations together.
pub const MAX_COEFFICIENTS: usize = 3_000;

/// The most points of a box along one axis, so that the order of a difference fits a byte.
const MAX_WIDTH: i32 = 64;

/// A product of grid values or derivatives, in ascending order.
pub type Factors = Vec<GridValue>;

/// A design problem without `approx`.
pub struct Ansatz {
    /// The scheme, with the coefficients as its last parameters.
    pub scheme: Scheme,
    /// The index of the first of those.
    pub first_coefficient: usize,
    /// Each `approx`, in the order in which `Scheme::for_each_root_mut` meets them.
    pub approximations: Vec<Approximation>,
    /// What makes them tend to their targets.
    pub consistency: Vec<LinearCondition>,
}

pub struct Approximation {
    pub written: Expr,
    pub parts: Vec<Part>,
}

/// `scale * Σ coefficient * monomial / steps`, for the terms of a target that are alike.
pub struct Part {
    /// What multiplies these terms, but for numbers.
    pub scale: Expr,
    /// The power of each step that divides.
    pub steps: Offset,
    /// Each coefficient's parameter, with its monomial.
    pub terms: Vec<(usize, Factors)>,
}

/// `Σ weight * parameter = value`.
pub struct LinearCondition {
    pub weights: Vec<(usize, Number)>,
    pub value: Number,
}

pub enum Fault {
    Invalid(Diagnostic),
    Stop(Stop),
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

/// Terms with the same fields, the same derivatives in all, and the same scale.
struct Alike {
    scale: Fraction,
    numbers: BTreeMap<Factors, Number>,
}

impl Ansatz {
    pub fn new(problem: &Scheme, budget: Budget) -> Result<Self, Fault> {
        let mut ansatz = Self {
            scheme: problem.clone(),
            first_coefficient: problem.params.len(),
            approximations: Vec::new(),
            consistency: Vec::new(),
        };
        let mut written = Vec::new();
        replace_approximations(&mut problem.clone(), |it| written.push(it.clone()));
        for written in written {
            let parts = ansatz.parts(&mut Algebra::new(problem, budget), &written)?;
            ansatz.approximations.push(Approximation { written, parts });
        }
        let mut values =
            (ansatz.approximations.iter()).map(|it| sum(it.parts.iter().map(Part::to_expr)));
        replace_approximations(&mut ansatz.scheme, |it| {
            *it = values.next().expect("one for each")
        });
        Ok(ansatz)
    }

    fn parts(&mut self, algebra: &mut Algebra, written: &Expr) -> Result<Vec<Part>, Fault> {
        let ExprKind::Approx(target, ranges) = &written.kind else {
            return Ok(Vec::new());
        };
        let mut region = Region::default();
        for (axis, range) in ranges.iter().enumerate() {
            (region.low[axis], region.high[axis]) = *range;
        }
        let root = algebra.graph.flatten(target);
        let invalid = |message, hint| Fault::Invalid(Diagnostic::new(target.span, message, hint));
        let Some(groups) = algebra.restarting(|algebra| terms_alike(algebra, root))? else {
            return Err(invalid(
                "this is no polynomial in the fields and their derivatives",
                "write other terms out with `unknown` weights",
            ));
        };
        if (0..MAX_AXES).any(|axis| region.width(axis) >= MAX_WIDTH) {
            return Err(Stop::Limit(format!(
                "a box of shifts passes the limit of {MAX_WIDTH} points along an axis"
            ))
            .into());
        }
        let mut parts = Vec::new();
        for Alike { scale, numbers } in groups {
            let is_too_high =
                |it: &GridValue| (0..MAX_AXES).any(|a| i32::from(it.jet[a]) > region.width(a));
            if numbers.keys().flatten().any(is_too_high) {
                return Err(invalid(
                    "the box of shifts is too small for a derivative in this",
                    "a derivative of order n needs n + 1 points along its axis",
                ));
            }
            let first = numbers.keys().next().expect("a group has a term");
            let part = Part {
                scale: Notation::plain().write(algebra, &scale),
                steps: span(first),
                terms: self.coefficients(first, region)?,
            };
            self.consistency
                .extend(part.consistency(region.low, &numbers));
            parts.push(part);
        }
        Ok(parts)
    }

    /// A new parameter for each monomial on the box that has the fields of `term`.
    fn coefficients(
        &mut self,
        term: &Factors,
        region: Region,
    ) -> Result<Vec<(usize, Factors)>, Stop> {
        let earlier = self.scheme.params.len() - self.first_coefficient;
        let mut monomials = vec![Factors::new()];
        for factor in term {
            let mut longer = Vec::new();
            for (start, point) in monomials
                .iter()
                .flat_map(|it| region.points().map(move |at| (it, at)))
            {
                let value = GridValue::at(factor.field, point);
                if start.last().is_none_or(|last| *last <= value) {
                    longer.push([&start[..], &[value]].concat());
                }
                if earlier + longer.len() > MAX_COEFFICIENTS {
                    return Err(Stop::Limit(format!(
                        "its approximations pass the limit of {MAX_COEFFICIENTS} unknown coefficients"
                    )));
                }
            }
            monomials = longer;
        }
        // The last coefficients stay free, so the member in which they vanish lies near the middle of the box.
        monomials.sort_by_cached_key(|it| distance_from_middle(it, region));
        let named = monomials
            .into_iter()
            .map(|it| (self.scheme.add_param("(a coefficient)"), it));
        Ok(named.collect())
    }
}

/// Calls `change` on each `approx`.
pub fn replace_approximations(scheme: &mut Scheme, mut change: impl FnMut(&mut Expr)) {
    fn walk(expr: &mut Expr, change: &mut impl FnMut(&mut Expr)) {
        match expr.kind {
            ExprKind::Approx(..) => change(expr),
            _ => expr.for_each_child_mut(|child| walk(child, change)),
        }
    }
    scheme.for_each_root_mut(&mut |root| walk(root, &mut change));
}

/// The terms of a differential polynomial in groups; `None` if it is no polynomial.
fn terms_alike(algebra: &mut Algebra, root: Id) -> Result<Option<Vec<Alike>>, Stop> {
    let value = algebra.value(root)?;
    if algebra.any_reads_fields(&value.denominator().variables()) {
        return Ok(None);
    }
    let mut groups: Vec<Alike> = Vec::new();
    for (monomial, scale) in value.numerator().collect(|it| algebra.reads_fields(it)) {
        let mut factors = Factors::new();
        for (variable, power) in monomial {
            let Node::Value(value) = *algebra.definition(variable) else {
                return Ok(None);
            };
            factors.extend(std::iter::repeat_n(value, power.into()));
        }
        factors.sort();
        let scale = Fraction::from(scale) / Fraction::from(value.denominator());
        let [above, below] =
            [scale.numerator(), scale.denominator()].map(|it| Fraction::from(it.primitive().1));
        let primitive = above / below;
        let number = (scale / &primitive)
            .as_number()
            .expect("the contents are numbers");
        let kind = |it: &Factors| (span(it), Vec::from_iter(it.iter().map(|it| it.field)));
        let is_like = |group: &Alike| {
            group.numbers.keys().all(|it| kind(it) == kind(&factors))
                && (&group.scale - &primitive).is_zero()
        };
        let index = groups.iter().position(is_like).unwrap_or_else(|| {
            groups.push(Alike {
                scale: primitive,
                numbers: BTreeMap::new(),
            });
            groups.len() - 1
        });
        groups[index].numbers.insert(factors, number.into());
    }
    Ok(Some(groups))
}

/// The number of derivatives along each axis.
fn span(factors: &Factors) -> Offset {
    std::array::from_fn(|axis| factors.iter().map(|it| i32::from(it.jet[axis])).sum())
}

fn distance_from_middle(monomial: &Factors, region: Region) -> i64 {
    let offsets = monomial.iter().flat_map(|value| {
        (0..MAX_AXES).map(move |a| 2 * value.shift[a] - region.low[a] - region.high[a])
    });
    offsets.map(|it| i64::from(it).pow(2)).sum()
}

impl Part {
    fn to_expr(&self) -> Expr {
        let terms = self.terms.iter().map(|(param, monomial)| {
            let values =
                (monomial.iter()).map(|it| shifted(ExprKind::Field(it.field).into(), it.shift));
            let factors = std::iter::once(ExprKind::Param(*param).into()).chain(values);
            product(
                &BigRational::from_integer(1.into()),
                factors.map(|it| (it, 1)).collect(),
            )
        });
        let steps = (0..MAX_AXES).map(|axis| (ExprKind::Step(axis).into(), -self.steps[axis]));
        let factors = std::iter::once((sum(terms), 1)).chain(steps);
        let quotient = product(&BigRational::from_integer(1.into()), factors.collect());
        times(self.scale.clone(), quotient)
    }

    /// The conditions under which it tends to these terms.
    fn consistency(
        &self,
        corner: Offset,
        target: &BTreeMap<Factors, Number>,
    ) -> Vec<LinearCondition> {
        let mut rows: BTreeMap<Factors, Vec<(usize, Number)>> = BTreeMap::new();
        for (param, monomial) in &self.terms {
            for (differences, weight) in self.in_differences(monomial, corner) {
                rows.entry(differences).or_default().push((*param, weight));
            }
        }
        let rows = rows
            .into_iter()
            .map(|(differences, weights)| LinearCondition {
                value: target.get(&differences).cloned().unwrap_or(Number::ZERO),
                weights,
            });
        rows.collect()
    }

    /// A monomial by Newton's forward formula, without the products that vanish in the limit.
    fn in_differences(&self, monomial: &Factors, corner: Offset) -> BTreeMap<Factors, Number> {
        let vanishes =
            |own: Offset| own != self.steps && own.iter().zip(self.steps).all(|(a, b)| *a >= b);
        let mut products = BTreeMap::from([(Factors::new(), Number::ONE)]);
        for value in monomial {
            let high: Offset = std::array::from_fn(|axis| value.shift[axis] - corner[axis]);
            let mut longer: BTreeMap<Factors, Number> = BTreeMap::new();
            for orders in (Region {
                low: Offset::default(),
                high,
            })
            .points()
            {
                let binomials = (0..MAX_AXES).map(|axis| binomial(high[axis], orders[axis]));
                let weight = binomials.fold(Number::ONE, |a, b| &a * &b);
                let jet = orders.map(|order| order as u8);
                let difference = GridValue {
                    jet,
                    ..GridValue::at(value.field, Offset::default())
                };
                for (start, number) in &products {
                    let mut factors = [&start[..], &[difference]].concat();
                    factors.sort();
                    if !vanishes(span(&factors)) {
                        let total = longer.entry(factors).or_insert(Number::ZERO);
                        *total = &*total + &(number * &weight);
                    }
                }
            }
            products = longer;
        }
        products
    }
}

fn binomial(n: i32, k: i32) -> Number {
    (0..k).fold(Number::ONE, |value, i| {
        &value * &Number::ratio((n - i).into(), (i + 1).into())
    })
}
