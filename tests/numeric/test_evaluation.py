from decimal import Decimal
from fractions import Fraction
from math import factorial

import mpmath
import pytest

import derive


def printed(model, measure, digits, **given):
    return derive.model(model).numbers([measure], given, digits)[measure].text


def agrees(text, exact, digits):
    with mpmath.workdps(digits + 20):
        true = mpmath.mpf(exact.numerator) / exact.denominator if isinstance(exact, Fraction) else exact
        return mpmath.mpf(text) == mpmath.mpf(mpmath.nstr(true, digits))


def test_full_load_and_a_hair_beside_it():
    assert printed("M/M/1/K", "L", 40, lambda_=2, mu=2, K=10) == "5"
    load = 1 + Fraction(1, 10**30)
    mean = sum(n * load**n for n in range(11)) / sum(load**n for n in range(11))
    assert agrees(printed("M/M/1/K", "L", 60, lambda_=load, mu=1, K=10), mean, 60)


def test_erlang_b_against_its_recursion():
    blocking = Fraction(1)
    for servers in range(1, 201):
        blocking = 190 * blocking / (servers + 190 * blocking)
    assert agrees(printed("erlang-b", "P_block", 500, lambda_=285, mu=1.5, c=200), blocking, 500)


def test_the_alternating_sum_of_constant_service():
    def part(n):
        return sum(mpmath.exp(k * load) * (-k * load) ** (n - k) / factorial(n - k) for k in range(n + 1))

    with mpmath.workdps(400):
        load = mpmath.mpf(1) / 2
        expected = (1 - load) * (part(120) - part(119))
    assert agrees(printed("M/D/1", "p(120)", 30, lambda_=1, service="det(0.5)"), expected, 30)


def test_a_formula_that_is_zero_over_zero_falls_back_on_the_chain():
    assert agrees(printed("M/M/1/K", "pgf(2)", 20, lambda_=1, mu=2, K=3), Fraction(32, 15), 20)


@pytest.mark.parametrize("tenth", [0.1, "0.1", "1/10", "1e-1", Fraction(1, 10), Decimal("0.1")])
def test_inputs_are_exact(tenth):
    assert printed("M/M/1", "L", 50, lambda_=tenth, mu="0.3") == "0.5"


def test_the_callers_precision_is_left_alone():
    before = mpmath.mp.prec
    found = derive.model("M/M/inf").eval("p0", lambda_=1, mu=1, digits=60)["p0"]
    assert mpmath.mp.prec == before
    with mpmath.workdps(70):
        assert abs(found - mpmath.exp(-1)) < mpmath.mpf(10) ** -60


@pytest.mark.parametrize(
    ("model", "given"),
    [
        ("M/M/1", {"lambda_": 2, "mu": 2}),
        ("M/M/c", {"lambda_": 7, "mu": 2, "c": 3}),
        ("M/G/1", {"lambda_": 1, "service": "uniform(1, 2)"}),
        ("M/M/1-retrial", {"lambda_": 3, "mu": 2, "eta": 1}),
    ],
)
def test_an_unstable_queue_is_refused(model, given):
    with pytest.raises(derive.InputError, match="unstable here: it needs ρ < 1"):
        derive.model(model).eval("L", **given)
