//! The residual of the linear system, and how it compares with each row's terms. It does not rely on the factors.

use super::jacobian::Shape;
use super::lanes::minus_product;
use crate::runtime::{Real, Task};
use crate::storage::{LANES, Lanes};

/// The componentwise backward error that counts as rounding.
const BACKWARD_ERROR: f64 = 32.0 * f64::EPSILON;
/// A residual below this may have lost its digits to underflow.
const UNDERFLOW: f64 = 1e-290;

/// An entry of the Jacobian with the unknown that it multiplies.
#[derive(Clone, Copy)]
pub(super) struct Term {
    /// That unknown's field.
    pub field: usize,
    /// In rows from the point, within the Jacobian's segment.
    pub entry: usize,
    /// Likewise within a vector, which holds an array with halos for each field.
    pub unknown: usize,
}

impl Term {
    /// The terms of an equation, by ascending field.
    pub fn all(shape: &Shape, equation: usize) -> Vec<Term> {
        let own = shape.arrays().filter(|(entry, _)| entry.row == equation);
        let mut terms = Vec::from_iter(own.map(|(entry, array)| {
            let centre = entry.column * shape.layout.len() / LANES + shape.layout.halo;
            Term {
                field: entry.column,
                entry: array * shape.stride(),
                unknown: centre.wrapping_add_signed(entry.shift as isize),
            }
        }));
        terms.sort_by_key(|term| term.field);
        terms
    }
}

/// Maxima over some rows of one equation.
#[derive(Clone, Copy, Default)]
pub(super) struct Extremes {
    pub right_side: f64,
    /// Of the sum of a row's absolute terms.
    pub terms: f64,
    /// Of what a residual has beyond rounding. It is infinite if anything is not finite.
    excess: f64,
}

impl Extremes {
    pub fn join(self, other: Extremes) -> Extremes {
        Extremes {
            right_side: self.right_side.max(other.right_side),
            terms: self.terms.max(other.terms),
            excess: self.excess.max(other.excess),
        }
    }

    pub fn is_finite(self) -> bool {
        self.excess.is_finite()
    }

    /// Whether every residual is rounding, but for this fraction of the largest right side.
    pub fn is_solved(self, negligible: f64) -> bool {
        self.excess <= negligible * self.right_side + UNDERFLOW
    }
}

/// The residual of one equation in one segment. The slices start at that segment.
pub(super) struct Residual<'a> {
    pub terms: &'a [Term],
    pub matrix: &'a [Lanes],
    pub solution: &'a [Lanes],
    pub right_side: &'a [Lanes],
    /// Takes the residuals, `stride` rows apart.
    pub target: &'a mut [Lanes],
    pub stride: usize,
}

impl Task for Residual<'_> {
    type Output = Extremes;

    #[inline(always)]
    fn run<V: Real>(self) -> Extremes {
        let zero = V::splat(0.0);
        let [mut right_side, mut terms, mut excess] = [zero; 3];
        for (row, side) in self.right_side.iter().enumerate() {
            let (mut residual, mut size) = (V::load(side), zero);
            right_side = right_side.at_least(residual.abs());
            for term in self.terms {
                let entry = &self.matrix[term.entry + row];
                let unknown = V::load(&self.solution[term.unknown + row]);
                residual = minus_product(residual, entry, unknown);
                size = size + (V::load(entry) * unknown).abs();
            }
            residual.store(&mut self.target[row * self.stride]);
            let beyond = V::splat(-BACKWARD_ERROR).mul_add(size, residual.abs());
            excess = excess.at_least(beyond);
            // Anything that is not finite makes this a NaN, which stays.
            terms = zero.mul_add(beyond, terms.at_least(size));
        }
        Extremes {
            right_side: right_side.largest(),
            terms: terms.largest(),
            excess: match terms.total().is_nan() {
                true => f64::INFINITY,
                false => excess.largest(),
            },
        }
    }
}
