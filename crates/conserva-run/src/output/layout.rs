//! The coordinates and names that the tables of a run share.

use crate::{MonitoredLaw, Points, Profile, Run, SpaceGrid};

/// The points along one axis on which some profiles live.
pub(super) struct Coordinate {
    pub name: String,
    pub axis: usize,
    pub points: Points,
}

impl Coordinate {
    /// The solver's numbers may differ from the case's in the last bit.
    fn holds(&self, (axis, points): (usize, Points)) -> bool {
        let is_near = (self.points.first - points.first).abs() <= 1e-9 * points.step;
        self.axis == axis && self.points.count == points.count && is_near
    }
}

pub(super) struct Layout {
    pub time: String,
    /// Nodes come first. A box has those of every axis, and a run without a space axis has no coordinate.
    pub coordinates: Vec<Coordinate>,
    pub profiles: Vec<String>,
    /// For each profile, its coordinate along each space axis.
    pub dimensions: Vec<Vec<usize>>,
    /// For each law, the names of its total, its inflow and its drift.
    pub laws: Vec<(String, Vec<String>)>,
    pub totals: Vec<String>,
}

impl Layout {
    pub fn new(run: &Run, profiles: &[Profile]) -> Self {
        let (description, grids) = (&run.description, &run.settings.axes);
        let totals = Vec::from_iter(run.diagnostics.total_names().map(str::to_owned));
        let names = Vec::from_iter(profiles.iter().map(|profile| profile.name.clone()));
        let mut taken = [&names[..], &totals].concat();
        let mut fresh = |mut name: String| {
            while taken.contains(&name) {
                name.push('_');
            }
            taken.push(name.clone());
            name
        };
        let time = fresh(
            if description.steady {
                "t"
            } else {
                &description.time.name
            }
            .to_owned(),
        );
        let nodes = grids.iter().map(SpaceGrid::nodes).enumerate();
        let axes_of = |profile: &Profile| {
            profile
                .axes
                .clone()
                .into_iter()
                .enumerate()
                .take(grids.len())
        };
        let mut coordinates: Vec<Coordinate> = Vec::new();
        for (axis, points) in nodes
            .filter(|_| grids.len() > 1)
            .chain(profiles.iter().flat_map(axes_of))
        {
            if !coordinates.iter().any(|it| it.holds((axis, points))) {
                let suffix = match (points.first - grids[axis].start) / points.step {
                    0.0 => "",
                    offset if (offset - 0.5).abs() < 1e-6 => "_half",
                    _ => "_shifted",
                };
                let name = fresh(format!("{}{suffix}", description.space[axis].name));
                coordinates.push(Coordinate { name, axis, points });
            }
        }
        coordinates.sort_by_key(|it| (it.points.first != grids[it.axis].start, it.axis));
        let find = |points| coordinates.iter().position(|it| it.holds(points));
        let dimensions = Vec::from_iter(
            profiles
                .iter()
                .map(|it| axes_of(it).filter_map(find).collect()),
        );
        let mut columns = |law: &MonitoredLaw| {
            let source = (!law.kind.is_conservation()).then_some("source");
            let parts = ["total", "inflow", "drift"].into_iter().chain(source);
            parts
                .map(|part| fresh(format!("{}_{part}", law.name)))
                .collect()
        };
        let laws = description
            .laws
            .iter()
            .map(|law| (law.name.clone(), columns(law)))
            .collect();
        Self {
            time,
            coordinates,
            dimensions,
            profiles: names,
            laws,
            totals,
        }
    }

    pub fn law_columns(&self) -> impl Iterator<Item = &String> {
        self.laws.iter().flat_map(|(_, columns)| columns)
    }
}
