"""Whatever can be reduced: a dense model, a sparse one, samples, or a function of s."""

from typing import Any

import numpy as np

from .._numerics import Flh2Error, remembered, stable_and_kept, unstable_split
from ._band import Band, as_band
from ._data import FrequencyData, ResponseFunction
from ._model import StateSpace, as_model, static_model
from ._peers import as_sparse, is_peer, library_of
from ._sparse import SparseModel

Original = StateSpace | SparseModel | FrequencyData | ResponseFunction
_DAMPING_RATIOS = np.geomspace(1e-10, 1e-5, 6)  # the least of these that rounding does not hide is used


def as_original(G: Any) -> Original:
    """Convert whatever `reduce` takes as its first argument."""
    if isinstance(G, Original):
        return G
    if library_of(G) == "control" and hasattr(G, "omega"):
        response = G.frdata if hasattr(G, "frdata") else G.fresp
        return FrequencyData(G.omega, np.moveaxis(response, -1, 0), float(G.dt) if G.dt else None)
    if callable(G) and not is_peer(G) and library_of(G) not in ("control", "scipy", "pymor"):
        return ResponseFunction(G)
    return as_sparse(G) or as_model(G)


def band_of(G: Original, band: Any) -> Band:
    """A `band` argument as a Band on which G is known. For data, an open end is their last frequency."""
    if isinstance(G, FrequencyData):
        return G.band if band is None else _within(Band(band), G)
    band = as_band(band, G.dt)
    if band.high == np.inf and not isinstance(G, StateSpace):
        raise Flh2Error(f"On a band without end {G!r} cannot be sampled. Give a band with an upper edge.")
    return band


def _within(band: Band, data: FrequencyData) -> Band:
    first, last = data.omega[[0, -1]]
    edges = np.array(band.intervals)
    # Half a step beyond the ends is the last point's own share. An edge at 0 or ∞ asks for all there is.
    below, above = first - (data.omega[1] - first) / 2, last + (last - data.omega[-2]) / 2
    beyond = (edges < below) & (edges > 0) | (edges > above) & (edges < np.inf)
    if beyond.any() or (np.diff(edges.clip(first, last)) == 0).any():
        raise Flh2Error(
            f"The band {band} reaches beyond the data, which cover {data.band}. Keep it within them."
        )
    return Band(edges.clip(first, last))


def parts_of(G: Original, band: Band | None = None, order: float = np.inf) -> tuple[Any, StateSpace]:
    """What is reduced, and what is kept: only a dense model has known poles that do not decay.

    Where the order has no room for all of those, the undamped resonances outside the band are reduced too.
    """
    if not isinstance(G, StateSpace):
        return G, static_model(0 * G.D, G.dt)
    stable, kept = stable_and_kept(G)
    if band is None or order >= kept.nstates:
        return stable, kept
    rest, inside = unstable_split(G, band)
    if rest.model.nstates == stable.nstates:
        return stable, kept
    return _barely_damped(rest.model), inside.model


@remembered(1)
def _barely_damped(model: StateSpace) -> StateSpace:
    """A stable model with the same response away from the resonances, since every method needs one."""
    poles, identity = model.poles(), np.eye(model.nstates)
    sizes = abs(poles) if model.dt is None else abs(poles - 1)
    for decay in sizes.min() * _DAMPING_RATIOS:
        A = model.A - decay * identity if model.dt is None else model.A * (1 - decay)
        if (damped := StateSpace(A, model.B, model.C, model.D, model.dt)).stable:
            return damped
    raise Flh2Error(
        "The undamped poles are too sensitive to rounding to be reduced. Add damping, or raise the order."
    )
