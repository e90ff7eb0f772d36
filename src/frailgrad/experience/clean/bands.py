"""What a file's ages show as a whole: bands given by their first ages, and an open last age."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.ages import Ages
from frailgrad.experience.clean.typed_rows import Rows
from frailgrad.experience.read.header_text import rate_period_of
from frailgrad.experience.read.refusals import either
from frailgrad.experience.samples.plausibility import usual_force


def in_steps(ages: Array, steps: Array) -> bool:
    """Whether rows at these ages, each this far from the next, look like bands and not gaps."""
    steps, ages = steps[ages > 1], ages[ages > 1]
    round_steps = (steps % 5 == 0) & (ages % 5 == 0)
    return bool((round_steps[1:] & round_steps[:-1]).any() or (len(steps) > 2 and steps.min() > 1))


def implied_widths(starts: Array, most: int) -> Array:
    """A band ends where the next begins, as in an abridged table of ages 0, 1, 5, 10."""
    steps = np.diff(starts)
    last = steps[-1] if len(steps) and steps[-1] >= 5 else most
    return np.minimum(np.append(steps, last), most)


def ask_for_width(name: str, steps: Array, pointer: str) -> InputError:
    sizes = " and ".join(f"{step:g}" for step in np.unique(steps[steps > 1]))
    return InputError(
        f"{name}: the ages go up in steps of {sizes}.{pointer} Bands that are given by their "
        f"middle age must be written out, as in 60-64. Set `band_width` to {steps.max():g} if each "
        "row is a band from its age up to the next, or to 1 if it is a single age: "
        f"{either('band_width', (int(steps.max()), 1))}."
    )


class Bands:
    """The width of each row of grouped data, and what q and initial exposure mean in a band."""

    def __init__(self, rows: Rows, ages: Ages) -> None:
        self._rows, self._intake, self._ages = rows, rows.intake, ages
        self._survey = survey = self._by_age()
        starts = np.unique(survey["age"])
        plain = np.isin(starts, survey["age"][survey["width"].isna()])
        steps = np.diff(starts)[plain[:-1]]
        if not self._intake.band_width and in_steps(starts[:-1][plain[:-1]], steps):
            raise ask_for_width(rows.source.name, steps, rows.see("age", "issue_age"))
        most = self._intake.band_width or 1
        self._implied = pd.Series(implied_widths(starts, most)[: len(starts)], starts)
        in_study = len(starts) and starts[-1] <= (self._intake.ages or (0, np.inf))[1]
        if in_study and plain[-1] and self._intake.open_last_age is None:
            self._doubt_last_age(starts[-1], self._implied.iloc[-1])

    def read(self, age: Array, width: Array) -> Array:
        return np.where(np.isnan(width), self._implied.reindex(age).fillna(1).to_numpy(), width)

    @cached_property
    def whole(self) -> bool:
        """Whether q and initial exposure are for a whole band. Asked only if the file has bands."""
        rows, source = self._rows, self._rows.source
        from_q = "crude_q" in rows.roles
        header = rows.layout.header("crude_q" if from_q else self._exposure_role)
        if stated := self._intake.band_rates or rate_period_of(header):
            return stated == "band"
        if from_q:
            source.warn(
                f"The rates in '{header}' are read as the chance of dying in the whole band. If "
                "they are for one year, set `band_rates` to yearly."
            )
            return True
        age, width, deaths, lives = self._survey.to_numpy(float).T
        if len(age) > 2 and np.allclose(-np.diff(lives), deaths[:-1], rtol=0.01, atol=1):
            source.note(f"'{header}' falls by the deaths, so it is the lives who start each band.")
            return True
        expected = lives * usual_force(age + np.fmin(self.read(age, width), 10) / 2)
        if self._intake.human and deaths.sum() > 1.5 * expected.sum() + 10:
            raise InputError(
                f"{source.name}: '{header}' may be the lives who start each band, or a sum over "
                "its single ages. Set `band_rates` to band for the first, or yearly for the "
                f"second: {either('band_rates', ('band', 'yearly'))}."
            )
        source.warn(
            f"'{header}' is read as a sum over each band's single ages. If it is the lives who "
            "start the band, set `band_rates` to band."
        )
        return False

    @property
    def _exposure_role(self) -> str:
        roles = ("exposure", "initial_exposure", "in_force", "deaths")
        return next(filter(self._rows.roles.__contains__, roles))

    def _by_age(self) -> pd.DataFrame:
        rows, tables = self._rows, []
        for chunk in rows.source.chunks():
            age, width = self._ages.read(chunk)
            deaths = rows.number(chunk, "deaths") if "deaths" in rows.roles else 0
            exposure = rows.number(chunk, self._exposure_role)
            table = pd.DataFrame({"age": age, "width": width, "deaths": deaths, "size": exposure})
            tables.append(
                table[rows.selected(chunk) & (age % 1 == 0) & (age <= self._intake.max_age)]
            )
        every = (
            pd.concat(tables)
            if tables
            else pd.DataFrame(columns=["age", "width", "deaths", "size"], dtype=float)
        )
        return every.groupby(["age", "width"], dropna=False, as_index=False).sum()

    def _doubt_last_age(self, age: float, width: float) -> None:
        source, size = self._rows.source, self._survey["size"].to_numpy()[-6:]
        dwindling = len(size) == 6 and np.all(np.diff(size[:-1]) < 0) and size[-2] >= 20
        if self._intake.human and age >= 65 and dwindling and size[-1] > 1.2 * size[-2]:
            raise InputError(
                f"{source.name}: the last age, {age:g}, holds far more than the one before, as if "
                f"it stood for {age:g} and over.{self._rows.see('age', 'issue_age')} Set "
                "`open_last_age` to true if so, or else false: "
                f"{either('open_last_age', ('true', 'false'))}."
            )
        if width > 1:
            source.warn(
                f"The last row is read as ages {age:g} to {age + width - 1:g}. If it stands for "
                f"{age:g} and over, set `open_last_age` to true."
            )
