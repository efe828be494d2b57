"""The table of methods. `reduce`, `compare`, the widgets and the command line all read it."""

import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from ..core import Original, StateSpace
from ..figures import COLORS, Pen
from ._hankel import hankel, hankel_filtered
from ._modal import modal
from ._truncations import (
    balanced,
    enns,
    gawronski,
    lin_chiu,
    matched_dc,
    modified_bound,
    modified_gawronski,
    time_limited,
    twice_the_tail,
    wang,
    wang_bound,
)
from .optimise import optimized, petersson


@dataclass(frozen=True)
class Method:
    """One row of the table.

    A direct method is f(model, order, band, **options) and returns a model. An optimiser
    is f(samples, layout, trail, start, **options): the layout holds the order and the free entries, and the
    models go into the trail. Both are given only the stable part of G, and checked options.
    """

    _function: Callable[..., Any]
    title: str
    summary: str
    options: frozenset[str] = frozenset()
    slow: bool = False
    _recipe: str = "keep"  # what the method does with D when left to itself
    _fewer: str = "more states would add nothing but rounding"  # why a result may have fewer states
    optimiser: bool = False  # it needs only samples of G, so it also takes data, functions and sparse models
    pen: Pen | None = None
    _bound: Callable[..., float | None] | None = None  # on the peak error; it takes the method's arguments


_WEIGHTED = frozenset({"weights", "filter_order"})
_OPTIMISER = frozenset({"feedthrough", "start", "structure", "margin", "callback", "weights"})
_TIED = "equal Hankel singular values go together, and states that are only rounding are left out"

METHODS: Mapping[str, Method] = MappingProxyType(
    {
        "modal": Method(
            modal,
            "Modal",
            "Keeps the model's own modes that are largest on the band, and drops the rest. "
            "A stable model stays stable, but nothing makes up for the dropped modes.",
            _fewer="no further mode fits, as a pair or a repeated pole is never split",
            pen=Pen(COLORS["green"]),
        ),
        "balanced": Method(
            balanced,
            "Balanced",
            "Keeps the states that are both easy to reach and easy to see, over all frequencies. "
            "It keeps a stable model stable, but knows nothing of the band.",
            _fewer=_TIED,
            _bound=twice_the_tail,
            pen=Pen(COLORS["sky"], "dashed"),
        ),
        "matched-dc": Method(
            matched_dc,
            "Matched DC",
            "Balances the model, then lets the dropped states settle at once. "
            "It is exact at frequency 0, at the price of a new D.",
            _recipe="free",
            _fewer=_TIED,
            _bound=twice_the_tail,
            pen=Pen(COLORS["wine"], "dotted"),
        ),
        "hankel": Method(
            hankel,
            "Hankel",
            "Finds the model whose error has the least Hankel norm, over all frequencies. "
            "It keeps a stable model stable, but knows nothing of the band.",
            _fewer=_TIED,
            _bound=twice_the_tail,
            pen=Pen(COLORS["orange"], "dotted"),
        ),
        "hankel-filtered": Method(
            hankel_filtered,
            "Hankel, filtered",
            "Applies the Hankel method to the model times a filter that passes the band. "
            "It finds the right peaks, but copies the filter's phase lag too.",
            frozenset({"filter_order"}),
            slow=True,
            _fewer=_TIED,
            pen=Pen(COLORS["pink"], "dash_dotted"),
        ),
        "gawronski": Method(
            gawronski,
            "Gawronski",
            "Balanced truncation with Gramians that count only the band, as an ideal filter would. "
            "It is often close to the best, but can be unstable.",
            pen=Pen(COLORS["blue"]),
        ),
        "modified-gawronski": Method(
            modified_gawronski,
            "Modified Gawronski",
            "Changes Gawronski's Gramians just enough to guarantee a stable result. "
            "The change can make it lose sight of the band.",
            _bound=modified_bound,
            pen=Pen(COLORS["green"], "dash_dotted"),
        ),
        "enns": Method(
            enns,
            "Enns",
            "Balanced truncation with weighting filters before and after the model. "
            "With filters on both sides it can be unstable.",
            _WEIGHTED,
            pen=Pen(COLORS["olive"], "dashed"),
        ),
        "lin-chiu": Method(
            lin_chiu,
            "Lin–Chiu",
            "Enns's method, less what the filters' own states explain. "
            "It keeps a stable model stable, unless a filter's zero cancels a pole of the model.",
            _WEIGHTED,
            pen=Pen(COLORS["indigo"], "dotted"),
        ),
        "wang": Method(
            wang,
            "Wang",
            "Changes Enns's Gramians just enough to guarantee a stable result. "
            "The change can make it lose sight of the band.",
            _WEIGHTED,
            _bound=wang_bound,
            pen=Pen(COLORS["grey"], "dash_dotted"),
        ),
        "time-limited": Method(
            time_limited,
            "Time-limited",
            "Balanced truncation with Gramians that count only the first seconds after a kick. "
            "It knows nothing of the band, and can be unstable.",
            frozenset({"horizon"}),
        ),
        "petersson": Method(
            petersson,
            "Petersson",
            "The paper's method: it follows the gradient of the band error downhill from Gawronski's model. "
            "It refuses unstable steps, and ends in the nearest minimum.",
            _OPTIMISER,
            slow=True,
            optimiser=True,
            pen=Pen(COLORS["indigo"], "dashed"),
        ),
        "optimized": Method(
            optimized,
            "Optimized",
            "Minimises the band error itself, from several starts, swapping poles to escape local minima. "
            "It keeps a stable model stable, and by default its peak gain within twice the original's.",
            _OPTIMISER | {"effort", "tame", "match_dc", "criterion", "keep", "stable", "passive"},
            slow=True,
            optimiser=True,
            pen=Pen(COLORS["red"]),
        ),
    }
)

DEFAULT_METHODS = ("balanced", "hankel", "hankel-filtered", "modified-gawronski", "gawronski", "optimized")


def default_methods(model: Original) -> tuple[str, ...]:
    """The paper's rivals need a dense model."""
    return DEFAULT_METHODS if isinstance(model, StateSpace) else ("optimized",)


_PENS = {"model": Pen(COLORS["ink"])} | {name: row.pen for name, row in METHODS.items() if row.pen}
_SPARE = [
    spare
    for dash in ("solid", "dashed", "dotted", "dash_dotted")
    for color in ("indigo", "olive", "wine", "grey")
    if (spare := Pen(COLORS[color], dash)) not in _PENS.values()
]


def pen(method: str, taken: Iterable[Pen] = ()) -> Pen:
    """The pen of a method.

    Parameters
    ----------
    method
        A method's name, ``"model"`` for the original model, or any label of your own.
    taken
        Pens that other curves of the plot have. They are avoided as long as there are spare ones.

    Examples
    --------
    >>> pen("balanced").dash
    'dashed'
    """
    first = zlib.crc32(method.encode()) % len(_SPARE)
    choices = ([_PENS[method]] if method in _PENS else []) + _SPARE[first:] + _SPARE[:first]
    used = set(taken)
    return next((choice for choice in choices if choice not in used), choices[0])


def pens(methods: Mapping[str, object]) -> dict[str, Pen]:
    """A different pen for each label. One that stands for a method's name gets that method's if it can."""
    chosen: dict[str, Pen] = {}
    for label in sorted(methods, key=lambda label: label not in METHODS):
        name = methods[label] if isinstance(methods[label], str) and methods[label] in METHODS else label
        name = getattr(methods[label], "drawn_like", name)  # a lesson's own function may borrow a pen
        chosen[label] = pen(str(name), [pen("model"), *chosen.values()])
    return {label: chosen[label] for label in methods}


def title(label: str) -> str:
    """A method's name for people. Any other label is its own title."""
    return METHODS[label].title if label in METHODS else label
