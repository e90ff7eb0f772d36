"""What a failed test by year, duration, amount or group means, and the setting that models it."""

from __future__ import annotations

from collections.abc import Iterator

from frailgrad.audit.axes import LEVEL, TREND, TREND_BY_AGE, AxisTest
from frailgrad.audit.evidence import Evidence
from frailgrad.audit.words import test_words
from frailgrad.experience.strata import AMOUNT, DURATION, YEAR
from frailgrad.printing import p_in_words, with_and
from frailgrad.settings.axes import Axes

_MEANINGS = {
    (YEAR, TREND): "Mortality drifts with calendar time",
    (YEAR, LEVEL): "Mortality differs between calendar years",
    (YEAR, TREND_BY_AGE): "Mortality changes at a different pace at different ages",
    (DURATION, TREND): "Mortality changes with policy duration",
    (DURATION, LEVEL): "Mortality differs between policy durations",
    (AMOUNT, TREND): "Mortality changes with the amount",
    (AMOUNT, LEVEL): "Mortality differs between bands of amounts",
}
_ADVICE = {
    (YEAR, TREND): "Model the drift with --trend (`trend: true`), or narrow `period`.",
    (YEAR, LEVEL): "The years scatter about any steady trend. Judge by A/E in each year whether "
    "that matters. A year that will not recur can be named in `shock_years`.",
    (YEAR, TREND_BY_AGE): "Let the trend vary with age: --trend-by-age (`trend_by_age: true`).",
    (DURATION, LEVEL): "Fit select effects with --select-period N (`select_period`), for as many "
    "years as A/E by duration stays apart.",
    (AMOUNT, LEVEL): "For values that are weighted by amounts, use --weight amounts "
    "(`weight: amounts`).",
}
_FOR_A_TABLE = {
    YEAR: " To move a table with time, give its `base_year` and an `improvement`.",
    DURATION: " A select table is audited on its select rates.",
}


def advice_on_fitting(axes: Axes) -> list[str]:
    """That which tells a study to set what these settings have set."""
    asked = {
        (YEAR, TREND): axes.trend,
        (YEAR, TREND_BY_AGE): axes.trend_by_age,
        (DURATION, LEVEL): axes.select_period,
    }
    return [_ADVICE[test] for test, is_set in asked.items() if is_set]


def meaning(test: AxisTest) -> str:
    """A sentence, without its full stop."""
    if (test.axis, test.kind) in _MEANINGS:
        text = _MEANINGS[test.axis, test.kind]
    elif test.kind == LEVEL:
        text = f"Mortality differs by {test.axis}"
    else:
        text = f"The effect of {test.axis} changes with age"
    return f"{text}: {test.note}" if test.note.startswith("A/E") else text


def leading(tests: list[AxisTest]) -> list[AxisTest]:
    """Without the test of levels, where a trend on that axis says the same more exactly."""
    trends = {test.axis for test in tests if test.kind == TREND and (test.axis, TREND) in _MEANINGS}
    return [test for test in tests if test.kind != LEVEL or test.axis not in trends]


def axis_remarks(evidence: Evidence, independent: bool) -> Iterator[tuple[str, str]]:
    """A finding and its advice for each failure. Only `independent` lives can model the axes."""
    failed = [test for test in evidence.axes if evidence.failed(test.name)]
    if evidence.years_apart:
        yield years_apart_in_words(evidence), _on_years_apart(evidence, independent)
    for test in leading(failed):
        p_value = evidence.results[test.name].p_value
        finding = f"{meaning(test)}. Failed: {test_words(test.name)} ({p_in_words(p_value)})."
        if not test.decisive:
            finding += " A table for the groups together is not rejected for that."
        rejects = any(other.axis == test.axis for other in evidence.departures)
        advised = rejects or (not test.decisive and p_value < evidence.settings.significance / 10)
        is_explained = (test.axis, test.kind) == (YEAR, LEVEL) and evidence.years_apart
        if advised and not is_explained:
            yield finding, _advice(test, bool(evidence.n_parameters), independent)
        else:
            yield finding, ""


def years_apart_in_words(evidence: Evidence) -> str:
    years = with_and(f"{year} ({excess:+.0%})" for year, excess in evidence.years_apart.items())
    verb = "stands" if len(evidence.years_apart) == 1 else "stand"
    return f"{years} {verb} out from the run of the other years."


def _on_years_apart(evidence: Evidence, independent: bool) -> str:
    years, sentences = dict(evidence.years_apart), []
    if evidence.last_year and years.get(evidence.last_year, 0) < 0:
        del years[evidence.last_year]
        sentences.append(
            f"If the deaths of {evidence.last_year} are not all reported yet, end `period` "
            "earlier. If they are, and the fall will not last, add the year to `shock_years`."
        )
    if years and independent:
        sentences.append(
            f"If {with_and(map(str, years))} will not recur, keep that out of the rates with "
            f"`shock_years` (--shock-years {' '.join(map(str, years))})."
        )
    elif years:
        sentences.append(
            "Clusters and couples cannot have `shock_years`. Keep the other years with `period` "
            "or `where`."
        )
    return " ".join(reversed(sentences))


def _advice(test: AxisTest, fitted: bool, independent: bool) -> str:
    axis = test.axis
    if (axis, LEVEL) not in _ADVICE and test.decisive and test.kind == TREND:
        return (
            f'Let its effect change with age, by adding "{axis}:age" to `covariates`. Or graduate '
            f"the groups apart with --by {axis}."
        )
    if (axis, LEVEL) not in _ADVICE:
        return f"Graduate the groups apart with --by {axis}."
    if not independent:
        narrower = "Narrow `period`, or leave" if axis == YEAR else "Leave"
        return (
            f"Clusters and couples cannot model the {axis}. {narrower} out `cluster` or "
            f"`couple_id`, and then: {_advice(test, fitted, True)}"
        )
    advice = _ADVICE.get((axis, test.kind), _ADVICE[axis, LEVEL])
    return advice if fitted else advice + _FOR_A_TABLE.get(axis, "")
