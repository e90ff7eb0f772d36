"""Groups graduated together: their order in every result, and what they share."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import frailgrad
from tests.crossing.simulated import ALPHA, BETA, table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AGES = np.arange(55, 90)
IN_ORDER = {"by": "sex", "order": {"sex": ["F", "M"]}}


def cells(level=1.0, tilt=0.0, size=2000, random=None, **labels):
    deaths = size * level * ALPHA * np.exp(BETA * (AGES + 0.5) + tilt * (AGES - 70))
    deaths = random.poisson(deaths) if random else deaths
    return pd.DataFrame({**labels, "age": AGES, "deaths": deaths, "central_exposure": size})


def converging():
    """Women are lighter at every age of the data, and their law passes the men's at 95."""
    return pd.concat([cells(sex="M", year=2020), cells(0.6, 0.02, sex="F", year=2020)])


def by_sex(results, name="life_table", column="qx", index="age"):
    return results.table(name).pivot(index=index, columns="sex", values=column)


def test_tables_that_cross_are_named_and_others_are_not(run):
    results = run(converging(), by="sex", select="gompertz")
    [row] = results.crossings.itertuples()
    assert (row.lighter, row.heavier, row.ages) == ("sex = female", "sex = male", "96 to 119")
    assert "`--order sex=LEVEL,LEVEL`" in results.summary()
    for women in (cells(0.6, sex="F"), cells(1, 0.002, sex="F")):
        assert (
            "crossings"
            not in run(pd.concat([cells(sex="M"), women]), by="sex", select="gompertz").tables
        )


@pytest.mark.parametrize("closure", ["auto", "law", "logistic", "table"])
@pytest.mark.parametrize("improves", [False, True])
def test_the_order_holds_through_each_closure_and_under_improvement(run, closure, improves):
    """The men's table is the lighter at the oldest ages, and they improve the faster."""
    old = np.where(np.arange(30, 125) > 90, 0.5, 1)
    tables = [{"file": table(level=old), "sex": "male"}, {"file": table(), "sex": "female"}]
    basis = {
        "table": tables,
        "closure": closure,
        "products": "annuity_due",
        "valuation_ages": [65, 85, 100],
    }
    if improves:
        rates = {"male": 0.03, "female": 0.005}
        scales = [
            {"file": pd.DataFrame({"age": range(121), "rate": x}), "sex": sex}
            for sex, x in rates.items()
        ]
        basis |= {"improvement": scales, "valuation_year": 2030}
    book = pd.DataFrame({"age": 88.5, "sex": ["F", "M"], "product": "annuity_due", "amount": 1})
    results = run(converging(), **IN_ORDER, **basis, portfolio=book)
    q, annuities = by_sex(results), by_sex(results, "epv", "value")
    assert (q["female"] <= q["male"] + 1e-12).all() and q["female"][70] < 0.85 * q["male"][70]
    assert (annuities["female"] >= annuities["male"] - 1e-12).all()
    assert np.diff(results.liabilities["value"]) <= 1e-12
    assert "crossings" not in results.tables
    assert not improves or "Some rates are lowered" in results.summary()


def test_an_order_against_the_deaths_holds_and_is_warned_of(run):
    results = run(converging(), by="sex", order={"sex": ["M", "F"]})
    q = by_sex(results)
    assert (q["male"] <= q["female"]).all()
    assert "against the `order`" in results.summary()


def test_a_group_without_deaths_takes_what_its_levels_show(run):
    levels = {("M", "no"): 1, ("M", "yes"): 2, ("F", "no"): 0.6}
    groups = [cells(x, size=20_000, sex=sex, smoker=smoker) for (sex, smoker), x in levels.items()]
    data = pd.concat([*groups, cells(0, size=0.1, sex="F", smoker="yes")])
    results = run(
        data, by=["sex", "smoker"], together=True, products="annuity_due", valuation_ages=65
    )
    group = {"sex": "female", "smoker": "yes"}
    true = table(level=1.2).set_index("age")["qx"][70]
    assert results.table("life_table", group).set_index("age")["qx"][70] == approx(true, rel=0.1)
    widths = results.epv.assign(width=lambda x: x["upper"] - x["lower"]).set_index(
        ["sex", "smoker"]
    )["width"]
    assert widths["female", "yes"] > 5 * widths.drop(("female", "yes")).max()
    assert set(results.table("epv", group)["verdict"]) == {"too_thin"}


def test_a_portfolios_interval_allows_for_the_shared_error(run):
    """Twenty alike groups know their mean as well as their pooled deaths do."""
    random = np.random.default_rng(4)
    data = pd.concat(cells(size=150, random=random, scheme=f"s{n}") for n in range(20))
    book = pd.DataFrame(
        {"scheme": data["scheme"].unique(), "age": 65, "amount": 1, "product": "annuity_due"}
    )
    common = {
        "portfolio": book,
        "interval_draws": 2000,
        "products": "annuity_due",
        "valuation_ages": 65,
    }
    family, pooled = run(data, by="scheme", together=True, **common), run(data, **common)
    together, as_one = (x.portfolio_totals.iloc[-1] for x in (family, pooled))
    assert together["value"] == approx(as_one["value"], rel=0.003)
    width = together["upper"] - together["lower"]
    assert width == approx(as_one["upper"] - as_one["lower"], rel=0.15)
    assert width > 1.3 * np.linalg.norm(family.epv["upper"] - family.epv["lower"])
    assert family.fits["n_parameters"].sum() < 20


def test_the_austrian_tables_are_in_order_and_fit_their_deaths(reference):
    results = frailgrad.run(
        reference / "austria_insured_by_plan.csv",
        by=["sex", "plan", "premium"],
        ages=[20, 79],
        order={"sex": ["F", "M"]},
        overdispersion="estimate",
        interval_draws=100,
    )
    q = by_sex(results, index=["plan", "premium", "age"]).query("age < 120")
    assert len(q) == 9 * 100 and (q["female"] < q["male"]).all()
    assert set(results.epv["verdict"]) == {"accepted"}


def test_a_long_order_of_close_levels_invents_no_spread(run):
    random, levels = np.random.default_rng(2), [f"k{n:02}" for n in range(20)]
    data = pd.concat(cells(1.005**n, size=50, random=random, kind=x) for n, x in enumerate(levels))
    results = run(
        data, by="kind", order={"kind": levels}, products="annuity_due", valuation_ages=65
    )
    q = results.life_table.query("age == 70")["qx"].to_numpy()
    assert (np.diff(q) > 0).all() and q[-1] / q[0] == approx(1.1, abs=0.15)
    assert "against the `order`" not in results.summary()


def test_only_the_pair_that_is_against_the_order_is_blamed(run):
    levels = {("F", "a"): 0.6, ("F", "b"): 0.8, ("M", "a"): 1.3, ("M", "b"): 1.0}
    data = pd.concat(cells(x, sex=sex, kind=kind) for (sex, kind), x in levels.items())
    results = run(data, by=["sex", "kind"], order={"sex": ["F", "M"], "kind": ["a", "b"]})
    [warning] = [text for text in results.audits.warnings if "against the `order`" in text]
    assert warning.startswith("sex = male, kind = a") and "that of sex = male, kind = b" in warning


def test_by_amounts_a_group_without_deaths_is_too_thin(run):
    data = pd.concat([cells(plan="a"), cells(1.1, plan="b"), cells(0, size=0.01, plan="c")])
    data = data.assign(
        deaths_amount=1e4 * data["deaths"], exposure_amount=1e4 * data["central_exposure"]
    )
    results = run(data, by="plan", together=True, weight="amounts")
    assert set(results.table("epv", {"plan": "c"})["verdict"]) == {"too_thin"}


def test_what_the_groups_do_not_share_is_warned_of(run):
    years = pd.concat([cells(plan="a", year=2012), cells(0.9, plan="b", year=2021)])
    assert "of different dates" in run(years, by="plan", together=True).summary()
    shocked = pd.concat(
        cells(1.6 if (plan, year) == ("b", 2020) else 1, plan=plan, year=year)
        for plan in "ab"
        for year in (2019, 2020)
    )
    summary = " ".join(run(shocked, by="plan", together=True, shock_years=2020).summary().split())
    assert "The family's excess mortality is" in summary and "Its own excess mortality" in summary


def test_cohorts_that_cross_are_named_though_the_tables_do_not(run):
    data = pd.concat([cells(sex="M", year=2020), cells(0.75, sex="F", year=2020)])
    rates = {"male": 0.03, "female": 0.005}
    scales = [
        {"file": pd.DataFrame({"age": range(121), "rate": x}), "sex": sex}
        for sex, x in rates.items()
    ]
    [row] = run(data, by="sex", select="gompertz", improvement=scales).crossings.itertuples()
    # 0.75 * 0.995 ** t passes 0.97 ** t after 11 years.
    assert (row.rates, row.ages[:5]) == ("cohort", "76 to")
