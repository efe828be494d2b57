import sys

import control
import numpy as np
import pytest
import scipy.signal
import scipy.sparse
from pymor.models.iosys import LTIModel, SecondOrderModel
from pymor.parameters.functionals import ProjectionParameterFunctional

import flh2edu.core as fl
from flh2edu.core._peers import as_sparse

A, B, C, D = np.diag([-0.5, -0.25]), np.ones((2, 1)), np.array([[1.0, 2]]), np.array([[0.5]])
NUM, DEN = [0.5, 3.375, 1.3125], [1, 0.75, 0.125]


def expected(s):
    return 1 / (s + 0.5) + 2 / (s + 0.25) + 0.5


def peers(dt):
    time = {"dt": dt} if dt else {}
    transfer = scipy.signal.TransferFunction(NUM, DEN, **time)
    yield from (control.ss(A, B, C, D, dt or 0), control.tf(NUM, DEN, dt or 0))
    yield from (scipy.signal.StateSpace(A, B, C, D, **time), transfer, transfer.to_zpk())
    if dt is not True:
        E = scipy.sparse.csc_matrix([[2.0, 1], [0, 3]])
        yield LTIModel.from_matrices(A, B, C, D, sampling_time=dt or 0)
        yield LTIModel.from_matrices(E @ A, E @ B, C, D, E, sampling_time=dt or 0)


@pytest.mark.parametrize("dt", [None, 0.1, 1, True])
def test_every_peer_keeps_response_and_sample_time(dt):
    for peer in peers(dt):
        model = fl.as_model(peer)
        assert model.dt == dt
        assert model(1 + 2j).item() == pytest.approx(expected(1 + 2j))
        assert any("no sample time" in note for note in model.notes) == (dt is True)


def test_tuples_and_models_pass():
    model = fl.as_model((A, B, C, D))
    assert model(1j).item() == pytest.approx(expected(1j))
    assert fl.as_model(model) is model
    assert fl.as_model((A, B, C)).D.item() == 0


def test_transfer_matrices():
    peer = control.tf(
        [[[2], [0], [1, 1]], [[3], [5], [1]]], [[[1, 3], [1], [1, 6]], [[1], [2, 6], [1, 9, 18]]]
    )
    np.testing.assert_allclose(fl.as_model(peer)(2j), peer(2j), atol=1e-12)
    column = fl.as_model(scipy.signal.lti([[1, 2], [0, 3]], [1, 4]))
    np.testing.assert_allclose(column(0), [[0.5], [0.75]])


def test_zeros_and_poles_of_high_order_stay_where_they_are():
    zeros, poles, gain = scipy.signal.butter(15, [990, 1010], "bandpass", analog=True, output="zpk")
    model = fl.as_model(scipy.signal.lti(zeros, poles, -gain))
    assert model.nstates == 30
    assert model(1003j).item() == pytest.approx(-gain * np.prod(1003j - zeros) / np.prod(1003j - poles))


def test_static_peers():
    for peer in (control.tf(3, 1), control.ss([], [], [], [[3]]), scipy.signal.lti([], [], 3)):
        model = fl.as_model(peer)
        assert (model.nstates, model.D.item(), model.dt) == (0, 3, None)


def test_second_order_model_of_pymor():
    peer = SecondOrderModel.from_matrices(np.diag([1.0, 2]), 0.1 * np.eye(2), np.eye(2) + 1, B, C, 3 * C, D)
    np.testing.assert_allclose(fl.as_model(peer)(2j), peer.transfer_function.eval_tf(2j))


def test_large_sparse_models_of_pymor_stay_sparse():
    rates = np.arange(1.0, 20_001)
    K, identity = scipy.sparse.diags_array(rates).tocsc(), scipy.sparse.eye_array(len(rates)).tocsc()
    ones = np.ones((len(rates), 1))
    first = as_sparse(LTIModel.from_matrices(-K, ones, ones.T))
    second = as_sparse(SecondOrderModel.from_matrices(identity, 0.1 * K, K, ones, ones.T))
    assert first.frequency_response([2]).item() == pytest.approx(np.sum(1 / (2j + rates)))
    assert second.frequency_response([2]).item() == pytest.approx(np.sum(1 / (rates * (1 + 0.2j) - 4)))
    with pytest.raises(fl.Flh2Error, match="SparseModel"):
        fl.as_model(LTIModel.from_matrices(-K, ones, ones.T))
    with pytest.raises(fl.Flh2Error, match="20,000 states.*SparseModel.from_second_order"):
        fl.StateSpace.from_second_order(*[K[:10_000, :10_000]] * 3, ones[:10_000], ones[:10_000].T)


@pytest.mark.parametrize("dt", [None, 0.1])
def test_models_go_back_to_their_peers(dt):
    model = fl.StateSpace(A, B, C, D, dt)
    for peer, time in ((model.to_control(), dt or 0), (model.to_scipy(), dt)):
        assert peer.dt == time
        assert all(np.array_equal(getattr(peer, name), getattr(model, name)) for name in "ABCD")
        assert peer.A.flags.writeable


def test_without_python_control_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(fl.Flh2Error, match="pip install control"):
        fl.StateSpace(A, B, C).to_control()


def test_a_parametric_model_is_refused():
    peer = LTIModel.from_matrices(A, B, C)
    with pytest.raises(fl.Flh2Error, match="depends on p"):
        fl.as_model(peer.with_(A=peer.A * ProjectionParameterFunctional("p")))


@pytest.mark.parametrize(
    ("thing", "message"),
    [
        (([1], [1, 2]), "from_tf"),
        ("plant.mat", "flh2edu.load"),
        (None, "not a linear model"),
        (A, "not a linear model"),
        (control.frd([1, 2], [1, 2]), "not a linear model"),
        (control.tf([1, 0, 0], [1, 1]), "improper"),
        (scipy.signal.lti([1, 2], [-1], 1), "improper"),
        (scipy.signal.lti([], [-1 + 1j], 1), "conjugate"),
    ],
)
def test_other_things_are_refused(thing, message):
    with pytest.raises(fl.Flh2Error, match=message):
        fl.as_model(thing)
