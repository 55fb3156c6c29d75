"""Lecture notes and errata reports, from the Jinja2 templates in reports/."""

from collections.abc import Sequence
from functools import cache

import jinja2

from derive import resources
from derive.algebra.steps import Derivation
from derive.checking.findings import Finding, tally
from derive.errors import unknown
from derive.queues.model import Model
from derive.rendering import escaping, terminal
from derive.rendering.formulas import LATEX

ENDINGS = {"markdown": "md", "latex": "tex"}


@cache
def _environment(format: str) -> jinja2.Environment:
    if format not in ENDINGS:
        raise unknown("format", format, ENDINGS)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resources.folder("reports")),
        # LaTeX is full of braces, so templates use <% statements %> and << values >>.
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    escape = escaping.markdown if format == "markdown" else escaping.latex
    environment.filters.update(
        text=escape,
        code=escaping.markdown_code,
        one_line=escaping.one_line,
        math=LATEX.write,
        equation=LATEX.equation,
        result=LATEX.result,
        reason=lambda step: LATEX.reason(step, "${}$", escape),
        without_formula=terminal.without_formula,
        heading=terminal.heading,
        headline=terminal.headline,
        counterexample=terminal.counterexample,
    )
    environment.tests["plain_math"] = escaping.is_plain_math
    return environment


def _render(name: str, format: str, **context: object) -> str:
    return _environment(format).get_template(f"{name}.{ENDINGS[format]}.j2").render(context)


def notes(chapters: Sequence[tuple[Model, Derivation]], format: str) -> str:
    return _render("notes", format, chapters=chapters)


def errata(findings: Sequence[Finding], format: str) -> str:
    by_verdict = {verdict: [f for f in findings if f.verdict == verdict] for verdict in tally(findings)}
    files = list(dict.fromkeys(finding.file for finding in findings if finding.file))
    return _render("errata", format, findings=by_verdict, files=files)
