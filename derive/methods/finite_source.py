"""N sources and one general server, by binomial moments.

Let X count the sources that are idle as a service ends. Any r given sources all stay idle through
a service with probability B*(rλ), so the means of C(X, r) satisfy a first-order recurrence.
"""

import sympy as sp

from derive.algebra import linear
from derive.algebra.cases import resolve
from derive.algebra.identities import is_zero
from derive.algebra.rational import solve_linear
from derive.algebra.steps import Check, equation
from derive.errors import NoClosedForm
from derive.methods.shapes import station
from derive.methods.steady_state import Worked
from derive.methods.unsolved import Unsolved
from derive.queues.measures import ref
from derive.queues.model import Model

moment = sp.Function("binomial_moment")


def _per_source(model: Model) -> sp.Expr | None:
    level = model.state[0]
    total = sp.Add(*(t.intensity for t in model.events("arrival", "loss")))
    rate = resolve(total.xreplace({level.symbol: 0}), model.region) / level.high
    return rate if is_zero(total - rate * (level.high - level.symbol), model.states) else None


class FiniteSource(Unsolved):
    @staticmethod
    def fits(model: Model) -> bool:
        found = station(model)
        finite = found and found.servers == 1 and found.capacity is not sp.oo and not found.patience
        return (
            bool(finite)
            and not any(t.clock for t in model.events("arrival"))
            and _per_source(model) is not None
        )

    def __init__(self, model: Model) -> None:
        super().__init__(model, "only its means are derived")
        assert self.station is not None
        self.n, self.sources, self.rate = (
            model.state[0].symbol,
            self.station.capacity,
            _per_source(model) or sp.S.Zero,
        )
        law, N, k, i = self.station.service, self.sources, model.index, model.inner_index
        self.mean_service, last = law.moment(1), moment(N - 1)
        stays = law.unspecified.transform
        recurrence = stays(k * self.rate) * (moment(k) + moment(k - 1) - last * sp.binomial(N - 1, k - 1))
        # Divided by the product of its coefficients the recurrence telescopes, from B(0) = 1 to B(N) = 0.
        ratio = (
            1 / solve_linear(moment(k) - recurrence.xreplace({last: 0}), moment(k)) * moment(k - 1)
        ).xreplace({k: i})
        total = sp.Sum(sp.binomial(N - 1, k) * sp.Product(self.tidy(ratio), (i, 1, k)), (k, 0, N - 1))

        def solves(sources: int) -> bool:
            rows = [
                (moment(k) - recurrence).xreplace({N: sp.Integer(sources)}).xreplace({k: sp.Integer(r)})
                for r in range(1, sources)
            ]
            found = linear.solve(
                [row.xreplace({moment(0): 1}) for row in rows], [moment(r) for r in range(1, sources)]
            )
            return is_zero(found[moment(sources - 1)] * total.xreplace({N: sp.Integer(sources)}).doit() - 1)

        self.balance = [equation(moment(k), recurrence, when=sp.And(k >= 1, k < N))]
        sizes = (2, 3, 4) if not N.is_Integer else (N,) if 1 < N < 8 else ()
        self.step(
            "Let {0} be the mean number of sets of {1} sources that are all idle as "
            "a service ends; such a set was idle "
            "when it began and stayed so, and the last of them, {2}, is the chance that a departure leaves nobody.",
            [*self.balance, equation(last, 1 / total)],
            Check(
                "solving the recurrence by elimination for a few sources gives the same",
                lambda: all(map(solves, sizes)),
            ),
            moment(k),
            k,
            last,
        )
        idle = last / (N * self.rate)
        share = idle / (idle + self.mean_service)
        self.named[ref("p0")] = 1 / (1 + N * self.rate * self.mean_service * law.specialise(total))
        self.step(
            "From one departure to the next there is a service, and with that chance an idle spell before it.",
            [equation(ref("p0"), share, self.named[ref("p0")])],
            self.identity(
                "substituting gives the same",
                share.xreplace({last: sp.Symbol("x")})
                - 1 / (1 + N * self.rate * self.mean_service / sp.Symbol("x")),
            ),
        )

    def mean(self, f: sp.Expr) -> Worked:
        """Anything linear from 1 on: the sources send as many as the server completes."""
        n, p0 = self.n, ref("p0")
        above = resolve(f, self.region.given(n >= 1, n < self.sources))
        line = sp.S(above).as_poly(n)
        at_top = resolve(f.xreplace({n: self.sources}), self.region)
        if (
            line is None
            or line.degree() > 1
            or not is_zero(above.xreplace({n: self.sources}) - at_top, self.region)
        ):
            raise NoClosedForm(self.why)
        number = self.sources - (1 - p0) / (self.rate * self.mean_service)
        value = (
            above.xreplace({n: number})
            + (resolve(f.xreplace({n: sp.S.Zero}), self.region) - above.xreplace({n: 0})) * p0
        )
        return Worked(
            value,
            value,
            value,
            reason="The idle sources send customers as fast as the server completes them.",
        )

    def mean_at(self, f: sp.Expr, count: sp.Expr) -> Worked:
        if count != 0:
            raise NoClosedForm(self.why)
        value = resolve(sp.S(f).xreplace({self.n: count}), self.region) * ref("p0")
        return Worked(value, value, value)
