//! From expressions to checked stages.

mod dag;
mod factor;
mod fuse;
mod import;
mod listing;
mod scaled;
mod schedule;
mod scope;
mod verify;

use std::collections::BTreeSet;
use std::ops::Range;

use conserva_calculus::{Graph, Id};
use conserva_kernel::{Array, Input, Pass, Program, Stage};

use crate::Refusal;
use crate::step::Levels;
use dag::{Dag, Edge};
use listing::{Listing, Source};
use scaled::Algebra;
use scope::Scope;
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
    /// It gives the residuals for these fields, then the Jacobian, again and again while their new layers change.
    Iterate(&'a [usize]),
}

/// The passes that give some expressions.
#[derive(Default)]
pub(crate) struct Passes {
    /// Gives what `main` keeps between iterations.
    pub prepare: Pass,
    pub main: Pass,
    /// The constant by which the outputs of `main` are still to be multiplied.
    pub scale: Option<usize>,
}

/// The place of a uniform vertex in the table of constants.
fn constant(derived: &mut Vec<Edge>, steps: &Range<usize>, edge: Edge) -> usize {
    let index = derived
        .iter()
        .position(|known| *known == edge)
        .unwrap_or_else(|| {
            derived.push(edge);
            derived.len() - 1
        });
    steps.end + 1 + index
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

    /// The pass that gives `roots`, with what goes with it.
    pub fn passes(
        &mut self,
        graph: &mut Graph,
        roots: &[Id],
        purpose: Purpose,
    ) -> Result<Passes, Refusal> {
        if roots.is_empty() {
            return Ok(Passes::default());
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
        // A single equation may be scaled freely, and its first entry then needs no multiplication.
        let lead = matches!(purpose, Purpose::Iterate([_]))
            .then_some(1)
            .filter(|lead| *lead < roots.len());
        let (edges, divisor) = import::optimized(graph, self.levels, algebra, &roots, lead);
        let scale = divisor.map(|divisor| constant(&mut self.derived, &self.steps, divisor));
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
            self.emit(schedule::stages(&self.dag, &stored, &[]), &[], None)
        };
        let stages = if purpose == Purpose::Sample {
            vec![edges.clone()]
        } else {
            schedule::stages(&self.dag, &edges, &kept)
        };
        let residuals = match purpose {
            // Without a space axis nothing runs on vectors, and a fused operation may be a call.
            Purpose::Iterate(unknowns) if self.steps.len() > 1 => Some(
                self.dag
                    .reachable(&edges[..unknowns.len()], |_| false)
                    .into_iter()
                    .collect(),
            ),
            _ => None,
        };
        let main = self.emit(stages, &kept, residuals.as_ref());
        let passes = Passes {
            prepare,
            main,
            scale,
        };
        if !verify::agrees(graph, self, &passes, &roots) {
            return Err(Refusal(
                "its optimised code does not equal its equations; this is a fault in Conserva, please report it".into(),
            ));
        }
        Ok(passes)
    }

    /// The pass that gives `roots`.
    pub fn pass(
        &mut self,
        graph: &mut Graph,
        roots: &[Id],
        purpose: Purpose,
    ) -> Result<Pass, Refusal> {
        self.passes(graph, roots, purpose).map(|passes| passes.main)
    }

    /// With `residuals`, the vertices under those of a system, the stages are tuned for Newton's iterations.
    fn emit(
        &mut self,
        stages: Vec<Vec<Edge>>,
        kept: &[usize],
        residuals: Option<&BTreeSet<usize>>,
    ) -> Pass {
        let (first, end) = (self.stages.len(), self.stages.len() + stages.len());
        let (mut locals, mut writers) = (Vec::new(), Vec::new());
        for outputs in stages {
            let tuned = residuals.map(|residuals| {
                let read = locals
                    .iter()
                    .map(|local: &Edge| local.vertex)
                    .chain(kept.iter().copied());
                let scope = Scope {
                    read: read.collect(),
                    residuals,
                    is_last: self.stages.len() + 1 == end,
                };
                let factored = factor::slopes(&mut self.dag, &scope, &outputs);
                fuse::products(&mut self.dag, &scope, &factored)
            });
            let listing = self.listing(tuned.as_ref().unwrap_or(&outputs), kept, &locals);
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
                return Some(Source::Constant(constant(derived, &self.steps, edge)));
            }
            if let Some(index) = kept.iter().position(|kept| *kept == edge.vertex) {
                return Some(Source::Input(Input(Array::Hoisted(index), edge.shift)));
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
