"""Variables whose text names a unit, such as Ts_unit = "ms" or units.f = "kHz"."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ._names import scope_of
from ._questions import UNUSED, Answers

SECONDS = {
    "ns|nanoseconds?": 1e-9,
    "[uµμ]s|usec|microseconds?": 1e-6,
    "ms|msecs?|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "days?": 86400.0,
}
UNIT_WORD = re.compile(r"(?i:units?|einheit(en)?|uom)(?![a-z])")
NO_UNIT = re.compile(r"|-|1|si|mks|none", re.IGNORECASE)  # what leaves all numbers as they are


class UnitVariable(NamedTuple):
    name: str
    subject: str  # the rest of its name, in lower case, which says what it is the unit of
    text: str

    def is_near(self, name: str) -> bool:
        """Whether it is in the struct or folder of that variable, in one within that, or in one around it."""
        own, other = scope_of(UNIT_WORD.split(self.name)[0]), scope_of(name)
        return own.startswith(other) or other.startswith(own)


def unit_variables(variables: Mapping[str, Any]) -> list[UnitVariable]:
    """Those whose name says that they are a unit, or whose text is a unit of time. A list gives several."""
    found = []
    for name, value in variables.items():
        for text in _texts(value):
            if not NO_UNIT.fullmatch(text) and (UNIT_WORD.search(name) or (len(text) > 1 and seconds(text))):
                found.append(UnitVariable(name, subject_of(name), text))
    return found


def subject_of(name: str) -> str:
    """A name without its structs and the word "unit": plant.Ts_unit and units.Ts both give "ts"."""
    parts = [re.sub(r"[\W_]", "", UNIT_WORD.sub("", part)) for part in re.split(r"[./]", name)]
    return next(filter(None, reversed(parts)), "").lower()


def seconds(unit: str) -> float | None:
    """How many there are in a unit of time. None if it is no such unit."""
    return next((size for words, size in SECONDS.items() if re.fullmatch(words, unit.lower())), None)


def ask_about(unit: UnitVariable, options: list[str], words: str, answers: Answers) -> str:
    """Which of the options a unit stands for, or UNUSED."""
    if answers.is_unused_by_default(unit.name):
        return UNUSED
    return answers.role(unit.name, [*options, UNUSED], f"{unit.name} is {unit.text[:30]!r}. {words}")


def _texts(value: Any) -> list[str]:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        texts = value.ravel().tolist()
        return ["".join(texts).strip()] if value.dtype.itemsize == 4 else [text.strip() for text in texts]
    return [value.strip()] if isinstance(value, str) else []
