"""Each measure's definition, worked out in one steady state and written in its shortest form."""

from dataclasses import dataclass

import sympy as sp

from derive.algebra.identities import is_zero
from derive.algebra.rational import linear_root
from derive.algebra.steps import Check, Step
from derive.algebra.textbook import size
from derive.methods.steady_state import SteadyState, Worked
from derive.queues import measures
from derive.queues.measures import Definition, Firings, Mean, ref, references

EXPLICIT = 25  # the size up to which a formula is preferred to a relation between measures
INLINED = 7  # the size up to which a helper quantity is written out where it is used


@dataclass(frozen=True)
class Form:
    """`left` = `shown` = `form` is what a reader sees; `explicit` names no other measure."""

    left: sp.Expr
    shown: sp.Expr
    form: sp.Expr
    explicit: sp.Expr
    check: Check
    reason: str = ""  # empty if there is nothing to explain
    needs: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    when: sp.Basic = sp.true


def name_of(reference: sp.Expr) -> str:
    return reference.name.removeprefix("@")


class Forms:
    def __init__(self, steady: SteadyState, definitions: dict[str, Definition]) -> None:
        self.steady, self.definitions = steady, definitions
        self._known: dict[tuple[str, tuple[sp.Expr, ...]], Form] = {}

    def __call__(self, name: str, arguments: tuple[sp.Expr, ...] = ()) -> Form:
        if (name, arguments) not in self._known:
            self._known[name, arguments] = self._derive(name, arguments)
        return self._known[name, arguments]

    def _derive(self, name: str, arguments: tuple[sp.Expr, ...]) -> Form:
        steady, left = self.steady, ref(name, *arguments)
        if left in steady.named:
            return Form(left, left, steady.named[left], left, Check("", lambda: True))
        definition = self.definitions[name]
        expr = definition.expr(*arguments) if arguments else definition.expr
        worked = {mean: self._work(mean) for mean in expr.atoms(Mean, Firings)}
        needs = sorted(map(name_of, references(expr)))
        relation = self._inlined(expr)
        explicit = self._explicit(expr.xreplace({mean: w.value for mean, w in worked.items()}))
        raw = self._explicit(expr.xreplace({mean: w.raw for mean, w in worked.items()}))
        simple = not references(relation) or (
            measures.describe(steady.model, name).listed and size(explicit) < 4 * EXPLICIT
        )
        options = [steady.tidy(explicit)] if worked or simple else []
        if worked and size(explicit) < size(options[0]) + (0.5 if arguments else -2):
            options = [explicit]
        if worked and not arguments:
            options = [min(options + self._through_landmark(name, options[0]), key=size)]
        if not worked and (not options or size(options[0]) > EXPLICIT or options[0].has(sp.Sum)):
            options = [relation]
        elif (
            size(options[0]) > EXPLICIT
            and definition.also is not None
            and self._agrees(definition.also, explicit)
        ):
            options = [self._inlined(definition.also)]
        form, when = options[0], sp.And(*(w.when for w in worked.values()))
        needs += [name_of(x) for x in sorted(references(form) - set(steady.named), key=str)]
        difference = self._explicit(form) - raw
        given = sp.And(when, *(x >= 0 for x in arguments if x.is_integer))
        how = "summing the definition afresh gives the same" if worked else "substituting gives the same"
        return Form(
            left,
            relation.xreplace({mean: w.shown for mean, w in worked.items()}),
            form,
            explicit if references(form) - set(steady.named) else form,
            steady.identity(how, difference, given=given),
            definition.reason
            if worked or (expr != 0 and measures.describe(steady.model, name).listed)
            else "",
            tuple(dict.fromkeys(needs)),
            tuple(step for w in worked.values() for step in w.steps),
            when,
        )

    def _work(self, mean: sp.Expr) -> Worked:
        if mean.func is Firings:
            clock, *rest = mean.args
            return self.steady.firings(clock.name, *rest)
        return self.steady.mean_at(*mean.args) if len(mean.args) == 2 else self.steady.mean(*mean.args)

    def _explicit(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({x: self(name_of(x)).explicit for x in references(expr)})

    def _inlined(self, expr: sp.Expr) -> sp.Expr:
        """Write out the helpers that are short, and the measures that are zero."""
        short = {}
        for x in references(expr) - set(self.steady.named):
            form = self(name_of(x)).form
            if form == 0 or (
                not measures.describe(self.steady.model, name_of(x)).listed and size(form) <= INLINED
            ):
                short[x] = form
        return expr.xreplace(short)

    def _agrees(self, relation: sp.Expr, explicit: sp.Expr) -> bool:
        return is_zero(self.steady.plain(self._explicit(relation) - explicit), self.steady.region)

    def _through_landmark(self, name: str, form: sp.Expr) -> list[sp.Expr]:
        """The same in terms of the chance of loss, or failing that of waiting, where that is the custom."""
        landmark = "P_block" if self.steady.model.events("loss") else "P_wait"
        anchors = [x for x in self.steady.named if form.has(x)]
        if not anchors or name in (landmark, "lambda_all") or landmark not in self.definitions:
            return []
        root = linear_root(self(landmark).explicit - ref(landmark), anchors[0])
        if root is None or root.has(sp.Sum) or (landmark == "P_wait" and size(form) < 0.6 * EXPLICIT):
            return []
        other = self.steady.tidy(form.xreplace({anchors[0]: root}))
        return [other] if all(power.exp.is_number for power in other.atoms(sp.Pow)) else []
