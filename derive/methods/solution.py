"""A model's solution: the method that fits it, and the derivation of any of its measures."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache

import sympy as sp

from derive.algebra.cases import Undecided
from derive.algebra.identities import is_zero
from derive.algebra.linear import Singular
from derive.algebra.rational import TooLarge
from derive.algebra.steps import Check, Derivation, Equation, Result, Step, equation
from derive.errors import NoClosedForm, unknown
from derive.methods.birth_death import BirthDeath
from derive.methods.differential import Differential
from derive.methods.embedded_chain import EmbeddedChain
from derive.methods.forms import Form, Forms, name_of
from derive.methods.insensitive import Insensitive
from derive.methods.steady_state import SteadyState
from derive.queues import measures
from derive.queues.measures import Request, references
from derive.queues.model import Model

METHODS: dict[str, type[SteadyState]] = {
    "birth-death": BirthDeath,
    "differential": Differential,
    "embedded-chain": EmbeddedChain,
    "insensitive": Insensitive,
}

BALANCE = "balance"  # asked for like a measure, but a set of equations

Arguments = tuple[sp.Expr, ...]


@contextmanager
def _within_reach(what: str) -> Iterator[None]:
    try:
        yield
    except NoClosedForm as error:
        raise NoClosedForm(f"no closed form for {what}: {error}") from error
    except Undecided as error:
        raise NoClosedForm(
            f"no closed form for {what}: {error}; give the integer parameters values"
        ) from error
    except (TooLarge, Singular, ZeroDivisionError) as error:
        why = (
            "the formulas grow too large"
            if isinstance(error, TooLarge)
            else "its equations have no single solution"
        )
        raise NoClosedForm(f"no closed form for {what}: {why}") from error


def method_for(model: Model) -> str:
    if model.method and model.method not in METHODS:
        raise unknown("method", model.method, METHODS, f" in {model.name}")
    for name, method in METHODS.items():
        if model.method in ("", name) and method.fits(model):
            return name
    raise NoClosedForm(
        f"the method {model.method} does not fit it" if model.method else "no symbolic method fits it"
    )


@lru_cache(maxsize=256)
def solution(model: Model) -> "Solution":
    with _within_reach(model.name):
        return Solution(model, METHODS[method_for(model)](model))


class Solution:
    def __init__(self, model: Model, steady: SteadyState) -> None:
        self.model, self.steady = model, steady
        self.definitions = measures.definitions(model)
        self._general = Forms(steady, self.definitions)
        self._special = [
            (case, Forms(there, measures.definitions(there.model))) for case, there in steady.special
        ]
        self.form, self.closed = cache(self._form), cache(self._closed)

    @property
    def conditions(self) -> list[sp.Basic]:
        """For stability, in the parameters alone."""
        return [self.steady.plain(condition) for condition in self.steady.conditions]

    def _branches(self, name: str, arguments: Arguments) -> list[tuple[sp.Basic, Forms, Form]]:
        """The general form, preceded by one for each special case in which it would divide by zero."""
        with _within_reach(f"{name} of {self.model.name}"):
            general = self._general(name, arguments)
            special = [(case, forms) for case, forms in self._special if self._singular(general.form, forms)]
            branches = [(case, forms, forms(name, arguments)) for case, forms in special]
        return [(sp.And(*(~case for case, _ in special)), self._general, general), *branches]

    def _singular(self, form: sp.Expr, there: Forms) -> bool:
        fixed = there.steady.model.fixed
        values = {p.symbol: fixed[name] for name, p in self.model.parameters.items() if name in fixed}
        bottoms = (power.base for power in form.atoms(sp.Pow) if power.exp.is_negative)
        return any(is_zero(b.xreplace(self.steady.abbreviations).xreplace(values)) for b in bottoms)

    def support(self, name: str, arguments: Arguments) -> sp.Basic:
        """Where the form applies; elsewhere the measure is zero."""
        return self._general(name, arguments).when

    def _form(self, name: str, arguments: Arguments = ()) -> sp.Expr:
        """The textbook form, which may name abbreviations and other measures."""
        branches = self._branches(name, arguments)
        if len(branches) == 1:
            return branches[0][2].form
        written = [(self._in_general_terms(forms, form.form), case) for case, forms, form in branches]
        return sp.Piecewise(*written[:-1], (written[-1][0], True))

    def _in_general_terms(self, forms: Forms, expr: sp.Expr) -> sp.Expr:
        return expr if forms is self._general else expr.xreplace(forms.steady.abbreviations)

    def _closed(self, name: str, arguments: Arguments = ()) -> sp.Expr:
        """The measure in the parameters alone."""
        form = self.form(name, arguments)
        value = form.xreplace({x: self.closed(name_of(x)) for x in references(form)})
        return sp.Piecewise(
            (value.xreplace(self.steady.abbreviations), self.support(name, arguments)), (0, True)
        )

    def result(self, request: Request) -> Result:
        key = (request.name, request.arguments)
        form, general = self.form(*key), self._general(*key)
        about = measures.describe(self.model, request.name).about
        if general.when is sp.false:
            return Result(general.left, sp.S.Zero, sp.S.Zero, about)
        return Result(general.left, form, self.closed(*key), about, general.when)

    def derivation(self, requests: Sequence[Request]) -> Derivation:
        wanted = [request for request in requests if request.name != BALANCE]
        results = {request.written: self.result(request) for request in wanted}
        steps, done = list(self.steady.steps), set[tuple[str, Arguments]]()
        for request in wanted:
            self._add_steps(request.name, request.arguments, steps, done)
        where = self.where([r.form for r in results.values()], {r.left for r in results.values()})
        balance = self.steady.balance if len(wanted) < len(requests) else []
        return Derivation(results, where, tuple(self.steady.conditions), tuple(steps), tuple(balance))

    def where(self, forms: Sequence[sp.Basic], shown: set[sp.Expr]) -> tuple[Equation, ...]:
        """The measures that `forms` name and that are not `shown` anyway, then the abbreviations."""
        forms, named = list(forms), dict[sp.Expr, sp.Expr]()
        for form in forms:
            for x in sorted(references(form) - shown - set(named), key=str):
                named[x] = self.form(name_of(x))
                forms.append(named[x])
        forms += self.steady.conditions
        used = {
            x: meaning for x, meaning in self.steady.abbreviations.items() if any(f.has(x) for f in forms)
        }
        return tuple(equation(*pair) for pair in (named | used).items())

    def _add_steps(
        self, name: str, arguments: Arguments, steps: list[Step], done: set[tuple[str, Arguments]]
    ) -> None:
        if (name, arguments) in done:
            return
        done.add((name, arguments))
        branches = self._branches(name, arguments)
        general = branches[0][2]
        for needed in general.needs:
            self._add_steps(needed, (), steps, done)
        steps += [step for step in general.steps if step not in steps]
        if general.reason and general.when is not sp.false:
            equations = tuple(
                equation(
                    form.left, general.shown, self._in_general_terms(forms, form.form), when=case & form.when
                )
                if forms is self._general
                else equation(form.left, self._in_general_terms(forms, form.form), when=case & form.when)
                for case, forms, form in branches
            )
            check = Check(general.check.how, lambda: all(form.check.passed for _, _, form in branches))
            steps.append(Step(general.reason, equations, check))
