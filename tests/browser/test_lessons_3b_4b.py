"""What only a browser shows of the two lessons on the mathematics."""

import math

import pytest
from playwright.sync_api import expect


def reveal(page, css_class):
    step = page.locator(css_class)
    step.get_by_role("radio").first.check()
    step.get_by_role("button", name="Commit and see").click()
    return step


def test_the_wedge_has_its_true_angle_and_follows_a_drag_on_a_phone(visitor):
    page = visitor.lesson("3b-from-an-integral-to-a-logarithm.ipynb", width=390, height=844)
    step = reveal(page, ".flh2-angle")
    expect(step.locator(".flh2-readout")).to_contain_text("157°")
    step.get_by_role("button", name="Reset").click()
    expect(step.locator(".flh2-readout")).to_contain_text("90°")

    wedge = step.locator('.flh2-plot .line[style*="--flh2-green"]').first
    page.wait_for_function("(wedge) => wedge.getBBox().width > 20", arg=wedge.element_handle())
    width, height = wedge.evaluate("(wedge) => [wedge.getBBox().width, wedge.getBBox().height]")
    assert math.degrees(2 * math.atan(height / 2 / width)) == pytest.approx(90, abs=2)

    cross = step.locator(".flh2-plot .dot").first
    cross.hover()
    box = cross.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 - width, box["y"] + box["height"] / 2, steps=4)
    page.mouse.up()
    expect(step.locator(".flh2-readout")).to_contain_text("53°")  # 2 arctan(1/2), from −1 + 1.5i
    assert page.errors == []


def test_a_click_on_a_block_typesets_its_equation(visitor):
    page = visitor.lesson("4b-the-cost-and-its-gradient.ipynb")
    step = reveal(page, ".flh2-blocks")
    step.get_by_role("button", name="YΩ changed T").click()
    equation = step.locator(".flh2-views .flh2-equation")
    expect(equation).to_contain_text("(23e)")
    expect(equation.locator("mjx-container")).to_be_visible()
    expect(page.locator("mjx-merror")).to_have_count(0)
    assert page.errors == []
