//! Chooses where to split a case.

use conserva_calculus::{Graph, Node, Signs};
use conserva_syntax::{Comparison, Elementary};
use conserva_verify::certificate::{Case, Evaluated, Generator, Term};

use super::writer::{closure, generators};

/// A generator, and the comparison with zero that gives the first of two cases.
pub type Split = (usize, Comparison);

/// A split that brings the innermost branch of a term nearer to being resolved.
pub fn in_term(graph: &Graph, case: &Case, known: &Evaluated, term: &Term) -> Option<Split> {
    let inner = closure(case, generators(&term.monomial));
    inner.into_iter().find_map(|generator| {
        let id = match *case.generator(generator) {
            Generator::Abs(inner) => {
                let signs = case.signs_of(inner);
                let is_open = signs.meets(Signs::POSITIVE) && signs.meets(Signs::NEGATIVE);
                return is_open.then_some((inner, Comparison::GreaterEqual));
            }
            Generator::Node(id) => id,
            _ => return None,
        };
        let (test, wanted) = match graph[id] {
            Node::If { test, signs, .. } => (test, signs),
            Node::Div(_, test)
            | Node::PowInt(test, _)
            | Node::Pow(test, _)
            | Node::Call(Elementary::Ln, test) => (test, Signs::NONZERO),
            _ => return None,
        };
        let test = known.factored.get(&test)?;
        in_term(graph, case, known, test).or_else(|| deciding(case, test, wanted))
    })
}

/// A split that tells, or helps to tell, whether a term has one of the `wanted` signs.
pub fn deciding(case: &Case, term: &Term, wanted: Signs) -> Option<Split> {
    let is_decided = |signs: Signs| signs.within(wanted) || signs.within(!wanted);
    if is_decided(case.signs(term)) {
        return None;
    }
    let mut splits = Vec::new();
    for (generator, exponent) in &term.monomial.0 {
        let rest = case.signs(&term.times(&Term::power(*generator, -exponent)));
        let is_even = exponent.whole().is_some_and(|it| it % 2 == 0);
        let is_two_sided = !is_even && wanted != Signs::NONZERO && wanted != Signs::ZERO;
        let orderings = [Comparison::Greater, Comparison::GreaterEqual].into_iter();
        for comparison in orderings
            .filter(|_| is_two_sided)
            .chain([Comparison::NotEqual])
        {
            let sides = [Signs::from(comparison), !Signs::from(comparison)];
            let sides = sides.map(|side| side & case.signs_of(*generator));
            if !sides.contains(&Signs::NONE) {
                let whole = sides.map(|side| rest * side.power(if is_even { 2 } else { 1 }));
                let open = whole.into_iter().filter(|it| !is_decided(*it)).count();
                splits.push((open, *generator, comparison));
            }
        }
    }
    let best = splits.into_iter().min_by_key(|split| (split.0, split.1));
    best.map(|(_, generator, comparison)| (generator, comparison))
}
