//! What each operation of a program computes.

use conserva_kernel::{Binary, Fused, Op, Program, Unary};

use crate::runtime::table::with_table;
use crate::runtime::{Env, Real};

#[inline(always)]
pub(super) fn fused<V: Real>(op: Fused, a: V, b: V, c: V) -> V {
    match op {
        Fused::Add => a.mul_add(b, c),
        Fused::Sub => a.mul_add(b, -c),
        Fused::SubFrom => (-a).mul_add(b, c),
    }
}

#[inline(always)]
pub(super) fn unary<V: Real>(op: Unary, a: V) -> V {
    match op {
        Unary::Neg => -a,
        Unary::Abs => a.abs(),
        Unary::Sqrt => a.sqrt(),
        Unary::Exp => a.exp(),
        Unary::Ln => a.ln(),
        Unary::Sin => a.sin(),
        Unary::Cos => a.cos(),
        Unary::Tan => a.tan(),
        Unary::Sinh => a.sinh(),
        Unary::Cosh => a.cosh(),
        Unary::Tanh => a.tanh(),
        Unary::Atan => a.atan(),
        Unary::Asinh => a.asinh(),
        Unary::Erf => a.erf(),
    }
}

#[inline(always)]
pub(super) fn binary<V: Real>(op: Binary, a: V, b: V) -> V {
    match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => a * b,
        Binary::Div => a / b,
        Binary::Pow => a.power(b),
        Binary::AtLeast => a.at_least(b),
        Binary::AtMost => a.at_most(b),
    }
}

/// Evaluates a program at one point.
pub(crate) fn evaluate(program: &Program, env: &Env, inputs: &[f64], outputs: &mut [f64]) {
    with_table(program.ops.len(), 0.0, |values| {
        for (position, op) in program.ops.iter().enumerate() {
            values[position] = match op {
                Op::Input(input) => inputs[*input],
                Op::Constant(constant) => env.constants[*constant],
                Op::Number(number) => *number,
                Op::Unary(function, a) => unary(*function, values[*a]),
                Op::Binary(function, a, b) => binary(*function, values[*a], values[*b]),
                Op::SelectKeepingNan([left, right, then, otherwise]) => f64::select_keeping_nan(
                    values[*left],
                    values[*right],
                    values[*then],
                    values[*otherwise],
                ),
                Op::SelectIgnoringNan(operands) => {
                    let [left, right, then, otherwise] = operands.map(|at| values[at]);
                    f64::select_ignoring_nan(left, right, then, otherwise)
                }
                Op::Fused(join, [a, b, c]) => fused(*join, values[*a], values[*b], values[*c]),
                Op::Call(function, orders, args) => {
                    env.call_with(*function, orders, args.len(), |arg| values[args[arg]])
                }
                Op::Divided(function, counts, [p, q]) => {
                    env.divided(*function, *counts, values[*p], values[*q])
                }
            };
        }
        for (output, position) in outputs.iter_mut().zip(&program.outputs) {
            *output = values[*position];
        }
    });
}
