//! From the macro's input to the engine, and from its results to items, errors and warnings.

use conserva_codegen::{Runtime, generate};
use conserva_engine::{Engine, Error, Notice, Repairs, SchemeFile, Source, SourceErrors, report};
use conserva_syntax::{Diagnostic, parse_tokens};
use proc_macro2::{Span, TokenStream};
use quote::quote;

use crate::origin::{Origin, error_at};

/// Cargo shows this line again at later builds, so it is worded to stay true.
const QUEUED: &str =
    "note: Conserva found another instance of Symbolica running, and queued behind it";

/// The engine that the environment sets up.
pub fn engine() -> Result<Engine, Error> {
    Ok(Engine::from_env()?.on_notice(|notice| {
        if notice == Notice::Waiting {
            eprintln!("{QUEUED}");
        }
    }))
}

pub fn inline(input: TokenStream) -> TokenStream {
    let engine = match engine() {
        Ok(engine) => engine,
        Err(error) => return error_at(&error.to_string(), Span::call_site()),
    };
    let (parsed, spans) = parse_tokens(input, &engine.limits().syntax);
    // The spans refer to tokens, so the source has no text.
    let (source, origin) = (Source::new("scheme!", ""), Origin::Inline(spans));
    match parsed {
        Ok(schemes) => expand(&SchemeFile { source, schemes }, &origin, &engine),
        Err(errors) => origin.errors(&SourceErrors(vec![(source, errors)])),
    }
}

/// Each type is defined even if a claim fails, so that its uses add no errors.
pub fn expand(file: &SchemeFile, origin: &Origin, engine: &Engine) -> TokenStream {
    let error = |error: Diagnostic| origin.error(&file.source, &error);
    let checked = match engine.check(file, Repairs::Unexpected) {
        Ok(checked) => checked,
        Err(Error::Invalid(errors)) => return origin.errors(&errors),
        Err(failure) => {
            return error(Diagnostic {
                span: file.schemes[0].span,
                message: failure.to_string(),
                hint: None,
            });
        }
    };
    let mut tokens = TokenStream::new();
    for scheme in &checked.schemes {
        tokens.extend(generate(scheme, Runtime::Facade).unwrap_or_else(error));
        for outcome in scheme.outcomes() {
            let span = outcome.claim.span;
            tokens.extend(report::error(outcome).map(error));
            tokens.extend(report::warning(outcome).map(|text| origin.warning(span, &text)));
        }
    }
    // This makes cargo build again when the limits change. No other variable bears on a verdict, and the key must not
    // be watched, since cargo would write it to disk.
    quote! {
        #tokens
        const _: ::core::option::Option<&::core::primitive::str> = ::core::option_env!("CONSERVA_LIMITS");
    }
}
