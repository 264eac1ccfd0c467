//! `conserva analyze`: stencils, continuum limits, orders and linear stability.

mod plot;
mod report;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use conserva_syntax::{Expr, ExprKind, Scheme, Source, nearest};
use conserva_verify::{Analysis, AnalysisRequest, Answer, Stability, StepLimit, Task};

use crate::driver::{Driver, formula};
use crate::output::{self, Format, Status};

const EXAMPLES: &str = "Examples:
  conserva analyze upwind.scheme --set c=2 --set h=0.01
  conserva analyze smhd.scheme --scheme Flat --about 'x = V*s' --plot stability.svg

Exit status: 0 done, 2 bad input, 3 the analysis was given up or the step limit was not found.";

/// Show each equation's stencil, continuum limit and orders, and the von Neumann stability
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .scheme file
    file: PathBuf,
    /// Analyse this scheme alone
    #[arg(long, value_name = "NAME")]
    scheme: Option<String>,
    /// A field's background; new names in it are constants [default: a constant state]
    #[arg(long, value_name = "FIELD = FORMULA", value_delimiter = ';')]
    about: Vec<String>,
    /// The value of a parameter, step or constant for the step limit and the plot [default: its own default, or 1]
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    set: Vec<(String, f64)>,
    /// Draw the stable region into this .svg or .png file
    #[arg(long, value_name = "FILE", value_parser = plot::path)]
    plot: Option<PathBuf>,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

fn setting(text: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as `name=value`")?;
    let (numerator, denominator) = value.split_once('/').unwrap_or((value, "1"));
    match [numerator, denominator].map(|part| part.trim().replace('−', "-").parse::<f64>()) {
        [Ok(numerator), Ok(denominator)] if (numerator / denominator).is_finite() => {
            Ok((name.trim().to_owned(), numerator / denominator))
        }
        _ => Err("the value must be a finite number, such as `0.5` or `1/2`"),
    }
}

pub fn execute(args: &Args, driver: &Driver) -> Result<Status> {
    let loaded = driver
        .load(&args.file, args.scheme.as_deref())?
        .with_equations()?;
    if !args.about.is_empty() || !args.set.is_empty() || args.plot.is_some() {
        loaded.single()?;
    }
    let mut analyses: Vec<(Scheme, Analysis)> = Vec::new();
    let mut status = Status::Success;
    for mut scheme in loaded.schemes {
        let request = request(args, &mut scheme)?;
        match driver.ask(&loaded.source, &scheme, Task::Analyze(request))? {
            Answer::Analyzed(analysis) => {
                if let Ok(Stability {
                    step_limit: StepLimit::NotFound(_),
                    ..
                }) = analysis.stability
                {
                    status = Status::Undecided;
                }
                analyses.push((scheme, analysis));
            }
            Answer::GaveUp(reason) => {
                output::warn(&format!(
                    "the analysis of `{}` was given up: {reason}",
                    scheme.name
                ));
                status = Status::Undecided;
            }
            _ => bail!("the prover answered another question"),
        }
    }
    match args.format {
        Format::Text => output::print(&report::text(&analyses)),
        Format::Json => output::print_json(&report::json(&analyses)),
    }?;
    if let (Some(path), [(scheme, analysis)]) = (&args.plot, &analyses[..]) {
        let Ok(
            stability @ Stability {
                region: Some(region),
                ..
            },
        ) = &analysis.stability
        else {
            output::warn("there is no stable region to draw");
            return Ok(Status::Undecided);
        };
        plot::draw(scheme, stability, region, path)?;
    }
    Ok(status)
}

/// The constants of the backgrounds become parameters of `scheme`.
fn request(args: &Args, scheme: &mut Scheme) -> Result<AnalysisRequest> {
    let mut about: Vec<(usize, Expr)> = Vec::new();
    for entry in args.about.iter().filter(|entry| !entry.trim().is_empty()) {
        let (name, text) = entry
            .split_once('=')
            .with_context(|| format!("--about takes `field = formula`, not `{entry}`"))?;
        let fields: Vec<String> = scheme
            .fields
            .iter()
            .map(|field| field.name.clone())
            .collect();
        let field = position("--about", name.trim(), &fields)?;
        ensure!(
            about.iter().all(|(earlier, _)| *earlier != field),
            "--about gives `{}` twice",
            fields[field]
        );
        let background = formula(&Source::new("--about", text.trim()), |text| {
            scheme.parse_expr_adding_params(text)
        })?;
        ensure!(
            !reads_fields(&background),
            "the background `{}` may hold coordinates, steps and constants, but no field",
            text.trim()
        );
        about.push((field, background));
    }
    let mut settable: Vec<String> = scheme
        .params
        .iter()
        .map(|param| param.name.clone())
        .collect();
    settable.extend(scheme.axes.iter().map(|axis| axis.step.clone()));
    let constant_fields = scheme
        .fields
        .iter()
        .enumerate()
        .filter(|(index, _)| about.iter().all(|(field, _)| field != index));
    settable.extend(constant_fields.map(|(_, field)| format!("{}0", field.name)));
    for (name, value) in &args.set {
        position("--set", name, &settable)?;
        ensure!(
            *value > 0.0 || scheme.axes.iter().all(|axis| axis.step != *name),
            "the step `{name}` must be positive"
        );
    }
    Ok(AnalysisRequest {
        about,
        values: args.set.clone(),
        draws_region: args.plot.is_some(),
    })
}

fn reads_fields(expr: &Expr) -> bool {
    let mut reads = matches!(expr.kind, ExprKind::Field(_) | ExprKind::Equation(_));
    expr.for_each_child(|child| reads |= reads_fields(child));
    reads
}

fn position(option: &str, name: &str, choices: &[String]) -> Result<usize> {
    choices
        .iter()
        .position(|choice| choice == name)
        .with_context(|| match nearest(name, choices.iter().map(String::as_str)) {
            Some(near) => format!("{option} does not know `{name}`; did you mean `{near}`?"),
            None => format!(
                "{option} does not know `{name}`; choose from {}",
                choices.join(", ")
            ),
        })
}
