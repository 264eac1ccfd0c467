//! What the ends of the grid, and the points that hold no equation, make of a block's Jacobian.

use conserva_kernel::Entry;

use super::jacobian::{Patch, Shape, diagonal};
use crate::equations::Equations;
use crate::placement::Swap;
use crate::problem::Problem;

/// The shape of a block. Its entries are those that the stages give, and then those that only the ends need.
pub(super) fn shape(problem: &Problem, equations: &Equations) -> Shape {
    let fields = equations.block.unknowns.len();
    let assembled = equations.block.entries.iter().map(|it| it.along(0));
    let mut entries = Vec::from_iter(assembled.map(|entry| renumbered(equations, entry)));
    let reflected = equations.boundary_entries.iter();
    let reflected = reflected.filter_map(|it| Some(renumbered(equations, it.target?.0)));
    add_new(&mut entries, reflected.chain((0..fields).map(diagonal)));
    for swap in &equations.swaps {
        let swapped = Vec::from_iter(entries.iter().filter_map(|it| swapped(swap, *it)));
        add_new(&mut entries, swapped);
    }
    Shape {
        layout: problem.layout,
        points: problem.grid.points(0.0) as isize,
        periodic: problem.grid.periodic,
        fields,
        entries,
    }
}

/// The patches that follow an assembly, in their order.
pub(super) fn patches(problem: &Problem, equations: &Equations, shape: &Shape) -> Vec<Patch> {
    let (layout, mut patches) = (&problem.layout, Vec::new());
    let place = |entry, point| Some(shape.place(shape.array(entry)?, point));
    let outside = |field: usize| {
        let indices = equations.masks[field].outside(0..layout.len()).iter();
        indices.map(|index| layout.point(*index))
    };

    let residuals = (0..shape.fields).map(|field| (field, field));
    for (field, array) in residuals.chain(shape.arrays().map(|(entry, array)| (entry.row, array))) {
        patches.extend(outside(field).map(|point| Patch::Set(shape.place(array, point), 0.0)));
    }
    // No stage overwrites what the last assembly has moved to an entry that only the ends need.
    for (entry, array) in shape.arrays().skip(equations.block.entries.len()) {
        let reflected = equations.boundary_entries.iter();
        let points = reflected.filter(|it| it.entry.row == entry.row);
        patches.extend(points.map(|it| Patch::Set(shape.place(array, it.point), 0.0)));
    }

    patches.extend(equations.boundary_entries.iter().filter_map(|it| {
        let from = place(renumbered(equations, it.entry), it.point)?;
        Some(match it.target {
            Some((to, sign)) => {
                Patch::Move(from, place(renumbered(equations, to), it.point)?, sign)
            }
            None => Patch::Set(from, 0.0),
        })
    }));
    for swap in &equations.swaps {
        let [from, to] = [swap.held, swap.other].map(|field| shape.place(field, swap.point));
        patches.push(Patch::Move(from, to, 1.0));
        patches.extend(shape.arrays().filter_map(|(entry, array)| {
            let to = place(swapped(swap, entry)?, swap.point)?;
            Some(Patch::Move(shape.place(array, swap.point), to, 1.0))
        }));
    }

    for (own, &field) in equations.block.unknowns.iter().enumerate() {
        let (free, offset) = (&problem.axes[0].ends[field].free, equations.offsets[own][0]);
        let held = (0..free.start - offset).chain(free.end - offset..shape.points);
        patches
            .extend(held.filter_map(|point| Some(Patch::Set(place(diagonal(own), point)?, 1.0))));
    }
    patches
}

/// The same entry, with its unknown numbered by the point of that unknown's equation.
fn renumbered(equations: &Equations, entry: Entry) -> Entry {
    let shift = entry.shift - equations.offsets[entry.column][0] as i32;
    Entry { shift, ..entry }
}

/// Where an entry of a held field's equation goes. That equation takes the row of the field that it gives.
fn swapped(swap: &Swap, entry: Entry) -> Option<Entry> {
    let row = swap.other;
    (entry.row == swap.held).then_some(Entry { row, ..entry })
}

fn add_new(entries: &mut Vec<Entry>, more: impl IntoIterator<Item = Entry>) {
    for entry in more {
        if !entries.contains(&entry) {
            entries.push(entry);
        }
    }
}
