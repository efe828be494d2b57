"""The variables of a MAT file, version 4 to 7.3. The package mat-io does the reading."""

import math
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from flh2edu.core import Flh2Error

from ._assemble import Unusable
from ._elements import HEADER, check_outline, declared_bytes
from ._limits import check_bytes
from ._names import check_order, find_models

VERSION_5 = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # up to version 7, with the byte order
VERSION_73 = (b"\x00\x02IM", b"\x02\x00MI")
SYSTEM_FIELDS = {"ss": ("a", "b", "c", "d", "e", "Ts"), "tf": ("num", "den", "Ts")}


def read_mat(path: Path, name: str | None = None) -> dict[str, Any]:
    """All variables, with the contents of structs, cells and ss objects under names such as plant.A."""
    shapes, size = _measure(path)
    check_order(shapes, name)
    check_bytes(size)
    if byte_order := VERSION_5.get(_version(path)):
        check_outline(path, byte_order)
    try:
        return _load(path, None)
    except Exception:  # a saved workspace may hold things that mat-io cannot read beside the model
        variables: dict[str, Any] = {}
        for key in _matio().whosmat(path):
            try:
                variables |= _load(path, [key])
            except Exception:
                variables[key] = Unusable("is damaged or cut short. Copy or save the file again.")
        if not find_models(variables):
            raise
        return variables


def _load(path: Path, keys: list[str] | None) -> dict[str, Any]:
    contents = _matio().load_from_mat(path, variable_names=keys, spmatrix=False)
    contents.pop("__globals__", None)
    return dict(pair for key, value in contents.items() for pair in _flatten(key, value))


def matrix_shape(path: Path) -> tuple[int, ...]:
    """The shape of the largest variable, without reading it."""
    return max(_measure(path)[0].values(), key=math.prod, default=())


@cache
def _matio() -> Any:
    """mat-io brings pandas and h5py, so it waits until a MAT file is read. Its import warns of pandas."""
    with warnings.catch_warnings(action="ignore"):
        import matio
    return matio


def _version(path: Path) -> bytes:
    """The end of the header. Version 4 has no header, and gives nothing."""
    with path.open("rb") as file:
        header = file.read(HEADER)
    if 0 in header[:4]:
        return b""
    if header[-4:] not in (*VERSION_5, *VERSION_73):
        raise Flh2Error(
            "It is not a MAT file, or is cut short. In MATLAB or Octave, write it with: save -v7 model.mat"
        )
    return header[-4:]


def _measure(path: Path) -> tuple[dict[str, tuple[int, ...]], int]:
    """The shapes of the variables and their size unpacked, without unpacking them."""
    version = _version(path)
    if version in VERSION_73:
        return _measure_hdf5(path)
    size = declared_bytes(path, VERSION_5[version]) if version else 0
    listed = _matio().whosmat(path)
    shapes = {key: tuple(map(int, shape)) for key, (shape, _) in listed.items()}
    dense = sum(8 * math.prod(shapes[key]) for key, (_, kind) in listed.items() if kind != "sparse")
    return shapes, max(size, dense)


def _measure_hdf5(path: Path) -> tuple[dict[str, tuple[int, ...]], int]:
    import h5py

    shapes: dict[str, tuple[int, ...]] = {}
    size = 0
    with h5py.File(path, "r") as file:
        links: list[tuple[str, Any]] = []
        file.visititems_links(lambda *link: links.append(link))
        for key, link in links:
            item = file[key] if isinstance(link, h5py.HardLink) else None
            if item is None or (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)):
                raise Flh2Error("It refers to data in other files. Save the matrices themselves in it.")
            if isinstance(item, h5py.Dataset):
                shapes[key.replace("/", ".")] = item.shape[::-1]
                size += item.nbytes
            elif "MATLAB_sparse" in item.attrs:
                shapes[key.replace("/", ".")] = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
    return shapes, size


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if getattr(value, "classname", None):
        yield from _system(name, value)
    elif scipy.sparse.issparse(value):
        value.check_format(full_check=True)
        yield name, value
    elif isinstance(value, np.ndarray) and value.dtype.names:
        for index, record in enumerate(value.ravel(order="F"), 1):
            for field in value.dtype.names:
                yield from _flatten(f"{name}{f'({index})' if value.size > 1 else ''}.{field}", record[field])
    elif isinstance(value, np.ndarray) and value.dtype == object and not all(map(_is_numeric, value.flat)):
        for index, cell in enumerate(value.ravel(order="F"), 1):
            yield from _flatten(f"{name}{{{index}}}", cell)
    else:
        yield name, value


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biufc"


def _system(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The fields of an ss or tf object, or for a model that cannot be used, the reason."""
    properties = getattr(value, "properties", None)
    properties = properties if isinstance(properties, dict) else {}
    data = getattr(properties.get("Data_"), "properties", None)
    fields = SYSTEM_FIELDS.get(value.classname, ())
    unit = "".join(map(str, np.ravel(properties.get("TimeUnit_", []))))
    if not fields and "Data_" not in properties:
        yield name, Unusable(f"is a MATLAB {value.classname} object. Save it as a plain matrix.")
        return
    if not fields or not isinstance(data, dict) or not all(field in data for field in fields):
        reason = (
            f"is part of a MATLAB {value.classname} object of a kind that cannot be read. In MATLAB, write "
            f"[A, B, C, D, Ts] = ssdata({name}) for one model, and save those."
        )
    elif _has_delay(data.get("Delay")):
        reason = (
            f"is part of a model with a time delay. In MATLAB, approximate it first with pade({name}, 3)."
        )
    elif unit not in ("", "seconds"):
        reason = f"is part of a model in {unit}. In MATLAB, convert it with chgTimeUnit({name}, 'seconds')."
    else:
        yield from ((f"{name}.{field}", data[field]) for field in fields)
        return
    yield from ((f"{name}.{field}", Unusable(reason)) for field in "abc")


def _has_delay(delays: Any) -> bool:
    return delays is not None and any(np.any(value) for _, value in _flatten("", delays))
