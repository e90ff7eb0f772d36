"""The charts of the page: A/E on each axis, the rates, and one value across many groups."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from frailgrad.experience.strata import AMOUNT, DURATION, YEAR
from frailgrad.groups import group_label
from frailgrad.report import charts
from frailgrad.report.answer import Answer
from frailgrad.report.charts import LARGE, MOST_SERIES, SMALL, Points, Size
from frailgrad.report.main_values import is_given, ratio_columns
from frailgrad.report.results import Results
from frailgrad.report.words import capital
from frailgrad.settings.axes import AMOUNTS
from frailgrad.study.records import GroupVerdict

_AGE = "age"
_ORDERED = {_AGE: "Age", YEAR: "Calendar year", DURATION: "Duration", AMOUNT: "Amount, from"}
_FIRST_NUMBER = re.compile(r"\d[\d,]*(\.\d+)?")
_RATES = {"central": "force of mortality", "initial": "probability of death"}


@dataclass(frozen=True)
class Chart:
    title: str
    picture: Markup
    legend: Markup


def main_chart(results: Results, answer: Answer) -> Chart | None:
    """A/E against a table if there is one, or else the rates. Many groups show one value each."""
    verdicts = results.audits.verdicts
    given = [one for one in verdicts if is_given(results, one)]
    if len(given or verdicts) > MOST_SERIES:
        return _across_groups(answer)
    if given or results.deaths_only:
        chart = next(ratio_charts(results, given or verdicts, LARGE), None)
        if chart and given and results.has_exposure:
            return Chart(f"{chart.title}, against the table", chart.picture, chart.legend)
        return chart
    return rates_chart(results, verdicts)


def ratio_charts(
    results: Results, verdicts: Sequence[GroupVerdict], size: Size = SMALL
) -> Iterator[Chart]:
    """One for each axis, which the populations of these verdicts share.

    A part that expects less than one death is left out.
    """
    width = results.settings["age_band_width"]
    verdicts = _in_drawing_order(results, verdicts)
    splits: dict[str, list[_Part]] = {}
    for number, verdict in enumerate(verdicts):
        rows = results.table("actual_expected", {**verdict.group, "model": verdict.model})
        columns = ["split", "level", "expected", *ratio_columns(verdict)]
        for split, level, expected, *ratio in zip(*(rows[x] for x in columns), strict=True):
            if split != "all" and expected >= 1 and not pd.isna(ratio[0]):
                part = _Part(number, _place_of(split, level, width), level, *ratio)
                splits.setdefault(split, []).append(part)
    labels = [group_label(verdict.group) for verdict in verdicts]
    how = "A/E by amounts," if verdicts[0].weight == AMOUNTS else "A/E"
    for split, parts in splits.items():
        places = list(dict.fromkeys(part.place for part in parts))
        if split in _ORDERED:
            places.sort()
        levels = [_label(split, [x.level for x in parts if x.place == at]) for at in places]
        series = [_points(label, number, parts, places) for number, label in enumerate(labels)]
        title, across = f"{how} by {split}", _ORDERED.get(split, capital(split))
        picture = charts.interval_chart(
            series, levels, title, across, is_ordered=split in _ORDERED, size=size
        )
        yield Chart(title, picture, charts.legend(labels))


def rates_chart(results: Results, verdicts: Sequence[GroupVerdict]) -> Chart | None:
    series = []
    for verdict in _in_drawing_order(results, verdicts):
        rows = results.table("graduation", {**verdict.group, "model": verdict.model})
        age, curve, actual, expected = (
            rows[name].to_numpy(float) for name in ("age", "graduated_rate", "actual", "expected")
        )
        with np.errstate(all="ignore"):
            crude = np.where(expected > 0, curve * actual / expected, np.nan)
        series.append(Points(group_label(verdict.group), age, crude, curve=curve))
    if not any(np.any(own.y > 0) for own in series):
        return None
    title = f"Crude and graduated {_RATES[verdicts[0].basis]} (log scale)"
    legend = charts.legend([own.label for own in series])
    return Chart(title, charts.rates_chart(series, title), legend)


def _in_drawing_order(results: Results, verdicts: Sequence[GroupVerdict]) -> list[GroupVerdict]:
    """A group that some charts lack comes last, so that the others keep their markers."""
    return sorted(verdicts, key=lambda one: -len(results.audits.verdicts_on(one.group)))


def _across_groups(answer: Answer) -> Chart | None:
    if not (answer.values and answer.measures and (rows := answer.in_order())):
        return None
    name = answer.ranked_by
    own = [row.estimates[name] for row in rows]
    values = np.array([[one.value, one.lower, one.upper] for one in own]).T
    title = f"{name} in each group"
    picture = charts.interval_chart(
        [Points(name, np.arange(len(rows)), *values)],
        [""] * len(rows),
        title,
        f"The {len(rows):,} groups, from lowest to highest",
        is_ratio=name.startswith("A/E"),
        size=LARGE,
    )
    return Chart(title, picture, charts.legend([name]))


@dataclass(frozen=True)
class _Part:
    """A row of A/E, of the population with this `number`. Those of one `place` stand together."""

    number: int
    place: float | str
    level: str
    ratio: float
    lower: float
    upper: float


def _place_of(split: str, level: str, band_width: int) -> float | str:
    """The first and last band of ages may differ between groups, and still share a place."""
    if split not in _ORDERED:
        return level
    found = _FIRST_NUMBER.match(level)
    start = float(found[0].replace(",", "")) if found else np.inf
    return start // band_width if split == _AGE else start


def _label(split: str, levels: list[str]) -> str:
    if split == _AGE:
        ends = [float(age) for level in levels for age in level.split("-")]
        return f"{min(ends):g}-{max(ends):g}" if min(ends) < max(ends) else levels[0]
    if split == AMOUNT and (found := _FIRST_NUMBER.match(levels[0])):
        start = float(found[0].replace(",", ""))
        unit, size = next(
            x for x in (("bn", 1e9), ("m", 1e6), ("k", 1e3), ("", 0)) if start >= x[1]
        )
        return f"{start / (size or 1):g}{unit}"
    return levels[0]


def _points(label: str, number: int, parts: list[_Part], places: list[float | str]) -> Points:
    rows = [[places.index(x.place), x.ratio, x.lower, x.upper] for x in parts if x.number == number]
    return Points(label, *np.array(rows, float).reshape(-1, 4).T)
