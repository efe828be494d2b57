import asyncio
import html
import re

import ipywidgets as ipw
import pytest

from flh2edu.widgets import Workbench
from flh2edu.widgets._sources import ModelSource

LONG = 120  # seconds; only a failing test waits that long


class Page:
    """Finds the parts of a widget as a user would see them."""

    def __init__(self, root):
        self.root = root

    def all(self, kind, widget=None):
        widget = widget or self.root
        if "flh2-hidden" in widget._dom_classes:
            return []
        inner = [part for child in getattr(widget, "children", ()) for part in self.all(kind, child)]
        return [widget, *inner] if isinstance(widget, kind) else inner

    def one(self, kind):
        return self.all(kind)[0]

    def control(self, description, index=0):
        return [part for part in self.all(ipw.Widget) if getattr(part, "description", "") == description][
            index
        ]

    @property
    def markup(self):
        return " ".join(part.value for part in self.all(ipw.HTML) if not part.value.startswith("<style"))

    @property
    def text(self):
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", self.markup)).split())

    @property
    def problems(self):
        return [html.unescape(text) for text in re.findall('role="alert">([^<]*)', self.markup)]


@pytest.fixture
def page_of():
    return Page


@pytest.fixture
def bench(page_of):
    page = page_of(Workbench("two-modes"))
    state = page.state = page.root.state
    state.methods = ["balanced", "gawronski"]
    source = page.one(ModelSource)

    def settle():
        assert source.runner.wait(LONG)
        assert state.wait(LONG)

    def upload(files):
        def send(buffers=(), **message):
            source.upload._handle_custom_msg(message, buffers)

        send(step="begin", names=list(files), size=sum(map(len, files.values())))
        for index, content in enumerate(files.values()):
            send([memoryview(content[:5])], step="piece", index=index)
            send([memoryview(content[5:])], step="piece", index=index)
        send(step="end")
        settle()

    page.settle, page.upload = settle, upload
    settle()
    yield page
    state.methods = []


@pytest.fixture(autouse=True)
def no_hidden_failures(caplog):
    """Widgets catch and log every unexpected error, so a test must look in the log."""
    yield
    assert [record.exc_info for record in caplog.get_records("call") if record.name == "flh2edu"] == []


@pytest.fixture(autouse=True)
def no_event_loop():
    """After a browser test, Playwright's loop stands still in this thread, and would pass for a kernel's."""
    loop = asyncio._get_running_loop()
    asyncio._set_running_loop(None)
    yield
    asyncio._set_running_loop(loop)
