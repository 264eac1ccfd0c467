//! Errors and warnings at their place in the macro's input or in an included file.

use conserva_engine::SourceErrors;
use conserva_syntax::{Colour, Diagnostic, Source, Span, TokenSpans};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

/// Where the schemes were read from.
pub enum Origin {
    Inline(TokenSpans),
    /// The compiler cannot point into another file, so it points at the path, and the message shows the line.
    File(Source, proc_macro2::Span),
}

impl Origin {
    /// A call of `compile_error!`.
    pub fn error(&self, error: &Diagnostic) -> TokenStream {
        let (first, last) = self.ends(error.span);
        let message = match self {
            Self::Inline(_) => error
                .hint
                .iter()
                .fold(error.message.clone(), |message, hint| {
                    format!("{message}\nhelp: {hint}")
                }),
            Self::File(source, _) => {
                let rendered = source.render(std::slice::from_ref(error), Colour::Plain);
                // The compiler adds this word and this indentation again.
                rendered
                    .trim_start_matches("error: ")
                    .replace("\n       ", "\n")
            }
        };
        compile_error(&message, first, last)
    }

    /// One call of `compile_error!` for each error.
    pub fn errors(&self, errors: &SourceErrors) -> TokenStream {
        let errors = errors.0.iter().flat_map(|(_, errors)| errors);
        errors.map(|error| self.error(error)).collect()
    }

    /// Stable Rust lets a macro warn only through a deprecated item.
    pub fn warning(&self, span: Span, message: &str) -> TokenStream {
        let used = Ident::new("expectation", self.ends(span).0);
        quote! {
            const _: () = {
                #[deprecated = #message]
                const fn expectation() {}
                #used()
            };
        }
    }

    fn ends(&self, span: Span) -> (proc_macro2::Span, proc_macro2::Span) {
        match self {
            Self::Inline(spans) => spans.ends(span),
            Self::File(_, path) => (*path, *path),
        }
    }
}

/// An error that has no place in a scheme.
pub fn error_at(message: &str, span: proc_macro2::Span) -> TokenStream {
    compile_error(message, span, span)
}

/// The compiler underlines from the macro's name to its brackets, which gives a range of tokens.
fn compile_error(message: &str, first: proc_macro2::Span, last: proc_macro2::Span) -> TokenStream {
    let name = quote_spanned!(first=> ::core::compile_error!);
    quote_spanned!(last=> #name(#message);)
}
