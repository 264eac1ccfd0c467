//! Runs contestants in turn, keeps each one's best time, and checks their answers against the first one's.

use anyhow::{Context, Result, ensure};

use crate::job::Job;

/// The most by which answers may differ, relative to the largest value. Positions on a million cells are
/// rounded to 1e-11, so the three-layer form cannot come much closer there.
const AGREEMENT: f64 = 1e-6;

pub struct Run {
    pub seconds: f64,
    pub iterations: usize,
    pub answer: Vec<f64>,
}

pub type Contestant<'a> = (&'a str, &'a dyn Fn(&Job) -> Result<Run>);

/// Starts a Markdown table. Bars separate the `columns`.
pub fn heading(title: &str, columns: &str) {
    let rule = " --- |".repeat(columns.split('|').count());
    println!("\n### {title}\n\n| {columns} |\n|{rule}");
}

/// The heading for the rows that [`compare`] prints.
pub fn comparison_heading(title: &str) {
    heading(
        title,
        "Cells | Contestant | ns per cell and step | Iterations | Speed ratio | Difference",
    );
}

/// Prints a row for each contestant, with its speed as a multiple of the first one's, and returns their times.
pub fn compare(job: &Job, contestants: &[Contestant<'_>], rounds: u32) -> Result<Vec<f64>> {
    let mut best: Vec<Run> = Vec::new();
    for _ in 0..rounds {
        for (index, (name, contestant)) in contestants.iter().enumerate() {
            let run = contestant(job).with_context(|| format!("{name} on {} cells", job.cells))?;
            match best.get_mut(index) {
                Some(best) => best.seconds = best.seconds.min(run.seconds),
                None => best.push(run),
            }
        }
    }
    let nanoseconds = |run: &Run| run.seconds * 1e9 / (job.cells * job.steps) as f64;
    for ((name, _), run) in contestants.iter().zip(&best) {
        let difference = relative_difference(&best[0].answer, &run.answer);
        println!(
            "| {} | {name} | {:.2} | {:.2} | {:.2} | {difference:.0e} |",
            job.cells,
            nanoseconds(run),
            run.iterations as f64 / job.steps as f64,
            best[0].seconds / run.seconds,
        );
        ensure!(
            difference <= AGREEMENT,
            "{name} and {} give different answers",
            contestants[0].0
        );
    }
    Ok(best.iter().map(nanoseconds).collect())
}

fn relative_difference(reference: &[f64], other: &[f64]) -> f64 {
    if reference.len() != other.len() {
        return f64::INFINITY;
    }
    // In the total order a NaN is the largest magnitude, so it is not lost.
    let largest = |values: &mut dyn Iterator<Item = f64>| {
        values
            .map(f64::abs)
            .max_by(f64::total_cmp)
            .unwrap_or(f64::NAN)
    };
    largest(&mut reference.iter().zip(other).map(|(a, b)| a - b))
        / largest(&mut reference.iter().copied())
}
