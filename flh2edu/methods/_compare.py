"""`compare` and `compare_orders`: several results side by side, as in the paper's tables."""

import html
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from .._numerics import Flh2Error, progress
from ..core import FIGURE_TITLES, as_original, band_of, whole_number
from ..figures import plot_orders
from ._columns import COLUMNS, columns_of, least_noise_level, noise_notes, row_remarks
from ._latex import latex_table
from ._options import check_options, check_order, find_method, given, labelled
from ._reduce import reduce_with
from ._results import Reduction, plot_results, stability_of, with_models
from ._table import METHODS, default_methods, pen, title

_MOST_ORDERS = 500  # rows of one table
_SOME_ORDERS = "Give a list or a range of orders, such as range(2, 13)."


class Comparison(Mapping[Any, Reduction]):
    """A mapping from each method's label to its Reduction, which prints as a table."""

    _by_order = False

    def __init__(self, results: Mapping[Any, Reduction]) -> None:
        self._results = dict(results)

    def __getitem__(self, label: Any) -> Reduction:
        return self._results[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def rows(self) -> list[dict[str, Any]]:
        """The table as plain values, one dict for each row."""
        names = ("order", *columns_of(self.values()), "stable", "changes_feedthrough", "status")
        return [
            {
                **self._identity(label),
                **{name: getattr(result, name) for name in names},
                "notes": list(result.notes),
            }
            for label, result in self.items()
        ]

    def plot(self, *, channel: Any = None, hz: bool = False, phase: bool = False, zoom: bool = False) -> Any:
        """A matplotlib ``Figure`` of the responses and the errors, with the band shaded.

        Parameters
        ----------
        channel
            ``(output, input)``, counted from 0. By default the largest singular value is drawn.
            ``"all"`` gives a grid with a Bode plot for each channel.
        hz, phase, zoom
            Whether to show frequencies in Hz, to add the phase, and to show only the band's surroundings.
        """
        return plot_results(self, channel, hz, phase, zoom)

    def to_latex(self, *, booktabs: bool = False) -> str:
        """The table as a LaTeX ``tabular``, which needs no package unless it has the rules of `booktabs`."""
        return latex_table(self, booktabs, self._by_order)

    def _identity(self, label: Any) -> dict[str, Any]:
        """The entries of `rows` that say which row it is."""
        return {"method": label}

    def _table(self, layout: str) -> str:
        from tabulate import tabulate

        names = columns_of(self.values())
        header = ["order", *(COLUMNS[name].plain for name in names), "stable"]
        align = ["right"] * (1 + len(names)) + ["left"]
        if not self._by_order:
            header.insert(0, "method")
            align.insert(0, "left")
        body = [self._cells(label, names) for label in self]
        remarks = [self._remark(label) for label in self]
        if any(remarks):
            header.append("remark")
            align.append("left")
            body = [[*cells, remark] for cells, remark in zip(body, remarks, strict=True)]
        return tabulate(body, header, layout, disable_numparse=True, colalign=align)

    def _cells(self, label: Any, names: list[str]) -> list[str]:
        result = self[label]
        cells = [str(label)]
        if not self._by_order:
            cells.append("-" if result.reason else str(result.order))
        if result.reason:
            return cells + ["-"] * (len(names) + 1)
        for name in names:
            value = getattr(result, name)
            cells.append("-" if value is None else f"{value:.3e}")
        return [*cells, stability_of(result)]

    def _remark(self, label: Any) -> str:
        result = self[label]
        if result.reason:
            return f"failed: {result.reason}"
        return ", ".join(row_remarks(result, label))

    def _footnotes(self) -> list[str]:
        labels: dict[str, list[Any]] = {}
        for label, result in self.items():
            for note in () if result.reason else result.notes:
                labels.setdefault(note, []).append(label)
        everyone = len(self) > 1 and list(self)
        prefix = "order " if self._by_order else ""
        return noise_notes(self.values()) + [
            note if who == everyone else f"{prefix}{', '.join(map(str, who))}: {note}"
            for note, who in labels.items()
        ]

    def __repr__(self) -> str:
        return "\n".join([self._table("simple"), *self._footnotes()])

    def _repr_html_(self) -> str:
        # The class keeps MathJax from reading a label with $ as a formula.
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._footnotes())
        return f'<div class="tex2jax_ignore mathjax_ignore">{self._table("html")}{notes}</div>'


class _OrderComparison(Comparison):
    """A mapping from each order to its Reduction, which prints as a table."""

    _by_order = True

    def plot(self, *, channel: Any = None, hz: bool = False, phase: bool = False, zoom: bool = False) -> Any:
        """A matplotlib ``Figure`` of the error against the order, with the noise level of data."""
        if channel is not None or phase or zoom:
            raise Flh2Error(
                "The plot of the error against the order has no channel, phase or zoom. "
                f"For those, plot one of its rows, as in table[{min(self)}].plot(...)."
            )
        first = next(iter(with_models(self).values()))
        return plot_orders(
            {order: result.figure for order, result in self.items()},
            error_name=FIGURE_TITLES[first.figure_name],
            name=title(first.method),
            pen=pen(first.method),
            noise=least_noise_level(self.values()),
        )

    def _identity(self, label: Any) -> dict[str, Any]:
        return {"method": self[label].method, "asked_order": label}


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
        Those of `reduce`. Each goes to the methods that take it, and every row is judged by the `criterion`.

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
    _require_takers(options, chosen.values())
    with progress("Comparing methods"):
        return Comparison(
            {label: attempt(model, order, band, method, **options) for label, method in chosen.items()}
        )


def compare_orders(
    G: Any, orders: Iterable[int], band: Any = None, method: Any = "optimized", **options: Any
) -> Comparison:
    """Reduce G at several orders, to choose one. An order that fails becomes a row with its reason.

    The table's ``plot()`` shows the figure that was minimised against the order. For data it also shows
    the noise level: once the error is down there, more states only fit the noise.

    Parameters
    ----------
    G, band, method, **options
        As for `reduce`.
    orders : iterable of int
        The numbers of states. They are the table's keys, in rising order.

    Examples
    --------
    >>> G = ([[-1, 0, 0], [0, -3, 0], [0, 0, -9]], [2, 1, 1], [1, 3, 5])
    >>> table = compare_orders(G, [1, 2], (0, 2))
    >>> table[2].relative_error < 0.01 < table[1].relative_error
    True
    """
    model = as_original(G)
    orders = _checked_orders(orders)
    band = band_of(model, band)
    options = given(options)
    if "tol" in options:
        raise Flh2Error("tol chooses the order, so it cannot go with orders. Give it to reduce instead.")
    check_options(options, model, band)
    _require_takers(options, [method])
    with progress("Comparing orders"):
        return _OrderComparison({order: attempt(model, order, band, method, **options) for order in orders})


def _checked_orders(orders: Any) -> list[int]:
    if isinstance(orders, str | bytes) or not np.iterable(orders):
        raise Flh2Error(f"orders is {orders!r}. {_SOME_ORDERS}")
    listed = list(itertools.islice(orders, _MOST_ORDERS + 1))
    if not listed:
        raise Flh2Error(f"There is no order to compare. {_SOME_ORDERS}")
    if len(listed) > _MOST_ORDERS:
        raise Flh2Error(f"There are more than {_MOST_ORDERS} orders to compare. Give fewer, in wider steps.")
    return sorted({whole_number(order, "One of the orders", 1) for order in listed})


def _require_takers(options: dict[str, Any], methods: Iterable[Any]) -> None:
    """An option that none of the methods takes would be ignored, so it is an error.

    A criterion is never ignored, as it judges every row.
    """
    taken = {"tol", "feedthrough", "criterion"}.union(*(find_method(method)[1].options for method in methods))
    for option in sorted(options.keys() - taken):
        takers = ", ".join(name for name, row in METHODS.items() if option in row.options)
        raise Flh2Error(
            f"None of these methods takes the option {option}. Leave it out, or add one of: {takers}."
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
