"""The report in Chromium, with scripts off: on a screen, on a phone, by keyboard and in print."""

import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
BOTH = ["annuity_due", "whole_life_assurance"]
LAPTOP, PHONE = {"width": 1280, "height": 900}, {"width": 375, "height": 700}


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)


@pytest.fixture(scope="module")
def reports(study, deaths, true_table, tmp_path_factory):
    def by_plan(count):
        plans = (deaths(level=1 - number / 50, plan=f"p{number}") for number in range(count))
        return pd.concat(plans).assign(origin="simulated")

    members = pd.DataFrame({"age": [30, 70] * 20, "sum_assured": 1e6, "product": "annuity_due"})
    members["plan"] = ["p0", "p1", "p2", "p3"] * 9 + ["p0"] * 3 + ["unknown"]
    scheme = {"select": "scaled_table", "portfolio": members, "improvement": 0.01}
    scheme["valuation_year"] = scheme["base_year"] = 2025
    studies = {
        "one": study(deaths()),
        "four": study(by_plan(4), true_table, by="plan", **scheme),
        "many": study(by_plan(14), true_table, by="plan", select="scaled_table", products=BOTH),
    }
    with pytest.MonkeyPatch.context() as patch:
        saved = {"one": studies.pop("one").save(tmp_path_factory.mktemp("one"))}
        patch.setattr("frailgrad.report.drawing.figure_bytes", lambda figure: b"")
        saved |= {name: own.save(tmp_path_factory.mktemp(name)) for name, own in studies.items()}
    return saved


@pytest.fixture
def opened(browser, reports):
    context = browser.new_context(java_script_enabled=False, offline=True)

    def open_report(name, size=LAPTOP):
        page = context.new_page()
        page.set_viewport_size(size)
        page.goto((reports[name] / "report.html").as_uri())
        return page

    yield open_report
    context.close()


def pages_in(pdf):
    return len(re.findall(rb"/Type\s*/Page\b", pdf))


def tab_to(page, name):
    for _ in range(20):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.id || document.activeElement.textContent") == name:
            return
    pytest.fail(f"the keyboard does not reach {name}")


def groups_shown(page):
    return set(
        re.findall(r"plan = \w+", " ".join(page.locator(".group h3:visible").all_inner_texts()))
    )


@pytest.mark.parametrize("name", ["one", "four", "many"])
def test_the_answer_fills_one_screen_and_one_printed_page(opened, name):
    page = opened(name)
    first = page.locator(".first")
    box = first.bounding_box()
    assert box["y"] + box["height"] < LAPTOP["height"] and first.locator("svg.chart").count() == 1
    assert first.locator(".scroll").evaluate("x => x.scrollWidth <= x.clientWidth")
    assert pages_in(page.pdf(format="A4")) > 4, "what is folded away is printed too"
    page.evaluate("document.querySelectorAll('.section, footer').forEach(x => x.remove())")
    assert pages_in(page.pdf(format="A4")) == pages_in(page.pdf(format="Letter")) == 1


@pytest.mark.parametrize("name", ["one", "four", "many"])
def test_nothing_runs_off_a_phone(opened, name):
    page = opened(name, PHONE)
    page.evaluate("document.querySelectorAll('details').forEach(x => x.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_the_keyboard_chooses_a_group_and_unfolds_its_detail(opened):
    page = opened("four")
    assert groups_shown(page) == set()
    tab_to(page, "group")
    page.keyboard.press("ArrowDown")
    tab_to(page, "Life table")
    page.keyboard.press("Enter")
    assert groups_shown(page) == {"plan = p1"}
    page.select_option("#group", "all")
    assert len(groups_shown(page)) == 4


def test_any_of_many_groups_has_its_own_verdict_and_chart(opened):
    page = opened("many")
    page.select_option("#group", label="plan = p13 (table rejected)")
    page.locator("#findings").click()
    assert groups_shown(page) == {"plan = p13"}
    assert page.locator("#in-residuals svg.chart:visible").count() == 2
    assert "deaths are 74.0%" in page.locator("#in-findings .group:visible").first.inner_text()
