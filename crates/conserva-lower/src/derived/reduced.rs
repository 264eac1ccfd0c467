//! The linear system of a Newton iteration, from which Gauss-Jordan elimination removes the fields that a step does.

use std::collections::BTreeMap;

use conserva_calculus::{Graph, GridValue, Id, Node, unit_offset};
use conserva_syntax::ExprKind;

use super::affine::{Affine, in_space};
use super::{Derivation, Meaning, Result, Role, Sheet, WrittenOut};
use crate::scheme::has_derivatives;
use crate::step::{Part, Step, System};
use crate::structure::TimeLevels;

/// A sheet for each group of equations that a step solves together, or one that says why there is none.
pub(super) fn sheets(mut blank: Derivation, graph: &mut Graph) -> Result<Vec<Sheet>> {
    let residuals = graph.residuals();
    let reason = if has_derivatives(graph, &residuals) {
        "the scheme holds exact derivatives".to_owned()
    } else if blank.sheet.is_steady {
        "the scheme is steady, since its first axis is not named `t`".to_owned()
    } else {
        match Step::derive(graph) {
            Ok(Step { levels, plans, .. }) => {
                blank.layers.extend(levels.new.iter().copied().enumerate());
                let systems = plans[0].iter().filter_map(|part| match part {
                    Part::Implicit(system) => Some(sheet(blank.clone(), &levels, system)),
                    Part::Explicit(_) => None,
                });
                match systems.collect::<Result<Vec<_>>>()? {
                    none if none.is_empty() => "every field follows in closed form".to_owned(),
                    sheets => return Ok(sheets),
                }
            }
            Err(error) => format!("the scheme cannot be stepped, since {error}"),
        }
    };
    Ok(vec![blank.titled(&format!("no reduced system: {reason}"))])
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
        let name = format!("δ{}_0", work.field_name(self.field));
        let constant = self.solved(&mut work.graph, self.rest.constant);
        Affine {
            coefficients,
            constant: work.define(
                &name,
                Meaning::ConstantTerm(self.field),
                Role::Auxiliary,
                constant,
            ),
        }
    }

    fn solved(&self, graph: &mut Graph, term: Id) -> Id {
        let quotient = graph.div(term, self.pivot);
        graph.neg(quotient)
    }
}

fn sheet(mut work: Derivation, levels: &TimeLevels, system: &System) -> Result<Sheet> {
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

    let kept_fields = Vec::from_iter(rows.keys().copied());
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
    work.checked(&title, |scheme| {
        changes.expected(scheme, levels, &kept_fields)
    })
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
        format!("`{}`", work.sheet.symbols.show(&value))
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
        let (a, b) = (work.stem(["a", "c", "k"]), work.stem(["b", "d", "g"]));
        let mut numbers = 1..;
        for (row, number) in rows.zip(1..) {
            let mut left = Id::ZERO;
            for ((unknown, value), number) in row.coefficients.into_iter().zip(&mut numbers) {
                let symbol =
                    work.define(&format!("{a}{number}"), Meaning::Plain, Role::Result, value);
                left = self.add_term(&mut work.graph, left, (unknown, symbol));
            }
            let right = work.graph.neg(row.constant);
            let right = work.define(&format!("{b}{number}"), Meaning::Plain, Role::Result, right);
            let sides = [left, right].map(|side| work.graph.to_expr(side));
            work.sheet.equations.push(sides);
        }
    }

    /// The linearised equation of each field, with what the sheet makes of it: its row if it is `kept`, and else zero.
    fn expected(
        &self,
        scheme: &mut WrittenOut,
        levels: &TimeLevels,
        kept: &[usize],
    ) -> Vec<[Id; 2]> {
        let mut changes = BTreeMap::new();
        for (&field, &change) in &self.0 {
            let change = scheme.node(&ExprKind::Field(change).into());
            changes.insert((field, levels.new[field]), change);
        }
        let mut rows = BTreeMap::new();
        for (field, sides) in kept.iter().zip(&scheme.sheet.equations) {
            let [left, right] = sides.each_ref().map(|side| scheme.node(side));
            rows.insert(field, scheme.graph.sub(left, right));
        }
        let pairs = self.0.keys().map(|field| {
            let (graph, equation) = (&mut scheme.graph, levels.pairing.equation[*field]);
            let residual = graph.equation(equation);
            let residual = graph.shift(residual, unit_offset(0, levels.advance[equation]));
            let change = graph.derive(residual, |graph, leaf| match graph[leaf] {
                Node::Value(value) => (changes.get(&(value.field, value.shift[0])))
                    .map_or(Id::ZERO, |change| graph.shift(*change, in_space(value))),
                _ => Id::ZERO,
            });
            [
                graph.add(residual, change),
                *rows.get(field).unwrap_or(&Id::ZERO),
            ]
        });
        pairs.collect()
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
