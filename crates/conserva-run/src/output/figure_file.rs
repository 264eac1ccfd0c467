//! The kinds of file that a figure is saved as.

use std::fs;
use std::path::{Path, PathBuf};

use conserva_export::plot::Figure;

use super::csv;
use super::folder::write_atomically;
use crate::{Error, OverwritePolicy, Result};

/// A kind of file for a figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FigureFormat {
    /// Vectors, for the web.
    Svg,
    /// Pixels.
    Png,
    /// Vectors with an embedded font, for print.
    Pdf,
    /// The points of its curves, with the columns `panel`, `curve`, `x` and `y`.
    Csv,
}

impl FigureFormat {
    /// Every format.
    pub const ALL: [Self; 4] = [Self::Svg, Self::Png, Self::Pdf, Self::Csv];
    /// Those that are pictures.
    pub const PICTURES: [Self; 3] = [Self::Svg, Self::Png, Self::Pdf];

    /// How the names of its files end, without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Svg => "svg",
            Self::Png => "png",
            Self::Pdf => "pdf",
            Self::Csv => "csv",
        }
    }

    /// The format that a file's name asks for.
    pub fn of(path: &Path) -> Option<Self> {
        let ending = path.extension()?;
        (Self::ALL.into_iter()).find(|format| ending.eq_ignore_ascii_case(format.extension()))
    }

    /// The name of its file with this stem.
    pub fn file(self, stem: &str) -> String {
        format!("{stem}.{}", self.extension())
    }

    /// The content of a figure's file.
    pub fn bytes(self, figure: &Figure) -> Vec<u8> {
        match self {
            Self::Svg => figure.to_svg().into_bytes(),
            Self::Png => figure.to_png(),
            Self::Pdf => figure.to_pdf(),
            Self::Csv => table(figure),
        }
    }
}

fn table(figure: &Figure) -> Vec<u8> {
    let rows = figure.curves().flat_map(|curve| {
        curve.points.iter().map(move |&(x, y)| {
            let [x, y] = [x, y].map(|it| csv::optional((!it.is_nan()).then_some(it)));
            [(curve.panel + 1).to_string(), csv::text(curve.label), x, y]
        })
    });
    let header = ["panel", "curve", "x", "y"].map(str::to_owned);
    let mut bytes = Vec::new();
    csv::write_rows(&mut bytes, [header].into_iter().chain(rows)).expect("memory takes any row");
    bytes
}

/// The names of the pictures that figures with these stems may be saved as.
pub fn figure_files(stems: &[&str]) -> impl Iterator<Item = String> {
    (stems.iter()).flat_map(|stem| FigureFormat::PICTURES.map(|format| format.file(stem)))
}

/// Writes a figure to each file, in the format that its name asks for. If one is refused, none is written.
pub fn save_figure(figure: &Figure, paths: &[PathBuf], policy: OverwritePolicy) -> Result<()> {
    let format = |path: &PathBuf| match FigureFormat::of(path) {
        None => Err(Error::Argument(format!(
            "the name of a figure's file must end in .pdf, .svg, .png or .csv: {}",
            path.display()
        ))),
        Some(_) if path.exists() && policy != OverwritePolicy::Replace => {
            Err(Error::FileExists(path.clone()))
        }
        Some(format) => Ok(format),
    };
    let formats: Vec<FigureFormat> = paths.iter().map(format).collect::<Result<_>>()?;
    for (path, format) in paths.iter().zip(formats) {
        let folder = path.parent().unwrap_or(path);
        fs::create_dir_all(folder).map_err(Error::writing(folder))?;
        write_atomically(path, |file| file.write_all(&format.bytes(figure)))?;
    }
    Ok(())
}
