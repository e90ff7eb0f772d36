"""Checking grouped deaths and exposure."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.codes import fold, is_missing
from frailgrad.experience.clean.headers import key
from frailgrad.experience.clean.numbers import parse_number
from frailgrad.experience.clean.records import BY
from frailgrad.experience.clean.rows import Faults, Rows
from frailgrad.experience.read.source import Chunk, by_value

_SAYS_NOT_WHICH = {"ex", "e", "etr", "exposedtorisk", "exposed"}
_OTHER_UNITS = re.compile(r"(?i)(?<!2)000|thousand|million|months?\b|weeks?\b|days?\b|\bper\b|[%‰]")
_ALL_TOGETHER = {"total", "all", "both", "both sexes", "persons", "combined"}
_MOST_LEVELS_SUMMED = 60
# Each form of age, and the first age and the width that its numbers stand for.
_AGE_FORMS: dict[str, Callable[..., tuple[float, float]]] = {
    r"(\d+)\s*(?:[-–—]|to)\s*(\d+)": lambda first, last: (first, last - first + 1),
    r"\[(\d+)\s*[,;]\s*(\d+)[)\[]": lambda first, end: (first, end - first),
    r"(?:>=|≥)\s*(\d+)": lambda first: (first, math.inf),
    r"(\d+)\s*(?:\+|plus|(?:and|or|&) (?:over|above|older|more))": lambda first: (first, math.inf),
    r"(?:<|under)\s*(\d+)": lambda end: (0, end),
}


def parse_age(text: str) -> tuple[float, float]:
    """An age or band as its first age and its width, which is NaN if the text does not say."""
    text = re.sub(r"^ages?\s*|\s*(years?|yrs?)\b", "", fold(text))
    for form, meaning in _AGE_FORMS.items():
        if found := re.fullmatch(form, text):
            return meaning(*map(int, found.groups()))
    return parse_number(text, "."), math.nan


class Grouped:
    """Reads rows that each give the deaths and exposure at an age."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self.intake = rows, rows.intake
        name, period = rows.source.name, self.intake.period
        if self.intake.covariates or self.intake.cluster:
            raise InputError(
                f"{name} holds grouped data, but `covariates` and `cluster` need individual "
                "records. Use `by` to fit groups apart."
            )
        if period and "year" not in rows.roles:
            raise InputError(f"{name} has no year column for `period` to select from.")
        if period and (f"{period[0]:%m%d}", f"{period[1]:%m%d}") != ("0101", "1231"):
            raise InputError(f"{name} is grouped by year, so `period` must be whole years.")
        self._refuse_other_units()
        self.by = {name: rows.layout.require(name, "by") for name in self.intake.by}
        self.basis = self._basis()
        self._summed: dict[int, list[pd.Series]] = {
            position: []
            for position in range(len(rows.source.header))
            if position not in self.by.values()
            and (position not in rows.roles.values() or position == rows.roles.get("sex"))
        }

    def read(self, chunk: Chunk) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The chunk's rows of data, marked `usable` or not, and the rejected ones with reasons."""
        age, width = by_value(self.rows.text(chunk, "age"), parse_age, float).T
        if "width" in self.rows.roles:
            stated = by_value(self.rows.text(chunk, "width"), _width, float)
            width = np.where(np.isnan(width), stated, width)
        deaths, central, initial = self._measures(chunk)
        columns = {"age": age, "width": width, "deaths": deaths}
        faults: Faults = {
            "age missing or not a whole number": ~(age % 1 == 0) | (age < 0),
            "age band that is not whole years": (width < 1) | (np.floor(width) < width),
            f"age above {self.intake.max_age} (the setting `max_age`)": age > self.intake.max_age,
            "deaths or rate missing, negative or not a number": ~(deaths >= 0),
            "exposure missing, negative or not a number": ~(central >= 0),
            "deaths without exposure": (deaths > 0) & (central == 0),
            "more deaths than initial exposure": (self.basis == "initial") & (deaths > initial),
        }
        if "year" in self.rows.roles:
            columns["year"] = self.rows.number(chunk, "year", small=True)
            reason = "year missing or not a whole number (year=none ignores it)"
            faults[reason] = ~(columns["year"] % 1 == 0)
        data, usable, rejected = self.rows.screen(chunk, faults)
        if self._ends_with_totals(chunk, data, age, deaths):
            last = np.flatnonzero(data)[-1]
            data[last], rejected = False, rejected[rejected["line"] != chunk.lines[last]]
        for name, position in self.by.items():
            columns[BY + name] = self.rows.codes(chunk, position, BY + name, usable)
        self._gather_summed(chunk, usable, age, central)
        records = pd.DataFrame({"line": chunk.lines, "usable": usable, **columns})
        return records.assign(central_exposure=central, initial_exposure=initial)[data], rejected

    def finish(self) -> None:
        """Say which columns were summed over, and refuse one that also holds its own total."""
        source = self.rows.source
        for position, parts in self._summed.items():
            exposure = pd.concat(parts).groupby(level=[0, 1]).sum().unstack(fill_value=0)
            if exposure.shape[1] < 2 or (exposure > 0).sum(axis=1).max() < 2:
                continue
            header, whole = source.header[position].strip(), exposure.sum(axis=1)
            for label in exposure:
                gap = (2 * exposure[label] - whole).abs().sum() / whole.sum()
                if label in _ALL_TOGETHER or (exposure.shape[1] > 2 and gap < 0.001):
                    raise InputError(
                        f"{source.name}: '{label}' in '{header}' is the total of the other values, "
                        f"so their sum would count everyone twice. Choose rows with `where` "
                        f"(--where {header}={label}), or keep them apart with `by`."
                    )
            source.note(f"Rows that differ in '{header}' are added together.")

    def _refuse_other_units(self) -> None:
        name, layout = self.rows.source.name, self.rows.layout
        for role in filter(
            self.rows.roles.__contains__, ["deaths", "exposure", "initial_exposure"]
        ):
            if _OTHER_UNITS.search(layout.header(role)):
                raise InputError(
                    f"{name}: '{layout.header(role)}' names a unit, but deaths must be a count and "
                    "exposure must be in years. Convert the column, and rename it."
                )
        if "nearest" in layout.header("age").lower() and self.intake.age_basis != "nearest":
            raise InputError(f"{name} is by '{layout.header('age')}'. Set `age_basis` to nearest.")

    def _basis(self) -> str:
        """Which exposure was observed."""
        roles, stated = self.rows.roles, self.intake.exposure_type
        if "exposure" not in roles:
            return "initial"
        header = self.rows.layout.header("exposure")
        if "initial_exposure" in roles:
            return "central"
        if not stated and key(header) in _SAYS_NOT_WHICH and "exposure" not in self.intake.columns:
            raise InputError(
                f"{self.rows.source.name}: '{header}' may be central or initial exposure. Set "
                f"`exposure_type`, or give --column exposure={header} if it is central and "
                f"--column initial_exposure={header} if it is initial."
            )
        self.rows.source.note(f"'{header}' is read as {stated or 'central'} exposure.")
        return stated or "central"

    def _measures(self, chunk: Chunk) -> tuple[Array, Array, Array]:
        """Deaths and both exposures. One that is not given puts the deaths at mid-year."""
        rows = self.rows
        role = "exposure" if "exposure" in rows.roles else "initial_exposure"
        given = rows.number(chunk, role)
        if "deaths" in rows.roles:
            deaths = rows.number(chunk, "deaths")
        else:
            deaths = self._deaths_from_rates(chunk, role, given)
        empty = (deaths == 0) & by_value(rows.text(chunk, role), is_missing, bool)
        if empty.any():
            rows.source.warn("Rows with no deaths and a blank exposure are outside the study.")
        given = np.where(empty, 0, given)
        deaths = np.where(np.isnan(deaths) & (given == 0), 0, deaths)
        if self.basis == "initial":
            return deaths, given - deaths / 2, given
        if role == "exposure" and "initial_exposure" in rows.roles:
            initial = rows.number(chunk, "initial_exposure")
            return deaths, given, np.where(initial > 0, initial, given + deaths / 2)
        return deaths, given, given + deaths / 2

    def _deaths_from_rates(self, chunk: Chunk, exposure_role: str, exposure: Array) -> Array:
        role = "crude_q" if "crude_q" in self.rows.roles else "crude_mu"
        rate = self.rows.rate(chunk, role)
        if (rate > 1).sum() > 0.1 * (rate > 0).sum() + 1:
            raise InputError(
                f"{self.rows.source.name}: many rates in '{self.rows.layout.header(role)}' are "
                "above 1. If they are per mille, set `rates_per` to 1000."
            )
        # q is deaths over initial exposure and mu is deaths over central exposure.
        half = {("crude_q", "central"): -0.5, ("crude_mu", "initial"): 0.5}.get((role, self.basis))
        self.rows.source.note(f"Deaths are worked out from {role} and {exposure_role}.")
        with np.errstate(divide="ignore", invalid="ignore"):
            deaths = np.where(rate == 0, 0, exposure * rate / (1 + (half or 0) * rate))
            return np.where(np.abs(deaths - deaths.round()) < 1e-6, deaths.round(), deaths)

    def _ends_with_totals(self, chunk: Chunk, data: Array, age: Array, deaths: Array) -> bool:
        """Whether the last row has no age, and the deaths of all the rows above it."""
        rows = np.flatnonzero(data)
        if len(rows) < 3 or not np.isnan(age[rows[-1]]):
            return False
        if not np.isclose(deaths[rows[-1]], np.nansum(deaths[rows[:-1]])):
            return False
        self.rows.source.note(f"Skipped as totals: line {chunk.lines[rows[-1]]}.")
        return True

    def _gather_summed(self, chunk: Chunk, usable: Array, age: Array, central: Array) -> None:
        for position, parts in list(self._summed.items()):
            column = chunk.cells[position].filter(usable)
            if len(column.unique()) > _MOST_LEVELS_SUMMED:
                del self._summed[position]
                continue
            labels = by_value(column, partial(self.rows.folded, position))
            parts.append(pd.Series(central[usable]).groupby([age[usable], labels]).sum())


def _width(text: str) -> float:
    if is_missing(text):
        return math.nan
    years = math.inf if fold(text) == "inf" else parse_number(text, ".")
    return 0 if math.isnan(years) else years


def cells_in_study(records: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    """The usable rows that have exposure and lie wholly within the study's ages and period."""
    intake, source = rows.intake, rows.source
    plain_ages = np.unique(records["age"][records["width"].isna()])
    steps = np.diff(plain_ages[plain_ages > 1])
    if len(steps) > 2 and set(steps) in ({5}, {10}) and not intake.band_width:
        raise InputError(
            f"{source.name}: the ages go up in steps of {steps[0]:g}. Set `band_width` to "
            f"{steps[0]:g} if each row is a band from that age, or to 1 if it is a single age."
        )
    # A band ends where the next begins, as in an abridged table of ages 0, 1, 5, 10.
    room = dict(zip(plain_ages, np.diff(plain_ages), strict=False))
    implied = records["age"].map(room).fillna(np.inf).clip(upper=intake.band_width or 1)
    cells = records.assign(width=records["width"].fillna(implied), age=records["age"].astype(int))
    if "year" in cells:
        cells["year"] = cells["year"].astype(int)
    inside = cells["central_exposure"] > 0
    if intake.ages:
        last_age = cells["age"] + cells["width"].replace(np.inf, 1) - 1
        inside &= (cells["age"] >= intake.ages[0]) & (last_age <= intake.ages[1])
    if intake.period:
        inside &= cells["year"].between(intake.period[0].year, intake.period[1].year)
    return cells[inside].drop(columns=["line", "usable"])
