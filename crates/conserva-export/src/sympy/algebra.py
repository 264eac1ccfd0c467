# ---- Exact algebra ----


def is_zero(scheme, expr):
    """Whether exact algebra shows that the expression vanishes wherever it is defined."""
    facts = assumptions_near(scheme, expr.free_symbols) + domain_of(expr)
    expr = expr.replace(Within, lambda value, _: value)
    positive = {e: sympy.Symbol(e.name, positive=True) for e, comparison in facts if e.is_Symbol and comparison == ">"}
    facts = [(e.xreplace(positive), comparison) for e, comparison in facts if comparison != "!="]
    return is_zero_by_cases(expr.xreplace(positive), facts)


def domain_of(expr):
    """What the roots and logarithms outside any branch say about their arguments."""
    if isinstance(expr, Select):
        return domain_of(expr.args[0])
    facts = [fact for argument in expr.args for fact in domain_of(argument)]
    if isinstance(expr, (ln, RealPower)):
        facts.append((expr.args[0], ">" if isinstance(expr, ln) else ">="))
    return facts


def is_zero_by_cases(expr, facts):
    """Splits on the sign of one condition at a time. Each fact is (expression, ">" or ">=")."""
    expr = with_plain_functions(expr, facts).replace(Select, by_factors)
    conditions = (select.args[0] for select in expr.atoms(Select))
    innermost = [condition for condition in conditions if not condition.has(Select)]
    if not innermost:
        return is_zero_without_branches(expr)
    condition = min(innermost, key=sympy.default_sort_key)
    if condition == 0 and expr.has(ON_SWITCH):
        return False
    for sign in (1, -1, 0):
        stated = [(sign * condition, ">")] if sign else [(condition, ">="), (-condition, ">=")]
        if is_contradictory(facts + stated):
            continue
        case = with_sign(expr, condition, sign)
        known = [(with_sign(fact, condition, sign), comparison) for fact, comparison in facts] + stated
        solved = solved_for_a_symbol(condition) if sign == 0 else {}
        known = [(fact.xreplace(solved), comparison) for fact, comparison in known]
        if not is_zero_by_cases(case.xreplace(solved), known):
            return False
    return True


def by_factors(condition, above, otherwise):
    """Turns a branch on a product into branches on its factors."""
    if not condition.has(Select) and condition.is_polynomial() and not condition.is_number:
        number, powers = sympy.factor_list(condition)
        factors = [factor for factor, count in powers for _ in range(count)]
        if len(factors) > 1:
            first, rest = number * factors[0], Mul(*factors[1:])
            negative = Select(-first, by_factors(-rest, above, otherwise), otherwise)
            return Select(first, by_factors(rest, above, otherwise), negative)
    return Select(condition, above, otherwise)


def with_sign(expr, condition, sign):
    """Takes every branch that the sign of this condition settles."""

    def choose(other, above, otherwise):
        ratio = S.One if other == condition else sympy.cancel(other / condition) if condition != 0 else other
        if other.has(Select) or not (ratio.is_positive or ratio.is_negative):
            return Select(other, above, otherwise)
        return above if (sign * ratio).is_positive else otherwise

    return expr.replace(Select, choose)


def solved_for_a_symbol(condition):
    numerator = sympy.numer(sympy.together(condition))
    for symbol in sorted(numerator.free_symbols, key=lambda symbol: (bool(symbol.is_positive), symbol.name)):
        slope = sympy.expand(numerator.diff(symbol))
        if slope.is_nonzero and not slope.has(symbol):
            return {symbol: sympy.expand(symbol - numerator / slope)}
    return {}


def is_contradictory(facts):
    """Fourier-Motzkin elimination, with each monomial as an unknown of its own."""
    rows = []
    for expr, comparison in facts:
        numerator, denominator = sympy.fraction(sympy.together(expr))
        terms = sympy.expand(numerator if denominator.is_positive else expr).as_coefficients_dict()
        rows.append((dict(terms), comparison == ">"))
    monomials = sorted({key for row, _ in rows for key in row} - {S.One}, key=sympy.default_sort_key)
    rows += [({key: S.One}, bool(key.is_positive)) for key in monomials if key.is_nonnegative]
    for key in monomials:
        above = [row for row in rows if row[0].get(key, 0) > 0]
        below = [row for row in rows if row[0].get(key, 0) < 0]
        rows = [row for row in rows if row[0].get(key, 0) == 0]
        for (a, a_strict), (b, b_strict) in itertools.islice(itertools.product(above, below), 500):
            combined = {k: a.get(k, 0) / a[key] - b.get(k, 0) / b[key] for k in a.keys() | b.keys()}
            rows.append((combined, a_strict or b_strict))
    return any(row.get(S.One, 0) < 0 or (strict and row.get(S.One, 0) == 0) for row, strict in rows)


def with_plain_functions(expr, facts):
    """Takes roots and logarithms apart over the factors of their arguments, whose signs become branches."""

    def factors_of(argument):
        numerator, denominator = map(sympy.factor_list, sympy.fraction(sympy.together(argument)))
        factors = numerator[1] + [(factor, -count) for factor, count in denominator[1]]
        return [(abs(numerator[0] / denominator[0]), 1)] + [(magnitude(f), count) for f, count in factors]

    def magnitude(factor):
        return factor if factor.is_nonnegative or is_contradictory(facts + [(-factor, ">")]) else absolute(factor)

    def plain(call):
        if call.args[0].has(Select):
            return call
        if isinstance(call, RealPower) and not call.args[1].is_Rational:
            return exp(call.args[1] * plain(ln(call.args[0])))
        factors = factors_of(call.args[0])
        if isinstance(call, ln):
            return Add(*(count * sympy.expand_log(sympy.log(f), force=True, factor=True) for f, count in factors))
        return Mul(*(sympy.Pow(factor, count * call.args[1]) for factor, count in factors))

    return expr.replace(lambda part: isinstance(part, (ln, RealPower)), plain)


def is_zero_without_branches(expr):
    """Brings the expression to one fraction over exponentials, and expands the numerator."""
    expr = expr.replace(Quotient, lambda gap, rise, limit: limit if sympy.cancel(gap) == 0 else rise / gap)
    expr = expr.replace(lambda part: isinstance(part, Arbitrary), lambda call: call.func(*map(sympy.cancel, call.args)))
    expr = expr.rewrite([sin, cos, tan, sinh, cosh, tanh], exp)
    expr = expr.replace(exp, lambda argument: sympy.expand_power_exp(exp(sympy.expand(argument))))
    if expr.has(S.NaN, S.ComplexInfinity, ON_SWITCH):
        return True  # No point of this case gives it a value.
    numerator = numerator_of(expr)
    return numerator == 0 or sympy.expand(sympy.numer(sympy.together(sympy.expand(numerator)))) == 0


def numerator_of(expr):
    """Adds fractions in SymPy's sparse field of rational functions, where all else is an unknown."""
    unknowns = {}

    def hide(part):
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(hide, part.args))
        return part if part.is_Rational else unknowns.setdefault(part, sympy.Dummy())

    hidden = hide(expr)
    if not unknowns:
        return hidden
    field = sympy.QQ.frac_field(*unknowns.values())
    return field.from_sympy(hidden).numer.as_expr(*unknowns)
