//! The values of a solution.

use conserva_kernel::MAX_SPACE_AXES;
use std::collections::BTreeMap;
use std::ops::Range;

use conserva_solver::{Balance, Field};
use serde::{Deserialize, Serialize};

use crate::SpaceGrid;

/// A coordinate along each space axis; 0 along those that the grid lacks.
pub(crate) type Place = [f64; MAX_SPACE_AXES];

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

    /// The last position.
    pub(crate) fn last(&self) -> f64 {
        self.at(self.count - 1)
    }

    /// The middle position, or the later of two. One that is zero but for rounding is zero.
    pub(crate) fn middle(&self) -> f64 {
        Some(self.at(self.count / 2))
            .filter(|it| it.abs() >= 1e-9 * self.step)
            .unwrap_or(0.0)
    }

    /// The nearest `stencil` points to a position, with their weights in the polynomial through them.
    fn weights(&self, position: f64, stencil: usize) -> impl Iterator<Item = (usize, f64)> + use<> {
        let index = (position - self.first) / self.step;
        // A point's own value is kept as it is, even beside one that is not a number.
        let is_point = (index - index.round()).abs() < 1e-9
            && (0.0..self.count as f64).contains(&index.round());
        let stencil = if is_point { 1 } else { stencil.min(self.count) };
        let first = ((index + 1.0 - stencil as f64 / 2.0) as usize).min(self.count - stencil);
        let nodes = first..first + stencil;
        nodes.clone().map(move |node| {
            let others = nodes.clone().filter(|&other| other != node);
            let factors = others.map(|other| (index - other as f64) / (node as f64 - other as f64));
            (node, factors.product())
        })
    }
}

/// The index along each axis of every point of a box, with the last axis running fastest.
pub(crate) fn indices(axes: &[Points]) -> impl Iterator<Item = [usize; MAX_SPACE_AXES]> + use<> {
    indices_in(axes, 0..axes.first().map_or(1, |it| it.count))
}

/// Those in some planes across the first axis.
pub(crate) fn indices_in<P: Iterator<Item = usize>>(
    axes: &[Points],
    planes: P,
) -> impl Iterator<Item = [usize; MAX_SPACE_AXES]> + use<P> {
    let [ys, zs] = [1, 2].map(|axis| axes.get(axis).map_or(1, |it| it.count));
    planes.flat_map(move |x| (0..ys).flat_map(move |y| (0..zs).map(move |z| [x, y, z])))
}

/// The place of the point with these indices.
pub(crate) fn place_of(axes: &[Points], indices: [usize; MAX_SPACE_AXES]) -> Place {
    std::array::from_fn(|axis| axes.get(axis).map_or(0.0, |it| it.at(indices[axis])))
}

/// The places of all points.
pub(crate) fn places(axes: &[Points]) -> impl Iterator<Item = Place> {
    indices(axes).map(|indices| place_of(axes, indices))
}

/// One quantity at one time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    /// Its name.
    pub name: String,
    /// The time at which the values hold, which for a staggered field is not that of the step.
    pub time: f64,
    /// Where they hold, along each space axis. Without any, it is one line of one point.
    pub axes: Vec<Points>,
    /// One value for each point. The last axis runs fastest.
    pub values: Vec<f64>,
    /// On several ranks the values are this rank's slab alone. It begins at this index along the first axis.
    #[serde(skip)]
    pub first_plane: usize,
}

impl Profile {
    /// A copy of a field on a grid with these steps.
    pub(crate) fn of(field: &Field<'_>, steps: &[f64]) -> Self {
        let (mut first, mut shape): (Place, _) = (field.place(0), field.shape());
        if let [count, _, ..] = &mut shape[..] {
            (first[0], *count) = field.first_axis();
        }
        let points = |axis: usize| Points {
            first: first[axis],
            step: steps.get(axis).copied().unwrap_or(1.0),
            count: shape.get(axis).copied().unwrap_or(1),
        };
        Self {
            name: field.name().to_owned(),
            time: field.time(),
            axes: (0..shape.len().max(1)).map(points).collect(),
            values: field.to_vec(),
            first_plane: field.planes().start,
        }
    }

    /// The same quantity with other values, which begin at this plane.
    pub(crate) fn with_values(&self, first_plane: usize, values: Vec<f64>) -> Self {
        Self {
            name: self.name.clone(),
            time: self.time,
            axes: self.axes.clone(),
            values,
            first_plane,
        }
    }

    /// The points in a plane across the first axis.
    pub(crate) fn plane_size(&self) -> usize {
        self.axes.iter().skip(1).map(|it| it.count).product()
    }

    /// The planes that it holds. Those past the last are the first ones again.
    pub(crate) fn planes(&self) -> Range<usize> {
        self.first_plane..self.first_plane + self.values.len() / self.plane_size()
    }

    /// Where the values of a plane that it holds begin.
    fn start_of(&self, plane: usize) -> usize {
        let period = if plane < self.first_plane {
            self.axes[0].count
        } else {
            0
        };
        (plane + period - self.first_plane) * self.plane_size()
    }

    /// The value with these indices, if there is such a point.
    pub(crate) fn get(&self, indices: &[usize]) -> Option<f64> {
        let plane = *indices.first().filter(|it| **it < self.axes[0].count)?;
        let mut pairs = self.axes.iter().zip(indices).skip(1);
        let place = pairs.try_fold(0, |place, (axis, &index)| {
            (index < axis.count).then(|| place * axis.count + index)
        });
        place.map(|place| self.values[self.start_of(plane) + place])
    }

    /// The value at any place, from the polynomial through the nearest `stencil` points along each axis.
    pub(crate) fn interpolate(&self, place: &[f64], stencil: usize) -> f64 {
        let term = |(plane, weight): (usize, f64)| {
            let values = &self.values[self.start_of(plane)..];
            weight * interpolate(&self.axes[1..], values, &place[1..], stencil)
        };
        self.axes[0].weights(place[0], stencil).map(term).sum()
    }

    /// The sum of the values times the sizes of their cells. A point on an end of the grid has half a cell.
    pub(crate) fn integral(&self, grids: &[SpaceGrid]) -> f64 {
        let cell = |own: [usize; MAX_SPACE_AXES]| -> f64 {
            let side = |((grid, points), index): ((&SpaceGrid, &Points), usize)| {
                let is_end = points.count > grid.cells && (index == 0 || index == grid.cells);
                points.step * if is_end { 0.5 } else { 1.0 }
            };
            grids.iter().zip(&self.axes).zip(own).map(side).product()
        };
        let terms = indices_in(&self.axes, self.planes()).zip(&self.values);
        // Kahan's sum, so that a conserved total shows no rounding of its own.
        let add = |(sum, lost): (f64, f64), (own, value): (_, &f64)| {
            let term = value * cell(own) - lost;
            (sum + term, (sum + term) - sum - term)
        };
        terms.fold((0.0, 0.0), add).0
    }

    /// Adds a point before and one after a periodic axis, along which it gains `jump` in a period.
    pub(crate) fn wrap(&mut self, axis: usize, jump: f64) {
        let (mut axes, count) = (self.axes.clone(), self.axes[axis].count as isize);
        (axes[axis].first, axes[axis].count) =
            (axes[axis].first - axes[axis].step, axes[axis].count + 2);
        let mut planes = self.planes();
        if axis == 0 {
            // The new planes lie at the seam, and a slab has them if it reaches across that.
            let is_whole = planes.len() == count as usize;
            let added = if is_whole || planes.end > count as usize {
                2
            } else {
                0
            };
            let first = planes.start + usize::from(!is_whole);
            planes = first..first + planes.len() + added;
        }
        let (first_plane, period) = (planes.start, axes[0].count);
        let values = indices_in(&axes, planes.map(|it| it % period)).filter_map(|mut indices| {
            let index = indices[axis] as isize - 1;
            indices[axis] = index.rem_euclid(count) as usize;
            Some(self.get(&indices)? + jump * index.div_euclid(count) as f64)
        });
        (self.values, self.axes, self.first_plane) = (values.collect(), axes, first_plane);
    }

    /// The profile on other points, by [`Profile::interpolate`].
    pub(crate) fn resampled(&self, axes: &[Points], stencil: usize) -> Profile {
        let values = match self.axes == axes {
            true => self.values.clone(),
            false => places(axes)
                .map(|place| self.interpolate(&place, stencil))
                .collect(),
        };
        Profile {
            axes: axes.to_vec(),
            ..self.with_values(0, values)
        }
    }
}

fn interpolate(axes: &[Points], values: &[f64], place: &[f64], stencil: usize) -> f64 {
    let [axis, later @ ..] = axes else {
        return values[0];
    };
    let stride: usize = later.iter().map(|it| it.count).product();
    let term = |(node, weight): (usize, f64)| {
        weight * interpolate(later, &values[node * stride..], &place[1..], stencil)
    };
    axis.weights(place[0], stencil).map(term).sum()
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
    /// What the total of each balance and each dissipation law has gained from its source, by the law's name.
    pub sources: BTreeMap<String, f64>,
    /// The case's totals, by their names.
    pub totals: Vec<(String, f64)>,
}

impl Frame {
    /// The balance of the law with this name. There is none until the run has all the layers that the law reads, nor
    /// on a grid of so few cells that it has no inner points.
    pub fn balance(&self, law: &str) -> Option<&Balance> {
        self.balances.iter().find(|balance| balance.name == law)
    }

    /// What has come in through the boundaries alone, without a source.
    pub fn inflow(&self, balance: &Balance) -> f64 {
        balance.inflow - self.sources.get(&balance.name).unwrap_or(&0.0)
    }
}
