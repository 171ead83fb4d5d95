"""Infiltration as inflow less outflow (Trout and Mackey 1988)."""

from mcprop.irrigation.furrow import report as _report  # noqa: F401  (it registers the reports of the results)
from mcprop.irrigation.furrow.devices import Device
from mcprop.irrigation.furrow.equations import model
from mcprop.irrigation.furrow.evaluation import FurrowTest, evaluate
from mcprop.irrigation.furrow.sampling import (
    FieldMean,
    SampleSize,
    Variability,
    field_mean,
    sample_size,
    true_variability,
)
from mcprop.irrigation.furrow.sections import Section, error_ratio, section

__all__ = [
    "Device",
    "FieldMean",
    "FurrowTest",
    "SampleSize",
    "Section",
    "Variability",
    "error_ratio",
    "evaluate",
    "field_mean",
    "model",
    "sample_size",
    "section",
    "true_variability",
]
