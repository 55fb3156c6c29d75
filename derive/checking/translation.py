"""From a syntax tree to a SymPy expression, with a closed vocabulary: an unknown symbol stops it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import sympy as sp

from derive.algebra.calculus import integral
from derive.checking import vocabulary
from derive.checking.quantities import capacity, quantities, service_law
from derive.queues import kendall, measures
from derive.queues.measures import ref, references
from derive.queues.model import Model, sequence_function
from derive.syntax.tree import Binder, Cases, Dots, Group, Name, Node, Number, Operation, Relation, Unreadable

MAX_BITS = 100_000
RELATIONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "add": sp.Add,
    "times": sp.Mul,
    "neg": lambda x: -x,
    "divide": lambda top, bottom: top / bottom,
    "exp": sp.exp,
    "log": sp.log,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
    "sqrt": lambda x, index=2: x ** (sp.S.One / index),
}


class Unknown(Unreadable):
    """A symbol that has no meaning here."""


class Symbols(Protocol):
    model: Model | None

    def meaning(self, key: str, written: str) -> sp.Expr | None:
        """What the symbol with this key stands for."""


def free(name: str, whole: bool = False) -> sp.Symbol:
    """A variable of the formula itself, such as the n of p_n. The # keeps it apart from parameters."""
    return sp.Symbol("#" + name, integer=True) if whole else sp.Symbol("#" + name, positive=True)


def _bits(number: sp.Expr) -> int:
    return max((max(abs(r.p), r.q).bit_length() for r in number.atoms(sp.Rational)), default=1)


class Translator:
    """`rounded`, if given, collects a symbol for each decimal in place of its value."""

    def __init__(self, symbols: Symbols, text: str, rounded: dict[sp.Symbol, Number] | None = None) -> None:
        self.symbols, self.model, self.text, self.rounded = symbols, symbols.model, text, rounded
        self.bound: dict[str, sp.Expr] = {}

    def __call__(self, node: Node) -> sp.Expr:
        match node:
            case Number(value=value, step=step):
                if step and self.rounded is not None:
                    self.rounded[stand_in := sp.Dummy(positive=True)] = node
                    return stand_in
                return sp.Rational(value.numerator, value.denominator)
            case Name():
                return self.name(node)
            case Group(items=(inner,), given=None) if not isinstance(inner, Relation):
                if node.bracket == "<>":
                    return self.known(f"E[{self.key(inner)}]", node)
                return {"floor": sp.floor, "ceil": sp.ceiling}.get(node.bracket, lambda x: x)(self(inner))
            case Operation(operator="product", operands=factors):
                return sp.Mul(*self.product(factors))
            case Operation():
                return self.operation(node)
            case Binder():
                return self.binder(node)
            case Cases(rows=rows) if all(len(row.value.members) == 1 for row in rows):
                return sp.Piecewise(
                    *((self(r.value.members[0]), sp.And(*map(self.condition, r.conditions))) for r in rows)
                )
            case Dots():
                raise Unreadable("it leaves terms out, with dots")
        raise Unreadable(f"cannot read {self.written(node)!r} as a number")

    def written(self, node: Node) -> str:
        return " ".join(self.text[node.start : node.end].split())

    def known(self, key: str, node: Node) -> sp.Expr:
        found = self.bound[key] if key in self.bound else self.symbols.meaning(key, self.written(node))
        if found is None:
            raise Unknown(
                f"the symbol {self.written(node) or 'that the label names'} has no known meaning here"
            )
        return found

    def key(self, node: Node) -> str:
        """The key of what stands inside E[...]: a symbol, or a power of one."""
        match node:
            case Name():
                return vocabulary.key(node)
            case Operation(operator="power", operands=(Name(label="") as base, Name(base="q" | "Q"))):
                return f"{base.base}_q"
            case Operation(operator="power", operands=(Name() as base, Number(value=k))):
                return f"{vocabulary.key(base)}^{k}"
            case Operation(operator="product", operands=(Name() as base, Group(items=(Name(base="inf"),)))):
                return vocabulary.key(base)  # L(∞) is the number in the long run
        return "?"

    def name(self, name: Name) -> sp.Expr:
        name, key = vocabulary.split_word(name), vocabulary.key(name)
        if key == "inf":
            return sp.oo
        family = vocabulary.FAMILIES.get(name.stem) if self.model and not name.primes else None
        if family and name.index and len(name.index) == 1 and not vocabulary.meanings(key):
            return self.probability(family, self(name.index[0]), name)
        if self.model and name.base in self.model.sequences and name.index and len(name.index) == 1:
            return sequence_function(name.base)(self(name.index[0]))
        if key == "e" and key not in self.bound:
            return sp.E
        return self.known(key, name)

    def probability(self, family: str, count: sp.Expr, node: Node) -> sp.Expr:
        if self.model is None or family not in measures.definitions(self.model) or not count.is_integer:
            raise Unknown(f"the symbol {self.written(node)} has no known meaning here")
        return ref("p0") if (family, count) == ("p", 0) else ref(family, count)

    def operation(self, node: Operation) -> sp.Expr:
        if node.operator == "bar":
            return self.known(f"E[{self.key(node.operands[0])}]", node)
        if node.operator == "power":
            return self.power(self(node.operands[0]), node)
        operands = [self(operand) for operand in node.operands]
        if node.operator in ("factorial", "binom"):
            if any(x.is_number and not x.has(sp.zoo, sp.nan) and abs(x) > 5000 for x in operands):
                raise Unreadable("it has the factorial of a number beyond 5000")
            return (sp.factorial if node.operator == "factorial" else sp.binomial)(*operands)
        try:
            return FUNCTIONS[node.operator](*operands)
        except (KeyError, TypeError, ValueError) as error:
            raise Unreadable(f"cannot read {self.written(node)!r}") from error

    def power(self, base: sp.Expr, node: Operation) -> sp.Expr:
        above = node.operands[1]
        is_tag = (
            isinstance(above, Group)
            and self.text[above.start - 1] == "{"
            and isinstance(node.operands[0], Name)
        )
        if any(kendall.find(self.written(above))) or (
            is_tag and re.fullmatch(r"\(\w+\)", self.written(above))
        ):
            raise Unknown(f"the superscript of {self.written(node)} is a label, and its meaning is not known")
        exponent = self(above)
        if exponent.is_number and exponent.is_finite and abs(exponent) * _bits(base) > MAX_BITS:
            raise Unreadable(f"it has a power of more than {MAX_BITS} bits")
        return base**exponent

    def product(self, factors: Sequence[Node]) -> Iterator[sp.Expr]:
        """Factors side by side, among which a name and a bracket may be a call."""
        rest = list(factors)
        while rest:
            head = rest.pop(0)
            raised = (
                rest[0] if rest and isinstance(rest[0], Operation) and rest[0].operator == "power" else None
            )
            argument = raised.operands[0] if raised else rest[0] if rest else None
            called = self.call(head, argument, raised) if isinstance(head, Name) and argument else None
            if called is not None:
                rest.pop(0)
            yield self(head) if called is None else called

    def call(self, head: Name, argument: Node, raised: Operation | None) -> sp.Expr | None:
        key = vocabulary.key(head)
        whole = Node(head.start, argument.end)
        if key in self.bound:
            return None
        if key == "E" and isinstance(argument, Name):  # E S² is the mean of the square
            return self.known(
                f"E[{self.key(raised or argument)}]", Node(head.start, (raised or argument).end)
            )
        if not isinstance(argument, Group):
            return None
        found = self.applied(key, argument, whole)
        return found if found is None or raised is None else self.power(found, raised)

    def applied(self, key: str, group: Group, whole: Node) -> sp.Expr | None:
        first, model = group.items[0], self.model
        single = len(group.items) == 1
        if key in ("E", "Var", "V") and single:
            return self.known(f"{'E' if key == 'E' else 'Var'}[{self.key(first)}]", whole)
        if model and key in ("P", "p", "pi") and single:
            if isinstance(first, Relation):
                return self.event(first, whole)
            if isinstance(first, Name) and (named := vocabulary.key(Name(0, 0, "P", first.base))) in (
                "P_B",
                "P_w",
            ):
                return self.known(named, whole)
        if (
            model
            and single
            and key in vocabulary.FUNCTIONS
            and (found := self.function(key, first)) is not None
        ):
            return found
        if (
            model
            and key == "P"
            and isinstance(first, Number)
            and self.symbols.meaning("P(1)", "") is not None
        ):
            return (
                ref("pgf", self(first)) if first.value != 1 else sp.S.One
            )  # where there is a P(z), P(1) is its value
        if model and key in vocabulary.FAMILIES and single:
            return self.probability(vocabulary.FAMILIES[key], self(first), whole)
        if (
            model
            and key in vocabulary.ERLANG
            and len(group.items) == 2
            and model.name == vocabulary.ERLANG[key][1]
        ):
            given, known = set(map(self, group.items)), quantities(model)
            if given in ({known["c"], known["a"]}, {known["c"], known["rho"]}):
                return known[vocabulary.ERLANG[key][0]]
        lone = isinstance(first, Name) or (isinstance(first, Number) and first.step is None)
        if not single or isinstance(first, Relation) or (lone and group.bracket == "(") or len(key) > 8:
            raise Unknown(f"{self.written(whole)} looks like a function, and its meaning is not known")
        return None

    def function(self, key: str, argument: Node) -> sp.Expr | None:
        """P(z), or the transform of the service time."""
        assert self.model is not None
        kind, law = vocabulary.FUNCTIONS[key], service_law(self.model)
        if kind == "transform":
            return law.transform(self(argument)) if law else None
        is_z = isinstance(argument, Name) and argument.key == "z"
        return ref("pgf", self(argument)) if is_z and "pgf" in measures.definitions(self.model) else None

    def event(self, event: Relation, whole: Node) -> sp.Expr:
        """P(N > n) and its like, and P(W > 0)."""
        (variable, *others), k = event.members, sp.Dummy("k", integer=True)
        if len(others) == 1 and not event.more and not any(event.units):
            key, sign = self.key(variable), event.relations[0]
            waits = key.lower() in ("wait", "delay") or "Wq" in vocabulary.meanings(key)
            if waits and isinstance(others[0], Number) and others[0].value == 0 and sign in (">", "="):
                delayed = self.known("P_w", whole)
                return delayed if sign == ">" else 1 - delayed
            if sign in RELATIONS and sign != "!=" and self.known(f"P[{key}]", whole) is not None:
                count = self(others[0])
                exactly = self.probability("p", count, whole)
                below = sp.Sum(ref("p", k), (k, 0, count - int(sign in ("<", ">="))))
                return exactly if sign == "=" else below if sign in ("<", "<=") else 1 - below
        raise Unknown(f"the event in {self.written(whole)} is not one that is read")

    @contextmanager
    def binding(self, variable: Name, value: sp.Expr) -> Iterator[None]:
        outer = self.bound
        self.bound = {**outer, vocabulary.key(variable): value}
        try:
            yield
        finally:
            self.bound = outer

    def binder(self, node: Binder) -> sp.Expr:
        if node.variable is None or node.operator == "lim":
            raise Unreadable(
                "limits are not read"
                if node.operator == "lim"
                else "a sum or product does not name its index"
            )
        if node.operator in ("sum", "prod"):
            return self.repeated(node, node.variable)
        x = sp.Dummy(node.variable.base, positive=True)
        with self.binding(node.variable, x):
            body = self(node.body)
        if references(body) and node.operator != "at":
            raise Unreadable("derivatives and integrals of a model's measures are not read")
        if node.operator == "diff":
            at = self(node.variable)
            order = self(node.high) if node.high else sp.S.One
            if body.has(*at.free_symbols) or not order.is_Integer or not 0 < order < 10:
                raise Unreadable(
                    f"it is not clear what stays fixed in the derivative by {self.written(node.variable)}"
                )
            return body.diff(x, order).xreplace({x: at})
        if node.low is None or (node.operator == "int" and node.high is None):
            raise Unreadable("an integral has no limits")
        found = (
            body.xreplace({x: self(node.low)})
            if node.high is None
            else integral(body, x, self(node.low), self(node.high))
        )
        if found is None:
            raise Unreadable("only integrals of polynomials times exponentials are worked out")
        return found

    def repeated(self, node: Binder, variable: Name) -> sp.Expr:
        index = sp.Dummy(variable.base, integer=True)
        with self.binding(variable, index):
            body = self(node.body)
        over_states = self.model is not None and any(x.has(index) for x in references(body))
        if node.operator == "sum" and (over_states or node.low is not None):
            top = capacity(self.model) if over_states and self.model else sp.oo
            low, high = self(node.low) if node.low else sp.S.Zero, self(node.high) if node.high else top
        elif node.low is not None and node.high is not None:
            low, high = self(node.low), self(node.high)
        else:
            raise Unreadable("a sum or product has no limits")
        if not low.is_integer or not (high.is_integer or high is sp.oo):
            raise Unknown("the limits of a sum or product are not known to be whole numbers")
        return (sp.Sum if node.operator == "sum" else sp.Product)(body, (index, low, high))

    def condition(self, relation: Relation) -> sp.Basic:
        """n ≥ c, 0 ≤ n ≤ K, or n = 0, 1, ..., K."""
        if relation.continues or not relation.relations or not set(relation.relations) <= set(RELATIONS):
            raise Unreadable(f"cannot read the condition {self.written(relation)!r}")
        members = [self(member) for member in relation.members]
        try:
            if not relation.more:
                return sp.And(
                    *(RELATIONS[sign](*members[i : i + 2]) for i, sign in enumerate(relation.relations))
                )
            listed = [members[-1], *(self(item) for item in relation.more if not isinstance(item, Dots))]
            if relation.relations != ("=",) or not any(isinstance(item, Dots) for item in relation.more):
                return sp.Or(*(sp.Eq(members[0], item) for item in listed))
            return sp.And(
                members[0] >= listed[0], isinstance(relation.more[-1], Dots) or members[0] <= listed[-1]
            )
        except TypeError as error:
            raise Unreadable(f"cannot read the condition {self.written(relation)!r}") from error
