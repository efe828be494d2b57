"""The variables of a .mat file: MATLAB's versions 4 to 7.3, or Octave's text.

SciPy reads versions 4 to 7, h5py reads version 7.3, and mat-io reads the properties of MATLAB's objects.
A saved workspace may hold anything beside the model. So a variable that cannot be read becomes `Unusable`,
and the other variables are still read.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse

from flh2edu.core import Flh2Error

from ._names import check_declared_states
from ._objects import Instance, cell_array, flatten, has_unread_model, struct_array
from ._octave import is_octave, read_octave
from ._questions import DAMAGED, DAMAGED_VARIABLE, FLOAT_BYTES, MAX_BYTES, Unusable, check_bytes
from ._table import head

if TYPE_CHECKING:
    import h5py

HEADER_BYTES = 128
VERSION_BYTES = slice(HEADER_BYTES - 4, HEADER_BYTES)
VERSION_5 = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # versions 5 to 7: each mark with its byte order
VERSION_73 = (b"\x00\x02IM", b"\x02\x00MI")
DAMAGED_BY_OCTAVE = Unusable(
    "is damaged, as Octave's objects are after save -v7. In Octave, save it without that option.",
    damaged=True,
)


def is_mat(path: Path) -> bool:
    """Whether a file starts as a MAT file of any version does."""
    start = head(path)
    is_version_4 = start[:4].count(0) > 1  # it has no header, and starts with a small number
    return start[VERSION_BYTES] in (*VERSION_5, *VERSION_73) or is_version_4 or is_octave(path)


def read_mat(path: Path, name: str | None = None) -> dict[str, Any]:
    """All variables, with the contents of structs, cells and objects under names such as plant.A.

    `name` is the model that the caller wants. It is refused early if it has too many states.
    """
    contents = _read_any_version(path, name)
    unread = [key for key, value in contents.items() if has_unread_model(value)]
    matio = _matio() if unread else None
    if matio is not None:
        try:
            contents.update(matio.load_from_mat(path, variable_names=unread, spmatrix=False))
        except Exception:  # mat-io fails on a damaged file in any way at all
            for key in unread:
                contents[key] = dict.fromkeys("abc", DAMAGED_VARIABLE)
    variables: dict[str, Any] = {}
    for key, value in contents.items():
        variables.update(flatten(key, value))
    return variables


def _read_any_version(path: Path, name: str | None) -> dict[str, Any]:
    if not is_mat(path):
        raise Flh2Error(
            "It is not a MAT file, or is cut short. In MATLAB or Octave, write it with: save -v7 model.mat"
        )
    version = head(path)[VERSION_BYTES]
    if version in VERSION_5:
        return _read_version_5(path, VERSION_5[version], name)
    if version in VERSION_73:
        return _read_version_73(path, name)
    if is_octave(path):
        return read_octave(path)
    return _read_version_4(path, name)


def _read_version_4(path: Path, name: str | None) -> dict[str, Any]:
    shapes = {key: () if kind == "sparse" else shape for key, shape, kind in scipy.io.whosmat(path)}
    check_declared_states(shapes, name)
    check_bytes(sum(FLOAT_BYTES * math.prod(shape) for shape in shapes.values()))
    return scipy.io.loadmat(path, spmatrix=False)


@cache
def _matio() -> ModuleType | None:
    """The package mat-io, or None, as it cannot be installed on every machine."""
    try:
        with warnings.catch_warnings(action="ignore"):  # it brings pandas, and its import warns of that
            import matio
    except ImportError:
        return None
    return matio


# ---- Versions 5 to 7
#
# Such a file is made of nested elements. Each has a type, a length and its bytes. The compiled readers of
# SciPy and mat-io trust these types and lengths, and wrong ones crash the interpreter. So they are checked
# first.

TAG_BYTES = 8  # an element's type and length; its bytes are padded to a multiple of this
START_BYTES = 1024  # room for the flags, the dimensions and the name of a variable
# The codes for the types of element. All but MATRIX and COMPRESSED hold numbers or text.
MATRIX = 14
COMPRESSED = 15
ELEMENT_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18, MATRIX, COMPRESSED}
# The codes for the classes of matrix. The dense numeric classes are SPARSE + 1 to LAST_NUMERIC.
CELL = 1
STRUCT = 2
OBJECT = 3
CHAR = 4
SPARSE = 5
LAST_NUMERIC = 15
OPAQUE = 17
CLASS_BITS = 0xFF
COMPLEX_BIT = 0x800


class _Element(NamedTuple):
    """One data element of a MAT file: the code of its type, and its bytes."""

    type: int
    body: memoryview


class _Unpacked(NamedTuple):
    """The first bytes of a variable's contents, and the length that it declares for all of them."""

    start: memoryview
    length: int


class _Declaration(NamedTuple):
    """What the start of a variable declares. A sparse matrix or an object has the shape ()."""

    name: str
    shape: tuple[int, ...]
    size: int  # in bytes, unpacked
    stored: bytes  # the whole element


def _read_version_5(path: Path, byte_order: str, name: str | None) -> dict[str, Any]:
    """Check each variable, and let SciPy read it as a file of its own."""
    data = memoryview(path.read_bytes())
    header = bytes(data[:HEADER_BYTES])
    declared = [_declaration(element, byte_order) for element in _elements(data[HEADER_BYTES:], byte_order)]
    check_declared_states({variable.name: variable.shape for variable in declared}, name)
    check_bytes(sum(variable.size for variable in declared))
    contents = {}
    size = 0
    for variable in declared:
        try:
            unpacked = _unpack(variable.stored, byte_order, most=variable.size + 2 * TAG_BYTES)
            size += _checked_size(unpacked.start[: unpacked.length], byte_order)
            if variable.name and size <= MAX_BYTES:  # the unnamed variable holds the properties of objects
                alone = scipy.io.loadmat(io.BytesIO(header + variable.stored), spmatrix=False)
                (contents[variable.name],) = (alone[key] for key in alone if not key.startswith("__"))
        except Exception:
            if not variable.name:
                raise
            contents[variable.name] = DAMAGED_BY_OCTAVE if b"Octave" in header else DAMAGED_VARIABLE
    check_bytes(size)
    return contents


def _elements(data: memoryview, byte_order: str) -> Iterator[_Element]:
    """The consecutive elements in the data. The file is refused unless they fill the data exactly."""
    while len(data) >= TAG_BYTES:
        kind, length = struct.unpack_from(byte_order + "II", data)
        # A small element: its length and type share four bytes, and its body is in the next four.
        if kind > 0xFFFF:
            length, kind = divmod(kind, 0x10000)
            start = TAG_BYTES // 2
            end = TAG_BYTES
        else:
            padding = 0 if kind == COMPRESSED else -length % TAG_BYTES
            start = TAG_BYTES
            end = start + length + padding
        if start + length > min(end, len(data)) or kind not in ELEMENT_TYPES:
            raise Flh2Error(f"It {DAMAGED}")
        yield _Element(kind, data[start : start + length])
        data = data[end:]
    if len(data):
        raise Flh2Error(f"It {DAMAGED}")


def _declaration(element: _Element, byte_order: str) -> _Declaration:
    """The name and size of a variable, for which only its start is unpacked."""
    stored = struct.pack(byte_order + "II", element.type, len(element.body)) + element.body
    unpacked = _unpack(stored, byte_order, most=START_BYTES)
    flags, second, third = islice(_elements(unpacked.start, byte_order), 3)
    matrix_class = _first_word(flags.body, byte_order) & CLASS_BITS
    shape = _dimensions(second, byte_order) if SPARSE < matrix_class <= LAST_NUMERIC else ()
    name = second if matrix_class == OPAQUE else third  # an opaque object has no dimensions
    size = max(unpacked.length, FLOAT_BYTES * math.prod(shape))
    return _Declaration(bytes(name.body).decode("latin-1"), shape, size, stored)


def _unpack(stored: bytes, byte_order: str, most: int) -> _Unpacked:
    if _first_word(stored, byte_order) == COMPRESSED:  # zlib also verifies a checksum
        stored = zlib.decompressobj().decompress(memoryview(stored)[TAG_BYTES:], most)
    _, length = struct.unpack_from(byte_order + "II", stored)
    return _Unpacked(memoryview(stored)[TAG_BYTES:], length)


def _checked_size(data: memoryview, byte_order: str) -> int:
    """The memory in bytes that a matrix and those nested in it will take. Refuses a malformed matrix."""
    parts = list(_elements(data, byte_order))  # the flags, the dimensions, the name, and then the data
    if not parts:
        return 0
    flags = _first_word(parts[0].body, byte_order)
    matrix_class = flags & CLASS_BITS
    inner = [part.body for part in parts if part.type == MATRIX]
    if not _has_right_parts(parts, flags):
        raise Flh2Error(f"It {DAMAGED}")
    entries = 0
    if matrix_class != SPARSE and matrix_class <= LAST_NUMERIC:
        entries = math.prod(_dimensions(parts[1], byte_order))
        if matrix_class in (CELL, STRUCT) and inner and (entries == 0 or len(inner) % entries):
            raise Flh2Error(f"It {DAMAGED}")
    entry_bytes = FLOAT_BYTES if matrix_class > SPARSE else 4  # NumPy stores a character in four bytes
    return entry_bytes * entries + sum(_checked_size(body, byte_order) for body in inner)


def _has_right_parts(parts: list[_Element], flags: int) -> bool:
    """Whether a matrix has the elements that its class calls for."""
    matrix_class = flags & CLASS_BITS
    types = {part.type for part in parts}
    two_words = 8  # bytes: the flags take two 32-bit words, and the dimensions at least two
    has_dimensions = matrix_class == OPAQUE or len(parts[1].body) >= two_words
    if not has_dimensions or len(parts[0].body) != two_words or COMPRESSED in types:
        return False
    if not CHAR <= matrix_class <= LAST_NUMERIC:
        return MATRIX in types or matrix_class <= OBJECT  # a cell or a struct may be empty
    expected = ["flags", "dimensions", "name", "real part"]
    if matrix_class == SPARSE:
        expected += ["rows", "starts of columns"]
    if flags & COMPLEX_BIT:
        expected.append("imaginary part")
    return MATRIX not in types and len(parts) == len(expected)


def _first_word(data: bytes | memoryview, byte_order: str) -> int:
    (word,) = struct.unpack_from(byte_order + "I", data)
    return word


def _dimensions(element: _Element, byte_order: str) -> tuple[int, ...]:
    return tuple(size for (size,) in struct.iter_unpack(byte_order + "I", element.body))


# ---- Version 7.3, which is HDF5 with every array transposed


def _read_version_73(path: Path, name: str | None) -> dict[str, Any]:
    try:
        import h5py
    except ImportError:
        raise Flh2Error(
            "It is a MAT file of version 7.3. Reading one needs the package h5py, which is not installed "
            "here. Install it (pip install h5py), or in MATLAB write the file with: save -v7 model.mat"
        ) from None
    variables = {}
    with h5py.File(path, "r") as file:
        _check_hdf5(file, name)
        for key in file:
            if key.startswith("#"):  # MATLAB's own groups, to which the variables refer
                continue
            try:
                variables[key] = _hdf5_value(file[key])
            except Exception:  # a saved workspace may hold anything at all beside the model
                variables[key] = DAMAGED_VARIABLE
    return variables


def _check_hdf5(file: "h5py.File", name: str | None) -> None:
    """Refuse a file that is too large, or that refers to other files, before any value is read."""
    import h5py

    links: dict[str, object] = {}
    file.visititems_links(links.__setitem__)
    shapes = {}
    size = 0
    for key, link in links.items():
        item = file[key] if isinstance(link, h5py.HardLink) else None
        if item is None or (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)):
            raise Flh2Error("It refers to data in other files. Save the matrices themselves in it.")
        shapes[key.replace("/", ".")] = getattr(item, "shape", ())
        size += getattr(item, "nbytes", 0)
    check_declared_states(shapes, name)
    check_bytes(size)


def _hdf5_value(item: "h5py.Group | h5py.Dataset") -> Any:
    matlab_class = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
    if "MATLAB_object_decode" in item.attrs:
        return Instance(matlab_class)
    if "MATLAB_sparse" in item.attrs:
        return _hdf5_sparse(item)
    if hasattr(item, "keys"):  # a struct, or an array of structs, whose fields have no MATLAB_class
        fields = {key: _hdf5_value(item[key]) for key in item}
        is_one_struct = any("MATLAB_class" in item[key].attrs for key in item)
        return fields if is_one_struct else struct_array(fields)
    if item.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    array = _hdf5_array(item)
    if array.dtype == object:
        return cell_array([_hdf5_value(item.file[cell]) for cell in array.ravel(order="F")], array.shape)
    return "".join(map(chr, array.flat)) if matlab_class == "char" else array


def _hdf5_sparse(group: "h5py.Group") -> scipy.sparse.csc_array:
    starts = group["jc"][()].astype(np.int64)
    shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
    if "data" not in group:  # all entries are zero
        return scipy.sparse.csc_array(([], np.empty(0, np.int64), starts), shape)
    rows = np.asarray(group["ir"][()], np.int64)
    return scipy.sparse.csc_array((_hdf5_array(group["data"]), rows, starts), shape)


def _hdf5_array(dataset: "h5py.Dataset") -> np.ndarray:
    array = dataset[()].T
    return array["real"] + 1j * array["imag"] if array.dtype.names else array
