"""Names that go once their last users ask the result itself."""

from typing import Any

from ..core import CRITERIA
from ._columns import columns_for
from ._columns import columns_of as _columns_of


def column_names(minimised: str, weighted: bool) -> list[str]:
    name = next(name for name, c in CRITERIA.items() if c.figure(weighted).name == minimised)
    return [column.name for column in columns_for(name, weighted)]


def columns_of(results: Any) -> list[str]:
    return [column.name for column in _columns_of(results)]


def highest_order(model: Any) -> int:
    return model.highest_order


def made_unstable(result: Any) -> bool:
    return result.made_unstable


def remarks_on(result: Any) -> list[str]:
    return result.remarks


def stability_of(result: Any) -> str:
    return result.stability.value


def warnings_of(result: Any) -> tuple[str, ...]:
    return tuple(str(caveat.note) for caveat in result.caveats)
