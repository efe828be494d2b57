"""`reduce`: check the request, and run a method at the given order or at the lowest that is good enough."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._numerics import Flh2Error, one_thread, progress
from ..core import FIGURE_TITLES, Original, StateSpace, as_original, band_of, default_criterion
from ._knowledge import is_passive_by_default, poles_to_keep, without_rest
from ._options import check_options, check_order, check_taken, find_method, highest_order, least_order
from ._results import Reduction, error_for_tol, findings_of, judged, noted
from ._run import run
from .optimise import states_of


def reduce(
    G: Any,
    order: int | None = None,
    band: Any = None,
    method: Any = "optimized",
    *,
    feedthrough: str | None = None,
    start: Any = None,
    structure: Any = None,
    weights: Any = None,
    filter_order: int | None = None,
    margin: float | None = None,
    effort: str | None = None,
    tol: float | None = None,
    callback: Any = None,
    tame: bool | None = None,
    match_dc: bool | None = None,
    horizon: float | None = None,
    criterion: str | None = None,
    keep: Any = None,
    stable: bool | None = None,
    passive: bool | None = None,
) -> Reduction:
    """Approximate G on a band by a model with fewer states.

    Poles on or beyond the axis are kept exactly and count towards the order; the method sees the rest.
    An option that the method cannot honour is an error.

    Parameters
    ----------
    G : model, SparseModel, FrequencyData, or a function of s
        Only the optimisers take the last three.
    order : int
        The number of states. If the result has fewer, a note says why.
    band : Band, pair or list of pairs, optional
        In rad/s; by default the whole axis.
    method : str or callable
        A name in `METHODS`, or a function ``f(G, order, band)`` that returns a model.
    feedthrough : {"keep", "free"}
        Whether an optimiser may change D. By default it keeps it, which for a function of s means 0.
        For data it is free by default.
    start : model or str
        Where an optimiser starts: a model of this order, or the name of a method.
    structure : Structure
        The entries that an optimiser may change.
    weights : pair of models
        (output, input) weights, for the weighted truncations and the optimisers. Each is a stable model,
        a constant matrix, or None.
    filter_order : int
        The order of the Butterworth filter that stands for the band; 10 by default.
    margin : float
        The least decay rate of any pole, in 1/s. `optimized` defaults to a tenth of G's slowest.
    effort : {"full", "quick"}
        "full", the default, searches beyond local minima. "quick" only descends: from `start` if there is
        one, else from `gawronski`, and from `balanced` too if that promises more.
    tol : float
        In place of `order`: the error to reach, with the lowest order found. It is a fraction below 1, and
        bounds the criterion's own `figure`, with the `weights` if there are any.
    callback : callable
        Called with each iterate of an optimiser. If it returns true, the run stops there.
    tame : bool
        By default `optimized` keeps its peak gain within twice G's, whatever that costs on the band.
        For data it also has no resonance between the samples that they do not show.
        False asks for the least band error.
    match_dc : bool
        Whether `optimized` must have G's gain at the frequency 0.
    horizon : float
        The time in seconds that `time-limited` counts; by default G's slowest time constant.
    criterion : {"h2", "multiplicative", "peak"}
        What `optimized` minimises: the area under the squared error, the error as a fraction of the gain
        over all decades and channels, or the largest error. The default is "multiplicative" for data
        without `weights`, and else "h2".
    keep : list of complex
        Poles that the result of `optimized` must have, each with its conjugate. For a model a value names
        its nearest pole. For data and functions the values are the poles, as [0, 0] for a rigid body.
    stable : bool
        False lets a fit to data or to a function have unstable poles.
    passive : bool
        Whether the result of `optimized` must have a gain of at most 1 at every frequency. By default it
        must if the data are passive scattering parameters.

    Examples
    --------
    >>> G = StateSpace.from_tf([1], [1, 0.2, 1]) * StateSpace.from_tf([9], [1, 0.003, 9])
    >>> result = reduce(G, order=2, band=(0, 1.7))
    >>> round(result.relative_error, 4), result.stable
    (0.0485, True)
    """
    options = {"feedthrough": feedthrough, "start": start, "structure": structure, "weights": weights}
    options |= {"filter_order": filter_order, "margin": margin, "effort": effort, "tol": tol}
    options |= {"callback": callback, "tame": tame, "match_dc": match_dc, "horizon": horizon}
    options |= {"criterion": criterion, "keep": keep, "stable": stable, "passive": passive}
    return reduce_with(G, order, band, method, options)


def reduce_with(
    G: Any,
    order: int | None,
    band: Any,
    method: Any,
    options: dict[str, Any],
    shared: dict[str, Any] | None = None,
) -> Reduction:
    """`reduce`. In a comparison, the criterion and the weights of the `shared` options judge every method."""
    model = as_original(G)
    band = band_of(model, band)
    name, row = find_method(method)
    options = check_options(options, model, band)
    band = without_rest(band, model, options.get("keep", ()))
    asked = options
    if shared is not None:
        asked = check_options({key: shared.get(key) for key in ("criterion", "weights")}, model, band)
    weights = asked.get("weights")
    chooses = "criterion" in row.options or shared is not None
    criterion = asked.get("criterion", default_criterion(model, weights) if chooses else "h2")
    tol = options.pop("tol", None)
    options = check_taken(options, name, row, model)
    if "criterion" in row.options:
        options["criterion"] = criterion
        options.setdefault("passive", is_passive_by_default(options, model))

    def at_order(order: int, **changes: Any) -> Reduction:
        return judged(run(model, order, band, name, row, options | changes), criterion, weights)

    with one_thread(), progress(f"Reducing with {name}"):
        if tol is None:
            return at_order(check_order(order, model, band))
        if order is not None or "structure" in options or isinstance(options.get("start"), StateSpace):
            raise Flh2Error(
                "tol chooses the order, so it cannot go with order, a structure or a start model. Give one."
            )
        searching = "effort" in row.options and options.get("effort") != "quick"
        poles = poles_to_keep(options.get("keep", ()), model, band, order=0)
        least = least_order(model, band, states_of(poles))
        return _lowest_order(model, check_order(least, model, band), tol, at_order, searching)


def _way_out(best: Reduction, tol: float) -> str:
    if found := findings_of(best):
        return " ".join(found)
    if best.noise_level is not None and best.noise_level > tol:
        return f"The noise in the data alone gives about {best.noise_level:.2g}, so give a tol above that."
    return "Give a larger tol, or choose another method."


def _lowest_order(
    model: Original, least: int, tol: float, at_order: Callable[..., Reduction], searching: bool
) -> Reduction:
    """Go up through the orders cheaply; then, for a search, down again with its full effort."""
    cheaply = {"effort": "quick"} if searching else {}
    best, best_error, idle = None, np.inf, 0
    for order in range(least, highest_order(model) + 1):
        result = at_order(order, **cheaply)
        if result.status == "stopped":
            return result
        error = error_for_tol(result)
        if isinstance(model, StateSpace):
            idle = idle + 1 if result.order < order - 1 else 0
        else:
            idle = idle + 1 if error > 0.98 * best_error else 0
        if best is None or error < best_error:
            best, best_error = result, error
        if error <= tol or idle > 8:  # past the minimal order, or down in the noise
            break
    assert best is not None
    misses, order = 0, best.order
    while searching and misses < 2 and order >= least:
        result = at_order(order)
        if result.status == "stopped":
            return result
        if (error := error_for_tol(result)) <= tol:
            best, best_error, misses = result, error, 0
        else:
            misses += 1
        order -= 1
    figure = FIGURE_TITLES[best.figure_name]
    if not best_error <= tol:
        raise Flh2Error(
            f"At no order does {best.method} reach a {figure} of {tol:g}; "
            f"its best is {best_error:.3g}, at order {best.order}. " + _way_out(best, tol)
        )
    return noted(best, [f"Order {best.order} is the lowest found with a {figure} of at most {tol:g}."])
