"""A list of poles as people type it, on a page, in a link or in a command. It is read, never evaluated."""

import cmath
import re
from collections.abc import Iterable

from flh2edu.core import Flh2Error
from flh2edu.figures import rounded

_PLAIN = str.maketrans("−–±iIJ", "--+jjj", " []")
_EXAMPLE = "such as 0, 0, -1.5+20j"


def read_poles(text: str, unit: float = 1) -> list[complex]:
    """The poles of a list with commas or semicolons, in rad/s. They are typed in multiples of `unit`.

    Examples
    --------
    >>> read_poles("0, 0; −1.5 ± 20i")
    [0.0, 0.0, (-1.5+20j)]
    """
    if found := re.search(r"(?<![\d.])\d+,(?!0\s*(?:[,;]|$))\d+", text):
        raise Flh2Error(
            f"“{found[0][:20]}” could be one number or two. Write decimals with a point, and put a space "
            "after a comma between poles."
        )
    return [_read_pole(part.strip()) * unit for part in re.split("[,;]", text) if part.strip()]


def write_poles(poles: Iterable[complex], unit: float = 1, digits: int = 17) -> str:
    """Text that `read_poles` reads.

    Examples
    --------
    >>> write_poles([0, -1.5 + 20j])
    '0, -1.5+20j'
    """
    texts = []
    for pole in poles:
        real, imag = rounded(pole.real / unit, digits), rounded(pole.imag / unit, digits)
        texts.append(str(complex(real, imag) if imag else real).strip("()").removesuffix(".0"))
    return ", ".join(texts)


def _read_pole(text: str) -> complex:
    apart = re.search(r"[\d.]\s+[\d.]", text)  # two numbers with no comma must not run together
    try:
        pole = complex(text.translate(_PLAIN))
    except ValueError:
        pole = cmath.nan
    if apart or not cmath.isfinite(pole):
        raise Flh2Error(f"“{text[:20]}” is not a pole. Give numbers with commas between them, {_EXAMPLE}.")
    return pole if pole.imag else pole.real
