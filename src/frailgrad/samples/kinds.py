"""The one place that asks what kind of sample some data make."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from frailgrad.checks import require_type
from frailgrad.errors import InputError
from frailgrad.experience.dispersion import allowed_dispersion, scatter_tables
from frailgrad.experience.result import Experience
from frailgrad.experience.samples import Cells, Couples, Lives
from frailgrad.experience.strata import YEAR, Strata
from frailgrad.groups import in_group
from frailgrad.samples.base import Sample, SingleLife
from frailgrad.samples.cells import BinomialCells, PoissonCells, cell_sample
from frailgrad.samples.clusters import ClusterSample
from frailgrad.samples.couples import CoupleSample
from frailgrad.samples.levels import Factor, with_estimable_effects
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.nested import NestedSample
from frailgrad.samples.strata import StrataSample
from frailgrad.samples.timed_lives import TimedLives
from frailgrad.samples.years import lives_without_years
from frailgrad.settings.axes import Axes
from frailgrad.settings.dispersion import Overdispersion
from frailgrad.settings.fitting import NESTED_CONDITIONING, Conditioning

_BY_AGE = (PoissonCells.kind, BinomialCells.kind)


def sample_of(
    data: Cells | Strata | Lives | Couples | Sample,
    likelihood: str = "auto",
    overdispersion: Overdispersion = "none",
    conditioning: Conditioning = "member",
    cells: Sequence[Cells] = (),
    axes: Axes | None = None,
) -> Sample:
    """The sample that the settings of these names ask for. One that is given is returned as it is.

    `cells` are the deaths and exposure by age of the lives, or of each partner, if they are known.
    """
    axes = axes or Axes()
    if isinstance(data, Sample):
        return data
    wanted = "`Cells`, `Strata` or `Lives`, as from `read_experience(data).cells()` or `.lives()`"
    require_type(data, "sample", Cells | Strata | Lives | Couples, wanted)
    if isinstance(data, Cells | Strata):
        strata = data if isinstance(data, Strata) else Strata.by_age(data)
        return _of_cells(strata.cells, lambda _: strata, likelihood, overdispersion, axes)
    if isinstance(data, Couples) and likelihood in _BY_AGE:
        raise InputError(
            f"`likelihood: {likelihood}` cannot relate two partners. Use auto for couples."
        )
    if likelihood in _BY_AGE:
        raise InputError(
            f"The {likelihood} likelihood needs deaths and exposure by age, not lives."
        )
    if isinstance(data, Couples) or data.cluster is not None:
        axes.require_independent_lives()
    if overdispersion == "estimate" and not cells:
        plain = sample_of(data)
        plain.check()
        cells = [population.cells for population in plain.populations]
    dispersion = allowed_dispersion(overdispersion, cells)
    if isinstance(data, Couples):
        return CoupleSample(data, dispersion, cells)
    own = cells[0] if cells else None
    if data.subcluster is not None:
        if data.cluster is None:
            raise InputError("Lives that have a `subcluster` need a `cluster` to hold it.")
        if conditioning != "member":
            raise InputError(NESTED_CONDITIONING)
        return NestedSample(data, dispersion, own)
    if data.cluster is not None:
        return ClusterSample(data, dispersion, own, conditioning)
    if axes.by_amounts:
        if data.covariates or likelihood != "auto":
            raise InputError(
                "`weight: amounts` graduates claims and exposure by age, so it cannot go with "
                "`covariates` or `likelihood: lives`. Fit groups apart with `by`."
            )
        lives = LivesSample(data, cells=own)
        return _of_cells(lives.cells, lives.strata, likelihood, dispersion, axes)
    if axes.modelled:
        return TimedLives(data, dispersion, own, axes)
    return LivesSample(data, dispersion, own)


def _of_cells(
    cells: Cells,
    split: Callable[[int], Strata],
    likelihood: str,
    overdispersion: Overdispersion,
    axes: Axes,
) -> Sample:
    by_year = axes.trend and overdispersion == "estimate"
    tables = scatter_tables(split(axes.select_period)) if by_year else [cells]
    sample = cell_sample(cells, likelihood, allowed_dispersion(overdispersion, tables), split)
    return StrataSample(sample, axes) if axes.modelled else sample


def single_life(sample: Sample) -> SingleLife:
    if not isinstance(sample, SingleLife):
        raise InputError("Couples have a baseline for each life. Fit them with `fit_couples`.")
    return sample


def sample_of_group(
    experience: Experience,
    group: Mapping[str, str],
    likelihood: str = "auto",
    overdispersion: Overdispersion = "none",
    conditioning: Conditioning = "member",
    axes: Axes | None = None,
) -> Sample:
    """What one group of a study is fitted to, in the order of `experience.populations`."""
    cells = [experience.cells(population) for population in experience.populations(group)]
    axes, deathless = _shock_years_of(experience, group, axes or Axes())
    data: Lives | Couples | None
    if experience.member:
        if (data := experience.couples(group)) is None:
            raise InputError("Couples are fitted whole, so `by` cannot have year or duration.")
    elif (data := None if likelihood in _BY_AGE else experience.lives(group)) is None:

        def split(select_period: int) -> Strata:
            strata = experience.strata(group, select_period)
            return strata.without_years(deathless) if deathless else strata

        if experience.shape != "grouped":
            # Records have one variance ratio, however they are fitted.
            overdispersion = allowed_dispersion(overdispersion, cells)
        own = split(0).cells if deathless else cells[0]
        return _of_cells(own, split, likelihood, overdispersion, axes)
    if isinstance(data, Couples):
        return sample_of(data, likelihood, overdispersion, conditioning, cells, axes)
    lives, unfitted = with_estimable_effects(data, factors_of(experience))
    if deathless:
        cells = [experience.strata(group).without_years(deathless).cells]
        lives = lives_without_years(lives, deathless)
    sample = single_life(sample_of(lives, likelihood, overdispersion, conditioning, cells, axes))
    sample.unfitted = unfitted
    return sample


def _shock_years_of(
    experience: Experience, group: Mapping[str, str], axes: Axes
) -> tuple[Axes, list[int]]:
    """The axes with only those shock years in which the group has deaths, and those with none.

    The level of a year without deaths is 0, at which its exposure says nothing.
    """
    by_year = experience.exposure_by_year
    if not axes.shock_years or by_year is None or experience.member:
        return axes, []
    if axes.by_amounts:
        strata = experience.strata(group)
        sizes = strata.weighted(strata.has_amounts)[0]
        years = strata.levels[YEAR]
    else:
        rows = by_year[in_group(by_year, group)]
        sizes, years = rows["deaths"].to_numpy(), rows[YEAR].to_numpy(int)
    fitted = [year for year in axes.shock_years if year in years[sizes > 0]]
    deathless = [year for year in axes.shock_years if year in years and year not in fitted]
    if not sizes.any():
        deathless = []
    return axes.model_copy(update={"shock_years": fitted}), deathless


def factors_of(experience: Experience) -> list[Factor]:
    references = experience.summary.get("reference_levels", {})
    return [Factor(name, references[name], own) for name, own in experience.factors.items()]
