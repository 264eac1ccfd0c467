//! Seeded random schemes and boundaries: every derivative against dual numbers.

use conserva::{Boundary, By, Grid, Interpreted, Operator, Order, Pattern, Residuals};
use conserva_lower::lower_residuals;
use conserva_syntax::{Offset, Scheme};
use fastrand::Rng;

use super::dual::{Dual, Place};
use crate::boxes::dense::{Field, Problem, Side, data};
use crate::support::scheme;

const FIELDS: [&str; 3] = ["u", "v", "w"];
const AXES: [&str; 3] = ["x", "y", "z"];
const TIME: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Step,
    Steady,
    SemiDiscrete,
}

fn pick<T: Copy>(dice: &mut Rng, choices: &[T]) -> T {
    choices[dice.usize(..choices.len())]
}

fn expression(dice: &mut Rng, kind: Kind, [fields, axes]: [usize; 2], depth: usize) -> String {
    let axis = pick(dice, &AXES[..axes]);
    if depth == 0 {
        let field = pick(dice, &FIELDS[..fields]);
        let shifts =
            Vec::from_iter((0..axes).map(|_| pick(dice, &["0", "0", "0", "1", "-1"]))).join(", ");
        let value = match kind {
            Kind::Step => format!("{field}[{}, {shifts}]", pick(dice, &[1, 1, 0, -1])),
            Kind::Steady => format!("{field}[{shifts}]"),
            Kind::SemiDiscrete if dice.usize(..4) == 0 => format!("D({field}, t)[0, {shifts}]"),
            Kind::SemiDiscrete => format!("{field}[0, {shifts}]"),
        };
        let time = if kind == Kind::Steady { "2/3" } else { "t" };
        let other = pick(dice, &["a", "b", time, "cos(a * @ + 1)", "h@"]).replace('@', axis);
        return pick(dice, &[&value, &value, &other]).clone();
    }
    let depths = [depth - 1, dice.usize(..depth)];
    let [a, b] = depths.map(|depth| expression(dice, kind, [fields, axes], depth));
    let forms = [
        "(#a - b * #b)",
        "(#a * #b / 2)",
        "(#a / (2 + #b^2))",
        "tanh(#a * #b)",
        "atan(#a) * erf(#b) + asinh(#a)",
        "asin(sin(#a) / 2) * acos(sin(#b) / 3) + atanh(cos(#a) / 2) * acosh(2 + (#b)^2)",
        "max(#a, #b + 0.123)",
        "(2 + #a^2)^a",
        "divdiff(f, 3 + sin(#a), cos(#b))",
        "Dp(#a, @)",
        "Dm(sin(#a) * #b, @)",
        "D0(#a, @)",
        "Ap(#a, @)",
    ];
    pick(dice, &forms)
        .replace('@', axis)
        .replace("#a", &a)
        .replace("#b", &b)
}

fn text(dice: &mut Rng, kind: Kind, axes: usize, fields: &[Field]) -> String {
    let has_time = kind != Kind::Steady;
    let own = AXES[..axes].iter().map(|axis| format!("{axis}: h{axis}"));
    let grid = Vec::from_iter(has_time.then(|| "t: tau".into()).into_iter().chain(own)).join(", ");
    let mut text = format!(
        "scheme S {{ grid {grid}; param a = 0.6, b = -1.3; function f(q) = sin(a * q) + b * q^3;"
    );
    for (name, field) in FIELDS.iter().zip(fields) {
        let halves = field.staggered[..axes]
            .iter()
            .map(|half| if *half { "1/2" } else { "0" });
        let at = Vec::from_iter(has_time.then_some("0").into_iter().chain(halves)).join(", ");
        text += &format!("field {name} at [{at}];");
    }
    for name in &FIELDS[..fields.len()] {
        let left = match kind {
            Kind::Step => pick(dice, &["Dp(F, t)", "Dm(Dp(F, t), t)", "Dp(F + F^3, t)"]),
            Kind::Steady => "F + F^3",
            Kind::SemiDiscrete => pick(
                dice,
                &[
                    "D(F, t)",
                    "(1 + F^2) * D(F, t)",
                    "D(D(F, t), t) + F * D(F, t)",
                ],
            ),
        };
        let right = expression(dice, kind, [fields.len(), axes], 3);
        text += &format!("equation of_{name} for {name}: {left} = {right};").replace('F', name);
    }
    text + "}"
}

/// A scheme whose equations are in the order of its fields, on a grid with its conditions.
pub struct Trial {
    pub kind: Kind,
    pub scheme: Scheme,
    pub problem: Problem,
}

impl Trial {
    /// Conditions of all kinds, and staggering as the scheme declares it.
    pub fn new(dice: &mut Rng, kind: Kind, scheme: Scheme, cells: Vec<i32>) -> Self {
        let periodic = [(); 3].map(|()| pick(dice, &[true, false, false]));
        let kinds = [
            Side::Value,
            Side::Value,
            Side::Slope,
            Side::Slope,
            Side::Fixed,
        ];
        let kinds = &kinds[..if kind == Kind::Steady { 4 } else { 5 }];
        let field = |declared: &conserva_syntax::Field| Field {
            staggered: [0, 1, 2].map(|axis| {
                let at = declared.at.get(axis + usize::from(kind != Kind::Steady));
                at.is_some_and(|at| !at.is_integer())
            }),
            sides: periodic.map(|periodic| match periodic {
                true => {
                    [Side::Periodic {
                        jump: pick(dice, &[0.0, 0.4]),
                    }; 2]
                }
                false => [pick(dice, kinds), pick(dice, kinds)],
            }),
        };
        let problem = Problem {
            cells,
            step: 0.8,
            time_step: 0.3,
            fields: scheme.fields.iter().map(field).collect(),
        };
        Trial {
            kind,
            scheme,
            problem,
        }
    }

    pub fn interpreted(&self) -> Interpreted {
        let steady = self.scheme.steady().filter(|_| self.kind == Kind::Steady);
        Interpreted::new(lower_residuals(steady.as_ref().unwrap_or(&self.scheme)).unwrap())
    }

    pub fn operator(&self, model: impl Residuals) -> Operator {
        let (problem, is_stepped) = (&self.problem, self.kind == Kind::Step);
        let lines = problem
            .cells
            .iter()
            .zip(problem.fields[0].sides)
            .map(|(&cells, sides)| {
                let line = if matches!(sides[0], Side::Periodic { .. }) {
                    Grid::periodic
                } else {
                    Grid::new
                };
                line(0.0, f64::from(cells) * problem.step, cells as usize)
            });
        let mut builder =
            Operator::builder(model, lines.reduce(Grid::by).unwrap()).time_step(problem.time_step);
        for (declared, field) in self.scheme.fields.iter().zip(&problem.fields) {
            let axes = &self.scheme.axes[usize::from(self.kind != Kind::Steady)..];
            for (axis, sides) in axes.iter().zip(field.sides) {
                let [left, right] = sides
                    .map(|side| match side {
                        Side::Periodic { .. } => Boundary::free(),
                        Side::Value => Boundary::dirichlet_at(data),
                        Side::Slope => Boundary::neumann_at(data),
                        Side::Fixed => Boundary::fixed(),
                    })
                    .map(|it| if is_stepped { it } else { it.steady() });
                builder = match sides[0] {
                    Side::Periodic { jump } => builder.jump_along(&declared.name, &axis.name, jump),
                    _ => builder.boundary_along(&declared.name, &axis.name, left, right),
                };
            }
        }
        builder
            .build()
            .unwrap_or_else(|error| panic!("{self}\n{error}"))
    }

    /// The residual by the book.
    fn residual(&self, arrays: &[Vec<Dual>], params: &[Dual]) -> Vec<Dual> {
        let (
            Trial {
                kind,
                scheme,
                problem,
            },
            mut starts,
        ) = (self, vec![0]);
        let fields = 0..scheme.fields.len();
        fields
            .clone()
            .for_each(|field| starts.push(starts[field] + problem.points(field).len()));
        let time_of = |age: usize| {
            if *kind == Kind::Step {
                TIME - age as f64 * problem.time_step
            } else {
                0.0
            }
        };
        let points =
            fields.flat_map(|field| problem.points(field).into_iter().map(move |it| (field, it)));
        let points = Vec::from_iter(points);
        let given = |&(field, point): &(usize, [i32; 3])| {
            let is_given = problem.holders(field, point).contains(&Side::Value);
            is_given.then(|| Dual::from(data(time_of(0), problem.place(field, point))))
        };
        let newest = Vec::from_iter(
            points
                .iter()
                .zip(&arrays[0])
                .map(|(it, own)| given(it).unwrap_or(*own)),
        );
        let first = usize::from(*kind != Kind::Steady);
        let row = |(row, &(field, point)): (usize, &(usize, [i32; 3]))| {
            if !problem.holders(field, point).is_empty() {
                return match (given(&(field, point)), kind) {
                    (Some(given), _) => arrays[0][row] - given,
                    (None, Kind::Step) => arrays[0][row] - arrays[1][row],
                    (None, _) => arrays[1][row],
                };
            }
            let value = |field: usize, shift: Offset, order: usize| {
                let array = if *kind == Kind::Step {
                    (1 - shift[0]) as usize
                } else {
                    order
                };
                let moved = [0, 1, 2].map(|axis| point[axis] + shift[first + axis]);
                let (constant, terms) = problem.form(field, moved, time_of(array));
                let values = if array == 0 { &newest } else { &arrays[array] };
                let term = |sum, (number, factor): (usize, f64)| {
                    sum + Dual::from(factor) * values[starts[field] + number]
                };
                terms
                    .into_iter()
                    .fold(if order == 0 { constant } else { 0.0 }.into(), term)
            };
            let [x, y, z] = point.map(|index| f64::from(index) * problem.step);
            let time = if *kind == Kind::Step {
                time_of(1)
            } else {
                TIME
            };
            let steps = [problem.time_step, problem.step, problem.step, problem.step];
            let (at, steps) = (&[time, x, y, z][1 - first..], &steps[1 - first..]);
            Place {
                scheme,
                params,
                at,
                steps,
                value: &value,
            }
            .residual(field)
        };
        points.iter().enumerate().map(row).collect()
    }

    /// Compares the residual, and each derivative in all its forms.
    pub fn check(&self, dice: &mut Rng, mut operator: Operator) {
        let mut random = |len: usize| Vec::from_iter((0..len).map(|_| dice.f64() - 0.3));
        let (len, count) = (operator.len(), operator.arrays());
        let mut inputs = Vec::from_iter((0..count).map(|_| random(len)));
        inputs.push(random(operator.params().len()));
        operator.set_params(&inputs[count]).unwrap();
        let arrays = Vec::from_iter(inputs[..count].iter().map(Vec::as_slice));
        for varied in 0..=count {
            let by = match varied {
                0 => By::Values,
                _ if varied == count => By::Params,
                _ if self.kind == Kind::Step => By::Earlier(varied),
                _ => By::Rates(varied),
            };
            let (direction, weights) = (random(inputs[varied].len()), random(len));
            let duals = Vec::from_iter(inputs.iter().enumerate().map(|(own, values)| {
                let slope = |place: usize| if own == varied { direction[place] } else { 0.0 };
                Vec::from_iter(
                    values
                        .iter()
                        .enumerate()
                        .map(|(place, value)| Dual(*value, slope(place))),
                )
            }));
            let (values, slopes): (Vec<f64>, Vec<f64>) = self
                .residual(&duals[..count], &duals[count])
                .iter()
                .map(|it| (it.0, it.1))
                .unzip();
            let agree = |what: &str, found: &[f64], expected: &[f64]| {
                assert_eq!(found.len(), expected.len());
                for (row, (found, expected)) in found.iter().zip(expected).enumerate() {
                    let is_near = (found - expected).abs() <= 1e-10 * (1.0 + expected.abs());
                    assert!(
                        is_near,
                        "{self}\n{what} by {by:?}, row {row}: {found} is not {expected}"
                    );
                }
            };
            let mut result = vec![f64::NAN; len];
            operator.residual(TIME, &arrays, &mut result).unwrap();
            agree("residual", &result, &values);
            for order in [Order::Rows, Order::Columns] {
                let pattern = operator.pattern(by, order).unwrap();
                let (mut entries, mut result) =
                    (vec![f64::NAN; pattern.indices().len()], vec![f64::NAN; len]);
                operator
                    .linearize(&pattern, TIME, &arrays, &mut result, &mut entries)
                    .unwrap();
                agree("residual beside the matrix", &result, &values);
                let (mut product, mut transposed) = (vec![0.0; len], vec![0.0; direction.len()]);
                for ((row, column), entry) in places(&pattern, order).zip(entries) {
                    product[row] += entry * direction[column];
                    transposed[column] += entry * weights[row];
                }
                agree("matrix", &product, &slopes);
                operator
                    .product(&pattern, TIME, &arrays, &direction, &mut result)
                    .unwrap();
                agree("product", &result, &slopes);
                let mut result = vec![f64::NAN; direction.len()];
                operator
                    .transposed_product(&pattern, TIME, &arrays, &weights, &mut result)
                    .unwrap();
                agree("transposed product", &result, &transposed);
            }
        }
    }
}

impl std::fmt::Display for Trial {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for equation in &self.scheme.equations {
            writeln!(f, "{}", self.scheme.show(&equation.expr))?;
        }
        write!(f, "{:?}", self.problem)
    }
}

/// The row and the column of each entry. It checks that those of a line ascend.
pub fn places(pattern: &Pattern, order: Order) -> impl Iterator<Item = (usize, usize)> {
    pattern
        .offsets()
        .windows(2)
        .enumerate()
        .flat_map(move |(line, ends)| {
            let indices = &pattern.indices()[ends[0]..ends[1]];
            assert!(indices.is_sorted_by(|a, b| a < b), "{indices:?}");
            indices.iter().map(move |&index| {
                if order == Order::Rows {
                    (line, index)
                } else {
                    (index, line)
                }
            })
        })
}

/// `sizes` holds the choices of cells along an axis, for one, two and three axes.
fn check(seed: u64, sizes: [&[i32]; 3]) {
    let dice = &mut Rng::with_seed(seed);
    let kind = [Kind::Step, Kind::Steady, Kind::SemiDiscrete][seed as usize % 3];
    let (axes, count) = (1 + seed as usize / 3 % 3, dice.usize(1..=3));
    let fields = Vec::from_iter((0..count).map(|_| Field {
        staggered: [(); 3].map(|()| pick(dice, &[false, false, true])),
        sides: [[Side::Value; 2]; 3],
    }));
    let scheme = scheme(&text(dice, kind, axes, &fields), "S");
    let mut trial = Trial::new(dice, kind, scheme, Vec::new());
    let model = trial.interpreted();
    let reach = conserva::Model::schedule(&model).reach;
    for axis in 0..axes {
        let is_periodic = matches!(
            trial.problem.fields[0].sides[axis][0],
            Side::Periodic { .. }
        );
        let least = if is_periodic {
            1
        } else {
            reach[axis].max(1) as i32 + 3
        };
        trial
            .problem
            .cells
            .push(pick(dice, sizes[axes - 1]).max(least));
    }
    trial.check(dice, trial.operator(model));
}

#[test]
fn every_derivative_on_a_small_grid_agrees_with_dual_numbers() {
    let count = std::env::var("CONSERVA_RANDOM_SCHEMES").map_or(90, |count| count.parse().unwrap());
    (0..count).for_each(|seed| check(seed, [&[1, 2, 7, 60], &[1, 2, 5, 6, 13], &[1, 3, 5]]));
}

#[test]
fn every_derivative_on_several_tiles_agrees_with_dual_numbers() {
    (900..909).for_each(|seed| check(seed, [&[1700], &[37, 45], &[9, 10]]));
}
