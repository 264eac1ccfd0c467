"""Expressions and relations in the names of a scheme."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _display, _native
from ._display import Record
from ._errors import InputError
from ._monitor import Monitor

if TYPE_CHECKING:
    import sympy


class Formula:
    """What shows itself typeset, or as its text if it is too deep for that."""

    def _typeset(self) -> tuple[str, list[str]] | None:
        raise NotImplementedError

    def latex(self) -> str:
        """LaTeX for math mode, in the notation of difference schemes. It needs `amsmath`."""
        typeset = self._typeset()
        if typeset is None:
            raise InputError("the formula is too deep to be typeset")
        return typeset[0]

    def _repr_latex_(self) -> str | None:
        typeset = self._typeset()
        return None if typeset is None else f"$\\displaystyle {typeset[0]}$"

    def _repr_html_(self) -> str:
        typeset = self._typeset()
        return _display.code(repr(self)) if typeset is None else _display.formula(typeset[1])


class Expression(Formula):
    """An expression of a result. It prints in the scheme language, and SymPy's functions accept it."""

    def __init__(self, names: str, record: Record) -> None:
        self._names = names
        self._text: str = record["text"]
        self._tree: str = record["tree"]
        self._is_differential: bool = record["differential"]
        self._imaginary_unit: str | None = record.get("imaginary_unit")

    def __repr__(self) -> str:
        return self._text

    def _typeset(self) -> tuple[str, list[str]] | None:
        return _native.typeset(Monitor(), self._names, self._tree, None)

    def to_sympy(self) -> sympy.Expr:
        """The expression with its `let` names, equations and operators written out.

        Coordinates, steps and parameters are plain symbols. A field is a function of the point where its value
        lives, so `u[1, -1]` is `u(t + tau, s - h)`. Numbers stay exact.
        """
        from ._sympy import convert

        graph = json.loads(_native.nodes(Monitor(), self._names, self._tree))
        return convert(graph, self._is_differential, self._imaginary_unit)

    def _sympy_(self) -> sympy.Expr:
        return self.to_sympy()


def expression(names: str, record: Record | None) -> Expression | None:
    """An expression that may be absent."""
    return None if record is None else Expression(names, record)


class Term(NamedTuple):
    """`operator(operand, axis)` on the left side of a law: a density along the time, and else a flux."""

    operator: str
    axis: str
    operand: Expression


@dataclass(frozen=True, repr=False, eq=False)
class Relation(Formula):
    """Two sides and the sign between them. A law also has the `terms` of its divergence."""

    left: Expression
    sign: str
    right: Expression
    terms: tuple[Term, ...] = ()

    def __repr__(self) -> str:
        return f"{self.left} {self.sign} {self.right}"

    def _typeset(self) -> tuple[str, list[str]] | None:
        return _native.typeset(Monitor(), self.left._names, self.left._tree, (self.sign, self.right._tree))

    def to_sympy(self) -> sympy.Rel:
        """The unevaluated relation of the sides, each as in `Expression.to_sympy`."""
        import sympy

        sign = "==" if self.sign == "=" else self.sign
        return sympy.Rel(self.left.to_sympy(), self.right.to_sympy(), sign, evaluate=False)

    def _sympy_(self) -> sympy.Rel:
        return self.to_sympy()


def relation(names: str, sides: list[Any], terms: tuple[Term, ...] = ()) -> Relation:
    """The relation of a left side, a sign and a right side."""
    left, sign, right = sides
    return Relation(Expression(names, left), sign, Expression(names, right), terms)


def statement(names: str, record: Record) -> Relation:
    """The relation of a claim."""
    terms = (Term(operator, axis, Expression(names, operand)) for operator, axis, operand in record["terms"])
    return relation(names, record["sides"], tuple(terms))
