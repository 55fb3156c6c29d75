"""A reading: one model, and one meaning for each symbol, under which formulas can be translated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from derive.checking import vocabulary
from derive.checking.notation import INDEX, STATED, VARIABLE, Notation, Open, Option, is_measure
from derive.checking.quantities import quantities
from derive.checking.sections import Section, Setting
from derive.checking.statements import Statement
from derive.checking.translation import Translator, free
from derive.queues.measures import references
from derive.queues.model import Model
from derive.syntax.tree import Node, Unreadable

WHOLE_LETTERS = ("n", "k", "i", "j", "m", "l", "c", "K", "N", "M")


class Context:
    """One section under one model: the meanings that are open to each symbol."""

    def __init__(self, notation: Notation, section: Section, setting: Setting) -> None:
        self.notation, self.section, self.setting = notation, section, setting
        self._open: dict[str, Open] = {}
        self.written: dict[str, str] = {}  # each symbol as the author spelt it

    def open(self, symbol: str) -> Open:
        if symbol not in self._open:
            self._open[symbol] = self.notation.open(symbol, self.section, self.setting)
        return self._open[symbol]

    @property
    def undecided(self) -> dict[str, tuple[Option, ...]]:
        """The symbols met so far that have several meanings."""
        return {symbol: found.options for symbol, found in self._open.items() if len(found.options) > 1}


@dataclass(frozen=True, eq=False)
class Reading:
    """A symbol that is not in `chosen` has its likeliest meaning."""

    context: Context
    chosen: Mapping[str, Option] = field(default_factory=dict)

    @property
    def setting(self) -> Setting:
        return self.context.setting

    def option(self, symbol: str) -> Option | None:
        return self.chosen.get(symbol) or next(iter(self.context.open(symbol).options), None)

    def but(self, symbol: str, option: Option) -> Reading:
        return Reading(self.context, {**self.chosen, symbol: option})


class Lookup:
    """Resolves the symbols of one statement, and remembers which it was asked for."""

    def __init__(self, reading: Reading, statement: Statement) -> None:
        self.reading, self.statement = reading, statement
        self.model: Model | None = reading.setting.model
        self.used: dict[str, Option | None] = {}
        self.asked = 0
        self._defining: list[str] = []

    def meaning(self, key: str, written: str) -> sp.Expr | None:
        context = self.reading.context
        option = self.used[key] = self.reading.option(key)
        self.asked += 1
        if written and key != "P(1)":
            context.written.setdefault(key, written)
        if option == STATED:
            option = context.notation.stated(key, context.section, self.statement.start)
        if isinstance(option, Statement):
            return self.definition(key, option)[1]
        if option in (INDEX, VARIABLE):
            return free(key, whole=option == INDEX)
        return quantities(context.setting.model).get(option.rstrip("~")) if option else None

    def definition(self, key: str, statement: Statement) -> tuple[Node | None, sp.Expr | None]:
        """The member that defines `key`: the first in parameters alone, else the first that can be read."""
        if key in self._defining or statement.relation is None:
            return None, None
        self._defining.append(key)
        found = []
        for member, sign in zip(statement.relation.members[1:], statement.relation.relations, strict=False):
            if sign not in ("=", ":="):
                break
            try:
                expr = Translator(self, statement.document.text)(member)
            except Unreadable:
                continue
            if expr.free_symbols and not any(x.name.startswith("#") for x in expr.free_symbols):
                found.append((member, expr))
        self._defining.pop()
        plain = [pair for pair in found if not references(pair[1])]
        return next(iter(plain if key in vocabulary.SHORTHAND else plain + found), (None, None))


class AnyNumbers:
    """No model: each plain symbol is a variable, as in an identity about sums."""

    model: Model | None = None

    def meaning(self, key: str, written: str) -> sp.Expr | None:
        is_plain = (
            key.replace("_", "").isalnum()
            and not is_measure(key)
            and key.split("_")[0] not in vocabulary.FAMILIES
        )
        return free(key, whole=key in WHOLE_LETTERS) if is_plain and key != "d" else None
