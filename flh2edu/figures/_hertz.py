"""The library's messages, for a reader who works in Hz."""

import math
import re

_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
# As in "3 rad/s", "from 1 to 2 rad/s", "[0, 1] ∪ [4, ∞) rad/s" and "π/dt = 31.4 rad/s".
_FREQUENCIES = rf"(π/dt = )?((?:{_NUMBER} (?:to|and) )?{_NUMBER}|(?:\[[^][)]*[])](?: ∪ )?)+) rad/s"


def in_hertz(text: str, name: str = "Hz", unit: float = math.tau) -> str:
    """The text, with each frequency in rad/s converted to the named unit, whose size is in rad/s."""

    def convert(found: re.Match[str]) -> str:
        numbers = re.sub(_NUMBER, lambda number: f"{float(number[0]) / unit:.4g}", found[2])
        return f"{'1/(2 dt) = ' if found[1] else ''}{numbers} {name}"

    return re.sub(_FREQUENCIES, convert, text)
