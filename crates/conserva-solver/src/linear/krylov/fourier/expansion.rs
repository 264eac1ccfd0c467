//! Chooses the waves of each unknown to suit its boundary conditions.

use conserva_kernel::Shift;
use rustfft::FftPlanner;

use super::basis::{Basis, Symmetry};
use super::symbol::Symbol;
use crate::boundary::Kind;
use crate::grid::{Node, Region};
use crate::linear::krylov::Unknown;
use crate::linear::krylov::stencil::Stencil;
use crate::problem::Problem;

/// How a staggered field gets its symmetry at a wall.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Staggered {
    /// From its own condition, if it has one.
    Own,
    /// As the opposite of the fields on the nodes, whose differences then couple to it. A velocity that sticks to a wall
    /// thus slips, and keeps its coupling to the pressure.
    Opposite,
}

/// An unknown outside the transforms, with the equation at its point.
pub(super) struct Leftover {
    pub row: usize,
    pub column: usize,
    pub index: usize,
    /// The term that couples the two.
    pub term: usize,
}

pub(super) struct Expansion {
    /// One for each axis. The last axis is transformed first.
    pub bases: Vec<Basis>,
    pub symbol: Symbol,
    /// The points of each unknown that the transforms take.
    pub regions: Vec<Region>,
    /// Those of them that have no equation, or are not free.
    pub gaps: Vec<Vec<Region>>,
    pub leftovers: Vec<Leftover>,
}

/// The free points of an unknown that its own equation determines.
fn paired(unknown: &Unknown) -> Region {
    let moved = |axis| {
        let (rows, offset) = (&unknown.rows[axis], unknown.offset[axis]);
        rows.start + offset..rows.end + offset
    };
    unknown.free.intersection(&(0..3).map(moved).collect())
}

/// The symmetry of each unknown along each axis; none along a periodic one.
pub(super) fn symmetries(
    problem: &Problem,
    unknowns: &[Unknown],
    rule: Staggered,
) -> Vec<Vec<Symmetry>> {
    let along_axis = problem.axes.iter().enumerate().map(|(along, axis)| {
        let own = |unknown: &Unknown, side: usize| {
            let ends = &axis.ends[unknown.field];
            match (ends.staggered, ends.sides[side].kind) {
                (false, _) => Some(!paired(unknown)[along].contains(&ends.last(side))),
                (true, Kind::Free) => None,
                (true, kind) => Some(matches!(
                    kind,
                    Kind::Dirichlet | Kind::Fixed | Kind::Radiation
                )),
            }
        };
        let symmetry = |unknown: &Unknown| {
            let staggered = axis.ends[unknown.field].staggered;
            let odd = [0, 1].map(|side| {
                let on_nodes = unknowns.iter().filter(|it| !axis.ends[it.field].staggered);
                let opposite = on_nodes
                    .filter_map(|it| own(it, side))
                    .max()
                    .map(|odd| !odd);
                let chosen = match rule {
                    Staggered::Opposite if staggered => opposite.or(own(unknown, side)),
                    _ => own(unknown, side).or(opposite),
                };
                chosen.unwrap_or(false)
            });
            Symmetry { staggered, odd }
        };
        let unknowns = unknowns.iter().filter(|_| axis.grid.has_ends());
        unknowns.map(symmetry).collect()
    });
    along_axis.collect()
}

impl Expansion {
    pub fn new(
        problem: &Problem,
        unknowns: &[Unknown],
        stencil: &Stencil,
        symmetries: &[Vec<Symmetry>],
    ) -> Self {
        let mut planner = FftPlanner::new();
        let bases = Vec::from_iter(problem.axes.iter().enumerate().map(|(along, axis)| {
            let takes_complex = symmetries[along + 1..].iter().any(Vec::is_empty);
            Basis::new(
                &mut planner,
                axis.grid.cells,
                &symmetries[along],
                takes_complex,
            )
        }));
        let region = |unknown| {
            let points = bases.iter().map(|basis| basis.points(unknown));
            points
                .map(|it| it.start as isize..it.end as isize)
                .collect()
        };
        let regions: Vec<Region> = (0..unknowns.len()).map(region).collect();
        let mut leftovers = Vec::new();
        for (column, unknown) in unknowns.iter().enumerate() {
            let parts = unknown.free.without(&paired(unknown));
            for node in parts.iter().flat_map(Region::nodes) {
                let is_spare = |it: &Unknown| {
                    it.offset == Node::default()
                        && it.rows.contains(node)
                        && !it.free.contains(node)
                };
                let term = stencil.terms.iter().position(|term| {
                    let entry = term.entry;
                    (entry.column, entry.shift) == (column, Shift::ZERO)
                        && is_spare(&unknowns[entry.row])
                });
                leftovers.extend(term.map(|term| Leftover {
                    row: stencil.terms[term].entry.row,
                    column,
                    index: problem.layout.index_of(node),
                    term,
                }));
            }
        }
        let pairs = regions.iter().zip(unknowns);
        Expansion {
            gaps: Vec::from_iter(pairs.map(|(region, it)| region.without(&paired(it)))),
            symbol: Symbol::new(&bases, unknowns, stencil),
            bases,
            regions,
            leftovers,
        }
    }

    /// Whether every free point has an equation that determines it.
    pub fn is_complete(&self, unknowns: &[Unknown]) -> bool {
        let unpaired = unknowns
            .iter()
            .map(|it| it.free.count() - paired(it).count());
        unpaired.sum::<usize>() == self.leftovers.len()
    }
}
