//! A schedule as the expression that builds it.

use conserva_kernel::{
    Action, Array, Assumption, Block, Bound, Entry, EquationSwap, Evolution, FieldSchedule, Input,
    LawSchedule, Parameter, Pass, Plan, Read, Schedule, Stage, Structure, Suitability,
};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use crate::arithmetic::{float, index, shift};

pub(crate) trait Expression {
    fn expression(&self) -> TokenStream;
}

macro_rules! expressions {
    ($($type:ty: |$value:pat_param| $tokens:expr;)*) => {$(
        impl Expression for $type {
            fn expression(&self) -> TokenStream {
                let $value = self;
                $tokens
            }
        }
    )*};
}

expressions! {
    bool: |value| quote!(#value);
    usize: |value| index(*value).into_token_stream();
    i32: |value| shift(*value);
    f64: |value| float(*value, Literal::f64_unsuffixed);
    String: |text| quote!(text(#text));
    Option<f64>: |value| value.map_or(quote!(None), |value| call(quote!(Some), &[&value]));
    Option<usize>: |value| value.map_or(quote!(None), |value| call(quote!(Some), &[&value]));
    [i32; 2]: |pair| {
        let [low, high] = pair.map(shift);
        quote!([#low, #high])
    };
    Pass: |pass| {
        let (start, end) = (index(pass.start), index(pass.end));
        quote!(#start..#end)
    };
    Bound: |bound| {
        let variant = format_ident!("{bound:?}");
        quote!(Bound::#variant)
    };
    Suitability: |suitability| {
        let variant = format_ident!("{suitability:?}");
        quote!(Suitability::#variant)
    };
    Input: |Input(array, shift)| call(quote!(Input), &[array, shift]);
    Array: |array| match array {
        Array::Layer(field, age) => call(quote!(Array::Layer), &[field, age]),
        Array::Coordinate(axis) => call(quote!(Array::Coordinate), &[axis]),
        Array::Hoisted(value) => call(quote!(Array::Hoisted), &[value]),
        Array::Local(local) => call(quote!(Array::Local), &[local]),
    };
    Action: |action| match action {
        Action::Explicit(fields, pass) => call(quote!(Action::Explicit), &[fields, pass]),
        Action::Implicit(block) => call(quote!(Action::Implicit), &[block]),
    };
}

fn call(constructor: TokenStream, args: &[&dyn Expression]) -> TokenStream {
    let args = args.iter().map(|arg| arg.expression());
    quote!(#constructor(#(#args),*))
}

/// A list of plain values is constant data, which is copied.
macro_rules! lists {
    (copied: $($copied:ty),*; moved: $($moved:ty),*) => {
        expressions! {
            $(Vec<$copied>: |items| { let items = array(items); quote!(list(&#items)) };)*
            $(Vec<$moved>: |items| { let items = array(items); quote!(#items.into()) };)*
        }
    };
}

lists! {
    copied: usize, Read, Input, Entry, Evolution, EquationSwap;
    moved: Parameter, FieldSchedule, Stage, Plan, Action, Assumption, LawSchedule
}

fn array(items: &[impl Expression]) -> TokenStream {
    let items = items.iter().map(Expression::expression);
    quote!([#(#items),*])
}

macro_rules! structs {
    ($($type:ident { $($field:ident),* })*) => {
        expressions! {$(
            $type: |$type { $($field),* }| {
                let names = [$(format_ident!("{}", stringify!($field))),*];
                let values = [$($field.expression()),*];
                quote!($type { #(#names: #values),* })
            };
        )*}
    };
}

structs! {
    Schedule { name, spatial, params, constants, fields, reach, stages, plans, assumptions, check, laws }
    Parameter { name, default }
    FieldSchedule { name, position, time, depth, equation, reads }
    Read { field, age, shift }
    Stage { inputs, outputs, margin }
    Plan { actions }
    Block { unknowns, eliminated, linear, prepare, assemble, scale, entries, floor, guarded, guards }
    Entry { row, column, shift }
    Assumption { text, bound, reads }
    LawSchedule { name, density, flux }
    Structure { evolutions, swaps }
    Evolution { derivative, accuracy }
    EquationSwap { held, other, suitability }
}
