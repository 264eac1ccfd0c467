//! `conserva find`: the direct method, and point symmetries.

use std::path::PathBuf;

use anyhow::Result;
use conserva_engine::{Engine, Error, Multipliers, Source};
use conserva_verify::Family;

use crate::output::{self, Format, Status};

const EXAMPLES: &str = "Examples:
  conserva find wave.scheme
  conserva find kdv.scheme --degree 2 --stencil 0..1,-1..1
  conserva find wave.scheme --scheme Wave --basis '1; t; D0(u, t); D0(u, s)'
  conserva find wave.scheme --symmetries --degree 2

The text is ready to paste into the scheme. Exit status: 0 the search is complete, 2 bad input, 3 it was given up
or left a multiplier or a generator unproved.";

/// Search for conservation laws or symmetries, and print those that are proved
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .scheme file
    file: PathBuf,
    /// The scheme, if the file has several with equations
    #[arg(long, value_name = "NAME")]
    scheme: Option<String>,
    /// Search for point symmetries with polynomial components, and for Noether's laws
    #[arg(long, conflicts_with_all = ["basis", "stencil", "coordinates"])]
    symmetries: bool,
    /// Search the linear combinations of these multipliers, separated by semicolons
    #[arg(long, value_name = "E1; E2", allow_hyphen_values = true, conflicts_with_all = ["stencil", "degree", "coordinates"])]
    basis: Option<String>,
    /// The shifts that a multiplier may read, one range per axis [default: from the scheme]
    #[arg(long, value_name = "LOW..HIGH", value_delimiter = ',', value_parser = range, allow_hyphen_values = true)]
    stencil: Option<Vec<(i32, i32)>>,
    /// The highest degree of a multiplier in the grid values [default: from the scheme], or of a symmetry [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=100))]
    degree: Option<u32>,
    /// The highest degree of a multiplier in the coordinates [default: from the scheme]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=100))]
    coordinates: Option<u32>,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

fn range(text: &str) -> Result<(i32, i32), &'static str> {
    let (low, high) = text
        .split_once("..=")
        .or(text.split_once(".."))
        .unwrap_or((text, text));
    match [low, high].map(|end| end.trim().parse::<i8>()) {
        [Ok(low), Ok(high)] if low <= high => Ok((low.into(), high.into())),
        _ => Err(
            "a range runs from the lowest shift to the highest, within 127 steps, as in `-1..1`",
        ),
    }
}

pub fn execute(args: &Args, engine: &Engine) -> Result<Status> {
    let file = engine.load(&args.file)?.select(args.scheme.as_deref())?;
    let report = match args.symmetries {
        true => engine
            .find_symmetries(&file, args.degree.unwrap_or(1))
            .map(|it| (it.to_string(), it.to_json(), it.is_complete())),
        false => engine
            .find(&file, &multipliers(args))
            .map(|it| (it.to_string(), it.to_json(), it.is_complete())),
    };
    let (text, json, is_complete) = match report {
        Err(error @ Error::SearchGivenUp(_)) => {
            output::warn(&error.to_string());
            return Ok(Status::Undecided);
        }
        report => report?,
    };
    match args.format {
        Format::Text => output::print(&text),
        Format::Json => output::print_json(&json),
    }?;
    Ok(match is_complete {
        true => Status::Success,
        false => Status::Undecided,
    })
}

fn multipliers(args: &Args) -> Multipliers {
    let Some(basis) = &args.basis else {
        return Multipliers::Family(Family {
            stencil: args.stencil.clone(),
            degree: args.degree,
            coordinate_degree: args.coordinates,
        });
    };
    let entries = basis.split(';').map(str::trim).filter(|e| !e.is_empty());
    Multipliers::Basis(entries.map(|entry| Source::new("--basis", entry)).collect())
}
