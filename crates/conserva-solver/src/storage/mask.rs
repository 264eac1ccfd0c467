//! The points at which a result counts.

use std::ops::Range;

use super::Layout;
use crate::grid::Region;

/// The points at which a result counts. Stages run everywhere, and what they give elsewhere is overwritten.
#[derive(Clone, Debug)]
pub(crate) struct Mask {
    /// In the whole box, of which each rank counts its own part.
    pub region: Region,
    /// The indices of all other points, ascending.
    outside: Vec<usize>,
}

impl Mask {
    pub fn new(layout: &Layout, region: Region) -> Self {
        let (stored, mut outside) = (layout.stored(), Vec::new());
        for part in stored.without(&layout.own(&region)) {
            outside.extend(layout.indices(&part));
        }
        // A box ends within its last row of lanes.
        outside.extend(layout.start_of(0) + stored.count()..layout.start_of(layout.rows));
        outside.sort();
        Mask { region, outside }
    }

    /// The indices in a range at which the result does not count.
    pub fn outside(&self, indices: Range<usize>) -> &[usize] {
        // On a line most tiles hold none of them or, on a small grid, all.
        let place = |bound: usize| match self.outside[..] {
            [first, ..] if bound <= first => 0,
            [.., last] if bound > last => self.outside.len(),
            _ => self.outside.partition_point(|index| *index < bound),
        };
        &self.outside[place(indices.start)..place(indices.end)]
    }
}
