"""The Standard Ultimate Life Table, and pensions on it by direct sums of their payments."""

import numpy as np
import pandas as pd

import frailgrad

AGES = np.arange(20, 131)


def survival(age, years, level=1.0):
    growth = 2.7e-6 / np.log(1.124) * 1.124**age * np.expm1(np.log(1.124) * years)
    return np.exp(-level * (0.00022 * years + growth))


def alive(age, times, level=1.0):
    """Deaths are uniform between birthdays, and the table closes at 120."""
    whole = np.arange(np.floor(age), 122)
    lives = survival(whole[0], whole - whole[0], level) * (whole <= 120)
    return np.interp(age + times, whole, lives) / np.interp(age, whole, lives)


def table(level=1.0, **labels):
    return pd.DataFrame({**labels, "age": AGES, "qx": 1 - survival(AGES, 1, level)})


def valued(policies, levels=None, **settings):
    """The study that values them on the table, times a level for each sex if there are any."""
    groups = [({"sex": sex}, level) for sex, level in (levels or {}).items()] or [({}, 1.0)]
    tables = [table(level, **labels) for labels, level in groups]
    ages = pd.concat(own[own["age"].between(60, 90)] for own in tables)
    data = ages.assign(deaths=-1e4 * np.log1p(-ages["qx"]), central_exposure=1e4).drop(columns="qx")
    portfolio = {"file": policies, **settings.pop("portfolio", {})}
    if "product" not in policies:
        portfolio.setdefault("product", "annuity_due")
    common = {"select": "table", "baselines": "gompertz", "frailties": "none", "terms": 10}
    common |= {"products": "annuity_due", "valuation_ages": 65, "by": ["sex"] if levels else []}
    return frailgrad.run(
        data, portfolio=portfolio, **common | {"table": pd.concat(tables)} | settings
    )


def instalments(age, start_age=None, frequency=1, increase=0.0, revaluation=0.0, **_):
    """Their times and amounts, and the years from the start to each."""
    wait = max((start_age or age) - age, 0)
    after = np.arange(110 * frequency) / frequency
    since = max(age - (start_age or age), 0)
    rises = np.floor(since + after + 1e-9) - np.floor(since + 1e-9)
    return (
        wait + after,
        (1 + revaluation) ** wait * (1 + increase) ** rises / frequency,
        since + after,
    )


def payments(age, guarantee=0, spouse_share=0, spouse_age=None, levels=(1, 1), **terms):
    """The times of a pension of 1, and what is expected to be paid at each."""
    times, amounts, since = instalments(age, **terms)
    member = alive(age, times, levels[0])
    chances = np.where(since < guarantee - 1e-9, member[0], member)
    if spouse_share:
        chances = chances + spouse_share * (1 - member) * alive(spouse_age, times, levels[1])
    return times, amounts * chances


def pension(interest=0.05, **terms):
    times, expected = payments(**terms)
    return expected @ (1 + interest) ** -times
