"""The Explorer's settings in its address."""

import html
import math
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

import flh2edu as fl
from flh2edu.widgets import Explorer


@pytest.fixture
def visit(page_of, monkeypatch):
    pages = []

    def visit(query, *arguments, **keywords):
        monkeypatch.setenv("QUERY_STRING", query)
        pages.append(page_of(Explorer(*arguments, methods=["balanced"], **keywords)))
        pages[-1].state = pages[-1].root.state
        return pages[-1]

    yield visit
    for page in pages:
        page.state.methods = []


def link_of(page):
    """What a click on the button copies; None if it cannot be clicked."""
    button = page.control("copy link")
    if button.disabled:
        return None
    button.click()
    return html.unescape(re.search('data-copy="([^"]*)', page.markup)[1])


def test_an_address_gives_the_first_settings(visit):
    page = visit("token=secret&theme=dark&model=building&order=4&band=10,27&band=40,inf&method=gawronski")
    page.state.order = 6
    page.control("reset").click()
    assert (page.state.model.nstates, page.state.order) == (fl.examples.load("building").nstates, 4)
    assert (page.state.band, page.state.method) == (fl.Band([(10, 27), (40, math.inf)]), "gawronski")
    assert link_of(page) == "?model=building&order=4&band=10,27&band=40,inf&method=gawronski"


def test_a_copied_link_opens_the_same_settings(visit):
    random, page = np.random.default_rng(0), visit("", options={"effort": "quick"})
    for options in (
        {},
        {"feedthrough": "free", "margin": 1e-7},
        {"structure": "diagonal", "filter_order": 4},
    ):
        page.state.update(
            model="aircraft",
            order=int(random.integers(1, 9)),
            band=np.sort(10 ** random.uniform(-6, 20, 4)).reshape(2, 2),
            channel=tuple(random.integers(0, 2, 2)),
            options=options,
            **{name: bool(random.integers(2)) for name in ("phase", "zoom", "hz", "hidden")},
        )
        other = visit(link_of(page).removeprefix("?"), options={"effort": "quick"})
        assert (other.problems, other.state.settings()) == ([], page.state.settings())


@pytest.mark.parametrize(
    "query",
    [
        "model=../plant.mat",
        "model=%3Cimg+src%3Dx%3E",
        "order=1.5",
        "order=99",
        "order=",
        "band=2,1",
        "band=1",
        "band=nan,3",
        "band=1,2&" * 100,
        "method=os.system",
        "channel=3,0",
        "zoom=perhaps",
        "criterion=best",
        "keep=1%2B1",
        "feedthrough=bogus",
        "filter_order=1e9",
    ],
    ids=lambda query: query[:20],
)
def test_a_bad_value_gives_a_sentence_and_the_default(visit, query):
    page = visit(f"{query}&hz=1")
    (problem,) = page.problems
    assert problem.startswith(f"The link’s {query.split('=')[0]} ")
    assert "<img" not in page.markup
    assert link_of(page) == "?model=two-modes&order=2&band=0,1.7&method=balanced&hz=1"


def test_a_link_carries_the_criterion_and_the_kept_poles(visit):
    page = visit("")
    page.state.options = {"criterion": "peak", "keep": [-0.1 + 0.995j]}
    assert visit(link_of(page).removeprefix("?")).state.options == page.state.options


def test_a_link_names_no_model_but_an_example(visit):
    own, other = (fl.StateSpace.from_tf([1], [1, 3, pole]) for pole in (2, 1))
    page = visit("", own)
    assert link_of(page) == "?order=1&band=0,inf&method=balanced"
    page.state.model = other
    assert link_of(page) is None
    assert visit("order=3", link=False).state.order == 2


@pytest.mark.parametrize(
    "scene",
    [
        {"options": {"weights": (fl.StateSpace.from_tf([1], [1, 1]), None)}},
        {"options": {"start": fl.StateSpace.from_tf([1], [1, 1, 1])}},
        {"methods": {"balanced": "hankel"}},
    ],
)
def test_no_link_is_offered_that_would_open_other_results(visit, scene):
    page = visit("", presets={"Scene": scene})
    page.control("Scene").click()
    assert link_of(page) is None
    page.control("reset").click()
    assert link_of(page) == "?model=two-modes&order=2&band=0,1.7&method=balanced"


def test_on_binder_the_link_starts_a_session_of_its_own(visit, monkeypatch):
    monkeypatch.setenv("BINDER_LAUNCH_HOST", "https://mybinder.org/")
    monkeypatch.setenv("BINDER_REQUEST", "v2/gh/owner/repo/HEAD")
    monkeypatch.setenv("SCRIPT_NAME", "/user/owner-repo-x1/voila/render/notebooks/explorer.ipynb")
    link = urlsplit(link_of(visit("token=secret&order=3")))
    assert (link.netloc, link.path) == ("mybinder.org", "/v2/gh/owner/repo/HEAD")
    page = "voila/render/notebooks/explorer.ipynb?model=two-modes&order=3&band=0,1.7&method=balanced"
    assert parse_qs(link.query) == {"urlpath": [page]}
