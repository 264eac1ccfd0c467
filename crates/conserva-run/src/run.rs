//! The state of one run: a model's simulation, the quantities that the case derives from it, and its record so far.

use std::fs::File;
use std::io::BufReader;
use std::time::Instant;

use conserva_solver::Ranks;

use crate::diagnostics::{Diagnostics, Solution};
use crate::history::History;
use crate::input::fingerprint::Fingerprint;
use crate::input::text::{quoted, suggestion};
use crate::instability::InstabilityDetector;
use crate::output::csv::rounded;
use crate::output::labels::Labels;
use crate::profile::{indices_in, place_of};
use crate::{
    Case, Description, Entry, FieldSummary, Formula, Frame, LawKind, LawSummary, Model,
    MonitoredLaw, Profile, RanksSummary, Result, Settings, Simulation, Status, Summary,
    TotalSummary, Warning, agree,
};

/// A case on its way from the start to the end. [`Run::advance`] steps it.
pub struct Run {
    pub(crate) case: Case,
    pub(crate) description: Description,
    pub(crate) settings: Settings,
    pub(crate) fingerprint: Fingerprint,
    pub(crate) simulation: Box<dyn Simulation>,
    pub(crate) diagnostics: Diagnostics,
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
    cost: Cost,
}

/// What the steps of this process have taken.
#[derive(Clone, Copy, Default)]
struct Cost {
    steps: u64,
    seconds: f64,
    /// The messages, their bytes, and the reductions.
    traffic: [u64; 3],
}

impl Cost {
    fn summary(self, ranks: &Ranks) -> Option<RanksSummary> {
        let [messages, bytes, reductions] = self.traffic.map(|it| it as f64);
        let mut means =
            [self.seconds, messages, bytes, reductions].map(|it| it / self.steps.max(1) as f64);
        ranks.reduce(&mut means, f64::max);
        let [seconds, messages, bytes, reductions] = means;
        (!ranks.is_default()).then(|| RanksSummary {
            count: ranks.count(),
            seconds,
            messages,
            bytes,
            reductions,
        })
    }
}

/// A simulation's state.
pub(crate) enum Saved<'a> {
    Bytes(&'a [u8]),
    /// The rest of a file, of which each of several ranks reads its own part.
    File(BufReader<File>),
}

impl Run {
    /// Sets a run up from the case's initial data. Nothing is written.
    pub fn start(case: &Case, model: &dyn Model) -> Result<Self> {
        Self::start_on(case, model, &Ranks::default())
    }

    /// Likewise with a box divided among ranks. All must then make the same calls, with as many observers.
    /// The profiles of a frame hold each rank's own slab.
    pub fn start_on(case: &Case, model: &dyn Model, ranks: &Ranks) -> Result<Self> {
        Self::new(case, model, ranks, None)
    }

    /// `saved` holds the steps taken and the simulation's state.
    pub(crate) fn new(
        case: &Case,
        model: &dyn Model,
        ranks: &Ranks,
        saved: Option<(u64, Saved)>,
    ) -> Result<Self> {
        let (steps, saved) = (saved.as_ref().map_or(0, |it| it.0), saved.map(|it| it.1));
        let (description, is_new) = (agree(ranks, model.describe(case))?, saved.is_none());
        let mut settings = agree(ranks, Settings::read(case, &description, model.keys()))?;
        settings.slabs.ranks = ranks.clone();
        let fingerprint = Fingerprint::new(case, &description);
        if ranks.are_several() {
            let inputs = format!("{fingerprint:?}{}", case.to_toml());
            let all = ranks.gather(&[crc32fast::hash(inputs.as_bytes())]);
            if let Some(rank) = all.iter().position(|it| *it != all[0]) {
                return Err(case.error(format!(
                    "rank {rank} reads another case or other data than rank 0"
                )));
            }
        }
        let mut simulation = match saved {
            Some(Saved::File(file)) => model.start_on_ranks(case, &settings, Some(file)),
            Some(Saved::Bytes(bytes)) => model.start(case, &settings, Some(bytes)),
            None if ranks.are_several() => model.start_on_ranks(case, &settings, None),
            None => model.start(case, &settings, None),
        }?;
        let mut solution = Solution {
            time: settings.time(steps),
            fields: simulation.profiles(),
            simulation: &mut *simulation,
            settings: &settings,
        };
        let diagnostics = Diagnostics::read(case, &description, &mut solution)?;
        let (fields, coordinates) = (solution.fields, description.coordinates());
        let mut names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
        names.extend(diagnostics.derived_names());
        let labelled = Vec::from_iter(names.iter().copied().chain(diagnostics.total_names()));
        let given = case.get("exact").only(&names)?;
        let formula = |name: &&str| {
            given
                .get(name)
                .optional(|entry| settings.scope.formula(entry, &coordinates))
        };
        let exact = names.iter().map(formula).collect::<Result<_>>()?;
        Ok(Self {
            against: against(&case.get("output").get("against"), &description, &names)?,
            labels: Labels::read(case, &description, &labelled)?,
            fingerprint,
            case: case.clone(),
            description,
            settings,
            simulation,
            diagnostics,
            exact,
            steps,
            history: History::default(),
            detector: InstabilityDetector::default(),
            is_new,
            cost: Cost::default(),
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

    /// The number of steps that it is known to take. A condition may end it at once.
    pub(crate) fn certain_steps(&self) -> u64 {
        match self.diagnostics.has_condition() {
            true => self.steps,
            false => self.settings.steps,
        }
    }

    /// The number of nodes.
    pub(crate) fn points(&self) -> usize {
        self.settings.cells() + 1
    }

    /// Takes one step, and records its drifts and the growth of short waves.
    pub(crate) fn step(&mut self) -> Result<()> {
        let begun = (!self.settings.ranks().is_default()).then(Instant::now);
        let sent = || {
            let traffic = self.settings.ranks().traffic();
            [traffic.messages, traffic.bytes, traffic.reductions]
        };
        let (before, iterations, after) = (sent(), self.simulation.step()?, sent());
        self.cost.steps += 1;
        (0..3).for_each(|it| self.cost.traffic[it] += after[it] - before[it]);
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
            (self.detector).sample(step, self.simulation.profiles(), &self.settings.slabs);
        }
        self.cost.seconds += begun.map_or(0.0, |it| it.elapsed().as_secs_f64());
        Ok(())
    }

    /// The reasons to doubt the run so far. Causes come before their effects.
    pub fn warnings(&self) -> Vec<Warning> {
        let tolerance = Some(self.settings.newton.tolerance).filter(|&tolerance| tolerance > 0.0);
        let drift = |(index, law): (usize, &MonitoredLaw)| {
            if !self.simulation.is_monitored(&law.name) {
                let law = law.name.clone();
                return Some(Warning::NotMonitored { law });
            }
            let time = rounded(self.history.drift_onset(index)?);
            let relative_drift = self.history.overall()?.drifts[index];
            // The integrator's error is expected.
            if law.order.is_some() && relative_drift.is_finite() {
                return None;
            }
            let (kind, law) = (law.kind, law.name.clone());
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
            totals: self.totals(),
            balances: self.simulation.balances(),
        }
    }

    /// The diagnostics, with the solution that they read.
    fn solution(&mut self) -> (&Diagnostics, Solution<'_>) {
        let solution = Solution {
            time: self.time(),
            fields: self.simulation.profiles(),
            simulation: &mut *self.simulation,
            settings: &self.settings,
        };
        (&self.diagnostics, solution)
    }

    /// The simulation's profiles, and then the derived ones.
    pub(crate) fn profiles(&mut self) -> Vec<Profile> {
        let (diagnostics, mut solution) = self.solution();
        let derived = diagnostics.derived(&mut solution);
        solution.fields.into_iter().chain(derived).collect()
    }

    /// The case's totals, by their names.
    pub(crate) fn totals(&mut self) -> Vec<(String, f64)> {
        if self.diagnostics.total_names().next().is_none() {
            return Vec::new();
        }
        let (diagnostics, mut solution) = self.solution();
        diagnostics.totals(&mut solution)
    }

    /// Whether the condition of `time.until` holds.
    pub(crate) fn is_reached(&mut self) -> bool {
        self.diagnostics.has_condition() && {
            let (diagnostics, mut solution) = self.solution();
            diagnostics.is_reached(&mut solution)
        }
    }

    /// The exact values of each profile, where the case or the model knows them.
    pub(crate) fn exact(&self, profiles: &[Profile]) -> Vec<Option<Vec<f64>>> {
        let values = |(profile, formula): (&Profile, &Option<Formula>)| match formula {
            _ if self.holds_guess() => None,
            Some(formula) => {
                let value = |it| formula.at_place(profile.time, place_of(&profile.axes, it));
                Some(
                    indices_in(&profile.axes, profile.planes())
                        .map(value)
                        .collect(),
                )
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
                order: law.order,
                inflow: last.inflow(balance),
                source: last.sources.get(&law.name).copied(),
                drift: balance.drift(),
                relative_drift: overall.map_or(0.0, |overall| overall.drifts[index]),
            })
        };
        let ranks = self.settings.ranks();
        let fields = last.profiles.iter().zip(self.exact(&last.profiles));
        Summary {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            title: self.settings.title.clone(),
            scheme: self.description.scheme.clone(),
            method: self.description.method,
            status,
            message,
            until: None,
            warnings: self.warnings(),
            cells: self.settings.cells(),
            shape: match &self.settings.axes[..] {
                [] | [_] => Vec::new(),
                axes => axes.iter().map(|axis| axis.cells).collect(),
            },
            ranks: self.cost.summary(ranks),
            steady: self.description.steady,
            step: self.settings.step,
            steps: last.step,
            time: last.time,
            newton_iterations: overall.map_or(0, |overall| overall.iterations),
            most_newton_iterations: overall.map_or(0, |overall| overall.most_iterations),
            laws: laws.enumerate().filter_map(law).collect(),
            fields: fields
                .map(|(profile, exact)| FieldSummary::new(profile, exact.as_deref(), ranks))
                .collect(),
            totals: Vec::from_iter(
                last.totals
                    .iter()
                    .cloned()
                    .map(|(name, value)| TotalSummary { name, value }),
            ),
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
