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

from ._factors import unit_factor
from ._headings import RAD_PER_SECOND, TURN, find_unit
from ._matrices import preview_matrix
from ._names import TIME_NAMES, Found
from ._questions import UNUSED, Answers, OpenQuestion, Unusable, listing
from ._roles import shape_of
from ._table import PLAIN_SIGNS
from ._unit_variables import ask_about, seconds, subject_of, unit_variables

UNSPECIFIED = -1.0  # MATLAB's sample time for "discrete, but not said how fast"
NOT_STORED = (
    "The model is discrete, but its sample time is not stored. What is it, in seconds? With 1, "
    "frequencies are in radians per sample."
)
RATE = re.compile(r"f_?s(_\w+|amp\w*|hz)?|sampl\w*(rate|freq)\w*", re.IGNORECASE)
PERIOD = re.compile(
    r"(t_?s|dt)(_\w+|ms|amp?\w*)?|sampl(e|ing)_?(time|period|int)\w*|time_?step", re.IGNORECASE
)
PERHAPS_PERIOD = re.compile(
    r"h|t|ta|timebase|step|period|delta_?t", re.IGNORECASE
)  # as often a height or a duration
TIME = re.compile(r"t|time|zeit")
TIME_UNITS = ["s", "ms", "us", "min", "h"]  # that are offered
# What has a unit, or is a text, that leaves the matrices as they are.
SIGNAL = re.compile(r"(.*(input|output|state|name|label|author)s?|[uxy]|in|out)\d*")
CIRCLE = 1.001  # poles up to this radius count as within the unit circle, whatever the rounding
NEAR_CIRCLE = 1.5  # a sampled plant that grows faster than this in each step could hardly be controlled
RIGHT = 1e-3  # a pole with a smaller real part may be an integrator's, moved by rounding


def sample_time(
    model: Any, variables: Mapping[str, Any], found: Found, dt: float | None, unit: float
) -> float:
    """The sample time in seconds, or 0 for continuous time, from the file, its time `unit` and `dt`."""
    name = found.roles.get("Ts", "")
    stored = _stored(variables[name], name, _own_unit(variables, name, unit)) if name else None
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
    misplaced = (
        bool(stored and stored > 0) and not ours and not found.named_discrete and _looks_continuous(model)
    )
    certain = certain and not misplaced
    if dt is not None:
        if certain and stored is not None:
            _check_agreement(stored, dt)
        return dt
    if stored == UNSPECIFIED:
        raise OpenQuestion(
            NOT_STORED,
            "dt",
            _choices([*_hints(variables, found, unit, RATE, PERIOD, PERHAPS_PERIOD).values(), 1]),
        )
    if stored is None:
        if name:
            raise _question(f"{name} is not one number in a known unit.", [1])
        _check_no_hint(model, variables, found, unit)
        return 0.0
    if not stored or certain or found.named_discrete:
        return stored
    if misplaced:
        raise _question(
            f"The model is stable only if it is continuous, so {name} may be the step of a simulation.",
            [stored],
        )
    plausible = _within(model, NEAR_CIRCLE) and (_within(model, CIRCLE) or _grows(model))
    if (alone and plausible) or _looks_sampled(model):
        return stored
    raise _question(f"{name} = {stored:g} s may be the sample time, or the step of a simulation.", [stored])


def response_sample_time(variables: Mapping[str, Any], dt: float | None) -> float:
    """Beside a response, a sample time may be that of the system or only that of the recording."""
    names = {name.lower() for name in TIME_NAMES}
    for name, value in variables.items():
        if dt is None and name.rpartition(".")[2].lower() in names and _stored(value, name, 1):
            stored = _stored(value, name, _own_unit(variables, name, 1))
            raise _question(
                f"{name} may be the sample time of the system, or of the recording.", [abs(stored or 1)]
            )
    return dt or 0.0


def stated_sample_time(stored: float, dt: float | None) -> float:
    """For a response whose object says whether it is discrete."""
    if dt is not None:
        _check_agreement(stored, dt)
        return dt
    if stored == UNSPECIFIED:
        raise OpenQuestion(NOT_STORED, "dt", _choices([1]))
    return stored


def time_unit(variables: Mapping[str, Any], found: Found, answers: Answers) -> float:
    """The seconds in the model's unit of time. Any other unit that could change the model is asked about."""
    unused = {subject_of(name) for name, value in variables.items() if shape_of(value)}
    unused -= {"t", "time", *map(subject_of, found.roles.values())}
    sizes = set()
    for unit in unit_variables(variables):
        if not unit.is_near(found.main) or unit.subject in unused:
            continue
        size = seconds(unit.text)
        if unit.subject == subject_of(found.roles.get("Ts", "Ts")) and "Ts" in found.roles:
            continue  # it is read with the sample time
        if TIME.fullmatch(unit.subject.removeprefix(subject_of(found.prefix))):
            if size is None:
                size = seconds(ask_about(unit, TIME_UNITS, "Which unit of time is that?", answers))
        elif SIGNAL.fullmatch(unit.subject) or unit_factor(unit.text) == 1 or size == 1:
            continue
        elif size is None:
            words = "If the model needs converting, do that first. Is it to be read as it stands?"
            ask_about(unit, [], words, answers)
        elif ask_about(unit, ["time unit"], "Is that the model's unit of time?", answers) == UNUSED:
            continue
        if size is not None:
            sizes.add(size)
    if len(sizes) > 1:
        raise Flh2Error("It names several units of time. Keep one.")
    return sizes.pop() if sizes else 1.0


def _own_unit(variables: Mapping[str, Any], name: str, usual: float) -> float | None:
    """The seconds in the unit that another variable gives this one. None if that unit is not known."""
    units = [unit for unit in unit_variables(variables) if unit.subject == subject_of(name)]
    units = [unit for unit in units if unit.is_near(name)]  # another model's is not this one's
    sizes = {seconds(unit.text) for unit in units} or {usual}
    return sizes.pop() if len(sizes) == 1 else None


def _check_agreement(stored: float, dt: float) -> None:
    if stored == UNSPECIFIED:
        if dt == 0:
            raise Flh2Error("The file says that the model is discrete. Give a positive dt.")
    elif not math.isclose(dt, stored):
        kind = f"has the sample time {stored:g} s" if stored else "is continuous"
        raise Flh2Error(f"The file says that the model {kind}, but dt is {dt:g}. Leave dt out.")


def _check_no_hint(model: Any, variables: Mapping[str, Any], found: Found, unit: float) -> None:
    hints = _hints(variables, found, unit, RATE, PERIOD)
    weak_hints = _hints(variables, found, unit, PERHAPS_PERIOD)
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


def _hints(
    variables: Mapping[str, Any], found: Found, unit: float, *patterns: re.Pattern[str]
) -> dict[str, float]:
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
            texts = [own.text for own in unit_variables(variables) if own.subject == subject_of(name)]
            hertz = RAD_PER_SECOND.get(find_unit("frequency", " ".join([core, *texts])), TURN) / TURN
            hints[name] = 1 / number / hertz
        elif number is not None and 0 < number < math.inf:
            ending = core.partition("_")[2] if "_" in core else ""
            hints[name] = number * (seconds(ending) or _own_unit(variables, name, unit) or 1)
    return hints


def _stored(value: Any, name: str, unit: float | None) -> float | None:
    """In seconds. None if it is not one number, or if its unit is not known."""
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
    if number == 0 or any(map(seconds, _words(_text(value)))):
        return number
    return None if unit is None else number * unit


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
    units = {seconds(word) for word in _words(text)} - {None}
    if len(units) > 1 or not all(seconds("".join(unit).strip()) for unit in named):
        return None
    if re.search(r"\b[1-9]\d{0,2},\d{3}\b", text):  # 1,000 may be a thousand
        return None
    table = preview_matrix(
        re.sub(r"\A(0\s+(?=[\d.])|.*[=:]\s*)", "", text)
    )  # without pandas' heading, or "Ts ="
    if isinstance(table, np.ndarray) and table.size == 2:  # a decimal comma
        table = preview_matrix(text.replace(",", "."))
    if isinstance(table, Unusable) or table.size != 1:
        return None
    return float(table.item()) * (next(iter(units), None) or 1)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.lower())


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.size == 1:
        value = value.item()
    return value.strip() if isinstance(value, str) else ""


def _looks_sampled(model: Any) -> bool:
    """Whether it is unstable as a continuous model, and not as a discrete one."""
    return _within(model, CIRCLE) and _grows(model)


def _looks_continuous(model: Any) -> bool:
    """Whether it is stable as a continuous model, and far from that as a discrete one."""
    return model is not None and model.nstates > 0 and not _within(model, NEAR_CIRCLE) and not _grows(model)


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
