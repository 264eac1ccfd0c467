//! The implementations through which the solver reaches a scheme's kernels.

use conserva_lower::NamedKernel;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::Generator;
use crate::arithmetic::index;
use crate::functions::{defined_arms, defined_functions};
use crate::stages::Stages;

impl Generator<'_> {
    /// `Model`, if the scheme can be stepped.
    pub(crate) fn model_impl(&self) -> Option<TokenStream> {
        let (runtime, module, params) = (&self.runtime, &self.names.module, &self.names.params);
        let (generics, own) = self.names.owner.impl_head(&self.names);
        self.kernel.is_ok().then(|| {
            quote! {
                impl #generics #runtime::Model for #own {
                    fn schedule(&self) -> #runtime::Schedule<#runtime::Space> {
                        #module::schedule()
                    }
                    fn structure(&self) -> #runtime::Structure {
                        #module::structure()
                    }
                    fn params(&self) -> ::core::result::Result<::std::vec::Vec<f64>, #runtime::SetupError> {
                        ::core::result::Result::Ok(::std::vec![#(self.#params),*])
                    }
                    fn derive_constants(&self, env: &#runtime::Env, derived: &mut [f64]) {
                        derived.copy_from_slice(&#module::constants(env));
                    }
                    fn run(&self, stage: usize, frame: #runtime::Frame) -> ::core::option::Option<#runtime::Summary> {
                        #module::run(stage, frame)
                    }
                    fn assembled_stages(&self, stage: usize) -> usize {
                        #module::assembled_stages(stage)
                    }
                    fn assemble(&self, stage: usize, assembly: #runtime::Assembly) {
                        #module::assemble(stage, assembly);
                    }
                }
            }
        })
    }

    /// `Residuals`, with a module for each of its kernels. The number of the grid's axes chooses among them.
    pub(crate) fn residuals_impl(&self) -> Option<TokenStream> {
        let (runtime, params) = (&self.runtime, &self.names.params);
        let (generics, own) = self.names.fullest().impl_head(&self.names);
        let name = |named: &NamedKernel| {
            &self.names.residual_modules[usize::from(named.scheme.is_steady())]
        };
        let (default, others) = self.residuals.split_first()?;
        let arms = others.iter().map(|named| {
            let (axes, name) = (index(named.scheme.axes.len() - 1), name(named));
            quote!(#axes => #name::code(),)
        });
        let default = name(default);
        let modules = self.residuals.iter().map(|named| {
            let (name, stages) = (name(named), Stages::new(named));
            let (indices, items) = (stages.symbols.indices(), stages.items());
            let functions = defined_functions(&named.scheme, &stages.symbols, &named.kernel.bodies);
            let arms = defined_arms(
                &named.scheme,
                &named.kernel.bodies,
                &format_ident!("self"),
                quote!(env),
            );
            quote! {
                mod #name {
                    use #runtime::*;

                    #indices
                    #functions
                    #items

                    #[inline]
                    pub fn code() -> Code {
                        Code {
                            schedule,
                            structure,
                            constants: |env, derived| derived.copy_from_slice(&constants(env)),
                            run,
                            defined: |env, function, orders, args| Some(match (function, orders) {
                                #arms
                                _ => return None,
                            }),
                        }
                    }
                }
            }
        });
        Some(quote! {
            impl #generics #runtime::Residuals for #own {
                #[inline]
                fn model(self: ::std::boxed::Box<Self>, space_axes: usize) -> ::std::boxed::Box<dyn #runtime::Model> {
                    let code = match space_axes {
                        #(#arms)*
                        _ => #default::code(),
                    };
                    code.model(::std::vec![#(self.#params),*], self)
                }
            }
            #(#modules)*
        })
    }
}
