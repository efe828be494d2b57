"""Models, bands, responses, Gramians, norms, the paper's cost, and results."""

from ._band import Band, as_band
from ._bode import bode, frequency_grid, frequency_range
from ._cost import cost_and_gradient
from ._errors import Flh2Error
from ._gramians import gramians, hankel_singular_values
from ._model import StateSpace
from ._norms import h2_norm, hinf_norm
from ._peers import as_model
from ._responses import largest_gain
from ._result import Reduction
from ._running import Cancelled, interruptible

__all__ = [
    "Band",
    "Cancelled",
    "Flh2Error",
    "Reduction",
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
