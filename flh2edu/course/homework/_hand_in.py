"""Reading one student's file, and judging the model in it."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flh2edu.core import Flh2Error, StateSpace
from flh2edu.io import OpenQuestion, TooManyStates, load

from ._archive import File
from ._band_task import Task
from ._identifiers import file_name
from ._likeness import Likeness, likeness
from ._loop_task import LoopTask
from ._verdict import Grade, judge, too_large

MAX_STATES = 200  # ten times what any answer needs; a larger model is not even put together
MAX_READINGS = 100  # tries at a file that raises questions; each of those has about three answers


class Judged(NamedTuple):
    """A grade, with the model and its likeness to the task if it could be measured."""

    grade: Grade
    model: StateSpace | None = None
    likeness: Likeness | None = None


def judge_files(task: Task | LoopTask, files: list[File], scratch: Path) -> Judged:
    if not files:
        reason = f"There is no file {file_name(task.identifier)}.mat, .npz or .json."
        return Judged(Grade(task, "missing", reason, needs_review=True))
    try:
        if len(files) > 1:
            raise Flh2Error("There are several files. Hand in one.")
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return _judge_file(task, files[0].copy_to(scratch))
    except OpenQuestion as error:  # a student cannot answer it
        facts = [words for words in re.split(r"(?<=[.?]) ", error.question) if not words.endswith("?")]
        reason = f"{facts[0] if facts else error.question} Save only the reduced model."
    except Flh2Error as error:
        reason = re.sub(r"^model\.\w+: ", "", str(error))
    except Exception as error:  # whatever one student's numbers cause, the others are still graded
        reason = f"It cannot be measured ({type(error).__name__})."
    return Judged(Grade(task, "broken", reason, needs_review=True))


def _judge_file(task: Task | LoopTask, path: Path) -> Judged:
    """The task settles what the file leaves open: it is continuous, and no misreading earns points."""
    try:
        return _judge_reading(task, path, {"dt": 0})
    except OpenQuestion as question:
        best = None
        for judged in _readings(task, path, question):
            if judged.grade.result == "pass":
                return judged
            if judged.grade.share:
                best = best or judged
        if best is None:
            raise
        return best
    except Flh2Error:  # it may say that it is discrete
        return _judge_reading(task, path, {})


def _readings(task: Task | LoopTask, path: Path, first: OpenQuestion) -> Iterator[Judged]:
    """What the file gives with each answer to its questions, first as a workspace with other variables."""
    waiting = [{"dt": 0, "roles": "others=unused"}, *_answered({"dt": 0}, first)]
    for _ in range(MAX_READINGS):
        if not waiting:
            return
        answers = waiting.pop(0)
        try:
            yield _judge_reading(task, path, answers)
        except OpenQuestion as question:
            waiting[:0] = _answered(answers, question)
        except Flh2Error:
            continue


def _answered(answers: dict[str, Any], question: OpenQuestion) -> list[dict[str, Any]]:
    if question.keyword in ("dt", "name"):  # of several models, the student has to choose
        return []
    choices = [choice for choice in question.choices if choice != answers.get(question.keyword)]
    return [answers | {question.keyword: choice} for choice in choices]


def _judge_reading(task: Task | LoopTask, path: Path, answers: dict[str, Any]) -> Judged:
    try:
        model = load(path, max_states=MAX_STATES, **answers)
    except TooManyStates as error:
        return Judged(too_large(task, error.states))
    if not isinstance(model, StateSpace):
        raise Flh2Error(f"It holds {model!r}. Hand in the reduced model.")
    grade = judge(task, model)
    if grade.stable is None:  # it was not measured
        return Judged(grade)
    return Judged(grade, model, likeness(model, task))
