"""The consistency and the linear stability of a scheme."""

import base64
import math
import re
from typing import Literal

from . import _display
from ._display import Record, Report, code, text
from ._expression import Expression, Relation, expression, relation

Orders = dict[str, int | Literal["exact"]]


class EquationAnalysis:
    """The stencil and the consistency of one equation. What could not be derived is `None`, and `note` says why."""

    stencil: dict[str, list[tuple[int, ...]]]
    """The shifts at which it reads each field."""
    limit: Expression | None
    """What its residual tends to."""
    branch: tuple[Relation, ...]
    """Where that limit holds, if not everywhere."""
    orders: Orders | None
    """By the name of each axis."""
    error: Expression | None
    """The leading terms of the truncation error."""
    orders_on_solutions: Orders | None
    """The orders on solutions of the limit, if they differ."""
    error_on_solutions: Expression | None
    note: str | None

    def __init__(self, names: str, axes: tuple[str, ...], data: Record, record: Record) -> None:
        def by_axis(holder: Record | None) -> Orders | None:
            return dict(zip(axes, holder["orders"], strict=True)) if holder and holder["orders"] else None

        self.stencil = {field: [tuple(shift) for shift in shifts] for field, shifts in data["stencil"].items()}
        self.limit = expression(names, record["limit"])
        self.branch = tuple(relation(names, sides) for sides in record["branch"])
        self.orders, self.orders_on_solutions = by_axis(data), by_axis(data["on_solutions"])
        self.error = expression(names, record["error"])
        self.error_on_solutions = expression(names, record["error_on_solutions"])
        self.note = data["note"]

    def __repr__(self) -> str:
        return f"EquationAnalysis(limit={self.limit}, orders={self.orders}, error={self.error})"

    def _rows(self) -> list[list[str]]:
        def in_words(orders: Orders | None) -> str | None:
            return text(", ".join(f"{order} in {axis}" for axis, order in orders.items())) if orders else None

        def typeset(formula: Expression | None) -> str | None:
            return None if formula is None else formula._repr_html_()

        rows = {
            "limit": typeset(self.limit),
            "where": "".join(side._repr_html_() for side in self.branch),
            "order": in_words(self.orders),
            "leading error": typeset(self.error),
            "order on solutions": in_words(self.orders_on_solutions),
            "error on solutions": typeset(self.error_on_solutions),
            "note": self.note and text(self.note),
        }
        return [[text(label), cell] for label, cell in rows.items() if cell]

    def _repr_html_(self) -> str:
        return _display.table("", self._rows())


class Stability:
    """The von Neumann analysis."""

    polynomial: Expression
    """The amplification polynomial. Its imaginary unit converts to SymPy's."""
    legend: str
    """What its new names mean."""
    conditions: tuple[Relation, ...] | None
    """What stability needs, and what suffices if it holds strictly. `None` if that was not derived."""
    values: dict[str, float]
    """The numbers at which the step limit was sought."""
    step_limit: float | None
    """The longest stable time step: `inf` if all that were tried are stable, and `None` if it was not found."""

    def __init__(self, names: str, data: Record, record: Record) -> None:
        unit = re.search(r"(\w+) the imaginary unit", data["legend"])
        self.polynomial = Expression(names, record["polynomial"] | {"imaginary_unit": unit and unit[1]})
        self.legend, self.values = data["legend"], data["values"]
        conditions = record["conditions"]
        self.conditions = None if conditions is None else tuple(relation(names, sides) for sides in conditions)
        self.step_limit = math.inf if data.get("step_limit", 0) is None else data.get("step_limit")
        self._background: list[str] = data["background"]
        self._reason: str | None = data.get("reason")

    def __repr__(self) -> str:
        return f"Stability(polynomial={self.polynomial}, conditions={self.conditions}, step_limit={self.step_limit})"

    def _repr_html_(self) -> str:
        if self.conditions is None:
            conditions = text("no exact condition was derived")
        else:
            conditions = "".join(each._repr_html_() for each in self.conditions) or text("always")
        words = {None: self._reason, 0: "unstable however short the step is", math.inf: "none among the steps tried"}
        limit = words.get(self.step_limit) or f"{self.step_limit:.5g}"
        rows = {
            "background": code(", ".join(self._background)),
            "polynomial": self.polynomial._repr_html_() + text(self.legend),
            "stable if": conditions,
            "step limit": text(limit),
            "at": code(", ".join(f"{name} = {value:g}" for name, value in self.values.items())),
        }
        return _display.table("Von Neumann stability", ([text(label), cell] for label, cell in rows.items()))


class Analysis(Report):
    """The consistency of each equation, and the stability of the whole."""

    equations: dict[str, EquationAnalysis]
    stability: Stability | None
    """`None` if the scheme cannot be linearised about the background. The text says why."""
    region: str | None
    """The stable region as SVG, if it was asked for and there is one."""

    def __init__(self, record: Record, axes: tuple[str, ...]) -> None:
        super().__init__(record)
        names, (data,) = record["names"], record["data"]["schemes"]
        pairs = zip(data["equations"], record["equations"], strict=True)
        self.equations = {own["name"]: EquationAnalysis(names, axes, own, formulas) for own, formulas in pairs}
        self.stability = record["stability"] and Stability(names, data["stability"], record["stability"])
        self.region = record["region"]
        self._reason: str | None = data["stability"].get("reason")

    def _repr_html_(self) -> str:
        parts = [_display.table(f"Equation {name}", each._rows()) for name, each in self.equations.items()]
        if self.stability is None:
            parts.append(text(f"The stability is not analysed: {self._reason}"))
        else:
            parts.append(self.stability._repr_html_())
        if self.region is not None:
            picture = base64.b64encode(self.region.encode()).decode()
            parts.append(f'<img alt="The stable region" src="data:image/svg+xml;base64,{picture}">')
        return _display.lines(parts)
