"""Writes CasADi's C for the residual and the sparse Jacobian of schemes/jacobians.scheme to rows.c and rows.h.

Usage: jacobian_casadi.py Bratu|Diffusion SX|MX SIDE. The sides of the unit square hold the value 0.
"""

import sys

import casadi


def main(problem: str, graph: str, side: int) -> None:
    nodes = side + 1
    values = getattr(casadi, graph).sym("u", nodes, nodes)
    u = type(values)(values)
    for end in (0, side):
        u[end, :] = 0
        u[:, end] = 0

    def divergence(lines: casadi.SX | casadi.MX) -> casadi.SX | casadi.MX:
        above, below = lines[1:, 1:-1], lines[:-1, 1:-1]
        flux = above - below
        if problem == "Diffusion":
            flux *= 1 + ((above + below) / 2) ** 2
        return (flux[1:, :] - flux[:-1, :]) * side**2

    source = 6 * casadi.exp(u[1:-1, 1:-1]) if problem == "Bratu" else 1
    residual = type(values)(values)
    residual[1:-1, 1:-1] = divergence(u) + divergence(u.T).T + source
    outputs = [residual, casadi.jacobian(residual, values)]
    function = casadi.Function("rows", [values], outputs, {"cse": True})
    function.generate("rows.c", {"with_header": True})


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
