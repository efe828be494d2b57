"""A table of the paper beside our figures, and a plot of the errors behind them."""

import ipywidgets as ipw

from flh2edu.core import StateSpace
from flh2edu.course import GainPlot
from flh2edu.course.lesson5._paper import AGREEMENT, COLUMNS, ROWS, Row, Table
from flh2edu.widgets import BandShade, Grid, number, pen


class TableView(Grid):
    """Shows the printed figures at once, and ours when `show` is called."""

    def __init__(
        self, model: StateSpace, table: Table, x: tuple[float, float], y: tuple[float, float]
    ) -> None:
        self._model, self._table = model, table
        self._text = ipw.HTML(_html(table, None))
        self._plot = GainPlot(model, x, y, "Errors", "The model itself, for scale", height=290)
        self._curves = [self._plot.line(pen(method), width=2.5) for method in ROWS.values()]
        BandShade(self._plot, table.band, draggable=False)
        super().__init__([self._text, self._plot], 400)

    def show(self, rows: list[Row]) -> str:
        """Draw the recomputed rows, and return a sentence on how well they agree."""
        self._text.value = _html(self._table, rows)
        for curve, row in zip(self._curves, rows, strict=True):
            self._plot.show(curve, self._model - row.model)
        agree = [agrees for row in rows for agrees in row.agree]
        return f"<b>{sum(agree)} of {len(agree)}</b> figures are within {AGREEMENT:.1%} of the printed ones."


def _html(table: Table, rows: list[Row] | None) -> str:
    head = "".join(f'<th scope="col">{column}</th>' for column in COLUMNS)
    body = ""
    for k, (title, method) in enumerate(ROWS.items()):
        cells = "".join(
            f'<td class="flh2-soft">{_figure(printed)}<br>{_ours(rows[k], j) if rows else "?"}</td>'
            for j, printed in enumerate(table.printed[k])
        )
        body += f'<tr><th scope="row">{title}<br>{pen(method).swatch()}</th>{cells}</tr>'
    corner = '<th><span class="flh2-soft">printed</span><br><b>recomputed</b></th>'
    return f'<table class="flh2-table flh2-paper"><thead><tr>{corner}{head}</tr></thead>{body}</table>'


def _ours(row: Row, column: int) -> str:
    kind, sign = ("flh2-good", "✓") if row.agree[column] else ("flh2-alarm", "✗")
    return f'<b class="{kind}">{sign} {_figure(row.figures[column])}</b>'


def _figure(value: float) -> str:
    """Three digits, as in the paper, with any zeros at the end."""
    return f"{value:#.3g}".replace("-", "−") if 1e-4 < abs(value) < 100 else number(value)
