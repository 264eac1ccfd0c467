//! What a case computes from the solution: `[derived]`, `[totals]` and `time.until`. None of it changes the run.

mod grid_formula;
mod vocabulary;

use conserva_calculus::Id;

use self::grid_formula::{GridFormula, Layer};
use self::vocabulary::Vocabulary;
use crate::{Case, Description, Entry, Profile, Result, Settings, Simulation};

#[derive(Default)]
pub(crate) struct Diagnostics {
    derived: Vec<(String, GridFormula)>,
    /// Each as its terms, which are summed over their own points.
    totals: Vec<(String, Vec<GridFormula>)>,
    /// It is 1 where the condition holds.
    until: Option<GridFormula>,
}

/// The solution at the time reached.
pub(crate) struct Solution<'a> {
    pub simulation: &'a mut dyn Simulation,
    pub settings: &'a Settings,
    pub time: f64,
    /// The simulation's profiles.
    pub fields: Vec<Profile>,
}

impl Diagnostics {
    pub fn read(case: &Case, description: &Description, solution: &mut Solution) -> Result<Self> {
        let mut all = Self::default();
        let mut names = Vocabulary::new(description, solution);
        let mut taken = Vec::from_iter(description.coordinates().into_iter().map(str::to_owned));
        taken.extend(solution.fields.iter().map(|it| it.name.clone()));
        let mut claim = |entry: &Entry<'_>| {
            entry.check_new_name(taken.iter().map(String::as_str))?;
            taken.push(entry.name().to_owned());
            Ok::<_, crate::Error>(entry.name().to_owned())
        };
        let mut pending = case.get("derived").children()?;
        pending
            .iter()
            .try_for_each(|entry| claim(entry).map(drop))?;
        // One that names another waits for it. Those that need none see the scheme's names alone.
        while let Some(first) = pending.first().cloned() {
            let (known, mut waiting) = (all.derived.len(), Vec::new());
            for entry in pending {
                let Ok(mut parsed) = names.formula(&entry) else {
                    waiting.push(entry);
                    continue;
                };
                let formula = GridFormula::new(&entry, parsed.root, &mut parsed, &names, solution)?;
                all.derived.push((entry.name().to_owned(), formula));
            }
            if all.derived.len() == known {
                names.formula(&first)?;
            }
            for (name, formula) in &all.derived[known..] {
                names.add_profile(name, &formula.points);
            }
            pending = waiting;
        }
        for entry in case.get("totals").children()? {
            let (name, mut parsed) = (claim(&entry)?, names.formula(&entry)?);
            let terms = conserva_lower::parts_by_centre(&mut parsed.graph, parsed.root);
            let term = |root: Id| GridFormula::new(&entry, root, &mut parsed, &names, solution);
            all.totals
                .push((name, terms.into_iter().map(term).collect::<Result<_>>()?));
        }
        all.totals.iter().for_each(|it| names.add_total(&it.0));
        all.until = case.get("time").get("until").optional(|entry| {
            let mut parsed = names.condition(entry)?;
            GridFormula::new(entry, parsed.root, &mut parsed, &names, solution)
        })?;
        Ok(all)
    }

    pub fn derived_names(&self) -> impl Iterator<Item = &str> {
        self.derived.iter().map(|it| it.0.as_str())
    }

    pub fn total_names(&self) -> impl Iterator<Item = &str> {
        self.totals.iter().map(|it| it.0.as_str())
    }

    pub fn has_condition(&self) -> bool {
        self.until.is_some()
    }

    pub fn derived(&self, solution: &mut Solution) -> Vec<Profile> {
        let profile = |(name, formula): &(String, _)| Profile {
            name: name.clone(),
            ..self.evaluate(formula, solution)
        };
        self.derived.iter().map(profile).collect()
    }

    /// The value of each total, with its name.
    pub fn totals(&self, solution: &mut Solution) -> Vec<(String, f64)> {
        let total = |index: usize| (self.totals[index].0.clone(), self.total(index, solution));
        (0..self.totals.len()).map(total).collect()
    }

    fn total(&self, index: usize, solution: &mut Solution) -> f64 {
        let sum = |term| {
            self.evaluate(term, solution)
                .integral(&solution.settings.axes)
        };
        let mut total = [self.totals[index].1.iter().map(sum).sum()];
        solution.settings.ranks().sum(&mut total);
        total[0]
    }

    /// Whether the condition of `time.until` holds at some point.
    pub fn is_reached(&self, solution: &mut Solution) -> bool {
        let ranks = solution.settings.ranks();
        let holds = |it| ranks.any(self.evaluate(it, solution).values.contains(&1.0));
        self.until.as_ref().is_some_and(holds)
    }

    fn evaluate(&self, formula: &GridFormula, solution: &mut Solution) -> Profile {
        let totals = Vec::from_iter(formula.totals().map(|it| self.total(it, solution)));
        let mut other_times = formula.other_times(solution).into_iter();
        let computed = Vec::from_iter(formula.layers.iter().map(|layer| match *layer {
            Layer::Field(_) => None,
            Layer::Derived(index) => Some(self.evaluate(&self.derived[index].1, solution)),
            Layer::At(field, _) => Some(or_missing(
                other_times.next().flatten(),
                &solution.fields[field],
            )),
            Layer::Towards(field, _, share) => {
                let own = &solution.fields[field];
                let mut moved = or_missing(other_times.next().flatten(), own);
                for (value, own) in moved.values.iter_mut().zip(&own.values) {
                    *value = own + share * (*value - own);
                }
                Some(moved)
            }
        }));
        let layers = formula
            .layers
            .iter()
            .zip(&computed)
            .filter_map(|it| match it {
                (Layer::Field(field), _) => solution.fields.get(*field),
                (_, computed) => computed.as_ref(),
            });
        formula.evaluate(&Vec::from_iter(layers), &totals, solution)
    }
}

/// A layer whose trial step has failed has no values.
fn or_missing(layer: Option<Profile>, like: &Profile) -> Profile {
    layer.unwrap_or_else(|| Profile {
        values: vec![f64::NAN; like.values.len()],
        ..like.clone()
    })
}
