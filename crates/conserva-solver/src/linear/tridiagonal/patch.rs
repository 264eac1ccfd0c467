//! What the ends of the grid, and the points that hold no equation, change in the assembled rows.

use crate::equations::Equations;
use crate::problem::Problem;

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
    /// Copies out the first equation of a periodic grid.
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
pub(super) fn patches(problem: &Problem, equations: &Equations) -> Vec<(usize, Patch)> {
    let (layout, periodic, mut patches) = (&problem.layout, problem.grid.periodic, Vec::new());
    if periodic {
        let first = [Patch::SetAside, Patch::Replace(AS_PREVIOUS)];
        patches.extend(first.map(|patch| (layout.index(0), patch)));
    }
    let place = |shift: i32| (2 + shift) as usize;
    for it in &equations.boundary_entries {
        let (shift, factor) = it.target.map_or((0, 0.0), |(to, sign)| (to.shift, sign));
        let patch = Patch::Move(place(it.entry.shift), place(shift), factor);
        patches.push((layout.index(it.point), patch));
    }
    for &index in equations.masks[0].outside(0..layout.len()) {
        let row = match periodic {
            false => ZERO,
            true if layout.point(index) < 0 => AS_PREVIOUS,
            true => AS_NEXT,
        };
        patches.push((index, Patch::Replace(row)));
    }
    patches.sort_by_key(|(index, _)| *index);
    patches
}
