"""One matrix in the Matrix Market format."""

import io
import re
from typing import Any

import numpy as np
import scipy.io

from flh2edu.core import Flh2Error

from ._answers import Answers
from ._limits import check_bytes
from ._names import check_order
from ._text import read_tables

PLAIN_ENTRY = re.compile(r"\s*(\d+\s+\d+\s+)?-?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*", re.ASCII)


def is_market(text: str) -> bool:
    return bool(re.match(r"\s*%%matrixmarket", text, re.IGNORECASE))


def read_market(text: str, filename: str, model_names: list[str]) -> Any:
    """`model_names` are those of the whole model if this is its main matrix, which sets its order."""
    banner, *lines = text.strip().splitlines()
    body = [line for line in lines if line.strip() and not line.lstrip().startswith("%")]
    sizes = body[0].split() if body else []
    if len(sizes) < 2 or not all(size.isdecimal() for size in sizes):
        raise Flh2Error(f"{filename} lacks the line with the size of the matrix. Export it again.")
    kind = re.sub(r"\S*integer", "real", " ".join(banner.lower().split()[1:]))
    if "coordinate" in kind:
        check_bytes(16 * int(sizes[-1]))
    else:
        check_order(dict.fromkeys(model_names, (int(sizes[0]), int(sizes[1]))), None)
        check_bytes(8 * int(sizes[0]) * int(sizes[1]))
    clean = f"%%MatrixMarket {kind}\n{' '.join(sizes)}\n{_entries(body[1:], filename)}\n"
    try:
        return scipy.io.mmread(io.BytesIO(clean.encode()), spmatrix=False)
    except ValueError as error:
        raise Flh2Error(f"{filename} is cut short or damaged ({error}). Export it again.") from None


def _entries(lines: list[str], filename: str) -> str:
    """SciPy's reader stops at the first character that it does not expect, and takes 0,5 for 0."""
    text = "\n".join(lines)
    if all(map(PLAIN_ENTRY.fullmatch, lines)):
        return text
    clean = io.StringIO()
    answers = Answers(decimal="comma" if "," in text else "point")  # the format has no marks for thousands
    np.savetxt(clean, read_tables({"": (filename, text)}, answers)[""], "%.17g")
    return clean.getvalue()
