//! Splits a program after its first divisions, so that a loop can start them early.

use conserva_kernel::{Binary, Op, Unary};

use crate::listing::Listing;

/// Two programs that do the work of one. Both have its inputs.
pub(crate) struct Split {
    /// The divisions and roots that depend on no other, with all that they need.
    pub start: Listing,
    /// All else. The outputs of `start` are its further inputs.
    pub rest: Listing,
}

impl Split {
    pub fn new(whole: &Listing, inputs: usize) -> Self {
        let (program, early) = (&whole.program, early_operations(whole));
        let later = program.ops.iter().zip(&early).filter(|(_, early)| !**early);
        let mut passed_on: Vec<usize> = later.flat_map(|(op, _)| op.operands()).collect();
        passed_on.extend(&program.outputs);
        passed_on.retain(|op| early[*op] && !program.ops[*op].is_leaf());
        passed_on.sort_unstable();
        passed_on.dedup();
        let mut rest = whole.clone();
        for (op, input) in passed_on.iter().zip(inputs..) {
            rest.program.ops[*op] = Op::Input(input);
        }
        Split {
            start: whole.pruned(&passed_on),
            rest: rest.pruned(&program.outputs),
        }
    }
}

fn is_slow(op: &Op) -> bool {
    matches!(op, Op::Binary(Binary::Div, ..) | Op::Unary(Unary::Sqrt, _))
}

fn early_operations(listing: &Listing) -> Vec<bool> {
    let (mut waits, mut first) = (Vec::<bool>::new(), Vec::new());
    for (position, op) in listing.program.ops.iter().enumerate() {
        let waiting = op.operands().iter().any(|operand| waits[*operand]);
        waits.push(waiting || is_slow(op));
        if is_slow(op) && !waiting {
            first.push(position);
        }
    }
    listing.needed(&first)
}
