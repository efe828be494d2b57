"""What a table of results shows, for the terminal, LaTeX and pages alike."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from ..core import FIGURE_TITLES
from ._results import Reduction, remarks_on


class FigureColumn(NamedTuple):
    """A figure's heading in each kind of table. A page leaves out those that have no heading for it."""

    plain: str
    latex: str
    page: str = ""
    meaning: str = ""


COLUMNS = {  # by the attribute of a Reduction
    "error": FigureColumn("H2 error", r"$\mathcal{H}_2$ error"),
    "relative_error": FigureColumn(
        "rel. H2",
        r"Rel.\ $\mathcal{H}_2$",
        "rel. H2 error",
        "The error’s H2 norm in the band, over the model’s",
    ),
    "relative_weighted_error": FigureColumn(
        "rel. weighted",
        r"Rel.\ weighted",
        "weighted error",
        "The relative H2 error with the weights, on the error and on the model",
    ),
    "relative_peak_error": FigureColumn(
        "rel. peak", r"Rel.\ peak", "rel. peak error", "The error’s peak in the band, over the model’s"
    ),
    "relative_weighted_peak_error": FigureColumn(
        "weighted peak",
        "Weighted peak",
        "weighted peak error",
        "The relative peak error with the weights, on the error and on the model",
    ),
    "multiplicative_error": FigureColumn(
        "multiplicative",
        "Mult.",
        "mult. error",
        "The multiplicative error: the root mean square of the error as a fraction of the gain",
    ),
    "weighted_multiplicative_error": FigureColumn(
        "weighted mult.",
        "Weighted mult.",
        "weighted mult. error",
        "The multiplicative error with the weights",
    ),
    "max_real_pole": FigureColumn("max Re λ", r"$\max\mathrm{Re}\,\lambda$"),
}


def column_names(minimised: str, weighted: bool) -> list[str]:
    """The H2 errors come first, as in the paper's tables, unless another figure was minimised."""
    h2 = ["error", "relative_error"]
    if weighted:
        h2.append("relative_weighted_error")
    names = [*h2, "relative_peak_error", "max_real_pole"]
    return names if minimised in h2 else list(dict.fromkeys([minimised, *names]))


def columns_of(results: Iterable[Reduction]) -> list[str]:
    """The columns for a table of these results."""
    found = [result for result in results if result.model is not None]
    weighted = any(result.relative_weighted_error is not None for result in found)
    return column_names(found[0].figure_name if found else "relative_error", weighted)


def row_remarks(result: Reduction, label: str | int = "") -> list[str]:
    """What a row's figures do not show. A row that stands for an order says so if its model has another."""
    remarks = remarks_on(result)
    if isinstance(label, int) and result.model is not None and result.order != label:
        remarks.append(f"order {result.order}")
    return remarks


def least_noise_level(results: Iterable[Reduction]) -> float | None:
    """The noise level of the data that these results fit, if any shows it.

    Each fit's own error caps its estimate, so the least is the best.
    """
    levels = (result.noise_level for result in results if result.model is not None)
    return min((level for level in levels if level is not None), default=None)


def noise_notes(results: Collection[Reduction]) -> list[str]:
    """For fits of data, a sentence that gives the noise level."""
    level = least_noise_level(results)
    if not level:
        return []
    fit = next(result for result in results if result.model is not None)
    return [f"Noise alone gives a {FIGURE_TITLES[fit.figure_name]} of about {level:.2g}."]
