"""What a document says about its symbols, and the meanings that this leaves open in each section."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from derive.checking import prose, vocabulary
from derive.checking.quantities import PARAMETERS, quantities
from derive.checking.sections import Section, Setting
from derive.checking.statements import Statement
from derive.queues import measures
from derive.syntax.tree import Name, Node, walk

STATED = "stated"  # as the section itself defines it
INDEX, VARIABLE = "index", "variable"

# A meaning by name, STATED, or the statement of an earlier section that defined the symbol.
Option = str | Statement


def names_in(node: Node) -> list[Name]:
    return [part for part in walk(node) if isinstance(part, Name)]


def is_measure(symbol: str) -> bool:
    """Whether convention makes this a measure, so that `symbol = ...` is a claim and not a definition."""
    usual = vocabulary.meanings(symbol)
    return any(meaning in measures.STANDARD for meaning in usual) and symbol not in (
        *vocabulary.SHORTHAND,
        *vocabulary.WEAK,
    )


@lru_cache(maxsize=4096)
def defined_by(statement: Statement) -> str | None:
    """The symbol to which this statement may give a meaning, in terms of others."""
    head, relation = statement.head, statement.relation
    if head is None or relation is None or relation.relations[:1] not in (("=",), (":=",)):
        return None
    symbol = vocabulary.key(head)
    reserved = symbol in ("lambda", "mu", "c", "n", "k", "i", "j") or symbol.startswith(vocabulary.LABELLED)
    indexed = vocabulary.split_word(head).stem in vocabulary.FAMILIES and bool(
        vocabulary.split_word(head).label
    )
    uses = [{vocabulary.key(name) for name in names_in(member)} for member in relation.members[1:]]
    is_named = (statement.label and statement.subject) or set(prose.named(statement)) & set(
        vocabulary.meanings(symbol)
    )
    reserved |= bool(is_named) and symbol not in vocabulary.SHORTHAND
    explicit = any(keys and symbol not in keys for keys in uses)
    return symbol if explicit and not (reserved or indexed or is_measure(symbol)) else None


@dataclass(frozen=True)
class Open:
    """A symbol's possible meanings, likeliest first. `favoured` has the document's own word behind it."""

    options: tuple[Option, ...]
    favoured: Option | None = None


class Notation:
    def __init__(self, statements: list[Statement], strict: bool = False) -> None:
        self.strict = strict
        self.definitions: dict[str, list[Statement]] = {}
        self.labels: dict[str, list[Statement]] = {}
        for statement in statements:
            is_verified = (
                strict and statement.block is statements[0].block
            )  # it is the claim, not a definition
            if (symbol := defined_by(statement)) and not (is_verified and vocabulary.meanings(symbol)):
                self.definitions.setdefault(symbol, []).append(statement)
            if statement.label and statement.head:
                self.labels.setdefault(vocabulary.key(statement.head), []).append(statement)
        self.used = _keys(statements)

    def stated(self, symbol: str, section: Section, place: int) -> Statement | None:
        """The section's last definition before `place`, or else its first."""
        own = [statement for statement in self.definitions.get(symbol, ()) if statement in section.whole]
        return next((s for s in reversed(own) if s.start <= place), own[0] if own else None)

    def open(self, symbol: str, section: Section, setting: Setting) -> Open:
        start, model = section.whole[0].start, setting.model
        own = {name.replace("_", ""): name for name in (*model.parameters, *model.means)}.get(
            symbol.replace("_", "")
        )
        letter = dict(setting.letters).get(symbol)
        if self.stated(symbol, section, start) and not (own and self.strict and own in model.means):
            usual = [] if self.strict else self._usual(symbol, section, setting)
            return Open((STATED, *usual), STATED if symbol in vocabulary.SHORTHAND else None)
        if letter in quantities(model) or (
            own and (model.source or own in model.parameters) and own not in dict(setting.letters).values()
        ):
            return Open((letter or own or "",))
        earlier = [statement for statement in self.definitions.get(symbol, ()) if statement.start < start][
            -1:
        ]
        options: list[Option] = [*earlier, *self._usual(symbol, section, setting)]
        labels = [s for s in self.labels.get(symbol, ()) if s.start < start or s in section.whole][-1:]
        if labels and symbol not in (*vocabulary.SHORTHAND, "lambda", "mu"):
            said = [meaning for meaning in labels[0].label if meaning.rstrip("~") in quantities(model)]
            agreed = [meaning for meaning in said if meaning in vocabulary.meanings(symbol)]
            options = list(dict.fromkeys([*agreed, *(m for m in said if not agreed), *options]))
            if len(agreed) == 1 and labels[0].block.kind == "row" and labels[0] in section.whole:
                return Open((agreed[0],))
            return Open(tuple(options), agreed[0] if len(agreed) == 1 else None)
        return Open(tuple(options[:1] if self.strict else options))

    def _usual(self, symbol: str, section: Section, setting: Setting) -> list[str]:
        """Convention's meanings, less those that this model lacks or that another symbol has taken."""
        if symbol == "z" or (symbol == "P(1)" and "z" in self.used):
            return [VARIABLE]
        usual, known = vocabulary.meanings(symbol), quantities(setting.model)
        if symbol.startswith("P["):
            return [VARIABLE] if usual else []
        others = [
            vocabulary.meanings(other)
            for other in self.used
            if _letter(other) != _letter(symbol) or "_" in other
        ]
        taken = (
            {m[0] for m in others if len(m) == 1 and m[0] in ("Lq", "Wq")}
            if not symbol.startswith(vocabulary.LABELLED)
            else set()
        )
        if symbol in vocabulary.INDICES:
            taken = {meaning for _, meaning in setting.letters} | ({"K", "c"} & _keys(section.whole))
        kept = []
        for position, marked in enumerate(usual):
            meaning = marked.rstrip("?~")
            has_partner = any(
                m[:1] == usual[:1] or (m[:1] == ["N"] and usual[0] == "L") for m in others if m != usual
            )
            fixed = self._is_degenerate(symbol, meaning, section, setting)
            if (meaning in known or meaning == INDEX) and not fixed and not (position and meaning in taken):
                kept += [marked.rstrip("?")] if has_partner or not marked.endswith("?") else []
        return kept

    def _is_degenerate(self, symbol: str, meaning: str, section: Section, setting: Setting) -> bool:
        """Whether this model pins a size that the formulas leave free.

        A wrong formula in c and K may hold for c = 1 or K = c, so a passing mention of such a case is not enough.
        """
        known, is_titled = quantities(setting.model), self.strict or setting in section.titled
        if meaning in PARAMETERS and known.get(meaning) == 1:
            return not (is_titled and symbol == meaning)
        has_no_room = meaning == "K" and "K" in known and known["K"] == known.get("c")
        return has_no_room and not is_titled and "c" in _keys(section.whole)


def _letter(symbol: str) -> str:
    return symbol.removeprefix("E[").removeprefix("bar ").rstrip("]")


def _keys(statements: Iterable[Statement]) -> set[str]:
    return {vocabulary.key(name) for s in statements if s.relation for name in names_in(s.relation)}
