"""Whether a model from a file is continuous or discrete, its sample time, and the unit of its time.

As in MATLAB, a model is continuous if nothing hints at a sample time. The hints are a stored time, a name
such as Ad, a variable such as fs, and poles that look like those of a sampled model.
"""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse.linalg

from flh2edu.core import Flh2Error, SparseModel, StateSpace

from ._cells import PLAIN_SIGNS
from ._errors import OpenQuestion, Unusable, listing
from ._names import TIME_NAMES, Found
from ._roles import shape_of
from ._text import peek

UNSPECIFIED = -1.0  # MATLAB's sample time for "discrete, but not said how fast"
SECONDS = {
    "ns|nanoseconds?": 1e-9,
    "[uµμ]s|microseconds?": 1e-6,
    "ms|msec|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "days?": 86400.0,
}
RATE = re.compile(r"f_?s(_\w+|amp\w*|hz)?|sampl\w*(rate|freq)\w*", re.IGNORECASE)
PERIOD = re.compile(
    r"(t_?s|dt)(_\w+|ms|amp?\w*)?|sampl(e|ing)_?(time|period|int)\w*|time_?step", re.IGNORECASE
)
PERHAPS_PERIOD = re.compile(
    r"h|t|ta|timebase|step|period|delta_?t", re.IGNORECASE
)  # as often a height or a duration
TIME_UNIT = re.compile(r"(time|t)[_ ]?units?", re.IGNORECASE)
CIRCLE = 1.001  # poles up to this radius count as within the unit circle, whatever the rounding
NEAR_CIRCLE = 1.5  # a sampled plant that grows faster than this in each step could hardly be controlled
RIGHT = 1e-3  # a pole with a smaller real part may be an integrator's, moved by rounding


def sample_time(model: Any, variables: Mapping[str, Any], found: Found, dt: float | None) -> float:
    """The sample time in seconds, or 0 for continuous time, from the file and the caller's `dt`."""
    name = found.roles.get("Ts", "")
    stored = _stored(variables[name], name, time_unit(variables, found)) if name else None
    # Among other numbers, a Ts or a dt may as well be the step of a simulation.
    alone = name.startswith(found.prefix) and all(
        other in found.roles.values() or other == "version" or shape_of(value) is None
        for other, value in variables.items()
        if other.startswith(found.prefix)
    )
    ours = str(variables.get("format")) == "flh2edu"
    certain = ours or (alone and (not stored or "dt" not in name.removeprefix(found.prefix).lower()))
    if found.layout == "second order":  # its equation is a continuous one, whatever its poles
        model = None
        certain = certain and not stored
    if dt is not None:
        if certain and stored is not None:
            _check_agreement(stored, dt)
        return dt
    if stored == UNSPECIFIED:
        raise OpenQuestion(
            "The model is discrete, but its sample time is not stored. What is it, in seconds? With 1, "
            "frequencies are in radians per sample.",
            "dt",
            _choices([*_hints(variables, found, RATE, PERIOD, PERHAPS_PERIOD).values(), 1]),
        )
    if stored is None:
        if name:
            raise _question(f"{name} is not one number.", [1])
        _check_no_hint(model, variables, found)
        return 0.0
    if not stored or certain or found.named_discrete:
        return stored
    plausible = _within(model, NEAR_CIRCLE) and (_within(model, CIRCLE) or _grows(model))
    if (alone and plausible) or _looks_sampled(model):
        return stored
    raise _question(f"{name} = {stored:g} s may be the sample time, or the step of a simulation.", [stored])


def response_sample_time(variables: Mapping[str, Any], dt: float | None) -> float:
    """Beside a response, a sample time may be that of the system or only that of the recording."""
    names = {name.lower() for name in TIME_NAMES}
    for name, value in variables.items():
        if dt is None and name.rpartition(".")[2].lower() in names and (stored := _stored(value, name, 1)):
            raise _question(
                f"{name} may be the sample time of the system, or of the recording.", [abs(stored)]
            )
    return dt or 0.0


def time_unit(variables: Mapping[str, Any], found: Found) -> float:
    """The seconds in the unit of time that the file names."""
    for name, value in variables.items():
        named = TIME_UNIT.fullmatch(found.core(name)) or re.search(r"(?i)\bunits?\.time$", name)
        if found.is_near(name) and named and (text := _text(value)):
            seconds = _seconds(text)
            if seconds is None:
                raise Flh2Error(f"{name} is {text[:30]!r}, which is not known. Convert the model to seconds.")
            return seconds
    return 1.0


def _check_agreement(stored: float, dt: float) -> None:
    if stored == UNSPECIFIED:
        if dt == 0:
            raise Flh2Error("The file says that the model is discrete. Give a positive dt.")
    elif not math.isclose(dt, stored):
        kind = f"has the sample time {stored:g} s" if stored else "is continuous"
        raise Flh2Error(f"The file says that the model {kind}, but dt is {dt:g}. Leave dt out.")


def _check_no_hint(model: Any, variables: Mapping[str, Any], found: Found) -> None:
    hints = _hints(variables, found, RATE, PERIOD)
    weak_hints = _hints(variables, found, PERHAPS_PERIOD)
    if weak_hints and _within(model, NEAR_CIRCLE):
        hints |= weak_hints
    for name, value in variables.items():
        flag = "discrete" in name.lower() and (value is True or (shape_of(value) == (1, 1) and value == 1))
        if found.is_near(name) and (flag or re.fullmatch(r"discrete([-_ ]time)?", _text(value).lower())):
            hints[name] = 1.0
    if hints:
        raise _question(f"No sample time is stored as Ts, but there is {listing(hints)}.", hints.values())
    if found.named_discrete:
        raise _question(
            f"The name {found.main} suggests a discrete model, but no sample time is stored.", [1]
        )
    if _looks_sampled(model):
        raise _question("No sample time is stored, and the model is stable only if it is discrete.", [1])


def _question(reason: str, periods: Iterable[float]) -> OpenQuestion:
    words = f"{reason} What is the sample time in seconds? It is 0 for continuous time."
    return OpenQuestion(words, "dt", _choices([0, *periods]))


def _choices(periods: Iterable[float]) -> list[str]:
    return list(dict.fromkeys(f"{period:.15g}" for period in periods))


def _hints(variables: Mapping[str, Any], found: Found, *patterns: re.Pattern[str]) -> dict[str, float]:
    """The variables with such names, each with the sample time that it would mean."""
    hints = {}
    for name, value in variables.items():
        core = found.core(name)
        if name in found.taken or not found.is_near(name) or not any(p.fullmatch(core) for p in patterns):
            continue
        number = _number(value)
        if isinstance(value, Unusable) and not PERHAPS_PERIOD.fullmatch(core):
            hints[name] = 1.0
        elif number is not None and 0 < number < math.inf and RATE.fullmatch(core):
            hints[name] = 1 / number / (1e3 if "khz" in core.lower() else 1)
        elif number is not None and 0 < number < math.inf:
            ending = core.partition("_")[2] if "_" in core else ""
            hints[name] = number * (_seconds(ending) or time_unit(variables, found))
    return hints


def _stored(value: Any, name: str, unit: float) -> float | None:
    """In seconds. None if it is not one number."""
    if value is None:
        return 0.0
    number = _number(value)
    if number is None:
        return None
    if np.asarray(value).item() is True or number == UNSPECIFIED:  # python-control writes True
        return UNSPECIFIED
    if not 0 <= number < math.inf:
        raise Flh2Error(
            f"The sample time {name} is {number:g}. It must be positive, or 0 for continuous time."
        )
    return number * (1 if any(map(_seconds, _words(_text(value)))) else unit)


def _number(value: Any) -> float | None:
    """A variable as one number. Text such as "Ts (ms) 10" is read too, and gives seconds."""
    if text := _text(value):
        return _from_text(text)
    if isinstance(value, Unusable) or np.asarray(value).dtype.kind not in "biuf" or np.size(value) != 1:
        return None
    return float(np.asarray(value).item())


def _from_text(text: str) -> float | None:
    """A number with a title, or with a unit. The title must name no unit that is not known."""
    text = text.translate(PLAIN_SIGNS)
    text = re.sub(r"(?<=\d)\s*([^\W\d]+)\s*$", r"\n# (\1)", text)  # the unit of "10 ms", as a comment
    named = re.findall(r"[(\[]([^)\]]*)[)\]]|\bin (\w+)", text)
    units = {_seconds(word) for word in _words(text)} - {None}
    if len(units) > 1 or not all(_seconds("".join(unit).strip()) for unit in named):
        return None
    if re.search(r"\b[1-9]\d{0,2},\d{3}\b", text):  # 1,000 may be a thousand
        return None
    table = peek("", re.sub(r"\A(0\s+(?=[\d.])|.*[=:]\s*)", "", text))  # without pandas' heading, or "Ts ="
    if isinstance(table, np.ndarray) and table.size == 2:  # a decimal comma
        table = peek("", text.replace(",", "."))
    if isinstance(table, Unusable) or table.size != 1:
        return None
    return float(table.item()) * (next(iter(units), None) or 1)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.lower())


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.size == 1:
        value = value.item()
    return value.strip() if isinstance(value, str) else ""


def _seconds(unit: str) -> float | None:
    return next((seconds for words, seconds in SECONDS.items() if re.fullmatch(words, unit.lower())), None)


def _looks_sampled(model: Any) -> bool:
    """Whether it is unstable as a continuous model, and not as a discrete one."""
    return _within(model, CIRCLE) and _grows(model)


def _within(model: Any, radius: float) -> bool:
    """Whether all poles lie within the radius. For a sparse model, whether its diagonals suggest so."""
    if isinstance(model, SparseModel):
        return bool(abs(model.A.diagonal()).sum() <= radius * abs(model.E.diagonal()).sum())
    if not isinstance(model, StateSpace) or model.nstates == 0:
        return False
    if abs(np.trace(model.A)) > radius * model.nstates:  # the trace is the sum of the poles
        return False
    return bool(abs(model.poles()).max() <= radius)


def _grows(model: Any) -> bool:
    """Whether a pole lies to the right. In a sparse model, one is sought near 1, where sampling puts it."""
    if isinstance(model, StateSpace):
        return bool((model.poles().real > RIGHT).any())
    # The eigenvalues of (A − σE)⁻¹E are 1/(λ − σ), so the largest belongs to the pole nearest to σ.
    try:
        factors = scipy.sparse.linalg.splu(scipy.sparse.csc_array(model.A - CIRCLE * model.E))
        operator = scipy.sparse.linalg.LinearOperator(model.A.shape, lambda x: factors.solve(model.E @ x))
        start = np.random.default_rng(0).normal(size=model.nstates)
        (largest,), _ = scipy.sparse.linalg.eigs(operator, k=1, v0=start, tol=0.05, maxiter=10)
    except RuntimeError:
        return False
    return bool(abs(largest) > 2)  # the pole is nearer to 1 than to 0
