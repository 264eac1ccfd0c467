"""The step of smhd.c in NumPy, with LAPACK's tridiagonal solve. Usage: smhd_numpy.py INPUT OUTPUT."""

import sys
import time

import numpy as np
from scipy.linalg.lapack import dgtsv

data = np.fromfile(sys.argv[1])
cells, untimed_steps, timed_steps = map(int, data[:3])
h, tau, tolerance, alpha2, nu, mu = data[3:9]
lam = tau / h


def rows(u_new, u, volume, volume_old):
    jump = u_new[1:] - u_new[:-1]
    volume_new = volume + lam * jump
    pressure = 1 / (volume_new * volume_old)
    rho = 2 / (volume + volume_new)
    m = np.maximum(-jump, 0)
    omega = rho * m * (nu + mu * m)
    flux = pressure - alpha2 * volume + omega
    slope = -lam * (lam * (pressure / volume_new + 0.5 * rho * omega) + rho * (nu * (jump < 0) + 2 * mu * m))
    return u_new[1:-1] - u[1:-1] + lam * (flux[1:] - flux[:-1]), 1 - slope[1:] - slope[:-1], slope[1:-1]


def solve(u_new, u, volume, volume_old):
    """Newton on u_new, in place. Returns the new volumes and the number of iterations."""
    previous = 0
    for iteration in range(1, 51):
        residual, diagonal, off = rows(u_new, u, volume, volume_old)
        update = dgtsv(off, diagonal, off, residual, overwrite_d=True, overwrite_b=True)[3]
        size = np.abs(update).max()
        if iteration == 1:
            limit = tolerance * max(np.abs(u_new).max(), size)
        converged = size <= limit or (2 * size < previous and size * size / (previous - size) <= limit)
        u_new[1:-1] -= update
        while (volume_new := volume + lam * (u_new[1:] - u_new[:-1])).min() <= 0:
            update /= 2
            u_new[1:-1] += update
            converged = False
        if converged:
            return volume_new, iteration
        previous = size
    sys.exit("Newton does not converge")


def main():
    volume = volume_old = data[9:]
    x, u, u_old, u_older = np.zeros((4, cells + 1))
    for step in range(untimed_steps + timed_steps):
        if step in (0, untimed_steps):
            start, total = time.perf_counter(), 0
        u_new = 3 * (u - u_old) + u_older
        volume_new, iterations = solve(u_new, u, volume, volume_old)
        x += tau * u_new
        u_older, u_old, u, volume_old, volume = u_old, u, u_new, volume, volume_new
        total += iterations
    print(time.perf_counter() - start, total)
    x.tofile(sys.argv[2])


main()
