"""`compare`: several methods side by side, as in the paper's tables."""

import html
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._numerics import Flh2Error, progress
from ..core import Reduction, as_original, band_of, remarks_on, stability_of
from ._options import check_options, check_order, find_method, given, labelled
from ._reduce import reduce_with
from ._table import METHODS, default_methods

_WEIGHTED = "relative_weighted_error"
_FIGURES = {
    "error": "H2 error",
    "relative_error": "rel. H2",
    _WEIGHTED: "rel. weighted",
    "relative_peak_error": "rel. peak",
    "max_real_pole": "max Re λ",
}


class Comparison(Mapping[str, Reduction]):
    """A mapping from each method's label to its Reduction, which prints as a table."""

    def __init__(self, results: Mapping[str, Reduction]) -> None:
        self._results = dict(results)

    def __getitem__(self, label: str) -> Reduction:
        return self._results[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def rows(self) -> list[dict[str, Any]]:
        """The table as plain values, one dict for each method."""
        names = ("order", *self._figures, "stable", "changes_feedthrough", "status")
        return [
            {"method": label, **{name: getattr(result, name) for name in names}, "notes": list(result.notes)}
            for label, result in self.items()
        ]

    def plot(self, *, channel: Any = None, hz: bool = False, phase: bool = False, zoom: bool = False) -> Any:
        """A matplotlib ``Figure`` of the responses and the errors, with the band shaded.

        Parameters
        ----------
        channel
            ``(output, input)``, counted from 0. By default the largest singular value is drawn.
        hz, phase, zoom
            Whether to show frequencies in Hz, to add the phase, and to show only the band's surroundings.
        """
        from ..figures import plot_results

        return plot_results(self, channel, hz, phase, zoom)

    def to_latex(self, *, booktabs: bool = False) -> str:
        """The table as a LaTeX ``tabular``, which needs no package unless it has the rules of `booktabs`."""
        from ..figures import latex_table

        return latex_table(self, booktabs)

    def _table(self, layout: str) -> str:
        from tabulate import tabulate

        names = self._figures
        cells = [_cells(label, result, names) for label, result in self.items()]
        header = ["method", "order", *names.values(), "stable"] + ["remark"] * any(row[-1] for row in cells)
        align = ["left", *["right"] * (1 + len(names)), "left", "left"][: len(header)]
        body = [row[: len(header)] for row in cells]
        return tabulate(body, header, layout, disable_numparse=True, colalign=align)

    @property
    def _figures(self) -> dict[str, str]:
        weighted = any(result.relative_weighted_error is not None for result in self.values())
        return {name: title for name, title in _FIGURES.items() if weighted or name != _WEIGHTED}

    def _footnotes(self) -> list[str]:
        labels: dict[str, list[str]] = {}
        for label, result in self.items():
            for note in () if result.reason else result.notes:
                labels.setdefault(note, []).append(label)
        everyone = len(self) > 1 and list(self)
        return [note if who == everyone else f"{', '.join(who)}: {note}" for note, who in labels.items()]

    def __repr__(self) -> str:
        return "\n".join([self._table("simple"), *self._footnotes()])

    def _repr_html_(self) -> str:
        # The class keeps MathJax from reading a label with $ as a formula.
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._footnotes())
        return f'<div class="tex2jax_ignore mathjax_ignore">{self._table("html")}{notes}</div>'


def _cells(label: str, result: Reduction, names: dict[str, str]) -> list[str]:
    if result.reason:
        return [label, *["-"] * (2 + len(names)), f"failed: {result.reason}"]
    figures = ("-" if (value := getattr(result, name)) is None else f"{value:.3e}" for name in names)
    return [label, str(result.order), *figures, stability_of(result), ", ".join(remarks_on(result))]


def compare(
    G: Any, order: int | None = None, band: Any = None, methods: Any = None, **options: Any
) -> Comparison:
    """Reduce G with several methods. One method's failure becomes a row with its reason.

    Parameters
    ----------
    G, order, band
        As for `reduce`.
    methods : list or mapping, optional
        Names, or a mapping from labels to names or functions. By default `balanced`, the paper's four rivals
        and `optimized`; without a dense model, only the last.
    **options
        Those of `reduce`. Each goes to the methods that take it.

    Examples
    --------
    >>> G = ([[-1, 0], [0, -3]], [2, 1], [1, 3])
    >>> table = compare(G, 1, (0, 2), methods=["balanced", "optimized"])
    >>> table["optimized"].error < table["balanced"].error
    True
    """
    model = as_original(G)
    band, options, chosen = (
        band_of(model, band),
        given(options),
        labelled(default_methods(model) if methods is None else methods),
    )
    check_options(options, model, band)
    if order is not None or "tol" not in options:
        check_order(order, model, band)
    if order is not None and "tol" in options:
        raise Flh2Error("tol chooses the order. Give order or tol, not both.")
    for option in sorted(options.keys() - {"tol", "feedthrough"}):
        if not any(option in find_method(method)[1].options for method in chosen.values()):
            takers = ", ".join(name for name, row in METHODS.items() if option in row.options)
            raise Flh2Error(
                f"None of these methods takes the option {option}. Leave it out, or add one of: {takers}."
            )
    with progress("Comparing methods"):
        return Comparison(
            {label: attempt(model, order, band, method, **options) for label, method in chosen.items()}
        )


def attempt(G: Any, order: int | None, band: Any, method: Any, **options: Any) -> Reduction:
    """One row of a comparison: `reduce` with the options that the method takes, and a failure as a result."""
    model = as_original(G)
    band, (name, row) = band_of(model, band), find_method(method)
    taken = {key: value for key, value in given(options).items() if key in row.options | {"tol"}}
    if "weights" in taken:
        taken.pop("filter_order", None)
    try:
        return reduce_with(model, order, band, method, taken, shared=options)
    except Exception as error:  # the caller's own method may raise anything
        expected = isinstance(error, Flh2Error | np.linalg.LinAlgError)
        reason = str(error) if expected else f"{type(error).__name__}: {error}"
        return Reduction(model, band, None, name, "failed", notes=(reason,))
