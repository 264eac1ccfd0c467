//! Multipliers that are numbers, by linear algebra on values modulo a prime. Nothing is expanded.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Graph, Id, NullSpace, Residue};

use crate::algebra::{Fraction, Residues};

/// The numbers by which the members add up to `target`, if there seem to be any.
pub fn cofactors(graph: &Graph, target: Id, members: &[Id]) -> Option<BTreeMap<usize, Fraction>> {
    let roots = [members, &[target]].concat();
    let mut relations = NullSpace::whole(roots.len());
    let mut seed = 0;
    while relations.restrict(&Residues { seed }.evaluate(graph, &roots)) {
        seed += 1;
    }
    let mut relation = relations.basis.pop()?;
    relation.pop().filter(|it| *it == Residue::ONE)?;
    let used = relation
        .iter()
        .enumerate()
        .filter(|it| *it.1 != Residue::ZERO);
    used.map(|(index, weight)| Some((index, (&weight.negated().small_fraction()?).into())))
        .collect()
}
