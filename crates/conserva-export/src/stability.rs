//! The picture of the stable region.

use conserva_syntax::Scheme;
use conserva_verify::{Analysis, StableRegion};

use crate::plot::{Figure, HeatMap};

/// The largest growth per step over a plane of values, if the analysis sampled it.
pub fn stability_figure(scheme: &Scheme, analysis: &Analysis) -> Option<Figure> {
    let stability = analysis.stability.as_ref().ok()?;
    let StableRegion {
        horizontal: (x_name, xs),
        vertical: (y_name, ys),
        growth,
    } = stability.region.clone()?;
    let fixed: String = stability
        .values
        .iter()
        .filter(|(name, _)| *name != x_name && *name != y_name)
        .map(|(name, value)| format!(", {name} = {value}"))
        .collect();
    let map = HeatMap::new(xs, ys, growth)
        .label("largest growth per step")
        .threshold(1.0, "stable", "unstable");
    let figure = Figure::new(format!("Stability of {}{fixed}", scheme.name));
    Some(figure.x_label(x_name).y_label(y_name).heat_map(map))
}
