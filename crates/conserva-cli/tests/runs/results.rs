//! Results on disk: streamed, resumed, and never lost.

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::{Desk, distance};

const STREAMED: [&str; 3] = ["final.csv", "frames.csv", "laws.csv"];

fn assert_same(desk: &Desk, files: &[&str]) {
    for file in files {
        assert!(
            desk.bytes(&format!("whole/{file}")) == desk.bytes(&format!("parts/{file}")),
            "{file} differs"
        );
    }
}

#[test]
fn a_hundred_steps_equal_fifty_and_fifty() {
    let desk = Desk::with_cases();
    for case in [
        "dam_break.toml",
        "dam_break.toml --set form=three-layer",
        "klein_gordon.toml",
        "sod.toml",
        "kepler.toml",
    ] {
        let run =
            format!("run {case} --set output.every=7*tau --set output.formats=['csv','netcdf']");
        desk.ok(&format!("{run} --set steps=100 --out whole --force"));
        desk.ok(&format!("{run} --set steps=50 --out parts --force"));
        desk.ok(&format!("{run} --set steps=100 --out parts --resume"));
        assert_same(&desk, &STREAMED);
        assert_same(&desk, &["results.nc", "summary.json"]);
    }
}

#[test]
fn how_often_frames_are_written_changes_no_number() {
    let desk = Desk::with_cases();
    for form in ["two-layer", "three-layer"] {
        let [often, once] = ["tau", "100"].map(|every| {
            desk.run(&format!(
                "dam_break.toml --set form={form} --set output.every={every}"
            ));
            desk.read("result/final.csv")
        });
        assert!(often == once, "{form}");
    }
}

/// A run that spends nearly all its time writing.
const BUSY: &str = "run dam_break.toml --set output={every='tau',checkpoint_every='3*tau',formats=['csv','netcdf']}";

/// Starts a run that would never end, and returns once its frames have grown past `length`.
fn start_endless(desk: &Desk, flag: &str, length: u64) -> Child {
    let mut command = desk.command(&format!("{BUSY} --set steps=1e9 --out parts {flag}"));
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let started = Instant::now();
    while desk
        .path("parts/frames.csv")
        .metadata()
        .map_or(0, |file| file.len())
        < length
    {
        assert!(child.try_wait().unwrap().is_none(), "the run ended");
        if started.elapsed() > Duration::from_secs(120) {
            child.kill().unwrap();
        }
        std::thread::sleep(Duration::from_micros(300));
    }
    child
}

/// Resumes for a few more steps, and compares with an unbroken run.
fn finish_and_compare(desk: &Desk) {
    let steps = desk.read("parts/laws.csv").lines().count() + 5;
    desk.ok(&format!("{BUSY} --set steps={steps} --out parts --resume"));
    desk.ok(&format!("{BUSY} --set steps={steps} --out whole"));
    assert_same(desk, &STREAMED);
    assert_same(desk, &["results.nc"]);
}

#[test]
fn a_run_killed_while_it_writes_resumes_bit_for_bit() {
    let desk = Desk::with_cases();
    for (round, flag) in (1..).zip(["", "--resume", "--resume", "--resume", "--resume"]) {
        let mut child = start_endless(&desk, flag, round * 150_001);
        child.kill().unwrap();
        child.wait().unwrap();
    }
    finish_and_compare(&desk);
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_checkpoint_even_if_it_comes_again() {
    for signal in ["INT", "TERM"] {
        let desk = Desk::with_cases();
        let mut child = start_endless(&desk, "", 50_000);
        let send = format!("kill -{signal} {};", child.id());
        Command::new("sh")
            .args(["-c", &send.repeat(200)])
            .status()
            .unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(desk.summary("parts")["status"], "interrupted");
        finish_and_compare(&desk);
    }
}

/// A limit on the size of files makes writes fail as on a full disk.
#[cfg(unix)]
#[test]
fn a_full_disk_is_reported_and_the_run_resumes() {
    let desk = Desk::with_cases();
    let limited = desk.command(&format!("{BUSY} --out parts"));
    let mut shell = Command::new("sh");
    shell
        .current_dir(desk.path(""))
        .args(["-c", "trap '' XFSZ; ulimit -f 400; exec \"$@\"", "sh"]);
    let output = shell
        .arg(limited.get_program())
        .args(limited.get_args())
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write parts/frames.csv"));
    assert_eq!(desk.column("parts/frames.csv", "x").len() % 101, 0);
    finish_and_compare(&desk);
}

#[test]
fn an_unwritable_folder_is_named() {
    let desk = Desk::with_cases();
    assert!(
        desk.ends_with(1, "run dam_break.toml --out dam_break.csv/results")
            .contains("cannot write dam_break.csv/results")
    );
}

#[test]
fn earlier_results_stay_unless_asked() {
    let desk = Desk::with_cases();
    desk.ok("run dam_break.toml --set output.formats=csv");
    let earlier = desk.read("out/dam_break/final.csv");
    let again = "run dam_break.toml --set output.formats=csv";
    desk.refuses(again, "--force");
    desk.refuses(&format!("{again} --force --set rho=-1"), "positive");
    desk.refuses(
        &format!("{again} --resume --set alpha2=1"),
        "`params.alpha2` was 1.6 and is now 1",
    );
    desk.refuses(&format!("{again} --resume --set end=0.5"), "past the end");

    let checkpoint = desk.bytes("out/dam_break/checkpoint.bin");
    for (position, words) in [
        (0, "not a checkpoint"),
        (20, "version"),
        (checkpoint.len() / 2, "damaged"),
    ] {
        let mut damaged = checkpoint.clone();
        damaged[position] ^= 4;
        desk.write("out/dam_break/checkpoint.bin", damaged);
        desk.refuses(&format!("{again} --resume"), words);
    }
    assert_eq!(desk.read("out/dam_break/final.csv"), earlier);
    desk.ok(&format!("{again} --force --set alpha2=0"));
    assert_ne!(desk.read("out/dam_break/final.csv"), earlier);
}

#[test]
fn frames_are_written_at_the_chosen_times() {
    let desk = Desk::with_cases();
    desk.ok("run dam_break.toml --out result --set output={times=[0.5,0.1],formats='csv'}");
    assert_eq!(desk.column("result/laws.csv", "t"), [0.1, 0.5, 0.92]);
    assert_eq!(
        desk.column("result/frames.csv", "x")[202..],
        desk.column("result/final.csv", "x")
    );
}

#[test]
fn the_report_stands_alone_and_keeps_text_as_text() {
    let desk = Desk::with_cases();
    desk.edit(
        "heat.toml",
        "Heat: a",
        "</title><script>alert(1)</script> & a",
    );
    desk.edit("heat.scheme", "// The heat", "// </pre><script> The heat");
    desk.ok("run heat.toml --out result");
    let report = desk.read("result/report.html");
    assert_eq!(report.matches("<svg").count(), 4);
    assert!(report.contains("second_moment") && report.contains("&lt;script&gt;alert(1)"));
    for text in [report, desk.read("result/profiles.svg")] {
        assert!(!text.contains("<script") && !text.contains("src="));
        assert_eq!(
            text.matches("href=").count(),
            text.matches("href=\"data:").count()
        );
    }
}

#[test]
#[ignore = "needs xarray, in the Python that $PYTHON names"]
fn xarray_opens_the_netcdf_file() {
    const SCRIPT: &str = "
import tomllib, xarray
flow = xarray.open_dataset('flow/results.nc')
assert flow.x.dims == ('t', 's') and flow.rho.dims == ('t', 's_half') and flow.energy_drift.dims == ('t',)
assert tomllib.loads(flow.attrs['case'])['params']['alpha2'] == 1.6
assert xarray.open_dataset('orbit/results.nc').x[0] == 0.4
print(*flow.x.sel(t=0.92).values)";
    let desk = Desk::with_cases();
    desk.ok("run dam_break.toml --out flow");
    desk.ok("run kepler.toml --out orbit");
    let x = desk.python(SCRIPT);
    assert_eq!(distance(&x, &desk.column("flow/final.csv", "x")), 0.0);
}
