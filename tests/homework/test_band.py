import csv
import hashlib
import json
import math
import re

import numpy as np
import pytest

import flh2edu as fl
from flh2edu.cli import main
from flh2edu.course.homework import assign, grade, make_task, read_roster, write_grades
from flh2edu.course.homework._band_task import least_error

pytestmark = pytest.mark.filterwarnings("error::flh2edu.io.AssumptionWarning")

CLASS = ["=1+1", "007", "Åsa Öberg", "../up", "CON", *(f"s{number}" for number in range(25))]


def solve(task, extra=0):
    return fl.reduce(task.model, task.order + extra, task.band, "modal").model


def band_from_the_story(story):
    """What a student works out."""
    *first, low, high = map(float, re.findall(r"\d+(?:\.\d+)?", story))
    if "crest" in story:
        return 2 * math.pi / high, 2 * math.pi / low
    per_second = 1 / 3.6 / (first[0] / 100) if "km/h" in story else math.prod(first) / 60
    return 2 * math.pi * per_second * low, 2 * math.pi * per_second * high


@pytest.mark.slow
def test_every_task_can_be_solved_from_its_sheet_and_only_as_promised(tmp_path):
    tasks = assign(CLASS, 7, tmp_path / "tasks")
    assert len({task.model.A.tobytes() for task in tasks}) == len(list((tmp_path / "tasks").iterdir())) == 30
    assert ({task.order for task in tasks}, len({task.title for task in tasks})) == ({4, 6, 8}, 4)
    sheets = {
        re.search("Homework for (.*)", path.read_text("utf-8"))[1]: path for path in tmp_path.rglob("*.txt")
    }
    for task in tasks:
        sheet = sheets[task.identifier].read_text("utf-8")
        model = fl.load(sheets[task.identifier].with_name("plant.mat"))
        band = band_from_the_story(sheet.split("\n\n")[2])
        target = int(re.search(r"(\d+)%", sheet.split("\n\n")[4])[1]) / 100
        assert band == pytest.approx(task.band)
        assert fl.reduce(model, task.order, band, effort="quick").relative_error < target == task.target
        assert fl.reduce(model, task.order, band, "balanced").relative_error > target
        assert fl.reduce(model, task.order - 1, band, feedthrough="free").relative_error > target


def test_the_lower_bound_holds_and_is_not_idle():
    for gain in (1, 0.1, -0.01):
        modes = [
            fl.StateSpace.from_tf([0.1, 0], [1, 0.1, 25]),
            fl.StateSpace.from_tf([gain, 0], [1, 0.2, 64]),
        ]
        best = fl.reduce(modes[0] + modes[1], 3, (4, 9), feedthrough="free").error
        assert best / 4 < least_error(modes[0] + modes[1], [(5, 0.05), (8, 0.1)]) < best
    assert least_error(modes[0], [(5, 0.05), (8, 0.1)]) < 1e-12


def test_version_1_of_the_tasks_never_changes():
    task = make_task("ada", 7)
    assert (task.order, task.target, task.model.nstates) == (8, 0.05, 26)
    tasks = [make_task(identifier, "spring") for identifier in CLASS]
    published = [[t.story, t.target, t.order, t.model.A.tolist(), t.model.C.tolist()] for t in tasks]
    assert hashlib.sha256(json.dumps(published).encode()).hexdigest()[:16] == "2d0cd1026d5fa7da"


def test_only_the_seed_and_the_identifier_count():
    same = [make_task(*key).model.A.tobytes() for key in (("Åsa", 7), ("a\u030asa ", "7"), ("Åsa", 8))]
    assert same[0] == same[1] != same[2]


def test_assigning_again_adds_students_and_replaces_nothing(tmp_path):
    assign(["ada"], 7, tmp_path)
    assign(["bo", "ada"], 7, tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(fl.Flh2Error, match="exists and differs"):
        assign(["cy", "ada"], 8, tmp_path)
    for seed, kind in ((8, "band"), (7, "loop")):
        with pytest.raises(fl.Flh2Error, match="set with another seed or kind"):
            assign(["cy"], seed, tmp_path, kind)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
    assert len(before) == 4


@pytest.mark.slow
def test_a_class_of_30_from_the_command_line(tmp_path, capsys):
    roster, folder = tmp_path / "roster.csv", tmp_path / "hand-ins"
    roster.write_text("Name;Student ID\r\n" + "".join(f"Somebody;{name}\r\n" for name in CLASS), "utf-8-sig")
    assert main(["assign", str(roster), "--seed", "7", "--output", str(tmp_path / "tasks")]) == 0
    folder.mkdir()
    tasks = {name: make_task(name, 7) for name in CLASS[:20]}
    for own in (tmp_path / "tasks").iterdir():
        sheet = (own / "task.txt").read_text("utf-8")
        if (name := re.search("Homework for (.*)", sheet)[1]) in CLASS[:5]:
            fl.save(solve(tasks[name]), folder / re.search("the one file (.*)", sheet)[1])

    good = solve(tasks["s1"])
    fl.save(solve(tasks["s0"]), folder / "S0.JSON")
    fl.save((-good.A, good.B, good.C), folder / "s1.npz")
    fl.save(solve(tasks["s2"], extra=2), folder / "s2.mat")
    fl.save((-np.eye(300), np.ones(300), np.ones(300)), folder / "s3.mat")
    fl.save(fl.reduce(tasks["s4"].model, tasks["s4"].order, method="balanced").model, folder / "s4.mat")
    fl.save(good, folder / "s5.mat")  # copied from another student
    (folder / "s6.json").write_text(
        '{"A": [[-1]], "B": [1], "C": [1], "relative_error": 0, "result": "pass"}'
    )
    (folder / "s7.mat").write_bytes((folder / "s2.mat").read_bytes()[:300])
    (folder / "s8.json").write_text('{"x;=1+1": 1}')
    (folder / "s9.pdf").write_text("My report")
    fl.save(fl.StateSpace([[0.5]], [1], [1], dt=0.1), folder / "s10.mat")
    fl.save(([[-1]], [[1, 1]], [[1]]), folder / "s11.mat")
    for suffix in (".mat", ".npz"):
        fl.save(solve(tasks["s12"]), folder / f"s12{suffix}")
    fl.save(([[-1]], [1e300], [1e300]), folder / "s13.mat")
    fl.save(good, folder / "reduced.mat")

    assert main(["grade", str(folder), "--roster", str(roster), "--seed", "7"]) == 0
    assert "reduced.mat" in capsys.readouterr().err
    with (folder / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["identifier"] for row in rows] == ["'=1+1", "'007", *CLASS[2:]]
    results = [row["result"] for row in rows]
    assert results[:12] == ["pass"] * 6 + ["unstable"] + ["too large"] * 2 + ["inaccurate"] * 3
    assert results[12:18] == ["broken"] * 6
    assert results[18] in ("broken", "inaccurate")
    assert results[19:] == ["missing"] * 11
    assert all(bool(row["reason"]) == (row["result"] != "pass") and ";" not in row["reason"] for row in rows)
    task = tasks["s0"]
    expected = fl.reduce(task.model, task.order, task.band, "modal").relative_error
    assert float(rows[5]["relative_error"]) == pytest.approx(expected, rel=1e-5)
    assert [row["identifier"] for row in rows[:19] if not row["share"]] == ["s7", "s8", "s9", "s12"]
    assert {row["share"] for row in rows[19:]} == {""}
    assert read_roster(folder / "grades.csv") == CLASS


def test_identifiers_that_a_spreadsheet_would_change_are_marked_as_text(tmp_path):
    changed = ["+46", "-x", "@a", "12345678901234567", "1e5", "3-4", "MAR1", "TRUE", "1.10"]
    kept = ["1001", "mark", "a=b", "e5", "o'neil"]
    write_grades(grade(tmp_path, changed + kept, 1), tmp_path / "grades.csv")
    lines = (tmp_path / "grades.csv").read_text("utf-8-sig").splitlines()[1:]
    assert [row[0] for row in csv.reader(lines)] == [f"'{name}" for name in changed] + kept
