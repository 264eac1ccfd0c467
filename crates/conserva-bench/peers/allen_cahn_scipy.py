"""Allen-Cahn by Crank-Nicolson: Newton, SciPy's CG and an FFT preconditioner.

Usage: allen_cahn_scipy.py CELLS WARMUP STEPS LAYERS.
Prints the seconds of the timed steps and the sum of u^2 after the last one.
The first guess of a step is extrapolated from at most LAYERS earlier layers.

A step solves G(v) = 2u - G(u), where G(v) = v - tau/2 F(v). The equations are divided
by the weight of a neighbour, so that the stencil needs no products.
"""

import ctypes
import math
import platform
import sys
import time

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg.blas import daxpy, idamax
from scipy.sparse.linalg import LinearOperator, cg

Field = NDArray[np.float64]

EPS, TAU = 0.2, 0.1
TOLERANCE = 1e-11
# The largest error over the root mean square of the residual that CG leaves.
PEAK = 4.0


def largest(values: Field) -> float:
    return float(abs(values[idamax(values)]))


class Solver:
    """Newton's method on flat arrays, which BLAS updates in place."""

    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.weight = TAU / 2 * (EPS * cells / (2 * np.pi)) ** 2
        self.linear = 4 + (1 - TAU / 2) / self.weight
        self.cubic = TAU / 2 / self.weight
        self.diagonal, self.product, self.residual = np.ones((3, cells**2))
        wave = 2 * np.cos(2 * np.pi * np.arange(cells) / cells)
        # The preconditioner takes v^2 as 1/3. Each value serves both parts of a mode.
        symbol = self.linear + self.cubic - wave[:, None] - wave[: cells // 2 + 1]
        self.inverse = np.repeat(1 / (symbol * cells**2), 2, axis=1)
        shape = (cells**2, cells**2)
        self.jacobian = LinearOperator(shape, self.multiply, dtype=float)
        self.preconditioner = LinearOperator(shape, self.precondition, dtype=float)

    def subtract_neighbours(self, v: Field, out: Field) -> Field:
        n = self.cells
        for shift in (1, n):
            daxpy(v[shift:], out[:-shift], a=-1)
            daxpy(v[:-shift], out[shift:], a=-1)
        out[:n] -= v[-n:]
        out[-n:] -= v[:n]
        # The shifts by one ran over the ends of the rows.
        out[n::n] += v[n - 1 : -1 : n]
        out[n - 1 : -1 : n] += v[n::n]
        out[::n] -= v[n - 1 :: n]
        out[n - 1 :: n] -= v[::n]
        return out

    def multiply(self, p: Field) -> Field:
        return self.subtract_neighbours(p, np.multiply(self.diagonal, p, self.product))

    def precondition(self, r: Field) -> Field:
        n = self.cells
        modes = fft.fft(fft.rfft(r.reshape(n, n)), axis=0, overwrite_x=True)
        parts = modes.view(float)
        parts *= self.inverse
        modes = fft.ifft(modes, axis=0, norm="forward", overwrite_x=True)
        return fft.irfft(modes, n, norm="forward", overwrite_x=True).ravel()

    def linearize(self, v: Field) -> Field:
        """Sets the diagonal of the Jacobian at v, and returns the scaled G(v)."""
        out, diagonal = self.residual, self.diagonal
        np.square(v, diagonal)
        np.multiply(diagonal, self.cubic, out)
        out += self.linear
        diagonal *= 3 * self.cubic
        diagonal += self.linear
        out *= v
        return self.subtract_neighbours(v, out)

    def solve(self, v: Field, target: Field) -> None:
        """Improves v in place until the scaled G(v) meets the target."""
        for _ in range(50):
            residual = daxpy(target, self.linearize(v), a=-1)
            # An update d leaves the remainder 3/2 tau v d^2, and |v| is at most 1.
            # A linear solve gains nothing below that.
            remainder = 1.5 * TAU * (self.weight * largest(residual)) ** 2
            update, failure = cg(
                self.jacobian,
                residual,
                rtol=0,
                atol=max(TOLERANCE, remainder) / PEAK * self.cells / self.weight,
                maxiter=100,
                M=self.preconditioner,
            )
            if failure:
                sys.exit("CG does not converge")
            daxpy(update, v, a=-1)
            if remainder <= TOLERANCE:
                return
        sys.exit("Newton does not converge")


def keep_freed_memory() -> None:
    """Stops glibc from unmapping temporaries, whose pages would fault at every use."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_max = -1, -4
        libc = ctypes.CDLL(None)
        libc.mallopt(trim_threshold, 2**31 - 1)
        libc.mallopt(mmap_max, 0)


def main() -> None:
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    cells, warmup, steps, history = map(int, sys.argv[1:])
    if history < 1:
        sys.exit("LAYERS must be at least 1")
    keep_freed_memory()
    solver = Solver(cells)
    y = 2 * np.pi * np.arange(cells) / cells
    x = y[:, None]
    u = (0.5 * np.sin(x) * np.cos(2 * y) + 0.3 * np.cos(3 * x + y) + 0.1).ravel()
    # Layer k is row k modulo LAYERS.
    layers = np.tile(u, (history, 1))
    target = solver.linearize(u).copy()

    start = time.perf_counter()
    for step in range(warmup + steps):
        if step == warmup:
            start = time.perf_counter()
        # The last target is G(u), so the next one needs no stencil.
        target *= -1
        daxpy(u, target, a=2 / solver.weight)
        known = min(step + 1, history)
        weights = np.zeros(known)
        for age in range(known):
            weights[(step - age) % history] = (-1) ** age * math.comb(known, age + 1)
        np.dot(weights, layers[:known], out=u)
        solver.solve(u, target)
        layers[(step + 1) % history] = u
    seconds = time.perf_counter() - start
    print(f"{seconds:.9g} {np.square(u).sum():.17g}")


main()
