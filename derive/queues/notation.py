"""How measures, moments and transforms are written."""

from derive.algebra import printing
from derive.queues.distributions import LETTERS
from derive.queues.measures import STANDARD

LATEX = {"@" + name: measure.latex for name, measure in STANDARD.items()}
TEXT = {"@" + name: measure.text or name for name, measure in STANDARD.items()}

for _moment, _transform in LETTERS.values():
    for _k in range(1, 10):
        _name, _power = f"E{_moment}{_k if _k > 1 else ''}", str(_k)
        LATEX[_name] = f"E[{_moment}^{_k}]" if _k > 1 else f"E[{_moment}]"
        TEXT[_name] = f"E[{_moment}{printing.SUPERSCRIPTS.get(_power, f'^{_k}') if _k > 1 else ''}]"
    LATEX[f"{_transform}star"], TEXT[f"{_transform}star"] = f"{_transform}^*(#1)", f"{_transform}*(#1)"

# Sequences and functions that derivations introduce along the way.
for _name, _latex, _text in (
    ("state", "p_{#1}", "p(#1)"),
    ("phase_state", "p_{#1,#2}", "p(#1,#2)"),
    ("joint_state", "p_{#1}", "p(#1)"),
    ("congestion", "E_{#1}", "E(#1)"),
    ("blocking", "B_{#1}", "B(#1)"),
    ("binomial_moment", "B_{#1}", "B(#1)"),
    ("weight", "u_{#1}", "u(#1)"),
    ("wait_given", "f_{#1}(#2)", "f_#1(#2)"),
    ("walk", "w_{#1}(#2)", "w_#1(#2)"),
    ("busy_lst", r"\beta(#1)", "β(#1)"),
    ("arrivals_during", "a_{#1}", "a(#1)"),
    ("arrivals_pgf", "A(#1)", "A(#1)"),
    ("survival", r"\bar G(#1)", "Gbar(#1)"),
    ("limited_mean", "H(#1)", "H(#1)"),
    ("offered", "v(#1)", "v(#1)"),
    ("batch_chance", "g_{#1}", "g(#1)"),
    ("lamda", r"\lambda_{#1}", "λ(#1)"),
    ("mu", r"\mu_{#1}", "μ(#1)"),
    ("arrival_density", "a(#1)", "a(#1)"),
    ("dying", "D_{#1,#2}(#3)", "D(#1→#2, #3)"),
    ("z", "z_{#1}", "z(#1)"),
    *((_letter, _letter + "_{#1}", _letter + "(#1)") for _letter in "VSAY"),
    ("cdf", "B(#1)", "B(#1)"),
    ("age", "x_{#1}", "x(#1)"),
    ("with_ages", r"p_{#1}(x_1, \dots, x_{#1})", "p(#1; x(1), ..., x(#1))"),
    ("density", "b(#1)", "b(#1)"),
):
    LATEX[f"{_name}()"], TEXT[f"{_name}()"] = _latex, _text
for _k in range(7):
    _marks = "'" * _k if _k < 4 else f"^{{({_k})}}"
    LATEX[f"pgf{_k}"], TEXT[f"pgf{_k}"] = f"P{_marks}(#1)", f"P{chr(39) * _k}(#1)"
    LATEX[f"phase_pgf{_k}"], TEXT[f"phase_pgf{_k}"] = f"P_{{#1}}{_marks}(#2)", f"P_#1{chr(39) * _k}(#2)"
LATEX |= {"@r": "r", "@sigma": r"\sigma", "@z0": "z_0"}
TEXT |= {"@r": "r", "@sigma": "σ", "@z0": "z0"}
LATEX |= {"cA2": "c_A^2", "cS2": "c_S^2"}
TEXT |= {"cA2": "cA²", "cS2": "cS²"}
LATEX["@C"] = TEXT["@C"] = "C"
LATEX["Mean"], TEXT["Mean"] = "E[#1]", "E[#1]"


def latex(expr: object) -> str:
    return printing.latex(expr, LATEX)


def text(expr: object) -> str:
    return printing.text(expr, TEXT)
