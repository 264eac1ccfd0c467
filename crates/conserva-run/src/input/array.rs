//! Data that a program hands to a case in memory.

use super::Entry;
use crate::Result;

/// Numbers on a box of points. See [`Case::add_array`](crate::Case::add_array).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Array {
    /// The number of points along each axis.
    pub shape: Vec<usize>,
    /// The names of the axes, if they have any.
    pub axes: Vec<String>,
    /// One value for each point. The last axis runs fastest.
    pub values: Vec<f64>,
}

impl Array {
    pub(crate) fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        (self.values.iter()).for_each(|value| hasher.update(&value.to_le_bytes()));
        hasher.finalize()
    }
}

/// A shape or an index as NumPy prints it.
fn tuple(numbers: &[usize]) -> String {
    match numbers {
        [only] => format!("({only},)"),
        _ => format!(
            "({})",
            Vec::from_iter(numbers.iter().map(usize::to_string)).join(", ")
        ),
    }
}

/// The numbers of the array that `entry` stands for, if it does. All are finite.
pub(super) fn values(entry: &Entry<'_>) -> Result<Option<Vec<f64>>> {
    let Some(Array { shape, values, .. }) = entry.array() else {
        return Ok(None);
    };
    let count = (shape.iter()).try_fold(1_usize, |count, &len| count.checked_mul(len));
    if count != Some(values.len()) {
        let (shape, count) = (tuple(shape), values.len());
        return Err(entry.error(format!(
            "the array has the shape {shape}, but {count} values"
        )));
    }
    let Some(place) = values.iter().position(|value| !value.is_finite()) else {
        return Ok(Some(values.clone()));
    };
    let along = |axis: usize| place / shape[axis + 1..].iter().product::<usize>() % shape[axis];
    let index = tuple(&Vec::from_iter((0..shape.len()).map(along)));
    Err(entry.error(format!(
        "the array holds {} at the index {index}",
        values[place]
    )))
}

/// The data of a key, and the key of their time if they are an array in the form `{ values, time }`.
pub(crate) fn with_time(entry: Entry<'_>) -> Result<(Entry<'_>, Option<Entry<'_>>)> {
    if !entry.is_table() || entry.get("values").array().is_none() {
        return Ok((entry, None));
    }
    let entry = entry.only(&["values", "time"])?;
    Ok((entry.get("values"), Some(entry.get("time"))))
}

/// The positions and the values of a table, if arrays give them.
pub(super) fn columns(table: &Entry<'_>) -> Result<Option<Vec<Vec<f64>>>> {
    let entries = ["at", "column"].map(|key| table.get(key));
    match entries.each_ref().map(Entry::array) {
        [None, None] => Ok(None),
        [Some(at), Some(column)] if at.shape.len() == 1 && at.shape == column.shape => {
            table.only(&["at", "column", "interpolation"])?;
            entries.iter().map(values).collect()
        }
        [Some(at), Some(column)] => Err(table.error(format!(
            "`at` has the shape {} and `column` has {}; they need one axis, of the same length",
            tuple(&at.shape),
            tuple(&column.shape)
        ))),
        _ => Err(table.error("give both `at` and `column` as arrays")),
    }
}

/// Refuses an array that does not fit a field with this shape, on axes with these names. Other data pass.
pub(crate) fn check_shape(entry: &Entry<'_>, shape: &[usize], axes: &[&str]) -> Result<()> {
    let Some(array) = entry.array() else {
        return Ok(());
    };
    let is_one_point = shape.is_empty() && array.shape == [1];
    if array.shape != shape && !is_one_point {
        let (given, needed) = (tuple(&array.shape), tuple(shape));
        return Err(entry.error(format!(
            "the array has the shape {given}, but the field has the shape {needed}"
        )));
    }
    // On a square the shape cannot tell that the axes are swapped, as those of `results.nc` are.
    let is_misplaced = |(place, name): (usize, &String)| {
        let is_named = |axis: &&str| name == axis || name.strip_suffix("_half") == Some(axis);
        axes.iter()
            .position(is_named)
            .is_some_and(|own| own != place)
    };
    if array.axes.iter().enumerate().any(is_misplaced) {
        let (given, needed) = (array.axes.join(", "), axes.join(", "));
        return Err(entry.error(format!(
            "the array has the axes ({given}), but the field has ({needed}); transpose it"
        )));
    }
    Ok(())
}
