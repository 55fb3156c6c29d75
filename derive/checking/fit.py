"""Choosing one reading for a section: the one under which most of its formulas hold together."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice, product

from derive.checking import vocabulary
from derive.checking.comparison import follows_from_laws
from derive.checking.links import Link, Links, links_of
from derive.checking.notation import STATED, Notation, defined_by
from derive.checking.reading import Context, Lookup, Reading
from derive.checking.sections import Section, Setting, named
from derive.checking.statements import Statement

MAX_READINGS = 300
OUTWEIGHS_ONE = 3  # the author's word outweighs one closed form, which counts 2, but not two


@dataclass(frozen=True)
class Fit:
    """`evidence` is how the reading's formulas fare; `score` adds what the document says in words."""

    reading: Reading
    evidence: int
    against: int
    score: int


class Fitter:
    def __init__(self, notation: Notation, section: Section) -> None:
        self.notation, self.section = notation, section
        self.equations = [statement for statement in section.statements if statement.is_equation]
        self._links: dict[tuple[Statement, Context], list[Links]] = {}
        self._contexts: dict[Setting, Context] = {}

    def context(self, setting: Setting) -> Context:
        return self._contexts.setdefault(setting, Context(self.notation, self.section, setting))

    def links(self, statement: Statement, reading: Reading) -> Links:
        known = self._links.setdefault((statement, reading.context), [])
        for found in known:
            if all(reading.option(symbol) == option for symbol, option in found.used.items()):
                return found
        known.append(links_of(statement, reading))
        return known[-1]

    def claims(self, reading: Reading) -> Iterator[tuple[Statement, Link]]:
        for statement in self.equations:
            yield from (
                (statement, link) for link in self.links(statement, reading).links if link.kind == "claim"
            )

    def fits(self) -> list[Fit]:
        """Every reading that is worth a look, best first."""
        section = self.section
        if section.lacking:  # only identities and arithmetic will be judged, so any model will do
            return [Fit(Reading(self.context(named(vocabulary.USUAL_MODELS[0]))), 0, 0, 0)]
        named_ones = dict.fromkeys((*section.titled, *section.mentioned))
        hints = () if section.titled else section.hinted
        fallback = () if named_ones or hints else map(named, vocabulary.USUAL_MODELS)
        found: list[Fit] = []
        for setting in dict.fromkeys((*named_ones, *hints, *fallback)):
            found += self.fits_in(setting)
            if (
                not any(fit.evidence or fit.against for fit in found)
                and not named_ones
                and self._is_plain(found[0])
            ):
                break  # nothing here depends on a model
            if (
                (best := max(found, key=lambda fit: fit.score)).evidence
                and not best.against
                and not named_ones
                and self._is_plain(best)
            ):
                break
        return sorted(found, key=lambda fit: -fit.score)

    def _is_plain(self, fit: Fit) -> bool:
        """Whether every symbol that convention knows was understood, so that no other model could read more."""
        used = (self.links(statement, fit.reading).used for statement in self.equations)
        return not any(
            option is None and vocabulary.meanings(symbol) for each in used for symbol, option in each.items()
        )

    def fits_in(self, setting: Setting) -> list[Fit]:
        context = self.context(setting)
        self.fit(Reading(context))  # meets the symbols
        found = [self.fit(reading) for reading in islice(_variants(context), MAX_READINGS)]
        return [fit for fit in found if self._may_overrule(fit.reading)]

    def fit(self, reading: Reading) -> Fit:
        evidence = against = 0
        for statement, link in self.claims(reading):
            restates = defined_by(statement) in vocabulary.SHORTHAND and link.weight < 2
            weight = 0 if restates or self.stretched(statement, reading) else link.weight
            evidence += weight * bool(link.holds)
            against += weight * (link.holds is False and not link.doubt)
        bonus = OUTWEIGHS_ONE * (reading.setting in self.section.titled)
        for symbol in reading.context.undecided:
            option, favoured = reading.option(symbol), reading.context.open(symbol).favoured
            if favoured is not None and option != favoured:
                bonus -= self._word_for(symbol, reading) if favoured == STATED else OUTWEIGHS_ONE
        return Fit(reading, evidence, against, evidence + bonus)

    def stretched(self, statement: Statement, reading: Reading) -> str | None:
        """A symbol of the statement that this reading gives a far-fetched meaning."""
        used = self.links(statement, reading).used
        return next(
            (x for x, option in used.items() if isinstance(option, str) and option.endswith("~")), None
        )

    def support(self, reading: Reading) -> int:
        """How many claims hold that would not hold in just any queue."""
        claims = {link.claim for _, link in self.claims(reading) if link.claim and link.weight and link.holds}
        return sum(not follows_from_laws(claim) for claim in claims)

    def _word_for(self, symbol: str, reading: Reading) -> int:
        """A definition is harder to overrule if it is one of the usual ones, and easy if it cannot be read."""
        first = self.section.whole[0]
        stated = Lookup(reading.but(symbol, STATED), first).meaning(symbol, "")
        others = (option for option in reading.context.open(symbol).options if option != STATED)
        usual = [Lookup(reading.but(symbol, option), first).meaning(symbol, "") for option in others]
        return 0 if stated is None else OUTWEIGHS_ONE if stated in usual else 1

    def _may_overrule(self, reading: Reading) -> bool:
        """A definition stands as long as any formula needs it."""

        def holding(under: Reading) -> set[tuple[Statement, int]]:
            return {
                (s, link.member.node.start)
                for s, link in self.claims(under)
                if link.holds and link.weight > 1
            }

        overruled = [x for x in reading.chosen if reading.context.open(x).favoured == STATED]
        return all(holding(reading.but(symbol, STATED)) <= holding(reading) for symbol in overruled)


def _variants(context: Context) -> Iterator[Reading]:
    """The likeliest reading, then those that depart from it in one symbol, in two, in three."""
    undecided = context.undecided
    for count in range(4):
        for symbols in combinations(undecided, count):
            for options in product(*(undecided[symbol][1:] for symbol in symbols)):
                yield Reading(context, dict(zip(symbols, options, strict=True)))
