"""comparison.html as its reader sees it, against the two studies' own files."""

import html
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from frailgrad.cli import main
from frailgrad.compare.changes import compare
from frailgrad.compare.comparison import Comparison
from frailgrad.compare.page import comparison_page
from frailgrad.report.results import Results
from tests.study.sult import valued

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RELEASED = sorted((Path(__file__).parents[1] / "released").glob("format-*/results"))
ODD = "<script>x"


def page_of(old, new):
    return comparison_page(Comparison(old, new, compare(old, new), ("last", "this")), None)


def words(source):
    source = re.sub(r"<(style|svg).*?</\1>", "", source, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", source)).split())


def first_screen(source):
    return words(source.partition("<nav")[0])


def part(source, name):
    return words(source.partition(f'id="in-{name}"')[2].partition('<details class="section"')[0])


def annuities(results):
    return results.table("epv").query("product == 'annuity_due' and age == 65")["value"].to_numpy()


@pytest.fixture(scope="module")
def one(study, deaths):
    """A heavier year is added, and the rate of interest falls."""
    first = deaths(year=2020, origin="simulated")
    both = pd.concat([first, deaths(level=1.2, year=2021, origin="simulated")])
    return study(first), study(both), study(both, interest=0.04)


@pytest.fixture(scope="module")
def many(study, deaths, true_table):
    """The first plan does not move, and the last moves most. The new study lacks one."""

    def run(step, *more):
        plans = [deaths(level=1 + step * number, plan=f"p{number:02}") for number in range(14)]
        return study(pd.concat([*plans, *more]), true_table, by="plan", valuation_ages=65)

    return run(0, deaths(plan=ODD)), run(0.02)


@pytest.fixture(scope="module")
def scheme(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheme")
    members = pd.DataFrame({"id": [1, 2, 3], "age": [60, 70, 80], "amount": 1e6})
    later = members.assign(age=members["age"] + 1)[:2]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("frailgrad.report.drawing._files", lambda *given: {})
        patch.setattr("frailgrad.report.study_page.render", lambda *given: b"")
        valued(members, valuation_year=2024).save(folder / "old")
        valued(later, valuation_year=2025, interest=0.04).save(folder / "new")
    assert main(["compare", *(str(folder / x) for x in ("old", "new")), "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def pages(one, many, scheme):
    return {
        "one": page_of(one[0], one[2]),
        "many": page_of(*many),
        "scheme": (scheme / "comparison.html").read_text(encoding="utf-8"),
    }


def test_it_leads_with_the_main_value_and_its_causes_by_size(one, pages):
    [old], [between], [new] = map(annuities, one)
    first = first_screen(pages["one"])
    assert "(simulated data)" in first and "Old last New this" in first
    assert (
        f"Annuity-due at 65 rises by {new / old - 1:.2%}, from {old:#.5g} to {new:#.5g}. "
        "The largest cause is interest."
    ) in first
    assert (
        f"Interest {(new - between) / old:+.2%} New data {between / old - 1:+.2%} "
        f"All together {new / old - 1:+.2%}"
    ) in first
    before, after = (own.life_table.set_index("age")["qx"][65] for own in one[::2])
    assert f"{after / before - 1:+.2%} {before:.5f} → {after:.5f}" in first
    assert "Verdict Gompertz: accepted" in first and "Interest: 5% → 4%." in first
    assert "On 2021 alone, the old graduation is rejected, with A/E 120.0%" in first


def test_the_detail_has_the_numbers_of_the_studies(one, pages):
    old, _, new = one
    for before, after in zip(old.epv.itertuples(), new.epv.itertuples(), strict=True):
        limits = f"{before.lower:#.4g} to {before.upper:#.4g}"
        row = f"at {before.age} {before.value:#.5g} {limits} {after.value:#.5g}"
        assert row in part(pages["one"], "epvs")
    deaths = [own.exposure["deaths"].sum() for own in (old, new)]
    assert f"{deaths[0]:,.0f} {deaths[1]:,.0f} 50,000.0 100,000.0" in part(pages["one"], "exposure")
    assert "All the new experience 110.0%" in part(pages["one"], "retest")
    assert "Gompertz alpha 5e-05 5.5e-05" in part(pages["one"], "models")


def test_the_liability_comes_first_with_its_steps_by_size(scheme, pages):
    first = first_screen(pages["scheme"])
    old, new = (
        pd.read_csv(scheme / name / "portfolio_totals.csv")["value"].iloc[-1]
        for name in ("old", "new")
    )
    assert (
        f"The liability falls by {old - new:,.0f} ({1 - new / old:.2%}), from {old:,.0f}" in first
    )
    assert f"{new:,.0f} at 1 January 2025" in first
    steps = pd.read_csv(scheme / "compared_liability.csv").query("change.abs() > 0")
    steps = steps.sort_values("change", key=abs, ascending=False)
    rows = [f"{x.description} {x.change:+,.0f} {x.change / old:+z.2%}" for x in steps.itertuples()]
    assert len(rows) > 3 and " ".join([*rows, f"All together {new - old:+,.0f}"]) in first
    assert "taken to have ended by death" in first
    assert "data:image/png" in pages["scheme"].partition("<nav")[0]


def test_many_groups_are_summed_up_and_those_that_moved_most_are_shown(many, pages):
    first, source = first_screen(pages["many"]), pages["many"]
    change = annuities(many[1])[-1] / annuities(many[0])[-1] - 1
    assert f"between {change:+.2%} and +0.00% across the 14 groups. The only cause is new" in first
    whole = "plan == 'p13' and model == 'table' and split == 'all'"
    old, new = (own.actual_expected.query(whole)["ratio"].item() for own in many)
    assert f"Lowest, plan = p13 {100 * (new - old):+.1f} points {old:.1%} → {new:.1%}" in first
    assert "Highest, plan = p00 no change" in first and "p05" not in first
    assert re.search(r"Gompertz: accepted[\w ]* in all 15 groups", first)
    assert "Your table: rejected in" in first
    assert f"Only the old study has plan = {ODD}, which" in first and "<script" not in source
    shown = re.findall(r"plan = (\w+) Age", part(source, "rates"))
    assert shown == [f"p{number:02}" for number in range(13, 1, -1)]
    assert all(f"plan = p{number:02}" in part(source, "epvs") for number in range(14))


@pytest.mark.parametrize("name", ["one", "many", "scheme"])
def test_it_has_words_and_no_identifiers_and_every_link_leads_somewhere(pages, name):
    source = pages[name]
    assert not re.findall(r"`|\bnan\b|\b[a-z]+_\w+\b(?!\.csv)", words(source))
    links = set(re.findall(r'href="([^"]*)"', source))
    assert links == {f"#{name}" for name in re.findall(r'id="(in-\w+)"', source)}


def test_different_lives_are_not_compared(study, lives):
    few = lives[:1500].assign(plan=lambda rows: rows["sex"].map({"M": "b", "F": "c"}))
    old, new = (study(own, covariates="plan") for own in (few, few.replace({"b": "z"})[1:]))
    first = first_screen(page_of(old, new))
    assert "so they are not compared" in first and "Main values" not in first


def test_studies_with_other_groups_say_that_no_table_matches(one, many):
    first = first_screen(page_of(one[0], many[1]))
    assert "so no table matches" in first and "in all 14 groups" in first


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.parent.name)
def test_the_folder_of_a_release_does_not_differ_from_itself(folder):
    first = first_screen(page_of(Results.open(folder), Results.open(folder)))
    unmoved = "The liability stays at" if "Liability" in first else "No main value moved."
    assert unmoved in first and "No setting. The files are the same." in first


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_it_prints_its_answer_on_one_page_and_works_on_a_phone_and_by_keyboard(pages):
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        phone = {"width": 375, "height": 700}
        page = browser.new_page(java_script_enabled=False, offline=True, viewport=phone)
        for name, source in pages.items():
            page.set_content(source)
            page.locator("nav a").last.focus()
            page.keyboard.press("Tab")
            page.keyboard.press("Enter")
            assert page.locator(".section[open]").count() == 1, name
            page.evaluate("document.querySelectorAll('details').forEach(x => x.open = true)")
            assert page.evaluate("document.documentElement.scrollWidth") <= phone["width"], name
            page.evaluate("document.querySelectorAll('.section, footer').forEach(x => x.remove())")
            assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 1, name


def test_a_rating_does_not_make_other_lives_of_those_that_are_valued(study, lives):
    settings = {"covariates": "sex", "valued_life": "all"}
    old, new = (study(lives[:1500], rating={"multiple": x}, **settings) for x in (1, 1.5))
    least, most = sorted(1 - annuities(new) / annuities(old))
    assert f"falls by between {least:.2%} and {most:.2%} across the 2 valued lives" in (
        first_screen(page_of(old, new))
    )


def test_a_change_of_the_valued_life_names_both(study, lives):
    old, new = study(lives[:1500]), study(lives[:1500], covariates="sex")
    assert re.search(r"Old: all lives\. New: sex = \w+\.", first_screen(page_of(old, new)))


def test_a_retest_keeps_its_reservations(study, deaths):
    """The added year is 2.2 standard errors heavy, which fails a test but does not reject."""
    first = pd.concat([deaths(year=2020, plan=plan) for plan in "ab"])
    level = 1 + 2.2 / np.sqrt(deaths()["deaths"].sum())
    both = pd.concat([first, *(deaths(level=level, year=2021, plan=plan) for plan in "ab")])
    shown = first_screen(page_of(study(first, by="plan"), study(both, by="plan")))
    assert "the old graduation is accepted with reservations in both groups" in shown
    assert "Its 95% interval excludes 100% in 2 of them." in shown
