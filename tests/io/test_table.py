"""The one reader of tables, on free text and on numbers."""

import pytest

from flh2edu import Flh2Error
from flh2edu.io import read_table
from flh2edu.io._table import NumberFormat, find_sections, find_separator


@pytest.mark.parametrize("separator", "\t;,")
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_free_text_keeps_its_line_numbers_and_its_cells(separator, end):
    lines = ["\ufeffsep=|", "id|name", "|", '7|"Berg, Ada', 'van"', "8|  Bo\u200b"]
    table = read_table(end.join(lines).replace("|", separator))
    assert table.separator == separator
    assert [(row.line, row.cells) for row in table.rows] == [
        (2, ["id", "name"]),
        (5, ["7", "Berg, Ada\nvan"]),
        (6, ["8", "Bo"]),
    ]
    assert table.rows[-1].verbatim == ["8", "  Bo\u200b"]


def test_spaces_do_not_separate_free_text():
    assert read_table("Ada van Berg\n").rows[0].cells == ["Ada van Berg"]
    assert read_table("").rows == []


def test_a_cell_may_be_longer_than_the_csv_module_allows():
    assert len(read_table(f'7,"{"x" * 200_000}"').rows[0].cells[1]) == 200_000


def test_a_stray_quote_is_refused():
    with pytest.raises(Flh2Error, match="Line 2 opens a quotation mark"):
        read_table('id,name\n7,"Ada\n8,Bo\n')


def test_settings_do_not_outvote_a_short_table():
    lines = ["gain;1", "range;2", "mode;3", "1,2,3"]
    assert find_separator(lines, NumberFormat(".", comma_separates=True)) == ","


def test_each_run_of_data_has_the_rows_above_it():
    sections = find_sections("ab12c3d", str.isdecimal)
    assert [("".join(above), "".join(data)) for above, data in sections] == [("ab", "12"), ("c", "3")]


@pytest.mark.parametrize("end", ["\n", "\r"])
def test_spaces_may_stand_before_the_quotes_of_a_first_cell(end):
    assert read_table(f'name{end} "Ada"{end}').rows[1].cells == ["Ada"]
