"""The settings and results that all widgets of a page share."""

from collections.abc import Iterable, Mapping
from typing import Any

import traitlets

from flh2edu.core import CRITERIA, Reduction, default_criterion
from flh2edu.figures import Pen, Scene, frequency_unit, in_hertz, pens, poles_in_hertz
from flh2edu.widgets.state._agenda import Agenda
from flh2edu.widgets.state._answers import Recipe, Request, Solved, options_of, with_curves
from flh2edu.widgets.state._runner import DRAWING
from flh2edu.widgets.state._settings import SETTINGS, checked, first_settings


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
