"""Birth-death chains: one variable that moves up or down by one.

The flows across the cut between n and n + 1 balance, so p(n + 1)/p(n) = birth(n)/death(n + 1).
That ratio is rational in n on each of a few ranges, and the sums over each range telescope.
"""

from dataclasses import dataclass

import sympy as sp

from derive.algebra import sums
from derive.algebra.cases import Piece, at_most, indicator, joined, pieces, resolve
from derive.algebra.identities import is_zero
from derive.algebra.rational import cancel, coefficients, factor, factors, fraction, linear_root
from derive.algebra.steps import Check, equation
from derive.algebra.textbook import size
from derive.errors import InputError, NoClosedForm
from derive.methods.levels import Levels
from derive.methods.steady_state import SteadyState, Worked, level_with, polynomial_times_power, state_p
from derive.queues.measures import ref
from derive.queues.model import Model

births, deaths = sp.Function("births"), sp.Function("deaths")
SMALL = 14  # the size up to which P0 is written out rather than kept as a name


@dataclass(frozen=True)
class Run:
    """On low..high, p(n) = weight·p(first state), and weight(n + 1) = ratio·weight(n)."""

    low: sp.Expr
    high: sp.Expr
    weight: sp.Expr
    ratio: sp.Expr


class BirthDeath(SteadyState):
    @staticmethod
    def fits(model: Model) -> bool:
        if len(model.state) != 1 or not model.is_markov:
            return False
        return all(t.change(model.state[0].symbol) in (-1, 0, 1) for t in model.transitions)

    def __init__(self, model: Model, with_special: bool = True) -> None:
        super().__init__(model)
        (self.level,) = model.state
        self.n = n = self.level.symbol
        self.birth, self.death = (
            sp.Add(*(t.intensity for t in model.transitions if t.change(n) == side)) for side in (1, -1)
        )
        plain = model.counts.get("system") == n and self.level.low == 0
        self.first = ref("p0") if plain else ref("C")
        self.levels = Levels(model)
        self.runs = self._runs(self._ratios())
        self.high = self.runs[-1].high
        self.balance = self.levels.balance
        self.steps.append(self.levels.balance_step())
        self._product_form()
        self._stability()
        if with_special:
            self._special_cases()
        self._normalise()

    def _ratios(self) -> list[Piece]:
        """birth(n)/death(n + 1) by ranges of n, as far as the chain can climb."""
        n, found = self.n, []
        both = sp.Tuple(self.birth, self.death.xreplace({n: n + 1}))
        for piece in pieces(both, n, self.level.low, self.level.high - 1, self.region):
            up, down = piece.value
            if up == 0:
                break
            if down == 0:
                raise NoClosedForm("the chain cannot come back down from some of its states")
            if piece.value.has(sp.Piecewise, sp.Min, sp.Max) or None in (
                coefficients(x, n) for x in fraction(up / down)
            ):
                raise NoClosedForm("the rates are not rational in the state on ranges of a known order")
            roots = (linear_root(base, n) for base, k in factors(up)[1] if k > 0)
            stops = [r for r in roots if r is not None and r.is_integer and self._within(r, piece)]
            found.append(Piece(piece.low, stops[0] - 1 if stops else piece.high, factor(up / down)))
            if stops:
                break
        return found or [Piece(self.level.low, self.level.low - 1, sp.S.One)]

    def _within(self, state: sp.Expr, piece: Piece) -> bool:
        return self.region.nonnegative(state - piece.low) and self.region.nonnegative(piece.high - state)

    def _runs(self, ratios: list[Piece]) -> list[Run]:
        n, runs, start = self.n, [], sp.S.One
        loads = [piece.value.as_independent(n, as_Add=False)[0] for piece in ratios]
        loads = [-load if load.could_extract_minus_sign() else load for load in loads]
        short = {}
        if not ratios[-1].value.has(n):
            short[loads[-1]] = self.abbreviate(loads[-1], "rho", "u")
        if loads[0] not in short:
            short[loads[0]] = self.abbreviate(loads[0], "a", "r")
        for piece, load in zip(ratios, loads, strict=True):
            scaled = [(cancel(load / meaning), name) for meaning, name in short.items()]
            usable = [scale * name for scale, name in scaled if scale.is_number]
            ratio = piece.value / load * min(usable, key=size, default=load)
            i = self.model.index
            weight = start * sums.product(ratio.xreplace({n: i}), i, piece.low, n - 1)
            runs.append(Run(piece.low, piece.high + (1 if piece is ratios[-1] else 0), weight, ratio))
            start = weight.xreplace({n: piece.high + 1})
        return runs

    def weight(self, state: sp.Expr) -> sp.Expr:
        """p(state)/p(first state), for a state in range."""
        branches = [
            (run.weight.xreplace({self.n: state}), at_most(state, run.high)) for run in self.runs[:-1]
        ]
        return sp.Piecewise(*branches, (self.runs[-1].weight.xreplace({self.n: state}), True))

    def _product_form(self) -> None:
        n, cuts = self.n, []
        for run in self.runs:
            piece = Piece(run.low, run.high - (1 if run is self.runs[-1] else 0), run.ratio)
            inside = self.region.given(piece.condition(n))
            up, down = resolve(self.birth, inside), resolve(self.death.xreplace({n: n + 1}), inside)
            cuts.append(equation(up * state_p(n), down * state_p(n + 1), when=piece.condition(n)))
        across = self.birth * state_p(n) - (self.death * state_p(n)).xreplace({n: n + 1})
        out, into = self.levels.flows(())
        interior = sp.And(n > self.level.low, sp.true if self.high is sp.oo else n < self.high)
        self.step(
            "Adding the equations up to {0} leaves the flows across the cut between {0} and {1}.",
            cuts,
            self.identity(
                "two neighbouring cut equations differ by a balance equation",
                across - across.xreplace({n: n - 1}) - (out - into),
                given=interior,
            ),
            n,
            n + 1,
        )
        forms = [equation(state_p(n), run.weight * self.first, when=self._range(run)) for run in self.runs]
        forms += [equation(*pair) for pair in self.abbreviations.items()]
        self.step(
            "Applying that again and again gives every probability as a multiple of the first.",
            forms,
            Check("it satisfies every balance equation", self._balances),
        )

    def _range(self, run: Run) -> sp.Basic:
        return Piece(run.low, run.high, run.weight).condition(self.n)

    def _balances(self) -> bool:
        def p(_: object, state: sp.Expr) -> sp.Expr:
            return self.weight(state) * indicator(at_most(state, self.high))

        return all(
            is_zero(self.plain(x), self.region.given(on)) for x, on in self.levels.satisfies_balance(p)
        )

    def _stability(self) -> None:
        if self.high is not sp.oo:
            return
        top, bottom = (coefficients(side, self.n) or [] for side in fraction(self.runs[-1].ratio))
        limit = self.tidy(top[-1] / bottom[-1]) if len(top) == len(bottom) else sp.S.Zero
        if len(top) > len(bottom):
            raise InputError(f"{self.model.name} has no steady state: births outgrow deaths")
        if limit == 1 and len(top) > 1:
            raise NoClosedForm("the ratio of births to deaths tends to 1, where the ratio test says nothing")
        self.require(limit < 1)
        ratio = state_p(self.n + 1) / state_p(self.n)
        inverted = sp.Dummy(positive=True)
        at_infinity = cancel(self.runs[-1].ratio.xreplace({self.n: 1 / inverted})).xreplace({inverted: 0})
        self.step(
            "By the ratio test, the probabilities have a finite sum "
            + (
                "whatever the rates."
                if limit == 0
                else "when this limit is below 1, which is the stability condition."
            ),
            [equation(sp.Limit(ratio, self.n, sp.oo), limit), *map(equation, self.conditions)],
            self.identity("the same limit follows from putting n = 1/x at x = 0", at_infinity - limit),
        )

    def _special_cases(self) -> None:
        """A finite geometric sum is 0/0 when its ratio is 1; solve the model again for that case."""
        names = {parameter.symbol: name for name, parameter in self.model.parameters.items()}
        for run in self.runs:
            length = run.high - run.low
            if length is sp.oo or run.ratio.has(self.n) or (length.is_Integer and length < sums.SHORT):
                continue
            gap = self.plain(run.ratio) - 1
            for x in sorted((x for x in gap.free_symbols if not x.is_integer), key=str):
                if (root := linear_root(gap, x)) is not None:
                    if sp.Eq(run.ratio, 1) not in dict(self.special):
                        there = BirthDeath(self.model.with_values({names[x]: root}), with_special=False)
                        self.special.append((sp.Eq(run.ratio, 1), there))
                    break

    def _sums(self, f: sp.Expr) -> tuple[list[sp.Expr], sp.Expr, sp.Expr]:
        """The sum of f·weight: in closed form by range, as written with p(n), and as plain sums."""
        n, closed, shown, raw = self.n, [], list[Piece](), sp.S.Zero
        for run in self.runs:
            for piece in joined(pieces(f, n, run.low, run.high, self.region), n):
                if piece.value == 0:
                    continue
                poly, x = polynomial_times_power(piece.value, n)
                term, ends = run.weight * x**n, (piece.low, piece.high)
                closed.append(sums.total(poly, term, run.ratio * x, n, *ends, self.model.index))
                raw += sp.Sum(poly * term, (n, *ends))
                if shown and shown[-1].value == piece.value and shown[-1].high + 1 == piece.low:
                    piece = Piece(shown.pop().low, piece.high, piece.value)
                shown.append(piece)
        return closed, sp.Add(*(_written(piece, state_p(n), n) for piece in shown)), raw

    def _normalise(self) -> None:
        closed, shown, raw = self._sums(sp.S.One)
        self.mass = sp.Add(*closed)
        by_range = sp.Add(*map(self.tidy, closed))
        together = self.tidy(1 / self.mass)
        keep_apart = self.mass.has(sp.Sum) or size(by_range) < size(together)
        self.named[self.first] = 1 / by_range if keep_apart else together
        self.written_out = not self.mass.has(sp.Sum) and size(self.named[self.first]) <= SMALL
        self.pivots.append(self.first)
        general = sp.And(*(~condition for condition, _ in self.special))
        results = [equation(self.first, self.named[self.first], when=general)]
        results += [equation(self.first, there.named[self.first], when=case) for case, there in self.special]
        checks = [
            self.identity("", self.first * raw - 1),
            *(there.steps[-1].check for _, there in self.special),
        ]
        self.step(
            "The probabilities add up to 1, which fixes {0}.",
            [equation(1, shown, self.first * raw), *results],
            Check("with this value the sum is 1", lambda: all(check.passed for check in checks)),
            self.first,
        )

    def _with_first(self, multiple: sp.Expr) -> sp.Expr:
        """multiple·P0, with an open sum traded for 1/P0 where that makes it shorter."""
        if self.written_out:
            return multiple * self.named[self.first]
        options = [multiple]
        for inert in sorted(self.mass.atoms(sp.Sum, sp.hyper) & multiple.atoms(sp.Sum, sp.hyper), key=str):
            options.append(multiple.xreplace({inert: linear_root(self.mass - 1 / self.first, inert)}))
        return min((self.tidy(option * self.first) for option in options), key=size)

    def mean(self, f: sp.Expr) -> Worked:
        closed, shown, raw = self._sums(f)
        value = self._with_first(sp.Add(*closed))
        if len(closed) > 1 and value.has(sp.Sum):
            value = min(value, self.first * sp.Add(*map(self.tidy, closed)), key=size)
        return Worked(value, shown, self.first * raw)

    def mean_at(self, f: sp.Expr, count: sp.Expr) -> Worked:
        state = level_with(self.model.counts["system"], self.n, count)
        when = sp.And(state >= self.level.low, at_most(state, self.high))
        inside = self.region.given(when, count >= 0)
        factor_at = resolve(sp.S(f).xreplace({self.n: state}), inside)
        weight = resolve(self.weight(state), inside)
        first = self.named[self.first] if self.written_out else self.first
        value = sp.piecewise_fold(factor_at * weight * first)
        when = sp.And(*(c for c in sp.And.make_args(when) if not self.region.given(count >= 0).decide(c)))
        return Worked(value, factor_at * state_p(state), factor_at * weight * self.first, when=when)


def _written(piece: Piece, p: sp.Expr, n: sp.Symbol) -> sp.Expr:
    term = piece.value * p
    return (
        term.xreplace({n: piece.low}) if piece.low == piece.high else sp.Sum(term, (n, piece.low, piece.high))
    )
