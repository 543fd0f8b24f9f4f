"""Derive the tables in coefficients.h. Run it by hand; it needs mpmath.

Each table is a near-minimax fit in relative error: least squares on Chebyshev
nodes, reweighted by the last denominator (Sanathanan and Koerner's iteration).
"""

from collections.abc import Callable, Sequence

import mpmath as mp
import numpy as np

mp.mp.dps = 120


def show(name: str, values: Sequence[float]) -> None:
    print(f"static const double {name}[{len(values)}] = {{")
    for i in range(0, len(values), 3):
        print("    " + " ".join(f"{float(v)!r}," for v in values[i : i + 3]))
    print("};")


def fit(
    name: str, function: Callable[[mp.mpf], mp.mpf], low: float, high: float, top: int, bottom: int
) -> None:
    """Print a ratio of polynomials of degrees `top` and `bottom`, lowest power first."""
    nodes = [(1 - mp.cospi((mp.mpf(i) + 0.5) / 150)) / 2 for i in range(150)]
    # A rational fit over a long range needs most of its nodes near the origin.
    xs = [low + (high - low) * (node**2 if bottom else node) for node in nodes]
    ys = [function(x) for x in xs]
    below = [mp.mpf(1)]
    for _ in range(8 if bottom else 1):
        weights = [1 / (y * mp.polyval(below[::-1], x)) for x, y in zip(xs, ys, strict=True)]
        rows = mp.matrix(
            [
                [w * x**k for k in range(top + 1)] + [-w * y * x**k for k in range(1, bottom + 1)]
                for x, y, w in zip(xs, ys, weights, strict=True)
            ]
        )
        target = mp.matrix([w * y for y, w in zip(ys, weights, strict=True)])
        solution = [mp.mpf(float(c)) for c in mp.lu_solve(rows.T * rows, rows.T * target)]
        above, below = solution[: top + 1], [mp.mpf(1), *solution[top + 1 :]]
    error = max(
        abs(mp.polyval(above[::-1], x) / mp.polyval(below[::-1], x) / y - 1)
        for x, y in zip(xs, ys, strict=True)
    )
    print(f"/* Relative error {float(error):.0e}. */")
    show(name + ("_TOP" if bottom else ""), above)
    if bottom:
        show(name + "_BOTTOM", below)


def quantile_ratio(s: mp.mpf) -> mp.mpf:
    """q(u) / (2u - 1) at s = sqrt(4 - log(4u(1 - u))) - 2."""
    product = mp.exp(4 - (s + 2) ** 2)
    centred = mp.sqrt(1 - product)
    log_tail = mp.log(product / (2 * (1 + centred)))
    return mp.findroot(lambda q: mp.log(mp.ncdf(-q)) - log_tail, 1.4 * s + centred) / centred


if __name__ == "__main__":
    fit("EXP", lambda r: (mp.expm1(r) - r) / r**2, -0.3466, 0.3466, 9, 0)
    fit("ATANH", lambda z: (mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 1) / z, 0, 0.0295, 6, 0)
    fit("MILLS", lambda x: mp.ncdf(-x) / mp.npdf(x), 0, 40, 9, 10)
    fit("QUANTILE", quantile_ratio, 0, 24.7, 17, 16)
    points, masses = np.polynomial.legendre.leggauss(24)
    show("LEGENDRE_NODES", list((points + 1) / 2))
    show("LEGENDRE_WEIGHTS", list(masses / 2))
