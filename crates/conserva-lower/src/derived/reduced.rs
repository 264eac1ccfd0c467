//! The linear system of a Newton iteration, from which Gauss-Jordan elimination removes the fields that a step does.

use std::collections::BTreeMap;

use conserva_calculus::{Graph, GridValue, Id, TooLarge, unit_offset};
use conserva_syntax::{ExprKind, Offset};

use super::derivation::moved;
use super::{Derivation, Meaning, Role, Sheet};
use crate::step::{Part, Step, System};
use crate::structure::TimeLevels;

/// A sheet for each group of equations that a step solves together, or one that says why there is none.
pub(super) fn sheets(blank: Derivation, written_out: &mut Graph) -> Vec<Result<Sheet, TooLarge>> {
    let none = |reason: &str| vec![blank.clone().finish(format!("no reduced system: {reason}"))];
    if blank.sheet.is_steady {
        return none("the scheme is steady, since its first axis is not named t");
    }
    let step = match Step::derive(written_out) {
        Ok(step) => step,
        Err(error) => return none(&format!("the scheme cannot be stepped, since {error}")),
    };
    let systems = step.plans[0].iter().filter_map(|part| match part {
        Part::Implicit(system) => Some(sheet(blank.clone(), &step.levels, system)),
        Part::Explicit(_) => None,
    });
    match Vec::from_iter(systems) {
        sheets if sheets.is_empty() => none("every field follows in closed form"),
        sheets => sheets,
    }
}

/// An expression that is affine in the changes of some unknowns.
struct Affine {
    constant: Id,
    coefficients: BTreeMap<GridValue, Id>,
}

impl Affine {
    /// The linearised equation of `field`, in the unknown layers of `fields`.
    fn row(work: &mut Derivation, levels: &TimeLevels, field: usize, fields: &[usize]) -> Self {
        let equation = levels.pairing.equation[field];
        let (symbol, when) = (
            work.residuals[equation],
            unit_offset(0, levels.advance[equation]),
        );
        let residual = work.graph.shift(work.definitions[&symbol], when);
        let mut unknowns = work.variables(residual);
        unknowns.retain(|it| fields.contains(&it.field) && it.shift[0] == levels.new[it.field]);
        let derivatives = unknowns.into_iter();
        let derivatives = derivatives.map(|unknown| (unknown, work.derivative(residual, unknown)));
        Self {
            coefficients: derivatives.filter(|it| it.1 != Id::ZERO).collect(),
            constant: work.graph.value(GridValue::at(symbol, when)),
        }
    }

    fn shifted(&self, graph: &mut Graph, by: Offset) -> Self {
        let coefficients = self.coefficients.iter();
        let coefficients = coefficients.map(|(it, id)| (moved(*it, by), graph.shift(*id, by)));
        Self {
            coefficients: coefficients.collect(),
            constant: graph.shift(self.constant, by),
        }
    }

    /// Removes the terms of one field, and gives them.
    fn take(&mut self, field: usize) -> Vec<(GridValue, Id)> {
        let terms = std::mem::take(&mut self.coefficients).into_iter();
        let (own, others): (Vec<_>, _) = terms.partition(|(unknown, _)| unknown.field == field);
        self.coefficients = others.into_iter().collect();
        own
    }

    /// Writes each change of `field` as `solution` at its point.
    fn substitute(&mut self, graph: &mut Graph, field: usize, solution: &Self) {
        for (unknown, factor) in self.take(field) {
            let solution = solution.shifted(graph, in_space(unknown));
            let mut add = |sum: &mut Id, term| {
                let term = graph.mul(factor, term);
                *sum = graph.add(*sum, term);
            };
            add(&mut self.constant, solution.constant);
            for (unknown, term) in solution.coefficients {
                add(self.coefficients.entry(unknown).or_insert(Id::ZERO), term);
            }
        }
    }
}

/// An eliminated field, whose change is `-rest / pivot`.
struct Eliminated {
    field: usize,
    pivot: Id,
    rest: Affine,
}

impl Eliminated {
    /// The change, with a name for each of its coefficients.
    fn solution(&self, work: &mut Derivation, layer: i32) -> Affine {
        let own = GridValue::at(self.field, unit_offset(0, layer));
        let mut coefficients = BTreeMap::new();
        for (&by, &coefficient) in &self.rest.coefficients {
            let value = self.solved(&mut work.graph, coefficient);
            coefficients.insert(
                by,
                work.define_derivative([own, by], Role::Auxiliary, value),
            );
        }
        let name = format!("{}_0", work.field_name(self.field));
        let constant = self.solved(&mut work.graph, self.rest.constant);
        Affine {
            coefficients,
            constant: work.define(&name, Meaning::Plain, Role::Auxiliary, constant),
        }
    }

    fn solved(&self, graph: &mut Graph, term: Id) -> Id {
        let quotient = graph.div(term, self.pivot);
        graph.neg(quotient)
    }
}

fn in_space(value: GridValue) -> Offset {
    let [_, x, y, z] = value.shift;
    [0, x, y, z]
}

fn sheet(mut work: Derivation, levels: &TimeLevels, system: &System) -> Result<Sheet, TooLarge> {
    let kept = system.residuals.iter().map(|(field, _)| *field);
    let fields = Vec::from_iter(kept.chain(system.eliminated.iter().copied()));
    let row = |&field: &usize| (field, Affine::row(&mut work, levels, field, &fields));
    let mut rows: BTreeMap<usize, Affine> = fields.iter().map(row).collect();
    let mut eliminated = Vec::new();
    for &field in &system.eliminated {
        let Some(next) = isolate(&mut work.graph, &mut rows, field) else {
            continue;
        };
        let solution = next.solution(&mut work, levels.new[field]);
        let earlier = eliminated
            .iter_mut()
            .map(|it: &mut Eliminated| &mut it.rest);
        for row in rows.values_mut().chain(earlier) {
            row.substitute(&mut work.graph, field, &solution);
        }
        eliminated.push(next);
    }

    let kept = unknowns(&mut work, levels, rows.keys().copied());
    let title = match unknowns(&mut work, levels, eliminated.iter().map(|it| it.field)) {
        none if none.is_empty() => format!("Newton's method for {kept}"),
        gone => format!("Newton's method for {kept}, with {gone} eliminated"),
    };
    let declare = |&field: &usize| (field, work.declare(&format!("δ{}", work.field_name(field))));
    let changes = Changes(fields.iter().map(declare).collect());
    changes.state_system(&mut work, rows.into_values());
    eliminated
        .iter()
        .for_each(|it| changes.state(&mut work, it));
    work.finish(title)
}

/// Takes the row of `field` out, if it reads that field at one point, and moves that point to the centre.
fn isolate(
    graph: &mut Graph,
    rows: &mut BTreeMap<usize, Affine>,
    field: usize,
) -> Option<Eliminated> {
    let own = rows[&field].coefficients.iter();
    let [(&unknown, &pivot)] = Vec::from_iter(own.filter(|it| it.0.field == field))[..] else {
        return None;
    };
    let back = in_space(unknown).map(|steps| -steps);
    let mut rest = rows.remove(&field)?.shifted(graph, back);
    rest.take(field);
    let pivot = graph.shift(pivot, back);
    Some(Eliminated { field, pivot, rest })
}

/// The unknown layers of some fields, as text.
fn unknowns(
    work: &mut Derivation,
    levels: &TimeLevels,
    fields: impl Iterator<Item = usize>,
) -> String {
    let shown = fields.map(|field| {
        let value = work.written(GridValue::at(field, unit_offset(0, levels.new[field])));
        work.sheet.symbols.show(&value)
    });
    Vec::from_iter(shown).join(", ")
}

/// For each field, the one that stands for the change of its unknown layer.
struct Changes(BTreeMap<usize, usize>);

impl Changes {
    fn add_term(&self, graph: &mut Graph, sum: Id, (unknown, coefficient): (GridValue, Id)) -> Id {
        let change = graph.value(GridValue::at(self.0[&unknown.field], in_space(unknown)));
        let term = graph.mul(coefficient, change);
        graph.add(sum, term)
    }

    /// Adds the equations `a1 * δu[0, -1] + a2 * δu + ... = b1`, and the formulas of their coefficients.
    fn state_system(&self, work: &mut Derivation, rows: impl Iterator<Item = Affine>) {
        let mut numbers = 1..;
        for (row, number) in rows.zip(1..) {
            let mut left = Id::ZERO;
            for ((unknown, value), number) in row.coefficients.into_iter().zip(&mut numbers) {
                let symbol =
                    work.define(&format!("a{number}"), Meaning::Plain, Role::Result, value);
                left = self.add_term(&mut work.graph, left, (unknown, symbol));
            }
            let right = work.graph.neg(row.constant);
            let right = work.define(&format!("b{number}"), Meaning::Plain, Role::Result, right);
            let sides = [left, right].map(|side| work.graph.to_expr(side));
            work.sheet.equations.push(sides);
        }
    }

    /// Adds the formula of an eliminated field's change.
    fn state(&self, work: &mut Derivation, eliminated: &Eliminated) {
        let Affine {
            constant,
            coefficients,
        } = &eliminated.rest;
        let terms = coefficients.iter().map(|(unknown, id)| (*unknown, *id));
        let rest = terms.fold(*constant, |sum, it| self.add_term(&mut work.graph, sum, it));
        let value = eliminated.solved(&mut work.graph, rest);
        let symbol = ExprKind::Field(self.0[&eliminated.field]).into();
        work.assign(symbol, Meaning::Plain, Role::Result, value);
    }
}
