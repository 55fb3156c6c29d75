"""The quantities that a document's symbols may stand for, as expressions of one model."""

from functools import lru_cache

import sympy as sp

from derive.queues import measures
from derive.queues.distributions import Law
from derive.queues.measures import ref
from derive.queues.model import Model

PARAMETERS = ("lambda", "mu", "c", "K", "N", "eta", "theta", "beta", "b")
DESCRIPTIONS = {
    "rho": "λ/(cμ)",
    "a": "λ/μ",
    "c": "the number of servers",
    "K": "the capacity",
    "N": "the population",
    "ES": "the mean service time",
    "eta": "the retrial rate",
    "theta": "the abandonment rate",
    "all_busy": "the probability that all servers are busy",
    "wait_if_admitted": "the probability that an admitted customer waits",
}


def describe(meaning: str) -> str:
    if meaning in measures.STANDARD:
        return "the " + measures.STANDARD[meaning].about
    return DESCRIPTIONS.get(meaning, meaning)


def service_law(model: Model) -> Law | None:
    if "service" in model.laws:
        return model.laws["service"]
    rate = _parameter(model, "mu")
    return None if rate is None else Law("service", "exp", (rate,))


def _parameter(model: Model, name: str) -> sp.Expr | None:
    return model.parameters[name].symbol if name in model.parameters else model.fixed.get(name)


def capacity(model: Model) -> sp.Expr:
    """The most that the system can hold."""
    return model.counts["system"].xreplace({v.symbol: v.high for v in model.state}) if model.counts else sp.oo


@lru_cache(maxsize=256)
def quantities(model: Model) -> dict[str, sp.Expr]:
    """Every meaning that makes sense in this model."""
    found = {name: parameter.symbol for name, parameter in model.parameters.items()} | dict(model.fixed)
    defined = measures.definitions(model.simplified)
    found |= {name: ref(name) for name in defined if not measures.describe(model, name).arguments}
    if not model.events("loss"):
        found.pop("P_block", None)
    if (servers := model.counts.get("servers", sp.oo)) is not sp.oo:
        found["c"] = servers
    if capacity(model) is not sp.oo:
        found.setdefault("K", capacity(model))
    if law := service_law(model):
        mean, variance = law.moment(1), law.moment(2) - law.moment(1) ** 2
        found |= {"ES": mean, "ES2": law.moment(2), "ES3": law.moment(3), "var_S": variance}
        found |= {"mu": 1 / mean, "sd_S": sp.sqrt(variance), "cv_S": sp.sqrt(variance) / mean}
    if "arrivals" in model.laws:
        found["lambda"] = 1 / model.laws["arrivals"].moment(1)
    for law in model.batches:
        found |= {"EX": law.moment(1), "EX2": law.moment(2)}
    if "lambda" in found and "ES" in found:
        found["a"] = found["lambda"] * found["ES"] * found.get("EX", 1)
        found["rho"] = found["a"] / found.get("c", 1)
    found |= {f"sd_{x}": sp.sqrt(found[f"var_{x}"]) for x in ("L", "Lq") if f"var_{x}" in found}
    if "P_wait" in found and model.events("loss"):
        found["all_busy"] = found["P_wait"] + found["P_block"]
        found["wait_if_admitted"] = found["P_wait"] / (1 - found["P_block"])
    return found
