//! A program with names for its values.

use conserva_kernel::{Op, Program};
use conserva_lower::ValueNames;

#[derive(Clone, Default)]
pub(crate) struct Listing {
    pub program: Program,
    pub names: ValueNames,
}

impl Listing {
    pub fn new(program: &Program, names: &ValueNames) -> Self {
        Listing {
            program: program.clone(),
            names: names.clone(),
        }
    }

    /// The name of what an input holds, if the scheme has one.
    pub fn input_name(&self, input: usize) -> Option<String> {
        let mut ops = self.program.ops.iter();
        let position = ops.position(|op| *op == Op::Input(input))?;
        Some(self.names.get(&position)?.text.clone())
    }

    /// For each operation, whether one of `roots` needs it.
    pub fn needed(&self, roots: &[usize]) -> Vec<bool> {
        let ops = &self.program.ops;
        let mut needed = vec![false; ops.len()];
        roots.iter().for_each(|root| needed[*root] = true);
        for (position, op) in ops.iter().enumerate().rev() {
            if needed[position] {
                op.operands().iter().for_each(|it| needed[*it] = true);
            }
        }
        needed
    }

    /// The listing of other `outputs`, without the operations that they do not need.
    pub fn pruned(&self, outputs: &[usize]) -> Self {
        let (mut pruned, mut places) = (Listing::default(), Vec::new());
        let ops = self.program.ops.iter().zip(self.needed(outputs));
        for (position, (op, needed)) in ops.enumerate() {
            let place = pruned.program.ops.len();
            places.push(place);
            if needed {
                let mut op = op.clone();
                for operand in op.operands_mut() {
                    *operand = places[*operand];
                }
                pruned.program.ops.push(op);
                pruned
                    .names
                    .extend(self.names.get(&position).map(|name| (place, name.clone())));
            }
        }
        pruned.program.outputs = outputs.iter().map(|output| places[*output]).collect();
        pruned
    }
}
