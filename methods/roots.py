"""Root finding, which spares a run the import of scipy.optimize."""

from collections.abc import Callable
from math import frexp, isfinite, nan


def increasing_root(f: Callable[[float], float], start: float, step: float) -> float:
    """Where the increasing function `f` is zero, or NaN. The search begins at `start` in steps of `step`."""
    a, fa = start, f(start)
    if fa == 0:
        return a
    for doubling in range(60):
        b = a + (step if fa < 0 else -step) * 2.0**doubling
        fb = f(b)
        if not isfinite(fb):
            return nan
        if (fa < 0) != (fb < 0):
            break
        a, fa = b, fb
    else:
        return nan
    for _ in range(200):  # False position, with the Illinois rule.
        if fb == 0 or abs(b - a) <= 1e-12 * (step + abs(b)):
            return b
        c = b - fb * (b - a) / (fb - fa)
        fc = f(c)
        a, fa = (b, fb) if (fc < 0) != (fb < 0) else (a, fa / 2)
        b, fb = c, fc
    return nan


def edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """Where `holds` stops being true, by bisection. It is not asked at the ends, which may be 0 / 0."""
    # A wild value at one end must not blur an answer of ordinary size.
    for _ in range(52 + max(frexp(inside - outside)[1] - 10, 0)):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
