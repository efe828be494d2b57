"""Checking the settings of a State, together, before any of them changes."""

import functools
import itertools
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from flh2edu import examples
from flh2edu.core import (
    Band,
    Flh2Error,
    FrequencyData,
    Original,
    ResponseFunction,
    SparseModel,
    StateSpace,
    as_original,
    band_of,
    frequency_range,
)
from flh2edu.figures import Channel, ceiling
from flh2edu.methods import check_options, default_methods, find_method, highest_order, least_order
from flh2edu.widgets.state._answers import Recipe, with_structure

SETTINGS = (
    "model",
    "order",
    "band",
    "methods",
    "method",
    "options",
    "channel",
    "phase",
    "zoom",
    "hz",
    "hidden",
)
example_model = functools.cache(examples.load)  # one object for each, so that its factors are kept


@functools.lru_cache(maxsize=1)
def example_name(model: Original) -> str | None:
    """The name of the example that has this model's matrices, if one has."""

    def same(example: StateSpace) -> bool:
        matrices = ((getattr(example, letter), getattr(model, letter)) for letter in "ABCD")
        return example.dt == model.dt and all(np.array_equal(*pair) for pair in matrices)

    names = examples.names() if isinstance(model, StateSpace) else ()
    return next((name for name in names if same(example_model(name))), None)


def first_settings(model: Any, order: int | None, band: Any, **others: Any) -> dict[str, Any]:
    """All settings of a new State. An example brings the order and the band that are not given."""
    given = {name: value for name, value in (("order", order), ("band", band)) if value is not None}
    return checked(
        dict.fromkeys(SETTINGS), {"model": model, "hz": measured_in_hertz(model), **given, **others}
    )


def measured_in_hertz(model: Any) -> bool:
    """Whether this is a measurement whose own unit is Hz."""
    return isinstance(model, FrequencyData) and model.measured_in == "Hz"


def checked(old: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """All settings after the changes, in their normal form."""
    if unknown := sorted(changes.keys() - set(SETTINGS)):
        raise Flh2Error(f"There is no setting {unknown[0]!r}. The settings are {', '.join(SETTINGS)}.")
    new = old | changes
    model = as_shown(new["model"])
    if "model" in changes:
        new |= _with_model(model, changes["model"], old) | changes
    methods = _methods(default_methods(model) if new["methods"] is None else new["methods"])
    band = first_band(model) if new["band"] is None else band_of(model, new["band"])
    method = new["method"]
    if "method" in changes and method is not None and method not in methods:
        methods = _methods(methods | {method: method} if isinstance(methods, dict) else [*methods, method])
    channel, phase = _channel(new["channel"], model), bool(new["phase"])
    if phase and channel is None and model.D.size > 1:  # a singular value has no phase
        channel, phase = ((0, 0), True) if "phase" in changes else (None, False)
    return {
        "model": model,
        "order": _order(new["order"], model, band),
        "band": band,
        "methods": methods,
        "method": method if method in methods else next(reversed(methods), None),
        "options": _options(new["options"], model, band) if "options" in changes else old["options"] or {},
        "channel": channel,
        "phase": phase,
        "zoom": bool(new["zoom"]),
        "hz": bool(new["hz"]),
        "hidden": bool(new["hidden"]),
    }


def as_shown(model: Any) -> Original:
    """What a `model` setting stands for."""
    model = example_model(model) if isinstance(model, str) else as_original(model)
    if isinstance(model, ResponseFunction):
        raise Flh2Error(
            "A page cannot draw a function of s. Sample it, and give FrequencyData(omega, response)."
        )
    if highest_order(model) == 0:
        raise Flh2Error("This model is a constant gain: it has no states to remove. Choose another.")
    return model


def first_order(model: Original, band: Band | None = None) -> int:
    """A low order, with room for the poles that must be kept on this band."""
    kept = least_order(model, band) if isinstance(model, StateSpace) and not model.stable else 0
    return max(kept + min(4, (highest_order(model) - kept) // 2), 1)


def first_band(model: Original) -> Band:
    """All the frequencies that a model has; for a sparse one, those around its slowest poles."""
    return band_of(model, (0, frequency_range(model)[0] * 100) if isinstance(model, SparseModel) else None)


def _with_model(model: Original, given: Any, old: dict[str, Any]) -> dict[str, Any]:
    """The settings that a new model brings with it."""
    if isinstance(given, str):
        brought = {"order": examples.info(given).order, "band": examples.info(given).band}
    else:
        brought = {"order": old["order"] and _fitted(old["order"], model), "band": _cut(old["band"], model)}
    if old["model"] is not None and old["methods"] == list(default_methods(old["model"])):
        brought["methods"] = None
    # A measurement is shown with its phase, which a singular value does not have.
    first_channel = isinstance(model, FrequencyData) and model.D.size > 1
    return brought | {"channel": (0, 0) if first_channel else None}


def _fitted(order: int, model: Original) -> int:
    return min(max(order, least_order(model)), highest_order(model))


def _cut(band: Band | None, model: Original) -> Band | None:
    """The part of a band that a model has, if there is one."""
    bottom, top = model.omega[[0, -1]] if isinstance(model, FrequencyData) else (0, ceiling(model))
    pairs = [(max(low, bottom), min(high, top)) for low, high in band or () if low < top and high > bottom]
    endless = isinstance(model, SparseModel) and pairs and pairs[-1][1] == math.inf
    return Band(pairs) if pairs and not endless else None


def _order(order: Any, model: Original, band: Band) -> int:
    if order is None:
        return first_order(model, band)
    most = highest_order(model)
    limit = f"the model's {most}" if isinstance(model, StateSpace) else most
    if isinstance(order, bool) or not isinstance(order, numbers.Integral) or not 1 <= int(order) <= most:
        raise Flh2Error(f"The order must be a whole number from 1 to {limit}, not {order}.")
    return int(order)


def _methods(methods: Any) -> list[str] | dict[str, Recipe]:
    """A list of names if each is its own label, else a dictionary."""
    if isinstance(methods, Mapping):
        recipes = {str(label): recipe for label, recipe in methods.items()}
    else:
        listed = [methods] if isinstance(methods, str) or callable(methods) else methods
        recipes = {}
        for recipe in listed:
            name = getattr(recipe, "__name__", None) or find_method(recipe)[0]
            labels = itertools.chain([name], (f"{name} {count}" for count in itertools.count(2)))
            recipes[next(label for label in labels if recipes.get(label, recipe) == recipe)] = recipe
    for recipe in recipes.values():
        find_method(recipe)
    return list(recipes) if all(label == recipe for label, recipe in recipes.items()) else recipes


def _options(options: Mapping[str, Any] | None, model: Original, band: Band) -> dict[str, Any]:
    options = {name: value for name, value in (options or {}).items() if value is not None}
    if "tol" in options:
        raise Flh2Error("A page has a control for the order, so it takes no tol. Give the order.")
    # The band moves on a page, so an option that fails only on an endless one is for the table to explain.
    # But the multiplicative criterion would fail every row, and its message names the band.
    as_it_is = band.high < math.inf or options.get("criterion") == "multiplicative"
    check_options(with_structure(options, 1), model, band if as_it_is else Band(0, 1))
    return options


def _channel(channel: Any, model: Original) -> Channel:
    if channel is None:
        return None
    channels = [(row, column) for row in range(model.noutputs) for column in range(model.ninputs)]
    if not isinstance(channel, tuple | list) or tuple(channel) not in channels:
        raise Flh2Error(f"The channel must be None, or (output, input) from (0, 0) to {channels[-1]}.")
    return int(channel[0]), int(channel[1])
