"""What a visitor can ask for: a notebook, a picture, a list of notebooks. All else is refused in words."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote_plus, urlencode

from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.base.handlers import APIHandler
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from tornado.ioloop import IOLoop
from tornado.web import HTTPError, authenticated
from voila.handler import BaseVoilaHandler, VoilaHandler
from voila.tornado.kernel_websocket_handler import VoilaKernelWebsocketHandler
from voila.tornado.treehandler import TornadoVoilaTreeHandler

from ._environment import INDEX

# The only files that can be fetched.
PICTURES = {
    "gif": "image/gif",
    "jpeg": "image/jpeg",
    "jpg": "image/jpeg",
    "png": "image/png",
    "svg": "image/svg+xml",
    "webp": "image/webp",
}

REFUSALS = {
    400: ("This notebook cannot be read", "The file is damaged. Please tell your lecturer."),
    403: (
        "You need the whole link",
        "Open today’s link from your lecturer, including its “?token=…”. "
        "If the server has been restarted, an earlier link may not work.",
    ),
    404: ("There is no such page", "Check the address, or go back to the start."),
    500: ("Something went wrong", "Reload the page. If that does not help, tell your lecturer."),
    503: (
        "The server is full",
        "Every open page takes a place, so close the ones that you do not need. "
        "This page tries again every 15 seconds. The lecturer’s link opens the server even now.",
    ),
}
WRONG_TOKEN = (
    "That token is wrong",
    "It is mistyped, or it is from before the server was restarted. Ask your lecturer for today’s link.",
)
DID_NOT_START = '<script>update_loading_text(0, 0, "Python did not start. Reload the page.")</script>'
_GOING_AWAY = 1001  # the code with which a browser closes the websocket of a page that it leaves
_TOKEN = re.compile(r"\btoken=([^&#\s]+)")
_KEY = re.compile(r"/lecturer\?key=(\w+)")


class Page(BaseVoilaHandler):
    """What all our pages share."""

    async def prepare(self) -> None:
        # Voilà copies the theme's name into the page unescaped.
        if self.get_argument("theme", "light") not in ("light", "dark"):
            del self.request.arguments["theme"]
        await super().prepare()

    def find(self, path: str, is_right_kind: Callable[[Path], bool]) -> Path:
        """Refuse a path that is hidden or leads out of the served folder, also through a symbolic link."""
        folder = Path(self.contents_manager.root_dir)
        if PureWindowsPath(path).root:  # Windows would call another machine to resolve //name/file
            raise HTTPError(404)
        with suppress(OSError, RuntimeError, ValueError):
            found = (folder / path).resolve()
            hidden = any(part.startswith(".") for part in found.relative_to(folder).parts)
            if is_right_kind(found) and not hidden:
                return found
        raise HTTPError(404)

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        title, advice = REFUSALS.get(status_code, REFUSALS[500])
        template = self.get_template("refusal.html")
        self.finish(template.render(status=status_code, title=title, advice=advice))


class Home(Page):
    @authenticated
    def get(self) -> None:
        has_index = Path(self.contents_manager.root_dir, INDEX).is_file()
        theme = "?theme=dark" if self.get_argument("theme", "") == "dark" else ""
        self.redirect((f"/voila/render/{INDEX}" if has_index else "/voila/tree") + theme)


class AskForToken(Page):
    """Where a visitor without the token is sent. Its box takes the token, a whole link, or the lecturer's."""

    @allow_unauthenticated
    def get(self) -> None:
        wanted, typed = self.get_argument("next", "/"), self.get_argument("token", "")
        if not re.fullmatch(r"/(\w[!-~]*|\?[!-~]*)?", wanted, re.ASCII):  # a page of this server only
            wanted = "/"
        if key := _KEY.search(typed):
            self.redirect("/lecturer?" + urlencode({"key": key[1], "next": wanted}))
        elif self.current_user:
            self.redirect(wanted)
        elif pasted := _TOKEN.search(typed):
            self.redirect("/login?" + urlencode({"token": unquote_plus(pasted[1]), "next": wanted}))
        else:
            title, advice = WRONG_TOKEN if typed or _TOKEN.search(wanted) else REFUSALS[403]
            self.set_status(403)
            template = self.get_template("refusal.html")
            self.finish(template.render(status=403, title=title, advice=advice, wanted=wanted))


class Missing(Page):
    def get(self) -> None:
        raise HTTPError(404)


class Listing(Page, TornadoVoilaTreeHandler):
    @authenticated
    async def get(self, path: str) -> None:
        self.find(path, Path.is_dir)
        await super().get(path)


class PictureFile(Page):
    @authenticated
    def get(self, path: str) -> None:
        file = self.find(path, Path.is_file)
        self.set_header("Content-Type", PICTURES[Path(path).suffix[1:].lower()])
        self.set_header("Content-Security-Policy", "sandbox")  # an SVG may hold a script
        self.finish(file.read_bytes())


class Notebook(Page, VoilaHandler):
    """Runs a notebook in a kernel of its own, and sends the page cell by cell."""

    abandoned = False

    @authenticated
    async def get(self, path: str) -> None:
        self.find(path, Path.is_file)
        kernels = self.kernel_manager
        # A browser asks for the next page before the last one has gone, so page.js names the one that goes.
        leaving = self.get_cookie("flh2-leaving") if kernels.full else None
        is_lecturer = self.settings["is_lecturer"](self) and not kernels.closed
        if kernels.full and not kernels.is_open(leaving) and not is_lecturer:
            self.log.warning("A visitor was turned away: %d pages are open (--max-kernels).", kernels.limit)
            raise HTTPError(503)
        with kernels.reserve() as kernel_id:
            if kernels.is_open(leaving):
                await kernels.end(leaving)
            async for html in self.get_generator(path):
                # Voilà sends heartbeats while it waits: for ever, if the kernel died as it started.
                if "voila_heartbeat()" in html and (self.abandoned or kernel_id not in kernels):
                    self.write(DID_NOT_START)
                    break
                self.write(html)
                self.flush()
        if self.abandoned:  # a page that never arrived cannot end its own kernel
            await kernels.end(kernel_id)

    def on_connection_close(self) -> None:
        self.abandoned = True


class Leave(APIHandler):
    """What a page calls as it closes."""

    @authenticated
    async def post(self, kernel_id: str) -> None:
        kernels = self.settings["kernel_manager"]
        if kernel_id not in kernels.loading:  # or Notebook ends it, between two cells
            await kernels.end(kernel_id)


class Channels(VoilaKernelWebsocketHandler):
    """A page's websocket."""

    def write_message(self, message: Any, binary: bool = False) -> Any:
        # Voilà reads any binary message as the newer protocol's. One of the older would freeze the server.
        if binary and not self.selected_subprotocol:
            return KernelWebsocketHandler.write_message(self, message, binary)
        return super().write_message(message, binary)

    def on_close(self) -> None:
        super().on_close()
        # Firefox may stop a page before it calls Leave. Other browsers may send this code for a hidden tab.
        if self.close_code == _GOING_AWAY and "Firefox/" in self.request.headers.get("User-Agent", ""):
            kernels = self.kernel_manager
            IOLoop.current().call_later(kernels.time_to_return, kernels.end_if_unused, self.kernel_id)
