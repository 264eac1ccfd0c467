//! The commands that talk to the prover, run as a user runs them.

mod certificates;
mod check;
mod design;
mod discovery;
mod faults;
mod formulas;
mod generate;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

const HEAT: &str = "scheme Heat {
    grid t: tau, s: h;
    field u;
    param k = 1;
    equation heat: Dp(u, t) = k * Dm(Dp(u, s), s);
";

const TRUE_LAW: &str = "law mass: Dp(u, t) - k * Dm(Dp(u, s), s) = heat;";
const FALSE_LAW: &str = "law sign: Dp(u, t) + k * Dm(Dp(u, s), s) = heat;";

/// A folder to work in, with a cache of its own.
struct Desk(TempDir);

struct Finished {
    status: i32,
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A desk with `heat.scheme`, which ends with these statements.
    fn with(statements: &str) -> Self {
        let desk = Self::new();
        desk.write("heat.scheme", &format!("{HEAT}    {statements}\n}}\n"));
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.0)
            .env("CONSERVA_CACHE", self.path("cache"));
        command
            .env_remove("CONSERVA_LIMITS")
            .env_remove("CLICOLOR_FORCE");
        command
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_conserva"));
        command.args(args);
        command
    }

    fn run(&self, args: &[&str]) -> Finished {
        self.command(args).output().unwrap().into()
    }
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self {
            status: output.status.code().expect(&err),
            out,
            err,
        }
    }
}

impl Finished {
    #[track_caller]
    fn expect_status(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.out, self.err);
        self
    }

    /// Bad input: status 2, no result, and a message that holds `cause`.
    #[track_caller]
    fn expect_refusal(self, cause: &str) {
        assert!(
            self.out.is_empty() && self.err.contains(cause),
            "{}{}",
            self.out,
            self.err
        );
        self.expect_status(2);
    }

    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).expect(&self.err)
    }
}

fn cases() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/cases")
}

fn assert_snapshot(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../../../../snapshots/commands", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

#[test]
fn every_command_has_examples_and_completions() {
    let desk = Desk::new();
    let help = desk.run(&["--help"]).expect_status(0).out;
    let completions = desk.run(&["completions", "bash"]).expect_status(0).out;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert!(commands.contains(&"check"));
    for command in commands {
        assert!(
            desk.run(&[command, "--help"]).out.contains("Example"),
            "{command}"
        );
        assert!(completions.contains(command), "{command}");
    }
}
