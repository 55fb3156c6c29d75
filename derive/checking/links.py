"""The separate claims in a statement. In a = b = c, each member is held against the one to be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from derive.checking import random_variables, vocabulary
from derive.checking.comparison import QUICK, Claim, test
from derive.checking.notation import STATED, Option, defined_by, names_in
from derive.checking.reading import AnyNumbers, Lookup, Reading
from derive.checking.statements import EQUALS, Statement
from derive.checking.translation import Symbols, Translator
from derive.queues.measures import references
from derive.syntax import parser
from derive.syntax.tree import Binder, Cases, Name, Node, Number, Relation, Unreadable, walk

NO_IDENTITY = "it is not an identity, so it is taken for an assumption or an equation to be solved"


@dataclass(frozen=True)
class Member:
    """One side of an equation: its value, or why it has none. `sign` is the relation before it."""

    node: Node
    expr: sp.Expr | None
    sign: str = "="
    unit: str = ""
    domain: sp.Basic = sp.true
    is_number: bool = False
    problem: str = ""


@dataclass(frozen=True)
class Link:
    """`kind` is claim, arithmetic, value (a quantity equals a number), definition or unread."""

    kind: str
    member: Member
    against: Member | None = None
    claim: Claim | None = None
    doubt: str = ""  # why it may be no claim, should it fail

    @property
    def weight(self) -> int:
        """How much its holding says about the model and the notation: a closed form says most."""
        if self.claim is None or self.claim.model is None or self.claim.true == self.claim.claimed:
            return 0
        kinds = {
            x.name.replace("@p0", "@p") for x in references(self.claim.true) | references(self.claim.claimed)
        }
        return 2 if len(kinds) == 1 and not (self.claim.true - self.claim.claimed).is_number else 1

    @property
    def symbols(self) -> set[str]:
        """The keys of the symbols on its two sides, as they stand and as the subject of E[...] or P(...)."""
        keys = {
            vocabulary.key(name)
            for side in (self.member, self.against)
            if side
            for name in names_in(side.node)
        }
        return keys | {form.format(key) for key in keys for form in ("E[{}]", "E[{}^2]", "Var[{}]", "P[{}]")}

    @property
    def holds(self) -> bool | None:
        return test(self.claim, QUICK).holds if self.claim else None


@dataclass(frozen=True)
class Links:
    links: tuple[Link, ...]
    used: dict[str, Option | None]
    choices: tuple[parser.Choice, ...] = ()


def links_of(statement: Statement, reading: Reading, flipped: frozenset[int] = frozenset()) -> Links:
    try:
        relation, choices = statement.parse(flipped)
    except Unreadable as error:
        return Links(
            (Link("unread", Member(Node(statement.start, statement.end), None, problem=str(error))),), {}
        )
    lookup = Lookup(reading, statement)
    in_model = list(_Chain(statement, relation, lookup).links())
    sides = [side for link in in_model for side in (link.member, link.against) if side]
    is_odd = any(link.kind == "unread" or link.holds is False for link in in_model)
    if is_odd and (facts := _about_randomness(statement, relation)):
        return Links(facts, {}, tuple(choices))
    if not any(side.expr is not None and references(side.expr) for side in sides):
        pure = list(_Chain(statement, relation, AnyNumbers()).links())
        claims, unread = (
            [link for link in pure if link.claim],
            any(link.kind == "unread" for link in in_model),
        )
        uses_model = any(
            not x.name.startswith("#") for side in sides if side.expr for x in side.expr.free_symbols
        )
        if claims and (unread or not uses_model or all(link.holds for link in claims)):
            return Links(tuple(pure), {}, tuple(choices))
    return Links(tuple(in_model), lookup.used, tuple(choices))


@lru_cache(maxsize=1024)
def _about_randomness(statement: Statement, relation: Relation) -> tuple[Link, ...]:
    """The links as facts about a Poisson count or an exponential time, if that is what they are.

    Only N(t) is sure to be one. A lone letter may be any variable, so a formula in it must hold to count.
    """
    for translate in random_variables.translators(statement):
        links = list(_Chain(statement, relation, translate.symbols, translate).links())
        claims = [link for link in links if link.kind == "claim"]
        is_read = (
            claims
            and not any(link.kind == "unread" for link in links)
            and not isinstance(relation.members[0], Name)
        )
        if is_read and all(link.holds for link in claims):
            return tuple(links)
        if (
            is_read
            and translate.found_process
            and all(x.claim and x.claim.claimed.free_symbols == x.claim.true.free_symbols for x in claims)
        ):
            return tuple(
                replace(link, doubt="" if link.doubt == NO_IDENTITY else link.doubt) for link in links
            )
    return ()


def condition_of(statement: Statement, tokens: tuple, translate: Translator) -> sp.Basic:
    relation, _ = parser.parse(tokens, typed=statement.typed)
    if relation.relations == ("in",):
        return sp.true  # n ∈ ℕ says no more than is assumed anyway
    return translate.condition(relation)


class _Chain:
    def __init__(
        self, statement: Statement, relation: Relation, symbols: Symbols, translate: Translator | None = None
    ) -> None:
        self.statement, self.relation, self.symbols = statement, relation, symbols
        self.translate = translate or Translator(symbols, statement.document.text)
        self.doubt = ""

    def links(self) -> Iterator[Link]:
        if self.relation.more:
            yield Link(
                "definition" if self.statement.head else "unread",
                Member(self.relation, None, problem="it lists values"),
            )
            return
        domain = self.domain()
        runs: list[list[Member]] = [[]]
        for member in self.members(self.relation, domain):
            if member.sign not in EQUALS:
                if runs[-1] and member.expr is not None and references(member.expr):
                    yield Link("unread", replace(member, problem="inequalities are not judged"))
                runs.append([])
            runs[-1].append(member)
        if self.relation.continues and self.statement.subject is None:
            yield Link(
                "unread",
                replace(
                    runs[0][0] if runs[0] else runs[1][0], problem="its left side is not in this formula"
                ),
            )
        for run in runs:
            if len(run) > 1:
                yield from self.run(run)

    def domain(self) -> sp.Basic:
        conditions = []
        for tokens in self.statement.conditions:
            try:
                condition = condition_of(self.statement, tokens, self.translate)
                conditions += [] if references(condition) else [condition]  # 0 ≤ L ≤ c is a remark
            except Unreadable as error:
                self.doubt = f"a condition on it could not be read: {error}"
        return sp.And(*conditions)

    def members(self, relation: Relation, domain: sp.Basic) -> Iterator[Member]:
        signs = relation.relations if relation.continues else ("=", *relation.relations)
        for node, sign, unit in zip(relation.members, signs, relation.units, strict=False):
            if isinstance(node, Cases):
                yield from self.rows(node, sign, domain)
                continue
            try:
                expr = self.translate(node)
            except Unreadable as error:
                yield Member(node, None, sign, unit, problem=str(error))
                continue
            bound = {
                vocabulary.key(b.variable)
                for b in walk(node)
                if isinstance(b, Binder) and b.variable and b.operator != "diff"
            }
            symbols = {vocabulary.key(name) for name in names_in(node)} - bound - {"e", "inf"}
            yield Member(node, expr, sign, unit, domain, not symbols and not expr.free_symbols)

    def rows(self, cases: Cases, sign: str, domain: sp.Basic) -> Iterator[Member]:
        earlier: list[sp.Basic] = []
        for row in cases.rows:
            try:
                own = (
                    sp.And(*map(self.translate.condition, row.conditions))
                    if row.conditions
                    else ~sp.Or(*earlier)
                )
            except Unreadable as error:
                yield Member(row, None, sign, problem=str(error))
                continue
            earlier.append(own)
            for member in self.members(row.value, domain & own):
                yield replace(member, sign=sign if sign == "~=" else member.sign, is_number=False)

    def run(self, members: list[Member]) -> Iterator[Link]:
        """Members joined by = or ≈."""
        defining = self.defining(members)
        if defining:
            yield Link("definition", defining, members[0])
            members = members[1:]
        symbolic = [m for m in members if m.expr is not None and not m.is_number]
        measures = [m for m in symbolic if m.expr in references(m.expr) and m.domain == symbolic[0].domain]
        anchor = next(iter([*measures, *(m for m in symbolic if m is defining), *symbolic]), None)
        numbers: list[Member] = []
        for position, member in enumerate(members):
            if member.expr is None:
                yield Link("unread", member)
            elif member.is_number:
                if numbers:
                    yield Link("arithmetic", member, numbers[-1])
                elif anchor:
                    yield self.value(anchor, member, members)
                numbers.append(member)
            elif anchor and member is not anchor:
                between = members[
                    min(position, members.index(anchor)) + 1 : max(position, members.index(anchor)) + 1
                ]
                yield self.claim(anchor, member, any(m.sign == "~=" for m in between))

    def defining(self, members: list[Member]) -> Member | None:
        """The member that gives a meaning or a value to the symbol on the left, if that is what happens."""
        head, symbols = members[0], self.symbols
        if (
            not isinstance(head.node, Name)
            or head.node is not self.relation.members[0]
            or self.relation.continues
        ):
            return None
        key = vocabulary.key(head.node)
        if (
            isinstance(symbols, Lookup)
            and defined_by(self.statement) == key
            and symbols.reading.option(key) == STATED
        ):
            node, _ = symbols.definition(key, self.statement)
            return next(
                (m for m in members[1:] if node and (m.node.start, m.node.end) == (node.start, node.end)),
                members[1],
            )
        is_setting = head.expr is not None and not references(head.expr) and members[1].is_number
        recurs = any(head.node in names_in(member.node) for member in members[1:])
        is_label = isinstance(symbols, AnyNumbers) and head.expr is not None and not recurs
        is_new = (
            head.expr is None and not vocabulary.meanings(key) and head.node.stem not in vocabulary.FAMILIES
        )
        return members[1] if is_setting or is_label or (is_new and members[1].is_number) else None

    def claim(self, anchor: Member, member: Member, approximate: bool) -> Link:
        assert anchor.expr is not None and member.expr is not None
        claim = Claim(self.symbols.model, anchor.expr, member.expr, anchor.domain & member.domain)
        doubt = "it is an approximation, and those are not judged" if approximate else self.doubt
        if not references(claim.true) and not references(claim.claimed):
            worked_out = any(
                isinstance(part, Binder) for side in (anchor, member) for part in walk(side.node)
            )
            if not (worked_out and anchor.expr.free_symbols == member.expr.free_symbols):
                doubt = doubt or NO_IDENTITY
        return Link("claim", member, anchor, claim, doubt)

    def value(self, anchor: Member, number: Member, members: list[Member]) -> Link:
        """A number is a claim if it is the 0 of a balance or the 1 of a total; else it belongs to an example."""
        assert anchor.expr is not None
        link = self.claim(anchor, number, number.sign == "~=")
        is_unit = isinstance(number.node, Number) and number.node.value in (0, 1) and number.node.step is None
        totals = [s for s in anchor.expr.atoms(sp.Sum) if references(s) and not s.limits[0][2].is_Integer]
        is_balance = anchor.expr.free_symbols - references(anchor.expr) and any(
            x.args or x.name == "@p0" for x in references(anchor.expr)
        )
        is_law = (
            is_unit
            and not any(m.is_number and m is not number for m in members)
            and (totals or (is_balance and number.expr == 0))
        )
        return link if is_law or link.holds else replace(link, kind="value")
