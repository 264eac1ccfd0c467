//! Random programs, against their evaluation one point and one operation at a time.

use conserva_kernel::{Binary, Bound, Fused, Op, Program, Unary};

use super::instruction::{Code, Mode, opcode};
use super::{Interpreter, evaluate};
use crate::runtime::{Env, Frame, Functions, InstructionSet, Outputs};

const INPUTS: usize = 5;
/// Blocks of every size, with every instruction set.
const POINTS: usize = 15 * 16;

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// The position of the last value, of any earlier one, or of a new difference of the inputs.
    fn operand(&mut self, ops: &mut Vec<Op>) -> usize {
        let [p, q, r] = [(); 3].map(|()| self.below(INPUTS));
        let (len, sub) = (ops.len(), |a, b| Op::Binary(Binary::Sub, a, b));
        match self.below(9) {
            0..3 => {}
            3..6 => return self.below(len),
            6 => ops.push(sub(p, q)),
            7 => ops.extend([sub(p, q), sub(q, r), sub(len, len + 1)]),
            _ => ops.extend([sub(p, q), sub(r, q), sub(len, len + 1)]),
        }
        ops.len() - 1
    }

    fn operands<const N: usize>(&mut self, ops: &mut Vec<Op>) -> [usize; N] {
        [(); N].map(|()| self.operand(ops))
    }

    fn program(&mut self) -> Program {
        use Binary::*;
        let mut ops = Vec::from_iter((0..INPUTS).map(Op::Input));
        ops.extend([Op::Constant(0), Op::Constant(1), Op::Number(0.7)]);
        let mut outputs = vec![self.below(ops.len())];
        for _ in 0..=self.below(12) {
            let op = match self.below(12) {
                0 => {
                    let function = self.pick(&[Unary::Neg, Unary::Abs, Unary::Sqrt, Unary::Sin]);
                    Op::Unary(function, self.operand(&mut ops))
                }
                1 => Op::SelectKeepingNan(self.operands(&mut ops)),
                2 => Op::SelectIgnoringNan(self.operands(&mut ops)),
                3 => Op::Call(0, vec![0, 0], self.operands::<2>(&mut ops).into()),
                4..7 => Op::Fused(
                    self.pick(&[Fused::Add, Fused::Sub, Fused::SubFrom]),
                    self.operands(&mut ops),
                ),
                _ => {
                    let [a, b] = self.operands(&mut ops);
                    Op::Binary(self.pick(&[Add, Sub, Mul, Div, Pow, AtLeast, AtMost]), a, b)
                }
            };
            ops.push(op);
            if self.below(3) == 0 {
                outputs.push(self.below(ops.len()));
            }
        }
        outputs.truncate(outputs.len() - self.below(2));
        outputs.push(ops.len() - 1);
        Program { ops, outputs }
    }
}

struct Lopsided;

impl Functions for Lopsided {
    fn call(&self, _: usize, _: &[u8], args: &[f64], _: &[f64]) -> f64 {
        args[0] + 3.0 * args[1]
    }
}

#[test]
fn every_instruction_gives_the_bits_of_plain_evaluation_and_a_true_summary() {
    let (mut random, mut opcodes, mut summaries) = (Random(7), Vec::new(), Vec::new());
    let env = Env {
        constants: &[-1.3, 2.9],
        functions: &Lopsided,
    };
    for _ in 0..1500 {
        let program = random.program();
        let mut value = |_| random.below(1000) as f64 / 97.0 + 0.1;
        let inputs = [(); INPUTS].map(|()| Vec::from_iter((0..POINTS).map(&mut value)));
        let mut expected = vec![vec![0.0; program.outputs.len()]; POINTS];
        for (point, outputs) in expected.iter_mut().enumerate() {
            evaluate(
                &program,
                &env,
                &inputs.each_ref().map(|it| it[point]),
                outputs,
            );
        }
        let interpreter = Interpreter::new(&program, true);
        opcodes.extend(interpreter.instructions.iter().map(|it| it.opcode));
        for instruction_set in InstructionSet::available() {
            let mut outputs = vec![0.0; program.outputs.len() * POINTS];
            let summary = interpreter.run(Frame {
                instruction_set,
                env,
                len: POINTS,
                inputs: &|slices| slices.copy_from_slice(&inputs.each_ref().map(|it| &it[..])),
                outputs: Outputs::Strided(&mut outputs, POINTS),
                registers: &mut vec![f64::NAN; interpreter.scratch()],
            });
            for (place, value) in outputs.iter().enumerate() {
                let expected = expected[place % POINTS][place / POINTS];
                let is_same =
                    value.to_bits() == expected.to_bits() || (value.is_nan() && expected.is_nan());
                assert!(
                    is_same,
                    "{value} for {expected} with {instruction_set:?} in {program:?}"
                );
            }
            let summary = summary.unwrap();
            let told = (summary.is_finite(), summary.meets(Bound::Positive));
            assert!(
                !told.0 || outputs.iter().all(|it| it.is_finite()),
                "{program:?}"
            );
            assert!(!told.1 || outputs.iter().all(|it| *it > 0.0), "{program:?}");
            summaries.push(told);
        }
    }
    assert!(summaries.contains(&(true, true)) && summaries.contains(&(false, false)));
    for code in [
        Code::Load,
        Code::Sub,
        Code::Div,
        Code::MulSubFrom,
        Code::SubProduct,
        Code::SelectKeepingNan,
    ] {
        for mode in [
            Mode::Plain,
            Mode::Uniform,
            Mode::Difference,
            Mode::SecondDifference,
        ] {
            assert!(
                opcodes.contains(&opcode(code as u8, mode)),
                "{code:?} is never {mode:?}"
            );
        }
    }
}
