//! Splits a system into the smallest groups of equations that have to be solved together.

/// The strongly connected components of a graph in which `needs[a]` lists what `a` depends on.
/// Each comes after those that it needs.
pub(super) fn groups(needs: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let all = 0..needs.len();
    let closure: Vec<_> = all.clone().map(|start| reachable(needs, start)).collect();
    let mut groups = Vec::new();
    for a in all.clone() {
        let is_mutual = |b: &usize| closure[a][*b] && closure[*b][a];
        let group: Vec<usize> = all.clone().filter(is_mutual).collect();
        if group[0] == a {
            groups.push(group);
        }
    }
    // A group reaches more than any group that it needs.
    groups.sort_by_key(|group| closure[group[0]].iter().filter(|it| **it).count());
    groups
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
