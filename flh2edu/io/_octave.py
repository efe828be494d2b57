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

from ._files import decode, head, read_text
from ._objects import Instance, cell_array
from ._questions import DAMAGED, DAMAGED_VARIABLE, Unusable, check_bytes

START = re.compile(r"^[#%] name: (\S+)\s*\n[#%] type: (?:global )?(.+?)\s*$", re.MULTILINE)
FIELD = re.compile(r"^[#%] ([\w, ]+)(?:: *(.*?))?\s*$", re.MULTILINE)

Entry = tuple[str, str, str]  # a name, a type, and the text up to the next name


def is_octave(path: Path) -> bool:
    return bool(START.search(decode(head(path)).text))


def read_octave(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if not text.endswith("\n"):  # its last number may have lost digits
        raise Flh2Error(f"It {DAMAGED}")
    parts = START.split(text)[1:]
    entries = zip(parts[0::3], parts[1::3], parts[2::3], strict=True)
    unpacked: list[int] = []
    return dict(_variable(entry, entries, unpacked) for entry in entries)


def _variable(entry: Entry, rest: Iterator[Entry], unpacked: list[int]) -> tuple[str, Any]:
    """One variable, which takes its contents from `rest`. `unpacked` collects the sizes that it takes."""
    name, kind, text = entry
    fields, body = dict(FIELD.findall(text)), FIELD.sub("", text)

    def contents(count: int) -> list[tuple[str, Any]]:
        return [_variable(next(rest), rest, unpacked) for _ in range(count)]

    if "string" in kind:
        return name, body.strip()
    if "ndims" in fields:
        sizes, _, body = body.strip().partition("\n")
        shape = tuple(map(int, sizes.split()))
    else:
        shape = tuple(int(fields.get(key, fields.get("size", 1))) for key in ("rows", "columns"))
    if kind == "cell":
        return name, cell_array([value for _, value in contents(math.prod(shape))], shape)
    inner = dict(contents(int(fields.get("length", 0))))
    if kind == "scalar struct":
        return name, inner
    if kind in ("struct", "class"):  # each field is a cell, with one entry for each element
        values = zip(*(cell.ravel(order="F") for cell in inner.values()), strict=True)
        records = [dict(zip(inner, record, strict=True)) for record in values]
        return name, Instance(fields["classname"], records[0]) if kind == "class" else records
    if not re.search("scalar|matrix|range|bool", kind):
        return name, Unusable(f"is an Octave {kind[:30]}. Save it as a plain matrix.")
    try:
        value = _numbers(kind, fields, shape, body)
    except Flh2Error:
        raise
    except ValueError:
        return name, DAMAGED_VARIABLE
    unpacked.append(value.data.nbytes)
    check_bytes(sum(unpacked))
    return name, value


def _numbers(kind: str, fields: dict[str, str], shape: tuple[int, ...], body: str) -> Any:
    words = re.sub(r"\bNA\b", "nan", re.sub("[(,)]", " ", body)).split()  # a complex number is (re,im)
    numbers = np.array(words, dtype=float)
    if "sparse" in kind:
        entries = numbers.reshape(int(fields["nnz"]), 4 if "complex" in kind else 3)
        values = entries[:, 2] + 1j * entries[:, 3] if "complex" in kind else entries[:, 2]
        return scipy.sparse.coo_array((values, tuple(entries[:, :2].T.astype(int) - 1)), shape)
    if "complex" in kind:
        numbers = numbers.view(complex)
    if "diagonal" in kind:
        diagonal = np.arange(min(shape))
        return scipy.sparse.coo_array((numbers, (diagonal, diagonal)), shape)
    if "permutation" in kind:
        ones = scipy.sparse.coo_array(
            (np.ones(len(numbers)), (numbers.astype(int) - 1, np.arange(len(numbers))))
        )
        return ones if fields.get("orient") == "c" else ones.T
    if "range" in kind:
        base, limit, step = numbers[:3]
        count = max(0, math.floor((limit - base) / step * (1 + 1e-15)) + 1) if step else int(limit)
        check_bytes(8 * count)
        return base + step * np.arange(count)[None]
    return numbers.reshape(shape, order="F" if "ndims" in fields else "C")
