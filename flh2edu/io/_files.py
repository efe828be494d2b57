"""From a file on disk to text: its first bytes, its encoding, and the sheets of a workbook."""

import csv
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import NamedTuple

from flh2edu.core import Flh2Error

from ._questions import check_bytes

# Tried in turn where no byte-order mark names the encoding. The last fits any bytes.
ENCODINGS = ("utf-8", "windows-1252", "iso-8859-1")
HEAD_BYTES = 1024  # room for any signature, also below a few lines of comments

OCTAVE_SAVE = "In Octave, write it with: save -v7 model.mat"
# How a file starts, the endings for which that is right, and what the file is otherwise.
SIGNATURES = (
    (
        rb"version https://git-lfs",
        "",
        "is a Git LFS pointer, which only names the real file. Fetch that with git lfs pull, or with the "
        "download button on the file's web page.",
    ),
    (
        rb"[./\w]*/annex/objects/",
        "",
        "is a git-annex pointer, which only names the real file. Fetch that with git annex get.",
    ),
    (
        rb"(?is)(\xef\xbb\xbf)?\s*(<\?xml.*?\?>\s*|<!--.*?-->\s*)?<(!doctype html|html|head|body|script)\b",
        "",
        "is a web page. Open the link in a browser, and download the file itself (on GitHub, the raw file).",
    ),
    (rb"Octave-1-[LB]", "", f"is in Octave's own binary format. {OCTAVE_SAVE}"),
    (rb"\x89HDF", "", f"is a plain HDF5 file, as Octave's save -hdf5 writes. {OCTAVE_SAVE}"),
    (rb"\x1f\x8b\x08", "", "is packed with gzip. Unpack it first; in Octave, save it without -z."),
    (rb"7z\xbc\xaf|Rar!|\xfd7zXZ|BZh\d1AY", "", "is an archive other than zip. Unpack it first."),
    (
        rb"\x80[\x04\x05]\x95",
        "",
        "is a Python pickle, which is never read. Save the arrays with numpy.savez.",
    ),
    (rb"%PDF-", "", "is a PDF document. Save the numbers themselves, for example as CSV."),
    (
        rb"\xd0\xcf\x11\xe0",
        "",
        "is an old or a password-protected Office file. Save it as .xlsx or CSV, without a password.",
    ),
    (
        rb"PK\x03\x04",
        ".zip .npz .xlsx",
        "is a zip file. End its name in .zip, .npz or .xlsx, as it was made.",
    ),
    (rb"\x93NUMPY", ".npy", "is one NumPy array. End its name in .npy, or save a model with numpy.savez."),
    (rb"MATLAB \d\.\d MAT-file", ".mat", "is a MAT file. End its name in .mat."),
)


class Decoded(NamedTuple):
    """A text, and the encoding in which it was read."""

    text: str
    encoding: str

    @property
    def is_unicode(self) -> bool:
        """Whether letters beyond ASCII can be trusted. Nothing tells one code page from another."""
        return self.encoding.lower().startswith("utf") and "\0" not in self.text


def decode(raw: bytes, encoding: str | None = None) -> Decoded:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, without a byte-order mark.

    If `encoding` is given, no other is tried, and a byte that it lacks becomes U+FFFD.
    """
    from bs4 import UnicodeDammit

    if encoding is not None:
        try:
            return Decoded(raw.decode(encoding, errors="replace").removeprefix("\ufeff"), encoding)
        except (LookupError, ValueError):
            raise Flh2Error(f"{encoding!r} is not an encoding. Give one such as utf-8 or cp1250.") from None
    if not raw:  # the library would log a warning
        return Decoded("", "utf-8")
    result = UnicodeDammit(raw, user_encodings=ENCODINGS)
    return Decoded(result.unicode_markup or "", result.original_encoding or "utf-8")


def read_text(path: Path) -> str:
    """The text of a file of numbers. Lone NULs, with which some instruments pad each letter, are left out."""
    return re.sub(r"(?<!\0)\0(?!\0)", "", decode(path.read_bytes()).text)


def head(path: Path) -> bytes:
    """The first bytes of a file, which show its type."""
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def check_signature(path: Path, suffix: str, subject: str = "It") -> None:
    """Refuse a file whose first bytes show that it is something else than its ending says."""
    start = head(path)
    for pattern, endings, description in SIGNATURES:
        if re.match(pattern, start) and suffix not in endings.split():
            raise Flh2Error(f"{subject} {description}")


def read_sheets(path: Path) -> dict[str, str]:
    """Each filled sheet of an Excel workbook, as the text of a CSV file. Formulas give their saved values."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
    sheets = {}
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # the size that a sheet declares is often wrong
            text = io.StringIO()
            writer = csv.writer(text, delimiter=";")
            for row in sheet.iter_rows(values_only=True):
                writer.writerow([*map(_cell_text, row), ""])
                check_bytes(text.tell())
            if text.getvalue().strip(';"\r\n'):
                sheets[sheet.title] = text.getvalue()
    return sheets


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return f"{cell:.17e}"  # with an exponent, the point cannot be taken for a mark of thousands
    return " ".join(str(cell).split())
