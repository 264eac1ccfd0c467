//! A program as Rust statements.

use conserva_kernel::{Binary, Fused, Kernel, Op, Pass, Program, Unary};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;

use crate::listing::Listing;
use crate::names::Scope;
use crate::symbols::Symbols;

/// A value that is used once stays inside its user's expression, up to this many operations.
const INLINE_OPS: usize = 5;

/// Without optimisation every vector operation takes about a kilobyte of stack and much time to compile, so a debug
/// build runs a stage with this many operations one point at a time.
const LONG_STAGE: usize = 200;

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
    /// The statements, followed by an array of the outputs.
    pub block: TokenStream,
}

/// Whether the code computes with `V` or with `f64`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Number {
    Generic,
    Plain,
}

pub(crate) fn body(
    symbols: &Symbols,
    listing: &Listing,
    inputs: Vec<String>,
    number: Number,
) -> Body {
    let (program, mut scope) = (&listing.program, Scope::default());
    // A binding would hide the first three, and cannot have the name of a constructor.
    for taken in [
        "env", "point", "inputs", "None", "Some", "Ok", "Err", "Input", "PerAxis",
    ] {
        scope.claim(taken);
    }
    let inputs: Vec<Ident> = inputs.iter().map(|name| scope.claim(name)).collect();
    let mut uses = vec![0; program.ops.len()];
    let operands = program.ops.iter().flat_map(Op::operands);
    for op in operands.chain(program.outputs.iter().copied()) {
        uses[op] += 1;
    }
    let (mut values, mut temporaries) = (Vec::<Value>::new(), 0);
    let (mut constants, mut statements) = (TokenStream::new(), TokenStream::new());
    for (position, (op, uses)) in program.ops.iter().zip(uses).enumerate() {
        let mut value = expression(op, program, &values, (symbols, &inputs), number);
        let known = listing
            .names
            .get(&position)
            .filter(|name| !scope.has(&name.text));
        let is_result = program.outputs.contains(&position);
        let is_inlined = uses == 1
            && value.ops < INLINE_OPS
            && !known.is_some_and(|name| name.is_exact || is_result);
        let (name, list) = match op {
            Op::Constant(constant) => (
                Some(symbols.constants[*constant].unraw().to_string()),
                &mut constants,
            ),
            _ if op.is_leaf() || is_inlined => (None, &mut statements),
            _ if known.is_some() => (known.map(|name| name.text.clone()), &mut statements),
            _ => {
                temporaries += 1;
                (Some(format!("v{temporaries}")), &mut statements)
            }
        };
        if let Some(name) = name {
            let (name, tokens) = (scope.claim(&name), &value.tokens);
            list.extend(quote!(let #name = #tokens;));
            value = Value::atom(quote!(#name));
        }
        values.push(value);
    }
    let results = program.outputs.iter().map(|output| &values[*output].tokens);
    let block = quote!(#constants #statements [#(#results),*]);
    Body { inputs, block }
}

fn expression(
    op: &Op,
    program: &Program,
    values: &[Value],
    (symbols, inputs): (&Symbols, &[Ident]),
    number: Number,
) -> Value {
    let operands: Vec<&Value> = op.operands().iter().map(|it| &values[*it]).collect();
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
    let atom = |operand: usize| operands[operand].bound(Binding::Atom);
    let tight = |tokens| (tokens, Binding::Atom);
    let (tokens, binding) = match op {
        Op::Number(value) if number == Number::Plain && value.is_sign_negative() => {
            (float(*value, Literal::f64_suffixed), Binding::Negation)
        }
        Op::Unary(Unary::Neg, _) => {
            let a = atom(0);
            (quote!(-#a), Binding::Negation)
        }
        Op::Binary(Binary::Add, ..) => infix(quote!(+), Binding::Sum, Binding::Product),
        Op::Binary(Binary::Sub, ..) => infix(quote!(-), Binding::Sum, Binding::Product),
        Op::Binary(Binary::Mul, ..) => infix(quote!(*), Binding::Product, Binding::Negation),
        Op::Binary(Binary::Div, one, _) if program.ops[*one] == Op::Number(1.0) => {
            let divisor = atom(1);
            tight(quote!(#divisor.recip()))
        }
        Op::Binary(Binary::Div, ..) => infix(quote!(/), Binding::Product, Binding::Negation),
        Op::Input(input) => tight(inputs[*input].to_token_stream()),
        Op::Constant(constant) => {
            let constant = &symbols.constants[*constant];
            tight(splat(quote!(env.constants[constant::#constant])))
        }
        Op::Number(value) if number == Number::Plain => tight(float(*value, Literal::f64_suffixed)),
        Op::Number(value) => tight(splat(float(*value, Literal::f64_unsuffixed))),
        // `f64` has an unstable method of this name.
        Op::Unary(Unary::Erf, _) => tight(quote!(Real::erf(#(#args),*))),
        Op::Unary(function, _) => {
            let method = format_ident!("{}", format!("{function:?}").to_lowercase());
            let a = atom(0);
            tight(quote!(#a.#method()))
        }
        Op::Binary(Binary::Pow, ..) => tight(quote!(Real::power(#(#args),*))),
        Op::Binary(Binary::AtLeast, ..) => tight(quote!(Real::at_least(#(#args),*))),
        Op::Binary(Binary::AtMost, ..) => tight(quote!(Real::at_most(#(#args),*))),
        Op::Fused(join, _) => {
            let (a, b, c, addend) = (atom(0), args[1], atom(2), args[2]);
            tight(match join {
                Fused::Add => quote!(#a.mul_add(#b, #addend)),
                Fused::Sub => quote!(#a.mul_add(#b, -#c)),
                Fused::SubFrom => quote!((-#a).mul_add(#b, #addend)),
            })
        }
        Op::SelectIgnoringNan(_) => tight(quote!(Real::select_ignoring_nan(#(#args),*))),
        Op::SelectKeepingNan(_) => tight(quote!(Real::select_keeping_nan(#(#args),*))),
        Op::Call(function, orders, _) => {
            let (function, orders) = (&symbols.functions[*function], bytes(orders));
            tight(quote!(env.call(function::#function, #orders, [#(#args),*])))
        }
        Op::Divided(function, counts, _) => {
            let (function, counts) = (&symbols.functions[*function], bytes(counts));
            tight(quote!(env.divided(function::#function, #counts, #(#args),*)))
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
    let names = ["add", "mul", "mul_add", "div", "select", "call"];
    let counts = names.into_iter().enumerate().filter_map(|(index, name)| {
        let ops = program.ops.iter();
        let count = ops.filter(|op| kind(op) == Some(index)).count();
        (count > 0).then(|| format!("{count} {name}"))
    });
    match &*counts.collect::<Vec<_>>().join(", ") {
        "" => "Operations: none.".into(),
        counts => format!("Operations: {counts}."),
    }
}

/// The vector arm of a loop over some stages, with the scalar arm for debug builds if they are long.
pub(crate) fn hot_arms(
    kernel: &Kernel,
    stages: Pass,
    scalar: TokenStream,
    vector: TokenStream,
) -> TokenStream {
    let programs = kernel.programs[stages].iter();
    match programs.map(|program| program.ops.len()).sum() {
        ..LONG_STAGE => vector,
        _ => quote!(#[cfg(debug_assertions)] #scalar #[cfg(not(debug_assertions))] #vector),
    }
}
