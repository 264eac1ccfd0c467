//! Parse, prove, then generate.

use conserva_codegen::{NamedLaw, Runtime};
use conserva_syntax::{Diagnostic, Scheme, parse_tokens};
use conserva_worker::{Checked, Outcome, Prover, Repairs, proved_part};
use proc_macro2::{Span, TokenStream};

use crate::origin::{Origin, refusal};

pub fn inline(input: TokenStream) -> TokenStream {
    let prover = match Prover::from_env() {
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
            .collect(),
        Err(errors) => errors.iter().map(|error| origin.error(error)).collect(),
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
