"""Saving the table of results."""

import csv
import io
import re

from flh2edu.core import Band
from flh2edu.methods import column_names, least_noise_level, row_remarks
from flh2edu.widgets._menu import Menu, download_link
from flh2edu.widgets.state._state import State


def _in_full(band: Band) -> str:
    """A band as it prints, but with every digit of its edges."""
    intervals = []
    for pair in band:
        low, high = (str(edge).removesuffix(".0") for edge in pair)
        intervals.append(f"[{low}, ∞)" if high == "inf" else f"[{low}, {high}]")
    return " ∪ ".join(intervals) + " rad/s"


def table_as_csv(state: State) -> bytes:
    """The final results, at full precision. Without a byte-order mark, Excel would garble ∞ and ∪."""
    text = io.StringIO()
    writer = csv.writer(text)
    # The weighted H2 error comes last, so that weights move no other column.
    minimised = "relative_error" if state.criterion == "h2" else state.figure_name
    figures = ["order", *column_names(minimised, weighted=False), "stable", "status", "reason"]
    if "weights" in state.options:
        figures.append("relative_weighted_error")
    noise = {"noise_level": least_noise_level(state.results.values())} if state.frame.measured else {}
    heading = ["method", "band_rad_per_s", *figures, *noise, "remarks"]
    if state.options:
        heading.append("options")
    writer.writerow(heading)
    for label, result in state.results.items():
        row = [label, _in_full(state.band), *(getattr(result, name) for name in figures), *noise.values()]
        row.append("; ".join(row_remarks(result)))
        if state.options:
            row.append(", ".join(state.requests[label].arguments()))
        # An apostrophe keeps a spreadsheet from taking text for a formula.
        writer.writerow(
            [re.sub(r"^(?=\s*[-+=@])", "'", cell) if isinstance(cell, str) else cell for cell in row]
        )
    return text.getvalue().encode("utf-8-sig")


class SaveTable(Menu):
    """Offers the table as CSV, as soon as it is final. The menu closes when a setting changes."""

    def __init__(self, state: State) -> None:
        super().__init__("save…", "Save the table. Each plot has a save button of its own.", self._offer)
        self._state = state
        self.watch(state, self.close_list, "revision")
        self.watch(state, self.refresh, "busy")

    def _offer(self) -> str:
        if self._state.hidden:
            return "<p>The results are hidden. Show them first.</p>"
        if self._state.busy:
            return '<p role="status">Waiting for the final results…</p>'
        link = download_link("table.csv", table_as_csv(self._state), "text/csv")
        return f'{link}<p class="flh2-soft">To save a plot, use the button in its corner.</p>'
