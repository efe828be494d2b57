import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("FLH2EDU_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")


@pytest.fixture(scope="session")
def data():
    """The folder of public models, which is not part of the project."""
    if not (DATA / "expected.json").is_file():
        pytest.skip(f"the public models are not in {DATA}; set FLH2EDU_DATA to their folder")
    return DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything is at hand, so a skipped test is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped in CI: {report.longrepr}"
    return report
