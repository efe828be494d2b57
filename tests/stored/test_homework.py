"""Homework that was set with the release is graded alike. The release wrote the folder `homework`."""

import csv
import shutil
from pathlib import Path

import pytest

from flh2edu.cli import main

RELEASED = Path(__file__).with_name("homework")
ROSTER = str(RELEASED / "roster.txt")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*")}


def rows(path):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))


def test_a_seed_gives_the_same_files_and_a_folder_of_them_can_grow(tmp_path):
    shutil.copytree(RELEASED / "tasks", tmp_path / "old")
    for folder in ("old", "new"):
        assert main(["assign", ROSTER, "--seed", "kestrel", "--output", str(tmp_path / folder)]) == 0
    assert contents(tmp_path / "new") == contents(tmp_path / "old")
    assert len(contents(tmp_path / "new")) == 8


def test_the_same_hand_ins_get_the_same_grades_in_the_same_columns(tmp_path):
    folder = shutil.copytree(RELEASED / "hand-ins", tmp_path / "hand-ins")
    assert main(["grade", str(folder), "--roster", ROSTER, "--seed", "kestrel"]) == 0
    released = [row[:10] for row in rows(RELEASED / "grades.csv")]  # all but the wording of the reason
    assert [row[:10] for row in rows(folder / "grades.csv")] == released
    assert [row[1] for row in released[1:]] == ["pass", "too large", "inaccurate", "missing"]


def test_controllers_get_the_same_verdicts_and_the_old_table_is_known_as_ours(tmp_path):
    """An integrator and resonances with a damping ratio near 1e-7 among them try the stability test."""
    table = shutil.copy(RELEASED / "loop-grades.csv", tmp_path)
    roster = RELEASED / "loop-grades.csv"
    options = ["--roster", roster, "--seed", "kestrel", "--kind", "loop", "--output", table]
    assert main(["grade", str(RELEASED / "loop-hand-ins"), *map(str, options)]) == 0
    for new, old in zip(rows(Path(table))[1:], rows(roster)[1:], strict=True):
        assert new[:5] + new[8:14] + new[-2:] == old[:5] + old[8:14] + old[-2:]
        margins = [[float(cell or 0) for cell in row[5:8]] for row in (new, old)]
        assert margins[0] == pytest.approx(margins[1], rel=1e-4)
