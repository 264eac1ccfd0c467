//! The factors of the subdomains of one segment.

use super::jacobian::Shape;
use super::lanes::Place;
use super::pattern::{Pattern, entries_within};
use super::residual::Extremes;
use super::subdomain::Subdomain;
use crate::SetupError;
use crate::storage::{Buffer, LANES};

/// Its arrays consist of rows of lanes, and go on for the stencil's reach beyond its last point.
pub(super) struct Segment {
    pub rows: usize,
    /// The record of each point. A pivot is kept as its inverse, and its row is divided by it.
    pub records: Buffer,
    /// The spikes of each point.
    pub spikes: Buffer,
    /// For how many rows they matter.
    pub coupled: usize,
    /// The entries of the Jacobian from which the spikes start, each with its index among them.
    pub seeds: Vec<(Place, usize)>,
    /// The rows that those can lie in.
    pub seeded: usize,
    /// The row and the lane of each point that is not interior, ascending.
    pub skipped: Vec<[usize; 2]>,
    /// What the elimination leaves: the border's own block, column by column in lanes, and then the record and the
    /// spikes of each skipped point.
    pub schur: Buffer,
    /// The largest ratio of an entry on the diagonal to the pivot that it became.
    pub cancellation: f64,
    /// The right side, and then the solution: that of the border first, and then that of each point.
    pub vector: Buffer,
    /// Of the latest residual of each equation.
    pub extremes: Vec<Extremes>,
}

impl Segment {
    pub fn new(
        shape: &Shape,
        pattern: &Pattern,
        subdomains: &[Subdomain],
        segment: usize,
    ) -> Result<Self, SetupError> {
        let rows = shape.layout.segment(segment).len();
        let (mut seeds, mut skipped) = (Vec::new(), Vec::new());
        for subdomain in subdomains.iter().filter(|it| it.segment == segment) {
            seeds.extend(self::seeds(shape, pattern, subdomain));
            let others =
                (0..rows).filter(|row| !subdomain.interior.contains(&subdomain.point(*row)));
            skipped.extend(others.map(|row| [row, subdomain.lane]));
        }
        skipped.sort();
        let (fields, border) = (pattern.fields.len(), pattern.border());
        let for_each_point = |len: usize| (rows + pattern.reach) * len * LANES;
        Ok(Segment {
            rows,
            records: Buffer::new(for_each_point(pattern.slots.len()))?,
            spikes: Buffer::new(for_each_point(pattern.spikes()))?,
            coupled: rows,
            seeds,
            seeded: shape.layout.halo + pattern.reach,
            schur: Buffer::new(start_in_schur(pattern, skipped.len()))?,
            skipped,
            cancellation: 0.0,
            vector: Buffer::new(border * LANES + for_each_point(fields))?,
            extremes: vec![Extremes::default(); fields],
        })
    }

    /// Where `schur` holds the record of a skipped point.
    pub fn in_schur(&self, pattern: &Pattern, row: usize, lane: usize) -> usize {
        start_in_schur(
            pattern,
            self.skipped.partition_point(|it| *it < [row, lane]),
        )
    }
}

/// The index in [`Segment::schur`] after so many skipped points.
pub(super) fn start_in_schur(pattern: &Pattern, skipped: usize) -> usize {
    pattern.border().pow(2) * LANES + skipped * (pattern.slots.len() + pattern.spikes())
}

/// The entries that couple the interior of a subdomain to its border, in either direction.
fn seeds(shape: &Shape, pattern: &Pattern, subdomain: &Subdomain) -> Vec<(Place, usize)> {
    let Subdomain {
        border,
        interior,
        lane,
        ..
    } = subdomain;
    let (fields, mut seeds) = (pattern.fields.len(), Vec::new());
    let spike = |point, field, spike| {
        let unknown = subdomain.row(point) * fields + field;
        (2 * pattern.border() * unknown + spike) * LANES + lane
    };
    for (entry, array) in entries_within(shape, &pattern.fields) {
        for point in border.start..border.end + pattern.reach as isize {
            let other = point + entry.shift as isize;
            let index = if interior.contains(&point) && border.contains(&other) {
                spike(
                    point,
                    entry.row,
                    subdomain.in_border(other, entry.column, fields),
                )
            } else if border.contains(&point) && interior.contains(&other) {
                let row = subdomain.in_border(point, entry.row, fields);
                spike(other, entry.column, pattern.border() + row)
            } else {
                continue;
            };
            seeds.extend(
                shape
                    .wrap(point)
                    .map(|point| (shape.place(array, point), index)),
            );
        }
    }
    seeds
}
