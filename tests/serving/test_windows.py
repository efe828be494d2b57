"""What Windows does differently, simulated: no test here has run on Windows itself."""

import errno
import signal
import socket
import sys
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from flh2edu.core import Flh2Error
from flh2edu.serving import _startup

from .harness import Server, alive, until, write_notebook
from .student import Student

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the simulation is made for Linux")

WINDOWS = """
import mimetypes, select, selectors, signal, sys, threading

# A registry that calls scripts and styles plain text.
for suffix in (".js", ".css"):
    mimetypes.add_type("text/plain", suffix)

# Only `select`, for at most 512 sockets.
def limited(self, readers, writers, _, timeout):
    if max(len(readers), len(writers)) > 512:
        raise ValueError("too many file descriptors in select()")
    return select.select(readers, writers, [], timeout)
selectors.SelectSelector._select = limited
selectors.DefaultSelector = selectors.SelectSelector

# Ctrl-C arrives on another thread, and does not interrupt the main one. Ctrl-Break stands for SIGHUP.
threading.Thread(target=threading.Event().wait, daemon=True).start()
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
signal.SIGBREAK = signal.SIGUSR2
del signal.SIGHUP

from flh2edu.cli import main
sys.exit(main(sys.argv[1:]))
"""


def start(tmp_path, command):
    folder = write_notebook(
        tmp_path / "Åsa's Übung/a.ipynb", "import ipywidgets; ipywidgets.Text('hi')"
    ).parent
    (temporary := tmp_path / ("long" * 12)).mkdir()  # no room for socket files, so kernels use TCP
    arguments = [command, folder, "--port", 0, "--no-browser"]
    return Server(tmp_path, "-c", WINDOWS, *arguments, env={"TMPDIR": str(temporary)})


def test_serve_has_the_right_types_takes_600_sockets_and_stops_at_ctrl_c(tmp_path):
    with start(tmp_path, "serve") as server, ExitStack() as sockets:
        assert "javascript" in server.get("voila/static/voila.js").headers["Content-Type"]
        for _ in range(600):
            sockets.enter_context(socket.create_connection(("127.0.0.1", urlsplit(server.url).port)))
        student = Student(server, "a.ipynb")
        assert student.find(value="hi")
        assert any(link.laddr for link in server.kernels()[student.kernel].net_connections("tcp"))
        family = server.process.children(recursive=True)
        server.process.send_signal(signal.SIGINT)
        until(lambda: server.process.poll() is not None, "the server has ended")
        assert server.process.returncode == 0
        assert not any(map(alive, family))
        assert server.log.endswith("Press Ctrl-C to stop.\n")


@pytest.mark.parametrize(("command", "key"), [("serve", "SIGINT"), ("lab", "SIGUSR2")])
def test_an_idle_server_stops_at_ctrl_c_or_ctrl_break(tmp_path, command, key):
    with start(tmp_path, command) as server:
        assert "javascript" in server.get("voila/static/voila.js").headers["Content-Type"]
        server.process.send_signal(getattr(signal, key))
        until(lambda: server.process.poll() is not None, "the server has ended")
        assert server.process.returncode == 0


@pytest.mark.parametrize("code", [errno.EACCES, 10013])
def test_a_reserved_block_of_ports_is_passed_over(monkeypatch, capsys, code):
    def reserving(port, host, bind=_startup.bind_sockets):
        if 8800 <= port < 8900:
            raise OSError(code, "An attempt was made to access a socket in a way forbidden")
        return bind(port, host)

    monkeypatch.setattr(_startup, "bind_sockets", reserving)
    (free,) = _startup.listen("127.0.0.1", None, 8866)
    with free:
        assert f"reserved, so this is {free.getsockname()[1]}" in capsys.readouterr().out
    with pytest.raises(Flh2Error, match="port 8866: the system reserves it.*--port"):
        _startup.listen("127.0.0.1", 8866, 8866)
