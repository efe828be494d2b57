"""A request for a reduced model, and its answer: the reduction with its curves."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flh2edu.core import Band, Flh2Error, Original, SparseModel, StateSpace
from flh2edu.figures import Channel, Curve, Scene
from flh2edu.io import write_poles
from flh2edu.methods import METHODS, Reduction, Structure, attempt, find_method, made_unstable, remarks_on
from flh2edu.widgets._panel import sentence
from flh2edu.widgets._runner import Runner

Recipe = str | Callable[..., Any]  # a method's name, or a user's own f(G, order, band)
PATTERNS = ("diagonal", "block_diagonal", "tridiagonal", "upper_triangular", "companion")


def options_of(recipe: Recipe) -> frozenset[str]:
    """The names of the options that a method takes."""
    return frozenset(METHODS[recipe].options) if isinstance(recipe, str) else frozenset()


def is_slow(recipe: Recipe) -> bool:
    """Whether a method is known to be too slow to follow a drag."""
    return isinstance(recipe, str) and METHODS[recipe].slow


def with_structure(options: dict[str, Any], order: int) -> dict[str, Any]:
    """The options as `reduce` takes them. A page may name a pattern, which then follows the order."""
    pattern = options.get("structure")
    if not isinstance(pattern, str):
        return options
    if pattern not in PATTERNS:
        raise Flh2Error(f"There is no pattern {pattern!r}. The patterns are {', '.join(PATTERNS)}.")
    return options | {"structure": getattr(Structure, pattern)(order)}


@dataclass(frozen=True, eq=False)
class Request:
    """All that one method's answer depends on."""

    model: Original
    order: int
    band: Band
    recipe: Recipe
    options: dict[str, Any]

    def equals(self, other: "Request") -> bool:
        """Whether the two have the same answer."""
        return (
            (self.model, self.order, self.band, self.recipe)
            == (other.model, other.order, other.band, other.recipe)
            and self.options.keys() == other.options.keys()
            and all(_same(value, other.options[name]) for name, value in self.options.items())
        )

    def reduce(self, **overrides: Any) -> Reduction:
        """Run the method."""
        options = with_structure(self.options | overrides, self.order)
        return attempt(self.model, self.order, self.band, self.recipe, **options)

    def arguments(self) -> list[str]:
        """The options that the method takes, each as Python would give it to `reduce`."""
        taken = options_of(self.recipe)
        return [f"{name}={self._literal(name)}" for name in self.options if name in taken]

    def _literal(self, name: str) -> str:
        value = self.options[name]
        if name == "structure" and isinstance(value, str):
            return f"fl.Structure.{value}({self.order})"
        if name == "keep":
            return f"[{write_poles(np.ravel(value))}]"
        return repr(value) if isinstance(value, str | int | float) else f"your_{name}"


def _same(a: object, b: object) -> bool:
    return a is b or (isinstance(a, str | int | float) and isinstance(b, str | int | float) and a == b)


@dataclass(frozen=True, eq=False)
class Solved:
    """A reduction with its curves, which a failed one lacks."""

    request: Request
    reduction: Reduction
    scene: Scene | None = None  # that the curves are for
    curve: Curve | None = None
    error: Curve | None = None
    unstable: bool = False  # by poles that are neither the original's nor asked for
    preview: bool = False
    final: bool = False  # exactly what reduce() gives, with its figures computed


def with_curves(answer: Solved, scene: Scene, channel: Channel) -> Solved:
    """The answer, with its curves on the axis of a scene."""
    reduction = answer.reduction
    if reduction.model is None or answer.scene is scene:
        return answer
    curve = scene.sample(reduction.model)
    error = scene.error(reduction, curve.omega)
    curve.gain(channel), error.gain(channel)  # here rather than on the thread that draws
    return replace(answer, scene=scene, curve=curve, error=error, unstable=made_unstable(reduction))


def with_figures(answer: Solved, notes: bool) -> Solved:
    """The answer, once the figures for the table are computed, which a result does on first use."""
    result = answer.reduction
    _ = (
        result.figure,
        result.noise_level,
        result.relative_error,
        result.relative_peak_error,
        result.relative_weighted_error,
        remarks_on(result),
        notes and result.notes,
    )
    return answer


def failure(request: Request, label: str, error: Exception) -> Solved:
    """The answer that stands for an error."""
    failed = Reduction(request.model, request.band, None, label, "failed", notes=(sentence(error),))
    return Solved(request, failed)


def preview(request: Request, last: StateSpace | None) -> Solved:
    """A quick descent, from the last answer if there is one."""
    start = {} if last is None else {"start": last}
    reduction = request.reduce(effort="quick", **start)
    _ = reduction.figure
    return Solved(request, reduction, preview=True)


# TODO-MERGED The order in which answers are computed: what the student is looking at comes first.


REST = 0.25  # seconds without input after which a control is taken to rest
_BRIEF = 0.025  # a job that took more processor time than this, last time, waits for the rest
_GATHER = 0.06  # seconds that an answer waits for others, to be drawn with them
_BATCH, _CHOSEN, _CURVES, _FIGURES, _SEARCHES = range(5)  # ranks


@dataclass(frozen=True)
class _Errand:
    label: str
    request: Request
    place: float  # from 0 to 1: orders the methods within a rank
    rest: float  # the time at which the controls will have rested


class Agenda:
    """Answers requests in the background, and passes the answers to `deliver({label: answer})`.

    A direct method gives its curve, then its figures. An optimiser gives the curve of a preview and,
    once the controls rest, its real answer. Each stage of each method has a thread of its own, so
    that a slow job holds up no fast one. Drawing costs more than most methods do, so only the chosen
    method's answers are delivered at once, and the others in batches. A long job calls
    `report(label, words)` as it goes.
    """

    def __init__(
        self, deliver: Callable[[dict[str, Solved]], None], report: Callable[[str, str], None]
    ) -> None:
        self.runner = Runner()
        self._deliver, self._report = deliver, report
        self._requests: dict[str, Request] = {}
        self._chosen: str | None = None
        self._batch: dict[str, Solved] = {}
        self._unfinished: set[str] = set()
        self._seconds: dict[tuple[str, str], float] = {}

    def interrupt(self, requests: dict[str, Request]) -> None:
        """Stop the long jobs that these requests outdate, so that they do not slow the drawing."""
        for label, request in self._requests.items():
            if requests.get(label) is not request:
                self.runner.cancel((label, "final"))

    def ask(
        self,
        requests: dict[str, Request],
        chosen: str | None,
        view: tuple[Scene, Channel],
        last: dict[str, Solved],
    ) -> None:
        """Start on the requests that are new, and drop those that are gone."""
        self.interrupt(requests)
        before, self._requests, self._chosen = self._requests, requests, chosen
        self._unfinished &= requests.keys()
        for label in before.keys() - requests.keys():
            self.runner.cancel((label, "curve"))
        for place, label in enumerate(sorted(requests, key=lambda label: label != chosen)):
            if requests[label] is not before.get(label):
                self._unfinished.add(label)
                rest = time.monotonic() + (REST if label in last else 0)
                errand = _Errand(label, requests[label], place / len(requests), rest)
                self._start(errand, _CHOSEN if label == chosen else _CURVES, view, last.get(label))

    def _start(self, errand: _Errand, rank: int, view: tuple[Scene, Channel], last: Solved | None) -> None:
        request, takes = errand.request, options_of(errand.request.recipe)

        def exact() -> Solved:
            return with_curves(Solved(request, request.reduce()), *view)

        def rough() -> Solved:
            return with_curves(preview(request, start), *view)

        if not find_method(request.recipe)[1].optimiser:
            self._submit(errand, "curve", rank, exact, self._show_curve)
            return
        only_band_moved = last and request.equals(replace(last.request, band=request.band))
        start = last.reduction.model if last and only_band_moved else None
        # Sampling a sparse model is most of the work, so its preview would come no sooner than the answer.
        if (start is not None or "effort" in takes) and not isinstance(request.model, SparseModel):
            self._submit(errand, "curve", rank, rough, self._show_preview)
        else:
            self.runner.cancel((errand.label, "curve"))
        self._submit(errand, "final", _SEARCHES, lambda: with_figures(exact(), True), self._show_final)

    def _show_preview(self, errand: _Errand, answer: Solved) -> None:
        if answer.curve:  # a failed preview tells nothing
            self._gather(errand.label, answer)

    def _show_curve(self, errand: _Errand, answer: Solved) -> None:
        if self._requests.get(errand.label) is errand.request:
            work = functools.partial(with_figures, answer, errand.label == self._chosen)
            self._submit(errand, "final", _FIGURES, work, self._show_final)
        self._gather(errand.label, answer)

    def _show_final(self, errand: _Errand, answer: Solved) -> None:
        self.runner.cancel((errand.label, "curve"))
        self._unfinished.discard(errand.label)
        self._gather(errand.label, replace(answer, final=True))

    def _gather(self, label: str, answer: Solved) -> None:
        first = not self._batch
        self._batch[label] = answer
        if label == self._chosen or not self._unfinished:
            self._flush()
        elif first:
            self.runner.submit(lambda: None, self._flush, key="batch", rank=_BATCH, delay=_GATHER)

    def _flush(self, _: None = None) -> None:
        batch, self._batch = self._batch, {}
        self._deliver(batch)
        self.runner.cancel("batch")

    def _submit(
        self,
        errand: _Errand,
        stage: str,
        rank: int,
        work: Callable[[], Solved],
        show: Callable[[_Errand, Solved], None],
    ) -> None:
        key = errand.label, stage
        before = self._seconds.get(key, 0)

        def timed() -> Solved:
            began, least = time.thread_time(), before  # a cancelled job shows only that it takes longer
            try:
                answer, least = work(), 0
                return answer
            except Exception as error:
                return failure(errand.request, errand.label, error)
            finally:
                self._seconds[key] = max(least, time.thread_time() - began)

        waits = rank == _SEARCHES or (rank != _CHOSEN and before > _BRIEF)
        self.runner.submit(
            timed,
            functools.partial(show, errand),
            key=key,
            rank=rank + errand.place,
            delay=errand.rest - time.monotonic() if waits else 0,
            finish=rank == _CHOSEN,
            progress=functools.partial(self._report, errand.label),
        )
