"""Which rows of a measurement to use: it may hold one sweep, several below each other, or repeated readings.

Rows are merged without a question if that cannot mix two different measurements. In this module `frequency`
has an entry for each row, and `values` has the row's numbers of the response.
"""

import itertools
from collections.abc import Collection, Mapping

import numpy as np

from ._questions import Answers, OpenQuestion

ALL = "all"
MOST_SWEEPS = 50  # that are offered; with more, the rows are rather in no order at all
MOST_DESCRIBED = 4  # sweeps in the words of the question
SHUFFLED_RUN = 3  # rows in no order rise or fall for fewer rows than this, on average
AGREEMENT = 0.05  # values this close at one frequency are repeated readings of one thing


def choose_rows(
    frequency: np.ndarray,
    values: np.ndarray,
    unit_changes: Collection[int],
    labels: Mapping[int, str],
    answers: Answers,
) -> np.ndarray:
    """The indices of the rows to use. `labels` are the words that stand above some of the rows."""
    sweeps = _split_sweeps(frequency, unit_changes)
    choices = {str(number): rows for number, rows in enumerate(sweeps[:MOST_SWEEPS], 1) if len(rows) > 1}
    if not unit_changes:
        choices[ALL] = np.arange(len(frequency))
    answer = answers.get("sweep", "").strip().lower()
    if answer in choices:
        return choices[answer]
    if not answer and not unit_changes and not _may_conflict(frequency, values, sweeps):
        return choices[ALL]

    if len(sweeps) == 1:
        choices.pop("1", None)
    words = f"Which sweep is meant{_describe(choices, frequency, labels)}?"
    if unit_changes:
        raise OpenQuestion(words, "sweep", choices, finding="Its units change on the way.")
    words += f" With {ALL}, they are merged, and values at one frequency are averaged."
    finding = f"It has no sweep {answer[:20]!r}." if answer else "Its frequencies repeat or start again."
    raise OpenQuestion(words, "sweep", choices, finding=finding)


def idle_rows(frequency: np.ndarray, values: np.ndarray, *, is_polar: bool) -> np.ndarray:
    """For each row, whether it is one of the rows of zeros that an instrument writes while it waits.

    A single such row is a measurement if the response may head for it, as that of a high-pass does.
    """
    zeros = (frequency == 0) & ~values.any(axis=1)
    if not zeros.any():
        return zeros
    lowest = [row for row in np.argsort(frequency) if frequency[row] > 0][:2]
    if len(lowest) < 2:
        return np.zeros_like(zeros)
    first, second = np.linalg.norm(values[lowest], axis=1)
    may_head_for_zero = is_polar or first < second
    if zeros.sum() == 1 and may_head_for_zero:
        return np.zeros_like(zeros)
    return zeros


def _split_sweeps(frequency: np.ndarray, unit_changes: Collection[int]) -> list[np.ndarray]:
    """The rows of each sweep. Rows without a frequency are in none."""
    rows = np.flatnonzero(np.isfinite(frequency))
    _, counts = np.unique(frequency[rows], return_counts=True)
    if not unit_changes and len(counts) > 1 and counts.min() == counts.max() > 1:
        # Each frequency comes equally often, so its k-th row is in the k-th sweep.
        order = rows[np.argsort(frequency[rows], kind="stable")]
        return [np.sort(order[k :: counts[0]]) for k in range(counts[0])]
    # Otherwise a sweep ends where the frequencies turn back.
    starts = set(np.searchsorted(rows, list(unit_changes)).tolist())
    direction = 0.0
    for index, step in enumerate(np.sign(np.diff(frequency[rows])).tolist(), 1):
        if index in starts or step * direction < 0:
            starts.add(index)
            direction = 0.0
        elif direction == 0:
            direction = step
    return np.split(rows, sorted(starts))


def _may_conflict(frequency: np.ndarray, values: np.ndarray, sweeps: list[np.ndarray]) -> bool:
    """Whether merging the rows could mix two different measurements."""
    order = np.argsort(frequency, kind="stable")
    repeats = np.flatnonzero(np.diff(frequency[order]) == 0)
    first = values[order[repeats]]
    second = values[order[repeats + 1]]
    with np.errstate(all="ignore"):
        differences = np.linalg.norm(first - second, axis=1) / np.linalg.norm(first, axis=1)
    if (differences > AGREEMENT).any():
        return True
    if len(sweeps) < 2 or min(map(len, sweeps)) < 2:
        return False
    if 2 * len(repeats) >= len(frequency):  # the same sweep again
        return bool((differences > 0).any())
    spans = sorted((frequency[rows].min(), frequency[rows].max()) for rows in sweeps)
    overlap = any(next_low < high for (_, high), (next_low, _) in itertools.pairwise(spans))
    is_shuffled = len(sweeps) > 2 and len(frequency) <= SHUFFLED_RUN * len(sweeps)
    return overlap and not is_shuffled


def _describe(choices: Mapping[str, np.ndarray], frequency: np.ndarray, labels: Mapping[int, str]) -> str:
    """The first few sweeps in brackets: by their labels if each has its own, or else by their frequencies."""
    sweeps = {key: rows for key, rows in choices.items() if key != ALL}
    if not sweeps:
        return ""
    names = [" ".join(labels.get(rows[0], "").split())[:60] for rows in sweeps.values()]
    if not all(names) or len(set(names)) < len(names):
        names = [f"from {frequency[rows[0]]:g} to {frequency[rows[-1]]:g}" for rows in sweeps.values()]
    described = [f"{key}: {name}" for key, name in zip(sweeps, names, strict=True)]
    return f" ({'; '.join(described[:MOST_DESCRIBED])})"
