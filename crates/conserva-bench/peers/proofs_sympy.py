"""Times SymPy on the claims of an exported script. Usage: proofs_sympy.py SCRIPT SECONDS.

Each claim costs the faster of cancel(together()) and simplify among those that reach the right answer, and at
most SECONDS. Where neither does, it costs the faster of the two. Building the expressions is not timed.
Prints the total seconds, the number of claims, and the number that SymPy did not settle.
"""

import runpy
import signal
import sys
import time

import sympy

script = runpy.run_path(sys.argv[1])
LIMIT = float(sys.argv[2])


class OutOfTime(BaseException):
    pass


def interrupt(*_):
    raise OutOfTime


def in_plain_sympy(scheme, expr):
    """The expression as a SymPy user would write it, with positive symbols where the scheme assumes so."""
    expr = expr.replace(script["Quotient"], lambda gap, rise, _: rise / gap)
    expr = expr.replace(script["RealPower"], sympy.Pow).replace(script["ln"], sympy.log)
    expr = expr.replace(
        script["Select"], lambda c, a, b: abs(c) if a == c == -b else sympy.Piecewise((a, c > 0), (b, True))
    )
    assumed = script["assumptions_near"](scheme, expr.free_symbols)
    return expr.xreplace({s: sympy.Symbol(s.name, positive=True) for s, sign in assumed if s.is_Symbol and sign == ">"})


def cost(expr, is_true):
    """The seconds that count, and whether the claim was settled."""
    settled, unsettled = [], []
    for method in (lambda e: sympy.cancel(sympy.together(e)), sympy.simplify):
        sympy.core.cache.clear_cache()
        start = time.perf_counter()
        try:
            signal.setitimer(signal.ITIMER_REAL, min(settled + [LIMIT]))
            is_right = (method(expr) == 0) == is_true
            signal.setitimer(signal.ITIMER_REAL, 0)
        except (OutOfTime, sympy.PolynomialError):
            signal.setitimer(signal.ITIMER_REAL, 0)
            is_right = False
        (settled if is_right else unsettled).append(time.perf_counter() - start)
    return min(settled or unsettled), bool(settled)


def main():
    signal.signal(signal.SIGALRM, interrupt)
    sympy.simplify(sympy.sin(sympy.Symbol("x")) ** 2 - 1)  # Loads the modules that simplify imports late.
    costs = []
    for name, describe in script["SCHEMES"]:
        scheme = script["Scheme"].current = script["Scheme"](name)
        scheme.equal = lambda _, verdict, left, right, witness=None, scheme=scheme: costs.append(
            cost(in_plain_sympy(scheme, sympy.S(left - right)), verdict == "proved")
        )
        describe(scheme)
    print(sum(seconds for seconds, _ in costs), len(costs), sum(not settled for _, settled in costs))


main()
