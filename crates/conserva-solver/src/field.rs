//! A view of one layer of one field.

use std::fmt;
use std::ops::{Index, Range};

use crate::grid::{Node, Region, coordinates};
use crate::runtime::{Real, Task};
use crate::system::System;

/// One time layer of a field. In a box its points are numbered in row-major order: the last axis runs fastest.
///
/// On several ranks it is this rank's slab. Only `field[[i, j]]` takes the indices of the whole box.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    system: &'a System,
    field: usize,
    age: usize,
}

impl<'a> Field<'a> {
    pub(crate) fn newest(system: &'a System, field: usize) -> Self {
        Field {
            system,
            field,
            age: 0,
        }
    }

    /// The field's name.
    pub fn name(&self) -> &'a str {
        &self.system.problem.schedule.fields[self.field].name
    }

    /// The number of its points.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.points().count()
    }

    /// The number of its points along each space axis.
    pub fn shape(&self) -> Vec<usize> {
        let (points, axes) = (self.points(), self.system.problem.grid.space_axes());
        (0..axes).map(|axis| points[axis].len()).collect()
    }

    /// The indices along the first axis that this rank holds.
    pub fn planes(&self) -> Range<usize> {
        let points = self.points();
        points[0].start as usize..points[0].end as usize
    }

    /// The first coordinate and the number of points along the first axis of the whole box.
    #[doc(hidden)]
    pub fn first_axis(&self) -> (f64, usize) {
        let problem = &self.system.problem;
        let position = problem.schedule.fields[self.field].position[0];
        (
            problem.grid.at(position),
            problem.all_points(self.field)[0].len(),
        )
    }

    /// The time at which this layer lives. It differs from the stepper's for a field that is staggered or lags.
    pub fn time(&self) -> f64 {
        self.system.layer_time(self.field, self.age)
    }

    /// The value at a point.
    ///
    /// # Panics
    ///
    /// If there is no such point.
    pub fn get(&self, point: usize) -> f64 {
        self[point]
    }

    /// The values in the order of the points.
    pub fn iter(&self) -> impl Iterator<Item = f64> + use<'a> {
        let (layout, layer) = (self.system.problem.layout, self.layer());
        let indices = layout.indices(&self.points());
        indices.map(move |index| layer[index])
    }

    /// A copy of the values.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.len());
        let layer = self.layer();
        for run in self.system.problem.layout.runs(&self.points()) {
            match run.step {
                1 => values.extend_from_slice(&layer[run.start..][..run.len]),
                _ => values.extend(run.indices().map(|index| layer[index])),
            }
        }
        values
    }

    /// The coordinates of a point, as in `let [x, y] = field.place(7)`. They are 0 along axes that the grid lacks.
    pub fn place<const N: usize>(&self, point: usize) -> [f64; N] {
        let problem = &self.system.problem;
        let position = problem.schedule.fields[self.field].position;
        coordinates(problem.grid.place(self.points().node(point), position))
    }

    /// The coordinate of a point along the first axis.
    pub fn position(&self, point: usize) -> f64 {
        self.place::<1>(point)[0]
    }

    /// That coordinate of every point.
    pub fn positions(&self) -> Vec<f64> {
        (0..self.len()).map(|point| self.position(point)).collect()
    }

    /// The least value.
    pub fn min(&self) -> f64 {
        -self.greatest(-1.0)
    }

    /// The greatest value.
    pub fn max(&self) -> f64 {
        self.greatest(1.0)
    }

    /// The layer this many steps earlier, if it is still stored.
    pub fn earlier(&self, steps: usize) -> Option<Field<'a>> {
        let age = self.age.checked_add(steps)?;
        (age < self.system.valid_layers(self.field)).then_some(Field { age, ..*self })
    }

    fn points(&self) -> Region {
        self.system.problem.points(self.field)
    }

    fn layer(&self) -> &'a [f64] {
        &self.system.storage.layers[self.field][self.age]
    }

    /// The greatest `sign * value`. On a line, rows that hold no ghost are read in the order of memory.
    fn greatest(&self, sign: f64) -> f64 {
        if self.system.problem.grid.is_box() {
            return (self.iter()).fold(f64::NEG_INFINITY, |most, it| most.at_least(sign * it));
        }
        let (layout, layer) = (&self.system.problem.layout, self.layer());
        let (all, points) = (0..layout.rows, 0..self.len() as isize);
        let start = layout.rows_of(0, &all, &points).start;
        let end = layout
            .rows_of(layout.lanes - 1, &all, &points)
            .end
            .max(start);
        let inner = Greatest(sign, &layer[layout.start_of(start)..layout.start_of(end)]);
        let mut greatest = self.system.evaluator.instruction_set.run(inner);
        for rows in [0..start, end..layout.rows] {
            for lane in 0..layout.lanes {
                for row in layout.rows_of(lane, &rows, &points) {
                    greatest = greatest.at_least(sign * layer[layout.start_of(row) + lane]);
                }
            }
        }
        greatest
    }
}

/// Like [`Field::get`].
impl Index<usize> for Field<'_> {
    type Output = f64;

    fn index(&self, point: usize) -> &f64 {
        assert!(point < self.len(), "`{}` has no point {point}", self.name());
        &self.layer()[self
            .system
            .problem
            .layout
            .index_of(self.points().node(point))]
    }
}

/// The value at a point of a box, by its index along each axis. It panics if there is no such point.
impl<const N: usize> Index<[usize; N]> for Field<'_> {
    type Output = f64;

    fn index(&self, indices: [usize; N]) -> &f64 {
        let problem = &self.system.problem;
        let node = Node::from_fn(|axis| indices.get(axis).map_or(0, |index| *index as isize));
        let exists = N == problem.grid.space_axes() && self.points().contains(node);
        assert!(exists, "`{}` has no point {indices:?}", self.name());
        &self.layer()[problem.layout.index_of(node)]
    }
}

impl<'a> IntoIterator for Field<'a> {
    type Item = f64;
    type IntoIter = Box<dyn Iterator<Item = f64> + 'a>;

    fn into_iter(self) -> Self::IntoIter {
        Box::new(self.iter())
    }
}

impl<'a> IntoIterator for &Field<'a> {
    type Item = f64;
    type IntoIter = Box<dyn Iterator<Item = f64> + 'a>;

    fn into_iter(self) -> Self::IntoIter {
        (*self).into_iter()
    }
}

struct Greatest<'a>(f64, &'a [f64]);

impl Task for Greatest<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<V: Real>(self) -> f64 {
        let mut greatest = V::splat(f64::NEG_INFINITY);
        for values in self.1.chunks_exact(V::LANES) {
            greatest = greatest.at_least(V::splat(self.0) * V::load(values));
        }
        greatest.largest()
    }
}

impl fmt::Debug for Field<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
