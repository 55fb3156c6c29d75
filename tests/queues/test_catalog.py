import pytest

from derive.errors import InputError
from derive.queues import catalog, settings


@pytest.mark.parametrize(
    ("written", "name", "fixed"),
    [
        ("mm1", "M/M/1", {}),
        ("M|M|1", "M/M/1", {}),
        ("M/M/1/∞/∞", "M/M/1", {}),
        ("M/M/s", "M/M/c", {}),
        ("Erlang C", "M/M/c", {}),
        ("(M/M/c):(FCFS/∞/∞)", "M/M/c", {}),
        ("M/M/1/N", "M/M/1/K", {}),
        ("M/M/n/n", "M/M/c/c", {}),
        ("M/M/∞", "M/M/inf", {}),
        ("M/M/2", "M/M/c", {"c": 2}),
        ("M/M/1/4", "M/M/1/K", {"K": 4}),
        ("M/M/3/3", "M/M/c/c", {"c": 3}),
        ("M/GI/1", "M/G/1", {}),
        ("M/M/c/∞/N", "M/M/c//N", {}),
        ("M/M/2/6/6", "M/M/c//N", {"c": 2, "N": 6}),
        ("M^[X]/M/1", "MX/M/1", {}),
        ("D/M/1", "G/M/1", {}),
        ("M/M/s+D", "M/M/c+G", {}),
        ("erlang a", "M/M/c+M", {}),
        ("M/D/infinity", "M/G/inf", {}),
    ],
)
def test_spellings(written, name, fixed):
    model = catalog.find(written)
    assert (model.name, model.fixed) == (name, fixed)


def test_a_letter_for_a_law_chooses_that_law():
    assert str(catalog.find("M/E2/1").laws["service"]) == "erlang(2, 2*mu)"


def test_another_discipline_is_not_taken_for_the_nearest_model():
    with pytest.raises(InputError, match="PS"):
        catalog.find("M/G/1-PS")


@pytest.mark.parametrize(
    ("model", "given", "cause"),
    [
        ("M/M/1", {"mu": "0"}, "mu must be positive"),
        ("M/M/1", {"mu": "fast"}, "must be a number"),
        ("M/M/1", {"mu": "0,5"}, "must be a number"),
        ("M/M/1", {"mu": "1/0"}, "divides by zero"),
        ("M/M/1", {"mu": "9**9**9"}, "too large"),
        ("M/M/1", {"mu": "__import__('os')"}, "not allowed"),
        ("M/M/1", {"lambda": 1, "λ": 2}, "set twice"),
        ("M/M/c", {"c": "2.5"}, "whole number"),
        ("M/M/2", {"c": 3}, "conflicts"),
        ("M/G/1", {"service": "erlnag(2, 3)"}, "did you mean 'erlang'"),
        ("M/G/1", {"service": "erlang(2.5, 3)"}, "whole"),
        ("M/G/1", {"service": "hyperexp(0.5, 1, 0.6, 2)"}, "add up to 1"),
        ("M/G/1", {"service": "uniform(2, 1)"}, "lower end"),
        ("M/D/1", {"service": "det(2)", "mu": 3}, "conflicts"),
    ],
)
def test_bad_settings_name_the_cause(model, given, cause):
    with pytest.raises(InputError, match=cause):
        settings.apply(catalog.find(model), given)
