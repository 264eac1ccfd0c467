//! The names of a scheme and what they stand for.

use std::collections::{BTreeMap, BTreeSet};

use crate::facts::Known;
use crate::{Elementary, ExprKind, Limits, Operator, Scheme};

/// A function or an operator that the language provides.
#[derive(Clone, Copy)]
pub(super) enum Builtin {
    Operator(Operator),
    Elementary(Elementary),
    Min,
    Max,
    DivDiff,
}

impl Builtin {
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let others = [
            ("log", Self::Elementary(Elementary::Ln)),
            ("min", Self::Min),
            ("max", Self::Max),
            ("divdiff", Self::DivDiff),
        ];
        let operators = Operator::ALL.map(|operator| (operator.name(), Self::Operator(operator)));
        let elementary = (Elementary::RESERVED.into_iter())
            .chain(Elementary::REDECLARABLE)
            .map(|function| (function.name(), Self::Elementary(function)));
        operators.into_iter().chain(elementary).chain(others)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all()
            .find(|(known, _)| *known == name)
            .map(|(_, builtin)| builtin)
    }

    /// Whether no declared function may have its name.
    pub fn is_reserved(&self) -> bool {
        !matches!(self, Self::Elementary(it) if Elementary::REDECLARABLE.contains(it))
    }
}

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
    /// The scheme is finished, and only a formula in its names is read.
    pub is_finished: bool,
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
            is_finished: true,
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

    /// The built-in that a call of `name` means, unless the scheme declares such a function.
    pub fn builtin(&self, name: &str) -> Option<Builtin> {
        Builtin::named(name).filter(|it| it.is_reserved() || self.readings(name).is_empty())
    }

    /// Lets later statements use `name` without more errors.
    pub fn mark_broken(&mut self, name: &str) {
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

pub(super) fn quoted<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names
        .filter(|name| *name != crate::steady::TIME[0])
        .take(30)
        .map(|name| format!("`{name}`"))
        .collect::<Vec<_>>()
        .join(", ")
}
