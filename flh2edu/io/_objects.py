"""The structs, cells and objects of MATLAB and Octave, as variables with names such as plant.A."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.io.matlab import MatlabObject, MatlabOpaque

from ._questions import Unusable
from ._unit_variables import seconds

# The objects that can be read, and their fields.
FIELDS = {
    "ss": ("a", "b", "c", "d", "e"),
    "tf": ("num", "den"),
    "zpk": ("z", "p", "k"),
    "frd": ("Frequency", "Response"),
}
OTHER_MODELS = {"pid", "pidstd", "genss", "uss", "idss", "idtf", "idpoly", "idproc", "idgrey"}
EXPORTS = dict.fromkeys([*FIELDS, *OTHER_MODELS], "[A, B, C, D, Ts] = ssdata({})") | {
    "frd": "[H, w] = frdata({}, 'v')",
    "idfrd": "[H, w] = frdata({}, 'v')",
    "sparss": "[A, B, C, D, E] = sparssdata({})",
}
STATIC = -2  # Octave's sample time of a constant gain


@dataclass(frozen=True)
class Instance:
    """An object. Only the package mat-io can read the properties of MATLAB's own."""

    classname: str
    properties: dict[str, Any] | None = None


@dataclass(frozen=True)
class StoredResponse:
    """An frd object, in seconds, with its delays applied. Its sample time may be −1, for one not stated."""

    omega: np.ndarray
    response: np.ndarray
    Ts: float
    measured_in: str


def cell_array(values: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(values, object, len(values)).reshape(shape, order="F")


def leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """What is inside structs and cells. Objects stay whole, and so does a cell of numbers."""
    value = _plain(value)
    if isinstance(value, dict):
        for field, item in value.items():
            yield from leaves(f"{name}.{field}", item)
    elif isinstance(value, list):
        for index, record in enumerate(value, 1):
            yield from leaves(f"{name}({index})" if len(value) > 1 else name, record)
    elif isinstance(value, np.ndarray) and value.dtype == object and not all(map(_is_numeric, value.flat)):
        for index, cell in enumerate(value.ravel(order="F"), 1):
            yield from leaves(f"{name}{{{index}}}", cell)
    else:
        yield name, value


def flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The leaves, with the fields of each model, or the samples of each response, in place of its object."""
    for key, leaf in leaves(name, value):
        kind = getattr(leaf, "classname", None)
        if kind is None:
            yield key, leaf
        elif kind not in EXPORTS:
            yield key, Unusable(f"is a MATLAB {kind[:30]} object. Save it as a plain matrix.")
        elif isinstance(fields := _system(key, leaf), str):
            yield from ((f"{key}.{field}", Unusable(f"is part of {fields}")) for field in "abc")
        elif isinstance(fields, StoredResponse):
            yield key, fields
        else:
            yield from ((f"{key}.{field}", item) for field, item in fields.items())


def _plain(value: Any) -> Any:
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


def _system(name: str, system: Any) -> dict[str, Any] | StoredResponse | str:
    """The fields and the sample time of a model, or the samples of a response, or why it cannot be used."""
    kind, properties = system.classname, getattr(system, "properties", None)
    export = f"write {EXPORTS[kind].format(name)} for one model, and save those."
    if kind in FIELDS and isinstance(system, Instance) and properties is None:
        return (
            f"a MATLAB {kind} object. Reading one needs the package mat-io, which is not installed here. "
            f"Install it (pip install mat-io), or in MATLAB {export}"
        )
    properties = properties if isinstance(properties, dict) else {}
    data = (
        _from_octave(properties)
        if "lti" in properties
        else getattr(properties.get("Data_"), "properties", {})
    )
    wanted = (*FIELDS.get(kind, ()), "Ts")
    if kind not in FIELDS or not isinstance(data, dict) or not all(field in data for field in wanted):
        return f"a {kind} object of a kind that cannot be read. In MATLAB or Octave, {export}"
    unit = _text(properties.get("TimeUnit_")) or "seconds"
    if kind == "frd" and (time_unit := seconds(unit)):
        return _response(data, time_unit, _text(properties.get("FrequencyUnit_")))
    if any(np.any(delay) for _, delay in leaves("", data.get("Delay"))):
        command = f"absorbDelay({name})" if np.any(data["Ts"]) else f"pade({name}, 3)"
        return f"a model with a time delay. In MATLAB, turn the delay into states first, with {command}."
    if unit != "seconds":
        return f"a model in {unit}. In MATLAB, convert it with chgTimeUnit({name}, 'seconds')."
    if kind == "zpk":  # z, p and k alone are too common as names to make a model
        return {f"zpk_{field}": data[field] for field in FIELDS[kind]} | {"Ts": data["Ts"]}
    return {field: data[field] for field in wanted}


def _response(data: dict[str, Any], time_unit: float, shown_unit: str) -> StoredResponse:
    """MATLAB stores radians per unit of time, whichever unit it shows. Old releases name it in FreqUnits."""
    old_unit = _text(data.get("FreqUnits"))
    omega = np.ravel(data["Frequency"]) * (2 * np.pi if old_unit == "Hz" else 1) / time_unit
    stored = np.asarray(data["Response"])
    response = np.moveaxis(stored.reshape(*stored.shape[:2], len(omega)), -1, 0)
    Ts = float(np.asarray(data["Ts"]).item())
    delays = dict(leaves("", data.get("Delay")))
    delay = np.reshape(delays.get(".Input", 0), (1, -1)) + np.reshape(delays.get(".Output", 0), (-1, 1))
    delay = (delay + delays.get(".IO", 0)) * (abs(Ts) or 1) * time_unit  # a discrete one counts samples
    response = response * np.exp(-1j * omega[:, None, None] * delay)
    measured_in = "rad/s" if (shown_unit or old_unit or "rad").startswith("rad") else "Hz"
    if Ts < 0:  # MATLAB then takes the sample time as 1, so these are radians per sample
        return StoredResponse(omega * time_unit, response, Ts, measured_in)
    return StoredResponse(omega, response, Ts * time_unit, measured_in)


def _text(value: Any) -> str:
    return "" if value is None else "".join(map(str, np.ravel(value)))


def _from_octave(properties: dict[str, Any]) -> dict[str, Any]:
    """Octave's control package keeps the sample time in a parent object, and each polynomial in an object."""
    Ts = _plain(properties["lti"]).properties["tsam"]
    data = properties | {"Ts": np.where(Ts == STATIC, 0, Ts)}
    if data.keys() >= {"w", "H"}:
        data |= {"Frequency": data["w"], "Response": data["H"]}
    for field in data.keys() & {"num", "den"}:
        polynomials = [_plain(entry).properties["poly"] for entry in data[field].ravel(order="F")]
        data[field] = cell_array(polynomials, data[field].shape)
    return data
