//! The interpreter's vector loop.
//!
//! It uses addresses, since checks would cost more than the arithmetic.
//! SAFETY, throughout: `execute` has checked that every input and output holds all points and every other slot one
//! block, and `compile` stores only to outputs and registers, which the frame borrows exclusively.
#![allow(unsafe_code)]

use super::operations::{binary, fused, unary};
use super::{BLOCK, Code, Instruction, Interpreter, VECTORS};
use crate::runtime::simd::{read, write};
use crate::runtime::table::with_table;
use crate::runtime::{Env, Frame, Real, Task};
use conserva_kernel::{Fused, Op};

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
        std::ptr::null_mut(),
        |slots| {
            with_table(*inputs, &[][..], |arrays| {
                (frame.inputs)(arrays);
                for (slot, array) in slots.iter_mut().zip(arrays) {
                    *slot = array[..len].as_ptr().cast_mut();
                }
            });
            frame.outputs.addresses(len, *outputs, |output, address| {
                slots[inputs + output] = address
            });
            let blocks = frame.registers[..interpreter.scratch()].chunks_exact_mut(BLOCK);
            for (slot, block) in slots[inputs + outputs..].iter_mut().zip(blocks) {
                *slot = block.as_mut_ptr();
            }
            frame.instruction_set.run(Run {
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
    /// The address of each slot at the current block.
    slots: &'a mut [*mut f64],
    len: usize,
}

impl Task for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(mut self) {
        assert!(self.len.is_multiple_of(V::LANES));
        let Interpreter {
            inputs,
            outputs,
            uniforms,
            ..
        } = self.interpreter;
        for (op, &slot) in uniforms.iter().zip(&self.slots[inputs + outputs..]) {
            let value = V::splat(match *op {
                Op::Constant(constant) => self.env.constants[constant],
                Op::Number(number) => number,
                _ => f64::NAN,
            });
            for vector in 0..VECTORS {
                unsafe { write(value, slot.add(vector * V::LANES)) };
            }
        }
        let vectors = self.len / V::LANES;
        self.blocks::<V, VECTORS>(vectors / VECTORS);
        self.blocks::<V, 2>(vectors % VECTORS / 2);
        self.blocks::<V, 1>(vectors % VECTORS % 2);
    }
}

impl Run<'_> {
    /// Runs the program on `count` blocks of `K` vectors.
    #[inline(always)]
    fn blocks<V: Real, const K: usize>(&mut self, count: usize) {
        let Interpreter {
            instructions,
            calls,
            inputs,
            outputs,
            uniforms,
            ..
        } = self.interpreter;
        let uniform_slots = inputs + outputs..inputs + outputs + uniforms.len();
        let mut accumulator = [V::splat(0.0); K];
        for _ in 0..count {
            let slots = &*self.slots;
            for Instruction {
                load,
                code,
                operands,
                store,
            } in instructions
            {
                // Gives each vector of the accumulator, `$x`, a new value, with the operands under the given names.
                macro_rules! each {
                    ($x:pat_param $(, $name:ident = $address:expr)* => $value:expr) => {{
                        $(let $name = $address;)*
                        for k in 0..K {
                            let $x = accumulator[k];
                            $(let $name: V = unsafe { read($name.add(k * V::LANES)) };)*
                            accumulator[k] = $value;
                        }
                    }};
                }
                let at = |operand: usize| slots[operands[operand]];
                // Loads bound the speed, so a first operand that is uniform is loaded once.
                macro_rules! with {
                    ($x:ident, $a:ident $(, $name:ident = $address:expr)* => $value:expr) => {
                        if uniform_slots.contains(&operands[0]) {
                            let $a = V::splat(unsafe { read(at(0)) });
                            each!($x $(, $name = $address)* => $value)
                        } else {
                            each!($x, $a = at(0) $(, $name = $address)* => $value)
                        }
                    };
                }
                if let Some(slot) = *load {
                    each!(_, a = slots[slot] => a);
                }
                match *code {
                    Code::Keep => {}
                    Code::Add => with!(x, a => x + a),
                    Code::Sub => with!(x, a => x - a),
                    Code::SubFrom => with!(x, a => a - x),
                    Code::Mul => with!(x, a => x * a),
                    Code::Div => with!(x, a => x / a),
                    Code::DivInto => with!(x, a => a / x),
                    Code::MulAdd => with!(x, a, b = at(1) => fused(Fused::Add, x, a, b)),
                    Code::MulSub => with!(x, a, b = at(1) => fused(Fused::Sub, x, a, b)),
                    Code::MulSubFrom => with!(x, a, b = at(1) => fused(Fused::SubFrom, x, a, b)),
                    Code::AddProduct => with!(x, a, b = at(1) => fused(Fused::Add, a, b, x)),
                    Code::SubFromProduct => with!(x, a, b = at(1) => fused(Fused::Sub, a, b, x)),
                    Code::SubProduct => with!(x, a, b = at(1) => fused(Fused::SubFrom, a, b, x)),
                    Code::AtLeast => with!(x, a => x.at_least(a)),
                    Code::AtMost => with!(x, a => x.at_most(a)),
                    Code::SelectKeepingNan => {
                        with!(x, a, b = at(1), c = at(2) => V::select_keeping_nan(a, b, c, x))
                    }
                    Code::SelectIgnoringNan => {
                        with!(x, a, b = at(1), c = at(2) => V::select_ignoring_nan(a, b, c, x))
                    }
                    Code::Neg => each!(x => -x),
                    Code::Abs => each!(x => x.abs()),
                    Code::Sqrt => each!(x => x.sqrt()),
                    Code::Call(index) => {
                        let mut values = [0.0; BLOCK];
                        call(&self.env, &calls[index], slots, &mut values[..K * V::LANES]);
                        each!(_, a = values.as_ptr() => a);
                    }
                }
                if let Some(slot) = *store {
                    let target = slots[slot];
                    for (k, vector) in accumulator.into_iter().enumerate() {
                        unsafe { write(vector, target.add(k * V::LANES)) };
                    }
                }
            }
            for slot in &mut self.slots[..inputs + outputs] {
                *slot = slot.wrapping_add(K * V::LANES);
            }
        }
    }
}

/// Evaluates an operation lane by lane.
#[inline(never)]
fn call(env: &Env, (op, operands): &(Op, Vec<usize>), slots: &[*mut f64], values: &mut [f64]) {
    for (lane, value) in values.iter_mut().enumerate() {
        let arg = |arg: usize| unsafe { read::<f64>(slots[operands[arg]].add(lane)) };
        *value = match op {
            Op::Unary(function, _) => unary(*function, arg(0)),
            Op::Binary(function, ..) => binary(*function, arg(0), arg(1)),
            Op::Call(function, orders, _) => env.call_with(*function, orders, operands.len(), arg),
            Op::Divided(function, counts, _) => env.divided(*function, *counts, arg(0), arg(1)),
            _ => f64::NAN,
        };
    }
}
