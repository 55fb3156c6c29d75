"""Reads Markdown and plain text into blocks.

markdown-it finds the headings, code and fences of Markdown; plain text has only its layout to go by.
Tables and math are found in the same way in both, on the original text, so that every position is exact.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from markdown_it import MarkdownIt

from derive.documents import math_spans
from derive.documents.document import Block, Document, Math, Passage
from derive.documents.files import read_text
from derive.errors import InputError

MARKDOWN = (".md", ".markdown", ".mdx", ".rmd", ".qmd")
PLAIN = (".txt", ".text")
OTHER_FORMATS = {".tex": "LaTeX", ".ipynb": "notebook", ".rst": "reStructuredText", ".html": "HTML"}

UNNUMBERED = 9  # the level of a plain-text heading that has no number
HIDDEN = re.compile(r"<!--.*?-->|\A---\n.*?\n---\n|(?<![$`])(`+)(?!`)[^\n]*?(?<!`)\1(?![`$])", re.DOTALL)
CAPTION = re.compile(r"\W*(?:Table|Tab\.)\s*[\d.]*\s*[:.]", re.IGNORECASE)
NUMBERED = re.compile(
    r"(?:(?:Chapter|Section|Lecture)\s+)?((?:\d+|[A-Z](?=\.\d))(?:\.\d+)*)\.?\s+(?=[^\W\d]|[$(\0])"
)
RULE = re.compile(r"[-=:|+\s_]+")


def files(path: Path) -> list[Path]:
    """The path itself, or the documents in a folder, hidden ones aside."""
    if not path.is_dir():
        return [path]
    found = (
        file for file in sorted(path.rglob("*")) if file.suffix.lower() in MARKDOWN + PLAIN and file.is_file()
    )
    visible = [
        file for file in found if not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
    if not visible:
        raise InputError(f"{path}: no Markdown or text files in this folder")
    return visible


def read(path: Path) -> Document:
    suffix = path.suffix.lower()
    if suffix in OTHER_FORMATS:
        raise InputError(f"{path}: {OTHER_FORMATS[suffix]} files are not read; convert it to Markdown first")
    return parse(read_text(path), str(path), markdown=suffix not in PLAIN)


def parse(text: str, name: str = "<text>", markdown: bool = True) -> Document:
    return Document(name, text, tuple(_Reader(text, markdown).blocks()))


def _blank(text: str, start: int, end: int, filler: str = " ") -> str:
    return text[:start] + re.sub(r"[^\n]", filler, text[start:end]) + text[end:]


@dataclass(frozen=True)
class _Line:
    start: int
    end: int
    shape: str  # its text, with all math replaced by a filler


class _Reader:
    def __init__(self, text: str, markdown: bool) -> None:
        self.markdown = markdown
        self.headings: dict[int, int] = {}  # level, by the offset of the line
        self.math: list[Math] = []
        self.text = self._without_markup(text) if markdown else text
        shape = list(self.text)
        for math, start, end in math_spans.delimited(self.text):
            unquoted = re.sub(r"(?m)(?<=\n)[ \t]*>+(?= )", lambda quote: " " * len(quote[0]), math.text)
            self.math.append(replace(math, text=unquoted))
            shape[start:end] = "\0" * (end - start)
        self.shape = "".join(shape)
        self.math.sort(key=lambda math: math.start)
        self._next = 0

    def _without_markup(self, text: str) -> str:
        """Note the headings, blank out code and comments, and turn math fences into displays."""
        starts = [0, *(found.end() for found in re.finditer("\n", text)), len(text)]
        front = re.match(r"---\n.*?\n---\n", text, re.DOTALL)
        text = _blank(text, *front.span()) if front else text
        for token in MarkdownIt("commonmark").disable("inline").parse(text):
            start, end = (starts[line] for line in token.map or (0, 0))
            if token.type == "heading_open" and (
                token.markup.startswith("#") or text[start:end].count("\n") <= 2
            ):
                self.headings[start] = int(token.tag[1])
            elif (
                token.type == "fence"
                and token.info.strip("{} ") == "math"
                and text[start:end].count(token.markup) > 1
            ):
                opening, closing = text.index(token.markup, start), text.rindex(token.markup, start, end)
                text = _blank(_blank(text, opening, text.index("\n", start)), closing, end)
                text = f"{text[:opening]}$${text[opening + 2 : closing]}$${text[closing + 2 :]}"
            elif token.type == "fence" or (token.type == "code_block" and "$" not in token.content):
                text = _blank(text, start, end)
        return HIDDEN.sub(lambda hidden: re.sub(r"[^\n]", " ", hidden[0]), text)

    def blocks(self) -> Iterator[Block]:
        for lines in self._runs():
            paragraph: list[_Line] = []
            header = None
            for line in lines:
                cells = self._cells(line, lines)
                kind = "row" if cells else self._kind(line, lines)
                if paragraph and (kind != "paragraph" or re.match(r"\s*(?:[-*+•]|\d+[.)])\s", line.shape)):
                    yield Block("paragraph", (self._passage(paragraph[0].start, paragraph[-1].end),))
                    paragraph = []
                if cells:
                    passages = tuple(self._passage(*cell, in_cell=True) for cell in cells)
                    is_ruled = line is lines[0] and len(lines) > 1 and bool(RULE.fullmatch(lines[1].shape))
                    yield (row := Block("row", passages, int(is_ruled), header))
                    header = header or row
                elif kind == "paragraph":
                    paragraph.append(line)
                elif kind != "rule":
                    yield Block(kind, (self._passage(line.start, line.end, typed=False),), self._level(line))
            if paragraph:
                yield Block("paragraph", (self._passage(paragraph[0].start, paragraph[-1].end),))

    def _runs(self) -> Iterator[list[_Line]]:
        """Lines with no blank line between them. A formula over several lines keeps them as one."""
        for run in re.finditer(r"(?:[^\n]*\S[^\n]*(?:\n|\Z))+", self.shape):
            yield [
                _Line(run.start() + m.start(), run.start() + m.end(), m[0])
                for m in re.finditer(r"[^\n]+", run[0])
            ]

    def _cells(self, line: _Line, run: list[_Line]) -> list[tuple[int, int]]:
        if RULE.fullmatch(line.shape):
            return []
        for separator, least in ((r"(?<!\\)\|", 2), (r"\t", 1), (r"(?<=\S) {3,}(?=\S)", 2)):
            pattern = re.compile(separator)
            if (
                pattern.search(line.shape.strip())
                and sum(bool(pattern.search(x.shape.strip())) for x in run[:50]) >= least
            ):
                cuts = [
                    0,
                    *(edge for found in pattern.finditer(line.shape) for edge in found.span()),
                    len(line.shape),
                ]
                cells = list(zip(cuts[::2], cuts[1::2], strict=True))
                if line.shape.strip().startswith("|"):
                    cells = cells[1 : -1 if line.shape.strip().endswith("|") else None]
                return [(line.start + a, line.start + b) for a, b in cells]
        return []

    def _kind(self, line: _Line, run: list[_Line]) -> str:
        shape = line.shape.strip()
        if RULE.fullmatch(shape):
            return "rule"
        if line.start in self.headings:
            return "heading"
        if CAPTION.match(shape):
            return "caption"
        if self.markdown and (self.headings or not NUMBERED.match(shape)):
            return (
                "heading" if len(run) == 1 and re.fullmatch(r"\*\*[^*]{3,80}\*\*:?", shape) else "paragraph"
            )
        underlined = len(run) > 1 and line is run[0] and RULE.fullmatch(run[1].shape) and "|" not in shape
        words = shape.replace("\0", "").split()
        short = (
            0 < len(words) <= 10 and "=" not in shape and not shape.endswith((".", ",", ":", ";", "?", "!"))
        )
        title = short and (
            NUMBERED.match(shape)
            or shape.startswith("#")
            or _is_title(words, self.text[line.start : line.end])
        )
        opens = line is run[0] and (
            len(run) == 1 or re.match(r"#|\d+\.\d|\d+ ", shape) or "=" in run[1].shape
        )
        return (
            "heading"
            if underlined or (title and opens and not re.match(r"Fig(ure|\.)", shape))
            else "paragraph"
        )

    def _level(self, line: _Line) -> int:
        if line.start in self.headings:
            return self.headings[line.start]
        shape = line.shape.strip()
        numbered = NUMBERED.match(shape)
        if numbered and not self.headings:
            return numbered[1].count(".") + 1
        return len(shape) - len(shape.lstrip("#")) or (1 if re.match(r"Chapter \d", shape) else UNNUMBERED)

    def _passage(self, start: int, end: int, in_cell: bool = False, typed: bool = True) -> Passage:
        text, math = self.text[start:end], []
        while self._next < len(self.math) and self.math[self._next].start < end:
            math.append(self.math[self._next])
            self._next += 1
        if in_cell and not math:
            math += filter(None, [math_spans.bare_cell(text, start)])
        elif typed and "=" in self.shape[start:end]:
            bare = math_spans.bare_lines(self.shape[start:end], start)
            math += bare
        return Passage(text, start, tuple(sorted(math, key=lambda found: found.start)))


def _is_title(words: list[str], text: str) -> bool:
    """Most of its longer words are capitalised, or it is very short."""
    long = [word for word in words if len(word) > 3 and word[0].isalpha()]
    capitals = sum(word[0].isupper() for word in long)
    return text.lstrip()[:1].isupper() and bool(long) and (3 * capitals >= 2 * len(long) or len(words) <= 3)
