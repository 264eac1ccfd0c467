//! The LU factors of the part of the Jacobian that couples some fields to each other.

use std::ops::Range;

use super::eliminate::Eliminate;
use super::jacobian::{Jacobian, Shape};
use super::lanes::Processor;
use super::pattern::Pattern;
use super::reduced::ReducedSystem;
use super::segment::Segment;
use super::subdomain::Subdomain;
use super::substitute::{Backward, Forward};
use crate::SetupError;
use crate::storage::Layout;

pub(super) struct Factors {
    pub pattern: Pattern,
    pub segments: Vec<Segment>,
    reduced: ReducedSystem,
}

impl Factors {
    pub fn new(shape: &Shape, fields: Range<usize>) -> Result<Self, SetupError> {
        let pattern = Pattern::new(shape, fields);
        let subdomains = Subdomain::all(shape, pattern.reach);
        let segments =
            (0..shape.layout.segments).map(|it| Segment::new(shape, &pattern, &subdomains, it));
        let segments = segments.collect::<Result<Vec<_>, _>>()?;
        Ok(Factors {
            reduced: ReducedSystem::new(shape, &pattern, &subdomains, &segments),
            pattern,
            segments,
        })
    }

    /// See [`Eliminate::cutoff`].
    pub fn factor(&mut self, processor: &mut Processor, jacobian: &Jacobian, cutoff: f64) {
        let (layout, pattern) = (&jacobian.shape.layout, &self.pattern);
        processor.sweep(layout, &mut self.segments, |set, number, segment| {
            set.run_on_rows(Eliminate {
                jacobian,
                pattern,
                number,
                segment,
                cutoff,
            })
        });
        self.reduced.assemble(jacobian, &self.segments);
    }

    /// Replaces the vector of each segment by the solution, unless the reduced system has none.
    pub fn solve(&mut self, processor: &mut Processor, layout: &Layout) -> Option<()> {
        let (pattern, segments) = (&self.pattern, &mut self.segments);
        processor.sweep(layout, segments, |set, _, it| {
            set.run_on_rows(Forward(pattern, it))
        });
        self.reduced.solve(segments)?;
        processor.sweep(layout, segments, |set, _, it| {
            set.run_on_rows(Backward(pattern, it))
        });
        Some(())
    }

    /// [`Segment::cancellation`] over all pivots, after a solve.
    pub fn cancellation(&self, jacobian: &Jacobian) -> f64 {
        let interiors = self.segments.iter().map(|segment| segment.cancellation);
        interiors.fold(self.reduced.cancellation(jacobian), f64::max)
    }
}
