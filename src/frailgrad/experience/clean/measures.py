"""The deaths and both exposures of a row of grouped data, from whichever measures it gives."""

from __future__ import annotations

import re

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.clean.bands import Bands
from frailgrad.experience.clean.headers import is_usual, key, usual_role
from frailgrad.experience.clean.in_force import InForce
from frailgrad.experience.clean.record_columns import Columns
from frailgrad.experience.clean.typed_rows import Faults, Rows
from frailgrad.experience.read.header_text import time_unit_of
from frailgrad.experience.read.refusals import ASK_FOR_SCALE, FaultyFile, either, flag
from frailgrad.experience.read.source import Chunk, by_value, matches
from frailgrad.experience.read.spellings import is_missing

_SAYS_NOT_WHICH = {"ex", "e", "etr", "exposedtorisk", "exposed"}
_OFTEN_INITIAL = {"policiesexposed", "livesexposed", "countexposed"}
_DEATHS = ("deaths", "crude_q", "crude_mu")
_EXPOSURES = ("exposure", "initial_exposure", "in_force", "in_force_end")
_AMOUNTS = ("deaths_amount", "exposure_amount")
_ADDED_UP = ("deaths", "exposure", "initial_exposure", "in_force", "in_force_end", *_AMOUNTS)


@np.errstate(divide="ignore", invalid="ignore")
def both_exposures(deaths: Array, given: Array, basis: str, years: Array | float = 1) -> Columns:
    """Central and initial exposure from the one that is given.

    Deaths fall at mid-year, or with a constant force if `given` lives start a band of `years`.
    """
    if basis == "central":
        return {"central_exposure": given, "initial_exposure": given + deaths / 2}
    in_band = years * np.where(deaths > 0, deaths / -np.log1p(-deaths / given), given)
    central = np.where(np.equal(years, 1), given - deaths / 2, in_band)
    return {"central_exposure": central, "initial_exposure": given}


class Measures:
    """`basis` is the exposure that was observed."""

    def __init__(self, rows: Rows, age_unit: str, bands: Bands, in_force: InForce | None) -> None:
        self._rows, self._bands, self._in_force, source = rows, bands, in_force, rows.source
        self._role = next((r for r in ("exposure", "initial_exposure") if r in rows.roles), None)
        self.basis = self._basis()
        if not set(_AMOUNTS) <= set(rows.roles):
            rows.used -= {rows.roles[role] for role in _AMOUNTS if role in rows.roles}
        for role in _ADDED_UP:
            if line := source.merged.get(rows.roles.get(role, -1)):
                raise FaultyFile(
                    f"{source.place(line)}: a cell of '{rows.layout.header(role)}' is merged "
                    "over several rows. Make them one row, with an age band such as 60-64."
                )
        header = rows.layout.header(self._role) if self._role else "years"
        if age_unit != "years" and not (rows.intake.time_unit or time_unit_of(header)):
            raise InputError(
                f"{source.name}: the ages are in {age_unit}, and '{header}' may be too. Set "
                "`time_unit` to the unit of the exposure, and the ages are put in whole years: "
                f"{either('time_unit', (age_unit, 'years'))}."
            )
        if self._role == "exposure" and "deaths" in rows.roles:
            self._refuse_lives_as_cells()

    def read(self, chunk: Chunk, width: Array) -> tuple[Columns, Faults]:
        rows = self._rows
        given = self._exposure(chunk)
        if "deaths" in rows.roles or rows.kind == "exposures":
            deaths = (
                rows.quantity(chunk, "deaths") if "deaths" in rows.roles else np.zeros(len(chunk))
            )
        else:
            deaths = self._deaths_from_rates(chunk, given, width)
        if self._in_force and not self._in_force.in_one_row:
            return self._census(chunk, deaths, given)
        if self._role:
            empty = (deaths == 0) & self._blank(chunk, self._role)
            if empty.any():
                rows.source.warn("Rows with no deaths and a blank exposure are outside the study.")
            given = np.where(empty, 0, given)
        if rows.kind != "deaths":
            deaths = np.where(np.isnan(deaths) & (given == 0), 0, deaths)
        years = self._years(width) if self.basis == "initial" else 1
        cells = {"deaths": deaths, **both_exposures(deaths, given, self.basis, years)}
        if self._role == "exposure" and "initial_exposure" in rows.roles:
            initial = rows.quantity(chunk, "initial_exposure")
            cells["initial_exposure"] = np.where(initial > 0, initial, cells["initial_exposure"])
        no_deaths = rows.reason("deaths or rate missing, negative or not a number", *_DEATHS)
        no_exposure = rows.reason("exposure missing, negative or not a number", *_EXPOSURES)
        faults = {no_deaths: ~(deaths >= 0) | np.isinf(deaths), no_exposure: ~(given >= 0)}
        rateless = self._without_rate(chunk, cells, width, years)
        if rateless.any():
            rows.source.warn(
                "A band in which everyone dies, such as an open last band, gives no rate from q or "
                "initial exposure, and is outside the study."
            )
            faults = {reason: holds & ~rateless for reason, holds in faults.items()}
            cells["rateless"] = rateless
            cells["central_exposure"] = np.where(rateless, 0, cells["central_exposure"])
            cells["deaths"] = np.where(rateless & ("deaths" not in rows.roles), 0, deaths)
        return cells | self._amounts(chunk), faults

    def _refuse_lives_as_cells(self) -> None:
        """A life that is followed for years grows older, and a row of grouped data does not."""
        rows, source, header = self._rows, self._rows.source, self._rows.layout.header("exposure")
        if rows.intake.exposure_type or "age" not in rows.roles or not len(rows.sample):
            return
        deaths = rows.number(rows.sample, "deaths")
        one_each = np.isin(deaths[~np.isnan(deaths)], (0, 1)).all()
        if not one_each or not np.mean(self._exposure(rows.sample) > 1) > 0.2:
            return
        ages = len(rows.text(rows.sample, "age").unique())
        many = not usual_role(header, ["exposure"]) and len(rows.sample) > 2 * ages
        has_id = any(is_usual(other, "id") for other in source.header)
        if many or has_id or usual_role(header, ["follow_up"]):
            lives = rows.renaming("exposure", "follow_up"), rows.renaming("deaths", "died")
            raise InputError(
                f"{source.name}: each row looks like one life, and '{header}' like the time for "
                "which it is followed, and not time at one age. If so, name it as follow_up in "
                f"`columns`: --column exposure=none {' '.join(lives)}. If all of it is at the "
                "row's age, set `exposure_type`: "
                f"{either('exposure_type', ('central', 'initial'))}."
            )

    def _blank(self, chunk: Chunk, role: str) -> Array:
        text = self._rows.text(chunk, role)
        blank = ~matches(text, r"\d")
        blank[blank] = by_value(text.filter(blank), is_missing, bool)
        return blank

    def _exposure(self, chunk: Chunk) -> Array:
        if self._role:
            return self._rows.years(chunk, self._role, self._rows.intake.time_unit, added=True)
        return self._in_force.counts(chunk) if self._in_force else np.zeros(len(chunk))

    def _census(self, chunk: Chunk, deaths: Array, counts: Array) -> tuple[Columns, Faults]:
        """The counts stand in for exposure until all are read. Either may be blank in a row."""
        if "deaths" not in self._rows.roles and self._rows.kind == "grouped":
            raise InputError(
                f"{self._rows.source.name}: counts in force need a column of deaths. Name it with "
                "`columns` (--column deaths=NAME). If the counts are at mid-year, rates will do: "
                f"{flag('in_force_at', 'middle')}."
            )
        no_deaths = self._blank(chunk, "deaths") if "deaths" in self._rows.roles else np.False_
        no_count = self._blank(chunk, "in_force") & ~no_deaths
        bad_deaths = self._rows.reason("deaths negative or not a number", "deaths")
        bad_count = self._rows.reason(
            "count in force missing, negative or not a number", "in_force"
        )
        return {"deaths": deaths, "central_exposure": counts}, {
            bad_deaths: ~(deaths >= 0) & ~no_deaths,
            bad_count: ~(counts >= 0) & ~no_count,
        }

    def _years(self, width: Array) -> Array:
        """The years that each row's q or initial exposure is for."""
        banded = np.isfinite(width) & (width > 1)
        return (
            np.where(banded, width, 1)
            if banded.any() and self._bands.whole
            else np.ones(len(width))
        )

    def _without_rate(
        self, chunk: Chunk, cells: Columns, width: Array, years: Array | int
    ) -> Array:
        rows = self._rows
        if self.basis == "initial":
            everyone = (cells["deaths"] == cells["initial_exposure"]) & (cells["deaths"] > 0)
            return np.asarray(everyone & (np.isinf(width) | np.greater(years, 1)))
        if "crude_q" not in rows.roles or "crude_mu" in rows.roles:
            return np.zeros(len(chunk), bool)
        return np.asarray((rows.rate(chunk, "crude_q") == 1) & (width > 1))

    @np.errstate(divide="ignore", invalid="ignore")
    def _deaths_from_rates(self, chunk: Chunk, exposure: Array, width: Array) -> Array:
        """q is deaths over initial exposure and mu is deaths over central exposure.

        Given both, a single age takes q, and a band takes mu if it can.
        """
        rows, central = self._rows, self.basis == "central"
        deaths, by_mu = np.full(len(chunk), np.nan), np.zeros(len(chunk), bool)
        if "crude_mu" in rows.roles:
            by_mu = ("crude_q" not in rows.roles) | ((width > 1) & central)
        if by_mu.any():
            mu, years = self._rate(chunk, "crude_mu"), 1 if central else self._years(width)
            q = np.where(np.equal(years, 1), mu / (1 + mu / 2), -np.expm1(-years * mu))
            deaths = np.where(mu == 0, 0, exposure * (mu if central else q))
        if not by_mu.all():
            q, years = self._rate(chunk, "crude_q"), self._years(np.where(by_mu, 1, width))
            mu = np.where(years == 1, q / (1 - q / 2), -np.log1p(-q) / years)
            deaths = np.where(by_mu, deaths, np.where(q == 0, 0, exposure * (mu if central else q)))
        return np.where(np.abs(deaths - deaths.round()) < 1e-6, deaths.round(), deaths)

    def _rate(self, chunk: Chunk, role: str) -> Array:
        rows = self._rows
        rate = rows.rate(chunk, role)
        if (rate > 1).sum() > 0.1 * (rate > 0).sum() + 1:
            raise InputError(
                f"{rows.source.name}: many rates in '{rows.layout.header(role)}' are above 1, so "
                + ASK_FOR_SCALE
            )
        rows.source.note(f"Deaths are worked out from {role} and {self._role or 'in_force'}.")
        return rate

    def _amounts(self, chunk: Chunk) -> Columns:
        rows = self._rows
        if not set(_AMOUNTS) <= set(rows.roles):
            return {}
        claims, given = (rows.quantity(chunk, role) for role in _AMOUNTS)
        claims = np.where(self._blank(chunk, "deaths_amount"), 0, claims)
        known = (claims >= 0) & (given >= 0)
        lost = {"lost_claims": np.where(~known & (claims > 0), claims, 0)}
        lost["lost_exposure"] = np.where(~known & (given > 0), given, 0)
        if (~known & (self._exposure(chunk) > 0)).any():
            rows.source.warn(
                "Rows with a missing, negative or unreadable amount count by lives only."
            )
        claims, given = np.where(known, claims, 0), np.where(known, given, 0)
        amounts = {"deaths": claims, **both_exposures(claims, given, self.basis)}
        return {f"{name}_amount": values for name, values in amounts.items()} | lost

    def _basis(self) -> str:
        rows, stated = self._rows, self._rows.intake.exposure_type
        if self._role != "exposure" or "initial_exposure" in rows.roles:
            return "initial" if self._role == "initial_exposure" else "central"
        header = rows.layout.header("exposure")
        unsettled = not stated and "exposure" not in rows.intake.columns
        titled = re.search(r"(?i)initial(ly)? (expos|etr)", rows.source.title)
        if unsettled and (
            key(header) in _SAYS_NOT_WHICH or (titled and "central" not in key(header))
        ):
            raise InputError(
                f"{rows.source.name}: '{header}' may be central or initial exposure. Set "
                f"`exposure_type`, or give {rows.renaming('exposure', 'exposure')} if it is "
                f"central and {rows.renaming('exposure', 'initial_exposure')} if it is initial."
            )
        rows.source.note(f"'{header}' is read as {stated or 'central'} exposure.")
        if unsettled and key(header) in _OFTEN_INITIAL:
            rows.source.warn(
                f"'{header}' is read as central exposure. If a death is exposed to the end of its "
                "policy year, as in the Society of Actuaries' studies, set `exposure_type` to "
                "initial."
            )
        return stated or "central"
