//! Times Conserva beside its peers on the same problems, and prints Markdown tables of the ratios.

mod boxes;
mod compare;
mod designs;
mod jacobians;
mod job;
mod large_proofs;
mod ours;
mod peers;
mod proofs;
mod py_pde;
mod ranks;
mod steps;

use std::alloc::System;

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

use peers::Peers;

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Times Conserva beside its peers. They need gcc, LAPACK, PETSc, and a Python (named by PYTHON) with NumPy, SciPy,
/// CasADi, Devito, SymPy, py-pde and Conserva's own package.
#[derive(Parser)]
struct Options {
    /// The parts to run; all by default.
    parts: Vec<Part>,
    /// How often each contestant runs, in turn with the others. Its best time counts.
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// The grid sizes of `step` and `python`.
    #[arg(long, value_delimiter = ',', default_values_t = [100, 10_000, 1_000_000])]
    cells: Vec<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Both forms of the paper's scheme, compiled and interpreted, against hand-written C.
    Step,
    /// The same step against NumPy and CasADi.
    Python,
    /// Residual and Jacobian alone against CasADi's C.
    Rows,
    /// The residual and the sparse Jacobian of a square against CasADi's C.
    Jacobians,
    /// KdV and NLS against LAPACK's dgbsv.
    Banded,
    /// Threads, ten million cells, memory and allocations.
    Large,
    /// The wave equation in the plane and in space against Devito.
    Wave,
    /// The Allen-Cahn equation against PETSc and SciPy.
    AllenCahn,
    /// A reaction-diffusion run from Python against py-pde.
    PyPde,
    /// Threads, growth and memory in boxes.
    Boxes,
    /// Two ranks of MPI against one. It needs mpiexec, GNU time, and the command that CONSERVA_MPI names.
    Ranks,
    /// The paper's laws and identities against SymPy.
    Proofs,
    /// The slowest claim of each large scheme.
    Hard,
    /// Ten times the claims, and ten times the width of the stencil.
    Growth,
    /// The design problems of the test cases.
    Design,
    /// What a scheme adds to a rebuild.
    Rebuild,
}

fn main() -> Result<()> {
    let Options {
        parts,
        rounds,
        cells,
    } = Options::parse();
    ensure!(
        !cfg!(debug_assertions),
        "build the benchmark with --release"
    );
    ensure!(
        cells.iter().all(|&cells| cells >= 4),
        "a grid needs at least 4 cells"
    );
    let peers = Peers::new()?;
    for part in if parts.is_empty() {
        Part::value_variants()
    } else {
        &parts
    } {
        match part {
            Part::Step => steps::against_c(&peers, &cells, rounds),
            Part::Python => steps::against_python(&peers, &cells, rounds),
            Part::Rows => steps::rows_alone(&peers, rounds),
            Part::Jacobians => jacobians::against_casadi(&peers, rounds),
            Part::Banded => steps::against_lapack(&peers, rounds),
            Part::Large => steps::large_grids(rounds),
            Part::Wave => boxes::against_devito(&peers, rounds),
            Part::AllenCahn => boxes::against_petsc(&peers, rounds),
            Part::PyPde => py_pde::gray_scott(&peers, rounds),
            Part::Boxes => boxes::scaling(rounds),
            Part::Ranks => ranks::two_against_one(rounds),
            Part::Proofs => proofs::against_sympy(&peers, rounds),
            Part::Hard => large_proofs::hard(),
            Part::Growth => large_proofs::growth(rounds),
            Part::Design => designs::all(),
            Part::Rebuild => proofs::rebuild(rounds),
        }?;
    }
    Ok(())
}
