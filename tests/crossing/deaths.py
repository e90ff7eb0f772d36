"""The deaths of a `Truth` without noise, as cells or as records. They are simulated."""

from itertools import product

import numpy as np
import pandas as pd

from tests.crossing.truth import BETA

DELAY = np.timedelta64(181, "D")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def data_of(truth):
    axes = {
        "year": range(2016, 2021),
        "sex": truth.sexes,
        "smoker": ["no", "yes"] if truth.case["covariates"] != "none" else ["no"],
        "region": ["north", "south"] if truth.case["covariates"] == "interacting" else ["north"],
        "duration": range(3) if truth.is_select else [2],
        "book": ["a", "b"] if truth.case["where"] == "one book" else ["a"],
    }
    rows = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    make = _records if truth.case["form"] == "records" else _cells
    data = pd.concat(make(truth, row) for row in rows).assign(origin="simulated")
    if truth.terms and "by" not in truth.settings:  # Rates for men alone could value no wife.
        data = data.drop(columns="sex")
    if truth.case["form"] == "records" and "late_reports" in truth.settings:
        return _reported_late(data)
    return data


def _reported_late(records):
    """Every report takes the same time. So the extract has months of exposure and no deaths."""
    last = np.datetime64("2020-12-31")
    unreported = records[(records["exit_date"] == last) & (records["died"] == 0)]
    unreported = unreported.assign(entry_date=last + 1, exit_date=last + DELAY)
    records = pd.concat([records, unreported], ignore_index=True)
    reported = (records["exit_date"] + DELAY).where(records["died"] == 1)
    return records.assign(report_date=reported, extract_date=last + DELAY)


def _cells(truth, row):
    width = truth.settings.get("band_width", 1)
    age = np.arange(60, 90, width)
    start, time, lives = age - truth.shift, row["year"] + 0.5, 1e6
    whole = truth.observed(start, start + width, row, time)
    if truth.case["form"] == "initial":
        exposure, deaths = lives + 0 * age, -lives * np.expm1(-whole)
    elif width == 1:
        exposure, deaths = lives + 0 * age, lives * whole
    else:  # A stationary population.
        reached = start + width * (_NODES[:, None] + 1) / 2
        exposure = lives * width / 2 * _WEIGHTS @ np.exp(-truth.observed(start, reached, row, time))
        deaths = -lives * np.expm1(-whole)
    cells = pd.DataFrame({**row, "age": age, "deaths": deaths, "exposure": exposure})
    cells["duration"] = (
        f"{row['duration'] + truth.first_duration}{'+' if row['duration'] == 2 else ''}"
    )
    if "weight" in truth.settings:  # Larger policies die less.
        amounts = {"deaths_amount": 1000 * deaths, "exposure_amount": 1000 * exposure}
        cells = cells.assign(**amounts, deaths=1.2 * deaths)
    return cells if truth.is_select else cells.drop(columns="duration")


def _records(truth, row):
    """In each half of a year of age, just the lives that expect one death or two.

    Survivors for all of it, and one for a part, make up the rest. The deaths are centred on
    that hazard. Odd ages were born in July, so that age and time do not move as one.
    """
    year, found = row["year"], []
    january, july, end = (day(text) for text in (f"{year}-01", f"{year}-07", f"{year + 1}-01"))
    # A trend by age is fitted to the spread of the deaths in time, as well as to their mean.
    offsets = np.array([-1, 1]) / 12**0.5 if truth.case["trend"] == "by age" else np.zeros(1)
    is_a_minority = row["duration"] < 2 or row["book"] == "b" or row["smoker"] == "yes"
    is_a_minority |= row["region"] == "south"
    for age, first in product(range(60, 90, 3 if is_a_minority else 1), (january, july)):
        last, month = july if first == january else end, 7 if age % 2 else 1
        birthday = year - (month == 7 and first == january)
        since, until = (day(f"{birthday + years}-{month:02}") for years in (0, 1))
        start, stop = age + (np.array([first, last]) - since) / (until - since)
        time = year + ((first + last) / 2 - january) / (end - january)
        hazard, days = truth.observed(start, stop, row, time), last - first
        mean = 0.5 + (BETA + truth.trend(start)) * (stop - start) / 12
        mean -= hazard * (1 / 8 - np.mean(offsets**2) / 2)
        deaths = first + np.round(days * (mean + offsets))
        whole, part = divmod(len(deaths) / hazard - np.sum(deaths - first) / days, 1)
        margin = min(round((1 - part) * days / 2), days // 2 - 1)
        born = day(f"{birthday - age}-{month:02}")
        found += [
            *((born, first, death, 1, 1) for death in deaths),
            (born, first, last, 0, whole),
            (born, first + margin, last - margin, 0, 1),
        ]
    born, first, last, died, count = np.array(found, int).T
    return pd.DataFrame(
        {
            **{name: row[name] for name in ("sex", "smoker", "region", "book")},
            "birth_date": born.astype("M8[D]"),
            "issue_date": np.datetime64(f"{year - row['duration']}-01-01"),
            "entry_date": first.astype("M8[D]"),
            "exit_date": (last - 1).astype("M8[D]"),
            "died": died,
            "count": count,
            "sum_assured (each)": 1000,
            "scheme": [f"s{place // (4 + 2 * len(offsets)) % 2}" for place in range(len(born))],
        }
    )


def day(month):
    return int(np.datetime64(f"{month}-01", "D").astype(int))
