"""The variables of a folder or zip file that has one file for each matrix."""

import io
import tempfile
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import scipy.io

from flh2edu.core import Flh2Error

from ._containers import CONTAINERS
from ._limits import check_bytes
from ._matlab import matrix_shape, read_mat
from ._names import Found, check_order, choose_model, find_models, listing
from ._text import decode, read_tables

TEXT = (".csv", ".tsv", ".txt", ".dat")
MATRIX_FILES = (*TEXT, ".mtx", ".mm", ".mat")
BANNER = "%%matrixmarket"


def read_folder(folder: Path, name: str | None, notes: list[str]) -> tuple[dict[str, Any], Found]:
    files = {path.name: path for path in sorted(folder.iterdir()) if path.is_file() and _wanted(path.name)}
    return _read(files, name, notes)


def read_zip(path: Path, name: str | None, notes: list[str]) -> tuple[dict[str, Any], Found]:
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as scratch:
        members = [member for member in archive.infolist() if not member.is_dir()]
        check_bytes(sum(member.file_size for member in members))
        if any(member.flag_bits & 1 for member in members):
            raise Flh2Error("It is protected by a password. Unpack it, and load the folder.")
        files = {}
        for number, member in enumerate(members):
            inner = member.filename.replace("\\", "/")
            if _wanted(PurePosixPath(inner).name):
                files[inner] = Path(scratch, str(number))  # the archive never chooses a path
                files[inner].write_bytes(archive.read(member))
        return _read(files, name, notes)


def _wanted(filename: str) -> bool:
    """Leaves out hidden files, and the lock files of spreadsheets."""
    return not filename.startswith((".", "~"))


def _variable(filename: str) -> str | None:
    """The name of the matrix that a file would hold. Some collections have plant.A with no extension."""
    stem, _, extension = filename.lower().rpartition(".")
    if f".{extension}" in MATRIX_FILES:
        return stem.strip()
    return filename.lower() if stem and extension in ("a", "b", "c", "d", "e", "k", "m") else None


def _read(files: dict[str, Path], name: str | None, notes: list[str]) -> tuple[dict[str, Any], Found]:
    filenames: dict[str, list[str]] = {}
    for filename in files:
        if variable := _variable(filename):
            filenames.setdefault(variable, []).append(filename)
    if not find_models(filenames):
        return _read_whole(files, name)
    found = choose_model(filenames, name)
    used = {}
    for variable in found.roles.values():
        if len(filenames[variable]) > 1:
            raise Flh2Error(f"{listing(filenames[variable])} stand for the same matrix. Keep one of them.")
        used[variable] = filenames[variable][0]
    check_bytes(sum(files[filename].stat().st_size for filename in used.values()))
    if len(find_models(filenames)) == 1:
        strays = [filenames[other][0] for other in filenames if other not in used and _like_d_or_e(other)]
        if strays:
            notes.append(f"{listing(strays)} went unused: name a matrix as {used[found.main]} is named.")

    if used[found.main].lower().endswith(".mat"):
        check_order(dict.fromkeys(used, matrix_shape(files[used[found.main]])), None)
    variables: dict[str, Any] = {}
    texts = {}
    for role, variable in found.roles.items():
        filename = used[variable]
        if filename.lower().endswith(".mat"):
            variables[variable] = _only_matrix(files[filename], filename)
        elif (text := decode(files[filename].read_bytes())).lstrip()[: len(BANNER)].lower() == BANNER:
            variables[variable] = _matrix_market(text, filename, list(used) if variable == found.main else [])
        else:
            texts[role] = (filename, text)
    for role, table in read_tables(texts, notes).items():
        variables[found.roles[role]] = table
    return variables, found


def _like_d_or_e(variable: str) -> bool:
    """A missing D or E raises no error, so a file that may be meant as one deserves a note."""
    words = "".join(letter if letter.isalpha() else " " for letter in variable.rpartition("/")[2]).split()
    return any(word in ("d", "e", "dd") for word in words)


def _read_whole(files: dict[str, Path], name: str | None) -> tuple[dict[str, Any], Found]:
    """No set of matrices is here, but there may be one file with a whole model."""
    whole = [filename for filename in files if PurePosixPath(filename).suffix.lower() in CONTAINERS]
    if len(whole) != 1:
        raise Flh2Error(
            f"It holds no set of matrices, {f'only {listing(files)}' if files else 'and no files'}. It needs "
            "one file for each of A, B and C, named like A.csv, plant_a.txt or plant.A.mtx. To read a file "
            "that holds a whole model, give that file's path."
        )
    variables = CONTAINERS[PurePosixPath(whole[0]).suffix.lower()](files[whole[0]], name)
    return variables, choose_model(variables, name)


def _only_matrix(path: Path, filename: str) -> Any:
    variables = read_mat(path)
    stem = PurePosixPath(filename).stem.lower()
    matches = [value for key, value in variables.items() if len(variables) == 1 or key.lower() == stem]
    if len(matches) != 1:
        raise Flh2Error(f"{filename} should hold one matrix, but holds {listing(variables) or 'nothing'}.")
    return matches[0]


def _matrix_market(text: str, filename: str, model_names: list[str]) -> Any:
    """`model_names` are those of the whole model if this is its main matrix, which sets its order."""
    # SciPy's reader stops at the first character that it does not expect, and takes 0,5 for 0.
    banner, *lines = text.strip().splitlines()
    body = [line for line in lines if line.strip() and not line.lstrip().startswith("%")]
    sizes = body[0].split() if body else []
    if len(sizes) < 2 or not all(size.isdecimal() for size in sizes):
        raise Flh2Error(f"{filename} lacks the line with the size of the matrix. Export it again.")
    shape = int(sizes[0]), int(sizes[1])
    check_order(dict.fromkeys(model_names, shape), None)
    check_bytes(8 * max(shape[0] * shape[1], int(sizes[-1])))
    entries = read_tables({"": (filename, "\n".join(body[1:]))}, [])[""] if body[1:] else np.empty((0, 0))
    kind = " ".join(banner.lower().split()[1:]).replace("integer", "real")
    clean = io.BytesIO()
    np.savetxt(clean, entries, "%.17g", header=f"%%MatrixMarket {kind}\n{' '.join(sizes)}", comments="")
    clean.seek(0)
    try:
        return scipy.io.mmread(clean)
    except ValueError as error:
        raise Flh2Error(f"{filename} is cut short or damaged ({error}). Export it again.") from None
