//! The command on two ranks of MPI against one, on the wave equation in a cube.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::compare::heading;

const SCHEMES: &str = include_str!("../schemes/boxes.scheme");
/// The cells along each axis. In the small cube the libraries take much of the memory.
const SIZES: [usize; 2] = [96, 256];
const STEPS: usize = 128;

/// The least of each over the rounds.
#[derive(Clone, Copy)]
struct Figures {
    step_seconds: f64,
    run_seconds: f64,
    /// The peak resident size of the largest rank.
    megabytes: f64,
    /// The messages, the bytes and the reductions of a step.
    traffic: [f64; 3],
}

/// CONSERVA_MPI names a release build of the command with the feature `mpi`.
pub fn two_against_one(rounds: u32) -> Result<()> {
    let Some(command) = std::env::var_os("CONSERVA_MPI") else {
        println!("\nThe ranks are left out, since CONSERVA_MPI names no command.");
        return Ok(());
    };
    let command = std::path::absolute(command)?;
    SIZES
        .into_iter()
        .try_for_each(|cells| compare(&command, cells, rounds))
}

fn compare(command: &Path, cells: usize, rounds: u32) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let axis = format!("{{ length = 1, cells = {cells}, periodic = true }}");
    let case = format!(
        "scheme = 'boxes.scheme'\nscheme_name = 'Wave3'\ngrid = {{ x = {axis}, y = {axis}, z = {axis} }}
         time = {{ step = 'hx / 2', steps = {STEPS} }}\ninitial.u = 'sin(2 * pi * (x + y + z) - 11 * t)'
         solver.threads = 1\noutput = {{ formats = [], every = 1 }}"
    );
    fs::write(folder.path().join("boxes.scheme"), SCHEMES)?;
    fs::write(folder.path().join("case.toml"), case)?;
    let mut best: [Option<Figures>; 2] = [None; 2];
    for _ in 0..rounds {
        for (best, ranks) in best.iter_mut().zip(1..) {
            let new = run(command, folder.path(), ranks)?;
            let old = best.unwrap_or(new);
            *best = Some(Figures {
                step_seconds: old.step_seconds.min(new.step_seconds),
                run_seconds: old.run_seconds.min(new.run_seconds),
                megabytes: old.megabytes.min(new.megabytes),
                ..new
            });
        }
    }
    let table = |ranks: &str| fs::read(folder.path().join(ranks).join("final.csv"));
    ensure!(table("1")? == table("2")?, "the ranks change the results");
    heading(
        &format!("Two ranks against one, on {cells}³ cells"),
        "Ranks | ns per cell and step | Speed ratio | Seconds of the whole run | Peak megabytes of a rank | Share | Messages, bytes and reductions of a step",
    );
    let best = Vec::from_iter(best.into_iter().flatten());
    for (it, ranks) in best.iter().zip(1..) {
        let [messages, bytes, reductions] = it.traffic;
        println!(
            "| {ranks} | {:.2} | {:.2} | {:.1} | {:.0} | {:.0}% | {messages}, {bytes}, {reductions} |",
            it.step_seconds * 1e9 / cells.pow(3) as f64,
            best[0].step_seconds / it.step_seconds,
            it.run_seconds,
            it.megabytes,
            100.0 * it.megabytes / best[0].megabytes,
        );
    }
    Ok(())
}

fn run(command: &Path, folder: &Path, ranks: u32) -> Result<Figures> {
    let (ranks, peaks) = (ranks.to_string(), folder.join("peaks"));
    fs::write(&peaks, "")?;
    let begun = Instant::now();
    let output = Command::new("mpiexec")
        .current_dir(folder)
        .args(["-n", &ranks, "time", "-a", "-o", "peaks", "-f", "%M"])
        .arg(command)
        .args([
            "run",
            "case.toml",
            "--no-proofs",
            "--force",
            "--out",
            &ranks,
        ])
        .output()
        .context("cannot start mpiexec")?;
    let (run_seconds, said) = (begun.elapsed().as_secs_f64(), output.stderr);
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&said)
    );
    let summary = fs::read(folder.join(&ranks).join("summary.json"))?;
    let summary: serde_json::Value = serde_json::from_slice(&summary)?;
    let of = |key: &str| {
        summary["ranks"][key]
            .as_f64()
            .context("the command has no MPI")
    };
    let peaks = fs::read_to_string(peaks)?;
    let kibibytes = peaks.lines().filter_map(|line| line.parse().ok());
    Ok(Figures {
        step_seconds: of("seconds")?,
        run_seconds,
        megabytes: kibibytes.fold(0.0, f64::max) * 1024.0 / 1e6,
        traffic: [of("messages")?, of("bytes")?, of("reductions")?],
    })
}
