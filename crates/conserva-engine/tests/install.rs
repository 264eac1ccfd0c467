//! The worker's installation, tried on a package that has the same build script without Symbolica.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const MANIFEST: &str = "package = { name = 'stand-in', edition = '2024' }
    build-dependencies.siphasher = '1'
    [workspace]";
const SCRIPT: &str = "mod install; fn main() -> std::io::Result<()> { install::install() }";
const PROGRAM: &str = r#"include!(concat!(env!("OUT_DIR"), "/embed.rs"));
    fn main() {
        let path = concat!(env!("OUT_DIR"), "/", env!("CONSERVA_WORKER_NAME"));
        assert!(std::fs::read(path).unwrap() == worker_bytes!());
        print!("{path}");
    }"#;

struct Run {
    worker: PathBuf,
    compiled: bool,
}

fn run(package: &Path, target: &Path) -> Run {
    let output = Command::new(env!("CARGO"))
        .current_dir(package)
        .args(["run", "--offline", "--color=never"])
        .env("CARGO_TARGET_DIR", target)
        .env("CARGO_BUILD_BUILD_DIR", target)
        .output()
        .unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{log}");
    Run {
        worker: String::from_utf8_lossy(&output.stdout).into_owned().into(),
        compiled: log.contains("Compiling"),
    }
}

#[test]
fn the_worker_is_installed_again_only_if_it_is_moved_or_damaged() {
    let folder = tempfile::tempdir().unwrap();
    let [package, first, second] =
        ["package", "first", "second"].map(|name| folder.path().join(name));
    fs::create_dir_all(package.join("src")).unwrap();
    for (name, text) in [
        ("Cargo.toml", MANIFEST),
        ("build.rs", SCRIPT),
        ("install.rs", include_str!("../src/worker/install.rs")),
        ("src/main.rs", PROGRAM),
    ] {
        fs::write(package.join(name), text).unwrap();
    }
    assert!(run(&package, &first).compiled);
    assert!(!run(&package, &first).compiled);

    fs::rename(&first, &second).unwrap();
    let worker = run(&package, &second).worker;
    assert!(worker.starts_with(&second), "{worker:?}");
    assert!(!run(&package, &second).compiled);

    let whole = fs::read(&worker).unwrap();
    fs::write(&worker, "damaged").unwrap();
    assert!(fs::read(run(&package, &second).worker).unwrap() == whole);
    fs::remove_file(&worker).unwrap();
    assert!(fs::read(run(&package, &second).worker).unwrap() == whole);
}
