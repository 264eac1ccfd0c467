//! The residual and the sparse Jacobian of a whole square, against CasADi's.

use std::time::Instant;

use anyhow::{Context, Result};
use conserva::{Boundary, By, Grid, Interpreted, Operator, Order, Residuals};

use crate::compare::{Run, compare, comparison_heading};
use crate::job::{Job, UNTIMED_STEPS};
use crate::peers::{Peers, output};

conserva::include_scheme!("schemes/jacobians.scheme");

/// CasADi's graph, and the cells along a side. SX unrolls the grid, so a large one takes too long to compile.
const SIZES: [(&str, usize); 2] = [("SX", 32), ("MX", 256)];

pub fn against_casadi(peers: &Peers, rounds: u32) -> Result<()> {
    comparison_heading("Residual and Jacobian of a square against CasADi");
    for scheme in
        conserva_syntax::parse_file(include_str!("../schemes/jacobians.scheme")).unwrap_or_default()
    {
        let name = &*scheme.name;
        let compiled = || -> Box<dyn Residuals> {
            match name {
                "Bratu" => Box::new(Bratu {}),
                _ => Box::new(Diffusion {}),
            }
        };
        let kernel =
            conserva_lower::lower_residuals(&scheme.steady().context("it is not steady")?)?;
        for (graph, side) in SIZES {
            output(
                peers
                    .python("jacobian_casadi.py")
                    .args([name, graph, &side.to_string()]),
            )?;
            let casadi = peers.compile("jacobian", "jacobian.c", &["-I.", "rows.c"])?;
            let nodes = (side + 1).pow(2);
            let job = Job {
                cells: nodes,
                steps: 4_000_000 / nodes,
                data: (0..nodes).map(|node| (node as f64).powi(2).sin()).collect(),
                ..Job::dam_break(4)
            };
            compare(
                &job,
                &[
                    (&format!("{name}, CasADi {graph}"), &casadi),
                    ("compiled", &|job| time(compiled(), side, job)),
                    ("interpreted", &|job| {
                        time(Interpreted::new(kernel.clone()), side, job)
                    }),
                ],
                rounds,
            )?;
        }
    }
    Ok(())
}

fn time(scheme: impl Residuals, side: usize, job: &Job) -> Result<Run> {
    let line = Grid::new(0.0, 1.0, side);
    let builder = Operator::builder(scheme, line.by(line));
    let mut operator = builder
        .boundary("u", Boundary::odd(), Boundary::odd())
        .build()?;
    let pattern = operator.pattern(By::Values, Order::Columns)?;
    let mut answer = vec![0.0; operator.len() + pattern.indices().len()];
    let (residual, entries) = answer.split_at_mut(operator.len());
    let mut evaluate = |_| operator.linearize(&pattern, 0.0, &[&job.data], residual, entries);
    (0..UNTIMED_STEPS).try_for_each(&mut evaluate)?;
    let start = Instant::now();
    (0..job.steps).try_for_each(evaluate)?;
    Ok(Run {
        seconds: start.elapsed().as_secs_f64(),
        iterations: job.steps,
        answer,
    })
}
