"""The area under a squared response, and its peak. `respond(omega)` gives a matrix for each ω."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ._quadrature import gauss_legendre, halve, nodes_and_weights
from ._responses import largest_gain
from ._running import one_thread
from ._system import Array

Respond = Callable[[Array], Array]
_NODES = 12


@one_thread()
def squared_norms(respond: Respond, panels: Array, dt: float | None) -> Array:
    """(1/π) ∫ |response|² dω for each channel. The trace formula would cancel below a relative 1e-5."""
    total = np.zeros(())
    for rounds_left in (3, 2, 1, 0):
        omega, weights = nodes_and_weights(panels, _NODES, dt)
        squares = abs(respond(omega.ravel())) ** 2
        terms = weights * squares.sum(axis=(1, 2)).reshape(omega.shape)
        areas = terms.sum(axis=1)
        # The rule is exact to twice the degree that its nodes resolve, so its relative error is about the
        # square of the last Legendre coefficients. Steep slopes far from any pole need this check.
        roughness = abs(terms @ _last_coefficients()).sum(axis=1) / np.where(areas > 0, areas, 1)
        rough = (roughness**2 * areas > 1e-8 * (total.sum() + areas.sum())) & (rounds_left > 0)
        total = total + np.tensordot((weights * ~rough[:, None]).ravel(), squares, 1)
        if not rough.any():
            break
        panels = halve(panels[rough])
    return total


@one_thread()
def resolving_panels(respond: Respond, panels: Array, most: int) -> Array | None:
    """Halve the panels until a polynomial follows the response on each; None if that takes too many."""
    done, area = [panels[:0]], 0.0
    for _ in range(45):
        omega, weights = nodes_and_weights(panels, _NODES, None)
        values = respond(omega.ravel()).reshape(*omega.shape, -1)
        areas = (weights * (abs(values) ** 2).sum(axis=2)).sum(axis=1)
        misses = (abs(np.einsum("pnc,pn,nk->pck", values, weights, _last_coefficients())) ** 2).sum(
            axis=(1, 2)
        )
        rough = misses / weights.sum(axis=1) > 1e-15 * (area + areas.sum())
        done.append(panels[~rough])
        area, panels = area + areas[~rough].sum(), halve(panels[rough])
        if len(panels) == 0:
            return np.vstack(done)
        if len(panels) + sum(map(len, done)) > most:
            break
    return None


@cache
def _last_coefficients() -> Array:
    return np.polynomial.legendre.legvander(gauss_legendre(_NODES)[0], _NODES - 1)[:, -2:] * _NODES


@one_thread()
def peak(respond: Respond, panels: Array, dt: float | None) -> tuple[float, float]:
    """The largest gain, and its frequency: sample panels that resolve every pole, then zoom in on summits."""
    inner = nodes_and_weights(panels, 6, dt)[0]
    omega = np.unique(np.concatenate([inner.ravel(), panels[panels < np.inf]]))
    values = respond(omega)
    # The Frobenius norm is cheap and bounds the gain, so most samples need no singular values.
    gain = np.linalg.norm(values, axis=(1, 2))
    high = gain >= 0.8 * largest_gain(values[[gain.argmax()]])[0]
    gain[high] = largest_gain(values[high])
    best = gain.max(), omega[gain.argmax()]

    ends = list(set(panels[:, 1].tolist()) - set(panels[:, 0].tolist()))
    joined = (omega[:-1, None] != ends).all(axis=1)  # false across a gap of the band
    index = np.arange(len(omega))
    before, after = index - np.append(False, joined), index + np.append(joined, False)
    summits = np.flatnonzero(high & (gain >= gain[before]) & (gain >= gain[after]))
    summits = summits[np.argsort(-gain[summits])[:200]]
    left, right = omega[before[summits]], omega[after[summits]]
    for steps, share in ((24, 0.99), (48, 0.9999), (72, 1)):
        if len(left) == 0:
            break
        grid = np.linspace(left, right, steps + 1, axis=1)
        gains = largest_gain(respond(grid.ravel())).reshape(grid.shape)
        best = max(best, (gains.max(), grid.flat[gains.argmax()]))
        rows = np.flatnonzero(gains.max(axis=1) >= share * gains.max())
        top = gains[rows].argmax(axis=1)
        left, right = grid[rows, np.maximum(top - 1, 0)], grid[rows, np.minimum(top + 1, steps)]
    return float(best[0]), float(best[1])
