"""The variables in a container: a folder, zip file or workbook of matrices, or one NPZ, JSON or MAT file.

In a folder, the model is chosen from the names of the files, before any file is read. The other files in the
folder are read too if they are small enough, since one of them may be a further matrix of the model. Nothing
is ever unpickled.
"""

import json
import math
import re
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np
import scipy.sparse

from flh2edu.core import Flh2Error, Note

from ._mat import is_mat, read_mat
from ._matrices import MatrixText, is_market, preview_matrix, read_market, read_matrices
from ._names import UNIT_WORD, FoundModel, check_declared_states, choose_model, find_models
from ._octave import is_octave
from ._questions import DAMAGED, FLOAT_BYTES, LOAD_THE_FOLDER, UNUSED, Answers, Unusable, check_bytes, listing
from ._save import FORMAT, MAT_HEADER, VERSION
from ._table import check_signature, head, read_sheets, read_text

TEXT_FILES = (".csv", ".tsv", ".txt", ".dat")
MATRIX_FILES = (*TEXT_FILES, ".mtx", ".mm", ".mat", ".npy", ".npz", ".xlsx")
# Some collections name their files like plant.A, with the matrix's letter as the extension.
MATRIX_LETTERS = ("a", "b", "c", "d", "e", "k", "m")
# Files that nobody would expect in the model, unless they are named like a matrix.
DOCUMENTS = re.compile(
    r"(readme|licen[sc]e|copying|thumbs\.db|desktop\.ini).*|.*\.(md|rst|pdf|html|png|jpe?g|svg|py|ipynb|m|r|jl)"
)
# Another file in the folder is read only if it is at most this size, or this many times the model's size.
EXTRA_BYTES = 1_000_000
EXTRA_TIMES_MODEL = 10
ENCRYPTED_BIT = 1  # in the flags of a zip file's member

PICKLED = Unusable(
    "is a pickled object, which is never read. Save it as a dense array, or give each sparse "
    "matrix a file of its own with scipy.sparse.save_npz."
)
# The arrays in which SciPy stores a sparse matrix of any format.
SPARSE_PARTS = ("data", "shape", "format", "indices", "indptr", "row", "col", "offsets", "_is_array")


class FileContents(NamedTuple):
    """A file's variables, and its model if the names of files or sheets have already chosen one."""

    variables: dict[str, Any]
    found: FoundModel | None = None


class _StoredMatrix(NamedTuple):
    """The matrix in a file, or the file's text if it is a table.

    Tables are parsed later and all together, since they must share one number format.
    """

    filename: str
    value: Any


def read_folder(folder: Path, answers: Answers) -> FileContents:
    """The variables in the files directly in a folder."""
    paths = [path for path in sorted(folder.iterdir()) if path.is_file() and not _is_hidden(path.name)]
    return _read_files({path.name: path for path in paths}, answers)


def read_zip(path: Path, answers: Answers) -> FileContents:
    """The variables in the files of a zip file, at any depth."""
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as scratch:
        members = [member for member in archive.infolist() if not member.is_dir()]
        check_bytes(sum(member.file_size for member in members))
        if any(member.flag_bits & ENCRYPTED_BIT for member in members):
            raise Flh2Error(
                Note("It is protected by a password. Unpack it, and {load}.", load=LOAD_THE_FOLDER)
            )
        files = {}
        for number, member in enumerate(members):
            filename = member.filename.replace("\\", "/")
            if not _is_hidden(PurePosixPath(filename).name):
                # A name from the archive is never used as a path.
                files[filename] = Path(scratch, str(number))
                files[filename].write_bytes(archive.read(member))
        return _read_files(files, answers)


def read_workbook(sheets: dict[str, str], answers: Answers) -> FileContents:
    """The variables in the sheets of a workbook."""
    found = choose_model(sheets, answers.get("name"))
    names = [*found.names.values(), *_extra_names(sheets, found)]
    stored = {name: _StoredMatrix(f"sheet {name}", sheets[name]) for name in names}
    return FileContents(_parse_tables(stored, found, answers), found)


def _read_files(files: dict[str, Path], answers: Answers) -> FileContents:
    filenames: dict[str, list[str]] = {}  # the files, by the name of the variable that each would hold
    for filename in files:
        if variable := _variable_name(filename):
            filenames.setdefault(variable, []).append(filename)
    if not find_models(filenames):
        return _read_whole_model(files, answers.get("name"))
    found = choose_model(filenames, answers.get("name"))

    own = {}
    for variable in found.names.values():
        if len(filenames[variable]) > 1:
            raise Flh2Error(f"{listing(filenames[variable])} stand for the same matrix. Keep one of them.")
        own[variable] = filenames[variable][0]
    model_bytes = sum(files[filename].stat().st_size for filename in own.values())
    check_bytes(model_bytes)

    stored = {}
    for variable, filename in own.items():
        model_names = list(own) if variable == found.main else []
        stored[variable] = _StoredMatrix(filename, _read_matrix(files[filename], filename, model_names))
    for variable in _extra_names(filenames, found):
        filename = filenames[variable][0]
        if not _is_document(filename, found):
            stored[variable] = _StoredMatrix(filename, _read_extra(files[filename], filename, model_bytes))
    for filename in files:
        stem = _stem(filename)
        if stem not in filenames and not _variable_name(filename) and not _is_document(filename, found):
            stored[stem] = _StoredMatrix(
                filename, Unusable(f"{filename} is none of {', '.join(MATRIX_FILES)}.")
            )
    return FileContents(_parse_tables(stored, found, answers), found)


def _read_whole_model(files: dict[str, Path], name: str | None) -> FileContents:
    """For a folder with no files of single matrices: the variables of its one MAT, NPZ or JSON file."""
    candidates = [filename for filename in files if _suffix(filename) in WHOLE_MODEL_READERS]
    if len(candidates) != 1:
        present = f"only {listing(files)}" if files else "and no files"
        raise Flh2Error(
            f"It holds no set of matrices, {present}. It needs one file for each of A, B and C, named like "
            "A.csv, plant_a.txt or plant.A.mtx. To read a file that holds a whole model, give that "
            "file's path."
        )
    (filename,) = candidates
    check_signature(files[filename], _suffix(filename), subject=filename)
    read = WHOLE_MODEL_READERS[_suffix(filename)]
    return FileContents(read(files[filename], name))


def _parse_tables(stored: dict[str, _StoredMatrix], found: FoundModel, answers: Answers) -> dict[str, Any]:
    """The value of each file or sheet. The tables that the model uses are read in one number format."""
    symbols = {name: symbol for symbol, name in found.names.items()}
    variables = {}
    texts = {}
    names = {}
    for name, (filename, value) in stored.items():
        role = answers.stated("roles", name, rivals=stored)
        is_unit = name not in symbols and UNIT_WORD.search(found.short_name(name))
        if not isinstance(value, str) or symbols.get(name) == "Ts" or is_unit:
            variables[name] = value
        elif role != UNUSED and (name in symbols or role is not None):
            key = symbols.get(name, filename)
            texts[key] = MatrixText(filename, value)
            names[key] = name
        else:
            variables[name] = preview_matrix(value)
    shapes = {symbol: getattr(variables.get(name), "shape", ()) for symbol, name in found.names.items()}
    for key, table in read_matrices(texts, answers, known=shapes).items():
        variables[names[key]] = table
    return variables


# ---- One file


def _read_matrix(path: Path, filename: str, model_names: list[str]) -> Any:
    """A file's matrix, or its text if it is a table. `model_names` are as for `read_market`."""
    suffix = _suffix(filename)
    check_signature(path, suffix, subject=filename)
    try:
        if suffix == ".npy":
            return read_npy(path)
        if suffix == ".npz":
            return _only_matrix(read_npz(path, name=None), filename)
        if suffix == ".xlsx":
            return _only_matrix(read_sheets(path), filename)
        if is_octave(path) or (suffix == ".mat" and is_mat(path)):  # save -ascii writes a table into a .mat
            return _only_matrix(read_mat(path), filename)
    except Flh2Error as error:
        raise Flh2Error(Note("{file}: {cause}", file=filename, cause=error)) from None
    except Exception as error:  # the readers of other packages fail on a damaged file in any way at all
        raise Flh2Error(f"{filename} {DAMAGED}") from error
    text = read_text(path)
    return read_market(text, filename, model_names) if is_market(text) else text


def _read_extra(path: Path, filename: str, model_bytes: int) -> Any:
    """Like `_read_matrix`, for a file that may not belong to the model. A failure gives `Unusable`."""
    if path.stat().st_size > max(EXTRA_BYTES, EXTRA_TIMES_MODEL * model_bytes):
        return Unusable("is too large to be looked into.")
    try:
        return _read_matrix(path, filename, model_names=[])
    except Flh2Error:
        return Unusable("cannot be read as one matrix.")


def _only_matrix(variables: dict[str, Any], filename: str) -> Any:
    """A file's only variable, or else the variable that has the same name as the file."""
    stem = PurePosixPath(filename).stem.lower()
    matches = [value for key, value in variables.items() if len(variables) == 1 or key.lower() == stem]
    if len(matches) != 1:
        raise Flh2Error(f"It should hold one matrix, but holds {listing(variables) or 'nothing'}.")
    return matches[0]


# ---- The names of the files


def _variable_name(filename: str) -> str | None:
    """The name of the matrix that a file would hold, or None if its extension is not that of a matrix."""
    stem, _, ending = filename.lower().rpartition(".")
    if f".{ending}" in MATRIX_FILES:
        return stem.strip()
    return filename.lower() if stem and ending in MATRIX_LETTERS else None


def _extra_names(names: Collection[str], found: FoundModel) -> list[str]:
    """The files or sheets beside a model that belong to no model."""
    taken = {name for model in find_models(names) for name in model.names.values()}
    return [name for name in names if name not in taken and found.is_near(name)]


def _is_hidden(filename: str) -> bool:
    """Whether a file is hidden, or is the lock file of a spreadsheet."""
    return filename.startswith((".", "~"))


def _is_document(filename: str, found: FoundModel) -> bool:
    """Whether a file is surely not a matrix, such as a README, a picture or a script.

    There are two exceptions. A script such as E.m may compute the matrix E, and plant.M beside plant.A is a
    mass matrix, although it has the extension of a MATLAB script.
    """
    if found.short_name(_stem(filename)) in ("d", "e") or filename.lower() == f"{found.prefix}m":
        return False
    return bool(DOCUMENTS.fullmatch(PurePosixPath(filename).name.lower()))


def _suffix(filename: str) -> str:
    return PurePosixPath(filename).suffix.lower()


def _stem(filename: str) -> str:
    return filename.lower().removesuffix(_suffix(filename))


# ---- One file with a whole model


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
        check_declared_states({key: header.shape for key, header in headers.items()}, name)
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
    """The variables of a MAT file. If `save` wrote it, the variable "format" is added, as in NPZ and JSON."""
    variables = read_mat(path, name)
    if head(path).startswith(MAT_HEADER) and variables.keys() == {"A", "B", "C", "D", "Ts"}:
        variables["format"] = FORMAT
    return variables


WHOLE_MODEL_READERS = {".mat": read_whole_mat, ".npz": read_npz, ".json": read_json}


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
    """Replace the arrays A_data, A_indices, A_indptr and so on by one sparse matrix A.

    In a file from `scipy.sparse.save_npz`, these names have no prefix.
    """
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
