//! Sums of squares that vanish, with exact coefficients.
//!
//! The Gram matrices are found in floats and rounded to fractions that solve the equations exactly. A singular one
//! would not stay semidefinite so. Then the squares are sought again in its range, which is facial reduction.

use std::collections::{BTreeMap, BTreeSet};

use conserva_verify::certificate::{Monomial, Number, Polynomial, Term};
use num_traits::ToPrimitive;

use super::matrix::Matrix;
use super::semidefinite::{self, Place};

/// The most entries of all Gram matrices, before and after those that must be zero are dropped.
const MAX_ENTRIES: [usize; 2] = [6_000, 2_500];
const MAX_EQUATIONS: usize = 500;
const MAX_REDUCTIONS: usize = 4;

/// The denominators to which Gram matrices are rounded, the plainest first.
const DENOMINATORS: [i64; 8] = [1, 2, 4, 12, 120, 10_000, 10_000_000, 1_000_000_000_000];

/// Pivots below the first number count as zero, and the range is then known to within the second.
const RANK_TOLERANCES: [(f64, f64); 3] = [(1e-5, 1e-5), (1e-4, 1e-3), (1e-2, 2e-2)];

/// A term that is not negative, times any sum of squares of combinations of the basis.
#[derive(Clone, PartialEq)]
pub struct Family {
    pub factor: Term,
    pub basis: Vec<Polynomial>,
}

/// `factor * base^2`.
pub struct Square {
    pub factor: Term,
    pub base: Polynomial,
}

/// Brings polynomials that count as equal to one form. It is linear, and `None` past a limit.
pub type NormalForm<'a> = dyn FnMut(Polynomial) -> Option<Polynomial> + 'a;

/// A linear form in the entries of the Gram matrices, on and below their diagonals.
type Equation = BTreeMap<Place, Number>;

pub fn product(a: &Polynomial, b: &Polynomial) -> Polynomial {
    let mut product = Polynomial::default();
    a.terms().for_each(|term| product.add_multiple(&term, b));
    product
}

/// Squares from the families whose sum has the normal form zero. As many take part as can.
pub fn vanishing_sum(families: &[Family], normal_form: &mut NormalForm) -> Option<Vec<Square>> {
    in_face(families, normal_form, MAX_REDUCTIONS)
}

fn in_face(
    families: &[Family],
    normal_form: &mut NormalForm,
    reductions: usize,
) -> Option<Vec<Square>> {
    let (families, equations) = pruned(families, equations(families, normal_form)?);
    if families.is_empty() || entries(&families) > MAX_ENTRIES[1] || equations.len() > MAX_EQUATIONS
    {
        return None;
    }
    let echelon = echelon(equations);
    let in_floats = |(_, equation): &(Place, Equation)| {
        let terms = equation
            .iter()
            .map(|(place, it)| Some((*place, it.to_big().to_f64()?)));
        terms.collect::<Option<Vec<_>>>()
    };
    let sizes = Vec::from_iter(families.iter().map(|it| it.basis.len()));
    let floats = echelon.iter().map(in_floats).collect::<Option<Vec<_>>>()?;
    let grams = semidefinite::solve(&sizes, &floats)?;
    let exact = |denominator| squares(&families, &rounded(&grams, denominator, &echelon));
    if let Some(squares) = DENOMINATORS.into_iter().find_map(exact) {
        return Some(squares);
    }
    let mut faces = Vec::from_iter(
        RANK_TOLERANCES
            .iter()
            .filter_map(|it| face(&families, &grams, *it)),
    );
    faces.dedup();
    faces.retain(|it| entries(it) < entries(&families));
    let reductions = reductions.checked_sub(1)?;
    faces
        .iter()
        .find_map(|it| in_face(it, normal_form, reductions))
}

fn entries(families: &[Family]) -> usize {
    let sizes = families.iter().map(|it| it.basis.len());
    sizes.map(|size| size * (size + 1) / 2).sum()
}

/// One equation for each monomial of the sum.
fn equations(families: &[Family], normal_form: &mut NormalForm) -> Option<Vec<Equation>> {
    (entries(families) <= MAX_ENTRIES[0]).then_some(())?;
    let mut equations: BTreeMap<Monomial, Equation> = BTreeMap::new();
    for (block, Family { factor, basis }) in families.iter().enumerate() {
        for (row, left) in basis.iter().enumerate() {
            for (column, right) in basis[..=row].iter().enumerate() {
                let factor = factor.times(&if row == column { 1 } else { 2 }.into());
                for (monomial, coefficient) in normal_form(product(left, right).times(&factor))?.0 {
                    equations
                        .entry(monomial)
                        .or_default()
                        .insert((block, row, column), coefficient);
                }
            }
        }
    }
    Some(equations.into_values().collect())
}

/// Diagonal entries whose sum with weights of one sign is zero are all zero, and so are their rows. These are dropped.
fn pruned(families: &[Family], mut equations: Vec<Equation>) -> (Vec<Family>, Vec<Equation>) {
    let mut dropped = BTreeSet::new();
    loop {
        let is_definite = |equation: &&Equation| {
            let sign = equation.values().next().map(Number::sign);
            equation
                .iter()
                .all(|((_, row, column), it)| row == column && Some(it.sign()) == sign)
        };
        let before = dropped.len();
        dropped.extend(
            equations
                .iter()
                .filter(is_definite)
                .flat_map(|it| it.keys().map(|it| (it.0, it.1))),
        );
        if dropped.len() == before {
            break;
        }
        for equation in &mut equations {
            equation.retain(|it, _| {
                !dropped.contains(&(it.0, it.1)) && !dropped.contains(&(it.0, it.2))
            });
        }
        equations.retain(|it| !it.is_empty());
    }
    let (mut kept, mut places) = (Vec::new(), BTreeMap::new());
    for (block, family) in families.iter().enumerate() {
        let mut basis = Vec::new();
        for row in (0..family.basis.len()).filter(|row| !dropped.contains(&(block, *row))) {
            places.insert((block, row), (kept.len(), basis.len()));
            basis.push(family.basis[row].clone());
        }
        let factor = family.factor.clone();
        kept.extend((!basis.is_empty()).then_some(Family { factor, basis }));
    }
    let renumbered = |((block, row, column), value): (Place, Number)| {
        let ((new, row), (_, column)) = (places[&(block, row)], places[&(block, column)]);
        ((new, row, column), value)
    };
    let equations = equations
        .into_iter()
        .map(|it| it.into_iter().map(renumbered).collect());
    (kept, equations.collect())
}

/// Independent equations, each with an unknown that no later one reads. The rarest is taken, to keep them sparse.
fn echelon(equations: Vec<Equation>) -> Vec<(Place, Equation)> {
    let mut readers: BTreeMap<Place, usize> = BTreeMap::new();
    equations
        .iter()
        .flat_map(Equation::keys)
        .for_each(|it| *readers.entry(*it).or_default() += 1);
    let mut echelon: Vec<(Place, Equation)> = Vec::new();
    for mut equation in equations {
        for (pivot, earlier) in &echelon {
            let Some(factor) = equation
                .get(pivot)
                .map(|it| -&(it * &earlier[pivot].inverse()))
            else {
                continue;
            };
            for (place, value) in earlier {
                let own = equation.entry(*place).or_insert(Number::ZERO);
                *own = &*own + &(&factor * value);
            }
            equation.retain(|_, value| *value != Number::ZERO);
        }
        let pivot = equation.keys().rev().min_by_key(|it| readers[it]).copied();
        echelon.extend(pivot.map(|pivot| (pivot, equation)));
    }
    echelon
}

/// Fractions near the Gram matrices that solve the equations. The first entry is scaled to 1 unless it is tiny.
fn rounded(
    grams: &[Matrix],
    denominator: i64,
    echelon: &[(Place, Equation)],
) -> BTreeMap<Place, Number> {
    let scale = denominator as f64 / grams[0].entries[0].max(1e-4);
    let mut values = BTreeMap::new();
    for (block, gram) in grams.iter().enumerate() {
        for (row, column) in (0..gram.size).flat_map(|row| (0..=row).map(move |it| (row, it))) {
            let above = (gram[(row, column)] * scale).round() as i64;
            values.insert((block, row, column), Number::ratio(above, denominator));
        }
    }
    for (pivot, equation) in echelon.iter().rev() {
        let others = equation.iter().filter(|it| it.0 != pivot);
        let sum = others.fold(Number::ZERO, |sum, (place, it)| {
            &sum + &(it * &values[place])
        });
        values.insert(*pivot, -&(&sum * &equation[pivot].inverse()));
    }
    values
}

/// The squares of exact Gram matrices, by completing one after another. `None` unless all are semidefinite.
fn squares(families: &[Family], values: &BTreeMap<Place, Number>) -> Option<Vec<Square>> {
    let (mut rest, mut squares) = (values.clone(), Vec::new());
    for (block, Family { factor, basis }) in families.iter().enumerate() {
        for pivot in 0..basis.len() {
            let column = Vec::from_iter(
                (pivot..basis.len()).map(|row| (row, rest[&(block, row, pivot)].clone())),
            );
            let weight = &column[0].1;
            if column.iter().all(|it| it.1 == Number::ZERO) {
                continue;
            }
            (*weight > Number::ZERO).then_some(())?;
            let mut base = Polynomial::default();
            for (row, value) in &column {
                let ratio = value * &weight.inverse();
                for (other, value) in column.iter().filter(|it| it.0 <= *row) {
                    let entry = rest.get_mut(&(block, *row, *other))?;
                    *entry = &*entry + &-&(&ratio * value);
                }
                base.add_multiple(&ratio.into(), &basis[*row]);
            }
            let factor = factor.times(&weight.clone().into());
            squares.push(Square { factor, base });
        }
    }
    Some(squares).filter(|it| !it.is_empty())
}

/// The families with the ranges of their Gram matrices as bases, if those are spanned by plain fractions.
fn face(families: &[Family], grams: &[Matrix], (floor, error): (f64, f64)) -> Option<Vec<Family>> {
    const MAX_DENOMINATOR: i64 = 3_000;
    let fraction = |value: f64| {
        let nearest = |below: i64| (value * below as f64).round();
        let below =
            (1..=MAX_DENOMINATOR).find(|it| (value - nearest(*it) / *it as f64).abs() < error)?;
        Some(Number::ratio(nearest(below) as i64, below))
    };
    let narrowed = |(family, gram): (&Family, &Matrix)| {
        let combined = |weights: Vec<f64>| {
            let mut sum = Polynomial::default();
            for (weight, member) in weights.into_iter().zip(&family.basis) {
                sum.add_multiple(&fraction(weight)?.into(), member);
            }
            Some(sum)
        };
        Some(Family {
            factor: family.factor.clone(),
            basis: gram
                .clone()
                .range(floor)
                .into_iter()
                .map(combined)
                .collect::<Option<_>>()?,
        })
    };
    families.iter().zip(grams).map(narrowed).collect()
}
