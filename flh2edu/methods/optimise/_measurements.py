"""What a fit to measured samples needs beyond one to a model."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._numerics import Array
from ...core import TAME_RATIO, Caveat, DataTarget, StateSpace, largest_gain, response_at, scatter
from ._blocks import Mode, from_modes
from ._descent import descend
from ._problem import Problem
from ._resolution import LeastDecay
from ._samples import Samples
from ._search import Search
from ._variable_projection import Fit
from ._vector_fitting import vector_fit

_BEYOND = np.array([1.2, 1.5, 2, 3, 10, 30, 300, 1e5])  # ratios of a row's frequency to the last sample's
_STEEPEST = 3  # times the rise of a mass's gain: more than this beyond the data is suspect
_AT_REST = 10  # times a sample at the frequency 0, which is often far off
_BEYOND_SHARE = 0.01  # of the cost; what such a row adds if the gain there is just suspect
_END_STEPS = 3  # further in, the samples on both sides hold a fit in place
_BETWEEN_SHARE = 4  # times the cost; what a row between two samples adds, if it is missed by their size
_GAP = 10  # times the shortest of those steps
_ENOUGH_POINTS = 100  # to know the noise by
_MEAN_SQUARE = 1.3  # in variances of the noise, whose estimate may be a little low
_RUN = 8  # neighbouring misses that are added up, to show a drift that is below the noise
_UNLIKELY = 6  # standard deviations
_POOR = 0.02  # a relative error above this may be due to an unstable plant
_FAR_BETTER = 3  # times less error


def blunt(samples: Samples) -> Samples:
    """These samples, on which no resonance may be narrower than their spacing."""
    assert isinstance(samples.target, DataTarget)
    return replace(samples, least_decay=LeastDecay.of(samples.target))


def prepared(problem: Problem, rough: Problem, modes: list[Mode]) -> tuple[Problem, Problem]:
    """The problem and its rough version, with what a first fit of these modes shows of the data."""
    first = descend(Fit(unbounded(rough), from_modes(modes)), steps=4, tolerance=1e-2)[0]
    samples, model = problem.samples, first.model()
    cost = samples.cost(model)
    if Fit(rough, first.blocks).rests_on_bound:
        samples = sharpened(samples, model)
    return problem.on(guarded(samples, samples, cost)), rough.on(guarded(rough.samples, samples, cost))


def guarded(samples: Samples, whole: Samples, cost: float) -> Samples:
    """With faint rows around both ends of the `whole` samples, priced for a fit that has about this cost.

    A measurement seldom ends as a rational function does. Spare poles would fit its last points with a vast
    gain beyond them, and with swings between them. Exact data cost nothing, so they feel none of these rows.
    """
    rows = np.flatnonzero(whole.on_band & (whole.omega > 0))
    ends = rows[: _END_STEPS + 1], rows[: -_END_STEPS - 2 : -1]
    parts = [_beyond(whole, ends[0], 1 / _BEYOND, cost), _beyond(whole, ends[1], _BEYOND, cost)]
    parts += [_between(whole, end, cost) for end in ends]
    own = samples.omega, samples.response, samples.squared_weights
    omega, response, weights = (np.concatenate(column) for column in zip(own, *parts, strict=True))
    return replace(samples, omega=omega, response=response, least_decay=whole.least_decay).with_weights(
        weights
    )


def _beyond(samples: Samples, end: Array, ratios: Array, cost: float) -> tuple[Array, Array, Array]:
    """Rows that ask for no gain, at these multiples of the last frequency."""
    target = samples.target
    ratios = ratios[ratios * samples.omega[end[0]] * (target.dt or 0) < np.pi]
    rise = _STEEPEST * np.maximum(ratios, 1 / ratios) ** 2
    last = largest_gain(samples.response[end]).max()
    gain = np.minimum(rise * last, TAME_RATIO * target.overall_peak)
    if samples.omega[0] == 0:  # it says that the gain does not go on rising downwards
        at_rest = _AT_REST * max(last, largest_gain(samples.response[:1])[0])
        gain = np.where(ratios < 1, np.minimum(gain, at_rest), gain)
    weights = _BEYOND_SHARE * cost / np.where(gain > 0, gain, np.inf) ** 2
    weights = weights[:, None, None] * np.ones(samples.squared_weights.shape[1:])
    return ratios * samples.omega[end[0]], np.zeros((len(ratios), *target.D.shape)), weights


def _between(samples: Samples, end: Array, cost: float) -> tuple[Array, Array, Array]:
    """Rows that ask for the mean of two samples, halfway between them; but not where a sharp pole may lie."""
    assert samples.least_decay is not None
    omega, steps = (samples.omega[end[1:]] + samples.omega[end[:-1]]) / 2, abs(np.diff(samples.omega[end]))
    one, other = samples.response[end[1:]], samples.response[end[:-1]]
    doubt = abs(one) ** 2 + abs(other) ** 2 + 4 * abs(one - other) ** 2
    if samples.channels is None:
        doubt = doubt.sum(axis=(1, 2), keepdims=True)
    weights = np.minimum(_BETWEEN_SHARE * cost / (doubt + 1e-300), samples.squared_weights[end[1:]] / 4)
    blunt = (samples.least_decay.at(omega) > steps / 4) & (steps < _GAP * steps.min(initial=np.inf))
    return omega[blunt], ((one + other) / 2)[blunt], weights[blunt]


def sharpened(samples: Samples, model: StateSpace) -> Samples:
    """With room for the model's narrow resonances, where the samples show them; or these very samples."""
    if samples.least_decay is None:
        return samples
    lowered = samples.least_decay.lowered_for(model)
    return samples if lowered is samples.least_decay else replace(samples, least_decay=lowered)


def unbounded(problem: Problem) -> Problem:
    """The problem in which a resonance may be as narrow as it likes."""
    return problem.on(replace(problem.samples, least_decay=None))


def released(fit: Fit) -> Fit:
    """A fit in which poles that rest on the bound have gone on, as far as the samples show them to."""
    if fit.samples.least_decay is None or not fit.rests_on_bound:
        return fit
    free = descend(Fit(unbounded(fit.problem), fit.blocks), steps=12, tolerance=1e-3)[0]
    samples = sharpened(fit.samples, free.model())
    if samples is fit.samples:
        return fit
    sharp = descend(free.on(samples), steps=20, tolerance=1e-4)[0]
    return min(fit.on(samples), sharp, key=lambda fit: fit.cost)


def leaves_only_noise(samples: Samples, model: StateSpace) -> bool:
    """Whether the model misses the samples as their noise would: by as much, and to no side for long."""
    data, band = samples.target.source, samples.on_band
    noise = scatter(data)[data.omega.searchsorted(samples.omega[band])]
    misses = samples.response[band] - response_at(model, samples.omega[band])
    misses = np.divide(misses, noise, out=np.where(misses == 0, 0j, 1e9), where=noise > 1e-9 * abs(misses))
    if len(misses) < _ENOUGH_POINTS:
        return False
    runs = sliding_window_view(misses, _RUN, axis=0).sum(axis=3) / np.sqrt(_RUN)
    return bool(
        np.mean(abs(misses) ** 2) < _MEAN_SQUARE and max(abs(misses).max(), abs(runs).max()) < _UNLIKELY
    )


def unstable_plant(problem: Problem, order: int, cost: float) -> list[Caveat]:
    """A caveat, if a model with poles on both sides of the axis has far less than this cost."""
    samples = problem.samples
    if order == 0 or cost < max(_POOR**2 * samples.total, (_FAR_BETTER * samples.criterion.noise()) ** 2):
        return []
    both_sides = replace(problem, plane=replace(problem.plane, two_sided=True))
    search = Search(both_sides.rough(order), order)
    modes = vector_fit(search.problem, order)
    if all(mode.pole.real < 0 for mode in modes):
        return []
    model = descend(search.fit(modes), 10, 1e-3, rival=cost / _FAR_BETTER**2)[0].model()
    if _FAR_BETTER**2 * samples.cost(model) > cost or model.stable:
        return []
    note = (
        "A model with unstable poles fits these data far better. If the plant is unstable, and was measured "
        "in closed loop, give stable=False. If it is stable, check the sign of the phase."
    )
    return [Caveat("an unstable model fits far better", note)]
