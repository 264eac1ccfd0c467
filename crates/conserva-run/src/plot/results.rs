//! What the folder of a run holds.

use std::fs;
use std::path::{Path, PathBuf};

use crate::input::netcdf::Source;
use crate::output::csv::rounded;
use crate::output::labels::Labels;
use crate::output::results::SUMMARY;
use crate::output::streams::NETCDF;
use crate::{Case, Error, Profile, Result, Summary};

pub(super) struct Results {
    pub summary: Summary,
    pub case: Case,
    pub labels: Labels,
    /// The name of the time.
    pub time: String,
    /// The fields, the derived outputs and the laws' columns.
    pub quantities: Vec<String>,
    /// What the run's own plots are against, if not the coordinates.
    pub against: Vec<String>,
    path: PathBuf,
    source: Source,
}

impl Results {
    pub fn open(folder: &Path) -> Result<Self> {
        let (record, path) = (folder.join(SUMMARY), folder.join(NETCDF));
        let refuse = |reason: &str| Error::Read(folder.to_owned(), reason.to_owned());
        fs::read_dir(folder).map_err(|error| refuse(&error.to_string()))?;
        if !record.exists() {
            return Err(refuse("it has no summary.json, so no run has ended there"));
        }
        let text = crate::input::text::read(&record, 64)?;
        let summary: Summary = serde_json::from_str(text.text())
            .map_err(|error| Error::Read(record.clone(), error.to_string()))?;
        if !path.exists() {
            return Err(refuse(
                "it has no results.nc; the run needs \"netcdf\" among its `output.formats`",
            ));
        }
        let unreadable = |reason: &str| Error::Read(path.clone(), reason.to_owned());
        let source = Source::of_results(&path)
            .ok_or_else(|| unreadable("it is not in NetCDF's classic format"))?;
        let set = source.data_set();
        let time = set
            .get_unlimited_dim()
            .ok_or_else(|| unreadable("it has no frames"))?
            .name();
        let variables = set.get_vars().into_iter();
        let quantities = variables.filter(|it| it.is_record_var() && it.name() != time);
        let case = Case::parse(&record, &summary.case)?;
        let against = match set.get_global_attr_as_string("against") {
            Some(names) => names.split_whitespace().map(str::to_owned).collect(),
            None => (case.get("output").get("against").items().iter())
                .map(|entry| entry.text().map(str::to_owned))
                .collect::<Result<_>>()?,
        };
        let names = summary.fields.iter().map(|field| field.name.as_str());
        let names = names.chain(summary.totals.iter().map(|total| total.name.as_str()));
        Ok(Self {
            labels: Labels::unchecked(&case, names)?,
            quantities: quantities.map(|it| it.name().to_owned()).collect(),
            summary,
            case,
            time,
            against,
            path,
            source,
        })
    }

    pub fn has(&self, quantity: &str) -> bool {
        self.quantities.iter().any(|it| it == quantity)
    }

    /// The space axes along which a quantity lies.
    pub fn axes(&self, quantity: &str) -> Vec<String> {
        let dimensions = self
            .source
            .data_set()
            .get_var(quantity)
            .map(|it| it.dim_names());
        let axis = |dimension: &String| {
            let name = dimension.trim_end_matches('_');
            self.labels
                .origin(name)
                .map_or(name, |origin| origin.0)
                .to_owned()
        };
        dimensions
            .iter()
            .flat_map(|it| it.iter().skip(1).rev())
            .map(axis)
            .collect()
    }

    fn error(&self, problem: String) -> Error {
        Error::Argument(format!("{}: {problem}", self.path.display()))
    }

    /// A quantity in the frame at a time, or in the last, with the time at which its values hold.
    pub fn profile(
        &mut self,
        quantity: &str,
        time: Option<f64>,
        axes: &[String],
    ) -> Result<Profile> {
        let axes = Vec::from_iter(axes.iter().map(String::as_str));
        let mut read = || {
            let mut profile = self.source.profile(quantity, time, &axes)?;
            let frame = self.source.record(&self.time, time)?;
            profile.time = rounded(profile.time + self.source.numbers(&self.time, None)?[frame]);
            Ok(profile)
        };
        read().map_err(|problem| self.error(problem))
    }

    /// The time and the value of a quantity without a space axis, in every frame.
    pub fn history(&mut self, quantity: &str) -> Result<Vec<(f64, f64)>> {
        let offset = self
            .source
            .data_set()
            .get_var_attr_f64(quantity, "time_offset");
        let offset = offset.and_then(|it| it.first().copied()).unwrap_or(0.0);
        let mut read = || {
            let times = self.source.numbers(&self.time, None)?.into_iter();
            let values = self.source.numbers(quantity, None)?;
            Ok(times.map(|time| time + offset).zip(values).collect())
        };
        read().map_err(|problem| self.error(problem))
    }
}
