//! The names by which one module of generated code reaches its constants and functions.

use conserva_kernel::Program;
use conserva_lower::{ValueName, given_constants};
use conserva_syntax::Scheme;
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::ext::IdentExt;

use crate::arithmetic::{Number, body, index};
use crate::listing::Listing;
use crate::names::Scope;

pub(crate) struct Symbols {
    /// The parameters, the steps, the time, and then the derived constants.
    pub constants: Vec<Ident>,
    pub functions: Vec<Ident>,
}

impl Symbols {
    pub fn new(scheme: &Scheme, derived: &[String]) -> Self {
        let (mut constants, mut functions) = (Scope::default(), Scope::default());
        let mut given = given_constants(scheme);
        // A scheme without a grid has no time, but the table keeps its place.
        given.resize(scheme.params.len() + scheme.axes.len() + 1, "time".into());
        Symbols {
            constants: given
                .iter()
                .chain(derived)
                .map(|name| constants.numbered(name))
                .collect(),
            functions: scheme
                .functions
                .iter()
                .map(|it| functions.claim(&it.name))
                .collect(),
        }
    }

    /// The modules that give each name its index.
    pub fn indices(&self) -> TokenStream {
        let items = |names: &[Ident]| {
            let places = (0..names.len()).map(index);
            quote!(#(pub const #names: usize = #places;)*)
        };
        let (constants, functions) = (items(&self.constants), items(&self.functions));
        let functions = (!self.functions.is_empty()).then(|| {
            quote! {
                /// The index of each function.
                mod function { #functions }
            }
        });
        quote! {
            /// The place of each constant in `Env::constants`.
            mod constant { #constants }
            #functions
        }
    }

    /// The function that computes the derived constants.
    pub fn derivation(&self, program: &Program) -> TokenStream {
        let derived = &self.constants[self.constants.len() - program.outputs.len()..];
        let names = program.outputs.iter().zip(derived);
        let names = names.map(|(output, name)| {
            (
                *output,
                ValueName {
                    text: name.unraw().to_string(),
                    is_exact: true,
                },
            )
        });
        let listing = Listing::new(program, &names.collect());
        let block = body(self, &listing, Vec::new(), Number::Plain).block;
        let count = index(derived.len());
        quote! {
            /// The constants that follow from the parameters, the steps and the time.
            #[inline]
            pub fn constants(env: &Env) -> [f64; #count] {
                #block
            }
        }
    }
}
