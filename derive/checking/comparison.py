"""Is one expression equal to another in a model? First try to refute it at points, then to prove it."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import sympy as sp
from flint import arb, fmpq

from derive.algebra.identities import is_zero
from derive.algebra.regions import Region
from derive.algebra.values import NotComputable, Undefined, Value, precision, value
from derive.checking.laws import laws, sums_of_probabilities
from derive.checking.points import POINTS, Point, points, solved
from derive.checking.quantities import capacity
from derive.errors import DeriveError, NoClosedForm
from derive.methods.solution import Solution
from derive.methods.steady_state import name_of
from derive.numeric.closed import sums_direct_solves
from derive.numeric.direct import direct_value
from derive.queues import measures
from derive.queues.measures import references
from derive.queues.model import Model

BITS = 192
AGREEMENT = 100  # bits, which is 30 digits
DIRECT = 50  # bits to which the direct solve must bear a counterexample out
QUICK = 3  # sets of parameter values that choosing a reading goes by


@dataclass(frozen=True)
class Claim:
    """`claimed` = `true` throughout `domain`, in `model` or in none."""

    model: Model | None
    true: sp.Expr
    claimed: sp.Expr
    domain: sp.Basic = sp.true

    @property
    def variables(self) -> frozenset[sp.Symbol]:
        symbols = self.true.free_symbols | self.claimed.free_symbols | self.domain.free_symbols
        return frozenset(x for x in symbols if x.name.startswith("#"))

    def given(self, *conditions: sp.Basic) -> "Claim":
        """Restricted further. Conditions on a model's parameters mean nothing to a claim without one."""
        usable = (c for c in conditions if self.model or all(x.name.startswith("#") for x in c.free_symbols))
        return Claim(self.model, self.true, self.claimed, sp.And(self.domain, *usable))

    def on_states(self) -> "Claim":
        """Restricted to where each p(n) in it is the probability of a state."""
        calls = [
            x for x in references(self.true) | references(self.claimed) if x.args and x.args[0].is_integer
        ]
        counts = [call.args[0] for call in calls if call.args[0].free_symbols & self.variables]
        counts = [count for count in counts if not count.atoms(sp.Dummy)]
        top = capacity(self.model) if self.model else sp.oo
        indices = [x >= 0 for x in self.variables if x.is_integer]
        # An end of the range that the author states is tested as stated, with no probability beyond the states.
        bounds = [
            c for c in sp.And.make_args(self.domain) if c.is_Relational and c.rel_op not in ("==", "!=")
        ]
        low = [n >= 0 for n in counts if not any(c.gts in n.free_symbols & self.variables for c in bounds)]
        high = [
            n <= top
            for n in counts
            if top is not sp.oo and not any(c.lts in n.free_symbols & self.variables for c in bounds)
        ]
        return self.given(*indices, *low, *high)


@dataclass(frozen=True)
class Outcome:
    """`holds` is None if no point told; `point` is a counterexample."""

    holds: bool | None
    point: Point | None = None
    agreed: int = 0  # sets of parameter values
    why: str = ""


def compare(a: Value, b: Value, bits: int = AGREEMENT) -> bool | None:
    """True if equal to `bits` bits, False if certainly different."""
    if type(a) is fmpq and type(b) is fmpq:
        return bool(a == b)
    gap = arb(a) - arb(b)
    if not gap.contains(0):
        return False
    scale = max(arb(a).abs_upper(), arb(b).abs_upper()) if a != 0 and b != 0 else arb(2) ** -20
    return True if gap.abs_upper() <= scale * arb(2) ** -bits else None


def values_at(point: Point, *exprs: sp.Expr) -> list[Value]:
    with precision(BITS):
        return [value(expr, point.scope) for expr in exprs]


@lru_cache(maxsize=16384)
def test(claim: Claim, count: int = POINTS) -> Outcome:
    """Compare the two sides at points."""
    found = solved(claim.model)
    if found and any(sums_direct_solves(side, found) for side in (claim.true, claim.claimed)):
        return Outcome(None, why="it sums infinitely many values that have no closed form in this model")
    restricted, agreed, tried = claim.on_states(), 0, False
    with precision(BITS):
        for attempt in dict.fromkeys([restricted, claim]):
            for group in islice(filter(None, points(claim.model, attempt.domain, claim.variables)), count):
                tried, results = True, []
                for point in group:
                    try:
                        results.append(compare(*values_at(point, claim.true, claim.claimed)))
                    except (Undefined, ZeroDivisionError):
                        continue
                    except (NotComputable, DeriveError) as error:
                        return Outcome(None, why=str(error))
                    if results[-1] is False:
                        return Outcome(False, point)
                agreed += True in results
            if tried:
                break
    why = "it has no finite value at any point that was tried" if tried else "no values meet its conditions"
    return Outcome(True, agreed=agreed) if agreed else Outcome(None, why=why)


def second_opinion(claim: Claim, point: Point) -> bool:
    """Whether the chain, solved directly from its rates, gives the same two values as the closed forms."""
    sides = [side for side in (claim.true, claim.claimed) if references(side)]
    try:
        with precision(BITS):
            direct = [
                direct_value(side, point.case, point.extra, accuracy=DIRECT) for side in sides if point.case
            ]
            pairs = zip(direct, values_at(point, *sides), strict=True)
            return all(abs(arb(a) - b) <= (1 + abs(arb(b))) * arb(2) ** (10 - DIRECT) for a, b in pairs)
    except (DeriveError, ArithmeticError):
        return False


def closed_forms(expr: sp.Expr, found: Solution) -> sp.Expr:
    """`expr` with each measure replaced by its derived formula."""

    def closed(reference: sp.Expr) -> sp.Expr:
        name, given = name_of(reference), reference.args
        if all(argument.is_number for argument in given):
            return found.closed(name, given)
        symbols = measures.arguments(found.model, name)
        return found.closed(name, symbols).xreplace(dict(zip(symbols, given, strict=True)))

    return expr.xreplace({x: closed(x) for x in references(expr)})


def gaps(claim: Claim) -> list[sp.Basic]:
    """The special cases, such as ρ = 1, at which the claim is within its domain and yet has no value."""
    found = solved(claim.model)
    cases = [case for case, _ in found.steady.special] if found else []
    outcomes = {case: test(claim.given(found.steady.plain(case)), 1) for case in cases if found}
    return [case for case, outcome in outcomes.items() if outcome.holds is None and "finite" in outcome.why]


def region_of(claim: Claim) -> Region:
    """Where the claim says something: the model is stable, its conditions hold, and it has a value."""
    found = solved(claim.model)
    base = found.steady.region if found else claim.model.region if claim.model else Region()
    region = base.given(claim.on_states().domain)
    left_out = [~found.steady.plain(case) for case in gaps(claim) if found]
    return (base.given(claim.domain) if region.empty else region).given(*left_out)


@lru_cache(maxsize=4096)
def follows_from_laws(claim: Claim) -> bool:
    """Whether it holds in any queue with these servers and this kind of waiting room."""
    model = claim.model
    if model is None:
        return is_zero(claim.true - claim.claimed, region_of(claim))

    def by_laws(expr: sp.Expr) -> sp.Expr:
        return sums_of_probabilities(expr, model).xreplace(laws(model))

    return is_zero(claim.true - claim.claimed, region_of(claim), by_laws)


def prove(claim: Claim) -> bool:
    found, difference = solved(claim.model), claim.true - claim.claimed
    if found is None:
        return False
    try:
        return is_zero(closed_forms(difference, found), region_of(claim)) or (
            difference.has(sp.Sum)
            and is_zero(
                difference,
                region_of(claim),
                lambda x: closed_forms(sums_of_probabilities(x, found.model), found),
            )
        )
    except NoClosedForm:
        return False
