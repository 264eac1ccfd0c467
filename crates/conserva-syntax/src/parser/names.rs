//! Declares and resolves names, and explains those that cannot be used.

use super::cursor::Name;
use super::scope::{Builtin, Meaning, quoted};
use super::{Parser, Place};
use crate::token::Kind;
use crate::{Diagnostic, Expr, ExprKind, nearest};

impl Parser<'_> {
    /// Gives `name` its meaning, unless it has one.
    pub(super) fn declare(&mut self, name: &Name, meaning: Meaning) {
        match self.scope.lookup(&name.text) {
            None | Some(Meaning::Broken) => {
                self.scope.names.insert(name.text.clone(), meaning);
            }
            Some(earlier) => {
                let message = format!(
                    "`{}` is declared twice: it is already {}",
                    name.text,
                    earlier.noun()
                );
                self.report(Diagnostic::new(
                    name.span,
                    message,
                    "give one of them another name",
                ));
            }
        }
    }

    /// What stands in for an expression with an error.
    pub(super) fn placeholder(&mut self) -> ExprKind {
        self.has_error = true;
        Expr::integer(1).kind
    }

    /// The value of a name that is not called.
    pub(super) fn value_of(&mut self, name: &Name) -> ExprKind {
        if let Place::Body(args) = &self.place
            && let Some(index) = args.iter().position(|arg| *arg == name.text)
        {
            return ExprKind::Argument(index);
        }
        let text = &name.text;
        let error = match self.scope.lookup(text) {
            Some(Meaning::Value(kind)) => match self.misplaced(name, &kind) {
                None => return kind,
                error => error,
            },
            Some(Meaning::Broken) => None,
            _ if Builtin::named(text)
                .is_some_and(|it| it.is_reserved() || self.place != Place::Open)
                || !self.scope.readings(text).is_empty() =>
            {
                Some(Diagnostic::new(
                    name.span,
                    format!("the function `{text}` has no arguments here"),
                    format!("write `{text}(...)`"),
                ))
            }
            _ if self.place == Place::Open => {
                let kind = ExprKind::Param(self.scope.scheme.add_param(text));
                self.declare(name, Meaning::Value(kind.clone()));
                return kind;
            }
            _ => Some(self.unknown_name(name)),
        };
        if let Some(error) = error {
            self.report(error);
        }
        self.placeholder()
    }

    fn misplaced(&self, name: &Name, kind: &ExprKind) -> Option<Diagnostic> {
        match (&self.place, kind) {
            (Place::Statement | Place::Open, _) | (_, ExprKind::Pi) => None,
            (Place::Default, _) => Some(name_in_default(name)),
            (Place::Body(_), ExprKind::Param(_) | ExprKind::Step(_)) => None,
            (Place::Body(_), ExprKind::Let(index)) if !self.scope.known.lets[*index].varies => None,
            (Place::Body(_), _) => Some(Diagnostic::new(
                name.span,
                format!(
                    "a function cannot use `{}`, which varies over the grid",
                    name.text
                ),
                "pass it as an argument; a function holds its arguments, the parameters and the steps",
            )),
        }
    }

    fn unknown_name(&self, name: &Name) -> Diagnostic {
        let text = &name.text;
        let arguments = if let Place::Body(args) = &self.place {
            &args[..]
        } else {
            &[]
        };
        let values = self
            .scope
            .names
            .iter()
            .filter(|(_, meaning)| matches!(meaning, Meaning::Value(_)));
        let values: Vec<&str> = values
            .map(|(name, _)| name)
            .chain(arguments)
            .map(String::as_str)
            .collect();
        let hint = if self.has_enough_errors() {
            String::new()
        } else if self.is_declared_later(text) {
            "it is declared further down; move that statement above this one".to_owned()
        } else if let Some(near) = nearest(text, values.iter().copied().chain(["pi"])) {
            format!("did you mean `{near}`?")
        } else if text == "π" {
            "write `pi`".to_owned()
        } else if text == "e" && self.at("^") {
            "write the exponential as `exp(...)`".to_owned()
        } else if self
            .tokens
            .iter()
            .any(|token| token.kind == Kind::Symbol(";"))
        {
            "declare it first with `field`, `param` or `let`".to_owned()
        } else {
            format!(
                "a formula here may use {}",
                quoted(values.into_iter().chain(["pi"]))
            )
        };
        Diagnostic::new(name.span, format!("unknown name `{text}`"), hint)
    }

    fn is_declared_later(&self, name: &str) -> bool {
        let pairs = self.tokens[self.position..].windows(2).filter_map(|pair| {
            match (&pair[0].kind, &pair[1].kind) {
                (Kind::Name(first), Kind::Name(second)) => Some((first.as_str(), second)),
                _ => None,
            }
        });
        pairs
            .take_while(|&(keyword, _)| keyword != "scheme")
            .any(|(keyword, next)| {
                next == name
                    && matches!(
                        keyword,
                        "grid" | "field" | "param" | "unknown" | "let" | "equation"
                    )
            })
    }

    /// The index of a name that must be of one kind, such as an axis; `None` after an error.
    pub(super) fn index_of(
        &mut self,
        name: &Name,
        noun: &str,
        pick: fn(&Meaning) -> Option<usize>,
    ) -> Option<usize> {
        let meaning = self.scope.lookup(&name.text);
        let index = meaning.as_ref().and_then(pick);
        self.has_error |= index.is_none();
        if index.is_some() || meaning == Some(Meaning::Broken) || self.has_enough_errors() {
            return index;
        }
        let choices = || {
            self.scope
                .names
                .iter()
                .filter(|(_, m)| pick(m).is_some())
                .map(|(name, _)| name.as_str())
        };
        let hint = match nearest(&name.text, choices()) {
            Some(near) => format!("did you mean `{near}`?"),
            None if choices().next().is_none() => format!("declare {noun} first"),
            None => format!("choose from {}", quoted(choices())),
        };
        let actual = meaning
            .map(|meaning| format!(" but {}", meaning.noun()))
            .unwrap_or_default();
        self.report(Diagnostic::new(
            name.span,
            format!("`{}` is not {noun}{actual}", name.text),
            hint,
        ));
        None
    }
}

pub(super) fn name_in_default(name: &Name) -> Diagnostic {
    Diagnostic::new(
        name.span,
        format!("a parameter's default cannot use `{}`", name.text),
        "a default is made of numbers; use `let` for a constant that follows from others",
    )
}
