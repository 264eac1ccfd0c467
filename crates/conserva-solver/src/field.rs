//! A view of one layer of one field.

use std::fmt;

use crate::mesh::Mesh;
use crate::runtime::{Real, Task};

/// One time layer of a field.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) field: usize,
    pub(crate) age: usize,
}

impl<'a> Field<'a> {
    /// The field's name.
    pub fn name(&self) -> &'a str {
        &self.mesh.schedule.fields[self.field].name
    }

    /// The number of its points.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.mesh.ends[self.field].len as usize
    }

    /// The time at which this layer lives. It differs from the stepper's for a field that is staggered or lags.
    pub fn time(&self) -> f64 {
        self.mesh.layer_time(self.field, self.age)
    }

    /// The value at a point.
    ///
    /// # Panics
    ///
    /// If there is no such point.
    pub fn get(&self, point: usize) -> f64 {
        assert!(point < self.len(), "`{}` has no point {point}", self.name());
        self.layer()[self.mesh.layout.index(point as isize)]
    }

    /// The values from left to right.
    pub fn iter(&self) -> impl Iterator<Item = f64> + use<'a> {
        let layer = self.layer();
        self.mesh
            .layout
            .indices(0..self.len() as isize)
            .map(move |index| layer[index])
    }

    /// A copy of the values.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.len());
        self.iter().for_each(|value| values.push(value));
        values
    }

    /// The coordinate of a point.
    pub fn position(&self, point: usize) -> f64 {
        self.mesh
            .grid
            .at(point as f64 + self.mesh.schedule.fields[self.field].position)
    }

    /// The coordinate of every point.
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
        (age < self.mesh.valid_layers(self.field)).then_some(Field { age, ..*self })
    }

    fn layer(&self) -> &'a [f64] {
        &self.mesh.layers[self.field][self.age]
    }

    /// The greatest `sign * value`. Rows that hold no ghost are read in the order of memory.
    fn greatest(&self, sign: f64) -> f64 {
        let (layout, layer, points) = (&self.mesh.layout, self.layer(), 0..self.len() as isize);
        let all = 0..layout.rows;
        let start = layout.rows_of(0, &all, &points).start;
        let full = start
            ..layout
                .rows_of(layout.lanes - 1, &all, &points)
                .end
                .max(start);
        let inner = self.mesh.level.run(Greatest(
            sign,
            &layer[layout.start_of(full.start)..layout.start_of(full.end)],
        ));
        let rest = [0..full.start, full.end..layout.rows]
            .into_iter()
            .flat_map(|rows| {
                let points = points.clone();
                (0..layout.lanes).flat_map(move |lane| {
                    layout
                        .rows_of(lane, &rows, &points)
                        .map(move |row| layout.start_of(row) + lane)
                })
            });
        rest.fold(inner, |greatest, index| {
            greatest.at_least(sign * layer[index])
        })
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
