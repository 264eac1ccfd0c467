"""Residuals and Jacobians in SciPy's solvers."""

import numpy as np
import pytest
import scipy.integrate
import scipy.sparse.linalg

import conserva

SYSTEM = {
    "scheme": """scheme System {
        grid t: tau, s: h;
        field u, w at [0, 1/2];
        function G(z);
        param k;
        equation first: Dp(u, t) = k * Dm(G(Ap(w, t)), s);
        equation second: Dp(w, t) = Dp(u[1, 0] * u, s) + t;
    }""",
    "grid": {"start": 1, "length": 1, "cells": 4},
    "time": {"step": 0.1},
    "params": {"k": 2},
    "functions": {"G": "sin(k * z)"},
    "boundary": {"u": {"dirichlet": "t"}},
    "initial": {"u": "s - 1", "w": np.arange(4)},
}


def test_newton_with_scipy_meets_the_steady_run(examples):
    case = examples / "bratu.toml", {"grid.x.cells": 8, "grid.y.cells": 12}
    operator = conserva.Operator(*case)
    u = operator.initial()
    for _ in range(7):
        u -= scipy.sparse.linalg.spsolve(operator.jacobian(u), operator.residual(u))
    np.testing.assert_allclose(operator.split(u)["u"], conserva.run(*case).fields["u"], atol=1e-12)


@pytest.mark.parametrize("by", [0, 1])
def test_the_jacobian_is_the_derivative_of_the_residual(by):
    operator = conserva.Operator(SYSTEM)
    *layers, direction = np.random.default_rng(1).random((3, operator.size))

    def moved(distance):
        return operator.residual(*(each + (index == by) * distance * direction for index, each in enumerate(layers)))

    difference = (moved(1e-6) - moved(-1e-6)) / 2e-6
    np.testing.assert_allclose(operator.jacobian(*layers, by=by) @ direction, difference, atol=1e-7)


def test_a_step_of_the_stepper_is_a_root():
    case = SYSTEM | {"time": {"step": 0.01, "steps": 9}, "initial": {"u": "sin(pi * s) / 9", "w": [0, 0.1, 0.3, 0]}}
    operator, stepper = conserva.Operator(case), conserva.Stepper(case, prove=False)
    np.testing.assert_allclose(operator.initial(), operator.join(stepper.fields), atol=1e-15)
    assert list(operator.positions("w")["s"]) == list(stepper.positions("w")["s_half"])
    stepper.step()
    old = operator.join(stepper.fields)
    stepper.step()
    assert abs(operator.residual(operator.join(stepper.fields), old, time=stepper.time)).max() < 1e-12


def test_scipy_integrates_a_semi_discrete_scheme():
    scheme = "scheme S { grid t: tau, s: h; field u; equation e: D(u, t) = Dm(Dp(u, s), s); }"
    case = {"scheme": scheme, "grid": {"length": 8, "cells": 8, "periodic": True}, "initial.u": "sin(pi * s / 4)"}
    operator = conserva.Operator(case)
    start, rest = operator.initial(), np.zeros(operator.size)
    solution = scipy.integrate.solve_ivp(
        lambda t, u: -operator.residual(u, rest, time=t),
        (0, 1),
        start,
        method="Radau",
        jac=lambda t, u: -operator.jacobian(u, rest, time=t),
        rtol=1e-8,
    )
    np.testing.assert_allclose(solution.y[:, -1], np.exp(np.sqrt(2) - 2) * start, atol=1e-6)
    assert (operator.jacobian(start, rest, by=1).toarray() == np.eye(8)).all()
    with pytest.raises(conserva.CaseError, match="time.step.*constants.k"):
        conserva.Operator(case, {"constants.k": "2 * tau"})


def test_lists_and_strided_integers_are_vectors():
    operator = conserva.Operator(SYSTEM)
    expected = operator.residual(np.arange(9.0), np.arange(0.0, 18, 2))
    assert list(operator.residual(list(range(9)), np.arange(18)[::2])) == list(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda it: it.residual(np.zeros((3, 3)), np.zeros(9)), r"\(3, 3\).*\(9,\)"),
        (lambda it: it.residual(np.zeros(9)), "takes 2 arrays"),
        (lambda it: it.jacobian(np.zeros(9), np.zeros(9), by=2), "`by` is 2"),
        (lambda it: it.residual(np.zeros(9), np.zeros(9), time=np.nan), "finite"),
        (lambda it: it.join({"u": np.zeros(4), "w": np.zeros(5)}), r"`u`.*\(4,\).*\(5,\)"),
        (lambda _: conserva.Operator(SYSTEM | {"time": {}}), "time.step"),
        (lambda _: conserva.Operator(SYSTEM | {"boundary": {"u": "outflow"}}), "needs a stepper"),
        (lambda _: conserva.Operator({"model": "smhd"}), "needs a `scheme`"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(conserva.InputError, match=message):
        call(conserva.Operator(SYSTEM))
