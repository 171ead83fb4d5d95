"""Emitter tests by ISO 9261, as Koech et al. (Flow Meas. Instrum. 46, 2015) describe them."""

from mcprop.irrigation.dripper import report as _report  # noqa: F401  (it registers the reports of the results)
from mcprop.irrigation.dripper.bench import KOECH_BENCH, Bench
from mcprop.irrigation.dripper.collection import against_duration, model
from mcprop.irrigation.dripper.curve import fit_curve
from mcprop.irrigation.dripper.evaluation import evaluate
from mcprop.irrigation.dripper.results import Curve, DripperTest
from mcprop.irrigation.dripper.statistics import bartlett

__all__ = [
    "KOECH_BENCH",
    "Bench",
    "Curve",
    "DripperTest",
    "against_duration",
    "bartlett",
    "evaluate",
    "fit_curve",
    "model",
]
