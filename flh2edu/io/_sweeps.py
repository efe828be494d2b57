"""The sweeps in a measurement: one, or several below each other, or each frequency several times."""

import itertools
from collections.abc import Collection, Mapping

import numpy as np

from ._questions import Answers, OpenQuestion

ALL = "all"
MOST_SWEEPS = 50  # that are offered; with more, the rows are rather in no order at all
SHUFFLED_RUN = 3  # rows in no order rise or fall for fewer rows than this, on average
AGREEMENT = 0.05  # values this close at one frequency are repeated readings of one thing


def choose_rows(
    frequency: np.ndarray,
    values: np.ndarray,
    breaks: Collection[int],
    labels: Mapping[int, str],
    answers: Answers,
) -> np.ndarray:
    """The rows to use. `values` has a row for each frequency, and at the `breaks` the units change.

    `labels` are the words that stand above some of the rows.
    """
    sweeps = _sweeps(frequency, breaks)
    choices = {str(number): rows for number, rows in enumerate(sweeps[:MOST_SWEEPS], 1) if len(rows) > 1}
    if not breaks:
        choices[ALL] = np.arange(len(frequency))
    answer = answers.get("sweep", "").strip().lower()
    if answer in choices:
        return choices[answer]
    if not answer and not breaks and not _conflict(frequency, values, sweeps):
        return choices[ALL]
    if len(sweeps) == 1:
        choices.pop("1", None)
    ends = {key: frequency[rows[[0, -1]]] for key, rows in choices.items() if key != ALL}
    names = {key: f"from {first:g} to {last:g}" for key, (first, last) in ends.items()}
    titles = {key: " ".join(labels.get(choices[key][0], "").split())[:60] for key in ends}
    if all(titles.values()) and len(set(titles.values())) == len(titles):
        names = titles
    spans = [f"{key}: {name}" for key, name in names.items()][:4]
    listed = f" ({'; '.join(spans)})" if spans else ""
    together = "" if breaks else f" With {ALL}, they are merged, and values at one frequency are averaged."
    problem = f"It has no sweep {answer[:20]!r}" if answer else "Its frequencies repeat or start again"
    problem = "Its units change on the way" if breaks else problem
    raise OpenQuestion(f"{problem}. Which sweep is meant{listed}?{together}", "sweep", choices)


def _sweeps(frequency: np.ndarray, breaks: Collection[int]) -> list[np.ndarray]:
    """The rows of each sweep. Rows without a frequency are in none."""
    rows = np.flatnonzero(np.isfinite(frequency))
    _, counts = np.unique(frequency[rows], return_counts=True)
    if not breaks and len(counts) > 1 and counts.min() == counts.max() > 1:
        # Each frequency comes equally often, so its k-th row is in the k-th sweep.
        order = rows[np.argsort(frequency[rows], kind="stable")]
        return [np.sort(order[k :: counts[0]]) for k in range(counts[0])]
    starts = set(np.searchsorted(rows, list(breaks)).tolist())
    direction = 0.0
    for index, step in enumerate(np.sign(np.diff(frequency[rows])).tolist(), 1):
        if index in starts or step * direction < 0:
            starts.add(index)
            direction = 0.0
        else:
            direction = direction or step
    return np.split(rows, sorted(starts))


def _conflict(frequency: np.ndarray, values: np.ndarray, sweeps: list[np.ndarray]) -> bool:
    """Whether merging the rows could mix two different measurements."""
    order = np.argsort(frequency, kind="stable")
    repeats = np.flatnonzero(np.diff(frequency[order]) == 0)
    first, second = values[order[repeats]], values[order[repeats + 1]]
    with np.errstate(all="ignore"):
        differences = np.linalg.norm(first - second, axis=1) / np.linalg.norm(first, axis=1)
    if (differences > AGREEMENT).any():
        return True
    if len(sweeps) < 2 or min(map(len, sweeps)) < 2:
        return False
    if 2 * len(repeats) >= len(frequency):  # the same sweep again
        return bool((differences > 0).any())
    spans = sorted((frequency[rows].min(), frequency[rows].max()) for rows in sweeps)
    overlap = any(later[0] < earlier[1] for earlier, later in itertools.pairwise(spans))
    return overlap and (len(sweeps) == 2 or len(frequency) > SHUFFLED_RUN * len(sweeps))
