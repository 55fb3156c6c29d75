"""Which model each stretch of a document is about, as far as its words tell."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from derive.checking import vocabulary
from derive.checking.statements import Statement
from derive.documents.document import Block, Document
from derive.errors import InputError
from derive.queues import catalog, kendall
from derive.queues.kendall import Kendall
from derive.queues.model import Model


@dataclass(frozen=True)
class Setting:
    """A model as the document names it. If `general`, the text is about any queue, of which `model` is one."""

    model: Model
    name: str
    letters: tuple[tuple[str, str], ...] = ()  # such as s for the servers, from M/M/s
    general: bool = False


@dataclass(frozen=True)
class Mentions:
    settings: tuple[Setting, ...] = ()
    lacking: str = ""  # a kind of system that is mentioned and that we have no model of


@dataclass
class Section:
    """Statements that share their evidence for a model. `whole` is everything under the same heading."""

    statements: list[Statement]
    whole: list[Statement]
    titled: tuple[Setting, ...] = ()  # named by a heading, caption or table label
    mentioned: tuple[Setting, ...] = ()  # named in a sentence
    hinted: tuple[Setting, ...] = ()  # described in words, or carried over from the last section
    lacking: str = ""  # the heading names a system that we have no model of
    doubt: str = ""  # the prose does
    is_example: bool = False
    blocks: list[Block] = field(default_factory=list)  # those of `whole`
    nearby: dict[Statement, tuple[Setting, ...]] = field(default_factory=dict)


def setting_of(name: Kendall) -> Setting | None:
    general = name.arrivals == name.service == "G" and not (name.patience or name.retrial or name.order)
    try:
        model = catalog.from_kendall(replace(name, arrivals="M", service="M") if general else name)
    except InputError:  # such as M/M/4/3, where the last number must count the waiting places alone
        return None
    sizes = {"N": name.population, "K": name.capacity, "c": name.servers}
    letters = {
        size: meaning for meaning, size in sizes.items() if size.isalpha() and size != kendall.INFINITE
    }
    if model is None or "+" in name.capacity:
        return None
    return Setting(
        model, str(name) if general or model.fixed else model.name, tuple(letters.items()), general
    )


def title(model: Model) -> str:
    values = ", ".join(f"{name}={value}" for name, value in model.fixed.items())
    return f"{model.name} with {values}" if values else model.name


def named(name: str) -> Setting:
    model = catalog.find(name)
    return Setting(model, model.name)


def mentions(text: str) -> Mentions:
    names = list(dict.fromkeys(kendall.find(text)))
    if vocabulary.described_models(text, naming=False) == ["M/M/1-retrial"]:
        names = [replace(name, retrial=True, capacity=kendall.INFINITE) for name in names]
    settings = {name: setting_of(name) for name in names}
    found = [setting for setting in settings.values() if setting]
    found = found or [named(name) for name in vocabulary.described_models(text, naming=True)]
    foreign = vocabulary.FOREIGN.search(text)
    unknown = next((str(name) for name, setting in settings.items() if setting is None), "")
    return Mentions(tuple(found), unknown or (_whole_word(text, *foreign.span()) if foreign else ""))


def _whole_word(text: str, start: int, end: int) -> str:
    while end < len(text) and text[end].isalpha():
        end += 1
    return repr(text[start:end].lower())


def _hints(text: str) -> tuple[Setting, ...]:
    return tuple(map(named, vocabulary.described_models(text, naming=False)))


def _under(headings: list[Block]) -> Section:
    """What the open headings say. The innermost that speaks of a model decides."""
    section = Section([], [], is_example=any(_says_example(heading.text) for heading in headings))
    for heading in reversed(headings):
        said = mentions(heading.text)
        if (
            said.settings
            and section.hinted
            and not set(_models(section.hinted)) & set(_models(said.settings))
        ):
            section.hinted += said.settings  # "Finite buffer" under "M/M/1" may well be another model
        elif said.settings or said.lacking:
            section.titled, section.lacking = (() if said.lacking else said.settings), said.lacking
        if said.settings or said.lacking:
            break
        section.hinted = section.hinted or _hints(heading.text)
    if (
        section.lacking
        and heading is headings[0]
        and len(headings) > 1
        and heading.level == 1
        and not said.settings
    ):
        section.lacking, section.doubt = (
            "",
            section.lacking,
        )  # a course on networks still treats single queues
    return section


def _models(settings: tuple[Setting, ...]) -> list[Model]:
    return [setting.model for setting in settings]


def _says_example(text: str) -> bool:
    return bool(vocabulary.EXAMPLE.search(text))


def split(document: Document, statements: list[Statement]) -> Iterator[Section]:
    by_block: dict[int, list[Statement]] = defaultdict(list)
    for statement in statements:
        by_block[statement.block.start].append(statement)
    headings: list[Block] = []
    section, recent = Section([], []), tuple[Setting, ...]()
    for block in document.blocks:
        said, own = mentions(block.text), by_block[block.start]
        if block.kind == "heading":
            yield section
            carried = section.titled or section.mentioned
            headings = [heading for heading in headings if heading.level < block.level] + [block]
            section = _under(headings)
            section.blocks += headings[:-1]
            section.hinted = section.hinted or (carried if section.is_example else ())
        elif block.kind == "caption" and (said.settings or said.lacking):
            yield section
            section = Section(
                [],
                section.whole,
                () if said.lacking else said.settings,
                lacking=said.lacking,
                blocks=section.blocks,
            )
        elif block.kind == "paragraph":
            if set(said.settings) - {*section.titled, *section.mentioned[:1]} or (
                said.settings and section.mentioned
            ):
                yield section
                mentioned = tuple(dict.fromkeys((*said.settings, *section.mentioned)))
                section = replace(section, statements=[], mentioned=mentioned, nearby={})
            section.doubt = section.doubt or said.lacking
            section.is_example |= _says_example(block.text[:40])
            if (
                set(_models(hints := _hints(block.text))) - set(_models(section.titled))
                and not section.titled
            ):
                section.hinted = tuple(dict.fromkeys((*section.hinted, *hints)))
        section.whole += own
        section.blocks.append(block)
        for statement in own:
            in_table = mentions(statement.model_text)
            if in_table.settings or in_table.lacking:
                yield Section(
                    [statement],
                    section.whole,
                    in_table.settings,
                    lacking=in_table.lacking,
                    blocks=section.blocks,
                )
            else:
                section.statements.append(statement)
                section.nearby[statement] = (*said.settings, *recent)
        recent = said.settings if block.kind == "paragraph" else ()
    yield section
