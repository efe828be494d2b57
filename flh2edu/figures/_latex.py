"""The table of a comparison, as LaTeX."""

import math
import re
import unicodedata
from collections.abc import Mapping

from flh2edu.core import Reduction, remarks_on, stability_of

from ._pens import title

_COLUMNS = {
    "error": r"$\mathcal{H}_2$ error",
    "relative_error": r"Rel.\ $\mathcal{H}_2$",
    "relative_weighted_error": r"Rel.\ weighted",
    "relative_peak_error": r"Rel.\ peak",
    "max_real_pole": r"$\max\mathrm{Re}\,\lambda$",
}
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


def latex_table(results: Mapping[str, Reduction], booktabs: bool) -> str:
    """A ``tabular`` with one row for each method. Remarks print below them; band and notes are comments."""
    columns = {
        name: heading
        for name, heading in _COLUMNS.items()
        if any(getattr(result, name, None) is not None for result in results.values())
    }
    top, middle, bottom = (r"\toprule", r"\midrule", r"\bottomrule") if booktabs else [r"\hline"] * 3
    layout = rf"@{{}}l*{{{len(columns) + 2}}}{{@{{\hspace{{7pt}}}}r}}@{{}}"  # to fit an article's page
    lines = [rf"\begin{{tabular}}{{{layout}}}", top]
    lines += [" & ".join(["Method", "Order", *columns.values(), "Stable"]) + r" \\", middle]
    for label, result in results.items():
        cells = [rf"\multicolumn{{{len(columns) + 2}}}{{c}}{{no model}}"]
        if result.model is not None:
            figures = [_number(getattr(result, name, None)) for name in columns]
            cells = [str(result.order), *figures, stability_of(result)]
        lines.append(" & ".join([_text(title(label)), *cells]) + r" \\")
    lines.append(bottom)
    for label, result in results.items():
        for remark in remarks_on(result):
            text = _text(f"{title(label)}: {remark}.")
            lines.append(rf"\multicolumn{{{len(columns) + 3}}}{{@{{}}l}}{{\footnotesize {text}}} \\")
    notes = [f"Band: {result.band}" for result in results.values()]
    notes += [f"{title(label)}: {note}" for label, result in results.items() for note in result.notes]
    comments = ["% " + " ".join(note.split()) for note in dict.fromkeys(notes)]
    return "\n".join([*lines, r"\end{tabular}", *comments, ""])


def _text(text: str) -> str:
    return re.sub("-(?=-)", "-{}", " ".join(text.split()).translate(_ESCAPES))


def _number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "--"
    mantissa, _, exponent = f"{value:#.3g}".replace("inf", r"\infty").partition("e")
    return f"${mantissa.rstrip('.')}" + (rf"\cdot10^{{{int(exponent)}}}$" if exponent else "$")
