import gzip
import io
import json
import pickle
import struct
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from flh2edu.core import Flh2Error
from flh2edu.io import OpenQuestion, _mat, load

matio = pytest.importorskip("matio", reason="mat-io writes these tests' files, and has no wheel here")
h5py = pytest.importorskip("h5py")
MatlabOpaque = pytest.importorskip("matio.utils.matclass").MatlabOpaque

pytestmark = pytest.mark.filterwarnings("error::flh2edu.io.AssumptionWarning")

A, B, C, D = (
    np.array([[-2.5, 1], [0, -3]]),
    np.array([[1.0], [2]]),
    np.array([[4.0, 0.25]]),
    np.array([[0.5]]),
)
PLANT = {"A": A, "B": B, "C": C, "D": D}


def is_plant(model):
    return all(np.array_equal(getattr(model, name), value) for name, value in PLANT.items())


def renamed(pattern, change=str):
    return {pattern.format(change(name)): value for name, value in PLANT.items()}


@pytest.fixture
def mat(tmp_path):
    def write(variables, version="5"):
        path = tmp_path / "plant.mat"
        if version in ("v7", "v7.3"):
            matio.save_to_mat(path, variables, version=version)
        else:
            scipy.io.savemat(path, variables, format=version, do_compression=True)
        return path

    return write


def system(kind="ss", delay=0.0, unit="", Ts=0.1, **fields):
    delays = np.array([[(np.array([[delay]]), np.zeros((1, 1)))]], [("Input", "O"), ("Output", "O")])
    fields = fields or renamed("{}", str.lower) | {"e": np.empty((0, 0))}
    inner = MatlabOpaque(fields | {"Ts": np.array([[Ts]]), "Delay": delays}, f"ltipack.{kind}data")
    return MatlabOpaque({"Data_": inner, "TimeUnit_": np.array([unit]) if unit else np.empty((0, 0))}, kind)


@pytest.mark.parametrize("version", ["4", "5", "v7.3"])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array, np.float32])
def test_mat_versions_and_storage(mat, version, form):
    assert is_plant(load(mat({name: form(value) for name, value in PLANT.items()}, version)))


def test_small_integers_do_not_wrap_around(mat):
    model = load(
        mat({"A": np.diag([-2, -5]).astype("i2"), "B": np.uint8([[200], [16]]), "C": np.uint8([[20, 130]])})
    )
    assert model(0).item() == pytest.approx(2416)


@pytest.mark.parametrize(
    "variables",
    [
        renamed("{}", str.lower),
        renamed("plant_{}"),
        renamed("{}_full"),
        renamed("{}1"),
        {"results": {"plant": PLANT, "title": "text"}},
        {"models": np.array([PLANT], dtype=object)},
        PLANT | {"M": np.eye(1), "K": np.eye(1), "La": 1.0, "Lb": 2.0},
        {"ABCD": np.block([[A, B], [C, D]]), "nx": 2},
    ],
)
def test_names_that_people_give(mat, variables):
    assert is_plant(load(mat(variables)))


def test_several_models_need_a_name(mat):
    path = mat(PLANT | {"Ad": A / 4, "Bd": B, "Ts": 0.1, "other": renamed("{}", str.lower)})
    with pytest.raises(Flh2Error, match="several models.*one of: A, Ad, other") as asked:
        load(path)
    assert (asked.value.keyword, asked.value.choices) == ("name", ("A", "Ad", "other"))
    with pytest.raises(Flh2Error, match="called 'plant'.*one of: A, Ad, other"):
        load(path, name="plant")
    assert load(path, name="A").dt is None
    sampled = load(path, name="Ad")
    assert (sampled.dt, sampled.D.item()) == (0.1, 0.5)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        (PLANT | {"Ts": -1}, "sample time is not stored"),
        (renamed("{}d"), "name Ad suggests"),
        (PLANT | {"A": -A / 4}, "stable only if it is discrete"),
        (PLANT | {"dt": 0.01, "x0": B}, "step of a simulation"),
    ],
)
def test_an_open_sample_time_is_asked_for_and_can_be_given(mat, variables, words):
    with pytest.raises(OpenQuestion, match=f"{words}.*--dt"):
        load(mat(variables))
    assert load(mat(variables), dt=0.25).dt == 0.25


def test_dt_zero_means_continuous_but_never_overrules_the_file(mat):
    assert load(mat(renamed("{}d")), dt=0).dt is None
    for stored, given in ((0.1, 0.2), (0.1, 0), (0, 0.1), (-1, 0)):
        with pytest.raises(Flh2Error, match="The file says"):
            load(mat(PLANT | {"A": A / 4, "Ts": stored}), dt=given)


def test_descriptor_second_order_and_transfer_function(mat):
    assert pytest.approx(A / 2) == load(mat(PLANT | {"E": 2 * np.eye(2)})).A
    assert load(mat({"num": [1, 2], "den": [1, 3, 8]}))(0).item() == pytest.approx(0.25)
    for damping in "DE":
        model = load(mat({"M": np.eye(2), damping: 0.1 * np.eye(2), "K": -A, "B": B, "C": C}))
        assert model(1j) == pytest.approx(C @ np.linalg.solve((0.1j - 1) * np.eye(2) - A, B))


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_objects(mat, version):
    model = load(mat({"sys": system(), "G": system(delay=2.0)}, version), name="sys", dt=0.1)
    assert is_plant(model)
    assert model.dt == 0.1
    with pytest.raises(OpenQuestion, match="stable only if it is continuous.*0, 0.1"):
        load(mat({"sys": system()}, version))
    for value, message in (
        (system(delay=2.0), r"time delay.*absorbDelay\(sys\)"),
        (system(delay=2.0, Ts=0.0), r"time delay.*pade\(sys, 3\)"),
        (system(unit="minutes"), "in minutes"),
        (system("zpk", k=A), "ssdata"),
        (system("frd", Response=A), "frdata"),
    ):
        with pytest.raises(Flh2Error, match=message):
            load(mat({"sys": value}, version))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"t": B, "y": B}, "no model, only t, y"),
        ({"A": A, "B": B}, "C is missing"),
        (PLANT | {"A": "text"}, "A is not a matrix"),
        (PLANT | {"A": A * 1j}, "complex"),
        (PLANT | {"A": A * np.nan}, "NaN"),
        (PLANT | {"A": np.ones((2, 2, 3))}, "3 dimensions"),
        (PLANT | {"B": np.ones((3, 1))}, "B has 3 rows"),
        (PLANT | {"E": np.eye(3)}, "E is 3 × 3"),
        (PLANT | {"Ts": -0.5}, "must be positive"),
        ({"M": -A, "C": -A, "K": -A, "B": B}, "C=damping, C=outputs"),
        ({"ABCD": np.ones((3, 3)), "nx": 7}, "nx must be"),
    ],
)
def test_wrong_contents_are_named(mat, variables, message):
    with pytest.raises(Flh2Error, match=f"plant.mat: .*{message}"):
        load(mat(variables))


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".json", ".zip", ".csv", ".xlsx"])
@pytest.mark.parametrize("contents", [b"", b"<html>Not found</html>" * 9, bytes(range(256)), b"[" * 10**5])
def test_foreign_files(tmp_path, suffix, contents):
    (tmp_path / f"plant{suffix}").write_bytes(contents)
    with pytest.raises(Flh2Error, match=f"^plant{suffix}: [^\n]*$"):
        load(tmp_path / f"plant{suffix}")


def test_bad_arguments(tmp_path, mat):
    (tmp_path / "empty").mkdir()
    for arguments, message in (
        ((tmp_path / "none.mat",), "no such file"),
        ((tmp_path / "empty",), "no set of matrices"),
        ((3,), "needs the path"),
        ((mat(PLANT), None, -1), "dt must be"),
    ):
        with pytest.raises(Flh2Error, match=message):
            load(*arguments)


def test_npz_is_never_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    np.savez(tmp_path / "plant.npz", **PLANT | {"A": np.array([Trap()])})
    with pytest.raises(Flh2Error, match="A is a pickled object"):
        load(tmp_path / "plant.npz")
    assert not (tmp_path / "sprung").exists()


def test_json_as_people_write_it(tmp_path):
    path = tmp_path / "plant.JSON"
    path.write_text('{"plant": {"a": [[-2.5, 1], [0, -3]], "b": [1, 2], "c": [4, 0.25], "d": 0.5}}', "utf-16")
    assert is_plant(load(path))
    path.write_text(json.dumps({"num": [[[1], [1, 0]]], "den": [[[1, 2], [1, 4]]], "Ts": 0.5}))
    assert load(path, dt=0.5)(1) == pytest.approx(np.array([[1 / 3, 1 / 5]]))
    for text, message in (
        ('{"A": [[1, 2], [3]], "B": [1, 1], "C": [1, 1]}', "rows of equal length"),
        ('{"A": [[-1]], "A": [[-2]], "B": [1], "C": [1]}', "twice"),
        ('{"A": [[-1]], "B": [1', "cut short"),
        ('{"format": "flh2edu", "version": 2}', "Upgrade"),
    ):
        path.write_text(text)
        with pytest.raises(Flh2Error, match=message):
            load(path)


def test_a_mat_file_cannot_point_at_other_files(tmp_path, mat):
    path = mat(PLANT, "v7.3")
    with h5py.File(path, "a") as file:
        file["E"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "E")
    with pytest.raises(Flh2Error, match="other files"):
        load(path)


def oversized(folder, mat):
    large = {"A": np.zeros((5001, 5001), np.uint8), "B": np.ones((5001, 1)), "C": np.ones((1, 5001))}
    yield mat(large)
    yield mat(large, "v7.3")
    yield mat(dict.fromkeys("MKBC", large["A"][:2600, :2600]))

    path = folder / "struct.mat"  # a struct that declares 600 MB
    scipy.io.savemat(path, {"plant": PLANT})
    contents = path.read_bytes()
    packed = zlib.compress(struct.pack("<II", 14, 600_000_000) + contents[136:])
    path.write_bytes(contents[:128] + struct.pack("<II", 15, len(packed)) + packed)
    yield path

    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 2}
    )
    for name, files in {
        "plant.npz": {"A.npy": header.getvalue(), "B.npy": header.getvalue()},
        "sparse.zip": {
            f"{x}.mtx": f"%%MatrixMarket matrix coordinate real general\n{10**9} {10**9} 1\n1 1 1\n"
            for x in "ABC"
        },
        "market.zip": {
            f"{x}.mtx": "%%MatrixMarket matrix array real general\n90000 90000\n1\n" for x in "ABC"
        },
    }.items():
        with zipfile.ZipFile(folder / name, "w") as archive:
            for filename, contents in files.items():
                archive.writestr(filename, contents)
        yield folder / name

    with zipfile.ZipFile(folder / "large.zip", "w") as archive:
        archive.writestr("A.csv", "1")
        archive.filelist[0].file_size = 600_000_000
    yield folder / "large.zip"


def test_oversized_files_are_refused_before_allocating(tmp_path, mat):
    for path in oversized(tmp_path, mat):
        tracemalloc.start()
        try:
            with pytest.raises(Flh2Error, match="the limit is"):
                load(path)
            assert tracemalloc.get_traced_memory()[1] < 10e6
        finally:
            tracemalloc.stop()


def test_no_damaged_byte_crashes_the_reader(tmp_path):
    path = tmp_path / "plant.mat"
    scipy.io.savemat(path, {"B": B, "C": C, "A": scipy.sparse.csc_array(A), "notes": {"title": "text"}})
    contents, refused = path.read_bytes(), 0
    for position in range(128, len(contents)):
        for flip in (0x03, 0x08, 0x41):
            path.write_bytes(
                contents[:position] + bytes([contents[position] ^ flip]) + contents[position + 1 :]
            )
            try:
                load(path, dt=0)
            except Flh2Error:
                refused += 1
    assert refused > 300


def test_an_unreadable_variable_matters_only_if_the_model_needs_it(tmp_path):
    def with_damaged(name):
        scipy.io.savemat(tmp_path / "plant.mat", PLANT | {name: np.ones((7, 9))})
        contents = (tmp_path / "plant.mat").read_bytes()
        (tmp_path / "plant.mat").write_bytes(
            contents.replace(struct.pack("ii", 7, 9), struct.pack("ii", 8, 9))
        )
        return tmp_path / "plant.mat"

    assert is_plant(load(with_damaged("other")))
    with pytest.raises(Flh2Error, match="D is damaged"):
        load(with_damaged("D"))


@pytest.fixture
def without(monkeypatch):
    def hide(*packages):
        for package in packages:
            monkeypatch.setitem(sys.modules, package, None)
        _mat._matio.cache_clear()

    yield hide
    _mat._matio.cache_clear()


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_without_mat_io_only_objects_are_refused(mat, without, version):
    path = mat({"plant": PLANT | {"A": scipy.sparse.csc_array(A)}, "sys": system(), "G": system()}, version)
    without("matio")
    assert is_plant(load(path, name="plant"))
    for name in ("sys", "G"):
        with pytest.raises(Flh2Error, match=rf"needs the package mat-io.*ssdata\({name}\)"):
            load(path, name=name)


def test_without_h5py_only_version_73_is_refused(mat, without, data):
    without("matio", "h5py")
    assert is_plant(load(mat(PLANT)))
    with pytest.raises(Flh2Error, match="needs the package h5py.*save -v7"):
        load(data / "wild/ss_v73.mat")


def test_version_73_with_cells_and_arrays_of_structs(mat):
    records = np.array([[tuple(PLANT.values()), (A / 2, B, C, D)]], [(name, "O") for name in PLANT])
    cell = np.empty((1, 2), object)
    cell[0, 0], cell[0, 1] = np.array(["text"]), records[:, :1]
    path = mat({"many": records, "cell": cell, "none": np.empty((0, 0))}, "v7.3")
    assert is_plant(load(path, name="many(1)"))
    assert is_plant(load(path, name="cell{2}"))
    assert load(path, name="many(2)").A[0, 0] == -1.25


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".json", ".zip"])
@pytest.mark.parametrize(
    ("contents", "kind"),
    [
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n", "Git LFS pointer"),
        (b"\n\n<!DOCTYPE html>\n<html lang='en'>" + b" " * 200, "web page"),
        (gzip.compress(b"# name: A"), "gzip"),
        (pickle.dumps(PLANT, 4), "pickle"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_something_else_is_called_what_it_is(tmp_path, suffix, contents, kind):
    (tmp_path / f"plant{suffix}").write_bytes(contents)
    with pytest.raises(Flh2Error, match=f"^plant{suffix}: It is .*{kind}"):
        load(tmp_path / f"plant{suffix}")


@pytest.mark.parametrize(
    ("name", "value"), [("M", 2 * np.eye(2)), ("mass", -A), ("E_mat", -A), ("InputDelay", 0.3)]
)
def test_what_would_change_the_model_is_not_dropped_silently(mat, name, value):
    with pytest.raises(OpenQuestion, match=f"{name}=unused"):
        load(mat(PLANT | {name: value}))
    assert is_plant(load(mat(PLANT | {name: value}), roles=f"{name}=unused"))
