//! Refinement studies: the same case on finer and finer grids.

use std::path::Path;

use conserva_export::plot::{Color, Figure, Line, Stroke};
use serde::Serialize;

use crate::experiment::Experiment;
use crate::growth::Growth;
use crate::output::csv;
use crate::output::folder::write_atomically;
use crate::output::history::History;
use crate::warning::Worded;
use crate::{
    Case, Earlier, Error, Folder, Model, Norms, Profile, Result, Settings, Warning, Watcher,
};

const STEM: &str = "convergence";
const TABLE: &str = "convergence.csv";
const WARNINGS: &str = "convergence.json";
const FILES: [&str; 4] = [TABLE, WARNINGS, "convergence.svg", "convergence.png"];

/// How each level differs from the one before.
#[derive(Clone, Copy, Debug)]
pub struct Refinement {
    /// The number of grids, at least 2.
    pub levels: u32,
    /// The factor on the number of cells.
    pub space: u32,
    /// The factor on the number of steps.
    pub time: u32,
}

/// What a refinement study found.
#[derive(Clone, Debug)]
pub struct Study {
    /// The errors of each field.
    pub fields: Vec<Convergence>,
    /// Reasons to doubt them, each after the words for the coarsest grid that gave it.
    pub warnings: Vec<(String, Warning)>,
}

/// The errors of one field.
#[derive(Clone, Debug)]
pub struct Convergence {
    /// The field's name.
    pub field: String,
    /// Whether each level is compared with an exact solution, or else with the next level.
    pub against_exact: bool,
    /// The levels, from coarse to fine.
    pub levels: Vec<Level>,
}

/// The error of one field on one grid.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// The number of cells; 0 without a space axis.
    pub cells: usize,
    /// The time step.
    pub step: f64,
    /// The error.
    pub error: Norms,
    /// In each norm, the order observed since the level before: in the space step if that is refined, else in the time step.
    pub order: Option<Norms>,
}

/// The end of the run on one grid.
struct Outcome {
    cells: usize,
    step: f64,
    /// The step that is refined.
    size: f64,
    errors: Vec<Option<Norms>>,
    /// The profiles at the very end, also where they are staggered in time.
    profiles: Vec<Profile>,
    warnings: Vec<Warning>,
}

/// Runs the case on each level, and writes the table and the plot of the errors to the folder `out`.
///
/// Where an exact solution is known, the fields that have one are studied. Otherwise all are.
pub fn converge(
    case: &Case,
    model: &dyn Model,
    refinement: Refinement,
    out: &Path,
    earlier: Earlier,
    watcher: &dyn Watcher,
) -> Result<Study> {
    let description = model.describe(case)?;
    let base = Settings::read(case, &description, model.keys())?;
    let refined_axis = description.space.as_ref().filter(|_| refinement.space > 1);
    if refinement.levels < 2
        || refinement.space.min(refinement.time) == 0
        || refined_axis.is_none() && refinement.time == 1
    {
        return Err(Error::Input(
            "a refinement needs two or more levels, and a factor above 1 in space or time".into(),
        ));
    }
    let mut cases = Vec::new();
    for level in 0..refinement.levels {
        let refined = refined(case, &base, refinement, level)?;
        cases.push((
            Settings::read(&refined, &description, model.keys())?.steps,
            refined,
        ));
    }
    let folder = Folder::claim(out, &FILES, earlier)?;
    let total = cases
        .iter()
        .fold(0, |total: u64, (steps, _)| total.saturating_add(*steps));
    let mut done = 0;
    let mut tick = || {
        done += 1;
        watcher.progress(done, total);
        if watcher.should_stop() {
            Err(Error::Interrupted("the study was stopped".into()))
        } else {
            Ok(())
        }
    };
    let outcomes = cases
        .iter()
        .map(|(_, case)| outcome(case, model, refined_axis.is_some(), &mut tick));
    let outcomes = outcomes.collect::<Result<Vec<_>>>()?;
    let studies = compare(&outcomes);
    write_atomically(&folder.join(TABLE), |out| {
        csv::write_rows(out, table(&studies))
    })?;
    folder.write_json(
        WARNINGS,
        &serde_json::json!({ "warnings": listed(&outcomes) }),
    )?;
    let step_name = &refined_axis.unwrap_or(&description.time).step;
    folder.write_figure(STEM, &figure(&base.title, step_name, &studies, &outcomes))?;
    let mut warnings: Vec<(String, Warning)> = Vec::new();
    for outcome in outcomes {
        for warning in outcome.warnings {
            if warnings.iter().all(|(_, known)| *known != warning) {
                warnings.push((grid_words(outcome.cells, outcome.step), warning));
            }
        }
    }
    Ok(Study {
        fields: studies,
        warnings,
    })
}

fn grid_words(cells: usize, step: f64) -> String {
    match cells {
        0 => format!("with the step {}", csv::coordinate(step)),
        _ => format!("with {cells} cells and the step {}", csv::coordinate(step)),
    }
}

/// The warnings of all levels, for a JSON file.
fn listed(outcomes: &[Outcome]) -> Vec<impl Serialize> {
    #[derive(Serialize)]
    struct Listed<'a> {
        cells: usize,
        step: f64,
        #[serde(flatten)]
        warning: Worded<'a>,
    }
    outcomes
        .iter()
        .flat_map(|outcome| {
            outcome.warnings.iter().map(|warning| Listed {
                cells: outcome.cells,
                step: outcome.step,
                warning: warning.into(),
            })
        })
        .collect()
}

fn refined(case: &Case, base: &Settings, refinement: Refinement, level: u32) -> Result<Case> {
    let scale = |factor: u32| f64::from(factor).powf(f64::from(level));
    let mut refined = case.clone();
    if let Some(mesh) = base.mesh {
        refined.set(
            "grid.cells",
            &csv::number(mesh.cells as f64 * scale(refinement.space)),
        )?;
    }
    refined.set(
        "time.step",
        &csv::number(base.step / scale(refinement.time)),
    )?;
    refined.set(
        "time.steps",
        &csv::number(base.steps as f64 * scale(refinement.time)),
    )?;
    Ok(refined)
}

fn outcome(
    case: &Case,
    model: &dyn Model,
    refines_space: bool,
    tick: &mut dyn FnMut() -> Result<()>,
) -> Result<Outcome> {
    let mut experiment = Experiment::start(case, model, None)?;
    let Settings {
        mesh, step, steps, ..
    } = experiment.settings;
    let cells = mesh.map_or(0, |mesh| mesh.cells);
    let on_this_level =
        |error: String| Error::Failed(format!("{}: {error}", grid_words(cells, step)));
    let (mut history, mut growth) = (History::default(), Growth::default());
    for number in 1..=steps {
        if let Err(error) = experiment.step(number, &mut history, &mut growth) {
            let warnings = experiment.warnings(&history, &growth);
            let causes = warnings
                .iter()
                .map(|warning| format!("\nbefore that, {warning}"));
            return Err(on_this_level(
                [error.to_string()].into_iter().chain(causes).collect(),
            ));
        }
        tick()?;
    }
    let mut profiles = experiment.profiles();
    let exact = experiment.exact(&profiles);
    let error = |(profile, exact): (&Profile, Option<Vec<f64>>)| {
        Some(Norms::of_difference(&profile.values, &exact?))
    };
    let errors: Vec<_> = profiles.iter().zip(exact).map(error).collect();
    let end = experiment.settings.time(steps);
    if errors.iter().all(Option::is_none)
        && profiles
            .iter()
            .any(|profile| (profile.time - end).abs() > 1e-6 * step)
    {
        experiment
            .simulation
            .step()
            .map_err(|error| on_this_level(error.to_string()))?;
        for (profile, next) in profiles.iter_mut().zip(experiment.profiles()) {
            let part = (end - profile.time) / step;
            profile
                .values
                .iter_mut()
                .zip(next.values)
                .for_each(|(value, next)| *value += part * (next - *value));
        }
    }
    let size = mesh
        .filter(|_| refines_space)
        .map_or(step, |mesh| mesh.step());
    Ok(Outcome {
        cells,
        step,
        size,
        errors,
        profiles,
        warnings: experiment.warnings(&history, &growth),
    })
}

fn compare(outcomes: &[Outcome]) -> Vec<Convergence> {
    let against_exact = outcomes[0].errors.iter().any(Option::is_some);
    let study = |(field, profile): (usize, &Profile)| {
        let error = |level: usize| {
            if against_exact {
                return outcomes.get(level)?.errors[field];
            }
            let (coarse, fine) = (
                &outcomes[level].profiles[field],
                &outcomes.get(level + 1)?.profiles[field],
            );
            let restricted: Vec<f64> = coarse
                .points
                .iter()
                .map(|position| fine.interpolate(position, 6))
                .collect();
            Some(Norms::of_difference(&coarse.values, &restricted))
        };
        let errors: Vec<Norms> = (0..).map_while(error).collect();
        let order = |level: usize| {
            let before = errors[level.checked_sub(1)?];
            let order = |coarse: f64, fine: f64| {
                (coarse / fine).ln() / (outcomes[level - 1].size / outcomes[level].size).ln()
            };
            let now = errors[level];
            Some(Norms {
                l1: order(before.l1, now.l1),
                l2: order(before.l2, now.l2),
                max: order(before.max, now.max),
            })
        };
        let level = |index: usize| Level {
            cells: outcomes[index].cells,
            step: outcomes[index].step,
            error: errors[index],
            order: order(index),
        };
        let levels: Vec<Level> = (0..errors.len()).map(level).collect();
        (!levels.is_empty()).then(|| Convergence {
            field: profile.name.clone(),
            against_exact,
            levels,
        })
    };
    outcomes[0]
        .profiles
        .iter()
        .enumerate()
        .filter_map(study)
        .collect()
}

fn table(studies: &[Convergence]) -> Vec<Vec<String>> {
    let headings =
        "field reference cells step error_l1 error_l2 error_max order_l1 order_l2 order_max";
    let mut rows = vec![headings.split(' ').map(str::to_owned).collect()];
    for study in studies {
        let reference = if study.against_exact {
            "exact"
        } else {
            "next level"
        };
        for level in &study.levels {
            let cells = |norms: Norms| {
                [norms.l1, norms.l2, norms.max].map(|norm| {
                    if norm.is_finite() {
                        csv::number(norm)
                    } else {
                        String::new()
                    }
                })
            };
            let grid = [
                csv::text(&study.field),
                reference.to_owned(),
                level.cells.to_string(),
                csv::number(level.step),
            ];
            rows.push(
                grid.into_iter()
                    .chain(cells(level.error))
                    .chain(level.order.map(cells).unwrap_or_default())
                    .collect(),
            );
        }
    }
    rows
}

fn figure(title: &str, step_name: &str, studies: &[Convergence], outcomes: &[Outcome]) -> Figure {
    let sizes = || outcomes.iter().map(|outcome| outcome.size);
    let last_order = |study: &Convergence| {
        study
            .levels
            .last()?
            .order
            .map(|order| order.l1)
            .filter(|order| order.is_finite())
    };
    let line = |study: &Convergence| {
        let order = last_order(study)
            .map(|order| format!(", order {order:.2}"))
            .unwrap_or_default();
        Line::new(
            format!("{}{order}", study.field),
            sizes(),
            study.levels.iter().map(|level| level.error.l1),
        )
        .stroke(Stroke::Marked)
    };
    let guide = studies.first().and_then(|study| {
        let order = last_order(study)?.round().max(1.0);
        let errors = sizes()
            .take(study.levels.len())
            .map(|size| 0.5 * study.levels[0].error.l1 * (size / outcomes[0].size).powf(order));
        Some(
            Line::new(format!("slope {order}"), sizes(), errors)
                .color(Color::GRAY)
                .stroke(Stroke::Dashed),
        )
    });
    let label = if studies.iter().any(|study| study.against_exact) {
        "mean error"
    } else {
        "mean difference from the next level"
    };
    Figure::new(title)
        .x_label(step_name)
        .y_label(label)
        .log_x()
        .log_y()
        .lines(studies.iter().map(line))
        .lines(guide)
}
