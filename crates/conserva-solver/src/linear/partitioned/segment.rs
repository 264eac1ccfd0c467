//! The factors of the subdomains of one segment.

use super::jacobian::Shape;
use super::pattern::Pattern;
use super::residual::Extremes;
use super::spikes::{SIDES, Spikes};
use super::subdomain::Subdomain;
use crate::SetupError;
use crate::storage::{Buffer, LANES};

pub(super) struct Segment {
    pub rows: usize,
    /// The record of each point, after zeros that complete the first window. A pivot is kept as its inverse, and its
    /// row is divided by it.
    pub records: Buffer,
    /// On each side.
    pub spikes: [Spikes; 2],
    /// The row and the lane of each point that is not interior, ascending.
    pub skipped: Vec<[usize; 2]>,
    /// What the elimination leaves: the border's own block, column by column in lanes, and then what it has set aside
    /// for each skipped point.
    pub schur: Buffer,
    /// The largest ratio of an entry on the diagonal to the pivot that it became.
    pub cancellation: f64,
    /// The right side, and then the solution: that of the border, that of each point, and zeros for the reach.
    pub vector: Buffer,
    /// Of the latest residual of each equation.
    pub extremes: Vec<Extremes>,
}

impl Segment {
    pub fn new(
        shape: &Shape,
        pattern: &Pattern,
        subdomains: &[Subdomain],
        number: usize,
    ) -> Result<Self, SetupError> {
        let (rows, fields) = (shape.layout.segment(number).len(), pattern.fields.len());
        let own = Vec::from_iter(subdomains.iter().filter(|it| it.segment == number));
        let skipped_in = |row| {
            let outside = own
                .iter()
                .filter(move |it| !it.interior.contains(&it.point(row)));
            outside.map(move |it| [row, it.lane])
        };
        let skipped = Vec::from_iter((0..rows).flat_map(skipped_in));
        let [in_columns, in_rows] = SIDES.map(|side| Spikes::new(shape, pattern, &own, rows, side));
        Ok(Segment {
            rows,
            records: Buffer::new((pattern.reach + rows) * pattern.slots.len() * LANES)?,
            spikes: [in_columns?, in_rows?],
            schur: Buffer::new(start_in_schur(pattern, skipped.len()))?,
            skipped,
            cancellation: 0.0,
            vector: Buffer::new((rows + 2 * pattern.reach) * fields * LANES)?,
            extremes: vec![Extremes::default(); fields],
        })
    }

    /// Where `schur` holds what is set aside for a skipped point.
    pub fn in_schur(&self, pattern: &Pattern, row: usize, lane: usize) -> usize {
        start_in_schur(
            pattern,
            self.skipped.partition_point(|it| *it < [row, lane]),
        )
    }
}

/// The index in [`Segment::schur`] after so many skipped points.
pub(super) fn start_in_schur(pattern: &Pattern, skipped: usize) -> usize {
    pattern.border().pow(2) * LANES + skipped * pattern.kept()
}
