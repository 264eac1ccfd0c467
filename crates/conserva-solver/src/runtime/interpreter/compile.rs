//! Chains operations through the accumulator, and gives the other values as few registers as their lifetimes allow.

use super::{Code, Instruction, Interpreter};
use conserva_kernel::{Binary, Fused, Op, Program, Unary};

/// An operation with its values named by their positions in the program.
struct Link {
    position: usize,
    /// What the accumulator has to take first.
    load: Option<usize>,
    code: Code,
    operands: Vec<usize>,
}

pub(super) fn compile(program: &Program) -> Interpreter {
    let Program { ops, outputs } = program;
    let input_count = |op: &Op| {
        if let Op::Input(input) = op {
            input + 1
        } else {
            0
        }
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
    let links = chain(ops);
    let mut last_read = vec![None; ops.len()];
    for link in &links {
        link.operands
            .iter()
            .chain(&link.load)
            .for_each(|read| last_read[*read] = Some(link.position));
    }
    let (mut instructions, mut calls, mut free, mut registers) =
        (Vec::new(), Vec::new(), Vec::new(), 0);
    for Link {
        position,
        load,
        mut code,
        operands,
    } in links
    {
        for &read in operands.iter().chain(&load) {
            let dead = slots[read]
                .filter(|slot| *slot >= first_register && last_read[read] == Some(position));
            free.extend(dead.filter(|slot| !free.contains(slot)));
        }
        let mut operands: Vec<usize> = operands
            .iter()
            .filter_map(|operand| slots[*operand])
            .collect();
        if let Code::Call(index) = &mut code {
            *index = calls.len();
            calls.push((ops[position].clone(), std::mem::take(&mut operands)));
        }
        let output = outputs
            .iter()
            .position(|output| *output == position)
            .map(|output| inputs + output);
        slots[position] = output.or_else(|| {
            last_read[position]?;
            free.pop().or_else(|| {
                registers += 1;
                Some(first_register + registers - 1)
            })
        });
        instructions.push(Instruction {
            load: load.and_then(|load| slots[load]),
            code,
            operands: std::array::from_fn(|at| operands.get(at).copied().unwrap_or(0)),
            store: slots[position],
        });
    }
    let copies = outputs
        .iter()
        .zip(inputs..)
        .filter(|(position, target)| slots[**position] != Some(*target));
    instructions.extend(copies.map(|(position, target)| Instruction {
        load: slots[*position],
        code: Code::Keep,
        operands: [0; 3],
        store: Some(target),
    }));
    Interpreter {
        instructions,
        calls,
        inputs,
        outputs: outputs.len(),
        uniforms,
        registers,
    }
}

/// Gives each operation the form that uses the result before it, if it has one.
fn chain(ops: &[Op]) -> Vec<Link> {
    let mut links: Vec<Link> = Vec::new();
    for (position, op) in ops.iter().enumerate().filter(|(_, op)| !op.is_leaf()) {
        let (held, mut operands) = (links.last().map(|link| link.position), op.operands());
        // Failing that it loads a value that varies, since a uniform one is cheaper as an operand.
        let rank = |(_, place): &(Code, usize)| {
            let own = operands[*place];
            (
                Some(own) != held,
                matches!(ops[own], Op::Constant(_) | Op::Number(_)),
            )
        };
        let form = forms(op).into_iter().min_by_key(rank);
        let (code, load) = match form {
            Some((code, place)) => (
                code,
                Some(operands.remove(place)).filter(|own| Some(*own) != held),
            ),
            None => (Code::Call(0), None),
        };
        links.push(Link {
            position,
            load,
            code,
            operands,
        });
    }
    links
}

/// The codes of an operation, each with the operand that the accumulator stands for. A call has none.
fn forms(op: &Op) -> Vec<(Code, usize)> {
    let fused = |factor, addend| vec![(factor, 0), (factor, 1), (addend, 2)];
    match op {
        Op::Unary(Unary::Neg, _) => vec![(Code::Neg, 0)],
        Op::Unary(Unary::Abs, _) => vec![(Code::Abs, 0)],
        Op::Unary(Unary::Sqrt, _) => vec![(Code::Sqrt, 0)],
        Op::Binary(Binary::Add, ..) => vec![(Code::Add, 0), (Code::Add, 1)],
        Op::Binary(Binary::Sub, ..) => vec![(Code::Sub, 0), (Code::SubFrom, 1)],
        Op::Binary(Binary::Mul, ..) => vec![(Code::Mul, 0), (Code::Mul, 1)],
        Op::Binary(Binary::Div, ..) => vec![(Code::Div, 0), (Code::DivInto, 1)],
        Op::Binary(Binary::AtLeast, ..) => vec![(Code::AtLeast, 0)],
        Op::Binary(Binary::AtMost, ..) => vec![(Code::AtMost, 0)],
        Op::Fused(Fused::Add, _) => fused(Code::MulAdd, Code::AddProduct),
        Op::Fused(Fused::Sub, _) => fused(Code::MulSub, Code::SubFromProduct),
        Op::Fused(Fused::SubFrom, _) => fused(Code::MulSubFrom, Code::SubProduct),
        Op::SelectKeepingNan(_) => vec![(Code::SelectKeepingNan, 3)],
        Op::SelectIgnoringNan(_) => vec![(Code::SelectIgnoringNan, 3)],
        _ => Vec::new(),
    }
}
