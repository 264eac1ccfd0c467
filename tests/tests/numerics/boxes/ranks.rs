//! A box that is divided among ranks gives the bits of a whole one. Here the ranks are threads.

use std::io::Cursor;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use conserva::{Boundary, Builder, Communicator, Grid, Initial, Ranks, State, Stepper};

use super::{plane, run, square};
use crate::support::{interpret, scheme};

/// A channel to each rank, and one from each.
struct Threads {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Communicator for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
        meanwhile: &mut dyn FnMut(),
    ) {
        for (rank, bytes) in sends {
            self.to[*rank].send(bytes.to_vec()).unwrap();
        }
        meanwhile();
        for (rank, bytes) in receives {
            let message = self.from.lock().unwrap()[*rank].recv_timeout(Duration::from_secs(120));
            bytes.copy_from_slice(&message.expect("the ranks are out of step"));
        }
    }

    fn all_gather(&self, own: &[u8], all: &mut [u8]) {
        let sends = Vec::from_iter((0..self.size()).map(|rank| (rank, own)));
        let mut receives = Vec::from_iter(all.chunks_mut(own.len()).enumerate());
        self.exchange(&sends, &mut receives, &mut || {});
    }
}

/// What `work` gives on each of so many ranks.
fn on_ranks<T: Send>(count: usize, work: impl Fn(Ranks) -> T + Sync) -> Vec<T> {
    let (mut to, mut from) = (vec![Vec::new(); count], Vec::new());
    for _ in 0..count {
        let own = to.iter_mut().map(|senders| {
            let (sender, receiver) = channel();
            senders.push(sender);
            receiver
        });
        from.push(Mutex::new(own.collect()));
    }
    std::thread::scope(|scope| {
        let (ends, work) = (to.into_iter().zip(from).enumerate(), &work);
        let threads = ends.map(|(rank, (to, from))| {
            scope.spawn(move || work(Ranks::new(Threads { rank, to, from })))
        });
        Vec::from_iter(threads)
            .into_iter()
            .map(|it| it.join().unwrap())
            .collect()
    })
}

fn bytes(stepper: &Stepper) -> Vec<u8> {
    let mut bytes = Vec::new();
    stepper.write_state(&mut bytes).unwrap();
    bytes
}

/// An explicit system with a start-up, and with seeded staggering, sides and jumps.
fn random(seed: u64, ranks: Ranks) -> Builder<'static> {
    let mut dice = fastrand::Rng::with_seed(seed);
    let axes = &["x", "y", "z"][..dice.usize(2..=3)];
    let mut each = |word: &mut dyn FnMut(&str, bool) -> String| {
        String::from_iter(axes.iter().map(|it| word(it, dice.bool())))
    };
    let text = format!(
        "scheme S {{ grid t: tau{}; field u, v at [0{}];
         equation a for u: Dm(Dp(u, t), t) = sin(x * y) * D0(D0(v, x), y){};
         equation b for v: Dp(v, t) = Dm(Dp(v, x), x) / 9 + Dm(tanh(Dp(u, x) * Ap(v, y)), x) + t * x; }}",
        each(&mut |axis, _| format!(", {axis}: h{axis}")),
        each(&mut |_, half| if half { ", 1/2" } else { ", 0" }.into()),
        each(&mut |axis, _| format!(" + Dm(Dp(u, {axis}) / (1 + Ap(v, {axis})^2), {axis})")),
    );
    let lines = Vec::from_iter(axes.iter().map(|axis| {
        let cells = if *axis == "x" {
            dice.usize(16..22)
        } else {
            dice.usize(5..8)
        };
        [Grid::new, Grid::periodic][dice.usize(..2)](-1.0, 7.0, cells)
    }));
    let grid = lines.iter().copied().fold(Grid::point(), Grid::by);
    let mut builder =
        Stepper::builder(interpret(&scheme(&text, "S"), &[]), grid, 0.02).ranks(ranks);
    for field in ["u", "v"] {
        for (axis, line) in axes.iter().zip(&lines) {
            let data = |t: f64, [x, y, z]: [f64; 3]| (t + x - y * z).cos();
            let [left, right] = [(); 2].map(|()| match dice.usize(..3) {
                0 => Boundary::dirichlet_at(data),
                1 => Boundary::neumann_at(data),
                _ => Boundary::fixed(),
            });
            builder = match line.is_periodic() {
                true => builder.jump_along(field, axis, dice.f64()),
                false => builder.boundary_along(field, axis, left, right),
            };
        }
    }
    let profile = |[x, y, z]: [f64; 3]| (x - y * z).cos();
    (builder.initial("u", Initial::profile_at(profile).with_rate_at(profile)))
        .initial("v", Initial::profile_at(profile))
}

#[test]
fn explicit_steps_have_the_same_bits_and_resume_on_any_ranks() {
    for seed in 0..24 {
        let expected = run(random(seed, Ranks::default()), 5).state().to_bytes();
        // Along a periodic axis a slab may be thinner than a halo.
        let is_periodic = State::from_bytes(&expected).unwrap().grid.is_periodic();
        let count = 2 + seed as usize % 3;
        let saved = on_ranks(count, |ranks| bytes(&run(random(seed, ranks), 3)));
        assert!(saved[1].is_empty());
        let resumed = on_ranks(
            if is_periodic {
                5 * count - 4
            } else {
                6 - count
            },
            |ranks| {
                let builder = random(seed, ranks);
                let state = builder.read_state(Cursor::new(&saved[0])).unwrap();
                bytes(&run(builder.resume(state), 2))
            },
        );
        assert!(resumed[0] == expected, "{seed}");
    }
}

#[test]
fn closures_threads_and_laws_are_those_of_the_whole_box() {
    let builder = |ranks| {
        let model = plane(
            "field u; let m = u^2 / 1e6; equation e: Dp(u, t) = lap(m);
             equation e at right(x): e = u[0, -3, 0] - u;
             equation e at left(y): e = D0(u, x);
             law mass: Dp(u, t) - Dm(Dp(m, x), x) - Dm(Dp(m, y), y) = e;",
        );
        Stepper::builder(model, square([600, 400], [false, false]), 0.01)
            .ranks(ranks)
            .threads(2)
            .boundary("u", Boundary::even(), Boundary::neumann(0.5))
            .initial("u", Initial::profile_at(|[x, y]| 2.0 + (9.0 * x * y).sin()))
    };
    let mut whole = run(builder(Ranks::default()), 3);
    let (expected, balance) = (whole.state(), whole.balances().remove(0));
    let parts = on_ranks(3, |ranks| {
        let mut stepper = run(builder(ranks), 3);
        (
            bytes(&stepper),
            stepper.balances().remove(0),
            stepper.field("u").unwrap().planes(),
        )
    });
    assert!(State::from_bytes(&parts[0].0).unwrap().fields == expected.fields);
    assert_eq!(
        Vec::from_iter(parts.iter().map(|it| it.2.clone())),
        [0..200, 200..400, 400..601]
    );
    for (_, own, _) in &parts {
        assert_eq!(*own, parts[0].1);
        assert!(
            (own.total - balance.total).abs() < 1e-15
                && (own.inflow / balance.inflow - 1.0).abs() < 1e-9
        );
    }
}

#[test]
fn a_dissipation_law_has_the_inflow_and_the_source_of_the_whole_box() {
    let account = |ranks| {
        let model = plane(
            "field u; equation e: Dp(u, t) = lap(u) - u^2;
             law mass: Dp(u, t) - Dm(Dp(u, x), x) - Dm(Dp(u, y), y) <= e;",
        );
        let builder = Stepper::builder(model, square([8, 5], [false, false]), 0.001)
            .ranks(ranks)
            .boundary("u", Boundary::neumann(-0.25), Boundary::neumann(0.5))
            .initial("u", Initial::profile_at(|[x, y]| 2.0 + (9.0 * x * y).sin()));
        let mut stepper = run(builder, 4);
        let source = stepper.source("mass").unwrap();
        (stepper.balances()[0].inflow - source, source)
    };
    let (_, whole) = account(Ranks::default());
    for (inflow, source) in (1..=4).flat_map(|count| on_ranks(count, account)) {
        // Along each axis the sides let in 0.25 and 0.5.
        assert!((inflow - 0.004 * 1.5).abs() < 1e-14, "{inflow}");
        assert!(source < -0.01 && (source - whole).abs() < 1e-14, "{source}");
    }
}

#[test]
fn a_failure_on_one_rank_is_the_error_of_all() {
    let error = |statements: &str, ranks| {
        let builder =
            Stepper::builder(plane(statements), square([12, 5], [true, true]), 0.1).ranks(ranks);
        match builder
            .initial("u", Initial::profile_at(|[x, y]| 2.0 - x - y / 9.0))
            .build()
        {
            Ok(mut stepper) => stepper.advance_to(9.0).unwrap_err().to_string(),
            Err(error) => error.to_string(),
        }
    };
    for statements in [
        "field u; equation e: Dp(u, t) = -1 - sqrt(u) / 9;",
        "field u; assume u > 0; equation e: Dp(u, t) = -1;",
        "field u; assume u > 1.1; equation e: Dp(u, t) = -1;",
    ] {
        let expected = error(statements, Ranks::default());
        assert_eq!(
            on_ranks(3, |ranks| error(statements, ranks)),
            [(); 3].map(|()| expected.clone())
        );
    }
    let implicit = on_ranks(2, |ranks| {
        error("field u; equation e: Dp(u, t) = lap(u[1, 0, 0]);", ranks)
    });
    assert!(implicit.iter().all(|it| it.contains("`petsc`")));
}
