"""Models that must agree in a limit or a special case, compared symbolically."""

import pytest
import sympy as sp

import derive

lam, mu, eta, theta, K, t = sp.symbols("lamda mu eta theta K t")


def form(model, measure, **given):
    return derive.model(model).solve(measure, **given)[measure]


def same(a, b):
    return sp.simplify((a - b).doit()) == 0


@pytest.mark.parametrize(
    ("model", "given", "simpler", "its_given", "measure"),
    [
        ("M/M/c", {"c": 1}, "M/M/1", {}, "Lq"),
        ("M/M/c/K", {"c": 2, "K": 2}, "M/M/c/c", {"c": 2}, "P_block"),
        ("M/D/c", {"c": 1}, "M/D/1", {}, "Wq"),
        ("M/G/1", {"service": "gamma(1, mu)"}, "M/M/1", {}, "var_L"),
        ("M/G/1", {"service": "erlang(1, mu)"}, "M/M/1", {}, "var_busy_period"),
        ("M/G/1/K", {"service": "erlang(1, mu)", "K": 3}, "M/M/1/K", {"K": 3}, "p0"),
        ("M/G/1//N", {"service": "erlang(1, mu)", "N": 4}, "M/M/c//N", {"c": 1, "N": 4}, "W"),
        ("M/G/1-retrial", {"service": "erlang(1, mu)"}, "M/M/1-retrial", {}, "var_Lq"),
        ("M/M/c-retrial", {"c": 1}, "M/M/1-retrial", {}, "Lq"),
        ("MX/M/1", {"batch": "geometric(0)"}, "M/M/1", {}, "W"),
        ("M/MY/1", {"b": 1}, "M/M/1", {}, "L"),
        (
            "birth-death",
            {"lambda": "x", "mu": "y * n"},
            "birth-death",
            {"lambda": "x / (n + 1)", "mu": "y"},
            "p0",
        ),
    ],
)
def test_special_cases(model, given, simpler, its_given, measure):
    assert same(form(model, measure, **given), form(simpler, measure, **its_given))


def test_unlimited_room():
    finite = form("M/M/1/K", "L").args[0].expr
    vanishing = {power: 0 for power in finite.atoms(sp.Pow) if power.exp.has(K)}  # ρ^K and K·ρ^K, for ρ < 1
    assert same(finite.xreplace(vanishing), form("M/M/1", "L"))


@pytest.mark.parametrize(("retrial", "plain"), [("M/M/1-retrial", "M/M/1"), ("M/G/1-retrial", "M/G/1")])
def test_instant_retrials(retrial, plain):
    assert same(sp.limit(form(retrial, "Lq"), eta, sp.oo), form(plain, "Lq"))


def test_endless_patience():
    impatient = form("M/M/c/K+M", "L", c=2, K=5, beta=0)
    assert same(sp.limit(sp.cancel(impatient), theta, 0), form("M/M/c/K", "L", c=2, K=5))


def test_waiting_and_busy_times_of_one_server():
    solved = derive.model("M/M/1").solve("Wq_tail(t)", "W_tail(t)", "busy_period", "var_busy_period")
    assert same(solved["Wq_tail(t)"], lam / mu * sp.exp((lam - mu) * t))
    assert same(solved["W_tail(t)"], sp.exp((lam - mu) * t))
    assert same(solved["busy_period"], 1 / (mu - lam))
    assert same(solved["var_busy_period"], (mu + lam) / (mu - lam) ** 3)


@pytest.mark.parametrize("given", [{"lambda": 1, "mu": 2}, {"lambda": 3, "mu": 2, "initial": 2}])
def test_the_bessel_form_against_the_forward_equations(given):
    queue = derive.model("M/M/1", **given)
    formula = queue.solve("transient_p(1,3/2)")["transient_p(1,3/2)"]
    (series,) = formula.atoms(sp.Sum)
    ((k, first, _),) = series.limits
    truncated = formula.xreplace({series: sum(series.function.subs(k, j) for j in range(first, 40))})
    assert float(truncated) == pytest.approx(
        float(queue.eval("transient_p(1,3/2)")["transient_p(1,3/2)"]), rel=1e-13
    )
