//! The interpreter's vector loops.
//!
//! They use addresses, since a target may be an operand and checks would cost more than the arithmetic.
//! SAFETY, for all of them: `execute` has checked that every slot holds the points of every block, or one vector if it
//! is uniform, and `compile` makes only outputs and registers targets, which the frame borrows exclusively.
#![allow(unsafe_code)]

use super::{BLOCK, Code, Instruction, Interpreter, Simple};
use crate::simd::{MAX_LANES, read, write};
use crate::table::with_table;
use crate::{Env, Frame, Op, Real, Task, Unary};

#[derive(Clone, Copy)]
struct Slot {
    address: *mut f64,
    /// All ones if the values differ from point to point, and else zero.
    varying: usize,
}

impl Slot {
    fn array(address: *mut f64) -> Self {
        Slot {
            address,
            varying: usize::MAX,
        }
    }

    #[inline(always)]
    fn read<V: Real>(self, point: usize) -> V {
        unsafe { read(self.address.add(point & self.varying)) }
    }

    #[inline(always)]
    fn write<V: Real>(self, point: usize, value: V) {
        unsafe { write(value, self.address.add(point)) }
    }
}

pub(super) fn execute(interpreter: &Interpreter, mut frame: Frame) {
    let Interpreter {
        inputs,
        outputs,
        uniforms,
        registers,
        ..
    } = interpreter;
    let (len, env) = (frame.len, frame.env);
    with_table(
        inputs + outputs + uniforms.len() + registers,
        Slot::array(std::ptr::null_mut()),
        |slots| {
            with_table(*inputs, &[][..], |arrays| {
                (frame.inputs)(arrays);
                slots
                    .iter_mut()
                    .zip(arrays)
                    .for_each(|(slot, array)| slot.address = array[..len].as_ptr().cast_mut());
            });
            frame.outputs.addresses(len, *outputs, |output, address| {
                slots[inputs + output].address = address
            });
            let (vectors, blocks) =
                frame.registers[..interpreter.scratch()].split_at_mut(uniforms.len() * MAX_LANES);
            let uniforms = uniforms
                .iter()
                .zip(vectors.chunks_exact_mut(MAX_LANES))
                .map(|(op, vector)| {
                    vector.fill(match *op {
                        Op::Constant(constant) => env.constants[constant],
                        Op::Number(number) => number,
                        _ => f64::NAN,
                    });
                    Slot {
                        address: vector.as_mut_ptr(),
                        varying: 0,
                    }
                });
            let scratch = uniforms.chain(
                blocks
                    .chunks_exact_mut(BLOCK)
                    .map(|block| Slot::array(block.as_mut_ptr())),
            );
            slots[inputs + outputs..]
                .iter_mut()
                .zip(scratch)
                .for_each(|(slot, own)| *slot = own);
            frame.level.run(Run {
                interpreter,
                env,
                slots,
                len,
            });
        },
    );
}

struct Run<'a> {
    interpreter: &'a Interpreter,
    env: Env<'a>,
    slots: &'a mut [Slot],
    len: usize,
}

impl Task for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let Run {
            interpreter,
            env,
            slots,
            len: mut left,
        } = self;
        assert!(left.is_multiple_of(V::LANES));
        while left > 0 {
            // Blocks of about equal length waste the least on dispatch.
            let len = if left > BLOCK {
                left.div_ceil(left.div_ceil(BLOCK))
                    .next_multiple_of(MAX_LANES)
            } else {
                left
            };
            for instruction in &interpreter.instructions {
                instruction.run::<V>(&env, slots, len);
            }
            for slot in &mut slots[..interpreter.inputs + interpreter.outputs] {
                slot.address = slot.address.wrapping_add(len);
            }
            left -= len;
        }
    }
}

impl Simple {
    #[inline(always)]
    fn of<V: Real>(self, a: V, b: V) -> V {
        match self {
            Simple::Add => a + b,
            Simple::Sub => a - b,
            Simple::SubFrom => b - a,
            Simple::Mul => a * b,
            Simple::Div => a / b,
            Simple::DivInto => b / a,
        }
    }
}

/// Repeats `$body` for each listed operation with `$name` a constant, so that each gets a loop of its own.
macro_rules! specialized {
    ($name:ident in [$($variant:ident),*] => $body:expr) => {
        match $name {
            $(Simple::$variant => {
                let $name = Simple::$variant;
                $body
            })*
            #[allow(unreachable_patterns)]
            _ => unreachable!("only the second of two operations is reversed"),
        }
    };
}

impl Instruction {
    #[inline(always)]
    fn run<V: Real>(&self, env: &Env, slots: &[Slot], len: usize) {
        let target = slots[self.target];
        // Writes `$value` to each vector of the target, with the operands loaded under the given names.
        macro_rules! each {
            (|$($name:ident $operand:literal),*| $value:expr) => {{
                $(let $name = slots[self.operands[$operand]];)*
                let mut point = 0;
                while point < len {
                    $(let $name: V = $name.read(point);)*
                    target.write(point, $value);
                    point += V::LANES;
                }
            }};
        }
        match self.code {
            Code::One(only) => {
                specialized!(only in [Add, Sub, Mul, Div] => each!(|a 0, b 1| only.of(a, b)))
            }
            Code::Two(first, second) => specialized!(first in [Add, Sub, Mul, Div] => {
                specialized!(second in [Add, Sub, SubFrom, Mul, Div, DivInto] => {
                    each!(|a 0, b 1, c 2| second.of(first.of(a, b), c))
                })
            }),
            Code::Other(Op::Unary(Unary::Neg, _)) => each!(|a 0| -a),
            Code::Other(Op::Unary(Unary::Abs, _)) => each!(|a 0| a.abs()),
            Code::Other(Op::Unary(function, _)) => each!(|a 0| function.of(a)),
            Code::Other(Op::Binary(function, ..)) => each!(|a 0, b 1| function.of(a, b)),
            Code::Other(Op::Select(_)) => each!(|a 0, b 1, c 2, d 3| V::select(a, b, c, d)),
            Code::Other(Op::Divided(function, counts, _)) => {
                each!(|p 0, q 1| env.divided(function, counts, p, q))
            }
            Code::Other(Op::Call(function, ref orders, _)) => {
                for point in 0..len {
                    let arg = |arg: usize| slots[self.operands[arg]].read::<f64>(point);
                    target.write(
                        point,
                        env.call_with(function, orders, self.operands.len(), arg),
                    );
                }
            }
            Code::Copy | Code::Other(_) => each!(|a 0| a),
        }
    }
}
