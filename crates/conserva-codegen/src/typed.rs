//! Typed access to a scheme: constants for its fields' names, and optimised formulas at one point that take structs.

use conserva_lower::{GridValue, Leaf, PointProgram, value_name};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::arithmetic::{Body, Number, body, float, index, operation_count};
use crate::interface::law_doc;
use crate::listing::Listing;
use crate::names::Scope;
use crate::symbols::Symbols;
use crate::{Generator, doc};

/// A struct with one member for each of some grid values.
struct Stencil<'a> {
    name: &'a Ident,
    members: Vec<(GridValue, Ident)>,
}

impl Stencil<'_> {
    fn member(&self, value: GridValue) -> Option<&Ident> {
        Some(&self.members.iter().find(|it| it.0 == value)?.1)
    }
}

impl Generator<'_> {
    fn stencil<'a>(&self, name: &'a Ident, program: &PointProgram) -> Stencil<'a> {
        let mut scope = Scope::default();
        let member = |value: &GridValue| (*value, scope.claim(&value_name(self.scheme, *value)));
        let members = program.stencil.iter().map(member).collect();
        Stencil { name, members }
    }

    /// A grid value in the scheme's notation.
    fn notation(&self, value: GridValue) -> String {
        let axes = self.scheme.axes.iter().zip(value.jet);
        let by = axes.flat_map(|(axis, order)| vec![&axis.name; order.into()]);
        let field = self.scheme.fields[value.field].name.clone();
        let derivative = by.fold(field, |inner, axis| format!("D({inner}, {axis})"));
        format!(
            "`{derivative}{:?}`.",
            &value.shift[..self.scheme.axes.len()]
        )
    }

    pub(crate) fn typed_declarations(&self) -> TokenStream {
        let (names, optimized, scheme) = (&self.names, &self.point.optimized, &self.scheme.name);
        let of_equations = optimized
            .residual
            .iter()
            .map(|it| (&names.stencil, it, "the equations read".into()));
        let of_laws = optimized.laws.iter().map(|(law, program)| {
            (
                &names.law_stencils[*law],
                program,
                format!("the law `{}` reads", self.laws[*law].name),
            )
        });
        let stencils = of_equations.chain(of_laws).map(|(name, program, reader)| {
            let summary = doc(&format!(
                "The grid values around a point that {reader}, in the scheme `{scheme}`."
            ));
            let members = self
                .stencil(name, program)
                .members
                .into_iter()
                .map(|(value, member)| {
                    let doc = doc(&self.notation(value));
                    quote!(#doc pub #member: f64,)
                });
            quote! {
                #summary
                #[derive(Clone, Copy, Debug, Default, PartialEq)]
                pub struct #name { #(#members)* }
            }
        });
        let mut scope = Scope::default();
        let fields = self.scheme.fields.iter().map(|field| {
            let (name, text) = (scope.claim(&field.name), &field.name);
            let doc = doc(format!("The field `{text}`.\n\n{}", field.doc).trim_end());
            quote!(#doc pub const #name: &'static str = #text;)
        });
        let (field_names, pointwise) = (&names.field_names, &names.pointwise);
        let docs = [
            format!(
                "The names of the fields of `{scheme}`, so that a misspelt one does not compile."
            ),
            format!(
                "The optimised formulas of `{scheme}` at one point, with the constants that they share."
            ),
        ];
        let [fields_doc, pointwise_doc] = docs.map(|it| doc(&it));
        let count = index(self.typed_symbols().constants.len());
        quote! {
            #fields_doc
            #[derive(Clone, Copy, Debug)]
            pub enum #field_names {}
            impl #field_names { #(#fields)* }

            #(#stencils)*

            #pointwise_doc
            #[derive(Clone, Copy, Debug)]
            pub struct #pointwise<S> {
                pub(super) scheme: S,
                pub(super) constants: [f64; #count],
            }
        }
    }

    fn typed_symbols(&self) -> Symbols {
        Symbols::new(self.scheme, &self.point.optimized.constant_names)
    }

    /// The methods of the pointwise type, and the module with their arithmetic.
    pub(crate) fn typed_impl(&self) -> TokenStream {
        let (names, optimized, runtime) = (&self.names, &self.point.optimized, &self.runtime);
        let (types, symbols, mut parts) = (&names.types_module, self.typed_symbols(), Vec::new());
        let numbers = |count: usize| {
            let count = index(count);
            (quote!([f64; #count]), quote!(results))
        };
        let equations = self.scheme.equations.len();
        if let Some(program) = &optimized.residual {
            let (stencil, listing) = (
                self.stencil(&names.stencil, program),
                Listing::new(&program.program, &program.names),
            );
            let method = (format_ident!("residual"), self.residual_doc());
            parts.push(self.typed_method(
                &symbols,
                method,
                &stencil,
                program,
                &listing,
                numbers(equations),
            ));
        }
        if let Some((entries, program)) = &optimized.jacobian {
            let stencil = self.stencil(&names.stencil, program);
            let listing = Listing::new(&program.program, &program.names);
            let listing = listing.pruned(&program.program.outputs[equations..]);
            let (name, count) = (stencil.name, index(equations));
            let rows = (0..equations).map(|equation| {
                let own = entries
                    .iter()
                    .enumerate()
                    .filter(|(_, it)| it.0 == equation);
                let members = own.map(|(place, (_, value))| {
                    let (member, place) = (stencil.member(*value), index(place));
                    quote!(#member: results[#place],)
                });
                quote!(#types::#name { #(#members)* ..::core::default::Default::default() })
            });
            let result = (quote!([#types::#name; #count]), quote!([#(#rows),*]));
            let doc =
                "The exact derivative of each residual by every grid value, on all time layers.";
            parts.push(self.typed_method(
                &symbols,
                (format_ident!("jacobian"), doc.into()),
                &stencil,
                program,
                &listing,
                result,
            ));
        }
        for (law, program) in &optimized.laws {
            let stencil = self.stencil(&names.law_stencils[*law], program);
            let method = (
                names.laws[*law].clone(),
                law_doc(self.scheme, &self.laws[*law]),
            );
            let listing = Listing::new(&program.program, &program.names);
            parts.push(self.typed_method(
                &symbols,
                method,
                &stencil,
                program,
                &listing,
                numbers(self.scheme.axes.len()),
            ));
        }
        let (methods, functions): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let (generics, own) = names.fullest().impl_head(names);
        let (pointwise, module, params) =
            (&names.pointwise, &names.pointwise_module, &names.params);
        let axes = self.scheme.axes.len();
        let (steps, given) = ((0..axes).map(index), index(params.len() + axes + 1));
        let [axes, count] = [axes, symbols.constants.len()].map(index);
        let (indices, derivation) = (symbols.indices(), symbols.derivation(&optimized.constants));
        quote! {
            impl #generics #types::#pointwise<#own> {
                /// The formulas of a scheme on a grid with these steps, one for each axis.
                #[inline]
                pub fn new(scheme: #own, steps: [f64; #axes]) -> Self {
                    let given = [#(scheme.#params,)* #(steps[#steps],)* f64::NAN];
                    let mut constants = [0.0; #count];
                    constants[..#given].copy_from_slice(&given);
                    let env = #runtime::Env { constants: &given, functions: &scheme };
                    constants[#given..].copy_from_slice(&#module::constants(&env));
                    Self { scheme, constants }
                }
                #(#methods)*
            }

            mod #module {
                use #runtime::*;

                #indices
                #derivation
                #(#functions)*
            }
        }
    }

    /// A method, and the function behind it. `result` holds its type, and its value in terms of `results`.
    fn typed_method(
        &self,
        symbols: &Symbols,
        (name, summary): (Ident, String),
        stencil: &Stencil,
        program: &PointProgram,
        listing: &Listing,
        (result_type, result): (TokenStream, TokenStream),
    ) -> (TokenStream, TokenStream) {
        let (names, runtime, scheme) = (&self.names, &self.runtime, self.scheme);
        let reads = program.leaves.iter().map(|leaf| match *leaf {
            Leaf::Value(value) => {
                let member = stencil.member(value);
                quote!(values.#member)
            }
            Leaf::Coordinate(axis, shift) => {
                let (by, step) = (
                    float(shift.into(), proc_macro2::Literal::f64_unsuffixed),
                    index(scheme.params.len() + axis),
                );
                let (axis, moved) = (
                    index(axis),
                    (shift != 0).then(|| quote!(+ #by * self.constants[#step])),
                );
                quote!(at[#axis] #moved)
            }
        });
        let inputs = program
            .leaves
            .iter()
            .map(|leaf| self.leaf_name(*leaf))
            .collect();
        let Body { inputs, block } = body(symbols, listing, inputs, Number::Plain);
        let [axes, count, outputs] = [
            scheme.axes.len(),
            inputs.len(),
            listing.program.outputs.len(),
        ]
        .map(index);
        let (types, module, stencil) = (&names.types_module, &names.pointwise_module, stencil.name);
        let (summary, operations) = (doc(&summary), doc(&operation_count(&listing.program)));
        let method = quote! {
            #summary
            #[inline]
            pub fn #name(&self, at: [f64; #axes], values: &#types::#stencil) -> #result_type {
                let env = #runtime::Env { constants: &self.constants, functions: &self.scheme };
                let results = #module::#name(&env, [#(#reads),*]);
                #result
            }
        };
        let function = quote! {
            #operations
            #[inline(always)]
            pub fn #name(env: &Env, inputs: [f64; #count]) -> [f64; #outputs] {
                let [#(#inputs),*] = inputs;
                #block
            }
        };
        (method, function)
    }
}
