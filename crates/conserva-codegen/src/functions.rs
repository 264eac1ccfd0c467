//! The functions of a scheme: a trait for the arbitrary ones, and code for the defined ones that `divdiff` calls.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::arithmetic::{Body, Number, body, bytes, index};
use crate::names::{Scope, call_name};
use crate::{Generator, doc};

impl Generator<'_> {
    pub(crate) fn functions_trait(&self) -> Option<TokenStream> {
        let calls = self.point.arbitrary.iter().zip(&self.names.calls);
        let methods = calls.map(|((function, orders), name)| {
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
            self.names.scheme
        ));
        let name = &self.names.functions_trait;
        (!self.point.arbitrary.is_empty()).then(|| {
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
    pub(crate) fn functions_impl(&self) -> TokenStream {
        let (runtime, names) = (&self.runtime, &self.names);
        let (field, module) = (&names.functions_field, &names.module);
        let owner = &names.functions_trait;
        let calls = self.point.arbitrary.iter().zip(&names.calls);
        let supplied = calls.map(|((function, orders), name)| {
            let args = (0..orders.len()).map(index);
            let (function, orders) = (index(*function), bytes(orders));
            quote!((#function, #orders) => #owner::#name(&self.#field, #(args[#args]),*),)
        });
        let defined = self.point.bodies.iter().enumerate().map(|(place, body)| {
            let (function, orders) = (index(body.function), bytes(&[body.order]));
            let name = format_ident!("function{place}");
            let env = quote!(&#runtime::Env { constants, functions: self });
            quote!((#function, #orders) => #module::#name(#env, args)[0],)
        });
        let (generics, own) = self.impl_head();
        quote! {
            impl #generics #runtime::Functions for #own {
                fn call(&self, function: usize, orders: &[u8], args: &[f64], constants: &[f64]) -> f64 {
                    match (function, orders) {
                        #(#supplied)*
                        #(#defined)*
                        _ => f64::NAN,
                    }
                }
            }
        }
    }

    pub(crate) fn defined_functions(&self) -> TokenStream {
        let bodies = self.point.bodies.iter().enumerate();
        let functions = bodies.map(|(place, defined)| {
            let call = call_name(self.scheme, defined.function, &[defined.order]);
            let doc = doc(&format!("`{call}`."));
            let argument = ["z".into()].into_iter();
            let Body { inputs, block } =
                body(self.scheme, &defined.program, argument, Number::Plain);
            let name = format_ident!("function{place}");
            quote! {
                #doc
                pub fn #name(env: &Env, inputs: &[f64]) -> [f64; 1] {
                    #(let #inputs = inputs[0];)*
                    #block
                }
            }
        });
        quote!(#(#functions)*)
    }
}
