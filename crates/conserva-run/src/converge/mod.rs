//! Refinement studies: the same case on finer and finer grids.

mod latex;

use std::path::Path;

use conserva_export::plot::{Color, Figure, Line, Stroke};
use serde::Serialize;
use serde_json::json;

use crate::output::csv;
use crate::output::folder::{write_atomically, write_json};
use crate::output::labels::Labels;
use crate::warning::WithMessage;
use crate::{
    Case, Description, Error, Folder, Model, Norms, OverwritePolicy, Profile, Progress, Result,
    Run, Settings, SpaceGrid, Status, Summary, Warning, figure_files,
};

const STEM: &str = "convergence";
const TABLE: &str = "convergence.csv";
const WARNINGS: &str = "convergence.json";
const LATEX: &str = "convergence.tex";

/// How each level differs from the one before.
#[derive(Clone, Copy, Debug)]
pub struct Refinement {
    /// The number of grids, at least 2.
    pub levels: u32,
    /// The factor on the number of cells along each axis.
    pub space: u32,
    /// The factor on the number of steps.
    pub time: u32,
}

/// What a refinement study found.
#[derive(Clone, Debug)]
pub struct Study {
    /// The errors of each field.
    pub fields: Vec<Convergence>,
    /// The name of the step that the orders refer to: that of the first space axis if it is refined, else the time step.
    pub refined_step: String,
    /// The names of the figure's files.
    pub figures: Vec<String>,
    /// Reasons to doubt them, each with a description of the coarsest grid that gave it.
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
    pub levels: Vec<RefinementLevel>,
}

/// The error of one field on one grid.
#[derive(Clone, Copy, Debug)]
pub struct RefinementLevel {
    /// The number of cells; 0 without a space axis.
    pub cells: usize,
    /// The time step; for a steady problem, the step of the first axis.
    pub step: f64,
    /// The size of [`Study::refined_step`].
    pub refined_step: f64,
    /// The error.
    pub error: Norms,
    /// In each norm, the order observed since the level before: in the space step if that is refined, else in the time step.
    pub order: Option<Norms>,
}

/// The end of the run on one grid.
struct Outcome {
    summary: Summary,
    /// The step that is refined.
    size: f64,
    axes: Vec<SpaceGrid>,
    /// The profiles at the very end, also where they are staggered in time.
    profiles: Vec<Profile>,
}

/// Counts the steps of one level among those of all levels.
struct StudyProgress<'a> {
    whole: &'a dyn Progress,
    before: u64,
    total: u64,
}

impl Progress for StudyProgress<'_> {
    fn update(&self, done: u64, _: u64) {
        self.whole.update(self.before + done, self.total);
    }

    fn stop_request(&self) -> Option<&str> {
        self.whole.stop_request()
    }
}

/// Runs the case on each level, and writes the tables and the plot of the errors to the folder `out`.
///
/// Where an exact solution is known, the fields that have one are studied. Otherwise all are.
pub fn converge(
    case: &Case,
    model: &dyn Model,
    refinement: Refinement,
    out: &Path,
    policy: OverwritePolicy,
    progress: &dyn Progress,
) -> Result<Study> {
    let description = model.describe(case)?;
    let base = Settings::read(case, &description, model.keys())?;
    let until = case.get("time").get("until");
    if until.is_set() {
        return Err(until.error("all grids of a study must end at one time, so leave it out"));
    }
    let refined_axis = description.space.first().filter(|_| refinement.space > 1);
    if refinement.levels < 2
        || refinement.space.min(refinement.time) == 0
        || refined_axis.is_none() && (refinement.time == 1 || description.steady)
    {
        return Err(Error::Argument(
            "a refinement needs two or more levels, and a factor above 1 in space or time".into(),
        ));
    }
    let (mut cases, mut total) = (Vec::new(), 0_u64);
    for level in 0..refinement.levels {
        let case = refined(case, &description, &base, refinement, level)?;
        total = total.saturating_add(Settings::read(&case, &description, model.keys())?.steps);
        cases.push(case);
    }
    let mut files = Vec::from([TABLE, WARNINGS, LATEX].map(str::to_owned));
    files.extend(figure_files(&[STEM]));
    let folder = Folder::open(out, &files, policy)?;
    let (mut outcomes, mut labels) = (Vec::<Outcome>::new(), Labels::default());
    for case in &cases {
        let mut run = Run::start(case, model)?;
        let before = outcomes.iter().map(|outcome| outcome.summary.steps).sum();
        let summary = run.advance(&mut [&mut StudyProgress {
            whole: progress,
            before,
            total,
        }])?;
        let grid = refined_axis.and(run.settings.axes.first().copied());
        outcomes.push(Outcome {
            size: grid.map_or(summary.step, |grid| grid.step()),
            profiles: final_profiles(&mut run, &summary)?,
            summary,
            axes: run.settings.axes,
        });
        labels = run.labels;
    }
    let fields = Vec::from_iter(
        (0..outcomes[0].profiles.len()).filter_map(|field| convergence(&outcomes, field)),
    );
    let (mut listed, mut warnings) = (Vec::new(), Vec::<(String, Warning)>::new());
    for Outcome { summary, .. } in &outcomes {
        for warning in &summary.warnings {
            if warnings.iter().all(|(_, known)| known != warning) {
                warnings.push((grid_words(summary), warning.clone()));
            }
            let (cells, step, warning) = (summary.cells, summary.step, warning.into());
            listed.push(ListedWarning {
                cells,
                step,
                warning,
            });
        }
    }
    let style = &base.output.figures;
    let study = Study {
        fields,
        refined_step: refined_axis.unwrap_or(&description.time).step.clone(),
        figures: style.formats.iter().map(|it| it.file(STEM)).collect(),
        warnings,
    };
    write_atomically(&folder.join(TABLE), |out| {
        csv::write_rows(out, table(&study))
    })?;
    write_json(&folder.join(WARNINGS), &json!({ "warnings": listed }))?;
    folder.write(
        LATEX,
        latex::tables(&study, &description, &labels, &outcomes),
    )?;
    let figure = style.sized(figure(&base.title, &study, &labels, &outcomes));
    folder.write_figure(STEM, &figure, &style.formats)?;
    Ok(study)
}

/// A warning of one level, as the JSON file holds it.
#[derive(Serialize)]
struct ListedWarning<'a> {
    cells: usize,
    step: f64,
    #[serde(flatten)]
    warning: WithMessage<'a>,
}

fn grid_words(summary: &Summary) -> String {
    let step = csv::coordinate(summary.step);
    match summary.grid_words() {
        None => format!("with the step {step}"),
        Some(cells) if summary.steady => format!("with {cells}"),
        Some(cells) => format!("with {cells} and the step {step}"),
    }
}

fn refined(
    case: &Case,
    description: &Description,
    base: &Settings,
    refinement: Refinement,
    level: u32,
) -> Result<Case> {
    let [space, time] =
        [refinement.space, refinement.time].map(|factor| f64::from(factor).powf(f64::from(level)));
    let mut refined = case.clone();
    for (axis, grid) in description.space.iter().zip(&base.axes) {
        let key = match base.axes.len() {
            1 => "grid.cells".to_owned(),
            _ => format!("grid.{}.cells", axis.name),
        };
        refined.set(&key, &csv::number(grid.cells as f64 * space))?;
    }
    if !description.steady {
        refined.set("time.step", &csv::number(base.step / time))?;
        refined.set("time.steps", &csv::number(base.steps as f64 * time))?;
    }
    Ok(refined)
}

/// The profiles of a finished run. For a comparison with the next level, those that are staggered in time are
/// interpolated to the end, which takes one more step.
fn final_profiles(run: &mut Run, summary: &Summary) -> Result<Vec<Profile>> {
    let failure = |error: String| Error::Step(format!("{}: {error}", grid_words(summary)));
    match summary.status {
        Status::Finished => {}
        Status::Interrupted => return Err(Error::Stopped("the study was stopped".into())),
        Status::Failed => {
            let causes = summary.warnings.iter();
            let causes = causes.map(|warning| format!("\nbefore that, {warning}"));
            return Err(failure(
                summary.message.iter().cloned().chain(causes).collect(),
            ));
        }
    }
    let (mut profiles, end, step) = (run.profiles(), run.time(), summary.step);
    let is_staggered = |profile: &Profile| (profile.time - end).abs() > 1e-6 * step;
    if !has_exact(summary) && profiles.iter().any(is_staggered) {
        let stepped = run.simulation.step();
        stepped.map_err(|error| failure(error.to_string()))?;
        for (profile, next) in profiles.iter_mut().zip(run.profiles()) {
            let fraction = (end - profile.time) / step;
            for (value, next) in profile.values.iter_mut().zip(next.values) {
                *value += fraction * (next - *value);
            }
        }
    }
    Ok(profiles)
}

fn has_exact(summary: &Summary) -> bool {
    summary.fields.iter().any(|field| field.error.is_some())
}

/// The errors and the orders of the field with this index, unless it has no reference.
fn convergence(outcomes: &[Outcome], field: usize) -> Option<Convergence> {
    let against_exact = has_exact(&outcomes[0].summary);
    let error = |level: usize| {
        if against_exact {
            return outcomes.get(level)?.summary.fields[field].error;
        }
        let fine = &outcomes.get(level + 1)?.profiles[field];
        let coarse = &outcomes[level].profiles[field];
        let restricted = fine.resampled(&coarse.axes, 6).values;
        Some(Norms::of_difference(&coarse.values, &restricted))
    };
    let mut levels: Vec<RefinementLevel> = Vec::new();
    for (index, error) in (0..).map_while(error).enumerate() {
        let order = levels.last().map(|before| {
            let refinement = (outcomes[index - 1].size / outcomes[index].size).ln();
            Norms {
                l1: (before.error.l1 / error.l1).ln() / refinement,
                l2: (before.error.l2 / error.l2).ln() / refinement,
                max: (before.error.max / error.max).ln() / refinement,
            }
        });
        let Outcome { summary, size, .. } = &outcomes[index];
        levels.push(RefinementLevel {
            cells: summary.cells,
            step: if summary.steady { *size } else { summary.step },
            refined_step: *size,
            error,
            order,
        });
    }
    (!levels.is_empty()).then(|| Convergence {
        field: outcomes[0].profiles[field].name.clone(),
        against_exact,
        levels,
    })
}

fn table(
    Study {
        fields,
        refined_step,
        ..
    }: &Study,
) -> Vec<Vec<String>> {
    let headings = "field reference cells step error_l1 error_l2 error_max order_l1 order_l2 order_max order_in order_step";
    let mut rows = vec![headings.split(' ').map(str::to_owned).collect()];
    for study in fields {
        let reference = match study.against_exact {
            true => "exact",
            false => "next level",
        };
        for level in &study.levels {
            let mut row = vec![csv::text(&study.field), reference.to_owned()];
            row.extend([level.cells.to_string(), csv::number(level.step)]);
            let norms = [level.error].into_iter().chain(level.order);
            let norms = norms.flat_map(|norms| [norms.l1, norms.l2, norms.max]);
            row.extend(norms.map(|norm| csv::optional(norm.is_finite().then_some(norm))));
            row.resize(headings.split(' ').count() - 2, String::new());
            row.extend([csv::text(refined_step), csv::number(level.refined_step)]);
            rows.push(row);
        }
    }
    rows
}

fn figure(title: &str, whole: &Study, labels: &Labels, outcomes: &[Outcome]) -> Figure {
    let studies = &whole.fields;
    let sizes = || outcomes.iter().map(|outcome| outcome.size);
    let last_order = |study: &Convergence| {
        Some(study.levels.last()?.order?.l1).filter(|order| order.is_finite())
    };
    let line = |study: &Convergence| {
        let order = last_order(study).map(|order| format!(", order {order:.2}"));
        let label = labels.axis(&study.field) + &order.unwrap_or_default();
        let errors = study.levels.iter().map(|level| level.error.l1);
        Line::new(label, sizes(), errors).stroke(Stroke::Marked)
    };
    let guide = studies.first().and_then(|study| {
        let order = last_order(study)?.round().max(1.0);
        let errors = sizes()
            .take(study.levels.len())
            .map(|size| 0.5 * study.levels[0].error.l1 * (size / outcomes[0].size).powf(order));
        let line = Line::new(format!("slope {order}"), sizes(), errors);
        Some(line.color(Color::GRAY).stroke(Stroke::Dashed))
    });
    let label = if studies.iter().any(|study| study.against_exact) {
        "mean error"
    } else {
        "mean difference from the next level"
    };
    Figure::new(title)
        .x_label(labels.axis(&whole.refined_step))
        .y_label(label)
        .log_x()
        .log_y()
        .lines(studies.iter().map(line))
        .lines(guide)
}
