"""Derived results against the formulas that textbooks give, and against changes to the dynamics."""

import pytest
import sympy as sp

import derive
from derive import resources

lam, mu, eta, K, c, ES, ES2, k, nu, a, b, z = sp.symbols("lamda mu eta K c ES ES2 k nu a b z")
rho = lam / mu


def same(found, expected):
    return sp.simplify(found - expected) == 0


def changed(tmp_path, file, old, new):
    source = (resources.folder("models") / file).read_text()
    assert old in source
    (path := tmp_path / file).write_text(source.replace(old, new))
    return derive.model(path)


def test_finite_buffer_mean_on_both_branches():
    found = derive.model("M/M/1/K").solve("L")["L"]
    assert same(found.args[0].expr, rho / (1 - rho) - (K + 1) * rho ** (K + 1) / (1 - rho ** (K + 1)))
    assert found.subs(lam, mu) == K / 2


@pytest.mark.parametrize(
    ("given", "first", "second"),
    [
        ({}, ES, ES2),
        ({"service": "exp(mu)"}, 1 / mu, 2 / mu**2),
        ({"service": "det(a)"}, a, a**2),
        ({"service": "erlang(k, nu)"}, k / nu, k * (k + 1) / nu**2),
        ({"service": "gamma(a, nu)"}, a / nu, a * (a + 1) / nu**2),
        ({"service": "uniform(a, b)"}, (a + b) / 2, (a * a + a * b + b * b) / 3),
        (
            {"service": "hyperexp(a, mu, 1 - a, nu)"},
            a / mu + (1 - a) / nu,
            2 * a / mu**2 + 2 * (1 - a) / nu**2,
        ),
    ],
)
def test_pollaczek_khinchine(given, first, second):
    solved = derive.model("M/G/1").solve("Wq", **given)
    assert same(solved["Wq"], lam * second / (2 * (1 - lam * first)))
    assert same(solved.conditions[0].lhs, lam * first)


def test_retrial_orbit():
    solved = derive.model("M/M/1-retrial").solve("Lq", "var_L")
    assert same(solved["Lq"], rho**2 / (1 - rho) * (1 + mu / eta))
    assert same(solved["var_L"], rho * (eta + lam) / (eta * (1 - rho) ** 2))


@pytest.mark.parametrize(
    ("model", "measure", "latex"),
    [
        ("M/M/1", "Lq", r"\frac{\rho^{2}}{1 - \rho}"),
        ("M/M/1", "W", r"\frac{1}{\mu - \lambda}"),
        ("M/M/c", "Lq", r"\frac{\rho a^{c} P_0}{c! (1 - \rho)^{2}}"),
        ("M/M/c/c", "L", r"a (1 - P_{\text{block}})"),
        ("M/G/1", "Wq", r"\frac{\lambda E[S^2]}{2 (1 - \rho)}"),
    ],
)
def test_results_look_as_in_a_textbook(model, measure, latex):
    assert derive.model(model).solve(measure).latex(measure) == latex


def test_a_faster_server_changes_the_result(tmp_path):
    solved = changed(tmp_path, "mm1.toml", 'rate = "mu"', 'rate = "2 * mu"').solve("L")
    assert same(solved["L"], lam / (2 * mu - lam))
    assert solved.conditions == [lam / (2 * mu) < 1]


def test_discouraged_arrivals_give_a_poisson_number(tmp_path):
    solved = changed(tmp_path, "mm1.toml", 'rate = "lambda"', 'rate = "lambda / (n + 1)"').solve("L", "p0")
    assert same(solved["L"], rho) and same(solved["p0"], sp.exp(-rho))
    assert solved.conditions == []


def test_faster_retrials_change_the_result(tmp_path):
    solved = changed(tmp_path, "mm1-retrial.toml", '"n * eta"', '"3 * n * eta"').solve("Lq")
    assert same(solved["Lq"], rho**2 / (1 - rho) * (1 + mu / (3 * eta)))


def test_more_arrivals_change_pollaczek_khinchine(tmp_path):
    solved = changed(tmp_path, "mg1.toml", 'rate = "lambda"', 'rate = "2 * lambda"').solve("Wq")
    assert same(solved["Wq"], lam * ES2 / (1 - 2 * lam * ES))
