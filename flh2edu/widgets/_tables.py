"""The table of errors and stability."""

import csv
import html
import io
import math
import re

import ipywidgets as ipw
import numpy as np

from flh2edu.core import Band, FrequencyData, StateSpace, whole_peak
from flh2edu.methods import (
    COLUMNS,
    PASSIVE_GAIN,
    Reduction,
    column_names,
    least_noise_level,
    noise_notes,
    row_remarks,
    stability_of,
    title,
    warnings_of,
)
from flh2edu.widgets._answers import Solved
from flh2edu.widgets._frequency_plots import instability
from flh2edu.widgets._panel import Menu, download_link, set_class
from flh2edu.widgets._state import State
from flh2edu.widgets._view import View, with_controls

_MOST_FIGURES = 3  # columns that fit a phone


def _figure(value: float) -> str:
    return "∞" if math.isinf(value) else f"{value:#.4g}".removesuffix(".")


def excuse_for_instability(answer: Solved) -> tuple[str, str]:
    """For a model whose unstable poles are no fault of the method: a table's words, and the full ones."""
    if stability_of(answer.reduction) != "no, as asked":
        return "no, like G", "with the unstable poles of the model, and no others"
    if answer.request.options.get("stable", True):
        return "except kept poles", "stable except for the poles that you keep"
    return "no, as asked", "with unstable poles, as you allowed"


def _passivity_notes(result: Reduction) -> list[str]:
    """For a fit of S-parameters, a sentence that says whether it is passive."""
    if not (isinstance(result.original, FrequencyData) and result.original.scattering):
        return []
    if not result.stable:
        return ["The fit is not passive, as it is not stable."]
    gain, _ = whole_peak(result.model)
    if gain <= PASSIVE_GAIN:
        return ["The fit is passive: its gain is at most 1 at every frequency."]
    return [f"The fit is not passive: its gain exceeds 1 by up to {gain - 1:.2g}."]


def _stability(answer: Solved) -> str:
    if answer.unstable:
        return f'<td class="flh2-alarm" title="{instability(answer)}">unstable</td>'
    if answer.reduction.stable:
        return "<td>yes</td>"
    short, full = excuse_for_instability(answer)
    return f'<td title="{full}">{short}</td>'


def _cells(answer: Solved | None, columns: list[str]) -> str:
    """The cells for these figures, and the one for stability."""
    pending = '<td class="flh2-soft">…</td>'
    if answer is None or (answer.curve is None and not answer.final):
        return pending * len(columns) + pending
    result = answer.reduction
    if answer.curve is None:
        return f'<td colspan="{len(columns) + 1}" class="flh2-alarm">failed</td>'
    if answer.preview:
        first = f'<td class="flh2-soft" title="A preview">≈ {getattr(result, columns[0]):.2g}</td>'
        return first + pending * len(columns)
    if not answer.final:
        return pending * len(columns) + (_stability(answer) if answer.unstable else pending)
    return "".join(f"<td>{_figure(getattr(result, name))}</td>" for name in columns) + _stability(answer)


class ResultsTable(View):
    """Each method's relative errors in the band, the criterion's first, and whether its model is stable.

    Under the table stand the reasons for any failure, and the notes on the chosen method's result.
    The root has the CSS class ``flh2-busy`` until the figures are final.

    Parameters
    ----------
    state
        The State to show.
    """

    def __init__(self, state: State) -> None:
        super().__init__(state, "flh2-results-table")
        self._table = ipw.HTML()
        self.fill([self._table])
        self.follow(self._show, "answers", "progress")

    def _show(self) -> None:
        state = self.state
        if state.busy:
            set_class(self, "flh2-busy", True)
        names = column_names(state.figure_name, "weights" in state.options)
        columns = [name for name in names if COLUMNS[name].page][:_MOST_FIGURES]
        titles = (
            f'<th scope="col" title="{COLUMNS[name].meaning}">{COLUMNS[name].page}</th>' for name in columns
        )
        head = f'<tr><th scope="col">method</th>{"".join(titles)}<th scope="col">stable</th></tr>'
        rows = "".join(self._row(label, pen.swatch(), columns) for label, pen in state.pens().items())
        notes = "" if state.hidden else "".join(self._notes())
        working = "; ".join(f"{title(label)}: {words}" for label, words in state.progress.items())
        self._table.value = (
            f"<table><thead>{head}</thead><tbody>{rows}</tbody></table>"
            f'<div class="flh2-working">{html.escape(working)}</div>'
            f'<div class="flh2-notes" tabindex="{0 if notes else -1}" role="status">{notes}</div>'
        )
        set_class(self, "flh2-busy", state.busy)

    def _row(self, label: str, swatch: str, columns: list[str]) -> str:
        answer = self.state.current(label)
        name, cells = html.escape(title(label)), _cells(answer, columns)
        if self.state.hidden:
            cells = '<td class="flh2-soft">?</td>' * (len(columns) + 1)
        elif answer and answer.curve and answer.final:
            remarks = row_remarks(answer.reduction, self.state.order)
            name += "".join(f" <small>{html.escape(remark)}</small>" for remark in remarks)
        chosen = ' class="flh2-chosen"' if label == self.state.method else ""
        return (
            f'<tr data-method="{html.escape(label)}"{chosen}><th scope="row">{swatch}{name}</th>{cells}</tr>'
        )

    def _notes(self) -> list[str]:
        state = self.state
        failures: dict[str, list[str]] = {}
        for label, result in state.results.items():
            if result.model is None:
                failures.setdefault(result.reason, []).append(title(label))
        problems = [
            reason if len(names) == len(state.methods) else f"{', '.join(names)}: {reason}"
            for reason, names in failures.items()
        ]
        notes: list[str] = []
        if state.method in state.results:
            answer = state.answers[state.method]
            if answer.curve:
                problems += warnings_of(answer.reduction)
                notes = _passivity_notes(answer.reduction) + noise_notes(state.results.values())
                notes += [note for note in answer.reduction.notes if note not in problems]
            if answer.unstable:
                problems.append(
                    f"{title(state.method)} is unstable, with a {instability(answer)}: "
                    "its output grows without bound, however good its curve looks."
                )
        alarms = [f'<p class="flh2-alarm">{self._for_page(text)}</p>' for text in problems]
        return alarms + [f"<p>{self._for_page(text)}</p>" for text in notes]

    def _for_page(self, text: str) -> str:
        return html.escape(with_controls(self.state.in_unit(text)))


# TODO-MERGED The table of a fit's modes.


def _modes(model: StateSpace) -> list[tuple[float, float]]:
    """The natural frequency |p| in rad/s and the damping ratio −Re p / |p| of each pair of poles."""
    poles = model.poles()
    poles = poles[poles.imag > 0]
    if model.dt is not None:
        poles = np.log(poles) / model.dt  # z = exp(p dt)
    return sorted((abs(pole), 0.0 - pole.real / abs(pole)) for pole in poles)


class ModesTable(View):
    """The natural frequency and the damping ratio of each mode of the chosen result."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "flh2-modes-table")
        self._table = ipw.HTML()
        self.fill([self._table])
        self.follow(self._show, "results")

    def _show(self) -> None:
        state = self.state
        result = None if state.hidden else state.results.get(state.method)
        modes = _modes(result.model) if result and result.model else []
        name, unit = state.unit
        head = f'<tr><th scope="col">frequency ({name})</th><th scope="col">damping ratio</th></tr>'
        rows = "".join(f"<tr><td>{omega / unit:.5g}</td><td>{ratio:.3g}</td></tr>" for omega, ratio in modes)
        caption = '<caption class="flh2-heading">Modes of the fit</caption>'
        self._table.value = f"<table>{caption}{head}{rows}</table>" if modes else ""


# TODO-MERGED Saving the table of results.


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
