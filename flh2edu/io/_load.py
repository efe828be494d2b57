"""Reading a model from a file or a folder."""

import math
import os
import warnings
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from flh2edu.core import Flh2Error, FrequencyData, SparseModel, StateSpace

from ._assemble import assemble
from ._containers import CONTAINERS
from ._decoding import read_text
from ._errors import AssumptionWarning, OpenQuestion, argument
from ._folder import MATRIX_FILES, TEXT, Contents, read_folder, read_workbook, read_zip
from ._limits import check_bytes
from ._matlab import read_mat
from ._measured import Answers, Samples, from_table, from_variables
from ._names import choose_model, find_models
from ._octave import is_octave
from ._signatures import check_signature
from ._table import read_columns
from ._time import sample_time
from ._touchstone import ENDING, read_touchstone
from ._workbook import read_sheets

ENDINGS = (*dict.fromkeys([*CONTAINERS, ".zip", *MATRIX_FILES]), ".s1p", ".s2p", ".s3p", ".s4p", ".ts")


def load(
    path: str | os.PathLike[str],
    name: str | None = None,
    dt: float | None = None,
    *,
    frequency: str | None = None,
    frequency_unit: str | None = None,
    magnitude_unit: str | None = None,
    phase_unit: str | None = None,
    columns: str | None = None,
    sheet: str | None = None,
) -> StateSpace | SparseModel | FrequencyData:
    """Read a model, or a measured frequency response.

    Parameters
    ----------
    path
        A MAT, NPZ or JSON file; a folder or zip file with one file for each matrix, such as A.csv or
        plant.A.mtx; a table as CSV, text or Excel; or a Touchstone file. The extension gives the type.
    name
        Which model or response to read, if there are several. The error without it lists their names.
    dt
        The sample time in seconds, or 0 for continuous time, where the file leaves it open.
    frequency
        The column or variable that holds a measurement's frequencies, if its name does not show that.
    frequency_unit, magnitude_unit, phase_unit
        "Hz" (also "kHz", ...) or "rad/s"; "dB" or "linear"; "deg" or "rad". They are never guessed, so
        give those that the headings leave out.
    columns
        Headings in place of a table's own, such as ``"Hz, dB, deg"``.
    sheet
        Which sheet of a workbook holds the measurement.

    Returns
    -------
    StateSpace, SparseModel or FrequencyData
        A `SparseModel` if the matrices are sparse and have more than 5,000 states. The ``notes`` say what
        had to be assumed. Each note is also an `AssumptionWarning`.

    Raises
    ------
    OpenQuestion
        If one of the arguments is needed. It is a `Flh2Error`.
    Flh2Error
        If the file holds nothing usable, or more than 500 MB.
    """
    if not isinstance(path, str | os.PathLike):
        raise Flh2Error(f"load needs the path of a file or folder, not a {type(path).__name__}.")
    if dt is not None and not (isinstance(dt, Real) and 0 <= dt < math.inf):
        raise Flh2Error(f"dt must be a sample time in seconds, or 0 for continuous time, not {dt!r}.")
    answers = _given(
        name=name,
        frequency=frequency,
        frequency_unit=frequency_unit,
        magnitude_unit=magnitude_unit,
        phase_unit=phase_unit,
        columns=columns,
        sheet=sheet,
    )
    path = Path(os.path.expanduser(path))
    try:
        loaded = _load(path, answers, None if dt is None else float(dt))
    except Flh2Error as error:
        error.args = (f"{path.name or path}: {error}",)
        raise
    for note in loaded.notes:
        warnings.warn(f"{path.name}: {note}", AssumptionWarning, stacklevel=2)
    return loaded


def _given(**answers: str | None) -> Answers:
    for keyword, answer in answers.items():
        if not isinstance(answer, str | None):
            raise Flh2Error(f"{keyword} must be text, in quotes, not {answer!r}.")
    return {keyword: answer for keyword, answer in answers.items() if answer is not None}


def _load(path: Path, answers: Answers, dt: float | None) -> StateSpace | SparseModel | FrequencyData:
    notes: list[str] = []
    name = answers.get("name")
    contents = _read(path, answers, notes)
    if isinstance(contents, list):
        return FrequencyData(*from_table(contents, answers, notes), dt or None, notes=notes)
    variables, found = contents
    if found is None and (samples := _measurement(variables, answers, notes)):
        return FrequencyData(*samples, dt or None, notes=notes)
    found = found or choose_model(variables, name)
    if extra := answers.keys() - {"name"}:
        raise Flh2Error(f"It holds a model and no measurement. Leave out {argument(min(extra))}.")
    model = assemble(variables, found, notes)
    dt = sample_time(model, variables, found, dt, notes)
    if isinstance(model, StateSpace):
        return StateSpace(model.A, model.B, model.C, model.D, dt or None, notes=(*model.notes, *notes))
    if dt:
        raise Flh2Error(
            f"A sparse model must be continuous, but this one has the sample time {dt:g} s. If that is a "
            f"mistake, give {argument('dt')} as 0."
        )
    return SparseModel(model.A, model.B, model.C, model.D, model.E, notes=notes)


def _measurement(variables: Mapping[str, Any], answers: Answers, notes: list[str]) -> Samples | None:
    """Beside a model, a response is read only if the arguments ask for it."""
    named = np.iscomplexobj(variables.get(answers.get("name", ""), 0))
    if named or answers.keys() - {"name"} or not find_models(variables):
        return from_variables(variables, answers, notes)
    return None


def _read(path: Path, answers: Answers, notes: list[str]) -> Contents | list[tuple[str, Any]]:
    """The variables of a file, or the columns of a table."""
    name, suffix = answers.get("name"), path.suffix.lower()
    try:
        if path.is_dir():
            return read_folder(path, name, notes)
        _check_file(path)
        if suffix == ".zip":
            return read_zip(path, name, notes)
        if suffix in CONTAINERS or is_octave(path):
            return CONTAINERS.get(suffix, read_mat)(path, name), None
        if suffix in TEXT:
            return read_columns(read_text(path), notes)
        if ENDING.fullmatch(suffix):
            return read_touchstone(path, notes)
        if suffix == ".xlsx":
            sheets = read_sheets(path)
            if find_models(sheets) and "sheet" not in answers:
                return read_workbook(sheets, name, notes)
            return read_columns(_one_sheet(sheets, answers.get("sheet")), notes)
    except Flh2Error:
        raise
    except PermissionError as error:
        raise Flh2Error("You have no permission to read it.") from error
    except Exception as error:  # the readers of other packages fail on a damaged file in any way at all
        raise Flh2Error(
            "It cannot be read: it is damaged, cut short, or not the type of file that its name says. "
            "Copy or save it again."
        ) from error
    raise Flh2Error(
        "A file of this type holds one matrix. Give the folder or zip file with all of A, B and C."
        if suffix in MATRIX_FILES
        else "This type of file cannot be read. Give a MAT, NPZ, JSON, zip, CSV, XLSX or Touchstone file."
    )


def _one_sheet(sheets: dict[str, str], sheet: str | None) -> str:
    if sheet is None and len(sheets) < 2:
        return "".join(sheets.values())
    if sheet is None or sheet not in sheets:
        raise OpenQuestion("Which sheet holds the measurement?", "sheet", sheets)
    return sheets[sheet]


def _check_file(path: Path) -> None:
    if not path.is_file():
        raise Flh2Error(f"There is no such file or folder in {path.absolute().parent}.")
    if path.stat().st_size == 0:
        raise Flh2Error("The file is empty. Copy or save it again.")
    check_bytes(path.stat().st_size)
    check_signature(path, path.suffix.lower())
