//! `conserva analyze`: stencils, continuum limits, orders and linear stability.

use std::path::PathBuf;

use anyhow::{Context, Result};
use conserva_engine::{AnalysisOptions, Engine, Source, save};
use conserva_export::stability_figure;
use conserva_run::FigureFormat;
use conserva_verify::{Analysis, NoStability};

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
    #[command(flatten)]
    linearisation: Linearisation,
    /// Draw the stable region into this .svg, .png or .pdf file
    #[arg(long, value_name = "FILE", value_parser = picture)]
    plot: Option<PathBuf>,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

/// What the stability is analysed about.
#[derive(clap::Args)]
pub struct Linearisation {
    /// A field's background; new names in it are constants [default: a constant state]
    #[arg(long, value_name = "FIELD = FORMULA", value_delimiter = ';')]
    about: Vec<String>,
    /// The value of a parameter, step or constant for the step limit [default: its own default, or 1]
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    set: Vec<(String, f64)>,
}

impl Linearisation {
    pub fn options(&self) -> Result<AnalysisOptions> {
        let about = self.about.iter().filter(|entry| !entry.trim().is_empty());
        Ok(AnalysisOptions {
            about: about
                .map(|entry| background(entry))
                .collect::<Result<_>>()?,
            values: self.set.clone(),
            draws_region: false,
        })
    }
}

/// Where another background might serve, names the option that gives one.
pub fn advise_background(analysis: &mut Analysis) {
    if let Err(NoStability::Background(advice)) = &mut analysis.stability {
        *advice += ", such as --about 'x = V * s'";
    }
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

/// Accepts a file name whose ending tells the format.
fn picture(text: &str) -> Result<PathBuf, &'static str> {
    Some(PathBuf::from(text))
        .filter(|path| {
            FigureFormat::of(path).is_some_and(|it| FigureFormat::PICTURES.contains(&it))
        })
        .ok_or("the name must end in .svg, .png or .pdf")
}

fn background(entry: &str) -> Result<(String, Source)> {
    let (field, formula) = entry
        .split_once('=')
        .with_context(|| format!("--about takes `field = formula`, not `{entry}`"))?;
    Ok((field.trim().into(), Source::new("--about", formula.trim())))
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let file = engine.load(&args.file)?.select(args.scheme.as_deref())?;
    let options = AnalysisOptions {
        draws_region: args.plot.is_some(),
        ..args.linearisation.options()?
    };
    let mut analyses = engine.analyze(&file, &options)?;
    for (_, analysis) in &mut analyses.schemes {
        advise_background(analysis);
    }
    for (name, reason) in &analyses.given_up {
        output::warn(&format!("the analysis of `{name}` was given up: {reason}"));
    }
    match args.format {
        Format::Text => output::print(&analyses.to_string()),
        Format::Json => output::print_json(&analyses.to_json()),
    }?;
    if let (Some(path), [(scheme, analysis)]) = (&args.plot, &analyses.schemes[..]) {
        let Some(figure) = stability_figure(scheme, analysis) else {
            output::warn("there is no stable region to draw");
            return Ok(Status::Undecided);
        };
        save(
            path,
            &FigureFormat::of(path)
                .unwrap_or(FigureFormat::Svg)
                .bytes(&figure),
        )?;
        let path = path.display();
        output::inform(&format!("The stable region is drawn in {path}."));
    }
    Ok(match analyses.is_complete() {
        true => Status::Success,
        false => Status::Undecided,
    })
}
