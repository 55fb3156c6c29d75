"""Looks things up in vocabulary.toml: the meanings of symbols, labels and names of models."""

import re
import tomllib
from fractions import Fraction
from pathlib import Path

from derive.syntax.tree import Name

_DATA = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))

WORDS: frozenset[str] = frozenset(_DATA["words"])
INDICES: list[str] = _DATA["indices"]
SHORTHAND: list[str] = _DATA["shorthand"]
WEAK: list[str] = _DATA["weak"]
FAMILIES: dict[str, str] = _DATA["families"]
FUNCTIONS: dict[str, str] = _DATA["functions"]
ERLANG: dict[str, list[str]] = _DATA["erlang"]
USUAL_MODELS: list[str] = _DATA["cues"]["usual_models"]
MISFITS: dict[str, str] = _DATA["misfits"]
NUMBER_WORDS: dict[str, int] = _DATA["number_words"]


def _cue(name: str) -> re.Pattern[str]:
    return re.compile(_DATA["cues"][name].replace("\n", ""), re.IGNORECASE)


FOREIGN, SUPPOSING, DENYING, HARMLESS = map(_cue, ("foreign", "supposing", "denying", "harmless"))
CONTINUING, EXAMPLE, QUIZZING, LAWS, PLAIN = map(_cue, ("continuing", "example", "quizzing", "laws", "plain"))
LABELLED = "label:"  # the key of a quantity that is named in words: label:Wq|W

_SYMBOLS: dict[str, list[str]] = _DATA["symbols"]
_SUBSCRIPTS = {variant: usual for usual, variants in _DATA["subscripts"].items() for variant in variants}


def split_word(name: Name) -> Name:
    """Lq is L_q."""
    if name.base in WORDS and len(name.base) == 2 and not name.label:
        index = Name(name.start + 1, name.end, name.base[1])
        return Name(name.start, name.end, name.base[0], index.base, (index,), name.accent)
    return name


def key(name: Name) -> str:
    """One spelling for each symbol: L_Q, L_{queue} and Lq are all L_q."""
    name = split_word(name)
    if name.accent == "bold" and name.base in ("E", "Var") and not name.label:
        return name.base
    stem = "P" if name.stem in ("p", "pi", "Pi") and not name.label.isdigit() else name.stem
    usual = f"{stem}_{_SUBSCRIPTS.get(name.label, name.label)}"
    return (usual if usual in _SYMBOLS else name.key) + "'" * name.primes


def meanings(symbol: str) -> list[str]:
    """What a symbol usually means, likeliest first, with the marks that vocabulary.toml explains."""
    if symbol.startswith(LABELLED):
        return symbol.removeprefix(LABELLED).split("|")
    if symbol in _SYMBOLS:
        return _SYMBOLS[symbol]
    mean_of = re.fullmatch(r"E\[(.+)\]|bar (.+)", symbol)
    inner = _SYMBOLS.get(mean_of[1] or mean_of[2], []) if mean_of else []
    return [meaning for meaning in inner if meaning.rstrip("?~") in ("L", "Lq", "W", "Wq", "busy", "ES")]


def labelled(words: str) -> list[str]:
    """The quantities that a label such as "mean number in the queue" may name."""
    words = " ".join(re.sub(r"\(.*?\)|\$.*?\$|[^\w\s-]", " ", words).lower().split())
    return next((label["means"] for label in _DATA["labels"] if re.search(label["words"], words)), [])


def described_models(words: str, naming: bool) -> list[str]:
    """The models that `words` name outright, or else those that fit all that they describe."""
    rules = [rule for rule in _DATA["models"] if rule.get("names", False) == naming]
    matched = [rule["means"] for rule in rules if re.search(rule["words"], words, re.IGNORECASE)]
    every = list(dict.fromkeys(name for names in matched for name in names))
    return every if naming else [name for name in every if all(name in names for names in matched)] or every


def seconds(unit: str) -> Fraction | None:
    """The size of a unit of time, or of a rate such as "per hour", in seconds or their reciprocal."""
    words = re.findall(r"[a-z]+|/", unit.lower())
    sizes = [
        Fraction(size) for names, size in _DATA["seconds"].items() if words and re.fullmatch(names, words[-1])
    ]
    return (1 / sizes[0] if {"per", "/"} & set(words) else sizes[0]) if sizes else None
