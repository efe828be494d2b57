"""A model's file is read in silence or asked about, and each answer gives the model worked out by hand."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from flh2edu.core import Flh2Error, SparseModel, StateSpace
from flh2edu.io import OpenQuestion, TooManyStates, load, save

pytestmark = pytest.mark.filterwarnings("error::flh2edu.io.AssumptionWarning")

s = 0.3 + 2j
ONE = {"B": [1], "C": [1]}
LAG = {"A": [[-1]], **ONE}
TWO = {"A": [[-1, 0], [0, -2]], "B": [1, 3], "C": [1, 1]}
G1, G2 = 1 / (s + 1), 1 / (s + 1) + 3 / (s + 2)
SPRING = {"M": [[1]], "K": [[4]]}
SPRINGS = {"M": [[1, 0], [0, 2]], "K": [[4, 0], [0, 18]], "B": [1, 1], "C": [1, 1]}
FILES = {"A.csv": "-1,0\n0,-2", "B.csv": "1\n3", "C.csv": "1,1"}
HALF = {"A.csv": "-0.5,0\n0,0.2", "B.csv": "1\n3", "C.csv": "1,1"}


def springs(first=0, second=0):
    return 1 / (s**2 + first * s + 4) + 1 / (2 * s**2 + second * s + 18)


@pytest.mark.parametrize(
    ("contents", "times"),
    [
        ({"A": [[0.5]], **ONE}, [None, 1]),
        ({"A": [[1, 0.1], [0, 1]], "B": [0, 1], "C": [1, 0]}, [None, 1]),
        ({"A": [[-0.5]], **ONE}, [None]),
        ({"A": [[1.02]], **ONE}, [None]),
        ({"A": [[0, 1], [0, 0]], "B": [0, 1], "C": [1, 0]}, [None]),
        ({"A": [[-0.5]], **ONE, "fs": 100}, [None, 0.01]),
        ({"A": [[-0.5]], **ONE, "discrete": True}, [None, 1]),
        ({"A": [[1.02]], **ONE, "T": 0.2}, [None, 0.2]),
        ({"A": [[-20]], **ONE, "T": 5, "h": 2}, [None]),
        (SPRINGS | {"D": [[1, 0], [0, 1]], "Ts": 0.01}, [None, 0.01]),
        (LAG | {"Ts_ms": 10}, [None, 0.01]),
        ({"Ad": [[-2]], "Bd": [1], "Cd": [1]}, [None, 1]),
        ({"Ad": [[-2]], "Bd": [1], "Cd": [1], "Ts": 0.5, "x0": 3}, [0.5]),
        ({"A": [[-2]], **ONE, "dt": 0.01, "tend": 5}, [None, 0.01]),
        ({"A": [[-2]], **ONE, "dt": 0.01}, [None, 0.01]),
        ({"A": [[-2]], **ONE, "Ts": 0.01}, [None, 0.01]),
        ({"A": [[0, 1], [-4, -0.5]], "B": [0, 1], "C": [1, 0], "Ts": 0.1}, [None, 0.1]),
        *(({"A": [[pole]], **ONE, "Ts": 0.01}, [0.01]) for pole in (-1.2, -0.5, 0, 3)),
        *(
            ({"A": [[0.5]], **ONE, **time}, [0.1])
            for time in (
                {"Ts": 100, "Ts_unit": "ms"},
                {"Ts": 100, "TsUnits": "milliseconds", "TimeUnit": "minutes"},
                {"Ts": 100, "units": {"Ts": "ms", "output": "mm"}},
                {"sample_time": 100, "sample_time_unit": "ms"},
                {"sample_time": {"value": 100, "unit": "ms"}},
                {"Ts": 0.1, "units": "SI"},
            )
        ),
        (HALF | {"Ts.csv": "100", "Ts_unit.txt": "ms\n"}, [0.1]),
        ({"A": [[0.5]], **ONE, "Ts": 100, "unit": "ms"}, [0.1, 100]),
        ({"A": [[0.5]], **ONE, "Ts": 100, "timebase": "ms"}, [0.1, 100]),
        ({"A": [[0.5]], **ONE, "Ts": 100, "Ts_unit": "ticks"}, [None, 1]),
        ({"A": [[0.5]], **ONE, "fs": 2, "fs_unit": "kHz"}, [None, 0.0005]),
        ({"A": [[-0.5]], **ONE, "dt": 0.01}, [0.01]),
        ({"A": [[-0.5]], **ONE, "Ts": 0.01, "tend": 5}, [None, 0.01]),
        ({"A": [[0.5]], **ONE, "Ts": 0.01, "tend": 5}, [0.01]),
        ({"A": [[0.5]], **ONE, "Ts": -1, "h": 0.1}, [0.1, 1]),
        ({"A": [[-0.5]], **ONE, "Ts": "0.1"}, [0.1]),
        ({"A": [[-0.5]], **ONE, "Ts": "fast"}, [None, 1]),
        ({"A": [[-0.5]], **ONE, "Ts": 2, "TimeUnit": "minutes"}, [120]),
        *(
            (HALF | {"Ts.csv": text}, [0.1])
            for text in ('"","x"\n"1",0.1', "# of plant 2\n1.0D-01", "Ts = 100 ms")
        ),
        (HALF | {"Ts.csv": "0,1"}, [0.1]),
        (HALF | {"Ts.csv": "Ts (ms)\n10"}, [0.01]),
        (HALF | {"Ts.csv": "0\n0.25\n"}, [0.25]),
        (HALF | {"Ts.csv": "Ts (ticks)\n10"}, [None, 1]),
        (FILES | {"fs.txt": "50"}, [None, 0.02]),
    ],
)
def test_the_sample_time_is_clear_or_asked_for(stored, readings, contents, times):
    models = readings(stored(contents))
    assert sorted({model.dt for model in models.values()}, key=lambda dt: dt or 0) == times
    assert ("" in models) == (len(times) == 1)


def unused(name, response):
    return {f"{name}=unused": response, "others=unused": response}


@pytest.mark.parametrize(
    ("contents", "responses"),
    [
        (LAG | {"TimeUnit": "minutes"}, {"": 1 / (60 * s + 1)}),
        (TWO | {"x0": [1, 1], "Q": [[1, 0], [0, 5]], "K": [[1, 2]], "m": 3, "E": [[1, 0], [0, 1]]}, {"": G2}),
        (
            TWO | {"D": 0.5, "Dm": 7, "M": [[1, 0], [0, 1]], "InputDelay": 0, "B_old": [[1], [3]]},
            {"": G2 + 0.5},
        ),
        (TWO | {"B": [[1, 3]], "C": [[1], [1]]}, {"": G2}),
        (
            {"E": [[1, 0], [0, 1]], "A": TWO["A"], "B": [1, 3], "L": [[1, 0]]},
            {"L=outputs": G1}
            | dict.fromkeys(
                ["L=unused, B=inputs and outputs", "others=unused, B=inputs and outputs"], G1 + 9 / (s + 2)
            ),
        ),
        (LAG | {"M": [[2]]}, {"M=mass": 1 / (2 * s + 1)} | unused("M", G1)),
        (LAG | {"Em": [[2]]}, {"Em=mass": 1 / (2 * s + 1), "Em=inputs": [[G1, 2 * G1]]} | unused("Em", G1)),
        (
            LAG | {"E": 210.0},
            {"E=mass": 1 / (210 * s + 1), "E=inputs": [[G1, 210 * G1]], "E=unused": G1},
        ),
        (
            TWO | {"E": [2, 3]},
            {"E=mass": 1 / (2 * s + 1) + 3 / (3 * s + 2), "E=inputs": [[G2, 2 * G1 + 3 / (s + 2)]]}
            | unused("E", G2),
        ),
        (TWO | {"E": [[2, 0], [0, 3]]}, {"": 1 / (2 * s + 1) + 3 / (3 * s + 2)}),
        *((LAG | {name: 0.3}, unused(name, G1)) for name in ("InputDelay", "tau", "Td")),
        (LAG | {"delay": "0.3 s"}, unused("delay", G1)),
        (LAG | {"A_scale": 1000}, unused("A_scale", G1)),
        ({"num": [1], "den": [1, 1], "L": 2}, unused("L", G1)),
        ({"num": [1, 0], "den": [1, 1], "K": 5}, {"K=gain": 5 * s * G1} | unused("K", s * G1)),
        (LAG | {"units": "min"}, {"units=time unit": 1 / (60 * s + 1), "units=unused": G1}),
        (LAG | {"A_unit": "1/min"}, {"A_unit=unused": G1}),
        (FILES | {"A.csv": "# within 5 %\n,x9,x10\nx9,-1,0\nx10,0,-2"}, {"": G2}),
        ({"A.csv": "-1,250", "B.csv": "1", "C.csv": "1"}, {"comma": 1 / (s + 1.25), "point": 1 / (s + 1250)}),
        (FILES | {"delay.txt": "0.3"}, unused("delay", G2)),
        (TWO | {"d": 0.3, "k": 2}, {"d=feedthrough": G2 + 0.3} | unused("d", G2)),
        (TWO | {"Dmat": [[3]]}, {"Dmat=feedthrough": G2 + 3} | unused("Dmat", G2)),
        (TWO | {"D": 0.5, "B1": [1, 0]}, {"B1=inputs": [[G2 + 0.5, G1]]} | unused("B1", G2 + 0.5)),
        (TWO | {"C2": [[0, 1]]}, {"C2=outputs": [[G2], [3 / (s + 2)]]} | unused("C2", G2)),
        (
            FILES | {"mass.csv": "2,0\n0,3", "notes.txt": "About it", "x0.csv": "1\n1", "plot_b.png": ""},
            {"mass=mass": 1 / (2 * s + 1) + 3 / (3 * s + 2)} | unused("mass", G2),
        ),
        (SPRINGS, {"": springs()}),
        (SPRINGS | {"D": [[0.5, 0], [0, 1]], "alpha": 3}, {"": springs(0.5, 1)}),
        (SPRINGS | {"E": [[0.5, 0], [0, 1]], "D": 3}, {"": springs(0.5, 1) + 3}),
        (SPRINGS | {"Cp": [1, 1], "C": [[0.5, 0], [0, 1]]}, {"": springs(0.5, 1)}),
        (
            SPRINGS | {"Damp": [[0.5, 0], [0, 1]]},
            {"Damp=damping": springs(0.5, 1)} | unused("Damp", springs()),
        ),
        (
            SPRINGS | {"D": 0.02},
            {
                "D=damping": springs(0.02, 0.02),
                "D=damping ratio": springs(2 * 0.02 * 2, 2 * 2 * 0.02 * 3),
                "D=feedthrough": springs() + 0.02,
                "D=unused": springs(),
            },
        ),
        (
            SPRING | {"C": [[0.5]], "B": [1], "Cv": [1]},
            {
                "C=damping": s / (s**2 + 0.5 * s + 4),
                "C=outputs": (s + 0.5) / (s**2 + 4),
                "C=unused": s / (s**2 + 4),
            },
        ),
        (
            FILES | {"A.csv": "A (x 10^3)\n-1,0\n0,-2"},
            {f"x 10^3={k:g}": 1 / (s + k) + 3 / (s + 2 * k) for k in (1000, 0.001, 1)},
        ),
        (FILES | {"A.csv": "A (2 x 2), run 3/10/2024, 10 x 10 mesh\n-1,0\n0,-2"}, {"": G2}),
        *(
            (
                {"A.csv": A, "B.csv": "1\n3", "C.csv": C},
                {small: 1 / (s + 1.25) + 3 / (s + 2.5), large: 1 / (s + 1250) + 3 / (s + 2500)},
            )
            for A, C, small, large in [
                ('"-1,250",0\n0,"-2,500"', "1,1", "comma", "point"),
                ("-1,250 0\n0 -2,500", "1 1", "comma", "point"),
                ("-1.250;0\n0;-2.500", "1;1", "point", "comma"),
                ("-1.250\t0\n0\t-2.500", "1\t1", "point", "comma"),
            ]
        ),
        (FILES | {"A.csv": "-1.000,0\n0,-2.000"}, {"": G2}),
        ({"A.csv": "-1.000 0.000\n0.000 -2.000", "B.csv": "1.000\n3.000", "C.csv": "1.000 1.000"}, {"": G2}),
        (
            {"A.txt": "-1 0\n0 -2", "B.txt": "1,5\n2,5", "C.txt": "1 1"},
            {"comma": 1.5 * G1 + 2.5 / (s + 2), "point": [[G1 + 2 / (s + 2), 5 * G1 + 5 / (s + 2)]]},
        ),
        *(
            (
                FILES | {"C.csv": f"{a},{a + 1}\n1,1"},
                {
                    "first row of C.csv=heading": G2,
                    "first row of C.csv=numbers": [[a * G1 + 3 * (a + 1) / (s + 2)], [G2]],
                },
            )
            for a in (0, 1)
        ),
        (FILES | {"C.csv": "0,1\n1,1", "D.csv": "0\n0"}, {"": [[3 / (s + 2)], [G2]]}),
    ],
)
def test_each_answer_gives_its_model(stored, readings, contents, responses):
    models = readings(stored(contents))
    assert models.keys() == responses.keys()
    for answers, response in responses.items():
        assert models[answers](s) == pytest.approx(np.atleast_2d(response)), answers


def test_questions_come_in_a_row_and_the_answers_add_up(stored, readings):
    models = readings(stored(SPRINGS | {"alpha": 0.1, "beta": 0.01}))
    rayleigh = models["alpha=damping per mass, beta=damping per stiffness"]
    assert rayleigh(s).item() == pytest.approx(springs(0.1 + 0.04, 0.2 + 0.18))
    models = readings(stored(SPRING | ONE | {"D": [[0.5]], "E": [[3]]}))
    assert models["E=damping"](s).item() == pytest.approx(1 / (s**2 + 3 * s + 4) + 0.5)
    assert models["E=unused, D=damping"](s).item() == pytest.approx(1 / (s**2 + 0.5 * s + 4))
    models = readings(stored({"Ad": [[0.5]], "Bd": [1], "Cd": [1], "D": [3]}))
    assert (models["D=feedthrough; 1"](1).item(), models["D=feedthrough; 1"].dt) == (5, 1)


def test_roles_can_be_given_unasked_and_a_slip_in_them_is_refused(stored):
    path = stored(TWO | {"H": [[0, 1]], "G": [1, 0]})
    assert load(path, roles="C=unused, H=Outputs")(s).item() == pytest.approx(3 / (s + 2))
    assert load(path, roles="B=unused,G=inputs")(s).item() == pytest.approx(G1)
    for roles, message in (
        ("J=outputs", "Nothing called 'J'"),
        ("H=feedthrough", "What is H"),
        ("H", "Write roles="),
        ("B=unused", "no inputs"),
        ("H=mass, G=mass", "cannot each be the mass"),
    ):
        with pytest.raises(Flh2Error, match=message):
            load(path, roles=roles)


@pytest.mark.parametrize("suffix", [".mat", ".npz", ".json"])
def test_whatever_was_saved_opens_without_a_question(tmp_path, suffix):
    random = np.random.default_rng(0)
    for _ in range(40):
        n, m, p = random.integers(1, 4, 3)
        A = random.normal(size=(n, n)) * random.choice([0.2, 5])
        B, C, D = (random.normal(size=size) for size in [(n, m), (p, n), (p, m)])
        model = StateSpace(A, B, C, D, random.choice([None, 0.1]))
        save(model, tmp_path / f"m{suffix}")
        loaded = load(tmp_path / f"m{suffix}")
        assert loaded.dt == model.dt
        assert np.array_equal(loaded(s), model(s))


def rod(path, n=1200, shift=0.0, **more):
    A = scipy.sparse.diags_array([0.25, shift - 0.5, 0.25], offsets=[-1, 0, 1], shape=(n, n), format="csc")
    scipy.io.savemat(path / "rod.mat", {"A": A, "B": np.eye(n, 1), "C": np.eye(1, n)} | more)
    return path / "rod.mat"


def test_a_large_model_stays_sparse_where_it_can(tmp_path):
    sparse, dense = load(rod(tmp_path)), load(rod(tmp_path), dense=True)
    assert (type(sparse), type(dense)) == (SparseModel, StateSpace)
    assert np.array_equal(sparse.A.toarray(), dense.A)
    assert type(load(rod(tmp_path, n=1000), dt=0)) is StateSpace
    assert type(load(rod(tmp_path, B=np.eye(1200, 60)), dt=0)) is StateSpace
    assert load(rod(tmp_path, shift=1, Ts=0.1)).dt == 0.1
    with pytest.raises(OpenQuestion, match="stable only if it is discrete"):
        load(rod(tmp_path, shift=1))
    with pytest.raises(Flh2Error, match="Leave out dense"):
        load(rod(tmp_path, n=5001), dense=True)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array])
def test_hysteretic_damping_is_read(tmp_path, form):
    variables = SPRINGS | {"K": form(np.diag([4, 18]) * (1 + 0.02j)), "B": [[1], [1]]}
    scipy.io.savemat(tmp_path / "m.mat", variables)
    expected = 1 / (4 * (1 + 0.02j) - 4) + 1 / (18 * (1 + 0.02j) - 8)
    assert load(tmp_path / "m.mat").frequency_response([2]).item() == pytest.approx(expected)


def test_a_model_can_be_refused_by_its_size_alone(stored):
    for contents, states in ((TWO | {"tau": 1}, 2), (SPRINGS, 4), ({"num": [1], "den": [1, 2, 3, 4]}, 3)):
        with pytest.raises(TooManyStates) as refused:
            load(stored(contents), max_states=states - 1)
        assert refused.value.states == states
        assert load(stored(contents), roles="others=unused", max_states=states).nstates == states


@pytest.mark.parametrize("name", ["a.mat", "a.npz", "a.json"])
def test_a_saved_model_never_raises_a_question(tmp_path, name):
    save(StateSpace([[-4]], [1], [1], dt=0.1), tmp_path / name)
    assert load(tmp_path / name).dt == 0.1
    with pytest.raises(Flh2Error, match="The file says"):
        load(tmp_path / name, dt=0)


def test_a_unit_belongs_to_its_own_model(stored):
    model = {"A": [[0.5]], **ONE, "Ts": 100}
    path = stored({"fast": model | {"Ts_unit": "ms"}, "slow": model})
    assert (load(path, "fast").dt, load(path, "slow").dt) == (0.1, 100)


def test_b_and_a_may_be_polynomials(stored):
    with pytest.raises(Flh2Error, match="call them num and den"):
        load(stored({"b": [1, 2], "a": [1, 3, 8]}))
