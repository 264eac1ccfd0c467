//! The names of a scheme and what they stand for.

use std::collections::{BTreeMap, BTreeSet};

use super::calls::Builtin;
use super::cursor::Name;
use super::{Parser, Place};
use crate::facts::Known;
use crate::token::Kind;
use crate::{Diagnostic, Expr, ExprKind, Limits, Scheme, nearest};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Meaning {
    Value(ExprKind),
    Function(usize),
    /// Its declaration has an error, which has been reported.
    Broken,
}

impl Meaning {
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Value(ExprKind::Coordinate(_)) => "an axis",
            Self::Value(ExprKind::Step(_)) => "a step",
            Self::Value(ExprKind::Param(_)) => "a parameter",
            Self::Value(ExprKind::Field(_)) => "a field",
            Self::Value(ExprKind::Equation(_)) => "an equation",
            Self::Value(ExprKind::Pi) => "a built-in constant",
            Self::Value(_) | Self::Broken => "a named expression",
            Self::Function(_) => "a function",
        }
    }
}

/// A scheme while it is read.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub scheme: Scheme,
    pub names: BTreeMap<String, Meaning>,
    pub claim_names: BTreeSet<String>,
    pub known: Known,
    /// The grid has an error, so the number of axes is not known.
    pub broken_grid: bool,
    /// The base scheme is unknown, so any name may have come from it.
    pub broken_base: bool,
    /// The tokens of its declarations, which `extends` copies.
    pub size: usize,
}

impl Scope {
    pub fn of(scheme: &Scheme, limits: &Limits) -> Self {
        let mut names = BTreeMap::new();
        let mut add = |list: Vec<&String>, meaning: fn(usize) -> Meaning| {
            names.extend(
                list.into_iter()
                    .enumerate()
                    .map(|(index, name)| (name.clone(), meaning(index))),
            );
        };
        add(scheme.axes.iter().map(|x| &x.name).collect(), |i| {
            Meaning::Value(ExprKind::Coordinate(i))
        });
        add(scheme.axes.iter().map(|x| &x.step).collect(), |i| {
            Meaning::Value(ExprKind::Step(i))
        });
        add(scheme.fields.iter().map(|x| &x.name).collect(), |i| {
            Meaning::Value(ExprKind::Field(i))
        });
        add(scheme.lets.iter().map(|x| &x.name).collect(), |i| {
            Meaning::Value(ExprKind::Let(i))
        });
        add(scheme.equations.iter().map(|x| &x.name).collect(), |i| {
            Meaning::Value(ExprKind::Equation(i))
        });
        add(
            scheme.functions.iter().map(|x| &x.name).collect(),
            Meaning::Function,
        );
        add(scheme.params.iter().map(|x| &x.name).collect(), |i| {
            Meaning::Value(ExprKind::Param(i))
        });
        Self {
            scheme: scheme.clone(),
            names,
            known: Known::of(scheme, limits),
            ..Self::default()
        }
    }

    pub fn lookup(&self, name: &str) -> Option<Meaning> {
        let built_in = || (name == "pi").then_some(Meaning::Value(ExprKind::Pi));
        self.names
            .get(name)
            .cloned()
            .or_else(built_in)
            .or(self.broken_base.then_some(Meaning::Broken))
    }

    /// Lets later statements use `name` without more errors.
    pub fn excuse(&mut self, name: &str) {
        if self.lookup(name).is_none() {
            self.names.insert(name.to_owned(), Meaning::Broken);
        }
    }

    /// Every way to read `name` as a function or a derivative: its index, and the order by each argument.
    pub fn readings(&self, name: &str) -> Vec<(usize, Vec<u8>)> {
        let ends = name
            .match_indices('_')
            .map(|(at, _)| at)
            .chain([name.len()]);
        ends.filter_map(|end| match self.names.get(&name[..end])? {
            Meaning::Function(index) => Some((
                *index,
                orders(&name[end..], &self.scheme.functions[*index].args)?,
            )),
            _ => None,
        })
        .collect()
    }
}

/// Counts the arguments in a suffix such as `_y_z_z`. No argument starts with another and `_`, so one fits at most.
pub(super) fn orders(mut suffix: &str, args: &[String]) -> Option<Vec<u8>> {
    let mut orders = vec![0u8; args.len()];
    while !suffix.is_empty() {
        let rest = suffix.strip_prefix('_')?;
        let index = args.iter().position(|arg| starts_with_word(rest, arg))?;
        orders[index] = orders[index].checked_add(1)?;
        suffix = &rest[args[index].len()..];
    }
    Some(orders)
}

pub(super) fn starts_with_word(text: &str, word: &str) -> bool {
    text.strip_prefix(word)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
}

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
    pub(super) fn stand_in(&mut self) -> ExprKind {
        self.flawed = true;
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
            _ if Builtin::named(text).is_some() || !self.scope.readings(text).is_empty() => {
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
        self.stand_in()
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
                next == name && matches!(keyword, "grid" | "field" | "param" | "let" | "equation")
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
        self.flawed |= index.is_none();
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

pub(super) fn quoted<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names
        .take(30)
        .map(|name| format!("`{name}`"))
        .collect::<Vec<_>>()
        .join(", ")
}
