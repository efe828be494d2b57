"""What a fit to measured samples needs beyond one to a model."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core import DataTarget, StateSpace, response_at, scatter
from .._caveats import Caveat
from ._blocks import Mode, from_modes
from ._descent import descend
from ._ends import guarded
from ._problem import Problem
from ._resolution import LeastDecay
from ._samples import Samples
from ._search import Search
from ._variable_projection import Fit
from ._vector_fitting import vector_fit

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
    first = descend(Fit(unbounded(rough), from_modes(modes)), max_steps=4, tolerance=1e-2)[0]
    samples, model = problem.samples, first.model()
    cost = samples.cost(model)
    if Fit(rough, first.blocks).rests_on_bound:
        samples = sharpened(samples, model)
    return problem.on(guarded(samples, samples, cost)), rough.on(guarded(rough.samples, samples, cost))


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
    free = descend(Fit(unbounded(fit.problem), fit.blocks), max_steps=12, tolerance=1e-3)[0]
    samples = sharpened(fit.samples, free.model())
    if samples is fit.samples:
        return fit
    sharp = descend(free.on(samples), max_steps=20, tolerance=1e-4)[0]
    return min(fit.on(samples), sharp, key=lambda fit: fit.cost)


def leaves_only_noise(samples: Samples, model: StateSpace) -> bool:
    """Whether the model misses the samples as their noise would: by as much, and to no side for long."""
    data, band = samples.target.source, samples.on_band
    noise = scatter(data)[data.omega.searchsorted(samples.omega[band])]
    if len(noise) < _ENOUGH_POINTS:
        return False
    misses = samples.response[band] - response_at(model, samples.omega[band])
    misses /= noise + 1e-9 * abs(misses) + 1e-300  # exact data have no noise to divide by
    runs = sliding_window_view(misses, _RUN, axis=0).sum(axis=3) / np.sqrt(_RUN)
    largest = max(abs(misses).max(), abs(runs).max())
    return bool(np.mean(abs(misses) ** 2) < _MEAN_SQUARE and largest < _UNLIKELY)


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
