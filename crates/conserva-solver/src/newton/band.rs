//! Newton's linear system as a band matrix, with the unknowns of each point side by side. It is solved with pivoting.

use conserva_kernel::{Block, Entry};

use super::condition::undetermined_row;
use super::rows::Rows;
use crate::SetupError;
use crate::banded::{BandedError, BandedSolver};
use crate::mesh::{Mesh, Walk, Worker, reserve};
use crate::placement::Exchange;
use crate::runtime::Real;

/// A solve that amplifies rounding errors by more than this is refined.
const ILL_CONDITIONED: f64 = 1e4;
/// One that amplifies them by more than this may be singular, so its condition is estimated.
const SUSPECT: f64 = 1e10;
/// Not every singular matrix shows in its pivots, so the condition is also estimated on every so many steps.
const CONDITION_PERIOD: u64 = 32;

pub(crate) struct Band {
    solver: BandedSolver,
    /// The number of diagonals on each side of the main one.
    pub half_width: usize,
    pub matrix: Vec<f64>,
    /// The residuals, and after a solve the correction.
    pub rhs: Vec<f64>,
    /// The unknowns at each point.
    fields: usize,
    /// A rough measure of how much the last solve amplified rounding errors.
    amplification: f64,
    /// Scratch memory for estimating the condition.
    probes: [Vec<f64>; 2],
}

impl Band {
    pub fn new(mesh: &Mesh, block: &Block, rows: &Rows) -> Result<Self, SetupError> {
        let fields = block.unknowns.len();
        let points = block
            .unknowns
            .iter()
            .map(|field| mesh.ends[*field].len as usize)
            .max()
            .unwrap_or(0);
        let moved = rows.folds.iter().filter_map(|fold| {
            Some(Entry {
                shift: fold.target?.0,
                ..fold.entry
            })
        });
        let entries = block.entries.iter().copied().chain(moved);
        let half_width = entries
            .map(|entry| diagonal(rows, entry).unsigned_abs())
            .max()
            .unwrap_or(0);
        let (size, width) = (points * fields, 2 * half_width + 1);
        let (mut matrix, mut rhs) = (reserve(size * width)?, reserve(size)?);
        // The solver's own memory is about as large; asking first turns an abort into an error.
        drop(reserve(2 * size * (width + 1))?);
        matrix.resize(size * width, 0.0);
        rhs.resize(size, 0.0);
        // A point without an equation keeps its value.
        for (row, entries) in matrix.chunks_exact_mut(width).enumerate() {
            let free = &mesh.ends[block.unknowns[row % fields]].free;
            entries[half_width] = f64::from(!free.contains(&((row / fields) as isize)));
        }
        // After an exchange, the row of the dropped equation does that for the held field.
        for &Exchange { point, held, other } in &rows.exchanges {
            let centre = |unknown| (point as usize * fields + unknown) * width + half_width;
            matrix[centre(held)] = 0.0;
            matrix[centre(other) + held - other] = 1.0;
        }
        let make = if mesh.grid.periodic {
            BandedSolver::cyclic
        } else {
            BandedSolver::new
        };
        Ok(Band {
            solver: make(size, half_width, half_width),
            half_width,
            matrix,
            rhs,
            fields,
            amplification: 0.0,
            probes: [vec![0.0; size], vec![0.0; size]],
        })
    }

    /// The row of the equation of the `unknown`-th field at a point.
    fn row(&self, rows: &Rows, unknown: usize, point: isize) -> usize {
        (point + rows.offsets[unknown]) as usize * self.fields + unknown
    }

    fn slot(&self, rows: &Rows, entry: Entry, point: isize) -> usize {
        let centre = self.row(rows, entry.row, point) * self.solver.width() + self.half_width;
        centre.wrapping_add_signed(diagonal(rows, entry))
    }

    /// Fills in the residuals and the Jacobian at the current iterate.
    pub fn assemble(&mut self, mesh: &Mesh, worker: &mut Worker, block: &Block, rows: &Rows) {
        let (layout, width, scale) = (&mesh.layout, self.solver.width(), mesh.scale(block));
        for fold in &rows.folds {
            let row = self.row(rows, fold.entry.row, fold.point);
            self.matrix[row * width..][..width].fill(0.0);
        }
        for exchange in &rows.exchanges {
            let row = self.row(rows, exchange.other, exchange.point);
            self.rhs[row] = 0.0;
        }
        let mut walk = Walk::new(mesh, worker, &block.assemble);
        for tile_rows in layout.tiles(0..layout.rows) {
            let tile = walk.tile(tile_rows.clone());
            for lane in 0..layout.lanes {
                for (unknown, mask) in rows.masks.iter().enumerate() {
                    let run = layout.rows_of(lane, &tile_rows, &mask.points);
                    if run.is_empty() {
                        continue;
                    }
                    let (point, from) = (
                        layout.point_at(lane, run.start),
                        (run.start - tile_rows.start) * layout.lanes + lane,
                    );
                    let copy = |output: usize, to: &mut [f64], stride: usize| {
                        let values = &tile.output(output)[from..];
                        (0..run.len())
                            .for_each(|row| to[row * stride] = scale * values[row * layout.lanes]);
                    };
                    let row = self.row(rows, unknown, point);
                    copy(unknown, &mut self.rhs[row..], self.fields);
                    for (index, entry) in block
                        .entries
                        .iter()
                        .enumerate()
                        .filter(|(_, entry)| entry.row == unknown)
                    {
                        let slot = self.slot(rows, *entry, point);
                        copy(
                            self.fields + index,
                            &mut self.matrix[slot..],
                            self.fields * width,
                        );
                    }
                }
            }
        }
        for fold in &rows.folds {
            let from = self.slot(rows, fold.entry, fold.point);
            let value = std::mem::take(&mut self.matrix[from]);
            if let Some((shift, sign)) = fold.target {
                let to = self.slot(
                    rows,
                    Entry {
                        shift,
                        ..fold.entry
                    },
                    fold.point,
                );
                self.matrix[to] += sign * value;
            }
        }
    }

    /// Replaces the residuals by the correction.
    pub fn solve(&mut self) -> Result<(), BandedError> {
        let residual = self
            .rhs
            .iter()
            .fold(0.0f64, |largest, value| largest.at_least(value.abs()));
        self.solver.solve(&self.matrix, &mut self.rhs)?;
        // Errors grow where a pivot is what cancellation left of the diagonal, or the correction's terms cancel.
        let (mut cancelled, mut terms) = (0.0f64, 0.0f64);
        for (row, inverse) in self.solver.inverse_pivots() {
            let diagonal = self.matrix[row * self.solver.width() + self.half_width];
            cancelled = cancelled.at_least((diagonal * inverse).abs());
            terms = terms.at_least((diagonal * self.rhs[row]).abs());
        }
        self.amplification = (cancelled * cancelled).max(terms / residual);
        Ok(())
    }

    /// Whether the last solve may have lost four digits or more.
    pub fn is_ill_conditioned(&self) -> bool {
        self.amplification > ILL_CONDITIONED
    }

    /// A row that the matrix of the last solve leaves undetermined, if it is singular but for rounding.
    pub fn undetermined_row(&mut self, step: u64) -> Option<usize> {
        if self.amplification <= SUSPECT && step % CONDITION_PERIOD != 1 {
            return None;
        }
        undetermined_row(&mut self.solver, &self.matrix, &mut self.probes)
    }

    /// The unknown and the point of a row.
    pub fn place(&self, row: usize) -> (usize, isize) {
        (row % self.fields, (row / self.fields) as isize)
    }

    /// The correction of one unknown at each point from `first` on.
    pub fn correction(&self, unknown: usize, first: isize) -> impl Iterator<Item = f64> + '_ {
        self.rhs
            .iter()
            .skip(first as usize * self.fields + unknown)
            .step_by(self.fields)
            .copied()
    }
}

fn diagonal(rows: &Rows, Entry { row, column, shift }: Entry) -> isize {
    (shift as isize - rows.offsets[row]) * rows.offsets.len() as isize + column as isize
        - row as isize
}
