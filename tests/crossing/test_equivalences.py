"""The same facts give the same answer, in whichever form they come."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pytest import approx

from tests.crossing import simulated
from tests.crossing.simulated import (
    LAST,
    PERIOD,
    cells,
    extract,
    extracts,
    overall,
    scheme,
    table,
    true_q,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = st.integers(0, 2**16)
FEW = settings(max_examples=8)
PRODUCTS = ["annuity_due", "whole_life_assurance", "term_assurance"]
VALUED = {"products": PRODUCTS, "valuation_ages": [62, 75], "terms": 10}
# Where the year of age 60 begins, after that birthday.
STARTS = {
    ("last", "life_year"): 0,
    ("nearest", "life_year"): -0.5,
    ("next", "life_year"): -1,
    ("last", "policy_year"): 0.5,
    ("nearest", "policy_year"): 0,
    ("next", "policy_year"): -0.5,
}
BASES = st.fixed_dictionaries(
    {},
    optional={
        "rating": st.sampled_from([{"multiple": 1.3, "addition": 0.002}, {"age_shift": -2}]),
        "improvement": st.sampled_from([0.01, 0.025]),
        "interest": st.sampled_from([0.0, {1: 0.02, 15: 0.04}]),
        "closing_age": st.just(110),
    },
).map(lambda basis: basis | {"base_year": 2012.5, "valuation_year": 2024})


def values(results):
    return list(results.table("epv")["value"])


def policies(seed, count=6000):
    """Issued at any time of the year of age, and followed for ten policy years."""
    random = np.random.default_rng(seed)
    entry = random.uniform(60, 80, count)
    spent = random.exponential(size=count) * simulated.BETA / simulated.ALPHA
    death = np.log(np.exp(simulated.BETA * entry) + spent) / simulated.BETA
    return pd.DataFrame(
        {"entry_age": entry, "exit_age": np.minimum(death, entry + 10), "died": death < entry + 10}
    )


def counted(lives, starts, **labels):
    """Each life's deaths and time in the year from its own exact age in `starts`."""
    time = lives["exit_age"].clip(starts, starts + 1) - lives["entry_age"].clip(starts, starts + 1)
    died = lives["died"] & (lives["exit_age"] > starts) & (lives["exit_age"] <= starts + 1)
    rows = pd.DataFrame({**labels, "deaths": 1 * died, "central_exposure": time})
    return rows[time > 0].groupby(list(labels), as_index=False).sum()


@FEW
@given(SEEDS)
def test_records_cells_and_policy_year_cells(run, seed):
    lives = policies(seed)
    forms = [run(lives, **VALUED)]
    for basis, before in (("last", 0), ("nearest", 0.5)):
        rows = pd.concat(counted(lives, age - before, age=age) for age in range(60, 91))
        forms.append(run(rows, age_basis=basis, **VALUED))
    for basis, added in (("ALB", 0), ("ANB", 0.5), ("next birthday", 1)):
        issue_age = {f"issue age ({basis})": np.floor(lives["entry_age"] + added)}
        rows = [
            counted(lives, lives["entry_age"] + year, **issue_age, duration=year)
            for year in range(10)
        ]
        forms.append(run(pd.concat(rows), **VALUED))
    # Half a year of age would move q by 5%.
    for results in forms[1:]:
        q = [own.life_table.set_index("age").loc[[70, 80], "qx"] for own in (results, forms[0])]
        assert list(q[0]) == approx(list(q[1]), rel=0.01)
        assert values(results) == approx(values(forms[0]), rel=0.015)


@FEW
@given(SEEDS, st.sampled_from([{}, {"weight": "amounts"}, {"trend": True, "select_period": 1}]))
def test_one_history_yearly_files_and_stacked_extracts(run, seed, modelled):
    members = scheme(seed, changing=False)
    yearly = extracts(members)
    forms = [
        extract(members, LAST).drop(columns="extract_date"),
        yearly[::-1],
        [one.drop(columns="extract_date") for one in yearly],
        pd.concat(yearly).sample(frac=1, random_state=seed),
        pd.concat(
            one.drop(columns="extract_date").assign(year=one["extract_date"].dt.year)
            for one in yearly
        ),
    ]
    history, *others = (run(form, period=PERIOD, **modelled, **VALUED) for form in forms)
    for results in others:
        assert_frame_equal(results.exposure, history.exposure, rtol=1e-9)
        assert_frame_equal(results.exposure_by_year, history.exposure_by_year, rtol=1e-9)
        assert values(results) == approx(values(history), rel=1e-6)


@FEW
@given(SEEDS)
def test_changing_lives_in_any_form_take_what_was_known_at_the_start(run, seed):
    members = scheme(seed)
    yearly, expected = extracts(members), simulated.totals_by_category(members)
    listed = members["end"] <= LAST
    exits = extract(members[listed], LAST)[["id", "exit_date", "status"]]
    in_force = [one.drop(columns=["exit_date", "status"]) for one in yearly]
    for form in (yearly, pd.concat(yearly).sample(frac=1, random_state=seed), [*in_force, exits]):
        results = run(form, period=PERIOD, by="category", **VALUED)
        totals = results.exposure.groupby("category")[list(expected)].sum()
        # A day is 1/365 or 1/366 of a year of age.
        assert_frame_equal(totals, expected, check_dtype=False, rtol=5e-4)
        alone = run(form, period=PERIOD, where={"category": "pensioner"}, **VALUED)
        assert_frame_equal(
            alone.exposure,
            results.table("exposure", {"category": "pensioner"}),
            check_dtype=False,
            rtol=1e-9,
        )


@settings(max_examples=16)
@given(
    st.sampled_from(list(STARTS)),
    st.sampled_from(list(STARTS)[:2]),
    BASES,
    st.sampled_from(["table", "buhlmann", "tilted_table"]),
)
def test_a_table_on_each_age_basis(run, of_table, of_data, basis, method):
    data = cells(start=STARTS[of_data], level=1.2)
    common = {"age_basis": of_data[0], "select": method, **basis, **VALUED}
    rates = {
        "file": table(STARTS[of_table], f"age {of_table[0]} birthday"),
        "rate_interval": of_table[1],
    }
    exact, other = run(data, table=table(), **common), run(data, table=rates, **common)
    # The row of an exact table is level through its year, which adds 0.12% across a birthday.
    assert overall(other) == approx(1.2, rel=0.002)
    assert values(other) == approx(values(exact), rel=0.002)
    assert list(other.life_table.query("60 <= age <= 100")["qx"]) == approx(
        list(exact.life_table.query("60 <= age <= 100")["qx"]), rel=0.002
    )


@FEW
@given(st.sampled_from([3265, 3275, 2360, 2585, 1606]), BASES)
def test_a_table_all_of_it_and_its_own_export(run, soa, tmp_path_factory, number, basis):
    grid = pd.MultiIndex.from_product([range(55, 86), range(4)], names=["age", "duration"])
    data = grid.to_frame(index=False).assign(central_exposure=1e6, deaths=1e4)
    expected = run(data, table=soa(number), select="table").table(
        "actual_expected", {"split": "all"}
    )
    data["deaths"] *= expected["expected"].item() / expected["actual"].item()

    original = run(data, table=soa(number), select="table", **basis, **VALUED)
    blend = run(data, table=soa(number), select="limited_fluctuation", **basis, **VALUED)
    assert overall(blend) == approx(1) and values(blend) == approx(values(original), rel=1e-8)

    export = tmp_path_factory.mktemp("export") / "table.xml"
    as_published = run(data, table=soa(number), select="table", base_year=basis["base_year"])
    export.write_bytes(as_published.content("graduated_table.xml"))
    undated = {name: value for name, value in basis.items() if name != "base_year"}
    again = run(data, table=export, select="table", **undated, **VALUED)
    assert overall(again) == approx(1) and values(again) == approx(values(original), rel=1e-8)
    assert again.audits.table.sex == original.audits.table.sex == "male"


@FEW
@given(BASES, st.sampled_from(["aic", "auto", "table", "buhlmann"]), st.sampled_from([62, 70.5]))
def test_a_policy_and_its_row_of_the_epvs(run, soa, basis, method, age):
    data = pd.concat(cells(level=level, duration=year) for year, level in enumerate([0.6, 0.8, 1]))
    modelled = {"select_period": 2} if method in ("aic", "auto") else {}
    book = pd.DataFrame(
        {"age": age, "duration": 0, "product": PRODUCTS, "term": [None, None, 10], "amount": 1}
    )
    settings = basis | modelled | VALUED | {"valuation_ages": age}
    results = run(data, table=soa(3275), select=method, portfolio=book, **settings)
    # Between birthdays a policy is interpolated.
    assert list(results.liabilities["value"]) == approx(
        values(results), rel=0.003 if age % 1 else 1e-9
    )


@FEW
@given(BASES, st.sampled_from([3265, 2585]), st.sampled_from(["auto", "logistic", "table"]))
def test_a_comparisons_row_and_the_study_that_selects_it(run, soa, basis, number, closure):
    data = pd.concat(cells(level=0.5 - 0.01 * k, year=2015 + k) for k in range(3))
    book = pd.DataFrame(
        {"age": [62, 75.4], "duration": [0, 3.5], "product": "annuity", "amount": 100}
    )
    common = {
        "table": soa(number),
        "portfolio": book,
        "whittaker_henderson": True,
        **basis,
        **VALUED,
    }
    first = run(data, select="auto", closure=closure, **common)
    prices = first.price_comparison.query("product in @PRODUCTS")
    totals = first.portfolio_comparison.query("product == 'all'").set_index("basis")["value"]
    assert prices["model"].nunique() == 7
    for model, rows in prices.groupby("model"):
        own = run(data, select=model, closure="auto" if model == "table" else closure, **common)
        keys = ["product", "age"]
        assert list(rows.sort_values(keys)["value"]) == approx(
            list(own.epv.sort_values(keys)["value"]), rel=1e-9
        ), model
        if basis_name := {"table": "table", "gompertz": "without frailty"}.get(model):
            assert totals[basis_name] == approx(own.portfolio_totals["value"].iloc[-1], rel=1e-9)
    if "rating" not in basis:
        heavier = run(
            data, select="auto", closure=closure, **common | {"rating": {"multiple": 1.15}}
        )
        assert totals["mortality +15%"] == approx(heavier.portfolio_totals["value"].iloc[-1])


@FEW
@given(
    st.sampled_from(["auto", "tilted_table", "buhlmann"]),
    st.sampled_from(["logistic", "table"]),
    st.floats(1990, 2010),
)
def test_a_table_and_the_same_restated_to_another_year(run, method, closure, base_year):
    data, now = (
        pd.concat(cells(year=year) for year in (2019, 2020, 2021)),
        table(ages=range(30, 106)),
    )
    then = now.assign(qx=now["qx"] / 0.995 ** (2020 - base_year))
    common = {
        "select": method,
        "closure": closure,
        "improvement": 0.005,
        "closing_age": 105,
        **VALUED,
    }
    restated, own = (
        run(data, table=then, base_year=base_year, **common),
        run(data, table=now, base_year=2020, **common),
    )
    assert overall(restated) == approx(overall(own), rel=1e-9)
    assert list(restated.life_table["qx"]) == approx(list(own.life_table["qx"]), rel=1e-6)
    assert own.life_table.set_index("age").loc[70, "qx"] == approx(true_q(70) * 0.995**2, rel=0.002)


def test_a_fitted_adjustment_the_same_stated_and_a_table_restated_by_hand(run, soa):
    data = pd.concat(cells(level=0.9 - 0.01 * k, year=2015 + k) for k in range(4))
    common = {"improvement": 0.02, "base_year": 2003, **VALUED}
    for method, name in (("scaled_table", "multiple"), ("shifted_table", "age_shift")):
        fitted = run(data, table=soa(2386), select=method, **common)
        estimate = fitted.table("parameters", {"model": method, "parameter": name})[
            "estimate"
        ].item()
        stated = run(data, table={"file": soa(2386), name: estimate}, select="table", **common)
        by_hand = stated.audited_table[["age", "qx"]].dropna()
        restated = run(data, table=by_hand, select="table", **common)
        assert overall(stated) == approx(1, abs=1e-8) == overall(restated)
        assert values(stated) == approx(values(fitted), rel=1e-9) == values(restated)


@FEW
@given(BASES, st.sampled_from(["table", "scaled_table", "shifted_table", "auto"]))
def test_a_file_for_each_group_and_a_study_of_each_group(run, soa, basis, method):
    data = pd.concat([cells(sex="male"), cells(sex="female", level=0.7)])
    files = {"male": (soa(3400), soa(2583)), "female": (soa(3399), soa(2584))}
    common = basis | {"select": method, **VALUED}
    tables, scales = zip(*files.values(), strict=True)
    both = run(data, by="sex", **common | {"table": tables[::-1], "improvement": scales})
    for sex, (table_file, scale) in files.items():
        own = {"where": {"sex": sex}, "table": table_file, "improvement": scale}
        alone = run(data, **common | own)
        chosen = run(data, **common | own | {"table": tables, "improvement": scales})
        assert list(both.table("epv", {"sex": sex})["value"]) == approx(values(alone), rel=1e-9)
        assert values(chosen) == approx(values(alone), rel=1e-9)


@FEW
@given(BASES, st.sampled_from(["lives", "amounts"]))
def test_a_candidates_row_and_the_study_that_takes_it_as_its_table(run, soa, basis, weight):
    data = extract(scheme(3, 3000), LAST).drop(columns="extract_date")
    common = basis | {"period": PERIOD, "weight": weight, "shock_years": 2020, **VALUED}
    candidates = {"S1PMA": soa(2386), "VBT": soa(3265)}
    for row in run(data, candidate_tables=candidates, **common).table_comparison.itertuples():
        own = {
            method: run(data, table=candidates[row.table], select=method, **common)
            for method in ("table", "scaled_table", "shifted_table")
        }
        audited = own["table"].table("actual_expected", {"split": "all"}).iloc[0]
        assert (row.ratio, row.upper_amount) == approx((audited["ratio"], audited["upper_amount"]))
        for method, name in (("scaled_table", "multiple"), ("shifted_table", "age_shift")):
            fitted = own[method].table("parameters", {"model": method, "parameter": name}).iloc[0]
            found = getattr(row, name), getattr(row, f"{name}_lower")
            assert found == approx((fitted["estimate"], fitted["lower"]))
        main = [values(own[method])[0] for method in ("table", "scaled_table")]
        assert [row.value, row.scaled_value] == approx(main, rel=1e-9)


@pytest.mark.parametrize(
    "method", ["table", "scaled_table", "shifted_table", "buhlmann", "whittaker_henderson"]
)
def test_a_shock_year_and_that_year_left_out(run, method):
    """A law differs, since it learns its shape by age from every year."""
    data = extract(scheme(5, 3000), LAST).drop(columns="extract_date")
    common = {"period": PERIOD, "table": table(level=0.8), "improvement": 0.02, "base_year": 2010}
    common |= {"select": method, "whittaker_henderson": True, **VALUED}
    shocked = run(data, shock_years=2019, **common)
    without = run(data, where={"year": [2017, 2018, 2020]}, **common)
    assert values(shocked) == approx(values(without), rel=1e-6)
    assert overall(shocked) == approx(overall(without), rel=1e-9)
    assert_frame_equal(shocked.credibility, without.credibility, rtol=1e-9)


@FEW
@given(SEEDS)
def test_late_reports_in_one_history_yearly_extracts_and_a_list_of_deaths(run, seed):
    members = scheme(seed, 1500, changing=False)
    delays = np.random.default_rng(seed).exponential(90, len(members))
    reported = members["end"] + pd.to_timedelta(np.floor(delays), "D")

    def as_known(day):
        unknown = members["dies"] & (reported > day)
        known = members.assign(end=members["end"].mask(unknown, day + 1000 * simulated.DAY))
        rows = extract(known, day)
        return rows.assign(report_date=reported[rows.index].where(rows["status"] == "dead"))

    history = as_known(LAST)
    ended = history.dropna(subset="exit_date")[["id", "exit_date", "status", "report_date"]]
    forms = [
        history.sample(frac=1, random_state=seed),
        [as_known(day) for day in simulated.YEAR_ENDS[1:]],
        [history.drop(columns=["exit_date", "status", "report_date"]), ended],
    ]
    first = run(history, period=PERIOD, late_reports="estimate", **VALUED)
    for form in forms:
        results = run(form, period=PERIOD, late_reports="estimate", **VALUED)
        assert_frame_equal(results.late_reports, first.late_reports, rtol=1e-9)
        assert_frame_equal(results.exposure, first.exposure, rtol=1e-9)


@FEW
@given(SEEDS, st.sampled_from(["aic", "auto", "scaled_table"]), st.sampled_from(["", ":age"]))
def test_covariates_on_records_and_on_their_cells(run, seed, method, by_age):
    lives = policies(seed)
    smokes = np.random.default_rng([seed, 1]).random(len(lives)) < 0.3 + 0.1 * lives["died"]
    lives["smoker"] = np.where(smokes, "yes", "no")
    rows = pd.concat(counted(lives, age, age=age, smoker=lives["smoker"]) for age in range(60, 91))
    common = {"covariates": f"smoker{by_age}", "valued_life": "all", "select": method, **VALUED}
    records, summed, grouped = (
        run(data, table=table(), likelihood=likelihood, **common)
        for data, likelihood in ((lives, "auto"), (lives, "poisson"), (rows, "auto"))
    )
    assert values(summed) == approx(values(grouped), rel=1e-5)
    assert values(records) == approx(values(grouped), rel=0.015)
    found, expected = (own.factors.query("term == 'smoker'") for own in (records, grouped))
    assert list(found["relativity"]) == approx(list(expected["relativity"]), rel=0.002)


@FEW
@given(SEEDS, st.sampled_from([{}, {"weight": "amounts"}, {"trend": True, "select_period": 1}]))
def test_a_family_from_one_history_and_its_extracts_and_with_an_order_that_it_has(
    run, seed, modelled
):
    members = scheme(seed, 1500, changing=False)
    forms = [[extract(members, LAST).drop(columns="extract_date")], extracts(members)]
    # The frail plan is that of most who die.
    is_frail = np.random.default_rng(seed).random(len(members)) < np.where(
        members["dies"] & (members["end"] <= LAST), 0.85, 0.35
    )
    plan = pd.Series(np.where(is_frail, "frail", "robust"))
    history, yearly = ([one.assign(plan=plan) for one in form] for form in forms)
    common = {"by": "plan", "period": PERIOD, **modelled, **VALUED, "valuation_ages": 75}
    together = values(run(history, together=True, **common))
    assert values(run(yearly, together=True, **common)) == approx(together, rel=1e-5)
    ordered = run(history, order={"plan": ["robust", "frail"]}, **common)
    assert values(ordered) == approx(together, rel=0.005)


def pensioners(seed, count=30):
    random = np.random.default_rng(seed)
    age = random.uniform(55, 85, count)
    columns = {"id": range(count), "sex": random.choice(["male", "female"], count), "age": age}
    return pd.DataFrame(columns).assign(amount=random.lognormal(8, 1, count), product="pension")


def by_sex():
    return pd.concat([cells(sex="male"), cells(sex="female", level=0.7)])


@FEW
@given(SEEDS, BASES, st.sampled_from([{}, {"together": True}, {"payment_method": "exact"}]))
def test_benefits_in_the_file_as_defaults_and_as_policies_of_their_own(run, seed, basis, others):
    members, common = pensioners(seed), basis | others | VALUED | {"by": "sex"}
    terms = {"increase": 0.025, "revaluation": 0.02, "guarantee": 10, "frequency": 4}
    assumed = {"spouse_share": 0.5, "spouse_age_gap": 3, "proportion_married": 0.6}
    ages = members["age"] + np.where(members["sex"] == "male", -3, 3)
    married = members.assign(spouse_share=0.5, spouse_age=ages, count=0.6, **terms)
    single = members.assign(spouse_share=0, count=0.4, **terms)
    by_default, in_file = (
        run(by_sex(), portfolio=portfolio, **common)
        for portfolio in ({"file": members, **terms, **assumed}, pd.concat([married, single]))
    )
    for name in (
        "portfolio_totals",
        "portfolio_comparison",
        "portfolio_sensitivities",
        "cash_flows",
    ):
        assert_frame_equal(
            by_default.table(name), in_file.table(name), check_dtype=False, rtol=1e-9
        )


@FEW
@given(SEEDS, BASES)
def test_an_increase_and_a_lower_rate_of_interest(run, seed, basis):
    members = pensioners(seed).assign(product="annuity_due", spouse_share=0.5, spouse_age=66.5)
    common = basis | VALUED | {"by": "sex"}
    rising = run(by_sex(), portfolio=members.assign(increase=0.02), **common | {"interest": 0.05})
    level = run(by_sex(), portfolio=members, **common | {"interest": 1.05 / 1.02 - 1})
    assert_frame_equal(rising.portfolio_totals, level.portfolio_totals, rtol=1e-9)
    assert list(rising.portfolio_risk["sd"]) == approx(list(level.portfolio_risk["sd"]), rel=1e-6)


@FEW
@given(SEEDS, BASES)
def test_a_valuation_date_with_birth_dates_and_the_same_ages(run, seed, basis):
    members = pensioners(seed).assign(age=lambda x: x["age"].round() + 0.5)
    common = basis | VALUED | {"by": "sex", "valuation_year": None, "valuation_date": "2024-07-02"}
    # 2 July is the middle of a leap year.
    births = (2024.5 - members["age"]).astype(int).astype(str) + "-01-01"
    dated = run(by_sex(), portfolio=members.drop(columns="age").assign(dob=births), **common)
    assert_frame_equal(dated.liabilities, run(by_sex(), portfolio=members, **common).liabilities)
    first_day, year = (
        run(by_sex(), portfolio=members, **common | own)
        for own in (
            {"valuation_date": "2024-01-01"},
            {"valuation_date": None, "valuation_year": 2024},
        )
    )
    assert_frame_equal(first_day.portfolio_totals, year.portfolio_totals)
    assert_frame_equal(first_day.life_table, year.life_table)


@FEW
@given(
    BASES,
    st.sampled_from(["gamma", "inverse_gaussian", "noncentral_gamma"]),
    st.sampled_from(["aic", "auto", "buhlmann"]),
    st.sampled_from(["auto", "logistic", "table"]),
)
def test_a_population_and_its_frailty_classes_mixed(run, soa, basis, frailty, method, closure):
    settings = basis | VALUED | {"valuation_ages": [62, 75.5], "select": method, "closure": closure}
    settings |= {"frailties": frailty, "frailty_variance": 0.3, "frailty_classes": [0.7, 1.4]}
    results = run(cells(), table=soa(3265), **settings)
    classes, tables = results.frailty_classes, results.frailty_class_tables
    assert classes["share"].min() > 0.005 and (classes["annuity_rate"].diff()[1:3] > 0).all()
    mixed = (classes["share"] * classes["annuity_due"]).groupby(classes["age"]).sum()
    assert list(mixed) == approx(values(results)[:2], rel=1e-7)
    life_table = results.life_table
    assert list(tables.groupby("age")["lx"].sum()) == approx(list(life_table["lx"]), rel=1e-7)
