"""The verdicts on one section's formulas."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import sympy as sp

from derive.algebra.printing import text
from derive.algebra.values import NotComputable, Undefined, precision
from derive.checking import arithmetic, comparison, excuses, prose, repair, vocabulary
from derive.checking.comparison import Claim, test
from derive.checking.excuses import Failure
from derive.checking.fit import Fitter
from derive.checking.hypotheses import Hypotheses
from derive.checking.links import Link
from derive.checking.notation import STATED, Notation, defined_by
from derive.checking.points import Point, points, solved
from derive.checking.quantities import describe, quantities
from derive.checking.reading import Lookup, Reading
from derive.checking.sections import Section
from derive.checking.statements import Statement
from derive.checking.verdict import Verdict, decimal, witness
from derive.errors import DeriveError
from derive.queues.measures import references

ENOUGH_POINTS = 5
ANY_QUEUE = "any queue"


class Judge:
    def __init__(self, notation: Notation, section: Section) -> None:
        self.section, self.strict = section, notation.strict
        self.fitter = Fitter(notation, section)
        self.fits = self.fitter.fits()
        self.reading = self.fits[0].reading
        self.hypotheses = Hypotheses(self.reading)
        self.errors: list[tuple[Statement, Claim]] = []

    def verdicts(self, statement: Statement) -> Iterator[tuple[Link, Verdict]]:
        for link in self.fitter.links(statement, self.reading).links:
            yield link, self.verdict(statement, link)

    def understands(self, statement: Statement) -> bool:
        """Whether a statement is a usable definition or condition."""
        symbol = defined_by(statement)
        if symbol and Lookup(self.reading, statement).meaning(symbol, "") is not None:
            return True
        return self.hypotheses.condition(statement) is not None

    def verdict(self, statement: Statement, link: Link) -> Verdict:
        if link.kind == "definition":
            return Verdict("definition", "taken as the document's notation or data")
        if link.kind == "arithmetic":
            return self.arithmetic(statement, link)
        if self.section.lacking and (link.claim is None or link.claim.model is not None):
            return Verdict(
                "unchecked", f"the section is about {self.section.lacking}, and there is no model of that"
            )
        if link.claim is None:
            return Verdict("unchecked", link.member.problem)
        if self.strict:
            given = [condition for _, condition in self.hypotheses.given(statement)]
            link = replace(link, claim=link.claim.given(*given))
        return self.value(statement, link) if link.kind == "value" else self.claim(statement, link)

    def arithmetic(self, statement: Statement, link: Link) -> Verdict:
        def judged(link: Link) -> Verdict:
            assert link.against is not None
            return arithmetic.judge(link.member, link.against, statement.document.text)

        def holds(other: Link) -> bool:
            return other.kind == "arithmetic" and judged(other).verdict in ("proved", "confirmed")

        verdict = judged(link)
        if verdict.verdict != "wrong":
            return verdict
        return (
            excuses.other_syntax(statement, self.reading, holds, link)
            or excuses.no_claim(statement, link)
            or verdict
        )

    def value(self, statement: Statement, link: Link) -> Verdict:
        """A quantity said to equal a number: judged at the example's data, if the section gives them."""
        assert link.claim is not None
        data = [] if self.strict else self.hypotheses.data(statement)
        claim = link.claim.given(*(condition for _, condition in data))
        true = _single_value(claim)
        if true is not None and claim.model is not None and self.knows_model:
            with precision(comparison.BITS):
                if arithmetic.overlap(true, arithmetic.span(link.member, statement.document.text, 3)):
                    at = ", ".join(said for said, _ in data) or "the given values"
                    return Verdict(
                        "confirmed",
                        f"the value at {at} is {decimal(true, 8)}",
                        model=self.reading.setting.name,
                    )
        if self.strict:
            return self.claim(statement, replace(link, kind="claim"))
        if true is not None and self.knows_model:
            at = ", ".join(said for said, _ in data) or "the given values"
            return Verdict(
                "unchecked",
                f"at {at} the value would be {decimal(true)}; the example may use other data or units",
            )
        return Verdict(
            "unchecked",
            "it puts numbers in for symbols, and not all of their values were found in this section",
        )

    @cached_property
    def knows_model(self) -> bool:
        section, best = self.section, self.fits[0]
        is_named = best.reading.setting in (*section.titled, *section.mentioned, *section.hinted)
        return (is_named and not best.reading.setting.general) or self.fitter.support(best.reading) >= 2

    def claim(self, statement: Statement, link: Link) -> Verdict:
        assert link.claim is not None
        outcome = test(link.claim)
        used = self.fitter.links(statement, self.reading).used
        if outcome.holds is None:
            return Verdict("unchecked", outcome.why)
        if outcome.holds:
            verdict = (
                self.vacuous(link.claim)
                or self.contested(statement, link)
                or self.accept(link.claim, self.reading)
            )
        else:
            failure = Failure(statement, link, self.fitter, self.fits, self.hypotheses, self.accept)
            verdict = (
                self.bad_definition(failure) or excuses.excuse(failure, self.strict) or self.convict(failure)
            )
        open_ = [
            x
            for x in used
            if len(self.reading.context.open(x).options) > 1 and used[x] not in (STATED, "index")
        ]
        assumed = (*(excuses.assumption(self.reading, symbol) for symbol in open_), *verdict.assumed)
        model = verdict.model or (self.reading.setting.name if link.claim.model else None)
        if model == self.reading.setting.name and self.reading.setting not in (
            *self.section.titled,
            *self.section.mentioned,
        ):
            assumed = (f"the model is {model}, which the section's formulas fit best", *assumed)
        return replace(verdict, assumed=assumed, model=model)

    def vacuous(self, claim: Claim) -> Verdict | None:
        """Many wrong formulas vanish where the measure does, so that says little unless the model is certain."""
        found, setting = solved(claim.model), self.reading.setting
        if self.strict or found is None or setting in self.section.titled or len(self.section.mentioned) < 2:
            return None
        if not references(claim.true) or comparison.closed_forms(claim.true, found) != 0:
            return None
        return Verdict(
            "unchecked", f"both sides are zero in {setting.name}, and the text names other models too"
        )

    def contested(self, statement: Statement, link: Link) -> Verdict | None:
        """A formula that holds, but only by a stretch or under one of two readings that fit equally well."""
        best, used = self.fits[0], self.fitter.links(statement, self.reading).used
        if symbol := self.fitter.stretched(statement, self.reading):
            return Verdict("ambiguous", f"right only if {excuses.assumption(self.reading, symbol)}")
        said, known, claim = prose.named(statement), quantities(self.reading.setting.model), link.claim
        meant = [known[meaning] for meaning in said if meaning in known]
        is_mean = claim is not None and claim.true in [
            known.get(name) for name in ("L", "Lq", "W", "Wq", "busy")
        ]
        if (
            claim
            and meant
            and is_mean
            and claim.true not in meant
            and not any(test(replace(claim, true=x)).holds for x in meant)
        ):
            return Verdict("ambiguous", f"right for its symbol, but the words speak of {describe(said[0])}")
        for fit in self.fits[1:]:
            if (fit.score, fit.against, fit.reading.setting) == (
                best.score,
                best.against,
                self.reading.setting,
            ):
                others = self.fitter.links(statement, fit.reading).links
                twins = (other for other in others if other.member.node.start == link.member.node.start)
                if any(twin.holds is False and twin.weight > 1 for twin in twins):
                    rival = excuses.difference(self.reading, fit.reading, used)
                    return Verdict("ambiguous", f"wrong if {rival}, as other formulas here suggest")
        return None

    def accept(self, claim: Claim, reading: Reading) -> Verdict:
        """The verdict on a claim that no point refutes."""
        notes = "".join(f"; it leaves out {text(case)}" for case in comparison.gaps(claim))
        is_named = reading.setting in (*self.section.titled, *self.section.mentioned)
        if comparison.follows_from_laws(claim):
            how = (
                "the laws that hold in any such queue give it"
                if references(claim.true - claim.claimed)
                else "the two sides reduce to the same expression"
            )
            return Verdict(
                "proved", how + notes, model=None if is_named or claim.model is None else ANY_QUEUE
            )
        if claim.model is not None and not self.knows_model:
            return Verdict(
                "unchecked",
                f"it holds for {claim.model.name}, but the section does not say that this is its model",
            )
        if comparison.prove(claim):
            return Verdict("proved", "it reduces to the derived formula" + notes)
        if test(claim).agreed >= ENOUGH_POINTS or not (claim.true - claim.claimed).free_symbols:
            return Verdict(
                "confirmed",
                f"no proof was found, but it agrees to 30 digits at {test(claim).agreed} generic points"
                + notes,
            )
        return Verdict("unchecked", "it has a value at too few of the points that were tried")

    def bad_definition(self, failure: Failure) -> Verdict | None:
        """A definition that the section's formulas overrule is the one to blame."""
        symbol = defined_by(failure.statement)
        if (
            symbol not in vocabulary.SHORTHAND
            or self.reading.option(symbol or "") == STATED
            or failure.link.weight > 1
        ):
            return None
        if excuses.conditions_beside(failure) or self.hypotheses.rescaled_rate() or not self.knows_model:
            return Verdict("definition", "taken as the document's notation")
        verdict = self.convict(failure)
        needed = excuses.assumption(self.reading, symbol or "")
        return (
            replace(verdict, reason=f"the formulas that use this definition hold only if {needed}")
            if verdict.witness
            else verdict
        )

    def convict(self, failure: Failure) -> Verdict:
        claim = failure.claim
        ranges = [c for _, c in self.hypotheses.beside(failure.statement) if c.free_symbols & claim.variables]
        if not self.strict and ranges and test(claim.given(ranges[0])).point:
            claim = claim.given(ranges[0])
        point = test(claim).point
        assert point is not None
        if not comparison.second_opinion(claim, point):
            return Verdict(
                "unchecked",
                "it differs from the derived formula, but the direct solve of the chain could not confirm that",
            )
        symbols = repair.AuthorsSymbols(self.reading, failure.statement)
        true, claimed = comparison.values_at(point, claim.true, claim.claimed)
        is_total = failure.link.member.is_number and claim.true not in references(claim.true)
        if is_total:  # in 1 = Σ p(n), it is the sum that is off
            true, claimed = claimed, true
        hints = [repair.instead(claim), excuses.right_if(failure), self.inherited(failure.statement, claim)]
        self.errors.append((failure.statement, claim))
        reason = "; ".join(filter(None, hints)) or (
            "it differs from the derived value" if references(claim.true) else "the two sides differ"
        )
        fix = None if is_total else repair.right_formula(claim, symbols)
        return Verdict("wrong", reason, witness(_described(point, symbols), claimed, true), fix)

    def inherited(self, statement: Statement, claim: Claim) -> str:
        for earlier, error in self.errors:
            if (
                error.true == claim.true
                and earlier is not statement
                and test(Claim(claim.model, error.claimed, claim.claimed, claim.domain)).holds
            ):
                return f"it inherits the error on line {statement.document.line(earlier.start)}"
        return ""


def _single_value(claim: Claim) -> object | None:
    """The value of the claim's true side, if its conditions leave only one."""
    try:
        groups = points(claim.model, claim.domain, claim.variables)
        found = [comparison.values_at(point, claim.true)[0] for group in groups for point in group[:2]]
    except (Undefined, NotComputable, DeriveError, ZeroDivisionError):
        return None
    with precision(comparison.BITS):
        return found[0] if found and all(comparison.compare(found[0], other) for other in found) else None


def _described(point: Point, symbols: repair.AuthorsSymbols) -> dict[str, str]:
    """The counterexample's values, under the author's names for them."""
    values: dict[sp.Symbol, object] = {**(point.case.by_symbol if point.case else {}), **point.free}
    at = {symbols.plain(x): str(number) for x, number in values.items()}
    laws = point.case.model.laws.items() if point.case else ()
    return at | {role: str(law) for role, law in laws if not any(x.free_symbols for x in law.arguments)}
