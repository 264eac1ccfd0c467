import signal
from pathlib import Path

import pytest

import conserva

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def interruptible():
    """A shell starts a job in the background with Ctrl-C ignored, and Python would leave it so."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def examples():
    return ROOT / "examples"


@pytest.fixture
def references():
    return ROOT / "tests/cases/runs"


@pytest.fixture
def heat():
    """Explicit steps on a circle of eight points."""
    scheme = conserva.Scheme("""scheme Heat {
        grid t: tau, s: h;
        field u;
        param kappa = 1;
        equation heat: Dp(u, t) = kappa * Dm(Dp(u, s), s);
        law mass: ? = heat;
    }""")
    return {
        "scheme": scheme,
        "grid": {"length": 8, "cells": 8, "periodic": True},
        "time": {"step": 0.25, "steps": 10},
        "initial": {"u": [0, 1, 4, 9, 16, 25, 36, 49]},
    }
