//! The lexer for a macro's input.

use std::iter::Peekable;

use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree, token_stream};

use crate::token::Lexed;
use crate::{Diagnostic, Limits, Scheme, Span, lexer, parser};

type Trees = Peekable<token_stream::IntoIter>;

/// The compiler's place for each token of a macro's input.
#[derive(Debug, Default)]
pub struct TokenSpans(Vec<proc_macro2::Span>);

impl TokenSpans {
    /// The first and the last token of `span`; the macro's call for an empty span.
    pub fn ends(&self, span: Span) -> (proc_macro2::Span, proc_macro2::Span) {
        let call = proc_macro2::Span::call_site();
        match self.0.get(span.start as usize..span.end as usize) {
            Some([first, .., last]) => (*first, *last),
            Some([only]) => (*only, *only),
            _ => (call, call),
        }
    }
}

/// Parses and validates the input of a macro. Spans count tokens, and [`TokenSpans`] resolves them.
pub fn parse_tokens(
    input: TokenStream,
    limits: &Limits,
) -> (Result<Vec<Scheme>, Vec<Diagnostic>>, TokenSpans) {
    let mut lexer = TreeLexer {
        lexed: Lexed::default(),
        spans: TokenSpans::default(),
        limits,
    };
    lexer.read(input);
    (
        parser::parse_schemes(lexer.lexed.finish(), limits),
        lexer.spans,
    )
}

struct TreeLexer<'a> {
    lexed: Lexed,
    spans: TokenSpans,
    limits: &'a Limits,
}

impl TreeLexer<'_> {
    /// Flattens the tree without recursion, since its depth is not yet checked.
    fn read(&mut self, input: TokenStream) {
        let mut open = vec![(
            input.into_iter().peekable(),
            "",
            proc_macro2::Span::call_site(),
        )];
        while let Some((trees, closer, closer_span)) = open.last_mut() {
            match trees.next() {
                None => {
                    self.text(closer, *closer_span);
                    open.pop();
                }
                Some(TokenTree::Group(group)) => {
                    let (opener, closer) = brackets(&group);
                    self.text(opener, group.span_open());
                    open.push((
                        group.stream().into_iter().peekable(),
                        closer,
                        group.span_close(),
                    ));
                }
                Some(TokenTree::Punct(punct)) => self.punctuation(&punct, trees),
                Some(word) => self.word(&word),
            }
        }
    }

    fn punctuation(&mut self, punct: &proc_macro2::Punct, trees: &mut Trees) {
        if punct.as_char() == '#' && self.comment(trees) {
            return;
        }
        let mut text = punct.to_string();
        if punct.spacing() == Spacing::Joint
            && let Some(TokenTree::Punct(next)) = trees.peek()
            && matches!(
                (punct.as_char(), next.as_char()),
                ('*', '*') | ('.', '.') | ('<' | '>' | '!' | '=', '=')
            )
        {
            text.push(next.as_char());
            trees.next();
        }
        self.text(&text, punct.span());
    }

    /// Takes a documentation comment, which the compiler has turned into `#[doc = "..."]` or `#![doc = "..."]`.
    fn comment(&mut self, trees: &mut Trees) -> bool {
        let inner = trees
            .next_if(|tree| matches!(tree, TokenTree::Punct(p) if p.as_char() == '!'))
            .is_some();
        let Some(TokenTree::Group(group)) = trees.peek() else {
            return false;
        };
        let parts: Vec<_> = group.stream().into_iter().collect();
        let [TokenTree::Ident(key), TokenTree::Punct(_), value] = &parts[..] else {
            return false;
        };
        match syn::parse2::<syn::LitStr>(value.clone().into()) {
            Ok(text) if key == "doc" => {
                if !inner {
                    self.lexed.document(&text.value());
                }
                trees.next();
                true
            }
            _ => false,
        }
    }

    fn word(&mut self, word: &TokenTree) {
        let text = word.to_string();
        if text.contains(['"', '\'']) {
            let span = self.place(word.span());
            self.lexed.refuse(Diagnostic::new(
                span,
                "a scheme holds no quoted text",
                "write the formula without quotes",
            ));
        } else {
            self.text(&text, word.span());
        }
    }

    /// The lexer for text reads each token, so that a macro and a file accept the same names and numbers.
    fn text(&mut self, text: &str, span: proc_macro2::Span) {
        let span = self.place(span);
        lexer::lex_into(&mut self.lexed, text, self.limits, |_, _| span);
    }

    fn place(&mut self, span: proc_macro2::Span) -> Span {
        let start = self.spans.0.len() as u32;
        self.spans.0.push(span);
        Span {
            start,
            end: start + 1,
        }
    }
}

/// An expression that another macro passes on has invisible brackets, which still bind.
fn brackets(group: &Group) -> (&'static str, &'static str) {
    match group.delimiter() {
        Delimiter::Brace => ("{", "}"),
        Delimiter::Bracket => ("[", "]"),
        Delimiter::None if group.stream().into_iter().nth(1).is_none() => ("", ""),
        Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
    }
}
