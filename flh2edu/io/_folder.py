"""The variables of a folder or zip file that has one file for each matrix."""

import re
import tempfile
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from flh2edu.core import Flh2Error

from ._containers import CONTAINERS, read_npy, read_npz
from ._decoding import read_text
from ._errors import DAMAGED, listing
from ._limits import check_bytes
from ._market import is_market, read_market
from ._matlab import is_mat, read_mat
from ._names import Found, choose_model, find_models
from ._octave import is_octave
from ._signatures import check_signature
from ._text import read_tables
from ._workbook import read_sheets

TEXT = (".csv", ".tsv", ".txt", ".dat")
MATRIX_FILES = (*TEXT, ".mtx", ".mm", ".mat", ".npy", ".npz", ".xlsx")
# Files that nobody would expect in the model, unless they are named like a matrix.
PAPERWORK = re.compile(
    r"(readme|licen[sc]e|copying|thumbs\.db|desktop\.ini).*|.*\.(md|rst|pdf|html|png|jpe?g|svg|py|ipynb|m|r|jl)"
)
Contents = tuple[dict[str, Any], Found | None]  # the variables, and the model if it is already chosen


def read_folder(folder: Path, name: str | None, notes: list[str]) -> Contents:
    files = {path.name: path for path in sorted(folder.iterdir()) if path.is_file() and _wanted(path.name)}
    return _read(files, name, notes)


def read_zip(path: Path, name: str | None, notes: list[str]) -> Contents:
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


def read_workbook(sheets: dict[str, str], name: str | None, notes: list[str]) -> Contents:
    """A workbook with one sheet for each matrix."""
    found = choose_model(sheets, name)
    tables = read_tables({role: (f"sheet {key}", sheets[key]) for role, key in found.roles.items()}, notes)
    taken = {key for model in find_models(sheets) for key in model.roles.values()}
    if strays := [key for key in sheets if key not in taken]:
        notes.append(f"These sheets went unused: {listing(strays)}.")
    return {found.roles[role]: table for role, table in tables.items()}, found


def _wanted(filename: str) -> bool:
    """Leaves out hidden files, and the lock files of spreadsheets."""
    return not filename.startswith((".", "~"))


def _variable(filename: str) -> str | None:
    """The name of the matrix that a file would hold. Some collections have plant.A with no extension."""
    stem, _, extension = filename.lower().rpartition(".")
    if f".{extension}" in MATRIX_FILES:
        return stem.strip()
    return filename.lower() if stem and extension in ("a", "b", "c", "d", "e", "k", "m") else None


def _read(files: dict[str, Path], name: str | None, notes: list[str]) -> Contents:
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
    if strays := _strays(files, filenames, found):
        notes.append(
            f"{listing(strays)} went unused. A matrix of the model is named as {used[found.main]} is, "
            f"and ends in one of {', '.join(MATRIX_FILES)}."
        )
    variables: dict[str, Any] = {}
    texts = {}
    for role, variable in found.roles.items():
        filename = used[variable]
        value = _matrix(files[filename], filename, list(used) if variable == found.main else [])
        if isinstance(value, str):
            texts[role] = (filename, value)
        else:
            variables[variable] = value
    shapes = {role: getattr(variables.get(variable), "shape", ()) for role, variable in found.roles.items()}
    for role, table in read_tables(texts, notes, shapes).items():
        variables[found.roles[role]] = table
    return variables, found


def _strays(files: dict[str, Path], filenames: dict[str, list[str]], found: Found) -> list[str]:
    """The files beside a model that belong to none. A missing D or E raises no error, so these get a note."""
    taken = {variable for model in find_models(filenames) for variable in model.roles.values()}
    return [
        filename
        for filename in files
        if _variable(filename) not in taken
        and PurePosixPath(filename.lower()).parent == PurePosixPath(found.main).parent
        and (
            not PAPERWORK.fullmatch(PurePosixPath(filename).name.lower())
            or {"d", "e"} & set(re.split("[^a-z]", PurePosixPath(filename).stem.lower()))
        )
    ]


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
