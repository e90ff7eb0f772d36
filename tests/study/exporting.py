"""Experience from a known Gompertz law, and reading back what a study of it exports."""

import numpy as np
import pandas as pd

import frailgrad
from frailgrad.experience import read_select_rates, read_table
from frailgrad.files import write

ALPHA, BETA, TREND, SELECT = 5e-5, 0.1, -0.02, (0.5, 0.75)
QUICK = {
    "baselines": "gompertz",
    "frailties": "none",
    "products": "annuity_due",
    "valuation_ages": 65,
    "interval_draws": 100,
}


def gompertz_q(age, multiple=1.0):
    return -np.expm1(-multiple * ALPHA / BETA * np.exp(BETA * np.asarray(age)) * np.expm1(BETA))


def cells(level=1.0, **labels):
    """Just the deaths that the law expects."""
    ages = np.arange(50, 100)
    deaths = level * 1e4 * ALPHA * np.exp(BETA * (ages + 0.5))
    return pd.DataFrame({**labels, "age": ages, "deaths": deaths, "central_exposure": 1e4})


def by_duration(**labels):
    levels = dict(zip(("0", "1", "2+"), (*SELECT, 1), strict=True))
    parts = [cells(level, duration=duration, **labels) for duration, level in levels.items()]
    return pd.concat(parts, ignore_index=True)


def by_year():
    years = range(2016, 2021)
    return pd.concat([cells(np.exp(TREND * (x - 2020)), year=x) for x in years], ignore_index=True)


def in_groups():
    levels = {("male", "ALB monthly"): 1.3, ("female", "ALB monthly"): 0.8, ("male", "é, b"): 1}
    parts = [cells(level, sex=sex, plan=plan) for (sex, plan), level in levels.items()]
    return pd.concat(parts, ignore_index=True).assign(origin="simulated")


def ultimate_table(first=20, last=110):
    ages = np.arange(first, last + 1)
    return pd.DataFrame({"age": ages, "qx": gompertz_q(ages)})


def select_table(header="issue_age"):
    ages = np.arange(40, 106)
    qx = [gompertz_q(ages + d, 1 - (1 - x) * ages / 105) for d, x in enumerate((*SELECT, 1))]
    return pd.DataFrame({header: ages, "1": qx[0], "2": qx[1], "Ultimate": qx[2]})


def run(data, **settings):
    return frailgrad.run(data, **QUICK | settings)


def written(results, folder):
    for name in results.manifest["exports"]:
        write(folder / name, results.content(name))
    return results.exports


def exported(results, folder):
    """The ultimate rates by age, and any select rates, which the two formats must agree on."""
    [row] = written(results, folder).itertuples()
    both = [read_table(folder / name)[0].set_index("age")["qx"] for name in (row.csv, row.xtbml)]
    pd.testing.assert_series_equal(*both)
    if not row.select_period:
        return both[0], None
    select = [read_select_rates(folder / name) for name in (row.csv, row.xtbml)]
    pd.testing.assert_frame_equal(*select)
    return both[0], select[0]


def worst_gap(results, data, folder, form, **settings):
    """The most that any A/E of the export differs from that of the graduation, as a share of it."""
    contents = written(results, folder)
    if scales := [str(folder / name) for name in contents["scale"].dropna()]:
        settings["improvement"] = scales
    audit = run(data, table=[str(folder / x) for x in contents[form]], select="table", **settings)
    assert [text for text in audit.audits.warnings if "simulated" not in text] == [], (
        audit.audits.warnings
    )
    assert not {"all", "age"} - set(audit.actual_expected["split"])
    keys = [*settings.get("by", []), "split", "level"]
    ours, theirs = (
        x.actual_expected.query("model == @x.choices[0].selected").set_index(keys)["ratio"]
        for x in (results, audit)
    )
    return (theirs / ours - 1).abs().drop("year", level="split", errors="ignore").max(skipna=False)
