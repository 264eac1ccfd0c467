//! From expressions to checked stages.

mod address;
mod dag;
mod factor;
mod fuse;
mod import;
mod listing;
mod monomial;
mod naming;
mod scaled;
mod schedule;
mod scope;
mod verify;

use std::collections::BTreeSet;
use std::ops::Range;

use conserva_calculus::{Graph, Id};
use conserva_kernel::{Array, Input, MAX_STORED, Pass, Program, Shift, Space, Stage};

use crate::error::LowerError;
use address::Addressing;
use dag::{Dag, Edge, Kind};
use import::simplify;
use listing::{Listing, Passes, Source};
pub use naming::{Names, ValueName, ValueNames};
use scaled::Algebra;
use scope::Scope;
use verify::Grid;
pub(crate) use verify::vanishes;

/// The program of `roots` as they were written, with the variables that are its inputs.
/// Its constants are the parameters and the steps.
pub(crate) fn as_written(graph: &mut Graph, roots: &[Id]) -> (Program, Vec<Id>) {
    let (listing, inputs) = written_listing(graph, roots);
    (listing.program, inputs)
}

fn written_listing(graph: &mut Graph, roots: &[Id]) -> (Listing, Vec<Id>) {
    let roots: Vec<Id> = roots.iter().map(|root| simplify(graph, *root)).collect();
    let (mut dag, mut variables) = (Dag::default(), Vec::new());
    let edges = import::as_written(graph, &mut dag, &roots, &mut variables);
    let listing = Listing::of(&dag, &edges, |_| None);
    let variable = |input: &Input<Space>| match input.0 {
        Array::Local(variable) => Some(variables[variable]),
        _ => None,
    };
    let inputs = listing.inputs.iter().filter_map(variable).collect();
    (listing, inputs)
}

/// What a pass is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose<'a> {
    /// Its results become a layer.
    Store,
    /// Its results are used at once, and not stored.
    Inspect,
    /// It runs at single points, so it has to be one stage.
    Sample,
    /// It gives the residuals for these fields, then the Jacobian, again and again while their new layers change.
    Iterate(&'a [usize]),
    /// It gives so many residuals and then derivatives of them, at the scale at which they are written.
    Linearize(usize),
    /// The same as one stage, for a caller that may have no instruction for a fused multiply-add.
    Point(usize),
}

/// What an optimiser has made.
pub(crate) struct Optimized {
    /// Gives the derived constants.
    pub constants: Program,
    pub stages: Vec<Stage<Space>>,
    pub programs: Vec<Program>,
    /// The stages that run once.
    pub steady: Vec<usize>,
}

/// How the stages of a system are rewritten: its Jacobian is factored, and products may be fused.
struct Tuning {
    /// The vertices under the residuals.
    residuals: BTreeSet<usize>,
    fuses: bool,
}

/// The place of a uniform vertex in the table of constants.
fn constant(derived: &mut Vec<Edge>, steps: &Range<usize>, edge: Edge) -> usize {
    let known = derived.iter().position(|known| *known == edge);
    let index = known.unwrap_or_else(|| {
        derived.push(edge);
        derived.len() - 1
    });
    steps.end + 1 + index
}

/// Collects the stages of one kernel.
pub(crate) struct Optimizer<'a> {
    addressing: &'a dyn Addressing,
    /// The places of the steps in the table of constants; the time follows them.
    steps: Range<usize>,
    dag: Dag,
    /// The uniform vertices that follow the time.
    derived: Vec<Edge>,
    listings: Vec<Listing>,
    stages: Vec<Stage<Space>>,
    /// The vertices that are computed once per run, and the stage of each.
    steady: Vec<usize>,
    steady_stages: Vec<usize>,
    /// For each stage: its pass, and the pass that gives the invariants which that reads.
    contexts: Vec<[Pass; 2]>,
}

impl<'a> Optimizer<'a> {
    pub fn new(graph: &Graph, addressing: &'a dyn Addressing) -> Self {
        let scheme = graph.scheme();
        Optimizer {
            addressing,
            steps: scheme.params.len()..scheme.params.len() + scheme.axes.len(),
            dag: Dag::default(),
            derived: Vec::new(),
            listings: Vec::new(),
            stages: Vec::new(),
            steady: Vec::new(),
            steady_stages: Vec::new(),
            contexts: Vec::new(),
        }
    }

    /// The pass that gives `roots`, with what goes with it.
    pub fn passes(
        &mut self,
        graph: &mut Graph,
        roots: &[Id],
        purpose: Purpose,
    ) -> Result<Passes, LowerError> {
        if roots.is_empty() {
            return Ok(Passes::default());
        }
        let roots: Vec<Id> = roots.iter().map(|root| simplify(graph, *root)).collect();
        graph.check()?;

        let algebra = Algebra {
            dag: &mut self.dag,
            steps: self.steps.clone(),
            exact_fractions: purpose == Purpose::Store,
        };
        // A single equation may be scaled freely, and its first entry then needs no multiplication.
        let lead = matches!(purpose, Purpose::Iterate([_]))
            .then_some(1)
            .filter(|lead| *lead < roots.len());
        let (edges, divisor) = import::optimized(graph, self.addressing, algebra, &roots, lead);
        let scale = divisor.map(|divisor| constant(&mut self.derived, &self.steps, divisor));
        let is_box = self.steps.len() > 2;
        let is_point = matches!(purpose, Purpose::Point(_));
        if is_box && !is_point {
            self.store_steady(&edges);
        }
        let hoisted = match purpose {
            Purpose::Iterate(unknowns) => schedule::invariants(
                &self.dag,
                &edges,
                &self.steady,
                |kind| matches!(kind, Kind::Array(Array::Layer(field, 0)) if unknowns.contains(field)),
            ),
            _ => Vec::new(),
        };
        let stored: Vec<Edge> = hoisted.iter().copied().map(Edge::central).collect();
        let prepare = if hoisted.is_empty() {
            0..0
        } else {
            self.emit(
                schedule::stages(&self.dag, &stored, &self.steady),
                &[],
                None,
            )
        };
        let stages = if purpose == Purpose::Sample || is_point {
            vec![edges.clone()]
        } else {
            schedule::stages(&self.dag, &edges, &[&hoisted[..], &self.steady].concat())
        };
        // Without a space axis nothing runs on vectors, and a fused multiply-add may be a slow library call.
        let has_vectors = self.steps.len() > 1 && !is_point;
        let residuals = match purpose {
            Purpose::Iterate(unknowns) if has_vectors => Some(unknowns.len()),
            Purpose::Linearize(count) | Purpose::Point(count) => Some(count),
            // Explicit steps in a box are bound by their additions. On a line fusing would change released results.
            Purpose::Store if is_box => Some(edges.len()),
            _ => None,
        };
        let tuning = residuals.map(|count| Tuning {
            residuals: BTreeSet::from_iter(self.dag.reachable(&edges[..count], |_| false)),
            fuses: has_vectors,
        });
        let main = self.emit(stages, &hoisted, tuning.as_ref());
        for [_, invariants] in &mut self.contexts[main.clone()] {
            invariants.clone_from(&prepare);
        }
        let passes = Passes {
            prepare,
            main,
            scale,
        };
        match self.grid().agrees(graph, &passes, &roots) {
            true => Ok(passes),
            false => Err(LowerError::Miscompiled),
        }
    }

    /// Gives a stage of its own to each costly function of the coordinates under the roots.
    fn store_steady(&mut self, roots: &[Edge]) {
        let time = Kind::Scalar(self.steps.end);
        let changes = |kind: &Kind| matches!(kind, Kind::Array(Array::Layer(..))) || *kind == time;
        let mut found = schedule::invariants(&self.dag, roots, &self.steady, changes);
        // Each reads the coordinates alone, so that it has its value at every ghost.
        let mut steady = std::mem::take(&mut self.steady);
        found.truncate(MAX_STORED - steady.len());
        for &vertex in &found {
            let pass = self.emit(vec![vec![Edge::central(vertex)]], &[], None);
            self.steady_stages.push(pass.start);
        }
        steady.extend(found);
        self.steady = steady;
    }

    fn grid(&self) -> Grid<'_> {
        Grid::new(
            self.addressing,
            &self.steps,
            &self.listings,
            &self.steady_stages,
            &self.constants(),
        )
    }

    /// Appends the stages of a pass.
    fn emit(&mut self, stages: Vec<Vec<Edge>>, hoisted: &[usize], tuning: Option<&Tuning>) -> Pass {
        let (first, end) = (self.stages.len(), self.stages.len() + stages.len());
        let (mut locals, mut writers) = (Vec::new(), Vec::new());
        for outputs in stages {
            let tuned = tuning.map(|Tuning { residuals, fuses }| {
                let shared = locals.iter().map(|local: &Edge| local.vertex);
                let scope = Scope {
                    read: shared
                        .chain(hoisted.iter().chain(&self.steady).copied())
                        .collect(),
                    residuals,
                    is_last: self.stages.len() + 1 == end,
                };
                let factored = factor::jacobian(&mut self.dag, &scope, &outputs);
                match fuses {
                    true => fuse::products(&mut self.dag, &scope, &factored),
                    false => factored,
                }
            });
            let listing = self.listing(tuned.as_ref().unwrap_or(&outputs), hoisted, &locals);
            writers.extend(outputs.iter().map(|_| self.stages.len()));
            self.stages.push(Stage {
                inputs: listing.inputs.clone(),
                outputs: outputs.len(),
                margin: [Shift::ZERO; 2],
            });
            self.listings.push(listing);
            self.contexts.push([first..end, 0..0]);
            locals.extend(outputs);
        }
        // A stage has to cover every point at which a later one reads it.
        for reader in (first..self.stages.len()).rev() {
            let Stage { inputs, margin, .. } = self.stages[reader].clone();
            for Input(array, shift) in inputs {
                if let Array::Local(local) = array {
                    let [from, to] = margin.map(|corner| corner + shift);
                    let [low, high] = &mut self.stages[writers[local]].margin;
                    *low = Shift::from_fn(|axis| low.0[axis].min(from.0[axis]));
                    *high = Shift::from_fn(|axis| high.0[axis].max(to.0[axis]));
                }
            }
        }
        first..self.stages.len()
    }

    fn listing(&mut self, outputs: &[Edge], hoisted: &[usize], locals: &[Edge]) -> Listing {
        let (dag, derived, steady) = (&self.dag, &mut self.derived, &self.steady);
        Listing::of(dag, outputs, |edge| {
            let vertex = &dag[edge.vertex];
            if vertex.uniform && !vertex.operands.is_empty() {
                return Some(Source::Constant(constant(derived, &self.steps, edge)));
            }
            let input = |array, shift| Some(Source::Input(Input(array, shift)));
            if let Some(index) = steady.iter().position(|it| *it == edge.vertex) {
                return input(Array::Steady(index), edge.shift);
            }
            if let Some(index) = hoisted.iter().position(|it| *it == edge.vertex) {
                return input(Array::Hoisted(index), edge.shift);
            }
            let index = locals.iter().position(|it| it.vertex == edge.vertex)?;
            input(Array::Local(index), edge.shift - locals[index].shift)
        })
    }

    fn constants(&self) -> Listing {
        Listing::of(&self.dag, &self.derived, |_| None)
    }

    pub fn finish(self) -> Optimized {
        Optimized {
            constants: self.constants().program,
            stages: self.stages,
            programs: self.listings.into_iter().map(|it| it.program).collect(),
            steady: self.steady_stages,
        }
    }
}
