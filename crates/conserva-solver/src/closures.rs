//! Where the scheme's closures hold, and which results of a pass they replace.

use conserva_kernel::{Action, Closure, Pass};

use crate::SetupError;
use crate::error::refuse;
use crate::grid::{Points, Region};
use crate::problem::{Axis, Problem};

/// A stage whose outputs take the place of some of a pass's at the points of a closure.
pub(crate) struct Replacement {
    pub pass: Pass,
    pub stage: usize,
    /// The indices of the points, ascending.
    pub indices: Vec<usize>,
    /// Each output of the stage that is used, with the output of the pass that it replaces.
    pub outputs: Vec<(usize, usize)>,
    /// See [`Block::scale`](conserva_kernel::Block::scale).
    pub scale: Option<usize>,
}

/// The points of a field that lie between its closures along an axis. It has no bound at an end without any.
pub(crate) fn interior(
    closures: &[Closure],
    (axis, along): (&Axis, usize),
    field: usize,
) -> Result<Points, SetupError> {
    const FAR: isize = isize::MAX / 4;
    let own = (closures.iter()).filter(|it| it.field == field && axis.grid.has_ends());
    let points = own.filter_map(|it| Some(it.point[along]? as isize));
    let left = points.clone().map(|it| it + 1).fold(0, isize::max);
    let (right, len) = (
        points.map(|it| -it).fold(0, isize::max),
        axis.ends[field].len,
    );
    if left + right > len {
        let (own, along) = (&axis.fields[field], axis.along());
        refuse!(
            "the closures of `{}` need {} points{along}, and `{}` has {len}; use more cells",
            own.equation,
            left + right,
            own.name
        );
    }
    Ok(if left > 0 { left } else { -FAR }..if right > 0 { len - right } else { FAR })
}

/// The points of a closure. It has none if one of its axes is periodic.
pub(crate) fn region(problem: &Problem, closure: &Closure) -> Region {
    let along = problem.axes.iter().enumerate().map(|(along, axis)| {
        let len = axis.ends[closure.field].len;
        match closure.point[along].map(|it| (it as isize).rem_euclid(len)) {
            None => axis.between_closures(closure.field, &(0..len)),
            Some(point) if axis.grid.has_ends() => point..point + 1,
            Some(_) => 0..0,
        }
    });
    along.collect()
}

pub(crate) fn replacements(problem: &Problem) -> Vec<Replacement> {
    let mut all = Vec::new();
    for closure in &problem.structure.closures {
        let points = problem.layout.own(&region(problem, closure));
        if points.is_empty() {
            continue;
        }
        let mut indices = Vec::from_iter(problem.layout.indices(&points));
        indices.sort_unstable();
        let mut add = |pass: &Pass, outputs, scale| {
            all.push(Replacement {
                pass: pass.clone(),
                stage: closure.stage,
                indices: indices.clone(),
                outputs,
                scale,
            })
        };
        for action in problem.schedule.plans.iter().flat_map(|it| &it.actions) {
            let Some(row) = action.fields().iter().position(|it| *it == closure.field) else {
                continue;
            };
            match action {
                Action::Explicit(_, pass) => add(pass, vec![(0, row)], None),
                Action::Implicit(block) => {
                    let entries = (block.unknowns.len()..).zip(&block.entries);
                    let own = entries.filter(|(_, entry)| entry.row == row).map(|it| it.0);
                    let outputs = [(0, row)].into_iter().chain((2..).zip(own));
                    add(&block.assemble, outputs.collect(), block.scale);
                    add(&block.floor, vec![(0, 2 * row), (1, 2 * row + 1)], None);
                }
            }
        }
    }
    all
}

/// Refuses a closure that reads a value which the ends do not give, and a gap between closures. `imposed` gives the
/// points of each field's equation.
pub(crate) fn check<'a>(
    problem: &Problem,
    imposed: impl Fn(usize) -> &'a Region,
) -> Result<(), SetupError> {
    let closures = &problem.structure.closures;
    for closure in closures {
        let (name, field) = (&closure.name, closure.field);
        let points = region(problem, closure).intersection(imposed(field));
        for (along, axis) in (problem.axes.iter().enumerate()).filter(|_| !points.is_empty()) {
            let reads = closure.reads.iter().map(|read| read.along(along));
            if let Some((read, point)) = axis.missing_value(reads, &points[along]) {
                let (other, end) = (
                    &axis.fields[read.field].name,
                    axis.end(usize::from(point >= 0)),
                );
                refuse!(
                    "the closure `{name}` reads `{other}` beyond {end}; give `{other}` a boundary condition there"
                );
            }
            let Some(point) = closure.point[along].filter(|it| !(-1..=0).contains(it)) else {
                continue;
            };
            let outer = point - point.signum();
            let is_outer = |it: &Closure| it.field == field && it.point[along] == Some(outer);
            let outer = (outer as isize).rem_euclid(axis.ends[field].len);
            if imposed(field)[along].contains(&outer) && !closures.iter().any(is_outer) {
                refuse!(
                    "the point between the closure `{name}` and its end needs a closure too, which may repeat the equation"
                );
            }
        }
    }
    Ok(())
}
