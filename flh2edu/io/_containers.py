"""The variables of a file that holds a whole model: MAT, NPZ or JSON."""

import json
import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse

from flh2edu.core import Flh2Error

from ._files import head, read_text
from ._matlab import read_mat
from ._names import check_order
from ._questions import Unusable, check_bytes

FORMAT, VERSION = "flh2edu", 1  # what `save` writes into NPZ and JSON files
MAT_HEADER = b"MATLAB 5.0 MAT-file, written by flh2edu"
PICKLED = Unusable(
    "is a pickled object, which is never read. Save it as a dense array, or give each sparse "
    "matrix a file of its own with scipy.sparse.save_npz."
)


def read_npz(path: Path, name: str | None) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        members = {
            m.filename.removesuffix(".npy"): m for m in archive.infolist() if m.filename.endswith(".npy")
        }
        headers = {key: _npy_header(archive.open(member)) for key, member in members.items()}
        check_order({key: shape for key, (shape, _) in headers.items()}, name)
        check_bytes(sum(math.prod(shape) * max(8, dtype.itemsize) for shape, dtype in headers.values()))
        variables: dict[str, Any] = {}
        for key, member in members.items():
            if headers[key][1].hasobject:
                variables[key] = PICKLED
            else:
                with archive.open(member) as file:
                    variables[key] = np.lib.format.read_array(file, allow_pickle=False)
    return _check_version(_join_sparse(variables))


def read_npy(path: Path) -> Any:
    shape, dtype = _npy_header(path.open("rb"))
    if dtype.hasobject:
        return PICKLED
    check_bytes(math.prod(shape) * max(8, dtype.itemsize))
    return np.load(path, allow_pickle=False)


def read_json(path: Path, name: str | None) -> dict[str, Any]:
    try:
        contents = json.loads(read_text(path), object_pairs_hook=_unique, parse_int=float)
    except json.JSONDecodeError as error:
        raise Flh2Error(
            f"It is not valid JSON, or is cut short: see line {error.lineno}, column {error.colno}."
        ) from None
    return _check_version(dict(_flatten("", contents)))


def read_whole_mat(path: Path, name: str | None) -> dict[str, Any]:
    """A MAT file that `save` wrote says so in its header, as the other types do in a variable."""
    variables = read_mat(path, name)
    if head(path).startswith(MAT_HEADER) and variables.keys() == {"A", "B", "C", "D", "Ts"}:
        variables["format"] = FORMAT
    return variables


CONTAINERS = {".mat": read_whole_mat, ".npz": read_npz, ".json": read_json}


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    with file:
        first = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
    return shape, dtype


def _join_sparse(variables: dict[str, Any]) -> dict[str, Any]:
    """A_data, A_indices, ... as one matrix A. Those of scipy.sparse.save_npz have no name in front."""
    for prefix in [key.removesuffix("shape") for key in variables if key.endswith("shape")]:
        keys = ("data", "shape", "format", "indices", "indptr", "row", "col", "offsets", "_is_array")
        parts = {key: variables[prefix + key] for key in keys if prefix + key in variables}
        if "data" in parts and parts.keys() & {"indptr", "row", "offsets"}:
            variables = {
                key: value for key, value in variables.items() if key.removeprefix(prefix) not in parts
            }
            variables[prefix.rstrip("_.")] = _sparse(parts, prefix)
    return variables


def _sparse(parts: dict[str, Any], prefix: str) -> Any:
    data, shape = parts["data"], tuple(parts["shape"].tolist())
    if "row" in parts:
        return scipy.sparse.coo_array((data, (parts["row"], parts["col"])), shape)
    if "offsets" in parts:
        check_bytes(8 * max(shape))
        return scipy.sparse.dia_array((data, parts["offsets"]), shape).tocoo()
    kind = np.asarray(parts.get("format", "")).astype(str).item()
    if kind not in ("csr", "csc"):
        return Unusable(f"is stored by rows or by columns. Say which, with {prefix}format as 'csr' or 'csc'.")
    return getattr(scipy.sparse, f"{kind}_array")((data, parts["indices"], parts["indptr"]), shape)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    unique: dict[str, Any] = {}
    for key, value in pairs:
        if key in unique:
            raise Flh2Error(f"The key {key[:60]!r} occurs twice. Keep one.")
        unique[key] = value
    return unique


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        quantity = name and value.keys() & {"unit", "units"}  # as in "Ts": {"value": 100, "unit": "ms"}
        for key, item in value.items():
            inner = f"{name}.{key}" if name else key
            yield from _flatten(name if quantity and key in ("value", "values") else inner, item)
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
