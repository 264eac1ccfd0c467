//! The fill that couples each unknown of an interior to the border of its subdomain.
//!
//! It lies in the border's columns of U and in its rows of L. As a rule both decay with the distance from the border,
//! but a wave that travels one way makes one of them last far longer than the other.

use super::jacobian::{Jacobian, Shape};
use super::lanes::{Place, rows};
use super::pattern::{Pattern, entries_within};
use super::subdomain::Subdomain;
use crate::SetupError;
use crate::storage::{Buffer, LANES, Lanes};

/// Where spikes lie. As a number it is their position among [`SIDES`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Columns,
    Rows,
}

pub(super) const SIDES: [Side; 2] = [Side::Columns, Side::Rows];

/// Those of one segment, on one side.
pub(super) struct Spikes {
    /// For each unknown, one for each unknown of the border. Zeros before them complete the first window.
    pub values: Buffer,
    /// For how many rows they matter.
    pub rows: usize,
    /// The entries of the Jacobian from which they start, each with its index among the values.
    seeds: Vec<(Place, usize)>,
    /// The rows that those can lie in.
    pub seeded: usize,
}

impl Spikes {
    pub fn new(
        shape: &Shape,
        pattern: &Pattern,
        subdomains: &[&Subdomain],
        rows: usize,
        side: Side,
    ) -> Result<Self, SetupError> {
        let seeds = subdomains
            .iter()
            .flat_map(|it| seeds(shape, pattern, it, side));
        Ok(Spikes {
            values: Buffer::new((pattern.reach + rows) * pattern.spikes() * LANES)?,
            rows,
            seeds: seeds.collect(),
            seeded: shape.layout.halo + pattern.reach,
        })
    }

    /// Prepares for the elimination of so many rows.
    pub fn begin(&mut self, jacobian: &Jacobian, pattern: &Pattern, rows: usize) {
        self.rows = rows;
        self.values[..(pattern.reach + self.seeded) * pattern.spikes() * LANES].fill(0.0);
        for &(source, index) in &self.seeds {
            self.values[index] = jacobian.value(source);
        }
    }

    /// Those that matter, from the first unknown on.
    #[inline(always)]
    pub fn significant(&self, pattern: &Pattern) -> &[Lanes] {
        &rows(&self.values)[pattern.reach * pattern.spikes()..][..self.rows * pattern.spikes()]
    }
}

fn seeds(
    shape: &Shape,
    pattern: &Pattern,
    subdomain: &Subdomain,
    side: Side,
) -> Vec<(Place, usize)> {
    let (fields, border, mut seeds) = (pattern.fields.len(), &subdomain.border, Vec::new());
    for (entry, array) in entries_within(shape, &pattern.fields) {
        for point in border.start..border.end + pattern.reach as isize {
            let (row, column) = (
                (point, entry.row),
                (point + entry.shift as isize, entry.column),
            );
            let ((inner, own), (outer, other)) = match side {
                Side::Columns => (row, column),
                Side::Rows => (column, row),
            };
            if subdomain.interior.contains(&inner)
                && border.contains(&outer)
                && let Some(point) = shape.wrap(point)
            {
                let unknown = (pattern.reach + subdomain.row(inner)) * fields + own;
                let spike =
                    unknown * pattern.border() + (outer - border.start) as usize * fields + other;
                seeds.push((shape.place(array, point), spike * LANES + subdomain.lane));
            }
        }
    }
    seeds
}
