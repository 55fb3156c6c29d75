"""The busy period of one server with Poisson arrivals, from the equation for its transform.

Each customer who arrives during the first service starts a busy period of its own, so the
transform β satisfies β(s) = B*(s + λ - λβ(s)).
"""

import sympy as sp

from derive.algebra.rational import coefficients, solve_linear
from derive.algebra.steps import Step, equation
from derive.methods.steady_state import SteadyState, Worked, moment_polynomial
from derive.queues.distributions import Law


def variance(steady: SteadyState, rate: sp.Expr, law: Law) -> Worked:
    s, beta = steady.model.unused("s", "x", positive=True), sp.Function("busy_lst")
    first, second = sp.symbols("m1 m2", cls=sp.Dummy)
    series = 1 - first * s + second * s**2 / 2
    orders = coefficients(series - moment_polynomial(law, s + rate - rate * series, 2), s) or []
    mean = solve_linear(orders[1], first)
    square = solve_linear(orders[2].xreplace({first: mean}), second)
    slopes = [sp.Subs(beta(s).diff(s, k), s, 0) for k in (1, 2)]
    by_renewal = (1 / steady.mean_at(sp.S.One, sp.S.Zero).value - 1) / rate
    step = Step(
        "Each arrival during the first service starts a busy period of its own; expanding the equation that this "
        "gives for the transform {0} yields its moments.",
        (
            equation(beta(s), law.transform(s + rate - rate * beta(s))),
            equation(-slopes[0], steady.tidy(mean)),
            equation(slopes[1], steady.tidy(square)),
        ),
        steady.identity("the mean agrees with the share of time that the system is empty", mean - by_renewal),
        (beta(s),),
    )
    value = square - mean**2
    return Worked(
        value,
        slopes[1] - slopes[0] ** 2,
        value,
        (step,),
        reason="The variance is the second moment less the squared mean.",
    )
