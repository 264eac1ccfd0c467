//! Parse, prove, then generate.

use conserva_codegen::{NamedLaw, Runtime};
use conserva_engine::{Checked, Outcome, Prover, Repairs, proved_part};
use conserva_syntax::{Diagnostic, Scheme, parse_tokens};
use proc_macro2::{Span, TokenStream};
use quote::quote;

use crate::origin::{Origin, refusal};

/// Cargo shows this line again at later builds, so it is worded to stay true.
const QUEUED: &str =
    "note: Conserva found another instance of Symbolica running, and queued behind it";

/// The prover that the environment sets up.
pub fn prover() -> Result<Prover, conserva_engine::Error> {
    Prover::from_env().map(|prover| prover.on_wait(|| eprintln!("{QUEUED}")))
}

pub fn inline(input: TokenStream) -> TokenStream {
    let prover = match prover() {
        Ok(prover) => prover,
        Err(error) => return refusal(&error.to_string(), Span::call_site()),
    };
    let (parsed, spans) = parse_tokens(input, &prover.limits().syntax);
    expand(parsed, &Origin::Inline(spans), &prover)
}

pub fn expand(
    parsed: Result<Vec<Scheme>, Vec<Diagnostic>>,
    origin: &Origin,
    prover: &Prover,
) -> TokenStream {
    match parsed.and_then(|schemes| Ok((decide(&schemes, prover)?, schemes))) {
        Ok((checked, schemes)) => schemes
            .iter()
            .zip(&checked)
            .map(|(scheme, checked)| items(scheme, &checked.outcomes, origin))
            .chain([watch_limits()])
            .collect(),
        Err(errors) => errors.iter().map(|error| origin.error(error)).collect(),
    }
}

/// Makes cargo build again when the limits change. No other variable bears on a verdict, and the key must not be
/// watched, since cargo would write it to disk.
fn watch_limits() -> TokenStream {
    quote! {
        const _: ::core::option::Option<&::core::primitive::str> = ::core::option_env!("CONSERVA_LIMITS");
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

/// The type is defined even if a claim fails, so that its uses add no errors.
fn items(scheme: &Scheme, outcomes: &[Outcome], origin: &Origin) -> TokenStream {
    let proved = proved_part(scheme, outcomes);
    let mut tokens = conserva_codegen::generate(&proved, &NamedLaw::all(&proved), Runtime::Facade)
        .unwrap_or_else(|error| origin.error(&error));
    for (claim, outcome) in scheme.claims.iter().zip(outcomes) {
        tokens.extend(
            outcome
                .error(scheme, claim)
                .map(|error| origin.error(&error)),
        );
        tokens.extend(
            outcome
                .warning(claim)
                .map(|warning| origin.warning(claim.span, &warning)),
        );
    }
    tokens
}
