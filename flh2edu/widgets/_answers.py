"""A request for a reduced model, and its answer: the reduction with its curves.

Nothing here touches a widget, so all of it can run in the background.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flh2edu.core import Band, Flh2Error, Original, StateSpace
from flh2edu.figures import Channel, Curve, Scene
from flh2edu.io import write_poles
from flh2edu.methods import METHODS, Reduction, Structure, attempt
from flh2edu.widgets._panel import explanation

Recipe = str | Callable[..., Any]  # a method's name, or a user's own f(G, order, band)

# The constructors of `Structure` that need only the order, and which a page can therefore offer by name.
PATTERNS = ("diagonal", "block_diagonal", "tridiagonal", "upper_triangular", "companion")
# Seconds without input after which a drag counts as finished. Less would start long jobs during a drag.
DEBOUNCE_SECONDS = 0.25
# The attributes of a `Reduction` that a page shows, each of which is computed on first use.
_FIGURES = (
    "figure",
    "noise_level",
    "relative_error",
    "relative_peak_error",
    "relative_weighted_error",
    "caveats",
)


@dataclass(frozen=True, eq=False)
class Request:
    """The inputs of one reduction. A method's answer depends on nothing else."""

    model: Original
    order: int
    band: Band
    recipe: Recipe
    options: dict[str, Any]

    def equals(self, other: "Request") -> bool:
        """Whether the two requests have the same answer."""
        return (
            (self.model, self.order, self.band, self.recipe)
            == (other.model, other.order, other.band, other.recipe)
            and self.options.keys() == other.options.keys()
            and all(_same_option(value, other.options[name]) for name, value in self.options.items())
        )

    def reduce(self, **overrides: Any) -> Reduction:
        """Run the method, with some of its options replaced. A failure gives a failed `Reduction`."""
        options = with_structure(self.options | overrides, self.order)
        return attempt(self.model, self.order, self.band, self.recipe, **options)

    def arguments(self) -> list[str]:
        """The options that the method takes, each as the text ``name=value`` for a call of `reduce`."""
        taken = options_of(self.recipe)
        return [f"{name}={self._option_as_python(name)}" for name in self.options if name in taken]

    def _option_as_python(self, name: str) -> str:
        value = self.options[name]
        if name == "structure" and isinstance(value, str):
            return f"fl.Structure.{value}({self.order})"
        if name == "keep":
            return f"[{write_poles(np.ravel(value))}]"
        return repr(value) if isinstance(value, str | int | float) else f"your_{name}"


@dataclass(frozen=True, eq=False)
class MethodAnswer:
    """The answer to a request: a reduction and, unless it has failed, its curves."""

    request: Request
    reduction: Reduction
    scene: Scene | None = None  # holds the frequency axis that the curves were sampled for
    curve: Curve | None = None  # of Ĝ
    error: Curve | None = None  # of G − Ĝ
    unstable: bool = False  # whether Ĝ has unstable poles that are neither G's nor asked for
    preview: bool = False  # whether this is only the rough result of a quick descent
    final: bool = False  # whether this is exactly what `reduce` gives, with its error figures computed


def solve(request: Request) -> MethodAnswer:
    """Run the method in full. The answer does not have its curves and error figures yet."""
    return MethodAnswer(request, request.reduce())


def preview(request: Request, start: StateSpace | None) -> MethodAnswer:
    """An optimiser's rough answer to a request: a quick descent, from `start` if there is one."""
    overrides = {} if start is None else {"start": start}
    reduction = request.reduce(effort="quick", **overrides)
    _ = reduction.figure  # this computes and caches it now, so that the thread that draws need not
    return MethodAnswer(request, reduction, preview=True)


def failure(request: Request, label: str, error: Exception) -> MethodAnswer:
    """An answer that holds a failed `Reduction`, with the explanation of this exception."""
    failed = Reduction.failed(request.model, request.band, label, explanation(error))
    return MethodAnswer(request, failed)


def with_curves(answer: MethodAnswer, scene: Scene, channel: Channel) -> MethodAnswer:
    """The answer, with its curves on the axis of a scene."""
    reduction = answer.reduction
    if reduction.model is None or answer.scene is scene:
        return answer
    curve = scene.sample(reduction.model)
    error = scene.error(reduction, curve.omega)
    # A curve caches its gain. It is computed now, so that the thread that draws need not do it.
    curve.gain(channel)
    error.gain(channel)
    return replace(answer, scene=scene, curve=curve, error=error, unstable=reduction.made_unstable)


def with_figures(answer: MethodAnswer) -> MethodAnswer:
    """Compute and cache all the error figures that the table shows, and return the same answer."""
    for name in _FIGURES:
        getattr(answer.reduction, name)
    return answer


def options_of(recipe: Recipe) -> frozenset[str]:
    """The names of the options that a method takes."""
    return frozenset(METHODS[recipe].options) if isinstance(recipe, str) else frozenset()


def is_slow(recipe: Recipe) -> bool:
    """Whether a method is known to be too slow to follow a drag."""
    return isinstance(recipe, str) and METHODS[recipe].slow


def with_structure(options: dict[str, Any], order: int) -> dict[str, Any]:
    """The options as `reduce` takes them: a pattern's name becomes a `Structure` of this order."""
    pattern = options.get("structure")
    if not isinstance(pattern, str):
        return options
    if pattern not in PATTERNS:
        raise Flh2Error(f"There is no pattern {pattern!r}. The patterns are {', '.join(PATTERNS)}.")
    return options | {"structure": getattr(Structure, pattern)(order)}


def _same_option(a: object, b: object) -> bool:
    """Whether two values of an option are the same. Only strings and numbers are compared by value."""
    if isinstance(a, str | int | float) and isinstance(b, str | int | float) and a == b:
        return True
    return a is b
