"""The density of water, for use inside any model. Expressions call these functions by the same names.

Each takes quantities with units and gives kg/m³. Called with plain numbers, it takes °C, Pa and g/kg.
"""

from __future__ import annotations

from typing import Any

import mcprop as mc


def _celsius(temperature: Any, low: float, high: float, formula: str) -> Any:
    return mc.within(mc.value_in(temperature, "degC"), low, high, f"the temperature in °C for {formula}")


def water_density_tanaka(temperature: Any) -> Any:
    """Air-free pure water at 101 325 Pa, 0 to 40 °C (Tanaka et al., Metrologia 38, 2001). The formula's u is 4.5e-4."""
    t = _celsius(temperature, 0, 40, "Tanaka's formula")
    return mc.with_unit(999.974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881))), "kg/m^3")


FUNCTIONS = {function.__name__: function for function in (water_density_tanaka,)}
