"""Scopes in which measures have values, computed when an expression first asks for them."""

from functools import cache, lru_cache, partial
from typing import Any

import sympy as sp

from derive.algebra.series import Coefficient
from derive.algebra.values import ONE, Value, compiled, exact, key, value
from derive.methods.solution import Solution
from derive.queues import measures
from derive.queues.distributions import Law
from derive.queues.settings import Case


@lru_cache(maxsize=256)
def _known_by(law: Law) -> dict[str, Any]:
    """Values for the symbols of the unspecified law, so that its formulas apply to this one."""
    general, s = law.unspecified, sp.Dummy("s")
    transform = compiled(law.transform(s))
    moments = {general.moment(k).name: exact(law.moment(k)) for k in range(1, 5)}
    return moments | {general.transform(s).name: lambda at: ONE if at == 0 else transform({key(s): at})}


class MeasureScope(dict[str, Any]):
    def __init__(self, case: Case) -> None:
        super().__init__({key(symbol): exact(number) for symbol, number in case.by_symbol.items()})
        for law in case.model.laws.values():
            self.update(_known_by(law.substitute(case.by_symbol)))
        self.case = case
        self._parameters = dict(self)
        self._measures: dict[str, Any] = {}

    def measure(self, name: str, *arguments: Value) -> Value:
        raise NotImplementedError

    def bare(self) -> "MeasureScope":
        """A scope without what callers have bound since, such as the index of a sum."""
        twin = dict.__new__(type(self))
        twin.__dict__ = self.__dict__
        twin.update(self._parameters)
        return twin

    def __missing__(self, name: str) -> Any:
        if not name.startswith("@"):
            raise KeyError(name)
        if name not in self._measures:
            has_arguments = measures.describe(self.case.model, name[1:]).arguments
            self._measures[name] = (
                cache(partial(self.measure, name[1:])) if has_arguments else self.measure(name[1:])
            )
        return self._measures[name]


class ClosedScope(MeasureScope):
    """Measures from their derived forms."""

    def __init__(self, case: Case, solution: Solution) -> None:
        super().__init__(case)
        self.solution = solution
        self._parameters |= {
            key(x): value(meaning, self) for x, meaning in solution.steady.abbreviations.items()
        }

    def measure(self, name: str, *arguments: Value) -> Value:
        symbols, code = _code(self.solution, name)
        scope = self.bare()
        scope.update(zip(map(key, symbols), arguments, strict=True))
        return value(code, scope)


@lru_cache(maxsize=1024)
def _code(solution: Solution, name: str) -> tuple[tuple[sp.Symbol, ...], sp.Expr]:
    """A measure's arguments, and its form made valid for all of them."""
    symbols = measures.arguments(solution.model, name)
    form, counts = solution.form(name, symbols), [x >= 0 for x in symbols if x.is_integer]
    if name == "p" and any(inert.limits[0][2].has(*symbols) for inert in form.atoms(sp.Sum)):
        (z,) = measures.arguments(
            solution.model, "pgf"
        )  # one series gives all n; such sums also cancel badly
        form = Coefficient(solution.form("pgf", (z,)), z, *symbols)
    return symbols, sp.Piecewise((form, sp.And(solution.support(name, symbols), *counts)), (0, True))
