//! The Jacobian of a block in a box as a sparse matrix, factored by faer with pivoting.
//!
//! A floating field is pinned at one point, which makes the matrix regular. Whatever its equation cannot balance would
//! gather at that point, so a solve spreads it evenly over the equation's rows.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Mat, MatMut};

use super::stencil::Stencil;
use super::{Unknown, Vector};
use crate::Cause;
use crate::boundary::Role;
use crate::error::Failure;
use crate::grid::{Node, Region};
use crate::linear::condition::{Factored, undetermined_row};
use crate::problem::Problem;
use crate::storage::Layout;

/// What factoring would take, estimated from the separators of the box.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub bytes: f64,
    /// Its time, in Krylov iterations.
    pub iterations: f64,
}

impl Cost {
    pub fn new(problem: &Problem, unknowns: &[Unknown], stencil: &Stencil) -> Self {
        let mut sides = Vec::from_iter(problem.grid.lines().map(|it| it.cells as f64 + 1.0));
        sides.sort_by(|a, b| b.total_cmp(a));
        let shifts = stencil.terms.iter().flat_map(|term| term.entry.shift.0);
        let reach = f64::from(shifts.map(i32::abs).fold(1, i32::max));
        let (cells, width) = (sides.iter().product::<f64>(), reach * unknowns.len() as f64);
        // The box is cut across its longest side until the parts are cubes.
        let (separator, parts) = (width * cells / sides[0], sides[0] / sides[1]);
        let fill = 30.0 * cells * cells.log2() * width * width + 100.0 * parts * separator.powi(2);
        Cost {
            bytes: 8.0 * fill,
            iterations: 40.0 + parts * separator.powi(3) / (cells * unknowns.len() as f64),
        }
    }
}

/// A matrix whose equations have entries of one size. Scaling each row for itself would spoil the dominant diagonal that
/// a conservative scheme has in its columns, and pivoting would then spread rounding errors to tiny values.
struct Matrix {
    /// By row.
    entries: Vec<Triplet<usize, usize, f64>>,
    /// The factor by which each row has been multiplied.
    scales: Vec<f64>,
}

/// The number of the first point of each region, if all are numbered in turn, and then their total.
fn firsts<'a>(regions: impl Iterator<Item = &'a Region>) -> Vec<usize> {
    regions.fold(vec![0], |mut firsts, region| {
        firsts.push(firsts[firsts.len() - 1] + region.count());
        firsts
    })
}

/// Hands `take` the unknown and the free point of each value on which a point of an unknown depends, with the derivative.
pub(super) fn sources(
    problem: &Problem,
    unknowns: &[Unknown],
    (column, mut node): (usize, Node),
    mut take: impl FnMut(usize, Node, f64),
) {
    let (layout, field, mut factor) = (&problem.layout, unknowns[column].field, 1.0);
    if let Some(rules) = (problem.rules.as_ref()).filter(|_| !unknowns[column].free.contains(node))
    {
        let place = |field| unknowns.iter().position(|it| it.field == field);
        let read = (field, layout.index_of(node));
        let role = |field| place(field).map_or(Role::Unchanged, |_| Role::Solved);
        return rules.unknowns(read, 1.0, &role, &mut |field, index, factor| {
            let node = problem.grid.nodes().node(layout.point(index) as usize);
            place(field)
                .into_iter()
                .for_each(|it| take(it, node, factor));
        });
    }
    for (along, axis) in problem.axes.iter().enumerate() {
        let Some((point, sign)) = axis.ends[field].unknown(node[along]) else {
            return;
        };
        (node[along], factor) = (point, sign * factor);
    }
    take(column, node, factor);
}

impl Matrix {
    fn new(problem: &Problem, unknowns: &[Unknown], stencil: &Stencil) -> Self {
        let columns = firsts(unknowns.iter().map(|it| &it.free));
        let (mut entries, mut scales) = (Vec::new(), Vec::new());
        for (equation, unknown) in unknowns.iter().enumerate() {
            let terms = stencil.terms.iter().enumerate();
            let terms = terms.filter(|(_, term)| term.entry.row == equation);
            let scale = 1.0 / terms.clone().map(|(_, term)| term.magnitude).sum::<f64>();
            let scale = if scale.is_normal() { scale } else { 1.0 };
            let values = |term| stencil.values(&problem.layout, term, &unknown.rows);
            let mut terms = Vec::from_iter(terms.map(|(at, term)| (term.entry, values(at))));
            for (number, node) in unknown.rows.nodes().enumerate() {
                let (row, first) = (scales.len(), entries.len());
                for (entry, values) in &mut terms {
                    let value = values.next().map_or(0.0, |(_, value)| scale * value);
                    let read = Node::from_fn(|axis| node[axis] + entry.shift[axis] as isize);
                    sources(
                        problem,
                        unknowns,
                        (entry.column, read),
                        |column, source, factor| {
                            let place =
                                columns[column] + unknowns[column].free.number(source) as usize;
                            entries.push(Triplet::new(row, place, factor * value));
                        },
                    );
                }
                scales.push(scale);
                if unknown.floats && number == 0 {
                    // The pin is too large to cancel the entry that it is added to.
                    let size: f64 = entries[first..].iter().map(|it| it.val.abs()).sum();
                    entries.push(Triplet::new(row, columns[equation], 2.0 * size));
                }
            }
        }
        Matrix { entries, scales }
    }

    /// The entries of one block always have the same places.
    fn has_values_of(&self, other: &Matrix) -> bool {
        let mut pairs = self.entries.iter().zip(&other.entries);
        self.scales == other.scales && pairs.all(|(own, other)| own.val == other.val)
    }
}

pub(super) struct Factors {
    matrix: Matrix,
    lu: Lu<usize, f64>,
    /// For each floating field: its pinned column, and the solution for a right side of ones in its equation.
    pins: Vec<(usize, Vec<f64>)>,
    /// What the estimate of its condition has found, once it is made.
    undetermined: Option<Option<Failure>>,
    /// The field and the point of each column.
    places: Places,
    work: Vec<f64>,
}

struct Places(Layout, Vec<(usize, Region)>);

impl Places {
    fn failure(&self, cause: Cause, mut column: usize) -> Failure {
        let Places(layout, fields) = self;
        for (field, free) in fields {
            if column < free.count() {
                let point = layout.point(layout.index_of(free.node(column)));
                return Failure::new(cause, *field, point, 0.0);
            }
            column -= free.count();
        }
        Failure::new(cause, fields[0].0, 0, 0.0)
    }
}

impl Factors {
    /// Factors the Jacobian, unless it is the one of the `earlier` factors.
    pub fn new(
        problem: &Problem,
        unknowns: &[Unknown],
        stencil: &Stencil,
        earlier: Option<Factors>,
    ) -> Result<Self, Failure> {
        let matrix = Matrix::new(problem, unknowns, stencil);
        if let Some(same) = earlier.filter(|it| it.matrix.has_values_of(&matrix)) {
            return Ok(same);
        }
        let fields = unknowns.iter().map(|it| (it.field, it.free.clone()));
        let (size, places) = (
            matrix.scales.len(),
            Places(problem.layout, fields.collect()),
        );
        let sparse = SparseColMat::try_new_from_triplets(size, size, &matrix.entries);
        let sparse = sparse.map_err(|_| places.failure(Cause::OutOfMemory, 0))?;
        let lu = sparse.sp_lu().map_err(|error| match error {
            LuError::SymbolicSingular { index } => places.failure(Cause::Singular, index),
            LuError::Generic(_) => places.failure(Cause::OutOfMemory, 0),
        })?;
        let mut factors = Factors {
            work: vec![1.0; size],
            matrix,
            lu,
            pins: Vec::new(),
            undetermined: None,
            places,
        };
        // A zero pivot shows only in a solution.
        let solved = factors.solve(&mut vec![1.0; size]);
        solved.map_err(|column| factors.places.failure(Cause::Singular, column))?;
        let rows = firsts(unknowns.iter().map(|it| &it.rows));
        let columns = firsts(unknowns.iter().map(|it| &it.free));
        for place in (0..unknowns.len()).filter(|it| unknowns[*it].floats) {
            let (mut ones, own) = (vec![0.0; size], rows[place]..rows[place + 1]);
            ones[own.clone()].copy_from_slice(&factors.matrix.scales[own]);
            solve(&factors.lu, &mut ones);
            factors.pins.push((columns[place], ones));
        }
        Ok(factors)
    }

    /// Writes the solution for `residuals` to the free points of `x`.
    pub fn apply(&mut self, unknowns: &[Unknown], residuals: &Vector, x: &mut Vector) {
        let layout = self.places.0;
        let rows = unknowns.iter().zip(residuals);
        let rows = rows.flat_map(|(it, array)| layout.indices(&it.rows).map(|index| array[index]));
        for ((value, residual), scale) in self.work.iter_mut().zip(rows).zip(&self.matrix.scales) {
            *value = scale * residual;
        }
        solve(&self.lu, &mut self.work);
        if let count @ 1.. = self.pins.len() {
            // The constants to take from those equations leave nothing at the pins.
            let at_pins = Mat::from_fn(count, count, |row, it| self.pins[it].1[self.pins[row].0]);
            let left = Mat::from_fn(count, 1, |row, _| self.work[self.pins[row].0]);
            let constants = at_pins.partial_piv_lu().solve(left);
            for (pin, (_, response)) in self.pins.iter().enumerate() {
                super::threads::add_multiple(&mut self.work, -constants[(pin, 0)], response);
            }
        }
        let mut values = self.work.iter();
        for (unknown, array) in unknowns.iter().zip(x) {
            let pairs = layout.indices(&unknown.free).zip(&mut values);
            pairs.for_each(|(index, value)| array[index] = *value);
        }
    }

    /// Fails if the matrix is singular but for rounding.
    pub fn check_condition(&mut self) -> Result<(), Failure> {
        if self.undetermined.is_none() {
            let row = undetermined_row(self, &mut [self.work.clone(), self.work.clone()]);
            self.undetermined = Some(row.map(|row| self.places.failure(Cause::Singular, row)));
        }
        self.undetermined.flatten().map_or(Ok(()), Err)
    }
}

fn solve(lu: &Lu<usize, f64>, rhs: &mut [f64]) {
    let size = rhs.len();
    lu.solve_in_place(MatMut::from_column_major_slice_mut(rhs, size, 1));
}

impl Factored for Factors {
    fn terms(&self, x: &[f64], sums: &mut [f64]) {
        let entries = &self.matrix.entries;
        for (row, sum) in sums.iter_mut().enumerate() {
            let own = entries[entries.partition_point(|it| it.row < row)..].iter();
            let own = own.take_while(|it| it.row == row);
            let diagonal: f64 = own
                .clone()
                .filter(|it| it.col == row)
                .map(|it| it.val)
                .sum();
            let terms: f64 = own.map(|it| (it.val * x[it.col]).abs()).sum();
            *sum = terms.copysign(diagonal * x[row]);
        }
    }

    fn solve(&mut self, rhs: &mut [f64]) -> Result<(), usize> {
        solve(&self.lu, rhs);
        let bad = rhs.iter().rposition(|value| !value.is_finite());
        bad.map_or(Ok(()), Err)
    }
}
