"""What a study comes to, on the report's first screen and in the terminal's last lines."""

import html
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import frailgrad
from frailgrad.models import Model
from frailgrad.models.baselines import BASELINES, Gompertz
from frailgrad.models.frailties import FRAILTIES, Gamma
from frailgrad.models.model import model_name
from frailgrad.report.words import model_words, plain, prose
from frailgrad.resources import ROOT
from frailgrad.simulation import simulate

pytestmark = pytest.mark.usefixtures("no_figures")


def source_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def words_in(source):
    source = re.sub(r"<style.*?</style>|<svg.*?</svg>", "", source, flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", source)).split())


def first_screen(folder):
    return words_in(source_of(folder).split("<nav")[0])


def warnings_of(results):
    return [line for line in results.summary().splitlines() if line.startswith("Warning: ")]


def annuity(q, interest=0.05):
    alive = np.append(1, np.cumprod(1 - np.asarray(q))[:-1])
    return alive @ (1 + interest) ** -np.arange(len(alive))


@pytest.fixture(scope="module")
def example():
    census = ROOT / "data" / "examples" / "simulated_census.csv"
    return frailgrad.run(census, period=("2015-01-01", "2024-12-31"), by="sex")


def test_the_example_warns_of_nothing_but_being_simulated(example, saved):
    assert warnings_of(example) == ["Warning: The data is simulated, not observed."]
    assert "Before you use" not in first_screen(saved(example))
    assert "Tables cross by sex" in words_in(source_of(saved(example)))


def test_the_first_screen_has_the_values_and_no_ratio_that_is_so_by_construction(example, saved):
    shown, terminal = first_screen(saved(example)), example.summary().split("\n\n")[-1]
    for row in example.epv.query("product == 'annuity_due' and age == 65").itertuples():
        for text in (shown, terminal):
            assert f"{row.value:.3f}" in text and f"{row.lower:.3f} to {row.upper:.3f}" in text
    assert "A/E" not in shown and shown.count("Accepted") == 1 and len(shown.split()) < 200
    assert len(terminal.splitlines()) < 8


def test_the_page_has_words_and_no_identifier_of_a_model_or_a_test(example, saved):
    source = re.sub(r"<code>.*?</code>", "", source_of(saved(example)))
    text = words_in(source)
    names = {*example.fits["model"], *example.tests["test"], *example.epv["product"]}
    assert [name for name in names if "_" in name and name in text] == []
    assert "Gompertz with gamma frailty" in text and "`" not in text


def test_a_scheme_leads_with_its_multiple_and_its_liability(study, deaths, true_table, saved):
    members = pd.DataFrame({"age": [65, 80], "sum_assured": [1000, 3000], "product": "annuity_due"})
    results = study(
        deaths(level=1.128),
        true_table,
        select="scaled_table",
        portfolio=members,
        products=["annuity_due", "whole_life_assurance", "term_assurance"],
    )
    q = 1 - (1 - true_table["qx"]) ** 1.128
    value = 1000 * annuity(q[65:]) + 3000 * annuity(q[80:])
    shown = first_screen(saved(results))
    assert re.search(r"The basis is 112\.[78]% of", shown) and "assurance" not in shown
    stated = re.search(r"Liability ([\d,]+) 95% interval", shown)[1]
    assert float(stated.replace(",", "")) == approx(value, rel=3e-4)
    assert f"is {stated} (" in results.summary()


def test_values_on_a_rejected_table_say_so(study, deaths, true_table, saved):
    results = study(deaths(level=1.12), true_table, select="table")
    for text in (first_screen(saved(results)), results.summary()):
        assert "Rejected: deaths are 112.0% of those expected overall" in text
        assert "These values rest on rates that the audit rejects." in text


@pytest.mark.parametrize(("highest", "is_material"), [(0.1, True), (0.38, False)])
def test_a_warning_on_the_oldest_ages_has_its_size(
    study, deaths, true_table, saved, highest, is_material
):
    ages = true_table["age"]
    q = true_table["qx"].mask(ages >= 100, highest).mask(ages == 120, 1)
    table = true_table.assign(qx=q)
    results = study(deaths(range(50, 95)), table, select="table", valuation_ages=[95])
    usual = q.mask(ages.between(100, 119), np.maximum(q, np.interp(ages, [100, 110], [0.25, 0.4])))
    size = f"would change the annuity-due at 95 by {annuity(usual[95:]) / annuity(q[95:]) - 1:+.1%}"
    assert size in words_in(source_of(saved(results)))
    assert (size in first_screen(saved(results))) == is_material
    assert any(size in line for line in warnings_of(results)) == is_material


def test_rejected_rows_are_a_warning_with_their_share(study, lives, saved):
    rows = lives[:1000].assign(exit_age=lives["exit_age"].mask(lives.index < 30, 1))
    with pytest.warns(UserWarning, match="30 of 1,000 rows were rejected"):
        results = study(rows.assign(died=rows["died"].mask(rows.index < 30, 0)))
    assert "30 of 1,000 rows (3.0%) were rejected" in first_screen(saved(results))


def test_what_holds_for_every_group_is_said_once(study, deaths):
    data = pd.concat([deaths(range(50, 75), plan=plan) for plan in "abc"])
    results = study(data, by="plan", valuation_ages=[65])
    assert results.summary().count("All 3 groups: Gompertz") == 1
    [beyond] = [line for line in warnings_of(results) if "outside the data" in line]
    assert "plan" not in beyond


def test_many_groups_are_counted_and_the_rejected_named(study, deaths, true_table):
    levels = {f"p{number}": 1 + number / 1000 for number in range(7)} | {"bad": 0.7}
    data = pd.concat([deaths(level=level, plan=plan) for plan, level in levels.items()])
    data.loc[data["plan"] != "bad", "deaths"] += np.random.default_rng(0).normal(size=350)
    text = study(data, true_table, by="plan", select="table").summary()
    assert "plan = bad: Your table. Rejected: deaths are 70.0%" in text
    assert "Lowest, plan = bad: A/E against the table 70.0%" in text
    assert "The values of plan = bad rest on rates that the audit rejects." in text


def test_actual_over_expected_is_drawn_on_every_axis_where_its_numbers_lie(study, saved):
    census = simulate(Model(Gompertz(1e-5, 0.11), Gamma(0.1)), 3000)
    results = study(census, covariates="sex", period=("2015-01-01", "2024-12-31"))
    pictures = re.findall(r'<svg class="chart".*?</svg>', source_of(saved(results)))
    charts = {one.get("aria-label"): one for one in map(ElementTree.fromstring, pictures)}
    for axis in ("age", "year", "duration", "amount", "sex"):
        chart = charts[f"A/E by {axis}"]
        rows = results.actual_expected.query("split == @axis and expected >= 1")
        ticks = [x for x in chart.iter("text") if x.text.endswith("%")]
        heights, shares = (
            [float(x.get("y")) - 4 for x in ticks],
            [float(x.text[:-1]) for x in ticks],
        )
        ratio_at = np.poly1d(np.polyfit(heights, np.divide(shares, 100), 1))
        marks, bars = (chart.find(f".//path[@class='{x}']").get("d") for x in ("mark", "bar"))
        drawn = ratio_at([float(y) for y in re.findall(r"M[\d.]+ ([\d.]+)", marks)])
        pixel = abs(ratio_at[1])
        assert list(drawn) == approx(list(rows["ratio"]), abs=pixel)
        ends = ratio_at(np.array(re.findall(r"M[\d.]+ ([\d.]+)V([\d.]+)", bars), float))
        within = rows[["lower", "upper"]].clip(ends.min(), ends.max()).to_numpy()
        assert ends == approx(within, abs=pixel)


def test_every_built_in_model_has_words_of_its_own():
    def built_in(laws):
        return [name for name, law in laws.items() if law.__module__.startswith("frailgrad.models")]

    names = [model_name(b, f) for b in built_in(BASELINES) for f in built_in(FRAILTIES)]
    assert len({model_words(name) for name in names}) == len(names)
    assert [name for name in names if "_" in plain(f"It is {name}.")] == []


@pytest.mark.parametrize(
    "text",
    ["weibull.csv: no rows", "plan = gompertz_gamma", "the column 'makeham'", "old/pareto/a.csv"],
)
def test_a_users_text_that_looks_like_a_model_stays_as_it_is(text):
    assert plain(text) == text


def test_settings_are_set_as_code_and_all_else_is_escaped():
    assert prose("<b> `a<b`") == "&lt;b&gt; <code>a&lt;b</code>"


@pytest.mark.parametrize(("last", "is_material"), [(74, True), (89, False)])
def test_a_warning_on_extrapolation_has_its_size(
    study, deaths, true_table, saved, last, is_material
):
    results = study(deaths(range(50, last + 1), level=0.5), valuation_ages=[65])
    ages, q = true_table["age"], 1 - (1 - true_table["qx"]) ** 0.5
    lighter = q.mask(ages > last, 1 - (1 - q) ** 0.8)
    size = (
        f"would change the annuity-due at 65 by {annuity(lighter[65:]) / annuity(q[65:]) - 1:+.1%}"
    )
    assert f"Mortality 20% lighter there {size}" in words_in(source_of(saved(results)))
    assert (size in first_screen(saved(results))) == is_material


def test_few_rejected_rows_are_a_warning_if_they_could_be_much_of_a_small_group(study, lives):
    rows = lives[:2000].assign(plan=np.where(lives.index[:2000] < 100, "small", "large"))
    lost = rows.index[rows["died"].astype(bool)][:8]
    rows.loc[lost, "exit_age"] = 1
    with pytest.warns(UserWarning, match="8 of 2,000 rows were rejected"):
        results = study(rows, by="plan")
    assert 8 / rows["died"].sum() < 0.01
    share = 8 / rows["died"][:100].sum()
    assert f"plan = small, it lost about {share:.0%}." in "".join(warnings_of(results))


def test_values_that_are_moved_in_time_say_their_date(study, deaths, true_table, saved):
    dates = {"base_year": 2000, "improvement": 0.02, "valuation_year": 2030}
    results = study(deaths(), true_table, select="table", **dates)
    for text in (first_screen(saved(results)), results.summary()):
        assert "as at 1 January 2030, and q is that of the calendar year 2030." in text
        assert f"{true_table['qx'][65] * 0.98**30:.5f}" in text


def test_a_graduation_that_leans_on_the_table_says_so(study, deaths, true_table):
    text = study(deaths(level=1.12), true_table, select="auto").summary()
    assert re.search("frailty laws and the shape of .*the table's shape has .*% of", text, re.S)
    alone = study(deaths(level=1.12), true_table, select="auto", lean_on_table=False).summary()
    assert "shape of" not in alone and "and not on the table as it stands" in alone


def test_policies_above_the_ages_of_the_data_are_a_warning_with_their_share(study, deaths):
    policies = pd.DataFrame({"age": [60, 92, 93], "amount": 1000, "product": "annuity_due"})
    results = study(deaths(range(50, 90)), portfolio=policies)
    q = results.life_table.set_index("age")["qx"]
    young, *old = (annuity(q.loc[age:]) for age in policies["age"])
    share = sum(old) / (young + sum(old))
    [warning] = [line for line in warnings_of(results) if "2 policies are older than" in line]
    assert warning.endswith(f"That is {share:.1%} of the liability.")


def test_a_group_with_no_deaths_is_not_the_lowest_value_or_a_rejected_one(
    study, deaths, true_table
):
    levels = {f"p{number}": 1 + number / 100 for number in range(7)} | {"none": 0}
    data = pd.concat([deaths(level=level, plan=plan) for plan, level in levels.items()])
    with pytest.warns(UserWarning, match="plan = none"):
        text = study(data, true_table, by="plan").summary()
    assert "Lowest, plan = p0: " in text and "rates that the audit rejects" not in text


def test_groups_that_pass_every_test_share_a_line_whatever_the_count(study, deaths, true_table):
    data = pd.concat([deaths(level=1 - number / 50, plan=f"p{number}") for number in range(4)])
    text = study(data, true_table, by="plan", select="scaled_table").summary()
    assert "All 4 groups: Scaled table. Accepted: the graduation passes all the tests" in text


def test_the_lives_of_a_group_are_ranked_by_their_values(study, lives, true_table):
    rows = lives[:3000].assign(plan=np.repeat(list("abcd"), 750))
    results = study(rows, true_table, covariates=["sex", "plan"], valued_life="all")
    values = results.epv.query("product == 'annuity_due' and age == 65")["value"]
    assert len(values) == 8
    for end, value in {"Lowest": values.min(), "Highest": values.max()}.items():
        assert re.search(f"  {end}, .*Annuity-due at 65 {value:#.5g}", results.summary())


def test_of_many_verdicts_each_gives_its_largest_finding_alone(study, deaths, true_table, saved):
    years = {2020: 1.2, 2021: 1.3, 2022: 1.4}
    parts = [deaths(level=x, year=year, plan=plan) for year, x in years.items() for plan in "ab"]
    data = pd.concat(parts)
    data.loc[data["plan"] == "b", "deaths"] *= 1.1
    results = study(data, true_table, by="plan")
    assert re.search(r"of those expected overall \([^)]*\)\. \d+ of", results.summary())
    detail = words_in(source_of(saved(results)))
    assert re.search(r"of those expected overall \([^)]*\)\. Mortality drifts", detail)


def test_the_ages_above_the_data_are_judged_at_an_old_portfolios_own_age(study, deaths):
    policies = pd.DataFrame({"age": [87, 87], "amount": 1000, "product": "annuity_due"})
    results = study(deaths(range(50, 90), 0.4), portfolio=policies, valuation_ages=[65, 80])
    q = results.life_table.set_index("age")["qx"].loc[87:]
    lighter = q.mask(q.index >= 90, 1 - (1 - q) ** 0.8)
    change = annuity(lighter) / annuity(q) - 1
    assert f"annuity-due at 87 by {change:+.1%}" in "".join(warnings_of(results))
