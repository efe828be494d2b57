"""A student without a browser: loads a Voilà page and talks to its widgets over the websocket."""

import json
import queue
import re
import threading
import uuid
from contextlib import suppress

import websocket
from jupyter_server.services.kernels.connection import base as wire

from .harness import PATIENCE

PROTOCOL = "v1.kernel.websocket.jupyter.org"  # what browsers speak; the older protocol has no name
PARTS = ["header", "parent_header", "metadata", "content"]


def kernel_in(html):
    """The id of a page's kernel."""
    return re.search(r'"kernelId": "([\w-]+)"', html)[1]


class Student:
    """`widgets` holds each widget's state by id, as the messages received so far have left it."""

    def __init__(self, server, name, protocol=PROTOCOL):
        self.server, self.session, self.widgets = server, uuid.uuid4().hex, {}
        page = server.get(f"voila/render/{name}")
        assert page.ok, page.status_code
        assert "error when executing cell" not in page.text, server.log
        assert "application/vnd.jupyter.widget-view+json" in page.text, "the page shows no widget"
        self.kernel = kernel_in(page.text)
        self.socket = connect(server, self.kernel, server.token, self.session, protocol)
        self.protocol = protocol
        self.inbox, self.has_all = queue.SimpleQueue(), False
        threading.Thread(target=self._listen, daemon=True).start()
        control = {"comm_id": uuid.uuid4().hex, "target_name": "jupyter.widget.control", "data": {}}
        self.send("comm_open", control, metadata={"version": "1.0.0"})
        self.send("comm_msg", {"comm_id": control["comm_id"], "data": {"method": "request_states"}})
        self.wait(lambda: self.has_all)

    def _listen(self):
        """Keep reading, as that also answers the server's pings."""
        with suppress(OSError, websocket.WebSocketException):
            while raw := self.socket.recv():
                self.inbox.put(raw)
        self.inbox.put(None)

    def send(self, kind, content, metadata=None):
        header = {"msg_id": uuid.uuid4().hex, "msg_type": kind, "session": self.session, "version": "5.3"}
        message = {"header": header, "parent_header": {}, "metadata": metadata or {}, "content": content}
        if self.protocol:
            parts = [json.dumps(message[part]).encode() for part in PARTS]
            self.socket.send_binary(wire.serialize_msg_to_ws_v1(parts, "shell"))
        else:
            self.socket.send(json.dumps({**message, "channel": "shell"}))

    def receive(self):
        raw = self.inbox.get(timeout=PATIENCE)
        assert raw, "the server closed the connection"
        if self.protocol:
            message = dict(
                zip(PARTS, map(json.loads, wire.deserialize_msg_from_ws_v1(raw)[1][:4]), strict=True)
            )
        else:
            message = wire.deserialize_binary_message(raw) if isinstance(raw, bytes) else json.loads(raw)
        kind, content = message["header"]["msg_type"], message["content"]
        data = content.get("data", {})
        assert kind != "error", content
        if kind == "comm_close":
            self.widgets.pop(content["comm_id"], None)
        elif data.get("method") == "update_states":
            self.has_all = True
            for key, model in data["states"].items():
                self.widgets.setdefault(key, {}).update(model["state"])
        elif "state" in data:
            self.widgets.setdefault(content["comm_id"], {}).update(data["state"])

    def wait(self, condition):
        while not condition():
            self.receive()

    def find(self, css_class=None, **state):
        """The id of the first widget with this CSS class and this state."""
        return next(
            key
            for key, widget in self.widgets.items()
            if state.items() <= widget.items()
            and (css_class is None or css_class in widget.get("_dom_classes", ()))
        )

    def set(self, key, **state):
        """Change a widget, as a browser would."""
        self.widgets[key].update(state)
        data = {"method": "update", "state": state, "buffer_paths": []}
        self.send("comm_msg", {"comm_id": key, "data": data})

    def vanish(self):
        """Go without a word, like a tab that crashes."""
        self.socket.abort()
        self.socket.shutdown()

    def leave(self):
        self.vanish()
        self.server.request("POST", f"voila/api/shutdown/{self.kernel}").raise_for_status()


def connect(server, kernel, token, session="visitor", protocol=PROTOCOL, **options):
    url = f"ws{server.url.removeprefix('http')}api/kernels/{kernel}/channels?session_id={session}"
    return websocket.create_connection(
        url + (f"&token={token}" if token else ""),
        subprotocols=[protocol] if protocol else None,
        timeout=PATIENCE,
        http_no_proxy=["*"],
        skip_utf8_validation=True,
        **options,
    )
