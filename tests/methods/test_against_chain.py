"""Every closed form against the chain, solved directly from its rates."""

import pytest
import sympy as sp
from flint import arb

from derive.algebra.values import precision, value
from derive.methods.solution import solution
from derive.numeric.closed import ClosedScope
from derive.numeric.direct import direct_value
from derive.queues import catalog, measures, settings

CASES = [
    "M/M/1 lambda=1.3 mu=3.1",
    "M/M/1/K lambda=1.3 mu=3.1 K=5",
    "M/M/1/K lambda=3.1 mu=1.3 K=1",
    "M/M/1/K lambda=1.7 mu=1.7 K=6",
    "M/M/c lambda=3.7 mu=1.9 c=4",
    "M/M/c lambda=0.7 mu=1.9 c=1",
    "M/M/c/K lambda=3.7 mu=1.9 c=3 K=8",
    "M/M/c/K lambda=9.7 mu=1.9 c=3 K=3",
    "M/M/c/K lambda=5.7 mu=1.9 c=3 K=7",
    "M/M/c/c lambda=3.7 mu=1.9 c=4",
    "M/M/inf lambda=3.7 mu=1.9",
    "M/G/1 lambda=0.7 service=exp(1.9)",
    "M/G/1 lambda=0.7 service=erlang(3,5.2)",
    "M/G/1 lambda=0.7 service=hyperexp(0.3,1.1,0.7,2.5)",
    "M/G/1 lambda=0.7 service=uniform(0.2,0.9)",
    "M/G/1 lambda=0.7 service=gamma(2.5,5.5)",
    "M/G/1 lambda=0.7 service=det(0.6)",
    "M/D/1 lambda=0.7 mu=1.9",
    "M/G/inf lambda=0.2 service=erlang(2,2.6)",
    "M/M/1-retrial lambda=0.7 mu=1.9 eta=0.6",
]
ARGUMENTS = {"n": (0, 1, 2, 5, 9), "z": (sp.Rational(2, 5),)}


def case_of(written):
    name, *given = written.split()
    return settings.apply(catalog.find(name), dict(setting.split("=") for setting in given))


def test_every_built_in_model_has_a_case():
    assert {model.name for model in catalog.builtin()} == {case.split()[0] for case in CASES}


@pytest.mark.parametrize("written", CASES)
def test_closed_forms_match_the_direct_solve(written):
    case = case_of(written)
    with precision(200):
        scope = ClosedScope(case, solution(case.model))
        for name in measures.definitions(case.model):
            letter = measures.describe(case.model, name).arguments
            for asked in (
                [measures.ref(name, sp.S(x)) for x in ARGUMENTS[letter]] if letter else [measures.ref(name)]
            ):
                closed, direct = arb(value(asked, scope)), direct_value(asked, case, accuracy=70)
                assert abs(closed - direct) < 1e-19 * (1 + abs(closed)), asked


@pytest.mark.parametrize("model", catalog.builtin(), ids=lambda model: model.name)
def test_every_step_passes_its_check(model):
    derived = solution(model).derivation([measures.request(model, name) for name in measures.listed(model)])
    assert len(derived.steps) > 5
    assert [step.reason for step in derived.steps if not step.check.passed] == []
