"""From a line of text to its cells and their numbers."""

import csv
import re
from collections.abc import Iterable
from functools import cache

# The decimal mark, and whether a comma separates cells: 0.5,1.5 and 0,5 1,5.
FORMATS = ((".", True), (",", False))
# The formats that are tried only if a text shows their sign: "0,5","1,5" and 1,250 2,500.
RARE_FORMATS = {(",", True): r'"[+-]?[\d.]*,\d[^"]*"', (".", False): r"\d,\d{3}(?!\d)"}
PLAIN_SIGNS = str.maketrans("−–—‐‑‒﹣－\u00a0\u202f\u2009’", "--------   '", "\u200b\u200e\u200f\ufeff\x1a")
PLAIN_SIGNS |= str.maketrans("０１２３４５６７８９．，＋", "0123456789.,+")  # from East Asian keyboards
MISSING = re.compile(r"[+-]?(nan|inf(inity)?|n/?a|null|none)|#.*[!?]|#n/a", re.IGNORECASE)


def number_formats(texts: Iterable[str], decimal: str | None) -> list[tuple[str, bool]]:
    """The formats that the texts may be in, given what is known of the decimal mark."""
    text = "\n".join(texts).translate(PLAIN_SIGNS)
    formats = [*FORMATS, *(rare for rare, sign in RARE_FORMATS.items() if re.search(sign, text))]
    return [(mark, comma_separates) for mark, comma_separates in formats if decimal in (None, mark)]


def find_separator(line: str, comma_separates: bool) -> str:
    """Judged by a line of numbers. A space stands for any white space."""
    line = re.sub(r'"[^"]*"', "0", line)
    if ";" in line.rstrip("; \t") or (";" in line and len(line.split()) == 1):
        return ";"
    if "\t" in line.strip() and not re.search(r"\S +\S|,\t", line):
        return "\t"
    return "," if comma_separates and "," in line else " "


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in line.rstrip("; \t").split()]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


@cache
def _pattern(decimal: str) -> re.Pattern[str]:
    thousands = "[,' ]" if decimal == "." else "[.' ]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({thousands}\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eEdD][+-]?\d+)?", re.ASCII)


def read_number(cell: str, decimal: str) -> float | None:
    match = _pattern(decimal).fullmatch(cell)
    if match is None:
        return None
    if match[3]:
        cell = re.sub(rf"(?!\{decimal})[.,' ]", "", cell)
    return float(cell.replace(",", ".").lower().replace("d", "e"))
