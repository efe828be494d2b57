import asyncio
import contextvars
import queue
import threading

import numpy as np
import pytest

import flh2edu as fl
from flh2edu.widgets import Runner

LONG = 60  # seconds; only a failing test waits that long


class Held:
    """A job that runs until it is released."""

    def __init__(self, value):
        self.value, self.started, self.release = value, threading.Event(), threading.Event()

    def __call__(self):
        self.started.set()
        assert self.release.wait(LONG)
        return self.value


def test_only_the_newest_job_is_drawn_and_those_between_never_run():
    runner, drawn, ran, first = Runner(), [], [], Held("first")
    runner.submit(first, drawn.append)
    assert first.started.wait(LONG)
    for k in range(50):
        runner.submit(lambda k=k: ran.append(k) or k, drawn.append)
    first.release.set()
    assert runner.wait(LONG)
    assert drawn == ran == [49]


def test_a_stuck_job_does_not_hold_up_one_of_higher_rank():
    runner, stuck, finished = Runner(), Held(None), threading.Event()
    runner.submit(stuck, print, key="slow", rank=0)
    runner.submit(lambda: None, lambda _: finished.set(), key="fast", rank=1)
    assert finished.wait(LONG)
    assert runner.busy
    assert not runner.wait(0)
    stuck.release.set()
    assert runner.wait(LONG)


def test_cancelling_stops_the_library_midway():
    runner, started, drawn = Runner(), threading.Event(), []

    def endless():
        while True:
            fl.reduce(fl.examples.load("three-masses"), 3, (1.5, 3.2))
            started.set()

    runner.submit(endless, drawn.append)
    assert started.wait(LONG)
    runner.submit(lambda: "next", drawn.append)
    assert runner.wait(LONG)
    assert drawn == ["next"]


def test_errors_of_the_work_and_of_the_drawing_are_reported():
    errors = []
    runner = Runner(errors.append)
    runner.submit(lambda: 1 / 0, print, key="work")
    runner.submit(lambda: {}, lambda result: result["missing"], key="drawing")
    assert runner.wait(LONG)
    assert {type(error) for error in errors} == {ZeroDivisionError, KeyError}


def test_results_are_drawn_on_the_loop_and_wait_works_while_the_loop_stands_still():
    async def kernel():
        runner, threads, drawn = Runner(), [], asyncio.Event()
        runner.submit(lambda: None, lambda _: threads.append(threading.get_ident()))
        assert runner.wait(LONG)
        runner.submit(lambda: None, lambda _: (threads.append(threading.get_ident()), drawn.set()))
        await asyncio.wait_for(drawn.wait(), LONG)
        return threads == [threading.get_ident()] * 2

    verdict = []  # on a thread of its own, as a browser test may have left a loop on this one
    thread = threading.Thread(target=lambda: verdict.append(asyncio.run(kernel())))
    thread.start()
    thread.join(LONG)
    assert verdict == [True]


def test_work_and_drawing_see_the_context_of_the_cell_that_made_the_runner():
    cell, seen = contextvars.ContextVar("cell"), queue.SimpleQueue()
    cell.set("first")
    runner = Runner(seen.put)
    contextvars.Context().run(runner.submit, cell.get, lambda result: seen.put((result, cell.get())))
    assert runner.wait(LONG)
    assert seen.get(timeout=LONG) == ("first", "first")


def test_a_long_job_reports_its_progress_on_the_thread_that_draws(monkeypatch):
    monkeypatch.setattr("flh2edu.widgets._runner._FIRST_REPORT", 0)
    reports, seen = [], threading.Event()

    async def page():
        reported, runner = asyncio.Event(), Runner()

        def report(words):
            reports.append((words, threading.current_thread()))
            reported.set()

        def work():
            while not seen.wait(0.001):
                fl.reduce(fl.examples.load("two-modes"), 2, (0, 1), effort="quick")

        runner.submit(work, lambda _: None, progress=report)
        await asyncio.wait_for(reported.wait(), LONG)
        seen.set()
        assert runner.wait(LONG)

    asyncio.run(page())
    assert "working for" in reports[0][0]
    assert reports[0][1] is threading.current_thread()


def test_drawing_a_jobs_progress_is_not_cancelled_with_the_job(monkeypatch):
    monkeypatch.setattr("flh2edu.widgets._runner._FIRST_REPORT", 0)
    G = fl.examples.load("two-modes")

    def endless():
        while True:
            G.frequency_response([1.0])

    async def kernel():
        runner, drawn = Runner(), asyncio.get_running_loop().create_future()

        def draw(words):
            runner.cancel()
            try:
                drawn.set_result(G.frequency_response([0.0]))
            except BaseException as error:
                drawn.set_result(error)

        runner.submit(endless, print, progress=draw)
        return await asyncio.wait_for(drawn, LONG)

    assert asyncio.run(kernel()) == pytest.approx(G.D - G.C @ np.linalg.solve(G.A, G.B[None]))


def test_on_idle_follows_the_last_job_and_wait_covers_what_it_submits():
    events, slow = [], Held("slow")

    def idle():
        events.append("idle")
        if "more" not in events:
            runner.submit(lambda: "more", events.append)

    runner = Runner(on_idle=idle)
    runner.submit(slow, events.append, key="slow")
    runner.submit(lambda: "fast", lambda word: (events.append(word), slow.release.set()))
    assert runner.wait(LONG)
    assert events == ["fast", "slow", "idle", "more", "idle"]
