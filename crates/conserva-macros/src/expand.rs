//! Parse, prove, then generate. One mistake gives one message: the scheme's type is defined in any case.

use conserva_codegen::{NamedLaw, Runtime};
use conserva_syntax::{Diagnostic, Scheme, parse_tokens};
use conserva_worker::{Checked, Outcome, Prover, Repairs, proved_part};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use crate::origin::{Origin, compile_error};

pub fn inline(input: TokenStream) -> TokenStream {
    let prover = match Prover::from_env() {
        Ok(prover) => prover,
        Err(error) => return refusal(&error.to_string(), Span::call_site()),
    };
    let words: Vec<String> = input.clone().into_iter().filter_map(word).collect();
    let (parsed, spans) = parse_tokens(input, &prover.limits().syntax);
    expand(parsed, &words, &Origin::Inline(spans), &prover)
}

fn word(tree: proc_macro2::TokenTree) -> Option<String> {
    if let proc_macro2::TokenTree::Ident(word) = tree {
        Some(word.to_string())
    } else {
        None
    }
}

/// An error that has no place in a scheme.
pub fn refusal(message: &str, span: Span) -> TokenStream {
    let error = compile_error(message, span, span);
    quote!(#error;)
}

/// `words` are those of the input, which tell the schemes' names even if it cannot be parsed.
pub fn expand(
    parsed: Result<Vec<Scheme>, Vec<Diagnostic>>,
    words: &[String],
    origin: &Origin,
    prover: &Prover,
) -> TokenStream {
    let decided = parsed.and_then(|schemes| Ok((decide(&schemes, prover)?, schemes)));
    match decided {
        Ok((checked, schemes)) => schemes
            .iter()
            .zip(&checked)
            .map(|(scheme, checked)| items(scheme, &checked.outcomes, origin))
            .collect(),
        Err(errors) => {
            let names = words
                .windows(2)
                .filter(|pair| pair[0] == "scheme")
                .map(|pair| pair[1].as_str());
            stand_ins(names, &errors, origin)
        }
    }
}

fn decide(schemes: &[Scheme], prover: &Prover) -> Result<Vec<Checked>, Vec<Diagnostic>> {
    let checked = prover
        .check_with(schemes, Repairs::Unexpected)
        .map_err(|error| {
            vec![Diagnostic {
                span: schemes[0].span,
                message: error.to_string(),
                hint: None,
            }]
        })?;
    let faults = Checked::faults_of(&checked);
    if faults.is_empty() {
        Ok(checked)
    } else {
        Err(faults)
    }
}

fn items(scheme: &Scheme, outcomes: &[Outcome], origin: &Origin) -> TokenStream {
    let claims = || scheme.claims.iter().zip(outcomes);
    let errors = claims().filter_map(|(claim, outcome)| outcome.error(scheme, claim));
    let mut errors: Vec<Diagnostic> = errors.collect();
    let mut tokens: TokenStream = claims()
        .filter_map(|(claim, outcome)| Some(origin.warning(claim.span, &outcome.warning(claim)?)))
        .collect();
    if errors.is_empty() {
        let proved = proved_part(scheme, outcomes);
        match conserva_codegen::generate(&proved, &NamedLaw::all(&proved), Runtime::Facade) {
            Ok(generated) => tokens.extend(generated),
            Err(error) => errors.push(error),
        }
    }
    tokens.extend(stand_ins([scheme.name.as_str()], &errors, origin));
    tokens
}

/// The errors, with the first as the definition of the named types: the compiler is silent about uses of such a type.
fn stand_ins<'a>(
    names: impl IntoIterator<Item = &'a str>,
    errors: &[Diagnostic],
    origin: &Origin,
) -> TokenStream {
    let mut errors = errors.iter().map(|error| origin.error(error));
    let Some(first) = errors.next() else {
        return TokenStream::new();
    };
    let mut names: Vec<Ident> = names
        .into_iter()
        .filter_map(|name| syn::parse_str(name).ok())
        .collect();
    names.sort();
    names.dedup();
    let definition = match names.split_first() {
        None => quote!(#first;),
        Some((name, others)) => quote!(pub type #name = #first; #(pub type #others = #name;)*),
    };
    quote!(#definition #(#errors;)*)
}
