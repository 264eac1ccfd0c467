//! Finds and reads the file of `include_scheme!`.

use std::path::{Path, PathBuf};

use conserva_syntax::{Source, parse_file_within};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::{LitStr, Token};

use crate::expand::{expand, prover};
use crate::origin::{Origin, refusal};

pub fn include(input: TokenStream) -> TokenStream {
    let Ok(literal) = path_literal.parse2(input) else {
        return refusal(
            "expected a path in quotes, as in `include_scheme!(\"wave.scheme\")`",
            Span::call_site(),
        );
    };
    read(&literal).unwrap_or_else(|message| refusal(&message, literal.span()))
}

fn path_literal(input: ParseStream) -> syn::Result<LitStr> {
    let literal = input.parse()?;
    input.parse::<Option<Token![,]>>().map(|_| literal)
}

fn read(literal: &LitStr) -> Result<TokenStream, String> {
    let prover = prover().map_err(|error| error.to_string())?;
    let limits = &prover.limits().syntax;
    let path = locate(literal)?;
    let source = Source::read(&path, limits)
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let parsed = parse_file_within(source.text(), limits);
    let items = expand(parsed, &Origin::File(source, literal.span()), &prover);
    // An included file is one that the compiler watches.
    let watched = std::path::absolute(&path)
        .unwrap_or(path)
        .to_string_lossy()
        .into_owned();
    Ok(quote! {
        const _: &[u8] = ::core::include_bytes!(#watched);
        #items
    })
}

fn locate(literal: &LitStr) -> Result<PathBuf, String> {
    let caller = literal
        .span()
        .unwrap()
        .local_file()
        .and_then(|file| file.parent().map(Path::to_owned));
    let package = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    // An editor may not tell which file calls; the crate's root is the best guess.
    let caller = caller.or_else(|| package.as_ref().map(|folder| folder.join("src")));
    let mut places: Vec<PathBuf> = caller
        .iter()
        .chain(&package)
        .map(|folder| folder.join(literal.value()))
        .collect();
    places.dedup();
    places
        .iter()
        .find(|path| path.exists())
        .cloned()
        .ok_or_else(|| {
            let tried: Vec<String> = places
                .iter()
                .map(|path| path.display().to_string())
                .collect();
            format!(
                "cannot find the scheme file; it is not at {}",
                tried.join(" or ")
            )
        })
}
