"""The table of errors and stability."""

import html
import math

import ipywidgets as ipw

from flh2edu.core import PASSIVE_GAIN, FrequencyData, Reduction, stability_of, warnings_of, whole_peak
from flh2edu.figures import title
from flh2edu.methods import COLUMNS, column_names, noise_notes, row_remarks
from flh2edu.widgets._advice import with_controls
from flh2edu.widgets._panel import set_class
from flh2edu.widgets.plots._method_marks import instability
from flh2edu.widgets.state._answers import Solved
from flh2edu.widgets.state._state import State
from flh2edu.widgets.state._view import View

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
