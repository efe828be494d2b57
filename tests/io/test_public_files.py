"""Files that other people made, against the responses of a dense solve."""

import json

import numpy as np
import pytest

from flh2edu.core import Flh2Error
from flh2edu.io import OpenQuestion, load

# What these files leave open, by their sources.
ANSWERS = {
    "benchmarks/heat-disc.mat": {"dt": 1},
    "benchmarks/MNA_1.mat": {"roles": "B=inputs and outputs"},
    "wild/ROM.mat": {"roles": "ROM.Bw=unused", "dt": 1},
    "wild/SimpleSingleZone.mat": {"roles": "Ed=unused"},
    "wild/dlr2_3.mat": {"roles": "others=unused"},
    "wild/one_mat_per_matrix": {"dt": 1},
    "wild/ss_v7_discrete.mat": {"dt": 1},
}


@pytest.mark.filterwarnings("error::flh2edu.io.AssumptionWarning")
@pytest.mark.slow
def test_every_file_gives_its_response_and_asks_only_what_is_open(data):
    for name, facts in json.loads((data / "expected.json").read_text()).items():
        answers = ANSWERS.get(name.rstrip("/"), {})
        for needed in answers:
            with pytest.raises(OpenQuestion, match=f"Give {needed}="):
                load(data / name, **answers | {needed: None})
        model = load(data / name, **answers)
        assert (model.ninputs, model.noutputs) == (facts["ninputs"], facts["noutputs"]), name
        if name != "benchmarks/peec.mat":  # its algebraic states are eliminated
            assert model.nstates == facts["nstates"], name
        assert model.dt == facts["dt"], name
        for point in facts["response"]:
            gain = np.linalg.norm(model.frequency_response([point["omega"]]))
            assert gain == pytest.approx(point["fro"], rel=1e-6), name


@pytest.mark.slow
def test_an_improper_circuit_has_no_dense_model(data):
    with pytest.raises(Flh2Error, match="improper"):
        load(data / "benchmarks/MNA_1.mat", dense=True, **ANSWERS["benchmarks/MNA_1.mat"])


def test_dt_settles_an_unspecified_sample_time(data):
    model = load(data / "wild/ss_v7_discrete.mat", dt=0.01)
    assert (model.dt, model.notes) == (0.01, ())


@pytest.mark.parametrize("name", ["ss_v7.mat", "ss_v73.mat", "abcd_mimo.mat", "dlr2_3.mat", "LF10.mat"])
def test_a_file_cut_anywhere_gives_one_message(data, tmp_path, name):
    contents = (data / "wild" / name).read_bytes()
    for length in np.linspace(1, len(contents) - 3, 12, dtype=int):
        (tmp_path / name).write_bytes(contents[:length])
        with pytest.raises(Flh2Error, match=name):
            load(tmp_path / name)
