//! Gives the values that leave the accumulator as few registers as their lifetimes allow.

use super::Interpreter;
use super::chain::{Operand, chain};
use super::instruction::{Code, Instruction, Mode, opcode};
use conserva_kernel::{Op, Program};

pub(super) fn compile(program: &Program, has_summary: bool) -> Interpreter {
    let Program { ops, outputs } = program;
    let input_count = |op: &Op| match op {
        Op::Input(input) => input + 1,
        _ => 0,
    };
    let inputs = ops.iter().map(input_count).max().unwrap_or(0);
    let (mut slots, mut uniforms) = (vec![None; ops.len()], Vec::new());
    for (slot, op) in slots.iter_mut().zip(ops).filter(|(_, op)| op.is_leaf()) {
        *slot = Some(if let Op::Input(input) = op {
            *input
        } else {
            uniforms.push(op.clone());
            inputs + outputs.len() + uniforms.len() - 1
        });
    }
    let first_register = inputs + outputs.len() + uniforms.len();
    let links = chain(program);
    let mut last_read = vec![None; ops.len()];
    for (place, link) in links.iter().enumerate() {
        link.reads().for_each(|read| last_read[read] = Some(place));
    }
    let (mut instructions, mut calls, mut free, mut registers) =
        (Vec::new(), Vec::new(), Vec::new(), 0);
    let store = |slot: usize| match has_summary && slot < first_register {
        true => Instruction::plain(Code::StoreSummarised, slot),
        false => Instruction::plain(Code::Store, slot),
    };
    for (place, link) in links.iter().enumerate() {
        for read in link.reads().filter(|read| last_read[*read] == Some(place)) {
            free.extend(slots[read].filter(|slot| *slot >= first_register && !free.contains(slot)));
        }
        let target = link.result.and_then(|result| {
            let output = outputs.iter().position(|output| *output == result);
            slots[result] = output.map(|output| inputs + output).or_else(|| {
                last_read[result]?;
                free.pop().or_else(|| {
                    registers += 1;
                    Some(first_register + registers - 1)
                })
            });
            slots[result]
        });
        instructions.push(match (link.code, link.result) {
            (Code::Call, Some(result)) => {
                let operands = link.reads().filter_map(|read| slots[read]);
                calls.push((ops[result].clone(), operands.collect()));
                Instruction::plain(Code::Call, calls.len() - 1)
            }
            _ => placed(link.code, &link.operands, &slots),
        });
        instructions.extend(target.map(store));
    }
    for (&output, target) in outputs.iter().zip(inputs..) {
        if slots[output] != Some(target) {
            instructions.extend([
                placed(Code::Load, &[Operand::plain(output)], &slots),
                store(target),
            ]);
        }
    }
    Interpreter {
        instructions,
        calls,
        inputs,
        outputs: outputs.len(),
        uniforms,
        registers,
        has_summary,
    }
}

/// An instruction that reads the values of its operands from their `slots`.
fn placed(code: Code, operands: &[Operand], slots: &[Option<usize>]) -> Instruction {
    let slot =
        |(operand, place): (usize, usize)| slots[*operands.get(operand)?.values.get(place)?];
    Instruction {
        opcode: opcode(
            code as u8,
            operands.first().map_or(Mode::Plain, |it| it.mode),
        ),
        operands: [(0, 0), (0, 1), (0, 2), (1, 0), (2, 0)].map(|it| slot(it).unwrap_or(0)),
    }
}
