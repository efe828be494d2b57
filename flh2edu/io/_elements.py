"""The outline of a MAT file of version 5 to 7: nested elements, each a type, a length and its bytes.

The compiled readers of SciPy and mat-io trust that outline, and a damaged one crashes the interpreter
with all its work. So it is checked before they see it. No value is read here.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from flh2edu.core import Flh2Error

from ._limits import check_bytes

HEADER = 128
MATRIX, COMPRESSED = 14, 15  # types of element
PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the types that hold numbers or text
CELL, STRUCT, CHAR, SPARSE, LAST_NUMERIC = 1, 2, 4, 5, 15  # classes of matrix
COMPLEX = 0x800
DAMAGED = "The file is damaged or cut short. Copy or save it again."


def declared_bytes(path: Path, byte_order: str) -> int:
    """The sum of the unpacked lengths that the variables declare."""
    return sum(length for _, _, length in _variables(path, byte_order))


def check_outline(path: Path, byte_order: str) -> None:
    """Refuse a file whose elements do not fit together, or whose arrays would be too large."""
    size = 0
    for kind, body, length in _variables(path, byte_order):
        if kind == COMPRESSED:  # zlib also verifies a checksum
            body = memoryview(zlib.decompressobj().decompress(body, length + 16))[8 : 8 + length]
        size += _check_matrix(body, byte_order)
    check_bytes(size)


def _variables(path: Path, byte_order: str) -> Iterator[tuple[int, memoryview, int]]:
    """Each outer element's type, bytes and unpacked length."""
    for kind, body in _elements(memoryview(path.read_bytes())[HEADER:], byte_order):
        length = len(body)
        if kind == COMPRESSED:
            (length,) = struct.unpack(byte_order + "4xI", zlib.decompressobj().decompress(body[:4096], 8))
        yield kind, body, length


def _elements(data: memoryview, byte_order: str) -> Iterator[tuple[int, memoryview]]:
    while len(data) >= 8:
        kind, length = struct.unpack_from(byte_order + "II", data)
        if kind >> 16:  # up to four bytes share eight with their type and length
            kind, length, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        else:
            start, end = 8, 8 + length + (0 if kind == COMPRESSED else -length % 8)
        if start + length > min(end, len(data)) or kind not in PLAIN | {MATRIX, COMPRESSED}:
            raise Flh2Error(DAMAGED)
        yield kind, data[start : start + length]
        data = data[end:]
    if len(data):
        raise Flh2Error(DAMAGED)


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
    if not sound or len(parts[0][1]) != 8 or any(kind == COMPRESSED for kind, _ in parts):
        raise Flh2Error(DAMAGED)
    entries = 0
    if group != SPARSE and group <= LAST_NUMERIC:
        entries = math.prod(struct.unpack(f"{byte_order}{len(parts[1][1]) // 4}I", parts[1][1]))
        if group in (CELL, STRUCT) and inner and (entries == 0 or len(inner) % entries):
            raise Flh2Error(DAMAGED)
    return (8 if group > SPARSE else 4) * entries + sum(_check_matrix(body, byte_order) for body in inner)
