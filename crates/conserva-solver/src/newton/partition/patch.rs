//! What the ends of the grid, and the points that hold no equation, change in the assembled rows.

use crate::mesh::Mesh;
use crate::newton::Rows;

/// `[r, a, b, c]` of the equations `x[i] = 0`, `x[i] = x[i-1]` and `x[i] = x[i+1]`.
const ZERO: [f64; 4] = [0.0, 0.0, 1.0, 0.0];
const AS_PREVIOUS: [f64; 4] = [0.0, -1.0, 1.0, 0.0];
const AS_NEXT: [f64; 4] = [0.0, 0.0, 1.0, -1.0];

/// A change to one assembled equation.
#[derive(Clone, Copy)]
pub(super) enum Patch {
    Replace([f64; 4]),
    /// Moves the coefficient at one place, times a factor, to another.
    Move(usize, usize, f64),
    SetAside,
}

impl Patch {
    /// Changes the equation at `index` of the arrays `[r, a, b, c]`.
    #[inline(always)]
    pub fn apply(&self, rows: &mut [&mut [f64]; 4], index: usize, set_aside: &mut [f64; 4]) {
        match *self {
            Patch::Replace(row) => {
                for (array, value) in rows.iter_mut().zip(row) {
                    array[index] = value;
                }
            }
            Patch::Move(from, to, factor) => {
                rows[to][index] += factor * std::mem::take(&mut rows[from][index])
            }
            Patch::SetAside => *set_aside = [0, 1, 2, 3].map(|output| rows[output][index]),
        }
    }
}

/// All patches, by ascending index.
pub(super) fn patches(mesh: &Mesh, rows: &Rows) -> Vec<(usize, Patch)> {
    let (layout, periodic) = (&mesh.layout, mesh.grid.periodic);
    let outside = rows.masks[0]
        .outside(0..layout.len())
        .iter()
        .map(|&index| match periodic {
            false => (index, Patch::Replace(ZERO)),
            true => (
                index,
                Patch::Replace(if layout.point(index) < 0 {
                    AS_PREVIOUS
                } else {
                    AS_NEXT
                }),
            ),
        });
    let first = [Patch::SetAside, Patch::Replace(AS_PREVIOUS)]
        .into_iter()
        .filter(|_| periodic)
        .map(|patch| (layout.index(0), patch));
    let place = |shift: i32| (2 + shift) as usize;
    let folds = rows.folds.iter().map(|fold| {
        let (shift, factor) = fold.target.unwrap_or((0, 0.0));
        (
            layout.index(fold.point),
            Patch::Move(place(fold.entry.shift), place(shift), factor),
        )
    });
    let mut patches: Vec<_> = first.chain(folds).chain(outside).collect();
    patches.sort_by_key(|(index, _)| *index);
    patches
}
