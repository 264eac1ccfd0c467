"""The Gray-Scott system by Euler steps on a periodic square, in py-pde and in Conserva's Python package.

Usage: gray_scott_py_pde.py ROUNDS. Prints the rows of a Markdown table.
Each contestant runs in a new process on one thread, and times are processor times with those of child processes.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

# By the cells along a side.
TIMED_STEPS = {256: 1024, 1024: 512}
FIRST_STEPS = 10
AGREEMENT = 1e-10

SCHEME = """scheme GrayScott {
    grid t: tau, x: hx, y: hy;
    field u, v;
    equation first: Dp(u, t) = 0.16 * (Dm(Dp(u, x), x) + Dm(Dp(u, y), y)) - u * v^2 + 0.035 * (1 - u);
    equation second: Dp(v, t) = 0.08 * (Dm(Dp(v, x), x) + Dm(Dp(v, y), y)) + u * v^2 - 0.095 * v;
    CLAIM
}"""
BALANCE = """balance mass: Dp(u + v, t) - Dm(Dp(0.16 * u + 0.08 * v, x), x) - Dm(Dp(0.16 * u + 0.08 * v, y), y)
    + 0.095 * v - 0.035 * (1 - u) = first + second;"""

# Takes so many steps, and returns both fields.
Advance = Callable[[int], Any]


def py_pde(u: Any, v: Any) -> Advance:
    import pde

    grid = pde.CartesianGrid([(0, len(u))] * 2, u.shape, periodic=True)
    state = pde.FieldCollection([pde.ScalarField(grid, u), pde.ScalarField(grid, v)])
    rates = {
        "u": "0.16 * laplace(u) - u * v**2 + 0.035 * (1 - u)",
        "v": "0.08 * laplace(v) + u * v**2 - 0.095 * v",
    }
    # `solve` would compile again at each call, so its stepper is made once.
    stepper = pde.EulerSolver(pde.PDE(rates), backend="numba", adaptive=False).make_stepper(state, dt=1.0)

    def advance(steps: int) -> Any:
        stepper(state, 0.0, float(steps))
        return state.data

    return advance


def ours(u: Any, v: Any, claim: str) -> Advance:
    import conserva

    axis = {"length": len(u), "cells": len(u), "periodic": True}
    case = {
        "scheme": SCHEME.replace("CLAIM", claim),
        "grid": {"x": axis, "y": axis},
        "time": {"step": 1, "end": 10**6},
        "initial": {"u": u, "v": v},
        "solver": {"threads": 1},
    }
    stepper = conserva.Stepper(case, progress=False)
    if bool(stepper.laws) != bool(claim):
        sys.exit("the balance is not monitored")

    def advance(steps: int) -> Any:
        stepper.step(steps)
        return list(stepper.fields.values())

    return advance


CONTESTANTS: dict[str, Callable[[Any, Any], Advance]] = {
    "py-pde": py_pde,
    "Conserva": lambda u, v: ours(u, v, ""),
    "with a balance proved and monitored": lambda u, v: ours(u, v, BALANCE),
}


def clock() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def contest(name: str, side: int, answer: str) -> None:
    """Prints the seconds from the start of Python to the first result, and the nanoseconds for each cell and step."""
    import numpy as np

    seed = 0.25 * np.random.default_rng(1).random((side, side))
    advance = CONTESTANTS[name](1 - 2 * seed, seed)
    advance(FIRST_STEPS)
    first, steps = clock(), TIMED_STEPS[side]
    fields = advance(steps)
    print(json.dumps([first, (clock() - first) * 1e9 / (steps * side**2)]))
    np.save(answer, fields)


def compare(side: int, rounds: int, folder: Path) -> None:
    import numpy as np

    times: dict[str, list[list[float]]] = {name: [] for name in CONTESTANTS}
    for _ in range(rounds):
        for name, own in times.items():
            # An empty cache makes Conserva unpack its prover and ask it.
            with tempfile.TemporaryDirectory() as cache:
                settings = {"CONSERVA_CACHE": cache, "NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
                command = [sys.executable, __file__, name, str(side), str(folder / name)]
                own.append(json.loads(subprocess.check_output(command, env=os.environ | settings)))
    best = {name: np.min(own, axis=0) for name, own in times.items()}
    for name, (first, step) in best.items():
        difference = abs(np.load(folder / f"{name}.npy") - np.load(folder / "py-pde.npy")).max()
        sooner, faster = best["py-pde"] / best[name]
        print(f"| {side**2} | {name} | {step:.2f} | {faster:.2f} | {first:.2f} | {sooner:.1f} | {difference:.0e} |")
        if not difference <= AGREEMENT:
            sys.exit(f"{name} and py-pde give different answers")


def main() -> None:
    match sys.argv[1:]:
        case [rounds]:
            with tempfile.TemporaryDirectory() as folder:
                for side in TIMED_STEPS:
                    compare(side, int(rounds), Path(folder))
        case [name, cells, answer]:
            contest(name, int(cells), answer)
        case _:
            sys.exit(__doc__)


main()
