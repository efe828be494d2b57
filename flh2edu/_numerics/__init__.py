"""Linear algebra and quadrature on arrays. It checks no input, and none of it is public."""

from ._balancing import Balancing, balancing, minimal
from ._bilinear import continuous_band, to_continuous, to_discrete
from ._cache import lazy, remembered
from ._error import Flh2Error
from ._factors import Factors, factorize, factors_of
from ._measures import peak, resolving_panels, squared_norms
from ._pencil import Pencil, Solution, first_order, in_like_units, nearest_pole, second_order, solve_at
from ._polynomials import is_ill_conditioned, precise_roots, snapped_to_axis
from ._quadrature import gauss_legendre, graded_panels, halve, nodes_and_weights, refine, too_long
from ._responses import dynamic_response, largest_gain, rough_peak, step_response
from ._roots import accurate_root, gramian, hammarling, limited_input, real_root
from ._running import Cancelled, checkpoint, interruptible, one_thread, progress
from ._scaling import rescale
from ._split import finite_on, part_at, split, stable_and_kept, unstable_split
from ._stability import (
    axis_points,
    decay_rates,
    is_stable,
    nearly_singular,
    rounding_level,
)
from ._surrogate import MOST_SURROGATE_STATES, Approximation, Projection, Surrogate, approximate
from ._system import (
    WHOLE_AXIS,
    Array,
    Intervals,
    Model,
    Projected,
    System,
    all_states,
    no_states,
    with_feedthrough,
)

__all__ = [
    "MOST_SURROGATE_STATES",
    "WHOLE_AXIS",
    "Approximation",
    "Array",
    "Balancing",
    "Cancelled",
    "Factors",
    "Flh2Error",
    "Intervals",
    "Model",
    "Pencil",
    "Projected",
    "Projection",
    "Solution",
    "Surrogate",
    "System",
    "accurate_root",
    "all_states",
    "approximate",
    "axis_points",
    "balancing",
    "checkpoint",
    "continuous_band",
    "decay_rates",
    "dynamic_response",
    "factorize",
    "factors_of",
    "first_order",
    "finite_on",
    "gauss_legendre",
    "graded_panels",
    "gramian",
    "halve",
    "hammarling",
    "in_like_units",
    "interruptible",
    "is_ill_conditioned",
    "is_stable",
    "largest_gain",
    "lazy",
    "limited_input",
    "minimal",
    "nearest_pole",
    "nearly_singular",
    "no_states",
    "nodes_and_weights",
    "one_thread",
    "part_at",
    "peak",
    "precise_roots",
    "progress",
    "real_root",
    "refine",
    "remembered",
    "rescale",
    "resolving_panels",
    "rough_peak",
    "rounding_level",
    "second_order",
    "snapped_to_axis",
    "solve_at",
    "split",
    "squared_norms",
    "stable_and_kept",
    "step_response",
    "to_continuous",
    "to_discrete",
    "too_long",
    "unstable_split",
    "with_feedthrough",
]
