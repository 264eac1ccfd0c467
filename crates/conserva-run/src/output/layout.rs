//! The coordinates and names that the tables of a run share.

use crate::{Description, Points, Profile};

/// The profiles that have the same points, under one coordinate.
pub(super) struct Group {
    pub coordinate: String,
    pub points: Points,
    /// Indices of profiles.
    pub members: Vec<usize>,
}

pub(super) struct Layout {
    pub time: String,
    /// Nodes come first. Without a space axis there is no group.
    pub groups: Vec<Group>,
    pub profiles: Vec<String>,
    /// For each law, the names of its total, its inflow and its drift.
    pub laws: Vec<(String, [String; 3])>,
}

impl Layout {
    /// `origin` is the position of the first node.
    pub fn new(description: &Description, profiles: &[Profile], origin: f64) -> Self {
        let names = Vec::from_iter(profiles.iter().map(|profile| profile.name.clone()));
        let mut taken = names.clone();
        let mut fresh = |mut name: String| {
            while taken.contains(&name) {
                name.push('_');
            }
            taken.push(name.clone());
            name
        };
        let time = fresh(description.time.name.clone());
        let mut groups: Vec<Group> = Vec::new();
        for (index, Profile { points, .. }) in profiles.iter().enumerate() {
            let Some(space) = &description.space else {
                break;
            };
            match groups.iter_mut().find(|group| group.points == *points) {
                Some(group) => group.members.push(index),
                None => {
                    let suffix = match (points.first - origin) / points.step {
                        0.0 => "",
                        offset if (offset - 0.5).abs() < 1e-6 => "_half",
                        _ => "_shifted",
                    };
                    let coordinate = fresh(format!("{}{suffix}", space.name));
                    groups.push(Group {
                        coordinate,
                        points: *points,
                        members: vec![index],
                    });
                }
            }
        }
        groups.sort_by_key(|group| group.points.first != origin);
        let mut columns =
            |law: &str| ["total", "inflow", "drift"].map(|part| fresh(format!("{law}_{part}")));
        let laws = description
            .laws
            .iter()
            .map(|law| (law.name.clone(), columns(&law.name)))
            .collect();
        Self {
            time,
            groups,
            profiles: names,
            laws,
        }
    }

    pub fn law_columns(&self) -> impl Iterator<Item = &String> {
        self.laws.iter().flat_map(|(_, columns)| columns)
    }
}
