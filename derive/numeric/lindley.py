"""One server when no chain of phases exists: Lindley's recursion for the offered wait, on a grid.

Times are spread over the nearest grid points so as to keep their means. This works in floats and
converges like a power of the step, so it yields a few digits; the bound is four times the change
on the last refinements.
"""

from typing import Any

import sympy as sp
from flint import arb

from derive.errors import PrecisionError
from derive.methods.shapes import Station
from derive.queues.distributions import Law

POINTS = 2**15
MAX_WIDENINGS = 14

Array = Any


def _limited_mean(law: Law, x: Array) -> Array:
    """E[min(X, x)], which is x itself for negative x."""
    import numpy as np
    from scipy.special import gammainc, gammaincc

    if law.mixture:
        y = np.maximum(x, 0)
        parts = ([float(v) for v in part] for part in law.mixture)
        return np.minimum(x, 0) + sum(
            p * (y * gammaincc(k, r * y) + k / r * gammainc(k + 1, r * y)) for p, k, r in parts
        )
    a, b = float(law.arguments[0]), float(law.arguments[-1])
    inside = np.clip(x, a, b) - a
    return np.minimum(x, b) - (inside**2 / (2 * (b - a)) if b > a else 0)


def _measures(found: Station, length: float, points: int) -> tuple[dict[str, float], float]:
    """The measures, and the probability in the last tenth of the grid."""
    import numpy as np
    from scipy.signal import fftconvolve
    from scipy.sparse.linalg import LinearOperator, lgmres

    assert found.arrivals is not None
    step = length / points
    x = step * np.arange(points)

    def beyond(law: Law, at: Array) -> Array:
        """P(X > at), averaged over one step."""
        return (_limited_mean(law, at + step / 2) - _limited_mean(law, at - step / 2)) / step

    def spread(law: Law) -> Array:
        weights = beyond(law, x - step / 2) - beyond(law, x + step / 2)
        weights[-1] += 1 - weights.sum()
        return weights

    service, gap = spread(found.service), spread(found.arrivals)
    stays = beyond(found.patience, x) if found.patience else np.ones(points)
    stays[0] = 1

    def after_arrival(v: Array) -> Array:
        work = fftconvolve(v * stays, service)
        work[points - 1] += work[points:].sum()
        return work[:points] + v * (1 - stays)

    def next_wait(v: Array) -> Array:
        left = fftconvolve(after_arrival(v), gap[::-1])
        left[points - 1] += left[: points - 1].sum()
        return left[points - 1 :]

    first = np.eye(1, points)[0]
    operator = LinearOperator(
        (points, points), matvec=lambda v: v - next_wait(v) + first * v.sum(), dtype=float
    )
    v, failed = lgmres(operator, first, rtol=1e-11, atol=0, inner_m=60, maxiter=60)
    if failed:
        raise PrecisionError("Lindley's recursion did not settle; the queue may be too near instability")
    rate, served = float(found.rate), float(v @ stays)
    wait = float(v @ (_limited_mean(found.patience, x) if found.patience else x))
    busy = rate * served * float(found.service.moment(1))
    delayed = 1 - float(after_arrival(v) @ beyond(found.arrivals, x))
    values = {
        "Wq": wait,
        "Lq": rate * wait,
        "L": rate * wait + busy,
        "W": wait + busy / rate,
        "P_wait": delayed,
    }
    values |= {
        "P_abandon": 1 - served,
        "throughput": rate * served,
        "busy": busy,
        "utilization": busy,
        "p0": 1 - busy,
    }
    return values, float(abs(v[-points // 10 :]).sum())


def applies(found: Station) -> bool:
    """Whether this is the only way: more than one general time, or a patience that is not exponential."""
    if found.servers != 1 or found.capacity is not sp.oo or found.arrivals is None:
        return False
    if found.patience is not None and found.patience.family != "exp":
        return not (found.is_poisson and found.service.family == "exp")
    return not (found.arrivals.is_phase_type or found.service.is_phase_type)


def measures(found: Station) -> dict[str, arb]:
    length = 8 * float(found.service.moment(1) + 1 / found.rate)
    for _ in range(MAX_WIDENINGS):
        if _measures(found, length, 2**10)[1] < 1e-11:
            break
        length *= 1.5
    else:
        raise PrecisionError("the waits are too long for Lindley's recursion on a grid")
    runs = [_measures(found, length, POINTS // coarser)[0] for coarser in (1, 2, 4, 8)]
    changes = {name: max(abs(runs[k][name] - runs[k + 1][name]) / 2**k for k in range(3)) for name in runs[0]}
    return {name: arb(found, 4 * changes[name] + 1e-9) for name, found in runs[0].items()}
