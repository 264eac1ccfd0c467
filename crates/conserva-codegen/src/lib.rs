//! Turns a Conserva scheme into readable Rust.
//!
//! The output is a documented type with the scheme's formulas at one point, the stages of its residuals on a grid and,
//! if the scheme can be stepped, those of a step. It holds no `unsafe`, and the same scheme always gives the same tokens.

mod arithmetic;
mod functions;
mod interface;
mod listing;
mod model;
mod names;
mod roles;
mod schedule;
mod split;
mod stages;
mod symbols;
mod tridiagonal;
mod typed;

use std::collections::BTreeSet;

use conserva_lower::{
    LowerError, NamedKernel, NamedLaw, PointFormulas, lower_named, lower_residuals_named,
    point_formulas,
};
use conserva_syntax::{Diagnostic, Scheme};
use conserva_verify::CheckedScheme;
use proc_macro2::TokenStream;
use quote::quote;

use names::Names;
use stages::Stages;
use symbols::Symbols;

/// The crate through which generated code reaches the solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Runtime {
    /// `conserva`.
    Facade,
    /// `conserva_solver`.
    Solver,
}

/// Everything that is known about one scheme.
struct Generator<'a> {
    scheme: &'a Scheme,
    laws: &'a [NamedLaw],
    kernel: Result<NamedKernel, LowerError>,
    /// The kernels of its residuals, in time and steady, as far as it has them.
    residuals: Vec<NamedKernel>,
    point: PointFormulas,
    names: Names,
    /// The path of the one module of the solver that generated code names.
    runtime: TokenStream,
}

/// The items of one scheme, with its proved claims and laws.
pub fn generate(checked: &CheckedScheme, runtime: Runtime) -> Result<TokenStream, Diagnostic> {
    let scheme = &checked.proved();
    let laws = &NamedLaw::all(scheme);
    let mut kernel = lower_named(scheme, laws);
    if let Ok(named) = &mut kernel {
        named.kernel.structure.found_laws = checked.found_laws();
    }
    let point = point_formulas(scheme, laws, kernel.as_ref().ok().map(|it| &it.kernel)).map_err(
        |error| Diagnostic {
            span: scheme.span,
            message: format!("no code is generated for `{}`: {error}", scheme.name),
            hint: Some(
                "split the scheme, or give its long expressions fewer shifted copies".into(),
            ),
        },
    )?;
    let runtime = match runtime {
        Runtime::Facade => quote!(::conserva::__private),
        Runtime::Solver => quote!(::conserva_solver::__private),
    };
    let readings = [Some(scheme.clone()), scheme.steady()]
        .into_iter()
        .flatten();
    let residuals = Vec::from_iter(readings.filter_map(|it| lower_residuals_named(&it).ok()));
    let calls = residuals
        .iter()
        .flat_map(|it| &it.calls)
        .chain(&point.optimized.calls);
    let calls = Vec::from_iter(BTreeSet::from_iter(calls.cloned()));
    let generator = Generator {
        names: Names::new(scheme, laws, &point.arbitrary, &calls),
        scheme,
        laws,
        kernel,
        residuals,
        point,
        runtime,
    };
    Ok(generator.items())
}

impl Generator<'_> {
    fn items(&self) -> TokenStream {
        let (names, runtime) = (&self.names, &self.runtime);
        let declarations = self.declarations(&names.owner, &self.summary());
        let full = names.full.as_ref().map(|full| {
            let summary = format!(
                "The scheme `{}`, with all derivatives of its functions that an operator and the pointwise type need.",
                self.scheme.name
            );
            self.declarations(full, &summary)
        });
        let calls = [&names.owner]
            .into_iter()
            .chain(&names.full)
            .map(|it| self.functions_impl(it));
        let (types, methods, model) =
            (self.typed_declarations(), self.methods(), self.model_impl());
        let (pointwise, residuals) = (self.typed_impl(), self.residuals_impl());
        let stages = self.kernel.as_ref().ok().map(Stages::new);
        let plain = Symbols::new(self.scheme, &[]);
        let symbols = stages.as_ref().map_or(&plain, |it| &it.symbols);
        let (indices, formulas) = (symbols.indices(), self.point_functions(symbols));
        let functions = functions::defined_functions(self.scheme, symbols, &self.point.bodies);
        let stages = stages.as_ref().map(Stages::items);
        let (module, types_module) = (&names.module, &names.types_module);
        quote! {
            #declarations

            #[allow(clippy::all, clippy::nursery, clippy::pedantic, dead_code, nonstandard_style, unreachable_pub)]
            mod #types_module {
                #types
                #full
            }

            #[allow(ambiguous_glob_reexports, unreachable_pub, unused_imports)]
            pub use #types_module::*;

            #[allow(clippy::all, clippy::nursery, clippy::pedantic, nonstandard_style, unreachable_pub, unused)]
            const _: () = {
                use #runtime::bindings::*;

                #methods
                #(#calls)*
                #model

                mod #module {
                    use #runtime::*;

                    #indices
                    #formulas
                    #functions
                    #stages
                }

                #pointwise
                #residuals
            };
        }
    }
}

/// A formatted file with the items of several schemes, which needs only the solver crate. `origin` names their source.
pub fn source_file(schemes: &[CheckedScheme], origin: &str) -> Result<String, Diagnostic> {
    let origin = origin.escape_debug();
    let mut text =
        format!("// @generated by `conserva gen` from {origin}. Change that file, not this one.\n");
    for checked in schemes {
        let scheme = checked.scheme();
        let file: syn::File =
            syn::parse2(generate(checked, Runtime::Solver)?).map_err(|error| Diagnostic {
                span: scheme.span,
                message: format!(
                    "the code generated for `{}` is not valid Rust: {error}",
                    scheme.name
                ),
                hint: Some("this is a fault in Conserva; please report it".into()),
            })?;
        // One item at a time gives blank lines between them. Each is marked, so that `cargo fmt` leaves the file as it is.
        for item in file.items {
            text += "\n#[rustfmt::skip]\n";
            text += &prettyplease::unparse(&syn::parse_quote!(#item));
        }
    }
    Ok(text)
}

/// Doc attributes, one for each line.
fn doc(text: &str) -> TokenStream {
    let lines = text.lines().map(|line| {
        format!(" {}", line.replace('\r', " "))
            .trim_end()
            .to_owned()
    });
    quote!(#(#[doc = #lines])*)
}
