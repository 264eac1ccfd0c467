//! `conserva new`: a scheme and a case to start from.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use conserva_run::Error;

use crate::output::{self, Status};

const SCHEME: &str = include_str!("template/wave.scheme");
const CASE: &str = include_str!("template/wave.toml");

/// Write a working scheme and case to start from
#[derive(clap::Args)]
#[command(after_help = "Example:\n  conserva new wave    writes wave.scheme and wave.toml")]
pub struct Args {
    /// The name of both files, which may start with a folder
    name: PathBuf,
}

pub fn execute(args: &Args) -> Result<Status> {
    let stem = args
        .name
        .file_stem()
        .and_then(|stem| stem.to_str())
        .unwrap_or_default();
    let is_plain = |letter: char| letter.is_alphanumeric() || "_- ".contains(letter);
    let has_own_extension = args
        .name
        .extension()
        .is_some_and(|extension| extension != "scheme" && extension != "toml");
    if !stem.starts_with(char::is_alphabetic) || !stem.chars().all(is_plain) || has_own_extension {
        bail!(
            "`{}` will not do as a name: start with a letter, and use letters, digits, `_` and `-`",
            args.name.display()
        );
    }
    let [scheme, case] = ["scheme", "toml"].map(|extension| args.name.with_extension(extension));
    if let Some(taken) = [&scheme, &case].into_iter().find(|path| path.exists()) {
        bail!("{} exists already; choose another name", taken.display());
    }
    let files = [
        (
            &scheme,
            SCHEME.replace("scheme Wave", &format!("scheme {}", type_name(stem))),
        ),
        (
            &case,
            CASE.replace("wave.scheme", &format!("{stem}.scheme")),
        ),
    ];
    for (path, text) in files {
        create(path, &text).map_err(|cause| Error::Write {
            path: path.clone(),
            cause,
        })?;
    }
    let (scheme, case) = (scheme.display(), case.display());
    output::print(&format!(
        "Wrote {scheme} and {case}. Try:\n  conserva check {scheme}\n  conserva find {scheme}\n  conserva run {case}\n"
    ))?;
    Ok(Status::Success)
}

/// `my_wave` as `MyWave`.
fn type_name(stem: &str) -> String {
    let capitalised = |word: &str| {
        let mut letters = word.chars();
        letters
            .next()
            .into_iter()
            .flat_map(char::to_uppercase)
            .chain(letters)
            .collect::<String>()
    };
    stem.split(['_', '-', ' ']).map(capitalised).collect()
}

fn create(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    File::create_new(path)?
        .write_all(text.as_bytes())
        .inspect_err(|_| drop(fs::remove_file(path)))
}
