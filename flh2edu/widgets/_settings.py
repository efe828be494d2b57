"""A page's settings: the class that holds them, and the rules that the settings of a `State` obey.

The rules are plain functions from old settings to new ones, so a preset or a link can be checked before
anything changes.
"""

import functools
import itertools
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import ipywidgets as ipw
import numpy as np
import traitlets

from flh2edu import examples
from flh2edu.core import CRITERIA, Band, Flh2Error, Original, StateSpace, as_original
from flh2edu.figures import Channel
from flh2edu.methods import check_options, default_methods, find_method, least_order
from flh2edu.widgets._answers import Recipe, with_structure

SWITCHES = ("phase", "zoom", "hz", "hidden")
SETTING_NAMES = ("model", "order", "band", "methods", "method", "options", "channel", *SWITCHES)

# A page starts with this many states, plus those that must be kept. Four are enough for two resonances.
_DEFAULT_ORDER = 4

Methods = list[str] | dict[str, Recipe]  # a list if each method's label is its name


class Settings(traitlets.HasTraits):
    """Holds the values that a user sets, notifies observers once for each change, and can reset the values.

    A setting's key is either the name of one of the holder's own traits, as in a `State`, or a control
    that has a ``value``, as in a lesson's `Frame`.

    Attributes
    ----------
    revision : int
        A trait that counts the changes. Observe it to be notified only once when several values change
        together.
    first_values : dict
        Key → the value that `reset` restores.

    Examples
    --------
    >>> slider, settings = ipw.IntSlider(3), Settings()
    >>> settings.add(slider)
    >>> slider.value = 7
    >>> settings.reset()
    >>> slider.value
    3
    """

    revision = traitlets.Int(read_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.first_values: dict[Any, Any] = {}

    def add(self, key: str | ipw.Widget) -> None:
        """Make a trait or a control one of the settings. `reset` will restore its present value."""
        self.first_values[key] = self._value(key)
        if not isinstance(key, str):
            key.observe(lambda _: self._count_change(), "value")

    def settings(self) -> dict[Any, Any]:
        """The present values, by key."""
        return {key: self._value(key) for key in self.first_values}

    def change(self, values: Mapping[Any, Any]) -> None:
        """Give several settings new values. Observers of this object are notified only after all are set."""
        with self.hold_trait_notifications():
            self._assign(values)
            self._count_change()

    def remember(self) -> None:
        """Make the present values those that `reset` restores."""
        self.first_values = self.settings()

    def reset(self, leave: Iterable[str] = ()) -> None:
        """Restore the first values of all settings but those named in `leave`."""
        self.change({key: value for key, value in self.first_values.items() if key not in leave})

    def _value(self, key: str | ipw.Widget) -> Any:
        return getattr(self, key) if isinstance(key, str) else key.value

    def _assign(self, values: Mapping[Any, Any]) -> None:
        """Store values. A subclass extends this to update what depends on them, before observers run."""
        for key, value in values.items():
            if isinstance(key, str):
                self.set_trait(key, value)
            else:
                key.value = value

    def _count_change(self) -> None:
        self.set_trait("revision", self.revision + 1)


def first_settings(model: Any, order: int | None, band: Any, **others: Any) -> dict[str, Any]:
    """All settings of a new State. For an example, the order and the band default to the example's own."""
    given = {"model": model, **others}
    if order is not None:
        given["order"] = order
    if band is not None:
        given["band"] = band
    settings = changed_settings(dict.fromkeys(SETTING_NAMES), given)
    if "hz" not in given:
        settings["hz"] = settings["model"].measured_in == "Hz"
    return settings


def changed_settings(old: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """All settings of a State after some changes, in their normal form. A bad value raises `Flh2Error`."""
    if unknown := sorted(changes.keys() - set(SETTING_NAMES)):
        raise Flh2Error(f"There is no setting {unknown[0]!r}. The settings are {', '.join(SETTING_NAMES)}.")
    new = {**old, **changes}
    model = as_page_model(new["model"])
    if "model" in changes:
        new = {**old, **_settings_for_new_model(model, changes["model"], old), **changes}
    new["model"] = model

    new["methods"] = _checked_methods(default_methods(model) if new["methods"] is None else new["methods"])
    new["band"] = model.default_band if new["band"] is None else model.checked_band(new["band"])
    if changes.get("method") is not None and new["method"] not in new["methods"]:
        new["methods"] = _with_method(new["methods"], new["method"])
    if new["method"] not in new["methods"]:
        new["method"] = next(reversed(new["methods"]), None)

    for name in SWITCHES:
        new[name] = bool(new[name])
    new["channel"] = _checked_channel(new["channel"], model)
    if new["phase"] and new["channel"] is None and model.D.size > 1:
        # A singular value has no phase. If the phase was just asked for, show the first channel. Otherwise,
        # turn the phase off.
        if "phase" in changes:
            new["channel"] = (0, 0)
        else:
            new["phase"] = False

    new["order"] = _checked_order(new["order"], model, new["band"])
    if "options" in changes:
        new["options"] = _checked_options(new["options"], model, new["band"])
    elif not new["options"]:
        new["options"] = {}
    return new


def default_order(model: Original, band: Band | None = None) -> int:
    """A low order, with room for the poles that must be kept on this band."""
    kept = len(model.kept_poles(band, order=0))
    half_of_the_rest = (model.highest_order - kept) // 2
    return max(kept + min(_DEFAULT_ORDER, half_of_the_rest), 1)


def recipes_of(methods: Methods) -> dict[str, Recipe]:
    """The setting `methods` as a mapping from each label to its method's name or function."""
    return methods if isinstance(methods, dict) else {name: name for name in methods}


def as_page_model(model: Any) -> Original:
    """The original that a `model` setting stands for, if a page can show it."""
    model = example_model(model) if isinstance(model, str) else as_original(model)
    if model.size is None:  # it has neither states nor samples
        raise Flh2Error(
            "A page cannot draw a function of s. Sample it, and give FrequencyData(omega, response)."
        )
    if model.highest_order == 0:
        raise Flh2Error("This model is a constant gain: it has no states to remove. Choose another.")
    return model


@functools.cache
def example_model(name: str) -> StateSpace:
    """An example's model. It is the same object at each call, so that A is factored only once."""
    return examples.load(name)


@functools.lru_cache(maxsize=1)
def example_name(model: Original) -> str | None:
    """The name of the example that has this model's matrices, if there is one."""
    if not model.dense:
        return None
    for name in examples.names():
        example = example_model(name)
        equal = (np.array_equal(getattr(example, letter), getattr(model, letter)) for letter in "ABCD")
        if example.dt == model.dt and all(equal):
            return name
    return None


def _settings_for_new_model(model: Original, given: Any, old: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that change when the model does. A value of None stands for the default.

    `given` is the model as the user gave it. If it is an example's name, that example's order and band are
    used.
    """
    settings: dict[str, Any] = {}
    if isinstance(given, str):
        settings["order"] = examples.info(given).order
        settings["band"] = examples.info(given).band
    elif old["model"] is not None:
        settings["order"] = min(max(old["order"], least_order(model)), model.highest_order)
        settings["band"] = _band_within(model, old["band"])
    if old["model"] is not None and old["methods"] == list(default_methods(old["model"])):
        settings["methods"] = None
    # A measurement is shown with its phase, which a singular value does not have.
    needs_channel = model.measured and model.D.size > 1
    settings["channel"] = (0, 0) if needs_channel else None
    return settings


def _band_within(model: Original, band: Band) -> Band | None:
    """The part of a band within the model's frequencies, or None if the model cannot be reduced on it."""
    bottom, top = model.whole_band.low, model.whole_band.high
    intervals = [(max(low, bottom), min(high, top)) for low, high in band if low < top and high > bottom]
    if not intervals:
        return None
    within = Band(intervals)
    if within.high == math.inf and not model.dense:  # samples cannot cover a band without end
        return None
    return within


def _checked_order(order: Any, model: Original, band: Band) -> int:
    if order is None:
        return default_order(model, band)
    highest = model.highest_order
    is_whole = isinstance(order, numbers.Integral) and not isinstance(order, bool)
    if not is_whole or not 1 <= order <= highest:
        limit = f"the model's {highest}" if model.dense else highest
        raise Flh2Error(f"The order must be a whole number from 1 to {limit}, not {order}.")
    return int(order)


def _checked_methods(methods: Any) -> Methods:
    """One method, several, or a mapping from labels to methods, checked and converted to `Methods`."""
    if isinstance(methods, Mapping):
        recipes = {str(label): recipe for label, recipe in methods.items()}
    elif isinstance(methods, str) or callable(methods):
        recipes = _labelled([methods])
    else:
        recipes = _labelled(methods)
    for recipe in recipes.values():
        find_method(recipe)  # raises if it is no method
    if all(label == recipe for label, recipe in recipes.items()):
        return list(recipes)
    return recipes


def _labelled(recipes: Iterable[Recipe]) -> dict[str, Recipe]:
    """Label each method by its name. Different functions of one name become “f”, “f 2”, “f 3” and so on."""
    labelled: dict[str, Recipe] = {}
    for recipe in recipes:
        name = getattr(recipe, "__name__", None)
        if not name:
            name, _ = find_method(recipe)
        label = name
        counts = itertools.count(2)
        while label in labelled and labelled[label] != recipe:
            label = f"{name} {next(counts)}"
        labelled[label] = recipe
    return labelled


def _with_method(methods: Methods, method: str) -> Methods:
    """The methods, with one more at their end."""
    if isinstance(methods, dict):
        return _checked_methods(methods | {method: method})
    return _checked_methods([*methods, method])


def _checked_options(options: Mapping[str, Any] | None, model: Original, band: Band) -> dict[str, Any]:
    """The options without those that are None, which stands for the default."""
    options = {name: value for name, value in (options or {}).items() if value is not None}
    if "tol" in options:
        raise Flh2Error("A page has a control for the order, so it takes no tol. Give the order.")
    # The user can move the band, so an option is not refused only because the band reaches to ∞. It is
    # checked on an arbitrary finite band instead, and the table explains any failure. The exception is a
    # criterion that is not defined on the real band: every method would fail, and its error message names the
    # band.
    undefined = [name for name, criterion in CRITERIA.items() if not criterion.is_defined(model, band)]
    if band.high == math.inf and options.get("criterion") not in undefined:
        band = Band(0, 1)
    check_options(with_structure(options, order=1), model, band)
    return options


def _checked_channel(channel: Any, model: Original) -> Channel:
    if channel is None:
        return None
    channels = list(itertools.product(range(model.noutputs), range(model.ninputs)))
    if not isinstance(channel, tuple | list) or tuple(channel) not in channels:
        raise Flh2Error(f"The channel must be None, or (output, input) from (0, 0) to {channels[-1]}.")
    row, column = channel
    return int(row), int(column)
