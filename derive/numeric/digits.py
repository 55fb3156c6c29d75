"""Raising the precision until the digits asked for are certain, and writing them out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import mpmath
from flint import arb, fmpq
from mpmath import libmp

from derive.algebra.values import Imprecise, Value, precision
from derive.errors import InputError, PrecisionError

MAX_DIGITS = 100_000
GUARD_BITS = 64


@dataclass(frozen=True)
class Number:
    """`text` is the value rounded to the digits that were asked for; `value` has a few more."""

    text: str
    value: mpmath.mpf
    approximation: str = ""  # its name: the digits are then those of the approximation
    digits_reached: int | None = None  # set if the method supports fewer than were asked for


def to_digits(compute: Callable[[], Value], digits: int, what: str) -> Number:
    """Run `compute` at rising precision until its error bound fixes `digits` significant digits.

    >>> to_digits(lambda: arb(2).sqrt(), 5, "root").text
    '1.4142'
    """
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits must lie between 1 and {MAX_DIGITS}, not {digits}")
    needed = math.ceil(digits * math.log2(10))
    bits = needed + GUARD_BITS
    while bits <= 2**16 + 8 * needed:
        with precision(bits):
            try:
                found = compute()
            except Imprecise:
                found = arb(0, 1)
            if type(found) is fmpq:
                return _from_fraction(found, digits, bits)
            low, middle, high = (_raw(x) for x in (found.lower(), found.mid(), found.upper()))
            # A value on the very edge between two roundings never settles; either is then as near.
            if _write(low, digits) == _write(high, digits) or found.rel_accuracy_bits() > 2 * needed + 128:
                return Number(_write(middle, digits), mpmath.mp.make_mpf(middle))
        bits *= 2
    raise PrecisionError(
        f"{what} could not be fixed to {digits} digits, even with {bits // 2} bits; it may be zero"
    )


def from_estimate(ball: arb, digits: int, what: str) -> Number:
    """As many of the digits asked for as a fixed error bound supports."""
    low, high = _raw(ball.lower()), _raw(ball.upper())
    for reached in range(min(digits, 15), 0, -1):
        if (text := _write(low, reached)) == _write(high, reached):
            return Number(
                text,
                mpmath.mp.make_mpf(libmp.from_str(text, 53)),
                digits_reached=reached if reached < digits else None,
            )
    raise PrecisionError(
        f"{what} could not be fixed to one digit; it is within {float(ball.rad()):.1g} of {float(ball):.2g}"
    )


def _raw(point: arb) -> tuple:
    return libmp.from_man_exp(*map(int, point.man_exp()))


def _write(raw: tuple, digits: int, strip: bool = False) -> str:
    if raw == libmp.fzero:
        return "0"
    written = libmp.to_str(raw, digits, strip_zeros=strip, min_fixed=-6, max_fixed=digits)
    mantissa, e, exponent = written.partition("e")
    return (mantissa.removesuffix(".0") if strip else mantissa.removesuffix(".")) + e + exponent


def _from_fraction(number: fmpq, digits: int, bits: int) -> Number:
    p, q = int(number.p), int(number.q)
    raw = libmp.from_rational(p, q, bits + max(p.bit_length(), q.bit_length()), "u")
    short = _write(raw, digits, strip=True)
    is_exact = q.bit_length() < 4000 and len(short) < 4000 and Fraction(short) == Fraction(p, q)
    return Number(
        short if is_exact else _write(raw, digits), mpmath.mp.make_mpf(libmp.from_rational(p, q, bits, "n"))
    )
