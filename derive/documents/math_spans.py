"""Finds the math in text: between delimiters, or standing bare on a line or in a table cell."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from derive.documents.document import Math
from derive.syntax.tokens import WORDS

_SAME_PARAGRAPH = r"(?:(?!\n[ \t>]*\n)[^$\\]|\\.)"
DELIMITED = re.compile(
    r"\\[\\$]"  # an escaped dollar or backslash opens nothing
    r"|\$\$(?P<display>(?:(?!\n\s*\n\s*\n)(?:[^$\\]|\\.|\$(?!\$)))+?)\$\$"
    r"|\\\[(?P<bracket>(?:(?!\n\s*\n).)+?)\\\]"
    r"|(?P<environment>\\begin\{(?P<name>(?:equation|align|alignat|gather|multline|eqnarray)\*?)\}.+?\\end\{(?P=name)\})"
    r"|\\\((?P<paren>(?:(?!\n\s*\n).)+?)\\\)"
    r"|\$`(?P<ticked>[^`]+)`\$"
    rf"|\$(?P<inline>{_SAME_PARAGRAPH}+)\$(?!\d)",
    re.DOTALL,
)
BULLET = re.compile(r"\s*(?:[-*+•]\s+|\d+[.)]\s+|>\s*)*")
PROSE_WORD = re.compile(
    r"(?<![\\_A-Za-z])(?<!_\{)[A-Za-z]{3,}|\b(?:is|of|in|to|or|we|be|as|at|by|on|it|so)\b"
)


def delimited(text: str) -> Iterator[tuple[Math, int, int]]:
    """Each formula, with where its delimiters begin and end."""
    at = 0
    while found := DELIMITED.search(text, at):
        kind = "environment" if found["environment"] else found.lastgroup
        at = found.end()
        if kind is None:
            continue
        if kind == "inline" and _is_price(found[kind]):
            at = found.start() + 1
            continue
        yield (
            Math(found[kind], found.start(kind), kind in ("display", "bracket", "environment")),
            *found.span(),
        )


def _is_price(content: str) -> bool:
    """In "$5 for one and $ 8 for two" the dollars are money."""
    has_prose = len(re.findall(r"(?<![\\{])\b[a-z]{2,}\b", re.sub(r"\{[^{}]*\}", "", content))) > 0
    return (
        bool(re.match(r"\s?\d", content))
        and has_prose
        and "\\" not in content
        and (content[-1] in " (\n" or "=" not in content)
    )


def looks_like_math(text: str) -> bool:
    words = [word for word in PROSE_WORD.findall(text) if word not in WORDS]
    return (
        not words
        and bool(re.search(r"[^\W_]", text))
        and not re.search(r"[\u2e80-\uffff\u0400-\u04ff]|://", text)
    )


def bare_cell(text: str, start: int) -> Math | None:
    stripped = text.strip().strip("*")
    return Math(stripped, start + text.index(stripped), bare=True) if looks_like_math(stripped) else None


def bare_lines(text: str, start: int) -> Iterator[Math]:
    """Equations typed as plain text: what stands around an equals sign, between words of prose."""
    text = re.sub(r"(?<![\w)])\*\*(\S[^*\n]*)\*\*(?![\w(])", lambda bold: f"  {bold[1]}  ", text)
    for line in re.finditer(r"[^\n]+", text):
        bullet = BULLET.match(line[0])
        words = [
            word.span()
            for word in PROSE_WORD.finditer(line[0])
            if word[0] not in WORDS and not _is_called(word)
        ]
        stops = [stop.span() for stop in re.finditer(r":(?!=)|\.\s|\s\((?=[a-zA-Z' -]{6,}\))", line[0])]
        edges = sorted([(0, bullet.end() if bullet else 0), *words, *stops, (len(line[0]),) * 2])
        for (_, begin), (end, following) in pairwise(edges):
            part = line[0][begin:end]
            is_cut_short = (end, following) in words and not re.search(r"(?:[,;(]|=\s*[\d./]+)\s*$", part)
            if re.search(r"[^\s=]\s*=\s*[^\s=]", part) and not re.search(r"==|<[a-z/]|\0", part):
                math = bare_cell(part.rstrip(" ,;("), start + line.start() + begin)
                yield from [replace(math, cut_short=is_cut_short)] if math else []


def _is_called(word: re.Match[str]) -> bool:
    """The wait of P(wait > 0) is part of a formula."""
    return bool(re.search(r"[PE]r?[(\[]$", word.string[: word.start()]))
