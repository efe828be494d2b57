"""Round numbers for axes and controls."""

import math

import numpy as np

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def rounded(value: float, digits: int = 3) -> float:
    """A value to a few significant digits, so that it can be read out and typed in again."""
    return float(f"{value:.{digits}g}")


def round_up(value: float) -> float:
    """The next value of the form 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= value * (1 - 1e-9))


def number(value: float, digits: int = 3) -> str:
    """A number as a book prints it.

    Examples
    --------
    >>> number(0.048512), number(-1500), number(2.5e-7), number(1e6), number(float("inf"))
    ('0.0485', '−1500', '2.5×10⁻⁷', '10⁶', '∞')
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    value = rounded(value, digits)
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{value + 0.0:.15g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPT)
    return power if float(mantissa) == 1 else f"{float(mantissa):.15g}×{power}".replace("-", "−")


def linear_ticks(low: float, high: float, most: int = 7, degrees: bool = False) -> list[float]:
    """At most `most` round values between `low` and `high`."""
    least = (high - low) / (most - 1)
    turns = degrees and least > 20
    step = 45.0 * 2 ** max(0, math.ceil(math.log2(least / 45))) if turns else round_up(least)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [rounded(k * step, 12) for k in range(first, last + 1)]


def order_ticks(low: float, high: float) -> list[float]:
    """Round whole numbers for an axis of orders."""
    return [tick for tick in linear_ticks(low, high, 11) if tick % 1 == 0]


def log_ticks(low: float, high: float, most: int = 8) -> list[float]:
    """At most `most` round values for a logarithmic axis."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        ticks = [float(f"{factor}e{decade}") for decade in decades for factor in factors]
        ticks = [tick for tick in ticks if low * (1 - 1e-9) <= tick <= high * (1 + 1e-9)]
        if len(ticks) <= most:
            return ticks if len(ticks) >= 3 else linear_ticks(low, high, 5)
    stride = math.ceil(len(ticks) / most)
    return [tick for tick in ticks if round(math.log10(tick)) % stride == 0]


def text_width(text: str) -> float:
    """About how many pixels a tick's label takes, in a wide font."""
    return sum(5 if letter in ".⁻⁰¹²³⁴⁵⁶⁷⁸⁹" else 10 if letter in "−×" else 7.5 for letter in text)


def axis_ticks(
    low: float, high: float, log: bool = False, degrees: bool = False, room: float = math.inf, most: int = 8
) -> list[float]:
    """Up to `most` round values, and fewer if their labels would touch on an axis of `room` pixels."""
    ticks: list[float] = []
    for count in range(most, 2, -1):
        fewer = log_ticks(low, high, count) if log else linear_ticks(low, high, count, degrees)
        if ticks and len(fewer) < 2:
            break
        ticks = fewer
        place = np.log if log else np.asarray
        gaps = np.diff(place(ticks)) / (place(high) - place(low)) * room
        widths = np.array([text_width(number(tick, 10)) for tick in ticks])
        if np.all(gaps >= (widths[1:] + widths[:-1]) / 2 + 4):
            break
    return ticks
