"""An expression's graph as SymPy objects. No text is parsed or evaluated."""

import operator
from collections.abc import Callable
from typing import Any

import sympy

from ._display import Record

_SAME_NAME = "sqrt exp sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf"

_OPERATIONS: dict[str, Callable[..., sympy.Expr]] = {
    "pi": lambda: sympy.pi,
    "nan": lambda *_: sympy.nan,
    "first": lambda value, _: value,
    "neg": operator.neg,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "ln": sympy.log,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
} | {name: getattr(sympy, name) for name in _SAME_NAME.split()}

# By whether the test holds below zero, at zero, and above.
_CONDITIONS: dict[tuple[bool, ...], Callable[[sympy.Expr, int], Any]] = {
    (False, False, False): lambda *_: False,
    (True, False, False): sympy.Lt,
    (False, True, False): sympy.Eq,
    (True, True, False): sympy.Le,
    (False, False, True): sympy.Gt,
    (True, False, True): sympy.Ne,
    (False, True, True): sympy.Ge,
    (True, True, True): lambda *_: True,
}


def convert(graph: Record, is_differential: bool, imaginary_unit: str | None) -> sympy.Expr:
    """The root of a graph. In a differential expression all fields are taken at one point, however staggered."""
    axes = [(sympy.Symbol(name), sympy.Symbol(step)) for name, step in graph["axes"]]
    values: dict[int, sympy.Expr] = {}
    for index, operation, indices, details in graph["nodes"]:
        operands = [values[each] for each in indices]
        match operation:
            case "number":
                value = sympy.Rational(*(int(part, 16) for part in details))
            case "symbol":
                value = sympy.I if details == imaginary_unit else sympy.Symbol(details)
            case "coordinate":
                coordinate, step = axes[details[0]]
                value = coordinate + details[1] * step
            case "value":
                name, stagger, shifts, orders = details
                offsets = [0 if is_differential else sympy.Rational(each) for each in stagger]
                point = [x + (offset + shift) * h for (x, h), offset, shift in zip(axes, offsets, shifts, strict=False)]
                value = _derivative(name, orders[: len(axes)], point)
            case "apply":
                value = _derivative(details[0], details[1], operands)
            case "powi":
                value = operands[0] ** details
            case "if":
                test, then, otherwise = operands
                others = _has_sign(test, tuple(not each for each in details)) if test.has(sympy.nan) else True
                value = sympy.Piecewise((then, _has_sign(test, tuple(details))), (otherwise, others), (sympy.nan, True))
            case _:
                value = _OPERATIONS[operation](*operands)
        values[index] = value
    return value


def _has_sign(test: sympy.Expr, signs: tuple[bool, ...]) -> Any:
    """The condition that a value has one of these signs. It has none where it is undefined."""
    if not test.has(sympy.nan):
        return _CONDITIONS[signs](test, 0)
    folded, condition = sympy.piecewise_fold(test), sympy.false
    for value, where in reversed(folded.args if isinstance(folded, sympy.Piecewise) else ()):
        condition = (where & _has_sign(value, signs)) | (~where & condition)
    return condition


def _derivative(name: str, orders: list[int], point: list[sympy.Expr]) -> sympy.Expr:
    """A partial derivative of an undefined function, at a point."""
    function = sympy.Function(name)
    if not any(orders):
        return function(*point)
    is_plain = all(each.is_Symbol for each in point) and len(set(point)) == len(point)
    variables = point if is_plain else [sympy.Dummy(f"xi_{place}") for place in range(len(point))]
    derivative = function(*variables).diff(*zip(variables, orders, strict=True))
    return derivative if is_plain else sympy.Subs(derivative, variables, point)
