//! Chooses the member of a family in which its free coefficients are zero.
//!
//! Elimination leaves a lopsided one. Along each free coefficient the member with the least sum of squares is mostly
//! the symmetric one, and it is taken if it is as short to write.

use conserva_calculus::Id;
use num_rational::BigRational;
use num_traits::Zero;

use super::solution::Solution;
use crate::algebra::Result;
use crate::design::ring::{Ring, Role};

/// A family with more free unknowns stays as it is, since each trial writes the whole of it.
const MAX_FREE: usize = 6;

/// The same family, with each free coefficient counted from where `size` is no greater.
pub fn centred(
    ring: &mut Ring,
    mut solution: Solution,
    mut size: impl FnMut(&mut Ring, &Solution) -> Result<usize>,
) -> Result<Solution> {
    if solution.free.len() > MAX_FREE || !solution.conditions.is_empty() {
        return Ok(solution);
    }
    for free in solution.free.clone() {
        let variable = ring.variable(free);
        if ring.role(variable) != Role::Coefficient {
            continue;
        }
        let Some(origin) = least_squares(ring, &solution, free) else {
            continue;
        };
        let (mut moved, graph) = (solution.clone(), &mut ring.algebra.graph);
        let origin = graph.number(origin);
        let pair = [(free, graph.add(free, origin))];
        moved.values.insert(free, free);
        moved
            .values
            .values_mut()
            .for_each(|it| *it = graph.substitute(*it, &pair));
        if size(ring, &moved)? <= size(ring, &solution)? {
            solution = moved;
        }
    }
    Ok(solution)
}

/// The value of `free` that minimises the squares of all values, to first order and with the other free ones zero.
fn least_squares(ring: &mut Ring, solution: &Solution, free: Id) -> Option<BigRational> {
    let zeros = Vec::from_iter(solution.free.iter().map(|it| (*it, Id::ZERO)));
    let (graph, mut product, mut norm) = (
        &mut ring.algebra.graph,
        BigRational::zero(),
        BigRational::zero(),
    );
    for value in solution.values.values().copied().chain([free]) {
        let [value, slope] =
            [value, graph.partial(value, free)].map(|it| graph.substitute(it, &zeros));
        let (value, slope) = (graph.as_number(value)?, graph.as_number(slope)?);
        (product, norm) = (product + value * slope, norm + slope * slope);
    }
    (!product.is_zero()).then(|| -product / norm)
}
