"""The structs, cells and objects of MATLAB and Octave, as variables with names such as plant.A.

The fields of an ss, tf or zpk object become variables, and the model is then found by their names like any
other. An frd object gives its samples. For any other object, the error message says how to export it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.io.matlab import MatlabObject, MatlabOpaque

from ._names import seconds_in
from ._questions import Unusable

# The classes that can be read, and their fields.
FIELDS = {
    "ss": ("a", "b", "c", "d", "e"),
    "tf": ("num", "den"),
    "zpk": ("z", "p", "k"),
    "frd": ("Frequency", "Response"),
}
OTHER_MODELS = ("pid", "pidstd", "genss", "uss", "idss", "idtf", "idpoly", "idproc", "idgrey")
# For each class of model, MATLAB's command that turns one into plain matrices.
EXPORTS = {
    **dict.fromkeys([*FIELDS, *OTHER_MODELS], "[A, B, C, D, Ts] = ssdata({})"),
    "frd": "[H, w] = frdata({}, 'v')",
    "idfrd": "[H, w] = frdata({}, 'v')",
    "sparss": "[A, B, C, D, E] = sparssdata({})",
}
STATIC = -2  # Octave's sample time of a constant gain


@dataclass(frozen=True)
class Instance:
    """An object of a MATLAB or Octave class. Only the package mat-io can read the properties of MATLAB's."""

    classname: str
    properties: dict[str, Any] | None = None


@dataclass(frozen=True)
class StoredResponse:
    """The samples of an frd object, in rad/s and with its delays applied. Ts is −1 if it is unspecified."""

    omega: np.ndarray
    response: np.ndarray
    Ts: float
    measured_in: str


class _UnreadableModel(Exception):
    """A model's object cannot be used. The message says what the object is, and what to do."""


def flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The variables inside a value, by name. A model object gives its fields, and an frd its samples."""
    for key, leaf in _leaves(name, value):
        classname = getattr(leaf, "classname", None)
        if classname is None:
            yield key, leaf
        elif classname not in EXPORTS:
            yield key, Unusable(f"is a MATLAB {classname[:30]} object. Save it as a plain matrix.")
        else:
            try:
                yield from _model_variables(key, leaf).items()
            except _UnreadableModel as refusal:
                # The names a, b and c make this look like a model, so the user sees the error on choosing it.
                for field in "abc":
                    yield f"{key}.{field}", Unusable(f"is part of {refusal}")


def has_unread_model(value: Any) -> bool:
    """Whether a value holds a model's object whose properties are still to be read."""
    return any(_is_unread_model(leaf) for _, leaf in _leaves("", value))


def cell_array(values: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    """A cell array from its entries, column by column."""
    return np.fromiter(values, object, len(values)).reshape(shape, order="F")


def struct_array(fields: Mapping[str, np.ndarray]) -> list[dict[str, Any]]:
    """Turn a struct array that is stored as one cell array for each field into a list of structs."""
    records = zip(*(cells.ravel(order="F") for cells in fields.values()), strict=True)
    return [dict(zip(fields, record, strict=True)) for record in records]


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The values nested in structs and cells, with MATLAB's names such as plants(2).A and models{1}.

    Objects are not taken apart, and neither is a cell array that holds only numeric arrays.
    """
    value = _from_library(value)
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _leaves(f"{name}.{field}", item)
    elif isinstance(value, list):
        for index, record in enumerate(value, 1):
            yield from _leaves(f"{name}({index})" if len(value) > 1 else name, record)
    elif isinstance(value, np.ndarray) and value.dtype == object and not all(map(_is_numeric, value.flat)):
        for index, cell in enumerate(value.ravel(order="F"), 1):
            yield from _leaves(f"{name}{{{index}}}", cell)
    else:
        yield name, value


def _from_library(value: Any) -> Any:
    """SciPy's and mat-io's structs as lists of dicts, and SciPy's objects as instances."""
    if isinstance(value, MatlabOpaque):
        words = [word.decode() if isinstance(word, bytes) else str(word) for word in value.flat[0]]
        return Instance(words[words.index("MCOS") + 1] if "MCOS" in words else "Java")
    if not isinstance(value, np.ndarray) or not value.dtype.names:
        return value
    records = [{field: record[field] for field in value.dtype.names} for record in value.ravel(order="F")]
    return Instance(value.classname, records[0]) if isinstance(value, MatlabObject) else records


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biufc"


def _is_unread_model(value: Any) -> bool:
    return isinstance(value, Instance) and value.classname in FIELDS and value.properties is None


def _model_variables(name: str, model: Any) -> dict[str, Any]:
    """The fields and the sample time of a model, or the samples of a response. `model` may be mat-io's."""
    classname = model.classname
    export = f"write {EXPORTS[classname].format(name)} for one model, and save those."
    if _is_unread_model(model):
        raise _UnreadableModel(
            f"a MATLAB {classname} object. Reading one needs the package mat-io, which is not installed "
            f"here. Install it (pip install mat-io), or in MATLAB {export}"
        )
    properties = getattr(model, "properties", None)
    if not isinstance(properties, dict):
        properties = {}
    if "lti" in properties:
        data = _octave_data(properties)
    else:
        data = getattr(properties.get("Data_"), "properties", {})
    if classname not in FIELDS or not isinstance(data, dict) or not data.keys() >= {*FIELDS[classname], "Ts"}:
        raise _UnreadableModel(
            f"a {classname} object of a kind that cannot be read. In MATLAB or Octave, {export}"
        )

    unit = _text(properties.get("TimeUnit_")) or "seconds"
    time_unit = seconds_in(unit)
    if classname == "frd" and time_unit is not None:
        return {name: _stored_response(data, time_unit, _text(properties.get("FrequencyUnit_")))}
    if any(np.any(delay) for _, delay in _leaves("", data.get("Delay"))):
        command = f"absorbDelay({name})" if np.any(data["Ts"]) else f"pade({name}, 3)"
        raise _UnreadableModel(
            f"a model with a time delay. In MATLAB, turn the delay into states first, with {command}."
        )
    if unit != "seconds":
        raise _UnreadableModel(
            f"a model in {unit}. In MATLAB, convert it with chgTimeUnit({name}, 'seconds')."
        )
    prefix = "zpk_" if classname == "zpk" else ""  # z, p and k alone are too common as names to make a model
    variables = {f"{name}.{prefix}{field}": data[field] for field in FIELDS[classname]}
    variables[f"{name}.Ts"] = data["Ts"]
    return variables


def _stored_response(data: dict[str, Any], time_unit: float, shown_unit: str) -> StoredResponse:
    """The samples of an frd object. MATLAB stores radians per unit of time, whichever unit it shows."""
    old_unit = _text(data.get("FreqUnits"))  # only old releases store another unit, and name it here
    omega = np.ravel(data["Frequency"]) * (2 * np.pi if old_unit == "Hz" else 1) / time_unit
    stored = np.asarray(data["Response"])
    response = np.moveaxis(stored.reshape(*stored.shape[:2], len(omega)), -1, 0)
    Ts = float(np.asarray(data["Ts"]).item())

    # H(iω) exp(−iωτ), where τ is the sum of a channel's delays. A discrete model counts them in samples.
    delays = dict(_leaves("", data.get("Delay")))
    delay = np.reshape(delays.get(".Input", 0), (1, -1)) + np.reshape(delays.get(".Output", 0), (-1, 1))
    delay = (delay + delays.get(".IO", 0)) * (abs(Ts) or 1) * time_unit
    response = response * np.exp(-1j * omega[:, None, None] * delay)

    measured_in = "rad/s" if (shown_unit or old_unit or "rad").startswith("rad") else "Hz"
    if Ts < 0:  # MATLAB then takes the sample time as 1, so these are radians per sample
        return StoredResponse(omega * time_unit, response, Ts, measured_in)
    return StoredResponse(omega, response, Ts * time_unit, measured_in)


def _text(value: Any) -> str:
    return "" if value is None else "".join(map(str, np.ravel(value)))


def _octave_data(properties: dict[str, Any]) -> dict[str, Any]:
    """The fields of an Octave model, in MATLAB's layout. Octave wraps Ts and each polynomial in an object."""
    data = dict(properties)
    Ts = _from_library(properties["lti"]).properties["tsam"]
    data["Ts"] = np.where(Ts == STATIC, 0, Ts)
    if "w" in data and "H" in data:
        data["Frequency"] = data["w"]
        data["Response"] = data["H"]
    for field in data.keys() & {"num", "den"}:
        polynomials = [_from_library(entry).properties["poly"] for entry in data[field].ravel(order="F")]
        data[field] = cell_array(polynomials, data[field].shape)
    return data
