import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from flh2edu.core import Flh2Error
from flh2edu.io import OpenQuestion, load

pytestmark = pytest.mark.filterwarnings("error::flh2edu.io.AssumptionWarning")

CLEAN = {"A": "-2.5,1\n0,-1300.125\n", "B": "0.25\n1.5\n", "C": "4,2e-3\n-1,0\n", "D": "0.5\n0\n"}
PLANT = {"A": [[-2.5, 1], [0, -1300.125]], "B": [[0.25], [1.5]], "C": [[4, 2e-3], [-1, 0]], "D": [[0.5], [0]]}


def is_plant(model):
    return all(getattr(model, name).tolist() == value for name, value in PLANT.items())


def write(folder, texts, pattern="{}.csv", encoding="utf-8"):
    for name, text in texts.items():
        (folder / pattern.format(name)).write_bytes(text.encode(encoding))
    return folder


def european(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


def quoted(text):
    return "".join(",".join(f'"{european(x)}"' for x in line.split(",")) + "\n" for line in text.split())


def labelled(text):
    names = "".join(f",x{k}" for k in range(text.split()[0].count(",") + 1))
    return names + "\n" + "".join(f"x{k},{line}\n" for k, line in enumerate(text.split()))


def counting_header(text):
    return ",".join(map(str, range(text.split()[0].count(",") + 1))) + "\n"


def from_r(text):
    names = "".join(f',"V{k + 1}"' for k in range(text.split()[0].count(",") + 1))
    return f'""{names}\n' + "".join(f'"{k}",{line}\n' for k, line in enumerate(text.split(), 1))


STYLES = {
    "clean": str,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "decimal commas and tabs": lambda text: european(text, "\t"),
    "decimal commas and spaces": lambda text: european(text, "  "),
    "decimal commas in quotes": quoted,
    "thousands": lambda text: european(text).replace("1300", "1.300"),
    "thousands with a space": lambda text: european(text).replace("1300", "1\u202f300"),
    "thousands in quotes": lambda text: text.replace("-1300.125", '"-1,300.125"'),
    "padded": lambda text: "  " + text.replace(",", " ,  ").replace("\n", " \n  "),
    "tabs and spaces": lambda text: text.replace(",", " \t "),
    "Windows": lambda text: text.replace("\n", "\r\n"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: "\n,,\n" + text.replace("\n", "\n\n,\n"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.split()),
    "title": lambda text: "Matrix 2 of the plant, exported 2024-01-02\n\n" + text,
    "title with a size": lambda text: "A (2 x 2)\n" + text.replace(",", " "),
    "title in a sheet": lambda text: "sep=;\nSystem matrix;;\n" + european(text),
    "comments": lambda text: "# 2 2\n" + text + "% end\n",
    "labels": labelled,
    "pandas": lambda text: "," + counting_header(text) + labelled(text).partition("\n")[2].replace("x", ""),
    "pandas without index": lambda text: counting_header(text) + text,
    "R's write.csv": from_r,
    "R's write.csv without quotes": lambda text: from_r(text).replace('"', ""),
    "R's write.csv2": lambda text: european(from_r(text)),
    "R's write.table": lambda text: from_r(text).removeprefix('"",').replace(",", " "),
    "typographic minus": lambda text: text.replace("-", "−"),
    "Fortran": lambda text: text.replace("e", "D").replace(",", "   "),
    "MATLAB": lambda text: "X = [" + text.strip().replace(",", " ").replace("\n", "; ") + "];",
    "Python": lambda text: "[[" + text.strip().replace("\n", "],\n [") + "]]",
}


@pytest.mark.parametrize("style", STYLES)
def test_text_as_people_save_it(tmp_path, style):
    assert is_plant(load(write(tmp_path, {name: STYLES[style](text) for name, text in CLEAN.items()})))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    texts = {name: "Größe\n" + text.replace("-", "–") for name, text in CLEAN.items()}
    assert is_plant(load(write(tmp_path, texts, encoding=encoding)))


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_latin_letters_in_utf_16_without_its_mark(tmp_path, encoding):
    texts = {name: "Größe\n" + text for name, text in CLEAN.items()}
    assert is_plant(load(write(tmp_path, texts, encoding=encoding)))


@pytest.mark.parametrize(
    "pattern", ["plant_{}.txt", "plant.{}.dat", "{}_matrix.CSV", "Matrix {}.tsv", "plant.{}"]
)
def test_file_names_in_either_case(tmp_path, pattern):
    texts = {"a": CLEAN["A"], "B": CLEAN["B"], "c": CLEAN["C"], "D": CLEAN["D"]}
    (tmp_path / "README.txt").write_text("About this model")
    assert is_plant(load(write(tmp_path, texts, pattern)))


@pytest.mark.parametrize(
    ("A", "C", "B"),
    [
        ("-1;0\n0;-2", "1;1", [[0.25], [1.5]]),
        ("-1,0\n0,-2", "1,1", [[0, 25], [1, 5]]),
    ],
)
def test_the_number_format_is_decided_for_the_whole_folder(tmp_path, A, C, B):
    assert load(write(tmp_path, {"A": A, "B": "0,25\n1,5", "C": C})).B.tolist() == B


def test_one_state_with_decimal_commas(tmp_path):
    model = load(write(tmp_path, {"A": "-2,5", "B": "0,25", "C": "1,5"}))
    assert (model.A.item(), model.B.item(), model.C.item()) == (-2.5, 0.25, 1.5)


def test_a_vector_is_turned_the_way_that_fits(tmp_path):
    assert load(write(tmp_path, {"A": CLEAN["A"], "B": CLEAN["B"], "C": "1\n2"})).C.tolist() == [[1, 2]]


def test_a_stray_feedthrough_is_read_in_the_format_of_the_others(tmp_path):
    texts = {name: european(CLEAN[name]) for name in "ABC"} | {"matrix_D": european(CLEAN["D"])}
    with pytest.raises(OpenQuestion, match="matrix_d=feedthrough"):
        load(write(tmp_path, texts))
    assert is_plant(load(tmp_path, roles="matrix_D=feedthrough"))


@pytest.mark.parametrize(
    ("C", "message"),
    [
        ("4,x\n-1,0", "line 1: 'x' is not a number"),
        ("l,2\n-1,0", "line 1: 'l' is not a number"),
        ("nan,nan\n-1,0", "line 1: 'nan' is not a number"),
        ("#REF!,2\n-1,0", "line 1: '#REF!' is not a number"),
        ("4,2\n-1,", "line 2: entry 2 is missing"),
        ("4,2\n-1", "line [12]"),
        ("4,2\n-1,0\ntotal,2", "line 3: 'total'"),
        ("4,5;2\n-1;0", "line 1: '4,5' is not a number"),
        ("", "is empty"),
        ("only words", "holds no numbers"),
    ],
)
def test_a_slip_is_an_error_with_its_line(tmp_path, C, message):
    with pytest.raises(Flh2Error, match=f"C.csv.* {message}"):
        load(write(tmp_path, {"A": CLEAN["A"], "B": CLEAN["B"], "C": C}))


def test_two_files_for_one_matrix(tmp_path):
    write(tmp_path, {"a": "1"}, "{}.txt")
    with pytest.raises(Flh2Error, match="A.csv, a.txt stand for the same"):
        load(write(tmp_path, CLEAN))


def test_matrix_market_and_mat_files_mix_with_text(tmp_path):
    scipy.io.mmwrite(tmp_path / "plant.A.mtx", scipy.sparse.coo_array(PLANT["A"]))
    scipy.io.mmwrite(tmp_path / "plant.C.mtx", np.array(PLANT["C"]))
    scipy.io.savemat(tmp_path / "plant.B.mat", {"input": PLANT["B"]})
    assert is_plant(load(write(tmp_path, {"D": CLEAN["D"]}, "plant.{}.csv")))


def test_matrix_market_symmetric_with_decimal_commas_and_cut_short(tmp_path):
    text = (
        "%%MatrixMarket matrix coordinate real symmetric\r\n% A\r\n2 2 3\r\n1 1 −2,5\r\n2 1 1\r\n2 2 −3\r\n"
    )
    write(tmp_path, {"B": CLEAN["B"], "C": CLEAN["C"]})
    assert load(write(tmp_path, {"A": text}, "{}.mtx")).A.tolist() == [[-2.5, 1], [1, -3]]
    with pytest.raises(Flh2Error, match="A.mtx is cut short"):
        load(write(tmp_path, {"A": text[:-8]}, "{}.mtx"))


def test_zip_with_folders_and_the_clutter_of_a_mac(tmp_path):
    with zipfile.ZipFile(tmp_path / "models.zip", "w") as archive:
        for name, text in CLEAN.items():
            archive.writestr(f"../first/{name}.csv", text)
            archive.writestr(f"second/{name}.csv", "1")
            archive.writestr(f"__MACOSX/second/._{name}.csv", b"\0\5")
    with pytest.raises(Flh2Error, match="several models.*: first, second"):
        load(tmp_path / "models.zip")
    assert is_plant(load(tmp_path / "models.zip", name="first"))
    assert not (tmp_path.parent / "first").exists()


def test_zip_around_one_whole_model(tmp_path):
    scipy.io.savemat(tmp_path / "plant.mat", PLANT)
    with zipfile.ZipFile(tmp_path / "plant.zip", "w") as archive:
        archive.write(tmp_path / "plant.mat", "plant.mat")
    assert is_plant(load(tmp_path / "plant.zip"))


@pytest.mark.slow
def test_a_text_matrix_of_too_many_states(tmp_path):
    with pytest.raises(Flh2Error, match="5,001 states"):
        load(write(tmp_path, {"A": ("0," * 5000 + "0\n") * 5001, "B": "1", "C": "1"}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("C =\n\n  1.0e+03 *\n\n  1 0 0\n", "factor"),
        ("C = 1e3*[1 2 3]", "factor"),
        ("C = -[1 2 3];", "sign"),
        ("1,0,0,position\n0,1,0\n", "position"),
        ("C = 1 0 0\n0 1 0\n", "line 1"),
        ("pi 0 0\n0 1 0\n", "line 1"),
    ],
)
def test_no_factor_and_no_row_is_dropped_as_a_title(tmp_path, text, words):
    write(tmp_path, {"A": "-1 0 0\n0 -2 0\n0 0 -3\n", "B": "1\n1\n1\n", "C": text})
    with pytest.raises(Flh2Error, match=words):
        load(tmp_path)


@pytest.mark.parametrize("mark", ["%", "#", "//"])
def test_a_comment_may_end_a_row(tmp_path, mark):
    assert is_plant(load(write(tmp_path, CLEAN | {"C": f"4,2e-3 {mark} position 1\n-1,0\n"})))


@pytest.mark.parametrize(("name", "value"), [("D", 5.0), ("E", 2 * np.eye(2))])
def test_a_plain_matrix_beside_suffixed_ones_is_not_dropped_silently(tmp_path, name, value):
    scipy.io.savemat(tmp_path / "m.mat", {"A1": -np.eye(2), "B1": [[1], [1]], "C1": [[1, 1]], name: value})
    with pytest.raises(OpenQuestion, match=f"What is {name}"):
        load(tmp_path / "m.mat")


def write_sheet(path, rows):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    workbook.create_sheet("Empty")
    workbook.save(path)


WRITERS = {
    "npy": np.save,
    "npz": lambda path, rows: scipy.sparse.save_npz(path, scipy.sparse.csr_array(rows)),
    "xlsx": lambda path, rows: write_sheet(path, [["A title"], [], *rows]),
    "mat": np.savetxt,  # as MATLAB's save -ascii
}


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("names", ["D", "A", "ABCD"])
def test_other_types_of_file_beside_csv(tmp_path, kind, names):
    write(tmp_path, {name: text for name, text in CLEAN.items() if name not in names})
    for name in names:
        WRITERS[kind](tmp_path / f"{name}.{kind}", PLANT[name])
    assert is_plant(load(tmp_path))


def test_an_npy_file_is_never_unpickled(tmp_path):
    np.save(write(tmp_path, CLEAN) / "E.npy", np.array([{}]))
    with pytest.raises(Flh2Error, match="pickled"):
        load(tmp_path)


@pytest.mark.parametrize("filename", ["E.xls", "E.ods", "mass.npy", "E.m", "Ts.json"])
def test_a_file_that_cannot_be_read_and_may_matter_is_asked_about(tmp_path, filename):
    write(tmp_path, CLEAN)
    write(tmp_path, {"make_plant.m": "", "plot.png": "", "report.docx": ""}, "{}")
    assert is_plant(load(tmp_path))
    with pytest.raises(OpenQuestion, match=f"(?i)\\b{filename.partition('.')[0]}\\b") as asked:
        load(write(tmp_path, {filename: "E = eye(2);"}, "{}"))
    assert is_plant(load(tmp_path, **{asked.value.keyword: asked.value.choices[0]}))


def test_a_pointer_among_the_matrices(tmp_path):
    write(tmp_path, CLEAN | {"B": "version https://git-lfs.github.com/spec/v1\nsize 12\n"})
    with pytest.raises(Flh2Error, match="B.csv is a Git LFS pointer"):
        load(tmp_path)


@pytest.mark.parametrize("name", "AC")
def test_one_heading_of_pandas_is_known_by_the_sizes(tmp_path, name):
    assert is_plant(load(write(tmp_path, CLEAN | {name: counting_header(CLEAN[name]) + CLEAN[name]})))


@pytest.mark.parametrize("name", "BD")
def test_a_lone_zero_too_many_may_be_a_heading_or_a_slip(tmp_path, name):
    with pytest.raises(OpenQuestion, match=f"{name}.csv counts the columns"):
        load(write(tmp_path, CLEAN | {name: "0\n" + CLEAN[name]}))
    assert is_plant(load(tmp_path, roles=f"first row of {name}.csv=heading"))


@pytest.mark.parametrize("feedthrough", [{}, {"D": "0"}, {"D": "0,0"}])
def test_a_first_output_that_could_be_a_heading_is_asked_about(tmp_path, feedthrough):
    write(tmp_path, {"A": "0,1\n-2,-3", "B": "0\n1", "C": "0,1\n1,0"} | feedthrough)
    with pytest.raises(OpenQuestion, match="C.csv counts the columns"):
        load(tmp_path)
    assert load(tmp_path, roles="first row of C.csv=numbers").C.tolist() == [[0, 1], [1, 0]]


def test_matrix_market_of_unsigned_integers(tmp_path):
    scipy.io.mmwrite(tmp_path / "B.mtx", np.array([[3], [200]], np.uint64))
    assert "unsigned-integer" in (tmp_path / "B.mtx").read_text()
    assert load(write(tmp_path, {"A": CLEAN["A"], "C": CLEAN["C"]})).B.tolist() == [[3], [200]]


def test_a_workbook_with_a_sheet_for_each_matrix(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["About this model"])
    for name, rows in PLANT.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(tmp_path / "plant.xlsx")
    assert is_plant(load(tmp_path / "plant.xlsx"))
    workbook.create_sheet("Wind").append([7, 8])
    workbook.save(tmp_path / "plant.xlsx")
    with pytest.raises(OpenQuestion, match="What is Wind"):
        load(tmp_path / "plant.xlsx")
    assert load(tmp_path / "plant.xlsx", roles="Wind=inputs").B.tolist() == [[0.25, 7], [1.5, 8]]
