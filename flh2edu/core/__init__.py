"""Bands, the four kinds of original, their analysis, and the criteria by which a reduced model is judged.

`__all__` is public. The other names are declared for the packages above, and may change.
"""

from .._numerics import Cancelled, Flh2Error, interruptible, largest_gain
from ._analysis import as_original as as_original
from ._analysis import (
    bode,
    cost_and_gradient,
    frequency_grid,
    frequency_range,
    gramians,
    h2_norm,
    hankel_singular_values,
    hinf_norm,
)
from ._band import Band, as_band
from ._checks import positive_number as positive_number
from ._checks import real_array as real_array
from ._checks import real_vector as real_vector
from ._checks import whole_number as whole_number
from ._criteria import CRITERIA as CRITERIA
from ._criteria import H2 as H2
from ._criteria import Criterion as Criterion
from ._criteria import FigureColumn as FigureColumn
from ._criteria import Multiplicative as Multiplicative
from ._criteria import PeakCriterion as PeakCriterion
from ._criteria import Weights as Weights
from ._data import FrequencyData
from ._descriptor import NoStateSpace as NoStateSpace
from ._model import StateSpace, as_model
from ._model import UnstableModel as UnstableModel
from ._model import named_like as named_like
from ._model import require_same_signals as require_same_signals
from ._model import require_same_time as require_same_time
from ._model import require_stable as require_stable
from ._model import static_model as static_model
from ._noise import Evidence as Evidence
from ._noise import evidence_for as evidence_for
from ._noise import local_gain as local_gain
from ._noise import pole_frequencies as pole_frequencies
from ._noise import scatter as scatter
from ._noise import sharp_poles as sharp_poles
from ._noise import uncertainty as uncertainty
from ._notes import AnyNote as AnyNote
from ._notes import Argument as Argument
from ._notes import Frequency as Frequency
from ._notes import Note as Note
from ._notes import Poles as Poles
from ._notes import Wording as Wording
from ._notes import distinct as distinct
from ._notes import joined as joined
from ._notes import message_of as message_of
from ._original import SURROGATE_TOLERANCE as SURROGATE_TOLERANCE
from ._original import Original as Original
from ._original import least_decay as least_decay
from ._sparse import MOST_SPARSE_SIGNALS as MOST_SPARSE_SIGNALS
from ._sparse import SparseModel
from ._target import Target as Target
from ._target import response_at as response_at
from ._target import whole_peak as whole_peak
from ._transfer import transfer_matrix as transfer_matrix

__all__ = [
    "Band",
    "Cancelled",
    "Flh2Error",
    "FrequencyData",
    "SparseModel",
    "StateSpace",
    "as_band",
    "as_model",
    "bode",
    "cost_and_gradient",
    "frequency_grid",
    "frequency_range",
    "gramians",
    "h2_norm",
    "hankel_singular_values",
    "hinf_norm",
    "interruptible",
    "largest_gain",
]
