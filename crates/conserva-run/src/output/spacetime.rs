//! A profile on a line as colours over space and time.

use conserva_export::plot::HeatMap;

use super::snapshots::Snapshot;

/// Whether a profile can serve as positions: in all snapshots it rises, or in all it falls.
pub(super) fn is_mesh(snapshots: &[Snapshot], profile: usize) -> bool {
    let pairs = || {
        snapshots
            .iter()
            .flat_map(|it| it.profiles[profile].values.windows(2))
    };
    pairs().all(|pair| pair[0] < pair[1]) || pairs().all(|pair| pair[0] > pair[1])
}

/// The map of a profile over its coordinate, or over the profile of `positions`. There must be a snapshot.
pub(super) fn map(snapshots: &[Snapshot], profile: usize, positions: Option<usize>) -> HeatMap {
    let profiles = || snapshots.iter().map(|each| &each.profiles[profile]);
    let points = snapshots[0].profiles[profile].axes[0];
    let times = Vec::from_iter(profiles().map(|it| it.time));
    let values = profiles().map(|it| it.values.clone()).collect();
    let Some(positions) = positions else {
        return HeatMap::new(points.iter().collect(), times, values);
    };
    // Each value fills a cell that reaches halfway to its neighbours in space and in time.
    let edges =
        Vec::from_iter(neighbours(points.count).map(|[a, b]| (points.at(a) + points.at(b)) / 2.0));
    let nodes = |snapshot: &Snapshot| {
        let position = |edge: &f64| snapshot.profiles[positions].interpolate(&[*edge], 2);
        Vec::from_iter(edges.iter().map(position))
    };
    let nodes = Vec::from_iter(snapshots.iter().map(nodes));
    let row = |[earlier, later]: [usize; 2]| {
        let time = (times[earlier] + times[later]) / 2.0;
        let pairs = nodes[earlier].iter().zip(&nodes[later]);
        pairs.map(|(a, b)| ((a + b) / 2.0, time)).collect()
    };
    HeatMap::on_mesh(&Vec::from_iter(neighbours(times.len()).map(row)), values)
}

/// The indices on both sides of each edge of `count` cells. At an end both are that of the one cell.
fn neighbours(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..=count).map(move |edge| [edge.saturating_sub(1), edge.min(count - 1)])
}
