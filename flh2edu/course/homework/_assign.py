"""Making the tasks, and writing them."""

import os
import re
import tempfile
import textwrap
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from flh2edu.core import Flh2Error, StateSpace
from flh2edu.io import load, save, write_whole

from ._band_task import Task, band_task
from ._identifiers import canonical, check_identifiers, file_name
from ._loop_task import LoopTask, check_loop_task, loop_task
from ._roster import Roster

KINDS: dict[str, Callable[[str, str], Task | LoopTask]] = {"band": band_task, "loop": loop_task}


def make_task(identifier: str, seed: int | str, kind: str = "band") -> Task | LoopTask:
    """The task of one student, which is the same on every machine. Letter case does not matter.

    Parameters
    ----------
    identifier, seed
        The student, and the secret number or word of the homework.
    kind : {"band", "loop"}
        A `Task`, to reduce a plant on a band, or a `LoopTask`, to reduce a controller.

    Examples
    --------
    >>> import flh2edu as fl
    >>> task = make_task("ada", seed=7)
    >>> fl.reduce(task.model, task.order, task.band).relative_error < task.target
    True
    """
    if not isinstance(identifier, str) or not identifier.strip() or not str(seed).strip():
        raise Flh2Error("A task needs an identifier, as text, and a seed. Give both.")
    if kind not in KINDS:
        raise Flh2Error(f"There is no homework of the kind {kind!r}. Choose {' or '.join(KINDS)}.")
    return KINDS[kind](identifier, str(seed).strip())


def assign(
    identifiers: Iterable[str], seed: int | str, folder: str | os.PathLike[str], kind: str = "band"
) -> list[Task | LoopTask]:
    """Write a folder for each student, with task.txt, plant.mat and, for a loop, controller.mat.

    No file holds the seed or the answer. No file is ever replaced by a different one, so running it again
    after the roster has grown only adds the new students. A folder with other homework is refused.
    """
    folder = Path(os.path.expanduser(folder))
    tasks = [make_task(identifier, seed, kind) for identifier in check_identifiers(identifiers)]
    files: dict[Path, bytes] = {}
    for task in tasks:
        if isinstance(task, LoopTask):
            check_loop_task(task)
        own = Path(folder, file_name(task.identifier))
        files[own / "task.txt"] = _sheet(task).encode()
        files |= {own / name: _mat_bytes(model) for name, model in task.models().items()}
    try:
        for path, contents in files.items():
            if path.exists() and path.read_bytes() != contents:
                raise Flh2Error(
                    f"{path} exists and differs: was the seed or the kind another? Choose an empty folder."
                )
        found = confirmed_by(folder, seed, kind, "Choose an empty folder.")
        check_one_column(
            folder, found, identifiers, "Give the --column that you gave before, or choose an empty folder."
        )
        for path, contents in files.items():
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(path, contents)
    except OSError as error:
        raise Flh2Error(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
    return tasks


def confirmed_by(folder: Path, seed: int | str, kind: str, remedy: str) -> list[str]:
    """The students whose tasks are in a folder that `assign` wrote, or in one student's part of that.

    It is an error if this seed and kind give any of them another task.
    """
    identifiers = []
    for sheet in sorted([*folder.glob("task.txt"), *folder.glob("*/task.txt")]):
        named = re.search(r"^Homework for (.+)", sheet.read_text("utf-8", errors="replace"), re.M)
        plant = sheet.with_name("plant.mat")
        if named is None or not plant.is_file():
            continue
        found = load(plant)
        expected = make_task(named[1], seed, kind).models()[plant.name]
        if not (isinstance(found, StateSpace) and np.array_equal(found.A, expected.A)):
            raise Flh2Error(f"The task in {sheet.parent} was set with another seed or kind. {remedy}")
        identifiers.append(named[1])
    return identifiers


def check_one_column(folder: Path, found: list[str], identifiers: Iterable[str], remedy: str) -> None:
    """Refuse if the tasks that were `found` in a folder were set with another column of this roster."""
    if not isinstance(identifiers, Roster):
        return
    own, cells = set(map(canonical, identifiers)), set(map(canonical, identifiers._cells()))
    agreeing = [name for name in found if canonical(name) in own]
    others = [name for name in found if canonical(name) in cells and canonical(name) not in own]
    if 2 * len(others) > len(agreeing):  # a few may be there by chance, as the names of partners
        raise Flh2Error(
            f"{folder} has tasks for identifiers such as {others[0]!r}, which are in another column of the "
            f"roster than {identifiers[0]!r}. A student must have only one task. {remedy}"
        )


def _sheet(task: Task | LoopTask) -> str:
    name = file_name(task.identifier)
    return task.sheet(
        title=task.title,
        rule="=" * len(task.title),
        identifier=task.identifier,
        story=textwrap.fill(task.story, 80),
        name=name,
        file=f"{name}.mat",
    )


def _mat_bytes(model: StateSpace) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "model.mat")
        save(model, path)
        return path.read_bytes()
