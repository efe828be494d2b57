"""Split a model by its poles: G = G₁ + G₂."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from ._cache import remembered
from ._error import Flh2Error
from ._factors import factors_of
from ._running import one_thread, patiently
from ._scaling import rescale
from ._stability import (
    decay_rates,
    is_stable,
    on_axis,
    require_settled,
    rounding_level,
    touches_axis,
    within_band,
)
from ._system import Array, Intervals, Model, Projected, all_states, no_states, with_feedthrough
from ._time_scales import TimeScale
from ._visible import visible

Choose = Callable[[Array, float], Array]


@one_thread()
def split(model: Model, choose: Choose) -> tuple[Projected[Model], Projected[Model]]:
    """The part with the chosen poles and D, and the rest.

    `choose` gets the complex Schur form and its rounding level, and marks poles along the diagonal.
    It is asked once for each time scale of a stiff model.
    """
    scales = factors_of(model).time_scales
    if not scales:
        return _split(model, model.A, choose)
    first, rest = no_states(model), no_states(with_feedthrough(model, None))
    for scale in scales:
        part = part_at(model, scale)
        chosen, others = _split(part.model, scale.terms, choose)
        first = first.beside(chosen.within(part))
        rest = rest.beside(others.within(part))
    return first, rest


def part_at(model: Model, scale: TimeScale) -> Projected[Model]:
    """What one of its time scales adds to a stiff model."""
    return Projected(type(model)(scale.A, scale.W.T @ model.B, model.C @ scale.V), scale.W, scale.V)


def _split(model: Model, terms: Array, choose: Choose) -> tuple[Projected[Model], Projected[Model]]:
    scaled, make, bare = rescale(model.A), type(model), with_feedthrough(model, None)
    if len(model.A) == 0:
        return all_states(model), no_states(bare)
    T, U = patiently(scipy.linalg.schur, scaled.A)
    chosen = choose(np.triu(scipy.linalg.rsf2csf(T, U)[0]), rounding_level(scaled.matrix(terms)))
    T, U, _, _, k, _, _, failed = lapack.dtrsen(chosen, T, U, job="N")
    if k == len(T):
        return all_states(model), no_states(bare)
    if k == 0:
        return no_states(model), all_states(bare)
    # T₁₁ X − X T₂₂ = −T₁₂ removes the coupling.
    X, scale, too_close = lapack.dtrsyl(T[:k, :k], T[k:, k:], -T[:k, k:], isgn=-1)
    if failed or too_close:
        raise Flh2Error(
            "Some poles are too close to be told apart in double precision. "
            "Give the model in better conditioned coordinates, such as modal or physical ones."
        )
    W, V = U.copy(), U.copy()
    W[:, :k] -= U[:, k:] @ X.T / scale
    V[:, k:] += U[:, :k] @ X / scale
    W, V = scaled.original(W, V)
    B, C = W.T @ model.B, model.C @ V
    first, rest = (
        Projected(make(T[part, part], B[part], C[:, part], D, model.dt), W[:, part], V[:, part])
        for part, D in ((slice(k), model.D), (slice(k, None), None))
    )
    return first, rest


def stable_and_kept(model: Model) -> tuple[Model, Model]:
    """G = G_s + G_k, where G_s has D and the decaying poles, and G_k those on or beyond the axis."""
    if is_stable(model):
        return model, type(model)([], [], [], 0 * model.D, model.dt)
    stable, kept = unstable_split(model)
    return stable.model, kept.model


@remembered(3)
def unstable_split(model: Model, band: Intervals | None = None) -> tuple[Projected[Model], Projected[Model]]:
    """G_s and G_k as projections of G. G_k has only the poles that the response shows.

    If a band is given, the undamped resonances outside it go with G_s.
    """

    def reducible(T: Array, level: float) -> Array:
        undamped = _undamped(T, level, model.dt)
        chosen = (decay_rates(T.diagonal(), model.dt) > 0) & ~undamped
        if band is not None:
            resonant = undamped & ~on_axis(T, level, model.dt, at_rest=True)
            chosen |= resonant & ~within_band(T, undamped, level, model.dt, band)
        return chosen

    stable, kept = split(model, reducible)
    return stable, visible(kept, model, factors_of(stable.model).poles)


def finite_on(model: Model, band: Intervals) -> Model | None:
    """The model less its poles on the axis within the band; None if any of those shows in the response."""
    if is_stable(model) or not touches_axis(model):
        return model
    rest, hidden = _less_poles_within(model, band)
    return (rest or model) if hidden else None


@remembered(3)
def _less_poles_within(model: Model, band: Intervals) -> tuple[Model | None, bool]:
    """The model without such poles (None if it has none), and whether the response hides all of them."""

    def elsewhere(T: Array, level: float) -> Array:
        return ~within_band(T, _undamped(T, level, model.dt), level, model.dt, band)

    rest, undamped = split(model, elsewhere)
    if len(undamped.model.A) == 0:
        return None, True
    return rest.model, len(visible(undamped, model, factors_of(rest.model).poles).model.A) == 0


def _undamped(T: Array, level: float, dt: float | None) -> Array:
    undamped = on_axis(T, level, dt)
    require_settled(T, undamped, level, dt)
    return undamped
