//! `conserva find`: the direct method.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use conserva_syntax::{Expr, Scheme, Source};
use conserva_verify::{Answer, Family, Findings, Search, Task};
use serde_json::json;

use crate::driver::{Driver, formula};
use crate::output::{self, Format, Status, counted};

const EXAMPLES: &str = "Examples:
  conserva find wave.scheme
  conserva find kdv.scheme --degree 2 --stencil 0..1,-1..1
  conserva find wave.scheme --scheme Wave --basis '1; t; D0(u, t); D0(u, s)'

The text is ready to paste into the scheme. Exit status: 0 the search is complete, 2 bad input, 3 it was given up
or left a multiplier unproved.";

/// Search for conservation laws, and print those that are proved
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .scheme file
    file: PathBuf,
    /// The scheme, if the file has several with equations
    #[arg(long, value_name = "NAME")]
    scheme: Option<String>,
    /// Search the linear combinations of these multipliers, separated by semicolons
    #[arg(long, value_name = "E1; E2", allow_hyphen_values = true, conflicts_with_all = ["stencil", "degree", "coordinates"])]
    basis: Option<String>,
    /// The shifts that a multiplier may read, one range per axis [default: from the scheme]
    #[arg(long, value_name = "LOW..HIGH", value_delimiter = ',', value_parser = range, allow_hyphen_values = true)]
    stencil: Option<Vec<(i32, i32)>>,
    /// The highest degree of a multiplier in the grid values [default: from the scheme]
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

pub fn execute(args: &Args, driver: &Driver) -> Result<Status> {
    let loaded = driver
        .load(&args.file, args.scheme.as_deref())?
        .with_equations()?;
    let scheme = loaded.single()?;
    let findings = match driver.ask(&loaded.source, scheme, Task::Find(search(args, scheme)?))? {
        Answer::Found(findings) => findings,
        Answer::GaveUp(reason) => {
            output::warn(&format!("the search was given up: {reason}"));
            return Ok(Status::Undecided);
        }
        _ => bail!("the prover answered another question"),
    };
    match args.format {
        Format::Text => output::print(&text(scheme, &findings)),
        Format::Json => output::print_json(&json(scheme, &findings)),
    }?;
    Ok(if findings.unproved.is_empty() {
        Status::Success
    } else {
        Status::Undecided
    })
}

fn search(args: &Args, scheme: &Scheme) -> Result<Search> {
    if let Some(basis) = &args.basis {
        return parse_basis(basis, scheme).map(Search::Basis);
    }
    if let Some(stencil) = &args.stencil {
        let axes: Vec<&str> = scheme.axes.iter().map(|axis| axis.name.as_str()).collect();
        let example = vec!["-1..1"; axes.len()].join(",");
        ensure!(
            stencil.len() == axes.len(),
            "--stencil needs one range for each axis ({}), as in `{example}`",
            axes.join(", ")
        );
    }
    Ok(Search::Family(Family {
        stencil: args.stencil.clone(),
        degree: args.degree,
        coordinate_degree: args.coordinates,
    }))
}

fn parse_basis(basis: &str, scheme: &Scheme) -> Result<Vec<Expr>> {
    let entries: Vec<&str> = basis
        .split(';')
        .map(str::trim)
        .filter(|entry| !entry.is_empty())
        .collect();
    ensure!(
        !entries.is_empty(),
        "--basis is empty; give multipliers with semicolons between them, as in '1; t'"
    );
    entries
        .iter()
        .map(|entry| {
            formula(&Source::new("--basis", entry), |text| {
                scheme.parse_expr(text)
            })
        })
        .collect()
}

/// All but the laws is a comment, so that the whole can be pasted.
fn text(scheme: &Scheme, findings: &Findings) -> String {
    let mut lines = vec![
        format!(
            "// Searched in {}: {} ({}).",
            scheme.name,
            findings.searched.trim_end_matches('.'),
            counted(findings.unknowns, "unknown")
        ),
        match findings.laws.len() {
            0 if findings.unproved.is_empty() => {
                "// No nontrivial law has such a multiplier.".to_owned()
            }
            count => format!("// Found and proved {}.", counted(count, "independent law")),
        },
    ];
    lines.extend(
        findings
            .laws
            .iter()
            .map(|law| format!("\n// multiplier: {}\n{}", law.multiplier, law.statement)),
    );
    if !findings.trivial.is_empty() {
        lines.push("\n// Left out as trivial, or as equivalent to the laws above:".to_owned());
        lines.extend(
            findings
                .trivial
                .iter()
                .map(|multiplier| format!("//   {multiplier}")),
        );
    }
    if !findings.unproved.is_empty() {
        lines
            .push("\n// These multipliers passed a numerical test, but are not proved:".to_owned());
        lines.extend(
            findings
                .unproved
                .iter()
                .map(|(multiplier, reason)| format!("//   {multiplier}: {reason}")),
        );
    }
    lines.join("\n") + "\n"
}

fn json(scheme: &Scheme, findings: &Findings) -> serde_json::Value {
    let unproved = findings
        .unproved
        .iter()
        .map(|(multiplier, reason)| json!({ "multiplier": multiplier, "reason": reason }));
    json!({
        "scheme": scheme.name,
        "laws": findings.laws,
        "searched": findings.searched,
        "unknowns": findings.unknowns,
        "trivial": findings.trivial,
        "unproved": unproved.collect::<Vec<_>>(),
    })
}
