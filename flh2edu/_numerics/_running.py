"""How a computation runs: on one BLAS thread, open to interruption, and showing progress if it is long."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401 (SciPy's own BLAS must be loaded before the controller looks for libraries)
from threadpoolctl import LibController, ThreadpoolController

from ._system import Array

T = TypeVar("T")
_QUIET_SECONDS = 1.5
_poll: ContextVar[Callable[[], object] | None] = ContextVar("poll", default=None)


class Cancelled(BaseException):
    """Raised by a poll function to abandon the computation. No ``except Exception`` swallows it."""


@contextmanager
def interruptible(poll: Callable[[], object]) -> Iterator[None]:
    """Have the library call `poll` between its steps in this thread. `poll` may block, or raise Cancelled."""
    token = _poll.set(poll)
    try:
        yield
    finally:
        _poll.reset(token)


def checkpoint() -> None:
    """A place where a computation can be paused or abandoned."""
    if (poll := _poll.get()) is not None:
        poll()


@contextmanager
def progress(title: str) -> Iterator[None]:
    """Show that work goes on once it has taken a while, unless the caller already watches it."""
    if _poll.get() is not None:
        yield
        return
    started, bar = time.monotonic(), None

    def show() -> None:
        nonlocal bar
        if bar is not None:
            bar.update()
        elif time.monotonic() - started > _QUIET_SECONDS:
            from tqdm.auto import tqdm

            layout = "{desc}: {n_fmt} steps in {elapsed}; interrupt (Ctrl-C) to stop"
            bar = tqdm(desc=title, bar_format=layout, leave=False, disable=None)

    try:
        with interruptible(show):
            yield
    finally:
        if bar is not None:
            bar.close()


def patiently(function: Callable[..., T], matrix: Array, **keywords: Any) -> T:
    """Call a LAPACK routine. A long call runs aside, since Python cannot see Ctrl-C while inside one."""
    checkpoint()
    if min(matrix.shape) < 600:
        return function(matrix, **keywords)
    result: Future[T] = Future()

    def work() -> None:
        try:
            result.set_result(function(matrix, **keywords))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not wait([result], timeout=0.1).done:
        checkpoint()
    return result.result()


_lock = threading.Lock()
_computing: set[int] = set()  # the threads that are inside `one_thread`
_own_limits: dict[LibController, int] = {}  # the caller's settings, from before the first of them came in


@contextmanager
def one_thread() -> Iterator[None]:
    """Use one BLAS thread: small matrices run faster so, and the rounding is the same every time."""
    thread = threading.get_ident()
    if thread in _computing:
        yield
        return
    try:
        with _lock:
            if not _computing:
                _own_limits.update({library: library.num_threads for library in _blas_libraries()})
            _computing.add(thread)
            for library in _own_limits:
                _set_limit(library, 1)
        yield
    finally:
        with _lock:
            _computing.discard(thread)
            for library, limit in _own_limits.items():
                if not _computing or _limits_each_thread(library):
                    _set_limit(library, limit)


@cache
def _blas_libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _limits_each_thread(library: LibController) -> bool:
    """Whether a limit may hold only for the thread that set it, so that no other thread can lift it."""
    return library.internal_api == "mkl" or getattr(library, "threading_layer", None) == "openmp"


def _set_limit(library: LibController, limit: int) -> None:
    library.set_num_threads(limit)
    # threadpoolctl 3.8 lets no other thread change OpenBLAS's limit until this one has given up control.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()
