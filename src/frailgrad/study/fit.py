"""The two stages that fit every group's laws, and its smoother.

A group that cannot be fitted says why, and does not stop the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, singledispatch
from itertools import chain, zip_longest

from frailgrad.errors import InputError
from frailgrad.experience.result import NO_EXPOSURE, Experience
from frailgrad.fitting.candidates import fit_all
from frailgrad.fitting.couples import fit_couples
from frailgrad.fitting.result import Fit
from frailgrad.fitting.smoothing.graduation import smooth
from frailgrad.groups import Group, labelled
from frailgrad.models.dependence import CorrelatedGamma
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.table import Table
from frailgrad.progress import say, tracked
from frailgrad.samples.base import Sample
from frailgrad.samples.couples import CoupleSample
from frailgrad.samples.deaths import DeathsSample
from frailgrad.samples.kinds import sample_of_group, single_life
from frailgrad.settings.axes import Axes
from frailgrad.settings.fitting import Fitting, JointLives
from frailgrad.settings.stages import BaselineSettings, FrailtySettings
from frailgrad.study.dates import date_of_fits
from frailgrad.study.no_exposure import needs_exposure
from frailgrad.study.records import NO_DEATHS, Graduation
from frailgrad.study.standard import Standards

_MOST_GROUPS_NAMED = 12


@dataclass(frozen=True)
class Share:
    """One of `count` jobs among which the groups are dealt, numbered from 1."""

    number: int = 1
    count: int = 1

    def of(self, groups: Sequence[Group]) -> Sequence[Group]:
        return groups[self.number - 1 :: self.count]

    def progress(self, what: str, groups: int) -> str:
        words, jobs = f"fitting the {what} of group {{}}", min(self.count, groups)
        return f"{words} in share {self.number} of {jobs}" if jobs > 1 else words


EVERY_GROUP = Share()


def fit_baselines(
    experience: Experience,
    standard: Standards | None,
    settings: BaselineSettings,
    share: Share = EVERY_GROUP,
) -> list[Graduation]:
    """Each baseline without frailty, and the smoother. A family's groups have none of their own."""
    if not experience.has_exposure:
        if settings.together:
            raise needs_exposure("together")
        return [Graduation(x, (), reason=NO_EXPOSURE) for x in share.of(experience.groups())]
    if settings.together:
        axes = Axes.among(dict(settings))
        return [Graduation(group, (), axes=axes) for group in share.of(experience.groups())]
    fitter = _GroupFitter(
        experience=experience,
        standard=standard if settings.on_table else None,
        settings=Fitting.among(dict(settings, frailties=[NoFrailty.name])),
        joint=JointLives(two_stage=False),
        what="baselines",
    )
    groups, graduations = experience.groups(), []
    for group in tracked(share.of(groups), share.progress(fitter.what, len(groups))):
        if experience.cells(group).deaths.sum():
            graduations.append(fitter.fit(group))
        else:
            axes = Axes(shock_years=settings.shock_years)
            graduations.append(Graduation(group, (), reason=NO_DEATHS, axes=axes))
    return graduations


def fit_frailties(
    experience: Experience,
    standard: Standards | None,
    baselines: Sequence[Graduation],
    settings: FrailtySettings,
    share: Share = EVERY_GROUP,
) -> list[Graduation]:
    """Every model that the settings ask for. What `baselines` hold is not fitted again."""
    fitter = _GroupFitter(
        experience=experience,
        standard=standard if settings.on_table else None,
        settings=Fitting.among(dict(settings)),
        joint=JointLives(two_stage=settings.two_stage),
        what="models",
    )
    words = share.progress(fitter.what, len(experience.groups()))
    return [
        fitter.fit(one.group, one.fits) if one.fits else one for one in tracked(baselines, words)
    ]


def gather(shares: Sequence[Sequence[Graduation]]) -> list[Graduation]:
    """The groups in their first order, from the jobs among which they were dealt."""
    dealt = chain.from_iterable(zip_longest(*shares))
    return [graduation for graduation in dealt if graduation]


@dataclass(frozen=True)
class _GroupFitter:
    """`what` is the word for its fits in a line of progress."""

    experience: Experience
    standard: Standards | None
    settings: Fitting
    joint: JointLives
    what: str

    def fit(self, group: Group, fitted: Sequence[Fit] = ()) -> Graduation:
        settings = self.settings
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
            fits = _fit(sample, settings, self._table(group), joint=self.joint, fitted=fitted)
        except InputError as error:
            return Graduation(group, (), reason=str(error))
        if self._names_each_group:
            laws = sum(fit.is_law for fit in fits)
            say(labelled(group, f"fitted {laws} of {laws} {self.what}"))
        return Graduation(group, tuple(fits), axes=axes)

    @cached_property
    def _names_each_group(self) -> bool:
        return len(self.experience.groups()) <= _MOST_GROUPS_NAMED

    def _table(self, group: Group) -> Table | None:
        """The rates for `standard_table`. If the group has none, `all` does without that law."""
        standards, member = self.standard, self.experience.member
        if standards is None:
            return None
        try:
            return standards.of(group).ultimate(
                group, date_of_fits(self.experience, group, self.settings)
            )
        except InputError as error:
            if "all" in self.settings.baselines:
                return None
            if member and (standards.is_list or member in standards.files[0].rates):
                raise InputError(
                    f"{standards.files[0].name} has rates by {member}, but partners share one "
                    "`standard_table`."
                ) from error
            raise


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
    if settings.whittaker_henderson:
        smoothed = [fit for fit in fitted if not fit.is_law]
        fits += smoothed or [smooth(single_life(sample))]
    return fits


@_fit.register
def _fit_deaths(
    sample: DeathsSample,
    settings: Fitting,
    table: Table | None,
    *,
    joint: JointLives,
    fitted: Sequence[Fit],
) -> list[Fit]:
    """There are no crude rates to smooth."""
    return fit_all(sample, settings, table, fitted=fitted)


_fit.register(CoupleSample, fit_couples)
