"""A request for a reduced model, and its answer: the reduction with its curves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flh2edu.core import Band, Flh2Error, Original, Reduction, StateSpace, remarks_on
from flh2edu.figures import Channel, Curve, Scene, made_unstable, write_poles
from flh2edu.methods import METHODS, Structure, attempt
from flh2edu.widgets._panel import sentence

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
