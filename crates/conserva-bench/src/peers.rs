//! Builds and runs the programs under `peers/`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;

use crate::compare::Run;
use crate::job::Job;

const C_FLAGS: [&str; 3] = ["-O3", "-march=native", "-fopenmp-simd"];

/// The other programs, with a scratch folder for their binaries and data.
pub struct Peers(TempDir);

pub fn in_package(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The standard output of a command that must succeed.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command
        .output()
        .with_context(|| format!("cannot start {:?}", command.get_program()))?;
    ensure!(
        output.status.success(),
        "{command:?} failed:\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}

impl Peers {
    pub fn new() -> Result<Self> {
        Ok(Self(tempfile::tempdir()?))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.0)
            .env("OPENBLAS_NUM_THREADS", "1");
        // Conserva asks for huge pages, so the peers get them too.
        command.env("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1");
        command
    }

    pub fn python(&self, script: &str) -> Command {
        let mut command = self.command(std::env::var_os("PYTHON").unwrap_or("python3".into()));
        command.arg(in_package("peers").join(script));
        command
    }

    /// Compiles a C peer, and returns it as a contestant.
    pub fn compile(
        &self,
        name: &str,
        source: &str,
        extra: &[&str],
    ) -> Result<impl Fn(&Job) -> Result<Run> + use<'_>> {
        let binary = self.path(name);
        let source = in_package("peers").join(source);
        output(
            self.command("gcc")
                .args(C_FLAGS)
                .arg(source)
                .args(extra)
                .args(["-lm", "-o"])
                .arg(&binary),
        )?;
        Ok(move |job: &Job| self.run(self.command(&binary), job))
    }

    /// Compiles a C peer that uses PETSc, and returns the command that runs it.
    pub fn petsc(&self, name: &str) -> Result<impl Fn() -> Command + use<'_>> {
        let flags = output(Command::new("pkg-config").args(["--cflags", "--libs", "petsc"]))?;
        let (binary, mut compiler) = (self.path(name), self.command("mpicc"));
        compiler
            .args(C_FLAGS)
            .arg(in_package("peers").join(format!("{name}.c")));
        output(
            compiler
                .args(flags.split_whitespace())
                .args(["-lm", "-o"])
                .arg(&binary),
        )?;
        Ok(move || self.command(&binary))
    }

    /// The C peer with CasADi's rows for this kind of graph and this grid. `mode` defines or undefines `ROWS_ONLY`,
    /// with which it takes no steps.
    pub fn casadi(
        &self,
        graph: &str,
        cells: usize,
        mode: &str,
    ) -> Result<impl Fn(&Job) -> Result<Run> + use<'_>> {
        output(
            self.python("smhd_casadi.py")
                .args([graph, &cells.to_string()]),
        )?;
        self.compile(
            &format!("casadi_{graph}"),
            "smhd.c",
            &["-I.", "-DCASADI", mode, "rows.c"],
        )
    }

    pub fn run(&self, mut peer: Command, job: &Job) -> Result<Run> {
        std::fs::write(self.path("input"), job.to_bytes())?;
        let report = output(peer.args(["input", "output"]))?;
        let Some((seconds, iterations)) = report.trim().split_once(' ') else {
            bail!("{peer:?} printed {report:?}");
        };
        let bytes = std::fs::read(self.path("output"))?;
        let answer = bytes
            .as_chunks()
            .0
            .iter()
            .map(|bytes| f64::from_ne_bytes(*bytes))
            .collect();
        Ok(Run {
            seconds: seconds.parse()?,
            iterations: iterations.parse()?,
            answer,
        })
    }
}
