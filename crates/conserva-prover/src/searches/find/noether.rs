//! Noether's theorem on a uniform mesh: which symmetries keep a scheme's action, and which of those give a law.
//!
//! No Lagrangian is needed. Expressions are Euler–Lagrange expressions exactly if their linearisation is self-adjoint,
//! and the change of the action under a generator has an Euler operator that they determine.

use std::collections::BTreeMap;

use conserva_calculus::{Graph, GridValue, Id, Node, NullSpace};
use conserva_syntax::{Expr, ExprKind, Offset, Operator, Scheme};
use conserva_verify::Noether;
use conserva_verify::criterion::mesh_conditions;

use super::dependencies::{Columns, combination};
use super::equivalence::within_limits;
use super::symmetries::{Components, vector_field};
use super::{Space, prove};
use crate::algebra::{Algebra, Policy, Residues, Result};

/// How the equations make up the Euler–Lagrange expressions of some Lagrangian.
pub struct Variational {
    /// The shift of each equation.
    shifts: Vec<Offset>,
    /// For each field in turn, the constant weight of each shifted equation.
    weights: Vec<Id>,
}

impl Variational {
    /// The equations are taken where they are written, or else centred on the node. `None` if neither will do.
    pub fn of(algebra: &mut Algebra) -> Result<Option<Self>> {
        let (scheme, graph) = (algebra.graph.scheme(), &mut algebra.graph);
        if scheme.equations.len() != scheme.fields.len() {
            return Ok(None);
        }
        let centred = graph.residuals().into_iter().map(|residual| {
            let stencil = graph.stencil(&[residual]);
            std::array::from_fn(|axis| -(stencil.low[axis] + stencil.high[axis]) / 2)
        });
        let mut choices = vec![
            vec![Offset::default(); scheme.fields.len()],
            centred.collect(),
        ];
        choices.dedup();
        // The second copy of the fields stands for their variations.
        let mut doubled = scheme.without_claims();
        doubled.fields.extend(scheme.fields.clone());
        for shifts in choices {
            let found =
                Algebra::new(&doubled, algebra.budget)
                    .under(Policy::Generic, usize::MAX, |it| self_adjoint(it, &shifts));
            if let Some(weights) = within_limits(found)?.flatten() {
                let weights = weights.iter().map(|it| algebra.graph.flatten(it)).collect();
                return Ok(Some(Self { shifts, weights }));
            }
        }
        Ok(None)
    }

    /// A basis of the same span in which as many members as possible give a law, and of the rest as many as possible
    /// are variational.
    pub fn adapted(
        &self,
        algebra: &mut Algebra,
        space: &Space,
        basis: Vec<Components>,
    ) -> Result<Vec<(Components, Option<Noether>)>> {
        let graph = &mut algebra.graph;
        let of_action = Vec::from_iter(basis.iter().map(|it| self.change_of_action(graph, it)));
        let of_law = basis.iter().zip(&of_action).map(|(components, change)| {
            let (multipliers, residuals) = (self.multipliers(graph, components), graph.residuals());
            let right = scalar_product(graph, &multipliers, &residuals);
            [graph.euler(right), change.clone()].concat()
        });
        let of_law = Vec::from_iter(of_law);
        // The spaces are nested, so a member that ends a dependency of the smaller ends one of the larger too.
        let mut null_space = |columns: &[Vec<Id>]| {
            space.generically(algebra, |algebra| {
                let all = Columns::new(algebra, columns)?.exact_dependencies(algebra)?;
                let members = all.iter().flatten().filter_map(|dependency| {
                    Some((
                        dependency.last()?.0,
                        combination(algebra, dependency, &basis),
                    ))
                });
                Ok(BTreeMap::from_iter(members))
            })
        };
        let (mut variational, mut with_laws) = (null_space(&of_action)?, null_space(&of_law)?);
        let members = basis.iter().enumerate().map(|(index, own)| {
            Ok(
                match (with_laws.remove(&index), variational.remove(&index)) {
                    (Some(member), _) => {
                        let multipliers = self.multipliers(&mut algebra.graph, &member);
                        let multipliers = space.written(algebra, &multipliers)?;
                        let noether = match prove(algebra, &multipliers) {
                            Ok(Some(law)) => Noether::Law(law.into()),
                            Ok(None) => Noether::TrivialLaw,
                            Err(reason) => Noether::Unproved(reason),
                        };
                        (member, Some(noether))
                    }
                    (None, Some(member)) => (member, Some(Noether::NoLaw)),
                    (None, None) => (own.clone(), Some(Noether::NotVariational)),
                },
            )
        });
        members.collect()
    }

    /// What must vanish for a generator X to keep the action: X(Eⱼ) + Σ Eₖ ∂ηₖ/∂uⱼ + Eⱼ div ξ for each field, and the
    /// conditions on the mesh, off solutions too.
    fn change_of_action(&self, graph: &mut Graph, components: &[Id]) -> Vec<Id> {
        let generator = vector_field(graph, components);
        let equations = shifted_equations(graph, &self.shifts);
        let rows = self.weights.chunks(equations.len());
        let expressions = Vec::from_iter(rows.map(|row| scalar_product(graph, row, &equations)));
        let stretches = generator.axes.iter().enumerate();
        let stretches =
            Vec::from_iter(stretches.map(|(axis, it)| graph.along(Operator::Dp, *it, axis)));
        let divergence = graph.sum(stretches);
        let mut changes = Vec::from_iter(
            mesh_conditions(graph, &generator)
                .into_iter()
                .map(|it| it.0),
        );
        for (field, expression) in expressions.iter().enumerate() {
            let value = graph.value(GridValue::at(field, Offset::default()));
            let slopes =
                Vec::from_iter(generator.fields.iter().map(|it| graph.partial(*it, value)));
            let terms = [
                generator.apply(graph, *expression),
                scalar_product(graph, &slopes, &expressions),
                graph.mul(*expression, divergence),
            ];
            changes.push(graph.sum(terms));
        }
        changes
    }

    /// The multiplier of each equation that the characteristic η − Σ ξ ∂u gives. Its derivative is exact along an axis
    /// on which the scheme has `D`, and a central difference along any other.
    fn multipliers(&self, graph: &mut Graph, components: &[Id]) -> Vec<Id> {
        let (generator, residuals) = (vector_field(graph, components), graph.residuals());
        let read = graph.grid_values(&residuals);
        let characteristic = generator.fields.iter().enumerate().map(|(field, own)| {
            let value = graph.value(GridValue::at(field, Offset::default()));
            let slopes = (0..generator.axes.len()).map(|axis| {
                let is_exact = read.iter().any(|it| it.jet[axis] > 0);
                graph.along(
                    if is_exact { Operator::D } else { Operator::D0 },
                    value,
                    axis,
                )
            });
            let slopes = Vec::from_iter(slopes);
            let transport = scalar_product(graph, &generator.axes, &slopes);
            graph.sub(*own, transport)
        });
        let characteristic = Vec::from_iter(characteristic);
        let multipliers = self.shifts.iter().enumerate().map(|(equation, shift)| {
            let column = self
                .weights
                .iter()
                .skip(equation)
                .step_by(self.shifts.len());
            let multiplier =
                scalar_product(graph, &Vec::from_iter(column.copied()), &characteristic);
            graph.shift(multiplier, shift.map(|steps| -steps))
        });
        multipliers.collect()
    }
}

fn scalar_product(graph: &mut Graph, a: &[Id], b: &[Id]) -> Id {
    let terms = Vec::from_iter(a.iter().zip(b).map(|(a, b)| graph.mul_or_zero(*a, *b)));
    graph.sum(terms)
}

fn shifted_equations(graph: &mut Graph, shifts: &[Offset]) -> Vec<Id> {
    let residuals = graph.residuals().into_iter().zip(shifts);
    residuals.map(|(it, by)| graph.shift(it, *by)).collect()
}

/// The field by which an expression varies a Lagrangian.
fn varied_field(scheme: &Scheme, expr: &Expr) -> Option<usize> {
    let mut found = match expr.kind {
        ExprKind::Vary(_, field) => return Some(field),
        ExprKind::Let(index) => match scheme.lets[index].expr.kind {
            ExprKind::Vary(_, field) => Some(field),
            _ => None,
        },
        _ => None,
    };
    expr.for_each_child(|child| found = found.or_else(|| varied_field(scheme, child)));
    found
}

/// An invertible matrix of weights with which the equations meet Helmholtz's condition. The equations as they are
/// written are tried first. The algebra's scheme has each field twice.
fn self_adjoint(algebra: &mut Algebra, shifts: &[Offset]) -> Result<Option<Vec<Expr>>> {
    let (scheme, graph, size) = (algebra.graph.scheme(), &mut algebra.graph, shifts.len());
    let equations = shifted_equations(graph, shifts);
    let mut matrices = vec![vec![Id::ZERO; size * size]; 1 + size * size];
    for (index, equation) in scheme.equations.iter().enumerate() {
        matrices[0][varied_field(&scheme, &equation.expr).unwrap_or(index) * size + index] =
            Id::ONE;
    }
    (0..size * size).for_each(|entry| matrices[1 + entry][entry] = Id::ONE);
    let variation = |graph: &mut Graph, value: GridValue| {
        let field = value.field + size;
        graph.value(GridValue { field, ..value })
    };
    let central =
        Vec::from_iter((0..size).map(|it| variation(graph, GridValue::at(it, Offset::default()))));
    let columns = matrices.iter().map(|matrix| {
        let expressions = Vec::from_iter(
            matrix
                .chunks(size)
                .map(|row| scalar_product(graph, row, &equations)),
        );
        let pairing = scalar_product(graph, &central, &expressions);
        let defects = expressions
            .into_iter()
            .zip(graph.euler(pairing))
            .map(|(own, adjoint)| {
                let linearised = graph.derive(own, |graph, leaf| match graph[leaf] {
                    Node::Value(value) => variation(graph, value),
                    _ => Id::ZERO,
                });
                graph.sub(linearised, adjoint)
            });
        Vec::from_iter(defects)
    });
    let columns = Vec::from_iter(columns);
    algebra.enter(&[])?;
    let mut dependencies = Vec::from_iter(
        Columns::new(algebra, &columns)?
            .exact_dependencies(algebra)?
            .into_iter()
            .flatten(),
    );
    dependencies.sort_by_key(Vec::len);
    let mut total = vec![Id::ZERO; size * size];
    for dependency in dependencies {
        let (more, graph) = (
            combination(algebra, &dependency, &matrices),
            &mut algebra.graph,
        );
        let sum = Vec::from_iter(total.iter().zip(more).map(|(a, b)| graph.add(*a, b)));
        if nullity(graph, &sum, size) < nullity(graph, &total, size) {
            total = sum;
        }
    }
    let graph = &mut algebra.graph;
    graph.check()?;
    Ok((nullity(graph, &total, size) == 0)
        .then(|| total.iter().map(|it| graph.to_expr(*it)).collect()))
}

/// That of a square matrix of constants, for general values of those.
fn nullity(graph: &Graph, matrix: &[Id], size: usize) -> usize {
    let mut space = NullSpace::whole(size);
    for row in (Residues { seed: 0 }).evaluate(graph, matrix).chunks(size) {
        space.restrict(row);
    }
    space.basis.len()
}
