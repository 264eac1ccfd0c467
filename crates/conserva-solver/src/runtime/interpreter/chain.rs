//! Gives each operation the form that takes the result before it from the accumulator.
//!
//! Values are named by their positions in the program here.

use super::instruction::{Code, Mode};
use conserva_kernel::{Binary, Fused, Op, Program, Unary};

/// One instruction, before values have slots.
pub(super) struct Link {
    pub code: Code,
    /// Only the first can be a difference, and none of a call's.
    pub operands: Vec<Operand>,
    /// The value that it gives, unless it only loads one for the next link.
    pub result: Option<usize>,
}

impl Link {
    /// The values that it reads from slots.
    pub fn reads(&self) -> impl Iterator<Item = usize> {
        self.operands.iter().flat_map(|it| &it.values).copied()
    }
}

/// How a value is read, and from which.
#[derive(Clone)]
pub(super) struct Operand {
    pub mode: Mode,
    pub values: Vec<usize>,
}

impl Operand {
    pub fn plain(value: usize) -> Self {
        Self {
            mode: Mode::Plain,
            values: vec![value],
        }
    }

    fn is_difference(&self) -> bool {
        self.values.len() > 1
    }
}

pub(super) fn chain(program: &Program) -> Vec<Link> {
    let mut chain = Chain {
        ops: &program.ops,
        operands: operands(program),
        links: Vec::new(),
    };
    for (position, op) in program.ops.iter().enumerate() {
        if !op.is_leaf() && !chain.operands[position].is_difference() {
            chain.push(position);
        }
    }
    chain.links
}

/// Each value as an operand. A difference of inputs that has one reader is left to that reader.
fn operands(Program { ops, outputs }: &Program) -> Vec<Operand> {
    let mut readers = vec![0; ops.len()];
    for operand in ops.iter().flat_map(Op::operands) {
        readers[operand] += 1;
    }
    outputs.iter().for_each(|output| readers[*output] += 2);
    let is_input = |position: usize| matches!(ops[position], Op::Input(_));
    let mut operands: Vec<Operand> = Vec::new();
    for (position, op) in ops.iter().enumerate() {
        let (mode, values) = match *op {
            Op::Constant(_) | Op::Number(_) => (Mode::Uniform, vec![position]),
            Op::Binary(Binary::Sub, left, right) if readers[position] == 1 => {
                match (&operands[left].values[..], &operands[right].values[..]) {
                    _ if is_input(left) && is_input(right) => (Mode::Difference, vec![left, right]),
                    (&[p, q], &[same, r]) if q == same => (Mode::SecondDifference, vec![p, q, r]),
                    _ => (Mode::Plain, vec![position]),
                }
            }
            _ => (Mode::Plain, vec![position]),
        };
        operands.push(Operand { mode, values });
    }
    operands
}

struct Chain<'a> {
    ops: &'a [Op],
    /// By the position of each value.
    operands: Vec<Operand>,
    links: Vec<Link>,
}

impl Chain<'_> {
    /// Adds the links of an operation, after those of the differences that it cannot take on the way.
    fn push(&mut self, position: usize) {
        loop {
            let (code, load, others) = self.form(position);
            let mut from_slots = others.iter().skip(usize::from(code != Code::Call));
            if let Some(&difference) = from_slots.find(|it| self.operands[**it].is_difference()) {
                self.link(Code::Load, &[difference], Some(difference));
                self.operands[difference] = Operand::plain(difference);
                continue;
            }
            if let Some(load) = load {
                self.link(Code::Load, &[load], None);
            }
            return self.link(code, &others, Some(position));
        }
    }

    fn link(&mut self, code: Code, operands: &[usize], result: Option<usize>) {
        let operands = operands.iter().map(|it| self.operands[*it].clone());
        self.links.push(Link {
            code,
            operands: operands.collect(),
            result,
        });
    }

    /// The best code for an operation, with what the accumulator must take first and the other operands.
    fn form(&self, position: usize) -> (Code, Option<usize>, Vec<usize>) {
        let (op, held) = (
            &self.ops[position],
            self.links.last().and_then(|it| it.result),
        );
        let mut operands = op.operands();
        // A uniform value is cheaper as an operand than in the accumulator.
        let cost = |own: usize| match self.operands[own].mode {
            _ if Some(own) == held => 0,
            Mode::Difference | Mode::SecondDifference => 1,
            Mode::Plain => 2,
            Mode::Uniform => 3,
        };
        let Some((code, place)) = forms(op).into_iter().min_by_key(|it| cost(operands[it.1]))
        else {
            return (Code::Call, None, operands);
        };
        let load = Some(operands.remove(place)).filter(|own| Some(*own) != held);
        // Factors commute, so a difference among them can come first.
        if matches!(op, Op::Fused(..)) && place == 2 && self.operands[operands[1]].is_difference() {
            operands.swap(0, 1);
        }
        (code, load, operands)
    }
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
