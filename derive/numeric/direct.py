"""The direct solve: measures from the chain's rates alone, with no closed form involved.

A finite Markov chain is solved in ball arithmetic, so its digits are proven. An infinite chain is
cut off, and a general clock's series is cut short; both are repeated with twice the effort until
two results agree, and their difference is added to the error bound.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from flint import arb, ctx, fmpq

from derive.algebra.values import ZERO, Scope, Value, compiled, key, precision, rational, value
from derive.errors import InputError, PrecisionError
from derive.numeric.chain import Chain, Node, State
from derive.numeric.elimination import closed_classes, stationary
from derive.numeric.regenerative import Passage, Regenerative
from derive.numeric.scopes import MeasureScope
from derive.queues import measures
from derive.queues.measures import Firings, Mean
from derive.queues.settings import Case

MAX_NODES = 250_000
MAX_ROUNDS = 12


@dataclass(frozen=True)
class Occupancy:
    """The share of time in each state, and the rate at which each clock runs out in it."""

    chain: Chain
    time: dict[State, arb]
    firings: dict[str, dict[State, arb]]

    def average(self, weights: dict[State, arb], f: sp.Expr, count: Value | None, scope: Scope) -> Value:
        at, code = self.chain.at, compiled(f)
        self.chain.scope.update(
            {key(x): scope[key(x)] for x in f.free_symbols if key(x) not in self.chain.names}
        )
        states = weights if count is None else [s for s in self.by_count.get(count, ()) if s in weights]
        return sum((weights[state] * x for state in states if not (x := code(at(state))) == 0), ZERO)  # noqa: SIM201

    @cached_property
    def by_count(self) -> dict[fmpq, list[State]]:
        system, groups = compiled(self.chain.model.counts["system"]), defaultdict(list)
        for state in self.time:
            groups[system(self.chain.at(state))].append(state)
        return groups

    @property
    def cut_off(self) -> arb:
        return sum((p for state, p in self.time.items() if self.chain.at_cap(state)), arb(0))


def explore(
    chain: Chain, limit: int = MAX_NODES
) -> tuple[dict[Node, dict[Node, Value]], dict[Node, dict[str, Value]]]:
    """The exponential rates among the reachable nodes, nearest first, and those that end a clock."""
    moves: dict[Node, dict[Node, Value]] = {node: {} for node, _ in chain.start}
    ending: dict[Node, dict[str, Value]] = defaultdict(dict)
    queue = list(moves)
    for node in queue:
        row = moves[node]
        for to, rate, clock in chain.moves(node):
            if clock:
                ending[node][clock] = ending[node].get(clock, 0) + rate
            if to != node:
                row[to] = row.get(to, 0) + rate
        later = [to for to, _ in chain.expiry(node, chain.general.role)] if chain.general else []
        for to in (*row, *later):
            if to not in moves:
                moves[to] = {}
                queue.append(to)
        if len(moves) > limit:
            raise PrecisionError(f"{chain.model.name} needs more than {limit} states here")
    return moves, ending


@lru_cache(maxsize=16)
def occupancy(case: Case, cap: int, bits: int) -> Occupancy:
    with precision(bits):
        chain = Chain(case, cap)
        moves, ending = explore(chain)
        passages = {node: Passage(row, {node: 1}, {}) for node, row in moves.items()}
        if chain.general:
            general = Regenerative(chain, moves)
            passages |= {node: general.passage(node) for node in general.steps}
        closed = closed_classes({node: passage.ends for node, passage in passages.items()})
        if len(closed) > 1:
            examples = " and ".join(f"({chain.describe(min(members)[0])})" for members in closed[:2])
            raise InputError(
                f"{chain.model.source or chain.model.name}: the chain has {len(closed)} closed classes, so no single "
                f"steady state: it cannot move between {examples}"
            )
        time: dict[State, arb] = defaultdict(arb)
        firings: dict[str, dict[State, arb]] = {name: defaultdict(arb) for name in chain.model.laws}
        for start, weight in stationary({n: p.ends for n, p in passages.items() if n in closed[0]}).items():
            for node, length in passages[start].time.items():
                time[node[0]] += weight * length
                for clock, rate in ending.get(node, {}).items():
                    firings[clock][node[0]] += weight * length * rate
            for node, chance in passages[start].expired.items():
                firings[general.clock][node[0]] += weight * chance
        total = sum(time.values())
        shares = [{state: x / total for state, x in table.items()} for table in (time, *firings.values())]
        return Occupancy(chain, shares[0], dict(zip(firings, shares[1:], strict=True)))


class DirectScope(MeasureScope):
    def __init__(self, case: Case, solved: Occupancy) -> None:
        super().__init__(case)
        self.solved, self.definitions = solved, measures.definitions(case.model)

    def measure(self, name: str, *arguments: Value) -> Value:
        expr, scope = self.definitions[name].expr, self.bare()
        if arguments:
            scope.update(zip(map(key, expr.variables), arguments, strict=True))
            expr = expr.expr
        places = {
            mean: sp.Symbol(f"#mean{i}") for i, mean in enumerate(sorted(expr.atoms(Mean, Firings), key=str))
        }
        for mean, place in places.items():
            weights = self.solved.firings[mean.args[0].name] if mean.func is Firings else self.solved.time
            f, *count = mean.args[mean.func is Firings :]
            scope[place.name] = self.solved.average(
                weights, f, value(count[0], scope) if count else None, scope
            )
        return value(expr.xreplace(places), scope)


class OnDemandScope(MeasureScope):
    """Each measure solved for when it is asked for, to the working precision."""

    def measure(self, name: str, *arguments: Value) -> Value:
        return direct_value(measures.ref(name, *map(rational, arguments)), self.case)


def direct_value(expr: sp.Expr, case: Case, extra: Scope | None = None, accuracy: int | None = None) -> Value:
    """The value of an expression in measures and parameters, to `accuracy` bits (default: the precision)."""
    bits, model = accuracy or ctx.prec - 32, case.model

    def attempt(cap: int, working: int) -> tuple[Value, arb]:
        solved = occupancy(case, cap, working)
        with precision(working):
            scope = DirectScope(case, solved)
            scope.update(extra or {})
            return value(expr, scope), solved.cut_off

    if model.is_finite and not Chain(case, 0).general:
        return attempt(0, bits + 64)[0]
    cap, before, earlier_loss = _first_cap(expr, case), None, arb(1)
    for round_ in range(MAX_ROUNDS):
        working = (bits + 64) << round_ if model.is_finite else bits + 64 + 16 * round_
        found, lost = attempt(cap << round_, working)
        if before is not None and lost < arb(2) ** -bits:
            if type(found) is fmpq and found == before:
                return found
            gap, size = abs(arb(found) - before).abs_upper(), arb(found).abs_upper()
            if gap <= size * arb(2) ** -bits or (accuracy and gap < arb(2) ** -bits):
                return found + arb(0, gap)
        if round_ > 3 and lost > 0.9 * earlier_loss and lost > 1e-3:
            raise InputError(
                f"{model.name} is unstable at these values, or too near it: its queue keeps growing"
            )
        before, earlier_loss = found, lost
    raise PrecisionError(
        f"the numerical solution of {model.name} did not settle; it may be unstable or nearly so"
    )


def _first_cap(expr: sp.Expr, case: Case) -> int:
    """Beyond every level at which the model or the question changes."""
    model = case.model
    parts = [
        *(t.guard for t in model.transitions),
        *(t.rate for t in model.transitions),
        *model.means.values(),
    ]
    tests = [test for part in parts for test in part.atoms(sp.Rel, sp.Min, sp.Max)]
    calls = [
        x
        for x in measures.references(expr)
        if x.args and measures.describe(model, x.name[1:]).arguments[0] == "n"
    ]
    marks = [x for part in (*tests, *calls) for x in part.xreplace(case.by_symbol).atoms(sp.Integer)]
    whole_numbers = [x for name, x in case.numbers.items() if model.parameters[name].kind == "integer"]
    return 16 + int(max(map(abs, (*marks, *whole_numbers)), default=0))
