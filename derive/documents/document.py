"""A document as the checker sees it: headings, paragraphs and table rows, with the math located."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Math:
    """A formula without its delimiters; `start` is where its text begins in the document."""

    text: str
    start: int
    display: bool = False
    bare: bool = False  # no delimiters marked it as math
    cut_short: bool = False  # a word follows it directly, and may belong to it

    @property
    def end(self) -> int:
        return self.start + len(self.text)


@dataclass(frozen=True)
class Passage:
    """A stretch of prose, and the math within it."""

    text: str
    start: int
    math: tuple[Math, ...] = ()

    def before(self, math: Math) -> str:
        """The prose between the previous formula and this one."""
        earlier = [other.end for other in self.math if other.start < math.start]
        return self.text[max(earlier, default=self.start) - self.start : math.start - self.start]

    def after(self, math: Math) -> str:
        later = [other.start - self.start for other in self.math if other.start > math.start]
        return self.text[math.end - self.start : min(later, default=len(self.text))]


@dataclass(frozen=True)
class Block:
    """`kind` is heading, caption, paragraph or row. Only a row has several passages: its cells."""

    kind: str
    passages: tuple[Passage, ...]
    level: int = 0  # of a heading: 1 is the outermost; of a row: 1 if a rule sets it off as the header
    header: Block | None = None  # of a row: the first row of its table

    @property
    def text(self) -> str:
        return " ; ".join(passage.text for passage in self.passages)

    @property
    def start(self) -> int:
        return self.passages[0].start


@dataclass(frozen=True)
class Document:
    name: str
    text: str
    blocks: tuple[Block, ...]

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(i + 1 for i, character in enumerate(self.text) if character == "\n")]

    def line(self, offset: int) -> int:
        return bisect_right(self._line_starts, offset)
