"""Stable starts that fit a structure."""

from collections.abc import Iterable

import numpy as np

from ..._numerics import Flh2Error, factors_of
from ...core import StateSpace, static_model
from .._structure import Layout, attempts, from_system_matrix, system_matrix
from ._entries import Entries, decay_slopes
from ._plane import slowest_decay
from ._samples import Samples
from ._trail import History


def fitting_starts(
    models: Iterable[StateSpace], layout: Layout, samples: Samples, margin: float, trail: History
) -> list[Entries]:
    """Points in the layout and within the margin, best first; or the first model, if it fits without loss."""
    points, repaired, costs = [], [], []
    for index, model in enumerate(models):
        costs.append(samples.cost(model) * (1 + 1e-6) + 1e-22 * samples.total if model.stable else -1)
        for attempt in attempts(model, layout):
            if (stable := _within_margin(attempt, layout, margin)) is not None:
                points.append(Entries.at(samples, stable, layout.free, margin))
                repaired += [points[-1]] * (stable is not attempt)
                if points[-1].cost <= costs[-1]:
                    if index == 0:
                        return points[-1:]
                    break
    points.sort(key=lambda point: point.cost)
    if layout.is_companion:
        _check_companion(points[0].cost if points else np.inf, costs[0] + 1e-18 * samples.total, trail)
    if not points:
        raise Flh2Error(
            f"No stable start was found that fits the structure, with a margin of {margin:.3g}. "
            "Free more entries of A (its diagonal, for one), lower the margin, or give a stable start."
        )
    if points[0] in repaired:
        trail.notes.append(
            "The start had poles that were unstable or too slow; they were moved to the left first."
        )
    return points


def _check_companion(cost: float, unstructured: float, trail: History) -> None:
    """In theory this pattern costs nothing, so a loss is due to rounding or to repeated poles."""
    reason = (
        "A companion matrix cannot hold these poles to working precision: they are too many or too close "
        "together, as with a short sample time. Structure.block_diagonal has no such trouble."
    )
    if cost > 4 * unstructured:
        raise Flh2Error(reason)
    if cost > 1.02 * unstructured:
        trail.notes.append(f"The pattern has cost some accuracy. {reason}")


def _within_margin(model: StateSpace, layout: Layout, margin: float) -> StateSpace | None:
    """Move the poles that decay too slowly, with the least change of the free entries; None if that fails."""
    n, random = layout.order, np.random.default_rng(0)
    free = layout.free.copy()
    free[n:], free[:, n:] = False, False
    for _ in range(60):
        if model.stable and slowest_decay(model) >= margin:
            return model
        Z, size = system_matrix(model), abs(model.A).max() or 10 * margin
        if not free.any() or size > 1e100:
            break
        step = np.zeros(1)
        if factors_of(model).modal:
            rates, slopes = decay_slopes(model)
            slow = rates < max(margin, 1e-12 * size)
            goal = np.maximum(-rates, max(1.5 * margin, 1e-6 * size))  # an unstable pole is reflected
            step = np.linalg.lstsq(slopes[slow][:, free], (goal - rates)[slow], rcond=1e-8)[0]
        if not step.any():  # repeated poles have no derivative
            step = 0.01 * size * random.standard_normal(free.sum())
        Z[free] += step / max(1, abs(step).max() / (2 * size + 2 * margin))
        model = from_system_matrix(Z, n, model.dt)
    return None


def best_constant(samples: Samples, layout: Layout) -> StateSpace:
    """The best model with no states. Its cost is quadratic in the free entries of D̂."""
    layout = layout.for_states(0)
    point = Entries(samples, static_model(layout.values, samples.target.dt), layout.free, 0)
    if not layout.free.any():
        return point.reduced
    local = point.quadratic()
    return point.moved(-np.linalg.lstsq(local.hessian, local.gradient)[0]).reduced
