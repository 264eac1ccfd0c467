//! The state of one run: a model's simulation, the quantities that the case derives from it, and its record so far.

use crate::history::History;
use crate::input::fingerprint::Fingerprint;
use crate::input::text::{quoted, suggestion};
use crate::instability::InstabilityDetector;
use crate::output::csv::rounded;
use crate::output::labels::Labels;
use crate::profile::{Place, places};
use crate::{
    Case, Description, Entry, FieldSummary, Formula, Frame, LawKind, LawSummary, Model,
    MonitoredLaw, Profile, Result, Settings, Simulation, Status, Summary, Warning,
};

/// A case on its way from the start to the end. [`Run::advance`] steps it.
pub struct Run {
    pub(crate) case: Case,
    pub(crate) description: Description,
    pub(crate) settings: Settings,
    pub(crate) fingerprint: Fingerprint,
    pub(crate) simulation: Box<dyn Simulation>,
    /// Formulas in the time, the position and the simulation's profiles.
    derived: Vec<(String, Formula)>,
    /// For each profile, a formula in the time and the position.
    exact: Vec<Option<Formula>>,
    /// The indices of the profiles that others are plotted against: none, or one for each axis.
    pub(crate) against: Vec<usize>,
    pub(crate) labels: Labels,
    pub(crate) steps: u64,
    pub(crate) history: History,
    pub(crate) detector: InstabilityDetector,
    /// Whether the initial data are yet to be shown to observers.
    pub(crate) is_new: bool,
}

impl Run {
    /// Sets a run up from the case's initial data. Nothing is written.
    pub fn start(case: &Case, model: &dyn Model) -> Result<Self> {
        Self::new(case, model, None)
    }

    pub(crate) fn new(case: &Case, model: &dyn Model, saved: Option<&[u8]>) -> Result<Self> {
        let description = model.describe(case)?;
        let settings = Settings::read(case, &description, model.keys())?;
        let mut simulation = model.start(case, &settings, saved)?;
        let (fields, coordinates) = (simulation.profiles(), description.coordinates());
        let mut names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
        let variables = [&coordinates[..], &names].concat();
        let mut derived = Vec::new();
        for entry in case.get("derived").children()? {
            entry.check_new_name(variables.iter().copied())?;
            let formula = settings.scope.formula(&entry, &variables)?;
            derived.push((entry.name().to_owned(), formula));
        }
        names.extend(derived.iter().map(|(name, _)| name.as_str()));
        let given = case.get("exact").only(&names)?;
        let formula = |name: &&str| {
            given
                .get(name)
                .optional(|entry| settings.scope.formula(entry, &coordinates))
        };
        let exact = names.iter().map(formula).collect::<Result<_>>()?;
        Ok(Self {
            against: against(&case.get("output").get("against"), &description, &names)?,
            labels: Labels::read(case, &description, &names)?,
            fingerprint: Fingerprint::new(case, &description),
            case: case.clone(),
            description,
            settings,
            simulation,
            derived,
            exact,
            steps: 0,
            history: History::default(),
            detector: InstabilityDetector::default(),
            is_new: saved.is_none(),
        })
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.settings.time(self.steps)
    }

    /// Whether its values are no solution, but the first guess of a steady problem.
    pub(crate) fn holds_guess(&self) -> bool {
        self.description.steady && self.steps == 0
    }

    /// The number of nodes.
    pub(crate) fn points(&self) -> usize {
        self.settings.cells() + 1
    }

    /// Takes one step, and records its drifts and the growth of short waves.
    pub(crate) fn step(&mut self) -> Result<()> {
        let iterations = self.simulation.step()?;
        self.steps += 1;
        let (step, time) = (self.steps, self.time());
        // Summing the densities costs about as much as a step, so on large grids it is done less often.
        let is_large_box = self.settings.axes.len() > 1 && self.points() > 100_000;
        let gap = if is_large_box { 64 } else { 16 };
        let is_due =
            self.points() <= 4096 || step.is_multiple_of(gap) || step == self.settings.steps;
        let balances = if is_due {
            self.simulation.balances()
        } else {
            Vec::new()
        };
        let laws = &self.description.laws;
        self.history.record_step(time, iterations, laws, &balances);
        if self.detector.is_due(step, gap) && !self.description.steady {
            self.detector.sample(step, self.simulation.profiles());
        }
        Ok(())
    }

    /// The reasons to doubt the run so far. Causes come before their effects.
    pub fn warnings(&self) -> Vec<Warning> {
        let tolerance = Some(self.settings.newton.tolerance).filter(|&tolerance| tolerance > 0.0);
        let drift = |(index, law): (usize, &MonitoredLaw)| {
            let (kind, law) = (law.kind, law.name.clone());
            let time = rounded(self.history.drift_onset(index)?);
            let relative_drift = self.history.overall()?.drifts[index];
            Some(match kind {
                LawKind::Falling | LawKind::Rising if relative_drift.is_finite() => {
                    Warning::WrongWay {
                        law,
                        time,
                        relative_change: if kind == LawKind::Falling {
                            relative_drift
                        } else {
                            -relative_drift
                        },
                        tolerance,
                    }
                }
                _ => Warning::Drift {
                    law,
                    time,
                    relative_drift,
                    tolerance,
                },
            })
        };
        let mut warnings = self.settings.scope.warnings();
        warnings.extend(self.detector.warning());
        warnings.extend(self.description.laws.iter().enumerate().filter_map(drift));
        warnings
    }

    /// The solution and the balances at the time reached.
    pub fn frame(&mut self) -> Frame {
        let source =
            |law: &MonitoredLaw| Some((law.name.clone(), self.simulation.source(&law.name)?));
        Frame {
            sources: self.description.laws.iter().filter_map(source).collect(),
            step: self.steps,
            time: rounded(self.time()),
            profiles: self.profiles(),
            balances: self.simulation.balances(),
        }
    }

    /// The simulation's profiles, and then the derived ones.
    pub(crate) fn profiles(&mut self) -> Vec<Profile> {
        let mut profiles = self.simulation.profiles();
        let fields = profiles.len();
        for (name, formula) in &self.derived {
            profiles.push(self.derive(name, formula, &profiles[..fields]));
        }
        profiles
    }

    /// A derived quantity has the points of the first profile that it reads. The others are interpolated to them.
    fn derive(&self, name: &str, formula: &Formula, profiles: &[Profile]) -> Profile {
        let axes = self.description.coordinates().len();
        let read: Vec<usize> = (0..profiles.len())
            .filter(|index| formula.reads(axes + index))
            .collect();
        let first = &profiles[read.first().copied().unwrap_or(0)];
        let mut variables = vec![first.time; axes + profiles.len()];
        let value = |(point, place): (usize, Place)| {
            variables[1..axes].copy_from_slice(&place[..axes - 1]);
            for &index in &read {
                let profile = &profiles[index];
                variables[axes + index] = if profile.axes == first.axes {
                    profile.values[point]
                } else {
                    profile.interpolate(&place, 2)
                };
            }
            formula.at(&variables)
        };
        Profile {
            name: name.to_owned(),
            time: first.time,
            axes: first.axes.clone(),
            values: places(&first.axes).enumerate().map(value).collect(),
        }
    }

    /// The exact values of each profile, where the case or the model knows them.
    pub(crate) fn exact(&self, profiles: &[Profile]) -> Vec<Option<Vec<f64>>> {
        let values = |(profile, formula): (&Profile, &Option<Formula>)| match formula {
            _ if self.holds_guess() => None,
            Some(formula) => {
                let value = |place| formula.at_place(profile.time, place);
                Some(places(&profile.axes).map(value).collect())
            }
            None => self.simulation.exact(profile),
        };
        profiles.iter().zip(&self.exact).map(values).collect()
    }

    pub(crate) fn summary(&self, last: &Frame, status: Status, message: Option<String>) -> Summary {
        let (overall, laws) = (self.history.overall(), self.description.laws.iter());
        let overall = overall.as_ref();
        let law = |(index, law): (usize, &MonitoredLaw)| {
            let balance = last.balance(&law.name)?;
            Some(LawSummary {
                name: law.name.clone(),
                initial: balance.initial,
                total: balance.total,
                kind: law.kind,
                inflow: last.inflow(balance),
                source: last.sources.get(&law.name).copied(),
                drift: balance.drift(),
                relative_drift: overall.map_or(0.0, |overall| overall.drifts[index]),
            })
        };
        let fields = last.profiles.iter().zip(self.exact(&last.profiles));
        Summary {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            title: self.settings.title.clone(),
            scheme: self.description.scheme.clone(),
            status,
            message,
            warnings: self.warnings(),
            cells: self.settings.cells(),
            shape: match &self.settings.axes[..] {
                [] | [_] => Vec::new(),
                axes => axes.iter().map(|axis| axis.cells).collect(),
            },
            steady: self.description.steady,
            step: self.settings.step,
            steps: last.step,
            time: last.time,
            newton_iterations: overall.map_or(0, |overall| overall.iterations),
            most_newton_iterations: overall.map_or(0, |overall| overall.most_iterations),
            laws: laws.enumerate().filter_map(law).collect(),
            fields: fields
                .map(|(profile, exact)| FieldSummary::new(profile, exact.as_deref()))
                .collect(),
            files: Vec::new(),
            inputs: Some(self.fingerprint.inputs(&self.case)),
            case: self.case.to_toml(),
        }
    }
}

fn against(entry: &Entry<'_>, description: &Description, names: &[&str]) -> Result<Vec<usize>> {
    let given = match entry.is_set() {
        true => entry
            .items()
            .iter()
            .map(Entry::text)
            .collect::<Result<_>>()?,
        false => Vec::from_iter(description.against.as_deref()),
    };
    let coordinates = description.coordinates();
    let axes = &coordinates[usize::from(coordinates.len() > 1)..];
    if given.is_empty() || (given == axes && !names.contains(&given[0])) {
        return Ok(Vec::new());
    }
    if given.len() != axes.len() {
        return Err(entry.expected(&format!("one field for each of {}", quoted(axes.to_vec()))));
    }
    let find = |name: &&str| {
        let found = names.iter().position(|known| known == name);
        found.ok_or_else(|| {
            entry.error(format!(
                "`{name}` is not a field or a derived output; {}",
                suggestion(name, names)
            ))
        })
    };
    given.iter().map(find).collect()
}
