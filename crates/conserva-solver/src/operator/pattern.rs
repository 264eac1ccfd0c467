//! The places of the entries of a sparse derivative.

use std::fmt;
use std::sync::Arc;

use conserva_kernel::{Block, Space};

use super::Operator;
use super::runs::{Run, Runs, Term};
use crate::SetupError;
use crate::error::refuse;
use crate::grid::Node;
use crate::storage::reserve;

/// What the residual is differentiated by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum By {
    /// The first array: the unknowns of a steady problem or of a step, or the values of a scheme with `D`.
    Values,
    /// The layer this many steps before the new one.
    Earlier(usize),
    /// The derivative of this order in time. `Rates(1)` gives the mass matrix.
    Rates(usize),
    /// The parameters, with a column for each.
    Params,
}

/// How the entries of a sparse matrix are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Row by row: the CSR format.
    Rows,
    /// Column by column: the CSC format.
    Columns,
}

/// The places of the entries of one derivative of an [`Operator`], in compressed form.
#[derive(Clone)]
pub struct Pattern {
    shape: [usize; 2],
    offsets: Vec<usize>,
    indices: Vec<usize>,
    pub(super) plan: usize,
    pub(super) runs: Runs,
    /// The entries in the rows of prescribed points. Their weights are their values.
    pub(super) conditions: Vec<Run>,
    pub(super) operator: Arc<()>,
}

impl Pattern {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.shape[0]
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.shape[1]
    }

    /// Where each row starts among the entries, or each column, and then their number.
    pub fn offsets(&self) -> &[usize] {
        &self.offsets
    }

    /// The column of each entry, or its row. They ascend within each row or column, and none occurs twice there.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    pub(super) fn new(operator: &Operator, by: By, order: Order) -> Result<Self, SetupError> {
        let array = operator.array_of(by)?;
        let plan = 1 + array.unwrap_or(operator.arrays());
        let block = operator.block(plan)?;
        let shape = [
            operator.len(),
            array.map_or(operator.params().len(), |_| operator.len()),
        ];
        let held = operator.numbering.held.iter();
        let conditions = Vec::from_iter(held.filter_map(|held| {
            let (weight, number) = (operator.condition_slope(held, array?)?, held.number);
            Some(Term {
                output: 0,
                weight,
                index: 0,
                row: number,
                column: number,
            })
        }));
        let place = |term: Term| match order {
            Order::Rows => (term.row, term.column),
            Order::Columns => (term.column, term.row),
        };
        let (offsets, indices) = compressed(shape[order as usize], |visit| {
            operator.terms(block, array, |term| visit(place(term)));
            conditions.iter().for_each(|term| visit(place(*term)));
        })?;
        let position = |(line, index): (usize, usize)| {
            offsets[line]
                + indices[offsets[line]..offsets[line + 1]].partition_point(|it| *it < index)
        };
        let (layout, mut runs) = (&operator.system.problem.layout, Runs::default());
        let mut written = vec![false; indices.len()];
        operator.terms(block, array, |term| {
            let position = position(place(term));
            runs.push(
                layout,
                term,
                position,
                std::mem::replace(&mut written[position], true),
            );
        });
        Ok(Pattern {
            shape,
            plan,
            runs: runs.sorted(layout),
            conditions: conditions
                .iter()
                .map(|it| Run::new(*it, position(place(*it)), false))
                .collect(),
            operator: Arc::clone(&operator.identity),
            offsets,
            indices,
        })
    }
}

impl Operator {
    /// The array that a derivative is taken by; `None` for the parameters.
    fn array_of(&self, by: By) -> Result<Option<usize>, SetupError> {
        match (by, self.signature.has_rates) {
            (By::Params, _) => Ok(None),
            (By::Values, _) => Ok(Some(0)),
            (By::Earlier(array), false) | (By::Rates(array), true) if array < self.arrays() => {
                Ok(Some(array))
            }
            _ => refuse!(
                "the operator has no derivative by `{by:?}`: it takes {}",
                self.arrays_in_words()
            ),
        }
    }

    /// Gives `visit` the terms of a block's entries, one result after another in the order of its points.
    fn terms(&self, block: &Block<Space>, array: Option<usize>, mut visit: impl FnMut(Term)) {
        let problem = &self.system.problem;
        for (entry, output) in block.entries.iter().zip(block.unknowns.len()..) {
            for (point, row) in self.numbering.equations(entry.row) {
                let index = problem.layout.index_of(point);
                let mut term = |column, weight| {
                    visit(Term {
                        output,
                        weight,
                        index,
                        row,
                        column,
                    })
                };
                let node = Node::from_fn(|axis| point[axis] + entry.shift[axis] as isize);
                match array {
                    Some(array) => {
                        self.numbering
                            .columns(problem, (entry.column, array == 0), node, term)
                    }
                    None => term(entry.column, 1.0),
                }
            }
        }
    }
}

/// The offsets and the sorted indices of so many rows or columns. `places` lists the pairs, and may repeat them.
fn compressed(
    lines: usize,
    places: impl Fn(&mut dyn FnMut((usize, usize))),
) -> Result<(Vec<usize>, Vec<usize>), SetupError> {
    // Each line is filled from its end, which leaves the offsets at the starts.
    let mut offsets = vec![0; lines + 1];
    places(&mut |(line, _)| offsets[line] += 1);
    (0..lines).for_each(|line| offsets[line + 1] += offsets[line]);
    let mut indices = reserve(offsets[lines])?;
    indices.resize(offsets[lines], 0);
    places(&mut |(line, index)| {
        offsets[line] -= 1;
        indices[offsets[line]] = index;
    });
    let mut kept = 0;
    for line in 0..lines {
        let own = std::mem::replace(&mut offsets[line], kept)..offsets[line + 1];
        indices[own.clone()].sort_unstable();
        for place in own {
            if kept == offsets[line] || indices[kept - 1] != indices[place] {
                indices[kept] = indices[place];
                kept += 1;
            }
        }
    }
    offsets[lines] = kept;
    indices.truncate(kept);
    Ok((offsets, indices))
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pattern")
            .field("shape", &self.shape)
            .field("entries", &self.indices.len())
            .finish_non_exhaustive()
    }
}
