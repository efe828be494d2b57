"""Tables 1 and 2 of Petersson and Löfberg, as printed."""

import pytest

import flh2edu as fl

SETTINGS = {"two-modes": (2, (0, 1.7)), "three-masses": (3, (1.5, 3.2))}


@pytest.mark.parametrize(
    ("name", "method", "errors", "pole"),
    [
        ("two-modes", "hankel", (1.77, 1.01, 1.00), -0.00159),
        ("two-modes", "hankel-filtered", (2.93, 1.67, 2.14), -0.0403),
        ("two-modes", "modified-gawronski", (1.77, 1.01, 1.00), -0.00151),
        ("two-modes", "gawronski", (0.0914, 0.0521, 0.0335), -0.0988),
        ("two-modes", "petersson", (0.0851, 0.0485, 0.0326), -0.0994),
        ("three-masses", "hankel", (0.927, 3.05, 0.959), -0.00354),
        ("three-masses", "hankel-filtered", (0.458, 1.50, 1.71), -0.0202),
        ("three-masses", "modified-gawronski", (0.310, 1.02, 0.989), -0.00378),
        ("three-masses", "gawronski", (0.0330, 0.109, 0.0436), -0.0286),
        ("three-masses", "petersson", (0.0272, 0.0894, 0.0534), -0.0286),
    ],
)
def test_a_row_of_the_tables(name, method, errors, pole):
    result = fl.reduce(fl.examples.load(name), *SETTINGS[name], method)
    assert (result.error, result.relative_error, result.relative_peak_error) == pytest.approx(
        errors, rel=0.006
    )
    assert result.max_real_pole == pytest.approx(pole, rel=0.015)


@pytest.mark.parametrize("method", ["petersson", "optimized"])
def test_what_a_free_d_buys_in_example_1(method):
    G = fl.examples.load("two-modes")
    kept, free = (fl.reduce(G, 2, (0, 1.7), method, feedthrough=choice) for choice in ("keep", "free"))
    assert (kept.error, free.error) == pytest.approx((8.512e-2, 9.598e-3), rel=1e-4)
    assert (kept.changes_feedthrough, free.changes_feedthrough) == (False, True)
