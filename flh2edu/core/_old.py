"""Names that go once their last users ask the original itself."""

from typing import Any

from ._criteria import CRITERIA
from ._data_target import DataTarget as DataTarget
from ._model import static_model

FIGURE_TITLES = {c.figure(w).name: c.figure(w).title for c in CRITERIA.values() for w in (False, True)}


def band_of(G: Any, band: Any) -> Any:
    return G.checked_band(band)


def default_criterion(G: Any, weights: Any = None) -> str:
    return G.default_criterion(weights)


def parts_of(G: Any, *rest: Any) -> Any:
    nothing = static_model(0 * G.D, G.dt)
    return G.reduced_part(*rest), G.with_kept_part(nothing, *(*rest, None, float("inf"))[:2])


def target_of(G: Any, *rest: Any) -> Any:
    return G.target(*rest)
