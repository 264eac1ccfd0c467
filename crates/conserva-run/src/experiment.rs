//! A simulation together with what the case adds to any model: derived quantities and an exact solution.

use crate::growth::Growth;
use crate::input::text::suggestion;
use crate::output::csv::rounded;
use crate::output::history::History;
use crate::{
    Case, Description, Entry, Formula, Model, Profile, Result, Settings, Simulation, Warning,
};

pub(crate) struct Experiment {
    pub description: Description,
    pub settings: Settings,
    pub simulation: Box<dyn Simulation>,
    /// Formulas in the time, the position and the simulation's profiles.
    derived: Vec<(String, Formula)>,
    /// For each profile, a formula in the time and the position.
    exact: Vec<Option<Formula>>,
    /// The index of the profile that others are plotted against.
    pub against: Option<usize>,
}

impl Experiment {
    pub fn start(case: &Case, model: &dyn Model, saved: Option<&[u8]>) -> Result<Self> {
        let description = model.describe(case)?;
        let settings = Settings::read(case, &description, model.keys())?;
        let mut simulation = model.start(case, &settings, saved)?;
        let mut names: Vec<String> = simulation
            .profiles()
            .into_iter()
            .map(|profile| profile.name)
            .collect();
        let coordinates = description.coordinates();
        let variables: Vec<&str> = coordinates
            .iter()
            .copied()
            .chain(names.iter().map(String::as_str))
            .collect();
        let mut derived = Vec::new();
        for entry in case.get("derived").children()? {
            entry.check_new_name(variables.iter().copied())?;
            derived.push((
                entry.name().to_owned(),
                settings.scope.formula(&entry, &variables)?,
            ));
        }
        names.extend(derived.iter().map(|(name, _)| name.clone()));
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let given = case.get("exact").only(&names)?;
        let formula = |name: &&str| {
            given
                .get(name)
                .optional(|entry| settings.scope.formula(entry, &coordinates))
        };
        let exact = names.iter().map(formula).collect::<Result<_>>()?;
        let against = against(&case.get("output").get("against"), &description, &names)?;
        Ok(Self {
            description,
            settings,
            simulation,
            derived,
            exact,
            against,
        })
    }

    /// The number of nodes.
    pub fn points(&self) -> usize {
        self.settings.mesh.map_or(1, |mesh| mesh.cells + 1)
    }

    /// Takes the step with this number, counted from 1, and records its drifts and its growth.
    pub fn step(&mut self, step: u64, history: &mut History, growth: &mut Growth) -> Result<()> {
        let iterations = self.simulation.step()?;
        // Summing the densities costs about as much as a step, so on large grids it is done less often.
        let balances =
            if self.points() <= 4096 || step.is_multiple_of(16) || step == self.settings.steps {
                self.simulation.balances()
            } else {
                Vec::new()
            };
        history.record_step(
            self.settings.time(step),
            iterations,
            &self.description.laws,
            &balances,
        );
        if growth.wants_look(step) {
            growth.look(step, self.simulation.profiles());
        }
        Ok(())
    }

    /// The reasons to doubt a run with this record. Causes come before their effects.
    pub fn warnings(&self, history: &History, growth: &Growth) -> Vec<Warning> {
        let tolerance = Some(self.settings.newton.tolerance).filter(|&tolerance| tolerance > 0.0);
        let drift = |(index, (law, _)): (usize, &(String, String))| {
            Some(Warning::Drift {
                law: law.clone(),
                time: rounded(history.drift_onset(index)?),
                relative_drift: history.overall()?.drifts[index],
                tolerance,
            })
        };
        let mut warnings = self.settings.scope.warnings();
        warnings.extend(growth.warning());
        warnings.extend(self.description.laws.iter().enumerate().filter_map(drift));
        warnings
    }

    /// The simulation's profiles, and then the derived ones.
    pub fn profiles(&mut self) -> Vec<Profile> {
        let mut profiles = self.simulation.profiles();
        let derived: Vec<_> = self
            .derived
            .iter()
            .map(|(name, formula)| self.derive(name, formula, &profiles))
            .collect();
        profiles.extend(derived);
        profiles
    }

    /// A derived quantity lives where the first profile that it reads does. Those that live elsewhere are interpolated.
    fn derive(&self, name: &str, formula: &Formula, profiles: &[Profile]) -> Profile {
        let axes = self.description.coordinates().len();
        let read: Vec<usize> = (0..profiles.len())
            .filter(|index| formula.reads(axes + index))
            .collect();
        let Profile { time, points, .. } = profiles[read.first().copied().unwrap_or(0)];
        let mut variables = vec![time; axes + profiles.len()];
        let value = |(point, position)| {
            variables[1..axes].fill(position);
            for &index in &read {
                let profile = &profiles[index];
                variables[axes + index] = if profile.points == points {
                    profile.values[point]
                } else {
                    profile.interpolate(position, 2)
                };
            }
            formula.at(&variables)
        };
        Profile {
            name: name.to_owned(),
            time,
            points,
            values: points.iter().enumerate().map(value).collect(),
        }
    }

    /// The exact values of each profile, where the case or the model knows them.
    pub fn exact(&self, profiles: &[Profile]) -> Vec<Option<Vec<f64>>> {
        let values = |(profile, formula): (&Profile, &Option<Formula>)| match formula {
            Some(formula) => Some(
                profile
                    .points
                    .iter()
                    .map(|position| formula.at(&[profile.time, position]))
                    .collect(),
            ),
            None => self.simulation.exact(profile),
        };
        profiles.iter().zip(&self.exact).map(values).collect()
    }
}

fn against(entry: &Entry<'_>, description: &Description, names: &[&str]) -> Result<Option<usize>> {
    let Some(name) = entry
        .optional(Entry::text)?
        .or(description.against.as_deref())
    else {
        return Ok(None);
    };
    match names.iter().position(|known| *known == name) {
        None if description.coordinates().last() == Some(&name) => Ok(None),
        None => Err(entry.error(format!(
            "`{name}` is not a field; {}",
            suggestion(name, names)
        ))),
        found => Ok(found),
    }
}
