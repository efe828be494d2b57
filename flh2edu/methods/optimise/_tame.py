"""Taming: the band's cost cannot see a vast gain or a very fast pole outside the band, but the user will.

The peak gain must be within twice G's, whatever that costs. So a penalty is put on the gain around the peak,
and raised until the peak has gone. A very fast pole does less harm, and is slowed only where that is cheap.
"""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...core import DataTarget, Flh2Error, StateSpace, largest_gain, whole_peak
from .._caveats import excess_gain
from ._blocks import alike
from ._descent import descend
from ._entries import Entries
from ._samples import Restraint, Samples
from ._search import Search
from ._trail import History
from ._variable_projection import Fit

_CHEAP = 1.0095**2  # a rise of the cost by this factor raises the error by less than 1%
_NEGLIGIBLE = 1.001**2  # a gain in the cost that is not worth another descent
_DEAR = 1.01**2  # beyond what is cheap; a price that is worth another search
_NEEDED = 1.05**2  # a price that shows a peak between or beyond the samples to be real
_WORTH_A_NOTE = 1.1  # times the least error
_FASTEST = 20  # a pole may be this many times as fast as G's fastest
_SAFELY_BELOW = 0.99  # of the limit, so that a check on a grid of frequencies agrees
_FIRST_SHARE = 0.005  # of the cost; what the first penalty adds to it
_MOST_PENALTIES = 30  # enough to raise the cost from rounding to that of the model 0
_PATIENCE = 15  # penalties
_STEEP = 1.1  # a rise of the cost in one step, at which a larger step would overshoot
_MOST_SWAPS = 6  # descents, in the search with penalties
_MOST_BISECTIONS = 6

P = TypeVar("P", Fit, Entries)


class Tamed(NamedTuple, Generic[P]):
    """A model with a tame gain."""

    model: StateSpace
    cost: float  # without the penalties
    point: P  # the minimum with them
    wild_cost: float  # with the next weaker penalties, which left the gain too high


def _excess_gain(samples: Samples, model: StateSpace) -> float:
    return excess_gain(samples.target, samples.limited(model))


def has_tame_gain(samples: Samples, model: StateSpace) -> bool:
    return _excess_gain(samples, model) <= _SAFELY_BELOW


def _has_low_gain(samples: Samples, model: StateSpace) -> bool:
    """Tame by the strictest measure. The peak that data show beyond their samples is only an estimate."""
    excess, target = _excess_gain(samples, model), samples.target
    if excess and isinstance(target, DataTarget):
        excess *= target.peak_beside(samples.limited(model)) / largest_gain(target.source.response).max()
    return excess <= _SAFELY_BELOW


def is_tame(samples: Samples, model: StateSpace) -> bool:
    return _has_low_gain(samples, model) and _excess_speed(samples, model) <= 1


def tame_fit(
    minima: list[Fit], rivals: list[StateSpace], search: Search, trail: History, effort: str
) -> None:
    """End the trail on the best tame model that these minima lead to. The first of them is the best."""
    best, samples = minima[0], minima[0].samples
    cheap = _CHEAP * samples.cost(trail.models[-1]) + 1e-20 * samples.total
    slower = _slowed(best, cheap)
    tamed = penalised(slower or best, samples)
    if slower is not None and _cost(tamed) > cheap:
        tamed = penalised(best, samples, _cost(tamed)) or tamed
    if tamed is None or (effort == "full" and tamed.cost > _DEAR * cheap):
        # Taming is dear here, so other modes may do better.
        seen = [best.blocks.modes()]
        for other in minima[1:]:
            modes = other.blocks.modes()
            if cheap < other.cost < _cost(tamed) and not any(alike(modes, known) for known in seen):
                seen.append(modes)
                tamed = penalised(search.fit_like(other.model()), samples, _cost(tamed)) or tamed
        if tamed is not None:
            tamed = _swapped(tamed, samples, search)
    if tamed is not None:
        rivals = [_eased(tamed, samples, effort).model, *rivals]
    elif not samples.match_dc:
        rivals = [_shrunk(best.model(), samples), *rivals]
    _settle(rivals, samples, trail)


def tame_entries(points: list[Entries], trail: History, effort: str) -> None:
    """The same within a structure, from the minimum or, if that fails, from the starts that follow it."""
    samples = points[0].samples
    models = [point.reduced for point in points]
    for point in points:
        if (tamed := penalised(point, samples)) is not None:
            models.insert(0, _eased(tamed, samples, effort).model)
            break
    _settle(models, samples, trail)


def _cost(tamed: Tamed[P] | None) -> float:
    return np.inf if tamed is None else tamed.cost


def _settle(models: list[StateSpace], samples: Samples, trail: History) -> None:
    """End on the best model with a tame gain, or on a nearly as good one with slower poles."""
    costs = {model: samples.cost(model) for model in models if has_tame_gain(samples, model)}
    if not costs:
        raise Flh2Error(
            "No model was found that meets the structure or the DC gain, and whose peak gain is within twice "
            "the original's. Free more entries, change the order, or give tame=False to allow any gain."
        )
    cheap = _CHEAP * min(costs.values()) + 1e-20 * samples.total
    slow = [model for model in costs if _excess_speed(samples, model) <= 1 and costs[model] <= cheap]
    wild_cost = samples.cost(trail.models[-1]) + 1e-20 * samples.total
    trail.settle(min(slow or costs, key=costs.__getitem__), samples.cost)
    if (price := np.sqrt(trail.cost / wild_cost)) > _WORTH_A_NOTE:
        trail.notes.append(
            f"Keeping the peak gain within twice the original's has made the error {price:.2g} times as "
            "large. With tame=False the error is less, and the gain is not limited."
        )


def _shrunk(model: StateSpace, samples: Samples) -> StateSpace:
    """The last resort: halve Ĝ − D until it is tame, as D itself is."""
    while not has_tame_gain(samples, model):
        model = StateSpace(model.A, model.B, model.C / 2, (model.D + samples.target.D) / 2, model.dt)
    return model


def _slowed(fit: Fit, budget: float) -> Fit | None:
    """The fit with a lower cap on its poles, if one is too fast and the cost stays within the budget."""
    samples = fit.samples
    if _excess_speed(samples, fit.model()) <= 1:
        return None
    for limit in np.array([1, 5, 50]) * _FASTEST * samples.target.rates[1]:
        trial, _ = descend(fit.within(limit), max_steps=30, tolerance=1e-4, rival=budget)
        if trial.cost <= budget:
            return trial
    return None


def penalised(point: P, samples: Samples, rival: float = np.inf) -> Tamed[P] | None:
    """Add penalties until the gain is tame. None if it never is, or only at a cost above the rival's."""
    share, model = _FIRST_SHARE, point.model()
    cost = wild_cost = least = samples.cost(model)
    for count in range(_MOST_PENALTIES):
        if cost >= rival:
            break
        if _has_low_gain(samples, model):
            return Tamed(model, cost, point, wild_cost)
        if (unit := _unit_restraint(samples, model)) is None:
            break
        new = unit._replace(strength=unit.strength * share * (cost + point.floor))
        start = point.on(samples.restrained((*point.samples.restraints, new)))
        if isinstance(start, Fit):
            start = start.off_the_margin()
        before = Tamed(model, cost, point, wild_cost=_NEEDED * least)
        point, converged = descend(start, max_steps=20, tolerance=1e-4)
        model, wild_cost = point.model(), cost
        cost = samples.cost(model)
        if cost > _NEEDED * least and has_tame_gain(samples, before.model):
            return before  # the data need the peak that they show
        slow_progress = _excess_gain(samples, model) > _excess_gain(samples, before.model) / 2
        near_the_limit = _excess_gain(samples, model) < 2
        exhausted = converged or count >= _PATIENCE  # until then, more steps may do without a larger share
        if exhausted and slow_progress and not (near_the_limit and cost > _STEEP * wild_cost):
            share *= 3
    return None


def _eased(tamed: Tamed[P], samples: Samples, effort: str) -> Tamed[P]:
    """The last penalty has usually gone too far. Bisect for the weakest that keep the gain tame."""
    restraints, wild_cost = tamed.point.samples.restraints, tamed.wild_cost
    is_allowed = _has_low_gain if _has_low_gain(samples, tamed.model) else has_tame_gain
    too_weak, strong_enough = 0.0, 1.0
    for _ in range(_MOST_BISECTIONS if effort == "full" else 2):
        if not restraints or tamed.cost <= _NEGLIGIBLE * wild_cost:
            break
        factor = np.sqrt(too_weak * strong_enough) if too_weak else strong_enough / 3
        weaker = tuple(each._replace(strength=each.strength * factor) for each in restraints)
        point, _ = descend(tamed.point.on(samples.restrained(weaker)), max_steps=20, tolerance=1e-4)
        model = point.model()
        cost = samples.cost(model)
        if not is_allowed(samples, model):
            too_weak, wild_cost = factor, cost
            continue
        strong_enough = factor
        if cost < tamed.cost:
            tamed = Tamed(model, cost, point, wild_cost)
    return tamed


def _swapped(tamed: Tamed[Fit], samples: Samples, search: Search) -> Tamed[Fit]:
    """Try other modes with the penalties in force: one that paid only while it was wild may now be spared."""
    restrained = Search(tamed.point.problem, search.order, search.pairs, _MOST_SWAPS)
    fit = restrained.improve(tamed.point, report=lambda _: None, confirmed=True)
    better = penalised(fit, samples, tamed.cost)
    if better is None:
        return tamed
    # The penalties were sized for the old modes, so nothing is known of how far they can be eased.
    return better._replace(wild_cost=0.0) if _has_low_gain(samples, better.model) else better


def _unit_restraint(samples: Samples, model: StateSpace) -> Restraint | None:
    """A penalty around the model's peak, of the strength at which it costs the model 1."""
    band = samples.target.band
    centre = whole_peak(samples.limited(model))[1]
    if centre == np.inf:
        centre = 3 * max(abs(model.poles()).max(), band.high if band.high < np.inf else 0)
    if band.contains(centre):
        width = 0.05 * (centre or abs(model.poles() - bool(model.dt)).min() / (model.dt or 1))
    else:
        width = 0.3 * abs(np.ravel(band.intervals) - centre).min()
    unit = Restraint(centre, width, 1)
    price = samples.restrained((unit,)).penalty(model)
    return unit._replace(strength=1 / price) if price > 0 else None


def _excess_speed(samples: Samples, model: StateSpace) -> float:
    fastest = abs(samples.limited(model).poles()).max(initial=0)
    return 0.0 if model.dt else float(fastest / (_FASTEST * samples.target.rates[1]))


def fast_pole(samples: Samples, model: StateSpace) -> list[str]:
    """A note, if a pole is far faster than any that G is known to have."""
    if _excess_speed(samples, model) <= 1:
        return []
    return [
        f"A pole at {abs(model.poles()).max():.3g} rad/s is far faster than the original, and will slow a "
        "simulation. It stands in for a constant: feedthrough='free' with one state fewer may do as well."
    ]
