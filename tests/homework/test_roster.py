import pytest

import flh2edu as fl
from flh2edu.course.homework import read_roster
from flh2edu.io import AssumptionWarning

pytestmark = pytest.mark.filterwarnings("error::flh2edu.io.AssumptionWarning")

ADDRESSES = ["ada@example.org", "bo@example.org", "cy@example.org"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "007\nÅsa\nbo",
        "\n 007 \r\n\r\nÅsa\u00a0\r\nbo\r\n",
        "007, Åsa, bo\n",
        '007, "Åsa", "bo"\n',
        "```\n007\nÅsa\nbo\n```\n",
        "```csv\nStudent ID\n----------\n007\nÅsa\nbo\n```\n",
        "University ID\n007\nÅsa\nbo\n",
        "Student ID\r007\rÅsa\rbo\r",
        '"id"\n"007"\n"Åsa"\n"bo"\n',
        "007,,\n,,\nÅsa,,\nbo,,\n",
        'id\n\'007\nÅsa\n="bo"\n',
        'No,Name,Username\n1,"Bond, J",007\n2,"Berg; Å",Åsa\n3,Bo,bo\n',
        "sep=;\nControl, spring;;\n;;\nName;E-mail;ID\nBond, J;j@x;007\nBerg, Å;a@x;Åsa\nEk, B;b@x;bo\n",
        "Name\tMatrikelnummer\nBond, J\t007\nBerg, Å\tÅsa\nEk, B\tbo\n",
    ],
)
def test_rosters_as_typed_or_as_saved(tmp_path, text, encoding):
    (tmp_path / "roster.csv").write_bytes(text.encode(encoding))
    told = None if encoding.startswith("utf") else encoding
    assert read_roster(tmp_path / "roster.csv", encoding=told) == ["007", "Åsa", "bo"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Łucja Żółć", "cp1250"),
        ("Źle", "cp1250"),
        ("Иван", "cp1251"),
        ("Åsa", "cp1252"),
        ("ada", "utf-16-le"),
    ],
)
def test_identifiers_that_are_not_in_unicode_are_a_question(tmp_path, name, encoding):
    path = tmp_path / "roster.csv"
    path.write_bytes(f"name,id\n{name},s1\n".encode(encoding))
    with pytest.raises(fl.io.OpenQuestion, match="CSV UTF-8.*--encoding") as asked:
        read_roster(path, "name")
    assert encoding in asked.value.choices
    assert read_roster(path, "name", encoding) == [name]
    if encoding.startswith("cp"):
        assert read_roster(path) == ["s1"]
        with pytest.raises(fl.Flh2Error, match="not in utf-8"):
            read_roster(path, "name", "utf-8")


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ('id,name\nann,Ann Ek\nbo,"Bo Li\ncy,Cy Ng\ndi,Di Wu\n', 3),
        ('id,name\nann,"Ek, Ann\nbo,"Li, Bo"\ncy,"Ng, Cy"\n', 2),
        ('id,name\nann,"Ann Ek\nbo,Bo Li"\ncy,Cy Ng\n', 2),
        ('id;group\nann;A\n\nbo;"\ncy;"\n', 4),
    ],
)
def test_a_stray_quotation_mark_loses_no_student(tmp_path, text, line):
    (tmp_path / "roster.csv").write_text(text)
    with pytest.raises(fl.Flh2Error, match=f"Line {line} opens a quotation mark"):
        read_roster(tmp_path / "roster.csv")


def test_quotation_marks_that_lose_nobody_are_read(tmp_path):
    (tmp_path / "roster.csv").write_text('id,name,note\n"ann" ,"Annie" Ek,\nbo,Bo,"ill,\nback in May"\n')
    assert read_roster(tmp_path / "roster.csv") == ["ann", "bo"]


def test_a_title_above_a_typed_list_is_left_out_with_a_note(tmp_path):
    (tmp_path / "roster.txt").write_text("Control theory\n\na1\nb2\n")
    with pytest.warns(AssumptionWarning, match="title"):
        assert read_roster(tmp_path / "roster.txt") == ["a1", "b2"]


def test_an_unknown_table_is_read_with_a_note_or_by_a_named_column(tmp_path):
    (tmp_path / "roster.csv").write_text("Namn;Konto\nAda;a1\nBo;b2\n")
    with pytest.warns(AssumptionWarning, match="first column"):
        assert read_roster(tmp_path / "roster.csv") == ["Namn", "Ada", "Bo"]
    assert read_roster(tmp_path / "roster.csv", "konto") == ["a1", "b2"]
    (tmp_path / "roster.csv").write_text("Ada;a1\nBo;b2\n")
    assert read_roster(tmp_path / "roster.csv", 2) == ["a1", "b2"]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"", "no identifiers"),
        (b"id\n", "no identifiers"),
        (b"ada\nbo\nAda\n", "occurs twice"),
        (b"name,id\nAda,a1\nBo,\n", "Line 3 has no identifier"),
        (b"1.23457E+11\n", "has rounded"),
        (b"PK\x03\x04...", "save it as CSV"),
        (b"a\x07b\n", "not an identifier"),
        (b"x" * 300, "too long"),
    ],
)
def test_bad_rosters(tmp_path, contents, message):
    (tmp_path / "roster.csv").write_bytes(contents)
    with pytest.raises(fl.Flh2Error, match=f"roster.csv: .*{message}"):
        read_roster(tmp_path / "roster.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Student Email\n{}\n{}\n{}\n",
        "student_e-mail_addresses\n{}\n{}\n{}\n",
        "E-Mail-Adresse\n{}\n{}\n{}\n",
        "{} {} {}\n",
        "Emails:\n{}  {}\n{}\n",
        "{}; {};\n{}\n",
        "{}, {} {}",
    ],
)
def test_addresses_under_any_heading_and_several_on_a_line(tmp_path, text):
    (tmp_path / "roster.txt").write_text(text.format(*ADDRESSES))
    assert read_roster(tmp_path / "roster.txt") == ADDRESSES


@pytest.mark.parametrize("students", [ADDRESSES, ["20231", "20232", "20233"]])
def test_a_first_line_that_is_unlike_the_rest_is_left_out_with_a_note(tmp_path, students):
    (tmp_path / "roster.txt").write_text("\n".join(["Osoite", *students]))
    with pytest.warns(AssumptionWarning, match="'Osoite' was taken as a title"):
        assert read_roster(tmp_path / "roster.txt") == students


def test_spaces_part_codes_but_not_names(tmp_path):
    for text, expected in [("s101 s102 s103", ["s101", "s102", "s103"]), ("Ada van Berg", ["Ada van Berg"])]:
        (tmp_path / "roster.txt").write_text(text)
        assert read_roster(tmp_path / "roster.txt") == expected
