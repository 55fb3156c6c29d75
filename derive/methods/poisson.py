"""The Poisson process, from its one transition: the count goes up by one at a constant rate."""

import sympy as sp

from derive.algebra.calculus import integral
from derive.algebra.series import coefficient, taylor

_z, _t = sp.Dummy("z"), sp.Dummy("t", positive=True)


def count_pgf(rate: sp.Expr, t: sp.Expr, z: sp.Expr) -> sp.Expr:
    """In time, each jump multiplies zᴺ by z, so G' = rate·(z - 1)·G, from G = 1."""
    return sp.exp(rate * (z - 1) * t)


def merged(rates: list[sp.Expr]) -> sp.Expr:
    """The rate of the sum of independent processes, whose generating functions multiply."""
    return _rate_of(sp.Mul(*(count_pgf(rate, _t, _z) for rate in rates)))


def thinned(rate: sp.Expr, kept: sp.Expr) -> sp.Expr:
    """The rate that is left when each event is kept with this probability."""
    return _rate_of(count_pgf(rate, _t, 1 - kept + kept * _z))


def _rate_of(pgf: sp.Expr) -> sp.Expr:
    return sp.expand(pgf.diff(_z).diff(_t).xreplace({_z: 1}))


def count_chance(rate: sp.Expr, t: sp.Expr, n: sp.Expr) -> sp.Expr:
    """
    >>> count_chance(sp.S(2), sp.S(1), sp.S(3))
    4*exp(-2)/3
    """
    any_count, index = sp.symbols("n k", cls=sp.Dummy, integer=True)
    return coefficient(count_pgf(rate, t, _z), _z, any_count, index).xreplace({any_count: n})


def count_moments(rate: sp.Expr, t: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The mean and the variance."""
    _, mean, half_second = taylor(count_pgf(rate, t, _z), _z, 1, 3)
    return mean, sp.expand(2 * half_second + mean - mean**2)


def gap_beyond(rate: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The time to the next event exceeds t when the count is still 0."""
    return sp.S.Zero if t is sp.oo else count_pgf(rate, t, sp.S.Zero)


def gap_density(rate: sp.Expr, t: sp.Expr) -> sp.Expr:
    return -gap_beyond(rate, _t).diff(_t).xreplace({_t: t})


def gap_moments(rate: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The mean and the variance."""
    mean, square = (integral(_t**k * gap_density(rate, _t), _t, sp.S.Zero, sp.oo) or sp.nan for k in (1, 2))
    return mean, square - mean**2


def first_of(rate: sp.Expr, other: sp.Expr) -> sp.Expr:
    """The chance that a gap at `rate` ends before an independent one at `other`."""
    return integral(sp.powsimp(gap_density(rate, _t) * gap_beyond(other, _t)), _t, sp.S.Zero, sp.oo) or sp.nan
