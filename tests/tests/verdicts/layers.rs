//! The prover's modules are layers, and none names a later one.

use std::path::Path;

const LAYERS: [&str; 8] = [
    "algebra", "notation", "checks", "searches", "certify", "analysis", "simplify", "design",
];

/// The lines of code under `path` that could name an item of one of the layers `higher`.
fn lines_naming(path: &Path, higher: &[&str]) -> Vec<String> {
    if let Ok(entries) = path.read_dir() {
        let paths = entries.map(|entry| entry.unwrap().path());
        return paths.flat_map(|path| lines_naming(&path, higher)).collect();
    }
    let names_higher = |line: &&str| {
        let code = line.split("//").next().unwrap();
        let mut words = code.split(|it: char| !it.is_alphanumeric() && it != '_');
        (code.contains("::") || code.contains("use ")) && words.any(|word| higher.contains(&word))
    };
    let text = std::fs::read_to_string(path).unwrap();
    let lines = text.lines().filter(names_higher);
    lines
        .map(|line| format!("{}: {line}", path.display()))
        .collect()
}

#[test]
fn imports_run_one_way() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/conserva-prover/src");
    for (index, layer) in LAYERS.iter().enumerate() {
        let lines = lines_naming(&source.join(layer), &LAYERS[index + 1..]);
        assert!(lines.is_empty(), "{lines:#?}");
    }
    let beside_layers = source.read_dir().unwrap().count() - LAYERS.len();
    assert_eq!(beside_layers, 1, "only lib.rs belongs to no layer");
    assert!(!lines_naming(&source.join("searches"), &["checks"]).is_empty());
}
