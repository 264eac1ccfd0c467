//! Which layer of each field is unknown, and which equation determines it at which shift.
//!
//! This is Pryce's structural analysis with time shifts in place of derivatives. With `σ(e, f)` the newest layer of
//! field `f` in equation `e`, it matches equations to fields so that the sum of `σ` is greatest, then finds the least
//! shifts `c(e)` and layers `d(f)` with `σ(e, f) + c(e) <= d(f)`, and equality on the matching.

use conserva_calculus::{Graph, GridValue, Id, Node};
use conserva_kernel::Read;
use num_traits::ToPrimitive;

use super::pairing::Pairing;
use crate::Refusal;

/// The structure of a square system.
pub(crate) struct Levels {
    pub pairing: Pairing,
    /// The time shift at which each equation is imposed.
    pub advance: Vec<i32>,
    /// The time shift of each field's unknown layer.
    pub new: Vec<i32>,
    /// The whole steps in each field's position along the space axis.
    whole: Vec<i32>,
}

impl Levels {
    pub fn of(graph: &mut Graph) -> Result<Self, Refusal> {
        let scheme = graph.scheme();
        let (fields, equations) = (scheme.fields.len(), scheme.equations.len());
        if equations != fields {
            return Err(Refusal(format!(
                "it needs one equation for each field, but has {equations} for {fields}"
            )));
        }
        let residuals: Vec<Id> = (0..equations).map(|index| graph.equation(index)).collect();
        let newest: Vec<_> = residuals
            .iter()
            .map(|id| newest_layers(graph, &[*id]))
            .collect();
        let pairing = Pairing::of(graph, &newest)?;
        let (advance, new) = least_offsets(&newest, &pairing.equation);
        let floor = |at: &num_rational::BigRational| at.floor().to_i16().map(i32::from);
        let whole = scheme.fields.iter().map(|field| {
            let far = || {
                Refusal(format!(
                    "the field `{}` lives too far from its node",
                    field.name
                ))
            };
            field.at.get(1).map_or(Some(0), floor).ok_or_else(far)
        });
        Ok(Levels {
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
    pub fn read(&self, value: GridValue) -> Read {
        Read {
            field: value.field,
            age: (self.new[value.field] - value.shift[0]) as usize,
            shift: value.shift[1] + self.whole[value.field],
        }
    }

    /// What the roots read.
    pub fn reads(&self, graph: &Graph, roots: &[Id]) -> Vec<Read> {
        graph
            .grid_values(roots)
            .into_iter()
            .map(|value| self.read(value))
            .collect()
    }

    /// What they read on the unknown layers.
    pub fn new_reads(&self, graph: &Graph, root: Id) -> Vec<Read> {
        self.reads(graph, &[root])
            .into_iter()
            .filter(|read| read.age == 0)
            .collect()
    }

    /// The node of a grid value.
    pub fn value(&self, graph: &mut Graph, Read { field, age, shift }: Read) -> Id {
        let offset = [
            self.new[field] - age as i32,
            shift - self.whole[field],
            0,
            0,
        ];
        graph.value(GridValue::at(field, offset))
    }

    /// The time shift that brings the newest value under the roots to its unknown layer.
    pub fn lead(&self, graph: &Graph, roots: &[Id]) -> Option<i32> {
        let values = graph.grid_values(roots).into_iter();
        values
            .map(|value| self.new[value.field] - value.shift[0])
            .min()
    }

    /// The residual that determines `field` at the central point.
    pub fn residual(&self, graph: &mut Graph, field: usize) -> Id {
        let equation = self.pairing.equation[field];
        let residual = graph.equation(equation);
        let residual = graph.shift(residual, [self.advance[equation], 0, 0, 0]);
        let reads = self.new_reads(graph, residual);
        let shifts: Vec<i32> = reads
            .iter()
            .filter(|read| read.field == field)
            .map(|read| read.shift)
            .collect();
        // An equation that is written about a point within its own stencil stays there.
        let written = self.whole[field];
        let within = shifts.first() <= Some(&written) && shifts.last() >= Some(&written);
        let centre = shifts
            .get(shifts.len() / 2)
            .filter(|_| !within)
            .unwrap_or(&written);
        graph.shift(residual, [0, -centre, 0, 0])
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

/// Whether the slope by `leaf` stays away from zero by its form: it is a number, or comes from a time difference.
pub(super) fn is_pivot(graph: &mut Graph, residual: Id, leaf: Id) -> bool {
    let slope = graph.partial(residual, leaf);
    let number = graph.as_number(slope).is_some() && slope != Id::ZERO;
    let Node::Value(own) = graph[leaf] else {
        return number;
    };
    let earlier = |value: &GridValue| value.field == own.field && value.shift[0] < own.shift[0];
    let evolved = graph.grid_values(&[residual]).iter().any(earlier);
    (number && !evolved) || (evolved && graph.contains(&[slope], |node| *node == Node::Step(0)))
}

fn least_offsets(newest: &[Vec<Option<i32>>], equation: &[usize]) -> (Vec<i32>, Vec<i32>) {
    let mut advance = vec![0; newest.len()];
    loop {
        let layer = |field: usize| {
            let shifted = newest
                .iter()
                .zip(&advance)
                .filter_map(|(row, advance)| Some(row[field]? + advance));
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
