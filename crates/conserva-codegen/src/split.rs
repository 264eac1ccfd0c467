//! Splits a program after its first divisions, so that a loop can start them early.

use conserva_kernel::{Binary, Op, Program, Unary};

/// Two programs that do the work of one. Both have its inputs.
pub(crate) struct Split {
    /// The divisions and roots that depend on no other, with all that they need.
    pub start: Program,
    /// All else. The outputs of `start` are its further inputs.
    pub rest: Program,
}

impl Split {
    pub fn new(program: &Program, inputs: usize) -> Self {
        let early = early_operations(program);
        let later = program.ops.iter().zip(&early).filter(|(_, early)| !**early);
        let mut passed_on: Vec<usize> = later.flat_map(|(op, _)| op.operands()).collect();
        passed_on.extend(&program.outputs);
        passed_on.retain(|op| early[*op] && !program.ops[*op].is_leaf());
        passed_on.sort_unstable();
        passed_on.dedup();
        let mut rest = program.ops.clone();
        for (op, input) in passed_on.iter().zip(inputs..) {
            rest[*op] = Op::Input(input);
        }
        Split {
            start: pruned(&program.ops, &passed_on),
            rest: pruned(&rest, &program.outputs),
        }
    }
}

fn is_slow(op: &Op) -> bool {
    matches!(op, Op::Binary(Binary::Div, ..) | Op::Unary(Unary::Sqrt, _))
}

fn early_operations(program: &Program) -> Vec<bool> {
    let (mut waits, mut first) = (Vec::<bool>::new(), Vec::new());
    for (position, op) in program.ops.iter().enumerate() {
        let waiting = op.operands().iter().any(|operand| waits[*operand]);
        waits.push(waiting || is_slow(op));
        if is_slow(op) && !waiting {
            first.push(position);
        }
    }
    needed(&program.ops, &first)
}

/// For each operation, whether one of `roots` needs it.
fn needed(ops: &[Op], roots: &[usize]) -> Vec<bool> {
    let mut needed = vec![false; ops.len()];
    roots.iter().for_each(|root| needed[*root] = true);
    for (position, op) in ops.iter().enumerate().rev() {
        if needed[position] {
            op.operands().iter().for_each(|it| needed[*it] = true);
        }
    }
    needed
}

/// The program of `outputs`, without the operations that they do not need.
fn pruned(ops: &[Op], outputs: &[usize]) -> Program {
    let (mut kept, mut places) = (Vec::new(), Vec::new());
    for (op, needed) in ops.iter().zip(needed(ops, outputs)) {
        places.push(kept.len());
        if needed {
            let mut op = op.clone();
            for operand in op.operands_mut() {
                *operand = places[*operand];
            }
            kept.push(op);
        }
    }
    Program {
        ops: kept,
        outputs: outputs.iter().map(|output| places[*output]).collect(),
    }
}
