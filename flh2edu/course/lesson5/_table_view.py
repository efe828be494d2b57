"""A table of the paper beside our figures."""

import ipywidgets as ipw
import numpy as np

from flh2edu.course.lesson5._paper import COLUMNS, ROWS
from flh2edu.methods import Reduction
from flh2edu.widgets import number, pen

AGREEMENT = 0.015  # a recomputed figure agrees if it is within this fraction of the printed one


class TableView(ipw.HTML):
    """Shows the `printed` figures, if there are any, at once; and ours when `show` is called."""

    def __init__(self, printed: tuple[tuple[float, ...], ...]) -> None:
        super().__init__()
        self._printed = np.array(printed)
        self._write(ROWS, [["?"] * len(COLUMNS)] * len(ROWS))

    def show(self, methods: dict[str, str], results: dict[str, Reduction]) -> int:
        """Put in our figures, and return how many of them agree with the printed ones."""
        ours = np.array([[getattr(results[row], name) for name in COLUMNS.values()] for row in ROWS])
        if not self._printed.size:
            self._write(methods, [[f"<b>{_figure(value)}</b>" for value in row] for row in ours])
            return 0
        agree = abs(ours / self._printed - 1) < AGREEMENT
        self._write(methods, [list(map(_marked, *pair)) for pair in zip(ours, agree, strict=True)])
        return int(agree.sum())

    def _write(self, methods: dict[str, str], ours: list[list[str]]) -> None:
        corner = '<span class="flh2-soft">printed</span><br><b>recomputed</b>' if self._printed.size else ""
        head = "".join(f'<th scope="col">{column}</th>' for column in (corner, *COLUMNS))
        body = ""
        for k, (title, method) in enumerate(methods.items()):
            cells = ours[k]
            if self._printed.size:
                above = [f'<span class="flh2-soft">{_figure(value)}</span><br>' for value in self._printed[k]]
                cells = [printed + cell for printed, cell in zip(above, cells, strict=True)]
            row = "".join(f"<td>{cell}</td>" for cell in cells)
            body += f'<tr><th scope="row">{title} {pen(method).swatch()}</th>{row}</tr>'
        self.value = f'<table class="flh2-table flh2-paper"><thead><tr>{head}</tr></thead>{body}</table>'


def _marked(value: float, agrees: bool) -> str:
    kind, sign = ("flh2-good", "✓") if agrees else ("flh2-alarm", "✗")
    return f'<b class="{kind}">{sign}&thinsp;{_figure(value)}</b>'


def _figure(value: float) -> str:
    """Three digits, as in the paper, with any zeros at the end."""
    return f"{value:#.3g}".replace("-", "−") if 1e-4 < abs(value) < 100 else number(value)
