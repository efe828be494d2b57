"""What a fit to measured samples needs beyond one to a model."""

from dataclasses import replace

from ...core import Caveat, StateSpace
from ._descent import descend
from ._problem import Problem
from ._resolution import LeastDecay
from ._samples import Samples
from ._search import Search
from ._variable_projection import Fit
from ._vector_fitting import vector_fit

_POOR = 0.02  # a relative error above this may be due to an unstable plant
_FAR_BETTER = 3  # times less error


def blunt(samples: Samples) -> Samples:
    """These samples, on which no resonance may be narrower than their spacing."""
    return replace(samples, least_decay=LeastDecay.of(samples.omega[samples.on_band]))


def sharpened(samples: Samples, model: StateSpace) -> Samples:
    """With room for the model's narrow resonances, where the samples show them; or these very samples."""
    if samples.least_decay is None:
        return samples
    band = samples.on_band
    rows = samples.points[band], samples.squared_weights[band], samples.residual(model)[band]
    lowered = samples.least_decay.lowered_for(model, *rows)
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
