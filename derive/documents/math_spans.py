"""Finds the math in text: between delimiters, or standing bare on a line or in a table cell."""

import re
from collections.abc import Iterator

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
    """Equations typed as plain text that fill a line, or the rest of one after a colon."""
    for line in re.finditer(r"[^\n]+", text):
        bullet = BULLET.match(line[0])
        for skip in (bullet.end() if bullet else 0, line[0].rfind(": ") + 1):
            rest = re.sub(r"\s+\([a-zA-Z' -]{6,}\)\s*$|(?<=[\d)])\s+[a-z/ ]{4,}\.?$", "", line[0][skip:])
            if (
                "=" in rest
                and not re.search(r"==|<[a-z/]", rest)
                and (math := bare_cell(rest, start + line.start() + skip))
            ):
                yield math
                break
