"""Vector exp, log, pow, sin and cos, within 2 ulp. Special and extreme arguments go to the C library."""

from __future__ import annotations

import math
import sys

from mcprop.engine.kernels.series import atanh_excess, exp_excess, trigonometric_excess
from mcprop.engine.kernels.vector import SIGN, Variable, Vec, fma, patched, polynomial, select, sqrt

ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number and leaves that number in the low bits
ONE_BITS = 0x3FF << 52

_LN2 = (math.log(2), 2.3190468138462996e-17)  # each constant as a sum of doubles
HALF_PI = (math.pi / 2, 6.123233995736766e-17, -1.4973849048591698e-33)
_TWO_THIRDS = (2 / 3, 3.700743415417188e-17)
_LOG10_E = (0.4342944819032518, 1.098319650216765e-17)
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
MODEST_EXPONENT = 4


def reduced_exp(x: Vec, tail: Vec | None = None) -> tuple[Vec, Vec]:
    """(e^r - 1, 2^n) where x + tail = n ln 2 + r, for |x| < 708."""
    shifted = fma(x, 1 / _LN2[0], ROUNDER)
    n = shifted - ROUNDER
    r = fma(n, -_LN2[0], x) + (n * -_LN2[1] if tail is None else fma(n, -_LN2[1], tail))
    return fma(r * r, polynomial(r, exp_excess()), r), ((shifted.bits() << 52) + ONE_BITS).from_bits()


def exp(x: Vec) -> Vec:
    excess, power = reduced_exp(x)
    return patched(fma(excess, power, power), ~(abs(x) < 708), "exp", x)


def ordinary_expm1(x: Vec) -> Vec:
    """e^x - 1 for |x| < 708."""
    excess, power = reduced_exp(x)
    return fma(excess, power, power - 1)


def expm1_capped(x: Vec) -> Vec:
    """e^x - 1 for x >= 0, stopping short of overflow."""
    return ordinary_expm1(select(x > 700, 700, x))


def _split(x: Vec) -> tuple[Vec, Vec]:
    """(m, n) with x = m 2^n and m within a factor √2 of 1."""
    raised = x.bits() + (ONE_BITS - _ROOT_HALF_BITS)
    mantissa = ((raised & (2**52 - 1)) + _ROOT_HALF_BITS).from_bits()
    return mantissa, ((raised >> 52) | x.like(2.0**52).bits()).from_bits() - (2.0**52 + 1023)


def is_ordinary(x: Vec) -> Vec:
    return (x >= sys.float_info.min) & (x < math.inf)


def scaled_log(x: Vec, factor: float) -> Vec:
    """factor × ln x for positive normal x, to about 3 ulp: the short form, for draws."""
    m, n = _split(x)
    s = (m - 1) / (m + 1)
    return fma(n, factor * _LN2[0], s * polynomial(s * s, [factor * c for c in (2, *atanh_excess())]))


def _log_of_mantissa(m: Vec) -> tuple[Vec, Vec]:
    """ln m = 2 atanh s with s = (m - 1)/(m + 1), as the exact m - 1 and a small remainder."""
    f = m - 1
    s = f / (m + 1)
    square = s * s
    return f, s * fma(square, polynomial(square, atanh_excess()), -f)  # 2 s = f - s f


def ordinary_log(x: Vec) -> Vec:
    """For positive normal x."""
    m, n = _split(x)
    f, remainder = _log_of_mantissa(m)
    return fma(n, _LN2[0], f + fma(n, _LN2[1], remainder))


def log(x: Vec) -> Vec:
    return patched(ordinary_log(x), ~is_ordinary(x), "log", x)


def log10(x: Vec) -> Vec:
    head, tail = _long_log(x)
    usual = fma(head, _LOG10_E[0], fma(head, _LOG10_E[1], tail * _LOG10_E[0]))
    return patched(usual, ~is_ordinary(x), "log10", x)


def _ordered_sum(large: Vec, small: Vec) -> tuple[Vec, Vec]:
    """The sum and its rounding error (Dekker), given that `large` is 0 or the larger in size."""
    total = large + small
    return total, small - (total - large)


def _long_log(x: Vec) -> tuple[Vec, Vec]:
    """ln x as a sum of two doubles, to about 2^-64: pow multiplies its error by up to 708."""
    m, n = _split(x)
    f = m - 1
    reciprocal = 1 / (m + 1)
    s = f * reciprocal
    s_tail = fma(-s, f, fma(s, -2.0, f)) * reciprocal
    square = s * s
    cube = square * s
    cube_tail = fma(fma(s, s, -square), s, fma(square, s, -cube))
    third = cube * _TWO_THIRDS[0]
    third_tail = fma(cube_tail, _TWO_THIRDS[0], fma(cube, _TWO_THIRDS[1], fma(cube, _TWO_THIRDS[0], -third)))
    slope = fma(square, fma(square, 2.0, 2.0), 2.0)  # of 2 atanh s
    rest = fma(cube * square, polynomial(square, atanh_excess(5)), fma(s_tail, slope, third_tail))
    octaves = n * _LN2[0]
    head, first_error = _ordered_sum(octaves, s + s)
    head, second_error = _ordered_sum(head, third)
    octaves_tail = fma(n, _LN2[1], fma(n, _LN2[0], -octaves))
    return _ordered_sum(head, (first_error + second_error + octaves_tail) + rest)


def _raised(x: Vec, y: Vec, head: Vec, tail: Vec) -> Vec:
    product = y * head
    excess, scale = reduced_exp(product, fma(y, tail, fma(y, head, -product)))
    return patched(fma(excess, scale, scale), ~(is_ordinary(x) & (abs(product) < 708)), "pow", x, y)


def power(x: Vec, y: Vec) -> Vec:
    return _raised(x, y, *_long_log(x))


def power_of_number(y: Vec, head: Vec, tail: Vec) -> Vec:
    """x^y for a number x whose logarithm is head + tail."""
    product = y * head
    excess, scale = reduced_exp(product, fma(y, tail, fma(y, head, -product)))
    return patched(fma(excess, scale, scale), ~(abs(product) < 708), "exp", product)


def modest_power(x: Vec, y: Vec) -> Vec:
    """For |y| <= MODEST_EXPONENT, which cannot magnify the error of a shorter logarithm enough to matter."""
    m, n = _split(x)
    f, remainder = _log_of_mantissa(m)
    log_m, log_m_tail = _ordered_sum(f, remainder)
    head = fma(n, _LN2[0], log_m)
    return _raised(x, y, head, (fma(n, _LN2[0], -head) + log_m) + fma(n, _LN2[1], log_m_tail))


def quarter_sincos(r: Vec) -> tuple[Vec, Vec]:
    """(sin r, cos r) for |r| <= π/4."""
    square = r * r
    return fma(r * square, polynomial(square, trigonometric_excess(3, 6)), r), polynomial(
        square, [1, *trigonometric_excess(2, 7)]
    )


def reduce_angle(x: Vec) -> tuple[Vec, Vec, Vec]:
    """(sin r, cos r, a word whose low bits are n) where x = n π/2 + r, for |x| < 1e6."""
    shifted = fma(x, 1 / HALF_PI[0], ROUNDER)
    n, r = shifted - ROUNDER, x
    for part in HALF_PI:
        r = fma(n, -part, r)
    return *quarter_sincos(r), shifted.bits()


def _shifted_sine(x: Vec, quarter_turns: int) -> Vec:
    sine, cosine, turns = reduce_angle(x)
    quadrant = turns + quarter_turns
    return (select((quadrant & 1).equals(0), sine, cosine).bits() ^ ((quadrant << 62) & SIGN)).from_bits()


def sin(x: Vec) -> Vec:
    return patched(select(x.equals(0), x, _shifted_sine(x, 0)), ~(abs(x) < 1e6), "sin", x)


def cos(x: Vec) -> Vec:
    return patched(_shifted_sine(x, 1), ~(abs(x) < 1e6), "cos", x)


def hypot(x: Vec, y: Vec) -> Vec:
    squares = fma(x, x, y * y)
    return patched(sqrt(squares), ~((squares > 1e-280) & squares.is_finite()), "hypot", x, y)


# Wichura, Applied Statistics 37 (1988) 477, algorithm AS 241: numerator and denominator for each range.
# fmt: off
_CENTRE = (
    (3.3871328727963666080e0, 1.3314166789178437745e2, 1.9715909503065514427e3, 1.3731693765509461125e4,
     4.5921953931549871457e4, 6.7265770927008700853e4, 3.3430575583588128105e4, 2.5090809287301226727e3),
    (1.0, 4.2313330701600911252e1, 6.8718700749205790830e2, 5.3941960214247511077e3,
     2.1213794301586595867e4, 3.9307895800092710610e4, 2.8729085735721942674e4, 5.2264952788528545610e3),
)
_NEAR = (
    (1.42343711074968357734e0, 4.63033784615654529590e0, 5.76949722146069140550e0, 3.64784832476320460504e0,
     1.27045825245236838258e0, 2.41780725177450611770e-1, 2.27238449892691845833e-2, 7.745450142783414076e-4),
    (1.0, 2.05319162663775882187e0, 1.67638483018380384940e0, 6.89767334985100004550e-1,
     1.48103976427480074590e-1, 1.51986665636164571966e-2, 5.475938084995344946e-4, 1.05075007164441684324e-9),
)
_FAR = (
    (6.65790464350110377720e0, 5.46378491116411436990e0, 1.78482653991729133580e0, 2.96560571828504891230e-1,
     2.6532189526576123093e-2, 1.2426609473880784386e-3, 2.71155556874348757815e-5, 2.01033439929228813265e-7),
    (1.0, 5.99832206555887937690e-1, 1.36929880922735805310e-1, 1.48753612908506148525e-2,
     7.868691311456132591e-4, 1.8463183175100546818e-5, 1.4215117583164458887e-7, 2.04426310338993978564e-15),
)
# fmt: on


def normal_quantile(p: Vec) -> Vec:
    """The standard normal quantile, for p strictly between 0 and 1."""
    q = p - 0.5
    central = fma(-q, q, 0.180625)
    r = sqrt(scaled_log(select(q < 0, p, 1 - p), -1))
    top, bottom = (
        Variable(select(central >= 0, polynomial(central, centre), polynomial(r - 1.6, near)))
        for centre, near in zip(_CENTRE, _NEAR, strict=True)
    )
    with p.builder.if_then((r > 5).any(), likely=False):
        for part, far in zip((top, bottom), _FAR, strict=True):
            part.set(select(r > 5, polynomial(r - 5, far), part.get()))
    return select(central >= 0, q, select(q < 0, -1.0, 1.0)) * top.get() / bottom.get()
