"""Whole runs, steppers, and arrays as data."""

import gc
import pickle
from fractions import Fraction

import numpy as np
import pytest
import xarray

import conserva

SQUARES = np.arange(8) ** 2

PLANE = """scheme Plane {
    grid t: tau, x: hx, y: hy;
    field u, w at [0, 1/2, 0];
    equation first: Dp(u, t) = -u;
    equation second: Dp(w, t) = 0;
}"""


def by_numpy(u, steps):
    for _ in range(steps):
        u = u + (np.roll(u, 1) - 2 * u + np.roll(u, -1)) / 4
    return u


def plane(cells, **initial):
    grid = {axis: {"length": 1, "cells": count} for axis, count in zip("xy", cells, strict=True)}
    return {"scheme": PLANE, "grid": grid, "time": {"step": 0.5, "steps": 1}, "initial": {"u": 0, "w": 0} | initial}


def test_the_dam_break_ends_at_the_reference(references):
    lines = [line for line in (references / "dam_break.csv").read_text().splitlines() if not line.startswith("#")]
    reference = np.genfromtxt(lines, delimiter=",", names=True)
    data = conserva.run(references / "dam_break.toml").to_xarray()
    assert abs(data["x"][-1] - reference["x"]).max() < 1e-12
    assert (data["x"].dims, data["rho"].dims) == (("t", "s"), ("t", "s_half"))
    assert data["t"][-1] == 0.92


def test_a_dict_needs_no_files(heat, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = conserva.run(heat | {"totals": {"square": "u^2"}, "output": {"times": np.array([0, 1.0])}})
    data = pickle.loads(pickle.dumps(result)).to_xarray()
    assert list(data["t"]) == [0, 1, 2.5] and not list(tmp_path.iterdir())
    frames = np.array([by_numpy(SQUARES, steps) for steps in (0, 4, 10)])
    np.testing.assert_allclose(data["u"], frames, rtol=1e-14)
    np.testing.assert_allclose(data["square"], (frames**2).sum(axis=1), rtol=1e-14)
    np.testing.assert_allclose(data["mass_total"], 140, rtol=1e-14)
    assert result.status == "finished" and result.laws["mass"].total == pytest.approx(140)
    assert "law mass" in str(result) and "law mass" in result._repr_html_()


@pytest.mark.parametrize(
    "data",
    [
        SQUARES.tolist(),
        tuple(map(Fraction, SQUARES.tolist())),
        SQUARES,
        SQUARES.astype(np.uint8),
        SQUARES.astype(np.float32),
        SQUARES.astype(">f8"),
        SQUARES.astype(np.dtype(float).newbyteorder("<")),
        np.repeat(SQUARES.astype(float), 3)[::3],
        SQUARES[::-1].astype(float)[::-1],
        np.frombuffer(b"\0" + SQUARES.astype(float).tobytes(), offset=1),
        xarray.DataArray(SQUARES, dims="s"),
    ],
)
def test_any_real_array_is_data(heat, data):
    assert list(conserva.Stepper(heat, {"initial.u": data}, prove=False).fields["u"]) == list(SQUARES)


def test_axes_come_in_the_order_of_the_scheme():
    u, w = np.arange(12).reshape(4, 3).T, np.broadcast_to(np.arange(4.0), (2, 4))
    data = conserva.run(plane((2, 3), u=u, w=w), prove=False).to_xarray()
    assert (data["u"].dims, data["w"].dims) == (("t", "x", "y"), ("t", "x_half", "y"))
    assert (data["u"][-1] == u / 2).all() and (data["w"][-1] == w).all()
    assert list(data["x_half"]) == [0.25, 0.75]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (plane((2, 3), u=np.zeros((4, 3))), r"`initial.u`.*\(4, 3\).*\(3, 4\)"),
        (plane((2, 3), u=np.zeros(12)), r"\(12,\).*\(3, 4\)"),
        (plane((2, 3), w=np.zeros((3, 4))), r"`initial.w`.*\(3, 4\).*\(2, 4\)"),
        (plane((2, 3), u_t=[1]), r"`initial.u_t`.*\(1,\).*\(3, 4\)"),
        (plane((2, 3), u=[]), r"\(0,\).*\(3, 4\)"),
        (plane((2, 2), u=xarray.DataArray(np.eye(3), dims=("y", "x"))), r"\(y, x\).*\(x, y\)"),
        (plane((1, 1), u=[[0, 0], [np.nan, 0]]), r"NaN at the index \(1, 0\)"),
        (plane((1, 1), u=[[0, 0], [0]]), "no array of numbers"),
        (plane((1, 1), u=np.eye(2) * 1j), "complex"),
        (plane((1, 1), u=np.ma.masked_equal(np.eye(2), 0)), "masked"),
        (plane((1, 1), u=None), "`initial.u`.*None"),
        (plane((1, 1), u=np.sin), "formula in a string"),
        (plane((1, 1), u=np.inf), "finite"),
        (plane((1, 1)) | {"constants": {"k": np.ones(2)}}, "`constants.k`.*cannot stand here"),
        (plane((1, 1)) | {"intial": {}}, "did you mean `initial`"),
        (plane((1, 1)) | {"params": {1: 2}}, "strings"),
        (plane((10**6, 10**6)), "cells"),
        ({"model": "smhd", "grid": {"length": 1, "cells": 4}, "time": {"step": 1, "end": 1}, "params": {"alpha2": 0},
          "initial": {"rho": np.ones(5), "u": 0}}, r"\(5,\).*\(4,\)"),
        ({}, "scheme"),
    ],
)  # fmt: skip
def test_a_bad_case_names_its_key(case, message):
    with pytest.raises(conserva.CaseError, match=message):
        conserva.run(case, prove=False)


def test_a_dict_that_holds_itself_is_refused(heat):
    heat["grid"]["grid"] = heat["grid"]
    with pytest.raises(conserva.CaseError, match="nested"):
        conserva.run(heat)


def test_arrays_give_tables(heat):
    table = {"at": [0, 8], "column": np.array([1, 17]), "interpolation": "linear"}
    changes = {"functions": {"f(z)": table}, "derived.v": "f(s)", "initial.u": table}
    fields = conserva.Stepper(heat, changes, prove=False).fields
    assert list(fields["u"]) == list(fields["v"]) == list(range(1, 17, 2))
    with pytest.raises(conserva.CaseError, match=r"\(2,\).*\(3,\)"):
        conserva.Stepper(heat, {"initial.u": table | {"column": [1, 2, 3]}})


def test_steps_by_hand_equal_a_whole_run(heat):
    stepper = conserva.Stepper(heat, {"output.every": 1})
    stepper.step()
    assert stepper.result().status == "interrupted"
    stepper.advance_to(1.25)
    assert (stepper.steps, stepper.time, stepper.time_of("u")) == (5, 1.25, 1.25)
    assert stepper.laws["mass"].initial == 140 and list(stepper.positions("u")["s"]) == list(range(8))
    assert stepper.run().to_xarray().identical(conserva.run(heat, {"output.every": 1}).to_xarray())
    stepper.step(2)
    np.testing.assert_allclose(stepper.fields["u"], by_numpy(SQUARES, 12), rtol=1e-14)
    for call in (lambda: stepper.advance_to(3.1), lambda: stepper.advance_to(0), lambda: stepper.step(-1)):
        with pytest.raises(conserva.InputError):
            call()
    assert stepper.steps == 12


def test_a_staggered_field_tells_its_time(references):
    stepper = conserva.Stepper(references / "dam_break.toml", {"cells": 10})
    stepper.step(3)
    data = stepper.result().to_xarray()
    for name in stepper.fields:
        assert stepper.time_of(name) == pytest.approx(0.006 + data[name].attrs.get("time_offset", 0))
    scheme = "scheme S { grid t: tau; field u at [1/2]; equation e: Dp(u, t) = 1; }"
    stepper = conserva.Stepper({"scheme": scheme, "time": {"step": 1, "end": 9}, "exact.u": "t"}, prove=False)
    stepper.step(3)
    assert stepper.fields["u"] == stepper.time_of("u") != stepper.time


def test_arrays_own_their_memory(heat):
    given = SQUARES.astype(float)
    stepper = conserva.Stepper(heat, {"initial.u": given}, prove=False)
    given[:] = 0
    field, data = stepper.fields["u"], stepper.result().to_xarray()
    stepper.step(5)
    np.testing.assert_allclose(stepper.fields["u"], by_numpy(SQUARES, 5), rtol=1e-14)
    del stepper
    gc.collect()
    conserva.run(heat, {"initial.u": -1}, prove=False)
    assert list(field) == list(data["u"][0]) == list(SQUARES)
    with pytest.raises(ValueError, match="read-only"):
        field[0] = 1


def test_a_condition_ends_a_run(heat):
    steps = next(count for count in range(10) if by_numpy(SQUARES, count).max() < 30)
    result = conserva.run(heat, {"totals.high": "max(u - 30, 0)", "time.until": "high <= 0"}, prove=False)
    assert (result.status, result.steps) == ("finished", steps)


def test_a_steady_result_has_no_time(examples):
    data = conserva.run(examples / "bratu.toml", {"grid.x.cells": 8, "grid.y.cells": 8}).to_xarray()
    assert data["u"].dims == ("x", "y") and data["u"].max() == pytest.approx(0.797, abs=0.01)


def test_a_failed_step_keeps_the_last_good_state():
    scheme = "scheme S { grid t: tau; field u; assume u > 0; equation e: Dp(u, t) = -1; }"
    with pytest.raises(conserva.StepError, match="u > 0") as caught:
        conserva.run({"scheme": scheme, "time": {"step": 1, "end": 9}, "initial": {"u": 2.5}}, prove=False)
    result = caught.value.stepper.result()
    assert result.status == "failed" and list(result.to_xarray()["u"]) == [2.5, 1.5, 0.5]


def test_doubts_are_warnings(heat):
    with pytest.warns(conserva.ConservaWarning, match="`u`") as caught:
        result = conserva.run(heat, {"kappa": 3, "steps": 200}, prove=False)
    assert [str(each.message) for each in caught] == list(result.warnings)
    assert caught[0].filename == __file__
    with pytest.warns(conserva.ConservaWarning, match="`mass` is refuted"):
        assert not conserva.run(heat, {"scheme": heat["scheme"].text.replace("? = heat", "? = u * heat")}).laws


def test_frames_cannot_exhaust_the_memory(heat):
    with pytest.raises(conserva.CaseError, match="output.every.*max_bytes"):
        conserva.run(heat, {"output.every": 0.25, "steps": 10**9}, prove=False, max_bytes=10_000)
