"""How the time for marking grows with the class, which methods solve the loop homework, and how often
a wrong seed is noticed.

Give `marking`, `loop`, `likeness` or `seeds` to run one part, and after the last three the number of tasks.
"""

import contextlib
import io
import random
import statistics
import sys
import tempfile
import time
import zipfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from tabulate import tabulate

import flh2edu as fl
from flh2edu.cli import main
from flh2edu.course.homework import make_task
from flh2edu.course.homework._likeness import QUANTILES, Assessment, distances, likeness, tasks_are_in_doubt
from flh2edu.course.homework._verdict import judge

HEADING = "Identifier,Full name,Username,Status,Grade,Maximum grade,Last modified (grade),Feedback comments"


def moodle_class(folder, size, kind):
    """Write a class's solutions and worksheet as Moodle exports them, and return the command to mark them."""
    lines = [HEADING]
    with zipfile.ZipFile(folder / f"{size}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(size):
            task = make_task(f"s{number}", 1, kind)
            method = "modal" if kind == "band" else "gawronski"
            fl.save(answer(task, method), folder / "model.mat")
            archive.write(folder / "model.mat", f"Name {number}_{number}_assignsubmission_file/model.mat")
            lines.append(f"Participant {number},Name {number},s{number},Submitted,,10.00,-,")
    (folder / f"{size}.csv").write_text("\n".join(lines))
    options = f"--seed 1 --kind {kind} --column Username --gradebook upload.csv --force"
    return f"grade {size}.zip --roster {size}.csv {options}".split()


def seconds(command, size):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        start = time.process_time()
        main(command)
    assert f": {size} pass." in printed.getvalue()
    return time.process_time() - start


def marking():
    rows = []
    for kind in ("band", "loop"):
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            commands = {size: moodle_class(Path(), size, kind) for size in (60, 600)}
            runs = [[seconds(command, size) for size, command in commands.items()] for _ in range(3)]
            small, large = map(statistics.median, zip(*runs, strict=True))
            rows.append([kind, small, large, large / small])
    print(tabulate(rows, ["kind", "CPU s for 60", "CPU s for 600", "ratio"], floatfmt=".3g"))


def attempts(task):
    """Each way to try a task, with the controllers that it gives. On the whole axis, every order counts."""
    G, K, order = task.plant, task.controller, task.order
    for method in fl.METHODS:
        yield f"{method}, whole axis", [fl.reduce(K, r, method=method).model for r in range(1, order + 1)]
    crossover = task.required.crossover
    bands = {
        "the key's band": task.band,
        "a third to 3 crossovers": (crossover / 3, 3 * crossover),
        "a tenth to 10 crossovers": (crossover / 10, 10 * crossover),
        "half a crossover upwards": (crossover / 2, float("inf")),
    }
    for name, band in bands.items():
        for method in ("gawronski", "optimized"):
            yield f"{method}, {name}", [fl.reduce(K, order, band, method).model]
    weights = G.feedback(K), 1 - (G * K).feedback()
    yield "enns, weights GS and S", [fl.reduce(K, order, method="enns", weights=weights).model]


def loop(tasks=40):
    shares = defaultdict(Counter)
    for seed in range(int(tasks)):
        task = make_task("ada", seed, "loop")
        for name, controllers in attempts(task):
            shares[name][max(judge(task, Kr).share for Kr in controllers)] += 1
    rows = [[name, count[1], count[0.5], count[0]] for name, count in shares.items()]
    print(tabulate(rows, ["attempt", "pass", "near miss", "fail"]))


def answer(task, method="gawronski", extra=0, scale=1):
    """Without a scale for the key's band, it is made on the whole axis."""
    band = None if scale is None else (scale * task.band[0], scale * task.band[1])
    return fl.reduce(task.original, task.order + extra, band, method).model


def strangers(tasks=400):
    """The distances of right answers from other tasks, as in the tables of _likeness.py."""
    rows = []
    for kind in ("band", "loop"):
        own = [make_task("ada", seed, kind) for seed in range(40)]
        answers = [answer(task, method) for task in own for method in ("gawronski", "optimized")]
        others = [make_task("bo", seed, kind) for seed in range(int(tasks))]
        found = np.array([distances(model, task) for model in answers for task in others])
        for name, column in zip(("response", "overall"), found.T, strict=True):
            rows.append([kind, name, *np.quantile(column, QUANTILES[1:-1])])
    print(tabulate(rows, ["kind", "distance", *map(str, QUANTILES[1:-1])], floatfmt=".4g"))


def seeds(tasks=200):
    """Of 1,000 classes of each size, how many are refused, with the right seed and with ten wrong ones."""
    ways = {
        "the key's band": {},
        "optimized": {"method": "optimized"},
        "balanced": {"method": "balanced", "scale": None},
        "two states too few": {"extra": -2},
        "the band in Hz": {"scale": 1 / (2 * np.pi)},
        "the band times 2π": {"scale": 2 * np.pi},
    }
    draw = random.Random(0)
    rows = []
    for kind in ("band", "loop"):
        class_tasks = [[make_task(f"s{n}", seed, kind) for n in range(int(tasks))] for seed in range(11)]
        for name, options in ways.items():
            models = [answer(task, **options) for task in class_tasks[0]]
            judged = [
                [Assessment(judge(t, m), m, likeness(m, t)) for t, m in zip(row, models, strict=True)]
                for row in class_tasks
            ]
            refused = [
                sum(tasks_are_in_doubt(draw.sample(draw.choice(pool), size)) for _ in range(1000))
                for pool in (judged[:1], judged[1:])
                for size in (1, 3, 30)
            ]
            mistaken = sum(assessment.answers_another_task for assessment in judged[0])
            rows.append([kind, name, *refused, mistaken])
    sizes = [f"{seed}, {size}" for seed in ("right", "wrong") for size in (1, 3, 30)]
    print(tabulate(rows, ["kind", "answers", *sizes, "taken for strangers"]))


if __name__ == "__main__":
    parts = {"marking": marking, "loop": loop, "likeness": strangers, "seeds": seeds}
    for part in sys.argv[1:2] or parts:
        parts[part](*sys.argv[2:])
