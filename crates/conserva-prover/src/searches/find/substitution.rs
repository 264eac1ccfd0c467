//! Restricts expressions to solutions without expanding anything, by solving equations that are affine in a value.

use conserva_calculus::{Arithmetic, Graph, GridValue, Id, Signs};
use conserva_verify::stencil_context::Instance;

use crate::algebra::Residues;

/// Solves as many members as it can, and puts the values into the other members and `roots`. Those members are left.
pub fn substitute_solved(graph: &mut Graph, members: &mut Vec<Instance>, roots: &mut [Id]) {
    loop {
        // A value under a function is never solved for, since what replaces it could then not be either.
        let mut functions = graph.reachable(&Vec::from_iter(members.iter().map(|it| it.residual)));
        functions.retain(|id| !graph[*id].is_rational());
        let (inner, mut all) = (graph.grid_values(&functions), members.iter().enumerate());
        let Some((index, pair)) =
            all.find_map(|(index, it)| Some((index, solved(graph, it.residual, &inner)?)))
        else {
            return;
        };
        members.remove(index);
        let residuals = members.iter_mut().map(|member| &mut member.residual);
        for root in residuals.chain(roots.iter_mut()) {
            *root = graph.substitute(*root, &[pair]);
        }
    }
}

/// The grid value with the simplest coefficient among those in which a residual is affine, and the root there.
fn solved(graph: &mut Graph, residual: Id, excluded: &[GridValue]) -> Option<(Id, Id)> {
    let (values, mut choices) = (graph.grid_values(&[residual]).into_iter(), Vec::new());
    for value in values.filter(|value| !excluded.contains(value)) {
        let variable = graph.value(value);
        let slope = graph.partial(residual, variable);
        let signs = Residues { seed: 0 }.evaluate(graph, &[slope])[0].signs();
        if signs == Signs::NONZERO && !graph.grid_values(&[slope]).contains(&value) {
            choices.push((variable, slope));
        }
    }
    let cost = |it: &(Id, Id)| (graph.reads_fields(it.1), graph.written_size(it.1));
    let (variable, slope) = choices.into_iter().min_by_key(cost)?;
    let rest = graph.substitute(residual, &[(variable, Id::ZERO)]);
    let quotient = graph.div(rest, slope);
    Some((variable, graph.neg(quotient)))
}
