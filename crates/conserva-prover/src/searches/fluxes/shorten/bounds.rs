//! What a shorter left side may read.

use conserva_calculus::{Graph, GridValue, Id, Region};
use conserva_syntax::Operator;

use super::Column;
use crate::searches::fluxes::terms::Vocabulary;

/// The stencil of the right side, and of each field the time layers that either side reads already.
pub struct Bounds {
    stencil: Region,
    /// For each word, the lowest and the highest shift in time at which it may stand.
    shifts: Vec<(i32, i32)>,
}

impl Bounds {
    pub fn new(graph: &Graph, vocabulary: &Vocabulary, left: Id, right: Id) -> Self {
        let read = graph.grid_values(&[left, right]);
        let room = |value: GridValue| {
            let own = read.iter().filter(|it| it.field == value.field);
            let distances = own.map(|it| it.shift[0] - value.shift[0]);
            (
                distances.clone().min().unwrap_or(i32::MAX),
                distances.max().unwrap_or(i32::MIN),
            )
        };
        let shifts = vocabulary.words.iter().map(|word| {
            let rooms = graph.grid_values(&[word.node]).into_iter().map(room);
            rooms.fold((i32::MIN, i32::MAX), |a, b| (a.0.max(b.0), a.1.min(b.1)))
        });
        Self {
            stencil: graph.stencil(&[right]),
            shifts: shifts.collect(),
        }
    }

    pub fn hold(&self, vocabulary: &Vocabulary, Column { direction, product }: &Column) -> bool {
        let back = i32::from(direction.axis == 0 && direction.operator == Operator::Dm);
        let has_its_layers = product.atoms().all(|atom| {
            let (lowest, highest) = self.shifts[atom.word];
            lowest <= atom.shift[0] - back && atom.shift[0] + i32::from(atom.order(0)) <= highest
        });
        has_its_layers && vocabulary.fits(product, *direction, &self.stencil)
    }
}
