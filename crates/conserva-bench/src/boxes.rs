//! Steps in the plane and in space. Contestants are compared by the sum of the squares of their last layers.

use std::f64::consts::{PI, TAU};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use conserva::{Boundary, Builder, Grid, Initial, Model, Newton, Stepper};
use conserva_engine::Engine;
use conserva_run::{Case, Laws, Observer, Registry};

use crate::compare::{Contestant, Run, compare, comparison_heading, heading};
use crate::job::Job;
use crate::peers::{Peers, in_package, output};

conserva::include_scheme!("schemes/boxes.scheme");

/// A square or a cube, and how many steps are taken before and while the clock runs.
#[derive(Clone, Copy)]
struct Size {
    axes: usize,
    side: usize,
    untimed: usize,
    steps: usize,
}

const WAVES: [Size; 2] = [
    Size {
        axes: 2,
        side: 1024,
        untimed: 200,
        steps: 512,
    },
    Size {
        axes: 3,
        side: 192,
        untimed: 64,
        steps: 128,
    },
];
const ALLEN_CAHN: Size = Size {
    axes: 2,
    side: 512,
    untimed: 3,
    steps: 10,
};

impl Size {
    fn job(self) -> Job {
        Job {
            cells: self.side.pow(self.axes as u32),
            steps: self.steps,
            ..Job::dam_break(4)
        }
    }

    fn builder(self, model: impl Model, line: Grid, time_step: f64) -> Builder<'static> {
        let grid = (1..self.axes).fold(line, |grid, _| grid.by(line));
        Stepper::builder(model, grid, time_step).monitor(false)
    }

    fn wave(self) -> Builder<'static> {
        let (line, step) = (Grid::new(0.0, 1.0, self.side), 0.5 / self.side as f64);
        let bump = move |_, place: [f64; 3]| {
            let factors = place[..self.axes].iter().map(|x| (PI * x).sin() * x.exp());
            factors.product()
        };
        match self.axes {
            2 => self.builder(Wave2 {}, line, step),
            _ => self.builder(Wave3 {}, line, step),
        }
        .boundary("u", Boundary::odd(), Boundary::odd())
        .initial("u", Initial::solution_at(bump))
    }

    fn allen_cahn(self, tolerance: f64) -> Builder<'static> {
        let line = Grid::periodic(0.0, TAU, self.side);
        let u = |[x, y, z]: [f64; 3]| {
            0.5 * x.sin() * (2.0 * y).cos() + 0.3 * (3.0 * x + y + z).cos() + 0.1
        };
        match self.axes {
            2 => self.builder(AllenCahn2 {}, line, 0.1),
            _ => self.builder(AllenCahn3 {}, line, 0.1),
        }
        .newton(Newton {
            tolerance,
            ..Newton::default()
        })
        .initial("u", Initial::profile_at(u))
    }

    fn time(self, builder: Builder, threads: usize) -> Result<Run> {
        let mut stepper = builder.threads(threads).build()?;
        stepper.advance_to(self.untimed as f64 * stepper.time_step())?;
        let start = Instant::now();
        let report =
            stepper.advance_to((self.untimed + self.steps) as f64 * stepper.time_step())?;
        Ok(Run {
            seconds: start.elapsed().as_secs_f64(),
            iterations: report.iterations,
            answer: vec![
                stepper
                    .field("u")
                    .context("no field")?
                    .iter()
                    .map(|u| u * u)
                    .sum(),
            ],
        })
    }

    /// The wave as `conserva run` steps it, with its law monitored and its watch for instabilities.
    fn wave_from_case(self) -> Result<Run> {
        let Size { axes, side, .. } = self;
        let names = &["x", "y", "z"][..axes];
        let grid = names
            .iter()
            .map(|name| format!("grid.{name} = {{ length = 1, cells = {side} }}\n"));
        let bump = names
            .iter()
            .map(|name| format!(" * sin(pi * {name}) * exp({name})"));
        let text = format!(
            "scheme = 'boxes.scheme'\nscheme_name = 'Wave{axes}'\n{}time = {{ step = 'hx / 2', steps = {} }}\n\
             exact.u = '1{}'\nboundary.u = 'odd'\nsolver.threads = 1\noutput.times = []",
            String::from_iter(grid),
            self.untimed + self.steps,
            String::from_iter(bump),
        );
        let case = Case::parse(&in_package("schemes/wave.toml"), &text)?;
        let model = Registry::default().model(&case, &Engine::from_env()?, Laws::Prove)?;
        let (mut clock, mut memory) = (
            Clock(self.untimed, Vec::new()),
            conserva_run::Memory::default(),
        );
        let summary =
            conserva_run::Run::start(&case, &*model)?.advance(&mut [&mut clock, &mut memory])?;
        ensure!(summary.laws.len() == 1, "the law is not monitored");
        let last = &memory.frames.last().context("no frame")?.profiles[0];
        Ok(Run {
            seconds: (clock.1[self.steps] - clock.1[0]).as_secs_f64(),
            iterations: 0,
            answer: vec![last.values.iter().map(|u| u * u).sum()],
        })
    }

    /// Runs a peer that takes the side, the steps and one more argument, and prints its seconds and its sum.
    fn peer(self, command: &mut Command, last: &str) -> Result<Run> {
        let numbers = [self.side, self.untimed, self.steps].map(|it| it.to_string());
        let report = output(command.args(numbers).arg(last))?;
        let (seconds, sum) = report.trim().split_once(' ').context(report.clone())?;
        Ok(Run {
            seconds: seconds.parse()?,
            iterations: 0,
            answer: vec![sum.parse()?],
        })
    }
}

/// The time after each step, from one on.
struct Clock(usize, Vec<Instant>);

impl Observer for Clock {
    fn step(&mut self, run: &mut conserva_run::Run) -> conserva_run::Result<()> {
        self.1
            .extend((run.steps() >= self.0 as u64).then(Instant::now));
        Ok(())
    }
}

pub fn against_devito(peers: &Peers, rounds: u32) -> Result<()> {
    comparison_heading("The wave equation against Devito");
    for size in WAVES {
        let devito = |buffers| {
            size.peer(
                peers.python("wave_devito.py").arg(size.axes.to_string()),
                buffers,
            )
        };
        let contestants: [Contestant; 4] = [
            ("Devito, in place", &|_| devito("in_place")),
            ("Devito, three buffers", &|_| devito("three_buffers")),
            ("compiled", &|_| size.time(size.wave(), 1)),
            ("from a case file", &|_| size.wave_from_case()),
        ];
        compare(&size.job(), &contestants, rounds)?;
    }
    Ok(())
}

pub fn against_petsc(peers: &Peers, rounds: u32) -> Result<()> {
    comparison_heading("The Allen–Cahn equation against PETSc and SciPy");
    let (size, scipy) = (ALLEN_CAHN, || peers.python("allen_cahn_scipy.py"));
    let (petsc, shell) = (
        peers.petsc("allen_cahn_petsc")?,
        peers.petsc("allen_cahn_shell")?,
    );
    let contestants: [Contestant; 8] = [
        ("PETSc", &|_| size.peer(&mut petsc(), "3")),
        ("PETSc, guess from 8 layers", &|_| {
            size.peer(&mut petsc(), "8")
        }),
        ("PETSc on hand-written kernels", &|_| {
            size.peer(&mut shell(), "3")
        }),
        ("the same, guess from 8 layers", &|_| {
            size.peer(&mut shell(), "8")
        }),
        ("SciPy", &|_| size.peer(&mut scipy(), "3")),
        ("SciPy, guess from 8 layers", &|_| {
            size.peer(&mut scipy(), "8")
        }),
        ("compiled", &|_| size.time(size.allen_cahn(1e-11), 1)),
        ("compiled, to round-off", &|_| {
            size.time(size.allen_cahn(0.0), 1)
        }),
    ];
    compare(&size.job(), &contestants, rounds).map(drop)
}

/// Moves as much memory as a leapfrog step, with next to no arithmetic.
fn stream(job: &Job, threads: usize) -> Result<Run> {
    let mut arrays = [1.0, 2.0, 3.0].map(|value| vec![value; job.cells]);
    let (start, share) = (Instant::now(), job.cells.div_ceil(threads));
    for _ in 0..job.steps {
        let [new, old, older] = &mut arrays;
        std::thread::scope(|scope| {
            for ((new, old), older) in new
                .chunks_mut(share)
                .zip(old.chunks(share))
                .zip(older.chunks(share))
            {
                let terms = new.iter_mut().zip(old.iter().zip(older));
                scope.spawn(|| terms.for_each(|(new, (old, older))| *new = old - older));
            }
        });
        arrays.rotate_right(1);
    }
    Ok(Run {
        seconds: start.elapsed().as_secs_f64(),
        iterations: 0,
        answer: vec![arrays[0].iter().sum()],
    })
}

pub fn scaling(rounds: u32) -> Result<()> {
    // The peak is that of the whole process, so it is taken first.
    std::fs::write("/proc/self/clear_refs", "5")?;
    let cube = Size {
        axes: 3,
        side: 128,
        ..ALLEN_CAHN
    };
    cube.time(cube.allen_cahn(0.0), 1)?;
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB"));
    let peak: f64 = peak.context("no peak of the memory")?.parse()?;

    comparison_heading("Threads in a box");
    let threads = |name: &str, size: Size, builder: &dyn Fn() -> Builder<'static>| {
        let [one, two] = [1, 2].map(|threads| move |_: &Job| size.time(builder(), threads));
        let names = [format!("{name}, 1 thread"), format!("{name}, 2 threads")];
        compare(&size.job(), &[(&names[0], &one), (&names[1], &two)], rounds).map(|times| times[0])
    };
    for size in WAVES {
        threads("wave", size, &|| size.wave())?;
    }
    let copy = Size {
        steps: 32,
        ..WAVES[1]
    }
    .job();
    compare(
        &copy,
        &[
            ("a sum of two arrays, 1 thread", &|job| stream(job, 1)),
            ("the same, 2 threads", &|job| stream(job, 2)),
        ],
        rounds,
    )?;
    let mut times = Vec::new();
    for size in [256, 1024]
        .map(|side| Size { side, ..ALLEN_CAHN })
        .into_iter()
        .chain([cube])
    {
        times.push(threads("Allen–Cahn", size, &|| size.allen_cahn(1e-11))?);
    }
    heading(
        "Growth and memory in a box",
        "Allen–Cahn: time per cell, 1024² over 256² | Peak megabytes at 128³",
    );
    println!("| {:.2} | {:.0} |", times[1] / times[0], peak * 1024e-6);
    Ok(())
}
