"""Fitting every group's laws, and its smoother."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import singledispatch
from itertools import chain, zip_longest
from pathlib import Path

from frailgrad.errors import InputError
from frailgrad.experience.result import Experience
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.couples import fit_couples
from frailgrad.fitting.result import WHITTAKER_HENDERSON, Fit
from frailgrad.fitting.smoothing.graduation import smooth
from frailgrad.groups import Group, labelled
from frailgrad.models.dependence import CorrelatedGamma
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.table import Table
from frailgrad.samples.base import Sample
from frailgrad.samples.couples import CoupleSample
from frailgrad.samples.kinds import sample_of_group, single_life
from frailgrad.settings.axes import Axes
from frailgrad.settings.couples import JointLives
from frailgrad.settings.fitting import Fitting
from frailgrad.study.graduation import NO_DEATHS, Graduation, load_graduations
from frailgrad.study.standard import Standard

_SECONDS_BETWEEN_PROGRESS = 2
Progress = Callable[[int, int, Fit], None]


@dataclass(frozen=True)
class Graduator:
    """Fits one group at a time. One that cannot be fitted says why, and does not stop others."""

    experience: Experience
    settings: Fitting
    standard: Standard | None
    say: Callable[[str], None]

    def baselines(self, group: Group) -> Graduation:
        """Each baseline without frailty, and the smoother."""
        if not self.experience.cells(group).deaths.sum():
            return Graduation(group, (), reason=NO_DEATHS)
        alone = self.settings.model_copy(update={"frailties": [NoFrailty.name]})
        return self._fitted(group, alone, JointLives(two_stage=False), (), "baselines")

    def frailties(self, baselines: Graduation, joint: JointLives) -> Graduation:
        """Every model that the settings ask for. What `baselines` holds is not fitted again."""
        if not baselines.fits:
            return baselines
        return self._fitted(baselines.group, self.settings, joint, baselines.fits, "models")

    def _fitted(
        self, group: Group, settings: Fitting, joint: JointLives, fitted: Sequence[Fit], what: str
    ) -> Graduation:
        axes, progress = Axes.among(dict(settings)), _progress(group, what, self.say)
        try:
            sample = sample_of_group(
                self.experience,
                group,
                settings.likelihood,
                settings.overdispersion,
                settings.cluster_conditioning,
                axes,
            )
            table = _baseline_table(self.standard, group, settings, self.experience.member)
            fits = _fit(sample, settings, table, progress, joint, fitted=fitted)
        except InputError as error:
            return Graduation(group, (), reason=str(error))
        return Graduation(group, tuple(fits), axes=axes)


@singledispatch
def _fit(
    sample: Sample,
    settings: Fitting,
    table: Table | None,
    progress: Progress,
    joint: JointLives,
    *,
    fitted: Sequence[Fit],
) -> list[Fit]:
    """Every model that the settings ask for."""
    if CorrelatedGamma.name in settings.frailties:
        raise InputError(f"{CorrelatedGamma.name} needs couples: two rows for each couple_id.")
    fits = fit_all(sample, settings, table, progress, fitted=fitted)
    smoothed = [fit for fit in fitted if fit.name == WHITTAKER_HENDERSON]
    if settings.whittaker_henderson:
        fits += smoothed or [smooth(single_life(sample))]
    return fits


_fit.register(CoupleSample, fit_couples)


def gather_shares(files: Sequence[Path]) -> list[Graduation]:
    """The groups in their first order, from the jobs among which they were dealt."""
    dealt = chain.from_iterable(zip_longest(*map(load_graduations, files)))
    return [graduation for graduation in dealt if graduation]


def _baseline_table(
    standard: Standard | None, group: Group, settings: Fitting, member: str | None
) -> Table | None:
    """The rates for `standard_table`. If the group has none, `all` does without that baseline."""
    try:
        return standard.for_group(group) if standard else None
    except InputError as error:
        if "all" in settings.baselines:
            return None
        if standard and member in standard.columns:
            raise InputError(
                f"{standard.name} has rates by {member}, but partners share one `standard_table`."
            ) from error
        raise


def _progress(group: Group, what: str, say: Callable[[str], None]) -> Progress:
    last = time.monotonic()

    def report(done: int, total: int, fit: Fit) -> None:
        nonlocal last
        if done == total or time.monotonic() - last > _SECONDS_BETWEEN_PROGRESS:
            last = time.monotonic()
            say(labelled(group, f"fitted {done} of {total} {what}"))

    return report
