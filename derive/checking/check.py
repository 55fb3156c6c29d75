"""Checking a document, or one formula: from statements to findings with their places."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import groupby

from derive.checking import sections, statements
from derive.checking.findings import Finding
from derive.checking.judge import Judge
from derive.checking.links import Link, Member
from derive.checking.notation import Notation
from derive.checking.sections import Section, Setting
from derive.checking.statements import Statement
from derive.checking.verdict import Verdict
from derive.documents.document import Block, Document, Math, Passage
from derive.documents.math_spans import delimited
from derive.errors import InputError
from derive.methods.steady_state import name_of
from derive.queues.measures import references
from derive.queues.model import Model
from derive.syntax.tree import Node

Judged = tuple[Link, Verdict]


def check(document: Document) -> list[Finding]:
    """A finding for every equation, in the document's order."""
    found = statements.collect(document)
    notation = Notation(found)
    findings: list[tuple[int, Finding]] = []
    for section in sections.split(document, found):
        equations = [statement for statement in section.statements if statement.is_equation]
        judge = cache(partial(Judge, notation, section))
        for statement in equations:
            findings += ((statement.start, finding) for finding in _findings(statement, judge, document.name))
    return [finding for _, finding in sorted(findings, key=lambda pair: pair[0])]


def verify(model: Model, formula: str, where: Sequence[str] = ()) -> list[Finding]:
    """Findings for one formula about `model`. `where` defines its symbols or fixes parameters."""
    parts = [_undelimited(part) for part in (formula, *where)]
    blocks, start = [], 0
    for part in parts:
        blocks.append(Block("paragraph", (Passage(part, start, (Math(part, start, display=True),)),)))
        start += len(part) + 2
    document = Document("", "\n\n".join(parts), tuple(blocks))
    found = statements.collect(document, join=False)
    own = [statement for statement in found if statement.block is blocks[0]]
    if not any(statement.is_equation for statement in own):
        raise InputError(f"{formula!r} is not an equation; write one such as 'L = rho/(1-rho)'")
    section = Section(own, found, titled=(Setting(model, sections.title(model)),), blocks=blocks)
    judge = Judge(Notation(found, strict=True), section)
    for block, written in zip(blocks[1:], where, strict=True):
        if not all(judge.understands(s) for s in found if s.block is block) or not written.strip():
            raise InputError(
                f"cannot use --where {written!r}: write a definition such as 'a = lambda/mu', in known symbols"
            )
    return [
        finding
        for statement in own
        if statement.is_equation
        for finding in _findings(statement, lambda: judge, None)
    ]


def _undelimited(text: str) -> str:
    text = text.strip()
    return next((math.text for math, start, end in delimited(text) if (start, end) == (0, len(text))), text)


def _judged(statement: Statement, judge: Callable[[], Judge]) -> list[Judged]:
    """SymPy can fail in many ways on a strange formula; that must not cost the others their verdicts."""
    try:
        return sorted(judge().verdicts(statement), key=lambda pair: pair[0].member.node.start)
    except Exception as error:
        whole = Link("unread", Member(Node(statement.start, statement.end), None))
        return [
            (whole, Verdict("unchecked", f"derive failed on it or on its section ({type(error).__name__})"))
        ]


def _findings(statement: Statement, judge: Callable[[], Judge], file: str | None) -> Iterator[Finding]:
    """One finding for each verdict in each row; what is wrong or ambiguous stands alone."""
    line = statement.document.line
    judged = _judged(statement, judge)
    rows = [list(row) for _, row in groupby(judged, key=lambda pair: line(pair[0].member.node.start))]
    for position, row in enumerate(rows):
        start = statement.start if position == 0 else row[0][0].member.node.start
        end = statement.end if position == len(rows) - 1 else max(link.member.node.end for link, _ in row)
        by_verdict: dict[str, Judged] = {}
        for link, verdict in row:
            by_verdict.setdefault(verdict.verdict, (link, verdict))
        if "confirmed" in by_verdict:
            by_verdict.pop("proved", None)
        alone = next((by_verdict[name] for name in ("wrong", "ambiguous") if name in by_verdict), None)
        for link, verdict in [alone] if alone else by_verdict.values():
            node = link.member.node
            yield Finding(
                file,
                line(start),
                line(max(start, end - 1)),
                statement.document.text[start:end],
                verdict.verdict,
                verdict.reason,
                verdict.model,
                _subject(link),
                verdict.assumed,
                verdict.witness,
                verdict.fix,
                fault=(node.start - start, node.end - start) if verdict.verdict == "wrong" else None,
            )


def _subject(link: Link) -> str | None:
    true = link.claim.true if link.claim else None
    if true is None or true not in references(true):
        return "arithmetic" if link.kind == "arithmetic" else None
    return name_of(true) + (f"({', '.join(map(str, true.args))})".replace("#", "") if true.args else "")
