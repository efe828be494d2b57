"""Points as Moodle and Canvas write them, with a decimal point or a decimal comma."""

import re

NUMBER = re.compile(r"\d+([.,]\d*)?|\d{1,3}([., \u202f]\d{3})+[.,]\d+")


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def is_maximum(cell: str) -> bool:
    return is_number(cell) and value(cell) > 0


def value(cell: str) -> float:
    """The last point or comma is the decimal mark, as both systems write decimals."""
    *whole, last = re.split("[.,]", re.sub(r"\s", "", cell))
    return float(f"{''.join(whole)}.{last}" if whole else last)


def points(share: float, maximum: str) -> str:
    """With the decimal mark of the maximum, and at least two decimals."""
    whole, _, decimals = f"{share * value(maximum):.6f}".partition(".")
    mark = "," if re.search(r",\d*$", maximum) else "."
    return f"{whole}{mark}{decimals.rstrip('0'):0<2}"
