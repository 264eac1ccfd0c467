//! Coupled fields with different conditions: which equation is dropped at an end.

use conserva::{Boundary, Grid, Initial, SetupError, Stepper};

use crate::memory::steps_allocate;
use crate::support::{distance, error, model, noise, order, values};

/// Enough for the solver that works in vector lanes.
const MANY_CELLS: usize = 112;
const TAU: f64 = 0.05;
const H: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Condition {
    Periodic,
    Dirichlet(f64),
    Neumann(f64),
}

/// A multiple of a field's value on the old or the new layer, some points away.
#[derive(Debug)]
struct Term {
    weight: f64,
    field: usize,
    layer: usize,
    shift: isize,
}

/// A field with the linear equation that is meant for it.
#[derive(Debug)]
struct Unknown {
    staggered: bool,
    ends: [Condition; 2],
    text: String,
    terms: Vec<Term>,
    old: Vec<f64>,
}

struct Dice(usize, usize);

impl Dice {
    fn unit(&mut self) -> f64 {
        self.1 += 1;
        noise((self.0, self.1))
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.unit() * bound as f64) as usize
    }

    fn shuffled(&mut self, count: usize) -> Vec<usize> {
        let mut items: Vec<usize> = (0..count).collect();
        (1..count).for_each(|last| items.swap(last, self.below(last + 1)));
        items
    }
}

impl Unknown {
    /// Adds `weight` times an expression, in which `#` stands for the field, and the stencil that it means.
    fn add(&mut self, weight: f64, form: &str, field: usize, stencil: &[(usize, isize, f64)]) {
        self.text += &format!(
            " + ({weight}) * {}",
            form.replace('#', &format!("@{field}"))
        );
        self.terms
            .extend(stencil.iter().map(|&(layer, shift, share)| Term {
                weight: weight * share,
                field,
                layer,
                shift,
            }));
    }

    fn held(&self, point: isize) -> Option<f64> {
        let is_end = point == 0 || point + 1 == self.old.len() as isize;
        match self.ends[usize::from(point > 0)] {
            Condition::Dirichlet(value) if !self.staggered && is_end => Some(value),
            _ => None,
        }
    }

    /// The value at any point as `sign * values[index] + constant`.
    fn at(&self, point: isize) -> (f64, usize, f64) {
        let (len, gap) = (self.old.len() as isize, isize::from(self.staggered));
        let mirror = if point < 0 {
            -gap - point
        } else {
            2 * (len - 1) + gap - point
        };
        match self.ends[usize::from(point > 0)] {
            _ if (0..len).contains(&point) => (1.0, point as usize, 0.0),
            Condition::Periodic => (1.0, point.rem_euclid(len) as usize, 0.0),
            Condition::Dirichlet(value) => (-1.0, mirror as usize, 2.0 * value),
            Condition::Neumann(slope) => {
                (1.0, mirror as usize, (point - mirror) as f64 * H * slope)
            }
        }
    }
}

/// Parabolic, elliptic and ordinary equations, coupled through values and, between nodes and cells, differences.
fn system(dice: &mut Dice, cells: usize) -> Vec<Unknown> {
    let (count, periodic) = (2 + dice.below(3), dice.below(5) == 0);
    let mut system: Vec<Unknown> = (0..count)
        .map(|_| {
            let staggered = dice.below(3) == 0;
            let ends = [0, 1].map(|_| match (periodic, dice.below(2)) {
                (true, _) => Condition::Periodic,
                (_, 0) => Condition::Dirichlet(dice.unit()),
                _ => Condition::Neumann(dice.unit()),
            });
            let len = cells + usize::from(!periodic && !staggered);
            let mut unknown = Unknown {
                staggered,
                ends,
                text: String::new(),
                terms: Vec::new(),
                old: vec![0.0; len],
            };
            let start = |point| unknown.held(point as isize).unwrap_or_else(|| dice.unit());
            unknown.old = (0..len).map(start).collect();
            unknown
        })
        .collect();
    let staggered: Vec<bool> = system.iter().map(|it| it.staggered).collect();
    let second = |layer, share: f64| {
        [(-1, 1.0), (0, -2.0), (1, 1.0)].map(|(shift, it)| (layer, shift, share * it / (H * H)))
    };
    for (own, unknown) in system.iter_mut().enumerate() {
        // The first field evolves, and the others read its new layer.
        let kind = if own == 0 {
            dice.below(3)
        } else {
            dice.below(5)
        };
        let rate = [(1, 0, 1.0 / TAU), (0, 0, -1.0 / TAU)];
        match (kind < 3, dice.below(2)) {
            (true, 0) => unknown.add(1.0, "Dp(#, t)", own, &rate),
            (true, _) => unknown.add(1.0, "(#[1, 0] - #) / tau", own, &rate),
            (false, _) => unknown.add(3.0, "#[1, 0]", own, &[(1, 0, 1.0)]),
        }
        let weight = -0.5 - dice.unit();
        match kind {
            0 => {
                let mean = [second(0, 0.5), second(1, 0.5)].concat();
                unknown.add(weight, "Dm(Dp(Ap(#, t), s), s)", own, &mean);
            }
            1 | 3 => unknown.add(weight, "Dm(Dp(#[1, 0], s), s)", own, &second(1, 1.0)),
            4 => {
                let form = "(#[1, 1] - 2 * #[1, 0] + #[1, -1]) / h^2";
                unknown.add(weight, form, own, &second(1, 1.0));
            }
            _ => {}
        }
        for other in (0..count).filter(|other| *other != own) {
            let weight = dice.unit() - 0.5;
            let (form, stencil) = match (staggered[own], staggered[other], dice.below(3)) {
                (_, _, 0) if other != 0 => continue,
                (false, true, 1) => ("Am(#[1, 0], s)", vec![(1, -1, 0.5), (1, 0, 0.5)]),
                (false, true, _) => ("Dm(#[1, 0], s)", vec![(1, -1, -1.0 / H), (1, 0, 1.0 / H)]),
                (true, false, 1) => ("Ap(#[1, 0], s)", vec![(1, 0, 0.5), (1, 1, 0.5)]),
                (true, false, _) => ("Dp(#[1, 0], s)", vec![(1, 0, -1.0 / H), (1, 1, 1.0 / H)]),
                (_, _, 1) => ("Ap(#, t)", vec![(0, 0, 0.5), (1, 0, 0.5)]),
                _ => ("#[1, 0]", vec![(1, 0, 1.0)]),
            };
            unknown.add(weight, form, other, &stencil);
        }
    }
    system
}

/// The new layers, by Gaussian elimination on one dense matrix.
fn dense_step(system: &[Unknown]) -> Vec<f64> {
    let start = |field: usize| system[..field].iter().map(|it| it.old.len()).sum::<usize>();
    let (size, mut rows) = (start(system.len()), Vec::new());
    for unknown in system {
        for point in 0..unknown.old.len() as isize {
            let mut row = vec![0.0; size + 1];
            if let Some(value) = unknown.held(point) {
                (row[rows.len()], row[size]) = (1.0, value);
            }
            for term in unknown
                .terms
                .iter()
                .filter(|_| unknown.held(point).is_none())
            {
                let (sign, index, constant) = system[term.field].at(point + term.shift);
                row[size] -= term.weight * constant;
                match term.layer {
                    0 => row[size] -= term.weight * sign * system[term.field].old[index],
                    _ => row[start(term.field) + index] += term.weight * sign,
                }
            }
            rows.push(row);
        }
    }
    for column in 0..size {
        rows[column..].sort_by(|a, b| b[column].abs().total_cmp(&a[column].abs()));
        let pivot = rows[column].clone();
        for row in rows[column + 1..]
            .iter_mut()
            .filter(|row| row[column] != 0.0)
        {
            let factor = row[column] / pivot[column];
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(a, b)| *a -= factor * b);
        }
    }
    let mut solution = vec![0.0; size];
    for (index, row) in rows.iter().enumerate().rev() {
        let known: f64 = row.iter().zip(&solution).map(|(a, x)| a * x).sum();
        solution[index] = (row[size] - known) / row[index];
    }
    solution
}

#[test]
fn a_step_of_a_random_system_equals_a_dense_solve() {
    for seed in 0..230 {
        let (mut dice, cells) = (
            Dice(seed, 0),
            if seed < 200 {
                6
            } else {
                MANY_CELLS + seed % 16
            },
        );
        let system = system(&mut dice, cells);
        let [names, labels, fields, equations] = [0; 4].map(|_| dice.shuffled(system.len()));
        let name = |field: usize| ["a", "phi", "u", "Z"][names[field]];
        let mut text = String::new();
        for field in fields {
            let at = if system[field].staggered { "1/2" } else { "0" };
            text += &format!("field @{field} at [0, {at}];");
        }
        for own in equations {
            text += &format!("equation e{}: 0 = 0{};", labels[own], system[own].text);
        }
        for field in 0..system.len() {
            text = text.replace(&format!("@{field}"), name(field));
        }
        let periodic = system[0].ends[0] == Condition::Periodic;
        let grid = if periodic { Grid::periodic } else { Grid::new }(0.0, H * cells as f64, cells);
        let mut builder = Stepper::builder(model(&text), grid, TAU);
        for (field, unknown) in system.iter().enumerate() {
            let [left, right] = unknown.ends.map(|end| match end {
                Condition::Periodic => Boundary::free(),
                Condition::Dirichlet(value) => Boundary::dirichlet(value),
                Condition::Neumann(slope) => Boundary::neumann(slope),
            });
            builder = builder
                .boundary(name(field), left, right)
                .initial(name(field), Initial::values(unknown.old.clone()));
        }
        let mut stepper = builder
            .build()
            .unwrap_or_else(|error| panic!("{seed}: {text}\n{error}"));
        assert!(!steps_allocate(&mut stepper, 1), "{seed}: {text}");
        let new: Vec<f64> = (0..system.len())
            .flat_map(|field| values(&stepper, name(field)))
            .collect();
        let error = distance(&new, &dense_step(&system));
        assert!(error < 1e-11, "{seed}: {error:e}\n{text}\n{system:?}");
    }
}

/// The solution of every system below, for both of its fields.
fn exact(t: f64, s: f64) -> f64 {
    (-t).exp() * (s + 0.3).sin()
}

/// `ends` has a letter for each end of `u` and then of `w`: a value, a slope, or nothing.
fn build(statements: &str, ends: &str, cells: usize) -> Result<Stepper, SetupError> {
    let end = |index: usize| {
        let s = (index % 2) as f64;
        match ends.as_bytes()[index] {
            b'D' => Boundary::dirichlet_with(move |t| exact(t, s)),
            b'N' => Boundary::neumann_with(move |t| (-t).exp() * (s + 0.3).cos()),
            _ => Boundary::free(),
        }
    };
    Stepper::builder(
        model(statements),
        Grid::new(0.0, 1.0, cells),
        0.5 / cells as f64,
    )
    .boundary("u", end(0), end(1))
    .boundary("w", end(2), end(3))
    .initial("u", Initial::solution(exact))
    .initial("w", Initial::solution(exact))
    .build()
}

/// The scheme in all four orders of its fields and equations.
fn orderings([a, b]: [&str; 2]) -> impl Iterator<Item = String> {
    ["u, w", "w, u"].into_iter().flat_map(move |fields| {
        [[a, b], [b, a]].map(|[a, b]| format!("field {fields}; equation {a}; equation {b};"))
    })
}

#[test]
fn mixed_conditions_keep_second_order_up_to_the_ends() {
    let flow = "flow: Dp(u, t) = Dm(Dp(Ap(w, t), s), s)";
    let systems: [([&str; 2], &[&str]); 6] = [
        // Cahn and Hilliard's equation, where a value of one field and a slope of the other close one end.
        (
            [flow, "chemical: w = -Dm(Dp(u, s), s)"],
            &["DDNN", "NNDD", "DNND", "DDDD"],
        ),
        (
            [flow, "state: w = u + u^3 - (exp(-t) * sin(s + 0.3))^3"],
            &["DD--", "--DD"],
        ),
        // An enthalpy and a temperature, of which either may be held.
        (
            [flow, "state: 2 * w = u + exp(-t) * sin(s + 0.3)"],
            &["DD--", "--DD", "D--D"],
        ),
        (
            [
                "path: Dp(u, t) = -Ap(w, t)",
                "motion: Dp(w, t) = -Ap(Dm(Dp(u, s), s) + 2 * u, t)",
            ],
            &["DD--", "DN--", "DDDD"],
        ),
        (
            ["poisson: Dm(Dp(w, s), s) = -u", "state: u^3 + u = w^3 + w"],
            &["DD--", "--DD", "--DN"],
        ),
        (
            [
                "heat: u[1, 0] = u + tau * Ap(Dm(Dp(u, s), s) + w - u, t)",
                "poisson: w[0, 1] - 2 * w + w[0, -1] = -h^2 * u",
            ],
            &["DDDN", "NDDN", "NNDD"],
        ),
    ];
    for (equations, conditions) in systems {
        for (statements, ends) in orderings(equations)
            .flat_map(|text| conditions.iter().map(move |it| (text.clone(), it)))
        {
            let order = order(8, |cells| {
                let mut stepper = build(&statements, ends, cells)
                    .unwrap_or_else(|error| panic!("{statements} {ends}: {error}"));
                stepper.advance_to(0.5).unwrap();
                error(&stepper, "u", exact).max(error(&stepper, "w", exact))
            });
            assert!(order > 1.8, "{statements} {ends}: {order}");

            // In vector lanes too, the ends enter the Jacobian exactly.
            let mut stepper = build(&statements, ends, 2 * MANY_CELLS + 20).unwrap();
            assert!(!steps_allocate(&mut stepper, 3), "{statements} {ends}");
            assert!(
                stepper.step().unwrap().iterations <= 3,
                "{statements} {ends}"
            );
            assert!(error(&stepper, "u", exact) < 1e-5, "{statements} {ends}");
        }
    }
}

#[test]
fn a_tie_is_refused_where_it_matters_until_the_scheme_settles_it() {
    let sum = "Dp(u + w, t) = Dm(Dp(Ap(u + w, t), s), s)";
    let gap = "Dp(u - w, t) = 2 * Dm(Dp(Ap(u - w, t), s), s)";
    for statements in orderings([&format!("sum: {sum}"), &format!("gap: {gap}")]) {
        assert!(build(&statements, "DNDN", 8).is_ok());
        assert_eq!(
            build(&statements, "DDDN", 8).unwrap_err().to_string(),
            "`u` is held at the right end, but the scheme does not tell whether `gap` or `sum` is dropped there; name that equation as in `equation gap for u: ...`"
        );
    }
    let results = ["u", "w"].map(|field| {
        let equations = [format!("sum for {field}: {sum}"), format!("gap: {gap}")];
        let results: Vec<Vec<f64>> = orderings([&equations[0], &equations[1]])
            .map(|statements| {
                let mut stepper = build(&statements, "DDDN", 8).unwrap();
                stepper.step().unwrap();
                values(&stepper, "w")
            })
            .collect();
        assert!(results.iter().all(|it| distance(it, &results[0]) < 1e-13));
        results[0].clone()
    });
    assert!(distance(&results[0], &results[1]) > 1e-4);
}

#[test]
fn a_slope_that_nothing_would_read_is_refused() {
    let explicit = "field u, w; equation flow: Dp(u, t) = Dm(Dp(w, s), s); equation chemical: w = -Dm(Dp(u, s), s);";
    let error = build(explicit, "DDNN", 8).unwrap_err().to_string();
    assert!(
        error.contains("the slope of `w` would have no effect"),
        "{error}"
    );
    assert!(build(&explicit.replace("flow:", "flow for u:"), "DDNN", 8).is_ok());
}

#[test]
fn a_stated_pairing_is_checked() {
    let parse = |statements: &str| {
        conserva_syntax::parse_file(&format!("scheme S {{ grid t: tau; {statements} }}"))
    };
    let mistake = |statements| parse(statements).unwrap_err()[0].message.clone();
    assert!(mistake("field u; equation e for tau: u = 0;").contains("a field"));
    assert_eq!(
        mistake("field u; equation e for u: u = 0; equation f for u: u = 1;"),
        "the equation `e` is already for `u`"
    );
    let schemes =
        parse("field u, for; equation law for for: Dp(u, t) = for; equation f: Dp(for, t) = u;");
    let refusal = conserva_lower::lower(&schemes.unwrap()[0], &[]).unwrap_err();
    assert!(
        refusal
            .to_string()
            .starts_with("the equation `law` cannot be for `for`")
    );
}

#[test]
fn a_dry_end_of_a_porous_medium_keeps_its_own_equation() {
    let porous = "field u, w; equation flow: Dm(u, t) = Dm(Dp(w, s), s); equation state: w = u^2;";
    let mut stepper = Stepper::builder(model(porous), Grid::new(0.0, 1.0, 10), 0.01)
        .boundary("w", Boundary::odd(), Boundary::odd())
        .initial("u", Initial::profile(|s| s * (1.0 - s)))
        .build()
        .unwrap();
    stepper.advance_to(0.1).unwrap();
    assert_eq!(values(&stepper, "u")[0], 0.0);
}
