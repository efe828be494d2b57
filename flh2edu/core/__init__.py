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
from ._model import require_same_signals as require_same_signals
from ._model import require_same_time as require_same_time
from ._model import require_stable as require_stable
from ._model import static_model as static_model
from ._noise import is_passive as is_passive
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
from ._result import Iterate as Iterate
from ._result import Reduction
from ._result import error_for_tol as error_for_tol
from ._result import findings_of as findings_of
from ._result import judged as judged
from ._result import noted as noted
from ._result import reduced_part as reduced_part
from ._result import remarks_on as remarks_on
from ._result import stability_of as stability_of
from ._result import warnings_of as warnings_of
from ._sparse import MOST_SPARSE_SIGNALS as MOST_SPARSE_SIGNALS
from ._sparse import SparseModel
from ._sparse_poles import unstable_pole as unstable_pole
from ._spikes import Evidence as Evidence
from ._spikes import evidence_for as evidence_for
from ._spikes import pole_frequencies as pole_frequencies
from ._spikes import sharp_poles as sharp_poles
from ._target import Target as Target
from ._target import Weights as Weights
from ._target import response_at as response_at
from ._target import whole_peak as whole_peak
from ._transfer import transfer_matrix as transfer_matrix
from ._warnings import PASSIVE_GAIN as PASSIVE_GAIN
from ._warnings import TAME_RATIO as TAME_RATIO
from ._warnings import Caveat as Caveat
from ._warnings import excess_gain as excess_gain
from ._warnings import without_last as without_last

__all__ = [
    "Band",
    "Cancelled",
    "Flh2Error",
    "FrequencyData",
    "Reduction",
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
