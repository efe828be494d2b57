"""Tables 1 and 2 of D. Petersson and J. Löfberg, "Model Reduction using a Frequency-Limited H2-Cost"."""

from typing import Any, NamedTuple

from flh2edu.core import Reduction, StateSpace
from flh2edu.methods import compare

COLUMNS = ("error", "relative error", "relative peak error", "largest real part of a pole")
ROWS = {
    "Hankel": "hankel",
    "Hankel with filter": "hankel-filtered",
    "Modified Gawronski": "modified-gawronski",
    "Gawronski": "gawronski",
    "Proposed method": "petersson",
}
AGREEMENT = 0.015  # a recomputed figure agrees if it is within this fraction of the printed one


class Table(NamedTuple):
    """An example's settings, and the figures that the paper prints for each of ROWS."""

    order: int
    band: tuple[float, float]
    printed: tuple[tuple[float, float, float, float], ...]


FIRST = Table(
    order=2,
    band=(0, 1.7),
    printed=(
        (1.77, 1.01, 1.00, -1.59e-3),
        (2.93, 1.67, 2.14, -4.03e-2),
        (1.77, 1.01, 1.00, -1.51e-3),
        (9.14e-2, 5.21e-2, 3.35e-2, -9.88e-2),
        (8.51e-2, 4.85e-2, 3.26e-2, -9.94e-2),
    ),
)
SECOND = Table(
    order=3,
    band=(1.5, 3.2),
    printed=(
        (9.27e-1, 3.05, 9.59e-1, -3.54e-3),
        (4.58e-1, 1.50, 1.71, -2.02e-2),
        (3.10e-1, 1.02, 9.89e-1, -3.78e-3),
        (3.30e-2, 1.09e-1, 4.36e-2, -2.86e-2),
        (2.72e-2, 8.94e-2, 5.34e-2, -2.86e-2),
    ),
)


class Row(NamedTuple):
    """A recomputed row: the reduced model, its figure for each of COLUMNS, and which of them agree."""

    model: StateSpace
    figures: tuple[float, ...]
    agree: tuple[bool, ...]


def recompute(model: StateSpace, table: Table, hankel: str = "hankel", **options: Any) -> list[Row]:
    """Run the paper's five methods, with the method `hankel` for its first row."""
    results = compare(model, table.order, table.band, ROWS | {"Hankel": hankel}, **options)
    return [_row(result, printed) for result, printed in zip(results.values(), table.printed, strict=True)]


def _row(result: Reduction, printed: tuple[float, ...]) -> Row:
    figures = result.error, result.relative_error, result.relative_peak_error, result.max_real_pole
    agree = tuple(abs(ours / theirs - 1) < AGREEMENT for ours, theirs in zip(figures, printed, strict=True))
    return Row(result.model, figures, agree)
