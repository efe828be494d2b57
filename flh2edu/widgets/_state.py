"""Checking the settings of a State, together, before any of them changes."""

import functools
import itertools
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import traitlets

from flh2edu import examples
from flh2edu.core import (
    CRITERIA,
    Band,
    Flh2Error,
    FrequencyData,
    Original,
    ResponseFunction,
    SparseModel,
    StateSpace,
    as_original,
    band_of,
    default_criterion,
    frequency_range,
)
from flh2edu.figures import Channel, Pen, Scene, ceiling, frequency_unit, in_hertz, poles_in_hertz
from flh2edu.methods import (
    Reduction,
    check_options,
    default_methods,
    find_method,
    highest_order,
    least_order,
    pens,
)
from flh2edu.widgets._answers import Agenda, Recipe, Request, Solved, options_of, with_curves, with_structure
from flh2edu.widgets._runner import DRAWING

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


# TODO-MERGED The settings and results that all widgets of a page share.


class State(traitlets.HasTraits):
    """The one truth of a page. Widgets observe it and change it, and none knows another.

    Whenever a setting changes, the reduced models are computed anew in the background. A value that
    makes no sense raises `Flh2Error` and changes nothing.

    Parameters
    ----------
    model
        A model, `FrequencyData`, or the name of an example.
    order, band
        By default those of the example; for another model, a low order and the whole axis.
    methods
        The methods shown: names, or a mapping from labels to names or to functions ``f(G, order, band)``.
        By default those of `compare`.
    method
        The label of the chosen one; by default the last.
    options
        Options of `reduce`; each goes to the methods that take it. ``structure`` may also be the
        name of a pattern, such as ``"tridiagonal"``.
    **view
        First values of `channel`, `phase`, `zoom`, `hz` and `hidden`.
    span
        The ends of the frequency axis, in rad/s. By default they fit the model.

    Attributes
    ----------
    results : dict
        Label → `Reduction`, for the present settings only. It fills up as the methods finish.
    busy : bool
        Whether results are still to come.
    answers
        Changes whenever `latest` may have.
    progress : dict
        Label → how long it has worked, for each method that is taking long.
    revision : int
        Counts the changes of settings.
    channel
        ``(output, input)``, counted from 0, or None for the largest singular value.
        Data with several channels start on the first.
    phase : bool
        Whether the Bode plot shows the phase in place of the magnitude.
    zoom : bool
        Whether the frequency axis covers only the surroundings of the band, as it was when this was set.
    hz : bool
        Whether widgets show frequencies in Hz. The band is in rad/s all the same.
        It starts as true for data that were measured in Hz.
    hidden : bool
        Whether widgets hide the results, so that a class can predict them.

    Examples
    --------
    >>> state = State("two-modes", methods=["gawronski"])
    >>> state.band = (1.5, 2.5)
    >>> state.wait()
    True
    >>> state.results["gawronski"].stable
    False
    """

    model: Any = traitlets.Any()
    order: Any = traitlets.Any()
    band: Any = traitlets.Any()
    methods: Any = traitlets.Any()
    method: Any = traitlets.Any()
    options: Any = traitlets.Any()
    channel: Any = traitlets.Any()
    phase: Any = traitlets.Any(False)
    zoom: Any = traitlets.Any(False)
    hz: Any = traitlets.Any(False)
    hidden: Any = traitlets.Any(False)

    results = traitlets.Dict(read_only=True)
    answers = traitlets.Dict(read_only=True)
    busy = traitlets.Bool(read_only=True)
    progress = traitlets.Dict(read_only=True)
    revision = traitlets.Int(read_only=True)

    frame: Scene
    _pens: dict[str, Pen]

    def __init__(
        self,
        model: Any,
        order: int | None = None,
        band: Any = None,
        *,
        methods: Iterable[Recipe] | Mapping[str, Recipe] | None = None,
        method: str | None = None,
        options: Mapping[str, Any] | None = None,
        span: tuple[float, float] | None = None,
        **view: Any,
    ) -> None:
        super().__init__()
        self._span = span
        self.requests: dict[str, Request] = {}
        self._agenda = Agenda(self._receive, self._report)
        self.update(
            **first_settings(model, order, band, methods=methods, method=method, options=options, **view)
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in SETTINGS:
            self.update(**{name: value})
        else:
            super().__setattr__(name, value)

    def update(self, **changes: Any) -> None:
        """Change several settings at once.

        With a new model, the order and band that are not given become the example's own, or else stay
        as far as the model allows.
        """
        with DRAWING:
            new = checked(self.settings(), changes)
            if "model" in changes or new["zoom"] != self.zoom or not self.frame.shows(new["band"]):
                self._reframe(Scene(new["model"], new["band"], new["zoom"], self._span))
            if "methods" in changes or new["methods"] != self.methods:
                listed = new["methods"]
                self._pens = pens(listed if isinstance(listed, dict) else {name: name for name in listed})
            try:
                with self.hold_trait_notifications():  # so that no observer sees half a change
                    for name, value in new.items():
                        self.set_trait(name, value)
                    self.requests = {label: self._request(label) for label in self.methods}
                    self._agenda.interrupt(self.requests)
                    self.set_trait("progress", {})
                    self._publish(self.answers)
                    self.set_trait("revision", self.revision + 1)
            finally:  # even if an observer has raised
                self._agenda.ask(self.requests, self.method, (self.frame, self.channel), self.answers)

    def settings(self) -> dict[str, Any]:
        """The present settings, in the form that `update` takes."""
        return {name: getattr(self, name) for name in SETTINGS}

    def wait(self, timeout: float | None = None) -> bool:
        """Block until `results` is final, and say whether that happened within `timeout` seconds."""
        return self._agenda.runner.wait(timeout)

    def latest(self, label: str) -> Reduction | None:
        """A method's newest reduction, to draw during a drag: it may be a preview, or lag behind."""
        return self.answers[label].reduction if label in self.answers else None

    def current(self, label: str) -> Solved | None:
        """A method's answer, if it is for the present settings."""
        answer = self.answers.get(label)
        return answer if answer and answer.request is self.requests[label] else None

    def recipe(self, label: str) -> Recipe:
        """The name or function that a label stands for."""
        return self.methods[label] if isinstance(self.methods, dict) else label

    def pens(self) -> dict[str, Pen]:
        """A different pen for each method shown."""
        return dict(self._pens)

    @property
    def unit(self) -> tuple[str, float]:
        """The name of the unit that frequencies are shown in, and its size in rad/s."""
        return frequency_unit(self.hz, self.model)

    @property
    def pole_unit(self) -> tuple[str, float]:
        """The same for poles. Those of a discrete model are values of z, and have no unit."""
        return self.unit if self.model.dt is None else ("z", 1.0)

    @property
    def criterion(self) -> str:
        """The name of the criterion that the results are judged by."""
        return self.options.get("criterion") or default_criterion(self.model, self.options.get("weights"))

    @property
    def figure_name(self) -> str:
        """The attribute of a `Reduction` that holds the criterion's figure."""
        return CRITERIA[self.criterion].figure_names["weights" in self.options]

    def in_unit(self, text: str) -> str:
        """A message of the library, with its frequencies and poles in the unit that is shown."""
        if not self.hz:
            return text
        text = in_hertz(text, *self.unit)
        return poles_in_hertz(text, *self.unit) if self.model.dt is None else text

    def _reframe(self, frame: Scene) -> None:
        if self.model is not frame.model or (frame.low, frame.high) != (self.frame.low, self.frame.high):
            self.frame = frame

    def _request(self, label: str) -> Request:
        recipe = self.recipe(label)
        # A method that takes no weights or criterion is still judged by them.
        taken = {*options_of(recipe), "weights", "criterion"}
        options = {name: value for name, value in self.options.items() if name in taken}
        request = Request(self.model, self.order, self.band, recipe, options)
        before = self.requests.get(label)
        return before if before and before.equals(request) else request

    def _receive(self, answers: dict[str, Solved]) -> None:
        with self.hold_trait_notifications():
            self._publish(self.answers | answers)

    def _report(self, label: str, words: str) -> None:
        self.set_trait("progress", self.progress | {label: words})

    def _publish(self, answers: dict[str, Solved]) -> None:
        kept = {
            label: with_curves(answers[label], self.frame, self.channel)  # anew only if the axis has moved
            for label in self.methods
            if label in answers and answers[label].request.model is self.model
        }
        self.set_trait("answers", kept)
        final = [label for label in kept if self.current(label) and kept[label].final]
        self.set_trait("results", {label: answers[label].reduction for label in final})
        self.set_trait(
            "progress", {label: words for label, words in self.progress.items() if label not in final}
        )
        self.set_trait("busy", len(final) < len(self.methods))
