//! The residual of a case's scheme on its grid, for other solvers.

use conserva_engine::Engine;
use conserva_lower::lower_residuals;
use conserva_solver::{By, Operator, SetupError};
use conserva_syntax::Scheme;

use super::{SchemeModel, boundary, initial, reading, solver_grid};
use crate::{Case, Entry, Laws, Model, Points, Result, Settings};

/// The [`Operator`] of a case: its scheme with its grid, parameters, functions and boundary conditions.
#[derive(Debug)]
pub struct CaseOperator {
    /// The residual and its derivatives.
    pub operator: Operator,
    /// For each array that it takes, the derivative by that one.
    pub arrays: Vec<By>,
    /// The names of the space axes.
    pub axes: Vec<String>,
    /// Each field in the order of the arrays, with its points along each space axis.
    pub fields: Vec<(String, Vec<Points>)>,
    /// The case's initial values as one array. A field without any is zero. A formula is sampled at the time of the field's newest layer.
    pub initial: Vec<f64>,
}

impl CaseOperator {
    /// Proves nothing. The case needs no end of its time, and a time step only if something reads that.
    pub fn new(case: &Case, engine: &Engine) -> Result<Self> {
        if case.get("model").is_set() {
            return Err((case.get("model")).error("an operator needs a `scheme` in its place"));
        }
        let mut model = SchemeModel::load(case, engine, Laws::Skip)?;
        model.scheme.method = None;
        let mut scheme = reading(&model.scheme, case).into_owned();
        let has_step = case.get("time").get("step").is_set();
        let case = &with_time(case, &scheme)?;
        let description = model.describe(case)?;
        let settings = Settings::read(case, &description, model.keys())?;
        settings.scope.complete(&mut scheme);
        let kernel = lower_residuals(&scheme).map_err(|reason| {
            (case.get("scheme")).error(format!("{} has no operator: {reason}", scheme.name))
        })?;
        let has_rates = (kernel.structure.signature.as_ref()).is_some_and(|it| it.has_rates);
        let interpreted = SchemeModel::with_values(kernel, &scheme, case, &settings.scope)?;
        let schedule = conserva_solver::Model::schedule(&interpreted);

        let coordinates = description.coordinates();
        let names = Vec::from_iter(scheme.fields.iter().map(|field| field.name.as_str()));
        let grid = solver_grid(&settings.axes);
        let mut builder = Operator::builder(interpreted, grid).max_cells(usize::MAX);
        if has_step {
            builder = builder.time_step(settings.step);
        }
        for entry in case.get("boundary").only(&names)?.children()? {
            builder = boundary::set(builder, &entry, &settings, (&coordinates, &names), None)?;
        }
        let operator = builder.build().map_err(|error| match &error {
            SetupError::Condition { field, .. } => case.get("boundary").get(field).error(&error),
            _ => case.error(error),
        })?;

        let (is_steady, axes) = (scheme.is_steady(), &coordinates[1..]);
        let mut starts = initial::read(case, &settings, &names, &coordinates, is_steady)?;
        initial::place_arrays(&mut starts, &schedule, &settings, axes)?;
        let (mut fields, mut values) = (Vec::new(), vec![0.0; operator.len()]);
        for field in &schedule.fields {
            let points = initial::points(field, &settings);
            if let Some(start) = starts.iter_mut().find(|it| it.field() == field.name) {
                let ends = case.get("boundary").get(&field.name);
                start.wrap(&settings, &boundary::jumps(&ends, &settings, axes)?);
                let range = operator.range(&field.name).map_err(|it| case.error(it))?;
                let offset = if has_step {
                    field.time * settings.step
                } else {
                    0.0
                };
                start.check_time_offset(offset)?;
                values[range].copy_from_slice(&start.sample(settings.start + offset, &points)?);
            }
            fields.push((field.name.clone(), points));
        }
        let by = |array| match array {
            0 => By::Values,
            _ if has_rates => By::Rates(array),
            _ => By::Earlier(array),
        };
        Ok(Self {
            arrays: (0..operator.arrays()).map(by).collect(),
            axes: axes.iter().map(|&name| name.to_owned()).collect(),
            operator,
            fields,
            initial: values,
        })
    }
}

/// The case with the keys of `[time]` that a run needs and an operator does not.
fn with_time(case: &Case, scheme: &Scheme) -> Result<Case> {
    let (mut completed, step) = (case.clone(), case.get("time").get("step"));
    let Some(time) = scheme.axes.first().filter(|_| !scheme.is_steady()) else {
        return Ok(completed);
    };
    completed.set("time.steps", "1")?;
    if !step.is_set() {
        // No formula may read the value that stands in for the step.
        let reads_step = |entry: &Entry<'_>| {
            let formula = entry.text().unwrap_or_default();
            let mut words = formula.split(|it: char| !it.is_alphanumeric() && it != '_');
            words.any(|word| word == time.step)
        };
        let tables = case.root().tables();
        if let Some(reader) = tables.iter().flat_map(Entry::leaves).find(reads_step) {
            return Err(step.error(format!("it is missing, and `{}` reads it", reader.key())));
        }
        completed.set("time.step", "1")?;
    }
    Ok(completed)
}
