//! The inverse of the Jacobian's average over the box.
//!
//! The average has constant coefficients, so Fourier, sine and cosine transforms turn it into a small matrix for each
//! mode. For a scheme with constant coefficients whose boundary conditions are symmetries of it, the inverse is exact.
//!
//! Each pass reads lines along one axis and writes them as rows, so that threads write to separate memory. The axes are
//! transformed from the last to the first and back, which restores their order. The first axis goes there and back in
//! one pass.

mod basis;
mod batch;
mod expansion;
mod symbol;

use conserva_kernel::PerAxis;
use num_complex::Complex64;

use basis::Basis;
use batch::{Batch, LINES, Source};
use expansion::{Expansion, Staggered, symmetries};

use super::stencil::Stencil;
use super::threads::{Threads, in_parallel};
use super::{Unknown, Vector};
use crate::SetupError;
use crate::grid::Region;
use crate::problem::Problem;
use crate::storage::{Buffer, Layout};

pub(super) struct Fourier {
    /// The choices of waves. The first that gives a regular symbol is used.
    expansions: Vec<Expansion>,
    chosen: usize,
    /// The means of the terms for which `inverse` holds.
    means: Vec<f64>,
    /// The inverse symbol for each slot of each batch along the first axis.
    inverse: Buffer,
    /// The passes go from one of these to the other.
    spectra: [Vector; 2],
    /// For each thread, a batch for each unknown and one more.
    workers: Vec<Vec<Batch>>,
}

/// The numbers in a real or a complex value.
fn width(is_complex: bool) -> usize {
    1 + usize::from(is_complex)
}

/// The number of modes along these axes together.
fn modes(bases: &[Basis]) -> usize {
    bases.iter().map(Basis::modes).product()
}

/// The lines along the middle axis of an array of the shape `[outer, len, inner]`, whose values have this width.
fn starts([outer, len, inner]: [usize; 3], width: usize) -> Vec<usize> {
    let planes = (0..outer).map(|plane| plane * len * inner);
    let lines = planes.flat_map(|first| first..first + inner);
    lines.map(|first| first * width).collect()
}

/// The index of the first point of each row of a region.
fn row_starts(layout: &Layout, region: &Region, last: usize) -> Vec<usize> {
    layout
        .indices(&region.section(last, region[last].start))
        .collect()
}

fn consecutive(array: &mut [f64], count: usize, len: usize) -> Vec<&mut [f64]> {
    let mut rest = array;
    (0..count)
        .filter_map(|_| rest.split_off_mut(..len))
        .collect()
}

/// What one pass does to one unknown.
struct Pass<'a> {
    basis: &'a Basis,
    unknown: usize,
    source: Source<'a>,
}

impl Pass<'_> {
    #[inline(always)]
    fn source(&self, batch: usize) -> Source<'_> {
        let rest = &self.source.starts[batch * LINES..];
        Source {
            starts: &rest[..rest.len().min(LINES)],
            ..self.source
        }
    }

    /// Leaves the modes of a batch of lines in its slots.
    #[inline(always)]
    fn analyse(&self, place: usize, batch: &mut Batch) {
        let (basis, source) = (self.basis, self.source(place));
        batch.gather(source, basis.points(self.unknown), basis.takes_complex);
        batch.forward(basis, self.unknown, source.starts.len());
    }

    /// Writes the lines whose modes are in the slots.
    #[inline(always)]
    fn synthesise(&self, batch: &mut Batch, targets: &mut [&mut [f64]]) {
        let (basis, first) = (self.basis, self.basis.points(self.unknown).start);
        batch.inverse(basis, self.unknown, targets.len());
        batch.scatter(targets, first, basis.takes_complex);
    }

    fn run(
        &self,
        threads: Threads,
        workers: &mut [Vec<Batch>],
        is_forward: bool,
        mut targets: Vec<&mut [f64]>,
    ) {
        let (basis, mut batches) = (self.basis, Vec::from_iter(targets.chunks_mut(LINES)));
        in_parallel(workers, &mut batches, |worker, place, targets| {
            let batch = &mut worker[0];
            threads.instruction_set.vectorized(
                #[inline(always)]
                || {
                    if is_forward {
                        self.analyse(place, batch);
                        batch.scatter(targets, 0, basis.gives_complex());
                    } else {
                        batch.gather(self.source(place), 0..basis.modes(), basis.gives_complex());
                        self.synthesise(batch, targets);
                    }
                },
            );
        });
    }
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
            // A periodic axis of an odd number of cells has as many numbers in its spectrum as it has points, plus one.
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
        let mut items = Vec::from_iter(
            slots
                .take(lines.div_ceil(per_slot))
                .map(|slot| (slot, true)),
        );
        let workers = &mut vec![vec![Complex64::ZERO; len]; threads.count];
        in_parallel(workers, &mut items, |second, place, (slot, is_regular)| {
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
            *is_regular = invert(place * per_slot, slot);
            if per_slot == 2 {
                *is_regular &= invert((2 * place + 1).min(lines - 1), second);
                (slot.iter_mut().zip(second)).for_each(|(it, second)| it.im = second.re);
            }
        });
        items.iter().all(|(_, is_regular)| *is_regular)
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

/// The rows of this length that start at these ascending indices.
fn rows_at<'a>(mut array: &'a mut [f64], starts: &[usize], len: usize) -> Vec<&'a mut [f64]> {
    let mut passed = 0;
    let rows = starts.iter().filter_map(|start| {
        array.split_off_mut(..start - passed)?;
        passed = start + len;
        array.split_off_mut(..len)
    });
    rows.collect()
}

/// The pass along the first axis: forward, times the inverse symbol, and back.
fn solve_modes(
    threads: Threads,
    workers: &mut [Vec<Batch>],
    bases: &[Basis],
    inverse: &[f64],
    from: &Vector,
    to: &mut Vector,
) {
    let (basis, lines, count) = (&bases[0], modes(&bases[1..]), from.len());
    let (width, len) = (width(basis.takes_complex), basis.modes());
    let starts = starts([1, 0, lines], width);
    let passes = Vec::from_iter(from.iter().enumerate().map(|(unknown, values)| Pass {
        basis,
        unknown,
        source: Source {
            values,
            starts: &starts,
            step: lines * width,
        },
    }));
    let targets = to.iter_mut().enumerate();
    let mut targets = Vec::from_iter(
        targets.map(|(unknown, it)| consecutive(it, lines, basis.points(unknown).len() * width)),
    );
    let mut batches = Vec::from_iter(targets.iter_mut().map(|lines| lines.chunks_mut(LINES)));
    let next = |_| Vec::from_iter(batches.iter_mut().filter_map(Iterator::next));
    let mut items = Vec::from_iter((0..lines.div_ceil(LINES)).map(next));
    let inverse: &[Complex64] = bytemuck::cast_slice(inverse);
    let per_slot = if basis.gives_complex() { 1 } else { 2 };
    in_parallel(workers, &mut items, |worker, place, targets| {
        let (spectra, product) = worker.split_at_mut(count);
        threads.instruction_set.vectorized(
            #[inline(always)]
            || {
                for (pass, batch) in passes.iter().zip(&mut *spectra) {
                    pass.analyse(place, batch);
                }
                for (row, (pass, targets)) in passes.iter().zip(targets).enumerate() {
                    for line in (0..targets.len()).step_by(per_slot) {
                        let first = ((place * LINES + line) / per_slot * count + row) * count * len;
                        let (sums, factors) =
                            (product[0].slot(line), &inverse[first..][..count * len]);
                        let terms = spectra.iter_mut().zip(factors.chunks(len));
                        for (column, (spectrum, factors)) in terms.enumerate() {
                            let terms = sums
                                .iter_mut()
                                .zip(factors.iter().zip(&*spectrum.slot(line)));
                            match (column, basis.gives_complex()) {
                                (0, true) => terms.for_each(|(sum, (a, b))| *sum = a * b),
                                (_, true) => terms.for_each(|(sum, (a, b))| *sum += a * b),
                                (0, false) => terms.for_each(|(sum, (a, b))| *sum = by_parts(a, b)),
                                (_, false) => {
                                    terms.for_each(|(sum, (a, b))| *sum += by_parts(a, b))
                                }
                            }
                        }
                    }
                    pass.synthesise(&mut product[0], targets);
                }
            },
        );
    });
}

/// Two real lines in one slot have their factors in the real and the imaginary part.
#[inline(always)]
fn by_parts(a: &Complex64, b: &Complex64) -> Complex64 {
    Complex64::new(a.re * b.re, a.im * b.im)
}
