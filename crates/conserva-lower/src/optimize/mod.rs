//! From expressions to checked stages.

mod dag;
mod import;
mod listing;
mod scaled;
mod schedule;
mod verify;

use std::ops::Range;

use conserva_calculus::{Graph, Id};
use conserva_kernel::{Array, Input, Pass, Program, Stage};

use crate::Refusal;
use crate::step::Levels;
use dag::{Dag, Edge};
use listing::{Listing, Source};
use scaled::Algebra;
pub(crate) use verify::vanishes;

/// The program of `roots` as they were written, with the variables that are its inputs.
/// Its constants are the parameters and the steps.
pub(crate) fn as_written(graph: &mut Graph, roots: &[Id]) -> (Program, Vec<Id>) {
    let roots: Vec<Id> = roots
        .iter()
        .map(|root| import::simplify(graph, *root))
        .collect();
    let (mut dag, mut variables) = (Dag::default(), Vec::new());
    let edges = import::as_written(graph, &mut dag, &roots, &mut variables);
    let Listing {
        program, inputs, ..
    } = Listing::of(&dag, &edges, |_| None);
    let variable = |input: &Input| match input.0 {
        Array::Local(variable) => Some(variables[variable]),
        _ => None,
    };
    (program, inputs.iter().filter_map(variable).collect())
}

/// What a pass is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose<'a> {
    /// Its results become a layer.
    Store,
    /// Its results are looked at.
    Inspect,
    /// It runs at single points, so it has to be one stage.
    Sample,
    /// It runs again and again while the new layers of these fields change.
    Iterate(&'a [usize]),
}

/// Collects the stages of one kernel.
pub(crate) struct Optimizer<'a> {
    levels: &'a Levels,
    /// The places of the steps in the table of constants; the time follows them.
    steps: Range<usize>,
    dag: Dag,
    /// The uniform vertices that follow the time.
    derived: Vec<Edge>,
    listings: Vec<Listing>,
    stages: Vec<Stage>,
}

impl<'a> Optimizer<'a> {
    pub fn new(graph: &Graph, levels: &'a Levels) -> Self {
        let scheme = graph.scheme();
        Optimizer {
            levels,
            steps: scheme.params.len()..scheme.params.len() + scheme.axes.len(),
            dag: Dag::default(),
            derived: Vec::new(),
            listings: Vec::new(),
            stages: Vec::new(),
        }
    }

    /// The pass that gives `roots`, after the pass that gives what it keeps between iterations.
    pub fn passes(
        &mut self,
        graph: &mut Graph,
        roots: &[Id],
        purpose: Purpose,
    ) -> Result<[Pass; 2], Refusal> {
        if roots.is_empty() {
            return Ok([0..0, 0..0]);
        }
        let roots: Vec<Id> = roots
            .iter()
            .map(|root| import::simplify(graph, *root))
            .collect();
        graph.check()?;
        let true_fractions = purpose == Purpose::Store;
        let algebra = Algebra {
            dag: &mut self.dag,
            steps: self.steps.clone(),
            true_fractions,
        };
        let edges = import::optimized(graph, self.levels, algebra, &roots);
        let kept = match purpose {
            Purpose::Iterate(unknowns) => schedule::invariants(&self.dag, &edges, unknowns),
            _ => Vec::new(),
        };
        let stored: Vec<Edge> = kept
            .iter()
            .map(|&vertex| Edge { vertex, shift: 0 })
            .collect();
        let prepare = if kept.is_empty() {
            0..0
        } else {
            self.emit(schedule::stages(&self.dag, &stored, &[]), &[])
        };
        let stages = if purpose == Purpose::Sample {
            vec![edges]
        } else {
            schedule::stages(&self.dag, &edges, &kept)
        };
        let pass = self.emit(stages, &kept);
        if !verify::agrees(graph, self, &pass, &prepare, &roots) {
            return Err(Refusal(
                "its optimised code does not equal its equations; this is a fault in Conserva, please report it".into(),
            ));
        }
        Ok([prepare, pass])
    }

    /// The pass that gives `roots`.
    pub fn pass(
        &mut self,
        graph: &mut Graph,
        roots: &[Id],
        purpose: Purpose,
    ) -> Result<Pass, Refusal> {
        self.passes(graph, roots, purpose).map(|[_, pass]| pass)
    }

    fn emit(&mut self, stages: Vec<Vec<Edge>>, kept: &[usize]) -> Pass {
        let first = self.stages.len();
        let (mut locals, mut writers) = (Vec::new(), Vec::new());
        for outputs in stages {
            let listing = self.listing(&outputs, kept, &locals);
            writers.extend(outputs.iter().map(|_| self.stages.len()));
            self.stages.push(Stage {
                inputs: listing.inputs.clone(),
                outputs: outputs.len(),
                margin: [0, 0],
            });
            self.listings.push(listing);
            locals.extend(outputs);
        }
        for reader in (first..self.stages.len()).rev() {
            let Stage {
                inputs,
                margin: [low, high],
                ..
            } = self.stages[reader].clone();
            for Input(array, shift) in inputs {
                if let Array::Local(local) = array {
                    let margin = &mut self.stages[writers[local]].margin;
                    *margin = [margin[0].min(low + shift), margin[1].max(high + shift)];
                }
            }
        }
        first..self.stages.len()
    }

    fn listing(&mut self, outputs: &[Edge], kept: &[usize], locals: &[Edge]) -> Listing {
        let (dag, derived) = (&self.dag, &mut self.derived);
        Listing::of(dag, outputs, |edge| {
            let vertex = &dag[edge.vertex];
            if vertex.uniform && !vertex.operands.is_empty() {
                let index = derived
                    .iter()
                    .position(|known| *known == edge)
                    .unwrap_or_else(|| {
                        derived.push(edge);
                        derived.len() - 1
                    });
                return Some(Source::Constant(self.steps.end + 1 + index));
            }
            if let Some(index) = kept.iter().position(|kept| *kept == edge.vertex) {
                return Some(Source::Input(Input(Array::Kept(index), edge.shift)));
            }
            let index = locals
                .iter()
                .position(|local| local.vertex == edge.vertex)?;
            Some(Source::Input(Input(
                Array::Local(index),
                edge.shift - locals[index].shift,
            )))
        })
    }

    fn constants(&self) -> Listing {
        Listing::of(&self.dag, &self.derived, |_| None)
    }

    /// The program of the derived constants, and the stages with their programs.
    pub fn finish(self) -> (Program, Vec<Stage>, Vec<Program>) {
        let constants = self.constants().program;
        (
            constants,
            self.stages,
            self.listings
                .into_iter()
                .map(|listing| listing.program)
                .collect(),
        )
    }
}
