//! The words and units that a case gives its names, for axes, tables and NetCDF.

use std::collections::BTreeMap;

use crate::{Case, Description, Result};

/// The endings of columns that are made from a name, each with the words before that name's label and whether its
/// unit carries over. An ending stands before any that it ends in.
const ENDINGS: [(&str, &str, bool); 11] = [
    ("_half", "", true),
    ("_shifted", "", true),
    ("_total", "", true),
    ("_inflow", "inflow of ", true),
    ("_source", "source of ", true),
    ("_relative_drift", "relative drift of ", false),
    ("_drift", "drift of ", true),
    ("_error_l1", "mean error of ", true),
    ("_error_max", "largest error of ", true),
    ("_min", "least ", true),
    ("_max", "greatest ", true),
];

/// The tables `[output.labels]` and `[output.units]`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    /// The names in their own right, which take nothing from a name that they start with.
    names: Vec<String>,
    pub texts: BTreeMap<String, String>,
    pub units: BTreeMap<String, String>,
}

impl Labels {
    /// Reads them for a run with these profiles, and refuses a name that the run lacks. A step has its axis's unit.
    pub fn read(case: &Case, description: &Description, profiles: &[&str]) -> Result<Self> {
        let given = ["labels", "units"].map(|key| case.get("output").get(key));
        if !given.iter().any(|table| table.is_set()) {
            return Ok(Self::default());
        }
        let tables = [
            case.get("constants").children()?,
            case.get("totals").children()?,
        ];
        let mut names = profiles.to_vec();
        let axes = description.axes().skip(usize::from(description.steady));
        names.extend(axes.flat_map(|axis| [&*axis.name, &*axis.step]));
        names.extend(description.params.iter().map(|(name, _)| name.as_str()));
        names.extend(tables.iter().flatten().map(|entry| entry.name()));
        // A law keeps its label in a run that does not monitor it.
        let schemes = conserva_syntax::parse_file(&description.source).unwrap_or_default();
        let claims = schemes.iter().flat_map(|scheme| &scheme.claims);
        names.extend(
            claims
                .filter(|it| it.statement.is_law())
                .map(|it| it.name.as_str()),
        );
        names.extend(description.laws.iter().map(|law| law.name.as_str()));
        names.sort_unstable();
        names.dedup();
        for table in given {
            table.only(&names)?;
        }
        let mut labels = Self::unchecked(case, names)?;
        for axis in description.axes() {
            if let Some(unit) = labels.units.get(&axis.name).cloned() {
                labels.units.entry(axis.step.clone()).or_insert(unit);
            }
        }
        Ok(labels)
    }

    /// Reads those of a case that has run.
    pub fn unchecked<'a>(case: &Case, names: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let table = |key| -> Result<BTreeMap<_, _>> {
            let entries = case.get("output").get(key).children()?.into_iter();
            (entries.map(|entry| Ok((entry.name().to_owned(), entry.text()?.to_owned())))).collect()
        };
        Ok(Self {
            names: names.into_iter().map(str::to_owned).collect(),
            texts: table("labels")?,
            units: table("units")?,
        })
    }

    /// The name that a column is made from, and the rest of its entry among the [`ENDINGS`].
    pub fn origin<'a>(&self, column: &'a str) -> Option<(&'a str, &'static str, bool)> {
        if self.names.iter().any(|name| name == column) {
            return None;
        }
        let strip = |&(ending, words, unit): &(&str, &'static str, bool)| {
            Some((column.strip_suffix(ending)?, words, unit))
        };
        ENDINGS.iter().find_map(strip)
    }

    /// The label of a name or a column, or else that name.
    pub fn text(&self, name: &str) -> String {
        let inherited = || {
            let (origin, words, _) = self.origin(name)?;
            Some(format!("{words}{}", self.texts.get(origin)?))
        };
        let own = self.texts.get(name).cloned();
        own.or_else(inherited).unwrap_or_else(|| name.to_owned())
    }

    pub fn unit(&self, name: &str) -> Option<&str> {
        let inherited = || self.units.get(self.origin(name).filter(|it| it.2)?.0);
        let unit = self.units.get(name).or_else(inherited)?;
        Some(unit.as_str()).filter(|unit| !unit.is_empty())
    }

    /// The unit, unless it is the `1` of a pure number.
    pub fn shown_unit(&self, name: &str) -> Option<&str> {
        self.unit(name).filter(|unit| *unit != "1")
    }

    /// The label with its unit, such as "depth (m)".
    pub fn axis(&self, name: &str) -> String {
        let unit = self.shown_unit(name).map(|unit| format!(" ({unit})"));
        self.text(name) + &unit.unwrap_or_default()
    }

    /// Words such as "t = 0.5 s". A label of several words is too long for them, and gives way to the name.
    pub fn setting(&self, name: &str, value: impl std::fmt::Display) -> String {
        let label = Some(self.text(name)).filter(|it| it.split_whitespace().count() == 1);
        let unit = self.shown_unit(name).map(|unit| format!(" {unit}"));
        format!(
            "{} = {value}{}",
            label.as_deref().unwrap_or(name),
            unit.unwrap_or_default()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_take_after_their_names_and_names_do_not() {
        let text =
            "[output]\nlabels = { u = 'speed', t = 'time t' }\nunits = { u = 'm/s', t = 's' }";
        let case = Case::parse("case.toml".as_ref(), text).unwrap();
        let labels = Labels::unchecked(&case, ["u", "u_min", "t"]).unwrap();
        assert_eq!(labels.axis("u_error_max"), "largest error of speed (m/s)");
        assert_eq!(labels.axis("u_relative_drift"), "relative drift of speed");
        assert_eq!(labels.axis("u_min"), "u_min");
        assert_eq!(labels.setting("t", 0.5), "t = 0.5 s");
    }
}
