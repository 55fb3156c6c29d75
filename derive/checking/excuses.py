"""Reasons not to call a failing formula wrong: other readings, nearby conditions, or no claim at all.

Each function looks at one claim that fails under the section's reading, and either returns the
verdict that is due instead or None.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import sympy as sp

from derive.checking import prose, vocabulary
from derive.checking.comparison import QUICK, Claim, test
from derive.checking.fit import Fit, Fitter
from derive.checking.hypotheses import Hypotheses
from derive.checking.links import NO_IDENTITY, Link, links_of
from derive.checking.notation import INDEX, STATED
from derive.checking.quantities import describe, quantities
from derive.checking.reading import Reading
from derive.checking.sections import named
from derive.checking.statements import Statement
from derive.checking.verdict import Verdict
from derive.queues.measures import references
from derive.queues.notation import text
from derive.syntax.tree import Node, Number, Operation, walk

MAX_CHOICES = 4


@dataclass
class Failure:
    statement: Statement
    link: Link
    fitter: Fitter
    fits: list[Fit]
    hypotheses: Hypotheses
    accept: Callable[[Claim, Reading], Verdict]

    @property
    def reading(self) -> Reading:
        return self.fits[0].reading

    @property
    def claim(self) -> Claim:
        assert self.link.claim is not None
        return self.link.claim

    @cached_property
    def used(self) -> dict:
        return self.fitter.links(self.statement, self.reading).used

    def twin(self, reading: Reading) -> Link | None:
        """The same member under another reading, if it holds there."""
        links = self.fitter.links(self.statement, reading).links
        return next(
            (x for x in links if x.member.node.start == self.link.member.node.start and x.holds), None
        )


def difference(reading: Reading, other: Reading, symbols: dict) -> str:
    """What `other` assumes and `reading` does not."""
    said = [f"the model is {other.setting.name}"] if other.setting != reading.setting else []
    for symbol in symbols:
        if (option := other.option(symbol)) != reading.option(symbol) and option is not None:
            said.append(assumption(other, symbol))
    return " and ".join(said) or "its symbols are read another way"


def assumption(reading: Reading, symbol: str) -> str:
    option, written = reading.option(symbol), reading.context.written.get(symbol, "the label")
    if isinstance(option, Statement):
        return f"{written} is as defined on line {option.document.line(option.start)}"
    if option == "rho" and quantities(reading.setting.model).get("c", 1) == 1:
        option = "a"
    meaning = {STATED: "as defined in this section", "index": "a state"}.get(option or "")
    return f"{written} is {meaning or describe((option or '').rstrip('~'))}"


def other_syntax(
    statement: Statement, reading: Reading, holds: Callable[[Link], bool], link: Link
) -> Verdict | None:
    choices = links_of(statement, reading).choices
    subsets = (
        s
        for count in (1, 2, 3)
        for s in combinations(choices if count == 1 else choices[:MAX_CHOICES], count)
    )
    for subset in subsets:
        others = links_of(statement, reading, frozenset(choice.place for choice in subset)).links
        same = [other for other in others if other.member.node.start == link.member.node.start]
        if same and all(map(holds, same)):
            return Verdict(
                "ambiguous",
                f"right if {subset[0].otherwise}, wrong as usually read; brackets would settle it",
            )
    return None


def _other_syntax(failure: Failure) -> Verdict | None:
    return other_syntax(failure.statement, failure.reading, lambda link: bool(link.holds), failure.link)


def no_claim(statement: Statement, link: Link) -> Verdict | None:
    """A hypothesis, a denial or an approximation is never wrong."""
    if link.doubt:
        return Verdict("unchecked", link.doubt)
    if cue := prose.hedge(statement, link.member.unit):
        return Verdict(
            "unchecked", f"it does not hold as it stands, but {cue!r} suggests that it is not meant to"
        )
    return None


def _other_subject(failure: Failure) -> Verdict | None:
    """The words may be about another quantity, another system, or a formula that is wrong on purpose."""
    statement, section, claim = failure.statement, failure.fitter.section, failure.claim
    known = quantities(claim.model) if claim.model else {}
    meant = [meaning for meaning in prose.named(statement) if meaning in known]
    for meaning in meant if claim.true in references(claim.true) - {known[x] for x in meant} else ():
        if test(Claim(claim.model, known[meaning], claim.claimed, claim.domain)).holds:
            return Verdict(
                "ambiguous",
                f"right for {describe(meaning)}, as the words say, but its symbol means something else",
            )
    earlier = [block for block in section.blocks if block.start <= statement.start]
    context = " ".join(block.text for block in earlier if block.kind == "heading" or block in earlier[-6:])
    near = " ".join([*(block.text for block in earlier if block.kind == "heading"), statement.before])
    is_general = claim.model is not None and any(not law.family for law in claim.model.laws.values())
    put_in = (
        vocabulary.LAWS.search(near)
        if is_general and not claim.claimed.has(known.get("ES2", sp.nan))
        else None
    )
    symbols = (*failure.link.symbols, "lambda", "mu") if claim.model else ()
    words = [
        prose.restriction(statement) if claim.model else "",
        *(found[0] for found in (vocabulary.QUIZZING.search(context), put_in) if found),
        *(prose.misfit(symbol, section.whole, statement) for symbol in symbols),
    ]
    if cue := next(filter(None, words), ""):
        return Verdict(
            "unchecked",
            f"it does not hold in general, but {cue.strip(' §')!r} suggests that something else is meant",
        )
    return None


def conditions_beside(failure: Failure) -> Verdict | None:
    """ "For ρ = 1, ..." and "... if n ≤ c" restrict a formula as much as a condition inside it."""
    beside = failure.hypotheses.beside(failure.statement)
    for conditions in (subset for count in (1, 2, 3) for subset in combinations(beside[:6], count)):
        restricted = failure.claim.given(*(condition for _, condition in conditions))
        if test(restricted).holds:
            verdict = failure.accept(restricted, failure.reading)
            return replace(
                verdict, assumed=(*verdict.assumed, *(f"it is meant for {said}" for said, _ in conditions))
            )
    return None


def _model_beside(failure: Failure) -> Verdict | None:
    """The sentence compares with another model, and this formula is that model's."""
    for setting in failure.fitter.section.nearby.get(failure.statement, ()):
        if setting != failure.reading.setting:
            other = max(failure.fitter.fits_in(setting), key=lambda fit: fit.score).reading
            if failure.twin(other):
                return Verdict(
                    "ambiguous",
                    f"true for {setting.name}, which is mentioned here, but not for {failure.reading.setting.name}",
                )
    return None


def _rival_reading(failure: Failure) -> Verdict | None:
    best, section = failure.fits[0], failure.fitter.section
    inferred = best.reading.setting not in section.titled
    for fit in failure.fits[1:]:
        other_model = fit.reading.setting != best.reading.setting
        is_rival = fit.score == best.score or (inferred and other_model and 2 * fit.score >= best.score)
        if is_rival and failure.twin(fit.reading):
            return Verdict(
                "ambiguous",
                f"right if {difference(best.reading, fit.reading, failure.used)}, which nothing here settles",
            )
    return None


def _worked_example(failure: Failure) -> Verdict | None:
    """Some of its symbols may have been replaced by an example's numbers."""
    data = failure.hypotheses.data(failure.statement)
    numerals = [
        n.value
        for side in (failure.link.member, failure.link.against)
        if side
        for n in _coefficients(side.node)
    ]
    for conditions in ([*data], *([each] for each in data)) if data else ():
        if test(restricted := failure.claim.given(*(condition for _, condition in conditions))).holds:
            given = ", ".join(said for said, _ in conditions)
            if not any(number != 1 for number in numerals) and not failure.fitter.section.is_example:
                return Verdict("ambiguous", f"it holds for {given}, but not in general")
            verdict = failure.accept(restricted, failure.reading)
            return replace(verdict, assumed=(*verdict.assumed, f"it belongs to the example with {given}"))
    rates = {
        x for x in failure.claim.claimed.free_symbols - references(failure.claim.claimed) if not x.is_integer
    }
    in_example = bool(data) or failure.fitter.section.is_example
    has_figures = any(number.denominator > 1 or number > (2 if in_example else 6) for number in numerals)
    stated_case = (
        failure.link.member.domain is not sp.true
        and not failure.link.member.domain.free_symbols <= failure.claim.variables
    )
    if has_figures or (
        not rates
        and not stated_case
        and (in_example or not references(failure.claim.claimed))
        and failure.claim.claimed not in (0, 1)
    ):
        return Verdict(
            "unchecked",
            "it seems to use the numbers of an example or a special case, and those were not found",
        )
    return None


def _coefficients(node: Node) -> Iterator[Number]:
    """The numerals in a formula, other than small exponents."""
    exponents = [
        part.operands[1] for part in walk(node) if isinstance(part, Operation) and part.operator == "power"
    ]
    above = {id(inner) for exponent in exponents for inner in walk(exponent)}
    return (
        part for part in walk(node) if isinstance(part, Number) and (id(part) not in above or part.value > 4)
    )


def _unstated_range(failure: Failure) -> Verdict | None:
    """A formula in n that gives no range, and holds on one of the model's own ranges."""
    claim = failure.claim
    indices = [x for x in claim.variables if x.is_integer]
    if len(indices) != 1 or claim.domain.has(indices[0]) or claim.model is None:
        return None
    if any(condition.has(indices[0]) for _, condition in failure.hypotheses.beside(failure.statement)):
        return None
    (n,), known = indices, quantities(claim.model)
    ranges = [n >= 1, n >= 2, *([n < known["K"]] if "K" in known else [])]
    ranges += [sp.And(n >= 1, n < known["c"]), n > known["c"]] if known.get("c", 1) != 1 else []
    for part in ranges:
        if test(claim.given(part)).holds:
            return Verdict(
                "ambiguous",
                f"it holds for {text(part).replace('#', '')}, but not for every state; say which range is meant",
            )
    return None


def _unsure_symbols(failure: Failure) -> Verdict | None:
    """A guess at a symbol's meaning must be borne out by some other formula before it can convict."""
    fitter, reading, claim = failure.fitter, failure.reading, failure.claim
    holding = (link for _, link in fitter.claims(reading) if link.holds and link.weight)
    borne_out = {symbol for link in holding for symbol in link.symbols}
    used = {x: option for x, option in failure.used.items() if x in failure.link.symbols and option != INDEX}
    for symbol, option in used.items():
        is_pinned = (
            symbol in dict(reading.setting.letters)
            or symbol in fitter.notation.labels
            or option in prose.named(failure.statement)
            or option == STATED
        )
        is_stale = isinstance(option, Statement) and symbol not in vocabulary.SHORTHAND
        is_shared = option in ("L", "W", "Wq") and list(used.values()).count(option) > 1
        if (
            (symbol in vocabulary.WEAK or is_stale) and not is_pinned and symbol not in borne_out
        ) or is_shared:
            guess = assumption(reading, symbol)
            return Verdict(
                "unchecked", f"it would be wrong if {guess}, but that is only a guess; define the symbol"
            )
    indexed = [*references(claim.true - claim.claimed), *claim.true.atoms(sp.Sum)]
    stray = [x for x in claim.variables if not any(part.has(x) for part in indexed)]
    if stray and claim.model is not None and references(claim.true):
        return Verdict("unchecked", f"the symbol {stray[0].name[1:]} has no known meaning here")
    if rate := failure.hypotheses.rescaled_rate():
        return Verdict(
            "unchecked", f"the section speaks of a rate {rate}, so its symbols may not be the model's rates"
        )
    return None


def _unsure_model(failure: Failure) -> Verdict | None:
    """Words alone convict only if nothing casts doubt on them; otherwise other formulas must fit the model."""
    best, fitter, section = failure.fits[0], failure.fitter, failure.fitter.section
    setting, support = best.reading.setting, fitter.support(best.reading)
    failing = {s for s, link in fitter.claims(best.reading) if link.holds is False and not link.doubt}
    if failure.claim.model is None:
        return None
    latest = section.mentioned[0] if section.mentioned and not section.titled else setting
    rival = next((fit.reading for fit in failure.fits if fit.reading.setting == latest), None)
    if latest != setting and rival and not failure.twin(rival):
        why = f"the text last spoke of {latest.name}, where it cannot be judged"
        return Verdict("unchecked", f"it does not hold for {setting.name}, but {why}")
    if support >= max(2, len(failing)):
        return None
    is_relation = failure.link.weight == 1 and best.evidence >= 1
    if not section.doubt and len(failing) == 1 and (is_relation or (support and setting in section.hinted)):
        return None
    if section.doubt or not (setting in section.titled or section.mentioned[:1] == (setting,)):
        why = f"the text also speaks of {section.doubt}" if section.doubt else "no model is named here"
        return Verdict(
            "unchecked", f"it does not hold for {setting.name}, but {why}; name the model in the heading"
        )
    for other in map(named, vocabulary.USUAL_MODELS) if len(failing) > 2 and not support else ():
        fit = max(fitter.fits_in(other), key=lambda fit: fit.score)
        if not fit.against and failure.twin(fit.reading):
            return Verdict("ambiguous", f"the formulas here are those of {other.name}, not of {setting.name}")
    return None


def excuse(failure: Failure, strict: bool) -> Verdict | None:
    """`strict` is for one formula whose model and notation the user has given."""
    if strict:
        doubt = failure.link.doubt if failure.link.doubt != NO_IDENTITY or failure.claim.model is None else ""
        return _other_syntax(failure) or (Verdict("unchecked", doubt) if doubt else None)
    excuses = (
        conditions_beside,
        _other_syntax,
        _model_beside,
        _rival_reading,
        lambda f: no_claim(f.statement, f.link),
        _worked_example,
        _other_subject,
        _unstated_range,
        _unsure_symbols,
        _unsure_model,
    )
    return next(filter(None, (each(failure) for each in excuses)), None)


def right_if(failure: Failure) -> str:
    """A hint for a wrong formula: the other meaning of a shorthand under which it would hold."""
    for symbol in (symbol for symbol in failure.used if symbol in vocabulary.SHORTHAND):
        for meaning in ("rho", "a"):
            if (
                (link := failure.twin(other := failure.reading.but(symbol, meaning)))
                and link.claim
                and test(link.claim, QUICK).holds
            ):
                return f"it would be right if {assumption(other, symbol).replace(' is ', ' were ')}"
    return ""
