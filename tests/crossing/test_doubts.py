"""Experience that cannot be human mortality is never accepted. Any other is judged."""

import pandas as pd
import pytest

from frailgrad.compare.retest import retest
from frailgrad.experience import read_select_rates
from tests.crossing.simulated import LAST, PERIOD, cells, extract, scheme

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def outcomes(results):
    return [verdict.outcome for verdict in results.audits.verdicts]


def test_only_the_group_in_doubt_is_rejected(run):
    in_days = cells(sex="F").eval("central_exposure = 365 * central_exposure")
    results = run(pd.concat([cells(sex="M"), in_days]), by="sex")
    assert outcomes(results) == ["accepted", "rejected"]
    assert "Exposure may be in days" in results.audits.verdicts[1].advice[0]
    assert "Warning: sex = female: The experience is outside" in results.summary()
    assert "Rejected, whatever the tests say" in retest(results, results)[0][1]
    assert outcomes(run(in_days, max_age=200)) == ["accepted"]


@pytest.mark.parametrize("unit", [1000, 0.001])
def test_amounts_in_different_units_reject_a_graduation_by_amounts(run, unit):
    data = cells()
    data = data.assign(deaths_amount=5000 * data["deaths"], exposure_amount=5e7 * unit)
    assert outcomes(run(data)) == ["accepted"]
    [verdict] = run(data, weight="amounts").audits.verdicts
    assert "by amounts is outside" in verdict.headline and "different units" in verdict.advice[0]


def test_a_stray_survivor_does_not_hide_a_list_of_claims(run):
    rows = extract(scheme(1, 3000), LAST)
    claims = pd.concat([rows.query("status == 'dead'"), rows.query("status == 'in force'")[:1]])
    [verdict] = run(claims, period=("2017-01-01", "2019-12-31")).audits.verdicts
    assert "holds only deaths" in verdict.headline
    assert "only deaths" not in run(rows, period=PERIOD).audits.verdicts[0].headline


def test_preferred_lives_just_selected_are_human(run, soa):
    rates = read_select_rates(soa(3219)).query("30 <= issue_age <= 70 and duration < 3")
    data = rates.drop(columns="qx").assign(deaths=1e6 * rates["qx"], initial_exposure=1e6)
    results = run(data, table=soa(3219), select="table", age_basis="nearest")
    assert outcomes(results) == ["accepted"] and "outside the range" not in results.summary()
    in_days = run(data.assign(initial_exposure=365e6), age_basis="nearest")
    assert "outside the range" in in_days.audits.verdicts[0].headline
