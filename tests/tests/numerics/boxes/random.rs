//! Seeded random schemes with random conditions on every side.

use conserva::{Boundary, Grid, Initial, Model, Stepper};
use conserva_syntax::Scheme;

use super::dense::{Field, History, Problem, Side, data};
use crate::support::{distance, interpret, noise, scheme};

const FIELDS: [&str; 3] = ["u", "v", "w"];
const AXES: [&str; 3] = ["x", "y", "z"];

struct Dice {
    throws: fastrand::Rng,
    fields: usize,
    axes: usize,
}

impl Dice {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.throws.usize(..choices.len())]
    }

    fn value(&mut self, field: &str, time: i32, shifts: &[i32]) -> String {
        let shifts = (0..self.axes).map(|_| format!(", {}", self.pick(shifts)));
        format!("{field}[{time}{}]", String::from_iter(shifts))
    }

    /// A smooth expression that has a value everywhere, on layers no newer than `newest`.
    fn expression(&mut self, depth: usize, newest: i32) -> String {
        let axis = self.pick(&AXES[..self.axes]);
        if depth == 0 {
            let (field, time) = (
                self.pick(&FIELDS[..self.fields]),
                newest - self.pick(&[0, 0, 1]),
            );
            let value = self.value(field, time, &[0, 0, 0, 0, 1, -1]);
            let others = ["2/3", "t", &format!("sin({axis})")];
            let other = self.pick(&others);
            return self.pick(&[&*value, &value, &value, other]).into();
        }
        let below = [depth - 1, self.throws.usize(..depth)];
        let [a, b] = below.map(|depth| self.expression(depth, newest));
        let forms = [
            "(#a - #b)",
            "(#a * #b / 2)",
            "(#a / (2 + #b^2))",
            "tanh(#a * #b)",
            "Dp(#a, @)",
            "Dm(sin(#a) * #b, @)",
            "D0(#a, @)",
            "Ap(#a, @)",
        ];
        let form = self.pick(&forms).replace('@', axis);
        form.replace("#a", &a).replace("#b", &b)
    }

    fn scheme(&mut self, fields: &[Field]) -> String {
        let axes = AXES[..self.axes]
            .iter()
            .map(|axis| format!(", {axis}: h{axis}"));
        let mut text = format!("scheme S {{ grid t: tau{};", String::from_iter(axes));
        for (name, field) in FIELDS.iter().zip(fields) {
            let halves = field.staggered[..self.axes].iter();
            let at = halves.map(|half| if *half { ", 1/2" } else { ", 0" });
            text += &format!("field {name} at [0{}];", String::from_iter(at));
        }
        let newest = self.pick(&[1, 1, 1, 0]);
        for name in &FIELDS[..self.fields] {
            let left = self.pick(&["Dp(F, t)", "Dp(F, t)", "Dm(Dp(F, t), t)", "Dp(F + F^3, t)"]);
            let mut right = self.expression(3, newest);
            // Stiff diffusion, whose coefficient may vary by a factor of a million.
            for axis in AXES[..self.axes].iter().filter(|_| newest == 1) {
                let factor = self.pick(&[
                    "0",
                    "3",
                    "3000",
                    "(1 + F^2) * 50",
                    "exp(7 * sin(2 * x + y))",
                ]);
                right += &format!(
                    " + Dm({factor} * Dp({}, {axis}), {axis})",
                    self.value(name, 1, &[0])
                );
            }
            text += &format!("equation of_{name} for {name}: {left} = {right};").replace('F', name);
        }
        text + "}"
    }

    fn field(&mut self, periodic: [bool; 3]) -> Field {
        let kinds = [
            Side::Value,
            Side::Value,
            Side::Slope,
            Side::Slope,
            Side::Fixed,
        ];
        Field {
            staggered: [0, 1, 2].map(|axis| axis < self.axes && self.pick(&[false, false, true])),
            sides: periodic.map(|periodic| match periodic {
                true => {
                    [Side::Periodic {
                        jump: self.pick(&[0.0, 0.0, 0.4]),
                    }; 2]
                }
                false => [self.pick(&kinds), self.pick(&kinds)],
            }),
        }
    }
}

struct Trial {
    text: String,
    scheme: Scheme,
    problem: Problem,
    history: History,
    stepper: Stepper,
}

/// `sizes` holds the choices of cells along an axis, in the plane and in space.
fn trial(seed: u64, sizes: [&[i32]; 2]) -> Trial {
    let mut dice = Dice {
        throws: fastrand::Rng::with_seed(seed),
        fields: 1 + seed as usize % 3,
        axes: 2 + usize::from(seed % 4 == 3),
    };
    let periodic = [(); 3].map(|()| dice.pick(&[true, false, false]));
    let fields = Vec::from_iter((0..dice.fields).map(|_| dice.field(periodic)));
    let text = dice.scheme(&fields);
    let scheme = scheme(&text, "S");
    let model = interpret(&scheme, &[]);
    let least = |axis: usize| {
        if periodic[axis] {
            0
        } else {
            model.schedule().reach[axis].max(1) as i32 + 2
        }
    };
    let cells = (0..dice.axes).map(|axis| dice.pick(sizes[dice.axes - 2]).max(least(axis)));
    let problem = Problem {
        cells: cells.collect(),
        step: 0.8,
        time_step: 0.02,
        fields,
    };
    let lines = problem
        .cells
        .iter()
        .zip(periodic)
        .map(|(&cells, periodic)| {
            let line = if periodic { Grid::periodic } else { Grid::new };
            line(0.0, f64::from(cells) * problem.step, cells as usize)
        });
    let mut builder = Stepper::builder(model, lines.reduce(Grid::by).unwrap(), problem.time_step);
    let mut history = History::new();
    for (number, (name, field)) in FIELDS.iter().zip(&problem.fields).enumerate() {
        for (axis, sides) in AXES[..dice.axes].iter().zip(field.sides) {
            let [left, right] = sides.map(|side| match side {
                Side::Periodic { .. } => Boundary::free(),
                Side::Value => Boundary::dirichlet_at(data),
                Side::Slope => Boundary::neumann_at(data),
                Side::Fixed => Boundary::fixed(),
            });
            builder = match sides[0] {
                Side::Periodic { jump } => builder.jump_along(name, axis, jump),
                _ => builder.boundary_along(name, axis, left, right),
            };
        }
        let value = |point, age| noise((seed, name, point)) + 0.01 * noise((name, point, age));
        let layer = |age| {
            problem
                .points(number)
                .into_iter()
                .map(|it| value(it, age))
                .collect()
        };
        history.push(vec![layer(0), layer(1)]);
        builder = builder.initial(name, Initial::layers(history[number].clone()));
    }
    let stepper = builder
        .build()
        .unwrap_or_else(|error| panic!("{seed}: {text}\n{error}"));
    Trial {
        text,
        scheme,
        problem,
        history,
        stepper,
    }
}

fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("CONSERVA_RANDOM_SCHEMES").map_or(default, |count| count.parse().unwrap())
}

#[test]
fn steps_in_small_boxes_are_those_of_a_dense_solve() {
    for seed in seeds(48) {
        let mut it = trial(seed, [&[1, 3, 5, 6, 7], &[1, 2, 3]]);
        let context = format!("{seed}: {}\n{:?}", it.text, it.problem);
        for _ in 0..2 {
            it.stepper
                .step()
                .unwrap_or_else(|error| panic!("{context}\n{error}"));
            it.problem
                .step(&it.scheme, &mut it.history, it.stepper.time());
            for (field, layers) in it.stepper.fields().zip(&it.history) {
                let distance = distance(&field.to_vec(), &layers[0]);
                assert!(distance < 1e-11, "{context}\n{distance:e}");
            }
        }
    }
}

#[test]
fn a_step_in_a_box_of_many_tiles_solves_the_equations_as_they_were_written() {
    // The first hoists a function of two coordinates that neighbouring points share.
    for seed in seeds(6).map(|seed| seed + 1099) {
        let mut it = trial(seed, [&[37, 131, 150], &[13, 22, 27]]);
        let context = format!("{seed}: {}\n{:?}", it.text, it.problem);
        it.stepper
            .step()
            .unwrap_or_else(|error| panic!("{context}\n{error}"));
        for (field, layers) in it.stepper.fields().zip(&mut it.history) {
            layers.insert(0, field.to_vec());
        }
        let defect = it
            .problem
            .defect(&it.scheme, &it.history, it.stepper.time());
        assert!(defect < 1e-12, "{context}\n{defect:e}");
    }
}
