"""`compare` and `compare_orders`: several results side by side, as in the paper's tables."""

import html
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._numerics import Flh2Error, progress
from ..core import as_original, whole_number
from ..figures import plot_orders
from ._columns import ResultTable, columns_of, least_noise_level
from ._options import check_options, check_order, given, methods_accepting
from ._reduce import reduce_with
from ._results import Reduction, first_with_model, plot_results
from ._table import default_methods, find_method, labelled, pen, title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
        columns = [column.name for column in columns_of(self.values())]
        names = ["order", *columns, "stable", "changes_feedthrough", "status"]
        rows = []
        for label, result in self.items():
            row = self._identity(label)
            for name in names:
                row[name] = result.value_of(name)
            row["notes"] = list(result.notes)
            rows.append(row)
        return rows

    def plot(
        self, *, channel: Any = None, hz: bool = False, phase: bool = False, zoom: bool = False
    ) -> "Figure":
        """A matplotlib ``Figure`` of the responses and the errors, with the band shaded.

        Parameters
        ----------
        channel
            ``(output, input)``, counted from 0. By default the largest singular value is drawn.
            ``"all"`` gives a grid with a Bode plot for each channel.
        hz, phase, zoom
            Whether to show frequencies in Hz, to add the phase, and to show only the band's surroundings.
        """
        return plot_results(self, channel=channel, hz=hz, phase=phase, zoom=zoom)

    def to_latex(self, *, booktabs: bool = False) -> str:
        """The table as a LaTeX ``tabular``, which needs no package unless it has the rules of `booktabs`."""
        return ResultTable(self, self._by_order).latex(booktabs)

    def _identity(self, label: Any) -> dict[str, Any]:
        """The entries of `rows` that say which row it is."""
        return {"method": label}

    def __repr__(self) -> str:
        table = ResultTable(self, self._by_order)
        return "\n".join([table.plain("simple"), *table.footnotes()])

    def _repr_html_(self) -> str:
        table = ResultTable(self, self._by_order)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in table.footnotes())
        # The classes keep MathJax from reading a label with $ as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{table.plain("html")}{notes}</div>'


class _OrderComparison(Comparison):
    """A mapping from each order to its Reduction, which prints as a table."""

    _by_order = True

    def plot(
        self, *, channel: Any = None, hz: bool = False, phase: bool = False, zoom: bool = False
    ) -> "Figure":
        """A matplotlib ``Figure`` of the error against the order, with the noise level of data."""
        if channel is not None or phase or zoom:
            raise Flh2Error(
                "The plot of the error against the order has no channel, phase or zoom. "
                f"For those, plot one of its rows, as in table[{min(self)}].plot(...)."
            )
        first = first_with_model(self.values())
        return plot_orders(
            {order: result.figure for order, result in self.items()},
            error_name=first.figure_column.title,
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
    band = model.checked_band(band)
    options = given(options)
    chosen = labelled(default_methods(model) if methods is None else methods)
    check_options(options, model, band)
    if order is not None or "tol" not in options:
        check_order(order, model, band)
    if order is not None and "tol" in options:
        raise Flh2Error("tol chooses the order. Give order or tol, not both.")
    _require_accepted(options, chosen.values())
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
    band = model.checked_band(band)
    options = given(options)
    if "tol" in options:
        raise Flh2Error("tol chooses the order, so it cannot go with orders. Give it to reduce instead.")
    check_options(options, model, band)
    _require_accepted(options, [method])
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
    return sorted({whole_number(order, "One of the orders", least=1) for order in listed})


def _require_accepted(options: dict[str, Any], methods: Iterable[Any]) -> None:
    """An option that none of the methods takes would be ignored, so it is an error.

    `criterion` and `feedthrough` are always accepted: every row is judged by the criterion, and shows whether
    its method has changed D.
    """
    taken = {"tol", "feedthrough", "criterion"}
    for method in methods:
        _, row = find_method(method)
        taken |= row.options
    ignored = sorted(options.keys() - taken)
    if ignored:
        raise Flh2Error(
            f"None of these methods takes the option {ignored[0]}. Leave it out, or add one of: "
            f"{methods_accepting(ignored[0])}."
        )


def attempt(G: Any, order: int | None, band: Any, method: Any, **options: Any) -> Reduction:
    """Run `reduce` with those options that the method takes. A failure is returned, not raised."""
    model = as_original(G)
    band = model.checked_band(band)
    name, row = find_method(method)
    taken = {key: value for key, value in given(options).items() if key in row.options or key == "tol"}
    if "weights" in taken:
        taken.pop("filter_order", None)
    try:
        return reduce_with(model, order, band, method, taken, shared=options)
    except (Flh2Error, np.linalg.LinAlgError) as error:
        return Reduction.failed(model, band, name, error)
    except Exception as error:  # the caller's own method may raise anything
        return Reduction.failed(model, band, name, f"{type(error).__name__}: {error}")
