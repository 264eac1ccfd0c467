//! A schedule as the expression that builds it.

use conserva_kernel::{
    Action, Array, Assumption, Block, Bound, Closure, Entry, EquationSwap, Evolution,
    FieldSchedule, Input, LawRole, LawSchedule, Parameter, Pass, PerAxis, Plan, Read, Schedule,
    Shift, Signature, Space, Stage, Structure, Suitability,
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
    Option<i32>: |value| value.map_or(quote!(None), |value| call(quote!(Some), &[&value]));
    Option<usize>: |value| value.map_or(quote!(None), |value| call(quote!(Some), &[&value]));
    Option<Signature>: |value| value.map_or(quote!(None), |value| call(quote!(Some), &[&value]));
    [Shift; 2]: |pair| array(pair);
    Pass: |pass| {
        let (start, end) = (index(pass.start), index(pass.end));
        quote!(#start..#end)
    };
    Bound: |bound| {
        let variant = format_ident!("{bound:?}");
        quote!(Bound::#variant)
    };
    LawRole: |role| {
        let variant = format_ident!("{role:?}");
        quote!(LawRole::#variant)
    };
    Suitability: |suitability| {
        let variant = format_ident!("{suitability:?}");
        quote!(Suitability::#variant)
    };
    Input<Space>: |Input(array, shift)| call(quote!(Input), &[array, shift]);
    Array: |array| match array {
        Array::Layer(field, age) => call(quote!(Array::Layer), &[field, age]),
        Array::Coordinate(axis) => call(quote!(Array::Coordinate), &[axis]),
        Array::Hoisted(value) => call(quote!(Array::Hoisted), &[value]),
        Array::Steady(value) => call(quote!(Array::Steady), &[value]),
        Array::Local(local) => call(quote!(Array::Local), &[local]),
    };
    Action<Space>: |action| match action {
        Action::Explicit(fields, pass) => call(quote!(Action::Explicit), &[fields, pass]),
        Action::Implicit(block) => call(quote!(Action::Implicit), &[block]),
    };
}

impl<T: Expression> Expression for PerAxis<T> {
    fn expression(&self) -> TokenStream {
        let components = array(&self.0);
        quote!(PerAxis(#components))
    }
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
    copied: usize, Read<Space>, Input<Space>, Entry<Space>, Evolution, EquationSwap, LawRole;
    moved: String, Vec<usize>, Parameter, FieldSchedule<Space>, Stage<Space>, Plan<Space>, Action<Space>, Assumption<Space>,
        LawSchedule<Space>, Closure
}

fn array(items: &[impl Expression]) -> TokenStream {
    let items = items.iter().map(Expression::expression);
    quote!([#(#items),*])
}

macro_rules! structs {
    ($($type:ident $(<$axes:ty>)? { $($field:ident),* })*) => {
        expressions! {$(
            $type $(<$axes>)?: |$type { $($field),* }| {
                let names = [$(format_ident!("{}", stringify!($field))),*];
                let values = [$($field.expression()),*];
                quote!($type { #(#names: #values),* })
            };
        )*}
    };
}

structs! {
    Schedule<Space> { name, spatial, params, constants, fields, reach, stages, plans, assumptions, check, laws }
    Parameter { name, default }
    FieldSchedule<Space> { name, position, time, depth, equation, reads }
    Read<Space> { field, age, shift }
    Stage<Space> { inputs, outputs, margin }
    Plan<Space> { actions }
    Block<Space> { unknowns, eliminated, linear, prepare, assemble, scale, entries, floor, guarded, guards }
    Entry<Space> { row, column, shift }
    Assumption<Space> { text, bound, reads }
    LawSchedule<Space> { name, density, flux }
    Structure { axes, evolutions, swaps, anchors, steady, found_laws, law_roles, closures, signature }
    Closure { name, field, point, reads, stage, anchors }
    Signature { has_rates, needs_time_step }
    Evolution { derivative, accuracy }
    EquationSwap { held, other, suitability }
}
