"""Files that other people made, against the responses of a dense solve."""

import json
import warnings

import numpy as np
import pytest

from flh2edu.core import Flh2Error
from flh2edu.io import load

HIGH_INDEX = ("benchmarks/peec.mat", "benchmarks/MNA_1.mat")


def test_every_file_gives_its_response_and_says_what_it_assumed(data):
    for name, facts in json.loads((data / "expected.json").read_text()).items():
        if name in HIGH_INDEX:
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = load(data / name)
        assert (model.nstates, model.ninputs, model.noutputs) == tuple(
            facts[key] for key in ("nstates", "ninputs", "noutputs")
        ), name
        assert model.dt == facts["dt"], name
        for point in facts["response"]:
            gain = np.linalg.norm(model.frequency_response([point["omega"]]))
            assert gain == pytest.approx(point["fro"], rel=1e-6), name
        assert bool(model.notes) == ("ambiguous" in facts or facts["dt"] is True), name
        assert len(caught) == len(model.notes), name


@pytest.mark.parametrize("name", HIGH_INDEX)
def test_circuits_of_high_index_are_refused_with_the_reason(data, name):
    with pytest.raises(Flh2Error, match="index above 1"):
        load(data / name)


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
