import pytest

from derive import resources
from derive.errors import InputError
from derive.queues import catalog

GOOD = (resources.folder("models") / "mm1k.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('rate = "mu"', 'rate = "muu"', r"transitions\[3\]: rate: unknown name 'muu'; did you mean 'mu'"),
        ('rate = "mu"', 'rate = "-mu"', r"transitions\[3\]: rate: '-mu' is negative"),
        ('rate = "mu"', 'rate = "mu ^ 2"', r"write a power as \*\*"),
        ('rate = "mu"', "rate = \"open('x')\"", "not allowed"),
        ('rate = "mu"', 'rates = "mu"', "unknown key 'rates'; did you mean 'rate'"),
        ('"0..K"', '"0-K"', "state.n: write a range"),
        ('"0..K"', '"0..mu"', "whole numbers"),
        ('kind = "integer"', 'kind = "int"', "parameters.K: unknown kind 'int'"),
        ('{ n = "n - 1" }', '{ m = "n - 1" }', "unknown state variable 'm'"),
        ("[state]", "[state", "not valid TOML"),
    ],
)
def test_a_bad_file_gets_the_file_the_key_and_the_cause(tmp_path, old, new, cause):
    (path := tmp_path / "mine.toml").write_text(GOOD.replace(old, new))
    with pytest.raises(InputError, match=f"mine.toml: .*{cause}"):
        catalog.find(path)
