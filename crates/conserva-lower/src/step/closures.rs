//! The residuals that take the place of an equation near the ends, and where the ends of several axes meet.

use conserva_calculus::{Graph, Id, Node};
use conserva_kernel::{PerAxis, Shift};

use crate::error::LowerError;
use crate::scheme::{has_derivatives, offset};
use crate::structure::TimeLevels;

/// The corners multiply the closures of each axis, and each becomes a stage.
const MAX_CLOSURES: usize = 4096;
/// A longer sum is not taken apart further.
const MAX_TERMS: usize = 1000;

/// A residual that determines a field at some points.
#[derive(Clone)]
pub(crate) struct Closure {
    pub name: String,
    pub field: usize,
    /// As [`conserva_kernel::Closure::point`].
    pub point: PerAxis<Option<i32>>,
    pub residual: Id,
    /// The place in the scheme of the last closure that it is made of.
    written: usize,
}

/// The closures of the scheme, and those of its corners. `residuals` holds the interior one of each field.
pub(super) fn closures(
    graph: &mut Graph,
    levels: &TimeLevels,
    residuals: &[Id],
) -> Result<Vec<Closure>, LowerError> {
    let (scheme, mut all) = (graph.scheme(), Vec::<Closure>::new());
    let mut written = Vec::from_iter(scheme.closures.iter().enumerate());
    written.sort_by_key(|(_, closure)| closure.axis);
    for (place, closure) in written {
        let name = scheme.show_closure_name(closure);
        let Some(along) = closure.axis.checked_sub(1) else {
            return Err(LowerError::ClosureInTime(name));
        };
        let residual = graph.flatten(&closure.expr);
        if has_derivatives(graph, &[residual]) {
            return Err(LowerError::DerivativeInEquation(name));
        }
        let mut equations = levels.pairing.equation.iter();
        let field = equations.position(|it| *it == closure.equation);
        let Some((field, lead)) = field.zip(levels.lead(graph, &[residual])) else {
            return Err(LowerError::EquationWithoutField(name));
        };
        let interior = levels.advanced(graph, field);
        let centre = levels.centre(graph, field, interior);
        let own = Closure {
            name,
            field,
            point: PerAxis::from_fn(|axis| (axis == along).then_some(closure.point)),
            residual: graph.shift(residual, offset(lead, Shift::ZERO - centre)),
            written: place,
        };
        let met = (all.iter()).filter(|it| it.field == field && it.point[along].is_none());
        let corners = Vec::from_iter(met.map(|it| corner(graph, residuals[field], it, &own)));
        all.push(own);
        all.extend(corners);
        if all.len() > MAX_CLOSURES {
            return Err(LowerError::TooManyClosures(MAX_CLOSURES));
        }
    }
    Ok(all)
}

/// Each closure puts its own terms in the place of some of the interior's. Where two meet, both do so. If they would
/// replace the same term, the one that is written later holds.
fn corner(graph: &mut Graph, interior: Id, a: &Closure, b: &Closure) -> Closure {
    let later = if a.written > b.written { a } else { b };
    let (mut added, mut kept) = (terms(graph, b.residual), Some(terms(graph, a.residual)));
    for term in terms(graph, interior) {
        if !remove(&mut added, term) {
            kept = kept.and_then(|mut kept| remove(&mut kept, term).then_some(kept));
        }
    }
    let residual = kept.map_or(later.residual, |kept| {
        let all = kept.into_iter().chain(added);
        all.fold(Id::ZERO, |sum, (term, is_negative)| match is_negative {
            true => graph.sub(sum, term),
            false => graph.add(sum, term),
        })
    });
    Closure {
        name: format!("{} with {}", a.name, b.name),
        point: PerAxis::from_fn(|axis| a.point[axis].or(b.point[axis])),
        residual,
        ..*later
    }
}

/// The terms of a sum, with those in brackets, each with whether it is subtracted.
fn terms(graph: &Graph, sum: Id) -> Vec<(Id, bool)> {
    let (mut terms, mut pending) = (Vec::new(), vec![(sum, false)]);
    while let Some((id, is_negative)) = pending.pop() {
        match graph[id] {
            // Names that refer to each other can spell a sum of any length.
            _ if terms.len() + pending.len() >= MAX_TERMS => terms.push((id, is_negative)),
            Node::Neg(a) => pending.push((a, !is_negative)),
            Node::Add(a, b) => pending.extend([(b, is_negative), (a, is_negative)]),
            Node::Sub(a, b) => pending.extend([(b, !is_negative), (a, is_negative)]),
            _ => terms.push((id, is_negative)),
        }
    }
    terms
}

/// Whether the term was among them.
fn remove(terms: &mut Vec<(Id, bool)>, term: (Id, bool)) -> bool {
    let place = terms.iter().position(|own| *own == term);
    place.map(|place| terms.remove(place)).is_some()
}
