//! Errors and warnings at their place in the macro's input or in an included file.

use conserva_engine::SourceErrors;
use conserva_syntax::{Colour, Diagnostic, Source, Span, TokenSpans};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

/// Where the schemes were read from.
pub enum Origin {
    Inline(TokenSpans),
    /// The compiler cannot point into another file, so it points at the path, and the message shows the line.
    File(proc_macro2::Span),
}

impl Origin {
    /// A call of `compile_error!` for an error in `source`.
    pub fn error(&self, source: &Source, error: &Diagnostic) -> TokenStream {
        let (first, last) = self.ends(error.span);
        let message = match (self, &error.hint) {
            (Self::Inline(_), Some(hint)) => format!("{}\nhelp: {hint}", error.message),
            (Self::Inline(_), None) => error.message.clone(),
            // The compiler adds this word and this indentation again.
            (Self::File(_), _) => source
                .render(std::slice::from_ref(error), Colour::Plain)
                .trim_start_matches("error: ")
                .replace("\n       ", "\n"),
        };
        compile_error(&message, first, last)
    }

    /// The same for each of several errors.
    pub fn errors(&self, SourceErrors(files): &SourceErrors) -> TokenStream {
        let mut tokens = TokenStream::new();
        for (source, errors) in files {
            tokens.extend(errors.iter().map(|error| self.error(source, error)));
        }
        tokens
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
            Self::File(path) => (*path, *path),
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
