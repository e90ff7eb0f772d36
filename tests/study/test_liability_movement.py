"""Why the liability moved, against sums worked out here."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from frailgrad.cli import main
from frailgrad.compare.changes import compare
from tests.study import sult
from tests.study.sult import pension, valued

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TERMS = {"frequency": 12, "increase": 0.03, "revaluation": 0.02, "guarantee": 5, "start_age": 65}
OLD = pd.DataFrame(
    {
        "id": ["lives", "dies", "widowed", "deferred", "leaves", "retires"],
        "age": [70, 66, 80, 50, 55, 64],
        "amount": [1000.0, 2000, 3000, 4000, 5000, 6000],
        "spouse_share": [0.5, 0.5, 0.5, 0.5, 0, 0],
        "spouse_age": [67, 60, 79, 52, None, None],
        **TERMS,
    }
)
LATER = OLD.assign(
    age=OLD["age"] + 1,
    spouse_age=OLD["spouse_age"] + 1,
    amount=OLD["amount"] * np.where(OLD["age"] < 65, 1.02, 1.03),
)


def total(policies, **basis):
    return sum(row["amount"] * pension(**row | basis) for row in policies.to_dict("records"))


def steps(old, new):
    [section] = [one for one in compare(old, new) if one.name == "liability"]
    table = section.table.set_index("step")
    assert table["change"].sum() == approx(table["liability"]["new"] - table["liability"]["old"])
    return table["change"].dropna().to_dict(), " ".join(section.lines)


def a_year_on():
    """One member and one spouse die, one member leaves, and one joins."""
    new = LATER.assign(status=["active", "died", "active", "active", "transferred", "active"])
    new.loc[2, ["spouse_share", "spouse_age"]] = 0, None
    widow = {"id": "widow", "age": 61, "amount": 1030, "guarantee": 0, "start_age": 59}
    joiner = {"id": "new", "age": 40, "amount": 700}
    added = pd.DataFrame(
        [TERMS | own | {"spouse_share": 0, "status": "active"} for own in (widow, joiner)]
    )
    return pd.concat([new, added], ignore_index=True)


def test_each_step_is_what_direct_sums_give():
    new_policies = a_year_on()
    in_force = new_policies[new_policies["status"] == "active"]
    old = valued(OLD, valuation_year=2024)
    table = {"file": sult.table(), "multiple": 0.9}
    new = valued(new_policies, valuation_year=2025, interest=0.04, table=table)
    found, _ = steps(old, new)

    paid = [(sult.payments(**row), row["amount"]) for row in OLD.to_dict("records")]
    times = np.concatenate([times for (times, _), _ in paid])
    amounts = np.concatenate([amount * expected for (_, expected), amount in paid])
    is_past = times < 1 - 1e-9
    expected = amounts[~is_past] @ 1.05 ** (1 - times[~is_past])
    months = np.arange(36)
    guarantee = 2060 / 12 * 1.03 ** (months // 12) @ 1.05 ** (-months / 12)
    leaver, joiner = total(LATER[4:5]), total(in_force[-1:])
    actual = total(in_force) - joiner + leaver + guarantee
    lighter = total(in_force, levels=(0.9, 0.9))
    assert found == approx(
        {
            "interest_earned": expected - total(OLD) + amounts[is_past].sum(),
            "payments": -amounts[is_past].sum(),
            "deaths": actual - expected,
            "membership": joiner - leaver - guarantee,
            "data": 0,
            "table": lighter - total(in_force),
            "improvement": 0,
            "interest": total(in_force, levels=(0.9, 0.9), interest=0.04) - lighter,
        }
    )


def test_a_file_of_survivors_alone_with_or_without_dates_and_ids():
    old, new = OLD.assign(spouse_share=0, guarantee=0), LATER.assign(spouse_share=0, guarantee=0)
    chances = sult.survival(old["age"], 1)
    expected = total(new.assign(amount=new["amount"] * chances))
    for dates in ([{"valuation_year": 2024}, {"valuation_year": 2025}], [{}, {}]):
        found, words = steps(valued(old, **dates[0]), valued(new[1:], **dates[1]))
        assert [found["deaths"], found["membership"]] == approx([total(new[1:]) - expected, 0])
        assert "taken to have ended by death" in words and "1 ended by death, against 0.1" in words
    found, words = steps(
        valued(old.drop(columns="id"), valuation_year=2024), valued(new[1:], valuation_year=2025)
    )
    assert "deaths" not in found and "do not both have ids" in words
    assert found["membership"] == approx(total(new[1:]) - expected)


MANY = pd.DataFrame({"id": [f"{n:04}" for n in range(40)], "age": 75, "amount": 100, "sex": "M"})
ALIVE = MANY.assign(age=76)[2:]


@pytest.mark.parametrize(
    ("new", "died"),
    [
        (ALIVE.assign(id=ALIVE["id"].astype(float).astype(str)), 2),
        (ALIVE.assign(age=[78] * 10 + [76] * 28), 2),
        (MANY.assign(age=76, in_force=[0, 0] + [1] * 38), 2),
        (pd.concat([ALIVE, ALIVE[:1].assign(id="earlier", status="died")]), 2),
        (MANY.assign(age=76, status=["died", "commuted"] + ["retired"] * 38), 1),
        (MANY.assign(age=[-1, -1] + [76] * 38), 0),
        (ALIVE.assign(id="new" + ALIVE["id"]), None),
        (ALIVE.assign(id=ALIVE["id"].mask(ALIVE.index < 5)), None),
    ],
)
def test_who_is_taken_to_have_died(new, died):
    found, words = steps(valued(MANY, valuation_year=2024), valued(new, valuation_year=2025))
    if died is None:
        assert "deaths" not in found and "are among the other changes" in words
    else:
        fewer = 40 * (1 - sult.survival(75, 1)) - died
        assert found["deaths"] == approx(fewer * 100 * pension(age=76))


def test_deaths_among_the_lives_of_a_row():
    old = pd.DataFrame({"id": [1], "age": 75, "amount": 1, "count": 1000})
    new = pd.concat([old] * 3).assign(
        age=76, count=[950, 30, 20], status=["active", "died", "left"]
    )
    found, _ = steps(valued(old, valuation_year=2024), valued(new, valuation_year=2025))
    wanted = [1000 * (1 - sult.survival(75, 1)) - 30, -20]
    assert [found["deaths"], found["membership"]] == approx(np.multiply(wanted, pension(age=76)))


def test_a_widow_of_the_members_own_age_under_his_id():
    old = MANY[:1].assign(spouse_share=0.5, spouse_age=75)
    new, levels = MANY[:1].assign(age=76, sex="F", amount=50), {"male": 1.3, "female": 0.8}
    found, _ = steps(
        valued(old, levels, valuation_year=2024), valued(new, levels, valuation_year=2025)
    )
    assert found["membership"] == 0 and found["deaths"] < -500


@pytest.mark.parametrize("dropped", [{"cluster": "region"}, {"covariates": "sex"}, {"by": "sex"}])
def test_a_column_that_the_new_study_drops_is_no_change_of_membership(study, lives, dropped):
    policies = MANY.assign(product="annuity", region="r0")
    common = {"portfolio": policies, "frailties": "gamma", "valuation_year": 2024}
    old, new = study(lives, **common, **dropped), study(lives, **common)
    found, _ = steps(old, new)
    change = new.liabilities["value"].sum() - old.liabilities["value"].sum()
    step = "not_split" if "by" in dropped else "other_settings"
    assert found["membership"] == 0 and found[step] == approx(change)


def test_a_yield_curve_earns_its_forward_rates():
    curve = {1: 0.02, 2: 0.03, 10: 0.04}
    policy = pd.DataFrame({"id": [1], "age": 60, "amount": 1, "product": "whole life"})
    old = valued(policy, valuation_year=2024, interest=curve)
    forward = {1: 1.03**2 / 1.02 - 1} | {
        term: (1.04 ** (term + 1) / 1.02) ** (1 / term) - 1 for term in range(9, 70)
    }
    followed, stayed = (
        steps(old, valued(policy.assign(age=61), valuation_year=2025, interest=own))[0]
        for own in (forward, curve)
    )
    assert followed["interest_earned"] == approx(0.02 * old.liabilities["value"].item())
    assert followed["interest"] == 0 and stayed["interest"] > 0.005
    assert set(followed) == set(stayed) and "approximation" not in followed


def test_new_data_and_improvement_have_their_own_steps(study, deaths):
    def run(policies, year, level, improvement):
        portfolio = {"file": policies, "product": "pension"}
        data = deaths(level=level, year=2022)
        return study(data, portfolio=portfolio, valuation_year=year, improvement=improvement)

    ends = [run(LATER, 2025, *basis) for basis in ((1, 0.01), (1.1, 0.01), (1.1, 0.02))]
    found, _ = steps(run(OLD, 2024, 1, 0.01), ends[-1])
    moved = np.diff([own.portfolio_totals["value"].iloc[-1] for own in ends])
    assert [found["data"], found["improvement"]] == approx(moved)
    assert found["membership"] == 0 and abs(found.get("approximation", 0)) < 1e-3


def test_the_page_has_a_waterfall_and_no_individual(tmp_path, capsys):
    folders = [
        valued(policies.assign(id="secret " + policies["id"]), valuation_year=year).save(
            tmp_path / str(year)
        )
        for policies, year in ((OLD, 2024), (a_year_on(), 2025))
    ]
    assert main(["compare", *map(str, folders), "--out", str(tmp_path / "moved")]) == 0
    printed, page = capsys.readouterr().out, (tmp_path / "moved/comparison.html").read_text("utf-8")
    assert "Deaths against expected" in printed and "data:image/png" in page
    assert (tmp_path / "moved/liability.png").stat().st_size > 10_000
    assert not any(b"secret" in file.read_bytes() for file in (tmp_path / "moved").iterdir())
    assert main(["compare", *map(str, folders[::-1])]) == 0
    assert "in the other order" in capsys.readouterr().out
