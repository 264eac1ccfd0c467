//! The symbol of the average Jacobian: a small matrix for each mode, which couples the unknowns.

use num_complex::Complex64;

use super::basis::Basis;
use crate::linear::krylov::Unknown;
use crate::linear::krylov::stencil::Stencil;

/// A pivot below this fraction of the terms that have gone into it is rounding error.
pub(super) const SINGULAR: f64 = 64.0 * f64::EPSILON;

/// What the shifts of a stencil do to the modes.
pub(super) struct Symbol {
    /// For each axis and each term, the factor of each mode.
    factors: Vec<Vec<Vec<Complex64>>>,
    /// For each term, the first with the same row, column and shift along the first axis.
    leaders: Vec<usize>,
}

impl Symbol {
    pub fn new(bases: &[Basis], unknowns: &[Unknown], stencil: &Stencil) -> Self {
        let entries = || stencil.terms.iter().map(|term| term.entry);
        let along = |(axis, basis): (usize, &Basis)| {
            let factors = entries().map(|entry| {
                let shift = entry.shift[axis] as isize - unknowns[entry.row].offset[axis];
                let factor = |mode| basis.shift_factor([entry.row, entry.column], shift, mode);
                (0..basis.modes()).map(factor).collect()
            });
            factors.collect()
        };
        let leader = |own| entries().take_while(|it| it.along(0) != own).count();
        Symbol {
            factors: bases.iter().enumerate().map(along).collect(),
            leaders: entries().map(|entry| leader(entry.along(0))).collect(),
        }
    }

    /// Inverts the symbol for all modes along the first axis, and divides by the gain of the transforms. `modes` holds
    /// those along the other axes. The result has a line of modes for each entry of the matrix, row by row.
    ///
    /// It gives the least pivot, as a fraction of its terms.
    #[inline(always)]
    pub fn invert(
        &self,
        (bases, unknowns, stencil): (&[Basis], &[Unknown], &Stencil),
        modes: &[usize],
        inverse: &mut [Complex64],
    ) -> f64 {
        let (count, len, terms) = (unknowns.len(), bases[0].modes(), &stencil.terms);
        let (mut sums, mut bounds) = (vec![Complex64::ZERO; terms.len()], vec![0.0; count * count]);
        for (place, term) in terms.iter().enumerate() {
            let across = self.factors[1..].iter().zip(modes);
            let factor: Complex64 = across
                .map(|(factors, mode)| factors[place][*mode])
                .product();
            sums[self.leaders[place]] += factor * term.mean;
            bounds[term.entry.row * count + term.entry.column] += term.mean.abs();
        }
        inverse.fill(Complex64::ZERO);
        for ((term, sum), factors) in terms.iter().zip(sums).zip(&self.factors[0]) {
            let line = &mut inverse[(term.entry.row * count + term.entry.column) * len..];
            if sum != Complex64::ZERO {
                (line.iter_mut().zip(factors)).for_each(|(it, factor)| *it += sum * factor);
            }
        }
        // The gain of each unknown across the first axis; zero if it lacks these modes.
        let gains = Vec::from_iter((0..count).map(|unknown| {
            let gain = |(basis, &mode): (&Basis, &usize)| {
                f64::from(basis.has_mode(unknown, mode)) * basis.gain(unknown, mode)
            };
            bases[1..].iter().zip(modes).map(gain).product::<f64>()
        }));
        let is_first = modes.iter().all(|mode| *mode == 0);
        let gain = |unknown: usize, mode: usize| {
            // The constant of a floating field is left out, and with it the mean of its equation.
            let floats = is_first && mode == 0 && unknowns[unknown].floats;
            let is_left_out = floats && bases.iter().all(|basis| basis.has_constant(unknown));
            let counts = bases[0].has_mode(unknown, mode) && !is_left_out;
            f64::from(counts) * gains[unknown] * bases[0].gain(unknown, mode)
        };
        // The first and the last mode may lack an unknown or have another gain. All between are alike.
        let inner = if count == 1 && len > 2 {
            1..len - 1
        } else {
            0..0
        };
        let mut pivot = invert_numbers(&mut inverse[inner.clone()], bounds[0], gain(0, 1));
        let mut small = Small::new(count);
        for mode in (0..inner.start).chain(inner.end..len) {
            let gain = |unknown| gain(unknown, mode);
            pivot = pivot.min(small.invert(&mut inverse[mode..], len, &bounds, gain));
        }
        pivot
    }
}

/// Inverts the symbols of one unknown.
#[inline(always)]
fn invert_numbers(symbols: &mut [Complex64], bound: f64, gain: f64) -> f64 {
    if gain == 0.0 {
        symbols.fill(Complex64::ZERO);
        return 1.0;
    }
    let (unit, mut least) = (1.0 / bound.max(f64::MIN_POSITIVE), 1.0);
    for symbol in symbols {
        let own = *symbol * unit;
        least = if own.norm_sqr() < least {
            own.norm_sqr()
        } else {
            least
        };
        *symbol = own.conj() * (unit / (gain * own.norm_sqr()));
    }
    f64::sqrt(least)
}

/// Scratch memory for the matrix of one mode.
struct Small {
    /// The unknowns that have the mode.
    present: Vec<usize>,
    /// Their matrix, with the identity to its right.
    entries: Vec<Complex64>,
    /// The size of the terms in each entry of the matrix.
    bounds: Vec<f64>,
    count: usize,
}

impl Small {
    fn new(count: usize) -> Self {
        Small {
            present: Vec::with_capacity(count),
            entries: vec![Complex64::ZERO; 2 * count * count],
            bounds: vec![0.0; count * count],
            count,
        }
    }

    /// Inverts a matrix whose entries lie `stride` apart, by Gauss and Jordan. The pivot is the entry that has lost the
    /// fewest digits to cancellation, which does not depend on the units of the equations.
    fn invert(
        &mut self,
        matrix: &mut [Complex64],
        stride: usize,
        bounds: &[f64],
        gain: impl Fn(usize) -> f64,
    ) -> f64 {
        let (count, entries, sizes) = (self.count, &mut self.entries, &mut self.bounds);
        self.present.clear();
        self.present
            .extend((0..count).filter(|it| gain(*it) != 0.0));
        let (n, width) = (self.present.len(), 2 * self.present.len());
        for (row, equation) in self.present.iter().enumerate() {
            for (column, unknown) in self.present.iter().enumerate() {
                entries[row * width + column] = matrix[(equation * count + unknown) * stride];
                entries[row * width + n + column] = f64::from(row == column).into();
                sizes[row * n + column] = bounds[equation * count + unknown];
            }
        }
        let mut least = 1.0f64;
        for step in 0..n {
            let digits = |row: usize| {
                (entries[row * width + step].l1_norm() / sizes[row * n + step]).max(0.0)
            };
            let best = (step..n).fold(step, |best, row| {
                if digits(row) > digits(best) {
                    row
                } else {
                    best
                }
            });
            least = least.min(digits(best));
            if least <= SINGULAR {
                return 0.0;
            }
            (0..width)
                .for_each(|column| entries.swap(step * width + column, best * width + column));
            (0..n).for_each(|column| sizes.swap(step * n + column, best * n + column));
            let reciprocal = entries[step * width + step].finv();
            (step..width).for_each(|column| entries[step * width + column] *= reciprocal);
            (step..n).for_each(|column| sizes[step * n + column] *= reciprocal.l1_norm());
            for row in (0..n).filter(|row| *row != step) {
                let (factor, size) = (entries[row * width + step], sizes[row * n + step]);
                for column in step + 1..n {
                    // An error in either factor of the product counts, but not the two together.
                    sizes[row * n + column] += (factor.l1_norm() * sizes[step * n + column])
                        .max(size * entries[step * width + column].l1_norm());
                }
                for column in step..width {
                    let above = entries[step * width + column];
                    entries[row * width + column] -= factor * above;
                }
            }
        }
        (0..count * count).for_each(|entry| matrix[entry * stride] = Complex64::ZERO);
        for (row, &unknown) in self.present.iter().enumerate() {
            let scale = 1.0 / gain(unknown);
            for (column, equation) in self.present.iter().enumerate() {
                matrix[(unknown * count + equation) * stride] =
                    entries[row * width + n + column] * scale;
            }
        }
        least
    }
}
