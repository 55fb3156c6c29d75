"""Print docs/models.md: what each built-in model's derivation gives. `make docs` writes the file."""

from derive.methods import approximate
from derive.methods.choice import METHODS
from derive.methods.solution import Solution, solution
from derive.queues import catalog, measures
from derive.queues.model import Model

DISTRIBUTIONS = ("Wq_tail",)
HEAD = """\
# Models

`make docs` generates this page by deriving each file in `models/`, with its laws left unspecified.

- **Closed form**: `solve` gives a formula. It may hold a finite or infinite sum, an integral, a law's
  transform, or the root of an equation that is shown with it.
- **Numerical**: `solve` shows what defines the measure and says why it stops. `eval` gives numbers
  for phase-type laws, and for other laws as far as its methods reach.
  Giving a law, or a number for c, can turn these into closed forms, as for G/G/1 with phase-type laws.
- **Approximate**: the values that `approximation=` takes. With several servers and a service law that
  has no exact method, the first is used unasked. Such results are always marked ≈.

| model | queue | method | closed form | numerical | approximate |
| --- | --- | --- | --- | --- | --- |
"""


def _is_closed(found: Solution, name: str) -> bool:
    request = measures.request(found.model, name)
    return found.result(request).closed is not None


def row(model: Model) -> str:
    found = solution(model)
    closed = {name: _is_closed(found, name) for name in measures.listed(model)}
    with_form = [name for name in closed if closed[name]]
    without = [name for name in closed if not closed[name]]
    closed_cell = ", ".join(with_form) if without else "all"
    extra = [name for name in DISTRIBUTIONS if name in found.definitions and _is_closed(found, name)]
    cells = (
        f"`{model.name}`",
        model.title,
        next((name for name, method in METHODS.items() if type(found.steady) is method), ""),
        ", ".join(filter(None, [closed_cell, *extra])),
        ", ".join(without),
        ", ".join(approximate.usable(model)),
    )
    return "| " + " | ".join(cells) + " |\n"


def page() -> str:
    return HEAD + "".join(map(row, catalog.builtin()))


if __name__ == "__main__":
    print(page(), end="")
