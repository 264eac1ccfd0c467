//! Which layer of each field is unknown, and which equation determines it at which shift.
//!
//! This is Pryce's structural analysis with time shifts in place of derivatives. With `σ(e, f)` the newest layer of
//! field `f` in equation `e`, it matches equations to fields so that the sum of `σ` is greatest, then finds the least
//! shifts `c(e)` and layers `d(f)` with `σ(e, f) + c(e) <= d(f)`, and equality on the matching.

use std::collections::BTreeSet;

use conserva_calculus::{Graph, GridValue, Id};
use conserva_kernel::{PerAxis, Read, Shift, Space};
use num_traits::ToPrimitive;

use super::pairing::Pairing;
use crate::error::LowerError;
use crate::scheme::{in_space, offset, position, residuals};

/// The time levels of a system with one equation for each field.
pub(crate) struct TimeLevels {
    pub pairing: Pairing,
    /// The time shift at which each equation is imposed.
    pub advance: Vec<i32>,
    /// The time shift of each field's unknown layer.
    pub new: Vec<i32>,
    /// The whole steps in each field's position in space.
    whole: Vec<Shift>,
}

impl TimeLevels {
    pub fn of(graph: &mut Graph) -> Result<Self, LowerError> {
        let scheme = graph.scheme();
        let (fields, equations) = (scheme.fields.len(), scheme.equations.len());
        if equations != fields {
            return Err(LowerError::NotSquare { equations, fields });
        }
        let residuals = residuals(graph).into_iter();
        let newest: Vec<_> = residuals.map(|id| newest_layers(graph, &[id])).collect();
        let mut pairing = Pairing::unstated(graph, &newest)?;
        let (advance, new) = least_offsets(&newest, &pairing.equation);
        pairing.settle(&scheme, &newest, |equation, field| {
            new[field] - advance[equation]
        })?;
        let whole = scheme.fields.iter().map(|field| {
            let steps = position(field).0.map(|at| at.floor().to_i16());
            match steps.contains(&None) {
                true => Err(LowerError::FieldTooFar(field.name.clone())),
                false => Ok(PerAxis(steps.map(|steps| steps.map_or(0, i32::from)))),
            }
        });
        Ok(TimeLevels {
            pairing,
            advance,
            new,
            whole: whole.collect::<Result<_, _>>()?,
        })
    }

    /// The time shift of the layer that lives at the solver's time after the step.
    pub fn latest(&self) -> i32 {
        self.new.iter().copied().max().unwrap_or(0)
    }

    /// How the solver addresses a grid value that is no newer than the unknown layer.
    pub fn read(&self, value: GridValue) -> Read<Space> {
        Read {
            field: value.field,
            age: (self.new[value.field] - value.shift[0]) as usize,
            shift: in_space(value.shift) + self.whole[value.field],
        }
    }

    /// What the roots read.
    pub fn reads(&self, graph: &Graph, roots: &[Id]) -> Vec<Read<Space>> {
        let values = graph.grid_values(roots).into_iter();
        values.map(|value| self.read(value)).collect()
    }

    /// What a root reads on the unknown layers.
    pub fn new_reads(&self, graph: &Graph, root: Id) -> Vec<Read<Space>> {
        let reads = self.reads(graph, &[root]).into_iter();
        reads.filter(|read| read.age == 0).collect()
    }

    /// The shifts at which it reads the unknown layer of one field, in ascending order.
    pub fn new_shifts(&self, graph: &Graph, root: Id, field: usize) -> Vec<Shift> {
        let reads = self.new_reads(graph, root).into_iter();
        let own = reads.filter(|read| read.field == field);
        own.map(|read| read.shift).collect()
    }

    /// The node of a grid value.
    pub fn value(&self, graph: &mut Graph, field: usize, age: i32, shift: Shift) -> Id {
        let offset = offset(self.new[field] - age, shift - self.whole[field]);
        graph.value(GridValue::at(field, offset))
    }

    /// Writes a field's new layer, at every shift, as `value`.
    pub fn replace(&self, graph: &mut Graph, root: Id, (field, value): (usize, Id)) -> Id {
        let mut pairs = Vec::new();
        for shift in self.new_shifts(graph, root, field) {
            let unknown = self.value(graph, field, 0, shift);
            pairs.push((unknown, graph.shift(value, offset(0, shift))));
        }
        graph.substitute(root, &pairs)
    }

    /// The time shift that brings the newest value under the roots to its unknown layer.
    pub fn lead(&self, graph: &Graph, roots: &[Id]) -> Option<i32> {
        let values = graph.grid_values(roots).into_iter();
        values
            .map(|value| self.new[value.field] - value.shift[0])
            .min()
    }

    /// The residual of a field's equation, at the time at which it is imposed.
    pub fn advanced(&self, graph: &mut Graph, field: usize) -> Id {
        let equation = self.pairing.equation[field];
        let residual = graph.equation(equation);
        graph.shift(residual, offset(self.advance[equation], Shift::ZERO))
    }

    /// The residual that determines `field` at the central point.
    pub fn residual(&self, graph: &mut Graph, field: usize) -> Id {
        let residual = self.advanced(graph, field);
        let centre = self.centre(graph, field, residual);
        graph.shift(residual, offset(0, Shift::ZERO - centre))
    }

    /// The point of `field` that this residual determines.
    pub fn centre(&self, graph: &Graph, field: usize, residual: Id) -> Shift {
        let shifts = self.new_shifts(graph, residual, field);
        // An equation that is written about a point within its own stencil stays there. Any other moves to the middle.
        Shift::from_fn(|axis| {
            let points: BTreeSet<i32> = shifts.iter().map(|shift| shift.0[axis]).collect();
            let written = &self.whole[field].0[axis];
            let within = points.first() <= Some(written) && points.last() >= Some(written);
            let middle = points.iter().nth(points.len() / 2);
            *middle.filter(|_| !within).unwrap_or(written)
        })
    }
}

/// The newest time shift of each field under the roots.
pub(crate) fn newest_layers(graph: &Graph, roots: &[Id]) -> Vec<Option<i32>> {
    let mut newest = vec![None; graph.scheme().fields.len()];
    for value in graph.grid_values(roots) {
        newest[value.field] = newest[value.field].max(Some(value.shift[0]));
    }
    newest
}

/// Pryce's fixed-point iteration. It gives the time shift of each equation, and the unknown layer of each field.
fn least_offsets(newest: &[Vec<Option<i32>>], equation: &[usize]) -> (Vec<i32>, Vec<i32>) {
    let mut advance = vec![0; newest.len()];
    loop {
        let layer = |field: usize| {
            let rows = newest.iter().zip(&advance);
            let shifted = rows.filter_map(|(row, advance)| Some(row[field]? + advance));
            shifted.max().unwrap_or(0)
        };
        let new: Vec<i32> = (0..equation.len()).map(layer).collect();
        let before = advance.clone();
        for (field, &own) in equation.iter().enumerate() {
            advance[own] = new[field] - newest[own][field].unwrap_or(0);
        }
        if advance == before {
            return (advance, new);
        }
    }
}
