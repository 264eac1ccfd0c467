//! The six figures of the paper's section 6.

use conserva_export::plot::{Color, Figure, Line, Stroke};

use crate::{Approximation, Bottom, Error, Problem, Riemann, Simulation, State, Wave};

/// The names of their files.
pub(super) const STEMS: [&str; 6] = [
    "figure1_dam_break_flat",
    "figure2_trajectories",
    "figure3_dam_break_parabolic",
    "figure4_dam_break_logarithmic",
    "figure5_column",
    "figure6_energy",
];

const ALPHA2: f64 = 1.6;
const END: f64 = 0.92;
/// The mass coordinate of the dam, which is also its position since the depth behind it is 1.
const DAM: f64 = 2.0;
/// The factor that brings the gradient of `Hx` to the scale of the depth.
const KAPPA: f64 = 0.1;

/// The magnetic field's strength, and how the curves with and without it are labelled and coloured.
const MODELS: [(f64, &str, Color); 2] = [
    (0.0, "shallow water, α = 0", Color::BLACK),
    (ALPHA2, "MHD, α² = 1.6", Color::series(0)),
];

pub(super) fn all() -> Result<[Figure; 6], Error> {
    let parabola = Bottom::Parabolic {
        curvature: 0.05,
        centre: 2.0,
        approximation: Approximation::Averaged,
    };
    let logarithm = Bottom::Logarithmic {
        scale: 0.1,
        shift: 2.0,
    };
    let incline = Bottom::Inclined { slope: -0.1 };
    let on_parabola = "Dam break on the parabolic bottom b = 0.025 (x − 2)²";
    let on_logarithm = "Dam break on the logarithmic bottom b = 0.1 ln(x + 2)";
    let on_incline = "Collapse of a column on the incline b = −0.1 x";
    Ok([
        profiles("Dam break on a flat bottom", &Bottom::Flat, dam)?.lines(exact_profiles()?),
        trajectories()?,
        profiles(on_parabola, &parabola, dam)?,
        profiles(on_logarithm, &logarithm, dam)?,
        profiles(on_incline, &incline, column)?,
        energy_error()?,
    ])
}

/// A step from 0 to 1 at `edge`, slightly smoothed.
fn smooth_step(s: f64, edge: f64) -> f64 {
    (1.0 + ((s - edge) / 0.1).tanh()) / 2.0
}

fn dam(s: f64) -> f64 {
    1.0 - 0.5 * smooth_step(s, DAM)
}

fn column(s: f64) -> f64 {
    0.5 + 0.5 * (smooth_step(s, 1.5) - smooth_step(s, 2.5))
}

fn problem(alpha2: f64) -> Problem {
    Problem {
        alpha2,
        nu0: 1.5,
        mu0: 3.5,
        ..Problem::new(4.0, 100, 0.002)
    }
}

fn start_at_rest(problem: &Problem, depth: fn(f64) -> f64) -> Result<Simulation, Error> {
    let depth: Vec<f64> = problem.centres().map(depth).collect();
    problem.start(&depth, &vec![0.0; problem.cells + 1])
}

fn depth_line(label: &str, run: &Simulation) -> Line {
    let nodes = run.positions();
    let centres = nodes.windows(2).map(|ends| (ends[0] + ends[1]) / 2.0);
    Line::new(label, centres, run.depth())
}

fn profiles(title: &str, bottom: &Bottom, depth: fn(f64) -> f64) -> Result<Figure, Error> {
    let mut figure = Figure::new(format!("{title}, t = {END}"))
        .x_label("position x")
        .y_label("depth ρ, and B");
    for (alpha2, label, color) in MODELS {
        let mut problem = problem(alpha2);
        problem.bottom = bottom.clone();
        let mut run = start_at_rest(&problem, depth)?;
        if alpha2 == 0.0 {
            let start = depth_line("t = 0", &run);
            figure = figure.line(start.color(Color::GRAY).stroke(Stroke::Dotted));
        }
        run.advance_to(END)?;
        figure = figure.line(depth_line(label, &run).color(color));
        if alpha2 > 0.0 {
            let gradient = run
                .magnetic_gradient()
                .into_iter()
                .map(|gradient| KAPPA * gradient);
            let line = Line::new(format!("B = {KAPPA} ∂Hx/∂s"), run.positions(), gradient);
            figure = figure.line(line.color(Color::series(2)).stroke(Stroke::Dashed));
        }
    }
    Ok(figure)
}

fn sharp_dam(alpha2: f64) -> Result<Riemann, Error> {
    let [left, right] = [1.0, 0.5].map(|rho| State { rho, u: 0.0 });
    Riemann::new(left, right, alpha2)
}

fn exact_profiles() -> Result<[Line; 2], Error> {
    let line = |alpha2, label| {
        let exact = sharp_dam(alpha2)?;
        let masses = (0..=2000).map(|index| f64::from(index) / 500.0 - DAM);
        let line = Line::new(
            label,
            masses.clone().map(|s| DAM + exact.position(END, s)),
            masses.map(|s| exact.state(END, s).rho),
        );
        Ok::<_, Error>(line.color(Color::series(1)).stroke(Stroke::Thin))
    };
    Ok([line(0.0, "exact, for a sharp dam")?, line(ALPHA2, "")?])
}

fn trajectories() -> Result<Figure, Error> {
    let times = || (0..=46).map(|index| END * f64::from(index) / 46.0);
    let mut figure = Figure::new("Dam break on a flat bottom: paths of particles, and wave fronts")
        .x_label("position x")
        .y_label("time t")
        .y_range(0.0, END);
    for (alpha2, label, color) in MODELS {
        let mut run = start_at_rest(&problem(alpha2), dam)?;
        let layers = times()
            .map(|time| run.advance_to(time).map(|()| run.positions()))
            .collect::<Result<Vec<_>, _>>()?;
        for node in (0..layers[0].len()).step_by(4) {
            let label = if node == 0 { label } else { "" };
            let path = Line::new(label, layers.iter().map(|x| x[node]), times());
            figure = figure.line(path.color(color).stroke(Stroke::Thin));
        }
        let waves = sharp_dam(alpha2)?.waves();
        for (wave, label) in waves.into_iter().zip(["its rarefaction and shock", ""]) {
            let (Wave::Shock { speed } | Wave::Rarefaction { head: speed, .. }) = wave;
            let front = Line::new(label, [DAM, DAM + speed * END], [0.0, END]);
            figure = figure.line(front.color(color).stroke(Stroke::Dashed));
        }
    }
    Ok(figure)
}

fn energy_error() -> Result<Figure, Error> {
    let times = || (1..=500).map(|index| f64::from(index) / 50.0);
    let mut inviscid = problem(ALPHA2);
    (inviscid.nu0, inviscid.mu0) = (0.0, 0.0);
    let mut run = start_at_rest(&inviscid, dam)?;
    let mut energies = Vec::new();
    for time in times() {
        run.advance_to(time)?;
        energies.extend(run.balances().into_iter().find(|law| law.name == "energy"));
    }
    let panel = |title: &str, label: &str, errors: Vec<f64>| {
        Figure::new(title)
            .x_label("time t")
            .y_label(format!("{label} error"))
            .x_range(0.0, 10.0)
            .line(Line::new(MODELS[1].1, times(), errors).stroke(Stroke::Thin))
    };
    let absolute = energies.iter().map(|energy| energy.drift().abs()).collect();
    let relative = energies
        .iter()
        .map(|energy| (energy.drift() / energy.initial).abs())
        .collect();
    let title = "Energy of the dam break without viscosity: |H(t) − H(0)|";
    let lower = panel("The same, divided by |H(0)|", "relative", relative);
    Ok(panel(title, "absolute", absolute).above(lower))
}
