//! Reads one frame of a variable from the NetCDF file of an earlier run.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use netcdf3::{DataSet, DataVector, FileReader, Variable};

use super::netcdf_slab::{self, Selection};
use super::{Entry, Scope, text};
use crate::output::csv::coordinate;
use crate::profile::indices;
use crate::{Points, Profile, Result};

/// Attributes that change what the stored numbers mean.
const PACKING: [&str; 2] = ["scale_factor", "add_offset"];
/// NetCDF fills what was never written with a number of this size.
const UNWRITTEN: f64 = 9e36;
const DAMAGED: &str = "it is cut short or damaged";

/// The variable that a table such as `{ netcdf = "results.nc", time = 2 }` names, on these space axes. The profile's
/// time is how far its values lie from the time of their frame. With a `span` of the first axis, it holds only the planes around that.
pub(super) fn frame(
    entry: &Entry<'_>,
    scope: &Scope,
    axes: &[&str],
    span: Option<[f64; 2]>,
) -> Result<Profile> {
    let file = entry.only(&["netcdf", "variable", "time"])?.get("netcdf");
    let path = file.path()?;
    let (shown, metadata) = (path.display(), path.metadata());
    let length = metadata
        .map_err(|error| file.error(format!("cannot read {shown}: {error}")))?
        .len();
    let reader = FileReader::open(&path)
        .map_err(|_| file.error(format!("{shown} is not a file in NetCDF's classic format")))?;
    let name = entry
        .get("variable")
        .optional(Entry::text)?
        .unwrap_or(entry.name());
    let time = entry.get("time").optional(|time| scope.number(time))?;
    let mut source = Source {
        reader,
        length,
        is_own: false,
        path: path.clone(),
        span,
    };
    let profile = source.profile(name, time, axes);
    profile.map_err(|problem| entry.error(format!("{shown}: {problem}")))
}

pub(crate) struct Source {
    reader: FileReader,
    /// The bytes of the file.
    length: u64,
    /// Whether a run wrote it, so that a huge number is a result and no gap.
    is_own: bool,
    path: PathBuf,
    /// The positions along the first axis between which a profile is needed, unless all of it is.
    span: Option<[f64; 2]>,
}

impl Source {
    /// Opens the results of a run.
    pub fn of_results(path: &Path) -> Option<Self> {
        Some(Self {
            reader: FileReader::open(path).ok()?,
            length: path.metadata().ok()?.len(),
            is_own: true,
            path: path.to_owned(),
            span: None,
        })
    }

    pub fn data_set(&self) -> &DataSet {
        self.reader.data_set()
    }

    fn variable(&self, name: &str) -> Result<Variable, String> {
        let set = self.reader.data_set();
        set.get_var(name).cloned().ok_or_else(|| {
            let known = set.get_var_names();
            let known = Vec::from_iter(known.iter().map(String::as_str));
            format!(
                "it has no variable `{name}`; {}",
                text::suggestion(name, &known)
            )
        })
    }

    /// The numbers of a variable, or of one of its records.
    pub fn numbers(&mut self, name: &str, record: Option<usize>) -> Result<Vec<f64>, String> {
        self.selected(name, record, None)
    }

    fn selected(
        &mut self,
        name: &str,
        record: Option<usize>,
        selection: Option<&Selection>,
    ) -> Result<Vec<f64>, String> {
        let variable = self.variable(name)?;
        if PACKING.iter().any(|key| variable.has_attr(key)) {
            return Err(format!(
                "`{name}` is packed; save it as plain floating-point numbers"
            ));
        }
        let missing = ["_FillValue", "missing_value"].map(|key| {
            let single = variable
                .get_attr_f32(key)
                .and_then(|it| Some(f64::from(*it.first()?)));
            single.or(variable
                .get_attr_f64(key)
                .and_then(|it| it.first().copied()))
        });
        // A damaged header must not claim the memory.
        let mut sizes = variable.get_dims().into_iter().map(|it| it.size() as u64);
        let count = sizes.try_fold(1, u64::checked_mul);
        count.filter(|count| *count <= self.length).ok_or(DAMAGED)?;
        let read = match (selection, record) {
            (Some(selection), _) => File::open(&self.path).ok().and_then(|file| {
                let offset = record.unwrap_or(0) * self.data_set().record_size().unwrap_or(0);
                netcdf_slab::read(file, (name, variable.data_type()), offset as u64, selection)
            }),
            (None, Some(record)) => self.reader.read_record(name, record).ok(),
            (None, None) => self.reader.read_var(name).ok(),
        };
        let numbers: Vec<f64> = match read.ok_or(DAMAGED)? {
            DataVector::F64(numbers) => numbers,
            DataVector::F32(numbers) => numbers.into_iter().map(f64::from).collect(),
            DataVector::I32(numbers) => numbers.into_iter().map(f64::from).collect(),
            _ => return Err(format!("`{name}` does not hold floating-point numbers")),
        };
        match numbers
            .iter()
            .any(|it| it.abs() > UNWRITTEN && !self.is_own || missing.contains(&Some(*it)))
        {
            true => Err(format!("some values of `{name}` are missing")),
            false => Ok(numbers),
        }
    }

    /// The record at a time, or the last one.
    pub fn record(&mut self, dimension: &str, time: Option<f64>) -> Result<usize, String> {
        let times = self.numbers(dimension, None)?;
        let wanted = time.or(times.last().copied()).unwrap_or_default();
        let distance = |record: &usize| (times[*record] - wanted).abs();
        let nearest = (0..times.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        match nearest.ok_or("it has no frame")? {
            nearest if distance(&nearest) <= 1e-9 * wanted.abs() => Ok(nearest),
            nearest => Err(format!(
                "it has no frame at time {wanted}; the nearest is at {}",
                coordinate(times[nearest])
            )),
        }
    }

    fn points(&mut self, dimension: &str) -> Result<Points, String> {
        let positions = self.numbers(dimension, None)?;
        let (first, count) = (
            positions.first().copied().unwrap_or(f64::NAN),
            positions.len(),
        );
        // One point stands for any place.
        let step = match positions[..] {
            [_, .., last] => (last - first) / (count - 1) as f64,
            _ => f64::MAX,
        };
        let points = Points { first, step, count };
        let mut pairs = points.iter().zip(positions);
        match count > 0
            && step > 0.0
            && pairs.all(|(own, given)| (own - given).abs() <= 1e-4 * step)
        {
            true => Ok(points),
            false => Err(format!(
                "the coordinate `{dimension}` does not rise in even steps"
            )),
        }
    }

    pub fn profile(
        &mut self,
        name: &str,
        time: Option<f64>,
        axes: &[&str],
    ) -> Result<Profile, String> {
        let variable = self.variable(name)?;
        let mut dimensions = variable.dim_names();
        let record = match variable.is_record_var() {
            true => Some(self.record(&dimensions.remove(0), time)?),
            false if time.is_some() => return Err(format!("`{name}` has no frames in time")),
            false => None,
        };
        let along = |axis: &&str| {
            let names = ["", "_half", "_shifted"].map(|suffix| format!("{axis}{suffix}"));
            dimensions
                .iter()
                .position(|it| names.iter().any(|name| it.trim_end_matches('_') == name))
        };
        let order: Vec<usize> = axes.iter().filter_map(along).collect();
        if order.len() != axes.len() || order.len() != dimensions.len() {
            let [own, wanted] = [dimensions.join(", "), axes.join(", ")];
            return Err(format!(
                "`{name}` lies along ({own}), and the scheme's axes are ({wanted})"
            ));
        }
        let mut stored = dimensions
            .iter()
            .map(|it| self.points(it))
            .collect::<Result<Vec<_>, _>>()?;
        let count = |axes: &[Points]| axes.iter().map(|it| it.count).product::<usize>();
        let axes: Vec<Points> = order.iter().map(|dimension| stored[*dimension]).collect();
        let sizes = variable.get_dims().into_iter().map(|it| it.size());
        let is_matched =
            (sizes.skip(usize::from(record.is_some()))).eq(stored.iter().map(|it| it.count));
        let selection = self.span.filter(|_| is_matched).map(|span| {
            let (along, planes) = (order[0], planes_around(&axes[0], span));
            let shape = [
                count(&stored[..along]),
                axes[0].count,
                count(&stored[along + 1..]),
            ];
            stored[along].count = planes.len();
            let planes = planes.map(|it| it % axes[0].count).collect();
            Selection { shape, planes }
        });
        let numbers = self.selected(name, record, selection.as_ref())?;
        if numbers.len() != count(&stored) {
            return Err(format!(
                "the coordinates of `{name}` do not match its values"
            ));
        }
        let strides = Vec::from_iter(order.iter().map(|it| count(&stored[it + 1..])));
        let held: Vec<Points> = order.iter().map(|dimension| stored[*dimension]).collect();
        let value = |indices: [usize; 3]| {
            numbers[indices
                .iter()
                .zip(&strides)
                .map(|(a, b)| a * b)
                .sum::<usize>()]
        };
        let offset = variable
            .get_attr_f64("time_offset")
            .and_then(|it| it.first());
        Ok(Profile {
            name: name.to_owned(),
            time: offset.copied().unwrap_or(0.0),
            values: indices(&held).map(value).collect(),
            first_plane: selection.map_or(0, |it| it.planes[0]),
            axes,
        })
    }
}

/// The points that interpolation between two positions reads. Those past the last are the first ones again.
fn planes_around(points: &Points, span: [f64; 2]) -> Range<usize> {
    const MARGIN: usize = 3;
    let index = |it: f64| (((it - points.first) / points.step) as usize).min(points.count);
    let [first, last] = span.map(index);
    let len = last - first + 2 * MARGIN;
    if len >= points.count {
        return 0..points.count;
    }
    let first = (first + points.count - MARGIN) % points.count;
    first..first + len
}
