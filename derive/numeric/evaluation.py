"""The measures of a model at given numbers: from the closed form if there is one, else from the chain."""

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp
from flint import ctx

from derive.algebra.values import Imprecise, NotComputable, Undefined, Value, value
from derive.errors import InputError, NoClosedForm, PrecisionError
from derive.methods.solution import Solution, solution
from derive.numeric.digits import Number, to_digits
from derive.numeric.direct import direct_value
from derive.numeric.scopes import ClosedScope
from derive.queues.measures import Request, ref
from derive.queues.notation import text
from derive.queues.settings import Case


def solved(case: Case) -> tuple[Case, Solution | None]:
    """A solution with every parameter symbolic if possible, else with the integers put in, else None."""
    for attempt in (case, case.with_integers_fixed()):
        with suppress(NoClosedForm):
            return attempt, solution(attempt.model)
    return case, None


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
        self.case, self.solution = solved(case)
        if self.solution:
            require_stable(self.case, self.solution)
        self._scopes: dict[int, ClosedScope] = {}

    def value(self, expr: sp.Expr) -> Value:
        """An expression in measures, at the working precision."""
        if self.solution:
            if ctx.prec not in self._scopes:
                self._scopes[ctx.prec] = ClosedScope(self.case, self.solution)
            try:
                return value(expr, self._scopes[ctx.prec])
            except Imprecise:
                raise
            except (NoClosedForm, Undefined, NotComputable):
                pass  # no formula, or one that is 0/0 at this very point
        return direct_value(expr, self.case)

    def number(self, request: Request, digits: int) -> Number:
        if not all(argument.is_number for argument in request.arguments):
            raise InputError(f"{request.written} needs a number as its argument, as in {request.name}(2)")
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
            return to_digits(lambda: self.value(expr), digits, request.written)
        except (Undefined, NotComputable) as error:
            raise PrecisionError(f"{request.written} has no value here: {error}") from error


def evaluate(case: Case, requests: Sequence[Request], digits: int) -> dict[str, Number]:
    evaluator = Evaluator(case)
    return {request.written: evaluator.number(request, digits) for request in requests}
