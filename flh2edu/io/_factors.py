"""Factors that a title or a heading puts on its numbers: "x 10^3", "%", or a unit's prefix as in kOhm."""

import math
import re
from typing import NamedTuple

SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2}
PREFIXES |= {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
PREFIXES |= {"micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "mega": 1e6}
WORDS = {"thousand": 1e3, "million": 1e6, "percent": 1e-2, "%": 1e-2}

PREFIX = "|".join(PREFIXES)
BASE_UNIT = r"(?i:ohms?|volts?|rad)|Ω|Ω|V(?:pp|rms|pk)?|A|S|F|H|W|N|Nm|Pa|m|s|g|K"
# One unit in a product or quotient, such as the mm and the s^2 of mm/s^2. Gm and Ts are names.
UNIT_TERM = re.compile(rf"(?:kg|(?![GKMT][msgFHS]$)({PREFIX})??(?:{BASE_UNIT}))(?:\^?(-?\d))?")
# A sign of multiplication after a number is that of a size, as in "10 x 10". A bare x10 is a name.
TIMES = (
    r"(?<![\w.])(?<![\d.] )(?:[×*·/] ?|x |x(?!100?\b)|(?<=[(\[])x)|(?<=[^\W\d])[×*·/] ?"
    r"|(?i:times|factor|(?:scaled|multiplied|divided) by|scaled?|units of)[ :=]+"
)
POWER = r"(?<![\d.])10 ?(?:\^|\*\*) ?(?P<open>[({])?(?P<power>[+-]?\d{1,2})(?!\d)(?(open)[)}])"
ROUND = r"(?:1(?:\.0*)?[eE][+-]?\d{1,2}|10{1,12}|0\.0{0,12}1)(?![\d.]| ?[x×] ?\d)"
NUMERIC = re.compile(
    rf"(?:{TIMES})?{POWER}|(?:{TIMES}|(?<=[(\[])(?=1\S*[eE]|1000|0\.))(?P<number>{ROUND})"
    r"|(?P<word>(?i:thousand|million|percent)|(?<=[(\[/ ])(?<!\d )%(?= ?[)\]]|$))"
)


class Factor(NamedTuple):
    """The words that state a factor, and its value."""

    mark: str
    value: float

    @property
    def readings(self) -> tuple[float, ...]:
        """A heading such as "x 10^3" is used for numbers that need the factor, and for those that have it."""
        return self.value, 1 / self.value, 1.0


def numeric_factor(text: str) -> Factor | None:
    """A power of ten in a title or heading. A date such as 3/10/2024 has none."""
    text = re.sub("[⁰¹²³⁴-⁻]+", r"^\g<0>", text[:300]).translate(SUPERSCRIPTS)
    match = NUMERIC.search(text)
    if match is None:
        return None
    if match["power"]:
        value = 10.0 ** int(match["power"])
    elif match["number"]:
        value = float(match["number"])
    else:
        value = WORDS[match["word"].lower()]
    return None if value == 1 else Factor(match[0].strip(), value)


def unit_factor(unit: str) -> float | None:
    """What turns a physical unit such as mm/kN into one without prefixes. None if it is no such unit."""
    unit = re.sub(r"[()]", "", unit.translate(SUPERSCRIPTS)).strip()
    factor = 1.0
    for index, part in enumerate(unit.split("/")):
        terms = re.split(r"[ *·.]+", part.strip())
        for term in [] if terms == ["1"] and "/" in unit else terms:
            match = UNIT_TERM.fullmatch(term)
            if match is None:
                return None
            power = int(match[2] or 1) * (-1 if index else 1)
            factor *= PREFIXES.get(match[1], 1.0) ** power
    return 1.0 if math.isclose(factor, 1) else factor
