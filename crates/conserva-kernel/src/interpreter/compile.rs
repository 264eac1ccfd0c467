//! Joins pairs of operations, and assigns values to as few registers as their lifetimes allow.

use super::{Code, Instruction, Interpreter, Simple};
use crate::{Binary, Op, Program};

pub(super) fn compile(program: &Program) -> Interpreter {
    let Program { ops, outputs } = program;
    let inputs = ops
        .iter()
        .filter_map(|op| {
            if let Op::Input(input) = op {
                Some(input + 1)
            } else {
                None
            }
        })
        .max()
        .unwrap_or(0);
    let (mut slots, mut uniforms) = (vec![0; ops.len()], Vec::new());
    for (slot, op) in slots.iter_mut().zip(ops).filter(|(_, op)| op.is_leaf()) {
        *slot = if let Op::Input(input) = op {
            *input
        } else {
            uniforms.push(op.clone());
            inputs + outputs.len() + uniforms.len() - 1
        };
    }
    let first_register = inputs + outputs.len() + uniforms.len();
    let mut instructions = join(program);
    let mut last_use = vec![0; ops.len()];
    for instruction in &instructions {
        instruction
            .operands
            .iter()
            .for_each(|operand| last_use[*operand] = instruction.target);
    }
    let (mut free, mut registers) = (Vec::new(), 0);
    for Instruction {
        operands, target, ..
    } in &mut instructions
    {
        for operand in operands {
            let (slot, dead) = (slots[*operand], last_use[*operand] == *target);
            if dead && slot >= first_register && !free.contains(&slot) {
                free.push(slot);
            }
            *operand = slot;
        }
        let output = outputs
            .iter()
            .position(|output| output == target)
            .map(|output| inputs + output);
        slots[*target] = output.or_else(|| free.pop()).unwrap_or_else(|| {
            registers += 1;
            first_register + registers - 1
        });
        *target = slots[*target];
    }
    let copies = outputs
        .iter()
        .zip(inputs..)
        .filter(|(position, target)| slots[**position] != *target);
    instructions.extend(copies.map(|(position, target)| Instruction {
        code: Code::Copy,
        operands: vec![slots[*position]],
        target,
    }));
    Interpreter {
        instructions,
        inputs,
        outputs: outputs.len(),
        uniforms,
        registers,
    }
}

/// The instructions, with positions in the program for slots.
fn join(program: &Program) -> Vec<Instruction> {
    let mut uses = vec![0; program.ops.len()];
    program
        .ops
        .iter()
        .flat_map(Op::operands)
        .chain(program.outputs.iter().copied())
        .for_each(|op| uses[op] += 1);
    let mut instructions: Vec<Option<Instruction>> = Vec::new();
    for (target, op) in program.ops.iter().enumerate() {
        let (mut code, mut operands) = (Code::Other(op.clone()), op.operands());
        if let Some([forward, reversed]) = simple(op) {
            code = Code::One(forward);
            for (outer, own, other) in [
                (reversed, operands[1], operands[0]),
                (forward, operands[0], operands[1]),
            ] {
                if let Some(Instruction {
                    code: Code::One(inner),
                    operands: first,
                    ..
                }) = &instructions[own]
                    && uses[own] == 1
                {
                    (code, operands) = (Code::Two(*inner, outer), vec![first[0], first[1], other]);
                    instructions[own] = None;
                    break;
                }
            }
        }
        instructions.push((!op.is_leaf()).then_some(Instruction {
            code,
            operands,
            target,
        }));
    }
    instructions.into_iter().flatten().collect()
}

/// An arithmetic operation as it stands, and with its operands exchanged.
fn simple(op: &Op) -> Option<[Simple; 2]> {
    match op {
        Op::Binary(Binary::Add, ..) => Some([Simple::Add; 2]),
        Op::Binary(Binary::Sub, ..) => Some([Simple::Sub, Simple::SubFrom]),
        Op::Binary(Binary::Mul, ..) => Some([Simple::Mul; 2]),
        Op::Binary(Binary::Div, ..) => Some([Simple::Div, Simple::DivInto]),
        _ => None,
    }
}
