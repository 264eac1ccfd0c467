//! `conserva run`, `converge`, `sweep`, `new` and `paper`, tried as a user would.

mod boundaries;
mod boxes;
mod cases;
mod diagnostics;
mod examples;
mod faults;
mod figures;
mod library;
mod methods;
mod proofs;
mod released;
mod requeue;
mod results;
mod smhd;
mod sources;
mod steady;
mod studies;
mod tutorial;
mod warnings;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Copies a file, or all that a folder holds.
fn copy(from: &Path, to: &Path) {
    if from.is_file() {
        fs::copy(from, to).unwrap();
        return;
    }
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().flatten() {
        copy(&entry.path(), &to.join(entry.file_name()));
    }
}

/// An empty folder in which commands run.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A desk with the examples and the reference cases on it.
    fn with_cases() -> Self {
        let desk = Self::new();
        for folder in ["examples", "tests/cases/runs"] {
            desk.copy_from(&repository().join(folder));
        }
        desk
    }

    /// Puts all that a folder holds on the desk.
    fn copy_from(&self, folder: &Path) {
        copy(folder, self.0.path());
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn edit(&self, name: &str, old: &str, new: &str) {
        assert!(self.read(name).contains(old), "{name} lacks {old}");
        self.write(name, self.read(name).replace(old, new));
    }

    /// `arguments` are separated by spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_conserva"));
        command
            .current_dir(self.0.path())
            .args(arguments.split_whitespace());
        command
    }

    /// Runs a command that must end with `status`, and returns all that it printed.
    #[track_caller]
    fn ends_with(&self, status: i32, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(
            output.status.code(),
            Some(status),
            "conserva {arguments}\n{text}"
        );
        text
    }

    #[track_caller]
    fn ok(&self, arguments: &str) -> String {
        self.ends_with(0, arguments)
    }

    /// Runs a case for its numbers alone, and returns its summary. The results are in `result/`.
    #[track_caller]
    fn run(&self, arguments: &str) -> Value {
        self.ok(&format!(
            "run {arguments} --out result --force --set output.formats=[]"
        ));
        self.summary("result")
    }

    #[track_caller]
    fn refuses(&self, arguments: &str, words: &str) {
        let text = self.ends_with(2, arguments);
        assert!(text.contains(words), "conserva {arguments}\n{text}");
    }

    /// The numbers that a script prints, in the Python that `$PYTHON` names.
    fn python(&self, script: &str) -> Vec<f64> {
        let mut python = Command::new(std::env::var("PYTHON").unwrap_or_else(|_| "python3".into()));
        let output = python
            .current_dir(self.path(""))
            .args(["-c", script])
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let printed = String::from_utf8_lossy(&output.stdout);
        printed
            .split_whitespace()
            .map(|it| it.parse().unwrap())
            .collect()
    }

    fn summary(&self, folder: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    /// The points of the curves whose label starts with these words, from the CSV file of a figure.
    #[track_caller]
    fn curve(&self, file: &str, label: &str) -> Vec<(f64, f64)> {
        let point = |line: &str| {
            let (_, rest) = line.split_once(',')?;
            let mut cells = rest
                .rsplit(',')
                .map(|cell| cell.parse().unwrap_or(f64::NAN));
            let (y, x) = (cells.next()?, cells.next()?);
            rest.trim_start_matches('"')
                .starts_with(label)
                .then_some((x, y))
        };
        let points = Vec::from_iter(self.read(file).lines().skip(1).filter_map(point));
        assert!(!points.is_empty(), "{file} has no curve {label}");
        points
    }

    /// The numbers in a column of a CSV file.
    fn column(&self, file: &str, heading: &str) -> Vec<f64> {
        let text = self.read(file);
        let mut rows = text
            .lines()
            .filter(|line| !line.starts_with('#'))
            .map(|line| line.split(','));
        let index = rows
            .next()
            .unwrap()
            .position(|name| name == heading)
            .expect(heading);
        rows.filter_map(|mut row| row.nth(index)?.parse().ok())
            .collect()
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

/// The largest relative drift of the summary's laws, of which there must be `count`.
#[track_caller]
fn worst_drift(summary: &Value, count: usize) -> f64 {
    let laws = summary["laws"].as_array().unwrap();
    assert_eq!(laws.len(), count);
    laws.iter()
        .map(|law| law["relative_drift"].as_f64().unwrap())
        .fold(0.0, f64::max)
}
