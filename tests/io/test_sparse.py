"""Sparse models above the dense limit, against diagonal ones whose response is a plain sum."""

import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from flh2edu.core import Flh2Error, SparseModel, StateSpace
from flh2edu.io import load

matio = pytest.importorskip("matio", reason="mat-io writes these tests' files, and has no wheel here")

pytestmark = pytest.mark.filterwarnings("ignore::flh2edu.io.AssumptionWarning")

N = 6000
RATES, MASSES = np.arange(1.0, N + 1), np.linspace(1, 2, N)


def diagonal(values):
    return scipy.sparse.diags_array(values, format="csc")


# The entry above the diagonal shows a transposition.
A = diagonal(-RATES) + scipy.sparse.csc_array(([5.0], ([0], [1])), (N, N))
HEAT = {"A": A, "E": diagonal(MASSES), "B": np.ones((N, 1)), "C": scipy.sparse.csc_array(RATES[None] ** -1)}
POLES = 2j * MASSES + RATES
AT_2J = np.sum(1 / RATES / POLES) + 5 / POLES[0] / POLES[1]


def write_market(folder, variables):
    for name, value in variables.items():
        scipy.io.mmwrite(folder / f"heat.{name}.mtx", value)
    return folder


def write_zip(folder, variables):
    files = list(write_market(folder, variables).iterdir())
    with zipfile.ZipFile(folder / "heat.zip", "w") as archive:
        for path in files:
            archive.write(path, path.name)
    return folder / "heat.zip"


def write_mat(folder, variables, version="5"):
    if version == "v7.3":
        matio.save_to_mat(folder / "heat.mat", variables)
    else:
        scipy.io.savemat(folder / "heat.mat", variables, format=version)
    return folder / "heat.mat"


def write_npz_files(folder, variables):
    for (name, value), form in zip(variables.items(), ["csr", "dia", "csc", "coo"], strict=True):
        scipy.sparse.save_npz(folder / f"{name}.npz", scipy.sparse.coo_array(value).asformat(form))
    return folder


def write_npz(folder, variables, parts=("data", "indices", "indptr", "shape", "format")):
    arrays = {f"{name}_{part}": getattr(variables[name], part) for name in "AEC" for part in parts}
    np.savez(folder / "heat.npz", B=variables["B"], **arrays)
    return folder / "heat.npz"


WRITERS = {
    "MAT": write_mat,
    "MAT 4": lambda folder, variables: write_mat(folder, variables, "4"),
    "MAT 7.3": lambda folder, variables: write_mat(folder, variables, "v7.3"),
    "struct": lambda folder, variables: write_mat(folder, {"heat": variables}),
    "Matrix Market": write_market,
    "zip": write_zip,
    "NPZ files": write_npz_files,
    "NPZ": write_npz,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_large_model_stays_sparse(tmp_path, kind):
    path = WRITERS[kind](tmp_path, HEAT)
    tracemalloc.start()
    try:
        model = load(path)
        assert tracemalloc.get_traced_memory()[1] < N * N / 2  # a sixteenth of one dense matrix
    finally:
        tracemalloc.stop()
    assert (type(model), model.notes) == (SparseModel, ())
    assert model.frequency_response([2]).item() == pytest.approx(AT_2J)


@pytest.mark.parametrize("damping", [{"D": diagonal(MASSES[:3000])}, {}])
def test_second_order_counts_twice(tmp_path, damping):
    variables = {"M": diagonal(MASSES[:3000]), "K": diagonal(RATES[:3000]), "B": np.ones((3000, 1))}
    model = load(write_mat(tmp_path, variables | {"Cv": np.ones((1, 3000))} | damping))
    terms = 2j / ((2j * bool(damping) - 4) * MASSES[:3000] + RATES[:3000])
    assert (type(model), model.nstates) == (SparseModel, 6000)
    assert model.frequency_response([2]).item() == pytest.approx(terms.sum())


def test_a_small_sparse_model_is_dense(tmp_path):
    assert type(load(write_mat(tmp_path, {"A": A[:9, :9], "B": np.ones(9), "C": np.ones(9)}))) is StateSpace


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Ts": 0.1}, "must be continuous"),
        ({"E": diagonal(MASSES[1:])}, "E is 5999 × 5999"),
        ({"B": diagonal(RATES), "C": diagonal(RATES)}, "the limit is 500 MB"),
    ],
)
def test_what_a_sparse_model_cannot_be(tmp_path, changes, message):
    with pytest.raises(Flh2Error, match=message):
        load(write_mat(tmp_path, HEAT | changes), dt=changes.get("Ts"))


def test_rows_or_columns_are_not_guessed(tmp_path):
    with pytest.raises(Flh2Error, match="A_format"):
        load(write_npz(tmp_path, HEAT, ("data", "indices", "indptr", "shape")))


def test_the_rail(data):
    model, stored = load(data / "sparse/rail_20209.mat"), scipy.io.loadmat(data / "sparse/rail_20209.mat")
    assert (model.nstates, model.ninputs, model.noutputs, model.notes) == (20209, 7, 6, ())
    assert (stored["A"] != model.A).nnz == (stored["E"] != model.E).nnz == 0
