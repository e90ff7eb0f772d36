"""Fitting every group's laws, and its smoother."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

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
from frailgrad.progress import tracked
from frailgrad.samples.base import Sample
from frailgrad.samples.couples import CoupleSample
from frailgrad.samples.kinds import sample_of_group, single_life
from frailgrad.settings.axes import Axes
from frailgrad.settings.fitting import Fitting, JointLives
from frailgrad.study.graduation import NO_DEATHS, Graduation, load_graduations
from frailgrad.study.standard import Standard

_MOST_GROUPS_NAMED = 12


@dataclass(frozen=True)
class Graduator:
    """Fits one group at a time. One that cannot be fitted says why, and does not stop others."""

    experience: Experience
    settings: Fitting
    standard: Standard | None
    say: Callable[[str], None]
    share: str = ""
    """Which of several jobs this is, in words."""

    @classmethod
    def of(
        cls,
        experience: Experience,
        standard: Standard | None,
        settings: Mapping[str, Any],
        say: Callable[[str], None],
    ) -> Graduator:
        """From the settings of a step, as plain data."""
        groups = len(experience.groups())
        shares = min(settings["shares"], groups)
        share = f"share {settings['share']} of {shares}" * (shares > 1)
        say = say if groups <= _MOST_GROUPS_NAMED else lambda line: None
        return cls(experience, Fitting.among(settings), standard, say, share)

    def baselines(self, groups: Sequence[Group]) -> list[Graduation]:
        """Each baseline without frailty, and the smoother."""
        return [self._baselines(group) for group in tracked(groups, self._words("baselines"))]

    def frailties(self, baselines: Sequence[Graduation], joint: JointLives) -> list[Graduation]:
        """Every model that the settings ask for. What `baselines` hold is not fitted again."""
        return [
            self._fitted(one.group, self.settings, joint, one.fits, "models") if one.fits else one
            for one in tracked(baselines, self._words("models"))
        ]

    def _words(self, what: str) -> str:
        return f"fitting the {what} of group {{}}" + f" in {self.share}" * bool(self.share)

    def _baselines(self, group: Group) -> Graduation:
        if not self.experience.cells(group).deaths.sum():
            return Graduation(group, (), reason=NO_DEATHS)
        alone = self.settings.model_copy(update={"frailties": [NoFrailty.name]})
        return self._fitted(group, alone, JointLives(two_stage=False), (), "baselines")

    def _fitted(
        self, group: Group, settings: Fitting, joint: JointLives, fitted: Sequence[Fit], what: str
    ) -> Graduation:
        axes = Axes.among(dict(settings))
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
            fits = _fit(sample, settings, table, joint=joint, fitted=fitted)
        except InputError as error:
            return Graduation(group, (), reason=str(error))
        laws = sum(fit.is_law for fit in fits)
        self.say(labelled(group, f"fitted {laws} of {laws} {what}"))
        return Graduation(group, tuple(fits), axes=axes)


@singledispatch
def _fit(
    sample: Sample,
    settings: Fitting,
    table: Table | None,
    *,
    joint: JointLives,
    fitted: Sequence[Fit],
) -> list[Fit]:
    """Every model that the settings ask for."""
    if CorrelatedGamma.name in settings.frailties:
        raise InputError(f"{CorrelatedGamma.name} needs couples: two rows for each couple_id.")
    fits = fit_all(sample, settings, table, fitted=fitted)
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
