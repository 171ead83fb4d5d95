"""Emitter tests by ISO 9261, as Koech et al. (Flow Meas. Instrum. 46, 2015) describe them."""

from mcprop.irrigation.dripper import report as _report  # noqa: F401  (it registers how the results print)
from mcprop.irrigation.dripper.analysis import analyse
from mcprop.irrigation.dripper.bench import KOECH_BENCH, Bench, load_bench
from mcprop.irrigation.dripper.collection import against_duration, flow_model
from mcprop.irrigation.dripper.curve import fit_curve
from mcprop.irrigation.dripper.results import Analysis
from mcprop.irrigation.dripper.statistics import bartlett

__all__ = [
    "KOECH_BENCH",
    "Analysis",
    "Bench",
    "against_duration",
    "analyse",
    "bartlett",
    "fit_curve",
    "flow_model",
    "load_bench",
]
