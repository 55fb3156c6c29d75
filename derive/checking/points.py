"""Points at which to test a formula: small whole numbers first, for a readable counterexample, then generic ones.

No two parameters are equal or 1, there are at least three servers at the first point, and service
is never exponential where it may be anything: each of those coincidences hides real errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice, product
from random import Random

import sympy as sp

from derive.algebra.regions import Region
from derive.algebra.values import Scope, Undefined, exact, key, value
from derive.methods.solution import Solution, solution
from derive.numeric.closed import ClosedScope
from derive.queues.distributions import Law
from derive.queues.model import Model
from derive.queues.settings import Case

POINTS = 8
ACCURACY = 120  # bits, for measures that only the direct solve gives
TRIES = 400
MARGIN = sp.Rational(
    13, 10
)  # a queue must stay stable with this much more traffic, so that series converge fast
INDEX_VALUES = (2, 3, 1, 0, 4, 5, 6, 7, 8, 9, 11, 13)

Values = dict[sp.Symbol, sp.Rational]


@dataclass(frozen=True, eq=False)
class Point:
    case: Case | None
    solution: Solution | None
    free: Values  # the formula's own variables

    @cached_property
    def extra(self) -> Scope:
        return {key(x): exact(number) for x, number in self.free.items()}

    @property
    def scope(self) -> Scope:
        scope = _scope(self.case, self.solution).bare() if self.case and self.solution else {}
        scope.update(self.extra)
        return scope


@lru_cache(maxsize=1024)
def _scope(case: Case, solved: Solution) -> ClosedScope:
    return ClosedScope(case, solved, ACCURACY)


def solved(model: Model | None) -> Solution | None:
    return solution(model, thrifty=not model.source) if model else None


def _draw(x: sp.Symbol, kind: str, rng: Random, nth: int) -> sp.Rational:
    if x.is_integer:
        return sp.Integer(
            rng.randint(4, 5 + nth)
            if x.name.lstrip("#").isupper()
            else rng.randint(3 if nth < 2 else 2, 3 + nth // 2)
        )
    if kind == "probability" or x.name.startswith("#"):
        return sp.Rational(rng.randint(1, 3), 5) if nth < 2 else sp.Rational(rng.randint(11, 70), 97)
    return (
        sp.Integer(rng.randint(2, 7 + 8 * nth))
        if nth < 2
        else sp.Rational(rng.randint(20, 400), rng.choice((37, 41, 53, 61)))
    )


def _law(law: Law, rng: Random, nth: int) -> Law:
    if law.family:
        return law
    if law.is_batch:
        return (
            replace(law, family="geometric", arguments=(sp.Rational(1, 3 + nth),))
            if nth % 2
            else replace(law, family="det", arguments=(sp.Integer(3 + nth // 2),))
        )
    rate = sp.Integer(rng.randint(5, 19))
    if law.role == "patience":  # any other law would leave no chain to give a second opinion
        return Law(law.role, "exp", (rate / 4,))
    if nth % 2:
        return Law(law.role, "hyperexp", (sp.Rational(1, 4), rate, sp.Rational(3, 4), 2 * rate + 1))
    return Law(law.role, "erlang", (sp.Integer(2 + nth // 2), rate))


def _pins(conditions: tuple[sp.Basic, ...]) -> tuple[dict[sp.Symbol, sp.Expr], Region]:
    """Solve the equations among the conditions, such as ρ = 1, since no random point would meet them."""
    pins: dict[sp.Symbol, sp.Expr] = {}
    region = Region().given(*conditions)
    while not region.empty and (pin := region.pinned()):
        pins = {x: to.xreplace(dict([pin])) for x, to in pins.items()} | dict([pin])
        region = region.substitute(dict([pin]))
    return pins, region


@lru_cache(maxsize=1024)
def _cases(model: Model, conditions: tuple[sp.Basic, ...]) -> list[Case]:
    pins, _ = _pins(conditions)
    found = solved(model)
    stability = found.conditions if found else []
    rng, cases = Random(0), list[Case]()
    for attempt in range(TRIES):
        nth = len(cases) if attempt < TRIES // 2 else POINTS
        laws = {name: _law(law, rng, nth) for name, law in model.laws.items()}
        drawn = {p.symbol: _draw(p.symbol, p.kind, rng, nth) for p in model.parameters.values()}
        moments = {law.unspecified.moment(k): law.moment(k) for law in laws.values() for k in (1, 2)}
        values = drawn | {x: to.xreplace(drawn).xreplace(moments) for x, to in pins.items() if x in drawn}
        distinct = pins or len(set(values.values())) == len(values)
        busier = {x: v * MARGIN if x.name == "lamda" and not pins else v for x, v in values.items()}
        fits = all(_is_valid(x, v) for x, v in values.items()) and _hold(
            (*model.region.conditions, *conditions), values, moments
        )
        if (
            distinct
            and fits
            and _hold(stability, busier, moments)
            and (pins or _is_varied(model, values, nth, attempt))
        ):
            numbers = {name: values[p.symbol] for name, p in model.parameters.items()}
            cases.append(Case(_with_sequences(replace(model, laws=laws) if laws else model, rng), numbers))
            if len(cases) == POINTS:
                break
    return cases


def _with_sequences(model: Model, rng: Random) -> Model:
    """Rates that vary from state to state, with departures soon far ahead of arrivals."""
    n = sp.Dummy("n", integer=True)
    for name in [name for name, rule in model.sequences.items() if rule is None]:
        scale, shift = rng.randint(2, 9), rng.randint(2, 5)
        rule = scale * (n + shift) / (n + 1) if name == "lambda" else scale * n * (n + 1) / (n + shift) + n
        model = model.with_sequence(name, sp.Lambda(n, rule))
    return model


def _is_valid(x: sp.Symbol, number: sp.Expr) -> bool:
    return bool(
        number.is_Rational
        and (number.is_integer or not x.is_integer)
        and (number > 0 or (number == 0 and not x.is_positive))
    )


def _is_varied(model: Model, values: Values, nth: int, attempt: int) -> bool:
    """Finite systems are tried in light and in heavy traffic by turns, and never at exactly full load."""
    named = {x.name: v for x, v in values.items()}
    if not {"lamda", "mu"} <= set(named) or attempt >= TRIES // 2:
        return True
    servers = model.counts.get("servers", sp.oo).xreplace(values)
    offered = named["lamda"] / named["mu"]
    load = offered / (1 if servers is sp.oo else servers)
    if nth == 0 and offered.is_Rational and offered.p != named["lamda"]:
        return False  # λ = 2, μ = 4 makes values coincide, and a counterexample harder to follow
    heavy = model.is_finite and nth % 3 == 1
    return bool(offered != 1 and sp.Rational(1, 8) < load < 4 and load != 1 and (load > 1) == heavy)


def _hold(conditions: tuple[sp.Basic, ...] | list[sp.Basic], values: Values, moments: dict) -> bool:
    scope = {
        key(x): exact(v.xreplace(values))
        for x, v in (values | moments).items()
        if v.xreplace(values).is_Rational
    }
    try:
        return all(value(condition, scope) for condition in conditions)
    except (Undefined, KeyError):
        return False


def points(model: Model | None, domain: sp.Basic, variables: frozenset[sp.Symbol]) -> Iterator[list[Point]]:
    """For each set of parameter values, points for the formula's own `variables` that lie in `domain`."""
    conditions = sp.And.make_args(domain)
    on_parameters = tuple(c for c in conditions if not c.free_symbols & variables)
    cases = _cases(model, on_parameters) if model else [None] * POINTS
    pins, _ = _pins(tuple(c for c in conditions if isinstance(c, sp.Eq) and c not in on_parameters))
    ordered, rng = sorted(variables, key=str), Random(1)
    for nth, case in enumerate(cases):
        rotated = INDEX_VALUES if model else INDEX_VALUES[nth:]
        choices = [map(sp.Integer, rotated) if x.is_integer else [_draw(x, "", rng, nth)] for x in ordered]
        fixed, found = case.by_symbol if case else {}, list[Point]()
        for chosen in islice(product(*choices), 150):
            drawn = dict(zip(ordered, chosen, strict=True))
            drawn |= {x: to.xreplace(drawn).xreplace(fixed) for x, to in pins.items() if x in drawn}
            point = Point(case, solved(model), drawn)
            if (
                all(v.is_Rational for v in drawn.values())
                and drawn not in (p.free for p in found)
                and _lies_in(point, domain)
            ):
                found.append(point)
        yield found[: len(INDEX_VALUES)]


def _lies_in(point: Point, domain: sp.Basic) -> bool:
    try:
        return bool(value(sp.S(domain), point.scope))
    except Undefined:
        return False
