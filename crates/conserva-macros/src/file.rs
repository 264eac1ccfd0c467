//! Finds and reads the file of `include_scheme!`.

use std::path::{Path, PathBuf};

use conserva_engine::Error;
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::{LitStr, Token};

use crate::expand::{engine, expand, watch};
use crate::origin::{Origin, error_at};

pub fn include(input: TokenStream) -> TokenStream {
    let Ok(literal) = path_literal.parse2(input) else {
        return error_at(
            "expected a path in quotes, as in `include_scheme!(\"wave.scheme\")`",
            Span::call_site(),
        );
    };
    read(&literal).unwrap_or_else(|message| error_at(&message, literal.span()))
}

pub fn path_literal(input: ParseStream) -> syn::Result<LitStr> {
    let literal = input.parse()?;
    input.parse::<Option<Token![,]>>().map(|_| literal)
}

fn read(literal: &LitStr) -> Result<TokenStream, String> {
    let engine = engine().map_err(|error| error.to_string())?;
    let path = locate(literal)?;
    let origin = Origin::File(literal.span());
    let items = match engine.load(&path) {
        Ok(file) => expand(&file, &path.with_extension("proof"), &origin, &engine),
        Err(Error::Invalid(errors)) => origin.errors(&errors),
        Err(error) => return Err(error.to_string()),
    };
    let watched = watch(&path);
    Ok(quote!(#watched #items))
}

/// The file beside the calling source file, or else beside `Cargo.toml`.
pub fn locate(literal: &LitStr) -> Result<PathBuf, String> {
    let calling_file = literal.span().unwrap().local_file();
    let caller = calling_file.and_then(|file| file.parent().map(Path::to_owned));
    let package = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    // An editor may not tell which file calls; the crate's root is the best guess.
    let caller = caller.or_else(|| package.as_ref().map(|folder| folder.join("src")));
    let mut places: Vec<PathBuf> = caller
        .iter()
        .chain(&package)
        .map(|folder| folder.join(literal.value()))
        .collect();
    places.dedup();
    let found = places.iter().find(|path| path.exists());
    found.cloned().ok_or_else(|| {
        let tried: Vec<_> = places.iter().map(|path| path.to_string_lossy()).collect();
        let tried = tried.join(" or ");
        format!("cannot find the scheme file; it is not at {tried}")
    })
}
