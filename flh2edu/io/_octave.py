"""The variables of a file in Octave's text format, which its `save` writes by default.

    # name: A
    # type: sparse matrix
    # nnz: 1
    # rows: 2
    # columns: 2
    1 2 -0.5

The contents of a struct, cell or object follow it as further variables.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from flh2edu.core import Flh2Error

from ._objects import Instance, cell_array, struct_array
from ._questions import DAMAGED, DAMAGED_VARIABLE, FLOAT_BYTES, Unusable, check_bytes
from ._table import decode, head, read_text

START = re.compile(r"^[#%] name: (\S+)\s*\n[#%] type: (?:global )?(.+?)\s*$", re.MULTILINE)
FIELD = re.compile(r"^[#%] ([\w, ]+)(?:: *(.*?))?\s*$", re.MULTILINE)
# A relative margin of a few rounding errors, so that a range such as 0:0.1:0.3 includes its limit.
RANGE_ROUNDING = 1e-15


def is_octave(path: Path) -> bool:
    """Whether a file starts as Octave's text format does."""
    return bool(START.search(decode(head(path)).text))


def read_octave(path: Path) -> dict[str, Any]:
    """The variables of the file, with structs as dicts and objects as instances."""
    text = read_text(path)
    if not text.endswith("\n"):  # the file is truncated, and its last number may have lost digits
        raise Flh2Error(f"It {DAMAGED}")
    return dict(_OctaveReader(text).variables())


class _OctaveReader:
    """Reads the variables in turn. A struct, cell or object takes its contents from those that follow."""

    def __init__(self, text: str) -> None:
        parts = START.split(text)[1:]  # a name, a type, the text up to the next name, and so on
        self.entries = zip(parts[0::3], parts[1::3], parts[2::3], strict=True)
        self.bytes_taken = 0

    def variables(self) -> Iterator[tuple[str, Any]]:
        for name, kind, text in self.entries:
            yield name, self.value(kind, text)

    def contents(self, count: int) -> list[tuple[str, Any]]:
        """The next `count` variables, which must be there."""
        variables = self.variables()
        return [next(variables) for _ in range(count)]

    def value(self, kind: str, text: str) -> Any:
        fields = dict(FIELD.findall(text))
        body = FIELD.sub("", text)
        if "string" in kind:
            return body.strip()
        if "ndims" in fields:
            sizes, _, body = body.strip().partition("\n")
            shape = tuple(map(int, sizes.split()))
        else:
            shape = tuple(int(fields.get(key, fields.get("size", 1))) for key in ("rows", "columns"))
        if kind == "cell":
            return cell_array([value for _, value in self.contents(math.prod(shape))], shape)

        members = dict(self.contents(int(fields.get("length", 0))))
        if kind == "scalar struct":
            return members
        if kind == "struct":
            return struct_array(members)
        if kind == "class":
            return Instance(fields["classname"], struct_array(members)[0])
        if not re.search("scalar|matrix|range|bool", kind):
            return Unusable(f"is an Octave {kind[:30]}. Save it as a plain matrix.")

        try:
            matrix = _matrix(kind, fields, shape, body)
        except Flh2Error:  # this is a ValueError too
            raise
        except ValueError:
            return DAMAGED_VARIABLE
        self.bytes_taken += matrix.data.nbytes
        check_bytes(self.bytes_taken)
        return matrix


def _matrix(
    kind: str, fields: dict[str, str], shape: tuple[int, ...], body: str
) -> np.ndarray | scipy.sparse.coo_array:
    """The matrix of any of Octave's numeric types, from the numbers below its fields."""
    words = re.sub("[(,)]", " ", body)  # a complex number is written (re,im)
    numbers = np.array(re.sub(r"\bNA\b", "nan", words).split(), dtype=float)
    if "sparse" in kind:
        return _sparse(numbers, int(fields["nnz"]), shape, is_complex="complex" in kind)
    if "complex" in kind:
        numbers = numbers.view(complex)
    if "diagonal" in kind:
        diagonal = np.arange(min(shape))
        return scipy.sparse.coo_array((numbers, (diagonal, diagonal)), shape)
    if "permutation" in kind:
        places = (numbers.astype(int) - 1, np.arange(len(numbers)))
        permutation = scipy.sparse.coo_array((np.ones(len(numbers)), places))
        return permutation if fields.get("orient") == "c" else permutation.T
    if "range" in kind:
        base, limit, step = numbers[:3]
        return _range(base, limit, step)
    return numbers.reshape(shape, order="F" if "ndims" in fields else "C")


def _sparse(
    numbers: np.ndarray, count: int, shape: tuple[int, ...], *, is_complex: bool
) -> scipy.sparse.coo_array:
    """A matrix from `count` entries, each a row and a column counted from 1, and a value."""
    if is_complex:
        rows, columns, real, imaginary = numbers.reshape(count, 4).T
        values = real + 1j * imaginary
    else:
        rows, columns, values = numbers.reshape(count, 3).T
    return scipy.sparse.coo_array((values, (rows.astype(int) - 1, columns.astype(int) - 1)), shape)


def _range(base: float, limit: float, step: float) -> np.ndarray:
    """The row base:step:limit. With a step of zero, Octave stores the count in place of the limit."""
    count = max(0, math.floor((limit - base) / step * (1 + RANGE_ROUNDING)) + 1) if step else int(limit)
    check_bytes(FLOAT_BYTES * count)
    return base + step * np.arange(count)[None]
