//! Newton's linear system as a band matrix, with the unknowns of each point side by side. It is solved with pivoting.

pub mod lu;

use conserva_kernel::Entry;

use lu::{BandedError, BandedSolver};

use super::condition::{self, Factored, ILL_CONDITIONED, SUSPECT, undetermined_row};
use super::solver::{Accuracy, Correction, LinearSolver, Norms};
use crate::equations::Equations;
use crate::error::Failure;
use crate::executor::{Executor, Scratch, TileLoop};
use crate::placement::Swap;
use crate::problem::Problem;
use crate::runtime::Real;
use crate::storage::{Storage, reserve, zeros};
use crate::system::System;
use crate::{Cause, SetupError};

/// A field counts as at least this fraction of the largest, which keeps scaled rows far from overflow.
const LEAST_SIZE: f64 = 1e-100;

pub(crate) struct Band {
    solver: BandedSolver,
    /// The number of diagonals on each side of the main one.
    pub half_width: usize,
    pub matrix: Vec<f64>,
    /// The residuals, and after a solve the correction.
    pub rhs: Vec<f64>,
    /// The field of each unknown at a point.
    pub fields: Vec<usize>,
    /// The size of each, relative to the largest.
    sizes: Vec<f64>,
    /// A rough measure of how much the last solve amplified rounding errors.
    amplification: f64,
    /// Scratch memory for estimating the condition.
    probes: [Vec<f64>; 2],
}

impl Band {
    pub fn new(problem: &Problem, equations: &Equations) -> Result<Self, SetupError> {
        let (fields, count) = (equations.block.unknowns.clone(), equations.masks.len());
        let points = fields
            .iter()
            .map(|it| problem.axes[0].ends[*it].len as usize);
        let mut targets = Vec::new();
        for it in &equations.boundary_entries {
            equations.targets(problem, it, |target, _| targets.push(target));
        }
        let entries = equations.block.entries.iter().map(|it| it.along(0));
        let entries = entries.chain(targets);
        let distances = entries.map(|entry| diagonal(equations, entry).unsigned_abs());
        let half_width = distances.max().unwrap_or(0);
        let (size, width) = (points.max().unwrap_or(0) * count, 2 * half_width + 1);
        let (mut matrix, rhs) = (zeros(size * width)?, zeros(size)?);
        // The solver's own memory is about as large; asking first turns an abort into an error.
        drop(reserve::<f64>(2 * size * (width + 1))?);
        // A point without an equation keeps its value.
        for (row, entries) in matrix.chunks_exact_mut(width).enumerate() {
            let free = &problem.axes[0].ends[fields[row % count]].free;
            entries[half_width] = f64::from(!free.contains(&((row / count) as isize)));
        }
        // After a swap, the row of the dropped equation does that for the prescribed field.
        for &Swap { point, held, other } in &equations.swaps {
            let centre = |unknown| (point as usize * count + unknown) * width + half_width;
            matrix[centre(held)] = 0.0;
            matrix[centre(other) + held - other] = 1.0;
        }
        Ok(Band {
            solver: match problem.grid.periodic {
                true => BandedSolver::cyclic(size, half_width, half_width),
                false => BandedSolver::new(size, half_width, half_width),
            },
            half_width,
            matrix,
            rhs,
            fields,
            sizes: vec![0.0; count],
            amplification: 0.0,
            probes: [vec![0.0; size], vec![0.0; size]],
        })
    }

    /// Fills in the residuals and the Jacobian at the current iterate.
    pub fn assemble(&mut self, system: &System, scratch: &mut Scratch, equations: &Equations) {
        let (layout, block) = (&system.problem.layout, &equations.block);
        let (count, width) = (self.fields.len(), self.solver.width());
        let scale = system.evaluator.scale(block);
        // The row of an unknown's equation at a point, and the place of an entry of that row in the matrix.
        let row_of = |unknown: usize, point: isize| {
            (point + equations.offsets[unknown][0]) as usize * count + unknown
        };
        let slot = |entry: Entry, point: isize| {
            let centre = row_of(entry.row, point) * width + self.half_width;
            centre.wrapping_add_signed(diagonal(equations, entry))
        };
        for it in &equations.boundary_entries {
            self.matrix[row_of(it.entry.row, it.point) * width..][..width].fill(0.0);
        }
        for swap in &equations.swaps {
            self.rhs[row_of(swap.other, swap.point)] = 0.0;
        }
        let mut tiles = TileLoop::new(system, scratch, &block.assemble);
        for rows in layout.tiles(0..layout.rows) {
            let tile = tiles.tile(rows.clone());
            for lane in 0..layout.lanes {
                for (unknown, mask) in equations.masks.iter().enumerate() {
                    let run = layout.rows_of(lane, &rows, &mask.region[0]);
                    if run.is_empty() {
                        continue;
                    }
                    let point = layout.point_at(lane, run.start);
                    let from = (run.start - rows.start) * layout.lanes + lane;
                    let copy = |output: usize, to: &mut [f64], stride: usize| {
                        let values = &tile.output(output)[from..];
                        (0..run.len())
                            .for_each(|row| to[row * stride] = scale * values[row * layout.lanes]);
                    };
                    copy(unknown, &mut self.rhs[row_of(unknown, point)..], count);
                    let entries = (count..).zip(&block.entries);
                    for (output, &entry) in entries.filter(|(_, entry)| entry.row == unknown) {
                        copy(
                            output,
                            &mut self.matrix[slot(entry.along(0), point)..],
                            count * width,
                        );
                    }
                }
            }
        }
        for it in &equations.boundary_entries {
            let value = std::mem::take(&mut self.matrix[slot(it.entry, it.point)]);
            equations.targets(&system.problem, it, |target, factor| {
                self.matrix[slot(target, it.point)] += factor * value;
            });
        }
    }

    /// Scales each row to its largest term by a power of two, so that units do not choose the pivots. A term is an entry times
    /// the size of its field, and nothing is scaled while a field has none.
    fn equilibrate(
        &mut self,
        System {
            problem, storage, ..
        }: &System,
    ) {
        for (size, &field) in self.sizes.iter_mut().zip(&self.fields) {
            let (layer, indices) = (
                &storage.layers[field][0],
                problem.layout.indices(&problem.points(field)),
            );
            *size = indices.fold(0.0, |most, index| most.at_least(layer[index].abs()));
        }
        let largest = self.sizes.iter().fold(0.0f64, |a, b| a.at_least(*b));
        if !self.sizes.iter().all(|size| size.is_normal()) {
            return;
        }
        self.sizes
            .iter_mut()
            .for_each(|size| *size = (*size / largest).max(LEAST_SIZE));
        let rows = self
            .matrix
            .chunks_exact_mut(self.solver.width())
            .zip(&mut self.rhs);
        for (row, (entries, rhs)) in rows.enumerate() {
            let count = self.sizes.len();
            let first = (row + count - self.half_width % count) % count;
            let sizes = self.sizes[first..].iter().chain(self.sizes.iter().cycle());
            let largest = entries
                .iter()
                .zip(sizes)
                .fold(0.0f64, |most, (entry, size)| {
                    most.at_least(entry.abs() * size)
                });
            if largest.is_normal() {
                let factor = 1.0 / f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
                entries
                    .iter_mut()
                    .chain([rhs])
                    .for_each(|value| *value *= factor);
            }
        }
    }

    /// Replaces the residuals by the correction.
    fn solve(&mut self) -> Result<(), Failure> {
        let residual = self.rhs.iter().fold(0.0f64, |a, b| a.at_least(b.abs()));
        if let Err(error) = self.solver.solve(&self.matrix, &mut self.rhs) {
            let cause = match error {
                BandedError::Singular { .. } => Cause::Singular,
                BandedError::NotFinite { .. } => Cause::NotFinite,
            };
            return Err(self.failure(cause, error.row(), self.rhs[error.row()]));
        }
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

    fn failure(&self, cause: Cause, row: usize, value: f64) -> Failure {
        let (point, unknown) = (row / self.fields.len(), row % self.fields.len());
        Failure::new(cause, self.fields[unknown], point as isize, value)
    }
}

impl LinearSolver for Band {
    fn correct(
        &mut self,
        system: &mut System,
        executor: &mut Executor,
        equations: &Equations,
        _accuracy: Accuracy,
    ) -> Result<Option<Correction>, Failure> {
        self.assemble(system, executor.scratch(), equations);
        if self.fields.len() > 1 {
            self.equilibrate(system);
        }
        self.solve().map_err(|own| {
            let worst = equations.worst_residual(system, executor.scratch(), Cause::NotFinite);
            if worst.value.is_finite() { own } else { worst }
        })?;
        let (problem, storage) = (&system.problem, &mut system.storage);
        Ok(Some(Correction {
            size: self.subtract(problem, storage, 1.0),
            error: 0.0,
            may_hide_error: false,
            residual: f64::INFINITY,
            ill_conditioned: self.amplification > ILL_CONDITIONED,
        }))
    }

    fn subtract(&self, problem: &Problem, storage: &mut Storage, length: f64) -> f64 {
        let (mut size, count) = (0.0f64, self.fields.len());
        for (unknown, &field) in self.fields.iter().enumerate() {
            let (free, layer) = (problem.free(field), &mut storage.layers[field][0]);
            let first = free[0].start as usize * count + unknown;
            let mut values = self.rhs.iter().skip(first).step_by(count);
            let mut norms = Norms::default();
            problem.layout.indices(&free).for_each(|index| {
                let change = length * values.next().unwrap_or(&0.0);
                layer[index] -= change;
                norms.include(change, layer[index]);
            });
            size = size.max(norms.relative());
        }
        size
    }

    fn check_condition(&mut self, step: u64) -> Result<(), Failure> {
        if self.amplification <= SUSPECT && !condition::is_due(step) {
            return Ok(());
        }
        let row = undetermined_row(&mut (&mut self.solver, &self.matrix[..]), &mut self.probes);
        row.map_or(Ok(()), |row| Err(self.failure(Cause::Singular, row, 0.0)))
    }
}

impl Factored for (&mut BandedSolver, &[f64]) {
    fn terms(&self, x: &[f64], sums: &mut [f64]) {
        let (size, width) = (x.len(), self.0.width());
        let half = width / 2;
        for (row, entries) in self.1.chunks_exact(width).enumerate() {
            // Entries past the ends of a grid that is not periodic are zero.
            let columns = (row + size * width - half..).map(|column| x[column % size]);
            let terms = entries.iter().zip(columns).map(|(a, x)| (a * x).abs());
            sums[row] = terms.sum::<f64>().copysign(entries[half] * x[row]);
        }
    }

    fn solve(&mut self, rhs: &mut [f64]) -> Result<(), usize> {
        self.0.solve(self.1, rhs).map_err(|error| error.row())
    }
}

/// How far to the right of the main diagonal an entry lies.
fn diagonal(equations: &Equations, Entry { row, column, shift }: Entry) -> isize {
    let points = shift as isize - equations.offsets[row][0];
    points * equations.offsets.len() as isize + column as isize - row as isize
}
