"""Lecturers put these addresses into their slides and course pages."""

from pathlib import Path

from .harness import Server

NOTEBOOKS = Path(__file__).resolve().parents[2] / "notebooks"


def test_every_page_and_picture_has_its_address(tmp_path):
    pages = sorted(path.name for path in NOTEBOOKS.glob("*.ipynb"))
    assert len(pages) >= 10
    with Server.flh2edu(tmp_path, "serve") as server:
        for start in ("", "login"):
            assert server.get(start, allow_redirects=False).status_code == 302
        assert server.get("", allow_redirects=False).headers["Location"] == "/voila/render/index.ipynb"
        # A page costs a kernel, so one is opened, and the others are looked up in the list.
        assert "jupyter-widgets" in server.get("voila/render/index.ipynb").text
        listed = server.get("voila/tree").text
        assert [page for page in pages if f"voila/render/{page}" not in listed] == []
        for picture in NOTEBOOKS.glob("pictures/*"):
            for route in ("render", "files"):
                assert "<svg" in server.get(f"voila/{route}/pictures/{picture.name}").text
