"""Writes CasADi's C for the residual and the sparse Jacobian of smhd.c to rows.c and rows.h.

Usage: smhd_casadi.py SX|MX CELLS. SX unrolls the grid into straight-line code; MX keeps loops over it.
"""

import sys

import casadi

Symbol, cells = getattr(casadi, sys.argv[1]), int(sys.argv[2])
u_new, u = Symbol.sym("u_new", cells - 1), Symbol.sym("u", cells - 1)
volume, volume_old = Symbol.sym("volume", cells), Symbol.sym("volume_old", cells)
constants = Symbol.sym("constants", 4)
lam, alpha2, nu, mu = casadi.vertsplit(constants)

jump = casadi.vertcat(u_new, 0) - casadi.vertcat(0, u_new)
volume_new = volume + lam * jump
m = -jump * (jump < 0)
flux = 1 / (volume_new * volume_old) - alpha2 * volume + 2 / (volume + volume_new) * m * (nu + mu * m)
residual = u_new - u + lam * (flux[1:] - flux[:-1])

inputs, outputs = [u_new, u, volume, volume_old, constants], [residual, casadi.jacobian(residual, u_new)]
casadi.Function("rows", inputs, outputs, {"cse": True}).generate("rows.c", {"with_header": True})
