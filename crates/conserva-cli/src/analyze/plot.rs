//! The picture of the stable region.

use std::path::{Path, PathBuf};

use conserva_export::plot::{Figure, HeatMap};
use conserva_syntax::Scheme;
use conserva_verify::{Stability, StableRegion};

use crate::output;

/// Accepts a file name whose ending tells the format.
pub fn path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    if ends_in(&path, "svg") || ends_in(&path, "png") {
        Ok(path)
    } else {
        Err("the name must end in .svg or .png")
    }
}

fn ends_in(path: &Path, ending: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(ending))
}

pub fn draw(
    scheme: &Scheme,
    stability: &Stability,
    region: &StableRegion,
    path: &Path,
) -> anyhow::Result<()> {
    let StableRegion {
        horizontal: (x_name, xs),
        vertical: (y_name, ys),
        growth,
    } = region.clone();
    let fixed = stability
        .values
        .iter()
        .filter(|(name, _)| *name != x_name && *name != y_name);
    let fixed: String = fixed
        .map(|(name, value)| format!(", {name} = {value}"))
        .collect();
    let map = HeatMap::new(xs, ys, growth)
        .label("largest growth per step")
        .threshold(1.0, "stable", "unstable");
    let figure = Figure::new(format!("Stability of {}{fixed}", scheme.name))
        .x_label(x_name)
        .y_label(y_name)
        .heat_map(map);
    output::save(
        path,
        &if ends_in(path, "png") {
            figure.to_png()
        } else {
            figure.to_svg().into_bytes()
        },
    )?;
    output::remark(&format!(
        "The stable region is drawn in {}.",
        path.display()
    ));
    Ok(())
}
