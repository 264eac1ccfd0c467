# ---- Verdicts ----

SCHEMES = []
SAMPLED = "true at the points that were tried"


def described(name):
    """Registers the function that declares a scheme and its claims."""
    return lambda describe: SCHEMES.append((name, describe))


def decide_equal(scheme, left, right, witness):
    if fails_somewhere(scheme, left, right, witness, tries=12):
        return "refuted"
    if is_zero(scheme, left - right):
        return "proved"
    return "refuted" if fails_somewhere(scheme, left, right, None, tries=200) else "undecided"


def decide_ordered(scheme, left, comparison, right, witness):
    """Only a point decides an inequality, and only against it. A strict one also fails where the sides are equal."""
    smaller, larger = (left, right) if comparison.startswith("<") else (right, left)
    assumptions = assumptions_near(scheme, left.free_symbols | right.free_symbols)
    points = [Point(scheme, seed, witness) for seed in range(8 if witness else 0)]
    outcome = "undecided"
    for point in points + [Point(scheme, seed) for seed in range(60)]:
        try:
            if not point.meets(assumptions):
                continue
            is_apart, excess = point.separates(smaller, larger), point.evaluate(smaller - larger, 240)
        except ArithmeticError:
            continue
        if (is_apart and excess > 0) or (excess == 0 and "=" not in comparison):
            return "refuted"
        outcome = SAMPLED
    return outcome


def decide_on_solutions(scheme, left, witness):
    """Without multipliers only a witness decides: it must solve the equations wherever it covers their stencil."""
    if not witness:
        return "undecided"
    point = Point(scheme, 0, witness)
    covered = scheme.grid_values_named(witness)
    residuals = [one for equation in scheme.equations for one in shifts_near(scheme, equation, covered, inside=True)]
    try:
        solves = all(abs(point.evaluate(residual, 60)) <= point.uncertainty(residual) for residual in residuals)
        fails = abs(point.evaluate(left, 60)) > point.uncertainty(left)
        meets = point.meets(assumptions_near(scheme, covered, inside=True))
    except ArithmeticError:
        return "undecided"
    is_covered = all(value[0] in covered for value in scheme.read_by(left))
    return "refuted" if solves and fails and meets and is_covered else "undecided"


def decide_divergence(scheme, right, witness):
    """Without a density and fluxes only the Euler operator decides, and only against the claim."""
    for field in sorted({value[1] for value in scheme.read_by(right)}):
        if fails_somewhere(scheme, euler_operator(scheme, right, field), S.Zero, witness, tries=50):
            return "refuted"
    return "undecided"


def compare(theirs, decide):
    """The outcome for one claim, and a remark on it."""
    if decide is None:
        return "skipped", "claims of this kind are not checked"
    ours = decide()
    if theirs == "undecided":
        return "skipped", f"undecided by Conserva, {ours} here"
    if ours == theirs:
        return "agree", theirs
    if (theirs, ours) == ("proved", SAMPLED):
        return "skipped", f"proved by Conserva, {ours} here"
    return "unconfirmed" if ours in ("undecided", SAMPLED) else "DISAGREE", f"{theirs} by Conserva, {ours} here"


def main():
    sys.setrecursionlimit(20000)
    sys.stdout.reconfigure(errors="backslashreplace")
    counts = dict.fromkeys(("agree", "DISAGREE", "unconfirmed", "skipped"), 0)
    for name, describe in SCHEMES:
        scheme = Scheme.current = Scheme(name)
        describe(scheme)
        for claim, theirs, decide in scheme.claims:
            outcome, remark = compare(theirs, decide)
            counts[outcome] += 1
            print(f"{outcome:<12}{name}.{claim}: {remark}", flush=True)
    print(", ".join(f"{count} {outcome.lower()}" for outcome, count in counts.items()))
    return 1 if counts["DISAGREE"] else 3 if counts["unconfirmed"] else 0
