"""Time-dependent results for constant rates, from the same walk without its barrier at 0.

That walk is the difference of two Poisson counts, and the sum over their joint values is a Bessel series.
"""

import sympy as sp

from derive.algebra.rational import cancel, coefficients
from derive.algebra.steps import Check, Step, equation
from derive.methods.steady_state import SteadyState, Worked

walk = sp.Function("walk")
ORDER = 6  # of the Taylor series in time that the checks compare


class RandomWalk:
    def __init__(self, steady: SteadyState, up: sp.Expr, down: sp.Expr) -> None:
        self.steady, self.up, self.down = steady, up, down
        self.t = sp.Dummy("t", positive=True)

    def _bessel(self, j: sp.Expr, t: sp.Expr) -> sp.Expr:
        """The chance that the free walk has moved up by j at time t."""
        scale = sp.exp(-(self.up + self.down) * t) * (self.up / self.down) ** (j / 2)
        return scale * sp.besseli(j, 2 * sp.sqrt(self.up * self.down) * t, evaluate=False)

    def _poisson(self, j: sp.Expr, k: sp.Expr, t: sp.Expr) -> sp.Expr:
        """The chance of k moves down and k + j moves up, but for the factor exp(-(λ + μ)t)."""
        return (self.up * t) ** (k + j) / sp.factorial(k + j) * (self.down * t) ** k / sp.factorial(k)

    def _taylor(self, expr: sp.Expr) -> list[sp.Expr]:
        """The first terms in t of a combination of the w(j, t)."""
        decay = sp.Add(*((-(self.up + self.down) * self.t) ** k / sp.factorial(k) for k in range(ORDER + 1)))

        def series(j: sp.Expr, _: sp.Expr) -> sp.Expr:
            return sp.Add(*(self._poisson(j, sp.Integer(k), self.t) for k in range(max(-j, 0), ORDER + 1)))

        return ((coefficients(expr.replace(walk, series) * decay, self.t) or []) + [sp.S.Zero] * ORDER)[
            :ORDER
        ]

    def _step(self, t: sp.Expr) -> Step:
        j, k = sp.Symbol("j", integer=True), self.steady.model.index
        total = sp.exp(-(self.up + self.down) * t) * sp.Sum(self._poisson(j, k, t), (k, 0, sp.oo))

        def agrees() -> bool:
            x = sp.sqrt(self.up * self.down) * self.t
            terms = (
                (self.up / self.down) ** sp.Rational(i, 2)
                * x ** (2 * m + i)
                / (sp.factorial(m) * sp.factorial(m + i))
                - self._poisson(sp.Integer(i), sp.Integer(m), self.t)
                for i in range(3)
                for m in range(4)
            )
            return all(map(self.steady.is_zero, terms))

        return Step(
            "Without the barrier at 0 the number would be a difference of two Poisson counts, whose distribution "
            "{0} is a series for the Bessel function.",
            (equation(walk(j, t), total, self._bessel(j, t)),),
            Check("its first terms are those of the Bessel series", agrees),
            (walk(j, t),),
        )

    def _by_generator(self, start: int, absorbing: bool) -> list[dict[int, sp.Expr]]:
        """The Taylor coefficients of the true distribution, from the forward equations."""
        terms = [{start: sp.S.One}]
        for order in range(1, ORDER + 1):
            after: dict[int, sp.Expr] = {}
            for n, p in terms[-1].items():
                for to, rate in ((n + 1, self.up), (n - 1, self.down)):
                    if to >= 0 and not (absorbing and n == 0):
                        after[to] = after.get(to, 0) + p * rate / order
                        after[n] = after.get(n, 0) - p * rate / order
            terms.append({n: cancel(p) for n, p in after.items()})
        return terms

    def transient_p(self, count: sp.Expr, t: sp.Expr) -> Worked:
        """By reflection, P(N ≥ n) is the free walk's chance of n - i or more, plus ρⁿ times that of below -n - i."""
        (start,), k, load = (
            self.steady.model.initial or (sp.S.Zero,),
            self.steady.model.index,
            self.up / self.down,
        )

        def formula(n: sp.Expr, i: sp.Expr, last: sp.Expr, at: sp.Expr) -> sp.Expr:
            far = sp.Sum(walk(-k, at), (k, n + i + 2, last))
            return walk(n - i, at) + load**n * walk(-n - i - 1, at) + (1 - load) * load**n * far

        def agrees() -> bool:
            pairs = (
                (found, exact.get(n, 0))
                for n, i in ((0, 0), (2, 0), (1, 2))
                for found, exact in zip(
                    self._taylor(formula(sp.S(n), sp.S(i), n + i + 2 + ORDER, self.t).doit()),
                    self._by_generator(i, False),
                    strict=False,
                )
            )
            return all(cancel(a - b) == 0 for a, b in pairs)

        shown = formula(count, start, sp.oo, t)
        value = shown.replace(walk, self._bessel)
        reason = "Reflecting the paths that would go below 0 gives the distribution from the starting number."
        check = Check(f"its Taylor series in time solves the forward equations to order {ORDER - 1}", agrees)
        return Worked(value, shown, value, (self._step(t),), reason=reason, check=check)

    def busy_density(self, t: sp.Expr) -> Worked:
        def agrees() -> bool:
            exact = [order * terms.get(0, 0) for order, terms in enumerate(self._by_generator(1, True))]
            return all(
                cancel(a - b) == 0 for a, b in zip(self._taylor(walk(-1, self.t)), exact, strict=False)
            )

        value = (
            self._bessel(sp.S.NegativeOne, t).replace(
                sp.besseli, lambda j, x: sp.besseli(-j, x, evaluate=False)
            )
            / t
        )
        reason = (
            "By the ballot theorem, the density of the walk's first step below its start is "
            "its chance of being there, over the time."
        )
        check = Check(f"its Taylor series in time solves the forward equations to order {ORDER - 1}", agrees)
        return Worked(value, walk(-1, t) / t, value, (self._step(t),), reason=reason, check=check)
