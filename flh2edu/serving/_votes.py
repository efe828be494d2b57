"""The addresses of a vote: /v/CODE for the class, and /lecturer/… for the browser that has the key.

None of them looks at the server's token, which students may know, and none starts a kernel.
"""

import ipaddress
import json
import re
import secrets
import socket
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import urlencode

import psutil
import segno
from jinja2 import Environment, FileSystemLoader
from tornado.web import RequestHandler

from ._address import EVERYWHERE, LOOPBACK, link
from ._ballots import Ballots, Refused
from ._environment import JUPYTER

_TEMPLATES = Environment(loader=FileSystemLoader(JUPYTER / "voila/templates/flh2edu"), autoescape=True)
_NO_SUCH_VOTE = "There is no vote at this address. Scan the code on the screen, or check what you typed."


class Votes(NamedTuple):
    """What the rest of the server needs to know of the votes."""

    routes: list
    lecturers_link: str  # makes a browser the lecturer's
    is_lecturer: Callable[[RequestHandler], bool]  # whether a request comes from such a browser


def set_up_votes(sockets: list[socket.socket], token: str) -> Votes:
    """A new key and a new voters' address, for the server on these sockets."""
    ballots, (host, port) = Ballots(), sockets[0].getsockname()[:2]
    shared = {"ballots": ballots, "host": host, "port": port, "token": token}
    routes = [
        (r"/[vV]/([^/]*)/?", Voter, shared),
        (r"/lecturer", Entrance, shared),
        (r"/lecturer/addresses", Addresses, shared),
        (r"/lecturer/vote", Lecturer, shared),
    ]
    lecturers_link = f"{link(EVERYWHERE.get(host, host), port, '')}lecturer?key={ballots.key}"
    return Votes(routes, lecturers_link, lambda handler: _has_key(handler, ballots, port))


def hosts_for_phones(host: str) -> list[str]:
    """The addresses at which other devices may reach a server that listens on `host`."""
    if host not in EVERYWHERE:
        return [] if host in (LOOPBACK, "::1") else [host]
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    found = [
        ipaddress.ip_address(address.address)
        for name, addresses in psutil.net_if_addrs().items()
        for address in addresses
        if name in up and address.family == family
    ]
    return [str(address) for address in found if not (address.is_loopback or address.is_link_local)]


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


def _key_cookie(port: int) -> str:
    return f"flh2edu-key-{port}"  # a browser shares its cookies among a host's ports


def _has_key(handler: RequestHandler, ballots: Ballots, port: int) -> bool:
    return _same(handler.get_cookie(_key_cookie(port)) or "", ballots.key)


class _Handler(RequestHandler):
    def initialize(self, ballots: Ballots, host: str, port: int, token: str) -> None:
        self.ballots, self.host, self.port, self.token = ballots, host, port, token

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Content-Security-Policy", "frame-ancestors 'none'")

    def check_xsrf_cookie(self) -> None:
        """Other sites cannot post here: a request needs a cookie that browsers keep from them."""

    def page(self, status: int = 200, **values: Any) -> None:
        self.set_status(status)
        self.finish(_TEMPLATES.get_template("vote.html").render(**values).encode(errors="replace"))


class Voter(_Handler):
    """The page on a phone. It asks every few seconds which vote is open."""

    def prepare(self) -> None:
        self.set_header("Connection", "close")  # Windows can watch only 512 connections at once
        if not _same(self.path_args[0].lower(), self.ballots.code):
            self.page(404, problem=_NO_SUCH_VOTE)

    @property
    def browser(self) -> str:
        name = self.get_cookie("flh2edu-voter") or ""
        return name if re.fullmatch("[0-9a-f]{32}", name) else ""

    def get(self, _: str) -> None:
        if "which" in self.request.arguments:
            self.finish({"vote": self.ballots.current.name if self.ballots.current else ""})
        else:
            self.show()

    def post(self, _: str) -> None:
        try:
            if not self.browser:
                raise Refused(
                    403, "Your answer was not counted. Allow cookies for this page, and answer again."
                )
            self.ballots.cast(self.browser, self.get_argument("vote", ""), self.get_argument("answer", ""))
        except Refused as refusal:
            self.show(refusal.status, str(refusal))
        else:
            self.redirect(f"/v/{self.ballots.code}", status=303)  # so that a reload sends nothing

    def show(self, status: int = 200, problem: str = "") -> None:
        if not self.browser:
            self.set_cookie("flh2edu-voter", secrets.token_hex(16), httponly=True, samesite="Lax")
        vote = self.ballots.current
        chosen = vote.chosen.get(self.browser) if vote else None
        self.page(status, code=self.ballots.code, vote=vote, chosen=chosen, problem=problem)


class Entrance(_Handler):
    """Moves the key from the link into a cookie, so that the projector never shows it."""

    def get(self) -> None:
        if not _same(self.get_argument("key", ""), self.ballots.key):
            return self.page(
                403, problem="Use the lecturer's link that flh2edu serve printed at its last start."
            )
        self.set_cookie(_key_cookie(self.port), self.ballots.key, httponly=True, samesite="Lax")
        self.set_cookie("flh2edu-lecturer", "1", samesite="Lax")  # tells a page that it is worth asking
        self.redirect("/login?" + urlencode({"token": self.token, "next": self.get_argument("next", "/")}))


class _Private(_Handler):
    def prepare(self) -> None:
        # A page of another origin cannot send this header.
        asked_by_our_page = "X-Flh2edu" in self.request.headers
        if not (asked_by_our_page and _has_key(self, self.ballots, self.port)):
            self.refuse(Refused(403, "Only the lecturer may do this. Open the lecturer's link again."))

    def refuse(self, refusal: Refused) -> None:
        self.set_status(refusal.status)
        self.finish({"problem": str(refusal)})


class Addresses(_Private):
    """The voters' address on each of this machine's networks, with its QR code."""

    def get(self) -> None:
        roots = [link(host, self.port, "") for host in hosts_for_phones(self.host)]
        here = self.get_argument("origin", f"http://{self.request.host}") + "/"
        # A name by which the lecturer came, as through a proxy, is the likeliest to work for the class too.
        if self.request.host_name not in (LOOPBACK, "localhost", "[::1]", "0.0.0.0"):
            roots.insert(0, here)
        addresses = []
        for root in dict.fromkeys(roots or [here]):
            address = f"{root}v/{self.ballots.code}"
            qr = segno.make_qr(address, error="m").svg_data_uri(light="white")
            addresses.append({"link": address, "qr": qr, "reachable": bool(roots)})
        self.finish({"addresses": addresses})


class Lecturer(_Private):
    """Opens, closes and discards votes on the question that the address names, and tells their state."""

    def get(self) -> None:
        vote, question = self.ballots.current, self.get_argument("question", "")
        now = vote and {"question": vote.question, "voters": len(vote.chosen)}
        self.finish(
            {
                "open": now,
                "results": self.ballots.results(question),
                "last": self.ballots.last_voters(question),
            }
        )

    def post(self) -> None:
        question = self.get_argument("question", "")
        try:
            match json.loads(self.request.body):
                case {"do": "open", "text": text, "answers": answers}:
                    self.ballots.open(question, text, answers)
                case {"do": "close"}:
                    self.ballots.close()
                case {"do": "discard"}:
                    self.ballots.discard(question)
                case _:
                    raise ValueError
        except ValueError:
            self.refuse(Refused(400, "That request is not one to open, close or discard a vote."))
        except Refused as refusal:
            self.refuse(refusal)
        else:
            self.get()
