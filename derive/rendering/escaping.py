"""Users' text stays text: escaping for Markdown and LaTeX, and the test for math that is safe to typeset."""

import re
import unicodedata

from derive.algebra.printing import GREEK

# The commands that may reach a LaTeX compiler from a user's formula. All are in amsmath or amssymb.
PLAIN_MATH = frozenset(
    {
        *GREEK,
        *re.split(
            r"\s+",
            "frac dfrac tfrac binom sqrt sum prod int lim limits infty exp ln log min max Pr cdot times "
            "left right big Big "
            "le leq ge geq ne neq approx to Rightarrow dots ldots cdots quad qquad text mathrm mathbb operatorname "
            "bar overline hat tilde partial mid",
        ),
    }
)
LATEX_TEXT = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{letter: f"\\ensuremath{{\\{name}}}" for name, letter in GREEK.items()},
    **{
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "[": "{[}",
        "]": "{]}",
    },
    **{"−": "-", "–": "--", "—": "---", "’": "'", "²": r"\textsuperscript{2}", "³": r"\textsuperscript{3}"},
    **{
        sign: f"\\ensuremath{{\\{name}}}"
        for sign, name in zip("≠≤≥∞×·≈", ("ne", "le", "ge", "infty", "times", "cdot", "approx"), strict=True)
    },
}


def one_line(text: object) -> str:
    return " ".join(re.sub(r"[\x01-\x1f\x7f]", " ", str(text)).split())


def markdown(text: object) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$#~])", r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_code(text: object) -> str:
    content = one_line(text)
    ticks = "`" * (1 + max(map(len, re.findall("`+", content)), default=0))
    return f"{ticks} {content} {ticks}" if "`" in content else f"`{content}`"


def latex(text: object) -> str:
    def character(c: str) -> str:
        is_latin = c.isascii() or ("À" <= c <= "ÿ" and unicodedata.category(c).startswith("L"))
        return LATEX_TEXT.get(c) or (c if is_latin else f"U+{ord(c):04X}")

    return "".join(map(character, one_line(text)))


def is_plain_math(source: str) -> bool:
    r"""Whether a compiler can be handed this as math.

    >>> is_plain_math(r"\frac{\rho}{1-\rho}"), is_plain_math(r"\input{secrets}"), is_plain_math("{x")
    (True, False, False)
    """
    rest = re.sub(
        r"\\begin\{cases\}(.*?)\\end\{cases\}", lambda m: "{" + re.sub(r"&|\\\\", " ", m[1]) + "}", source
    )
    rest = re.sub(r"\\[{}%,;! ]", " ", rest)
    if not rest.isascii() or re.search(
        r"[$%#&`<]\w|[$%#&`]|\^\^|\\[^A-Za-z]|\\$|[_^]\s*$", rest.replace("< ", " ")
    ):
        return False
    depth = 0
    for brace in re.findall("[{}]", rest):
        depth += 1 if brace == "{" else -1
        if depth < 0:
            return False
    commands = re.findall(r"\\([A-Za-z]+)", rest)
    return (
        depth == 0
        and bool(commands)
        and set(commands) <= PLAIN_MATH
        and commands.count("left") == commands.count("right")
    )
