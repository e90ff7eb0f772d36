"""Pension benefits, against published values and direct sums."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad

from frailgrad import InputError
from tests.study import sult
from tests.study.sult import pension, valued

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RISING_WITH_SPOUSE = {"increase": 0.03, "spouse_share": 0.5, "spouse_age": 67}
LEVELS = {"male": 1.3, "female": 0.8}


def values(policies, **settings):
    return list(valued(pd.DataFrame(policies).assign(amount=1), **settings).liabilities["value"])


def test_the_contracts_of_two_peers(reference):
    """An increase in each month is not offered, but is the same as a lower rate of interest."""
    contracts = pd.read_csv(reference / "sult_contracts.csv")
    monthly = contracts["contract"].str.endswith("rising_monthly")
    found = values({"age": [60, 65, 75], "frequency": 12}, interest=1.05 / 1.03 - 1)
    assert found == approx(list(contracts["direct_sum"][monthly]), abs=6e-7)
    contracts = contracts[~monthly]
    names = {"member": "age", "spouse": "spouse_age", "escalation": "increase"}
    rows = []
    for name, terms in zip(contracts["contract"], contracts["terms"], strict=True):
        row = {names.get(key, key): x for key, x in re.findall(r"(\w+)=(\S+)", terms)}
        row["frequency"] = row.pop("per_year", 12 if name.startswith("monthly") else 1)
        rows.append(row | {"spouse_share": {"r": 1, "p": 0.5}.get(name[0], 0)})
    policies = pd.DataFrame(rows).astype(str).replace("nan", "")
    own = values(policies.drop(columns=["spouse_age", "spouse_share"]))
    found = values(policies) - own * contracts["contract"].str.startswith("reversionary")
    assert list(found) == approx(list(contracts["direct_sum"]), abs=6e-7)


@pytest.mark.parametrize(
    ("terms", "wanted"),
    [
        ({"increase": "3%"}, 18.421851),
        ({"guarantee": 10}, 13.814095),
        ({"frequency": "monthly", "increase": 0.03}, 17.722251),
        ({"spouse_share": "1/2", "spouse_age": 62}, 14.678659),
        ({"spouse_share": "50%", "spouse_age": 62, "increase": 0.03}, 20.537979),
    ],
)
def test_a_term_in_a_column_or_as_a_default(terms, wanted):
    assert values([{"age": 65, **terms}]) == approx([wanted], abs=1e-6)
    assert values([{"age": 65}], portfolio=terms) == approx([wanted], abs=1e-6)


def members(count, whole):
    random = np.random.default_rng(count)
    age = random.uniform(35, 88, count)
    policies = pd.DataFrame(
        {
            "sex": random.choice(list(LEVELS), count),
            "age": age,
            "amount": random.lognormal(9, 1, count),
            "start_age": random.choice([60, 65, 62 if whole else 62.4], count),
            "frequency": random.choice([1, 4, 12], count),
            "increase": random.uniform(0, 0.05, count),
            "revaluation": random.uniform(0, 0.03, count),
            "guarantee": random.choice([0, 5, 10], count),
            "spouse_share": random.choice([0, 0.5, 1], count),
            "spouse_age": age + random.uniform(-8, 8, count),
        }
    )
    return policies.round({"age": 0, "spouse_age": 0}) if whole else policies


def terms_of(policies):
    for row in policies.to_dict("records"):
        levels = list(LEVELS.values())[:: 1 if row["sex"] == "male" else -1]
        yield row["amount"], row | {"levels": levels}


@pytest.mark.parametrize(("whole", "each", "total"), [(True, 1e-10, 1e-10), (False, 1e-3, 2e-4)])
def test_every_term_at_once_with_spouses_on_the_other_sexs_rates(whole, each, total):
    policies = members(300, whole)
    results = valued(policies, LEVELS)
    exact = [amount * pension(**terms) for amount, terms in terms_of(policies)]
    assert list(results.liabilities["value"]) == approx(exact, rel=each)
    assert results.portfolio_totals["value"].iloc[-1] == approx(sum(exact), rel=total)


def test_cash_flows_duration_and_sensitivities():
    policies = members(40, whole=True)
    results = valued(policies, LEVELS, mortality_shocks=0.25)
    paid = [(sult.payments(**terms), amount) for amount, terms in terms_of(policies)]
    times = np.concatenate([times for (times, _), _ in paid])
    amounts = np.concatenate([amount * expected for (_, expected), amount in paid])
    flows = results.table("cash_flows", {"sex": "all", "product": "all"})
    by_year = np.bincount(np.floor(times + 1e-9).astype(int), amounts)
    assert list(flows["payments"]) == approx(by_year[: len(flows)], abs=1e-6)
    assert flows["payments"].sum() == approx(amounts.sum())

    found, value = results.portfolio_sensitivities.iloc[-1], amounts @ 1.05**-times
    assert flows["present_value"].sum() == approx(value) == found["value"]
    assert found["duration"] == approx(amounts @ (times * 1.05**-times) / value)
    assert found["modified_duration"] == approx(found["duration"] / 1.05)
    assert [found["interest_down"], found["interest_up"]] == approx(
        [amounts @ rate**-times for rate in (1.04, 1.06)]
    )
    for name, shift in (("one_year_younger", -1), ("one_year_older", 1)):
        moved = policies.assign(
            **{x: policies[x] + shift for x in ("age", "spouse_age", "start_age")}
        )
        exact = sum(amount * pension(**terms) for amount, terms in terms_of(moved))
        assert found[name] == approx(exact, rel=1e-7)
    shocked = sum(
        amount * pension(**terms | {"levels": np.multiply(terms["levels"], 1.25)})
        for amount, terms in terms_of(policies)
    )
    assert results.portfolio_comparison["value"].iloc[-1] == approx(shocked)


def test_a_spouse_from_an_age_gap_and_a_proportion_married():
    policies = {"sex": ["M", "F", "M", "M"], "age": 70, "spouse_age": [None, None, 60, None]}
    policies["spouse_sex"] = [None, None, None, "M"]
    assumed = {"spouse_share": 0.5, "spouse_age_gap": 3, "proportion_married": 0.8}
    wanted = [
        (0.4, 67, (1.3, 0.8)),
        (0.4, 73, (0.8, 1.3)),
        (0.5, 60, (1.3, 0.8)),
        (0.4, 70, (1.3,) * 2),
    ]
    assert values(policies, levels=LEVELS, portfolio=assumed) == approx(
        [pension(age=70, spouse_share=s, spouse_age=y, levels=own) for s, y, own in wanted]
    )


@pytest.mark.parametrize(
    ("row", "terms"),
    [
        ({"product": "pension", "guarantee": 10}, {"guarantee": 5, "frequency": 12}),
        ({"guarantee": 10, "duration": 3}, {"guarantee": 7}),
        ({"guarantee_left": 10, "start_age": 60}, {"guarantee": 10}),
        ({"Guarantee (months)": 60}, {"guarantee": 5}),
        ({"Increase (%)": 2.5, "Payment frequency": "Q"}, {"increase": 0.025, "frequency": 4}),
        ({"Spouse %": 50, "Spouse DOB": "1958-01-01"}, {"spouse_share": 0.5, "spouse_age": 67}),
        ({"spouse_pension": 0.25e3, "spouse_age": 67}, {"spouse_share": 0.25, "spouse_age": 67}),
        ({"spouse_share": 0.5, "marital status": "Widowed"}, {}),
        ({"retirement_date": "2027-01-01", "status": "deferred"}, {"start_age": 72}),
        ({"Increase %": 0.03, "Spouse %": 0.5, "spouse_age": 67}, RISING_WITH_SPOUSE),
        ({"increase": "Fixed 3% p.a.", "Sp %": 50, "Sp DOB": "1958-01-01"}, RISING_WITH_SPOUSE),
        ({"guarantee": "5 years", "Frequency (months)": 3}, {"guarantee": 5, "frequency": 4}),
        ({"Member Status": "Early retirement", "NRA": 75}, {}),
        ({"increase": "nil", "guarantee": "none", "spouse_share": 0, "frequency": "annual"}, {}),
    ],
)
def test_what_a_row_means(row, terms):
    policies = pd.DataFrame([{"birth_date": "1955-01-01", "amount": 1000, **row}])
    found = valued(policies, valuation_year=2025).liabilities["value"].item()
    assert found == approx(1000 * pension(age=70, **terms))


def test_a_pensioner_below_the_retirement_age_is_not_deferred():
    policies = {"age": 58, "product": "pension", "status": ["pensioner", "deferred"]}
    wanted = [pension(age=58, frequency=12, start_age=start) for start in (58, 65)]
    assert values(policies) == approx(wanted) == values(policies, portfolio={"start_age": 65})


def test_a_widow_gets_no_spouse_or_guarantee_by_default():
    policies = {"age": 80, "sex": "F", "status": ["widow", "retired"]}
    terms = {"spouse_share": 0.5, "spouse_age": 83, "guarantee": 5}
    assert values(policies, portfolio=terms) == approx([pension(age=80), pension(age=80, **terms)])


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"Category": "Pensioner"}, "valued as deferred in 1 row"),
        ({"status": "P"}, "those policies are valued: 'P'"),
        ({"status": "retired", "guarantee": 5}, "The start of a guarantee is not given"),
        ({"start_age": 55, "Uplift": "3%"}, "any benefit in them is left out: 'Uplift'"),
        (
            {"start_age": 55, "spouse_share": 0.5, "spouse_age": 25},
            "over 30 years older or younger",
        ),
        ({"start_age": 55, "spouse_share": 0.5, "spouse_age": 55}, "does not depend on sex"),
    ],
)
def test_what_is_only_assumed_is_warned_of(row, words):
    def warnings(own):
        policies = pd.DataFrame([{"age": 58, "amount": 1, **own}])
        return valued(policies, portfolio={"product": "pension"}).portfolio_notes.warnings

    assert words in " ".join(warnings(row))
    assert warnings({"status": "Pensioner", "name": "A"}) == []


@pytest.mark.parametrize("header", ["Beneficiary %", "DOB2", "GTD", "Inc", "Retirement Year"])
def test_a_term_under_an_unknown_header_is_a_question(header):
    with pytest.raises(InputError, match=f"'{header}' is not used, but looks like"):
        values([{"age": 70, header: 5}])


def test_other_kinds_of_annuity_take_the_terms_too():
    terms = {"age": 70, "increase": 0.03, "guarantee": 5, "spouse_share": 0.5, "spouse_age": 66}
    products = ["annuity_immediate", "temporary_annuity", "annuity_continuous"]
    found = values({**terms, "product": products, "term": [None, 8, None]})

    def paid(time, year):
        member = sult.alive(70, time)
        chance = np.where(year < 5, 1, member) + 0.5 * (1 - member) * sult.alive(66, time)
        return chance * 1.03**year * 1.05**-time

    years = np.arange(60)
    continuous = sum(quad(paid, year, year + 1, args=year)[0] for year in years)
    wanted = [paid(years + 1, years).sum(), paid(years, years)[:8].sum(), continuous]
    assert found == approx(wanted)


def test_woolhouse_takes_each_years_payments_from_its_ends():
    terms = {"age": 70, "frequency": 12, "increase": 0.03, "spouse_share": 0.5, "spouse_age": 66}
    yearly = sult.payments(**terms | {"frequency": 1, "increase": 0})[1] * 1.05 ** -np.arange(110.0)
    wanted = (yearly[:-1] + 11 / 24 * np.diff(yearly)) @ 1.03 ** np.arange(109)
    assert values([terms], payment_method="woolhouse") == approx([wanted])


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"increase": "CPI"}, "increase not a number"),
        ({"guarantee": -1}, "guarantee not a number from 0"),
        ({"frequency": 7}, "frequency not a usual"),
        ({"spouse_share": "150%", "spouse_age": 60}, "spouse share not a number from 0 to 1"),
        ({"spouse_share": 0.5}, "the spouse's age is not given"),
        ({"spouse_share": None, "spouse_age": 60}, "the share of the pension is blank"),
        ({"spouse_share": 0.5, "spouse_birth_date": "2030-01-01"}, "not a possible one"),
        ({"spouse_share": 0.5, "spouse_age": 15}, "no rates at the spouse's age"),
        ({"spouse_share": 0.5, "spouse_age": 60, "spouse_sex": "?"}, "neither male nor female"),
        ({"spouse_share": 0.5, "spouse_age": 60, "married": "perhaps"}, "neither married nor"),
        ({"product": "whole life", "increase": 0.03}, "but not for this product"),
        ({"product": "increasing_annuity", "increase": 0.03}, "cannot have an increase"),
        ({"product": "annuity_continuous", "frequency": 4}, "cannot have a frequency"),
        ({"product": "temporary_annuity", "term": 5, "start_age": 75}, "before its start"),
        ({"status": "retired", "start_age": 75}, "in payment, but its start is later"),
        ({"status": "child"}, "a child's pension ends"),
        ({"retirement_date": "soon"}, "retirement date not a date"),
    ],
)
def test_a_benefit_that_cannot_be_valued_rejects_its_row(row, reason):
    plain = {"age": 70, "amount": 1, "product": "annuity"}
    policies = pd.DataFrame([plain, plain | row]).astype(object)
    results = valued(policies, valuation_year=2025, portfolio={"max_rejected": 0.9})
    assert reason in results.portfolio_rejected["reason"].item()
    assert list(results.liabilities["value"]) == approx([pension(age=70)])


def test_a_spouse_is_not_valued_on_the_rates_of_the_other_sex():
    policies = pd.DataFrame({"sex": "M", "age": [70], "amount": 1, "spouse_age": 67})
    with pytest.raises(InputError, match="no rates for the spouse's sex"):
        valued(policies, {"male": 1.3}, portfolio={"spouse_share": 0.5})


def test_a_spouse_has_the_other_level_of_a_covariate_for_sex(study, deaths):
    data = pd.concat([deaths(level=1.3, sex="M"), deaths(level=0.8, sex="F")])
    policies = pd.DataFrame({"sex": ["M", "F"], "age": 70, "amount": 1, "spouse_age": 66})
    portfolio = {"file": policies, "product": "pension", "spouse_share": 0.5, "increase": 0.02}
    apart, together = (study(data, portfolio=portfolio, **{x: "sex"}) for x in ("by", "covariates"))
    assert list(together.liabilities["value"]) == approx(list(apart.liabilities["value"]), rel=1e-6)


def test_the_interval_has_the_error_in_the_spouses_rates(study, deaths):
    """Men's data are ample, so the interval is that of the widows' pensions alone."""
    men = deaths(sex="M").assign(central_exposure=1e9, deaths=lambda x: x["deaths"] * 1e6)
    policy = pd.DataFrame({"sex": ["M"], "age": 120, "amount": 1, "spouse_age": 70})
    results = study(
        pd.concat([men, deaths(sex="F")]),
        by="sex",
        valuation_ages=70,
        portfolio={"file": policy, "product": "annuity_due", "spouse_share": 1},
    )
    widow = results.table("epv", {"sex": "female"})[["value", "lower", "upper"]].iloc[0]
    assert list(results.portfolio_totals[widow.index].iloc[-1]) == approx(list(widow))


def test_any_valuation_date():
    """A flat improvement makes a table of one date the same as another at a later date."""
    policies = pd.DataFrame({"birth_date": ["1955-07-02", "1950-07-02"], "amount": 1})
    policies["exit_date"] = [None, "2024-07-01"]
    results = valued(policies, valuation_date="2024-07-02", improvement=0.02, base_year=2020)
    q = (1 - sult.survival(np.arange(69, 120), 1)) * 0.98 ** (4.5 + np.arange(51))
    wanted = np.cumprod([1, *(1 - q)]) @ 1.05 ** -np.arange(52)
    assert results.liabilities[["age", "value"]].values.tolist() == [[69, approx(wanted)]]
    assert "The liability of 1 policy at 2 July 2024 is" in results.summary()
    with pytest.raises(InputError, match="Give only one"):
        valued(policies, valuation_date="2024-07-02", valuation_year=2024)


def test_life_expectancy_at_65_along_the_cohort():
    policy = pd.DataFrame({"age": [70], "amount": 1})
    results = valued(policy, valuation_year=2025, improvement=0.015, base_year=2020)
    for now, found in results.life_expectancy[["age_now", "ex_complete"]].to_numpy():
        ages = np.arange(65, 120)
        q = (1 - sult.survival(ages, 1)) * 0.985 ** (5 + ages - now)
        assert found == approx(np.cumprod(1 - q).sum() + 0.5)
    assert list(results.life_expectancy["age_now"]) == [65, 45]
