"""The one place that asks what kind of sample some data make."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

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
from frailgrad.samples.deaths import DeathsSample
from frailgrad.samples.levels import Kinds, Unfitted, unfitted_among, without_unfitted
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.nested import NestedSample
from frailgrad.samples.rated_strata import RatedStrata, strata_by_kind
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
        return _of_cells(
            strata.cells,
            lambda _: strata,
            likelihood,
            overdispersion,
            axes,
            bool(strata.covariates),
        )
    if isinstance(data, Couples) and likelihood in _BY_AGE:
        raise InputError(
            f"`likelihood: {likelihood}` cannot relate two partners. Use auto for couples."
        )
    if likelihood in _BY_AGE:
        raise InputError(
            f"The {likelihood} likelihood needs deaths and exposure by age, not lives."
        )
    if isinstance(data, Lives) and data.limit is not None:
        if axes.modelled or overdispersion == "estimate":
            setting = axes.modelled[0] if axes.modelled else "`overdispersion: estimate`"
            raise InputError(f"{setting} needs the survivors too, and not deaths alone.")
        dispersion = allowed_dispersion(overdispersion, cells)
        return DeathsSample(data, dispersion, cells[0] if cells else None)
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
        if likelihood != "auto":
            raise InputError(
                "`weight: amounts` graduates claims and exposure by age, so it cannot go with "
                "`likelihood: lives`."
            )
        lives = LivesSample(data, cells=own)
        return _of_cells(
            lives.cells, _split_of(lives), likelihood, dispersion, axes, bool(data.covariates)
        )
    if axes.modelled:
        return TimedLives(data, dispersion, own, axes)
    return LivesSample(data, dispersion, own)


def _of_cells(
    cells: Cells,
    split: Callable[[int], Strata],
    likelihood: str,
    overdispersion: Overdispersion,
    axes: Axes,
    has_covariates: bool,
) -> SingleLife:
    by_year = axes.trend and overdispersion == "estimate"
    tables = scatter_tables(split(axes.select_period)) if by_year else [cells]
    sample = cell_sample(cells, likelihood, allowed_dispersion(overdispersion, tables), split)
    if has_covariates:
        return RatedStrata(sample, axes)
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
    if experience.member:
        if (couples := experience.couples(group)) is None:
            raise InputError("Couples are fitted whole, so `by` cannot have year or duration.")
        return sample_of(couples, likelihood, overdispersion, conditioning, cells, axes)
    coding, lives = experience.covariates, None
    if likelihood not in _BY_AGE or coding.names:
        lives = experience.lives(group)
    if experience.shape != "grouped" and (lives is None or likelihood in _BY_AGE):
        # Records have one variance ratio, however they are fitted.
        overdispersion = allowed_dispersion(overdispersion, cells)
    if lives is None:
        sample, unfitted = _of_stored_strata(
            experience, group, cells[0], likelihood, overdispersion, axes, deathless
        )
    else:
        unfitted = (
            unfitted_among(Kinds.of_lives(lives, axes.by_amounts), coding) if coding.names else []
        )
        lives = without_unfitted(lives, unfitted)
        if deathless:
            cells = [experience.strata(group).without_years(deathless).cells]
            lives = lives_without_years(lives, deathless)
        if likelihood in _BY_AGE:
            split = _split_of(LivesSample(lives, cells=cells[0]))
            sample = _of_cells(
                cells[0], split, likelihood, overdispersion, axes, bool(lives.covariates)
            )
        else:
            sample = single_life(
                sample_of(lives, likelihood, overdispersion, conditioning, cells, axes)
            )
    sample.unfitted = unfitted
    return sample


def _of_stored_strata(
    experience: Experience,
    group: Mapping[str, str],
    cells: Cells,
    likelihood: str,
    overdispersion: Overdispersion,
    axes: Axes,
    deathless: Sequence[int],
) -> tuple[SingleLife, list[Unfitted]]:
    @cache
    def whole(select_period: int) -> Strata:
        strata = experience.strata(group, select_period)
        return strata.without_years(deathless) if deathless else strata

    coding, unfitted = experience.covariates, []
    if coding.names:
        unfitted = unfitted_among(
            Kinds.of_strata(whole(axes.select_period), axes.by_amounts), coding
        )

    def split(select_period: int) -> Strata:
        return without_unfitted(whole(select_period), unfitted)

    cells = split(0).cells if deathless else cells
    is_rated = bool(coding.names and split(axes.select_period).covariates)
    return _of_cells(cells, split, likelihood, overdispersion, axes, is_rated), unfitted


def _split_of(sample: LivesSample) -> Callable[[int], Strata]:
    return (
        partial(strata_by_kind, sample, sample.covariates) if sample.covariates else sample.strata
    )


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
