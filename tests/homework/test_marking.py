"""Marking from Moodle and Canvas. The formats follow those systems' exporters and importers."""

import csv
import functools
import io
import random
import tempfile
import zipfile
from pathlib import Path

import pytest

import flh2edu as fl
from flh2edu.cli import main
from flh2edu.course.homework import _hand_ins, grade, make_task, read_roster, write_gradebook
from flh2edu.io import AssumptionWarning

pytestmark = pytest.mark.filterwarnings("error::flh2edu.io.AssumptionWarning")

PEOPLE = {"ada": "Ada Berg", "bo": "Bo Ek", "cy": "Cy Öst", "di": "Di Ek", "ed": "=Ed Ek", "fay": "Fay Ek"}
NUMBERS = {login: 100 + index for index, login in enumerate(PEOPLE)}
ENGLISH = (
    "Identifier,Full name,Username,Status,Grade,Maximum grade,Grade can be changed,"
    "Last modified (submission),Online text,Last modified (grade),Feedback comments"
)


@functools.cache
def solution(identifier, extra=0):
    task = make_task(identifier, 7)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "model.mat")
        fl.save(fl.reduce(task.model, task.order + extra, task.band, "modal").model, path)
        return path.read_bytes()


def pack(path, files):
    """A zip file or a folder."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, contents in files.items():
                archive.writestr(name, contents)
    else:
        for name, contents in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(contents)
    return path


def write(path, rows, separator=",", encoding="utf-8-sig"):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    return path


def read(path, separator=","):
    return list(csv.reader(io.StringIO(path.read_text("utf-8-sig")), delimiter=separator))


def worksheet(heading=ENGLISH, word="Participant ", maximum="10.00"):
    status = ["Submitted for grading - 2 hours late", "", maximum, "Yes", "Monday, 2 March 2026, 9:15 AM"]
    rows = [[f"{word}{NUMBERS[id]}", name, id, *status, "", "-", ""] for id, name in PEOPLE.items()]
    return [heading.split(","), *rows]


def canvas_gradebook(mark="."):
    heading = "Student,ID,SIS User ID,SIS Login ID,Section,Notes,Homework 1 (71),Homework 10 (72),Final Score"
    rows = [
        [", ".join(name.split()[::-1]), str(NUMBERS[id]), f"00{NUMBERS[id]}", id, "A", "- ill", "", "-1", "5"]
        for id, name in PEOPLE.items()
    ]
    return [
        heading.split(","),
        [*[""] * 6, "Manual Posting", "", ""],
        ["    Points Possible", *[""] * 5, f"15{mark}00", f"20{mark}00", "(read only)"],
        *rows,
        ["Student, Test", "999", "", "0a1b" * 10, "A", "", "", "", ""],
    ]


def run(source, roster, *options):
    return main(["grade", str(source), "--roster", str(roster), "--seed", "7", *map(str, options)])


def results(source, roster):
    return [row.result for row in grade(source, roster, 7)]


@pytest.mark.parametrize(("name", "joint"), [("all.zip", "/"), ("all.zip", "_"), ("all", "_/")])
def test_a_week_with_moodle(tmp_path, capsys, name, joint):
    def of(login, original, plugin="file"):
        return f"{PEOPLE[login]}_{NUMBERS[login]}_assignsubmission_{plugin}{joint}{original}"

    files = {
        of("ada", "reduced (3).mat"): solution("ada"),
        of("bo", "ada.mat"): solution("ada"),
        of("cy", "cy.mat"): solution("cy", extra=2),
        of("di", "di.json"): b'{"<b>x</b>;=1": 1}',
        of("ed", "ed.mat"): solution("ed"),
    }
    ungraded = {
        of("ada", "report.pdf"): b"%PDF",
        of("ed", "onlinetext.html", "onlinetext"): b"<p>",
        f"Gus Ek_555_assignsubmission_file{joint}fay.mat": solution("fay"),
        f"__MACOSX/{of('fay', '._fay.mat')}": b"\0",
    }
    rows = worksheet()
    rows[1][8] = "An answer.\nx;=1+1"
    roster, out = write(tmp_path / "sheet.csv", rows), tmp_path / "upload.csv"
    source = pack(tmp_path / name, files | ungraded)
    assert run(source, roster, "--column", "username", "--gradebook", out) == 0

    notes = capsys.readouterr().err
    assert all(path in notes for path in ungraded)
    assert "ada.mat is from bo, but is named after ada" in notes
    table = read((source if source.is_dir() else tmp_path) / "grades.csv")[1:]
    assert [row[1] for row in table] == ["pass", "inaccurate", "too large", "broken", "pass", "missing"]
    assert table[1][-1] == "ada.mat is named after ada."
    written = read(out)
    assert [row[4] for row in written[1:]] == ["10.00", "0.00", "5.00", "", "10.00", ""]
    assert [row[10].partition(".")[0] for row in written[1:]] == [
        "Pass",
        "Inaccurate",
        "Too large",
        "",
        "Pass",
        "",
    ]
    rows[1][8], rows[5][1] = rows[1][8].replace("=", "'="), "'=Ed Ek"
    assert [row[:4] + row[5:10] for row in written] == [row[:4] + row[5:10] for row in rows]


@pytest.mark.parametrize(
    ("heading", "word"),
    [
        ("ID,Name,Konto,Status,Bewertung,Bestwertung,a,b,c,d,Feedback als Kommentar", "Teilnehmer/in"),
        ("Идентификатор,Имя,Логин,Статус,Оценка,Максимум,а,б,в,г,Отзыв", "Участник"),
    ],
)
@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16")])
def test_a_worksheet_in_another_language_or_saved_again(tmp_path, heading, word, separator, encoding):
    roster = read_roster(write(tmp_path / "sheet.csv", worksheet(heading, word, "7,25"), separator, encoding))
    assert roster == [f"{word}{number}" for number in NUMBERS.values()]
    files = {f"x_{100 + n}_assignsubmission_file/m.mat": solution(roster[n], 2 * n) for n in (0, 1)}
    write_gradebook(grade(pack(tmp_path / "all.zip", files), roster, 7), roster, tmp_path / "upload.csv")
    written = read(tmp_path / "upload.csv")
    assert [row[4] for row in written[1:4]] == ["7,25", "3,625", ""]
    assert (written[0], written[1][-1]) == (heading.split(","), "Pass. It meets every demand.")


def test_a_very_long_online_text_does_not_stop_the_class(tmp_path):
    rows = worksheet()
    rows[1][8] = "A long answer.\n" * 10_000
    assert read_roster(write(tmp_path / "sheet.csv", rows), "Username") == list(PEOPLE)


def test_the_number_of_a_group_is_not_taken_for_a_students(tmp_path):
    rows = worksheet()
    for row, group in zip(rows, ["Group", "Team_1", "Team_1", *["Team 2"] * 4], strict=True):
        row.insert(4, group)
    files = {f"Team 1_102_assignsubmission_file/{id}.mat": solution(id) for id in ("ada", "bo", "cy")}
    files["Team 2-Di Ek_103_assignsubmission_file_/x.mat"] = solution("di")  # each member's copy, in Moodle 3
    roster = read_roster(write(tmp_path / "sheet.csv", rows), "Username")
    with pytest.warns(AssumptionWarning, match=r"cy.mat \(a group's"):
        assert results(pack(tmp_path / "all.zip", files), roster)[:4] == ["pass", "pass", "missing", "pass"]


@pytest.mark.parametrize(("separator", "mark", "choice"), [(",", ".", "homework 1"), (";", ",", "71")])
def test_a_week_with_canvas(tmp_path, capsys, separator, mark, choice):
    files = {
        "bergada_100_5001_reduced-1.mat": solution("ada"),
        "ekbo_LATE_101_5002_bergada_100_1_ada.mat": solution("bo"),
        "östcy_102_5003_cy.mat": b"an earlier try",
        "östcy_102_5004_cy-2.mat": solution("cy", extra=2),
        "ek_di_late_103_text.html": b"<p>",
        "eked_104_5006_fay.mat": solution("fay"),
        "studenttest_999_5007_ada.mat": solution("ada"),
    }
    rows = canvas_gradebook(mark)
    rows[8][6] = "EX"
    roster, out = write(tmp_path / "book.csv", rows, separator), tmp_path / "upload.csv"
    options = [
        pack(tmp_path / "submissions.zip", files),
        roster,
        "--column",
        "SIS Login ID",
        "--gradebook",
        out,
    ]
    assert run(*options) == 2
    assert "'Homework 1 (71)', 'Homework 10 (72)'" in capsys.readouterr().err
    assert not (tmp_path / "grades.csv").exists()

    assert run(*options, "--assignment", choice) == 0
    notes = capsys.readouterr().err
    assert all(
        text in notes for text in ["5003_cy.mat (", "5007_ada.mat (", "from ed, but is named after fay"]
    )
    table = read(tmp_path / "grades.csv")[1:]
    assert [row[1] for row in table] == ["pass", "pass", "too large", "broken", "inaccurate", "missing"]
    assert table[1][-1] == "It was late."
    for row, points in zip(rows[3:], ["15.00", "15.00", "7.50", "", "0.00"], strict=False):
        row[6] = points.replace(".", mark)
    rows[7][0] = "Ek,' =Ed"
    assert read(out, separator) == rows
    assert out.read_bytes().startswith(b"\xef\xbb\xbfStudent")  # a quote after the mark is bad CSV to Canvas


def test_canvas_with_split_names_and_with_anonymous_grading(tmp_path):
    rows = [[*row[0].partition(", ")[::2], *row[1:]] for row in canvas_gradebook()]
    rows[0][:2] = "LastName", "FirstName"
    path = write(tmp_path / "book.csv", rows)
    assert read_roster(path) == [str(number) for number in NUMBERS.values()]
    assert read_roster(path, "SIS User ID")[0] == "00100"
    files = {"anon_x9Yz2_5001_ada.mat": solution("ada"), "LATE_anon_12345_5002_bo-1.mat": solution("bo")}
    assert results(pack(tmp_path / "all.zip", files), read_roster(path, 5))[:3] == ["pass", "pass", "missing"]


@pytest.mark.parametrize("source", ["all", "all.zip"])
def test_files_are_found_by_name_at_any_depth_and_under_the_names_of_copies(tmp_path, source):
    names = {
        "ada": "ada/ada.mat",
        "bo": "week 1/Bo/reduced.mat",
        "cy": "cy (1).mat",
        "di": "di.mat.MAT",
        "ed": "ed - Copy (2).mat",
        "fay": "Fay Ek_105_assignsubmission_file_/fay.mat",
        "gus": "ekgus_106_5001_gus-1.mat",
        "s": "s.mat",
        "s-1": "s-1.mat",
        "a_1_2_s": "a_1_2_s.mat",
    }
    files = {name: solution(id) for id, name in names.items()}
    extra = {"ada/plant.mat": b"", "cy.mat": b"", "old/s.mat": b"", "reduced.mat": b"", "notes.txt": b""}
    with pytest.warns(AssumptionWarning) as notes:
        assert results(pack(tmp_path / source, files | extra), names) == ["pass"] * len(names)
    assert sorted(line.split()[0] for line in str(notes[0].message).splitlines()[1:]) == sorted(extra)


@pytest.mark.slow
def test_every_file_is_graded_or_listed_whatever_the_names(tmp_path, recwarn):
    roster = read_roster(write(tmp_path / "sheet.csv", worksheet()), "Username")
    pieces = [
        "ada",
        "bo",
        "/",
        "_",
        "100",
        "_101_",
        " (1)",
        "-2",
        ".mat",
        "_assignsubmission_file",
        "é",
        "LATE",
    ]
    draw = random.Random(0)
    for _ in range(5):
        names = {f"{''.join(draw.choices(pieces, k=draw.randint(1, 6)))}.mat" for _ in range(60)}
        names = {name for name in names if "//" not in name}
        grades = grade(pack(tmp_path / "all.zip", dict.fromkeys(names, b"x")), roster, 7)
        listed = [line[4:].rpartition(" (")[0] for line in str(recwarn[0].message).splitlines()[1:]]
        assert sorted(listed + [row.file for row in grades if row.file and ", " not in row.file]) == sorted(
            names
        )
        recwarn.clear()


def test_a_zip_file_chooses_no_path_and_one_bad_entry_spoils_only_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(_hand_ins, "MAX_FILE_BYTES", 100_000)
    inner = pack(tmp_path / "inner.zip", {"A.csv": b"0" * 200_000}).read_bytes()
    (tmp_path / "here").mkdir()
    files = {"../ada.mat": solution("ada"), "up\\bo.mat": solution("bo"), "cy.mat": bytes(200_000)}
    source = pack(tmp_path / "here" / "all.zip", files | {"di.zip": inner, "XXsa.mat": solution("åsa")})
    with zipfile.ZipFile(source, "a") as archive:
        archive.writestr("ed.mat", b"whole", zipfile.ZIP_STORED)
    # A damaged entry, and a name in UTF-8 that is not declared as such
    source.write_bytes(source.read_bytes().replace(b"whole", b"holed").replace(b"XXsa", "åsa".encode()))
    before = set(tmp_path.rglob("*"))
    grades = grade(source, ["ada", "bo", "åsa", "cy", "di", "ed"], 7)
    assert [row.result for row in grades] == ["pass"] * 3 + ["broken"] * 3
    assert ["MB unpacked" in row.reason for row in grades[3:]] == [True, True, False]
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_FILES", "more than 1 files"), ("MAX_TOTAL_BYTES", "GB")]
)
def test_a_zip_file_beyond_the_limits_is_refused(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(_hand_ins, limit, 1)
    with pytest.raises(fl.Flh2Error, match=message):
        grade(pack(tmp_path / "all.zip", {"ada.mat": b"x", "bo.mat": b"x"}), ["ada"], 7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cut.zip sheet.csv", "not a folder or a whole zip file"),
        ("nowhere sheet.csv", "Cannot read nowhere"),
        ("all.zip sheet.csv --gradebook sheet.csv", "would replace sheet.csv"),
        ("all.zip sheet.csv --gradebook Grades.csv", "would replace grades.csv"),
        ("all.zip sheet.csv --gradebook out.xlsx", "End 'out.xlsx' in .csv"),
        ("all.zip sheet.csv --column mail", "the first line has 'Identifier, Full name"),
        ("all.zip list.csv --gradebook out.csv", "no place for points"),
        ("all.zip scale.csv --gradebook out.csv", "no maximum grade"),
        ("all.zip book.csv --gradebook out.csv --assignment Final", "No assignment is called 'Final'"),
        ("all.zip book.csv --assignment 71", "Give that too"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("cut.zip").write_bytes(pack(Path("all.zip"), {"ada.mat": b"x"}).read_bytes()[:-30])
    write(Path("sheet.csv"), worksheet())
    write(Path("scale.csv"), worksheet(ENGLISH.replace("Maximum grade", "Scale"), maximum="Fail\nPass"))
    write(Path("book.csv"), canvas_gradebook())
    write(Path("list.csv"), [["ada"]])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert run(*arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
