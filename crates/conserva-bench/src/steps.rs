//! The comparisons of time stepping.

use std::f64::consts::PI;

use anyhow::{Context, Result};
use stats_alloc::Region;

use crate::HEAP;
use crate::compare::{Contestant, compare, comparison_heading, heading};
use crate::job::{Job, UNTIMED_STEPS};
use crate::ours::{self, Code, Setup};
use crate::peers::Peers;

// CasADi's source grows with the grid, and beyond these sizes gcc takes too long over it.
const MOST_CELLS_UNROLLED: usize = 100;
const MOST_CELLS_CASADI: usize = 10_000;

const FORMS: [(&str, Setup); 2] = [
    ("two-layer", Setup::TWO_LAYER),
    ("three-layer", Setup::THREE_LAYER),
];

/// On a small grid a round is so short that one busy moment of the host could slow them all, so it gets more.
fn rounds_on(cells: usize, rounds: u32) -> u32 {
    if cells < 1000 {
        rounds.saturating_mul(10)
    } else {
        rounds
    }
}

pub fn against_c(peers: &Peers, sizes: &[usize], rounds: u32) -> Result<()> {
    comparison_heading("A time step against hand-written C");
    let c = peers.compile("smhd", "smhd.c", &[])?;
    let shipped = Setup::TWO_LAYER.with(Code::Shipped);
    let monitored = Setup {
        monitored: true,
        ..shipped
    };
    let contestants: [Contestant<'_>; 8] = [
        ("C", &c),
        ("two-layer", &Setup::TWO_LAYER.contestant()),
        ("three-layer", &Setup::THREE_LAYER.contestant()),
        ("two-layer, shipped", &shipped.contestant()),
        (
            "three-layer, shipped",
            &Setup::THREE_LAYER.with(Code::Shipped).contestant(),
        ),
        (
            "two-layer, shipped, laws monitored",
            &monitored.contestant(),
        ),
        (
            "two-layer, interpreted",
            &Setup::TWO_LAYER.with(Code::Interpreted).contestant(),
        ),
        (
            "three-layer, interpreted",
            &Setup::THREE_LAYER.with(Code::Interpreted).contestant(),
        ),
    ];
    sizes.iter().try_for_each(|&cells| {
        compare(
            &Job::dam_break(cells),
            &contestants,
            rounds_on(cells, rounds),
        )
        .map(drop)
    })
}

pub fn against_python(peers: &Peers, sizes: &[usize], rounds: u32) -> Result<()> {
    comparison_heading("A time step against NumPy and CasADi");
    let numpy = |job: &Job| peers.run(peers.python("smhd_numpy.py"), job);
    let ours = Setup::TWO_LAYER.contestant();
    for &cells in sizes {
        let graph = if cells <= MOST_CELLS_UNROLLED {
            "SX"
        } else {
            "MX"
        };
        let casadi = (cells <= MOST_CELLS_CASADI)
            .then(|| peers.casadi(graph, cells, "-UROWS_ONLY"))
            .transpose()?;
        let mut contestants: Vec<Contestant<'_>> =
            vec![("two-layer", &ours), ("NumPy and LAPACK", &numpy)];
        contestants.extend(
            casadi
                .iter()
                .map(|casadi| ("CasADi and Thomas", casadi as _)),
        );
        compare(
            &Job::dam_break(cells),
            &contestants,
            rounds_on(cells, rounds.min(3)),
        )?;
    }
    Ok(())
}

pub fn rows_alone(peers: &Peers, rounds: u32) -> Result<()> {
    comparison_heading("Residual and Jacobian alone against CasADi");
    for (graph, cells) in [("SX", MOST_CELLS_UNROLLED), ("MX", MOST_CELLS_CASADI)] {
        let contestants: [Contestant<'_>; 3] = [
            (
                &format!("CasADi {graph}"),
                &peers.casadi(graph, cells, "-DROWS_ONLY")?,
            ),
            ("two-layer", &Setup::TWO_LAYER.rows_contestant()),
            ("three-layer", &Setup::THREE_LAYER.rows_contestant()),
        ];
        let mut job = Job::dam_break(cells);
        job.steps = 1_000_000 / cells;
        // At rest the linear viscosity is at its kink, where either slope is right. It is still computed.
        job.params[1] = 0.0;
        compare(&job, &contestants, rounds)?;
    }
    Ok(())
}

pub fn against_lapack(peers: &Peers, rounds: u32) -> Result<()> {
    comparison_heading("Wider systems against LAPACK");
    let kdv = peers.compile("kdv", "banded.c", &["-llapack"])?;
    compare(
        &Job::kdv(),
        &[("KdV, C and dgbsv", &kdv), ("KdV", &ours::kdv)],
        rounds,
    )?;
    let nls = peers.compile("nls", "banded.c", &["-DNLS", "-llapack"])?;
    compare(
        &Job::nls(),
        &[("NLS, C and dgbsv", &nls), ("NLS", &ours::nls)],
        rounds,
    )?;
    coupled_fields(rounds)
}

fn coupled_fields(rounds: u32) -> Result<()> {
    heading(
        "Ten times the coupled fields",
        "Rate of exchange times τ | ns per cell and step, 2 fields | 20 fields | Ratio",
    );
    for exchange in [0.01, 10.0] {
        let mut best = [f64::INFINITY; 2];
        for _ in 0..rounds {
            for (best, fields) in best.iter_mut().zip([2, 20]) {
                let job = chain_job(fields, exchange);
                let seconds = ours::chain(&job, fields)?.seconds;
                *best = best.min(seconds * 1e9 / (job.cells * job.steps) as f64);
            }
        }
        let [few, many] = best;
        println!("| {exchange} | {few:.0} | {many:.0} | {:.0} |", many / few);
    }
    Ok(())
}

/// Sine waves of a different length in each field.
fn chain_job(fields: usize, exchange: f64) -> Job {
    let (cells, tau) = (4000, 0.01);
    let wave = |node: usize, field: usize| (PI * (node * (field + 1)) as f64 / 1000.0).sin();
    let at_node = |node| (0..fields).map(move |field| wave(node, field));
    Job {
        cells,
        steps: 5,
        h: 0.1,
        tau,
        params: [exchange / tau, 0.0, 0.0],
        data: (0..=cells).flat_map(at_node).collect(),
    }
}

pub fn large_grids(rounds: u32) -> Result<()> {
    comparison_heading("Threads and large grids");
    let (million, ten_million) = (Job::dam_break(1_000_000), Job::dam_break(10_000_000));
    let mut summary = Vec::new();
    for (name, setup) in FORMS {
        let contestants: [Contestant<'_>; 2] = [
            (&format!("{name}, 1 thread"), &setup.contestant()),
            (
                &format!("{name}, 2 threads"),
                &Setup {
                    threads: 2,
                    ..setup
                }
                .contestant(),
            ),
        ];
        let smaller = compare(&million, &contestants, rounds)?;
        let larger = compare(&ten_million, &contestants, rounds.min(2))?;
        let (bytes, allocations) = memory(
            Setup {
                monitored: true,
                ..setup.with(Code::Shipped)
            },
            &ten_million,
        )?;
        summary.push(format!(
            "| {name} | {:.2} | {bytes:.0} | {allocations} |",
            larger[0] / smaller[0]
        ));
    }
    heading(
        "Growth and memory",
        "Form | Time per cell, 10⁷ over 10⁶ | Bytes per cell | Allocations in steps",
    );
    println!("{}", summary.join("\n"));
    Ok(())
}

/// The bytes per cell that a running stepper holds, and the allocations in its steps.
fn memory(setup: Setup, job: &Job) -> Result<(f64, usize)> {
    let before = resident_bytes()?;
    let mut stepper = setup.stepper(job)?;
    ours::advance(&mut stepper, UNTIMED_STEPS)?;
    let stepping = Region::new(HEAP);
    ours::advance(&mut stepper, 3)?;
    let stepping = stepping.change();
    Ok((
        (resident_bytes()? - before) / job.cells as f64,
        stepping.allocations + stepping.reallocations,
    ))
}

/// Large arrays are mapped directly, so the allocator does not see them.
fn resident_bytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    let kilobytes: f64 = line
        .context("no resident size")?
        .trim_end_matches("kB")
        .trim()
        .parse()?;
    Ok(1024.0 * kilobytes)
}
