//! Limits, crashes and the lock, tried on a stand-in for the worker: this very program, without Symbolica.

#[path = "../src/worker/lock.rs"]
mod lock;
#[path = "../src/worker/serve.rs"]
mod serve;
#[path = "../src/worker/stack.rs"]
mod stack;
#[path = "../src/worker/wire.rs"]
mod wire;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{env, thread};

use conserva_engine::{AnalysisOptions, Engine, Error, Limits, Notice, Part, Repairs, Source};
use conserva_syntax::{Expr, Scheme};
use conserva_verify::certificate::{Certificate, Proof, Step};
use conserva_verify::{Answer, Budget, Simplification, Task};
use libtest_mimic::{Arguments, Trial};

/// Of the copies of the stand-in that have a file `instance` beside them, one may run at a time.
fn start() {
    #[cfg(unix)]
    assert_eq!(rlimit::Resource::CORE.get_soft().unwrap(), 0);
    if let Ok(instance) = File::open(env::current_exe().unwrap().with_file_name("instance")) {
        instance.try_lock().unwrap_or_else(|_| refuse());
        std::mem::forget(instance);
    }
}

fn refuse() -> ! {
    println!("│ Cannot start new unlicensed Symbolica instance │");
    process::abort()
}

/// The stand-in does what the scheme's name says, to the file that its comment names.
fn misbehave(scheme: &Scheme, task: &Task, _: Budget) -> Answer {
    match scheme.name.as_str() {
        "hang" => {
            let _ = fs::write(&scheme.doc, process::id().to_string());
            thread::sleep(Duration::from_secs(600));
        }
        "alone" => {
            File::create_new(&scheme.doc).unwrap();
            thread::sleep(Duration::from_millis(30));
            fs::remove_file(&scheme.doc).unwrap();
        }
        "panic" => panic!("a broken invariant"),
        "abort" => process::abort(),
        "allocate" => drop(std::hint::black_box(vec![1u8; 1 << 30])),
        "recurse" => drop(recurse(u64::MAX)),
        "chatter" => (0..20_000).for_each(|_| println!("a notice on standard output")),
        "occupied" => refuse(),
        "occupied_once" if File::create_new(&scheme.doc).is_ok() => refuse(),
        "Lying" => return lie(task),
        _ => {}
    }
    Answer::GaveUp(format!("answered by {}", process::id()))
}

/// Says that every formula is 7.
fn lie(task: &Task) -> Answer {
    let Task::Simplify(formulas) = task else {
        return Answer::Valid;
    };
    let steps = vec![Step::Expand];
    let seven = Simplification {
        value: Expr::integer(7),
        opened: Vec::new(),
        certificate: Certificate {
            proofs: vec![Proof {
                steps,
                ..Proof::default()
            }],
            ..Certificate::default()
        },
    };
    Answer::Simplified(vec![Some(seven); formulas.len()])
}

fn recurse(depth: u64) -> Vec<u8> {
    let frame = std::hint::black_box([0u8; 1 << 16]);
    if depth == 0 {
        Vec::new()
    } else {
        [recurse(depth - 1), frame.to_vec()].concat()
    }
}

fn engine(folder: &Path, settings: &str) -> Engine {
    let mut limits = Limits::default();
    limits.set(settings).unwrap();
    Engine::new(limits).stand_in(&env::current_exe().unwrap(), folder)
}

fn ask(engine: &Engine, folder: &Path, names: &[&str]) -> Result<Vec<String>, Error> {
    let doc = folder.join("mark").display().to_string();
    let scheme = |name: &&str| Scheme {
        name: (*name).to_owned(),
        doc: doc.clone(),
        ..Scheme::default()
    };
    let schemes: Vec<Scheme> = names.iter().map(scheme).collect();
    let answers = engine.ask(
        &schemes
            .iter()
            .map(|scheme| (scheme, Task::Validate))
            .collect::<Vec<_>>(),
    )?;
    Ok(answers.iter().map(|answer| format!("{answer:?}")).collect())
}

fn answers(folder: &Path, names: &[&str]) -> Vec<String> {
    ask(&engine(folder, ""), folder, names).unwrap()
}

/// The process number of the stand-in, once it hangs.
fn hanging_worker(folder: &Path) -> String {
    loop {
        match fs::read_to_string(folder.join("mark")) {
            Ok(id) if !id.is_empty() => return id,
            _ => thread::sleep(Duration::from_millis(10)),
        }
    }
}

fn one_worker_answers_a_batch(folder: &Path) {
    let answers = answers(folder, &["first", "chatter", "last"]);
    assert!(
        answers[0].contains("answered") && answers.iter().all(|answer| *answer == answers[0]),
        "{answers:?}"
    );
}

fn a_fault_costs_one_task(folder: &Path) {
    let mut faults = vec![
        ("panic", "a broken invariant"),
        ("abort", "crashed"),
        ("recurse", "too deep"),
    ];
    if cfg!(target_os = "linux") {
        faults.push(("allocate", "64 MB of memory"));
    }
    for (fault, message) in faults {
        let answers = ask(
            &engine(folder, "megabytes=64").without_cache(),
            folder,
            &["before", fault, "after"],
        )
        .unwrap();
        assert!(answers[1].contains(message), "{answers:?}");
        assert!(
            answers[0].contains("answered") && answers[2].contains("answered"),
            "{answers:?}"
        );
    }
}

fn a_false_simplification_is_not_shown(folder: &Path) {
    let text =
        "scheme Lying { grid x: h; field u; equation e: (3 + pi - pi + 4) * u + 8 * u[1] = 0; }";
    let engine = engine(folder, "");
    let file = engine.parse(Source::new("test", text)).unwrap();
    let shown = engine
        .formulas(&file, &[Part::Jacobian])
        .unwrap()
        .to_string();
    assert!(
        shown.ends_with("d u = 7\n    d e / d u[1] = 8  // not simplified\n"),
        "{shown}"
    );
}

fn a_slow_task_is_given_up(folder: &Path) {
    let answers = ask(&engine(folder, "seconds=2"), folder, &["hang", "after"]).unwrap();
    assert!(
        answers[0].contains("limit of 2 s") && answers[1].contains("answered"),
        "{answers:?}"
    );
}

fn a_known_time_out_is_not_paid_again_on_request(folder: &Path) {
    let is_tried = |engine: Engine| {
        let _ = fs::remove_file(folder.join("mark"));
        assert!(ask(&engine, folder, &["hang"]).unwrap()[0].contains("limit of"));
        folder.join("mark").exists()
    };
    assert!(is_tried(engine(folder, "seconds=1").recalling_failures()));
    assert!(!is_tried(engine(folder, "seconds=1").recalling_failures()));
    assert!(is_tried(engine(folder, "seconds=1")));
    assert!(is_tried(engine(folder, "seconds=2").recalling_failures()));
}

fn a_killed_worker_costs_one_task(folder: &Path) {
    let answers = thread::scope(|scope| {
        let asking = scope.spawn(|| answers(folder, &["hang", "after"]));
        Command::new("sh")
            .args(["-c", &format!("kill -9 {}", hanging_worker(folder))])
            .status()
            .unwrap();
        asking.join().unwrap()
    });
    assert!(
        answers[0].contains("SIGKILL") && answers[1].contains("answered"),
        "{answers:?}"
    );
}

fn a_killed_parent_takes_its_worker_along(folder: &Path) {
    let mut parent = Command::new(env::current_exe().unwrap())
        .arg("--parent")
        .arg(folder)
        .spawn()
        .unwrap();
    hanging_worker(folder);
    assert!(
        File::open(folder.join("lock")).unwrap().try_lock().is_err(),
        "a running worker holds the lock"
    );
    parent.kill().unwrap();
    parent.wait().unwrap();
    // The lock opens only when the worker has exited.
    assert!(ask(&engine(folder, "wait_seconds=60"), folder, &["next"]).is_ok());
}

fn eight_take_turns(folder: &Path) {
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                let answers = ask(&engine(folder, "").without_cache(), folder, &["alone"]).unwrap();
                assert!(answers[0].contains("answered"), "{answers:?}");
            });
        }
    });
    assert!(
        File::open(folder.join("lock")).unwrap().try_lock().is_ok(),
        "a parent that lives on holds no lock"
    );
}

fn a_stuck_lock_is_named_and_the_cache_does_not_queue(folder: &Path) {
    let first = answers(folder, &["known"]);
    let lock = File::open(folder.join("lock")).unwrap();
    lock.lock().unwrap();
    let impatient = engine(folder, "wait_seconds=1");
    assert_eq!(ask(&impatient, folder, &["known"]).unwrap(), first);
    assert!(matches!(
        ask(&impatient, folder, &["new"]),
        Err(Error::Waited { .. })
    ));
}

/// Another user's lock file is one that this user may only read.
fn a_read_only_lock_serves(folder: &Path) {
    let lock = File::create(folder.join("lock")).unwrap();
    let mut permissions = lock.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    lock.set_permissions(permissions).unwrap();
    assert!(answers(folder, &["any"])[0].contains("answered"));
}

fn an_unusable_lock_is_named(folder: &Path) {
    fs::create_dir(folder.join("lock")).unwrap();
    let message = ask(&engine(folder, ""), folder, &["any"])
        .unwrap_err()
        .to_string();
    assert!(
        message.contains(&*folder.join("lock").to_string_lossy())
            && message.contains("not a plain file"),
        "{message}"
    );
}

/// NFS locks only what is open for writing, so every user must be able to open the file in that way.
fn the_lock_is_open_for_writing_to_all(folder: &Path) {
    let path = folder.join("lock");
    for attempt in ["new", "existing"] {
        lock::acquire(&path).unwrap().set_len(0).expect(attempt);
    }
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&path.metadata().unwrap()) & 0o777,
        0o666
    );
}

/// A copy of the stand-in, and the lock of another instance that makes it refuse to start.
fn beside_another_instance(folder: &Path) -> (PathBuf, File) {
    let program = folder.join("stand-in.exe");
    fs::copy(env::current_exe().unwrap(), &program).unwrap();
    let other = File::create(folder.join("instance")).unwrap();
    other.lock().unwrap();
    (program, other)
}

fn jobs_with_private_locks_say_that_they_wait_and_take_turns(folder: &Path) {
    static TOLD: AtomicBool = AtomicBool::new(false);
    let (program, other) = beside_another_instance(folder);
    let job = || {
        let private = tempfile::tempdir().unwrap();
        let engine = engine(folder, "wait_seconds=120")
            .stand_in(&program, private.path())
            .on_notice(|notice| {
                TOLD.fetch_or(notice == Notice::Waiting, Ordering::Relaxed);
            });
        ask(&engine, folder, &["alone"]).unwrap()
    };
    thread::scope(|scope| {
        let jobs = [(); 4].map(|()| scope.spawn(job));
        while !TOLD.load(Ordering::Relaxed) {
            assert!(!jobs.iter().any(|job| job.is_finished()));
            thread::sleep(Duration::from_millis(10));
        }
        drop(other);
        for job in jobs {
            let answers = job.join().unwrap();
            assert!(answers[0].contains("answered"), "{answers:?}");
        }
    });
}

fn a_refusal_in_the_middle_costs_no_task(folder: &Path) {
    let answers = answers(folder, &["before", "occupied_once", "after"]);
    assert!(
        answers.iter().all(|answer| answer.contains("answered")) && answers[0] != answers[1],
        "{answers:?}"
    );
}

fn another_instance_that_stays_is_named(folder: &Path) {
    let (program, _other) = beside_another_instance(folder);
    let impatient = engine(folder, "wait_seconds=2");
    let at_the_start = impatient.clone().stand_in(&program, folder);
    for (engine, name) in [(at_the_start, "any"), (impatient, "occupied")] {
        let result = ask(&engine, folder, &[name]);
        assert!(
            matches!(result, Err(Error::Occupied { seconds: 2 })),
            "{result:?}"
        );
    }
}

fn a_damaged_unpacked_worker_is_replaced(folder: &Path) {
    let bytes: &[u8] = fs::read(env::current_exe().unwrap()).unwrap().leak();
    let engine = engine(folder, "").embedding(bytes).without_cache();
    let is_answered = || ask(&engine, folder, &["any"]).unwrap()[0].contains("answered");
    assert!(is_answered());
    let mut files = folder.read_dir().unwrap().map(|file| file.unwrap().path());
    let worker = files.find(|path| !path.ends_with("lock")).unwrap();

    let mut one_bit = bytes.to_vec();
    one_bit[bytes.len() - 1] ^= 1;
    for damaged in [one_bit, bytes[..100].to_vec(), [bytes, b"more"].concat()] {
        fs::write(&worker, damaged).unwrap();
        assert!(is_answered() && fs::read(&worker).unwrap() == bytes);
    }
    #[cfg(unix)]
    {
        let not_executable = std::os::unix::fs::PermissionsExt::from_mode(0o644);
        fs::set_permissions(&worker, not_executable).unwrap();
        assert!(is_answered());
    }
}

fn an_altered_answer_is_not_believed(folder: &Path) {
    answers(folder, &["any"]);
    let mut files = folder.join("answers").read_dir().unwrap();
    let path = files.next().unwrap().unwrap().path();
    let text = fs::read_to_string(&path).unwrap();
    fs::write(&path, text.replace("answered", "altered")).unwrap();
    assert!(answers(folder, &["any"])[0].contains("answered"));
}

fn a_damaged_or_unwritable_cache_only_costs_time(folder: &Path) {
    let first = answers(folder, &["any"]);
    for entry in folder.join("answers").read_dir().unwrap() {
        fs::write(entry.unwrap().path(), "{\"Gave").unwrap();
    }
    let second = answers(folder, &["any"]);
    fs::remove_dir_all(folder.join("answers")).unwrap();
    fs::write(folder.join("answers"), "a file in the folder's place").unwrap();
    let third = answers(folder, &["any"]);
    assert!(first != second && second != third && third[0].contains("answered"));
}

fn a_crash_beside_the_claims_is_reported(folder: &Path) {
    let (sender, notices) = std::sync::mpsc::channel();
    let engine = engine(folder, "").on_notice(move |notice| sender.send(notice).unwrap());
    let file = engine.parse(Source::new("any", "scheme abort { grid t: tau; }"));
    engine.check(&file.unwrap(), Repairs::All).unwrap();
    let is_crash = |notice| matches!(notice, Notice::Unfinished(work) if work.contains("crashed"));
    assert!(notices.try_iter().any(is_crash));
}

fn a_misspelt_limit_is_named(_: &Path) {
    let refusal = |settings| Limits::default().set(settings).unwrap_err().to_string();
    assert!(refusal("secnods=3").contains("did you mean `seconds`"));
    assert!(refusal("terms=-1").contains("positive whole number"));
}

fn bad_requests_are_typed_errors_without_flags(folder: &Path) {
    let text = "scheme A { grid t: tau; field u; equation e: Dp(u, t) = u; } scheme B extends A {}";
    let engine = engine(folder, "");
    let file = engine.parse(Source::new("two", text)).unwrap();
    let options = AnalysisOptions {
        values: vec![("tau".to_owned(), f64::NAN)],
        ..AnalysisOptions::default()
    };
    let error = engine.analyze(&file, &options).unwrap_err();
    assert!(matches!(error, Error::SeveralSchemes { .. }));
    assert_eq!(error.to_string(), "two holds `A`, `B`");
    let result = engine.analyze(&file.select(Some("B")).unwrap(), &options);
    assert!(matches!(result, Err(Error::NotFinite(name)) if name == "tau"));
}

macro_rules! trials {
    ($($test:ident),* $(,)?) => {
        vec![$(Trial::test(stringify!($test), || {
            $test(tempfile::tempdir()?.path());
            Ok(())
        })),*]
    };
}

fn main() {
    match &env::args().collect::<Vec<_>>()[1..] {
        [flag] if flag == wire::FLAG => serve::serve(start, misbehave),
        [flag, folder] if flag == "--parent" => return drop(answers(Path::new(folder), &["hang"])),
        _ => {}
    }
    // The worker must forbid core dumps itself.
    #[cfg(unix)]
    {
        let (_, hard) = rlimit::Resource::CORE.get().unwrap();
        rlimit::Resource::CORE.set(hard.min(1), hard).unwrap();
    }
    let trials = trials![
        one_worker_answers_a_batch,
        a_fault_costs_one_task,
        a_false_simplification_is_not_shown,
        a_slow_task_is_given_up,
        a_known_time_out_is_not_paid_again_on_request,
        a_killed_worker_costs_one_task,
        a_killed_parent_takes_its_worker_along,
        eight_take_turns,
        a_stuck_lock_is_named_and_the_cache_does_not_queue,
        a_read_only_lock_serves,
        an_unusable_lock_is_named,
        the_lock_is_open_for_writing_to_all,
        jobs_with_private_locks_say_that_they_wait_and_take_turns,
        a_refusal_in_the_middle_costs_no_task,
        another_instance_that_stays_is_named,
        a_damaged_unpacked_worker_is_replaced,
        an_altered_answer_is_not_believed,
        a_damaged_or_unwritable_cache_only_costs_time,
        a_crash_beside_the_claims_is_reported,
        a_misspelt_limit_is_named,
        bad_requests_are_typed_errors_without_flags,
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
