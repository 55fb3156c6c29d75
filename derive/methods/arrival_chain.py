"""General arrivals at exponential servers: the chain seen by arrivals.

While all servers are busy the services between two arrivals are a mixed Poisson number, so from
there on the chain's distribution is geometric. Time averages follow by counting level crossings.
"""

from collections.abc import Iterator

import sympy as sp

from derive.algebra import sums
from derive.algebra.cases import pieces, resolve
from derive.algebra.implicit import Root
from derive.algebra.steps import equation
from derive.errors import NoClosedForm
from derive.methods.shapes import station
from derive.methods.steady_state import Worked, polynomial_times_power, state_p
from derive.methods.unsolved import Unsolved
from derive.queues.measures import ref
from derive.queues.model import Model

seen = sp.Function("@arrival_p")


class ArrivalChain(Unsolved):
    @staticmethod
    def fits(model: Model) -> bool:
        found = station(model)
        return bool(found and found.is_plain and found.service.family == "exp")

    def __init__(self, model: Model) -> None:
        super().__init__(
            model, "below the number of servers, the probabilities solve a linear system of that size"
        )
        found = self.station
        assert found is not None and found.arrivals is not None
        n, k, x, t = (
            model.state[0].symbol,
            model.index,
            model.unused("x", "y", positive=True),
            model.unused("t", "u", positive=True),
        )
        self.n, self.servers, self.rate = n, found.servers, found.rate
        self.serving = found.servers / found.service.moment(1)
        self.sigma = sigma = self.root("sigma", Root(found.arrivals.transform(self.serving * (1 - x)) - x, x))
        poisson = sp.exp(-self.serving * t) * (self.serving * t) ** k / sp.factorial(k)
        chance = sp.Integral(poisson * sp.Function("arrival_density")(t), (t, 0, sp.oo))
        self.balance = [
            equation(seen(n), sp.Sum(seen(n - 1 + k) * chance, (k, 0, sp.oo)), when=n >= self.servers)
        ]
        self.delayed = sigma if self.servers == 1 else ref("P_wait")
        self.step(
            "While every server is busy, the services between two arrivals are a Poisson number; a geometric trial "
            "solution turns the average over the time between them into its Laplace transform.",
            [
                *self.balance,
                equation(sigma, found.arrivals.transform(self.serving * (1 - sigma))),
                equation(seen(n), self._seen(n), when=n >= self.servers - 1),
                *map(equation, self.conditions),
            ],
            self.identity(
                "the Poisson series sums to the transform's kernel",
                sp.Sum(poisson * x**k, (k, 0, sp.oo)) - sp.exp(-self.serving * (1 - x) * t),
            ),
        )
        crossing = self.serving * self._time(n) - self.rate * self._seen(n - 1)
        self.step(
            "The number crosses each level as often downwards, by a service, as upwards, by an arrival.",
            [
                equation(
                    sp.Min(n, self.servers) / found.service.moment(1) * state_p(n),
                    self.rate * seen(n - 1),
                    when=n >= 1,
                )
            ],
            self.identity("the geometric tails satisfy it", crossing),
        )

    def _seen(self, count: sp.Expr) -> sp.Expr:
        return self.delayed * (1 - self.sigma) * self.sigma ** (count - self.servers)

    def _time(self, count: sp.Expr) -> sp.Expr:
        return self.load * self._seen(count - 1)

    def _average(self, f: sp.Expr, tail: sp.Expr) -> Iterator[sp.Expr]:
        """The terms of the mean of an f that is constant below the number of servers, given the probabilities above."""
        n, f = self.n, sp.S(f)
        base = resolve(f.xreplace({n: sp.S.Zero}), self.region)
        if not self.is_zero(f - base, sp.And(n >= 0, n < self.servers)):
            raise NoClosedForm(self.why)
        for piece in pieces(f, n, self.servers, sp.oo, self.region):
            for part, sign in ((piece.value, 1), (base, -1))[: 2 if piece.value != base else 0]:
                poly, x = polynomial_times_power(part, n)
                yield sign * sums.total(
                    poly, tail * x**n, self.sigma * x, n, piece.low, piece.high, self.model.index
                )
        yield base

    def mean(self, f: sp.Expr) -> Worked:
        try:
            value = sp.Add(*self._average(f, self._time(self.n)))
        except NoClosedForm:
            return super().mean(f)
        return Worked(value, sp.Sum(f * state_p(self.n), (self.n, 0, sp.oo)), value)

    def mean_at(self, f: sp.Expr, count: sp.Expr) -> Worked:
        if count == 0 or self.servers != 1:
            return super().mean_at(f, count)
        value = f * sp.Piecewise((1 - self.load, sp.Eq(count, 0)), (self._time(count), True))
        return Worked(value, f * state_p(count), value)

    def firings(self, clock: str, f: sp.Expr, count: sp.Expr | None = None) -> Worked:
        if count is not None and self.servers != 1:
            raise NoClosedForm(self.why)
        found = (
            sp.Add(*self._average(f, self._seen(self.n)))
            if count is None
            else sp.S(f).xreplace({self.n: count}) * self._seen(count)
        )
        return Worked(self.rate * found, self.rate * found, self.rate * found)

    def special_measure(self, name: str, *arguments: sp.Expr) -> Worked:
        if name not in ("Wq_tail", "Wq_lst") and (name, self.servers) != ("W_tail", 1):
            raise NoClosedForm("this method does not derive it")
        x, k, (at,) = sp.Dummy("x", positive=True), self.model.index, arguments
        share = sp.S.One if name == "W_tail" else self.delayed
        erlang = self.serving * (self.serving * x) ** k / sp.factorial(k) * sp.exp(-self.serving * x)
        density = sums.total(
            sp.S.One,
            share * (1 - self.sigma) * self.sigma**k * erlang,
            self.sigma * self.serving * x / (k + 1),
            k,
            sp.S.Zero,
            sp.oo,
            k,
        )
        decay = self.tidy(-density.diff(x) / density)
        value = 1 - share + share * decay / (decay + at) if name == "Wq_lst" else share * sp.exp(-decay * at)
        check = self.identity(
            "the mixture of Erlang densities is this exponential one",
            density - share * decay * sp.exp(-decay * x),
        )
        return Worked(
            value,
            value,
            value,
            reason="A geometric number of exponential stages is exponential.",
            check=check,
        )
