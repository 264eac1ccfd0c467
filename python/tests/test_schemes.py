"""Checks, searches, designs and analyses, and their results."""

import math
import pickle
from xml.etree import ElementTree

import pytest
import sympy

import conserva

WAVE = """scheme Wave {
    grid t: tau, s: h;
    field u;
    param c;
    let v = Dp(u, t);
    equation motion: Dm(v, t) = c^2 * Dm(Dp(u, s), s);
    law energy: ? = D0(u, t) * motion;
    law wrong: Dm(v, t) + c^2 * Dm(Dp(u, s), s) = motion;
    order accuracy: motion = [2, 2];
}"""

t, tau, s, h, c = sympy.symbols("t tau s h c")
u = sympy.Function("u")


def holds(relation):
    both = relation.to_sympy()
    return sympy.expand(both.lhs - both.rhs) == 0


def words_of(result):
    """The text of a result's HTML, which must be well formed."""
    return "".join(ElementTree.fromstring(f"<div>{result._repr_html_()}</div>").itertext())


def test_each_claim_gets_its_verdict():
    verdicts = conserva.Scheme(WAVE).check()
    assert [(it.name, it.verdict, it.certified, bool(it)) for it in verdicts] == [
        ("energy", "proved", True, True),
        ("wrong", "refuted", False, False),
        ("accuracy", "proved", False, True),
    ]
    assert not verdicts
    assert "3 claims: 2 proved, 1 refuted" in str(verdicts)
    assert verdicts.to_dict()["schemes"][0]["claims"][1]["line"] == 8
    assert r"\begin{document}" in verdicts.to_latex()
    assert "<mfrac>" in verdicts._repr_html_() and "not certified" in words_of(verdicts)


def test_sympy_confirms_laws_remainders_and_repairs():
    verdicts = pickle.loads(pickle.dumps(conserva.Scheme(WAVE).check()))
    energy, wrong = verdicts["energy"].relation, verdicts["wrong"]
    assert holds(energy) and not holds(wrong.relation)
    assert sympy.expand(sympy.sympify(wrong.relation.left) - wrong.relation.right - wrong.remainder) == 0
    assert wrong.witness and wrong.repairs and all(map(holds, wrong.repairs.values()))


def test_the_terms_of_a_law_add_up_to_its_left_side():
    law = conserva.Scheme(WAVE).check()["wrong"].relation
    assert [(term.operator, term.axis) for term in law.terms] == [("Dm", "t"), ("Dm", "s")]
    density, flux = (term.operand.to_sympy() for term in law.terms)
    divergence = (density - density.subs(t, t - tau)) / tau + (flux - flux.subs(s, s - h)) / h
    assert sympy.expand(divergence - law.left.to_sympy()) == 0


def test_every_form_converts_to_sympy():
    scheme = conserva.Scheme("""scheme Forms {
        grid t: tau, s: h;
        field u, w at [0, 1/2];
        param lambda, I;
        function G(z), f(z) = z^3;
        let names = lambda * I / 3 + pi * s[0, 2];
        let staggered = Dm(w, s);
        let rate = D(u, t);
        let slope = G_z(u[1, 0]);
        let secant = divdiff(f, u, 2);
        let branches = if u <= 1 { max(u, 0) } else { ln(abs(u)) };
        let calls = sqrt(u) + erf(u) + atan(u)^(-2) + u^s + asinh(u);
    }""")
    got = {name: each.to_sympy() for name, each in scheme.definitions.items()}
    own, w, x = u(t, s), sympy.Function("w"), sympy.Symbol("x")
    assert got["names"] == sympy.Symbol("lambda") * sympy.Symbol("I") / 3 + sympy.pi * (s + 2 * h)
    assert got["staggered"] == (w(t, s + h / 2) - w(t, s - h / 2)) / h
    assert got["rate"] == own.diff(t)
    assert got["slope"].replace(sympy.Function("G"), sympy.sin).doit() == sympy.cos(u(t + tau, s))
    assert [got["secant"].subs(own, value) for value in (2, 3)] == [12, 19]
    assert [got["branches"].subs(own, value) for value in (-1, 1, 2)] == [0, 1, sympy.log(2)]
    calls = sympy.sqrt(x) + sympy.erf(x) + sympy.atan(x) ** -2 + x**s + sympy.asinh(x)
    assert sympy.expand(got["calls"].subs(own, x) - calls) == 0


def test_a_long_chain_of_names_overflows_no_stack():
    lets = "".join(f"let a{index + 1} = a{index} + 1;" for index in range(5000))
    scheme = conserva.Scheme(f"scheme Deep {{ grid t: tau; field u; let a0 = u; {lets} equation e: u[1] = a5000; }}")
    assert scheme.equations["e"].right.to_sympy() == u(t) + 5000


def test_a_formula_too_deep_to_typeset_shows_as_text():
    nested = "(" * 60 + "u" + " + 1) / 2" * 60
    value = conserva.Scheme(f"scheme S {{ grid t: tau; field u; let a = {nested}; }}").definitions["a"]
    assert words_of(value) == str(value) and value._repr_latex_() is None
    with pytest.raises(conserva.InputError, match="too deep"):
        value.latex()


def test_a_mistake_shows_its_line():
    with pytest.raises(conserva.SchemeError, match=r"let v = Dp\(q, t\);") as caught:
        conserva.Scheme(WAVE.replace("Dp(u, t);", "Dp(q, t);"))
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.line, error.column) == (5, 16)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: conserva.Scheme(""), "scheme"),
        (lambda: conserva.Scheme("wave.scheme"), "conserva.load"),
        (lambda: conserva.Scheme(WAVE, "Wav"), "did you mean `Wave`"),
        (lambda: conserva.Scheme(WAVE + WAVE.replace("Wave", "Other")), "holds `Wave`, `Other`"),
        (lambda: conserva.Scheme(WAVE).design(), "nothing to design"),
        (lambda: conserva.Scheme(WAVE).find(["1", "q"]), "`q`"),
        (lambda: conserva.Scheme(WAVE).find([]), "empty"),
        (lambda: conserva.Scheme(WAVE).find(stencil=[(1, 0), (0, 0)]), r"\(1, 0\) is no such pair"),
        (lambda: conserva.Scheme(WAVE).find(stencil=[(0, 1)]), "each axis"),
        (lambda: conserva.Scheme(WAVE).find(degree=-1), "`degree`"),
        (lambda: conserva.Scheme(WAVE).analyze(values={"k": 1}), "no constant `k`"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(conserva.InputError, match=message):
        call()


def test_a_missing_file_is_an_os_error(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.scheme"):
        conserva.load(tmp_path / "absent.scheme")


def test_text_stays_text_in_html():
    scheme = conserva.Scheme("scheme S { grid t: tau; field u; equation e: u[1] = u; inequality i: u < u[1]; }")
    assert "inequality i: u < u[1];" in words_of(scheme)
    assert "refuted" in words_of(scheme.check())


def test_saved_proofs_verify_only_their_own_claims(tmp_path):
    path = tmp_path / "wave.proof"
    conserva.Scheme(WAVE).check(certify=path)
    assert [it.verdict for it in conserva.Scheme(WAVE).verify(path)] == ["proved", "refuted", "undecided"]
    changed = conserva.Scheme(WAVE.replace("= c^2 *", "= c^2 * u *"))
    assert changed.verify(path)["energy"].verdict == "undecided"


def test_a_search_finds_the_laws_of_a_basis():
    found = conserva.Scheme(WAVE).find([1, "t", "u"])
    assert found.complete and all(holds(law.relation) for law in found)
    assert {law.multipliers["motion"].to_sympy() for law in found} == {1, t}
    assert "Searched in Wave" in words_of(found)


def test_a_search_finds_symmetries_with_their_laws():
    found = conserva.Scheme(WAVE).find_symmetries()
    (boost,) = (it for it in found if {name: str(each) for name, each in it.generator.items()} == {"u": "t"})
    assert holds(boost.law.relation) and boost.statement in words_of(found)


def test_an_analysis_agrees_with_a_series(heat):
    scheme = heat["scheme"]
    analysis = scheme.analyze(values={"h": 0.1}, region=True)
    equation, kappa = analysis.equations["heat"], sympy.Symbol("kappa")
    assert equation.orders == {"t": 1, "s": 2}
    assert sorted(equation.stencil["u"]) == [(0, -1), (0, 0), (0, 1), (1, 0)]
    assert sympy.expand(equation.limit) == u(t, s).diff(t) - kappa * u(t, s).diff(s, 2)
    assert analysis.stability.step_limit == pytest.approx(0.005, rel=1e-4)
    assert analysis.region.lstrip().startswith("<") and "<img" in analysis._repr_html_()

    def of_quartic(expr):
        return sympy.sympify(expr).replace(u, lambda t, s: t**2 + s**4).doit()

    residual = of_quartic(scheme.equations["heat"].left) - of_quartic(scheme.equations["heat"].right)
    assert sympy.expand(residual - of_quartic(equation.limit) - of_quartic(equation.error)) == 0


def test_the_amplification_polynomial_has_the_known_root():
    scheme = conserva.Scheme("scheme S { grid t: tau, s: h; field u; equation e: Dp(u, t) + D0(u, s) = 0; }")
    g, theta = sympy.symbols("g theta")
    root = 1 - sympy.I * tau * sympy.sin(theta) / h
    assert sympy.expand(scheme.analyze().stability.polynomial.to_sympy().subs(g, root)) == 0


def test_a_design_gives_a_scheme_that_runs(examples):
    design = conserva.load(examples / "smhd_design.scheme").design()
    (family,) = design
    r = sympy.Symbol("r")
    assert design.complete and family.free == ("r",) and family.verdicts
    assert [family.values[name].to_sympy() for name in "abq"] == [1, 0, 1 - 2 * r]
    assert "with r free" in words_of(design)
    assert family.scheme.analyze(about={"x": "s"}, values={"r": 0.25}).stability.step_limit == math.inf
    result = conserva.run(examples / "smhd_design.toml", {"scheme": family.scheme})
    assert result.laws["energy"].relative_drift < 1e-13


def test_an_open_approximation_has_no_value():
    problem = conserva.Scheme("scheme S { grid t: tau; field u; equation e: Dp(u, t) = 1 + approx(u^2, 0..1); }")
    with pytest.raises(conserva.InputError, match="approx"):
        problem.equations["e"].right.to_sympy()
    with pytest.raises(conserva.SchemeError, match="design problem"):
        problem.check()


def test_the_derivative_of_a_branch_converts():
    scheme = conserva.Scheme("scheme Kink { grid t: tau, s: h; field u; let slope = D(abs(u), s); }")
    t, s = sympy.symbols("t s")
    slope = scheme.definitions["slope"].to_sympy().subs(sympy.Function("u")(t, s), 3 * s).doit()
    assert [slope.subs(s, each) for each in (-1, 0, 1)] == [-3, sympy.nan, 3]
