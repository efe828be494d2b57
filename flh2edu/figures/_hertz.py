"""The library's messages, for a reader who works in Hz."""

import math
import re

_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
# As in "3 rad/s", "from 1 to 2 rad/s", "[0, 1] ∪ [4, ∞) rad/s" and "π/dt = 31.4 rad/s".
_FREQUENCIES = rf"(π/dt = )?((?:{_NUMBER} (?:to|and) )?{_NUMBER}|(?:\[[^][)]*[])](?: ∪ )?)+) rad/s"
_POLE = rf"-?{_NUMBER}(?: ± {_NUMBER}i)?"
# As in "the poles at 0, -1 ± 20i" and "the kept pole 0 ± 3i".
_POLES = rf"(poles? at |kept pole )({_POLE}(?:, {_POLE})*)"


def in_hertz(text: str, name: str = "Hz", unit: float = math.tau) -> str:
    """The text, with each frequency in rad/s converted to the named unit, whose size is in rad/s."""

    def convert(found: re.Match[str]) -> str:
        return f"{'1/(2 dt) = ' if found[1] else ''}{_divided(found[2], unit)} {name}"

    return re.sub(_FREQUENCIES, convert, text)


def poles_in_hertz(text: str, name: str, unit: float) -> str:
    """A text about a continuous-time model, with each list of poles converted to the named unit."""
    return re.sub(_POLES, lambda found: f"{found[1]}{_divided(found[2], unit)} {name}", text)


def _divided(numbers: str, unit: float) -> str:
    return re.sub(_NUMBER, lambda number: f"{float(number[0]) / unit:.4g}", numbers)
