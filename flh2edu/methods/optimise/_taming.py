"""Taming: limits on Ĝ at frequencies that the cost does not include. `tame=False` turns all of them off.

The cost includes only the band, and for a measurement only its samples. Elsewhere the best fit may have a
gain that is thousands of times G's, or a very fast pole. That seldom lowers the error much, but it spoils a
simulation or a control loop. So three things are limited, and a model within the limits is called *tame*.

- The gain. Ĝ's peak over the whole axis is at most twice G's, whatever that costs on the band.
- The speed. No pole is over 20 times as fast as G's fastest, if that adds under 1% to the error.
  Otherwise the limits of 100 and of 1,000 times are tried.
- For a measurement, the sharpness. No resonance is so narrow that it could hide between two samples, unless
  the samples around it show it.

The gain and the speed are tamed after the least squares, by `tame_fit`, unless the result `is_tame`:

1. It lowers the cap on the poles, if one is too fast and that is cheap (`_slowed`).
2. It puts a penalty on the gain around the peak and descends, again and again, until the peak is low enough
   (`penalise_until_tame`).
3. If that has failed, or at full effort has cost over 2% of the error, it tries the other starts' minima,
   and swaps modes with the penalties in force (`_with_other_modes`).
4. It weakens the penalties as far as the gain stays tame (`_with_weakest_penalties`). If no penalty has
   helped, it scales the model down instead (`_scaled_down`).
5. It takes the best tame model, which may also be a start, with a note if the error has risen much
   (`_end_on_best`).

Within a structure `tame_entries` takes the steps 2, 4 and 5, but cannot scale a model down.

The sharpness is limited during the least squares, by two *safeguards* in the samples. A bound keeps each
pair's decay rate above half the spacing of the samples (`with_decay_bound`), and is lowered wherever the data
show a sharper pole. Extra rows with small weights, near the lowest and the highest frequency of the data,
keep unneeded poles from making peaks there (`with_end_rows`).
"""

from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..._numerics import Array, decay_rates, factors_of
from ...core import (
    Argument,
    Evidence,
    Flh2Error,
    Frequency,
    Note,
    StateSpace,
    evidence_for,
    largest_gain,
    pole_frequencies,
    sharp_poles,
    whole_peak,
)
from .._caveats import TAME_RATIO, excess_gain
from ._blocks import BlockForm, Mode, block_form, same_modes
from ._descent import History, ModelPoint, descend
from ._entries import Entries
from ._problem import Problem
from ._samples import TINY, DecayBound, Penalty, Samples
from ._search import Search
from ._variable_projection import Fit

SAFELY_BELOW = 0.99  # taming aims at this share of the gain's limit, so that a check on a grid agrees
_SPEED_RATIO = 20  # a pole may be this many times as fast as G's fastest
_SPEED_ALLOWANCES = np.array([1, 5, 50])  # times that limit; tried in turn, until one is cheap to meet

# Thresholds for the price of taming, which is the factor by which it raises the cost (the squared error)
_CHEAP = 1.0095**2  # the error rises by less than 1%
_DEAR = 1.01**2  # if the price is this factor above `_CHEAP`, other modes are tried
_NEGLIGIBLE = 1.001**2  # a saving that is not worth another descent
_PEAK_IS_REAL = 1.05**2  # at a higher price, a peak between or beyond the samples is taken to be real
_ROUNDING = 1e-20  # times `Samples.total`: this rise in cost is ignored, even for an exact fit
_WORTH_A_NOTE = 1.1  # the user gets a note if taming multiplies the error by more than this

_FIRST_SHARE = 0.005  # the first penalty adds this fraction to the cost
_SHARE_GROWTH = 3  # the factor by which penalties get stronger, or are weakened again
_MAX_PENALTIES = 30  # enough to raise the cost from rounding to that of the model 0
_PATIENCE = 15  # after this many penalties, the share grows even if the descents have not converged
_STEEP = 1.1  # if one penalty raises the cost by this factor, a stronger one would overshoot
_WIDTH_INSIDE = 0.05  # the width of a penalty within the band, as a share of its frequency
_WIDTH_OUTSIDE = 0.3  # the width of one outside the band, as a share of its distance from the nearest edge
_BEYOND_POLES = 3  # times the fastest pole: the place of the penalty for a peak at infinity
_MAX_SWAP_DESCENTS = 6  # in the search with penalties, where each descent has more rows
_BISECTIONS = {"quick": 2, "full": 6}

# The bound on a measurement's resonances
_DECAY_PER_SPACING = 0.5  # a peak is then at most √2 times what the two nearest samples see
_DECAY_PER_DISTANCE = 0.05  # beyond the data, the bound grows by this times the distance from them
_WORTH_LOWERING = 0.9  # the bound is lowered only if the data allow less than this share of it

# The rows around a measurement's ends
_END_STEPS = 3  # intervals between samples that get a row, at each end; further in, the data hold the fit
_BETWEEN_SHARE = 4  # times the cost: what such a row adds if its error is as large as the samples
_GAP = 10  # times the shortest of those steps: a longer step is a gap, and gets no row
_BEYOND = np.array([1.2, 1.5, 2, 3, 10, 30, 300, 1e5])  # ratios of a row's frequency to the last sample's
_BEYOND_SHARE = 0.01  # times the cost: what a row beyond the data adds if the gain there is "suspect"
_STEEPEST = 3  # a gain is suspect if it is this many times what a rise of 40 dB per decade would give
_ABOVE_DC = 10  # or, below the data, this many times a sample at the frequency 0, which is often inexact

M = TypeVar("M", bound=ModelPoint)


# What is tame


def is_tame(samples: Samples, model: StateSpace) -> bool:
    """Whether taming has nothing to do for this model."""
    return _has_strictly_tame_gain(samples, model) and _has_tame_speed(samples, model)


def has_tame_gain(samples: Samples, model: StateSpace) -> bool:
    """Whether the model's peak gain is within twice G's, as far as that is known."""
    return _excess_gain(samples, model) <= SAFELY_BELOW


def _has_strictly_tame_gain(samples: Samples, model: StateSpace) -> bool:
    """`has_tame_gain`, but a measurement's peak is taken to be its largest sample.

    The data may suggest a higher peak, between their samples or beyond them. That is only an estimate, so a
    fit may use it only where the strict limit would raise the error by over 5%.
    """
    target = samples.target
    excess = _excess_gain(samples, model)
    if excess > 0 and target.measured:
        excess *= (
            target.peak_given_fit(samples.limited_part(model)) / largest_gain(target.source.response).max()
        )
    return excess <= SAFELY_BELOW


def _excess_gain(samples: Samples, model: StateSpace) -> float:
    """The model's peak gain divided by its limit; 0 if it is clearly below the limit."""
    return excess_gain(samples.target, samples.limited_part(model))


def _has_tame_speed(samples: Samples, model: StateSpace) -> bool:
    if model.dt:  # no discrete pole can slow a simulation
        return True
    fastest = abs(samples.limited_part(model).poles()).max(initial=0)
    return bool(fastest <= _SPEED_RATIO * samples.target.rates.fastest)


def fast_pole_notes(samples: Samples, model: StateSpace) -> list[Note]:
    """A note for the user, if a pole is far faster than any that G is known to have."""
    if _has_tame_speed(samples, model):
        return []
    note = Note(
        "A pole at {speed} is far faster than the original, and will slow a simulation. It stands in for a "
        "constant: {remedy} with one state fewer may do as well.",
        speed=Frequency(abs(samples.limited_part(model).poles()).max(), digits=3),
        remedy=Argument("feedthrough='free'"),
    )
    return [note]


# Taming the gain and the speed


class Tamed(NamedTuple, Generic[M]):
    """A minimum with penalties. Once `penalise_until_tame` returns it, its gain is tame."""

    model: StateSpace
    cost: float  # without the penalties
    point: M  # the minimum of the cost with the penalties, which are stored in its samples
    untamed_cost: float  # the cost with the next weaker penalties, which left the gain too high


def tame_fit(
    best: Fit, others: list[Fit], rivals: list[StateSpace], search: Search, history: History, effort: str
) -> None:
    """Tame the `best` minimum, or the `others`, and make it the history's result unless a rival is better.

    The `rivals` are start models. Those with a tame gain may become the result unchanged.
    """
    samples = best.samples
    cheap = _cheap_limit(samples.cost(history.result), samples)

    slowed = _slowed(best, cheap)
    tamed = penalise_until_tame(slowed or best, samples)
    if slowed is not None and _cost(tamed) > cheap:  # the speed is worth limiting only while all is cheap
        tamed = _better_of(tamed, best, samples)

    if tamed is None or (effort == "full" and tamed.cost > _DEAR * cheap):
        tamed = _with_other_modes(tamed, best, [fit for fit in others if fit.cost > cheap], search)

    if tamed is not None:
        rivals = [_with_weakest_penalties(tamed, samples, effort).model, *rivals]
    elif not samples.match_dc:
        rivals = [_scaled_down(best.model(), samples), *rivals]
    _end_on_best(rivals, samples, history)


def tame_entries(points: list[Entries], history: History, effort: str) -> None:
    """Make a tame model in the structure the history's result. The points are tried in turn."""
    samples = points[0].samples
    models = [point.reduced for point in points]
    for point in points:
        tamed = penalise_until_tame(point, samples)
        if tamed is not None:
            models.insert(0, _with_weakest_penalties(tamed, samples, effort).model)
            break
    _end_on_best(models, samples, history)


def _cheap_limit(cost: float, samples: Samples) -> float:
    """The highest cost whose error is less than 1% above the error for `cost`."""
    return _CHEAP * cost + _ROUNDING * samples.total


def _cost(tamed: Tamed[M] | None) -> float:
    """The cost to beat, which is infinite as long as no tame model has been found."""
    return np.inf if tamed is None else tamed.cost


def _better_of(tamed: Tamed[Fit] | None, fit: Fit, samples: Samples) -> Tamed[Fit] | None:
    """Tame `fit` too, and return the result if its cost is lower than that of `tamed`; else `tamed`."""
    other = penalise_until_tame(fit, samples, cost_to_beat=_cost(tamed))
    return tamed if other is None else other


def _slowed(fit: Fit, budget: float) -> Fit | None:
    """The fit with a lower cap on its poles, if one is too fast and the cost stays within the budget."""
    if _has_tame_speed(fit.samples, fit.model()):
        return None
    for limit in _SPEED_ALLOWANCES * _SPEED_RATIO * fit.samples.target.rates.fastest:
        slowed = descend(
            fit.with_poles_within(limit), max_steps=30, tolerance=1e-4, cost_to_beat=budget
        ).point
        if slowed.cost <= budget:
            return slowed
    return None


def penalise_until_tame(point: M, samples: Samples, cost_to_beat: float = np.inf) -> Tamed[M] | None:
    """Add a penalty at the peak and descend, until the gain is tame. The `samples` have no penalties.

    Returns None if the gain never is tame, or only at a cost above the `cost_to_beat`.
    """
    model = point.model()
    first_cost = samples.cost(model)
    current = Tamed(model, first_cost, point, untamed_cost=first_cost)
    share = _FIRST_SHARE
    for count in range(_MAX_PENALTIES):
        if current.cost >= cost_to_beat:
            break
        if _has_strictly_tame_gain(samples, current.model):
            return current
        unit = _unit_penalty(samples, current.model)
        if unit is None:
            break
        penalty = unit.scaled(share).scaled(current.cost + current.point.floor)
        penalised = samples.with_penalties((*current.point.samples.penalties, penalty))
        descent = descend(
            current.point.with_samples(penalised).off_the_margin(), max_steps=20, tolerance=1e-4
        )

        previous = current
        model = descent.point.model()
        current = Tamed(model, samples.cost(model), descent.point, untamed_cost=previous.cost)
        if current.cost > _PEAK_IS_REAL * first_cost and has_tame_gain(samples, previous.model):
            # The strict limit is too expensive, so the data do have a peak above their samples. The previous
            # model is within twice the estimate of that peak.
            return previous._replace(untamed_cost=_PEAK_IS_REAL * first_cost)
        # If the descent has not converged, more steps may be enough without a stronger penalty.
        if (descent.converged or count >= _PATIENCE) and _needs_larger_share(samples, previous, current):
            share *= _SHARE_GROWTH
    return None


def _needs_larger_share(samples: Samples, previous: Tamed[M], current: Tamed[M]) -> bool:
    """Whether the last penalty has failed to halve the peak, and a stronger one would not overshoot."""
    excess = _excess_gain(samples, current.model)
    would_overshoot = excess < 2 and current.cost > _STEEP * previous.cost
    return excess > _excess_gain(samples, previous.model) / 2 and not would_overshoot


def _unit_penalty(samples: Samples, model: StateSpace) -> Penalty | None:
    """A penalty around the model's peak, of the strength at which it adds 1 to that model's cost."""
    band = samples.target.band
    centre = whole_peak(samples.limited_part(model)).omega
    if centre == np.inf:
        centre = _BEYOND_POLES * max(abs(model.poles()).max(), band.high if band.high < np.inf else 0)
    if not band.contains(centre):
        width = _WIDTH_OUTSIDE * abs(np.ravel(band.intervals) - centre).min()
    elif centre > 0:
        width = _WIDTH_INSIDE * centre
    else:  # a peak at the frequency 0 is as wide as the slowest pole
        distances = abs(model.poles() - 1) / model.dt if model.dt else abs(model.poles())
        width = _WIDTH_INSIDE * distances.min()
    cost = samples.with_penalties((Penalty(centre, width, strength=1),)).penalty_cost(model)
    return Penalty(centre, width, strength=1 / cost) if cost > 0 else None


def _with_other_modes(
    tamed: Tamed[Fit] | None, best: Fit, others: list[Fit], search: Search
) -> Tamed[Fit] | None:
    """Improve on the `tamed` form of the `best` minimum, by taming the `others` and then by swaps."""
    samples = best.samples
    tried = [best.blocks.modes()]
    for other in others:
        modes = other.blocks.modes()
        if other.cost < _cost(tamed) and not any(same_modes(modes, known) for known in tried):
            tried.append(modes)
            tamed = _better_of(tamed, search.fit_like(other.model()), samples)
    if tamed is None:
        return None

    # A mode that helped only through its large gain may now be worth swapping for another.
    penalised = Search(tamed.point.problem, search.order, search.max_pairs, max_descents=_MAX_SWAP_DESCENTS)
    swapped = penalise_until_tame(
        penalised.improve(tamed.point, confirmed=True), samples, cost_to_beat=tamed.cost
    )
    if swapped is None:
        return tamed
    if _has_strictly_tame_gain(samples, swapped.model):
        # The penalties were sized for the old modes, so nothing is known of how far they can be weakened.
        return swapped._replace(untamed_cost=0.0)
    return swapped


def _with_weakest_penalties(tamed: Tamed[M], samples: Samples, effort: str) -> Tamed[M]:
    """Bisect for the weakest penalties that keep the gain tame. The last one has often overshot."""
    penalties = tamed.point.samples.penalties
    untamed_cost = tamed.untamed_cost
    is_allowed = _has_strictly_tame_gain if _has_strictly_tame_gain(samples, tamed.model) else has_tame_gain
    too_weak, strong_enough = 0.0, 1.0
    for _ in range(_BISECTIONS[effort]):
        if not penalties or tamed.cost <= _NEGLIGIBLE * untamed_cost:
            break
        factor = np.sqrt(too_weak * strong_enough) if too_weak else strong_enough / _SHARE_GROWTH
        weaker = samples.with_penalties(tuple(penalty.scaled(factor) for penalty in penalties))
        point = descend(tamed.point.with_samples(weaker), max_steps=20, tolerance=1e-4).point
        model = point.model()
        cost = samples.cost(model)
        if is_allowed(samples, model):
            strong_enough = factor
            if cost < tamed.cost:
                tamed = Tamed(model, cost, point, untamed_cost)
        else:
            too_weak = factor
            untamed_cost = cost
    return tamed


def _scaled_down(model: StateSpace, samples: Samples) -> StateSpace:
    """The last resort: halve Ĝ − D until the gain is tame, as that of D itself is."""
    while not has_tame_gain(samples, model):
        model = StateSpace(model.A, model.B, model.C / 2, (model.D + samples.target.D) / 2, model.dt)
    return model


def _end_on_best(models: list[StateSpace], samples: Samples, history: History) -> None:
    """Make the best model with a tame gain the result, or a nearly as good one with no fast pole."""
    costs = {model: samples.cost(model) for model in models if has_tame_gain(samples, model)}
    if not costs:
        raise Flh2Error(
            Note(
                "No model was found that meets the structure or the DC gain, and whose peak gain is within "
                "twice the original's. Free more entries, change the order, or {remedy} to allow any gain.",
                remedy=Argument("give tame=False"),
            )
        )
    cheap = _cheap_limit(min(costs.values()), samples)
    slow = [model for model in costs if _has_tame_speed(samples, model) and costs[model] <= cheap]
    choice = min(slow or costs, key=lambda model: costs[model])

    untamed_cost = samples.cost(history.result) + _ROUNDING * samples.total
    history.end_on(choice, samples.cost)
    price = np.sqrt(history.cost / untamed_cost)
    if price > _WORTH_A_NOTE:
        note = Note(
            "Keeping the peak gain within twice the original's has made the error {price:.2g} times as "
            "large. With {untamed} the error is less, and the gain is not limited.",
            price=price,
            untamed=Argument("tame=False"),
        )
        history.notes.append(note)


# A measurement: no resonance that its samples do not show


def with_decay_bound(samples: Samples) -> Samples:
    """A measurement's samples, on which no resonance may be narrower than their spacing.

    The bound is lower where one sample stands out so far that only a sharp pole can explain it.
    """
    target = samples.target
    omega = target.nodes.omega
    # The table has an entry in the middle of each step, and one at each sample for the shorter step there.
    steps = np.diff(omega)
    shorter_steps = np.minimum(np.append(steps[0], steps), np.append(steps, steps[-1]))
    between = np.arange(1, len(omega))
    places = np.insert(omega, between, omega[:-1] + steps / 2)
    decay = _DECAY_PER_SPACING * np.insert(shorter_steps, between, steps)
    far = 1e9 * omega[-1]  # stands for infinity
    decay_at_zero = decay[0] + _DECAY_PER_DISTANCE * omega[0]
    bound = DecayBound(
        np.hstack([0, places, far]), np.hstack([decay_at_zero, decay, _DECAY_PER_DISTANCE * far])
    )

    for evidence in sharp_poles(target.source):
        if target.band.contains(pole_frequencies(np.array(evidence.pole), target.dt)):
            bound = _lowered(bound, evidence, target.dt)
    return replace(samples, decay_bound=bound)


def without_decay_bound(samples: Samples) -> Samples:
    return replace(samples, decay_bound=None)


def with_room_for_sharp_poles(samples: Samples, model: StateSpace) -> Samples:
    """Lower the bound for those of a model's sharp poles that the data show. The same object, if none."""
    bound = samples.decay_bound
    if bound is None:
        return samples
    poles = factors_of(model).poles
    too_sharp = abs(decay_rates(poles, model.dt)) < bound.at(pole_frequencies(poles, model.dt))
    for evidence in evidence_for(samples.target.source, model, too_sharp & (poles.imag > 0)):
        bound = _lowered(bound, evidence, model.dt)
    return samples if bound is samples.decay_bound else replace(samples, decay_bound=bound)


def _lowered(bound: DecayBound, evidence: Evidence, dt: float | None) -> DecayBound:
    """The bound, lowered around a pole to the least decay rate that the samples can establish."""
    omega = pole_frequencies(np.array(evidence.pole), dt)
    least = evidence.least_distance() / (dt or 1)
    if not least < _WORTH_LOWERING * bound.at(omega):
        return bound
    place = bound.omega.searchsorted(omega)
    near = slice(max(place - 2, 0), place + 2)  # about one step of the samples on either side
    decay = bound.decay.copy()
    decay[near] = np.minimum(decay[near], least)
    return DecayBound(bound.omega, decay, (*bound.sharp_poles, evidence.pole))


def release_sharp_poles(fit: Fit) -> Fit:
    """Let poles on the decay bound become sharper if the data support it. Otherwise return `fit` itself."""
    if fit.samples.decay_bound is None or not fit.rests_on_bound:
        return fit
    free = descend(_unbounded_fit(fit.problem, fit.blocks), max_steps=12, tolerance=1e-3).point
    samples = with_room_for_sharp_poles(fit.samples, free.model())
    if samples is fit.samples:
        return fit
    sharper = descend(free.with_samples(samples), max_steps=20, tolerance=1e-4).point
    return min(fit.with_samples(samples), sharper, key=lambda fit: fit.cost)


def _unbounded_fit(problem: Problem, blocks: BlockForm) -> Fit:
    return Fit(problem.with_samples(without_decay_bound(problem.samples)), blocks)


def with_safeguards(problem: Problem, coarse: Problem, modes: list[Mode]) -> tuple[Problem, Problem]:
    """Add end rows to a problem and its coarse version, and adjust their bound, from a rough fit."""
    rough = descend(_unbounded_fit(coarse, block_form(modes)), max_steps=4, tolerance=1e-2).point
    model = rough.model()
    samples = problem.samples
    cost = samples.cost(model)
    if Fit(coarse, rough.blocks).rests_on_bound:
        samples = with_room_for_sharp_poles(samples, model)
    problem = problem.with_samples(with_end_rows(samples, cost))
    coarse = coarse.with_samples(with_end_rows(coarse.samples, cost, whole=samples))
    return problem, coarse


# A measurement: no false peaks near its lowest and highest frequencies


class _EndRows(NamedTuple):
    """More rows for the `Samples`."""

    omega: Array
    response: Array
    weights: Array


def with_end_rows(samples: Samples, cost: float, whole: Samples | None = None) -> Samples:
    """Add rows with small weights near both ends of the data. For thinned samples, `whole` is the full set.

    Near its ends a measurement seldom behaves like a rational function. Unneeded poles would fit the last
    points, with a huge gain beyond them and oscillations between them. The rows' weights are proportional to
    the `cost` of a fit, so they vanish for data that can be fitted exactly.
    """
    if whole is None:
        whole = samples
    rows = np.flatnonzero(whole.on_band & (whole.omega > 0))
    # The rows at each end, from the outermost one inwards
    low_end = rows[: _END_STEPS + 1]
    high_end = rows[::-1][: _END_STEPS + 1]
    parts = [_rows_between(whole, low_end, cost), _rows_between(whole, high_end, cost)]
    if not whole.exempt_states:  # kept poles may have any gain there, and others may have to cancel it
        parts.append(_rows_beyond(whole, low_end, 1 / _BEYOND, cost))
        parts.append(_rows_beyond(whole, high_end, _BEYOND, cost))
    longer = replace(
        samples,
        omega=np.concatenate([samples.omega, *(part.omega for part in parts)]),
        response=np.concatenate([samples.response, *(part.response for part in parts)]),
        decay_bound=whole.decay_bound,
    )
    return longer.with_weights(np.concatenate([samples.weights, *(part.weights for part in parts)]))


def _rows_between(samples: Samples, end: Array, cost: float) -> _EndRows:
    """Rows that ask for the mean of two samples, halfway between them; but not where a sharp pole may lie."""
    assert samples.decay_bound is not None
    inner, outer = end[1:], end[:-1]
    omega = (samples.omega[inner] + samples.omega[outer]) / 2
    one, other = samples.response[inner], samples.response[outer]
    # The mean is the less certain, the larger the two samples are, and the more they differ.
    variance = abs(one) ** 2 + abs(other) ** 2 + 4 * abs(one - other) ** 2
    if samples.channel_factors is None:
        variance = variance.sum(axis=(1, 2), keepdims=True)
    most = samples.weights[inner] / 4  # well below a real sample's weight
    weights = np.minimum(_BETWEEN_SHARE * cost / (variance + TINY), most)

    steps = abs(np.diff(samples.omega[end]))
    no_sharp_pole = samples.decay_bound.at(omega) > _DECAY_PER_SPACING * steps / 2
    no_gap = steps < _GAP * steps.min(initial=np.inf)
    smooth = no_sharp_pole & no_gap
    return _EndRows(omega[smooth], ((one + other) / 2)[smooth], weights[smooth])


def _rows_beyond(samples: Samples, end: Array, ratios: Array, cost: float) -> _EndRows:
    """Rows that pull Ĝ − D towards 0, at these multiples of the outermost frequency."""
    target = samples.target
    outermost = samples.omega[end[0]]
    if target.dt:
        ratios = ratios[ratios * outermost * target.dt < np.pi]
    gain_at_end = largest_gain(samples.response[end]).max()
    rise = _STEEPEST * np.maximum(ratios, 1 / ratios) ** 2
    suspect_gain = np.minimum(rise * gain_at_end, TAME_RATIO * target.overall_peak)
    if samples.omega[0] == 0:  # a sample at 0 shows that the gain stays bounded at low frequencies
        dc_limit = _ABOVE_DC * max(gain_at_end, largest_gain(samples.response[:1]).item())
        suspect_gain = np.where(ratios < 1, np.minimum(suspect_gain, dc_limit), suspect_gain)
    weights = _BEYOND_SHARE * cost / np.where(suspect_gain > 0, suspect_gain, np.inf) ** 2
    return _EndRows(
        omega=ratios * outermost,
        response=np.zeros((len(ratios), *target.D.shape)),
        weights=weights[:, None, None] * np.ones(samples.weights.shape[1:]),
    )
