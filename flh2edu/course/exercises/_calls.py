"""Watching which of the library's functions a student's function calls."""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from types import FrameType
from typing import Any


@contextlib.contextmanager
def calls_to(functions: Mapping[str, Callable[..., Any]]) -> Iterator[list[str]]:
    """The names of those functions that run meanwhile, under any alias and through any other function."""
    names = {inspect.unwrap(function).__code__: name for name, function in functions.items()}
    called: list[str] = []

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event == "call" and frame.f_code in names:
            called.append(names[frame.f_code])

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield called
    finally:
        sys.setprofile(before if callable(before) else None)  # cProfile's own cannot be set from Python
