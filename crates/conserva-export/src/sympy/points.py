# ---- Values at points ----

COMPARE = {">": operator.gt, ">=": operator.ge, "!=": operator.ne}
ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
ELEMENTARY = {f.__name__: f for f in (exp, sin, cos, tan, sinh, cosh, tanh, ln, sqrt)}


class Undefined(ArithmeticError):
    """The expression has no real value at the point."""


def parse(text, names):
    """Reads a value of a witness. The text is never run as code."""
    source = text.lstrip("~").replace("^", "**")

    def read(node):
        if isinstance(node, ast.Constant):
            return Rational(ast.get_source_segment(source, node))
        if isinstance(node, ast.Name):
            return pi if node.id == "pi" else names[node.id]
        if isinstance(node, ast.Call):
            return ELEMENTARY[node.func.id](*map(read, node.args))
        operands = (node.left, node.right) if isinstance(node, ast.BinOp) else (node.operand,)
        return ARITHMETIC[type(node.op)](*map(read, operands))

    return read(ast.parse(source, mode="eval").body)


class Point:
    """Values for symbols and formulas for arbitrary functions. What a witness leaves open is drawn at random."""

    def __init__(self, scheme, seed, witness=None):
        self.scheme, self.seed, self.witness = scheme, seed, witness or {}
        self.names = scheme.grid_values_named(self.witness)

    def value_of(self, symbol):
        name = self.names.get(symbol, symbol.name)
        if name in self.witness:
            return parse(self.witness[name], {})
        draw = random.Random(f"{self.seed} {symbol.name}")
        # Small whole numbers land on the switches of branches.
        size = Rational(draw.randint(0, 2)) if self.seed % 4 == 3 else Rational(draw.randint(1, 300), 97)
        if symbol.is_positive:
            return size or S.One
        return size if self.seed % 2 == 0 else size * draw.choice((1, -1))

    def function(self, name):
        names = self.scheme.functions[name]
        arguments = [sympy.Dummy(real=True) for _ in names]
        formula = self.witness.get(f"{name}({', '.join(names)})")
        if formula is not None:
            return Defined(arguments, parse(formula, dict(zip(names, arguments))))
        draw = random.Random(f"{self.seed} {name}")
        wave = lambda: sin(sum(Rational(draw.randint(1, 40), 17) * z for z in arguments) + draw.randint(1, 5))
        return Defined(arguments, 3 + wave() + wave())

    def evaluate(self, expr, digits):
        """The value, where whatever cancels in a sum to nearly all its digits counts as zero."""

        @functools.cache
        def value(part):
            if part.is_Rational:
                return mpmath.mpf(part.p) / part.q
            if part == ON_SWITCH:
                raise Undefined
            if part.is_Symbol:
                return value(self.value_of(part))
            if part.is_NumberSymbol:
                return mpmath.mpf(part.evalf(digits))
            if isinstance(part, Arbitrary):
                return value(self.function(part.base).derivative(*part.orders)(*part.args))
            if isinstance(part, Select):
                return value(part.args[1] if value(part.args[0]) > 0 else part.args[2])
            if isinstance(part, Quotient):
                gap = value(part.args[0])
                return value(part.args[1]) / gap if gap else value(part.args[2])
            return apply_numerically(part, [value(argument) for argument in part.args], digits)

        with mpmath.workdps(digits):
            return value(expr)

    def uncertainty(self, expr):
        """How far the value may be off because values of the witness are rounded in their last digit."""
        value, total = self.evaluate(expr, 60), 0
        for symbol in expr.free_symbols:
            text = self.witness.get(self.names.get(symbol, symbol.name), "")
            if text.startswith("~"):
                unit = Integer(10) ** decimal.Decimal(text[1:]).as_tuple().exponent
                total += abs(self.evaluate(expr.xreplace({symbol: symbol + unit}), 60) - value)
        return 2 * total

    def meets(self, assumptions):
        return all(COMPARE[comparison](self.evaluate(expr, 60), 0) for expr, comparison in assumptions)

    def separates(self, left, right):
        """Whether both sides are defined, and differ by the same amount at 120 and at 240 digits."""
        self.evaluate(left, 60), self.evaluate(right, 60)
        coarse, fine = (self.evaluate(left - right, digits) for digits in (120, 240))
        return fine != 0 and abs(coarse - fine) < abs(fine) * 1e-10


def apply_numerically(part, values, digits):
    if part.is_Add:
        total = mpmath.fsum(values)
        return total if abs(total) > max(map(abs, values)) * mpmath.mpf(10) ** (10 - digits) else mpmath.mpf(0)
    if isinstance(part, Within):
        return values[0]
    if part.is_Mul:
        return mpmath.fprod(values)
    if part.is_Pow and part.exp.is_Integer:
        return values[0] ** int(part.exp)
    if part.is_Pow or isinstance(part, RealPower):
        if values[0] < 0 or (values[0] == 0 and not (part.args[1].is_number and values[1] > 0)):
            raise Undefined
        return values[0] ** values[1]
    if not values or abs(values[0]) > 1e100 or (isinstance(part, ln) and values[0] <= 0):
        raise Undefined
    return getattr(mpmath, type(part).__name__)(*values)


def fails_somewhere(scheme, left, right, witness, tries):
    """Looks for a point that meets the assumptions and at which the sides differ, starting with the witness."""
    symbols = left.free_symbols | right.free_symbols
    assumptions = assumptions_near(scheme, symbols)
    points = [Point(scheme, seed, witness) for seed in range(8 if witness else 0)]
    for point in points + [Point(scheme, seed) for seed in range(tries)]:
        try:
            if point.meets(assumptions) and point.separates(left, right):
                return True
        except ArithmeticError:
            continue
    return False
