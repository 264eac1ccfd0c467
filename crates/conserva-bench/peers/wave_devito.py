"""The wave equation by leapfrog in Devito, on the unit square or cube.

Usage: wave_devito.py AXES CELLS WARMUP STEPS [in_place|three_buffers].
Prints the seconds of the timed steps and the sum of u^2 after the last one.
"""

import functools
import sys

import numpy as np
from devito import Buffer, Eq, Grid, Operator, TimeFunction, configuration

COURANT = 0.5


def main() -> None:
    storage = sys.argv[5] if len(sys.argv) == 6 else "in_place"
    if len(sys.argv) not in (5, 6) or storage not in ("in_place", "three_buffers"):
        sys.exit(__doc__)
    axes, cells, warmup, steps = map(int, sys.argv[1:5])
    configuration["language"] = "C"
    configuration["log-level"] = "ERROR"

    # Lengths and times are counted in cells, so every weight is an exact literal.
    grid = Grid(shape=(cells + 1,) * axes, extent=(cells,) * axes, dtype=np.float64)
    u = TimeFunction(
        name="u",
        grid=grid,
        time_order=2,
        # This halo aligns the first interior node of every row to 32 bytes.
        space_order=(2, 3, 4 - cells % 4),
        save=Buffer(2) if storage == "in_place" else None,
    )
    x = np.arange(cells + 1) / cells
    profile = np.sin(np.pi * x) * np.exp(x)
    profile[[0, -1]] = 0
    u.data[:] = functools.reduce(np.multiply.outer, [profile] * axes)

    leap = 2 * u - u.backward + COURANT**2 * u.laplace
    operator = Operator(Eq(u.forward, leap, subdomain=grid.interior), subs=grid.spacing_map)
    if warmup:
        operator.apply(time_m=0, time_M=warmup - 1)
    summary = operator.apply(time_m=warmup, time_M=warmup + steps - 1)
    # Devito's timers sit in the generated C, and leave out the checks of arguments.
    seconds = sum(section.time for section in summary.values())
    last = np.asarray(u.data[(warmup + steps) % u.time_size])
    print(f"{seconds:.9g} {np.square(last).sum():.17g}")


main()
