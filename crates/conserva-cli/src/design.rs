//! `conserva design`: the values of a scheme's unknowns for which its claims hold.

use std::path::PathBuf;

use anyhow::{Result, bail};
use conserva_engine::{Designed, Engine, Error};
use conserva_export::{Checked, latex};

use crate::analyze::{Linearisation, advise_background};
use crate::output::{self, Status};

const EXAMPLES: &str = "Examples:
  conserva design open.scheme
  conserva design open.scheme --about 'x = V*s' --set r=1/4
  conserva design open.scheme --family 2 --out chosen.scheme

The text is a scheme file, with the free unknowns as parameters.

Exit status: 0 the families are all that there are, 2 bad input, 3 the search was given up or left one unproved.";

/// Determine the unknowns of a scheme so that its claims hold, and print the schemes that are proved
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .scheme file
    file: PathBuf,
    /// The scheme, if the file has several with unknowns
    #[arg(long, value_name = "NAME")]
    scheme: Option<String>,
    /// Keep only the family with this number
    #[arg(long, value_name = "N")]
    family: Option<usize>,
    #[command(flatten)]
    linearisation: Linearisation,
    /// Leave out the leading errors and the step limits
    #[arg(long, conflicts_with_all = ["about", "set"])]
    no_analysis: bool,
    /// Also write the schemes to this new file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A scheme file, with comments
    Text,
    /// The same for programs
    Json,
    /// A document with each family and its laws
    Latex,
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let file = engine
        .load(&args.file)?
        .select_problem(args.scheme.as_deref())?;
    let options = args.linearisation.options()?;
    let mut designed = match engine.design(&file) {
        Err(error @ Error::SearchGivenUp(_)) => {
            output::warn(&error.to_string());
            return Ok(Status::Undecided);
        }
        designed => designed?,
    };
    if let Some(number) = args.family {
        keep_family(&mut designed, number)?;
    }
    if !args.no_analysis && !matches!(args.format, Format::Latex) {
        engine.analyze_families(&mut designed, &options)?;
        let analyses = designed.families.iter_mut().flat_map(|it| &mut it.analysis);
        analyses.for_each(|(_, analysis)| advise_background(analysis));
    }
    match args.format {
        Format::Text => output::print(&designed.to_string()),
        Format::Json => output::print_json(&designed.to_json()),
        Format::Latex if designed.families.is_empty() => {
            output::warn(&format!("there is no scheme to typeset\n{designed}"));
            Ok(())
        }
        Format::Latex => {
            let families = designed
                .families
                .iter()
                .map(|it| Checked::from(&it.checked));
            output::print(&latex(&Vec::from_iter(families)))
        }
    }?;
    match &args.out {
        Some(path) if designed.families.is_empty() => {
            output::warn(&format!(
                "there is no scheme to write to {}",
                path.display()
            ));
        }
        Some(path) => designed.write(path)?,
        None => {}
    }
    Ok(match designed.is_complete() {
        true => Status::Success,
        false => Status::Undecided,
    })
}

fn keep_family(designed: &mut Designed, number: usize) -> Result<()> {
    let count = designed.families.len();
    if !(1..=count).contains(&number) {
        bail!("--family {number} names none of the {count} that were found");
    }
    designed.families.retain(|family| family.number == number);
    Ok(())
}
