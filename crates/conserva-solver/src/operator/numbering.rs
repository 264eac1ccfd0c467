//! The row of each equation and the column of each value.

use std::ops::Range;

use super::runs::{Runs, Term};
use crate::SetupError;
use crate::boundary::Kind;
use crate::error::refuse;
use crate::grid::{Node, Region};
use crate::placement::Placement;
use crate::problem::Problem;

/// A point whose value a condition prescribes.
pub(super) struct Held {
    pub field: usize,
    /// Its row and its column.
    pub number: usize,
    /// Its place in a layer.
    pub index: usize,
    pub kind: Kind,
}

pub(super) struct Numbering {
    /// The number of each field's first point, and then the count of all.
    starts: Vec<usize>,
    points: Vec<Region>,
    free: Vec<Region>,
    placement: Placement,
    pub held: Vec<Held>,
}

impl Numbering {
    pub fn new(problem: &Problem, placement: Placement) -> Self {
        let fields = 0..problem.schedule.fields.len();
        let mut numbering = Numbering {
            starts: vec![0],
            points: fields.clone().map(|field| problem.points(field)).collect(),
            free: fields.clone().map(|field| problem.free(field)).collect(),
            placement,
            held: Vec::new(),
        };
        for field in fields {
            let (points, free) = (&numbering.points[field], &numbering.free[field]);
            numbering.starts.push(numbering.len() + points.count());
            for node in points.without(free).iter().flat_map(Region::nodes) {
                numbering.held.push(Held {
                    field,
                    number: numbering.number(field, node),
                    index: problem.layout.index_of(node),
                    kind: if is_given(problem, field, node) {
                        Kind::Dirichlet
                    } else {
                        Kind::Fixed
                    },
                });
            }
        }
        numbering
    }

    pub fn len(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    pub fn range(&self, field: usize) -> Range<usize> {
        self.starts[field]..self.starts[field + 1]
    }

    fn number(&self, field: usize, node: Node) -> usize {
        self.starts[field] + self.points[field].number(node) as usize
    }

    /// Each point at which a field's equation is imposed, with its row. Where that field is held, the row is that of the
    /// field which the equation gives instead.
    pub fn equations(&self, field: usize) -> impl Iterator<Item = (Node, usize)> {
        let Placement {
            masks,
            offsets,
            swaps,
        } = &self.placement;
        masks[field].region.nodes().filter_map(move |point| {
            let node = Node::from_fn(|axis| point[axis] + offsets[field][axis]);
            if self.free[field].contains(node) {
                return Some((point, self.number(field, node)));
            }
            let mut others = swaps
                .iter()
                .filter(|it| it.held == field)
                .map(|it| it.other);
            let is_open = |other: &usize| {
                self.free[*other].contains(node) && !masks[*other].region.contains(point)
            };
            Some((point, self.number(others.find(is_open)?, node)))
        })
    }

    /// Gives `visit` each column on which a field's value at a point or a ghost depends, with the derivative by it. The
    /// newest values take what Dirichlet conditions give in place of their own, which keeps a symmetric matrix symmetric.
    pub fn columns(
        &self,
        problem: &Problem,
        (field, is_newest): (usize, bool),
        node: Node,
        mut visit: impl FnMut(usize, f64),
    ) {
        if self.free[field].contains(node) {
            return visit(self.number(field, node), 1.0);
        }
        let mut sources = vec![(node, 1.0)];
        for (along, axis) in problem.axes.iter().enumerate() {
            for (mut source, weight) in std::mem::take(&mut sources) {
                for (point, factor) in axis.ends[field].dependence(node[along]) {
                    source[along] = point;
                    sources.push((source, weight * factor));
                }
            }
        }
        sources.retain(|(source, _)| !(is_newest && is_given(problem, field, *source)));
        for (source, weight) in sources {
            visit(self.number(field, source), weight);
        }
    }

    /// The runs that store the residuals. It checks that each row has exactly one equation or condition.
    pub fn residuals(&self, problem: &Problem) -> Result<Runs, SetupError> {
        let (mut runs, mut counts) = (Runs::default(), vec![0_u8; self.len()]);
        self.held.iter().for_each(|held| counts[held.number] += 1);
        for output in 0..self.points.len() {
            for (point, row) in self.equations(output) {
                let index = problem.layout.index_of(point);
                let term = Term {
                    output,
                    weight: 1.0,
                    index,
                    row,
                    column: row,
                };
                runs.push(&problem.layout, term, row, false);
                counts[row] = counts[row].saturating_add(1);
            }
        }
        if let Some(row) = counts.iter().position(|count| *count != 1) {
            let field = &problem.schedule.fields[self.starts.partition_point(|it| *it <= row) - 1];
            let (name, equation) = (&field.name, &field.equation);
            refuse!(
                "the conditions leave a point of `{name}` without exactly one equation; write `equation {equation} for {name}: ...`"
            );
        }
        Ok(runs.sorted(&problem.layout))
    }
}

/// Whether a Dirichlet condition gives the value at a point.
fn is_given(problem: &Problem, field: usize, node: Node) -> bool {
    problem.axes.iter().enumerate().any(|(along, axis)| {
        let ends = &axis.ends[field];
        (0..2).any(|side| {
            ends.held[side]
                && ends.sides[side].kind == Kind::Dirichlet
                && ends.last(side) == node[along]
        })
    })
}
