//! Conserva's side of each comparison, through the public API.

use std::time::Instant;

use anyhow::{Context, Result, anyhow};
use conserva::{Boundary, Grid, Initial, Interpreted, Model, Stepper};
use conserva_smhd::schemes::{ThreeLayerFlat, TwoLayerPlane};

use crate::compare::Run;
use crate::job::{Job, UNTIMED_STEPS};

conserva::include_scheme!("schemes/smhd.scheme");
conserva::include_scheme!("schemes/waves.scheme");

/// Where the scheme's code comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Code {
    /// The macro, on the equations that the peers solve.
    Compiled,
    /// The interpreter, on the same.
    Interpreted,
    /// `conserva-smhd`, which also sums the work that viscosity dissipates.
    Shipped,
}

/// How the paper's scheme is run.
#[derive(Clone, Copy)]
pub struct Setup {
    pub three_layers: bool,
    pub code: Code,
    pub monitored: bool,
    pub threads: usize,
}

impl Setup {
    pub const TWO_LAYER: Self = Self {
        three_layers: false,
        code: Code::Compiled,
        monitored: false,
        threads: 1,
    };
    pub const THREE_LAYER: Self = Self {
        three_layers: true,
        ..Self::TWO_LAYER
    };

    pub fn with(self, code: Code) -> Self {
        Self { code, ..self }
    }

    pub fn stepper(self, job: &Job) -> Result<Stepper> {
        let [alpha2, nu, mu] = job.params;
        let (nu0, mu0) = (nu, std::f64::consts::PI * (mu / 1.5).sqrt());
        match (self.code, self.three_layers) {
            (Code::Compiled, false) => self.dam_break(TwoLayer { alpha2, nu, mu }, job),
            (Code::Compiled, true) => self.dam_break(ThreeLayer { alpha2, nu, mu }, job),
            (Code::Shipped, false) => self.dam_break(
                TwoLayerPlane {
                    alpha2,
                    nu0,
                    mu0,
                    slope: 0.0,
                },
                job,
            ),
            (Code::Shipped, true) => self.dam_break(ThreeLayerFlat { alpha2, nu0, mu0 }, job),
            (Code::Interpreted, _) => {
                let schemes = conserva_syntax::parse_file(include_str!("../schemes/smhd.scheme"));
                let schemes = schemes.map_err(|errors| anyhow!("{errors:?}"))?;
                let scheme = &schemes[usize::from(!self.three_layers)];
                let mut model = Interpreted::new(conserva_lower::lower(scheme, &[])?);
                for (name, value) in [("alpha2", alpha2), ("nu", nu), ("mu", mu)] {
                    model.set_param(name, value)?;
                }
                self.dam_break(model, job)
            }
        }
    }

    fn dam_break(self, model: impl Model + 'static, job: &Job) -> Result<Stepper> {
        let at_rest = |values: Vec<f64>| Initial::layers(vec![values; 2]);
        let mut builder = Stepper::builder(model, grid(job), job.tau)
            .threads(self.threads)
            .monitor(self.monitored)
            .initial("x", at_rest(positions(job)));
        if self.code == Code::Shipped {
            builder = builder.initial("W", at_rest(vec![0.0; job.cells]));
        }
        if self.three_layers {
            return Ok(builder
                .boundary("x", Boundary::fixed(), Boundary::fixed())
                .build()?);
        }
        let depths = || at_rest(job.data.iter().map(|volume| 1.0 / volume).collect());
        let builder = builder
            .initial("u", at_rest(vec![0.0; job.cells + 1]))
            .initial("rho", depths())
            .initial("P", depths())
            .boundary("u", Boundary::dirichlet(0.0), Boundary::dirichlet(0.0));
        Ok(builder.build()?)
    }

    /// The answer is the displacement of each node.
    pub fn contestant(self) -> impl Fn(&Job) -> Result<Run> {
        move |job| {
            let mut run = timed(self.stepper(job)?, job, &["x"])?;
            run.answer
                .iter_mut()
                .zip(positions(job))
                .for_each(|(x, start)| *x -= start);
            Ok(run)
        }
    }

    /// Evaluates the rows of the first step again and again. The answer is each inner residual over its diagonal
    /// entry, as a velocity.
    pub fn rows_contestant(self) -> impl Fn(&Job) -> Result<Run> {
        move |job| {
            let mut stepper = self.stepper(job)?;
            let mut rows = stepper.linearize()?;
            let start = Instant::now();
            for _ in 0..job.steps {
                rows.evaluate()?;
            }
            let seconds = start.elapsed().as_secs_f64();
            let unit = if self.three_layers { job.tau } else { 1.0 };
            let correction = |node| rows.residuals()[node] / rows.entry(node, node) / unit;
            Ok(Run {
                seconds,
                iterations: job.steps,
                answer: (1..job.cells).map(correction).collect(),
            })
        }
    }
}

pub fn kdv(job: &Job) -> Result<Run> {
    wave(Kdv {}, job, &["u"])
}

pub fn nls(job: &Job) -> Result<Run> {
    wave(
        Nls {
            kappa: job.params[0],
        },
        job,
        &["p", "q"],
    )
}

/// Reaction and diffusion of so many fields, each of which exchanges with the one before it and the one after it at
/// the rate in the job's first parameter. The scheme's text depends on their number, so it is interpreted.
pub fn chain(job: &Job, fields: usize) -> Result<Run> {
    let names = Vec::from_iter((0..fields).map(|field| format!("u{field}")));
    let mut text = format!("grid t: tau, s: h; field {};", names.join(", "));
    for (field, u) in names.iter().enumerate() {
        let before = &names[field.saturating_sub(1)];
        let after = names.get(field + 1).unwrap_or(u);
        let exchange = format!("{} * ({before} - 2 * {u} + {after})", job.params[0]);
        let rate = format!("Dm(Dp({u}, s), s) - {u}^3 + {exchange}");
        text += &format!("equation for_{u}: Dp({u}, t) = Ap({rate}, t);");
    }
    let schemes = conserva_syntax::parse_file(&format!("scheme Chain {{ {text} }}"));
    let schemes = schemes.map_err(|errors| anyhow!("{errors:?}"))?;
    let model = Interpreted::new(conserva_lower::lower(&schemes[0], &[])?);
    let names = Vec::from_iter(names.iter().map(String::as_str));
    wave(model, job, &names)
}

fn wave(model: impl Model + 'static, job: &Job, fields: &[&str]) -> Result<Run> {
    let mut builder = Stepper::builder(model, grid(job), job.tau)
        .threads(1)
        .monitor(false);
    for (index, field) in fields.iter().enumerate() {
        let values = job.data[index..]
            .iter()
            .step_by(fields.len())
            .copied()
            .collect();
        builder = builder.initial(field, Initial::values(values)).boundary(
            field,
            Boundary::odd(),
            Boundary::odd(),
        );
    }
    timed(builder.build()?, job, fields)
}

fn grid(job: &Job) -> Grid {
    Grid::new(0.0, job.cells as f64 * job.h, job.cells)
}

fn positions(job: &Job) -> Vec<f64> {
    let ends = job.data.iter().scan(0.0, |x, volume| {
        *x += job.h * volume;
        Some(*x)
    });
    std::iter::once(0.0).chain(ends).collect()
}

/// Takes some steps, and returns their Newton iterations.
pub fn advance(stepper: &mut Stepper, steps: usize) -> Result<usize> {
    (0..steps).map(|_| Ok(stepper.step()?.iterations)).sum()
}

/// The answer is these fields, interleaved.
fn timed(mut stepper: Stepper, job: &Job, fields: &[&str]) -> Result<Run> {
    advance(&mut stepper, UNTIMED_STEPS)?;
    let start = Instant::now();
    let iterations = advance(&mut stepper, job.steps)?;
    let seconds = start.elapsed().as_secs_f64();
    let fields = fields
        .iter()
        .map(|name| Ok(stepper.field(name).context("no such field")?.to_vec()));
    let fields = fields.collect::<Result<Vec<_>>>()?;
    let answer = (0..=job.cells)
        .flat_map(|node| fields.iter().map(move |field| field[node]))
        .collect();
    Ok(Run {
        seconds,
        iterations,
        answer,
    })
}
