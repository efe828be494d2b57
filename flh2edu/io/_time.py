"""Whether a model from a file is continuous or discrete, its sample time, and the unit of its time.

As in MATLAB, a model is continuous if nothing hints at a sample time. The hints are a stored time, a name
such as Ad, a variable such as fs, and poles that look like those of a sampled model.
"""

import math
import re
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import scipy.sparse.linalg

from flh2edu.core import Flh2Error, SparseModel, StateSpace

from ._assemble import Model
from ._headings import RAD_PER_SECOND, TURN, find_unit, unit_factor
from ._matrices import preview_matrix
from ._names import (
    SECOND_ORDER,
    TIME_NAMES,
    FoundModel,
    UnitVariable,
    Variables,
    seconds_in,
    shape_of,
    subject_of,
    unit_variables,
)
from ._questions import UNUSED, Answers, OpenQuestion, Unusable, listing
from ._save import FORMAT
from ._table import PLAIN_SIGNS

UNSPECIFIED = -1.0  # MATLAB's sample time for "discrete, but not said how fast"

# Names of variables that hint at a sample time. Those in PERHAPS_PERIOD often mean something else, such as a
# height or a duration.
RATE = re.compile(r"(?i)f_?s(_\w+|amp\w*|hz)?|sampl\w*(rate|freq)\w*")
PERIOD = re.compile(r"(?i)(t_?s|dt)(_\w+|ms|amp?\w*)?|sampl(e|ing)_?(time|period|int)\w*|time_?step")
PERHAPS_PERIOD = re.compile(r"(?i)h|t|ta|timebase|step|period|delta_?t")

TIME = re.compile(r"t|time|zeit")
OFFERED_TIME_UNITS = ["s", "ms", "us", "min", "h"]
# A unit that belongs to a signal or a label, as in input_unit, has no effect on the matrices.
SIGNAL = re.compile(r"(.*(input|output|state|name|label|author)s?|[uxy]|in|out)\d*")

UNIT_CIRCLE = 1.001  # a pole up to this radius counts as inside the unit circle, to allow for rounding
# A discrete model rarely has poles beyond this radius: such a plant would be too unstable to control.
NEAR_CIRCLE = 1.5
RIGHT_OF_AXIS = 1e-3  # a smaller real part may be that of an integrator's pole, moved by rounding
NEAR_ONE = 0.5  # a pole within this distance of 1 is nearer to 1 than to 0
# The search for such a pole in a sparse model is rough and short, as its result is only a hint.
SEARCH_TOLERANCE = 0.05
SEARCH_ITERATIONS = 10


def sample_time(
    model: Model, variables: Variables, found: FoundModel, dt: float | None, unit: float
) -> float:
    """The sample time in seconds, or 0 for continuous time.

    `dt` is what the caller has given. `unit` is the length of the file's unit of time, in seconds.
    """
    name = found.names.get("Ts", "")
    stored = _stored_time(variables[name], name, _own_unit(variables, name, unit)) if name else None
    # A second-order equation is a continuous one, so its poles are no evidence.
    evidence = None if found.form is SECOND_ORDER else model
    is_ours = str(variables.get("format")) == FORMAT
    is_alone = _is_only_other_number(name, variables, found)

    # A stored time may be the step of a simulation, and not a sample time. It is doubted if the poles or the
    # second-order form suggest a continuous model. Otherwise it is certain if `save` wrote the file, or if it
    # is the only number beside the matrices (unless it is a nonzero dt, the usual name of a simulation's
    # step).
    is_positive = stored is not None and stored > 0
    contradicts_poles = (
        is_positive and not is_ours and not found.is_named_discrete and _looks_continuous(evidence)
    )
    if contradicts_poles or (stored and found.form is SECOND_ORDER):
        is_certain = False
    else:
        is_called_dt = "dt" in name.removeprefix(found.prefix).lower()
        is_certain = is_ours or (is_alone and not (stored and is_called_dt))

    if dt is not None:
        if is_certain and stored is not None:
            _check_agreement(stored, dt)
        return dt
    if stored == UNSPECIFIED:
        raise _unspecified_question(_hints(variables, found, unit, RATE, PERIOD, PERHAPS_PERIOD).values())
    if stored is None:
        if name:
            raise _question(f"{name} is not one number in a known unit.", [1])
        _check_no_hint(evidence, variables, found, unit)
        return 0.0
    if stored == 0 or is_certain or found.is_named_discrete:
        return stored
    if contradicts_poles:
        finding = f"The model is stable only if it is continuous, so {name} may be the step of a simulation."
        raise _question(finding, [stored])
    if (is_alone and _may_be_sampled(evidence)) or _looks_sampled(evidence):
        return stored
    raise _question(f"{name} = {stored:g} s may be the sample time, or the step of a simulation.", [stored])


def response_sample_time(variables: Variables, dt: float | None) -> float:
    """The sample time of a response that is stored as arrays.

    The user is asked about a stored time, since it may be that of the recording and not of the system.
    """
    if dt is not None:
        return dt
    time_names = {name.lower() for name in TIME_NAMES}
    for name, value in variables.items():
        if name.rpartition(".")[2].lower() in time_names and _stored_time(value, name, unit=1):
            stored = _stored_time(value, name, _own_unit(variables, name, usual=1))
            finding = f"{name} may be the sample time of the system, or of the recording."
            raise _question(finding, [abs(stored or 1)])
    return 0.0


def stated_sample_time(stored: float, dt: float | None) -> float:
    """The sample time of an frd object. The caller's `dt` must agree with the stored one."""
    if dt is not None:
        _check_agreement(stored, dt)
        return dt
    if stored == UNSPECIFIED:
        raise _unspecified_question([])
    return stored


def _is_only_other_number(name: str, variables: Variables, found: FoundModel) -> bool:
    """Whether a variable is stored with the model's matrices, and no further numbers are."""
    if not name.startswith(found.prefix):
        return False
    expected = {*found.names.values(), "version"}
    others = [other for other in variables if other.startswith(found.prefix) and other not in expected]
    return all(shape_of(variables[other]) is None for other in others)


def _check_agreement(stored: float, dt: float) -> None:
    if stored == UNSPECIFIED:
        if dt == 0:
            raise Flh2Error("The file says that the model is discrete. Give a positive dt.")
    elif not math.isclose(dt, stored):
        kind = f"has the sample time {stored:g} s" if stored else "is continuous"
        raise Flh2Error(f"The file says that the model {kind}, but dt is {dt:g}. Leave dt out.")


def _question(finding: str, periods: Iterable[float]) -> OpenQuestion:
    words = "What is the sample time in seconds? It is 0 for continuous time."
    return OpenQuestion(words, "dt", _choices([0, *periods]), finding=finding)


def _unspecified_question(periods: Iterable[float]) -> OpenQuestion:
    return OpenQuestion(
        "What is it, in seconds? With 1, frequencies are in radians per sample.",
        "dt",
        _choices([*periods, 1]),
        finding="The model is discrete, but its sample time is not stored.",
    )


def _choices(periods: Iterable[float]) -> list[str]:
    return list(dict.fromkeys(f"{period:.15g}" for period in periods))


# ---- The unit of time


def time_unit(variables: Variables, found: FoundModel, answers: Answers) -> float:
    """The model's unit of time, in seconds. The user is asked about any other unit that could change it."""
    irrelevant = {subject_of(name) for name, value in variables.items() if shape_of(value)}
    irrelevant -= {"t", "time", *map(subject_of, found.names.values())}
    if "Ts" in found.names:
        irrelevant.add(subject_of(found.names["Ts"]))  # its unit is read with the sample time
    sizes = set()
    for unit in unit_variables(variables):
        if unit.is_near(found.main) and unit.subject not in irrelevant:
            sizes.add(_as_time_unit(unit, found, answers))
    sizes.discard(None)
    if len(sizes) > 1:
        raise Flh2Error("It names several units of time. Keep one.")
    return next(filter(None, sizes), 1.0)


def _as_time_unit(unit: UnitVariable, found: FoundModel, answers: Answers) -> float | None:
    """The length of a unit in seconds if it is the model's unit of time, and otherwise None."""
    size = seconds_in(unit.text)
    if TIME.fullmatch(unit.subject.removeprefix(subject_of(found.prefix))):
        if size is None:
            return seconds_in(unit.ask(OFFERED_TIME_UNITS, "Which unit of time is that?", answers))
        return size
    if SIGNAL.fullmatch(unit.subject) or unit_factor(unit.text) == 1 or size == 1:
        return None
    if size is None:
        unit.ask([], "If the model needs converting, do that first. Is it to be read as it stands?", answers)
        return None
    role = unit.ask(["time unit"], "Is that the model's unit of time?", answers)
    return None if role == UNUSED else size


def _own_unit(variables: Variables, name: str, usual: float) -> float | None:
    """The length in seconds of the unit that the file gives a variable, as in Ts_unit = "ms".

    The result is `usual` if the file gives no unit, and None if the unit is unknown or there are several.
    """
    units = [unit for unit in unit_variables(variables) if unit.subject == subject_of(name)]
    sizes = {seconds_in(unit.text) for unit in units if unit.is_near(name)}  # not another model's unit
    if not sizes:
        return usual
    return sizes.pop() if len(sizes) == 1 else None


# ---- Hints in other variables


def _check_no_hint(model: Model | None, variables: Variables, found: FoundModel, unit: float) -> None:
    """Ask for the sample time of a model that stores none, if anything suggests that it is discrete."""
    hints = _hints(variables, found, unit, RATE, PERIOD)
    weak_hints = _hints(variables, found, unit, PERHAPS_PERIOD)
    if weak_hints and _poles_within(model, NEAR_CIRCLE):
        hints.update(weak_hints)
    for name, value in variables.items():
        if found.is_near(name) and _says_discrete(name, value):
            hints[name] = 1.0
    if hints:
        raise _question(f"No sample time is stored as Ts, but there is {listing(hints)}.", hints.values())
    if found.is_named_discrete:
        finding = f"The name {found.main} suggests a discrete model, but no sample time is stored."
        raise _question(finding, [1])
    if _looks_sampled(model):
        raise _question("No sample time is stored, and the model is stable only if it is discrete.", [1])


def _says_discrete(name: str, value: Any) -> bool:
    """Whether a variable is a flag such as is_discrete = 1, or the text "discrete"."""
    if "discrete" in name.lower() and (value is True or (shape_of(value) == (1, 1) and value == 1)):
        return True
    return bool(re.fullmatch(r"discrete([-_ ]time)?", _text_of(value).lower()))


def _hints(
    variables: Variables, found: FoundModel, unit: float, *patterns: re.Pattern[str]
) -> dict[str, float]:
    """The variables whose names match a pattern, each with the sample time that it would mean."""
    hints = {}
    for name, value in variables.items():
        short_name = found.short_name(name)
        if name in found.foreign_times or not found.is_near(name):
            continue
        if not any(pattern.fullmatch(short_name) for pattern in patterns):
            continue
        if isinstance(value, Unusable) and not PERHAPS_PERIOD.fullmatch(short_name):
            hints[name] = 1.0
        number = _number_in(value)
        if number is None or not 0 < number < math.inf:
            continue
        if RATE.fullmatch(short_name):
            texts = [own.text for own in unit_variables(variables) if own.subject == subject_of(name)]
            hertz = RAD_PER_SECOND.get(find_unit("frequency", " ".join([short_name, *texts])), TURN) / TURN
            hints[name] = 1 / number / hertz
        else:
            _, _, ending = short_name.partition("_")  # as in Ts_ms
            hints[name] = number * (seconds_in(ending) or _own_unit(variables, name, unit) or 1)
    return hints


# ---- A time as a file stores it


def _stored_time(value: Any, name: str, unit: float | None) -> float | None:
    """A stored sample time in seconds. None if it is not one number, or if its unit is not known."""
    if value is None:
        return 0.0
    number = _number_in(value)
    if number is None:
        return None
    if np.asarray(value).item() is True or number == UNSPECIFIED:  # python-control writes True
        return UNSPECIFIED
    if not 0 <= number < math.inf:
        raise Flh2Error(
            f"The sample time {name} is {number:g}. It must be positive, or 0 for continuous time."
        )
    if number == 0 or _time_units_in(_text_of(value)):
        return number
    return None if unit is None else number * unit


def _number_in(value: Any) -> float | None:
    """A variable as one number. Text such as "Ts (ms) 10" is read too, and gives seconds."""
    if text := _text_of(value):
        return _number_in_text(text)
    if isinstance(value, Unusable) or np.asarray(value).dtype.kind not in "biuf" or np.size(value) != 1:
        return None
    return float(np.asarray(value).item())


def _number_in_text(text: str) -> float | None:
    """The number in a text such as "Ts = 10 ms", in seconds if it has a unit of time. None if unclear."""
    text = text.translate(PLAIN_SIGNS)
    text = re.sub(r"(?<=\d)\s*([^\W\d]+)\s*$", r"\n# (\1)", text)  # turn the unit of "10 ms" into a comment
    named = ["".join(groups).strip() for groups in re.findall(r"[(\[]([^)\]]*)[)\]]|\bin (\w+)", text)]
    units = _time_units_in(text)
    if len(units) > 1 or not all(map(seconds_in, named)):
        return None
    if re.search(r"\b[1-9]\d{0,2},\d{3}\b", text):  # 1,000 may be a thousand
        return None
    bare = re.sub(r"\A(0\s+(?=[\d.])|.*[=:]\s*)", "", text)  # without pandas' heading, or "Ts ="
    table = preview_matrix(bare)
    if isinstance(table, np.ndarray) and table.size == 2:  # a decimal comma
        table = preview_matrix(text.replace(",", "."))
    if isinstance(table, Unusable) or table.size != 1:
        return None
    return float(table.item()) * next(iter(units), 1)


def _time_units_in(text: str) -> set[float]:
    """The seconds in each unit of time that a text names."""
    words = re.findall(r"[^\W\d_]+", text.lower())
    return set(filter(None, map(seconds_in, words)))


def _text_of(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.size == 1:
        value = value.item()
    return value.strip() if isinstance(value, str) else ""


# ---- Hints in the poles. A model of None means that its poles say nothing about the sample time.


def _looks_sampled(model: Model | None) -> bool:
    """Whether the model is stable as a discrete one, and unstable as a continuous one."""
    return model is not None and _poles_within(model, UNIT_CIRCLE) and _has_right_half_plane_pole(model)


def _may_be_sampled(model: Model | None) -> bool:
    """Whether the poles suit a discrete model.

    They do if all are inside the unit circle; or if all are within the radius NEAR_CIRCLE, and the model
    would be unstable as a continuous one.
    """
    if model is None or not _poles_within(model, NEAR_CIRCLE):
        return False
    return _poles_within(model, UNIT_CIRCLE) or _has_right_half_plane_pole(model)


def _looks_continuous(model: Model | None) -> bool:
    """Whether the model is stable as a continuous one, and very unstable as a discrete one."""
    if model is None or model.nstates == 0:
        return False
    return not _poles_within(model, NEAR_CIRCLE) and not _has_right_half_plane_pole(model)


def _poles_within(model: Model | None, radius: float) -> bool:
    """Whether all poles lie within the radius. For a sparse model, this is estimated from the diagonals."""
    if model is None or model.nstates == 0:
        return False
    if not model.dense:
        E = cast(SparseModel, model).E
        return bool(abs(model.A.diagonal()).sum() <= radius * abs(E.diagonal()).sum())
    if abs(np.trace(model.A)) > radius * model.nstates:  # the trace is the sum of the poles
        return False
    return bool(abs(cast(StateSpace, model).poles()).max() <= radius)


def _has_right_half_plane_pole(model: Model) -> bool:
    """Whether a pole is in the right half-plane.

    For a sparse model, only poles near 1 are searched for, since sampling moves slow poles there.
    """
    if model.dense:
        return bool((cast(StateSpace, model).poles().real > RIGHT_OF_AXIS).any())
    return _has_pole_near_one(cast(SparseModel, model))


def _has_pole_near_one(model: SparseModel) -> bool:
    # The eigenvalues of (A − σE)⁻¹E are 1/(λ − σ), so the largest belongs to the pole nearest to σ.
    try:
        factors = scipy.sparse.linalg.splu(scipy.sparse.csc_array(model.A - UNIT_CIRCLE * model.E))
        operator = scipy.sparse.linalg.LinearOperator(model.A.shape, lambda x: factors.solve(model.E @ x))
        start = np.random.default_rng(0).normal(size=model.nstates)
        (largest,), _ = scipy.sparse.linalg.eigs(
            operator, k=1, v0=start, tol=SEARCH_TOLERANCE, maxiter=SEARCH_ITERATIONS
        )
    except RuntimeError:
        return False
    return bool(abs(largest) > 1 / NEAR_ONE)
