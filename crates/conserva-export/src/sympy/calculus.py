#!/usr/bin/env python3
"""Decides the laws and identities at the end of this file again, without Conserva.

Needs Python 3.9 and SymPy 1.12 or later. A claim that Conserva proved must reduce to zero by exact algebra;
one that it refuted must fail at a real point that meets the assumptions.

Exit status: 0 if every verdict is confirmed, 1 on a disagreement, 3 if one is neither confirmed nor contradicted.
"""

import ast
import decimal
import functools
import itertools
import operator
import random
import re
import sys

import mpmath
import sympy
from sympy import Add, Integer, Mul, Rational, S, atan, cos, cosh, erf, exp, pi, sin, sinh, tan, tanh

# ---- Grid calculus ----


class Scheme:
    """The names of one scheme. Each grid value, and each exact derivative of one, is a symbol of its own."""

    current = None

    def __init__(self, name):
        self.name = name
        self.steps = {}  # coordinate -> step, in the order of the axes
        self.grid_values = {}  # symbol -> (field, shifts, derivative orders)
        self.functions = {}  # name of an arbitrary function -> names of its arguments
        self.assumptions = []  # (expression, comparison with zero)
        self.equations = []
        self.claims = []  # (name, Conserva's verdict, function that gives ours)

    def axis(self, name, step):
        coordinate = sympy.Symbol(name, real=True)
        self.steps[coordinate] = sympy.Symbol(step, positive=True)
        return coordinate, self.steps[coordinate]

    def field(self, name):
        origin = (0,) * len(self.steps)
        return self.grid_value(name, origin, origin)

    def grid_value(self, field, shifts, orders):
        name = f"{field}{list(shifts)}" if any(shifts) else field
        for axis, order in zip(self.steps, orders):
            name = "D(" * order + name + f", {axis.name})" * order
        symbol = sympy.Symbol(name, real=True)
        self.grid_values[symbol] = (field, tuple(shifts), tuple(orders))
        return symbol

    def read_by(self, expr):
        """The grid values in an expression, each with its field, shifts and derivative orders."""
        symbols = sorted(expr.free_symbols & self.grid_values.keys(), key=str)
        return [(symbol, *self.grid_values[symbol]) for symbol in symbols]

    def grid_values_named(self, names):
        """The grid values among names such as `u`, `u[1, 0]` and `D(u, t)`, each with the name it was given."""
        fields = {field for field, _, _ in self.grid_values.values()}
        found = {}
        for name in names:
            field, brackets = re.split(r"[\[,]", name.replace("D(", ""))[0], re.search(r"\[(.*)\]", name)
            if field in fields:
                shifts = [int(count) for count in brackets[1].split(",")] if brackets else [0] * len(self.steps)
                orders = [name.count(f", {axis.name})") for axis in self.steps]
                found[self.grid_value(field, shifts, orders)] = name
        return found

    def param(self, name):
        return sympy.Symbol(name, real=True)

    def arbitrary(self, name, *arguments):
        self.functions[name] = arguments
        return arbitrary_function(name, (0,) * len(arguments))

    def defined(self, body):
        arguments = [sympy.Dummy(real=True) for _ in range(body.__code__.co_argcount)]
        return Defined(arguments, S(body(*arguments)))

    def assume(self, left, comparison, right):
        sign = -1 if comparison.startswith("<") else 1
        self.assumptions.append((sign * S(left - right), comparison.replace("<", ">")))

    def equal(self, name, verdict, left, right, witness=None):
        self.claims.append((name, verdict, lambda: decide_equal(self, S(left), S(right), witness)))

    def ordered(self, name, verdict, left, comparison, right, witness=None):
        self.claims.append((name, verdict, lambda: decide_ordered(self, S(left), comparison, S(right), witness)))

    def vanishes_on_solutions(self, name, verdict, left, witness=None):
        self.claims.append((name, verdict, lambda: decide_on_solutions(self, S(left), witness)))

    def is_divergence(self, name, verdict, right, witness=None):
        self.claims.append((name, verdict, lambda: decide_divergence(self, S(right), witness)))

    def not_checked(self, name):
        self.claims.append((name, None, None))


def shift(expr, *by):
    scheme, expr = Scheme.current, S(expr)
    moved = {axis: axis + count * step for (axis, step), count in zip(scheme.steps.items(), by)}
    for symbol, field, shifts, orders in scheme.read_by(expr):
        moved[symbol] = scheme.grid_value(field, tuple(map(operator.add, shifts, by)), orders)
    return expr.xreplace(moved)


def along(axis, count):
    return [count if other == axis else 0 for other in Scheme.current.steps]


def Dp(expr, axis):
    return (shift(expr, *along(axis, 1)) - expr) / Scheme.current.steps[axis]


def Dm(expr, axis):
    return (expr - shift(expr, *along(axis, -1))) / Scheme.current.steps[axis]


def D0(expr, axis):
    return (shift(expr, *along(axis, 1)) - shift(expr, *along(axis, -1))) / (2 * Scheme.current.steps[axis])


def Ap(expr, axis):
    return (shift(expr, *along(axis, 1)) + expr) / 2


def Am(expr, axis):
    return (expr + shift(expr, *along(axis, -1))) / 2


def D(expr, axis):
    """The total derivative, by the chain rule."""
    scheme, expr = Scheme.current, S(expr)
    total = expr.diff(axis)
    for symbol, field, shifts, orders in scheme.read_by(expr):
        higher = tuple(map(operator.add, orders, along(axis, 1)))
        total += expr.diff(symbol) * scheme.grid_value(field, shifts, higher)
    return within_domain(total, expr)


def euler_operator(scheme, expr, field, partial=sympy.diff):
    """The variational derivative by a field, which is zero for every divergence."""
    total = S.Zero
    for symbol, name, shifts, orders in scheme.read_by(expr):
        if name == field:
            term = shift(partial(expr, symbol), *(-count for count in shifts))
            for axis, order in zip(scheme.steps, orders):
                for _ in range(order):
                    term = -D(term, axis)
            total += term
    return total


def vary(lagrangian, field):
    """The Euler-Lagrange expression. It has a value only where the terms that it differentiates have one."""
    scheme = Scheme.current
    name, terms = scheme.grid_values[field][0], summands(scheme, S(lagrangian))

    def partial(term, symbol):
        return within_domain(term.diff(symbol), term)

    return Add(*(euler_operator(scheme, term, name, partial) for term in terms))


def summands(scheme, expr):
    """The terms of an expression, once sums and constant factors are opened."""
    factor, rest = expr.as_independent(*scheme.steps, *scheme.grid_values, as_Add=False)
    if not rest.is_Add:
        return [expr]
    return [factor * inner for term in rest.args for inner in summands(scheme, term)]


class Arbitrary(sympy.Function):
    """A derivative of an arbitrary function: `base` names the function and `orders` counts the derivatives."""

    is_real = True

    @classmethod
    def derivative(cls, *orders):
        return arbitrary_function(cls.base, tuple(map(operator.add, cls.orders, orders)))

    def fdiff(self, argindex=1):
        return self.derivative(*(int(index + 1 == argindex) for index in range(len(self.args))))(*self.args)


@functools.cache
def arbitrary_function(name, orders):
    return type(f"{name}{list(orders)}", (Arbitrary,), {"base": name, "orders": orders})


class Defined:
    """A function with a formula."""

    def __init__(self, arguments, body):
        self.arguments, self.body = arguments, body

    def __call__(self, *values):
        return self.body.xreplace(dict(zip(self.arguments, map(S, values))))

    def derivative(self, *orders):
        body = self.body
        for argument, order in zip(self.arguments, orders):
            for _ in range(order):
                body = body.diff(argument)
        return Defined(self.arguments, within_domain(body, self.body))


class Select(sympy.Function):
    """Select(c, a, b) is a where c > 0, and b elsewhere."""

    def _eval_derivative(self, symbol):
        condition, above, otherwise = self.args
        below = otherwise.diff(symbol)
        if condition.has(symbol):
            below = Select(-condition, below, ON_SWITCH)
        return Select(condition, above.diff(symbol), below)


# A derivative on a switch, where neither branch gives it. Claims are checked on both sides of such places.
ON_SWITCH = sympy.Dummy("on_switch")


class Within(sympy.Function):
    """Within(a, b) is a, and is defined only where b is."""

    def _eval_derivative(self, symbol):
        return Within(self.args[0].diff(symbol), self.args[1])


def within_domain(derivative, original):
    return Within(derivative, original) if original.has(ln, RealPower) else derivative


class Quotient(sympy.Function):
    """Quotient(d, a, b) is a / d, and b where d = 0."""

    def _eval_derivative(self, symbol):
        gap, rise, _ = self.args
        return (rise / gap).diff(symbol)


class RealPower(sympy.Function):
    """A power that needs a base of at least 0. SymPy would continue it to negative ones."""

    def fdiff(self, argindex=1):
        base, exponent = self.args
        return exponent * power(base, exponent - 1) if argindex == 1 else self * ln(base)


class ln(sympy.Function):
    """The real logarithm."""

    def fdiff(self, argindex=1):
        return 1 / self.args[0]


def evaluated(exponent):
    """A constant exponent such as max(1, 2) as the fraction that it is, and any other as it stands."""
    if exponent.free_symbols:
        return exponent
    plain = exponent.replace(RealPower, sympy.Pow).replace(ln, sympy.log)
    plain = sympy.simplify(plain.replace(Select, lambda test, a, b: sympy.Piecewise((a, test > 0), (b, True))))
    return plain if plain.is_Rational else exponent


def power(base, exponent):
    exponent = evaluated(S(exponent))
    return S(base) ** exponent if exponent.is_Integer else RealPower(base, exponent)


def sqrt(expr):
    return RealPower(expr, S.Half)


# Written with real roots and logarithms, these have a value only in their real domains.
def asin(a):
    return 2 * atan(a / (1 + sqrt(1 - a**2)))


def acos(a):
    return pi / 2 - asin(a)


def asinh(a):
    return ln(a + sqrt(a**2 + 1))


def acosh(a):
    return ln(a + sqrt(a - 1) * sqrt(a + 1))


def atanh(a):
    return (ln(1 + a) - ln(1 - a)) / 2


def where(left, comparison, right, then, otherwise):
    if comparison in (">", "<"):
        return Select(left - right if comparison == ">" else right - left, then, otherwise)
    return Select(right - left if comparison == ">=" else left - right, otherwise, then)


def absolute(expr):
    return Select(expr, expr, -expr)


def minimum(a, b):
    return Select(a - b, b, a)


def maximum(a, b):
    return Select(a - b, a, b)


def divdiff(function, p, q):
    return Quotient(p - q, function(p) - function(q), function.derivative(1)(p))


def shifts_near(scheme, expr, symbols, inside):
    """The shifts of `expr` that reach the box around `symbols`; with `inside`, those that read no other grid value."""
    known = [scheme.grid_values[symbol] for symbol in symbols if symbol in scheme.grid_values]
    moves = {(0,) * len(scheme.steps)}
    for _, field, shifts, _ in scheme.read_by(expr):
        moves |= {tuple(map(operator.sub, target, shifts)) for name, target, _ in known if name == field}
    box = itertools.product(*(range(min(counts), max(counts) + 1) for counts in zip(*moves)))
    shifted = list(dict.fromkeys(shift(expr, *move) for move in box))
    return [one for one in shifted if not inside or all(value[0] in symbols for value in scheme.read_by(one))]


def assumptions_near(scheme, symbols, inside=False):
    return [(one, sign) for expr, sign in scheme.assumptions for one in shifts_near(scheme, expr, symbols, inside)]
