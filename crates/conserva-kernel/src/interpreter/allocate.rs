//! Assigns the values of a program to as few registers as their lifetimes allow.

use super::{Instruction, Interpreter, Slot};
use crate::{Op, Program};

#[derive(Default)]
struct Allocator {
    instructions: Vec<Instruction>,
    free: Vec<usize>,
    registers: usize,
}

pub(super) fn allocate(program: &Program) -> Interpreter {
    let mut last_use = vec![0; program.ops.len()];
    for (position, op) in program.ops.iter().enumerate() {
        op.operands()
            .into_iter()
            .for_each(|operand| last_use[operand] = position);
    }
    let mut allocator = Allocator::default();
    let mut slots: Vec<Slot> = Vec::new();
    for (position, op) in program.ops.iter().enumerate() {
        let slot = match *op {
            Op::Input(input) => Slot::Input(input),
            Op::Constant(constant) => Slot::Constant(constant),
            Op::Number(number) => Slot::Number(number),
            _ => {
                let operands = op
                    .operands()
                    .iter()
                    .map(|operand| slots[*operand])
                    .collect();
                let output = program
                    .outputs
                    .iter()
                    .position(|output| *output == position);
                allocator.compute(op, operands, output)
            }
        };
        for operand in op
            .operands()
            .into_iter()
            .filter(|operand| last_use[*operand] == position)
        {
            allocator.release(slots[operand]);
        }
        slots.push(slot);
    }
    for (output, position) in program.outputs.iter().enumerate() {
        if slots[*position] != Slot::Output(output) {
            allocator.copy(slots[*position], Slot::Output(output));
        }
    }
    Interpreter {
        instructions: allocator.instructions,
        registers: allocator.registers,
    }
}

impl Allocator {
    fn compute(&mut self, op: &Op, mut operands: Vec<Slot>, output: Option<usize>) -> Slot {
        let mut copies = Vec::new();
        for operand in &mut operands {
            if matches!(operand, Slot::Constant(_) | Slot::Number(_))
                && !matches!(op, Op::Binary(..))
            {
                let register = self.register();
                self.copy(std::mem::replace(operand, register), register);
                copies.push(register);
            }
        }
        let target = output.map_or_else(|| self.register(), Slot::Output);
        self.instructions.push(Instruction {
            op: op.clone(),
            operands,
            target,
        });
        copies.into_iter().for_each(|copy| self.release(copy));
        target
    }

    fn copy(&mut self, source: Slot, target: Slot) {
        self.instructions.push(Instruction {
            op: Op::Input(0),
            operands: vec![source],
            target,
        });
    }

    fn register(&mut self) -> Slot {
        Slot::Register(self.free.pop().unwrap_or_else(|| {
            self.registers += 1;
            self.registers - 1
        }))
    }

    fn release(&mut self, slot: Slot) {
        if let Slot::Register(register) = slot
            && !self.free.contains(&register)
        {
            self.free.push(register);
        }
    }
}
