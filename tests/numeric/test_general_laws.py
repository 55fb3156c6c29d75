"""Models with no chain of phases, against a seeded simulation and against cases where they must be exact."""

import warnings
from statistics import fmean

import ciw
import pytest

import derive
from derive.methods.shapes import station
from derive.numeric import lindley
from derive.queues import catalog, settings

D = ciw.dists


def values(model, *measures, digits=12, **given):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {
            name: float(x) for name, x in derive.model(model).eval(*measures, digits=digits, **given).items()
        }


def simulated_wait(arrivals, service, servers=1, patience=None):
    ciw.seed(7)
    extra = {"reneging_time_distributions": [patience]} if patience else {}
    network = ciw.create_network(
        arrival_distributions=[arrivals],
        service_distributions=[service],
        number_of_servers=[servers],
        **extra,
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(25_000, method="Arrive")
    return fmean(record.waiting_time for record in simulation.get_all_records())


@pytest.mark.parametrize(
    ("model", "given", "simulated"),
    [
        (
            "M/M/c+G",
            {"lambda": 4, "mu": 1, "c": 3, "patience": "det(0.7)"},
            (D.Exponential(4), D.Exponential(1), 3, D.Deterministic(0.7)),
        ),
        (
            "M/M/c+G",
            {"lambda": 4, "mu": 1, "c": 3, "patience": "gamma(1.5, 2)"},
            (D.Exponential(4), D.Exponential(1), 3, D.Gamma(1.5, 0.5)),
        ),
        (
            "M/G/1+G",
            {"lambda": 2, "service": "det(0.6)", "patience": "uniform(0, 2)"},
            (D.Exponential(2), D.Deterministic(0.6), 1, D.Uniform(0, 2)),
        ),
        (
            "G/G/1",
            {"arrivals": "uniform(0, 2)", "service": "uniform(0.2, 1)"},
            (D.Uniform(0, 2), D.Uniform(0.2, 1)),
        ),
        (
            "G/G/1+G",
            {"arrivals": "uniform(0, 1)", "service": "gamma(1.5, 2)", "patience": "det(1)"},
            (D.Uniform(0, 1), D.Gamma(1.5, 0.5), 1, D.Deterministic(1)),
        ),
        (
            "M/G/c",
            {"lambda": 2, "service": "uniform(0, 1.8)", "c": 3},
            (D.Exponential(2), D.Uniform(0, 1.8), 3),
        ),
    ],
)
def test_against_simulation(model, given, simulated):
    assert values(model, "Wq", digits=6, **given)["Wq"] == pytest.approx(simulated_wait(*simulated), rel=0.08)


@pytest.mark.parametrize(
    ("model", "given"),
    [
        ("M/G/1", {"lambda": 1, "service": "det(0.6)"}),
        ("G/M/1", {"arrivals": "det(0.7)", "mu": 2}),
        ("M/M/c+G", {"lambda": 3, "mu": 2, "c": 1, "patience": "det(0.8)"}),
    ],
)
def test_the_grids_error_bound_holds_the_exact_value(model, given):
    case = settings.apply(catalog.find(model), given)
    on_grid = lindley.measures(station(case.model.with_values(case.numbers)))
    for name, exact in values(model, "Wq", "L", "P_wait", **given).items():
        assert on_grid[name].contains(exact) and on_grid[name].rad() < 1e-3


def test_no_more_digits_than_the_method_supports():
    queue = derive.model("G/G/1", arrivals="uniform(0, 2)", service="det(0.6)")
    number = queue.numbers(["Wq"], {}, 30)["Wq"]
    assert 3 <= number.digits_reached == len(number.text.lstrip("0.")) < 12
    with pytest.warns(UserWarning, match="only the digits shown"):
        queue.eval("Wq")


@pytest.mark.parametrize(
    "name", ["van-hoorn", "cosmetatos", "kimura", "allen-cunneen", "kraemer-langenbach-belz"]
)
def test_approximations_are_exact_where_they_must_be(name):
    markov = values("M/G/c", "Wq", lambda_=2, service="gamma(1, 0.9)", c=3, approximation=name)
    assert markov == pytest.approx(values("M/M/c", "Wq", lambda_=2, mu=0.9, c=3))
    single = values("M/G/c", "Wq", lambda_=1, service="uniform(0.2, 1)", c=1, approximation=name)
    assert single == pytest.approx(values("M/G/1", "Wq", lambda_=1, service="uniform(0.2, 1)"))


def test_van_hoorns_recursion_is_exact_for_one_server_and_for_no_waiting_room():
    given = {"lambda_": 2, "service": "uniform(0.2, 1)"}
    found = values("M/G/c/K", "L", "P_block", c=1, K=5, approximation="van-hoorn", **given)
    assert found == pytest.approx(values("M/G/1/K", "L", "P_block", K=5, **given))
    found = values("M/G/c/K", "P_block", c=3, K=3, approximation="van-hoorn", **given)
    assert found == pytest.approx(values("M/G/c/c", "P_block", c=3, **given))


def test_the_retrial_interpolation_is_exact_for_one_server_and_near_for_three():
    for c, tolerance in ((1, 1e-9), (3, 0.05)):
        given = {"lambda_": 0.6 * c, "mu": 1, "c": c, "eta": 0.7}
        found = values("M/M/c-retrial", "Lq", approximation="interpolation", **given)
        assert found == pytest.approx(values("M/M/c-retrial", "Lq", **given), rel=tolerance)


def test_an_approximation_is_marked_and_exact_measures_are_not():
    numbers = derive.model("M/G/c").numbers(
        ["W", "utilization"], {"lambda": 2, "service": "uniform(0, 1)", "c": 2}
    )
    assert [number.approximation for number in numbers.values()] == ["van-hoorn", ""]
    assert derive.model("G/G/c").solve("Wq", "utilization").approximate == ["Wq"]


def test_nonsense_is_refused():
    given = {"arrivals": "det(1)", "service": "uniform(0, 2)", "c": 30}
    with pytest.raises(derive.PrecisionError, match="negative"):
        derive.model("G/G/c").eval("Wq", **given)


def test_state_dependent_rates_that_are_constant_give_the_plain_impatient_queue():
    common = {"c": 2, "patience": "det(1)", "lambda_": 3}
    plain = derive.model("M/M/c+G").eval("L", "P_abandon", mu=2, **common)
    general = derive.model("M(n)/M(n)/c+G").eval("L", "P_abandon", mu="2*n", **common)
    assert all(abs(general[name] - plain[name]) < 1e-13 for name in plain)
