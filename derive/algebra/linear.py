"""Linear systems over rational functions, by fraction-free (Bareiss) elimination in FLINT."""

from collections.abc import Sequence

import sympy as sp
from flint import fmpq_mpoly

from derive.algebra.rational import Field


class Singular(ArithmeticError):
    """The equations contradict each other or leave an unknown free."""


def solve(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """The one solution of `equations` = 0. There may be more equations than unknowns.

    >>> x, y, a = sp.symbols("x y a")
    >>> solve([x + y - 1, a * x - y], [x, y])
    {x: 1/(a + 1), y: a/(a + 1)}
    """
    names = {unknown: sp.Dummy() for unknown in unknowns}
    zero = dict.fromkeys(names.values(), 0)
    rows = []
    for equation in (e.xreplace(names) for e in equations):
        present = equation.free_symbols
        rows.append(
            [equation.diff(x) if x in present else sp.S.Zero for x in zero] + [-equation.xreplace(zero)]
        )
    field = Field(entry for row in rows for entry in row)
    tops, bottom = eliminate([cleared(field, row) for row in rows])
    solution = {}
    for unknown, top in zip(unknowns, tops, strict=True):
        shared = top.gcd(bottom)
        shared *= (bottom / shared).leading_coefficient()
        solution[unknown] = field.expression(top / shared) / field.expression(bottom / shared)
    return solution


def cleared(field: Field, row: Sequence[sp.Expr]) -> list[fmpq_mpoly]:
    """The row, multiplied by its common denominator."""
    quotients = [field.quotient(sp.S(entry)) for entry in row]
    common = field.one
    for _, bottom in quotients:
        common *= bottom / bottom.gcd(common)
    return [top * (common / bottom) for top, bottom in quotients]


def eliminate(rows: list[list[fmpq_mpoly]]) -> tuple[list[fmpq_mpoly], fmpq_mpoly]:
    """Solve the augmented matrix `rows`: the numerators of the unknowns, and their common denominator."""
    count = len(rows[0]) - 1
    previous = rows[0][0] * 0 + 1
    # A row that a step does not touch is only rescaled by it, so that is put off: `scale` records
    # the pivot that each row was last divided up to.
    pending = [(row, previous) for row in rows]
    done = []
    for k in range(count):
        usable = [i for i, (row, _) in enumerate(pending) if not row[k].is_zero()]
        if not usable:
            raise Singular
        row, scale = pending.pop(min(usable, key=lambda i: sum(not x.is_zero() for x in pending[i][0])))
        pivot = [x * previous / scale for x in row] if scale != previous else row
        for i, (other, scale) in enumerate(pending):
            if not other[k].is_zero():
                combined = [(x * pivot[k] - y * other[k]) / scale for x, y in zip(other, pivot, strict=True)]
                pending[i] = (combined, pivot[k])
        done.append(pivot)
        previous = pivot[k]
    if any(not row[-1].is_zero() for row, _ in pending):
        raise Singular
    tops: list[fmpq_mpoly] = [previous] * count
    for k in reversed(range(count)):
        row = done[k]
        known = (row[j] * tops[j] for j in range(k + 1, count) if not row[j].is_zero())
        tops[k] = (row[-1] * previous - sum(known, previous * 0)) / row[k]
    return tops, previous
