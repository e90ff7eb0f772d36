from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from frailgrad.papers.ledger import Attempt, Departure, Unavailable, half_unit, ledger, propagated

SLIP, OTHER = Departure("slip", ""), Departure("other", "", solved=True)


def attempt(value, *departures, slack=0.0):
    return Attempt("table", pd.DataFrame({"x": {"a": value}}), slack, departures)


def judge(printed, *attempts):
    return ledger({"table": pd.DataFrame({"x": {"a": printed}})}, attempts).iloc[0]


@pytest.mark.parametrize(
    ("printed", "half"), [("1722", 0.5), ("-111.0", 0.05), ("0.001630", 5e-7), ("4.44E-05", 5e-8)]
)
def test_rounding_follows_the_printed_digits(printed, half):
    assert half_unit(printed) == pytest.approx(half)


@pytest.mark.parametrize(
    ("printed", "value", "slack", "status"),
    [
        ("1.25", 1.2549, 0, "reproduced"),
        ("1.25", 1.255, 0, "reproduced"),
        ("1.25", 1.2551, 0, "differs"),
        ("1.250", 1.2549, 0, "differs"),
        ("1.25", 1.2551, 0.001, "reproduced"),
        ("<2.2e-16", 1e-30, 0, "reproduced"),
        ("<2.2e-16", 1e-15, 0, "differs"),
        ("1.25", np.nan, 0, "differs"),
        ("1.25", 9.0, np.nan, "differs"),
    ],
)
def test_a_match_is_within_rounding_and_slack(printed, value, slack, status):
    assert judge(printed, attempt(value, slack=slack))["status"] == status


def test_the_fewest_departures_decide():
    row = judge("2.0", attempt(2, SLIP, OTHER), attempt(2, OTHER), attempt(1))
    assert (row["status"], row["departures"], row["as_stated"]) == ("explained", "other", 1)
    assert "solved from the printed results" in row["reason"]
    assert judge("2.0", attempt(2, SLIP), attempt(2))["status"] == "reproduced"


def test_what_is_not_matched_is_shown_at_its_nearest():
    row = judge("2.0", attempt(1), attempt(2.2, SLIP))
    assert (row["status"], row["computed"], row["departures"]) == ("differs", 2.2, "")


def test_a_cause_is_given_only_for_a_mismatch_on_the_printed_inputs():
    printed = {"table": pd.DataFrame({"x": {"a": "1.0", "b": "2.0"}})}
    tried = [Attempt("table", pd.DataFrame({"x": {"a": 1, "b": 615}}), cause="Other data.")]
    assert list(ledger(printed, tried)["reason"]) == ["", "Off by 610. Other data."]
    assert "Other data" not in ledger(printed, tried, replaced="new.csv")["reason"].iloc[1]


def test_a_misprint_is_read_as_meant_but_still_compared():
    misprint = Departure("misprint", "", misprints={(("a", "x"), "1.70"): "1.07"})
    row = judge("1.70", attempt(1.07), attempt(1.07, misprint))
    assert (row["status"], row["published"]) == ("explained", "1.70")
    assert judge("1.70", attempt(1.2), attempt(1.2, misprint))["status"] == "differs"
    assert judge("1.90", attempt(1.07), attempt(1.07, misprint))["status"] == "differs"


def test_unavailable_never_hides_a_computed_number():
    missing = Unavailable("table", "Never published.")
    assert judge("1", missing)["status"] == "unavailable"
    assert judge("1", missing, attempt(5))["status"] == "differs"


def test_rounding_is_propagated_at_its_worst():
    assert propagated(lambda x: 2 * x[0] - 3 * x[1], [1, 1], [0.1, 0.01]) == pytest.approx(0.23)


@pytest.mark.parametrize(("plain", "depends"), [(1.254, False), (1.26, True)])
def test_a_number_depends_on_a_frailty_only_if_its_digits_show_it(plain, depends):
    tried = replace(attempt(1.25), without_frailty=attempt(plain).values)
    assert judge("1.25", tried)["frailty"] == depends
