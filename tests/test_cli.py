import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.io

import flh2edu as fl
from flh2edu import cli, serving


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fl.save(fl.examples.load("two-modes"), "plant.mat")

    def run_command(line):
        return cli.main(line.split()), *capsys.readouterr()

    return run_command


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_table_has_the_papers_figures(run):
    status, out, err = run("reduce plant.mat --order 2 --band 0 1.7")
    rows = {line.split()[0]: line for line in out.splitlines() if line}
    assert (status, err) == (0, "")
    assert "8.512e-02" in rows["optimized"]
    assert "9.140e-02" in rows["gawronski"]


def test_the_building_benchmark(data, capsys):
    assert (
        cli.main(
            ["reduce", str(data / "benchmarks/build.mat"), "--order", "4", "--band", "0", "10", "--json"]
        )
        == 0
    )
    assert strict(capsys.readouterr().out)["results"][-1]["relative_error"] <= 0.131


def test_json_is_strict_and_has_version_1s_shape(run):
    _, out, _ = run("reduce two-modes --order 2 --band 1.5 2.5 --method gawronski --json")
    assert strict(out) == {
        "version": 1,
        "model": {"nstates": 4, "ninputs": 1, "noutputs": 1, "dt": None, "notes": []},
        "order": 2,
        "band": [[1.5, 2.5]],
        "results": [
            {
                "method": "gawronski",
                "order": 2,
                "error": None,
                "relative_error": None,
                "relative_peak_error": None,
                "max_real_pole": pytest.approx(0.309, abs=1e-3),
                "stable": False,
                "changes_feedthrough": False,
                "status": "direct",
                "notes": [],
            }
        ],
        "saved": None,
    }


def test_bands_repeat_may_be_open_and_may_be_in_hertz(run):
    _, out, _ = run("reduce plant.mat --order 2 --band 1 inf --band 0 0.5 --hz --method balanced --json")
    assert strict(out)["band"] == [[0, np.pi], [2 * np.pi, None]]


def test_the_best_model_is_saved(run):
    _, out, _ = run(
        "reduce plant.mat --order 2 --band 0 1.7 --method gawronski --method hankel --output r.json"
    )
    assert "Saved the model of gawronski" in out
    assert fl.h2_norm(fl.load("plant.mat") - fl.load("r.json"), (0, 1.7)) == pytest.approx(0.0914, rel=1e-3)
    _, _, err = run("reduce plant.mat --order 2 --band 1.5 2.5 --method gawronski --output r.json")
    assert "is unstable" in err


def test_assumptions_are_printed_and_can_be_settled(run):
    matrices = {"A": np.diag([0.5, 0.25]), "B": [[1], [1]], "C": [[1, 2]]}
    scipy.io.savemat("two.mat", {"slow": matrices | {"Ts": -1}, "fast": matrices})
    _, out, err = run("reduce two.mat --order 1 --name slow --json")
    assert err.startswith("Note: two.mat: The model is discrete")
    assert strict(out)["model"]["notes"][0] in err
    _, out, err = run("reduce two.mat --order 1 --name slow --dt 0.5")
    assert ("sample time: 0.5 s" in out, err) == (True, "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Give a command"),
        ("shrink", "invalid choice"),
        ("reduce plant.mat", "--order"),
        ("reduce none.mat --order 2", "no such file"),
        ("reduce plant.mat --order 9", "order"),
        ("reduce plant.mat --order 2 --band 3 1", "reversed"),
        ("reduce plant.mat --order 2 --band 0 1,7", "1,7"),
        ("reduce plant.mat --order 2 --band 0 nan", "NaN"),
        ("reduce plant.mat --order 2 --method best", "balanced"),
        ("reduce plant.mat --order 2 --output r.txt", "End it in"),
        ("reduce plant.mat --order 2 --output ./plant.mat", "replace the input"),
        ("reduce beam --order 2 --dt 1", "is an example"),
        ("assign none.txt --seed 1 --output tasks", "cannot be read"),
        ("grade . --roster plant.mat --seed 1 --output plant.mat", "in .csv"),
    ],
)
def test_bad_input_is_one_message_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert os.listdir() == ["plant.mat"]


def test_ctrl_c_is_quiet(run, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(cli, "compare", interrupted)
    assert run("reduce plant.mat --order 2") == (130, "", "")


def test_serve_and_lab_pass_their_options_on(run, monkeypatch):
    calls = []
    for name in ("serve", "lab"):
        monkeypatch.setattr(serving, name, lambda folder, **options: calls.append((folder, options)) or 0)
    assert run("serve")[0] == run("lab notes --port 9000 --no-browser")[0] == 0
    assert calls[0] == (None, {"host": "127.0.0.1", "port": None, "open_browser": True, "max_kernels": None})
    assert (calls[1][0].name, calls[1][1]) == ("notes", {"port": 9000, "open_browser": False})


def test_the_module_runs_in_a_terminal_that_has_only_ascii():
    command = [
        sys.executable,
        "-m",
        "flh2edu",
        "reduce",
        "two-modes",
        "--order",
        "2",
        "--method",
        "balanced",
    ]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"balanced" in done.stdout
