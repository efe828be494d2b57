"""`flh2edu lab` copies the notebooks, and never loses a student's work."""

import signal
import uuid
from pathlib import Path

import pytest
import websocket

from flh2edu.core import Flh2Error
from flh2edu.serving._lab import copy_notebooks, default_folder

from .harness import LESSONS, Server, alive, until, write_notebook
from .student import connect


@pytest.fixture
def course(tmp_path):
    for name in ["a.ipynb", "b.ipynb", "exercises/c.ipynb", ".ipynb_checkpoints/a.ipynb"]:
        (file := tmp_path / "course" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(name)
        file.chmod(0o444)
    return tmp_path / "course"


def contents(folder):
    return {file.relative_to(folder).as_posix(): file.read_text("utf-8") for file in folder.rglob("*.ipynb")}


def test_changed_notebooks_are_kept_and_missing_ones_come_back(course, tmp_path):
    mine = tmp_path / "my" / "work"
    assert copy_notebooks(course, mine) == []
    assert (mine / "a.ipynb").stat().st_mode & 0o200
    (mine / "exercises/c.ipynb").write_text("my answer")
    (mine / "own.ipynb").write_text("my notes")
    (mine / "b.ipynb").unlink()
    assert copy_notebooks(course, mine) == [Path("exercises/c.ipynb")]
    assert contents(mine) == {
        "a.ipynb": "a.ipynb",
        "b.ipynb": "b.ipynb",
        "exercises/c.ipynb": "my answer",
        "own.ipynb": "my notes",
    }


def test_an_older_copy_gains_the_lessons_text_and_loses_nothing(tmp_path):
    mine = tmp_path / "mine"  # it has other versions of some notebooks, one of its own, and no text
    for name in ["index.ipynb", "4-minimising-the-error.ipynb", "exercises/dropped-since.ipynb"]:
        write_notebook(mine / name, f"# an older {name}")
    before = contents(mine)
    copy_notebooks(LESSONS, mine)
    assert before.items() <= contents(mine).items()
    texts = {f"text/{file.name}": file.read_bytes() for file in LESSONS.glob("text/*.md")}
    assert {name: (mine / name).read_bytes() for name in texts} == texts
    (mine / "text/common.md").write_text("translated")
    assert Path("text/common.md") in copy_notebooks(LESSONS, mine)
    assert (mine / "text/common.md").read_text() == "translated"


@pytest.mark.parametrize("name", ["flh2edu-notebooks", "my course"])
def test_inside_a_copy_lab_opens_that_copy(name, tmp_path, monkeypatch):
    copy_notebooks(LESSONS, tmp_path / name)
    for inside in (".", "exercises"):
        monkeypatch.chdir(tmp_path / name / inside)
        assert default_folder() == tmp_path / name
    for outside in (tmp_path, LESSONS):  # the course itself is not a student's copy
        monkeypatch.chdir(outside)
        assert default_folder() == outside / "flh2edu-notebooks"


def test_nothing_is_written_through_a_dangling_link(course, tmp_path):
    (mine := tmp_path / "mine").mkdir()
    (mine / "a.ipynb").symlink_to(tmp_path / "elsewhere")
    assert copy_notebooks(course, mine) == [Path("a.ipynb")]
    assert not (tmp_path / "elsewhere").exists()


def test_a_file_in_place_of_the_folder_is_explained(course):
    with pytest.raises(Flh2Error, match="Name a folder that you can write to"):
        copy_notebooks(course, course / "a.ipynb")


def test_lab_opens_the_index_needs_its_token_and_stops_at_one_ctrl_c(tmp_path):
    (mine := tmp_path / "flh2edu-notebooks").mkdir()
    (mine / "index.ipynb").write_text("changed")
    for place in (tmp_path, mine):
        (place / "voila.py").write_text(f"open({str(tmp_path / 'configured')!r}, 'w')")
    with Server.flh2edu(tmp_path, "lab") as server:
        assert server.http.get(server.url + "api/contents").status_code == 403
        assert "/lab/tree/index.ipynb" in server.get("", allow_redirects=False).headers["Location"]
        listed = {entry["name"] for entry in server.get("api/contents").json()["content"]}
        assert listed >= {notebook.name for notebook in LESSONS.glob("*.ipynb")}
        assert (mine / "index.ipynb").read_text() == "changed"
        assert "    index.ipynb\n" in server.log
        assert not (tmp_path / "configured").exists()

        quiet = server.log  # what a tab of an earlier run asks for, with and without a valid login
        for token in ("old", server.token):
            assert not server.http.get(f"{server.url}api/kernels/{uuid.uuid4()}?token={token}").ok
            with pytest.raises(websocket.WebSocketBadStatusException):
                connect(server, uuid.uuid4(), token)
        assert server.get("api/status").ok
        assert server.log == quiet

        started = server.request("POST", "api/kernels").json()["id"]
        connect(server, started, server.token).close()  # which waits for the kernel's first answer
        assert server.log == quiet
        (kernel,) = server.kernels().values()
        server.process.send_signal(signal.SIGINT)
        until(lambda: server.process.poll() is not None, "JupyterLab has ended")
        assert server.process.returncode == 0
        assert not alive(kernel)
