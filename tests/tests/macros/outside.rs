//! Crates of another workspace that depend on `conserva`. They share our build folder, so Symbolica is not built again.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use conserva_engine::{Engine, Repairs, Source};

const PROGRAM: &str = include_str!("../../user/main.rs");
const INCLUDED: &str = include_str!("included.scheme");

/// A package in a temporary folder.
struct Package(tempfile::TempDir);

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

impl Package {
    fn new() -> Self {
        let package = Self(tempfile::tempdir().unwrap());
        let manifest = format!(
            "package = {{ name = 'outside', edition = '2024' }}\n\
             dependencies.conserva.path = {:?}\n\
             profile.dev.debug = false\n\
             [workspace]\n",
            repository().join("crates/conserva")
        );
        package.write("Cargo.toml", &manifest);
        fs::copy(repository().join("Cargo.lock"), package.path("Cargo.lock")).unwrap();
        package
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn cargo(&self, args: &[&str]) -> Command {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .current_dir(repository())
            .args(args)
            .args(["--offline", "--quiet", "--color=never"]);
        cargo
            .arg("--manifest-path")
            .arg(self.path("Cargo.toml"))
            .env("CARGO_TARGET_DIR", target());
        cargo
            .env("CONSERVA_CACHE", "off")
            .env("CARGO_INCREMENTAL", "0");
        cargo
    }

    #[track_caller]
    fn succeed(&self, args: &[&str]) -> String {
        let Output {
            status,
            stdout,
            stderr,
        } = self.cargo(args).output().unwrap();
        assert!(status.success(), "{}", String::from_utf8_lossy(&stderr));
        String::from_utf8(stdout).unwrap()
    }

    #[track_caller]
    fn fail(&self, args: &[&str]) -> String {
        let Output { status, stderr, .. } = self.cargo(args).output().unwrap();
        assert!(!status.success());
        String::from_utf8(stderr).unwrap()
    }
}

pub fn target() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap()
}

/// One test, since the steps share their builds.
#[test]
fn a_crate_outside_the_repository() {
    let package = Package::new();
    steps_its_own_scheme_without_symbolica(&package);
    follows_its_included_file(&package);
    follows_the_limits(&package);
    builds_eight_targets_at_once(&package);
    #[cfg(unix)]
    blocks_nobody_while_the_compiler_lives_on(&package);
    builds_from_saved_proofs_without_the_prover(&package);
}

fn steps_its_own_scheme_without_symbolica(package: &Package) {
    package.write("src/main.rs", PROGRAM);
    assert!(package.succeed(&["run"]).contains("energy drifts"));
    let program =
        fs::read(target().join(format!("debug/outside{}", std::env::consts::EXE_SUFFIX))).unwrap();
    assert!(
        !String::from_utf8_lossy(&program)
            .to_lowercase()
            .contains("symbolica")
    );

    package.write(
        "src/main.rs",
        &PROGRAM.replace("t) + Dm(m *", "t) - Dm(m *"),
    );
    let message = package.fail(&["build"]);
    for part in [
        "the law `energy` is refuted",
        "witness:",
        "repair:",
        "due to 1 previous error",
    ] {
        assert!(message.contains(part), "{message}");
    }
}

fn follows_its_included_file(package: &Package) {
    package.write("src/main.rs", "conserva::include_scheme!(\"own.scheme\"); fn main() { print!(\"{}\", Included::default().c); }");
    assert!(
        package
            .fail(&["build"])
            .contains("cannot find the scheme file")
    );
    package.write("own.scheme", INCLUDED);
    assert_eq!(package.succeed(&["run"]), "0.5");
    package.write("own.scheme", &INCLUDED.replace("1/2", "1/4"));
    assert_eq!(package.succeed(&["run"]), "0.25");
    package.write("own.scheme", &INCLUDED.replace("= advection", "= advecton"));
    let message = package.fail(&["build"]);
    assert!(
        message.contains("own.scheme:6:41") && message.contains("due to 1 previous error"),
        "{message}"
    );
}

fn follows_the_limits(package: &Package) {
    package.write("own.scheme", INCLUDED);
    for call in [
        format!("scheme! {{ {INCLUDED} }}"),
        "include_scheme!(\"own.scheme\");".to_owned(),
    ] {
        package.write("src/main.rs", &format!("conserva::{call} fn main() {{}}"));
        package.succeed(&["build"]);
        let mut build = package.cargo(&["build"]);
        let output = build.env("CONSERVA_LIMITS", "nesting=1").output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains("nesting="), "{message}");
    }
}

fn builds_from_saved_proofs_without_the_prover(package: &Package) {
    let manifest = fs::read_to_string(package.path("Cargo.toml")).unwrap();
    let offline = "dependencies.conserva.default-features = false\n[workspace]";
    package.write("Cargo.toml", &manifest.replace("[workspace]", offline));
    assert!(!package.succeed(&["tree"]).contains("symbolica"));

    let included = INCLUDED.replace("Dp(u, t) + c * Dm(u, s) = advection", "? = advection");
    package.write("own.scheme", &included);
    package.write(
        "src/main.rs",
        &format!("{PROGRAM} conserva::include_scheme!(\"own.scheme\");"),
    );
    let fails_with = |cause: &str| {
        let message = package.fail(&["build"]);
        let renewal = "CONSERVA_CERTIFY=1 cargo check --features conserva/prover";
        assert!(
            message.contains(cause) && message.contains(renewal),
            "{message}"
        );
    };
    fails_with("there is no such file");

    let mut save = package.cargo(&["build", "--features=conserva/prover"]);
    assert!(
        save.env("CONSERVA_CERTIFY", "1")
            .status()
            .unwrap()
            .success()
    );
    assert!(package.succeed(&["run"]).contains("energy drifts"));

    let proofs = fs::read_to_string(package.path("own.proof")).unwrap();
    package.write("own.proof", &proofs.replace("c * ", "2 * c * "));
    fails_with("the checker rejected");
    package.write("own.proof", &proofs);
    package.write("own.scheme", &included.replace("+ c", "- c"));
    fails_with("has changed");
}

fn builds_eight_targets_at_once(package: &Package) {
    for index in 0..8 {
        package.write(&format!("examples/outside_{index}.rs"), PROGRAM);
    }
    package.succeed(&["build", "--examples", "--jobs=8"]);
}

/// The compiler expands the scheme and then waits for the rest of the program, which comes through a pipe.
#[cfg(unix)]
fn blocks_nobody_while_the_compiler_lives_on(package: &Package) {
    use std::io::Write;

    package.write(
        "src/main.rs",
        &format!("conserva::scheme! {{ {INCLUDED} }} include!(\"rest\");"),
    );
    assert!(
        Command::new("mkfifo")
            .arg(package.path("src/rest"))
            .status()
            .unwrap()
            .success()
    );
    let mut compiler = package.cargo(&["build"]).spawn().unwrap();
    let path = package.path("src/rest");
    let opening = std::thread::spawn(|| fs::File::create(path).unwrap());
    while !opening.is_finished() {
        assert!(
            compiler.try_wait().unwrap().is_none(),
            "the compiler ended early"
        );
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    let mut rest = opening.join().unwrap();

    let engine = Engine::from_env().unwrap().without_cache();
    let file = engine.parse(Source::new("included", INCLUDED)).unwrap();
    let checked = engine.check(&file, Repairs::All).unwrap();
    assert_eq!(
        checked.outcomes().next().unwrap().verdict().to_string(),
        "proved"
    );

    rest.write_all(b"fn main() { Included::default(); }")
        .unwrap();
    drop(rest);
    assert!(compiler.wait().unwrap().success());
}
