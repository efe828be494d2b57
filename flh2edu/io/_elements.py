"""The outline of a MAT file of version 5 to 7: nested elements, each a type, a length and its bytes.

The compiled readers of SciPy and mat-io trust that outline, and a damaged one crashes the interpreter
with all its work. So it is checked before they see it. No value is read here.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from flh2edu.core import Flh2Error

from ._questions import DAMAGED

HEADER = 128
MATRIX, COMPRESSED = 14, 15  # types of element
PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the types that hold numbers or text
CELL, STRUCT, CHAR, SPARSE, LAST_NUMERIC, OPAQUE = 1, 2, 4, 5, 15, 17  # classes of matrix
COMPLEX = 0x800


@dataclass(frozen=True)
class Variable:
    """What the start of an outer element declares. A sparse matrix or an object has the shape ()."""

    name: str
    shape: tuple[int, ...]
    size: int  # in bytes, unpacked
    stored: bytes  # the whole element


def list_variables(file: memoryview, byte_order: str) -> list[Variable]:
    """The variables of a file, without unpacking more than their starts."""
    variables = []
    for kind, body in _elements(file[HEADER:], byte_order):
        stored = struct.pack(byte_order + "II", kind, len(body)) + body
        start, length = _unpack(stored, byte_order, 1024)
        (_, flags), (_, second), (_, third) = islice(_elements(start, byte_order), 3)
        group = struct.unpack_from(byte_order + "I", flags)[0] & 0xFF
        shape = _shape(second, byte_order) if SPARSE < group <= LAST_NUMERIC else ()
        name = bytes(second if group == OPAQUE else third).decode("latin-1")
        variables.append(Variable(name, shape, max(length, 8 * math.prod(shape)), stored))
    return variables


def check_variable(variable: Variable, byte_order: str) -> int:
    """Refuse a variable whose elements do not fit together. Gives the bytes that its arrays will take."""
    body, length = _unpack(variable.stored, byte_order, variable.size + 16)
    return _check_matrix(body[:length], byte_order)


def _unpack(stored: bytes, byte_order: str, most: int) -> tuple[memoryview, int]:
    """The first bytes of an outer element's contents, and their declared length."""
    if struct.unpack_from(byte_order + "I", stored)[0] == COMPRESSED:  # zlib also verifies a checksum
        stored = zlib.decompressobj().decompress(memoryview(stored)[8:], most)
    return memoryview(stored)[8:], struct.unpack_from(byte_order + "4xI", stored)[0]


def _shape(sizes: memoryview, byte_order: str) -> tuple[int, ...]:
    return struct.unpack(f"{byte_order}{len(sizes) // 4}I", sizes)


def _elements(data: memoryview, byte_order: str) -> Iterator[tuple[int, memoryview]]:
    while len(data) >= 8:
        kind, length = struct.unpack_from(byte_order + "II", data)
        if kind >> 16:  # up to four bytes share eight with their type and length
            kind, length, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        else:
            start, end = 8, 8 + length + (0 if kind == COMPRESSED else -length % 8)
        if start + length > min(end, len(data)) or kind not in PLAIN | {MATRIX, COMPRESSED}:
            raise Flh2Error(f"It {DAMAGED}")
        yield kind, data[start : start + length]
        data = data[end:]
    if len(data):
        raise Flh2Error(f"It {DAMAGED}")


def _check_matrix(data: memoryview, byte_order: str) -> int:
    """The bytes that a matrix and those inside it will take. Its parts are flags, size, name and data."""
    parts = list(_elements(data, byte_order))
    if not parts:
        return 0
    (flags,) = struct.unpack_from(byte_order + "I", parts[0][1])
    group, inner = flags & 0xFF, [body for kind, body in parts if kind == MATRIX]
    if CHAR <= group <= LAST_NUMERIC:
        sound = not inner and len(parts) == (6 if group == SPARSE else 4) + bool(flags & COMPLEX)
    else:
        sound = bool(inner) or group <= STRUCT + 1
    sized = group == OPAQUE or len(parts[1][1]) >= 8  # at least two dimensions
    if not sound or not sized or len(parts[0][1]) != 8 or any(kind == COMPRESSED for kind, _ in parts):
        raise Flh2Error(f"It {DAMAGED}")
    entries = 0
    if group != SPARSE and group <= LAST_NUMERIC:
        entries = math.prod(_shape(parts[1][1], byte_order))
        if group in (CELL, STRUCT) and inner and (entries == 0 or len(inner) % entries):
            raise Flh2Error(f"It {DAMAGED}")
    return (8 if group > SPARSE else 4) * entries + sum(_check_matrix(body, byte_order) for body in inner)
