//! From the macro's input to the engine, and from its results to items, errors and warnings.

use std::path::{Path, PathBuf};

use conserva_codegen::{Runtime, generate};
use conserva_engine::{Engine, Error, Notice, SchemeFile, Source, SourceErrors, report};
use conserva_syntax::{Diagnostic, parse_tokens};
use proc_macro2::{Span, TokenStream};
use quote::quote;

use crate::design;
use crate::origin::{Origin, error_at};
use crate::proofs::{self, RENEWAL};

/// Cargo shows this line again at later builds, so it is worded to stay true.
const QUEUED: &str =
    "note: Conserva found another instance of Symbolica running, and queued behind it";

/// The engine that the environment sets up.
pub fn engine() -> Result<Engine, Error> {
    Ok(Engine::from_env()?.on_notice(|notice| match notice {
        Notice::Waiting => eprintln!("{QUEUED}"),
        Notice::Stale(path, cause) => {
            eprintln!("note: {}; {RENEWAL}", Error::Stale(path, cause));
        }
        _ => {}
    }))
}

/// An included file is one that the compiler watches.
pub fn watch(path: &Path) -> TokenStream {
    let path = std::path::absolute(path).unwrap_or(path.to_owned());
    let path = path.to_string_lossy();
    quote!(
        const _: &[u8] = ::core::include_bytes!(#path);
    )
}

pub fn inline(input: TokenStream) -> TokenStream {
    let engine = match engine() {
        Ok(engine) => engine,
        Err(error) => return error_at(&error.to_string(), Span::call_site()),
    };
    match parse_inline(input, &engine) {
        (Ok(file), origin) => {
            let package = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
            let saved = PathBuf::from(package)
                .join("proofs")
                .join(file.proof_name());
            expand(&file, &saved, &origin, &engine)
        }
        (Err(errors), origin) => origin.errors(&errors),
    }
}

/// The spans refer to tokens, so the source has no text.
pub fn parse_inline(
    input: TokenStream,
    engine: &Engine,
) -> (Result<SchemeFile, SourceErrors>, Origin) {
    let (parsed, spans) = parse_tokens(input, &engine.limits().syntax);
    let source = Source::new("scheme!", "");
    let file = match parsed {
        Ok(schemes) => Ok(SchemeFile { source, schemes }),
        Err(errors) => Err(SourceErrors(vec![(source, errors)])),
    };
    (file, Origin::Inline(spans))
}

/// Each type is defined even if a claim fails, so that its uses add no errors.
pub fn expand(file: &SchemeFile, saved: &Path, origin: &Origin, engine: &Engine) -> TokenStream {
    let (problems, schemes): (Vec<_>, Vec<_>) =
        (file.schemes.iter().cloned()).partition(|it| it.first_unknown().is_some());
    // One without claims is only a base of others.
    let problems = (problems.iter()).filter(|it| !it.claims.is_empty() || file.schemes.len() == 1);
    let designed = problems.map(|it| design::expand(it, &file.source, origin, engine));
    let source = file.source.clone();
    let given = (!schemes.is_empty())
        .then(|| expand_given(&SchemeFile { source, schemes }, saved, origin, engine));
    // This makes cargo build again when these variables change. No other bears on a verdict, and the key must not
    // be watched, since cargo would write it to disk.
    quote! {
        #given
        #(#designed)*
        const _: ::core::option::Option<&::core::primitive::str> = ::core::option_env!("CONSERVA_LIMITS");
        const _: ::core::option::Option<&::core::primitive::str> = ::core::option_env!("CONSERVA_CERTIFY");
    }
}

/// The schemes without unknowns.
fn expand_given(file: &SchemeFile, saved: &Path, origin: &Origin, engine: &Engine) -> TokenStream {
    let error = |error: Diagnostic| origin.error(&file.source, &error);
    let checked = match proofs::check(engine, file, saved) {
        Ok(checked) => checked,
        Err(Error::Invalid(errors)) => return origin.errors(&errors),
        Err(failure) => {
            return error(Diagnostic {
                span: file.schemes[0].span,
                message: failure.to_string(),
                hint: matches!(failure, Error::Stale(..) | Error::NoProver).then(|| RENEWAL.into()),
            });
        }
    };
    let mut tokens = TokenStream::from_iter(saved.is_file().then(|| watch(saved)));
    for scheme in &checked.schemes {
        tokens.extend(generate(scheme, Runtime::Facade).unwrap_or_else(error));
        for outcome in scheme.outcomes() {
            let span = outcome.claim.span;
            tokens.extend(report::error(outcome).map(error));
            tokens.extend(report::warning(outcome).map(|text| origin.warning(span, &text)));
        }
    }
    tokens
}
