//! A program as Rust statements.

use conserva_kernel::{Binary, Fused, Op, Program, Unary};
use conserva_syntax::Scheme;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use crate::names::Scope;

/// A value that is used once stays inside its user's expression, up to this many operations.
const INLINE_OPS: usize = 5;

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Negation,
    Atom,
}

#[derive(Clone)]
struct Value {
    tokens: TokenStream,
    binding: Binding,
    ops: usize,
}

impl Value {
    fn atom(tokens: TokenStream) -> Self {
        Value {
            tokens,
            binding: Binding::Atom,
            ops: 0,
        }
    }

    fn bound(&self, least: Binding) -> TokenStream {
        let tokens = &self.tokens;
        if self.binding < least {
            quote!((#tokens))
        } else {
            tokens.clone()
        }
    }
}

/// The body of a function that has `env: &Env` in scope.
pub(crate) struct Body {
    /// The name of each input.
    pub inputs: Vec<Ident>,
    pub statements: TokenStream,
    pub results: Vec<TokenStream>,
}

/// Whether the code computes with `V` or with `f64`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Number {
    Generic,
    Plain,
}

pub(crate) fn body(
    scheme: &Scheme,
    program: &Program,
    inputs: impl Iterator<Item = String>,
    number: Number,
) -> Body {
    let mut scope = Scope::default();
    // A binding would hide the first three, and could not have the name of a constant or a constructor.
    for taken in [
        "env",
        "point",
        "inputs",
        "None",
        "Some",
        "Ok",
        "Err",
        "MAX_STORED",
        "Input",
    ] {
        scope.claim(taken);
    }
    let inputs: Vec<Ident> = inputs.map(|name| scope.claim(&name)).collect();
    let mut uses = vec![0; program.ops.len()];
    program
        .ops
        .iter()
        .flat_map(Op::operands)
        .chain(program.outputs.iter().copied())
        .for_each(|op| uses[op] += 1);
    let (mut values, mut statements, mut temporaries) =
        (Vec::<Value>::new(), TokenStream::new(), 0);
    for (op, uses) in program.ops.iter().zip(uses) {
        let mut value = expression(op, program, &values, &inputs, number);
        let name = match op {
            Op::Constant(constant) => Some(constant_name(scheme, *constant)),
            _ if op.is_leaf() || (uses == 1 && value.ops < INLINE_OPS) => None,
            _ => {
                temporaries += 1;
                Some(format!("v{temporaries}"))
            }
        };
        if let Some(name) = name {
            let (name, tokens) = (scope.claim(&name), &value.tokens);
            statements.extend(quote!(let #name = #tokens;));
            value = Value::atom(quote!(#name));
        }
        values.push(value);
    }
    Body {
        inputs,
        statements,
        results: program
            .outputs
            .iter()
            .map(|output| values[*output].tokens.clone())
            .collect(),
    }
}

fn constant_name(scheme: &Scheme, constant: usize) -> String {
    let params = scheme.params.iter().map(|param| &param.name);
    let mut given = params
        .chain(scheme.axes.iter().map(|axis| &axis.step))
        .chain([&scheme.axes[0].name]);
    given
        .nth(constant)
        .cloned()
        .unwrap_or_else(|| format!("c{constant}"))
}

fn expression(
    op: &Op,
    program: &Program,
    values: &[Value],
    inputs: &[Ident],
    number: Number,
) -> Value {
    let operands: Vec<&Value> = op
        .operands()
        .into_iter()
        .map(|operand| &values[operand])
        .collect();
    let args: Vec<&TokenStream> = operands.iter().map(|operand| &operand.tokens).collect();
    let splat = |value: TokenStream| {
        if number == Number::Generic {
            quote!(V::splat(#value))
        } else {
            value
        }
    };
    let infix = |operator: TokenStream, binding: Binding, tighter: Binding| {
        // Rounding depends on the order, so a right operand of the same rank keeps its brackets.
        let (a, b) = (operands[0].bound(binding), operands[1].bound(tighter));
        (quote!(#a #operator #b), binding)
    };
    let (tokens, binding) = match op {
        Op::Input(input) => (inputs[*input].clone().into_token_stream(), Binding::Atom),
        Op::Constant(constant) => {
            let constant = index(*constant);
            (splat(quote!(env.constants[#constant])), Binding::Atom)
        }
        Op::Number(value) if number == Number::Plain => (
            float(*value, Literal::f64_suffixed),
            if value.is_sign_negative() {
                Binding::Negation
            } else {
                Binding::Atom
            },
        ),
        Op::Number(value) => (splat(float(*value, Literal::f64_unsuffixed)), Binding::Atom),
        Op::Unary(Unary::Neg, _) => {
            let a = operands[0].bound(Binding::Atom);
            (quote!(-#a), Binding::Negation)
        }
        Op::Unary(function, _) => {
            let (a, method) = (
                operands[0].bound(Binding::Atom),
                format_ident!("{}", format!("{function:?}").to_lowercase()),
            );
            (quote!(#a.#method()), Binding::Atom)
        }
        Op::Binary(Binary::Add, ..) => infix(quote!(+), Binding::Sum, Binding::Product),
        Op::Binary(Binary::Sub, ..) => infix(quote!(-), Binding::Sum, Binding::Product),
        Op::Binary(Binary::Mul, ..) => infix(quote!(*), Binding::Product, Binding::Negation),
        Op::Binary(Binary::Div, one, _) if program.ops[*one] == Op::Number(1.0) => {
            let divisor = operands[1].bound(Binding::Atom);
            (quote!(#divisor.recip()), Binding::Atom)
        }
        Op::Binary(Binary::Div, ..) => infix(quote!(/), Binding::Product, Binding::Negation),
        Op::Binary(Binary::Pow, ..) => (quote!(Real::power(#(#args),*)), Binding::Atom),
        Op::Binary(Binary::AtLeast, ..) => (quote!(Real::at_least(#(#args),*)), Binding::Atom),
        Op::Binary(Binary::AtMost, ..) => (quote!(Real::at_most(#(#args),*)), Binding::Atom),
        Op::Fused(join, _) => {
            let ([a, _, c], b) = (
                [0, 1, 2].map(|at| operands[at].bound(Binding::Atom)),
                args[1],
            );
            let addend = args[2];
            let call = match join {
                Fused::Add => quote!(#a.mul_add(#b, #addend)),
                Fused::Sub => quote!(#a.mul_add(#b, -#c)),
                Fused::SubFrom => quote!((-#a).mul_add(#b, #addend)),
            };
            (call, Binding::Atom)
        }
        Op::SelectIgnoringNan(_) => (quote!(Real::select_ignoring_nan(#(#args),*)), Binding::Atom),
        Op::SelectKeepingNan(_) => (quote!(Real::select_keeping_nan(#(#args),*)), Binding::Atom),
        Op::Call(function, orders, _) => {
            let (function, orders) = (index(*function), bytes(orders));
            (
                quote!(env.call(#function, #orders, [#(#args),*])),
                Binding::Atom,
            )
        }
        Op::Divided(function, counts, _) => {
            let (function, counts) = (index(*function), bytes(counts));
            (
                quote!(env.divided(#function, #counts, #(#args),*)),
                Binding::Atom,
            )
        }
    };
    Value {
        tokens,
        binding,
        ops: usize::from(!op.is_leaf()) + operands.iter().map(|operand| operand.ops).sum::<usize>(),
    }
}

/// A number that reads back to the same bits.
pub(crate) fn float(value: f64, literal: fn(f64) -> Literal) -> TokenStream {
    let size = match value.abs() {
        size if size.is_nan() => return quote!(f64::NAN),
        f64::INFINITY => quote!(f64::INFINITY),
        size => literal(size).into_token_stream(),
    };
    if value.is_sign_negative() {
        quote!(-#size)
    } else {
        size
    }
}

pub(crate) fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

pub(crate) fn shift(value: i32) -> TokenStream {
    let size = Literal::u32_unsuffixed(value.unsigned_abs());
    if value < 0 {
        quote!(-#size)
    } else {
        quote!(#size)
    }
}

pub(crate) fn bytes(values: &[u8]) -> TokenStream {
    let values = values.iter().map(|value| Literal::u8_unsuffixed(*value));
    quote!([#(#values),*])
}

/// The operations of a program, counted by kind.
pub(crate) fn operation_count(program: &Program) -> String {
    let kind = |op: &Op| match op {
        _ if op.is_leaf() => None,
        Op::Binary(Binary::Add | Binary::Sub, ..) | Op::Unary(Unary::Neg | Unary::Abs, _) => {
            Some(0)
        }
        Op::Binary(Binary::Mul, ..) => Some(1),
        Op::Fused(..) => Some(2),
        Op::Binary(Binary::Div, ..) => Some(3),
        Op::SelectKeepingNan(_)
        | Op::SelectIgnoringNan(_)
        | Op::Binary(Binary::AtLeast | Binary::AtMost, ..) => Some(4),
        _ => Some(5),
    };
    let counts = ["add", "mul", "mul_add", "div", "select", "call"]
        .into_iter()
        .enumerate()
        .filter_map(|(index, name)| {
            let count = program
                .ops
                .iter()
                .filter(|op| kind(op) == Some(index))
                .count();
            (count > 0).then(|| format!("{count} {name}"))
        });
    let counts = counts.collect::<Vec<_>>().join(", ");
    format!(
        "Operations: {}.",
        if counts.is_empty() { "none" } else { &counts }
    )
}
