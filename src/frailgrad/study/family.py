"""The method that graduates a study's groups together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from frailgrad.errors import InputError
from frailgrad.experience.expose.labels import output_name
from frailgrad.experience.read.spellings import level_named
from frailgrad.experience.result import Experience
from frailgrad.fitting.family.graduation import fit_family
from frailgrad.fitting.result import Fit
from frailgrad.printing import listed
from frailgrad.samples.base import CellSample
from frailgrad.samples.cells import PoissonCells
from frailgrad.samples.kinds import sample_of_group
from frailgrad.samples.strata import StrataSample
from frailgrad.study.methods import Candidates
from frailgrad.study.records import Graduation


def graduate_together(every: Sequence[Candidates]) -> list[Graduation]:
    """A group whose data lack what a setting needs says so, and does not stop the others."""
    experience, settings = every[0].experience, every[0].settings
    if experience.member:
        raise InputError("`together` is for independent lives, not couples.")
    if settings.likelihood == "lives":
        raise InputError(
            "`together` fits deaths and exposure by age. Leave out `likelihood: lives`."
        )
    order = _levels_in_order(experience, settings.order)
    graduations = [one.graduation for one in every]
    samples: dict[int, CellSample | StrataSample] = {}
    for place, one in enumerate(every):
        try:
            samples[place] = _sample(one)
        except InputError as error:
            graduations[place] = replace(one.graduation, reason=str(error))
    if not samples:
        return graduations
    largest = every[max(samples, key=lambda place: samples[place].cells.deaths.sum())]
    fits = fit_family(
        [graduations[place].group for place in samples],
        list(samples.values()),
        settings,
        largest.table if settings.lean_on_table else None,
        order,
    )
    for place, fit in zip(samples, fits, strict=True):
        graduations[place] = every[place].selecting(fit, _in_words(fit, len(fits)), [fit])
    return graduations


def _sample(candidates: Candidates) -> CellSample | StrataSample:
    """Records are graduated by their deaths and exposure at each age, as under `auto`."""
    experience, settings = candidates.experience, candidates.settings
    likelihood: str = settings.likelihood
    if experience.shape != "grouped" and likelihood == "auto":
        likelihood = PoissonCells.kind
    group, axes = candidates.graduation.group, candidates.graduation.axes
    sample = sample_of_group(experience, group, likelihood, settings.overdispersion, axes=axes)
    assert isinstance(sample, CellSample | StrataSample)
    if not sample.observations:
        raise InputError("It has no exposure at any age that can be fitted.")
    if sample.cells.deaths.sum():
        sample.by_age.check()
    return sample


def _levels_in_order(
    experience: Experience, order: Mapping[str, Sequence[str]]
) -> dict[str, list[str]]:
    """With the columns and levels as the results spell them."""
    columns, found = {name.casefold(): name for name in experience.by}, {}
    for name, wanted in order.items():
        column = columns[output_name(name).casefold()]
        known, levels = list(experience.exposure[column].unique()), []
        for text in wanted:
            if (level := level_named(text, known)) is None:
                raise InputError(
                    f"`order`: no group has {name} = {text}. Its levels are {listed(known, 20)}."
                )
            if level in levels:
                raise InputError(f"`order` names {name} = {level} twice.")
            levels.append(level)
        found[column] = levels
    return found


def _in_words(fit: Fit, groups: int) -> str:
    assert fit.family is not None
    timing = len(fit.model.timing.coefficients) if fit.model.timing else 0
    return (
        f"The {groups:,} groups share a curve, and differ from it as far as their deaths show. "
        f"This one has {fit.n_parameters - timing:.1f} of the effective degrees of freedom by age."
    )
