//! A working scheme and case to start from.

use std::fs;
use std::path::{Path, PathBuf};

use crate::output::folder::write_atomically;
use crate::{Error, Result};

/// Writes `name.scheme` and `name.toml`, neither of which may exist, and returns their paths.
pub fn write_template(name: &Path) -> Result<[PathBuf; 2]> {
    let stem = name.file_stem().and_then(|stem| stem.to_str());
    let stem = stem.unwrap_or_default();
    let is_plain = |letter: char| letter.is_alphanumeric() || "_- ".contains(letter);
    let has_own_extension = name
        .extension()
        .is_some_and(|it| it != "scheme" && it != "toml");
    if !stem.starts_with(char::is_alphabetic) || !stem.chars().all(is_plain) || has_own_extension {
        return Err(Error::Argument(format!(
            "`{}` will not do as a name: start with a letter, and use letters, digits, `_` and `-`",
            name.display()
        )));
    }
    let paths = ["scheme", "toml"].map(|extension| name.with_extension(extension));
    if let Some(taken) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        let problem = format!("{} exists already; choose another name", taken.display());
        return Err(Error::Argument(problem));
    }
    let folder = name.parent().unwrap_or(name);
    fs::create_dir_all(folder).map_err(Error::writing(&paths[0]))?;
    let texts = [
        include_str!("wave.scheme").replace("scheme Wave", &format!("scheme {}", type_name(stem))),
        include_str!("wave.toml").replace("wave.scheme", &format!("{stem}.scheme")),
    ];
    for (path, text) in paths.iter().zip(texts) {
        write_atomically(path, |file| file.write_all(text.as_bytes()))?;
    }
    Ok(paths)
}

/// `my_wave` as `MyWave`.
fn type_name(stem: &str) -> String {
    let capitalised = |word: &str| {
        let mut letters = word.chars();
        let first = letters.next().into_iter().flat_map(char::to_uppercase);
        first.chain(letters).collect::<String>()
    };
    stem.split(['_', '-', ' ']).map(capitalised).collect()
}
