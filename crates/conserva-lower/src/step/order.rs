//! Splits a system into the smallest groups of equations that have to be solved together.

/// The strongly connected components of a graph in which `needs[a]` lists what `a` depends on.
/// Each comes after those that it needs.
pub(super) fn groups(needs: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let closure: Vec<Vec<bool>> = (0..needs.len())
        .map(|start| reachable(needs, start))
        .collect();
    let group = |a: usize| {
        (0..needs.len())
            .filter(|b| closure[a][*b] && closure[*b][a])
            .collect::<Vec<_>>()
    };
    let mut groups: Vec<_> = (0..needs.len())
        .map(|a| (a, group(a)))
        .filter(|(a, group)| group[0] == *a)
        .collect();
    // A group reaches more than any group that it needs.
    groups.sort_by_key(|(a, _)| closure[*a].iter().filter(|reached| **reached).count());
    groups.into_iter().map(|(_, group)| group).collect()
}

fn reachable(needs: &[Vec<usize>], start: usize) -> Vec<bool> {
    let (mut reached, mut pending) = (vec![false; needs.len()], vec![start]);
    while let Some(next) = pending.pop() {
        if !std::mem::replace(&mut reached[next], true) {
            pending.extend(&needs[next]);
        }
    }
    reached
}
