//! Writes vertices out as a straight-line program.

use std::collections::{BTreeMap, HashMap};

use conserva_kernel::{Input, Op, Pass, Program, Shift, Space};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::dag::{Dag, Edge, Kind};

/// A program, with what it reads and the exact value of each of its numbers.
#[derive(Clone, Default)]
pub(super) struct Listing {
    pub program: Program,
    pub inputs: Vec<Input<Space>>,
    pub numbers: BTreeMap<usize, BigRational>,
}

/// The passes that give some expressions.
#[derive(Default)]
pub(crate) struct Passes {
    /// Gives the invariants that are hoisted out of `main`.
    pub prepare: Pass,
    pub main: Pass,
    /// The constant by which the outputs of `main` are still to be multiplied.
    pub scale: Option<usize>,
}

/// A value that a program reads instead of computing it.
pub(super) enum Source {
    Input(Input<Space>),
    Constant(usize),
}

impl Listing {
    /// The program of `roots`, in depth-first order, which keeps few values alive.
    pub fn of(dag: &Dag, roots: &[Edge], mut source: impl FnMut(Edge) -> Option<Source>) -> Self {
        let mut listing = Listing::default();
        let mut positions: HashMap<Edge, usize> = HashMap::new();
        let mut pending: Vec<Edge> = roots.iter().rev().copied().collect();
        while let Some(&edge) = pending.last() {
            if positions.contains_key(&edge) {
                pending.pop();
                continue;
            }
            let operands = dag.operands(edge);
            let listed = operands.iter().map(|it| positions.get(it).copied());
            let op = match (source(edge), listed.collect()) {
                (Some(Source::Input(input)), _) => listing.input(input),
                (Some(Source::Constant(constant)), _) => Op::Constant(constant),
                (None, Some(at)) => listing.operation(&dag[edge.vertex].kind, edge.shift, at),
                (None, None) => {
                    pending.extend(operands.iter().rev());
                    continue;
                }
            };
            positions.insert(edge, listing.program.ops.len());
            listing.program.ops.push(op);
        }
        listing.program.outputs = roots.iter().map(|root| positions[root]).collect();
        listing
    }

    fn input(&mut self, input: Input<Space>) -> Op {
        self.inputs.push(input);
        Op::Input(self.inputs.len() - 1)
    }

    fn operation(&mut self, kind: &Kind, shift: Shift, at: Vec<usize>) -> Op {
        match kind {
            Kind::Number(number) => {
                self.numbers.insert(self.program.ops.len(), number.clone());
                Op::Number(number.to_f64().unwrap_or(f64::NAN))
            }
            Kind::Pi => Op::Number(std::f64::consts::PI),
            Kind::Undefined => Op::Number(f64::NAN),
            Kind::Scalar(scalar) => Op::Constant(*scalar),
            Kind::Array(array) => self.input(Input(*array, shift)),
            Kind::Unary(function) => Op::Unary(*function, at[0]),
            Kind::Binary(function) => Op::Binary(*function, at[0], at[1]),
            Kind::SelectKeepingNan => Op::SelectKeepingNan([at[0], at[1], at[2], at[3]]),
            Kind::SelectIgnoringNan => Op::SelectIgnoringNan([at[0], at[1], at[2], at[3]]),
            Kind::Fused(join) => Op::Fused(*join, [at[0], at[1], at[2]]),
            Kind::Call(function, orders) => Op::Call(*function, orders.clone(), at),
            Kind::Divided(function, counts) => Op::Divided(*function, *counts, [at[0], at[1]]),
        }
    }
}
