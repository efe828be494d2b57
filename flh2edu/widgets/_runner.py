"""Computing in the background, so that the page never freezes and the newest input wins."""

import asyncio
import contextlib
import contextvars
import functools
import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from flh2edu.core import Cancelled, interruptible

DRAWING = threading.RLock()  # held by whoever changes widgets: Jupyter may call back on any thread
PATIENCE = 0.2  # seconds that a job may keep others waiting
_QUIET = 1.5  # seconds that a job works before it reports progress
_LINGER = (
    30.0  # seconds that an idle thread waits for more work; on a busy machine a new one is slow to start
)


@dataclass(eq=False)
class _Job:
    key: Hashable
    work: Callable[[], Any]
    done: Callable[[Any], object]
    failed: Callable[[Exception], object]
    rank: float
    finish: bool
    due: float
    progress: Callable[[str], object] | None
    reported: float = 0.0  # when it last reported progress
    turn: float | None = None  # when it came to the front
    expires: float = float("inf")  # from then on nobody wants its result


def _log(error: Exception) -> None:
    logging.getLogger("flh2edu").error("A background job failed.", exc_info=error)


class Runner:
    """Runs functions in the background, and hands their results to the thread that draws.

    Parameters
    ----------
    failed
        Called with any exception that a job raises. Pass a panel's ``fail`` to show it as a sentence.

    Examples
    --------
    >>> runner = Runner()
    >>> runner.submit(lambda: 6 * 7, print, delay=60)
    >>> runner.cancel()
    >>> runner.wait()
    True
    """

    def __init__(self, failed: Callable[[Exception], object] = _log) -> None:
        self._failed = failed
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)
        self._bells: dict[Hashable, threading.Condition] = {}  # each key's thread sleeps on its own
        self._newest: dict[Hashable, _Job] = {}  # until it is delivered
        self._waiting: dict[Hashable, _Job] = {}
        self._lanes: dict[Hashable, _Job | None] = {}  # a thread for each key, and the job that it last took
        self._paused: set[_Job] = set()
        self._finished: deque[tuple[_Job, Callable[[], object]]] = deque()
        # ipykernel 7.0 lets a widget change only in a cell's context, which a new thread does not inherit.
        self._context = contextvars.copy_context()
        self._loop: asyncio.AbstractEventLoop | None = None
        with contextlib.suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()
            # Each message to the page gives up the interpreter, and by default waits 5 ms to get it back.
            sys.setswitchinterval(min(sys.getswitchinterval(), 0.001))

    @property
    def busy(self) -> bool:
        """Whether a result is still to come."""
        return bool(self._newest)

    def submit(
        self,
        work: Callable[[], Any],
        done: Callable[[Any], object],
        *,
        key: Hashable = None,
        rank: float = 0,
        delay: float = 0,
        finish: bool = False,
        progress: Callable[[str], object] | None = None,
    ) -> None:
        """Call ``done(work())`` soon, unless a newer job with the same key comes first.

        Parameters
        ----------
        work
            Computes, and touches no widget. The library's functions stop early if it is cancelled.
        done
            Draws the result.
        key
            Jobs with different keys do not cancel each other.
        rank
            A job pauses for those of lower rank, but no more than 0.2 s for each.
        delay
            Seconds to wait before starting, for work that should begin once a control rests.
        finish
            If a newer job comes while this one runs, give it 0.2 s more to finish and be drawn.
            Without this, a curve that is slower than the mouse would not move until the drag ends.
        progress
            Draws a few words on how far a long job has come. In a kernel, it is called about once a second.
        """
        job = _Job(key, work, done, self._failed, rank, finish, time.monotonic() + delay, progress)
        with self._changed:
            if older := self._newest.get(key):
                older.expires = time.monotonic() + PATIENCE if older.finish else 0
            self._newest[key] = self._waiting[key] = job
            if key not in self._lanes:
                self._lanes[key], self._bells[key] = None, threading.Condition(self._lock)
                run = self._context.copy().run
                threading.Thread(target=run, args=(self._serve, key), name="flh2edu", daemon=True).start()
            self._bells[key].notify()
            self._wake()

    def cancel(self, *keys: Hashable) -> None:
        """Drop the jobs with these keys, or all jobs."""
        with self._changed:
            for job in [*self._newest.values(), *self._lanes.values(), *(job for job, _ in self._finished)]:
                if job and (not keys or job.key in keys):
                    job.expires = 0
                    self._newest.pop(job.key, None)
                    self._waiting.pop(job.key, None)
            self._wake()

    def wait(self, timeout: float | None = None) -> bool:
        """Block until every result is drawn, and say whether that happened within `timeout` seconds."""
        end = None if timeout is None else time.monotonic() + timeout
        while True:
            self._deliver()  # the kernel's loop stands still while a cell runs
            with self._changed:
                if not self._newest:
                    return True
                left = None if end is None else end - time.monotonic()
                if not self._changed.wait_for(lambda: self._finished or not self._newest, left):
                    return False

    def _serve(self, key: Hashable) -> None:
        while job := self._take(key):
            try:
                with interruptible(functools.partial(self._step, job)):
                    self._poll(job)
                    outcome = functools.partial(job.done, job.work())
            except Cancelled:
                continue
            except Exception as error:
                outcome = functools.partial(job.failed, error)
            with self._changed:
                self._finished.append((job, outcome))
                self._changed.notify_all()
            if self._loop and not self._loop.is_closed():
                self._loop.call_soon_threadsafe(self._deliver)
            else:
                self._deliver()

    def _take(self, key: Hashable) -> _Job | None:
        with self._changed:
            if not self._bells[key].wait_for(lambda: key in self._waiting, _LINGER):
                del self._lanes[key], self._bells[key]
                return None
            job = self._lanes[key] = self._waiting.pop(key)
            return job

    def _step(self, job: _Job) -> None:
        """What the library calls between the steps of its work."""
        self._poll(job)
        now = time.monotonic()
        if job.progress and self._loop and now > max(job.due + _QUIET, job.reported + 1):
            job.reported, words = now, f"working for {now - job.due:.0f} s"
            with contextlib.suppress(RuntimeError):  # the loop is closed
                # In this thread's context the drawing would count as the job's work, and pause with it.
                self._loop.call_soon_threadsafe(self._report, job, words, context=self._context.copy())

    def _report(self, job: _Job, words: str) -> None:
        with DRAWING:
            if job.progress and self._newest.get(job.key) is job:
                job.progress(words)

    def _poll(self, job: _Job) -> None:
        """Return once it is this job's turn; raise if it is no longer wanted."""
        with self._changed:
            while (pause := self._pause(job)) > 0:
                self._paused.add(job)
                self._bells[job.key].wait(pause)
                self._paused.remove(job)
            if pause < 0:
                raise Cancelled

    def _pause(self, job: _Job) -> float:
        """For how many seconds a job must wait; negative if it is no longer wanted."""
        now = time.monotonic()
        pause = job.due - now if now < job.due else self._claim_ahead(job.rank, now)
        overtaken = self._newest.get(job.key) is not job
        return -1 if now >= job.expires or (overtaken and pause > 0) else pause

    def _wake(self) -> None:
        """After a change: wake whoever is in `wait`, and only those jobs whose pause it has ended."""
        self._changed.notify_all()
        for job in self._paused:
            if self._pause(job) <= 0:
                self._bells[job.key].notify()

    def _claim_ahead(self, rank: float, now: float) -> float:
        """For how many seconds a job of lower rank may still keep the processor."""
        for job in sorted(self._newest.values(), key=lambda job: job.rank):
            if job.rank < rank and job.due <= now:
                job.turn = job.turn or now
                if now < job.turn + PATIENCE:
                    return job.turn + PATIENCE - now
        return 0

    def _deliver(self) -> None:
        with DRAWING:
            while self._finished:
                with self._changed:
                    job, outcome = self._finished.popleft()
                try:
                    if time.monotonic() < job.expires:
                        outcome()
                except Exception as error:
                    job.failed(error)
                with self._changed:
                    if self._newest.get(job.key) is job:
                        del self._newest[job.key]
                    self._wake()
