//! Printed formulas against finite differences. They are read back from their text, and evaluated without the calculus.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use conserva_engine::{Engine, Part};
use conserva_syntax::{Comparison, Elementary, Expr, ExprKind, Operator, Scheme, parse_file};
use serde_json::Value;

use crate::formulas::{derived, sources};

/// The size of a perturbation, and the step of `D`.
const SMALL: f64 = 1e-5;
const INSTANT: f64 = 1e-3;

type Shift = [i32; 4];

/// The change of a field at a point, or of its derivative of some order in time.
type Direction<'a> = &'a dyn Fn(usize, Shift, usize) -> f64;

/// Random grid functions that are quadratic in time, seen from one node.
#[derive(Clone, Copy)]
struct Point<'a> {
    scheme: &'a Scheme,
    seed: usize,
    shift: Shift,
    time: f64,
    arguments: &'a [f64],
    perturbation: Option<(f64, Direction<'a>)>,
}

impl<'a> Point<'a> {
    fn new(scheme: &'a Scheme, seed: usize) -> Self {
        Self {
            scheme,
            seed,
            shift: [0; 4],
            time: 0.0,
            arguments: &[],
            perturbation: None,
        }
    }

    fn random(self, key: impl Hash) -> f64 {
        let mut hasher = DefaultHasher::new();
        (self.seed, key).hash(&mut hasher);
        0.8 + 0.4 * f64::from(hasher.finish() as u32) / f64::from(u32::MAX)
    }

    fn moved(mut self, by: Shift) -> Self {
        self.shift = std::array::from_fn(|axis| self.shift[axis] + by[axis]);
        self
    }

    fn text(self, text: &str) -> f64 {
        self.value(&self.scheme.parse_expr(text).expect(text))
    }

    /// The rate at which an expression changes when the fields move in a direction.
    fn rate(self, expr: &Expr, direction: Direction) -> f64 {
        let at = |size| {
            Point {
                perturbation: Some((size, direction)),
                ..self
            }
            .value(expr)
        };
        (at(SMALL) - at(-SMALL)) / (2.0 * SMALL)
    }

    fn value(self, expr: &Expr) -> f64 {
        let value = |expr: &Expr| self.value(expr);
        match &expr.kind {
            ExprKind::Number(number) => {
                let [above, below] =
                    [number.numer(), number.denom()].map(|it| it.to_string().parse::<f64>());
                above.unwrap() / below.unwrap()
            }
            ExprKind::Vary(..) | ExprKind::Approx(..) => unreachable!("no test scheme has it"),
            ExprKind::Pi => std::f64::consts::PI,
            ExprKind::Step(axis) => self.step(*axis),
            ExprKind::Param(param) => self.random(&self.scheme.params[*param].name),
            ExprKind::Coordinate(axis) => {
                let time = if *axis == 0 { self.time } else { 0.0 };
                2.0 + time + f64::from(self.shift[*axis]) * self.step(*axis)
            }
            ExprKind::Field(field) => self.field(*field),
            ExprKind::Let(index) => value(&self.scheme.lets[*index].expr),
            ExprKind::Equation(index) => value(&self.scheme.equations[*index].expr),
            ExprKind::Argument(index) => self.arguments[*index],
            ExprKind::Neg(a) => -value(a),
            ExprKind::Sum(terms) => (terms.iter())
                .map(|it| value(&it.expr) * if it.negative { -1.0 } else { 1.0 })
                .sum(),
            ExprKind::Product(factors) => (factors.iter())
                .map(|it| value(&it.expr).powi(if it.divides { -1 } else { 1 }))
                .product(),
            ExprKind::Power(a, b) => value(a).powf(value(b)),
            ExprKind::Shift(a, by) => self.moved(*by).value(a),
            ExprKind::Along(operator, a, axis) => self.along(*operator, a, *axis),
            ExprKind::Call(function, a) => elementary(*function)(value(a)),
            ExprKind::Min(a, b) => value(a).min(value(b)),
            ExprKind::Max(a, b) => value(a).max(value(b)),
            ExprKind::Apply {
                function,
                orders,
                args,
            } => self.apply(*function, orders, &Vec::from_iter(args.iter().map(value))),
            ExprKind::DivDiff(function, p, q) => {
                let (p, q) = (value(p), value(q));
                (self.apply(*function, &[0], &[p]) - self.apply(*function, &[0], &[q])) / (p - q)
            }
            ExprKind::If {
                left,
                comparison,
                right,
                then,
                otherwise,
            } => {
                let (left, right) = (value(left), value(right));
                let holds = match comparison {
                    Comparison::Less => left < right,
                    Comparison::LessEqual => left <= right,
                    Comparison::Greater => left > right,
                    _ => left >= right,
                };
                value(if holds { then } else { otherwise })
            }
        }
    }

    fn step(self, axis: usize) -> f64 {
        self.random(axis) / 2.0
    }

    fn field(self, field: usize) -> f64 {
        let weights = [1.0, self.time, self.time.powi(2) / 2.0]
            .into_iter()
            .enumerate();
        let terms = weights.map(|(order, weight)| {
            let change = self
                .perturbation
                .map(|(size, direction)| size * direction(field, self.shift, order));
            weight * (self.random((field, self.shift, order)) + change.unwrap_or(0.0))
        });
        terms.sum()
    }

    fn along(self, operator: Operator, a: &Expr, axis: usize) -> f64 {
        let at = |steps| {
            self.moved(std::array::from_fn(|it| if it == axis { steps } else { 0 }))
                .value(a)
        };
        let after = |delay| {
            Point {
                time: self.time + delay,
                ..self
            }
            .value(a)
        };
        match operator {
            Operator::Dp => (at(1) - at(0)) / self.step(axis),
            Operator::Dm => (at(0) - at(-1)) / self.step(axis),
            Operator::D0 => (at(1) - at(-1)) / (2.0 * self.step(axis)),
            Operator::Ap => (at(1) + at(0)) / 2.0,
            Operator::Am => (at(0) + at(-1)) / 2.0,
            Operator::D => (after(INSTANT) - after(-INSTANT)) / (2.0 * INSTANT),
        }
    }

    /// An arbitrary function is the sine of a weighted sum. Derivatives are central differences.
    fn apply(self, function: usize, orders: &[u8], arguments: &[f64]) -> f64 {
        if let Some(index) = orders.iter().position(|order| *order > 0) {
            let at = |offset: f64| {
                let (mut orders, mut arguments) = (orders.to_vec(), arguments.to_vec());
                orders[index] -= 1;
                arguments[index] += offset;
                self.apply(function, &orders, &arguments)
            };
            return (at(INSTANT) - at(-INSTANT)) / (2.0 * INSTANT);
        }
        match &self.scheme.functions[function].body {
            Some(body) => Point { arguments, ..self }.value(body),
            None => (arguments.iter().zip(1..).map(|(it, k)| it / f64::from(k)))
                .sum::<f64>()
                .sin(),
        }
    }
}

fn elementary(function: Elementary) -> fn(f64) -> f64 {
    match function {
        Elementary::Sqrt => f64::sqrt,
        Elementary::Exp => f64::exp,
        Elementary::Ln => f64::ln,
        Elementary::Sin => f64::sin,
        Elementary::Cos => f64::cos,
        Elementary::Tan => f64::tan,
        Elementary::Sinh => f64::sinh,
        Elementary::Cosh => f64::cosh,
        Elementary::Tanh => f64::tanh,
        Elementary::Abs => f64::abs,
        Elementary::Asin => f64::asin,
        Elementary::Acos => f64::acos,
        Elementary::Atan => f64::atan,
        Elementary::Asinh => f64::asinh,
        Elementary::Acosh => f64::acosh,
        Elementary::Atanh => f64::atanh,
        Elementary::Erf => libm::erf,
    }
}

fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() < 1e-4 * (1.0 + a.abs())
}

fn text<'a>(value: &'a Value, key: &str) -> &'a str {
    value[key].as_str().unwrap()
}

fn list<'a>(value: &'a Value, key: &str) -> &'a [Value] {
    value[key].as_array().unwrap()
}

/// The scheme with a `let` for each formula of a section. A change that has no formula is a field.
pub fn pasted(source: &str, scheme: &str, section: &Value) -> String {
    let formulas = Vec::from_iter(
        list(section, "where")
            .iter()
            .chain(list(section, "formulas")),
    );
    let equations = list(section, "equations")
        .iter()
        .map(|it| it.as_str().unwrap());
    let words = equations.flat_map(|it| it.split([' ', '[']));
    let changes = BTreeSet::from_iter(words.filter(|word| word.starts_with('δ')));
    let fields = String::from_iter(changes.iter().map(|name| format!("field {name};\n")));
    let lets = formulas
        .iter()
        .map(|it| format!("let {} = {};\n", text(it, "name"), text(it, "value")));
    format!(
        "{source}\nscheme Pasted extends {scheme} {{\n{fields}{}",
        String::from_iter(lets)
    )
}

/// Calls `check` on each section of a part, at several points. It gives the number of sections.
fn each_section(part: Part, check: impl Fn(Point, &Value)) -> usize {
    let mut count = 0;
    for source in sources() {
        let formulas = derived(&source, &[part]);
        assert!(formulas.is_simplified(), "{formulas}");
        for scheme in list(&formulas.to_json(), "schemes") {
            let sections = list(scheme, "sections").iter();
            for section in sections.filter(|it| !list(it, "formulas").is_empty()) {
                let pasted = pasted(&source, text(scheme, "name"), section) + "}";
                let pasted = parse_file(&pasted).expect(&pasted).pop().unwrap();
                (0..8).for_each(|seed| check(Point::new(&pasted, seed), section));
                count += 1;
            }
        }
    }
    count
}

/// The field, shift and order in time of a value such as `D(u, t)[0, 1]`.
fn grid_value(expr: &Expr) -> (usize, Shift, usize) {
    match &expr.kind {
        ExprKind::Field(field) => (*field, [0; 4], 0),
        ExprKind::Shift(inner, shift) => (grid_value(inner).0, *shift, grid_value(inner).2),
        ExprKind::Along(Operator::D, inner, 0) => {
            (grid_value(inner).0, [0; 4], grid_value(inner).2 + 1)
        }
        other => panic!("{other:?} is no grid value"),
    }
}

/// A whole layer moves at once, so an entry that is missing shows too.
#[test]
fn jacobians_give_the_rates_of_the_residuals() {
    let count = each_section(Part::Jacobian, |point, section| {
        for equation in &point.scheme.equations {
            let entries = list(section, "formulas").iter();
            let entries = entries
                .filter(|it| text(it, "of") == equation.name)
                .map(|it| {
                    let by = grid_value(&point.scheme.parse_expr(text(it, "by")).unwrap());
                    (by, point.text(text(it, "name")))
                });
            let entries = Vec::from_iter(entries);
            let direction = |field, shift: Shift, order| {
                let is_unknown = text(section, "title").contains("every value")
                    || entries
                        .iter()
                        .any(|(by, _)| (by.0, by.1[0]) == (field, shift[0]));
                f64::from(is_unknown) * (5.0 * point.random((order, shift, field, "change")) - 5.0)
            };
            let terms = entries
                .iter()
                .map(|(by, entry)| entry * direction(by.0, by.1, by.2));
            let (printed, measured) = (terms.sum(), point.rate(&equation.expr, &direction));
            assert!(
                agree(printed, measured),
                "{printed} against {measured} for {}: {section:#}",
                equation.name
            );
        }
    });
    assert!(count >= 18, "{count}");
}

/// With the printed changes, each row is one linearised equation, and those of the eliminated fields hold.
#[test]
fn reduced_systems_are_the_linearised_equations() {
    let count = each_section(Part::Reduced, |point, section| {
        let scheme = point.scheme;
        let unknowns = Vec::from_iter(text(section, "title").split('`').skip(1).step_by(2).map(
            |unknown| {
                let (field, shift, _) = grid_value(&scheme.parse_expr(unknown).unwrap());
                let name = format!("δ{}", scheme.fields[field].name);
                let change = scheme
                    .parse_expr(&format!("{name}_"))
                    .or_else(|_| scheme.parse_expr(&name));
                (field, shift[0], change.unwrap())
            },
        ));
        let direction = |field, [layer, x, y, z]: Shift, order| {
            let unknown = unknowns
                .iter()
                .find(|it| (it.0, it.1, 0) == (field, layer, order));
            unknown.map_or(0.0, |(.., change)| point.moved([0, x, y, z]).value(change))
        };
        let mut linearised = Vec::new();
        for equation in &scheme.equations {
            for point in [point, point.moved([1, 0, 0, 0])] {
                linearised
                    .push(point.value(&equation.expr) + point.rate(&equation.expr, &direction));
            }
        }
        let rows = list(section, "equations").iter();
        let rows = rows.map(|row| point.text(&row.as_str().unwrap().replace('=', "-")));
        for row in rows.chain(std::iter::repeat(0.0)).take(unknowns.len()) {
            let found = linearised.iter().position(|it| agree(row, *it));
            linearised.remove(
                found.unwrap_or_else(|| panic!("{row} is not in {linearised:?}: {section:#}")),
            );
        }
    });
    assert!(count >= 16, "{count}");
}

#[test]
fn laws_are_proved_again_as_printed() {
    let (engine, mut count) = (Engine::from_env().unwrap(), 0);
    for source in sources() {
        for scheme in list(&derived(&source, &[Part::Laws]).to_json(), "schemes") {
            let section = list(scheme, "sections").last().unwrap();
            let law = list(section, "equations")[0].as_str().unwrap();
            let pasted = pasted(&source, text(scheme, "name"), section);
            crate::formulas::assert_proved(&engine, &format!("{pasted} law printed: {law}; }}"));
            count += 1;
        }
    }
    assert!(count >= 10, "{count}");
}
