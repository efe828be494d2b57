"""The reduction methods, their table, and `reduce` and `compare`, which run them."""

from ._columns import COLUMNS as COLUMNS
from ._columns import column_names as column_names
from ._columns import columns_of as columns_of
from ._columns import least_noise_level as least_noise_level
from ._columns import noise_notes as noise_notes
from ._columns import row_remarks as row_remarks
from ._compare import Comparison, attempt, compare, compare_orders
from ._options import check_options as check_options
from ._options import check_order as check_order
from ._options import find_method as find_method
from ._options import highest_order as highest_order
from ._options import labelled as labelled
from ._options import least_order as least_order
from ._reduce import reduce
from ._reduce_lpv import reduce_lpv
from ._table import DEFAULT_METHODS, METHODS
from ._table import default_methods as default_methods
from .direct import band_filter
from .structure import Structure

__all__ = [
    "DEFAULT_METHODS",
    "METHODS",
    "Comparison",
    "Structure",
    "attempt",
    "band_filter",
    "compare",
    "compare_orders",
    "reduce",
    "reduce_lpv",
]
