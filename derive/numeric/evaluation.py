"""The measures of a model at given numbers: from the closed form if there is one, else from the chain."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import sympy as sp
from flint import arb, ctx

from derive.algebra.values import Imprecise, NotComputable, Undefined, Value, value
from derive.errors import InputError, NoMethod, PrecisionError
from derive.methods import approximate
from derive.methods.shapes import station
from derive.methods.solution import Solution, solution
from derive.methods.unsolved import Unsolved
from derive.numeric import lindley
from derive.numeric.closed import ClosedScope
from derive.numeric.digits import Number, from_estimate, to_digits
from derive.numeric.direct import direct_value
from derive.numeric.validation import validate
from derive.queues import measures
from derive.queues.measures import Request, ref
from derive.queues.notation import text
from derive.queues.settings import Case


def solved(case: Case) -> tuple[Case, Solution]:
    """A solution with every parameter symbolic if there is one, else with the integers put in."""
    found = solution(case.model, thrifty=True)
    if type(found.steady) is Unsolved and (fixed := case.with_integers_fixed()).model is not case.model:
        return fixed, solution(fixed.model, thrifty=True)
    return case, found


def require_stable(case: Case, found: Solution) -> None:
    """Raise InputError if the numbers that are given rule out a steady state."""
    for short, condition in zip(found.steady.conditions, found.conditions, strict=True):
        put = condition.xreplace(case.by_symbol)
        if not sp.S(put).free_symbols and not value(sp.S(put), {}):
            chain = dict.fromkeys(
                [text(short.lhs), text(condition.lhs), text(condition.lhs.xreplace(case.by_symbol))]
            )
            raise InputError(
                f"{case.model.name} is unstable here: it needs {text(short)}, but {' = '.join(chain)}"
            )


def put_in(expr: sp.Expr, numbers: dict[sp.Symbol, sp.Rational]) -> sp.Expr:
    """A closed form at given numbers, exactly, with sums of modest length worked out."""

    def is_short(e: sp.Basic) -> bool:
        return isinstance(e, sp.Sum) and not e.free_symbols and bool(e.limits[0][2] - e.limits[0][1] < 200)

    def written_out(inert: sp.Sum) -> sp.Expr:
        ((index, low, high),) = inert.limits
        return sp.Add(*(inert.function.xreplace({index: sp.Integer(k)}) for k in range(low, high + 1)))

    return expr.xreplace(numbers).replace(is_short, written_out) if numbers else expr


class Evaluator:
    def __init__(self, case: Case) -> None:
        case.require_complete()
        validate(case)
        self.case, self.solution = solved(replace(case, model=approximate.with_default(case.model)))
        self._scopes: dict[int, ClosedScope] = {}

    def value(self, expr: sp.Expr) -> Value:
        """An expression in measures, at the working precision."""
        if ctx.prec not in self._scopes:
            self._scopes[ctx.prec] = ClosedScope(self.case, self.solution)
        try:
            return value(expr, self._scopes[ctx.prec])
        except Imprecise:
            raise
        except (Undefined, NotComputable):  # the formula is 0/0 at this very point, or too long to add up
            return direct_value(expr, self.case)

    @cached_property
    def on_a_grid(self) -> dict[str, arb] | None:
        """The measures of one server that only Lindley's recursion reaches."""
        found = (
            station(self.case.model.with_values(self.case.numbers).simplified)
            if self.case.model.laws
            else None
        )
        return (
            lindley.measures(found)
            if found and not self.case.model.approximation and lindley.applies(found)
            else None
        )

    def _require_sense(self) -> None:
        """Outside its range an approximation can go negative, and then none of its values is to be trusted."""
        if to_digits(lambda: self.value(ref("Lq")), 3, "Lq").value < 0:
            others = [
                name for name in approximate.usable(self.case.model) if name != self.case.model.approximation
            ]
            advice = f"; try approximation={others[0]}" if others else ""
            raise PrecisionError(
                f"the approximation {self.case.model.approximation} gives a negative wait here{advice}"
            )

    def number(self, request: Request, digits: int) -> Number:
        if not all(argument.is_number for argument in request.arguments):
            raise InputError(f"{request.written} needs a number as its argument, as in {request.name}(2)")
        if request.name != "transient_p":
            require_stable(self.case, self.solution)
        symbols = measures.arguments(self.case.model, request.name)
        is_approximate = bool(self.case.model.approximation) and self.solution.is_approximate(
            request.name, symbols
        )
        if self.on_a_grid is not None and measures.references(self.solution.closed(request.name, symbols)):
            if request.name not in self.on_a_grid:
                raise NoMethod(
                    f"{request.name} is not computed for these laws; these are: {', '.join(self.on_a_grid)}"
                )
            return from_estimate(self.on_a_grid[request.name], digits, request.written)
        if request.name == "pgf" and abs(request.arguments[0]) > 1 and not self.case.model.is_finite:
            raise InputError(
                f"{request.written}: the argument must lie between -1 and 1, where the series converges"
            )
        expr = (
            sp.S.One
            if (request.name, request.arguments) == ("pgf", (1,))
            else ref(request.name, *request.arguments)
        )
        try:
            if is_approximate:
                self._require_sense()
            number = to_digits(lambda: self.value(expr), digits, request.written)
            return replace(number, approximation=self.case.model.approximation) if is_approximate else number
        except (Undefined, NotComputable) as error:
            raise PrecisionError(f"{request.written} has no value here: {error}") from error


def evaluate(
    case: Case, requests: Sequence[Request], digits: int, skip_unavailable: bool = False
) -> dict[str, Number]:
    """With `skip_unavailable`, measures that this case has no method for are left out rather than refused."""
    evaluator, numbers, refusals = Evaluator(case), {}, []
    for request in requests:
        try:
            numbers[request.written] = evaluator.number(request, digits)
        except NoMethod as refusal:
            refusals.append(refusal)
    if refusals and not (skip_unavailable and numbers):
        raise refusals[0]
    return numbers
