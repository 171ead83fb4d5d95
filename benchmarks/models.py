"""The benchmark models, in terms that every contender can be given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Input(NamedTuple):
    kind: str  # normal, rectangular, t, arcsine or curvilinear_trapezoid
    value: float
    width: float  # u, the half-width, or a t's scale
    extra: float = 0  # a t's dof, or the tolerance of a half-width


@dataclass(frozen=True)
class Case:
    title: str
    expression: str
    inputs: dict[str, Input]
    r: float = 0  # between the first two inputs, which are normal


_ODDS = 1.9808  # k at 20 to 1
_FLOW = "(cda * sqrt(0.266645 * dp))"

CASES = {
    "dripper": Case(
        "Dripper",
        "3.6e6 * ((m1 + m2 + m3 + m4 + m5) / ((r1 + r2) * (t1 + t2)) + cp)",
        {
            "m1": Input("normal", 0.7, 2.5e-4),
            "m2": Input("normal", 0, 1.25e-4),
            "m3": Input("rectangular", 0, 5e-6),
            "m4": Input("rectangular", 0, 1e-4),
            "m5": Input("rectangular", 0, 9.4e-5 * 3**0.5),
            "r1": Input("rectangular", 1000, 0.239),
            "r2": Input("rectangular", 0, 0.0212),
            "t1": Input("normal", 300, 0.005 / 3**0.5),
            "t2": Input("rectangular", 0, 1),
            "cp": Input("rectangular", 0, 5.56e-10),
        },
    ),
    "pump": Case(
        "Pump",
        f"9806.65 * {_FLOW} * (hp + dz + 19.409 * {_FLOW}**2) / (0.10472 * arm * force * speed)",
        {
            "speed": Input("normal", 3760, 4 / _ODDS),
            "force": Input("normal", 155, 0.9 / _ODDS),
            "arm": Input("normal", 0.32, 0.25e-3 / _ODDS),
            "dp": Input("normal", 150, 1.25 / _ODDS),
            "cda": Input("normal", 7.9e-3, 6.32e-5 / _ODDS),
            "hp": Input("normal", 27.25, 0.036 / _ODDS),
            "dz": Input("normal", 2.7, 0.045 / _ODDS),
        },
    ),
    "furrow": Case(
        "Furrow",
        "0.000543 * (h1**2.63 - h2**2.63)",
        {"h1": Input("normal", 74.151, 1.5), "h2": Input("normal", 48.832, 1.5)},
    ),
    "loss": Case(
        "JCGM 101 §9.4, r = 0.9",
        "1e6 * (x1**2 + x2**2)",
        {"x1": Input("normal", 0.01, 0.005), "x2": Input("normal", 0, 0.005)},
        r=0.9,
    ),
    "gauge": Case(
        "JCGM 101 §9.5",
        "ls + dd + d1 + d2 - ls * (da * (th + de) + al * dt) - 50000000",
        {
            "ls": Input("t", 50000623, 25, 18),
            "dd": Input("t", 215, 6, 24),
            "d1": Input("t", 0, 4, 5),
            "d2": Input("t", 0, 7, 8),
            "al": Input("rectangular", 1.15e-5, 2e-6),
            "th": Input("normal", -0.1, 0.2),
            "de": Input("arcsine", 0, 0.5),
            "da": Input("curvilinear_trapezoid", 0, 1e-6, 1e-7),
            "dt": Input("curvilinear_trapezoid", 0, 0.05, 0.025),
        },
    ),
    "hundred": Case(
        "100 inputs",
        " + ".join(f"a{i} * b{i}" for i in range(50)),
        {
            name: part
            for i in range(50)
            for name, part in ((f"a{i}", Input("normal", 1 + i / 50, 0.01)), (f"b{i}", Input("rectangular", 2, 0.03)))
        },
    ),
}
