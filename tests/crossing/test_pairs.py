"""Every pair of settings holds, from deaths without noise to the comparison, or is refused."""

import re
from dataclasses import dataclass, replace
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.interpolate import CubicSpline

import frailgrad
from frailgrad.compare.liability import liability_movement
from frailgrad.compare.movement import CAUSES, movement
from frailgrad.compare.retest import retest
from frailgrad.compare.steps import Route
from frailgrad.compare.stored import StoredStudy
from frailgrad.fitting import Fit
from frailgrad.settings.intake import Intake
from frailgrad.settings.projection import PortfolioFile
from frailgrad.settings.study import Study
from frailgrad.settings.tables import TableFile
from tests.crossing import factors
from tests.crossing.deaths import data_of
from tests.crossing.factors import AS_GIVEN, BLENDS, FACTORS, FAMILIES
from tests.crossing.truth import AGE, BETA, SHOCKS, Truth

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HOLDING, REFUSED = factors.design()
# A table's force is level within a year of age. On records, a trend by age takes up some of the
# true rise in that year: its covariance with the term, over the variances of time and of age.
LEAK_OF_A_LEVEL_FORCE = BETA * (2 / 12) / (5**2 / 12 * 30**2 / 12)
# The trend itself does so too, since lives born in January or July age with the calendar: the
# covariance of the part year of age with time, which is still to be divided by time's variance.
LEAK_INTO_A_TREND = BETA * (1 / 12 - 1 / 24) / 2


def name_of(case):
    return ", ".join(f"{f} {x}" for f, x in case.items() if x != next(iter(FACTORS[f])))


def test_every_setting_is_crossed_or_has_a_reason_not_to_be():
    levels = [level for own in FACTORS.values() for level in own.values()]
    crossed = {name for level in levels for name in level.settings} | {*factors.IN_EVERY_CASE}
    excused = set(" ".join(factors.NOT_CROSSED.values()).split())
    own = set(TableFile.model_fields) - set(Intake.model_fields)
    of_table = {f"table.{name}" for name in own}
    own = set(PortfolioFile.model_fields) - set(Intake.model_fields)
    of_portfolio = {f"portfolio.{name}" for name in own}
    assert crossed | excused == set(Study.model_fields) | of_table | of_portfolio
    assert not crossed & excused


def test_the_design_has_every_pair():
    held = set().union(*map(factors.pairs_in, HOLDING + REFUSED))
    assert held == set(factors.every_pair())
    assert all(map(factors.refusals, REFUSED)) and not any(map(factors.refusals, HOLDING))


@pytest.mark.parametrize("case", REFUSED, ids=name_of)
def test_a_pair_that_cannot_hold_is_refused(case):
    truth = Truth(case)
    with pytest.raises(
        frailgrad.InputError, match="|".join(map(re.escape, factors.refusals(case)))
    ):
        frailgrad.run(data_of(truth), **truth.keywords())


def test_each_refusal_is_met_by_some_case():
    """Those that take three settings are in no pair."""
    for words, combinations in factors.REFUSALS.items():
        if not any(words in factors.refusals(case) for case in REFUSED):
            chosen = {factor: levels[0] for factor, levels in combinations[0].items()}
            test_a_pair_that_cannot_hold_is_refused(factors.nearest_case(chosen))


@dataclass(frozen=True)
class Tolerance:
    """The relative error of the selected graduation, and of a value under the table."""

    selected: float
    table: float = 0.001


def tolerance(case):
    """The error in q that the form of the data or the method allows.

    Cells are read at their middle, and records to the day. Poisson deaths on initial exposure, and
    binomial on central, put deaths at mid-year. A smoother's rates are level within a row.
    """
    if (case["form"], case["method"], case["trend"]) == ("records", "tilted", "by age"):
        return 0.005 + LEAK_OF_A_LEVEL_FORCE * 30 * 2  # 30 years of age out, 2 from the mean date
    converted = (case["form"] == "initial") != (case["likelihood"] == "binomial")
    is_rough = case["form"] in ("records", "bands") or (converted and case["likelihood"] != "auto")
    return 0.005 if is_rough or case["method"] in ("auto", "smoother", *FAMILIES) else 0.001


def known_error(case):
    """Why a tilted table may miss the tolerance, and the most that this explains."""
    if case["method"] != "tilted":
        return None
    is_projected = case["improvement"] == "fitted"
    if case["form"] == "records" and case["trend"] != "none":
        truth = Truth(case)
        years = [year + 0.5 for year in truth.years if year not in truth.shock_years]
        reach = abs((truth.valuation_time or years[-1]) + 0.5 - truth.centre)
        most = tolerance(case) + LEAK_INTO_A_TREND / (np.var(years) + 1 / 12) * reach
        why = "the trend takes up the rise within a year of age"
        return why, Tolerance(most, most) if is_projected else Tolerance(most)
    if is_projected and case["base year"] != "none":
        return "no tilt of the force quite undoes the q of another year", Tolerance(0.005)
    return None


@pytest.mark.parametrize("case", HOLDING, ids=name_of)
def test_the_truth_reaches_every_result(case):
    """A miss that a known error explains is an expected failure, and any larger one fails."""
    truth = Truth(case)
    results = frailgrad.run(data_of(truth), **truth.keywords())
    truth = as_graduated(truth, results)
    try:
        check_results(results, truth, Tolerance(tolerance(case)))
    except AssertionError:
        if not (known := known_error(case)):
            raise
        why, most = known
        check_results(results, truth, most)
        pytest.xfail(why)


def check_results(results, truth, allowed):
    close = allowed.selected
    exports = sorted(name for name in results.files if name.startswith("graduated_table"))
    assert len(exports) == len(truth.sexes) * len(truth.valued)
    for sex, life in product(truth.sexes, truth.valued):
        group, life = {"sex": sex} if "by" in truth.settings else {}, replace(life, sex=sex)
        whose = dict(group)
        if len(truth.valued) > 1:
            labels = results.epv["valued_life"].unique()
            [whose["valued_life"]] = [x for x in labels if x.startswith(in_words(life))]
        check_life_table(results.table("life_table", whose), truth, life, close)
        check_epvs(results, whose, truth, life, allowed)
        check_expectations(results.table("life_expectancy", whose), truth, life, close)
        check_frailty_classes(results, whose, truth, life, close)
        check_shock_years(results, group, truth, close)
        check_candidates(results, group, truth, life, allowed)
        check_export(results.content(exports.pop(0)), truth, life, close)
    check_portfolio(results, truth, allowed)
    check_comparison(results, truth, close)


def in_words(life):
    smoker, region = "yes" if life.smoker else "no", "south" if life.southern else "north"
    return f"smoker = {smoker}, region = {region}"


def as_graduated(truth, results):
    """Records hold a few hundred deaths, on which the prior of auto shows, as it should.

    Its curve by age must then be well within its own interval of the truth, and all else is exact.
    On cells it must meet the tolerance within the data, and is its own beyond them where the truth
    is not among its shapes: if the table that it leans on is of another year, if the mean life's
    slope changes there, or if a family's differences may fade.
    """
    case = truth.case
    is_averaged = case["method"] in ("auto", *FAMILIES) and case["cluster"] == "none"
    is_thin = case["form"] == "records"
    leans_on_another_year = case["improvement"] == "fitted" and {"table", "base_year"} <= set(
        truth.settings
    )
    has_another_shape = (
        leans_on_another_year or case["covariates"] == "by age" or case["method"] in FAMILIES
    )
    # A table of another year differs by a trend that is level beyond the data. A tilt goes on.
    is_tilted = (case["method"], case["trend"]) == ("tilted", "by age") and leans_on_another_year
    if not (is_averaged and (is_thin or has_another_shape)) and not (is_tilted and not is_thin):
        return truth
    fits = {
        saved["group"].get("sex"): Fit.from_json(fit)
        for saved in results.record("models")
        for fit in saved["fits"]
        if fit["name"] == saved["selected"]
    }

    def rates(life, draws=None):
        fit, own = fits.get(life.sex) or fits[None], {}
        if "reference_levels" in truth.settings:
            own["smoker_no"] = float(not life.smoker)
        elif truth.has_effects:
            own["smoker_yes"] = float(life.smoker)
        if case["covariates"] == "interacting":
            own["region_south"] = float(life.southern)
        return fit.draws(draws, 1, own) if draws else fit.mortality(own)

    ages = np.arange(66.0, 84)
    for life in (replace(life, sex=sex) for sex in truth.sexes for life in truth.valued):
        error = np.log(
            -rates(life).log_survival(ages + 1, ages)
            / truth.hazard(ages, ages + 1, life, truth.level)
        )
        spread = np.log(-rates(life, 200).log_survival(ages + 1, ages)).std(axis=0)
        assert (np.abs(error) < (spread / 2 if is_thin else tolerance(case))).all()
    if is_thin and case["trend"] == "by age":
        terms = [next(iter(fits.values())).parameter(name) for name in ("trend", "trend_by_age")]
        for term, true in zip(terms, truth.trend_terms, strict=True):
            assert abs(term.estimate - true) < term.se / 2
        truth = replace(truth, trend_terms=tuple(term.estimate for term in terms))
    return replace(truth, curve=lambda start, end, life: -rates(life).log_survival(end, start))


def check_life_table(table, truth, life, close):
    first, ultimate = int(table["age"].iloc[0]), replace(life, duration=2)
    assert first == truth.settings.get("opening_age", first)
    assert table["lx"].iloc[0] == truth.settings.get("radix", 100_000)
    table = table[table["age"] >= AGE]
    assert list(table["qx"]) == approx(truth.q(AGE, ultimate, cohort=False), rel=close)
    if "improvement" in truth.settings:
        expected = np.cumprod(1 - truth.q(AGE, ultimate)).sum()
        assert table["ex_cohort"].iloc[0] == approx(expected, rel=close)


def check_epvs(results, group, truth, life, allowed):
    epvs = results.table("epv", group)
    assert len(epvs) == 3
    for row in epvs.itertuples():
        assert row.value == approx(truth.value(row.product, AGE, life), rel=allowed.selected), (
            row.product
        )
    if "table" in truth.settings:
        prices = results.table("price_comparison", {**group, "model": "table"})
        for row in prices[prices["product"].isin(epvs["product"])].itertuples():
            assert row.value == approx(
                truth.value(row.product, AGE, life, under_table=True), rel=allowed.table
            )


def check_expectations(table, truth, life, close):
    """Under a law it is less than the curtate one and a half, by a twelfth of the force at 65."""
    [found] = table.query("age_now == 65")["ex_complete"]
    curtate = np.cumprod(1 - truth.q(65, replace(life, duration=2))).sum()
    assert found == approx(curtate + 0.5, rel=close, abs=0.005 + close * curtate)


def check_frailty_classes(results, whose, truth, life, close):
    """The truth has no frailty, so the class of frailty 1 holds everyone."""
    assert ("frailty_classes" in results.tables) == ("frailty_classes" in truth.settings)
    if "frailty_classes" in truth.settings:
        classes = results.table("frailty_classes", whose)
        assert list(classes["share"]) == approx([0, 1, 0])
        assert classes["annuity_due"][1] == approx(truth.value("annuity_due", AGE, life), rel=close)


def check_shock_years(results, group, truth, close):
    assert ("shock_years" in results.tables) == bool(truth.shock_years)
    if truth.shock_years:
        rows = results.table(
            "shock_years", {**group, "model": results.audits.selected(group).model}
        )
        levels = [SHOCKS[year] for year in truth.shock_years]
        if truth.case["method"] in AS_GIVEN and {"improvement", "base_year"} <= set(truth.settings):
            return  # The table improves through the data, which do not.
        assert list(1 + rows["excess"]) == approx(levels, rel=close)


def check_candidates(results, group, truth, life, allowed):
    if truth.has_candidates:
        best, other = results.table("table_comparison", group).itertuples()
        assert (best.table, best.rank, other.rank) == ("true", 1, 2)
        assert best.value == approx(
            truth.value("annuity_due", AGE, life, under_table=True), rel=allowed.table
        )
        # The audit counts a band's deaths on the initial exposure that it works out.
        converted = (truth.case["form"], truth.case["likelihood"]) == ("bands", "binomial")
        audited = results.table("actual_expected", {**group, "model": "table", "split": "all"})
        assert best.ratio == approx(audited["ratio"].item(), rel=0.001 if converted else 1e-9)


def check_export(content, truth, life, close):
    root = ElementTree.fromstring(content)
    *select, ultimate = root.findall("Table")
    rates = {int(cell.get("t")): float(cell.text) for cell in ultimate.iter("Y")}
    true = truth.q(AGE, replace(life, duration=2), cohort=False)[:-1]
    assert [rates[AGE + year] for year in range(len(true))] == approx(true, rel=close)
    assert bool(select) == truth.is_select
    for table in select:
        own = [float(cell.text) for cell in table.find(f"Values/Axis[@t='{AGE}']").iter("Y")]
        assert own == approx(truth.q(AGE, life, cohort=False)[:2], rel=close)


def check_portfolio(results, truth, allowed):
    values = truth.policy_values
    assert list(results.table("liabilities")["value"]) == approx(values(), rel=allowed.selected)
    totals = results.table("portfolio_comparison").drop_duplicates("basis", keep="last")
    totals, shock = (
        totals.set_index("basis")["value"],
        truth.settings.get("mortality_shocks", [0.15])[0],
    )
    assert totals["selected"] == approx(sum(values()), rel=allowed.selected)
    assert totals[f"mortality {shock:+.0%}"] == approx(
        sum(values(shock=shock)), rel=allowed.selected
    )
    interest = truth.interest
    higher = (
        {t: x + 0.01 for t, x in interest.items()}
        if isinstance(interest, dict)
        else interest + 0.01
    )
    found = results.portfolio_sensitivities["interest_up"].iloc[-1]
    assert found == approx(sum(values(interest=higher)), rel=allowed.selected)
    if variance := truth.terms.get("frailty_variance"):
        # Annuities and an assurance together may cost most at either end.
        frailties = stats.gamma.ppf(np.arange(0.5, 20_000) / 20_000, 1 / variance, scale=variance)
        few = np.linspace(frailties[0], frailties[-1], 9)
        costs = CubicSpline(few, [sum(values(shock=z - 1)) for z in few])(frailties)
        found = results.table("portfolio_risk", {"source": "frailty"})["quantile_995"].item()
        assert found == approx(np.quantile(costs, 0.995), rel=allowed.selected)
    if "table" in truth.settings and truth.case["method"] != "table":
        assert totals["table"] == approx(sum(values(under_table=True)), rel=allowed.table)


def check_comparison(old, truth, close):
    """With a study of heavier deaths, at 3%. A blend follows thin data only part of the way."""
    case = truth.case
    level = 1.0 if case["method"] in BLENDS and case["form"] == "records" else 1.1
    later = Truth(case, level)
    new = frailgrad.run(data_of(later), **later.keywords() | {"interest": 0.03})
    later = as_graduated(later, new)
    for row in movement(old, new)[1].to_dict("records"):
        [life] = [
            replace(life, sex=row.get("sex", "male"))
            for life in truth.valued
            if len(truth.valued) == 1 or row["valued_life"].startswith(in_words(life))
        ]
        steps = [(truth, None), (later, None), (later, 0.03)]
        values = [own.value(row["product"], AGE, life, interest=rate) for own, rate in steps]
        expected = dict(zip(["data", "interest"], np.diff(values), strict=True))
        for part in CAUSES:
            error = close * values[0] if part in expected else 0
            assert row[part] == approx(expected.get(part, 0), abs=error), part
    route = Route(StoredStudy(old), StoredStudy(new))
    found = liability_movement(route)[1].set_index("step")["change"].dropna()
    totals = [sum(own.policy_values(interest=rate)) for own, rate in steps]
    expected = dict(zip(["data", "interest"], np.diff(totals), strict=True))
    for step, change in found.items():
        error = close * totals[0] if step in expected else 0
        assert change == approx(expected.get(step, 0), abs=error), step
    moves_with_time = case["method"] in AS_GIVEN and "improvement" in truth.settings
    ratios = re.findall(
        r"on all the new experience[\w ]*: A/E ([\d.]+)%", " ".join(retest(old, new)[0])
    )
    assert len(ratios) == len(truth.sexes)
    if case["form"] == "initial":  # The chance of dying rises by less than the force.
        deaths = [
            own.table("exposure_by_year")
            .query("year not in @truth.shock_years", local_dict={"truth": truth})
            .groupby(own.group_columns or (lambda _: 0), sort=False)["deaths"]
            .sum()
            for own in (old, new)
        ]
        levels = list(deaths[1] / deaths[0])
    else:
        levels = [level] * len(ratios)
    if case["method"] in FAMILIES:  # A group's rates lean toward the other's.
        own = old.table("actual_expected", {"model": "together", "split": "all"})
        levels = levels * own["ratio_amount" if "weight" in truth.settings else "ratio"]
    for ratio, level in zip(ratios, levels, strict=True):
        assert float(ratio) / 100 == approx(level, abs=close + 0.001 * (1 + moves_with_time))
