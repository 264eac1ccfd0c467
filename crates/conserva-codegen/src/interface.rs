//! The public type of a scheme, and its formulas at one point.

use conserva_lower::{Leaf, NamedLaw, PointProgram, StencilValue, shift_suffix, value_name};
use conserva_syntax::Scheme;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use crate::arithmetic::{Body, Number, body, float, index, operation_count, shift};
use crate::listing::Listing;
use crate::names::Owner;
use crate::symbols::Symbols;
use crate::{Generator, doc};

/// A method that evaluates formulas at a point.
struct Method<'a> {
    name: Ident,
    doc: String,
    program: &'a PointProgram,
}

impl Generator<'_> {
    /// A type, its default and the trait of its functions.
    pub(crate) fn declarations(&self, owner: &Owner, summary: &str) -> TokenStream {
        let (names, summary) = (&self.names, doc(summary));
        let params = self.scheme.params.iter().zip(&names.params);
        let fields = params.map(|(param, name)| {
            let fallback = format!("The parameter `{}`.", param.name);
            let doc = doc(&or_else(&param.doc, fallback));
            quote!(#doc pub #name: f64,)
        });
        let (field, parameter) = (&names.functions_field, &names.functions_type);
        let is_generic = !owner.calls.is_empty();
        let functions = is_generic.then(|| {
            let doc = doc(&format!(
                "The arbitrary functions: a [`{}`].",
                owner.functions_trait
            ));
            quote!(#doc pub #field: #parameter,)
        });
        let (name, generics) = (&owner.name, is_generic.then(|| quote!(<#parameter>)));
        let own = quote!(#name #generics);
        let (default, functions_trait) = (
            self.default_impl(&own, is_generic),
            self.functions_trait(owner),
        );
        quote! {
            #summary
            #[derive(Clone, Copy, Debug, PartialEq)]
            #[allow(dead_code, non_camel_case_types, non_snake_case)]
            pub struct #own {
                #(#fields)*
                #functions
            }
            #default
            #functions_trait
        }
    }

    pub(crate) fn summary(&self) -> String {
        let scheme = self.scheme;
        let mut text = or_else(&scheme.doc, format!("The scheme `{}`.", scheme.name));
        let equations = scheme.equations.iter().map(|it| {
            let residual = scheme.show(&it.expr);
            format!("{}: {} = 0", it.name, residual.trim_end_matches(" - 0"))
        });
        let claims = scheme.claims.iter().map(|claim| scheme.show_claim(claim));
        for (title, lines) in [
            ("Equations", equations.collect::<Vec<_>>()),
            ("Proved", claims.collect()),
        ] {
            if !lines.is_empty() {
                text += &format!("\n\n# {title}\n\n```text\n{}\n```", lines.join("\n"));
            }
        }
        if let Err(error) = &self.kernel {
            text += &format!("\n\nIt cannot be stepped: {error}.");
        }
        text
    }

    fn default_impl(&self, own: &TokenStream, generic: bool) -> Option<TokenStream> {
        let params = self.point.params.iter();
        let defaults = params.map(|param| Some(float(param.default?, Literal::f64_unsuffixed)));
        let defaults: Vec<TokenStream> = defaults.collect::<Option<_>>()?;
        let params = &self.names.params;
        let (field, parameter) = (&self.names.functions_field, &self.names.functions_type);
        let generics = generic.then(|| quote!(<#parameter: ::core::default::Default>));
        let functions = generic.then(|| quote!(#field: #parameter::default(),));
        Some(quote! {
            #[allow(clippy::all, clippy::pedantic)]
            impl #generics ::core::default::Default for #own {
                fn default() -> Self {
                    Self { #(#params: #defaults,)* #functions }
                }
            }
        })
    }

    pub(crate) fn residual_doc(&self) -> String {
        let equations = self
            .scheme
            .equations
            .iter()
            .map(|it| format!("`{}`", it.name));
        format!(
            "The residual of {} at a point.",
            Vec::from_iter(equations).join(", ")
        )
    }

    fn point_methods(&self) -> Vec<Method<'_>> {
        let mut methods = Vec::new();
        let mut add = |name, doc, program| methods.push(Method { name, doc, program });
        if let Some([residual, jacobian]) = &self.point.equations {
            add(format_ident!("residual"), self.residual_doc(), residual);
            let doc = "The exact derivative for each entry of [`Self::JACOBIAN`] at a point.";
            add(format_ident!("jacobian"), doc.into(), jacobian);
        }
        for (law, program) in &self.point.laws {
            add(
                self.names.laws[*law].clone(),
                law_doc(self.scheme, &self.laws[*law]),
                program,
            );
        }
        methods
    }

    /// The constants and methods of the type.
    pub(crate) fn methods(&self) -> TokenStream {
        let (runtime, module, params) = (&self.runtime, &self.names.module, &self.names.params);
        let axes = index(self.scheme.axes.len());
        let steps: Vec<Literal> = (0..self.scheme.axes.len()).map(index).collect();
        let methods = self.point_methods().into_iter().map(|method| {
            let (name, doc) = (method.name, doc(&method.doc));
            let outputs = index(method.program.program.outputs.len());
            quote! {
                #doc
                #[inline]
                pub fn #name(&self, point: &#runtime::Point<#axes>) -> [f64; #outputs] {
                    let constants = &[#(self.#params,)* #(point.steps[#steps]),*];
                    #module::#name(&#runtime::Env { constants, functions: self }, point)
                }
            }
        });
        let formulas = raw_string(&conserva_lower::formulas(self.scheme, self.laws));
        let stencil = self.entries(&self.point.stencil);
        let jacobian = self.entries(&self.point.entries);
        let (generics, own) = self.names.owner.impl_head(&self.names);
        quote! {
            impl #generics #own {
                /// The formulas that are evaluated, as stable text.
                pub const FORMULAS: &'static str = #formulas;
                /// Every grid value that an equation reads.
                pub const STENCIL: &'static [#runtime::StencilEntry<#axes>] = #stencil;
                /// Those of them on the new time layer by which the equation has a derivative other than zero.
                pub const JACOBIAN: &'static [#runtime::StencilEntry<#axes>] = #jacobian;
                #(#methods)*
            }
        }
    }

    fn entries(&self, entries: &[StencilValue]) -> TokenStream {
        let (scheme, runtime) = (self.scheme, &self.runtime);
        let entries = entries.iter().map(|entry| {
            let equation = &scheme.equations[entry.equation].name;
            let field = &scheme.fields[entry.field].name;
            let shifts = self.shifts(entry.shift);
            quote!(#runtime::StencilEntry::new(#equation, #field, #shifts))
        });
        quote!(&[#(#entries),*])
    }

    fn shifts(&self, offset: conserva_syntax::Offset) -> TokenStream {
        let shifts = offset.into_iter().take(self.scheme.axes.len()).map(shift);
        quote!([#(#shifts),*])
    }

    pub(crate) fn leaf_name(&self, leaf: Leaf) -> String {
        match leaf {
            Leaf::Value(value) => value_name(self.scheme, value),
            Leaf::Coordinate(axis, 0) => self.scheme.axes[axis].name.clone(),
            Leaf::Coordinate(axis, by) => {
                self.scheme.axes[axis].name.clone() + &shift_suffix(&[by])
            }
        }
    }

    /// The expression that reads an input from a `point`.
    fn read(&self, leaf: Leaf) -> TokenStream {
        match leaf {
            Leaf::Value(value) => {
                let (field, shifts) = (
                    &self.scheme.fields[value.field].name,
                    self.shifts(value.shift),
                );
                quote!((point.value)(#field, #shifts))
            }
            Leaf::Coordinate(axis, by) => {
                let (axis, by) = (index(axis), shift(by));
                quote!(point.coordinate(#axis, #by))
            }
        }
    }

    /// The arithmetic behind the methods.
    pub(crate) fn point_functions(&self, symbols: &Symbols) -> TokenStream {
        let axes = index(self.scheme.axes.len());
        let functions = self.point_methods().into_iter().map(|method| {
            let (
                name,
                PointProgram {
                    leaves,
                    program,
                    names,
                    ..
                },
            ) = (method.name, method.program);
            let (inputs, reads): (_, Vec<_>) = leaves
                .iter()
                .map(|it| (self.leaf_name(*it), self.read(*it)))
                .unzip();
            let Body { inputs, block } = body(
                symbols,
                &Listing::new(program, names),
                inputs,
                Number::Plain,
            );
            let (doc, outputs) = (doc(&operation_count(program)), index(program.outputs.len()));
            quote! {
                #doc
                #[inline]
                pub fn #name(env: &Env, point: &Point<#axes>) -> [f64; #outputs] {
                    #(let #inputs = #reads;)*
                    #block
                }
            }
        });
        quote!(#(#functions)*)
    }
}

pub(crate) fn law_doc(scheme: &Scheme, law: &NamedLaw) -> String {
    let axes = scheme.axes.iter().enumerate();
    let terms = axes.map(|(place, axis)| format!("Dm(result[{place}], {})", axis.name));
    let (name, sum) = (
        &law.name,
        law.on_solutions(scheme, &terms.collect::<Vec<_>>().join(" + ")),
    );
    let doc = format!(
        "The density and the fluxes of the law `{name}` at a point: `{sum}`.\n\n{}",
        law.doc
    );
    doc.trim_end().into()
}

fn or_else(written: &str, fallback: String) -> String {
    if written.trim().is_empty() {
        fallback
    } else {
        written.trim_end().to_owned()
    }
}

/// A literal that shows its lines as lines.
fn raw_string(text: &str) -> Literal {
    let plain = !text.contains(['"', '\r']);
    plain
        .then(|| format!("r\"{text}\"").parse().ok())
        .flatten()
        .unwrap_or_else(|| Literal::string(text))
}
