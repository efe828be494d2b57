"""Converting a measured column to rad/s, radians or a linear gain. No unit is ever guessed.

A column's unit is the one in its heading, or the one that the caller gives. If the numbers or the file's
remarks contradict the heading, the user is asked for the unit. In this module, `remarks` is all text of the
file other than its headings and numbers, and `doubt` is the part of that text which may contradict a heading.
"""

import math
import re
import unicodedata
from collections.abc import Callable

import numpy as np

from flh2edu.core import Flh2Error, Note

from ._channels import Column, Parts
from ._headings import (
    KINDS,
    LONGEST_TITLE,
    PREFIX,
    PREFIXES,
    RAD_PER_SECOND,
    TURN,
    UNITS,
    find_unit,
    named_units,
    numeric_factor,
    read_heading,
)
from ._names import seconds_in
from ._questions import Answers, OpenQuestion, argument

RADIANS = {"deg": math.pi / 180, "rad": 1.0}
UNIT_SIZES = {"frequency": RAD_PER_SECOND, "phase": RADIANS}
# From a column's numbers to the gain.
MAGNITUDES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "dB": lambda values: 10 ** (values / 20),
    "linear": lambda values: values,
    "squared": np.sqrt,
    "reciprocal": lambda values: 1 / values,
    "ln": np.exp,
    "log10": lambda values: 10**values,
}
SQUARED = r"(?i)(\||mag\w*|gain|ampl\w*)\s*(²|\^\s*2|\*\*\s*2)|squared"  # not the m/s² of a unit
POWER = r"(?i)power|leistung"
RECIPROCAL = r"\b1 ?/ ?(\||abs|mag|gain)"
LOGARITHM = r"(?i)(?<![a-z])(ln|lg|log|np|neper)"
LOG_FREQUENCY = r"(?i)(?<![a-z])(log|lg|ln)(?![a-eg-vx-z])[ _]?(10|2|e\b)?"
BASES = {"log10": 10.0, "lg": 10.0, "lg10": 10.0, "ln": math.e, "loge": math.e, "log2": 2.0}
# The sign of the phase if a positive time is a lag or a lead of the output.
SHIFT_SIGNS = {"lag": -1, "lead": 1}
# A number with its unit, or a setting that ends in its value. Neither gives the unit of a column.
QUANTITY = r"""\S*[\s,;:="]+[-+]?\d[\d.,eE+-]*[\s,;"]*$|\d[\d.,eE+-]*[\s,;"]*[^\s,;]*"""
# Words that give a unit for the whole table, as in "all in kHz". But "unit fi kHz" is about a setting fi.
UNIT_OF_ALL = r"(?i)\b(in|units|unit(?!\s+\w+\s+\w+\s*$))\b"
# A heading such as |H| or abs(H) means a linear magnitude, unless an unknown unit follows it.
BAR = r"(?i)\||(?<![a-z])abs(?![a-z])"
UNIT_AFTER_BAR = r"[|)]\s*([(\[/]|in )(?!\s*[-–1]?\s*[)\]]\s*$)[^|]*$"
# A heading's last word, where a unit would stand: "(ms)", "in ms".
LAST_WORD = r"(?:[(\[/_]|\bin )\s*([^\W\d_]+)\W*$"
WRAPPED_PHASE = 2.01 * math.pi  # a wrapped phase is at most 2π; the rest is a margin for rounding


def omega_of(column: Column, answers: Answers, doubt: str = "") -> np.ndarray:
    """The column's frequencies in rad/s."""
    text = unicodedata.normalize("NFKC", column.heading.text)
    if logarithm := re.search(LOG_FREQUENCY, text):
        name = re.sub("[ _]", "", logarithm[0].lower())
        if name not in BASES:  # "log" may have any base, or only say how the frequencies are spaced
            words = f"Does {text!r} hold logarithms, or the frequencies themselves?"
            name = answers.role(text, ("log10", "ln", "frequencies"), words)
        values = BASES[name] ** column.values if name in BASES else column.values
        column = Column(read_heading("f " + text.replace(logarithm[0], "")), values)
    is_doubted = bool(other_units(column, doubt))
    return column.values * _unit_size(column, "frequency", answers, is_doubted=is_doubted)


def phase_of(column: Column, omega: np.ndarray, answers: Answers, doubt: str) -> np.ndarray:
    """The column's phases in radians. They may be given as the time between input and output."""
    if seconds := _time_unit_of(column):
        text = column.heading.text
        words = "Does a positive one mean that the output lags, or leads?"
        sign = SHIFT_SIGNS[answers.role(text, list(SHIFT_SIGNS), words, finding=f"{text!r} is a time.")]
        # φ = ω t, where t is the time by which the output leads
        return omega[:, None, None] * (sign * seconds * column.values)
    may_be_degrees = column.heading.unit == "rad" and _look_like_degrees(column.values)
    is_doubted = may_be_degrees or bool(other_units(column, doubt))
    return column.values * _unit_size(column, "phase", answers, is_doubted=is_doubted)


def magnitude_of(column: Column, answers: Answers, doubt: str, remarks: str) -> np.ndarray:
    """The column's magnitudes as plain gains."""
    text = column.heading.text
    unit = _magnitude_unit(column, answers, doubt, remarks)
    if unit == "linear" and re.search(SQUARED, text):
        unit = "squared"
    prefix = 1.0
    if unit in ("linear", "squared"):
        if (column.values < 0).any():
            raise Flh2Error(
                f"{text!r} has negative numbers, which only a magnitude in dB can have. Check its unit."
            )
        (prefix,) = prefix_factors((column,), answers)
    return MAGNITUDES[unit](column.values * heading_factor(column, answers) * prefix)


# ---- Factors


def heading_factor(column: Column, answers: Answers) -> float:
    """The factor for a column with a heading such as "Re (x 10^3)"."""
    factor = numeric_factor(column.heading.text)
    if factor is None:
        return 1.0
    return answers.scale(factor.mark, factor.readings, f"The heading {column.heading.text!r} has a factor.")


def remarked_factor(remarks: str, answers: Answers) -> float:
    """The factor for a response with a title such as "all values x 10^3"."""
    for line in remarks.splitlines():
        if not re.search(r"(?i)values|data|scal|multipl|factor", line):
            continue
        if factor := numeric_factor(line):
            finding = f"It says {line.strip()[:60]!r}, which may be about the response."
            return answers.scale(factor.mark, factor.readings, finding)
    return 1.0


def prefix_factors(parts: Parts, answers: Answers) -> list[float]:
    """Each part's factor for a unit such as kOhm.

    If the parts have different prefixes, each is converted to the base unit. If they have the same prefix,
    the user is asked whether to convert them.
    """
    units = [column.heading.physical_unit for column in parts if column.heading.physical_unit]
    if len(units) == len(parts) and len({unit.value for unit in units}) > 1:
        return [unit.value for unit in units]
    prefixed = next((unit for unit in units if unit.value != 1), None)
    if prefixed is None:
        return [1.0] * len(parts)
    factor = answers.scale(
        prefixed.mark,
        (prefixed.value, 1),
        finding=f"The response is in {prefixed.mark}.",
        hint=f"The factor {prefixed.value:g} takes the prefix away, and 1 keeps that unit.",
    )
    return [factor] * len(parts)


# ---- Evidence that the unit in a heading is wrong


def remarked_units(column: Column, remarks: str) -> str:
    """The units that a remark such as "frequencies in kHz" gives a column, if they contradict its heading."""
    units: set[str] = set()
    for line in map(_without_quantities, remarks.splitlines()):
        named = named_units(column.kind, line)
        if not named or column.heading.unit in named:
            continue
        if re.search(KINDS[column.kind], line.lower()):
            units.update(named)
        elif re.search(UNIT_OF_ALL, line):
            units.update(named - {"linear"})  # "linear" may describe the spacing of the frequencies
    return " ".join(units)


def other_units(column: Column, remark: str) -> set[str]:
    """The units of the column's kind that a remark names, and its heading does not."""
    return named_units(column.kind, remark) - {column.heading.unit}


def _without_quantities(line: str) -> str:
    return re.sub(QUANTITY, " ", line[:LONGEST_TITLE])


def _look_like_degrees(phases: np.ndarray) -> bool:
    """Whether phases that are said to be in radians look like degrees.

    They do if all are larger than 2π; or if some are, and the typical step from one to the next is above π.
    """
    phases = phases[np.isfinite(phases).all(axis=(1, 2))]
    if len(phases) < 2 or abs(phases).max() <= WRAPPED_PHASE:
        return False
    return bool(abs(phases).min() > TURN or np.median(abs(np.diff(phases, axis=0))) > math.pi)


# ---- Settling a unit


def _time_unit_of(column: Column) -> float | None:
    """For a phase that is given as a time, the length of its unit in seconds.

    A last word H, S or h is the name of the response, and does not mean hours or seconds.
    """
    word = re.search(LAST_WORD, column.heading.text)
    if word is None or column.heading.unit or word[1] in ("H", "S", "h"):
        return None
    return seconds_in(word[1])


def _magnitude_unit(column: Column, answers: Answers, doubt: str, remarks: str) -> str:
    """The unit of a column of magnitudes, as a key of MAGNITUDES."""
    stated = column.heading.unit
    may_be_power = stated == "linear" and re.search(POWER, column.heading.text)
    if may_be_power or other_units(column, doubt):
        stated = ""
    answer = answers.get("magnitude_unit")
    if answer is None:
        unit = "linear" if not stated and _implies_linear(column, remarks) else stated
    elif answer.lower() in MAGNITUDES:
        unit = answer.lower()
    else:
        unit = find_unit("magnitude", answer)
    if not unit:
        raise _unit_question(column, "magnitude", answer, _magnitude_choices(column))
    if stated and stated != unit:
        raise _contradiction(column, "magnitude", stated, unit)
    return unit


def _magnitude_choices(column: Column) -> list[str]:
    text = column.heading.text
    choices = ["dB"]
    if not (column.values < 0).any():
        choices.append("linear")
        if re.search(POWER, text):
            choices.append("squared")
    if re.search(RECIPROCAL, text):
        choices.append("reciprocal")
    if re.search(LOGARITHM, text):
        choices += ["ln", "log10"]
    return choices


def _implies_linear(column: Column, remarks: str) -> bool:
    """Whether a heading such as |H|, |H|², gain (%) or Z (ohm) shows that the magnitude is linear.

    It does not if the values are negative, the heading mentions a logarithm, or the remarks mention dB.
    """
    text = column.heading.text
    factor = numeric_factor(text)
    has_bar = re.search(BAR, text) and (factor or not re.search(UNIT_AFTER_BAR, text))
    is_squared = re.search(SQUARED, text)
    is_percentage = factor is not None and factor.mark == "%"
    if not (has_bar or is_squared or is_percentage or column.heading.physical_unit):
        return False
    if (
        re.search(LOGARITHM, text)
        or re.search(RECIPROCAL, text)
        or (re.search(POWER, text) and not is_squared)
    ):
        return False
    if (column.values < 0).any():
        return False
    lines = remarks.splitlines()
    # If the heading has a unit such as ohms, ignore a setting such as "-12 dBFS".
    if column.heading.physical_unit:
        lines = [_without_quantities(line) for line in lines]
    return not any("dB" in named_units("magnitude", line) for line in lines)


def _unit_size(column: Column, kind: str, answers: Answers, *, is_doubted: bool) -> float:
    """The factor from the column's unit to rad/s or radians. The caller may give a unit like "1000 rad/s"."""
    stated = "" if is_doubted else find_unit(kind, column.heading.text)
    answer = answers.get(f"{kind}_unit")
    multiple = 1.0
    if answer is None:
        unit = stated
    elif number := re.match(r"\s*(\d*\.?\d+(?:[eE][+-]?\d{1,2})?)\s", answer):
        multiple = float(number[1])
        unit = find_unit(kind, answer[number.end() :])
    else:
        unit = find_unit(kind, answer)
    if not unit or multiple == 0:
        choices = dict.fromkeys([*_likely_multiples(column.heading.text, kind), *UNITS[kind]])
        raise _unit_question(column, kind, answer, list(choices))
    size = multiple * UNIT_SIZES[kind][unit]
    if stated and answer and not math.isclose(UNIT_SIZES[kind][stated], size):
        raise _contradiction(column, kind, stated, answer)
    return size


def _likely_multiples(text: str, kind: str) -> list[str]:
    """The units that a heading with a factor, a prefix or π may mean."""
    if factor := numeric_factor(text):
        return _multiples(text.replace(factor.mark, " "), kind, [factor.value, 1 / factor.value])
    if prefix := re.search(rf"(?<![A-Za-z])({PREFIX}) ?(?=(?i:hz|rad|deg|rpm))", text):
        return _multiples(text[: prefix.start()] + text[prefix.end() :], kind, [PREFIXES[prefix[1]]])
    if kind == "phase" and re.search(r"(?i)π|\bpi\b", text):
        return [f"{math.pi!r} rad"]
    if kind == "phase" and re.search(r"(?i)\b(cycles?|turns?|revs?|periods?)\b", text):
        return [f"{TURN!r} rad"]
    if kind == "frequency" and re.search(r"(?i)rad\w* ?/ ?min", text):
        return [f"{1 / 60!r} rad/s"]
    if kind == "frequency" and re.search(r"(?i)/ ?min", text):
        return ["rpm"]
    return []


def _multiples(text: str, kind: str, factors: list[float]) -> list[str]:
    """Each factor times each unit that the text names, or else times the two usual units."""
    units = sorted(named_units(kind, text)) or list(UNITS[kind])[:2]
    return [f"{factor:g} {unit}" for unit in units for factor in factors]


def _unit_question(column: Column, kind: str, answer: str | None, choices: list[str]) -> OpenQuestion:
    words = f"What is the unit of the {kind} in {column.heading.text!r}?"
    if answer is not None:
        return OpenQuestion(words, f"{kind}_unit", choices, finding=f"{answer!r} is no unit of {kind}.")
    if column.heading.unit:
        words += " The rest of the file does not agree with that heading."
    return OpenQuestion(words, f"{kind}_unit", choices)


def _contradiction(column: Column, kind: str, stated: str, given: str) -> Flh2Error:
    return Flh2Error(
        Note(
            "The heading {heading!r} says {stated}, not {given}. Leave out {argument}.",
            heading=column.heading.text,
            stated=stated,
            given=given,
            argument=argument(f"{kind}_unit"),
        )
    )
