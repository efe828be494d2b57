"""Models, bands, responses, Gramians, norms, the paper's cost, and results.

`__all__` is public. The other names are declared for the packages above, and may change.
"""

from .._numerics import Cancelled, Flh2Error, interruptible, largest_gain
from ._band import Band, as_band
from ._bode import bode, frequency_grid, frequency_range
from ._checks import pole_text as pole_text
from ._checks import positive_number as positive_number
from ._checks import real_array as real_array
from ._checks import real_vector as real_vector
from ._checks import whole_number as whole_number
from ._cost import cost_and_gradient
from ._criteria import CRITERIA as CRITERIA
from ._criteria import FIGURE_TITLES as FIGURE_TITLES
from ._criteria import Criterion as Criterion
from ._criteria import Multiplicative as Multiplicative
from ._criteria import PeakCriterion as PeakCriterion
from ._criteria import default_criterion as default_criterion
from ._data import FrequencyData
from ._data import ResponseFunction as ResponseFunction
from ._descriptor import NoStateSpace as NoStateSpace
from ._gramians import gramians, hankel_singular_values
from ._model import StateSpace, as_model
from ._model import assumptions as assumptions
from ._model import named_like as named_like
from ._model import require_same_signals as require_same_signals
from ._model import require_same_time as require_same_time
from ._model import require_stable as require_stable
from ._model import static_model as static_model
from ._noise import is_passive as is_passive
from ._noise import local_gain as local_gain
from ._noise import scatter as scatter
from ._norms import h2_norm, hinf_norm
from ._originals import Original as Original
from ._originals import as_original as as_original
from ._originals import band_of as band_of
from ._originals import parts_of as parts_of
from ._other_targets import SURROGATE_TOLERANCE as SURROGATE_TOLERANCE
from ._other_targets import DataTarget as DataTarget
from ._other_targets import SparseTarget as SparseTarget
from ._other_targets import target_of as target_of
from ._other_targets import whole_target as whole_target
from ._sparse import MOST_SPARSE_SIGNALS as MOST_SPARSE_SIGNALS
from ._sparse import SparseModel
from ._sparse_poles import unstable_pole as unstable_pole
from ._spikes import Evidence as Evidence
from ._spikes import evidence_for as evidence_for
from ._spikes import pole_frequencies as pole_frequencies
from ._spikes import sharp_poles as sharp_poles
from ._spikes import uncertainty as uncertainty
from ._target import Target as Target
from ._target import Weights as Weights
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
