"""The variables of a file that holds a whole model: NPZ, JSON, or MAT. Nothing in it is ever unpickled."""

import json
import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import scipy.sparse

from flh2edu.core import Flh2Error

from ._files import head, read_text
from ._mat import read_mat
from ._names import check_order
from ._questions import FLOAT_BYTES, Unusable, check_bytes
from ._save import FORMAT, MAT_HEADER, VERSION

PICKLED = Unusable(
    "is a pickled object, which is never read. Save it as a dense array, or give each sparse "
    "matrix a file of its own with scipy.sparse.save_npz."
)
# The arrays in which SciPy stores a sparse matrix of any format.
SPARSE_PARTS = ("data", "shape", "format", "indices", "indptr", "row", "col", "offsets", "_is_array")


class _ArrayHeader(NamedTuple):
    """What a .npy file declares of its array."""

    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def size(self) -> int:
        """The bytes that the array takes once its numbers are floats."""
        return math.prod(self.shape) * max(FLOAT_BYTES, self.dtype.itemsize)


def read_npz(path: Path, name: str | None) -> dict[str, Any]:
    """The arrays of an NPZ file. The model `name` is refused early if it has too many states."""
    variables: dict[str, Any] = {}
    with zipfile.ZipFile(path) as archive:
        arrays = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        members = {member.filename.removesuffix(".npy"): member for member in arrays}
        headers = {key: _read_header(archive.open(member)) for key, member in members.items()}
        check_order({key: header.shape for key, header in headers.items()}, name)
        check_bytes(sum(header.size for header in headers.values()))
        for key, member in members.items():
            if headers[key].dtype.hasobject:
                variables[key] = PICKLED
                continue
            with archive.open(member) as file:
                variables[key] = np.lib.format.read_array(file, allow_pickle=False)
    variables = _join_sparse_parts(variables)
    _check_version(variables)
    return variables


def read_npy(path: Path) -> np.ndarray | Unusable:
    """The one array of a .npy file."""
    header = _read_header(path.open("rb"))
    if header.dtype.hasobject:
        return PICKLED
    check_bytes(header.size)
    return np.load(path, allow_pickle=False)


def read_json(path: Path, name: str | None) -> dict[str, Any]:
    """The values of a JSON file, with lists as arrays. JSON declares no sizes, so `name` is not needed."""
    try:
        contents = json.loads(read_text(path), object_pairs_hook=_with_unique_keys, parse_int=float)
    except json.JSONDecodeError as error:
        raise Flh2Error(
            f"It is not valid JSON, or is cut short: see line {error.lineno}, column {error.colno}."
        ) from None
    variables = dict(_flatten_json("", contents))
    _check_version(variables)
    return variables


def read_whole_mat(path: Path, name: str | None) -> dict[str, Any]:
    """The variables of a MAT file. If `save` wrote it, they say so, as those of the other types do."""
    variables = read_mat(path, name)
    if head(path).startswith(MAT_HEADER) and variables.keys() == {"A", "B", "C", "D", "Ts"}:
        variables["format"] = FORMAT
    return variables


CONTAINERS = {".mat": read_whole_mat, ".npz": read_npz, ".json": read_json}


def _check_version(variables: dict[str, Any]) -> None:
    if str(variables.get("format")) == FORMAT and not np.array_equal(variables.get("version", 0), VERSION):
        raise Flh2Error(f"It is not in version {VERSION} of flh2edu's format. Upgrade flh2edu to read it.")


def _read_header(file: IO[bytes]) -> _ArrayHeader:
    """Read the header of a .npy file, and close the file."""
    with file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return _ArrayHeader(shape, dtype)


def _join_sparse_parts(variables: dict[str, Any]) -> dict[str, Any]:
    """The variables with one matrix A for A_data, A_indices, and so on. SciPy's own files have no prefix."""
    prefixes = [key.removesuffix("shape") for key in variables if key.endswith("shape")]
    for prefix in prefixes:
        parts = {key: variables[prefix + key] for key in SPARSE_PARTS if prefix + key in variables}
        if "data" in parts and parts.keys() & {"indptr", "row", "offsets"}:
            variables = {
                key: value for key, value in variables.items() if key.removeprefix(prefix) not in parts
            }
            variables[prefix.rstrip("_.")] = _sparse_matrix(parts, prefix)
    return variables


def _sparse_matrix(parts: dict[str, Any], prefix: str) -> scipy.sparse.sparray | Unusable:
    data = parts["data"]
    shape = tuple(parts["shape"].tolist())
    if "row" in parts:
        return scipy.sparse.coo_array((data, (parts["row"], parts["col"])), shape)
    if "offsets" in parts:
        check_bytes(FLOAT_BYTES * max(shape))
        return scipy.sparse.dia_array((data, parts["offsets"]), shape).tocoo()
    storage = np.asarray(parts.get("format", "")).astype(str).item()
    if storage == "csr":
        return scipy.sparse.csr_array((data, parts["indices"], parts["indptr"]), shape)
    if storage == "csc":
        return scipy.sparse.csc_array((data, parts["indices"], parts["indptr"]), shape)
    return Unusable(f"is stored by rows or by columns. Say which, with {prefix}format as 'csr' or 'csc'.")


def _with_unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    unique: dict[str, Any] = {}
    for key, value in pairs:
        if key in unique:
            raise Flh2Error(f"The key {key[:60]!r} occurs twice. Keep one.")
        unique[key] = value
    return unique


def _flatten_json(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The values inside objects and lists of objects, with names such as plant.A and plants[0].A."""
    if isinstance(value, dict):
        is_quantity = name and value.keys() & {"unit", "units"}  # as in "Ts": {"value": 100, "unit": "ms"}
        for key, item in value.items():
            if is_quantity and key in ("value", "values"):
                yield from _flatten_json(name, item)
            else:
                yield from _flatten_json(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for index, item in enumerate(value):
            yield from _flatten_json(f"{name}[{index}]", item)
    elif isinstance(value, list):
        yield name or "a list", _json_array(name, value)
    else:
        yield name or "one value", value


def _json_array(name: str, values: list[Any]) -> np.ndarray:
    try:
        array = np.array(values)
    except ValueError:  # rows of unequal length, as the coefficients of a transfer matrix have
        array = np.array(values, dtype=object)
    if array.ndim == 1 and array.dtype != object and name.rpartition(".")[2] in ("B", "b"):
        return array[:, None]  # a flat list for B is a column
    return array
