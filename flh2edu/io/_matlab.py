"""The variables of a .mat file: MATLAB's versions 4 to 7.3, or Octave's text."""

import io
import math
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import scipy.io

from flh2edu.core import Flh2Error

from ._elements import HEADER, check_variable, list_variables
from ._files import head
from ._hdf5 import read_hdf5
from ._names import check_order
from ._objects import FIELDS, Instance, flatten, leaves
from ._octave import is_octave, read_octave
from ._questions import DAMAGED, DAMAGED_VARIABLE, MAX_BYTES, Unusable, check_bytes

VERSION_5 = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # up to version 7, with the byte order
VERSION_73 = (b"\x00\x02IM", b"\x02\x00MI")
OCTAVE_FAULT = "is damaged, as Octave's objects are after save -v7. In Octave, save it without that option."


def is_mat(path: Path) -> bool:
    """Version 4 has no header, and starts with a small number."""
    start = head(path)
    return (
        start[HEADER - 4 : HEADER] in (*VERSION_5, *VERSION_73) or start[:4].count(0) > 1 or is_octave(path)
    )


def read_mat(path: Path, name: str | None = None) -> dict[str, Any]:
    """All variables, with the contents of structs, cells and objects under names such as plant.A."""
    contents = _contents(path, name)
    objects = [
        key for key, value in contents.items() if any(_is_shut(leaf) for _, leaf in leaves(key, value))
    ]
    if objects and _matio():
        try:
            contents |= _matio().load_from_mat(path, variable_names=objects, spmatrix=False)
        except Exception:  # mat-io fails on a damaged file in any way at all
            contents |= {key: dict.fromkeys("abc", DAMAGED_VARIABLE) for key in objects}
    return dict(pair for key, value in contents.items() for pair in flatten(key, value))


def _contents(path: Path, name: str | None) -> dict[str, Any]:
    if not is_mat(path):
        raise Flh2Error(
            "It is not a MAT file, or is cut short. In MATLAB or Octave, write it with: save -v7 model.mat"
        )
    version = head(path)[HEADER - 4 : HEADER]
    if version in VERSION_5:
        return _version_5(path, VERSION_5[version], name)
    if version in VERSION_73:
        return read_hdf5(path, name)
    if is_octave(path):
        return read_octave(path)
    shapes = {key: () if kind == "sparse" else shape for key, shape, kind in scipy.io.whosmat(path)}
    check_order(shapes, name)
    check_bytes(sum(8 * math.prod(shape) for shape in shapes.values()))
    return scipy.io.loadmat(path, spmatrix=False)


def _version_5(path: Path, byte_order: str, name: str | None) -> dict[str, Any]:
    """One variable at a time, as a saved workspace may hold things beside the model that cannot be read."""
    data = memoryview(path.read_bytes())
    listed = list_variables(data, byte_order)
    check_order({variable.name: variable.shape for variable in listed}, name)
    check_bytes(sum(variable.size for variable in listed))
    contents, size = {}, 0
    for variable in listed:
        try:
            size += check_variable(variable, byte_order)
            if variable.name and size <= MAX_BYTES:  # the one without a name holds the objects' properties
                alone = scipy.io.loadmat(io.BytesIO(bytes(data[:HEADER]) + variable.stored), spmatrix=False)
                (contents[variable.name],) = (alone[key] for key in alone if not key.startswith("__"))
        except Exception:
            if not variable.name:
                raise
            contents[variable.name] = Unusable(OCTAVE_FAULT if b"Octave" in bytes(data[:HEADER]) else DAMAGED)
    check_bytes(size)
    return contents


def _is_shut(value: Any) -> bool:
    """Whether it is a model whose properties are still to be read."""
    return isinstance(value, Instance) and value.classname in FIELDS and value.properties is None


@cache
def _matio() -> Any:
    """mat-io is not to be had on every machine. It brings pandas, and its import warns of that."""
    try:
        with warnings.catch_warnings(action="ignore"):
            import matio
    except ImportError:
        return None
    return matio
