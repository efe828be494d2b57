"""MATLAB's frd and zpk objects, against the formulas that they were made from."""

import numpy as np
import pytest

from flh2edu.core import Flh2Error
from flh2edu.io import OpenQuestion, TooManyStates, load

matio = pytest.importorskip("matio", reason="mat-io writes these tests' files, and has no wheel here")
MatlabOpaque = pytest.importorskip("matio.utils.matclass").MatlabOpaque

W = np.array([1.0, 2, 3])
H = np.array([[1, 2], [3, 4]])[:, :, None] / (1 + 1j * W)  # outputs, inputs, points
BY_POINT = np.moveaxis(H, -1, 0)


def lti(kind, fields, Ts=0.0, delays=(0, 0, 0), **units):
    delay = np.empty((1, 1), [("Input", "O"), ("Output", "O"), ("IO", "O")])
    delay[0, 0] = tuple(np.atleast_2d(np.asarray(value, float)) for value in delays)
    inner = MatlabOpaque(fields | {"Ts": np.array([[Ts]]), "Delay": delay}, f"ltipack.{kind}data")
    return MatlabOpaque({"Data_": inner} | {f"{key}_": np.array([unit]) for key, unit in units.items()}, kind)


def frd(**options):
    return lti("frd", {"Frequency": W[:, None], "Response": H}, **options)


def zpk(**options):
    """The row [2 (s + 3)/(s² + s + 0.5), 5/(s + 0.5)]."""
    zeros, poles = np.empty((2, 1, 2), object)
    zeros[0, 0], zeros[0, 1] = np.array([[-3.0]]), np.empty((0, 1))
    poles[0, 0], poles[0, 1] = np.array([[-0.5 + 0.5j], [-0.5 - 0.5j]]), np.array([[-0.5]])
    return lti("zpk", {"z": zeros, "p": poles, "k": np.array([[2.0, 5]])}, **options)


@pytest.fixture(params=["v7", "v7.3"])
def mat(tmp_path, request):
    def write(**variables):
        matio.save_to_mat(tmp_path / "plant.mat", variables, version=request.param)
        return tmp_path / "plant.mat"

    return write


@pytest.mark.parametrize(
    ("units", "omega", "measured_in"),
    [
        ({}, W, "rad/s"),
        ({"FrequencyUnit": "kHz"}, W, "Hz"),
        ({"FrequencyUnit": "rad/TimeUnit", "TimeUnit": "minutes"}, W / 60, "rad/s"),
    ],
)
def test_an_frd_object_stores_radians_per_unit_of_time(mat, units, omega, measured_in):
    data = load(mat(G=frd(**units), t=W))
    assert data.omega == pytest.approx(omega)
    assert data.response == pytest.approx(BY_POINT)
    assert (data.dt, data.measured_in) == (None, measured_in)


@pytest.mark.parametrize(("Ts", "seconds"), [(0.0, 1), (0.1, 0.1)])
def test_the_delays_of_an_frd_object_are_applied(mat, Ts, seconds):
    data = load(mat(G=frd(Ts=Ts, delays=([[1], [0]], [[0], [2]], [[0, 4], [0, 0]]))))
    delays = seconds * np.array([[1, 4], [3, 2]])
    assert data.response == pytest.approx(BY_POINT * np.exp(-1j * W[:, None, None] * delays))
    assert data.dt == (Ts or None)


def test_an_frd_object_without_a_sample_time_is_in_radians_per_sample(mat):
    path = mat(G=frd(Ts=-1.0))
    with pytest.raises(OpenQuestion, match="Give dt="):
        load(path)
    assert load(path, dt=0.1).omega == pytest.approx(10 * W)


@pytest.mark.parametrize("Ts", [0.0, 0.1])
def test_a_zpk_object(mat, Ts):
    model = load(mat(G=zpk(Ts=Ts)))
    assert model(1) == pytest.approx(np.array([[8 / 2.5, 5 / 1.5]]))
    assert (model.nstates, model.dt) == (3, Ts or None)


def test_what_an_object_rules_out(mat):
    with pytest.raises(Flh2Error, match=r"time delay.*pade\(G, 3\)"):
        load(mat(G=zpk(delays=(0, 1, 0))))
    with pytest.raises(Flh2Error, match="in hours.*chgTimeUnit"):
        load(mat(G=zpk(TimeUnit="hours")))
    with pytest.raises(TooManyStates):
        load(mat(G=zpk()), max_states=2)
    with pytest.raises(Flh2Error, match="Leave out frequency_unit="):
        load(mat(G=frd()), frequency_unit="Hz")
    with pytest.raises(Flh2Error, match="is continuous, but dt is 0.1"):
        load(mat(G=frd()), dt=0.1)


def test_several_objects_are_offered_by_name(mat, readings):
    assert readings(mat(run={"G": frd(), "K": zpk()}, P=frd())).keys() == {"run.G", "run.K", "P"}
    assert readings(mat(G=frd(), P=frd())).keys() == {"G", "P"}


def test_objects_that_matlab_wrote(data):
    path = data / "measured/20160829_ident.mat"
    assert load(path, "mdl.Pv")(10j)[0, 0] == pytest.approx(0.0485583 - 0.2322239j)
    assert load(path, "mdl.Pv").nstates == 7  # its two outputs have the same seven poles
    for name in ("Pv", "Pp"):  # each model was fitted to its measurement
        measured = load(path, f"frf.{name}")
        ratios = load(path, f"mdl.{name}").frequency_response(measured.omega) / measured.response
        assert np.median(abs(ratios - 1)) < 0.25
