//! The left side of a law: from an expression to its terms, and back.

use num_traits::{One, Signed, Zero};

use crate::facts::Known;
use crate::limits::exceeded;
use crate::{
    Diagnostic, Divergence, DivergenceTerm, Expr, ExprKind, Factor, Limits, Operator, Scheme, Span,
    Term,
};

impl Divergence {
    /// The sum of its terms.
    pub fn to_expr(&self) -> Expr {
        ExprKind::Sum(self.terms.iter().map(DivergenceTerm::to_term).collect()).into()
    }
}

impl Expr {
    /// The terms of this sum, and then those of another.
    pub fn followed_by(self, other: &Expr) -> Expr {
        let terms = |expr: Expr| match expr.kind {
            ExprKind::Sum(terms) => terms,
            _ => vec![Term {
                negative: false,
                expr,
            }],
        };
        ExprKind::Sum([terms(self), terms(other.clone())].concat()).into()
    }
}

impl DivergenceTerm {
    fn to_term(&self) -> Term {
        let (negative, factor) = match &self.factor.kind {
            ExprKind::Neg(factor) => (true, (**factor).clone()),
            ExprKind::Number(value) => (value.is_negative(), ExprKind::Number(value.abs()).into()),
            _ => (false, self.factor.clone()),
        };
        let mut factors = match factor.kind {
            ExprKind::Product(factors) => factors,
            _ => vec![Factor {
                divides: false,
                expr: factor,
            }],
        };
        let expr = ExprKind::Along(self.operator, Box::new(self.operand.clone()), self.axis).into();
        match factors.first_mut() {
            Some(first) if matches!(&first.expr.kind, ExprKind::Number(value) if value.is_one()) => {
                *first = Factor {
                    divides: false,
                    expr,
                };
            }
            _ => factors.push(Factor {
                divides: false,
                expr,
            }),
        }
        Term {
            negative,
            expr: product(factors),
        }
    }
}

fn product(mut factors: Vec<Factor>) -> Expr {
    if factors.first().is_none_or(|first| first.divides) {
        factors.insert(
            0,
            Factor {
                divides: false,
                expr: Expr::integer(1),
            },
        );
    }
    if factors.len() == 1 {
        return factors.remove(0).expr;
    }
    let span = factors
        .iter()
        .map(|factor| factor.expr.span)
        .filter(|span| span.end > 0)
        .reduce(Span::to);
    Expr {
        kind: ExprKind::Product(factors),
        span: span.unwrap_or_default(),
    }
}

/// A part of the left side, with all that stands around it.
#[derive(Clone)]
struct Piece<'a> {
    expr: &'a Expr,
    negative: bool,
    factors: Vec<&'a Factor>,
    /// Shifts and averages, outermost first. They commute with differences and with constant factors.
    wrappers: Vec<&'a Expr>,
    /// The outermost `let` name that led here.
    through: Option<&'a Expr>,
}

impl Piece<'_> {
    /// `operand` inside the shifts and averages.
    fn wrapped(&self, operand: &Expr) -> Expr {
        self.wrappers
            .iter()
            .rev()
            .fold(operand.clone(), |inner, wrapper| {
                let kind = match wrapper.kind {
                    ExprKind::Shift(_, offset) => ExprKind::Shift(Box::new(inner), offset),
                    ExprKind::Along(average, _, axis) => {
                        ExprKind::Along(average, Box::new(inner), axis)
                    }
                    _ => return inner,
                };
                Expr {
                    kind,
                    span: wrapper.span,
                }
            })
    }

    /// The piece as a term of a source.
    fn to_source(&self) -> Term {
        let own = Factor {
            divides: false,
            expr: self.wrapped(self.expr),
        };
        let (below, above): (Vec<_>, Vec<_>) =
            (self.factors.iter().copied().cloned()).partition(|it| it.divides);
        Term {
            negative: self.negative,
            expr: product([above, vec![own], below].concat()),
        }
    }

    fn into_term(self, operator: Operator, operand: &Expr, axis: usize) -> DivergenceTerm {
        let operand = self.wrapped(operand);
        let factor = match (
            self.negative,
            product(self.factors.into_iter().cloned().collect()),
        ) {
            (false, factor) => factor,
            (
                true,
                Expr {
                    kind: ExprKind::Number(value),
                    span,
                },
            ) => Expr {
                kind: ExprKind::Number(-value),
                span,
            },
            (true, factor) => Expr {
                span: factor.span,
                kind: ExprKind::Neg(Box::new(factor)),
            },
        };
        DivergenceTerm {
            factor,
            operator,
            axis,
            operand,
        }
    }
}

/// Writes a left side out as a sum of differences and derivatives with constant factors.
pub(crate) struct Splitter<'a> {
    pub scheme: &'a Scheme,
    pub known: &'a Known,
    pub limits: &'a Limits,
    /// The work so far, which bounds `let` names that stand for ever longer sums.
    pub copies: &'a mut usize,
}

impl<'a> Splitter<'a> {
    pub fn split(self, left: &'a Expr) -> Result<Divergence, Diagnostic> {
        self.terms(left, |_, refusal| Err(refusal))
    }

    /// The differences and derivatives of a balance, and the sum of its other terms.
    pub fn split_balance(self, left: &'a Expr) -> Result<(Divergence, Expr), Diagnostic> {
        let mut others = Vec::new();
        let divergence = self.terms(left, |piece, _| {
            others.push(piece.to_source());
            Ok(())
        })?;
        if divergence.terms.is_empty() {
            return Err(Diagnostic::new(
                left.span,
                "the left side of this balance has no difference or derivative",
                "write the density and the fluxes under `Dp`, `Dm`, `D0` or `D`, or state an `identity`",
            ));
        }
        let source = match others.is_empty() {
            true => Expr::integer(0),
            false => ExprKind::Sum(others).into(),
        };
        Ok((divergence, source))
    }

    /// Each piece that is no difference goes to `other`, with the reason.
    fn terms(
        mut self,
        left: &'a Expr,
        mut other: impl FnMut(&Piece, Diagnostic) -> Result<(), Diagnostic>,
    ) -> Result<Divergence, Diagnostic> {
        let mut terms = Vec::new();
        let whole = Piece {
            expr: left,
            negative: false,
            factors: Vec::new(),
            wrappers: Vec::new(),
            through: None,
        };
        let mut pending = vec![whole];
        while let Some(piece) = pending.pop() {
            let context = 1
                + piece.wrappers.len()
                + piece.factors.iter().map(|f| f.expr.size()).sum::<usize>();
            let copies = if let ExprKind::Sum(terms) = &piece.expr.kind {
                terms.len()
            } else {
                1
            };
            *self.copies += copies * context + piece.expr.size();
            if *self.copies > self.limits.copies {
                let what =
                    "this left side has too many subexpressions once its names are written out";
                return Err(exceeded(left.span, what, "copies", self.limits.copies));
            }
            if piece.wrappers.len() > self.limits.nesting {
                return Err(exceeded(
                    left.span,
                    "this is nested too deeply",
                    "nesting",
                    self.limits.nesting,
                ));
            }
            match self.open(piece.clone(), &mut pending) {
                Ok(term) => terms.extend(term),
                Err(refusal) => other(&piece, refusal)?,
            }
        }
        Ok(Divergence { terms })
    }

    /// Gives the term that `piece` is, or leaves its parts in `pending`.
    fn open(
        &mut self,
        mut piece: Piece<'a>,
        pending: &mut Vec<Piece<'a>>,
    ) -> Result<Option<DivergenceTerm>, Diagnostic> {
        let expr = piece.expr;
        match &expr.kind {
            ExprKind::Number(value) if value.is_zero() => {}
            ExprKind::Shift(inner, _) | ExprKind::Along(Operator::Ap | Operator::Am, inner, _) => {
                piece.wrappers.push(expr);
                pending.push(Piece {
                    expr: inner,
                    ..piece
                });
            }
            ExprKind::Along(operator, operand, axis) => {
                return Ok(Some(piece.into_term(*operator, operand, *axis)));
            }
            ExprKind::Neg(inner) => pending.push(Piece {
                expr: inner,
                negative: !piece.negative,
                ..piece
            }),
            ExprKind::Sum(terms) => pending.extend(terms.iter().rev().map(|term| Piece {
                expr: &term.expr,
                negative: piece.negative != term.negative,
                ..piece.clone()
            })),
            ExprKind::Product(factors) => pending.push(self.take_constants(piece, factors)?),
            ExprKind::Let(index) => {
                let through = piece.through.or(Some(expr));
                pending.push(Piece {
                    expr: &self.scheme.lets[*index].expr,
                    through,
                    ..piece
                });
            }
            _ => return Err(self.not_a_difference(&piece)),
        }
        Ok(None)
    }

    fn take_constants(
        &self,
        mut piece: Piece<'a>,
        factors: &'a [Factor],
    ) -> Result<Piece<'a>, Diagnostic> {
        let mut varying = Vec::new();
        for factor in factors {
            let varies = self.known.facts(&factor.expr, self.limits)?.varies;
            if varies {
                &mut varying
            } else {
                &mut piece.factors
            }
            .push(factor);
        }
        match varying[..] {
            [only] if !only.divides => Ok(Piece {
                expr: &only.expr,
                ..piece
            }),
            [] | [_] => Err(self.not_a_difference(&piece)),
            _ => Err(self.refuse(
                &piece,
                "has a factor that varies over the grid",
                "only numbers, parameters and steps may stand outside `Dp`, `Dm`, `D0` or `D`",
            )),
        }
    }

    fn not_a_difference(&self, piece: &Piece) -> Diagnostic {
        self.refuse(
            piece,
            "is not a difference or a derivative",
            "each term must be `Dp`, `Dm`, `D0` or `D` of something",
        )
    }

    fn refuse(&self, piece: &Piece, fault: &str, rule: &str) -> Diagnostic {
        let (span, term) = match piece.through {
            Some(name) => (name.span, format!("a term of `{}`", self.scheme.show(name))),
            None => (piece.expr.span, "this term".to_owned()),
        };
        Diagnostic::new(
            span,
            format!("the left side of a law must be a divergence, but {term} {fault}"),
            format!("{rule}; write `?` as the left side to have it found, or state a `balance`"),
        )
    }
}
