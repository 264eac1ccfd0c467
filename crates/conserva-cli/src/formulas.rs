//! `conserva formulas`: residuals, Jacobians, reduced systems and laws, simplified.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use conserva_engine::{Engine, Part};
use conserva_export::latex_formulas;

use crate::output::{self, Status};

const EXAMPLES: &str = "Examples:
  conserva formulas wave.scheme
  conserva formulas gas.scheme --scheme Flat --part jacobian,reduced
  conserva formulas gas.scheme --format latex > formulas.tex

Exit status: 0 done, 1 a law is refuted, 2 bad input, 3 a law is undecided or a formula is not simplified.";

/// Write the residuals, the Jacobian, the reduced Newton system and the laws as a person would
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .scheme file
    file: PathBuf,
    /// Write this scheme alone
    #[arg(long, value_name = "NAME")]
    scheme: Option<String>,
    /// Write these parts alone
    #[arg(long, value_delimiter = ',', value_parser = part())]
    part: Vec<Part>,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Formulas in the scheme's language
    Text,
    /// The same for programs
    Json,
    /// A document in the notation of difference schemes
    Latex,
}

fn part() -> impl TypedValueParser<Value = Part> {
    PossibleValuesParser::new(Part::ALL.map(Part::name))
        .try_map(|name| Part::named(&name).ok_or("there is no such part"))
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let file = engine.load(&args.file)?.select(args.scheme.as_deref())?;
    let parts = match &args.part[..] {
        [] => &Part::ALL,
        chosen => chosen,
    };
    let formulas = engine.formulas(&file, parts)?;
    match args.format {
        Format::Text => output::print(&formulas.to_string()),
        Format::Json => output::print_json(&formulas.to_json()),
        Format::Latex => output::print(&latex_formulas(&formulas.sheets)),
    }?;
    let mut status = Status::Success;
    for (law, verdict) in &formulas.unproved {
        output::warn(&format!(
            "the law `{law}` is {verdict}, and is left out; `conserva check` tells why"
        ));
        status = status.max((*verdict).into());
    }
    if !formulas.is_simplified() {
        output::warn("the formulas marked as not simplified are shown as they were derived");
        status = status.max(Status::Undecided);
    }
    if formulas.sheets.is_empty() {
        output::warn("there is no equation or proved law from which these formulas would follow");
    }
    Ok(status)
}
