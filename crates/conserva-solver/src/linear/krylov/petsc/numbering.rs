//! The rows and columns of a block's matrix.
//!
//! Every unknown has a number at every node, and those of one node follow each other. A slab is thus one range of
//! numbers. An equation takes the number of the value that it determines, and a number without a free value has a row of
//! the identity.

use std::ops::Range;

use super::super::Unknown;
use super::super::sparse::sources;
use super::super::stencil::Stencil;
use super::ffi::Int;
use crate::SetupError;
use crate::equations::Equations;
use crate::error::refuse;
use crate::grid::{Node, Region};
use crate::problem::Problem;

pub(super) struct Numbering {
    nodes: Region,
    unknowns: usize,
    /// This rank's numbers.
    pub own: Range<usize>,
    /// For each unknown, the number of its equation at each of this rank's points, less the first of `own`.
    pub rows: Vec<Vec<Int>>,
    /// Likewise those that no equation has.
    spare: Vec<Int>,
}

impl Numbering {
    pub fn new(
        problem: &Problem,
        equations: &Equations,
        unknowns: &[Unknown],
    ) -> Result<Self, SetupError> {
        let (nodes, count) = (problem.grid.nodes(), unknowns.len());
        if nodes.count() * count > Int::MAX as usize {
            refuse!(
                "the implicit equations have more unknowns than PETSc's 32-bit indices can number"
            );
        }
        let slab = problem.layout.own(&nodes);
        let first = nodes.number(slab.first()) as usize * count;
        let mut new = Numbering {
            own: first..first + slab.count() * count,
            nodes,
            unknowns: count,
            rows: Vec::new(),
            spare: Vec::new(),
        };
        let mut is_taken = vec![false; new.own.len()];
        for (place, unknown) in unknowns.iter().enumerate() {
            let swaps = (equations.swaps.iter()).filter(|it| it.held == unknown.position);
            let others =
                swaps.filter_map(|swap| unknowns.iter().position(|it| it.position == swap.other));
            let others = Vec::from_iter(others);
            let mut row = |node: Node| {
                let moved = Node::from_fn(|axis| node[axis] + unknown.offset[axis]);
                let is_left = |other: &&usize| {
                    unknowns[**other].free.contains(node) && !unknowns[**other].rows.contains(node)
                };
                let number = match unknown.free.contains(moved) {
                    true => new.number(place, moved),
                    false => new.number(*others.iter().find(is_left)?, node),
                };
                let local = number.checked_sub(first)?;
                (!std::mem::replace(is_taken.get_mut(local)?, true)).then_some(local as Int)
            };
            let rows = problem.layout.own(&unknown.rows).nodes().map(&mut row);
            let Some(rows) = rows.collect() else {
                refuse!(
                    "the boundary conditions move the equation `{}` off the points of its field, so it runs without MPI only",
                    problem.schedule.fields[unknown.field].equation
                );
            };
            new.rows.push(rows);
        }
        new.spare = (0..)
            .zip(is_taken)
            .filter(|it| !it.1)
            .map(|it| it.0)
            .collect();
        Ok(new)
    }

    /// All numbers of all ranks.
    pub fn size(&self) -> usize {
        self.nodes.count() * self.unknowns
    }

    pub fn number(&self, unknown: usize, node: Node) -> usize {
        self.nodes.number(node) as usize * self.unknowns + unknown
    }

    /// Hands `take` each of this rank's rows, with its columns and values. A column may come several times, and the
    /// diagonal always comes. `scales` multiplies each equation.
    pub fn for_each_row<E>(
        &self,
        (problem, unknowns): (&Problem, &[Unknown]),
        (stencil, scales): (&Stencil, &[f64]),
        mut take: impl FnMut(Int, &[Int], &[f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (first, mut columns, mut values) = (self.own.start as Int, Vec::new(), Vec::new());
        for (equation, unknown) in unknowns.iter().enumerate() {
            let points = problem.layout.own(&unknown.rows);
            let terms = (stencil.terms.iter().enumerate()).filter(|it| it.1.entry.row == equation);
            let coefficients = |term| stencil.values(&problem.layout, term, &points);
            let mut terms = Vec::from_iter(terms.map(|(at, it)| (it.entry, coefficients(at))));
            for (node, row) in points.nodes().zip(&self.rows[equation]) {
                columns.splice(.., [first + row]);
                values.splice(.., [0.0]);
                for (entry, coefficients) in &mut terms {
                    let value = coefficients
                        .next()
                        .map_or(0.0, |it| scales[equation] * it.1);
                    let read = Node::from_fn(|axis| node[axis] + entry.shift[axis] as isize);
                    sources(
                        problem,
                        unknowns,
                        (entry.column, read),
                        |column, source, factor| {
                            columns.push(self.number(column, source) as Int);
                            values.push(factor * value);
                        },
                    );
                }
                take(first + row, &columns, &values)?;
            }
        }
        (self.spare.iter()).try_for_each(|row| take(first + row, &[first + row], &[1.0]))
    }

    /// The entries of each of this rank's rows in its own columns, and in the others.
    pub fn counts(&self, block: (&Problem, &[Unknown]), stencil: &Stencil) -> [Vec<Int>; 2] {
        let mut counts = [(); 2].map(|()| vec![0; self.own.len()]);
        let (scales, mut distinct) = (vec![1.0; self.unknowns], Vec::new());
        let Ok(()) = self.for_each_row(block, (stencil, &scales), |row, columns, _| {
            columns.clone_into(&mut distinct);
            distinct.sort_unstable();
            distinct.dedup();
            for column in &distinct {
                let is_other = !self.own.contains(&(*column as usize));
                counts[usize::from(is_other)][row as usize - self.own.start] += 1;
            }
            Ok::<_, std::convert::Infallible>(())
        });
        counts
    }
}
