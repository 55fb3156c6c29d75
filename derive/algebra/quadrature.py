"""Adaptive Gauss-Legendre integration at the working precision.

The error of a panel is taken to be its change on halving. That is an estimate, not a proof, and a
very cautious one for the smooth integrands that it is given.
"""

import heapq
from collections.abc import Callable
from functools import lru_cache

from flint import arb, ctx

MAX_PANELS = 4000

Integrand = Callable[[arb], arb]


@lru_cache(maxsize=8)
def _rule(bits: int) -> list[tuple[arb, arb]]:
    order = 8 + bits // 6
    return [arb.legendre_p_root(order, k, weight=True) for k in range(order)]


def nodes(low: arb, high: arb) -> list[tuple[arb, arb]]:
    """The points and weights of one panel."""
    middle, half = (low + high) / 2, (high - low) / 2
    return [(middle + half * x, half * weight) for x, weight in _rule(ctx.prec)]


def panels(f: Integrand, low: arb, high: arb) -> tuple[list[tuple[arb, arb]], arb]:
    """Panels that cover low..high finely enough, and the integral. The worst panel is halved first."""

    def estimate(a: arb, b: arb) -> arb:
        return sum((weight * f(x) for x, weight in nodes(a, b)), arb(0))

    def entry(a: arb, b: arb, coarse: arb) -> tuple:
        middle = ((a + b) / 2).mid()
        halves = estimate(a, middle), estimate(middle, b)
        return -(halves[0] + halves[1] - coarse).mid().abs_upper(), len(heap), a, middle, b, *halves

    heap: list[tuple] = []
    heap.append(entry(low, high, estimate(low, high)))
    while True:
        total, error = sum((x[5] + x[6] for x in heap), arb(0)), -sum(x[0] for x in heap)
        if (
            error <= max(total.abs_upper() * arb(2) ** (24 - ctx.prec), 4 * total.rad())
            or len(heap) > MAX_PANELS
        ):
            return [ends for x in heap for ends in (x[2:4], x[3:5])], total + arb(0, 2 * error)
        _, _, a, middle, b, left, right = heapq.heappop(heap)
        heapq.heappush(heap, entry(a, middle, left))
        heapq.heappush(heap, entry(middle, b, right))


def integrate(f: Integrand, low: arb, high: arb | None) -> arb:
    """`high` is None for infinity."""
    if high is None:
        return panels(lambda u: f(low + u / (1 - u)) / (1 - u) ** 2, arb(0), arb(1))[1]
    return panels(f, low, high)[1]
