//! Runs in memory, against the files that the command writes for the same case.

use conserva_engine::Engine;
use conserva_run::{
    Case, Error, Memory, Observer, OverwritePolicy, Registry, ResultsFolder, Run, Status, Summary,
};
use conserva_smhd::Smhd;
use serde_json::json;

use crate::{Desk, repository};

fn start(desk: &Desk, file: &str) -> Run {
    let case = Case::parse(&desk.path(file), &desk.read(file)).unwrap();
    let registry = Registry::default().with("smhd", Smhd);
    let model = registry
        .model(
            &case,
            &Engine::from_env().unwrap(),
            conserva_run::Laws::Prove,
        )
        .unwrap();
    Run::start(&case, &*model).unwrap()
}

/// Runs a case in memory and by the command, which must end with `status`, and compares all that both give.
fn compare(desk: &Desk, file: &str, status: i32) -> Summary {
    let count_files = || desk.path("").read_dir().unwrap().count();
    let (before, mut memory) = (count_files(), Memory::default());
    let summary = start(desk, file).advance(&mut [&mut memory]).unwrap();
    assert_eq!(count_files(), before);

    desk.ends_with(status, &format!("run {file} --out result --force"));
    let mut written = desk.summary("result");
    written["files"] = json!([]);
    assert_eq!(json!(summary), written);
    for (index, field) in summary.fields.iter().enumerate() {
        let frames = memory.frames.iter();
        let values = frames.flat_map(|frame| frame.profiles[index].values.clone());
        let column = desk.column("result/frames.csv", &field.name);
        assert_eq!(Vec::from_iter(values), column, "{file}: {}", field.name);
    }
    for law in &summary.laws {
        let history = memory.law_history(&law.name);
        let (times, totals): (Vec<f64>, Vec<f64>) = history.map(|(t, it)| (t, it.total)).unzip();
        // The cells of a frame that has no balance yet are empty.
        assert!(times.len() + 1 >= memory.frames.len());
        assert!(desk.column("result/laws.csv", "t").ends_with(&times));
        let heading = format!("{}_total", law.name);
        assert_eq!(totals, desk.column("result/laws.csv", &heading));
    }
    summary
}

#[test]
fn memory_gets_what_the_files_hold() {
    let desk = Desk::with_cases();
    for file in ["dam_break.toml", "heat.toml", "kepler.toml"] {
        assert!(!compare(&desk, file, 0).laws.is_empty());
    }
}

#[test]
fn memory_gets_the_warnings_and_the_last_good_frame() {
    let desk = Desk::new();
    desk.copy_from(&repository().join("tests/cases/faults"));
    assert!(!compare(&desk, "unstable.toml", 0).warnings.is_empty());
    desk.write(
        "parting.toml",
        "model = 'smhd'\ngrid = { length = 4, cells = 100 }\ntime = { step = 0.05, end = 10 }\n\
         params.alpha2 = 1.6\ninitial.rho = 1\nboundary = { left = -1, right = 1 }",
    );
    assert_eq!(compare(&desk, "parting.toml", 1).status, Status::Failed);
}

#[test]
fn an_observer_stops_a_run_which_then_goes_on() {
    struct StopAtSeven(u64);
    impl Observer for StopAtSeven {
        fn step(&mut self, run: &mut Run) -> Result<(), Error> {
            self.0 = run.steps();
            Ok(())
        }

        fn stop_request(&self) -> Option<&str> {
            (self.0 == 7).then_some("enough")
        }
    }
    let desk = Desk::with_cases();
    let mut run = start(&desk, "dam_break.toml");
    let stopped = run.advance(&mut [&mut StopAtSeven(0)]).unwrap();
    assert_eq!(stopped.message.unwrap(), "stopped at time 0.014; enough");
    let whole = start(&desk, "dam_break.toml").advance(&mut []).unwrap();
    assert_eq!(json!(run.advance(&mut []).unwrap()), json!(whole));
}

#[test]
fn only_the_command_names_its_flags() {
    let desk = Desk::with_cases();
    desk.run("dam_break.toml");
    let case = Case::read(&desk.path("dam_break.toml")).unwrap();
    let opened = ResultsFolder::open(&case, &Smhd, &desk.path("result"), OverwritePolicy::Refuse);
    let error = opened.err().unwrap();
    assert!(matches!(error, Error::Occupied { .. }) && !error.to_string().contains("--"));
    desk.refuses(
        "run dam_break.toml --out result",
        "result holds earlier results (final.csv); give --force to replace them, \
         --resume to continue them, or another folder with --out",
    );
}
