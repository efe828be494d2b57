"""Who may do what in a vote, what it counts, and its limits."""

import random
import socket
from collections import Counter
from types import SimpleNamespace

import psutil
import pytest

from flh2edu.serving._votes import BallotBox, VoteRefused, hosts_for_phones

from .hall import Lecturer, Phone
from .harness import Server, write_notebook


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("votes")
    write_notebook(folder / "index.ipynb")
    with Server.flh2edu(folder, "serve", folder, "--host", "127.0.0.2") as server:
        yield server


@pytest.fixture(scope="module")
def lecturer(server):
    return Lecturer(server)


def test_neither_the_token_nor_the_voters_address_gives_the_lecturers_rights(server, lecturer):
    lecturer.open("rights")
    phone = Phone(lecturer.address)
    code = lecturer.address.rpartition("/")[2]
    for path in ["", "voila/render/index.ipynb", "voila/tree", f"?token={code}", f"lecturer?key={code}"]:
        assert phone.get(server.url + path).status_code == 403, path
    assert phone.get(f"{server.url}lecturer?key={server.token}").status_code == 403
    phone.headers.update({"Authorization": f"token {server.token}", "X-Flh2edu": "1"})
    assert phone.get(f"{server.url}voila/tree").ok
    for path in ["lecturer/vote", "lecturer/addresses"]:
        assert phone.get(server.url + path).status_code == 403
    assert phone.post(f"{server.url}lecturer/vote", json={"do": "close"}).status_code == 403
    # Nor does a form on another page, sent by the lecturer's own browser.
    assert lecturer.post(lecturer.api, json={"do": "close"}, headers={"X-Flh2edu": None}).status_code == 403
    assert lecturer.state()["open"] == {"question": "rights", "voters": 0}
    assert server.kernels() == {}


def test_a_browser_counts_once_and_the_counts_show_only_after_closing(lecturer):
    lecturer.open("once")
    first, second, late = (Phone(lecturer.address) for _ in range(3))
    assert [first.vote(0).status_code, first.vote(2).status_code, second.vote(2).status_code] == [200] * 3
    assert lecturer.state("once") == {"open": {"question": "once", "voters": 2}, "results": [], "last": 0}
    lecturer.open("once")
    refusal = late.vote(1)  # still on the first round's page
    assert (refusal.status_code, "was not counted" in refusal.text) == (409, True)
    assert lecturer.tell("once", do="close").json() == {"open": None, "results": [[0, 0, 2]], "last": 0}
    assert lecturer.tell("once", do="discard").json()["results"] == []


def test_bad_input_is_refused_in_words_and_text_stays_text(server, lecturer):
    lecturer.tell("text", do="open", text="Is <b>x</b> {{ 7*7 }}?", answers=['"><img src=x>', "\ud800no"])
    phone = Phone(lecturer.address.upper().replace("HTTP", "http"))  # as a phone's keyboard may type it
    assert "Is &lt;b&gt;x&lt;/b&gt; {{ 7*7 }}?" in phone.page
    assert "<img" not in phone.page
    assert {phone.vote(answer).status_code for answer in [-1, 2, "", "1.0", "١"]} == {400}
    phone.cookies.clear()
    assert "Allow cookies" in phone.vote(0).text
    for code in ["", "wrong0", "%C3%A9"]:
        missing = phone.get(f"{server.url}v/{code}")
        assert (missing.status_code, "no vote at this address" in missing.text) == (404, True)
    for answers in [["one"], ["x"] * 27, "ab", [1, 2], ["x" * 2001, "y"]]:
        assert lecturer.tell("text", do="open", text="?", answers=answers).status_code == 400
    assert {lecturer.post(lecturer.api, data=body).status_code for body in [b"", b"[]", b"\xff"]} == {400}
    assert lecturer.state()["open"] == {"question": "text", "voters": 0}
    assert "Traceback" not in server.log


def status_of(ballots, browser, answer=0):
    try:
        ballots.cast(str(browser), ballots.current.name, str(answer))
    except VoteRefused as refusal:
        return refusal.status
    return 200


def test_the_limits_on_voters_and_rate():
    clock = SimpleNamespace(now=0)
    ballots = BallotBox(lambda: clock.now)
    ballots.open("q", "?", ["a", "b"])
    assert [status_of(ballots, 0) for _ in range(6)] == [200] * 5 + [429]
    assert Counter(status_of(ballots, browser) for browser in range(1, 1002)) == {200: 999, 503: 2}
    assert Counter(status_of(ballots, browser, 1) for browser in range(1, 1000)) == {200: 996, 429: 3}
    clock.now = 10
    assert status_of(ballots, 0, 1) == 200
    ballots.close()
    assert ballots.results("q") == [[3, 997]]


def test_the_counts_are_each_browsers_last_answer_and_the_first_round_is_kept():
    generator, seconds = random.Random(1), iter(range(0, 10**6, 3))
    ballots, expected = BallotBox(lambda: next(seconds)), []
    for _ in range(6):
        ballots.open("q", "?", list("abcd"))
        answers = [(generator.randrange(30), generator.randrange(4)) for _ in range(80)]
        assert {status_of(ballots, *answer) for answer in answers} == {200}
        expected.append([Counter(dict(answers).values())[index] for index in range(4)])
    ballots.close()
    assert ballots.results("q") == [expected[0], *expected[-3:]]


def test_a_round_with_no_voter_does_not_report_the_count_of_the_one_before():
    ballots = BallotBox()
    for question, voters in [("q", 3), ("q", 0), ("other", 0), ("q", 0), ("other", 1), ("q", 2)]:
        ballots.open(question, "?", ["a", "b"])
        assert {status_of(ballots, browser) for browser in range(voters)} <= {200}
        ballots.close()
        assert ballots.last_voters(question) == voters
    assert ballots.results("q") == [[3, 0], [2, 0]]


def test_phones_are_sent_to_a_network_that_is_up(monkeypatch):
    cards = {"lo": "127.0.0.1", "wifi": "192.0.2.7", "cable": "192.0.2.8", "unplugged": "169.254.1.1"}
    addresses = {name: [SimpleNamespace(family=socket.AF_INET, address=ip)] for name, ip in cards.items()}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: addresses)
    monkeypatch.setattr(
        psutil, "net_if_stats", lambda: {n: SimpleNamespace(isup=n != "cable") for n in cards}
    )
    assert hosts_for_phones("0.0.0.0") == ["192.0.2.7"]
    assert hosts_for_phones("127.0.0.1") == []
