"""The reduction methods, their table, and `reduce` and `compare`, which run them."""

from ._compare import Comparison, attempt, compare
from ._filters import band_filter
from ._lpv import reduce_lpv
from ._reduce import reduce
from ._structure import Structure
from ._table import DEFAULT_METHODS, METHODS

__all__ = [
    "DEFAULT_METHODS",
    "METHODS",
    "Comparison",
    "Structure",
    "attempt",
    "band_filter",
    "compare",
    "reduce",
    "reduce_lpv",
]
