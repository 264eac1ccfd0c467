//! The inverse of the Jacobian's average over the box.
//!
//! The average has constant coefficients, so Fourier, sine and cosine transforms turn it into a small matrix for each
//! mode. For a scheme with constant coefficients whose boundary conditions are symmetries of it, the inverse is exact.
//!
//! The axes are transformed from the last to the first and back, which restores their order in memory. The first axis
//! goes there and back in one pass.

mod basis;
mod batch;
mod expansion;
mod pass;
mod symbol;

use conserva_kernel::PerAxis;
use num_complex::Complex64;

use basis::Basis;
use batch::{Batch, LINES, Source};
use expansion::{Expansion, Staggered, symmetries};
use pass::{Pass, consecutive, modes, row_starts, rows_at, solve_modes, starts, width};

use super::stencil::Stencil;
use super::threads::{Threads, in_parallel};
use super::{Unknown, Vector};
use crate::SetupError;
use crate::problem::Problem;
use crate::storage::Buffer;

pub(super) struct Fourier {
    /// The choices of waves. The first that gives a regular symbol is used.
    expansions: Vec<Expansion>,
    chosen: usize,
    /// The least pivot of its symbol, as a fraction of its terms.
    pub pivot: f64,
    /// The means of the terms for which `inverse` holds.
    means: Vec<f64>,
    /// The inverse symbol for each slot of each batch along the first axis.
    inverse: Buffer,
    /// The passes go from one of these to the other.
    spectra: [Vector; 2],
    /// For each thread, a batch for each unknown and one more.
    workers: Vec<Vec<Batch>>,
}

impl Fourier {
    pub fn new(
        problem: &Problem,
        unknowns: &[Unknown],
        stencil: &Stencil,
    ) -> Result<Self, SetupError> {
        let rules = [Staggered::Own, Staggered::Opposite].into_iter();
        let mut choices = Vec::from_iter(rules.map(|rule| symmetries(problem, unknowns, rule)));
        choices.dedup();
        let expansions = choices
            .iter()
            .map(|it| Expansion::new(problem, unknowns, stencil, it));
        let expansions: Vec<Expansion> = expansions.collect();
        let (bases, count) = (&expansions[0].bases, unknowns.len());
        let (lines, width) = (modes(&bases[1..]), width(bases[0].gives_complex()));
        let spectrum = || {
            // The spectrum along an axis has at most two numbers more than the axis has cells.
            let len = problem.grid.lines().map(|it| it.cells + 2).product();
            (0..count)
                .map(|_| Buffer::new(len))
                .collect::<Result<Vector, _>>()
        };
        Ok(Fourier {
            inverse: Buffer::new(
                lines.next_multiple_of(LINES) * count * count * bases[0].modes() * width,
            )?,
            spectra: [spectrum()?, spectrum()?],
            expansions,
            chosen: 0,
            pivot: 1.0,
            means: Vec::new(),
            workers: Vec::new(),
        })
    }

    /// Inverts the average of a stencil. It is false if that is singular, but for the constants of floating fields.
    pub fn invert(&mut self, threads: Threads, unknowns: &[Unknown], stencil: &Stencil) -> bool {
        let means = Vec::from_iter(stencil.terms.iter().map(|term| term.mean));
        if std::mem::take(&mut self.means) != means || means.is_empty() {
            let mut choices = 0..self.expansions.len();
            match choices.find(|choice| self.invert_in(*choice, threads, unknowns, stencil)) {
                Some(choice) => self.chosen = choice,
                None => return false,
            }
        }
        self.means = means;
        true
    }

    fn invert_in(
        &mut self,
        choice: usize,
        threads: Threads,
        unknowns: &[Unknown],
        stencil: &Stencil,
    ) -> bool {
        let expansion @ Expansion { bases, symbol, .. } = &self.expansions[choice];
        let mut leftovers = expansion.leftovers.iter();
        if !expansion.is_complete(unknowns)
            || leftovers.any(|it| stencil.terms[it.term].mean == 0.0)
        {
            return false;
        }
        let (len, lines) = (unknowns.len().pow(2) * bases[0].modes(), modes(&bases[1..]));
        let per_slot = 3 - width(bases[0].gives_complex());
        let slots =
            bytemuck::cast_slice_mut::<f64, Complex64>(&mut self.inverse).chunks_exact_mut(len);
        let mut items =
            Vec::from_iter(slots.take(lines.div_ceil(per_slot)).map(|slot| (slot, 1.0)));
        let workers = &mut vec![vec![Complex64::ZERO; len]; threads.count];
        in_parallel(workers, &mut items, |second, place, (slot, pivot)| {
            let invert = |line: usize, inverse: &mut [Complex64]| {
                // After the forward passes the second axis runs faster than the third.
                let modes = [line % bases[1].modes(), line / bases[1].modes()];
                threads.instruction_set.vectorized(
                    #[inline(always)]
                    || {
                        symbol.invert(
                            (bases, unknowns, stencil),
                            &modes[..bases.len() - 1],
                            inverse,
                        )
                    },
                )
            };
            *pivot = invert(place * per_slot, slot);
            if per_slot == 2 {
                *pivot = pivot.min(invert((2 * place + 1).min(lines - 1), second));
                (slot.iter_mut().zip(second)).for_each(|(it, second)| it.im = second.re);
            }
        });
        self.pivot = items.iter().fold(1.0, |least, (_, pivot)| pivot.min(least));
        self.pivot > symbol::SINGULAR
    }

    /// Writes the inverse times `residuals` to the free points of `x`. It may change `residuals` where no equation is.
    pub fn apply(
        &mut self,
        threads: Threads,
        unknowns: &[Unknown],
        residuals: &mut Vector,
        x: &mut Vector,
    ) {
        let (layout, expansion) = (threads.layout, &self.expansions[self.chosen]);
        let (bases, last) = (&expansion.bases[..], expansion.bases.len() - 1);
        let lengths = bases.iter().map(Basis::lengths);
        let lengths = lengths.fold([0; 2], |most, it| [0, 1].map(|at| most[at].max(it[at])));
        let worker = || (0..=unknowns.len()).map(|_| Batch::new(lengths)).collect();
        self.workers.resize_with(threads.count, worker);
        let points = |unknown, bases: &[Basis]| -> usize {
            bases.iter().map(|it| it.points(unknown).len()).product()
        };
        let [from, to] = &mut self.spectra;
        for (unknown, residuals) in residuals.iter_mut().enumerate() {
            let offset = layout.distance(PerAxis(unknowns[unknown].offset.0.map(|it| it as i32)));
            let row = |index: usize| index.wrapping_add_signed(-offset);
            let gaps = expansion.gaps[unknown]
                .iter()
                .flat_map(|gap| layout.indices(gap));
            gaps.for_each(|index| residuals[row(index)] = 0.0);
            for (axis, basis) in bases.iter().enumerate().skip(1).rev() {
                let shape = [
                    points(unknown, &bases[..axis]),
                    basis.points(unknown).len(),
                    modes(&bases[axis + 1..]),
                ];
                let (values, starts) = if axis == last {
                    let starts = row_starts(layout, &expansion.regions[unknown], last);
                    (&residuals[..], starts.into_iter().map(row).collect())
                } else {
                    (
                        &from[unknown][..],
                        starts(shape, width(basis.takes_complex)),
                    )
                };
                let source = Source {
                    values,
                    starts: &starts,
                    step: shape[2] * width(basis.takes_complex),
                };
                let len = basis.modes() * width(basis.gives_complex());
                let targets = consecutive(&mut to[unknown], starts.len(), len);
                Pass {
                    basis,
                    unknown,
                    source,
                }
                .run(threads, &mut self.workers, true, targets);
                std::mem::swap(&mut from[unknown], &mut to[unknown]);
            }
        }
        solve_modes(threads, &mut self.workers, bases, &self.inverse, from, to);
        std::mem::swap(from, to);
        for (unknown, x) in x.iter_mut().enumerate() {
            for (axis, basis) in bases.iter().enumerate().skip(1) {
                let shape = [
                    modes(&bases[axis + 1..]),
                    basis.modes(),
                    points(unknown, &bases[..axis]),
                ];
                let starts = starts(shape, width(basis.gives_complex()));
                let source = Source {
                    values: &from[unknown],
                    starts: &starts,
                    step: shape[2] * width(basis.gives_complex()),
                };
                let len = basis.points(unknown).len() * width(basis.takes_complex);
                let targets = match axis == last {
                    true => rows_at(
                        x,
                        &row_starts(layout, &expansion.regions[unknown], last),
                        len,
                    ),
                    false => consecutive(&mut to[unknown], starts.len(), len),
                };
                Pass {
                    basis,
                    unknown,
                    source,
                }
                .run(threads, &mut self.workers, false, targets);
                std::mem::swap(&mut from[unknown], &mut to[unknown]);
            }
            let gaps = expansion.gaps[unknown]
                .iter()
                .flat_map(|gap| layout.indices(gap));
            gaps.for_each(|index| x[index] = 0.0);
        }
        for it in &expansion.leftovers {
            x[it.column][it.index] = residuals[it.row][it.index] / self.means[it.term];
        }
    }
}
