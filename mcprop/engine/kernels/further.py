"""Vector tan, the inverse and hyperbolic functions and erf, within 4 ulp. Extreme arguments go to the C library."""

from __future__ import annotations

import math

from mcprop.engine.kernels.elementary import (
    HALF_PI,
    is_ordinary,
    ordinary_expm1,
    ordinary_log,
    reduce_angle,
    reduced_exp,
)
from mcprop.engine.kernels.series import asin_excess, atan_excess, erf_excess, scaled_erfc
from mcprop.engine.kernels.vector import Vec, fma, patched, polynomial, select, sqrt


def _with_sign(size: Vec, of: Vec) -> Vec:
    return size.intrinsic("copysign", of)


def _odd_series(s: Vec, square: Vec, excess: list[float]) -> Vec:
    """Its even and odd coefficients are two chains, which halves the time that each operation waits for the last."""
    fourth = square * square
    return fma(s * square, fma(polynomial(fourth, excess[1::2]), square, polynomial(fourth, excess[::2])), s)


def _add_turns(angle: Vec, quarters: Vec) -> Vec:
    return fma(quarters, HALF_PI[0], fma(quarters, HALF_PI[1], angle))


def tan(x: Vec) -> Vec:
    sine, cosine, turns = reduce_angle(x)
    is_even = (turns & 1).equals(0)
    usual = select(is_even, sine, -cosine) / select(is_even, cosine, sine)
    return patched(select(x.equals(0), x, usual), ~(abs(x) < 1e6), "tan", x)


def _angle_of(y: Vec, x: Vec) -> Vec:
    """For y >= 0. It is measured from the nearest eighth of a turn."""
    size, reach = abs(x), math.tan(math.pi / 8)
    is_flat, is_steep = y <= size * reach, size < y * reach
    s = select(is_flat, y, select(is_steep, -size, y - size)) / select(is_flat, size, select(is_steep, y, y + size))
    angle, quarters = _odd_series(s, s * s, atan_excess()), select(is_flat, 0.0, select(is_steep, 1.0, 0.5))
    return _add_turns(select(x < 0, -angle, angle), select(x < 0, 2 - quarters, quarters))


def atan(x: Vec) -> Vec:
    return _with_sign(_angle_of(abs(x), x.like(1)), x)


def atan2(y: Vec, x: Vec) -> Vec:
    size = abs(x) + abs(y)
    return patched(_with_sign(_angle_of(abs(y), x), y), ~((size > 1e-290) & size.is_finite()), "atan2", y, x)


def _reduced_asin(x: Vec) -> tuple[Vec, Vec]:
    """Whether |x| > 1/2; and asin |x| if not, else half of acos |x|."""
    is_large = abs(x) > 0.5
    square = select(is_large, fma(abs(x), -0.5, 0.5), x * x)
    return is_large, _odd_series(select(is_large, sqrt(square), abs(x)), square, asin_excess())


def asin(x: Vec) -> Vec:
    is_large, angle = _reduced_asin(x)
    return _with_sign(select(is_large, fma(angle, -2.0, HALF_PI[1]) + HALF_PI[0], angle), x)


def acos(x: Vec) -> Vec:
    is_large, angle = _reduced_asin(x)
    signed = _with_sign(angle, x)
    return _add_turns(select(is_large, signed + signed, -signed), select(is_large, select(x < 0, 2.0, 0.0), 1.0))


def expm1(x: Vec) -> Vec:
    return patched(_with_sign(ordinary_expm1(x), x), ~(abs(x) < 708), "expm1", x)


def _ordinary_log1p(x: Vec) -> Vec:
    total = x + 1
    return ordinary_log(total) + (x - (total - 1)) / total  # the slope times what the sum has lost


def log1p(x: Vec) -> Vec:
    return patched(_with_sign(_ordinary_log1p(x), x), ~is_ordinary(x + 1), "log1p", x)


def sinh(x: Vec) -> Vec:
    e = ordinary_expm1(abs(x))
    return patched(_with_sign((e + e / (e + 1)) * 0.5, x), ~(abs(x) < 708), "sinh", x)


def cosh(x: Vec) -> Vec:
    excess, power = reduced_exp(abs(x))
    e = fma(excess, power, power)
    return patched(fma(e, 0.5, 0.5 / e), ~(abs(x) < 708), "cosh", x)


def tanh(x: Vec) -> Vec:
    e = ordinary_expm1(select(abs(x) > 20, 40, abs(x) * 2))
    return _with_sign(e / (e + 2), x)


def asinh(x: Vec) -> Vec:
    usual = _ordinary_log1p(abs(x) + x * x / (sqrt(fma(x, x, 1.0)) + 1))
    return patched(_with_sign(usual, x), ~(abs(x) < 1e150), "asinh", x)


def acosh(x: Vec) -> Vec:
    t = x - 1
    return patched(_ordinary_log1p(t + sqrt(fma(t, t, t + t))), ~((x >= 1) & (x < 1e150)), "acosh", x)


def atanh(x: Vec) -> Vec:
    usual = _ordinary_log1p((abs(x) + abs(x)) / (1 - abs(x))) * 0.5
    return patched(_with_sign(usual, x), ~(abs(x) < 1), "atanh", x)


def erf(x: Vec) -> Vec:
    size = select(abs(x) > 6, 6, abs(x))
    square = size * size
    excess, power = reduced_exp(-square)
    far = fma(-fma(excess, power, power), polynomial((size - 2) / (size + 2), scaled_erfc()), 1.0)
    return _with_sign(select(size < 1, fma(size, polynomial(square, erf_excess()), size), far), x)


def mod(a: Vec, b: Vec) -> Vec:
    """With the sign of b, as in Python. A fused product leaves the exact remainder of a modest quotient."""
    quotient = (a / b).intrinsic("trunc")
    is_modest = (abs(quotient) < 2.0**50) & (abs(b) > 1e-290) & b.is_finite()
    rest = patched(fma(-quotient, b, a), ~is_modest, "fmod", a, b)
    return select(rest.equals(0), _with_sign(rest, b), select((rest < 0) ^ (b < 0), rest + b, rest))
