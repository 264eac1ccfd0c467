//! A scheme with unknowns stands for its one family.

use conserva_codegen::{Runtime, generate};
use conserva_engine::{Designed, Engine, Error, SchemeFile};
use conserva_syntax::{Diagnostic, Scheme, Source};
use proc_macro2::TokenStream;

use crate::origin::Origin;

/// The most families that an error lists.
const MAX_LISTED: usize = 8;

/// The type of the problem's family, whose free unknowns are parameters.
pub fn expand(problem: &Scheme, source: &Source, origin: &Origin, engine: &Engine) -> TokenStream {
    let refusal = |message: String, hint: &str| {
        origin.error(source, &Diagnostic::new(problem.span, message, hint))
    };
    let file = SchemeFile {
        source: source.clone(),
        schemes: vec![problem.clone()],
    };
    let mut designed = match engine.design(&file) {
        Ok(designed) => designed,
        Err(Error::Invalid(errors)) => return origin.errors(&errors),
        Err(failure) => {
            let hint = "`conserva design --out` writes a scheme without unknowns, whose proofs can be saved";
            return refusal(failure.to_string(), hint);
        }
    };
    if designed.families.len() != 1 || !designed.is_complete() {
        let hint =
            "`assume` or a further claim can single one out, and `conserva design` shows them all";
        return refusal(no_single_family(&designed), hint);
    }
    let checked = designed.families.remove(0).checked.renamed(&problem.name);
    // The family's spans are those of its own text.
    generate(&checked, Runtime::Facade)
        .unwrap_or_else(|error| refusal(error.message, &error.hint.unwrap_or_default()))
}

fn no_single_family(designed: &Designed) -> String {
    let name = &designed.problem;
    let mut doubts = (designed.unsolved.iter()).chain(designed.unproved.iter().map(|it| &it.1));
    if let Some(reason) = doubts.next() {
        return format!("the families of `{name}` are not all known: {reason}");
    }
    let listed = designed.families.iter().take(MAX_LISTED);
    let listed = String::from_iter(listed.map(|it| format!("\n  {}", it.design.describe())));
    match designed.families.len() {
        0 => format!("no values of the unknowns of `{name}` meet its claims"),
        count => format!("{count} families meet the claims of `{name}`:{listed}"),
    }
}
