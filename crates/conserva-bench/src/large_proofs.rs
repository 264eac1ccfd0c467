//! How the time of a proof, with its certificate, grows with the scheme.

use std::time::Instant;

use anyhow::{Result, ensure};
use conserva_engine::{Engine, Repairs, SchemeFile, Source};
use conserva_verify::Verdict;

use crate::compare::heading;
use crate::peers::in_package;

/// The seconds to check a file, in which claims named `false_…` must be refuted and the others proved.
fn seconds(engine: &Engine, file: &SchemeFile) -> Result<f64> {
    let start = Instant::now();
    let checked = engine.check(file, Repairs::None)?;
    let seconds = start.elapsed().as_secs_f64();
    for outcome in checked.outcomes() {
        let (name, verdict) = (&outcome.claim.name, outcome.verdict());
        let expected = match name.starts_with("false_") {
            true => Verdict::Refuted,
            false => Verdict::Proved,
        };
        ensure!(verdict == expected, "`{name}` is {verdict}");
    }
    Ok(seconds)
}

pub fn hard() -> Result<()> {
    let engine = Engine::from_env()?.without_cache();
    heading(
        "Large schemes",
        "File | Claims | Slowest claim | Its seconds",
    );
    for folder in ["hard", "plane", "published"] {
        let entries = in_package("../../tests/cases").join(folder).read_dir()?;
        let mut paths = entries
            .map(|it| Ok(it?.path()))
            .collect::<Result<Vec<_>>>()?;
        paths.retain(|path| path.extension().is_some_and(|it| it == "scheme"));
        paths.sort();
        for path in paths {
            let (file, mut times) = (engine.load(&path)?, Vec::new());
            for scheme in &file.schemes {
                for claim in &scheme.claims {
                    let (source, mut alone) = (file.source.clone(), scheme.without_claims());
                    alone.claims.push(claim.clone());
                    let schemes = vec![alone];
                    times.push((
                        seconds(&engine, &SchemeFile { source, schemes })?,
                        &claim.name,
                    ));
                }
            }
            let stem = path.file_stem().unwrap_or_default().display();
            if let Some((time, name)) = times.iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
                println!("| {folder}/{stem} | {} | {name} | {time:.2} |", times.len());
            }
        }
    }
    Ok(())
}

/// The statements of a scheme of some size.
type Family = fn(usize) -> String;

fn many_laws(count: usize) -> String {
    let laws =
        (1..=count).map(|k| format!("law l{k}: Dp({k} * u, t) + Dm({k} * u^2, s) = {k} * e;"));
    format!(
        "equation e: Dp(u, t) + Dm(u^2, s) = 0; {}",
        String::from_iter(laws)
    )
}

/// A central difference that reaches so many points each way.
fn difference(reach: usize) -> String {
    let terms = (1..=reach).map(|k| format!("(u[0, {k}] - u[0, -{k}]) / ({k} * h)"));
    Vec::from_iter(terms).join(" + ")
}

fn wide_flux(reach: usize, right: &str) -> String {
    let left = format!("Dp(u, t) + Dm(u * ({}), s)", difference(reach));
    format!("equation e: {left} = 0; law mass: {left} = {right};")
}

fn wide_equation(reach: usize, claim: &str) -> String {
    format!("equation e: D(u, t) + {} = 0; {claim};", difference(reach))
}

pub fn growth(rounds: u32) -> Result<()> {
    let engine = Engine::from_env()?.without_cache();
    heading(
        "Ten times the size",
        "What grows | From | Seconds | Seconds at ten times that | Ratio",
    );
    let families: [(&str, usize, Family); 6] = [
        ("The number of laws", 100, many_laws),
        ("The stencil's reach: a written law", 5, |it| {
            wide_flux(it, "e")
        }),
        ("The same: its multiplier is found", 5, |it| {
            wide_flux(it, "0")
        }),
        ("The same: an order", 5, |it| {
            wide_equation(it, "order second: e = [exact, 2]")
        }),
        ("The same: a linear flux is found", 5, |it| {
            wide_equation(it, "law mass: ? = e")
        }),
        ("The same: a quadratic flux is found", 5, |it| {
            wide_equation(it, "law energy: ? = u * e")
        }),
    ];
    for (name, size, statements) in families {
        let mut best = [f64::INFINITY; 2];
        for (best, size) in best.iter_mut().zip([size, 10 * size]) {
            let text = format!(
                "scheme S {{ grid t: tau, s: h; field u; {} }}",
                statements(size)
            );
            let file = engine.parse(Source::new(name, &text))?;
            for _ in 0..rounds.min(3) {
                *best = best.min(seconds(&engine, &file)?);
            }
        }
        let [small, large] = best;
        println!(
            "| {name} | {size} | {small:.3} | {large:.3} | {:.1} |",
            large / small
        );
    }
    Ok(())
}
