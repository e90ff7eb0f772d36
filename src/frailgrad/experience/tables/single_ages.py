"""From a table's qx, lx or mu, at single ages or in bands, to qx at every age."""

from __future__ import annotations

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.bands import ask_for_width, implied_widths, in_steps
from frailgrad.experience.read.refusals import ASK_FOR_SCALE, FaultyFile, flag
from frailgrad.experience.tables.given import Given
from frailgrad.settings.intake import HUMAN_AGE_LIMIT, Intake

# A table that merely closes with q = 1 has a central rate of 2 there.
_CLOSING_FORCE = 1.5
_FEW_LEFT = 95


@np.errstate(divide="ignore", invalid="ignore")
def single_ages(rows: pd.DataFrame, given: Given, intake: Intake) -> pd.DataFrame:
    """One group's `age` and `qx`."""
    rows = rows.sort_values("age")
    rows = _interpolated(rows, given) if intake.band_width == 1 else _up_to_a_gap(rows, given)
    age, value, role = rows["age"].to_numpy(float), rows["value"].to_numpy(float), given.role
    _refuse_impossible(rows, given)
    width = _widths(rows, given, intake)
    if given.covers_several_years and not (width > 1).any() and not intake.band_rates:
        raise InputError(
            f"{given.name}: the rates in '{given.headers['value'][0]}' are for several years, but "
            "its ages are single. Convert them to yearly rates. If they are yearly already, set "
            f"`band_rates`: {flag('band_rates', 'yearly')}."
        )
    beside = rows["force"].iloc[-1] if "force" in rows else np.nan
    closes = role == "qx" and value[-1] == 1
    is_open = np.isinf(width[-1]) or (closes and (width[-1] > 1 or beside < _CLOSING_FORCE))
    if role == "mu" and intake.mu_timing == "exact":
        qx = -np.expm1(-_between_exact_ages(age, value))
    else:
        closed = slice(-1 if is_open or role == "lx" else None)
        rates = 1 - value[1:] / value[:-1] if role == "lx" else value[closed]
        qx = _within_bands(age[closed], width[closed], rates, given, intake)
    if is_open:
        own = {"mu": value[-1], "qx": -np.log1p(-value[-1]) if role == "qx" else 0, "lx": np.nan}[
            role
        ]
        qx = np.append(qx, _beyond(age[-1], own if np.isfinite(own) else beside, given))
    return pd.DataFrame({"age": int(age[0]) + np.arange(len(qx)), "qx": qx}).dropna()


def _interpolated(rows: pd.DataFrame, given: Given) -> pd.DataFrame:
    """Rates at some single ages give those between, on a straight line in their logarithm."""
    age = rows["age"].to_numpy(float)
    if not (np.diff(age) > 1).any() or (np.diff(age) == 0).any():
        return rows
    if (rows["width"].iloc[:-1] > 1).any():
        raise FaultyFile(
            f"{given.name} has bands of ages, so a missing one cannot be interpolated."
        )
    every = np.arange(age[0], age[-1] + 1)
    value = np.exp(np.interp(every, age, np.log(rows["value"].to_numpy(float))))
    given.warn("The rates between its ages are interpolated (`band_width`).")
    whole = rows.set_index("age").reindex(every).ffill().reset_index(names="age")
    known = rows.set_index("age")["value"].reindex(every).to_numpy()
    return whole.assign(value=np.where(np.isnan(known), value, known))


def _up_to_a_gap(rows: pd.DataFrame, given: Given) -> pd.DataFrame:
    """At the oldest ages, a population's table has no rate where no one was left."""
    age = rows["age"].to_numpy()
    steps = np.diff(age)
    gaps = np.flatnonzero((steps > 1) & rows["width"].isna().to_numpy()[:-1])
    if not len(gaps) or gaps[0] == 0 or age[gaps[0]] < _FEW_LEFT or steps[gaps[0] - 1] != 1:
        return rows
    last = age[gaps[0]]
    given.warn(
        f"It has no rate at age {last + 1:g}, so it ends at {last:g}, without the rates above."
    )
    return rows.iloc[: gaps[0] + 1]


def _refuse_impossible(rows: pd.DataFrame, given: Given) -> None:
    name, role = given.name, given.role
    age, value = rows["age"].to_numpy(float), rows["value"].to_numpy(float)
    if (np.diff(age) == 0).any():
        raise FaultyFile(f"{name} gives age {age[np.argmax(np.diff(age) == 0)]:g} more than once.")
    if role == "lx" and (np.diff(value) > 0).any():
        rises = np.diff(value) > 0
        raise FaultyFile(
            f"{name}: lx rises after age {age[np.argmax(rises)]:g}."
            + given.see("value", rows.iloc[1:][rises])
        )
    if role != "lx" and (value[(age < 90) | (role == "qx")] > 1).any():
        doubt = ""
        if given.sounds_like_another:
            doubt = f"'{given.title[:120]}' does not look like a table of mortality: "
        raise InputError(
            f"{name}: {doubt}{role} is above 1 at age "
            f"{age[np.argmax(value > 1)]:g}.{given.see('value', rows[value > 1])} If these are "
            f"rates of mortality and not factors, {ASK_FOR_SCALE}"
        )


def _widths(rows: pd.DataFrame, given: Given, intake: Intake) -> Array:
    age, stated, value = (rows[name].to_numpy(float) for name in ("age", "width", "value"))
    steps, plain = np.diff(age), np.isnan(stated)
    most = intake.band_width or 1
    if not intake.band_width and in_steps(age[:-1][plain[:-1]], steps[plain[:-1]]):
        if not (given.role == "lx" or given.band_rates == "band" or list(age[:3]) == [0, 1, 5]):
            raise ask_for_width(given.name, steps, given.see("age"))
        most = int(steps.max())
    width = np.where(plain, implied_widths(age, most), stated)
    if intake.open_last_age:
        width[-1] = np.inf
    elif plain[-1] and width[-1] > 1 and given.role != "lx" and value[-1] != 1:
        given.warn(
            f"The last row is read as ages {age[-1]:g} to {age[-1] + width[-1] - 1:g}. If it "
            f"stands for {age[-1]:g} and over, set `open_last_age` to true."
        )
    if (width[:-1] > steps).any():
        raise FaultyFile(
            f"{given.name}: age bands overlap at age {age[1:][width[:-1] > steps][0]:g}."
            + given.see("age")
        )
    if (width[:-1] < steps).any():
        gap = int(np.argmax(width[:-1] < steps))
        cause = f"{given.name} has no rate at age {age[gap] + width[gap]:g}.{given.see('age')}"
        raise InputError(
            f"{cause} Add it, or interpolate between single ages with `band_width`: "
            f"{flag('band_width', 1)}."
        )
    return width


def _within_bands(age: Array, width: Array, rates: Array, given: Given, intake: Intake) -> Array:
    """`rates` are central rates if the table is of mu, and otherwise chances of dying."""
    central = given.role == "mu"
    if not (width > 1).any():
        return -np.expm1(-rates) if central else rates
    meaning = intake.band_rates or given.band_rates
    if given.role == "qx" and meaning is None:
        given.warn(
            "In a band of ages, q is read as the chance of dying in the whole band. If it is for "
            "one year, set `band_rates` to yearly."
        )
    given.note("Rates at single ages are interpolated within each band, and reproduce its rate.")
    if central or (given.role == "qx" and meaning == "yearly"):
        forces = yearly_forces(age, width, rates if central else -np.log1p(-rates), central=True)
    else:
        forces = yearly_forces(age, width, -np.log1p(-rates) / width, central=False)
    return -np.expm1(-forces)


def _beyond(age: float, force: float, given: Given) -> Array:
    """The rates from an open last age upward."""
    if 0 < force < np.inf:
        given.note(f"From the open last age, {age:g}, the force of mortality is constant.")
        return np.full(max(HUMAN_AGE_LIMIT - int(age), 0) + 1, -np.expm1(-force))
    given.warn(
        f"The open last age, {age:g}, has no central rate or expectation of life, so the table "
        "closes there with q = 1."
    )
    return np.ones(1)


def _between_exact_ages(age: Array, mu: Array) -> Array:
    """The force over each year, when its logarithm is a straight line between exact ages."""
    if (np.diff(age) > 1).any():
        mu = np.exp(np.interp(np.arange(age[0], age[-1] + 1), age, np.log(mu)))
    before, after = mu[:-1], mu[1:]
    flat = np.isclose(before, after, atol=0) | (before == 0) | (after == 0)
    return np.where(flat, (before + after) / 2, (after - before) / np.log(after / before))


_REFINEMENTS = 30


@np.errstate(divide="ignore", invalid="ignore")
def yearly_forces(age: Array, width: Array, rate: Array, central: bool) -> Array:
    """Within a band the force is exponential in age, with the slope that its neighbours show.

    `rate` is each band's mean force, or with `central` its mean over the survivors. The forces
    reproduce it.
    """
    forces = _spread(age, width, rate)
    mean = rate
    for _ in range(_REFINEMENTS if central else 0):
        mean = np.where(width > 1, mean * np.nan_to_num(rate / list(map(_central, forces))), rate)
        forces = _spread(age, width, mean)
    return np.concatenate(forces)


def _spread(age: Array, width: Array, mean: Array) -> list[Array]:
    between = np.nan_to_num(np.diff(np.log(mean)) / np.diff(age + width / 2), posinf=0, neginf=0)
    between = between if len(between) else np.zeros(1)
    before, after = np.append(between[0], between), np.append(between, between[-1])
    # The harmonic mean follows the gentler side, so that infancy does not tilt childhood.
    slopes = np.where(before * after > 0, 2 * before * after / (before + after), 0)
    shapes = [np.exp(slope * np.arange(years)) for slope, years in zip(slopes, width, strict=False)]
    return [level * shape / shape.mean() for level, shape in zip(mean, shapes, strict=True)]


def _central(forces: Array) -> float:
    dying = np.exp(forces - np.cumsum(forces)) * -np.expm1(-forces)
    return float(dying.sum() / (dying / forces).sum())
