"""The numbers of a measured column in rad/s, radians or plain gain. No unit is ever guessed."""

import math
import re
import unicodedata
from collections.abc import Callable

import numpy as np

from flh2edu.core import Flh2Error

from ._channels import Column, Parts
from ._factors import PREFIX, PREFIXES, numeric_factor
from ._headings import KINDS, RAD_PER_SECOND, TURN, UNITS, find_unit, named_units, read_heading
from ._names import seconds_in
from ._questions import Answers, OpenQuestion, argument

RADIANS = {"deg": math.pi / 180, "rad": 1.0}
SIZES = {"frequency": RAD_PER_SECOND, "phase": RADIANS}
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
SHIFTS = {"lag": -1, "lead": 1}  # what a positive time between input and output means
# A number with its unit, or a setting that ends in its value. Neither gives the unit of a column.
QUANTITY = r"""\S*[\s,;:="]+[-+]?\d[\d.,eE+-]*[\s,;"]*$|\d[\d.,eE+-]*[\s,;"]*[^\s,;]*"""
UNIT_OF_ALL = r"(?i)\b(in|units|unit(?!\s+\w+\s+\w+\s*$))\b"  # "unit fi kHz" is about a setting called fi
# A bar means a plain magnitude, unless a unit that is not known follows it.
BAR = r"(?i)\||(?<![a-z])abs(?![a-z])"
UNIT_AFTER_BAR = r"[|)]\s*([(\[/]|in )(?!\s*[-–1]?\s*[)\]]\s*$)[^|]*$"


def omega_of(column: Column, answers: Answers, doubt: str) -> np.ndarray:
    """`doubt` is a remark in the file that may overrule the heading."""
    text, values = unicodedata.normalize("NFKC", column.heading.text), column.values
    if logarithm := re.search(LOG_FREQUENCY, text):
        name = re.sub("[ _]", "", logarithm[0].lower())
        if name not in BASES:  # "log" may have any base, or only say how the frequencies are spaced
            words = f"Does {text!r} hold logarithms, or the frequencies themselves?"
            name = answers.role(text, ("log10", "ln", "frequencies"), words)
        values = BASES[name] ** values if name in BASES else values
        column = Column(read_heading("f " + text.replace(logarithm[0], "")), values)
    return values * _size(column, "frequency", answers, bool(other_units(column, doubt)))


def phase_of(column: Column, omega: np.ndarray, answers: Answers, doubt: str) -> np.ndarray:
    """Numbers that are not wrapped, and yet jump by over half a turn, are hardly radians."""
    last_word = re.search(r"(?:[(\[/_]|\bin )\s*([^\W\d_]+)\W*$", column.heading.text)
    if (
        last_word
        and seconds_in(last_word[1])
        and last_word[1] not in ("H", "S", "h")
        and not column.heading.unit
    ):
        return omega[:, None, None] * _lead(column, last_word[1], answers)
    phases = column.values[np.isfinite(column.values).all(axis=(1, 2))]
    wild = False
    if column.heading.unit == "rad" and len(phases) > 1 and abs(phases).max() > 2.01 * math.pi:
        wild = abs(phases).min() > 2 * math.pi or np.median(abs(np.diff(phases, axis=0))) > math.pi
    return column.values * _size(column, "phase", answers, wild or bool(other_units(column, doubt)))


def _lead(column: Column, unit: str, answers: Answers) -> np.ndarray:
    """The seconds by which the output leads, from a phase that is given as a time."""
    words = f"{column.heading.text!r} is a time. Does a positive one mean that the output lags, or leads?"
    sign = SHIFTS[answers.role(column.heading.text, list(SHIFTS), words)]
    return sign * (seconds_in(unit) or 1) * column.values


def magnitude_of(column: Column, answers: Answers, doubt: str, remarks: str) -> np.ndarray:
    """`remarks` are all words of the file beside its headings."""
    text, values = column.heading.text, column.values
    stated = "" if other_units(column, doubt) else column.heading.unit
    if stated == "linear" and re.search(POWER, text):
        stated = ""
    answer = answers.get("magnitude_unit")
    if answer is None:
        unit = stated or _implied(column, remarks)
    else:
        unit = answer.lower() if answer.lower() in MAGNITUDES else find_unit("magnitude", answer)
    if not unit:
        choices = ["dB", "linear"]
        choices += ["squared"] if re.search(POWER, text) else []
        choices += ["reciprocal"] if re.search(RECIPROCAL, text) else []
        choices += ["ln", "log10"] if re.search(LOGARITHM, text) else []
        if (values < 0).any():
            choices = [choice for choice in choices if choice not in ("linear", "squared")]
        raise _question(column, "magnitude", answer, choices)
    _check_agreement(column, "magnitude", stated, unit)
    if unit == "linear" and re.search(SQUARED, text):
        unit = "squared"
    if unit in ("linear", "squared") and (values < 0).any():
        raise Flh2Error(
            f"{text!r} has negative numbers, which only a magnitude in dB can have. Check its unit."
        )
    factor = prefix_factors((column,), answers)[0] if unit in ("linear", "squared") else 1.0
    return MAGNITUDES[unit](values * written_factor(column, answers) * factor)


def written_factor(column: Column, answers: Answers) -> float:
    """For a heading such as "Re (x 10^3)"."""
    factor = numeric_factor(column.heading.text)
    if factor is None:
        return 1.0
    return answers.scale(factor.mark, factor.readings, f"The heading {column.heading.text!r} has a factor.")


def remarked_factor(remarks: str, answers: Answers) -> float:
    """For a title such as "all values x 10^3"."""
    for line in remarks.splitlines():
        if re.search(r"(?i)values|data|scal|multipl|factor", line) and (factor := numeric_factor(line)):
            words = f"It says {line.strip()[:60]!r}, which may be about the response."
            return answers.scale(factor.mark, factor.readings, words)
    return 1.0


def remarked_units(column: Column, remarks: str) -> str:
    """The units that a title such as "frequencies in kHz" gives a column, against its heading."""
    units: set[str] = set()
    for line in remarks.splitlines():
        line = re.sub(QUANTITY, " ", line[:300])
        named = named_units(column.kind, line)
        if re.search(KINDS.get(column.kind, "$^"), line.lower()):
            units |= set() if column.heading.unit in named else named
        elif re.search(UNIT_OF_ALL, line) and column.heading.unit not in named:
            units |= named - {"linear"}  # that may be the sweep's spacing
    return " ".join(units)


def prefix_factors(parts: Parts, answers: Answers) -> list[float]:
    """For a unit such as kOhm. Parts in different units must be converted; else the caller chooses."""
    units = [column.heading.physical_unit for column in parts]
    named = [unit for unit in units if unit is not None]
    if len(named) == len(units) and len({unit.value for unit in named}) > 1:
        return [unit.value for unit in named]
    prefixed = [unit for unit in named if unit.value != 1]
    if not prefixed:
        return [1.0] * len(parts)
    mark, value = prefixed[0]
    words = f"The response is in {mark}. The factor {value:g} takes the prefix away, and 1 keeps that unit."
    return [answers.scale(mark, (value, 1), words)] * len(parts)


def other_units(column: Column, remark: str) -> set[str]:
    """The units of the column's kind that a remark names, and its heading does not."""
    return named_units(column.kind, remark) - {column.heading.unit}


def _implied(column: Column, remarks: str) -> str:
    """A bar, a square, a percentage and a physical unit say "linear", if nothing speaks against that."""
    heading = column.heading
    factor = numeric_factor(heading.text)
    bar = re.search(BAR, heading.text) and (factor or not re.search(UNIT_AFTER_BAR, heading.text))
    signs = (bar, re.search(SQUARED, heading.text), heading.physical_unit, factor and factor.mark == "%")
    lines = remarks.splitlines()
    if heading.physical_unit:  # a level such as "-12 dBFS" casts no doubt on ohms
        lines = [re.sub(QUANTITY, " ", line[:300]) for line in lines]
    against = (
        re.search(LOGARITHM, heading.text),
        re.search(RECIPROCAL, heading.text),
        re.search(POWER, heading.text) and not re.search(SQUARED, heading.text),
        (column.values < 0).any(),
        any("dB" in named_units("magnitude", line) for line in lines),
    )
    return "linear" if any(signs) and not any(against) else ""


def _size(column: Column, kind: str, answers: Answers, doubted: bool) -> float:
    """The size of the column's unit. An answer may be a multiple of a unit, as "1000 rad/s" is."""
    stated = "" if doubted else find_unit(kind, column.heading.text)
    answer = answers.get(f"{kind}_unit")
    multiple, unit = 1.0, stated
    if answer is not None:
        number = re.match(r"\s*(\d*\.?\d+(?:[eE][+-]?\d{1,2})?)\s", answer)
        multiple = float(number[1]) if number else 1.0
        unit = find_unit(kind, answer[number.end() if number else 0 :])
    if not unit or multiple == 0:
        choices = dict.fromkeys([*_multiples(column.heading.text, kind), *UNITS[kind]])
        raise _question(column, kind, answer, list(choices))
    if stated and not math.isclose(SIZES[kind][stated], multiple * SIZES[kind][unit]):
        _check_agreement(column, kind, stated, answer or "")
    return multiple * SIZES[kind][unit]


def _multiples(text: str, kind: str) -> list[str]:
    """The units that a heading with a factor, a prefix or π may mean."""
    factors: tuple[float, ...] = ()
    if factor := numeric_factor(text):
        factors = factor.readings[:2]
        text = text.replace(factor.mark, " ")
    elif prefix := re.search(rf"(?<![A-Za-z])({PREFIX}) ?(?=(?i:hz|rad|deg|rpm))", text):
        factors = (PREFIXES[prefix[1]],)
        text = text[: prefix.start()] + text[prefix.end() :]
    elif kind == "phase" and re.search(r"(?i)π|\bpi\b", text):
        return [f"{math.pi!r} rad"]
    elif kind == "phase" and re.search(r"(?i)\b(cycles?|turns?|revs?|periods?)\b", text):
        return [f"{TURN!r} rad"]
    elif kind == "frequency" and re.search(r"(?i)rad\w* ?/ ?min", text):
        return [f"{1 / 60!r} rad/s"]
    elif kind == "frequency" and re.search(r"(?i)/ ?min", text):
        return ["rpm"]
    units = sorted(named_units(kind, text)) or list(UNITS[kind])[:2]
    return [f"{factor:g} {unit}" for unit in units for factor in factors]


def _question(column: Column, kind: str, answer: str | None, choices: list[str]) -> OpenQuestion:
    problem = "" if answer is None else f"{answer!r} is no unit of {kind}. "
    words = f"{problem}What is the unit of the {kind} in {column.heading.text!r}?"
    if answer is None and column.heading.unit:
        words += " The rest of the file does not agree with that heading."
    return OpenQuestion(words, f"{kind}_unit", choices)


def _check_agreement(column: Column, kind: str, stated: str, given: str) -> None:
    if stated not in ("", given):
        raise Flh2Error(
            f"The heading {column.heading.text!r} says {stated}, not {given}. "
            f"Leave out {argument(kind + '_unit')}."
        )
