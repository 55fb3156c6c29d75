"""Scopes in which measures have values, computed when an expression first asks for them."""

from functools import partial
from typing import Any

import sympy as sp

from derive.algebra.values import ZERO, Value, compiled, exact, key, value
from derive.methods.solution import Solution
from derive.queues import measures
from derive.queues.settings import Case


class MeasureScope(dict[str, Any]):
    def __init__(self, case: Case) -> None:
        super().__init__({key(symbol): exact(number) for symbol, number in case.by_symbol.items()})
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
                partial(self.measure, name[1:]) if has_arguments else self.measure(name[1:])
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
        symbols = measures.arguments(self.case.model, name)
        scope = self.bare()
        scope.update(zip(map(key, symbols), arguments, strict=True))
        form, when = self.solution.form(name, symbols), self.solution.support(name, symbols)
        counts = [x >= 0 for x in symbols if x.is_integer]
        return value(form, scope) if compiled(sp.And(when, *counts))(scope) else ZERO
