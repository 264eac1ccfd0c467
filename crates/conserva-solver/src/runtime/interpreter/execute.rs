//! The interpreter's vector loop.
//!
//! It uses addresses, since checks would cost more than the arithmetic.
//! SAFETY, throughout: `execute` has checked that every input and output holds all points and every other slot one
//! block. `compile` names only slots that exist, and stores only to outputs and registers, which the frame borrows exclusively.
#![allow(unsafe_code)]

use super::instruction::{Code, Opcodes};
use super::operations::{binary, fused, unary};
use super::{BLOCK, Interpreter, MOST_VECTORS, WIDEST_VECTORS};
use crate::runtime::simd::{read, write};
use crate::runtime::table::with_table;
use crate::runtime::{Env, Frame, Real, Summary, Task};
use conserva_kernel::{Fused, Op};

pub(super) fn execute(interpreter: &Interpreter, mut frame: Frame) -> Option<Summary> {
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
            })
        },
    )
}

struct Run<'a> {
    interpreter: &'a Interpreter,
    env: Env<'a>,
    /// The address of each slot at the current block.
    slots: &'a mut [*mut f64],
    len: usize,
}

impl Task for Run<'_> {
    type Output = Option<Summary>;

    #[inline(always)]
    fn run<V: Real>(mut self) -> Option<Summary> {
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
            for vector in 0..MOST_VECTORS.min(BLOCK / V::LANES) {
                unsafe { write(value, slot.add(vector * V::LANES)) };
            }
        }
        let vectors = self.len / V::LANES;
        let mut summary = Summary::<V>::none();
        // It stays in memory, since the accumulator needs the registers.
        let summary = std::hint::black_box(&mut summary);
        let rest = if const { V::LANES * MOST_VECTORS > BLOCK } {
            self.blocks::<V, WIDEST_VECTORS>(vectors, summary)
        } else {
            self.blocks::<V, MOST_VECTORS>(vectors, summary)
        };
        let rest = self.blocks::<V, 2>(rest, summary);
        self.blocks::<V, 1>(rest, summary);
        match self.interpreter.has_summary {
            true => Some(summary.join_lanes()),
            false => None,
        }
    }
}

impl Run<'_> {
    /// Runs the program on as many blocks of `K` as these `vectors` fill, and tells how many are left.
    #[inline(always)]
    fn blocks<V: Real, const K: usize>(
        &mut self,
        vectors: usize,
        summary: &mut Summary<V>,
    ) -> usize {
        let Interpreter {
            instructions,
            calls,
            inputs,
            outputs,
            ..
        } = self.interpreter;
        let mut accumulator = [V::splat(0.0); K];
        for _ in 0..vectors / K {
            let slots = &*self.slots;
            for instruction in instructions {
                let at =
                    |operand: usize| unsafe { *slots.get_unchecked(instruction.operands[operand]) };
                // Gives each vector of the accumulator, `$x`, a new value, with the operands under the given names.
                macro_rules! each {
                    ($x:pat_param $(, $name:ident = $address:expr)* => $value:expr) => {{
                        $(let $name = $address;)*
                        for k in 0..K {
                            #[allow(unused_variables)]
                            let $x = accumulator[k];
                            $(let $name: V = unsafe { read($name.add(k * V::LANES)) };)*
                            accumulator[k] = $value;
                        }
                    }};
                }
                // The codes before `@` read `a`, and get an arm for each mode.
                macro_rules! dispatch {
                    (
                        $x:ident, $a:ident;
                        $($code:ident $(, $name:ident = $address:expr)* => $value:expr;)*
                        @ $($alone:ident => $work:expr;)*
                    ) => {
                        match instruction.opcode {
                            $(
                                Opcodes::<{ Code::$code as u8 }>::PLAIN => {
                                    each!($x, $a = at(0) $(, $name = $address)* => $value)
                                }
                                Opcodes::<{ Code::$code as u8 }>::UNIFORM => {
                                    let $a = V::splat(unsafe { read(at(0)) });
                                    each!($x $(, $name = $address)* => $value)
                                }
                                Opcodes::<{ Code::$code as u8 }>::DIFFERENCE => {
                                    each!($x, p = at(0), q = at(1) $(, $name = $address)* => {
                                        let $a = p - q;
                                        $value
                                    })
                                }
                                Opcodes::<{ Code::$code as u8 }>::SECOND_DIFFERENCE => {
                                    each!($x, p = at(0), q = at(1), r = at(2) $(, $name = $address)* => {
                                        let $a = (p - q) - (q - r);
                                        $value
                                    })
                                }
                            )*
                            $(Opcodes::<{ Code::$alone as u8 }>::PLAIN => $work,)*
                            _ => unreachable!("every opcode has its arm"),
                        }
                    };
                }
                dispatch! {
                    x, a;
                    Load => a;
                    Add => x + a;
                    Sub => x - a;
                    SubFrom => a - x;
                    Mul => x * a;
                    Div => x / a;
                    DivInto => a / x;
                    MulAdd, b = at(3) => fused(Fused::Add, x, a, b);
                    MulSub, b = at(3) => fused(Fused::Sub, x, a, b);
                    MulSubFrom, b = at(3) => fused(Fused::SubFrom, x, a, b);
                    AddProduct, b = at(3) => fused(Fused::Add, a, b, x);
                    SubFromProduct, b = at(3) => fused(Fused::Sub, a, b, x);
                    SubProduct, b = at(3) => fused(Fused::SubFrom, a, b, x);
                    AtLeast => x.at_least(a);
                    AtMost => x.at_most(a);
                    SelectKeepingNan, b = at(3), c = at(4) => V::select_keeping_nan(a, b, c, x);
                    SelectIgnoringNan, b = at(3), c = at(4) => V::select_ignoring_nan(a, b, c, x);
                    @
                    Neg => each!(x => -x);
                    Abs => each!(x => x.abs());
                    Sqrt => each!(x => x.sqrt());
                    Store => store(accumulator, at(0));
                    StoreSummarised => {
                        store(accumulator, at(0));
                        for vector in accumulator {
                            summary.take(vector);
                        }
                    };
                    Call => {
                        let mut values = [0.0; BLOCK];
                        call(&self.env, &calls[instruction.operands[0]], slots, &mut values[..K * V::LANES]);
                        each!(_, a = values.as_ptr() => a)
                    };
                }
            }
            for slot in &mut self.slots[..inputs + outputs] {
                *slot = slot.wrapping_add(K * V::LANES);
            }
        }
        vectors % K
    }
}

#[inline(always)]
fn store<V: Real, const K: usize>(vectors: [V; K], target: *mut f64) {
    for (k, vector) in vectors.into_iter().enumerate() {
        unsafe { write(vector, target.add(k * V::LANES)) };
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
