//! From the results of a pass to the rows of a vector or the entries of a matrix.
//!
//! Away from the boundary, consecutive results go to evenly spaced places. So a few runs say where all of them go, and
//! no index is read for each entry.

use crate::executor::Tile;
use crate::storage::Layout;

/// A multiple of one result of a pass, as a part of one entry.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub output: usize,
    pub weight: f64,
    /// The place in a layer of the point that gives it.
    pub index: usize,
    pub row: usize,
    pub column: usize,
}

/// Evenly spaced places.
#[derive(Clone, Copy, Debug)]
pub(super) struct Places {
    first: usize,
    step: usize,
}

impl Places {
    #[inline(always)]
    fn at(self, term: usize) -> usize {
        self.first + term * self.step
    }
}

/// Terms with one output and one weight, whose points lie in one tile.
#[derive(Clone, Debug)]
pub(super) struct Run {
    output: usize,
    weight: f64,
    /// Whether its entries have an earlier term.
    adds: bool,
    len: usize,
    index: Places,
    pub row: Places,
    pub column: Places,
    /// Among the values of the entries.
    position: Places,
}

impl Run {
    pub fn new(term: Term, position: usize, adds: bool) -> Self {
        let only = |first| Places { first, step: 0 };
        Run {
            output: term.output,
            weight: term.weight,
            adds,
            len: 1,
            index: only(term.index),
            row: only(term.row),
            column: only(term.column),
            position: only(position),
        }
    }

    /// Takes in the single term of `next`, if that continues it.
    fn extend(&mut self, next: &Run) -> Option<()> {
        let continued = |own: Places, next: Places| {
            let step = if self.len == 1 {
                next.first.checked_sub(own.first)?
            } else {
                own.step
            };
            Some(Places { step, ..own }).filter(|it| it.at(self.len) == next.first)
        };
        ((self.output, self.weight, self.adds) == (next.output, next.weight, next.adds))
            .then_some(())?;
        *self = Run {
            len: self.len + 1,
            index: continued(self.index, next.index)?,
            row: continued(self.row, next.row)?,
            column: continued(self.column, next.column)?,
            position: continued(self.position, next.position)?,
            ..*self
        };
        Some(())
    }

    /// Writes its terms to their entries. `source` holds the results from its first point on.
    #[inline]
    pub fn store(&self, source: &[f64], values: &mut [f64]) {
        if !self.adds && self.weight == 1.0 && (self.index.step == 1 || self.len == 1) {
            let (source, values) = (&source[..self.len], &mut values[self.position.first..]);
            return match self.position.step {
                1 => values[..self.len].copy_from_slice(source),
                step => scatter(source, values, step),
            };
        }
        for term in 0..self.len {
            let (value, entry) = (
                self.weight * source[term * self.index.step],
                &mut values[self.position.at(term)],
            );
            *entry = if self.adds { *entry + value } else { value };
        }
    }

    /// Adds its terms, times a vector at some places, to a product at others.
    #[inline]
    pub fn multiply(
        &self,
        source: &[f64],
        (vector, from): (&[f64], Places),
        (product, to): (&mut [f64], Places),
    ) {
        if [self.index.step, from.step, to.step] == [1; 3] {
            let terms = source[..self.len].iter().zip(&vector[from.first..]);
            for (sum, (value, factor)) in product[to.first..].iter_mut().zip(terms) {
                *sum += self.weight * value * factor;
            }
            return;
        }
        for term in 0..self.len {
            product[to.at(term)] +=
                self.weight * source[term * self.index.step] * vector[from.at(term)];
        }
    }

    fn tile(&self, layout: &Layout) -> usize {
        layout.row_of(self.index.first) / layout.tile_rows
    }
}

/// Copies to every `step`-th place. Taking four at a time leaves one bounds check for them.
#[inline(always)]
fn scatter(source: &[f64], values: &mut [f64], step: usize) {
    let (fours, rest) = source.as_chunks::<4>();
    let mut first = 0;
    for four in fours {
        let places = &mut values[first..][..=3 * step];
        (0..4).for_each(|term| places[term * step] = four[term]);
        first += 4 * step;
    }
    (rest.iter().enumerate()).for_each(|(term, value)| values[first + term * step] = *value);
}

#[derive(Clone, Debug, Default)]
pub(super) struct Runs(Vec<Run>);

impl Runs {
    pub fn push(&mut self, layout: &Layout, term: Term, position: usize, adds: bool) {
        let next = Run::new(term, position, adds);
        let last = self
            .0
            .last_mut()
            .filter(|last| last.tile(layout) == next.tile(layout));
        if last.and_then(|last| last.extend(&next)).is_none() {
            self.0.push(next);
        }
    }

    /// Tile by tile. The terms of an entry come from one point, so its first term precedes the others.
    pub fn sorted(mut self, layout: &Layout) -> Self {
        self.0
            .sort_by_key(|run| (run.tile(layout), run.adds, run.row.first));
        self
    }

    /// Gives `take` each run of a tile, with the results from its first point on.
    pub fn visit(&self, tile: &Tile, mut take: impl FnMut(&Run, &[f64])) {
        let [start, end] = [tile.indices.start, tile.indices.end]
            .map(|bound| self.0.partition_point(|run| run.index.first < bound));
        for run in &self.0[start..end] {
            take(
                run,
                &tile.output(run.output)[run.index.first - tile.indices.start..],
            );
        }
    }
}
