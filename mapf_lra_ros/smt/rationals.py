"""Floats as simple rationals in SMT-LIB, rounded in a stated direction.

The simplest fraction near a value gives the same number for values that differ only by rounding, which keeps hairline
gaps out of the solver. Denominators are powers of two, so that sums do not multiply them up.
"""

from __future__ import annotations

import math
from fractions import Fraction


def simplest_above(value: float, within: float) -> Fraction:
    """Return the fraction in [value, value + within] with the least power of two as its denominator."""
    bits = max(math.ceil(-math.log2(within)), 0)
    low, high = math.ceil(math.ldexp(value, bits)), math.floor(math.ldexp(value + within, bits))
    if low <= 0 <= high:
        return Fraction(0)
    spare = min(max(((low - 1) ^ max(high, low)).bit_length() - 1, 0), bits)
    return Fraction(-(-low >> spare), 1 << (bits - spare))


def term(value: Fraction) -> str:
    size = f"(/ {abs(value.numerator)}.0 {value.denominator}.0)" if value.denominator > 1 else f"{abs(value)}.0"
    return f"(- {size})" if value < 0 else size


def above(value: float, within: float) -> str:
    """Return a term for a simple rational at most `within` above `value`."""
    return term(simplest_above(value, within))


def below(value: float, within: float) -> str:
    """Return a term for a simple rational at most `within` below `value`."""
    return term(-simplest_above(-value, within))
