//! The values of a solution.

use conserva_solver::{Balance, Field};
use serde::{Deserialize, Serialize};

/// Evenly spaced positions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Points {
    /// The first position.
    pub first: f64,
    /// The distance between neighbours.
    pub step: f64,
    /// How many there are.
    pub count: usize,
}

impl Points {
    /// The position with this index.
    pub fn at(&self, index: usize) -> f64 {
        self.first + index as f64 * self.step
    }

    /// All positions.
    pub fn iter(self) -> impl Iterator<Item = f64> + Clone {
        (0..self.count).map(move |index| self.at(index))
    }
}

/// One quantity at one time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    /// Its name.
    pub name: String,
    /// The time at which the values hold, which for a staggered field is not that of the step.
    pub time: f64,
    /// Where they hold.
    pub points: Points,
    /// One value for each point.
    pub values: Vec<f64>,
}

impl Profile {
    /// A copy of a field on a grid with this step.
    pub(crate) fn of(field: &Field<'_>, step: f64) -> Self {
        Self {
            name: field.name().to_owned(),
            time: field.time(),
            points: Points {
                first: field.position(0),
                step,
                count: field.len(),
            },
            values: field.to_vec(),
        }
    }

    /// The value at any position, from the polynomial through the nearest `stencil` points.
    pub(crate) fn interpolate(&self, position: f64, stencil: usize) -> f64 {
        let stencil = stencil.min(self.values.len());
        if stencil == 1 {
            return self.values[0];
        }
        let index = (position - self.points.first) / self.points.step;
        let first =
            ((index + 1.0 - stencil as f64 / 2.0) as usize).min(self.values.len() - stencil);
        let nodes = first..first + stencil;
        let weight = |node: usize| -> f64 {
            let others = nodes.clone().filter(|&other| other != node);
            others
                .map(|other| (index - other as f64) / (node as f64 - other as f64))
                .product()
        };
        nodes
            .clone()
            .map(|node| weight(node) * self.values[node])
            .sum()
    }
}

/// The solution at one step.
#[derive(Clone, Debug)]
pub struct Frame {
    /// The number of steps taken.
    pub step: u64,
    /// The time reached.
    pub time: f64,
    /// The fields, and then the derived quantities.
    pub profiles: Vec<Profile>,
    /// The balance of each monitored law.
    pub balances: Vec<Balance>,
}

impl Frame {
    /// The balance of the law with this name. There is none until the run has all the layers that the law reads, nor
    /// on a grid of so few cells that it has no inner points.
    pub fn balance(&self, law: &str) -> Option<&Balance> {
        self.balances.iter().find(|balance| balance.name == law)
    }
}
