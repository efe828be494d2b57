"""The arguments of both commands. Bad ones get one clear message, before anything starts."""

import socket
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from flh2edu.cli import main
from flh2edu.core import Flh2Error
from flh2edu.serving import serve
from flh2edu.serving._startup import link, listen

from .harness import Server, until


@pytest.fixture
def busy():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        yield taken.getsockname()[1]


@pytest.mark.parametrize("command", ["serve", "lab"])
def test_a_busy_port_is_named_with_the_remedy(command, busy, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([command, "--port", str(busy), "--no-browser"]) == 2
    message = capsys.readouterr().err
    assert f"Port {busy} is already in use" in message
    assert "--port" in message
    assert list(tmp_path.iterdir()) == []


def test_without_a_port_a_busy_default_is_passed_over_aloud(busy, capsys):
    (free,) = listen("127.0.0.1", None, default=busy)
    with free:
        assert free.getsockname()[1] > busy
    assert f"Port {busy} is in use" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"port": 70000}, "no port 70000"),
        ({"port": -1}, "no port -1"),
        ({"max_kernels": 0}, "at least 1"),
        ({"host": "two..dots"}, "an address of this machine"),
    ],
)
def test_impossible_settings(arguments, message):
    with pytest.raises(Flh2Error, match=message):
        serve(**{"port": 0, "open_browser": False, **arguments})


def test_a_folder_must_exist_and_hold_a_notebook(tmp_path):
    with pytest.raises(Flh2Error, match="is not a folder"):
        serve(tmp_path / "missing", port=0, open_browser=False)
    with pytest.raises(Flh2Error, match="has no notebook"):
        serve(tmp_path, port=0, open_browser=False)


def test_links_are_valid_for_any_address_and_token():
    assert link("::1", 8866, "week 1&2") == "http://[::1]:8866/?token=week+1%262"


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for a browser is a shell script")
@pytest.mark.parametrize("command", ["serve", "lab"])
def test_by_default_a_browser_opens_on_the_index(command, tmp_path):
    (browser := tmp_path / "browser").write_text('#!/bin/sh\necho "$1" > "$0.new" && mv "$0.new" "$0.opened"')
    browser.chmod(0o755)
    with Server(tmp_path, "-m", "flh2edu", command, "--port", 0, env={"BROWSER": str(browser)}) as server:
        until((opened := tmp_path / "browser.opened").exists, "the browser is opened")
        address = opened.read_text().strip()
        if command == "serve":
            assert address == server.url
        else:  # a page that redirects, which keeps the token out of the list of processes
            redirect = Path(unquote(urlsplit(address).path)).read_text()
            assert f"lab/tree/index.ipynb?token={server.token}" in redirect
