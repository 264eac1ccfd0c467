//! Text with a name: reading it from a file, and showing errors in it.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Element, Level, Origin, Renderer, Snippet};

use crate::{Diagnostic, Limits, Span};

/// The text of a scheme file or a formula. Spans are byte ranges of [`Source::text`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    text: String,
}

/// Whether a report is styled for a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    /// Text alone.
    Plain,
    /// Text with ANSI escape codes.
    Ansi,
}

impl Source {
    /// Takes text, and makes its line ends plain.
    pub fn new(name: impl Into<String>, text: &str) -> Self {
        let (name, text) = (name.into(), text.replace("\r\n", "\n").replace('\r', "\n"));
        Self { name, text }
    }

    /// Reads a file in UTF-8, or in UTF-16 with a byte order mark. Bytes of another encoding do no harm inside comments.
    pub fn read(path: &Path, limits: &Limits) -> io::Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)?
            .take((limits.file_size as u64).saturating_add(1))
            .read_to_end(&mut bytes)?;
        if bytes.len() > limits.file_size {
            return Err(io::Error::other(format!(
                "it is larger than the limit of {} bytes; if this is meant, raise it with CONSERVA_LIMITS=file_size=N",
                limits.file_size
            )));
        }
        let (text, _, _) = encoding_rs::UTF_8.decode(&bytes);
        Ok(Self::new(path.display().to_string(), &text))
    }

    /// The name that messages give it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text to parse.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line and the column at which `span` starts, both from 1.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let before = &self.text[..self.range(span).start];
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }

    /// The errors in the manner of rustc, each with its line and its hint.
    pub fn render(&self, errors: &[Diagnostic], colour: Colour) -> String {
        let renderer = match colour {
            Colour::Plain => Renderer::plain(),
            Colour::Ansi => Renderer::styled(),
        };
        let render = |error: &Diagnostic| {
            let mark = AnnotationKind::Primary.span(self.range(error.span));
            let place: Element = if error.span == Span::default() {
                Origin::path(&self.name).into()
            } else {
                Snippet::source(&self.text)
                    .path(&self.name)
                    .annotation(mark)
                    .into()
            };
            let report = Level::ERROR
                .primary_title(&error.message)
                .element(place)
                .elements(error.hint.iter().map(|hint| Level::HELP.message(hint)));
            renderer.render(&[report])
        };
        errors.iter().map(render).collect::<Vec<_>>().join("\n\n")
    }

    fn range(&self, span: Span) -> Range<usize> {
        let range = span.start as usize..span.end as usize;
        if self.text.get(range.clone()).is_some() {
            range
        } else {
            0..0
        }
    }
}
