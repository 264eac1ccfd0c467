//! Seeded random schemes. After each step, their equations are evaluated as written, by an evaluator that shares
//! nothing with the lowering or the solver.

use conserva::{Boundary, Grid, Initial, Model, Stepper};
use conserva_calculus::{Graph, Node, Tape};
use conserva_syntax::Scheme;

use crate::support::{interpret, noise, scheme};

const FIELDS: [&str; 3] = ["u", "v", "w"];
const TIME_STEP: f64 = 0.01;

struct Dice {
    seed: usize,
    throws: usize,
    fields: usize,
}

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.throws += 1;
        (noise((self.seed, self.throws)) * bound as f64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// An expression that has a value everywhere, on layers no newer than `newest`.
    fn expression(&mut self, depth: usize, newest: i32) -> String {
        if depth == 0 {
            let field = FIELDS[self.below(self.fields)];
            let value = format!(
                "{field}[{}, {}]",
                newest - self.pick(&[0, 0, 1]),
                self.pick(&[0, 0, 0, 1, -1])
            );
            return self
                .pick(&[&*value, &value, &value, &value, "k", "2/3", "t", "h"])
                .into();
        }
        let [a, b] = [depth - 1, self.below(depth)].map(|depth| self.expression(depth, newest));
        let forms = [
            "(#a + #b)",
            "(#a - #b)",
            "(#a * #b)",
            "(3 * #a - k * #b)",
            "(#a / (2 + #b^2))",
            "(-#a / 3)",
            "(#a^2 / 4)",
            "sin(#a)",
            "tanh(#a * #b)",
            "(1 + #a^2)^(-3/2)",
            "max(#a, #b)",
            "abs(#a)",
            "(if #a > #b { #a - #b } else { 0 })",
            "(if k < 1 { #a / h } else { #b / (k - 0.7) })",
            "Dp(#a, s)",
            "Dm(#a, s)",
            "D0(#a, s)",
            "Ap(#a, s)",
            "Dm(Dp(#a, s), s)",
            "divdiff(f, #a, #b)",
        ];
        self.pick(&forms).replace("#a", &a).replace("#b", &b)
    }

    fn scheme(&mut self) -> String {
        let mut text =
            "scheme S { grid t: tau, s: h; param k = 0.7; function f(z) = z^2 / 8 + cos(k * z);"
                .to_owned();
        for field in &FIELDS[..self.fields] {
            text += &format!("field {field} at [0, {}];", self.pick(&["0", "0", "1/2"]));
        }
        for field in &FIELDS[..self.fields] {
            let left = self.pick(&[
                "Dp(F, t)",
                "Dp(F, t)",
                "D0(F, t)",
                "Dm(Dp(F, t), t)",
                "Dp(F + F^3, t)",
                "Dp(F, t) * (2 + F^2)",
            ]);
            let newest = self.pick(&[1, 1, 0]);
            text += &format!(
                "equation for_{field}: {} = {};",
                left.replace('F', field),
                self.expression(3, newest)
            );
        }
        text + "}"
    }
}

/// The evaluator takes the plain quotient for `divdiff`, which has no digits left where the arguments nearly agree.
fn with_closed_divdiff(text: &str) -> String {
    let closed = "function g(p, q) = (p + q) / 8 - sin(k * (p + q) / 2)
        * (if abs(p - q) > 0 { 2 * sin(k * (p - q) / 2) / (p - q) } else { k }); function f";
    text.replace("function f", closed)
        .replace("divdiff(f,", "g(")
}

/// The layers of each field by time shift, from the new one back.
type History = Vec<Vec<Vec<f64>>>;

/// The largest residual, times the squared time step, with values beyond the ends wrapped or mirrored.
fn worst_residual(scheme: &Scheme, stepper: &Stepper, history: &History, odd: &[bool]) -> f64 {
    let (mut graph, grid, mut worst) = (Graph::new(scheme), stepper.grid(), 0.0f64);
    let value = |field: usize, age: usize, point: i32| {
        let layer = &history[field][age];
        let (len, between) = (layer.len() as i32, i32::from(layer.len() == grid.cells()));
        let sign = if odd[field] { -1.0 } else { 1.0 };
        match point {
            _ if grid.is_periodic() || (0..len).contains(&point) => {
                layer[point.rem_euclid(len) as usize]
            }
            ..0 => sign * layer[(-between - point) as usize],
            _ => sign * layer[(2 * (len - 1) + between - point) as usize],
        }
    };
    for (field, layers) in history.iter().enumerate() {
        let residual = graph.equation(field);
        let mut tape = Tape::<f64>::new(&mut graph, &[residual]);
        let (len, pinned) = (
            layers[0].len() as i32,
            i32::from(odd[field] && layers[0].len() > grid.cells()),
        );
        for point in pinned..len - pinned {
            let variables = tape.variables().iter().map(|id| match graph[*id] {
                Node::Value(at) => value(at.field, (1 - at.shift[0]) as usize, point + at.shift[1]),
                Node::Step(axis) => [TIME_STEP, grid.step()][axis],
                Node::Coordinate { .. } => stepper.time() - TIME_STEP,
                _ => 0.7,
            });
            let residual =
                tape.evaluate(&variables.collect::<Vec<_>>())[0].abs() * TIME_STEP * TIME_STEP;
            worst = if residual.is_nan() {
                f64::INFINITY
            } else {
                worst.max(residual)
            };
        }
    }
    worst
}

#[test]
fn a_step_solves_the_equations_as_they_were_written() {
    let count =
        std::env::var("CONSERVA_RANDOM_SCHEMES").map_or(300, |count| count.parse().unwrap());
    for seed in 0..count {
        let mut dice = Dice {
            seed,
            throws: 0,
            fields: 1 + seed % 3,
        };
        let text = dice.scheme();
        let reference = scheme(&with_closed_divdiff(&text), "S");
        let model = interpret(&scheme(&text, "S"), &[]);
        // A rare stencil is too wide to be reflected in the smallest grid.
        let least = model.schedule().reach[0] + 2;
        let (cells, periodic) = (
            dice.pick(&[9, 53, 70, 520, 1500]).max(least),
            dice.pick(&[true, false]),
        );
        let grid =
            if periodic { Grid::periodic } else { Grid::new }(0.0, cells as f64 * 0.8, cells);
        let (mut builder, mut history, mut odd) = (
            Stepper::builder(model, grid, TIME_STEP),
            History::new(),
            Vec::new(),
        );
        for field in &reference.fields {
            let len = cells + usize::from(!periodic && field.at[1].is_integer());
            odd.push(dice.pick(&[true, false]));
            let pinned = |point| odd[odd.len() - 1] && len > cells && point % cells == 0;
            let value = |point, age| {
                noise((seed, &field.name, point)) + 0.01 * noise((&field.name, point, age))
            };
            let layer = |age: usize| {
                (0..len)
                    .map(|point| {
                        if pinned(point) {
                            0.0
                        } else {
                            value(point, age)
                        }
                    })
                    .collect()
            };
            history.push(vec![layer(0), layer(1)]);
            let end = match (periodic, odd[odd.len() - 1]) {
                (true, _) => Boundary::free(),
                (false, true) => Boundary::odd(),
                (false, false) => Boundary::even(),
            };
            builder = builder.boundary(&field.name, end.clone(), end).initial(
                &field.name,
                Initial::layers(history[history.len() - 1].clone()),
            );
        }
        let mut stepper = builder
            .build()
            .unwrap_or_else(|error| panic!("{seed}: {text}\n{error}"));
        for _ in 0..3 {
            let report = stepper
                .step()
                .unwrap_or_else(|error| panic!("{seed}: {text}\n{error}"));
            history
                .iter_mut()
                .zip(stepper.fields())
                .for_each(|(layers, field)| layers.insert(0, field.to_vec()));
            let residual = worst_residual(&reference, &stepper, &history, &odd);
            assert!(
                residual < 1e-14 && !report.damped,
                "{seed}: {text}\n{residual:e} {report:?}"
            );
        }
    }
}
