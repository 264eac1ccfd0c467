//! The numbers of sweeps against a key that they vary.

use super::legend::{legends, short_key};
use super::panel::{Panel, Setting, Sketch, Trace};
use super::{Plot, check_name, distinct};
use crate::input::text::quoted;
use crate::output::labels::Labels;
use crate::output::plots::MOST_PANELS;
use crate::settings::FigureStyle;
use crate::sweep::Row;
use crate::{Case, Entry, Error, Result, Sweep};

/// A sweep with the rows of its table.
struct Table {
    sweep: Sweep,
    case: Case,
    rows: Vec<Row>,
}

pub(super) fn sketch(plot: &Plot) -> Result<Sketch> {
    plot.refuse_frames("a sweep")?;
    let (mut tables, mut warnings) = (Vec::new(), Vec::new());
    for folder in &plot.folders {
        let sweep = Sweep::read(folder)?;
        let (case, rows) = (sweep.recorded_case(folder)?, sweep.rows(folder));
        for row in &rows {
            let gap = row
                .message
                .iter()
                .map(|reason| format!("it is left out: {reason}"));
            let doubts = gap.chain(row.warnings.iter().map(ToString::to_string));
            warnings
                .extend(doubts.map(|it| format!("{}: {it}", folder.join(&row.folder).display())));
        }
        if rows.iter().all(|row| row.message.is_some()) {
            return Err(Error::Read(
                folder.clone(),
                "none of its runs has finished".into(),
            ));
        }
        tables.push(Table { sweep, case, rows });
    }
    let numbers = tables
        .iter()
        .flat_map(|it| &it.rows)
        .flat_map(|row| &row.numbers);
    let columns = distinct(numbers.map(|(name, _)| name.as_str()));
    let key = match &plot.against[..] {
        [] => tables[0].first_numeric_key()?,
        [key] => key.as_str(),
        _ => {
            return Err(Error::Argument(
                "`against`: a sweep is drawn against one key".into(),
            ));
        }
    };
    let mut rows = Vec::new();
    for quantities in shown(plot, &columns) {
        let mut panel = Panel::default();
        for name in &quantities {
            check_name("show", name, &columns)?;
            for (folder, table) in tables.iter().enumerate() {
                panel.traces.extend(table.traces(folder, key, name)?);
            }
        }
        rows.push(vec![panel]);
    }
    let keys = Vec::from_iter(tables.iter().flat_map(|it| it.sweep.keys().map(short_key)));
    let titles = tables
        .iter()
        .map(|it| it.case.get("title").optional(Entry::text));
    let titles = Vec::from_iter(titles.map(|it| it.ok().flatten().unwrap_or_default()));
    let totals = tables[0].case.get("totals").children()?;
    let names = keys.iter().copied().chain(totals.iter().map(Entry::name));
    let mut sketch = Sketch {
        title: if distinct(&titles).len() == 1 {
            titles[0].to_owned()
        } else {
            String::new()
        },
        rows,
        labels: Labels::unchecked(&tables[0].case, names)?,
        legends: Vec::new(),
        is_marked: true,
        width: FigureStyle::read(&tables[0].case.get("output"))?.width,
        warnings,
    };
    plot.relabel(&mut sketch, &[keys, columns].concat())?;
    let cases = Vec::from_iter(tables.iter().map(|it| &it.case).zip(titles));
    sketch.legends = legends(plot, &cases, &sketch.labels);
    Ok(sketch)
}

/// The columns of each panel. By default they are the fields' mean errors, or where none is known their ranges.
fn shown(plot: &Plot, columns: &[&str]) -> Vec<Vec<String>> {
    let panels = |endings: &[&str]| {
        let fields = columns.iter().filter_map(|it| it.strip_suffix(endings[0]));
        let panel = |field| {
            endings
                .iter()
                .map(|ending| format!("{field}{ending}"))
                .collect()
        };
        fields.take(MOST_PANELS).map(panel).collect()
    };
    let choices = [
        plot.show.clone(),
        panels(&["_error_l1"]),
        panels(&["_min", "_max"]),
    ];
    choices
        .into_iter()
        .find(|it| !it.is_empty())
        .unwrap_or_default()
}

/// A key's value as a legend shows it: `1.0` is `1`.
fn words(value: &str) -> String {
    value
        .strip_suffix(".0")
        .filter(|it| number(it).is_some())
        .unwrap_or(value)
        .to_owned()
}

fn number(value: &str) -> Option<f64> {
    value.parse().ok().filter(|it: &f64| it.is_finite())
}

impl Table {
    fn first_numeric_key(&self) -> Result<&str> {
        let values = |place: usize| self.rows.iter().map(move |row| &row.values[place]);
        let mut keys = self.sweep.keys().enumerate();
        let found = keys.find(|(place, _)| {
            values(*place).all(|it| number(it).is_some())
                && values(*place).any(|it| *it != self.rows[0].values[*place])
        });
        found.map(|(_, key)| key).ok_or_else(|| {
            let keys = quoted(self.sweep.keys());
            Error::Argument(format!("a sweep is drawn against a key with several plain numbers, and this one varies {keys}"))
        })
    }

    /// A column against a key, with a curve for each combination of the other keys.
    fn traces(&self, folder: usize, key: &str, column: &str) -> Result<Vec<Trace>> {
        let keys = Vec::from_iter(self.sweep.keys());
        let ends_in_key = |full: &&str| {
            full.strip_suffix(key)
                .is_some_and(|it| it.is_empty() || it.ends_with('.'))
        };
        let places = Vec::from_iter((0..keys.len()).filter(|it| ends_in_key(&keys[*it])));
        let [place] = places[..] else {
            return Err(Error::Argument(format!(
                "`against`: `{key}` does not name one of the sweep's keys; choose from {}",
                quoted(keys)
            )));
        };
        let mut traces: Vec<Trace> = Vec::new();
        for row in &self.rows {
            let value = &row.values[place];
            let position = number(value).ok_or_else(|| {
                Error::Argument(format!(
                    "`against`: `{key}` takes the value {value}, which is no plain number"
                ))
            })?;
            let others = (0..keys.len()).filter(|other| *other != place);
            let setting: Setting = others
                .map(|it| (short_key(keys[it]).to_owned(), words(&row.values[it])))
                .collect();
            // The numbers of an unfinished run belong to another time.
            let found = row
                .numbers
                .iter()
                .find(|(name, _)| name == column && row.message.is_none());
            let point = (position, found.map_or(f64::NAN, |(_, value)| *value));
            match traces.iter_mut().rfind(|it| it.setting == setting) {
                Some(trace) => trace.points.push(point),
                None => traces.push(Trace {
                    folder,
                    setting,
                    against: short_key(keys[place]).to_owned(),
                    quantity: column.to_owned(),
                    points: vec![point],
                }),
            }
        }
        traces
            .iter_mut()
            .for_each(|it| it.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
        Ok(traces)
    }
}
