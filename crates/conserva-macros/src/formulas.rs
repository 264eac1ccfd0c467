//! The attribute that adds the derived formulas of some schemes as constants.

use conserva_engine::{Engine, Error, Formulas, Part, SchemeFile};
use conserva_export::latex_formulas;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{ItemMacro, Token};

use crate::expand::{engine, parse_inline};
use crate::file::{locate, path_literal};
use crate::origin::error_at;

const PLACE: &str = "this attribute belongs on a call of `scheme!` or `include_scheme!`";

pub fn attach(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let modules = modules(arguments, item.clone());
    let modules = modules.unwrap_or_else(|error| error_at(&error.to_string(), error.span()));
    quote!(#item #modules)
}

/// A mistake in a scheme gives no module and no error, since the call itself reports it.
fn modules(arguments: TokenStream, item: TokenStream) -> syn::Result<TokenStream> {
    let here = |message: String| syn::Error::new(Span::call_site(), message);
    let parts = parts(arguments)?;
    let call: ItemMacro = syn::parse2(item).map_err(|_| here(PLACE.into()))?;
    let name = call.mac.path.segments.last().map(|it| &it.ident);
    if !name.is_some_and(|name| name == "scheme" || name == "include_scheme") {
        return Err(here(PLACE.into()));
    }
    let Some((engine, file)) = read(call.mac.tokens) else {
        return Ok(TokenStream::new());
    };
    let formulas = match engine.formulas(&file, &parts) {
        Err(Error::Invalid(_)) => return Ok(TokenStream::new()),
        result => result.map_err(|error| here(error.to_string()))?,
    };
    let schemes = file.schemes.iter();
    Ok(schemes
        .map(|it| module(&it.name, &formulas, &parts))
        .collect())
}

fn parts(arguments: TokenStream) -> syn::Result<Vec<Part>> {
    let names = Punctuated::<Ident, Token![,]>::parse_terminated.parse2(arguments)?;
    let named = |name: &Ident| {
        Part::named(&name.to_string()).ok_or_else(|| {
            let all = Part::ALL.map(Part::name).join("`, `");
            let message = format!("there is no part `{name}`; choose from `{all}`");
            syn::Error::new(name.span(), message)
        })
    };
    let chosen: Vec<Part> = names.iter().map(named).collect::<syn::Result<_>>()?;
    let is_wanted = |part: &Part| chosen.is_empty() || chosen.contains(part);
    Ok(Part::ALL.into_iter().filter(is_wanted).collect())
}

fn read(input: TokenStream) -> Option<(Engine, SchemeFile)> {
    let engine = engine().ok()?;
    let file = match path_literal.parse2(input.clone()) {
        Ok(literal) => engine.load(&locate(&literal).ok()?).ok()?,
        Err(_) => parse_inline(input, &engine).0.ok()?,
    };
    Some((engine, file))
}

fn module(scheme: &str, all: &Formulas, parts: &[Part]) -> TokenStream {
    let select = |parts: &[Part]| {
        let mut chosen = all.clone();
        (chosen.sheets).retain(|it| it.symbols.name == scheme && parts.contains(&it.part));
        chosen
    };
    let each = parts.iter().map(|part| (part.name(), select(&[*part])));
    let selections = Vec::from_iter(each.chain([("all", select(parts))]));
    let constants = |write: fn(&Formulas) -> String| {
        TokenStream::from_iter(selections.iter().map(|(name, formulas)| {
            let (constant, text) = (format_ident!("{}", name.to_uppercase()), write(formulas));
            let doc = format!("The formulas: {name}.");
            quote!(#[doc = #doc] pub const #constant: &::core::primitive::str = #text;)
        }))
    };
    let text = constants(Formulas::to_string);
    let latex = constants(|formulas| latex_formulas(&formulas.sheets));
    let name = format_ident!("{}_formulas", snake_case(scheme));
    let doc = format!("The derived formulas of `{scheme}`, as text.");
    quote! {
        #[doc = #doc]
        #[allow(dead_code, non_snake_case)]
        pub mod #name {
            #text
            /// The same as LaTeX documents.
            pub mod latex { #latex }
        }
    }
}

/// `TwoLayer` becomes `two_layer`, and `KdV` becomes `kd_v`.
fn snake_case(name: &str) -> String {
    let (mut snake, mut is_in_word) = (String::new(), false);
    for character in name.chars() {
        if character.is_uppercase() && is_in_word {
            snake.push('_');
        }
        is_in_word = character.is_lowercase() || character.is_numeric();
        snake.extend(character.to_lowercase());
    }
    snake
}
