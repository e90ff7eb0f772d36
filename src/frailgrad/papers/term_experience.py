"""The term assurance deaths of the 2021 and 2023 papers, with exposure as they count it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.checks import unchecked
from frailgrad.errors import InputError
from frailgrad.experience import Cells, Experience, Lives
from frailgrad.experience.clean.anniversaries import Anniversaries, as_date
from frailgrad.experience.doubts import NO_SURVIVORS, doubt_about
from frailgrad.models import Baseline, Model, Mortality
from frailgrad.models.frailties import Gamma, NoncentralGamma
from frailgrad.papers.paper import LABELS
from frailgrad.papers.sources import PaperConstants, Reading, Sources
from frailgrad.settings.intake import HUMAN_AGE_LIMIT
from frailgrad.valuation import assurance, life

INPUT = "term_experience"
FRAILTY_LABELS = {frailty: LABELS[frailty] for frailty in ("gamma", "noncentral_gamma")}

_LIST_OF_DEATHS = (
    "Each policy in the data ends in a death, so the paper's rates describe ages at claim. They do "
    "not measure an insured population, and no price should rest on them."
)
_WITHOUT_SURVIVORS = (
    "The paper's way of counting exposure leaves out the lives who survived, so its rates describe "
    "ages at claim. They do not measure your portfolio, and no price should rest on them. The "
    "refits use all the lives."
)
_LEAST_AGES = 8


@dataclass(frozen=True, eq=False)
class TermExperience:
    """`cells` are deaths on initial exposure at consecutive ages, for the papers' crude rates.

    Where the data are `only_deaths` no survivor is known. `counting` says how they were counted,
    and `assumed` what was taken for granted in reading them.
    """

    experience: Experience
    cells: Cells
    constants: PaperConstants
    only_deaths: bool
    counting: str
    assumed: list[str]

    @classmethod
    def read(cls, sources: Sources) -> TermExperience:
        experience, assumed = _read(sources)
        observed, name = experience.cells(), sources.called(INPUT)
        if np.any(observed.width != 1):
            raise InputError(f"{name} has age bands, and `{INPUT}` needs every single age.")
        if np.count_nonzero(observed.deaths) < _LEAST_AGES:
            raise InputError(f"{name} needs deaths at {_LEAST_AGES} ages or more (`{INPUT}`).")
        is_counted = experience.shape == "grouped" and not experience.deaths_only
        if is_counted or sources.constants.exposure == "standard":
            cells = _as_given(observed, name)
            counting = "The paper's method takes the initial exposure that a study would."
        else:
            cells = later_deaths(observed)
            counting = (
                "As in the paper, the exposure at each age is the number of deaths at that age or "
                "later, whenever those lives entered. `exposure: standard` takes a study's instead."
            )
        only_deaths = experience.deaths_only or _all_die(experience) or sources.is_printed(INPUT)
        return cls(experience, cells, sources.constants, only_deaths, counting, assumed)

    @property
    def reading(self) -> Reading:
        reading = Reading.of(self.experience)
        return replace(reading, warnings=[*self.assumed, *reading.warnings])

    @property
    def ages(self) -> pd.Index:
        return pd.Index(self.cells.age.astype(int), name="age")

    @property
    def crude(self) -> pd.Series:
        return pd.Series(self.cells.deaths / self.cells.initial, self.ages)

    @property
    def policies(self) -> float:
        """The paper's count, in a sample where each policy ends in a death."""
        return float(self.cells.deaths.sum())

    @property
    def caution(self) -> str:
        """Why no price should rest on the paper's rates, if that is so."""
        if self.only_deaths:
            return _LIST_OF_DEATHS
        ignores_survivors = np.array_equal(self.cells.initial, later_deaths(self.cells).initial)
        return _WITHOUT_SURVIVORS if ignores_survivors else ""

    @property
    def term(self) -> int:
        return min(self.constants.term, len(self.ages) // 2)

    @property
    def priced_ages(self) -> pd.Index:
        """Those whose term is inside the data."""
        return self.ages[: -self.term]

    def models(self, baseline: Baseline) -> dict[str, Model]:
        """The baseline under each frailty, at the papers' variance."""
        variance = self.constants.frailty_variance
        return {f.name: Model(baseline, f(variance)) for f in (Gamma, NoncentralGamma)}

    def hazards(self, baseline: Baseline, time: Array | None = None) -> pd.DataFrame:
        """The hazards of those models by age. `time` defaults to the age."""
        time = self.cells.start if time is None else time
        columns = {name: model.hazard(time) for name, model in self.models(baseline).items()}
        return pd.DataFrame(columns, self.ages)

    def prices(self, mortality: Mortality) -> Array:
        """The papers' term assurance, paid at death, with the `priced_ages` along the last axis."""
        values = [
            assurance(
                life(mortality, age), self.constants.interest, term=self.term, continuous=True
            )
            for age in self.priced_ages
        ]
        return self.constants.benefit * np.stack(values, axis=-1)


def later_deaths(observed: Cells) -> Cells:
    """The papers' count, at every age from the first death to the last."""
    deaths = pd.Series(observed.deaths, observed.age.astype(int))[observed.deaths > 0]
    deaths = deaths.reindex(range(deaths.index[0], deaths.index[-1] + 1), fill_value=0.0)
    with unchecked():
        return Cells.of(deaths.index, deaths, deaths[::-1].cumsum()[::-1], basis="initial")


def _read(sources: Sources) -> tuple[Experience, list[str]]:
    """As a study reads it, except that a list of deaths needs no setting to say so."""
    intake = sources.intake(INPUT)
    first, last = intake.ages or (0, HUMAN_AGE_LIMIT)
    # The papers' hazards have no value at age 0. Bands are refused, whatever their rates mean.
    settings: dict[str, Any] = {"ages": (max(first, 1), max(last, 1))}
    settings["band_rates"] = intake.band_rates or "yearly"
    experience = sources.experience(INPUT, **settings) if intake.deaths_only else None
    experience = experience or _with_or_without_survivors(sources, settings)
    lives = experience.lives() if experience.deaths_only else None
    if lives is None or intake.period:
        return experience, []
    days = _days_of_death(lives)
    period = as_date(days.min()), as_date(days.max())
    assumed = (
        f"No `period` is set, so the list is taken to hold every death from {period[0]} to "
        f"{period[1]}, the first and the last in it."
    )
    return sources.experience(INPUT, **settings, deaths_only=True, period=period), [assumed]


def _with_or_without_survivors(sources: Sources, settings: dict[str, Any]) -> Experience:
    try:
        experience = sources.experience(INPUT, **settings)
    except InputError as error:
        try:
            deaths = sources.experience(INPUT, **settings, deaths_only=True)
        except InputError:
            raise error from None
        if deaths.shape == "grouped" and any(file["unused"] for file in deaths.summary["files"]):
            raise InputError(f"{error} If it has deaths alone, give --deaths-only.") from None
        return deaths
    if experience.shape == "census" and _all_die(experience):
        return sources.experience(INPUT, **settings, deaths_only=True)
    return experience


def _all_die(experience: Experience) -> bool:
    doubt = doubt_about(experience, {}, by_amounts=False)
    return doubt is not None and doubt.finding == NO_SURVIVORS


def _days_of_death(lives: Lives) -> Array:
    assert lives.birth is not None
    return Anniversaries.of(lives.birth).day_at(lives.exit) - 1


def _as_given(observed: Cells, name: str) -> Cells:
    if np.any(np.diff(observed.age) != 1) or np.any(observed.central <= 0):
        raise InputError(
            f"{name} has an age without exposure. `{INPUT}` needs exposure at every single age "
            "from its first to its last: narrow `ages`."
        )
    if np.any(excess := observed.deaths > observed.initial * (1 + 1e-9)):
        raise InputError(
            f"{name} has more deaths than initial exposure at age {observed.age[excess][0]:g}. "
            "Leave that age out with `ages`."
        )
    return replace(observed, basis="initial")
