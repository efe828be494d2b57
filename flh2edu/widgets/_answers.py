"""From a request for a reduced model to its curves and figures, most urgent first."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from flh2edu.core import Band, Reduction, StateSpace
from flh2edu.methods import METHODS, Structure, attempt
from flh2edu.widgets._curves import Channel, Curve, Frame
from flh2edu.widgets._panel import sentence
from flh2edu.widgets._runner import Runner

Recipe = str | Callable[..., Any]  # a method's name, or a user's own f(G, order, band)

REST = 0.25  # seconds without input after which a control is taken to rest
_BRIEF = 0.025  # a job that took more processor time than this last time waits for the rest
_CHOSEN, _CURVES, _FIGURES, _SLOW = range(4)  # ranks


def options_of(recipe: Recipe) -> frozenset[str]:
    """The names of the options that a method takes."""
    return frozenset(METHODS[recipe].options) if isinstance(recipe, str) else frozenset()


def is_slow(recipe: Recipe) -> bool:
    """Whether a method is known to be too slow to follow a drag."""
    return isinstance(recipe, str) and METHODS[recipe].slow


@dataclass(frozen=True, eq=False)
class Request:
    """All that one method's answer depends on."""

    frame: Frame
    order: int
    band: Band
    recipe: Recipe
    options: dict[str, Any]

    def equals(self, other: "Request") -> bool:
        """Whether the two have the same answer."""
        return (
            (self.frame, self.order, self.band, self.recipe)
            == (other.frame, other.order, other.band, other.recipe)
            and self.options.keys() == other.options.keys()
            and all(_same(value, other.options[name]) for name, value in self.options.items())
        )

    def reduce(self, **overrides: Any) -> Reduction:
        """Run the method. A structure may be given by its pattern's name, to follow the order."""
        options = self.options | overrides
        if isinstance(options.get("structure"), str):
            options["structure"] = getattr(Structure, options["structure"])(self.order)
        return attempt(self.frame.model, self.order, self.band, self.recipe, **options)


def _same(a: object, b: object) -> bool:
    return a is b or (isinstance(a, str | int | float) and isinstance(b, str | int | float) and a == b)


@dataclass(frozen=True, eq=False)
class Answer:
    """A reduction with its curves, which a failed one lacks."""

    request: Request
    reduction: Reduction
    curve: Curve | None = None
    error: Curve | None = None
    unstable: bool = False  # by poles that the original does not have
    preview: bool = False
    final: bool = False  # exactly what reduce() gives, with its figures computed


def _with_curves(request: Request, reduction: Reduction, channel: Channel, preview: bool = False) -> Answer:
    if reduction.model is None:
        return Answer(request, reduction, preview=preview)
    curve = request.frame.sample(reduction.model)
    error = request.frame.error(reduction, curve.omega)
    curve.gain(channel), error.gain(channel)  # here rather than on the thread that draws
    unstable = not reduction.stable and (
        request.frame.model.stable or math.isinf(reduction.relative_peak_error)
    )
    return Answer(request, reduction, curve, error, unstable, preview)


def _with_figures(answer: Answer) -> Answer:
    _ = answer.reduction.relative_error, answer.reduction.relative_peak_error  # computed on first use
    return answer


def _failure(request: Request, label: str, error: Exception) -> Answer:
    failed = Reduction(request.frame.model, request.band, None, label, "failed", notes=(sentence(error),))
    return Answer(request, failed)


def _preview(request: Request, last: StateSpace | None, channel: Channel) -> Answer:
    """A quick descent, from the last answer if there is one."""
    start = {} if last is None else {"start": last}
    reduction = request.reduce(effort="quick", **start)
    _ = reduction.relative_error
    return _with_curves(request, reduction, channel, preview=True)


class Answerer:
    """Computes the answers to requests in the background, and passes each to `deliver(label, answer)`.

    A method first gives a curve, exact or a preview, and then a final answer. Each of the two has a
    thread of its own, so that a slow job holds up no fast one.
    """

    def __init__(self, deliver: Callable[[str, Answer], None]) -> None:
        self.runner = Runner()
        self._deliver = deliver
        self._requests: dict[str, Request] = {}
        self._seconds: dict[tuple[str, str], float] = {}

    def ask(
        self, requests: dict[str, Request], chosen: str | None, channel: Channel, last: dict[str, Answer]
    ) -> None:
        """Start on the requests that are new, and drop all others."""
        before, self._requests = self._requests, requests
        for label in before.keys() - requests.keys():
            self.runner.cancel((label, "curve"), (label, "final"))
            self._seconds = {key: seconds for key, seconds in self._seconds.items() if key[0] != label}
        for place, label in enumerate(sorted(requests, key=lambda label: label != chosen)):
            if requests[label] is not before.get(label):
                self._start(label, place / len(requests), label == chosen, channel, last.get(label))

    def _start(self, label: str, place: float, chosen: bool, channel: Channel, last: Answer | None) -> None:
        request = self._requests[label]
        previewed = is_slow(request.recipe) and "start" in options_of(request.recipe)
        rest = time.monotonic() + (REST if last else 0)
        self.runner.cancel((label, "final"))

        def exact() -> Answer:
            return _with_curves(request, request.reduce(), channel)

        def submit(stage: str, rank: int, work: Callable[[], Answer], done: Callable[[Answer], None]) -> None:
            def timed() -> Answer:
                self._seconds[label, stage] = math.inf  # stays so if the job is cancelled
                began = time.thread_time()
                try:
                    answer = work()
                except Exception as error:
                    answer = _failure(request, label, error)
                self._seconds[label, stage] = time.thread_time() - began
                return answer

            patient = rank == _SLOW or (rank != _CHOSEN and self._seconds.get((label, stage), 0) > _BRIEF)
            delay = rest - time.monotonic() if patient else 0
            self.runner.submit(
                timed, done, key=(label, stage), rank=rank + place, delay=delay, finish=rank == _CHOSEN
            )

        def drawn(answer: Answer) -> None:
            if answer.curve or not previewed:  # a failed preview tells nothing
                self._deliver(label, answer)
            if self._requests.get(label) is request and not previewed:
                submit("final", _FIGURES, lambda: _with_figures(answer), drawn_finally)

        def drawn_finally(answer: Answer) -> None:
            self.runner.cancel((label, "curve"))
            self._deliver(label, replace(answer, final=True))

        rank = _CHOSEN if chosen else _CURVES
        if not previewed:
            submit("curve", rank, exact, drawn)
            return
        start = _warm_start(request, last)
        if start is not None or "effort" in options_of(request.recipe):
            submit("curve", rank, lambda: _preview(request, start, channel), drawn)
        else:
            self.runner.cancel((label, "curve"))
        submit("final", _SLOW, lambda: _with_figures(exact()), drawn_finally)


def _warm_start(request: Request, last: Answer | None) -> StateSpace | None:
    """The last answer's model, if only the band has changed since."""
    if last and request.equals(replace(last.request, band=request.band)):
        return last.reduction.model
    return None
