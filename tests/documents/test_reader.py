import pytest

from derive.documents import reader
from derive.errors import InputError


def math(text, markdown=True):
    document = reader.parse(text, markdown=markdown)
    found = (m for block in document.blocks for passage in block.passages for m in passage.math)
    return [(document.line(m.start + len(m.text) - len(m.text.lstrip())), m.text.strip()) for m in found]


def test_every_container_is_found_on_its_line():
    text = "$a$ and \\(b\\)\n\n$$\nc\n$$\n\n\\[d\\]\n\n```math\ne\n```\n\n> $`f`$\n"
    assert math(text) == [(1, "a"), (1, "b"), (4, "c"), (7, "d"), (10, "e"), (13, "f")]


def test_code_comments_and_prices_are_not_math():
    text = "---\ntitle: $t$\n---\n`$a$` <!-- $b$ -->\n\n```python\nx = '$c$'\n```\n\nPay $5 or \\$6, so $7 buys $y$.\n"
    assert math(text) == [(10, "y")]


def test_typed_equations_need_no_delimiters():
    text = "Results\n\n- L = λ/(μ − λ)\nThe wait: Wq = rho/(mu - lambda)\nThis line says x = 1 in prose.\n"
    assert math(text, markdown=False) == [(3, "L = λ/(μ − λ)"), (4, "Wq = rho/(mu - lambda)"), (5, "x = 1")]


@pytest.mark.parametrize("row", ["| L | $|x|$ |", "L\t$|x|$", "L     $|x|$"])
def test_tables_of_each_kind(row):
    blocks = reader.parse(f"{row}\n{row}\n").blocks
    assert [[cell.text.strip() for cell in block.passages] for block in blocks] == [["L", "$|x|$"]] * 2


def test_plain_text_headings():
    text = "2 Single Servers\n\n2.1 The $M/M/1$ queue\n\nThis sentence is no heading.\n\nTable 3: Means\n"
    blocks = reader.parse(text, markdown=False).blocks
    assert [block.kind for block in blocks] == ["heading", "heading", "paragraph", "caption"]
    assert [block.level for block in blocks[:2]] == [1, 2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (path := tmp_path / "notes.MD").write_bytes("# λ\r\n\r\n$ρ$\r\n".encode(encoding))
    assert reader.read(path).text == "# λ\n\n$ρ$\n"


@pytest.mark.parametrize(("content", "cause"), [(b"ok\n\xe9", ":2: not UTF-8"), (b"%PDF-1.7", "convert it")])
def test_unreadable_files_name_the_cause(tmp_path, content, cause):
    (path := tmp_path / "notes.txt").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        reader.read(path)
