//! The figures of the paper's section 6.

use conserva_export::plot::{Color, Figure, Line, Stroke};
use conserva_run::{Error, Frame, Result};

use super::experiments::{self, ALPHA2, DAM, Experiment, Gradient};
use crate::{Riemann, State, Wave};

type Draw = fn(&Experiment) -> Result<Figure>;

/// Each case, and what draws its figure.
pub(super) const FIGURES: [(Experiment, Draw); 7] = [
    (experiments::FLAT, beside_exact),
    (experiments::TRAJECTORIES, trajectories),
    (experiments::PARABOLIC, profiles),
    (experiments::LOGARITHMIC, profiles),
    (experiments::INCLINED, profiles),
    (experiments::TRANSFORMED, transformed),
    (experiments::ENERGY, energy_error),
];

/// The magnetic field's strength, and how the curves with and without it are labelled and coloured.
const MODELS: [(f64, &str, Color); 2] = [
    (0.0, "shallow water, α = 0", Color::BLACK),
    (ALPHA2, "MHD, α² = 1.6", Color::series(0)),
];
const POSITION: &str = "position x";

/// The values of a profile; none if the case has no such profile.
fn values(frame: &Frame, name: &str) -> Vec<f64> {
    let profile = frame.profiles.iter().find(|it| it.name == name);
    profile.map(|it| it.values.clone()).unwrap_or_default()
}

fn last(frames: &[Frame]) -> &Frame {
    frames.last().expect("a run has a last frame")
}

/// The depth against the middles of the cells, whose nodes lie at these positions.
fn depth_line(label: &str, frame: &Frame, positions: &str) -> Line {
    let nodes = values(frame, positions);
    let centres = nodes.windows(2).map(|ends| (ends[0] + ends[1]) / 2.0);
    Line::new(label, centres, values(frame, "rho"))
}

/// The depth with and without the field, the field's gradient, and under them the bottom.
fn profiles(experiment: &Experiment) -> Result<Figure> {
    let mut figure = Figure::new(format!("{}, t = {}", experiment.title, experiment.end))
        .x_label(POSITION)
        .y_label("depth ρ, and B");
    for (alpha2, label, color) in MODELS {
        let frames = experiment.frames(alpha2)?;
        let end = last(&frames);
        if alpha2 == 0.0 {
            let start = depth_line("t = 0", &frames[0], "x");
            figure = figure.line(start.color(Color::GRAY).stroke(Stroke::Dotted));
        }
        figure = figure.line(depth_line(label, end, "x").color(color));
        if let Some(Gradient { kappa, base }) = experiment.gradient.filter(|_| alpha2 > 0.0) {
            let label = format!("{base} + B, with B = {kappa} ∂Hx/∂s");
            let line = Line::new(label, values(end, "x"), values(end, "B"));
            figure = figure.line(line.color(Color::series(2)).stroke(Stroke::Dashed));
            let heights = values(end, "bottom");
            if !heights.is_empty() {
                figure = figure.x_label("").above(bottom(values(end, "x"), heights));
            }
        }
    }
    Ok(figure)
}

fn bottom(positions: Vec<f64>, heights: Vec<f64>) -> Figure {
    Figure::new("")
        .low()
        .x_label(POSITION)
        .y_label("bottom −b/2")
        .line(Line::new("", positions, heights).color(Color::BLACK))
}

fn sharp_dam(alpha2: f64) -> Result<Riemann> {
    let [left, right] = [1.0, 0.5].map(|rho| State { rho, u: 0.0 });
    Riemann::new(left, right, alpha2).map_err(|error| Error::Step(error.to_string()))
}

fn beside_exact(experiment: &Experiment) -> Result<Figure> {
    let line = |alpha2, label| {
        let exact = sharp_dam(alpha2)?;
        let masses = (0..=2000).map(|index| f64::from(index) / 500.0 - DAM);
        let line = Line::new(
            label,
            masses
                .clone()
                .map(|s| DAM + exact.position(experiment.end, s)),
            masses.map(|s| exact.state(experiment.end, s).rho),
        );
        Ok::<_, Error>(line.color(Color::series(1)).stroke(Stroke::Thin))
    };
    Ok(profiles(experiment)?
        .line(line(0.0, "exact, for a sharp dam")?)
        .line(line(ALPHA2, "exact, for a sharp dam in MHD")?.unlisted()))
}

fn trajectories(experiment: &Experiment) -> Result<Figure> {
    let end = experiment.end;
    let mut figure = Figure::new(experiment.title)
        .x_label(POSITION)
        .y_label("time t")
        .y_range(0.0, end);
    for (alpha2, label, color) in MODELS {
        let frames = experiment.frames(alpha2)?;
        let layers = Vec::from_iter(frames.iter().map(|frame| values(frame, "x")));
        for node in (0..layers[0].len()).step_by(4) {
            let path = |label: String| {
                let times = frames.iter().map(|frame| frame.time);
                Line::new(label, layers.iter().map(|x| x[node]), times)
            };
            let path = match node {
                0 => path(label.to_owned()),
                _ => path(format!("{label}, node {node}")).unlisted(),
            };
            figure = figure.line(path.color(color).stroke(Stroke::Thin));
        }
        for wave in sharp_dam(alpha2)?.waves() {
            let front =
                |label: &str, speed: f64| Line::new(label, [DAM, DAM + speed * end], [0.0, end]);
            let front = match wave {
                Wave::Shock { speed } => front(&format!("its shock, at speed {speed:.3}"), speed),
                Wave::Rarefaction { head, .. } => {
                    front(&format!("{label}, head of the rarefaction"), head).unlisted()
                }
            };
            figure = figure.line(front.color(color).stroke(Stroke::Dashed));
        }
    }
    Ok(figure)
}

/// The run on the incline beside the flat one under the paper's transformation. They differ where the walls are felt.
fn transformed(flat: &Experiment) -> Result<Figure> {
    let (inclined, moved) = (experiments::INCLINED.frames(ALPHA2)?, flat.frames(ALPHA2)?);
    let (inclined, moved) = (last(&inclined), last(&moved));
    let positions = values(inclined, "x");
    let gaps = positions.iter().zip(values(moved, "moved"));
    let gaps = Vec::from_iter(gaps.map(|(x, moved)| (x - moved).abs()));
    let range = |figure: Figure| figure.x_range(positions[0], positions[positions.len() - 1]);
    let difference = range(Figure::new("Their difference, which enters at the walls"))
        .x_label(POSITION)
        .y_label("difference of the positions")
        .log_y()
        .line(Line::new("", positions.clone(), gaps).stroke(Stroke::Marked));
    let moved = depth_line("flat, transformed", moved, "moved");
    Ok(
        range(Figure::new(format!("{}, t = {}", flat.title, flat.end)))
            .y_label("depth ρ")
            .line(depth_line("inclined, C = −0.1", inclined, "x"))
            .line(moved.stroke(Stroke::Dashed))
            .above(difference),
    )
}

fn energy_error(experiment: &Experiment) -> Result<Figure> {
    let memory = conserva_run::Memory {
        frames: experiment.frames(ALPHA2)?,
    };
    let energies = || memory.law_history("energy");
    let panel = |title: &str, label: &str, errors: Vec<f64>| {
        let times = energies().map(|(time, _)| time);
        Figure::new(title)
            .x_label("time t")
            .y_label(format!("{label} error"))
            .x_range(0.0, experiment.end)
            .line(Line::new(MODELS[1].1, times, errors).stroke(Stroke::Thin))
    };
    let absolute = energies().map(|(_, it)| it.drift().abs()).collect();
    let relative = energies()
        .map(|(_, it)| (it.drift() / it.initial).abs())
        .collect();
    let title = format!("{}: |H(t) − H(0)|", experiment.title);
    let lower = panel("The same, divided by |H(0)|", "relative", relative);
    Ok(panel(&title, "absolute", absolute).above(lower))
}
