"""Distributions of times: named families, and the law that is left unspecified."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive.algebra.rational import factor
from derive.algebra.series import taylor
from derive.errors import InputError, unknown
from derive.queues import expressions

# For each family: the usual name and the kind of each argument.
FAMILIES: dict[str, tuple[tuple[str, str], ...]] = {
    "exp": (("mu", "rate"),),
    "det": (("d", "rate"),),
    "erlang": (("k", "integer"), ("nu", "rate")),
    "hyperexp": (("p1", "probability"), ("nu1", "rate"), ("p2", "probability"), ("nu2", "rate")),
    "uniform": (("a", "time"), ("b", "rate")),
    "gamma": (("alpha", "rate"), ("nu", "rate")),
}
SPELLINGS = {"exponential": "exp", "deterministic": "det", "constant": "det", "hyperexponential": "hyperexp"}

# The letter in a moment's name (ES, ES2) and the name of the transform, by parameter.
LETTERS = {"service": ("S", "B"), "arrivals": ("A", "A"), "patience": ("Y", "G")}


@dataclass(frozen=True)
class Law:
    """A distribution. With `family` empty it is any distribution, known by its moments and transform."""

    role: str
    family: str = ""
    arguments: tuple[sp.Expr, ...] = ()

    def __str__(self) -> str:
        return f"{self.family}({', '.join(map(str, self.arguments))})".replace("lamda", "lambda")

    @property
    def letters(self) -> tuple[str, str]:
        return LETTERS.get(self.role, (self.role, self.role))

    @property
    def unspecified(self) -> Law:
        return Law(self.role)

    def substitute(self, values: dict[sp.Expr, sp.Expr]) -> Law:
        return Law(self.role, self.family, tuple(x.xreplace(values) for x in self.arguments))

    @property
    def mixture(self) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]] | None:
        """(weight, shape, rate) of each part, if this is a mixture of gamma distributions."""
        x, one = self.arguments, sp.S.One
        if self.family == "hyperexp":
            return [(p, one, rate) for p, rate in zip(x[::2], x[1::2], strict=True) if p != 0]
        if self.family in ("exp", "erlang", "gamma"):
            return [(one, x[0] if len(x) == 2 else one, x[-1])]
        return None

    def transform(self, s: sp.Expr) -> sp.Expr:
        """E[exp(-sX)], which defines the family."""
        if self.mixture:
            return sp.Add(*(p * (rate / (rate + s)) ** shape for p, shape, rate in self.mixture))
        if self.family == "det":
            return sp.exp(-s * self.arguments[0])
        if self.family == "uniform":
            a, b = self.arguments
            return (sp.exp(-s * a) - sp.exp(-s * b)) / (s * (b - a))
        return sp.Function(f"{self.letters[1]}star")(s)

    def moment(self, k: int) -> sp.Expr:
        """E[Xᵏ], read off the transform.

        >>> Law("service", "uniform", (sp.S(0), sp.S(3))).moment(2)
        3
        """
        if self.family:
            return _moment(self.family, len(self.arguments), k)(*self.arguments)
        return sp.Symbol(f"E{self.letters[0]}{k if k > 1 else ''}", positive=True) if k else sp.S.One

    def specialise(self, expr: sp.Expr) -> sp.Expr:
        """Put this law into a formula that was derived for the unspecified one."""
        general = self.unspecified
        moments = {general.moment(k): k for k in range(1, 10)}
        expr = expr.xreplace({m: self.moment(k) for m, k in moments.items() if expr.has(m)})
        return expr.replace(general.transform(sp.Dummy()).func, self.transform)

    @property
    def constraints(self) -> list[tuple[sp.Basic, str]]:
        """What the arguments must satisfy, each with its wording."""
        found = []
        for x, (_, kind) in zip(self.arguments, _signature(self.family, len(self.arguments)), strict=True):
            if kind == "integer" and x.is_number:
                found.append((sp.S(bool(x.is_integer)), "the number of phases must be whole"))
            found.append((x >= 0, "no argument may be negative"))
            if kind in ("rate", "integer"):
                found.append((x > 0, "rates, shapes and lengths must be positive"))
        if self.family == "uniform":
            found.append((self.arguments[0] < self.arguments[1], "the lower end must come first"))
        if self.family == "hyperexp":
            found.append((sp.Eq(sp.Add(*self.arguments[::2]), 1), "the probabilities must add up to 1"))
        return found


@cache
def _moment(family: str, count: int, k: int) -> sp.Lambda:
    """As a function of the arguments: a numeric shape such as 5/2 would leave surds behind."""
    s, arguments = sp.Dummy("s", positive=True), tuple(sp.Dummy(positive=True) for _ in range(count))
    series = taylor(Law("", family, arguments).transform(-s), s, 0, k + 1)
    return sp.Lambda(arguments, sp.factorial(k) * factor(series[k]))


def _signature(family: str, count: int) -> tuple[tuple[str, str], ...]:
    if family == "hyperexp" and count > 4 and count % 2 == 0:
        return FAMILIES[family][:2] * (count // 2)
    return FAMILIES.get(family, ())


def read_law(role: str, written: str, declare: Callable[[str, str], sp.Expr]) -> Law:
    """`erlang(3, 5.2)`, `erlang(k, nu)` or just `erlang`. `declare(name, kind)` gives a name's symbol."""
    found = re.fullmatch(r"\s*([A-Za-z]+)\s*(?:\((.*)\))?\s*", written, re.DOTALL)
    if not found:
        raise InputError(f"{role} must be a distribution such as exp(2) or det(0.5), not {written!r}")
    family = SPELLINGS.get(found[1].lower(), found[1].lower())
    if family not in FAMILIES:
        raise unknown("distribution", found[1], FAMILIES)
    usual = [name for name, _ in FAMILIES[family]]
    default = ["p1", "nu1", "1 - p1", "nu2"] if family == "hyperexp" else usual
    given = default if found[2] is None else found[2].split(",")
    signature = _signature(family, len(given))
    if len(given) != len(signature):
        raise InputError(f"{role}={written}: write {family}({', '.join(usual)})")
    arguments = [
        expressions.number(source, lambda name, kind=kind: declare(name, kind))  # type: ignore[misc]
        for source, (_, kind) in zip(given, signature, strict=True)
    ]
    law = Law(role, family, tuple(arguments))
    for holds, wording in law.constraints:
        if holds is sp.false:
            raise InputError(f"{role}={written}: {wording}")
    return law
