"""A chain that a model file gives as a generator or as a transition matrix."""

from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from derive.algebra.rational import cancel
from derive.errors import InputError
from derive.queues.model import Transition, Variable

Rows = list[list[sp.Expr]]


def entries(rows: Any, kind: str, read: Callable[[str], sp.Expr]) -> Rows:
    if (
        not isinstance(rows, list)
        or not rows
        or any(not isinstance(r, list) or len(r) != len(rows) for r in rows)
    ):
        raise InputError("must be a square list of rows")
    found, wanted = (
        [[read(str(x)) if x != 0 else sp.S.Zero for x in row] for row in rows],
        int(kind != "generator"),
    )
    for i, row in enumerate(found):
        if (total := cancel(sp.Add(*row))) != wanted:
            raise InputError(f"row {i + 1} adds up to {total}, not {wanted}".replace("lamda", "lambda"))
        for j in (j for j, x in enumerate(row) if x.is_negative and (wanted or i != j)):
            raise InputError(f"the entry in row {i + 1}, column {j + 1} is negative")
    return found


def constraints(rows: Rows, kind: str) -> Iterator[sp.Basic]:
    chances = (x for i, row in enumerate(rows) for j, x in enumerate(row) if i != j or kind != "generator")
    return (x >= 0 for x in dict.fromkeys(chances) if not x.is_nonnegative)


def transitions(rows: Rows, state: list[Variable]) -> list[Transition]:
    """The entries as rates: a transition matrix has the same stationary vector as they do."""
    if len(state) != 1 or state[0].high - state[0].low + 1 != len(rows) or not state[0].low.is_Integer:
        raise InputError(f"[state] must be one variable with {len(rows)} values")
    n, low = state[0].symbol, state[0].low
    return [
        Transition("step", sp.Eq(n, low + i), {n: low + j}, x)
        for i, row in enumerate(rows)
        for j, x in enumerate(row)
        if x != 0 and (i != j or cancel(sp.Add(*row)) != 0)
    ]
