//! The functions of a scheme: a trait for the arbitrary ones, and code for the defined ones that `divdiff` calls.

use conserva_kernel::Body as Defined;
use conserva_syntax::Scheme;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::arithmetic::{Body, Number, body, bytes, index};
use crate::listing::Listing;
use crate::names::{Owner, Scope, call_name};
use crate::symbols::Symbols;
use crate::{Generator, doc};

impl Generator<'_> {
    pub(crate) fn functions_trait(&self, owner: &Owner) -> Option<TokenStream> {
        let methods = owner.calls.iter().map(|((function, orders), name)| {
            let (declared, mut scope) = (&self.scheme.functions[*function], Scope::default());
            let call = format!("`{}({})`", declared.name, declared.args.join(", "));
            let repeated = |(arg, order): (_, &u8)| vec![format!("`{arg}`"); (*order).into()];
            let by: Vec<String> = declared
                .args
                .iter()
                .zip(orders)
                .flat_map(repeated)
                .collect();
            let doc = doc(&if by.is_empty() {
                format!("{call}.")
            } else {
                format!("The derivative of {call} by {}.", by.join(", "))
            });
            let args = declared.args.iter().map(|arg| scope.claim(arg));
            quote!(#doc fn #name(&self, #(#args: f64),*) -> f64;)
        });
        let doc = doc(&format!(
            "The arbitrary functions of [`{}`], with the derivatives that it needs.\n\n\
             They are also called on values next to the grid's ends whose results are dropped,\n\
             so outside their domain they should return NaN and not panic.",
            owner.name
        ));
        let name = &owner.functions_trait;
        (!owner.calls.is_empty()).then(|| {
            quote! {
                #doc
                #[allow(clippy::too_many_arguments, non_camel_case_types, non_snake_case)]
                pub trait #name: ::core::marker::Send + ::core::marker::Sync + 'static {
                    #(#methods)*
                }
            }
        })
    }

    /// Sends the stages' calls to the trait, or to a defined function.
    pub(crate) fn functions_impl(&self, owner: &Owner) -> TokenStream {
        let (runtime, names) = (&self.runtime, &self.names);
        let (
            field,
            Owner {
                path,
                functions_trait,
                ..
            },
        ) = (&names.functions_field, owner);
        let supplied = owner.calls.iter().map(|((function, orders), name)| {
            let args = (0..orders.len()).map(index);
            let (function, orders) = (index(*function), bytes(orders));
            quote!((#function, #orders) => #path #functions_trait::#name(&self.#field, #(args[#args]),*),)
        });
        let env = quote!(&#runtime::Env { constants, functions: self });
        let defined = defined_arms(self.scheme, &self.point.bodies, &names.module, env);
        let (generics, own) = owner.impl_head(names);
        quote! {
            impl #generics #runtime::Functions for #own {
                fn call(&self, function: usize, orders: &[u8], args: &[f64], constants: &[f64]) -> f64 {
                    match (function, orders) {
                        #(#supplied)*
                        #defined
                        _ => f64::NAN,
                    }
                }
            }
        }
    }
}

fn body_names(scheme: &Scheme, bodies: &[Defined]) -> Vec<Ident> {
    let mut scope = Scope::default();
    let name = |it: &Defined| format!("body_of_{}", call_name(scheme, it.function, &[it.order]));
    bodies.iter().map(|it| scope.claim(&name(it))).collect()
}

/// The arms of a match on `(function, orders)` that call the defined functions in `module` with `args`.
pub(crate) fn defined_arms(
    scheme: &Scheme,
    bodies: &[Defined],
    module: &Ident,
    env: TokenStream,
) -> TokenStream {
    let arms = bodies
        .iter()
        .zip(body_names(scheme, bodies))
        .map(|(body, name)| {
            let (function, orders) = (index(body.function), bytes(&[body.order]));
            quote!((#function, #orders) => #module::#name(#env, args)[0],)
        });
    quote!(#(#arms)*)
}

pub(crate) fn defined_functions(
    scheme: &Scheme,
    symbols: &Symbols,
    bodies: &[Defined],
) -> TokenStream {
    let functions = bodies
        .iter()
        .zip(body_names(scheme, bodies))
        .map(|(defined, name)| {
            let argument = scheme.functions[defined.function].args.clone();
            let listing = Listing::new(&defined.program, &Default::default());
            let Body { inputs, block } = body(symbols, &listing, argument, Number::Plain);
            quote! {
                #[inline]
                pub fn #name(env: &Env, inputs: &[f64]) -> [f64; 1] {
                    #(let #inputs = inputs[0];)*
                    #block
                }
            }
        });
    quote!(#(#functions)*)
}
