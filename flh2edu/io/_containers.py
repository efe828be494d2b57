"""The variables of a file that holds a whole model: MAT, NPZ or JSON."""

import json
import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from flh2edu.core import Flh2Error

from ._assemble import Unusable
from ._limits import check_bytes
from ._matlab import read_mat
from ._names import check_order
from ._text import decode

FORMAT, VERSION = "flh2edu", 1  # what `save` writes into NPZ and JSON files


def read_npz(path: Path, name: str | None) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        members = {
            m.filename.removesuffix(".npy"): m for m in archive.infolist() if m.filename.endswith(".npy")
        }
        headers = {key: _npy_header(archive, member) for key, member in members.items()}
        check_order({key: shape for key, (shape, _) in headers.items()}, name)
        check_bytes(sum(math.prod(shape) * max(8, dtype.itemsize) for shape, dtype in headers.values()))
        variables: dict[str, Any] = {}
        for key, member in members.items():
            if headers[key][1].hasobject:
                variables[key] = Unusable(
                    "is a pickled object, which is never read. Save it as a dense array."
                )
            else:
                with archive.open(member) as file:
                    variables[key] = np.lib.format.read_array(file, allow_pickle=False)
    return _check_version(variables)


def read_json(path: Path, name: str | None) -> dict[str, Any]:
    try:
        contents = json.loads(decode(path.read_bytes()), object_pairs_hook=_unique, parse_int=float)
    except json.JSONDecodeError as error:
        raise Flh2Error(
            f"It is not valid JSON, or is cut short: see line {error.lineno}, column {error.colno}."
        ) from None
    return _check_version(dict(_flatten("", contents)))


CONTAINERS = {".mat": read_mat, ".npz": read_npz, ".json": read_json}


def _npy_header(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[tuple[int, ...], np.dtype]:
    with archive.open(member) as file:
        first = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
    return shape, dtype


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    unique: dict[str, Any] = {}
    for key, value in pairs:
        if key in unique:
            raise Flh2Error(f"The key {key[:60]!r} occurs twice. Keep one.")
        unique[key] = value
    return unique


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flatten(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for index, item in enumerate(value):
            yield from _flatten(f"{name}[{index}]", item)
    elif isinstance(value, list):
        try:
            array = np.array(value)
        except ValueError:  # rows of unequal length, as the coefficients of a transfer matrix have
            array = np.array(value, dtype=object)
        # A flat list is a column for B.
        column = array.ndim == 1 and array.dtype != object and name.rpartition(".")[2] in ("B", "b")
        yield name or "a list", array[:, None] if column else array
    else:
        yield name or "one value", value


def _check_version(variables: dict[str, Any]) -> dict[str, Any]:
    if str(variables.get("format")) == FORMAT and not np.array_equal(variables.get("version", 0), VERSION):
        raise Flh2Error(f"It is not in version {VERSION} of flh2edu's format. Upgrade flh2edu to read it.")
    return variables
