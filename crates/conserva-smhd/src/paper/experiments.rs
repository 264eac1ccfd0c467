//! The runs of the paper's section 6, as case files. The figures are drawn from nothing else.

use conserva_run::{Case, Frame, Memory, Result, Run};

use crate::Smhd;

pub(super) const ALPHA2: f64 = 1.6;
/// The mass coordinate of the dam, which is also its position since the depth behind it is 1.
pub(super) const DAM: f64 = 2.0;

const SMOOTH_DAM: &str = "0.75 - 0.25 * tanh((s - 2) / 0.1)";
const COLUMN: &str = "0.5 + 0.25 * (tanh((s - 1.5) / 0.1) - tanh((s - 2.5) / 0.1))";

/// A case file, and the figure of the same name.
#[derive(Clone, Copy)]
pub(super) struct Experiment {
    pub stem: &'static str,
    pub title: &'static str,
    pub end: f64,
    depth: &'static str,
    /// The keys of `[bottom]`, and its height `-b/2` as a formula.
    bottom: Option<(&'static str, &'static str)>,
    /// `base + kappa * Hx_s` spans the range of the depth. The paper, too, chooses `kappa` for each problem.
    pub gradient: Option<Gradient>,
    is_viscous: bool,
    /// The rest of the file, which starts within `[initial]`.
    rest: &'static str,
    /// What `conserva plot` is to show.
    shown: &'static str,
}

#[derive(Clone, Copy)]
pub(super) struct Gradient {
    pub kappa: f64,
    pub base: f64,
}

pub(super) const FLAT: Experiment = Experiment {
    stem: "figure1_dam_break_flat",
    title: "Dam break on a flat bottom",
    end: 0.92,
    depth: SMOOTH_DAM,
    bottom: None,
    gradient: Some(Gradient {
        kappa: 0.4,
        base: 0.5,
    }),
    is_viscous: true,
    rest: "",
    shown: "--show rho,B",
};

pub(super) const TRAJECTORIES: Experiment = Experiment {
    stem: "figure2_trajectories",
    title: "Dam break on a flat bottom: paths of particles, and wave fronts",
    gradient: None,
    shown: "--show x --against s --time 0 --time 0.46 --time 0.92",
    ..FLAT
};

pub(super) const PARABOLIC: Experiment = Experiment {
    stem: "figure3_dam_break_parabolic",
    title: "Dam break on the parabolic bottom b = 0.025 (x − 2)²",
    bottom: Some((
        "kind = \"parabolic\"\ncurvature = 0.05\ncentre = 2",
        "-0.025 * (x - 2)^2 / 2",
    )),
    shown: "--show rho,B --show bottom",
    ..FLAT
};

pub(super) const LOGARITHMIC: Experiment = Experiment {
    stem: "figure4_dam_break_logarithmic",
    title: "Dam break on the logarithmic bottom b = 0.1 ln(x + 2)",
    bottom: Some((
        "kind = \"logarithmic\"\nscale = 0.1\nshift = 2",
        "-0.1 * ln(x + 2) / 2",
    )),
    ..PARABOLIC
};

/// It ends before the column's waves meet those that the slope sends out from the walls.
pub(super) const INCLINED: Experiment = Experiment {
    stem: "figure5_column",
    title: "Collapse of a column on the incline b = −0.1 x",
    end: 0.4,
    depth: COLUMN,
    bottom: Some(("kind = \"inclined\"\nslope = -0.1", "0.1 * x / 2")),
    gradient: Some(Gradient {
        kappa: 0.15,
        base: 0.75,
    }),
    ..PARABOLIC
};

pub(super) const TRANSFORMED: Experiment = Experiment {
    stem: "figure5b_column_transformed",
    title: "The column on the incline, and on a flat bottom moved by C t (t + τ)/2",
    bottom: None,
    gradient: None,
    rest: r#"# The transformation adds the velocity C tau / 2 at the start, so the flat flow starts with the opposite one.
u = "-C * tau / 2"

[boundary]
left = "-C * tau / 2"
right = "-C * tau / 2"

[constants]
C = -0.1

[derived]
moved = "x + C * t * (t + tau) / 2"
"#,
    shown: "--show rho --against moved",
    ..INCLINED
};

pub(super) const ENERGY: Experiment = Experiment {
    stem: "figure6_energy",
    title: "Energy of the dam break without viscosity",
    end: 10.0,
    gradient: None,
    is_viscous: false,
    shown: "--show energy_drift",
    ..FLAT
};

impl Experiment {
    pub fn file(&self) -> String {
        format!("{}.toml", self.stem)
    }

    /// The text of its case file.
    pub fn case(&self) -> String {
        let Self {
            stem,
            title,
            end,
            depth,
            rest,
            shown,
            ..
        } = self;
        let viscosity = if self.is_viscous {
            "nu0 = 1.5\nmu0 = 3.5\n"
        } else {
            ""
        };
        let mut text = format!(
            r#"# Kaptsov and Dorodnitsyn (2024), section 6. To run it with and without the field, and to draw both:
#   conserva run {stem}.toml --out {stem}/mhd
#   conserva run {stem}.toml --out {stem}/water --set alpha2=0
#   conserva plot {stem}/mhd {stem}/water {shown} --out {stem}/both.pdf
title = "{title}"
model = "smhd"

[grid]
length = 4
cells = 100

[time]
step = "0.05 * h"
end = {end}

[params]
alpha2 = {ALPHA2}
{viscosity}
[output]
every = 0.02
labels = {{ x = "position x", s = "mass s", t = "time t", rho = "depth ρ", alpha2 = "α²" }}

[initial]
rho = "{depth}"
{rest}"#
        );
        if let Some(Gradient { kappa, base }) = self.gradient {
            text += &format!(
                "\n[derived]\n# The paper's B, raised to the range of the depth.\nB = \"{base} + {kappa} * Hx_s\"\n"
            );
            if let Some((keys, height)) = self.bottom {
                text += &format!(
                    "# The height of the bottom is -b/2.\nbottom = \"{height}\"\n\n[bottom]\n{keys}\n"
                );
            }
        }
        text
    }

    /// The frames of its case, with this strength of the field.
    pub fn frames(&self, alpha2: f64) -> Result<Vec<Frame>> {
        let mut case = Case::parse(self.file().as_ref(), &self.case())?;
        case.set("params.alpha2", &alpha2.to_string())?;
        let mut memory = Memory::default();
        let summary = Run::start(&case, &Smhd)?.advance(&mut [&mut memory])?;
        summary.ensure_finished().map(|()| memory.frames)
    }
}
