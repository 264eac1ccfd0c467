//! The Schur complement on the separators: a small band matrix, which is solved with pivoting.

use super::jacobian::{Jacobian, Shape, diagonal};
use super::lanes::Place;
use super::pattern::{Pattern, entries_within};
use super::segment::Segment;
use super::spikes::SIDES;
use super::subdomain::Subdomain;
use crate::linear::banded::lu::BandedSolver;
use crate::runtime::Real;
use crate::storage::LANES;

pub(super) struct ReducedSystem {
    solver: BandedSolver,
    matrix: Vec<f64>,
    vector: Vec<f64>,
    /// What adds up to the matrix, each with its index there.
    terms: Vec<(Source, usize)>,
    /// Each place in a segment's vector that stands for an unknown, with that unknown.
    copies: Vec<(Place, usize)>,
    /// The diagonal entry of each unknown in the Jacobian.
    diagonal: Vec<Place>,
}

#[derive(Clone, Copy)]
enum Source {
    Jacobian(Place),
    Schur(Place),
}

impl ReducedSystem {
    pub fn new(
        shape: &Shape,
        pattern: &Pattern,
        subdomains: &[Subdomain],
        segments: &[Segment],
    ) -> Self {
        let mut links = Links {
            shape,
            pattern,
            points: subdomains
                .iter()
                .flat_map(|it| it.separator.clone())
                .collect(),
            terms: Vec::new(),
            copies: Vec::new(),
            diagonal: Vec::new(),
        };
        for subdomain in subdomains.iter().filter(|it| !it.separator.is_empty()) {
            links.add_border(subdomain);
            for point in subdomain.separator.clone() {
                links.add_eliminated(subdomain, &segments[subdomain.segment], point);
                links.add_untouched(subdomain, point);
            }
        }
        let size = links.points.len() * pattern.fields.len();
        let distance = |[row, column]: [usize; 2]| {
            let (distance, size) = (column as isize - row as isize, size as isize);
            match shape.periodic {
                true => (distance + size / 2).rem_euclid(size) - size / 2,
                false => distance,
            }
        };
        let distances = links
            .terms
            .iter()
            .map(|(_, entry)| distance(*entry).unsigned_abs());
        let half = distances.max().unwrap_or(0);
        let solver = match shape.periodic {
            true => BandedSolver::cyclic(size, half, half),
            false => BandedSolver::new(size, half, half),
        };
        let terms = links.terms.iter().map(|&(source, entry @ [row, _])| {
            let centre = row * solver.width() + half;
            (source, centre.wrapping_add_signed(distance(entry)))
        });
        ReducedSystem {
            terms: terms.collect(),
            matrix: vec![0.0; size * solver.width()],
            vector: vec![0.0; size],
            solver,
            copies: links.copies,
            diagonal: links.diagonal,
        }
    }

    /// Sums up the matrix, once the interiors are eliminated.
    pub fn assemble(&mut self, jacobian: &Jacobian, segments: &[Segment]) {
        self.matrix.fill(0.0);
        for &(source, index) in &self.terms {
            self.matrix[index] += match source {
                Source::Jacobian(place) => jacobian.value(place),
                Source::Schur(place) => segments[place.segment].schur[place.index],
            };
        }
    }

    /// Replaces the right side in the separators and the borders by the solution, unless there is none.
    pub fn solve(&mut self, segments: &mut [Segment]) -> Option<()> {
        self.vector.fill(0.0);
        for &(place, unknown) in &self.copies {
            self.vector[unknown] += segments[place.segment].vector[place.index];
        }
        self.solver.solve(&self.matrix, &mut self.vector).ok()?;
        for &(place, unknown) in &self.copies {
            segments[place.segment].vector[place.index] = self.vector[unknown];
        }
        Some(())
    }

    /// [`Segment::cancellation`] for the pivots of the last solve.
    pub fn cancellation(&self, jacobian: &Jacobian) -> f64 {
        let pivots = self.solver.inverse_pivots();
        let ratios = pivots.map(|(row, inverse)| jacobian.value(self.diagonal[row]) * inverse);
        ratios.fold(0.0, |most, ratio| most.at_least(ratio.abs()))
    }
}

/// Works out where the numbers of a [`ReducedSystem`] come from.
struct Links<'a> {
    shape: &'a Shape,
    pattern: &'a Pattern,
    /// Those of all separators, ascending.
    points: Vec<isize>,
    /// Each with its row and its column.
    terms: Vec<(Source, [usize; 2])>,
    copies: Vec<(Place, usize)>,
    diagonal: Vec<Place>,
}

impl Links<'_> {
    /// The number in the reduced system of an unknown that is counted from the first one of a point.
    fn number(&self, point: isize, unknown: usize) -> Option<usize> {
        let fields = self.pattern.fields.len();
        let point = self.shape.wrap(point + (unknown / fields) as isize)?;
        Some(self.points.binary_search(&point).ok()? * fields + unknown % fields)
    }

    fn add_term(&mut self, source: Source, row: Option<usize>, column: Option<usize>) {
        self.terms
            .extend(row.zip(column).map(|entry| (source, entry.into())));
    }

    fn add_copy(&mut self, subdomain: &Subdomain, row: usize, unknown: Option<usize>) {
        let (segment, index) = (subdomain.segment, row * LANES + subdomain.lane);
        self.copies
            .extend(unknown.map(|unknown| (Place { segment, index }, unknown)));
    }

    /// What a subdomain adds to its border's own block.
    fn add_border(&mut self, subdomain: &Subdomain) {
        let (border, first) = (self.pattern.border(), subdomain.border.start);
        for column in 0..border {
            self.add_copy(subdomain, column, self.number(first, column));
            for row in 0..border {
                let source = schur(subdomain, (column * border + row) * LANES + subdomain.lane);
                self.add_term(source, self.number(first, row), self.number(first, column));
            }
        }
    }

    /// What the elimination has left at a point of a separator.
    fn add_eliminated(&mut self, subdomain: &Subdomain, segment: &Segment, point: isize) {
        let (pattern, row) = (self.pattern, subdomain.row(point));
        let (fields, border) = (pattern.fields.len(), pattern.border());
        let record = segment.in_schur(pattern, row, subdomain.lane);
        let within = (subdomain.separator.end - point) as usize * fields;
        for (index, slot) in (record..).zip(&pattern.slots) {
            let [row, column] = slot.entry;
            if row.max(column) < within {
                let source = schur(subdomain, index);
                self.add_term(source, self.number(point, row), self.number(point, column));
            }
        }
        for field in 0..fields {
            let own = self.number(point, field);
            self.add_copy(subdomain, border + row * fields + field, own);
            let [in_columns, in_rows] = SIDES.map(|side| record + pattern.kept_spikes(side, field));
            for spike in 0..border {
                let other = self.number(subdomain.border.start, spike);
                self.add_term(schur(subdomain, in_columns + spike), own, other);
                self.add_term(schur(subdomain, in_rows + spike), other, own);
            }
        }
    }

    /// The entries that couple a point of a separator directly to another separator. Only a short subdomain has them.
    fn add_untouched(&mut self, subdomain: &Subdomain, point: isize) {
        for (entry, array) in entries_within(self.shape, &self.pattern.fields) {
            let other = point + entry.shift as isize;
            if !subdomain.separator.contains(&other) {
                let source = Source::Jacobian(self.shape.place(array, point));
                self.add_term(
                    source,
                    self.number(point, entry.row),
                    self.number(other, entry.column),
                );
            }
        }
        let arrays = self
            .pattern
            .fields
            .clone()
            .filter_map(|it| self.shape.array(diagonal(it)));
        self.diagonal
            .extend(arrays.map(|array| self.shape.place(array, point)));
    }
}

fn schur(subdomain: &Subdomain, index: usize) -> Source {
    let segment = subdomain.segment;
    Source::Schur(Place { segment, index })
}
