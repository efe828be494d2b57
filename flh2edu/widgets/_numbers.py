"""Numbers as people type them."""

import math
import re

import ipywidgets as ipw
import traitlets

from flh2edu.core import Flh2Error
from flh2edu.widgets._panel import set_class

_PLAIN = str.maketrans("−–,", "--.")
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_TYPED_DIGITS = 10  # a number with more is taken for the result of a conversion, as from rad/s to Hz
_SHORT = 8  # characters that fit a box of the usual width


def read_number(text: str) -> float:
    """A typed number. It may have a decimal comma, or be written as the page writes it: −2.5×10⁻⁷, ∞."""
    text = text.strip()
    if re.fullmatch(r"[-+−–]?[1-9]\d{0,2},\d{3}", text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise Flh2Error(f"“{text}” could mean {whole} or {decimal}. Type it without the comma.")
    if power := re.fullmatch(r"(.*×|[-+−–]?)10(⁻?[⁰¹²³⁴-⁹]+)", text):
        factor = power[1][:-1] if "×" in power[1] else f"{power[1]}1"
        plain = f"{factor}e{power[2].translate(_LOWERED)}"
    else:
        plain = text.replace("∞", "inf")
    try:
        value = float(plain.translate(_PLAIN))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise Flh2Error(f"“{text[:20]}” is not a number. Type one such as 1.7 or 2e3.")
    return value


def write_number(value: float) -> str:
    """A number for a box: with all its digits if someone may have typed them, and otherwise with six.

    Examples
    --------
    >>> write_number(1000.0001), write_number(1 / 3), write_number(2.5e9), write_number(math.inf)
    ('1000.0001', '0.333333', '2.5e9', '∞')
    """
    if value == math.inf:
        return "∞"
    exact = (
        n for n in range(6, _TYPED_DIGITS + 1) if math.isclose(float(f"{value:.{n}g}"), value, rel_tol=1e-14)
    )
    mantissa, _, exponent = f"{value:.{next(exact, 6)}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


class NumberBox(ipw.Text):
    """A box that sends what was typed, on Enter. The browser's own number box would take 1.5 for 15."""

    value = traitlets.CUnicode().tag(sync=True)
    continuous_update = traitlets.Bool(False).tag(sync=True)

    def show(self, value: float | None) -> None:
        """Show a number, in a wider box if it needs one. None empties the box."""
        self.value = "" if value is None else write_number(value)
        set_class(self, "flh2-long", len(self.value) > _SHORT)

    def number(self) -> float | None:
        """What the box holds, or None if it is empty."""
        return read_number(self.value) if self.value.strip() else None
