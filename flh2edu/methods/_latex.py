"""The table of a comparison, as LaTeX."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from ._columns import COLUMNS, columns_of, noise_notes, row_remarks
from ._results import Reduction, stability_of
from ._table import title

_WORDS = {"\\": "backslash", "^": "asciicircum", "~": "asciitilde", "`": "asciigrave"}
_WORDS |= {"<": "less", ">": "greater", "|": "bar"}
_SYMBOLS = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_SYMBOLS |= {"Δ": "Delta", "Σ": "Sigma", "Ω": "Omega", "∞": "infty", "≤": "le", "≥": "ge", "≈": "approx"}
_ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "{}$&#%_"}
    | {letter: f"{{{letter}}}" for letter in "[]*"}  # after \\, these would be read as its arguments
    | {letter: rf"\text{word}{{}}" for letter, word in _WORDS.items()}
    | {letter: f"$\\{name}$" for letter, name in _SYMBOLS.items()}
    | {letter: f"$_{digit}$" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {"−": "$-$"}
)


def latex_table(results: Mapping[Any, Reduction], booktabs: bool, by_order: bool) -> str:
    """A ``tabular`` with a row for each method or order. Remarks print below; band and notes are comments."""
    columns = columns_of(results.values())
    names = {label: f"Order {label}" if by_order else title(label) for label in results}
    header = ["Order", *(COLUMNS[name].latex for name in columns), "Stable"]
    if not by_order:
        header.insert(0, "Method")
    top, middle, bottom = (r"\toprule", r"\midrule", r"\bottomrule") if booktabs else [r"\hline"] * 3
    layout = rf"@{{}}l*{{{len(header) - 1}}}{{@{{\hspace{{7pt}}}}r}}@{{}}"  # to fit an article's page
    lines = [rf"\begin{{tabular}}{{{layout}}}", top]
    lines += [" & ".join(header) + r" \\", middle]
    for label, result in results.items():
        cells = [str(label) if by_order else _text(names[label])]
        if result.model is None:
            cells.append(rf"\multicolumn{{{len(header) - 1}}}{{c}}{{no model}}")
        else:
            if not by_order:
                cells.append(str(result.order))
            cells += [*(_number(getattr(result, name)) for name in columns), stability_of(result)]
        lines.append(" & ".join(cells) + r" \\")
    lines.append(bottom)
    for label, result in results.items():
        for remark in row_remarks(result, label):
            text = _text(f"{names[label]}: {remark}.")
            lines.append(rf"\multicolumn{{{len(header)}}}{{@{{}}l}}{{\footnotesize {text}}} \\")
    notes = [f"Band: {result.band}" for result in results.values()]
    notes += noise_notes(results.values())
    notes += [f"{names[label]}: {note}" for label, result in results.items() for note in result.notes]
    comments = ["% " + " ".join(note.split()) for note in dict.fromkeys(notes)]
    return "\n".join([*lines, r"\end{tabular}", *comments, ""])


def _text(text: str) -> str:
    return re.sub("-(?=-)", "-{}", " ".join(text.split()).translate(_ESCAPES))


def _number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "--"
    mantissa, _, exponent = f"{value:#.3g}".replace("inf", r"\infty").partition("e")
    return f"${mantissa.rstrip('.')}" + (rf"\cdot10^{{{int(exponent)}}}$" if exponent else "$")
