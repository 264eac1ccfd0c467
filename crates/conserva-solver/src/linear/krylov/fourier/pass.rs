//! Transforms all lines of an array along one axis.
//!
//! A pass reads lines along its axis and writes them as rows, so that threads write to separate memory.

use num_complex::Complex64;

use super::basis::Basis;
use super::batch::{Batch, LINES, Source};
use crate::grid::Region;
use crate::linear::krylov::Vector;
use crate::linear::krylov::threads::{Threads, in_parallel};
use crate::storage::Layout;

/// The numbers in a real or a complex value.
pub(super) fn width(is_complex: bool) -> usize {
    1 + usize::from(is_complex)
}

/// The number of modes along these axes together.
pub(super) fn modes(bases: &[Basis]) -> usize {
    bases.iter().map(Basis::modes).product()
}

/// The lines along the middle axis of an array of the shape `[outer, len, inner]`, whose values have this width.
pub(super) fn starts([outer, len, inner]: [usize; 3], width: usize) -> Vec<usize> {
    let planes = (0..outer).map(|plane| plane * len * inner);
    let lines = planes.flat_map(|first| first..first + inner);
    lines.map(|first| first * width).collect()
}

/// The index of the first point of each row of a region.
pub(super) fn row_starts(layout: &Layout, region: &Region, last: usize) -> Vec<usize> {
    layout
        .indices(&region.section(last, region[last].start))
        .collect()
}

pub(super) fn consecutive(array: &mut [f64], count: usize, len: usize) -> Vec<&mut [f64]> {
    let mut rest = array;
    (0..count)
        .filter_map(|_| rest.split_off_mut(..len))
        .collect()
}

/// What one pass does to one unknown.
pub(super) struct Pass<'a> {
    pub basis: &'a Basis,
    pub unknown: usize,
    pub source: Source<'a>,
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

    pub fn run(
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

/// The rows of this length that start at these ascending indices.
pub(super) fn rows_at<'a>(
    mut array: &'a mut [f64],
    starts: &[usize],
    len: usize,
) -> Vec<&'a mut [f64]> {
    let mut passed = 0;
    let rows = starts.iter().filter_map(|start| {
        array.split_off_mut(..start - passed)?;
        passed = start + len;
        array.split_off_mut(..len)
    });
    rows.collect()
}

/// The pass along the first axis: forward, times the inverse symbol, and back.
pub(super) fn solve_modes(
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
