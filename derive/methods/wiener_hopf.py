"""One server with any arrivals and service: Lindley's equation, solved by factorisation.

The transform of the wait is analytic on the right, and that of the idle time on the left. When the
laws' transforms are rational, sorting the zeros of A*(-s)·B*(s) - 1 by half-plane separates the two.
"""

import sympy as sp

from derive.algebra import printing
from derive.algebra.implicit import RightRoot
from derive.algebra.rational import cancel, coefficients, fraction
from derive.algebra.series import taylor
from derive.algebra.steps import Check, equation
from derive.algebra.textbook import tidy
from derive.errors import NoClosedForm
from derive.methods.shapes import station
from derive.methods.steady_state import Worked
from derive.methods.unsolved import Unsolved
from derive.queues.measures import ref
from derive.queues.model import Model


class WienerHopf(Unsolved):
    @staticmethod
    def fits(model: Model) -> bool:
        found = station(model)
        return bool(found and found.is_plain and found.servers == 1)

    def __init__(self, model: Model) -> None:
        super().__init__(
            model, "Lindley's equation is solved in closed form only when both laws have rational transforms"
        )
        found = self.station
        assert found is not None and found.arrivals is not None
        self._lindley()
        self.s = s = model.unused("s", "x")
        idle, wait = sp.Function("I^*")(-s), ref("Wq_lst", s)
        kernel = 1 - found.arrivals.transform(-s) * found.service.transform(s)
        self.balance = [*self.balance, equation(wait * kernel, ref("arrival_p", sp.S.Zero) * (1 - idle))]
        x = sp.Dummy(real=True)
        self.step(
            "Take transforms; what the maximum cuts off is an idle time, with transform {0}, "
            "which occurs when an arrival finds nobody.",
            self.balance[1:],
            self.identity(
                "exp(-s·max(x, 0)) + exp(-s·min(x, 0)) is 1 + exp(-s·x)",
                sp.exp(-s * sp.Max(x, 0)) + sp.exp(-s * sp.Min(x, 0)) - 1 - sp.exp(-s * x),
            ),
            sp.Function("I^*")(s),
        )
        self.transform: sp.Expr = None
        if found.arrivals.is_phase_type and found.service.is_phase_type:
            self._factorise(kernel, fraction(found.service.transform(s))[1])

    def _factorise(self, kernel: sp.Expr, poles: sp.Expr) -> None:
        s = self.s
        characteristic = cancel(fraction(kernel)[0].xreplace({s: -s}) / s)
        count = len(coefficients(poles, s) or ()) - 1
        self.zeros = [RightRoot(characteristic, s, k) for k in range(1, count + 1)]
        self.poles = cancel(poles / poles.xreplace({s: 0}))
        names = [sp.Symbol(f"s{k}") for k in range(1, count + 1)]
        self.transform = self.poles * sp.Mul(*(x / (x + s) for x in names))
        self.names = dict(zip(names, self.zeros, strict=True))
        self.why = "the wait has a closed form, but not the distribution of the number present"
        written = printing.text(tidy(characteristic))
        self.remarks.append(f"s_k, for k = 1..{count}, are the zeros with positive real part of {written}.")
        self.step(
            "The kernel has as many zeros as poles on the left; moving those to one side leaves a "
            "bounded entire function, a constant, on both.",
            [equation(ref("Wq_lst", s), self.transform)],
            Check(
                "it is 1 at 0 and bounded, as a transform must be",
                lambda: (
                    self.is_zero(self.transform.xreplace({s: 0}) - 1)
                    and len({len(coefficients(x, s) or ()) for x in fraction(self.transform)}) == 1
                ),
            ),
        )

    def in_queue(self) -> Worked:
        if self.transform is None:
            raise NoClosedForm(self.why)
        wait = sp.Add(*(1 / x for x in self.zeros)) - self.poles.diff(self.s).xreplace({self.s: 0})
        slope = taylor(self.transform, self.s, 0, 2)[1].xreplace(self.names)
        value = ref("lambda_eff") * wait
        reason = "The mean wait is minus the transform's slope at 0, and Little's law turns it into a number."
        return Worked(value, value, -ref("lambda_eff") * slope, reason=reason)

    def firings(self, clock: str, f: sp.Expr, count: sp.Expr | None = None) -> Worked:
        """Only whether an arrival finds anyone is known: the wait's atom at 0 is the transform's limit."""
        n = self.model.state[0].symbol
        at_zero, above = sp.S(f).xreplace({n: sp.S.Zero}), sp.S(f).xreplace({n: sp.S.One})
        if self.transform is None or count not in (None, 0) or not self.is_zero(f - above, n >= 1):
            raise NoClosedForm(self.why)
        empty = (coefficients(self.poles, self.s) or [0])[-1] * sp.Mul(*self.zeros)
        value = ref("lambda_all") * (at_zero * empty + (above * (1 - empty) if count is None else 0))
        return Worked(
            value,
            value,
            value,
            reason="The chance of no wait is the limit of the wait's transform at infinity.",
        )

    def special_measure(self, name: str, *arguments: sp.Expr) -> Worked:
        if self.transform is None or name != "Wq_lst":
            raise NoClosedForm(self.why)
        value = self.transform.xreplace({self.s: arguments[0]}).xreplace(self.names)
        return Worked(value, value, value, reason="This is the transform that the factorisation gave.")
