"""The variables of a folder or zip file that has one file for each matrix."""

import re
import tempfile
import zipfile
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from typing import Any

from flh2edu.core import Flh2Error

from ._containers import CONTAINERS, read_npy, read_npz
from ._files import check_signature, read_sheets, read_text
from ._matlab import is_mat, read_mat
from ._matrices import MatrixText, is_market, preview_matrix, read_market, read_matrices
from ._names import Found, choose_model, find_models
from ._octave import is_octave
from ._questions import DAMAGED, UNUSED, Answers, Unusable, check_bytes, listing
from ._unit_variables import UNIT_WORD

TEXT = (".csv", ".tsv", ".txt", ".dat")
MATRIX_FILES = (*TEXT, ".mtx", ".mm", ".mat", ".npy", ".npz", ".xlsx")
# Files that nobody would expect in the model, unless they are named like a matrix.
PAPERWORK = re.compile(
    r"(readme|licen[sc]e|copying|thumbs\.db|desktop\.ini).*|.*\.(md|rst|pdf|html|png|jpe?g|svg|py|ipynb|m|r|jl)"
)
STRAY_BYTES = 1_000_000  # a file of this size beside the model is read in a moment
Contents = tuple[dict[str, Any], Found | None]  # the variables, and the model if it is already chosen


def read_folder(folder: Path, answers: Answers) -> Contents:
    files = {path.name: path for path in sorted(folder.iterdir()) if path.is_file() and _wanted(path.name)}
    return _read(files, answers)


def read_zip(path: Path, answers: Answers) -> Contents:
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
        return _read(files, answers)


def read_workbook(sheets: dict[str, str], answers: Answers) -> Contents:
    """A workbook with one sheet for each matrix."""
    found = choose_model(sheets, answers.get("name"))
    names = [*found.roles.values(), *_strays(sheets, found)]
    return _variables({name: (f"sheet {name}", sheets[name]) for name in names}, found, answers), found


def _wanted(filename: str) -> bool:
    """Leaves out hidden files, and the lock files of spreadsheets."""
    return not filename.startswith((".", "~"))


def _variable(filename: str) -> str | None:
    """The name of the matrix that a file would hold. Some collections have plant.A with no extension."""
    stem, _, extension = filename.lower().rpartition(".")
    if f".{extension}" in MATRIX_FILES:
        return stem.strip()
    return filename.lower() if stem and extension in ("a", "b", "c", "d", "e", "k", "m") else None


def _read(files: dict[str, Path], answers: Answers) -> Contents:
    filenames: dict[str, list[str]] = {}
    for filename in files:
        if variable := _variable(filename):
            filenames.setdefault(variable, []).append(filename)
    if not find_models(filenames):
        return _read_whole(files, answers.get("name"))
    found = choose_model(filenames, answers.get("name"))
    used = {}
    for variable in found.roles.values():
        if len(filenames[variable]) > 1:
            raise Flh2Error(f"{listing(filenames[variable])} stand for the same matrix. Keep one of them.")
        used[variable] = filenames[variable][0]
    size = sum(files[filename].stat().st_size for filename in used.values())
    check_bytes(size)
    stored = {}
    for variable, filename in used.items():
        model_names = list(used) if variable == found.main else []
        stored[variable] = (filename, _matrix(files[filename], filename, model_names))
    for variable in _strays(filenames, found):
        filename = filenames[variable][0]
        if not _is_paperwork(filename, found):
            stored[variable] = (filename, _stray_matrix(files[filename], filename, size))
    for filename in files:
        stem = _stem(filename)
        if stem not in filenames and not _variable(filename) and not _is_paperwork(filename, found):
            stored[stem] = (filename, Unusable(f"{filename} is none of {', '.join(MATRIX_FILES)}."))
    return _variables(stored, found, answers), found


def _strays(names: Collection[str], found: Found) -> list[str]:
    """The files or sheets beside a model that belong to none."""
    taken = {name for model in find_models(names) for name in model.roles.values()}
    return [name for name in names if name not in taken and found.is_near(name)]


def _stem(filename: str) -> str:
    return filename.lower().removesuffix(PurePosixPath(filename.lower()).suffix)


def _is_paperwork(filename: str, found: Found) -> bool:
    """A script called E.m may well make a matrix of the model, and plant.M beside plant.A is one."""
    if found.core(_stem(filename)) in ("d", "e") or filename.lower() == f"{found.prefix}m":
        return False
    return bool(PAPERWORK.fullmatch(PurePosixPath(filename).name.lower()))


def _stray_matrix(path: Path, filename: str, model_size: int) -> Any:
    """A file beside the model is looked into, unless it is far larger than the model's own."""
    if path.stat().st_size > max(STRAY_BYTES, 10 * model_size):
        return Unusable("is too large to be looked into.")
    try:
        return _matrix(path, filename, [])
    except Flh2Error:
        return Unusable("cannot be read as one matrix.")


def _variables(stored: dict[str, tuple[str, Any]], found: Found, answers: Answers) -> dict[str, Any]:
    """The value of each file or sheet. The tables that the model uses are read in one number format."""
    letters = {name: letter for letter, name in found.roles.items()}
    variables, texts, names = {}, {}, {}
    for name, (filename, value) in stored.items():
        role = answers.stated("roles", name, rivals=stored)
        if (
            not isinstance(value, str)
            or letters.get(name) == "Ts"
            or (name not in letters and UNIT_WORD.search(found.core(name)))
        ):
            variables[name] = value
        elif role != UNUSED and (name in letters or role is not None):
            key = letters.get(name, filename)
            texts[key] = MatrixText(filename, value)
            names[key] = name
        else:
            variables[name] = preview_matrix(value)
    shapes = {letter: getattr(variables.get(name), "shape", ()) for letter, name in found.roles.items()}
    for key, table in read_matrices(texts, answers, shapes).items():
        variables[names[key]] = table
    return variables


def _read_whole(files: dict[str, Path], name: str | None) -> Contents:
    """No set of matrices is here, but there may be one file with a whole model."""
    whole = [filename for filename in files if PurePosixPath(filename).suffix.lower() in CONTAINERS]
    if len(whole) != 1:
        raise Flh2Error(
            f"It holds no set of matrices, {f'only {listing(files)}' if files else 'and no files'}. It needs "
            "one file for each of A, B and C, named like A.csv, plant_a.txt or plant.A.mtx. To read a file "
            "that holds a whole model, give that file's path."
        )
    suffix = PurePosixPath(whole[0]).suffix.lower()
    check_signature(files[whole[0]], suffix, whole[0])
    return CONTAINERS[suffix](files[whole[0]], name), None


def _matrix(path: Path, filename: str, model_names: list[str]) -> Any:
    """A file's matrix, or the text of a table, as the number format is decided for all tables at once."""
    suffix = PurePosixPath(filename).suffix.lower()
    check_signature(path, suffix, filename)
    try:
        if suffix == ".npy":
            return read_npy(path)
        if suffix == ".npz":
            return _only(read_npz(path, None), filename)
        if suffix == ".xlsx":
            return _only(read_sheets(path), filename)
        if is_mat(path) if suffix == ".mat" else is_octave(path):  # save -ascii writes a table into a .mat
            return _only(read_mat(path), filename)
    except Flh2Error as error:
        raise Flh2Error(f"{filename}: {error}") from None
    except Exception as error:  # the readers of other packages fail on a damaged file in any way at all
        raise Flh2Error(f"{filename} {DAMAGED}") from error
    text = read_text(path)
    return read_market(text, filename, model_names) if is_market(text) else text


def _only(variables: dict[str, Any], filename: str) -> Any:
    stem = PurePosixPath(filename).stem.lower()
    matches = [value for key, value in variables.items() if len(variables) == 1 or key.lower() == stem]
    if len(matches) != 1:
        raise Flh2Error(f"It should hold one matrix, but holds {listing(variables) or 'nothing'}.")
    return matches[0]
