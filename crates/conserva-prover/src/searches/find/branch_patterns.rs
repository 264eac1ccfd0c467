//! The patterns in which real values can take the branches of some expressions.
//!
//! Where every branch is fixed, an expression is rational, and vanishes there only if it vanishes everywhere. So a
//! search may draw its numbers freely, provided that it visits each pattern.

use conserva_calculus::{Arithmetic, Condition, Graph, Signs};
use conserva_verify::witness::{Point, Sampler};

/// Points drawn without conditions, and for one that must take given branches.
const FREE_DRAWS: usize = 256;
const DIRECTED_DRAWS: usize = 7;

/// The most searches for a point that takes given branches.
const MAX_SEARCHES: usize = 96;

/// For each pattern that was found, whether each of the `switches` holds. There is at least one.
pub fn patterns(graph: &mut Graph, switches: &[Condition]) -> Vec<Vec<bool>> {
    if switches.is_empty() {
        return vec![Vec::new()];
    }
    let tests: Vec<_> = switches.iter().map(|switch| switch.test).collect();
    // A point on a switch, or without a value, lies in no pattern.
    let pattern_of = |graph: &mut Graph, point: Point| {
        let values = point.evaluate(graph, &tests);
        let holds = values.iter().zip(switches).map(|(value, switch)| {
            let is_strict = [Signs::NEGATIVE, Signs::POSITIVE].contains(&value.signs());
            let is_constant = graph.as_number(switch.test).is_some();
            (is_strict || is_constant || value.signs() == Signs::NONE)
                .then(|| value.signs().meets(switch.signs))
        });
        holds.collect::<Option<Vec<bool>>>()
    };
    let mut found = Vec::new();
    let mut free = Sampler::new(graph, &tests, &[]);
    for point in (0..FREE_DRAWS).filter_map(|number| free.attempt(number)) {
        found.extend(pattern_of(graph, point).filter(|pattern| !found.contains(pattern)));
    }
    // A narrow pattern is reached from a known one, by taking the same branches up to some switch and then the other.
    let (mut tried, mut known) = (Vec::new(), 0);
    while let Some(pattern) = found.get(known).cloned() {
        known += 1;
        for last in 0..switches.len() {
            let mut wanted = pattern[..=last].to_vec();
            wanted[last] ^= true;
            let is_new = !found.iter().chain(&tried).any(|it| it.starts_with(&wanted));
            if !is_new || tried.len() == MAX_SEARCHES {
                continue;
            }
            let conditions = switches
                .iter()
                .zip(&wanted)
                .map(|(switch, holds)| Condition {
                    test: switch.test,
                    signs: Signs::NONZERO & if *holds { switch.signs } else { !switch.signs },
                });
            let mut sampler = Sampler::new(graph, &tests, &conditions.collect::<Vec<_>>());
            let mut points = (0..DIRECTED_DRAWS).filter_map(|number| sampler.attempt(number));
            found.extend(points.find_map(|point| pattern_of(graph, point)));
            tried.push(wanted);
        }
    }
    if found.is_empty() {
        found.push(vec![true; switches.len()]);
    }
    found
}
