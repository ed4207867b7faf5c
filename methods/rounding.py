"""Rounding as SAS prints it: on the decimal value, with ties away from zero."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

_WIDE = Context(prec=700, rounding=ROUND_HALF_UP)  # Room for every digit of any double.
# Nothing larger is taken for noise. Beside one wild value, ordinary ones would otherwise pass for it.
MOST_NOISE = 1e-8


def denoise(x: float) -> float:
    """Keep 12 significant digits, so that 0.1 + 0.2 compares equal to 0.3."""
    return float(f"{x:.12g}")


def zeroed(x: float, scale: float) -> float:
    """0 for what a subtraction of numbers of this size leaves of it, as 0.3 - 0.2 - 0.1 does."""
    return 0.0 if abs(x) < min(1e-11 * scale, MOST_NOISE) and scale < math.inf else x


def round_half_away(x: float, decimals: int = 0) -> float:
    """SAS's ROUND. NaN and infinities pass through."""
    return float(format_fixed(x, decimals))


def format_fixed(x: float, decimals: int) -> str:
    """`x` rounded and written with exactly `decimals` places. Zero has no sign."""
    if not math.isfinite(x):
        return str(float(x))
    scaled = abs(x) * 10.0**decimals
    if decimals >= 0 and 1 <= scaled < 1e8 and abs(scaled % 1 - 0.5) > 0.01:
        return f"{x:.{decimals}f}"  # Far from a tie and from zero, every rule agrees.
    rounded = _WIDE.quantize(Decimal(f"{x:.12g}"), Decimal(1).scaleb(-decimals))
    return f"{rounded or rounded.copy_abs():f}"


def format_significant(x: float, digits: int) -> str:
    """`x` rounded to `digits` significant digits, with trailing zeros and no exponent. Zero is 0."""
    if not x or not math.isfinite(x):
        return format_fixed(x, 0)
    rounded = Context(prec=digits, rounding=ROUND_HALF_UP).create_decimal(f"{x:.12g}")
    return f"{_WIDE.quantize(rounded, Decimal(1).scaleb(rounded.adjusted() + 1 - digits)):f}"
