//! The Jacobian of a block in a box: one coefficient for each entry of its stencil, at every point.
//!
//! Boundary conditions do not change the coefficients. They enter a product through the ghosts of the vector.

use std::ops::Range;

use conserva_kernel::{Entry, Space};

use super::threads::{Threads, in_parallel, rows};
use super::{Unknown, Vector};
use crate::Cause;
use crate::equations::Equations;
use crate::error::Failure;
use crate::executor::{Scratch, TileLoop};
use crate::grid::Region;
use crate::linear::IgnoredRows;
use crate::runtime::Summary;
use crate::storage::{LANES, Layout, Mask};
use crate::system::System;

/// An entry whose row and column are positions among the [`Unknown`]s.
pub(super) struct Term {
    pub entry: Entry<Space>,
    /// The output of the assembly that gives it.
    output: usize,
    /// Its mean over the points of its equation, and that of its magnitude.
    pub mean: f64,
    pub magnitude: f64,
    /// A bound on the distance between any of its values and the first.
    range: f64,
}

/// One entry in one segment. Most entries of most schemes are the same everywhere, and are not stored.
#[derive(Default)]
struct Coefficient {
    /// Its value at the first point that counts.
    first: Option<f64>,
    /// Its values from the start of the segment on. It is empty while all equal `first`.
    values: Vec<f64>,
    /// The sums over the points that count of its departure from `first`, and of the magnitude of that.
    departure: f64,
    spread: f64,
    /// The largest such magnitude.
    farthest: f64,
    points: usize,
}

impl Coefficient {
    /// Takes in a tile that holds `first` wherever a point does not count. `passed` numbers came before it.
    #[inline(always)]
    fn append(&mut self, tile: &[f64], first: f64, passed: usize) {
        let (mut departure, mut spread) = ([0.0; LANES], [0.0; LANES]);
        let mut farthest = [0.0; LANES];
        for values in rows(tile) {
            for lane in 0..LANES {
                departure[lane] += values[lane] - first;
                let size = (values[lane] - first).abs();
                spread[lane] += size;
                farthest[lane] = if size > farthest[lane] {
                    size
                } else {
                    farthest[lane]
                };
            }
        }
        self.departure += departure.iter().sum::<f64>();
        self.spread += spread.iter().sum::<f64>();
        self.farthest = farthest.into_iter().fold(self.farthest, f64::max);
        if self.spread != 0.0 {
            self.values.resize(passed, first);
            self.values.extend_from_slice(tile);
        }
    }
}

pub(super) struct Stencil {
    pub terms: Vec<Term>,
    /// The coefficient of each term, in each segment.
    segments: Vec<Vec<Coefficient>>,
}

/// The indices of a segment.
fn indices_of(layout: &Layout, segment: usize) -> Range<usize> {
    let rows = layout.segment(segment);
    layout.start_of(rows.start)..layout.start_of(rows.end)
}

/// Each segment's part of every array.
fn by_segment<'a>(layout: &Layout, vector: &'a mut Vector) -> Vec<Vec<&'a mut [f64]>> {
    let mut rests = Vec::from_iter(vector.iter_mut().map(|it| &mut it[layout.start_of(0)..]));
    let parts = (0..layout.segments).map(|segment| {
        let len = indices_of(layout, segment).len();
        let rests = rests.iter_mut();
        rests.filter_map(|rest| rest.split_off_mut(..len)).collect()
    });
    parts.collect()
}

impl Stencil {
    pub fn new(layout: &Layout, equations: &Equations, unknowns: &[Unknown]) -> Self {
        let place = |position| unknowns.iter().position(|it| it.position == position);
        let entries = (equations.masks.len()..).zip(&equations.block.entries);
        let terms = entries.filter_map(|(output, entry)| {
            let (row, column) = (place(entry.row)?, place(entry.column)?);
            Some(Term {
                entry: Entry {
                    row,
                    column,
                    ..*entry
                },
                output,
                mean: 0.0,
                magnitude: 0.0,
                range: 0.0,
            })
        });
        let terms: Vec<Term> = terms.collect();
        let coefficients = |_| terms.iter().map(|_| Coefficient::default()).collect();
        Stencil {
            segments: (0..layout.segments).map(coefficients).collect(),
            terms,
        }
    }

    /// Evaluates the Jacobian and the residuals at the current iterate.
    pub fn assemble(
        &mut self,
        system: &System,
        scratch: &mut [Scratch],
        (equations, unknowns): (&Equations, &[Unknown]),
        residuals: &mut Vector,
    ) -> Result<(), Failure> {
        let (layout, instruction_set) = (&system.problem.layout, system.evaluator.instruction_set);
        let mask = |row: usize| &equations.masks[unknowns[row].position];
        let parts = self.segments.iter_mut().zip(by_segment(layout, residuals));
        let mut items = Vec::from_iter(parts.map(|parts| (parts, true)));
        in_parallel(scratch, &mut items, |scratch, segment, item| {
            let ((coefficients, residuals), is_finite) = item;
            for it in coefficients.iter_mut() {
                it.values.clear();
                *it = Coefficient {
                    values: std::mem::take(&mut it.values),
                    ..Coefficient::default()
                };
            }
            let (mut tiles, mut passed) =
                (TileLoop::new(system, scratch, &equations.block.assemble), 0);
            for tile_rows in layout.tiles(layout.segment(segment)) {
                let mut tile = tiles.tile(tile_rows);
                let indices = tile.indices.clone();
                for (row, residuals) in residuals.iter_mut().enumerate() {
                    let values = tile.masked(unknowns[row].position, mask(row), 0.0);
                    residuals[passed..][..values.len()].copy_from_slice(values);
                    *is_finite &= instruction_set.run(Summary::of(values)).is_finite();
                    let (counted, first) = counted(mask(row), indices.clone());
                    let own = self.terms.iter().zip(coefficients.iter_mut());
                    for (term, it) in own.filter(|(term, _)| term.entry.row == row) {
                        it.first = it.first.or(first.map(|at| tile.output(term.output)[at]));
                        it.points += counted;
                        if let Some(first) = it.first {
                            let values = tile.masked(term.output, mask(row), first);
                            instruction_set.vectorized(
                                #[inline(always)]
                                || it.append(values, first, passed),
                            );
                        }
                    }
                }
                passed += indices.len();
            }
        });
        let is_finite = items.iter().all(|(_, is_finite)| *is_finite);
        self.average();
        let bad = self.terms.iter().position(|it| !it.magnitude.is_finite());
        if !system.problem.ranks.any(bad.is_some() || !is_finite) {
            return Ok(());
        }
        let worst = equations.worst_residual(system, &mut scratch[0], Cause::NotFinite);
        let own = bad.filter(|_| worst.value.is_finite()).and_then(|term| {
            let row = self.terms[term].entry.row;
            let mut points = self.values(layout, term, &layout.own(&mask(row).region));
            let (index, _) = points.find(|(_, value)| !value.is_finite())?;
            let residual = residuals[row][index] * system.evaluator.scale(&equations.block);
            let (field, point) = (unknowns[row].field, layout.point(index));
            Some(Failure::new(Cause::NotFinite, field, point, residual))
        });
        system
            .problem
            .ranks
            .first_failure(own.map_or(Ok(()), Err))?;
        Err(worst)
    }

    /// The mean of a uniform coefficient is exact, so that a Laplacian's entries still cancel.
    fn average(&mut self) {
        for (place, term) in self.terms.iter_mut().enumerate() {
            let each = self.segments.iter().map(|segment| &segment[place]);
            let each = each.filter_map(|it| Some((it, it.first?, it.points as f64)));
            let origin = each.clone().next().map_or(0.0, |(_, first, _)| first);
            let (mut departure, mut magnitude, mut points) = (0.0, 0.0, 0.0f64);
            term.range = 0.0;
            for (it, first, count) in each {
                term.range = term.range.max(it.farthest + (first - origin).abs());
                departure += it.departure + count * (first - origin);
                magnitude += it.spread + count * first.abs();
                points += count;
            }
            term.mean = origin + departure / points.max(1.0);
            term.magnitude = magnitude / points.max(1.0);
        }
    }

    /// Whether some coefficient varies by half of its mean. One that is tiny beside its neighbours does not count.
    pub fn is_uneven(&self) -> bool {
        self.terms.iter().any(|term| {
            let is_alike =
                |it: &&Term| (it.entry.row, it.entry.column) == (term.entry.row, term.entry.column);
            let mut alike = self.terms.iter().filter(is_alike);
            term.range > term.mean.abs() / 2.0 && alike.all(|it| term.range > 1e-3 * it.mean.abs())
        })
    }

    /// The index of each point of a region, with a term's coefficient there.
    pub fn values<'a>(
        &'a self,
        layout: &'a Layout,
        term: usize,
        region: &Region,
    ) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        layout.indices(region).map(move |index| {
            let segment = layout.segment_of(layout.row_of(index));
            let it = &self.segments[segment][term];
            let stored = it.values.get(index - indices_of(layout, segment).start);
            (index, stored.copied().or(it.first).unwrap_or(0.0))
        })
    }

    /// Writes the product with `x`, whose ghosts must be filled in. Where an equation is not imposed it means nothing.
    pub fn multiply(&self, threads: Threads, x: &Vector, product: &mut Vector) {
        let (layout, workers) = (threads.layout, &mut vec![(); threads.count]);
        let mut parts = by_segment(layout, product);
        in_parallel(workers, &mut parts, |(), segment, parts| {
            let indices = indices_of(layout, segment);
            for (row, part) in parts.iter_mut().enumerate() {
                let (mut uniform, mut varying) = (Vec::new(), Vec::new());
                let terms = self.terms.iter().zip(&self.segments[segment]);
                for (Term { entry, .. }, it) in terms.filter(|(term, _)| term.entry.row == row) {
                    let start = (indices.start).wrapping_add_signed(layout.distance(entry.shift));
                    let x = rows(&x[entry.column][start..][..indices.len()]);
                    match it.first {
                        _ if !it.values.is_empty() => varying.push((rows(&it.values), x)),
                        None | Some(0.0) => {}
                        Some(value) => uniform.push((value, x)),
                    }
                }
                threads.instruction_set.vectorized(
                    #[inline(always)]
                    || {
                        for (at, product) in part.as_chunks_mut::<LANES>().0.iter_mut().enumerate()
                        {
                            let mut sum = [0.0; LANES];
                            for (value, x) in &uniform {
                                let x = &x[at];
                                (0..LANES).for_each(|lane| sum[lane] += value * x[lane]);
                            }
                            for (values, x) in &varying {
                                let (values, x) = (&values[at], &x[at]);
                                (0..LANES).for_each(|lane| sum[lane] += values[lane] * x[lane]);
                            }
                            *product = sum;
                        }
                    },
                );
            }
        });
    }
}

/// How many of some indices count, and how far from their start the first of those lies.
fn counted(mask: &Mask, indices: Range<usize>) -> (usize, Option<usize>) {
    let outside = mask.outside(indices.clone());
    let pairs = outside.iter().zip(indices.clone());
    let first = pairs.take_while(|(own, index)| *own == index).count();
    let count = indices.len() - outside.len();
    (count, (count > 0).then_some(first))
}

/// Sets the residuals of the ignored rows to zero.
pub(super) fn ignore_rows(
    system: &System,
    scratch: &mut [Scratch],
    (equations, unknowns): (&Equations, &[Unknown]),
    ignored: IgnoredRows,
    residuals: &mut Vector,
) {
    let layout = &system.problem.layout;
    let mut parts = by_segment(layout, residuals);
    in_parallel(scratch, &mut parts, |scratch, segment, parts| {
        let (mut tiles, mut passed) = (TileLoop::new(system, scratch, &equations.block.floor), 0);
        for tile_rows in layout.tiles(layout.segment(segment)) {
            let tile = tiles.tile(tile_rows);
            for (Unknown { position, .. }, part) in unknowns.iter().zip(parts.iter_mut()) {
                let [own, terms] = [0, 1].map(|output| tile.output(2 * position + output));
                let floor = ignored.floors[*position] / 4.0;
                for ((residual, own), terms) in part[passed..].iter_mut().zip(own).zip(terms) {
                    if terms.is_finite() && own.abs() <= ignored.fraction * terms + floor {
                        *residual = 0.0;
                    }
                }
            }
            passed += tile.indices.len();
        }
    });
}
