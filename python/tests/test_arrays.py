"""Arrays that carry more than their numbers: a time, coordinates, or a mask."""

import numpy as np
import pytest
import xarray
from scipy.sparse.linalg import spsolve

import conserva

YEE = {
    "scheme": """scheme Yee { grid t: tau, s: h; field E, H at [1/2, 1/2];
        equation ampere: Dp(E, t) = Dm(H, s);  equation faraday: Dm(H, t) = Dp(E, s); }""",
    "grid": {"length": 2 * np.pi, "cells": 64, "periodic": True},
    "time": {"step": 0.02, "steps": 10},
    "initial": {"E": "sin(s + t)", "H": "sin(s + t)"},
}
SQUARE = {
    "scheme": "scheme Rest { grid t: tau, x: h, y: k; field u; equation rest: Dp(u, t) = 0; }",
    "grid": {"x": {"length": 1, "cells": 2}, "y": {"length": 1, "cells": 2}},
    "time": {"step": 1, "steps": 1},
}


def test_a_restart_keeps_the_time_of_a_staggered_field():
    first = conserva.Stepper(YEE, prove=False)
    first.step(5)
    initial = {name: {"values": values, "time": first.time_of(name)} for name, values in first.fields.items()}
    second = conserva.Stepper(YEE, {"initial": initial, "time.start": first.time}, prove=False)
    for stepper in (first, second):
        stepper.step(5)
    for name, values in first.fields.items():
        np.testing.assert_allclose(second.fields[name], values, rtol=0, atol=1e-13)


def test_an_array_that_is_staggered_in_time_needs_its_time():
    profile = np.sin((np.arange(64) + 0.5) * 2 * np.pi / 64)
    with pytest.raises(conserva.CaseError, match="staggered in time"):
        conserva.Stepper(YEE, {"initial.H": profile}, prove=False)
    with pytest.raises(conserva.CaseError, match="initial.H.time.*it is 0.3"):
        conserva.Stepper(YEE, {"initial.H": {"values": profile, "time": 0.3}}, prove=False)
    given, formula = (
        conserva.run(YEE, {"initial.H": data}, prove=False) for data in ({"values": profile, "time": 0}, "sin(s)")
    )
    np.testing.assert_allclose(given.fields["H"], formula.fields["H"], rtol=0, atol=1e-13)


def test_a_step_of_the_operator_from_its_initial_values_is_the_steppers():
    operator, stepper = conserva.Operator(YEE), conserva.Stepper(YEE, prove=False)
    old = operator.initial()
    new = old - spsolve(operator.jacobian(old, old, time=0.02), operator.residual(old, old, time=0.02))
    stepper.step()
    np.testing.assert_allclose(new, operator.join(stepper.fields), rtol=0, atol=1e-13)


def test_labels_and_masks_are_not_dropped():
    u = xarray.DataArray(np.arange(9).reshape(3, 3), {"x": [0, 0.5, 1], "y": [0, 0.5, 1]}, ("x", "y"))
    operator = conserva.Operator(SQUARE)
    assert list(operator.join({"u": u})) == list(range(9))
    for data, cause in [
        (u.T, "transpose"),
        (u.sortby("y", ascending=False), "`y` does not rise"),
        (u.assign_coords(x=[0, 0.1, 1]), "`x` does not rise"),
        ([np.ma.masked_equal([1, -999, 1], -999)] * 3, "masked"),
    ]:
        with pytest.raises(conserva.InputError, match=cause):
            operator.join({"u": data})
        with pytest.raises(conserva.CaseError, match=cause):
            conserva.run(SQUARE, {"initial.u": data}, prove=False)
