"""One run of one method: set the unstable poles aside, reduce the rest, and say what happened."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._numerics import Flh2Error, Projected, checkpoint, remembered, stable_and_kept
from ..core import (
    CRITERIA,
    SURROGATE_TOLERANCE,
    Band,
    DataTarget,
    FrequencyData,
    Original,
    SparseTarget,
    StateSpace,
    Weights,
    as_model,
    parts_of,
    pole_text,
    require_same_signals,
    target_of,
    unstable_pole,
    whole_peak,
    whole_target,
)
from ._caveats import PASSIVE_GAIN
from ._knowledge import asks_for_instability, has_poles, poles_to_keep
from ._notes import on_original, pole_list
from ._options import check_taken, find_method
from ._results import Iterate, Reduction, noted, reduced_part
from ._structure import Layout, Structure, in_layout_exactly
from ._table import Method
from ._truncations import balanced
from .optimise import Samples, Stopped, Trail, best_constant, sample, slowest_decay, states_of, with_dc_gain


def run(
    model: Original, order: int, band: Band, name: str, row: Method, options: dict[str, Any]
) -> Reduction:
    """Reduce with checked arguments."""
    checkpoint()
    result = (_optimise if row.optimiser else _direct)(model, order, band, name, row, **options)
    notes = on_original(model, order, band)
    if result.order != order:
        direction = "was lowered" if result.order < order else "rose"
        notes.append(f"The order {direction} from {order} to {result.order}: {row._fewer}.")
    if band.high == np.inf and result.changes_feedthrough:
        notes.append(
            "D has changed, so on a band without end the H2 error is infinite. The peak error is not."
        )
    return noted(result, notes)


def _direct(model: Any, order: int, band: Band, name: str, row: Method, **options: Any) -> Reduction:
    stable, kept = parts_of(model, band, order)
    notes = []
    if "horizon" in row.options and "horizon" not in options:
        options["horizon"] = max(1 / slowest_decay(stable), model.dt or 0) or 1.0
        notes.append(f"No horizon was given, so it is the slowest time constant, {options['horizon']:.3g} s.")
    reduced, bases = row._function(stable, order - kept.nstates, band, **options), None
    if isinstance(reduced, Projected):
        reduced, bases = reduced.model, (reduced.W, reduced.V)
    require_same_signals(model, reduced := as_model(reduced), f"the result of {name}")
    bound = row._bound and partial(row._bound, stable, reduced.nstates, band, **options)
    if stable is not parts_of(model)[0]:  # the method has seen damping that G lacks
        bases = bound = None
    return Reduction(model, band, reduced, name, notes=notes, _asked_order=order, _bases=bases, _bound=bound)


def _optimise(
    model: Original,
    order: int,
    band: Band,
    name: str,
    row: Method,
    *,
    start: StateSpace | str | None = None,
    structure: Structure | None = None,
    feedthrough: str | None = None,
    callback: Callable[[Iterate], object] | None = None,
    weights: Weights | None = None,
    match_dc: bool = False,
    criterion: str = "h2",
    **options: Any,
) -> Reduction:
    stable, kept = parts_of(model, band, order)
    whole = _layout(model, order, band, start, structure, feedthrough)
    layout = whole.for_states(order - kept.nstates) if kept.nstates else whole
    start = _stable_start(model, order, band, start)
    common: dict[str, Any] = {"criterion": criterion, "_weights": weights, "_asked_order": order}
    common["_may_be_unstable"] = asks_for_instability(options, model)
    notes, vouched = [], 0
    if options.get("keep"):
        options["keep"] = poles_to_keep(options["keep"], model, band, order)
        notes = _on_kept_poles(options["keep"], order, kept.nstates)
        vouched = 0 if has_poles(model) else states_of(options["keep"])
    tolerance = SURROGATE_TOLERANCE
    while True:
        step: Callable[[StateSpace], Iterate] = partial(Iterate, model, band, _tolerance=tolerance, **common)
        target = target_of(stable, band, tolerance)
        if isinstance(target, SparseTarget):
            _refuse_unstable(target)
        measure = CRITERIA[criterion](whole_target(model, target), weights)
        samples = replace(sample(target, layout.order, measure, match_dc), vouched=vouched)
        trail = Trail(callback and partial(_tell, callback, step))
        _descend(row, samples, layout, trail, start, options)
        # A sparse model's surrogate must be far closer to it than the result is.
        result = step(trail.models[-1])
        if not isinstance(target, SparseTarget) or target.miss <= 0.05 * result.relative_error:
            break
        if target.miss > tolerance or tolerance < 1e-9 or trail.status == "stopped":
            trail.notes.append(f"The surrogate's own relative error, {target.miss:.1g}, limits the accuracy.")
            break
        tolerance = 10 ** np.floor(np.log10(max(0.01 * result.relative_error, 1e-10)))
    reduced, history = trail.models[-1], tuple(map(step, trail.models))
    arranged = in_layout_exactly(reduced + kept, whole) if kept.nstates and whole.shapes_states else None
    return Reduction(
        model,
        band,
        reduced,
        name,
        trail.status,
        history,
        notes + trail.notes,
        _whole=arranged,
        _vouched=vouched,
        _found=tuple(trail.caveats),
        _tolerance=tolerance,
        **common,
    )


def _on_kept_poles(poles: tuple[complex, ...], order: int, set_aside: int) -> list[str]:
    if order < (needed := set_aside + states_of(poles)):
        raise Flh2Error(
            f"The order is {order}, but the poles to keep need {needed} states. Give at least that order."
        )
    return [f"The poles at {pole_list(np.array(poles))} were kept, as asked."] if poles else []


@remembered(1)
def _refuse_unstable(target: SparseTarget) -> None:
    if (pole := unstable_pole(target.source, target.poles)) is not None:
        raise Flh2Error(
            f"The model has an unstable pole at {pole_text(pole)}, which the reduction of a sparse model "
            "would lose. Give it as a dense StateSpace, whose unstable poles are kept; for a file, with "
            "dense=True (or --dense)."
        )


def _tell(
    callback: Callable[[Iterate], object], step: Callable[[StateSpace], Iterate], model: StateSpace
) -> object:
    return callback(step(model))


def _descend(
    row: Method,
    samples: Samples,
    layout: Layout,
    trail: Trail,
    start: StateSpace | None,
    options: dict[str, Any],
) -> None:
    outputs, inputs = samples.target.D.shape
    points = np.count_nonzero(samples.on_band)
    unknowns = layout.order * (outputs + inputs)
    if isinstance(samples.target, DataTarget) and 2 * points * outputs * inputs <= unknowns:
        raise Flh2Error(
            f"The band holds {points} of the data's points, too few to fix a model of order {layout.order}. "
            "Lower the order, or widen the band."
        )
    try:
        if layout.order and samples.total > 0:
            row._function(samples, layout, trail, start, **options)
        else:
            layout = layout.for_states(0)
            trail.offer(0, best_constant(samples, layout))
    except Stopped:
        trail.status = "stopped"
    if samples.match_dc:
        trail.models[-1] = with_dc_gain(trail.models[-1], samples, layout)
    must_be_passive = options.get("passive") and trail.status != "stopped"
    if must_be_passive and whole_peak(trail.models[-1])[0] > PASSIVE_GAIN:
        raise Flh2Error(
            "No passive model was found that meets the structure or the DC gain. Leave that out, change the "
            "order, or give passive=False."
        )


def _layout(
    model: Original, order: int, band: Band, start: Any, structure: Structure | None, feedthrough: str | None
) -> Layout:
    if isinstance(start, StateSpace) and start.nstates != order:
        raise Flh2Error(
            f"The start has {start.nstates} states, but the order is {order}. Make them the same."
        )
    if isinstance(model, FrequencyData) and (structure is None or structure.D is None):
        feedthrough = feedthrough or "free"  # data have no D to keep
    layout = Layout.of(structure, model, order, feedthrough, start)
    if band.high == np.inf and not np.array_equal(layout.values[order:, order:], model.D):
        raise Flh2Error(
            "On a band without end, a D other than G's makes the error infinite. Give the start G's D."
        )
    return layout


def _stable_start(
    model: Original, order: int, band: Band, start: StateSpace | str | None
) -> StateSpace | None:
    """The start for the part of G that is reduced."""
    room = order - parts_of(model, band, order)[1].nstates
    if isinstance(start, str):
        name, row = find_method(start)
        return reduced_part(run(model, order, band, name, row, check_taken({}, name, row, model)))
    if start is None or room == order:
        return start
    start = stable_and_kept(start)[0]
    return balanced(start, room, band).model if start.nstates > room else start
