"""Kernels that are forked from a "warm" process: one that has already imported what they all need.

Importing is most of a kernel's start. Forking is safe on Linux only; elsewhere, and whenever the warm
process fails, a kernel starts in the ordinary way.

The classes run in the server. `main` and the functions after it run in the warm process and its children.
Every kernel inherits what this module imports, so it imports neither Voilà nor Jupyter's server.
"""

import asyncio
import contextlib
import gc
import importlib
import json
import os
import pkgutil
import runpy
import signal
import sys
import threading
from typing import Any, NamedTuple

import psutil
from jupyter_client.provisioning import LocalProvisioner
from traitlets import Instance

_FORKED_KERNEL_ARGUMENTS = (
    # ipykernel watches its parent unless that is process 1. Here a thread watches the server instead.
    "--IPKernelApp.parent_handle=1",
    "--ext=ipywidgets",  # ipywidgets was imported before the kernel existed, so it must register now
)
_STDIN, _STDOUT, _STDERR = 0, 1, 2


class ForkRequest(NamedTuple):
    """How a kernel is to be started. Its command has the form `python -m MODULE ARGUMENTS`."""

    command: list[str]
    environment: dict[str, str]
    directory: str


class ForkedProcess(psutil.Process):
    """The part of `Popen`'s interface that Jupyter needs, for a process that is not the server's child."""

    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        """None while the process runs, and then 1: only a parent can learn the true exit status."""
        with contextlib.suppress(psutil.NoSuchProcess):
            if self.is_running() and self.status() != psutil.STATUS_ZOMBIE:
                return None
        return 1

    wait = poll  # Jupyter waits only once the process has ended

    def send_signal(self, number: int) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            super().send_signal(number)


class WarmProcess:
    """The server's handle on the warm process. It writes requests as lines of JSON, and reads process ids."""

    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None
        self._lock = asyncio.Lock()  # one request at a time, so that each answer goes to the right one

    async def start(self) -> None:
        """Start the warm process, on a platform where forking is safe."""
        if sys.platform != "linux":
            return
        # The write end stays open as long as the server lives, so a read returns when the server has gone.
        server_pipe, _ = os.pipe()
        self._process = await asyncio.create_subprocess_exec(
            sys.executable,
            "-c",
            f"import {__name__} as warm; warm.main({server_pipe})",
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            pass_fds=[server_pipe],
            cwd=os.path.dirname(__file__),  # so that no file of the working directory is imported
            start_new_session=True,
        )
        os.close(server_pipe)

    async def fork(self, request: ForkRequest) -> ForkedProcess | None:
        """A new kernel's process, or None if there is no warm process to fork it from."""
        async with self._lock:
            warm = self._process
            if warm is None or warm.stdin is None or warm.stdout is None or warm.stdout.at_eof():
                return None
            warm.stdin.write(json.dumps(request).encode() + b"\n")
            try:
                return ForkedProcess(int(await warm.stdout.readline()))
            except (ValueError, psutil.Error):  # the warm process, or the new kernel, has just died
                return None

    async def stop(self) -> None:
        """End the warm process. The kernels that were forked from it live on."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
            with contextlib.suppress(ProcessLookupError):
                self._process.kill()
            await self._process.wait()


class ForkingProvisioner(LocalProvisioner):
    """Launches one kernel: from the warm process if it can, and else in Jupyter's ordinary way."""

    warm = Instance(WarmProcess)

    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> Any:
        forked = await self.warm.fork(ForkRequest(cmd, kwargs["env"], str(kwargs["cwd"])))
        if forked is None:
            return await super().launch_kernel(cmd, **kwargs)
        self.process = forked
        self.pid = self.pgid = forked.pid
        return self.connection_info


def main(server_pipe: int) -> None:
    """Run the warm process: do the imports, and then fork a kernel for each request until the server ends."""
    # Requests and answers move to new file descriptors, apart from a kernel's stdin and stdout.
    requests = os.fdopen(os.dup(_STDIN))
    answers = os.dup(_STDOUT)
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    try:
        from setproctitle import setproctitle

        setproctitle("flh2edu: warm process")
        import_all()
    except ImportError:  # an ordinary kernel will report it, if a page needs that module
        return
    # Otherwise the garbage collector would write to every object, and each kernel would copy them all.
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # ended kernels leave no zombies
    for line in requests:
        pid = os.fork()
        if pid == 0:  # in the child
            os.close(answers)
            request = ForkRequest(*json.loads(line))
            setproctitle(" ".join(request.command))  # so that `ps` shows the kernel's command
            _run_kernel(request, server_pipe)
            return
        os.write(answers, b"%d\n" % pid)


def import_all() -> None:
    """Import what the pages need. None of it may start a thread, make a widget or read a lesson's text."""
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # a page has no debugger
    for name in ("ipykernel.kernelapp", "ipykernel.debugger", "scipy.optimize"):
        importlib.import_module(name)
    course = importlib.import_module("flh2edu.course")
    for module in pkgutil.iter_modules(course.__path__):
        if module.name.startswith("lesson"):
            importlib.import_module(f"flh2edu.course.{module.name}")


def _run_kernel(request: ForkRequest, server_pipe: int) -> None:
    """Turn a forked child into the kernel that a fresh start of the request's command would give."""
    threading.Thread(target=_exit_with_the_server, args=[server_pipe], daemon=True).start()
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.chdir(request.directory)
    os.environ.clear()
    os.environ.update(request.environment)
    importlib.import_module("numpy.random").seed()  # otherwise all students would get the same numbers
    module, *arguments = request.command[request.command.index("-m") + 1 :]
    sys.argv[1:] = [*arguments, *_FORKED_KERNEL_ARGUMENTS]
    runpy.run_module(module, run_name="__main__")


def _exit_with_the_server(server_pipe: int) -> None:
    os.read(server_pipe, 1)  # nothing is ever written, so this returns when the server's end closes
    os._exit(1)
